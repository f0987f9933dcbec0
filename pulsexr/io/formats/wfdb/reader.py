"""Open a WFDB record lazily."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.formats.signals import CHUNK, Signals, distinct_names, start_of
from pulsexr.io.formats.wfdb.header import RecordHeader, missing_count, reading
from pulsexr.io.storage.urls import Location
from pulsexr.io.zones import Zone
from pulsexr.model.channels import Names
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.periods import Period
from pulsexr.model.provenance import with_step

KEPT_IN_COMMENT = ("source", "color", "high_pass", "low_pass")


def read_wfdb(
    path: Location,
    *,
    channels: Names | None = None,
    period: Period | None = None,
    header_only: bool = False,
    verify: bool = False,
    identifiers: bool = False,
    digital: bool = False,
    tz: Zone | None = None,
) -> xr.Dataset | xr.DataTree:
    """Open a WFDB record, of one segment or many, in physical units.

    Parameters
    ----------
    path : str or path-like
        The ``.hea`` file, or the record's name without an ending.
    channels : str, int or list of them, optional
        The channels to read, by name or by their number from 0. The default is all.
    period : (from, to), optional
        Read only [from, to): dates, or durations since the start. None is an end.
    header_only : bool
        Give each channel's ``rate``, ``samples`` and coordinates, and touch no signal file.
    verify : bool
        Read everything now, and warn of a wrong checksum. Without it, only a record
        short enough to be read in one piece is checked.
    identifiers : bool
        Keep the header's ``comments``, which are free text and may name the patient.
    digital : bool
        Give the counts that the file holds, in place of physical units such as mV.
    tz : str or tzinfo, optional
        The zone of the recorder's clock, such as ``"Europe/Lisbon"``. The file states
        none, so by default its start is taken as UTC.

    Returns
    -------
    xarray.Dataset or DataTree
        A lazy ``signal(channel, time)``; where the channels differ in rate, a DataTree
        with a node such as ``"500Hz"`` for each. Without a date, time is elapsed and
        the attribute ``start_time`` holds any time of day.

    See Also
    --------
    pulsexr.io.write_wfdb, pulsexr.io.read_annotations

    Examples
    --------
    >>> px.io.write_wfdb(px.recording(np.zeros(720), rate=360), folder / "flat")
    >>> px.io.read_wfdb(folder / "flat", period=(1, None)).sizes["time"]
    360
    """
    signals = wfdb_signals(path, header_only, verify, identifiers).in_utc(tz)
    if header_only:
        return signals.header(channels)
    rec = signals.open(channels, period)
    if isinstance(rec, xr.DataTree):
        return rec.map_over_datasets(_as_counts) if digital else rec
    return _as_counts(rec) if digital else rec


def _as_counts(rec: xr.Dataset) -> xr.Dataset:
    if "signal" not in rec:
        return rec
    if rec["gain"].isnull().any():
        raise ArgumentError(
            "digital=True needs one gain, but this record's segments differ.",
            option="digital",
        )
    counts = (rec["signal"] * rec["gain"] + rec["baseline"]).round()
    size = rec.sizes["channel"]
    same = {
        "units": np.full(size, "1"),
        "gain": np.ones(size),
        "baseline": np.zeros(size),
    }
    return rec.assign(
        signal=rec["signal"].copy(data=counts.data).assign_attrs(units="1")
    ).assign_coords(
        {name: rec[name].variable.copy(data=values) for name, values in same.items()}
    )


def wfdb_signals(
    path: Location,
    header_only: bool = False,
    verify: bool = False,
    identifiers: bool = False,
) -> Signals:
    """Describe a record's channels, and how to read them."""
    header = RecordHeader(path)
    if not header.names:
        raise header.file.error("it has no signals. Open a file of its annotations.")
    header.text.warn_of_start()
    fields, extras = header.fields, header.extras()
    frames = (fields.sig_len or 0) if header_only else header.frames()
    each = [max(count, 1) for count in header.parts[0].fields.samps_per_frame]
    start, attrs = start_of(fields.base_date, fields.base_time)
    if identifiers and header.comments():
        attrs["comments"] = "\n".join(header.comments())
    # The package can start part-way neither without a length, nor in differences.
    whole = fields.sig_len is None or any(
        "8" in part.fields.fmt for part in header.parts
    )
    check = header.parts == [header] and frames <= CHUNK and not verify
    for part in header.parts if verify and not header_only else []:
        _verify(part)
    return Signals(
        header.file,
        distinct_names(header.file, extras.get("channel", header.names)),
        extras.get("units", header.units),
        [fields.fs * count for count in each],
        [frames * count for count in each],
        start,
        {name: extras[name] for name in KEPT_IN_COMMENT if name in extras}
        | _scales(header),
        attrs | with_step({}, "io.read_wfdb"),  # type: ignore[operator]
        _Samples(header, each, whole, frames if check else None),
        max(frames * max(each), 1) if whole else CHUNK,
    )


def _scales(header: RecordHeader) -> dict[str, Any]:
    """Give each channel's gain and baseline; NaN where its segments differ."""
    found: list[set[tuple[float, float]]] = [set() for _ in header.names]
    for part in header.parts:
        for i, name in enumerate(part.names if part.fields.sig_len != 0 else []):
            same = part.names == header.names
            if not same and name not in header.names:
                continue
            place = i if same else header.names.index(name)
            found[place].add((part.fields.adc_gain[i], part.fields.baseline[i]))
            if part.units[i] != header.units[place]:
                raise part.file.error(
                    f"{name} is in {part.units[i]}, but in {header.units[place]} elsewhere. "
                    "Open the segments one by one."
                )
    pairs = [scales.pop() if len(scales) == 1 else (np.nan, np.nan) for scales in found]
    return dict(zip(("gain", "baseline"), zip(*pairs, strict=True), strict=True))


@dataclass(frozen=True)
class _Samples:
    header: RecordHeader
    each: list[int]  # samples in a frame
    whole: bool
    checked_length: int | None

    def __call__(self, channels: list[int], start: int, stop: int) -> np.ndarray:
        each = self.each[channels[0]]
        first, last = (0, None) if self.whole else (start // each, -(-stop // each))
        with reading(self.header.file) as wfdb, self.header.readable() as stem:
            record = wfdb.rdrecord(stem, first, last, channels, smooth_frames=False)
            values = np.stack(
                [y[start - first * each :][: stop - start] for y in record.e_p_signal]
            )
        if (stop - start) // each == self.checked_length:
            _verify(self.header)
        return values


def _verify(header: RecordHeader) -> None:
    stated = header.fields.checksum
    if not header.fields.sig_len or not any(stated):  # some programs write 0 for none
        return
    sums = np.sum([[y.sum() for y in block] for block in _counts(header)], axis=0)
    wrong = [
        name
        for name, total, due in zip(header.names, sums, stated, strict=True)
        if due and (total - due) % 65536
    ]
    if wrong:
        warn(
            "doubtful",
            f"{header.file}: the checksum of {listing(wrong)} is wrong, so its data "
            "were changed or damaged.",
            file=header.file,
        )


def _counts(header: RecordHeader) -> Iterator[list[np.ndarray]]:
    size = header.fields.sig_len
    step = size if "8" in header.fields.fmt else CHUNK
    options = {"smooth_frames": False, "ignore_skew": True}
    for start in range(0, size, step):
        with reading(header.file) as wfdb, header.readable() as stem:
            record = wfdb.rdrecord(stem, start, min(start + step, size), **options)
        # By way of physical units: the package fails to give format 61 as counts.
        yield [
            np.where(np.isnan(y), missing_count(fmt), np.rint(y * gain) + zero).astype(
                np.int64
            )
            for y, fmt, gain, zero in zip(
                record.e_p_signal,
                record.fmt,
                record.adc_gain,
                record.baseline,
                strict=True,
            )
        ]
