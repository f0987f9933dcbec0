"""WFDB annotation files."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.formats.signals import start_of
from pulsexr.io.formats.wfdb.header import RecordHeader, readable_stem, reading
from pulsexr.io.storage.atomic import check_target, staged, write_bytes
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.urls import Location, suffix
from pulsexr.io.text.lines import decode
from pulsexr.model.arguments import number
from pulsexr.model.axis import Axis
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    Option,
    Sentence,
    import_extra,
    warn,
)
from pulsexr.model.events import RATE, START, events_on, label_events
from pulsexr.model.waves import MARKS, waves_as_marks

_LIMITS = {
    "sample": (0, 2**48),
    "subtype": (-128, 127),
    "chan": (0, 255),
    "num": (0, 127),
}
_END = b"\0\0"


def wfdb_annotations(file: File, rate: float | None) -> xr.Dataset:
    """Read an annotation file. `rate` is for one that has no header beside it."""
    stem, ending = os.path.splitext(file.location)
    if (
        ending in ("", ".hea", ".dat")
        or file.size % 2
        or file.read(max(file.size - 2, 0)) != _END
    ):
        raise file.error("it is truncated, or no WFDB annotation file such as 100.atr.")
    with reading(file) as wfdb, readable_stem(stem, file) as readable:
        marks = wfdb.rdann(readable, ending[1:])
    if unknown := sum(not isinstance(symbol, str) for symbol in marks.symbol):
        warn(
            "missing",
            f"{file}: {unknown} annotations are of no known type, and have the symbol ''.",
            file=file,
        )
    variables = {
        "symbol": np.array(
            [s if isinstance(s, str) else "" for s in marks.symbol], object
        ),
        **{
            name: getattr(marks, name).astype(np.int16)
            for name in ("subtype", "chan", "num")
        },
        "aux_note": np.array([_note(text) for text in marks.aux_note], object),
    }
    if marks.fs and rate and rate != marks.fs:
        warn(
            "unused",
            f"{file} counts at {marks.fs:g} Hz,",
            Sentence("so {} is not used.", Option("rate", rate)),
            file=file,
        )
    if not (rate := marks.fs or rate):
        warn(
            "missing",
            f"{file} has no header beside it, so its times are unknown.",
            Advice("Give {}.", Option("rate")),
            file=file,
        )
        unknown_times = np.full(marks.sample.size, np.iinfo(np.int64).min)
        return label_events(
            "annotation", unknown_times, False, {"sample": marks.sample, **variables}
        )
    start = _record_start(stem)
    axis = Axis(start or 0, float(rate), 0, start is not None)
    return events_on(axis, "annotation", marks.sample, variables)


def _note(text: str) -> str:
    """Decode a note. The package gives it a byte to a letter."""
    data = text.encode("latin-1").partition(b"\0")[0]
    return decode(data + b" ")[:-1]  # the blank shows a last letter that is no UTF-8


def write_annotations(
    events: xr.Dataset | Mapping[str, Any],
    path: Location,
    *,
    rate: float | None = None,
    overwrite: bool = False,
) -> None:
    """Write annotations, beats or waves as a WFDB annotation file.

    Parameters
    ----------
    events : xarray.Dataset, DataFrame or dict
        Has ``sample``, and any of ``symbol`` (``"N"`` by default), ``aux_note``,
        ``subtype``, ``chan`` and ``num``. A symbol of your own has up to 3 letters. The
        result of `pulsexr.ecg.delineate` is written in ecgpuwave's style.
    path : str or path-like
        The record's name with the annotator as its ending, such as ``100.qrs``.
    rate : float, optional
        The rate at which ``sample`` counts, if the events do not know it. Without
        one, readers take the record's.
    overwrite : bool
        Replace what is at `path`.

    See Also
    --------
    pulsexr.io.read_annotations

    Examples
    --------
    >>> px.io.write_annotations({"sample": [10, 400]}, folder / "rec.qrs", rate=360)
    """
    if suffix(path) in ("", ".hea", ".dat", ".edf", ".xml"):
        raise ArgumentError(
            f"The name needs an annotator's ending, as in 100.qrs; got {path}.",
            file=path,
        )
    check_target(path, overwrite)
    if (
        "channel" in events
        and "chan" not in events
        and np.unique(events["channel"]).size > 1
    ):
        raise ArgumentError(
            "These events are of several channels. Select one, or number them in 'chan'."
        )
    if "type" in events and "symbol" not in events:
        warn(
            "unused",
            "The column 'type' is not used, so every mark is N. Name it 'symbol'.",
            file=path,
        )
    rate = getattr(events, "attrs", {}).get(RATE) if rate is None else rate
    rate = None if rate is None else number(rate, "rate", above=0)
    fields = _fields(
        waves_as_marks(events) if all(m in events for m in MARKS) else events
    )
    _warn_of_a_part(events, path)
    data = _encoded(fields, rate) if fields["sample"].size else _END
    with staged(path, overwrite) as scratch:
        write_bytes(scratch, data)


def _warn_of_a_part(events: Any, path: Location) -> None:
    """Warn where samples count from the start of a part of the record."""
    zero = getattr(events, "attrs", {}).get(START, 0)
    if zero and events["time"].dtype.kind == "M":
        zero -= _record_start(os.path.splitext(path)[0]) or zero
    if abs(zero) > 1000:
        warn(
            "doubtful",
            f"These samples count from {zero / 1e9:g} s into their record, and are written "
            "so. For annotations of the whole record, analyse the whole record.",
        )


def _record_start(stem: str) -> int | None:
    """Give the date of the record of that name, if it is there and has one."""
    if not os.path.isfile(f"{stem}.hea"):
        return None
    fields = RecordHeader(stem).fields
    return start_of(fields.base_date, fields.base_time)[0]


def _fields(events: Any) -> dict[str, Any]:
    if "sample" not in events or np.ndim(events["sample"]) != 1:
        raise ArgumentError(
            "Annotations need 'sample': a list of positions, counted from 0."
        )
    order = np.argsort(np.asarray(events["sample"]), kind="stable")
    fields: dict[str, Any] = {}
    for name, default in {
        **dict.fromkeys(_LIMITS, 0),
        "symbol": "N",
        "aux_note": "",
    }.items():
        values = np.asarray(events[name] if name in events else default)  # noqa: SIM401
        if values.ndim and values.shape != order.shape:
            raise ArgumentError(
                f"There are {values.size} of {name} for {order.size} samples."
            )
        values = np.broadcast_to(values, order.shape)[order]
        if name in _LIMITS:
            low, high = _LIMITS[name]
            if (
                values.dtype.kind not in "iuf"
                or not (values == np.clip(np.rint(values), low, high)).all()
            ):
                raise ArgumentError(
                    f"{name} must hold whole numbers from {low} to {high}."
                )
            fields[name] = values.astype(np.int64)
        else:
            fields[name] = [
                text if isinstance(text, str) else "" for text in values.tolist()
            ]
    fields["aux_note"] = [
        text.encode().decode("latin-1") for text in fields["aux_note"]
    ]
    if max(map(len, fields["aux_note"]), default=0) > 255:
        raise ArgumentError("An aux_note may hold at most 255 bytes.")
    return fields


def _encoded(fields: dict[str, Any], rate: float | None) -> bytes:
    wfdb = import_extra("wfdb", "ecg")
    standard = set(wfdb.io.annotation.ann_label_table["symbol"])
    own = [(symbol, symbol) for symbol in sorted(set(fields["symbol"]) - standard)]
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "a", "b", **fields, fs=rate, custom_labels=own or None, write_dir=folder
        )
        file = one_file(Path(folder, "a.b"))
        back = wfdb.rdann(file.location[:-2], "b")
        # The format reserves some annotations, such as a note at sample 0, for itself.
        if back.symbol != fields["symbol"] or not np.array_equal(
            back.sample, fields["sample"]
        ):
            raise ArgumentError(
                "WFDB cannot hold these annotations. Check for a blank symbol, or "
                'a comment (") at sample 0.'
            )
        return file.read()
