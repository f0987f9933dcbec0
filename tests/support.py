"""Small tools that several tests use."""

import os
import pickle
import subprocess
import sys
from contextlib import contextmanager

import dask
import numpy as np
import xarray as xr

import pulsexr as px
from pulsexr.model.errors import collect_warnings

RULE = "-" * 30 + "," + "-" * 20


def no_compute():
    """Fail on any attempt to compute."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy result was computed")

    return dask.config.set(scheduler=refuse)


def python(*arguments, check=True, cwd=None, **env):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command,
        env=os.environ | env,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=600,
        cwd=cwd,
    )
    assert done.returncode == 0 or not check, done.stderr
    return done


def signal(values, rate=20, **options):
    return px.recording(values, rate=rate, **options)["signal"]


def logger_lines(
    start="2024-06-01T10:00", seconds=20, step=50, rate=20, names=None, seed=0
):
    """Give the header and the rows of a PULSE file, as lists of lines."""
    names = names or [f"crab_{i}" for i in range(10)]
    times = np.datetime64(start, "ms") + np.arange(0, seconds * 1000, step)
    values = np.random.default_rng(seed).integers(900, 4096, (times.size, len(names)))
    header = [RULE, "www.electricblue.eu, Portugal", RULE, "Pulse version,V2.1", RULE]
    header += [f"Rate_Hz,{rate}", "UTC:,2.00", RULE, ",".join(["Time", *names])]
    rows = [
        ",".join([str(time).replace("T", " "), *map(str, row)])
        for time, row in zip(times, values, strict=True)
    ]
    return header, rows


def write_lines(path, *parts):
    path.write_bytes("".join(f"{line}\r\n" for part in parts for line in part).encode())
    return path


def logger_file(path, **options):
    return write_lines(path, *logger_lines(**options))


def assert_ordinary(obj):
    """Fail on what stops ``to_zarr`` and ``chunk("auto")``: uneven chunks, and objects."""
    if isinstance(obj, xr.DataTree):
        return [assert_ordinary(node.to_dataset()) for node in obj.subtree]
    ds = obj.to_dataset(name="values") if isinstance(obj, xr.DataArray) else obj
    for name, variable in ds.variables.items():
        assert variable.dtype.kind not in "OT", name
        for first, *later in variable.chunks or ():
            assert {*later[:-1]} <= {first}, name
            assert first >= max(later, default=0), name
    return ds.chunk("auto") if all(ds.sizes.values()) else None


def graph_bytes(obj):
    return len(pickle.dumps(dict(obj.__dask_graph__())))


@contextmanager
def warnings_heard():
    """Give a list that holds the words of each DataWarning, once the block has ended."""
    texts = []
    with collect_warnings(pass_on=False) as heard:
        yield texts
    texts += map(str, heard)
