"""Bare arrays of samples, as MATLAB and NumPy save them."""

import datetime
import io
import math
import re
from functools import partial
from typing import Any

import numpy as np

from pulsexr.io.formats.instruments.contents import (
    MATLAB_1970,
    Contents,
    parsing,
    read_instrument,
    require_count,
    tick_of_day,
)
from pulsexr.io.formats.signals import require_rate
from pulsexr.io.formats.table.names import stem
from pulsexr.io.formats.table.sampling import RATE_TOLERANCE
from pulsexr.io.storage.files import File
from pulsexr.io.text.time_columns import UNIX_SECONDS
from pulsexr.io.text.times import TIME_UNITS
from pulsexr.model.arguments import NS
from pulsexr.model.errors import Advice, Option, listing, warn

_RATE_NAME = re.compile(
    r"fs|srate|sr|sfreq|fsample|rate|sampl(?:e|ing)_?(?:rate|freq\w*)"
)
_TIME_NAME = re.compile(r"t|times?|tm|timestamps?|(?:t|time)_(?:s|sec|ms|us)")
_MIN_TIMES = 20  # fewer samples may rise evenly by chance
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
    arrays = {
        k: np.asarray(v)
        for k, v in variables.items()
        if isinstance(v, np.ndarray | int | float)
        and np.asarray(v).dtype.kind in "biufM"
    }
    signals = {k: v for k, v in arrays.items() if v.ndim in (1, 2) and v.size > 1}
    clocks = {
        k: v
        for k, v in signals.items()
        if v.dtype.kind == "M" or (_TIME_NAME.fullmatch(short[k]) and v.ndim == 1)
    }
    if not (signals := {k: v for k, v in signals.items() if k not in clocks}):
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
    if len({*stated}) > 1:
        raise file.error(
            f"it states several rates: {listing(stated)}. Save one signal alone."
        )
    channels = _channels(
        {k: v for k, v in signals.items() if k not in others}, named, length
    )
    clocks = {k: v for k, v in clocks.items() if v.shape == (length,)}
    if not clocks and len(channels) > 1 and _rises_evenly(channels[0][2]):
        name, _, times = channels.pop(0)
        warn(
            "assumed",
            f"{file}: {name} rises evenly, and is taken for the time.",
            file=file,
        )
        clocks = {} if stated or given else {name: times}
    start = 0
    if clocks and not stated:
        *stated, start = _read_clock(contents, *next(iter(clocks.items())), given)
    if not (rate := stated[0] if stated else given):
        raise file.error(
            "it states no sampling rate.",
            advice=Advice("Give it as {}.", Option("rate")),
        )
    for name, unit, row in channels:
        contents.add(name, unit, rate, row, int(start))


def _channels(
    signals: dict[str, np.ndarray], named: dict[str, Any], length: int
) -> list[tuple[str, str, np.ndarray]]:
    """Give the name, the unit and the samples of each row of some arrays."""
    found: list[tuple[str, str, np.ndarray]] = []
    for name, array in signals.items():
        rows = np.atleast_2d(array if array.shape[-1] == length else array.T)
        labels = (texts_of(named.get(key, [])) for key in _LABEL_NAMES)
        default = (
            [name] if len(rows) == 1 else [f"{name}_{k + 1}" for k in range(len(rows))]
        )
        names = next(
            (x for x in labels if len(x) == len(rows) and len(signals) == 1), default
        )
        units = texts_of(named.get("units", []))
        found += zip(
            names,
            units if len(units) == len(rows) else [""] * len(rows),
            rows,
            strict=True,
        )
    return found


def _rises_evenly(row: np.ndarray) -> bool:
    steps = np.diff(row.astype(float))
    return bool(
        row.size >= _MIN_TIMES
        and steps.min() > 0
        and np.ptp(steps) <= 0.5 * steps.mean()
    )


def _read_clock(
    contents: Contents, name: str, times: np.ndarray, given: float | None
) -> tuple[float, int]:
    """Give the rate of an array of times, and their start if they are dates."""
    unit, zone = name.lower().rpartition("_")[2], None
    if times.dtype.kind == "M":
        seconds = times.astype("M8[us]").astype(np.int64) / 1e6
    elif tick_of_day(float(times[0]), MATLAB_1970) and np.diff(times).max() < 1e-4:
        seconds = (times - MATLAB_1970) * 86400
    else:
        seconds = times * (TIME_UNITS.get(unit, NS) / NS)
        if UNIX_SECONDS[0] < seconds[0] / 1000 < UNIX_SECONDS[1]:
            seconds = seconds / 1000
        zone = datetime.UTC
    rate = rate_of(contents.file, seconds)
    if UNIX_SECONDS[0] < seconds[0] < UNIX_SECONDS[1]:
        # Such dates are good to ten microseconds.
        return float(f"{rate:.6g}"), contents.block_starts(
            [round(seconds[0] * 1e3) * 10**6], [0], zone
        )[0]
    if given and abs(rate * 1000 / given - 1) <= RATE_TOLERANCE:  # they are ms
        return given, 0
    if rate <= 1 and not given and unit not in TIME_UNITS:
        warn(
            "assumed",
            f"{contents.file}: {name} states no unit, and is read as seconds.",
            file=contents.file,
        )
    return rate, 0


read_numpy = partial(read_instrument, "numpy", numpy_contents)
