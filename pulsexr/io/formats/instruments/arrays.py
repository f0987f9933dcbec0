"""Bare arrays of samples, as MATLAB and NumPy save them."""

import io
import math
import re
from functools import partial
from typing import Any

import numpy as np

from pulsexr.io.formats.instruments.contents import (
    Contents,
    parsing,
    read_instrument,
    require_count,
)
from pulsexr.io.formats.signals import require_rate
from pulsexr.io.formats.table.names import stem
from pulsexr.io.formats.table.sampling import RATE_TOLERANCE
from pulsexr.io.storage.files import File
from pulsexr.io.text.times import TIME_UNITS
from pulsexr.model.arguments import NS
from pulsexr.model.errors import Advice, Option, listing, warn

_RATE_NAME = re.compile(
    r"fs|srate|sr|sfreq|fsample|rate|sampl(?:e|ing)_?(?:rate|freq\w*)"
)
_TIME_NAME = re.compile(r"t|times?|tm|timestamps?|t_s|time_s")
_LABEL_NAMES = ("labels", "label", "channels", "names")
_NPY_HEADER = 1 << 14  # bytes; NumPy itself refuses a longer one


def numpy_contents(contents: Contents, rate: float | None) -> None:
    """Read a ``.npy`` file. One that holds Python objects is refused, since those can run code."""
    file, form = contents.file, np.lib.format
    with parsing(file, "NumPy file"):
        head = io.BytesIO(file.read(0, _NPY_HEADER))
        first = form.read_magic(head) == (1, 0)
        shape, _, kind = (
            form.read_array_header_1_0 if first else form.read_array_header_2_0
        )(head)
        if kind.hasobject:
            raise file.error("it holds Python objects. Save an array of numbers alone.")
        require_count(file, math.prod(shape) * len(kind.names or [None]))
        if head.tell() + math.prod(shape) * kind.itemsize != file.size:
            raise file.error("it is not as long as it states. Copy it again.")
        array = np.load(io.BytesIO(file.read()), allow_pickle=False)
        fields = {name: array[name] for name in kind.names or ()}
        add_arrays(contents, fields or {stem(file): array.squeeze()}, rate)
    require_rate(file, rate, {key[-1] for key in contents.blocks}, RATE_TOLERANCE)


def texts_of(value: Any) -> list[str]:
    """Give the texts of an array or a list."""
    return [str(text).strip() for text in np.ravel(value)]


def rate_of(file: File, times: Any) -> float:
    """Give the sampling rate of times in seconds."""
    times = np.ravel(times).astype(float)
    steps = np.diff(times)
    if steps.min() <= 0 or np.ptp(steps) > 0.5 * steps.mean():
        raise file.error("its times are not evenly spaced. Save it as a CSV table.")
    # A double holds a date in seconds to less than a microsecond, and no better.
    error = 2 * np.spacing(abs(times).max()) / np.ptp(times)
    return float(f"{1 / steps.mean():.{int(np.clip(-np.log10(error), 3, 9))}g}")


def add_arrays(
    contents: Contents, variables: dict[str, Any], given: float | None
) -> None:
    """Take the longest arrays for channels, and look for their rate beside them."""
    file = contents.file
    short = {name: name.rpartition(".")[2].lower() for name in variables}
    named = {short[name]: value for name, value in variables.items()}
    numeric = {
        k: v for k, v in variables.items() if isinstance(v, np.ndarray | int | float)
    }
    arrays = {
        k: np.asarray(v)
        for k, v in numeric.items()
        if np.asarray(v).dtype.kind in "biuf"
    }
    signals = {k: v for k, v in arrays.items() if v.ndim in (1, 2) and v.size > 1}
    clocks = [
        k for k, v in signals.items() if _TIME_NAME.fullmatch(short[k]) and v.ndim == 1
    ]
    signals = {k: v for k, v in signals.items() if k not in clocks}
    if not signals:
        raise file.error(
            f"it holds no array of samples, only {listing(variables) or 'a header'}."
        )
    length = max(max(v.shape) for v in signals.values())
    if others := [k for k, v in signals.items() if length not in v.shape]:
        warn(
            "dropped",
            f"{file}: left out {listing(others)}, which is shorter than the signal.",
            file=file,
        )
    stated = [
        float(v)
        for k, v in arrays.items()
        if v.size == 1 and _RATE_NAME.fullmatch(short[k])
    ]
    if "isi" in named and named.get("isi_units") in TIME_UNITS:  # from AcqKnowledge
        stated = [NS / TIME_UNITS[named["isi_units"]] / float(named["isi"])]
    if not stated and (clocks := [k for k in clocks if arrays[k].size == length]):
        stated = [rate_of(file, arrays[clocks[0]])]
        if given and abs(stated[0] * 1000 / given - 1) <= RATE_TOLERANCE:  # they are ms
            stated = [given]
        elif stated[0] <= 1 and not given:
            warn(
                "assumed",
                f"{file}: {clocks[0]} states no unit, and is read as seconds.",
                file=file,
            )
    if len({*stated}) > 1:
        raise file.error(
            f"it states several rates: {listing(stated)}. Save one signal alone."
        )
    if not (rate := stated[0] if stated else given):
        raise file.error(
            "it states no sampling rate.",
            advice=Advice("Give it as {}.", Option("rate")),
        )
    for name, array in signals.items():
        if name in others:
            continue
        rows = np.atleast_2d(array if array.shape[-1] == length else array.T)
        labels = (texts_of(named.get(key, [])) for key in _LABEL_NAMES)
        default = (
            [name] if len(rows) == 1 else [f"{name}_{k + 1}" for k in range(len(rows))]
        )
        alone = len(signals) - len(others) == 1
        names = next((x for x in labels if len(x) == len(rows) and alone), default)
        units = texts_of(named.get("units", []))
        for k, row in enumerate(rows):
            contents.add(
                names[k], units[k] if len(units) == len(rows) else "", rate, row
            )


read_numpy = partial(read_instrument, "numpy", numpy_contents)
