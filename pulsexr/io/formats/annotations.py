"""The annotations, comments and markers of any file."""

import numpy as np
import xarray as xr

from pulsexr.io.clocks import start_in_utc
from pulsexr.io.formats import FORMATS, Head, load
from pulsexr.io.formats.signals import local_file
from pulsexr.io.formats.wfdb.annotations import wfdb_annotations
from pulsexr.io.formats.wfdb.header import header_path, only_annotator
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import NS, number
from pulsexr.model.events import RATE, event_ticks
from pulsexr.model.periods import Period, read_period
from pulsexr.model.provenance import with_step


def read_annotations(
    path: Location,
    annotator: str | None = None,
    *,
    rate: float | None = None,
    period: Period | None = None,
    tz: Zone | None = None,
) -> xr.Dataset:
    """Read a WFDB annotation file, or the comments and markers in a recording.

    Parameters
    ----------
    path : str or path-like
        A file such as ``100.atr``, or the record if `annotator` is given. It may also be
        an EDF+, BDF+, LabChart, BIOPAC or WAV file, or a MUSE file for its beats.
    annotator : str, optional
        The file's ending, such as ``"atr"``.
    rate : float, optional
        The rate at which samples count, where neither the file nor a header says.
    period : (from, to), optional
        Give only the annotations in this time: dates, or durations since the start of the
        recording. Their ``sample`` still counts from that start.
    tz
        See `read_wfdb`. Give the same as for the recording.

    Returns
    -------
    xarray.Dataset
        Events over ``annotation``, with ``time`` on the record's axis, ``sample``,
        ``symbol`` and ``aux_note``; from WFDB also ``subtype``, ``chan`` and ``num``.
        ``sample`` counts from 0 at the attribute ``sample_rate``.

    See Also
    --------
    pulsexr.io.write_annotations

    Examples
    --------
    >>> marks = {"sample": [180, 540], "symbol": ["N", "V"]}
    >>> px.io.write_annotations(marks, folder / "rec.atr", rate=360)
    >>> px.io.read_annotations(folder / "rec.atr")["time"].dt.total_seconds().values
    array([0.5, 1.5])
    """
    rate = None if rate is None else number(rate, "rate", above=0)
    file = local_file(
        f"{header_path(path)[:-4]}.{annotator.lstrip('.')}" if annotator else path
    )
    head = Head(file := only_annotator(file) or file)
    readers = (
        load(row.annotations)
        for row in FORMATS
        if row.annotations
        and (row.content(head) if row.content else head.ending in row.endings)
    )
    events = next(readers, wfdb_annotations)(file, rate)
    events = _in_utc(file, events, tz)
    if period is not None:
        events = _in_period(events, period)
    return events.assign_attrs(with_step({}, "io.read_annotations"))


def _start(events: xr.Dataset) -> int | None:
    """Give the date of the recording's first sample, if the events show it."""
    if events["time"].dtype.kind != "M" or not events["time"].size:
        return None
    since = round(events["sample"].values[0] / events.attrs[RATE] * NS)
    return int(event_ticks(events, "annotations")[0][0]) - since


def _in_utc(file: File, events: xr.Dataset, tz: Zone | None) -> xr.Dataset:
    if (shown := _start(events)) is None:
        return events
    start, clock = start_in_utc(file, shown, tz)
    time = events["time"].values + np.timedelta64((start or 0) - shown, "ns")
    return clock.label(
        events.assign_coords(time=events["time"].copy(data=time).variable)
    )


def _in_period(events: xr.Dataset, period: Period) -> xr.Dataset:
    ticks, dated = event_ticks(events, "annotations")
    first, end = read_period(period, _start(events) or 0, dated)
    return events.isel({events["time"].dims[0]: (first <= ticks) & (ticks < end)})
