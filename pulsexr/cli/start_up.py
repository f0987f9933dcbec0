"""Make use of the seconds in which a command loads its libraries."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from pulsexr.model.second_process import second_process

# The commands that measure PULSE rates, and the option that names their report.
_REPORT_OPTION = {"rates": "report", "report": "output", "demo": ""}


@contextmanager
def started(command: str, values: dict[str, Any]) -> Iterator[None]:
    """Give a second core its work, and then load the libraries."""
    with ExitStack() as stack:
        if command in _REPORT_OPTION:
            if values.get(_REPORT_OPTION[command]):
                # It gets computed data, and xarray would import Dask just to check that.
                stack.enter_context(
                    second_process("pulsexr.plot.report_pictures", without=["dask"])
                )
            if values.get("method") != "classic":
                from pulsexr.kernels.rhythm.first_run import start_compiling

                start_compiling()
        # Dask can use these, but pulsexr never asks it to.
        with hidden("scipy.fftpack", "scipy.sparse"):
            import_module("dask.array")
        yield


@contextmanager
def hidden(*modules: str) -> Iterator[None]:
    """Let those modules seem not to be installed, unless they are loaded already."""
    absent = [name for name in modules if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]
