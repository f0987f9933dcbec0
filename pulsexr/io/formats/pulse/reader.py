"""Open PULSE files as a recording."""

import xarray as xr

from pulsexr.io.clocks import typed_start
from pulsexr.io.formats.pulse.agreement import names_and_rate, require_one_kind
from pulsexr.io.formats.pulse.clips import read_clips
from pulsexr.io.formats.pulse.clock import in_utc
from pulsexr.io.formats.pulse.layout import Layout
from pulsexr.io.formats.pulse.runs import (
    burst_times,
    logger_runs,
    reaching,
    require_one_run,
    span,
    without_overlaps,
)
from pulsexr.io.formats.pulse.scan import scan
from pulsexr.io.storage.files import Source, study_command
from pulsexr.io.zones import Zone, own_zone
from pulsexr.model.arguments import NS, Duration, Instant, seconds
from pulsexr.model.axis import Axis, show_time
from pulsexr.model.errors import FormatError, distinct, issue
from pulsexr.model.periods import Period, read_period
from pulsexr.model.provenance import with_step


def read_pulse(
    source: Source,
    *,
    period: Period | None = None,
    max_gap: Duration = "1s",
    even: bool = True,
    start: Instant | None = None,
    dayfirst: bool | None = None,
    skip_damaged: bool = False,
    tz: Zone | None = None,
) -> xr.Dataset:
    """Open the files of an ElectricBlue PULSE logger as one recording.

    Parameters
    ----------
    source : str, path-like or list of them
        A file, a folder, a glob or an fsspec URL. Other files in a folder are ignored.
    period : (from, to), optional
        Read only [from, to): dates (UTC), or durations since the first row. None is an
        end. Needed where the files hold runs that lie more than a day apart.
    max_gap : duration
        Holes up to this long are bridged by a straight line. Longer ones are NaN.
    even : bool
        Interpolate onto an even grid at the stated rate. If false, give the device's
        own times and values, in memory.
    start : str or datetime, optional
        The true time of the first row. Times that a spreadsheet destroyed are rebuilt
        from it and the rate; intact ones, as from an unset clock, are moved.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where dates were rewritten like that.
    skip_damaged : bool
        Leave out an unreadable file with a warning, where it would raise.
    tz : str or tzinfo, optional
        Only for a logger that wrote local time: its zone, such as ``"+02:00"``. A logger
        never changes its own clock, so each run keeps the offset with which it began.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)`` in the logger's counts. Multi-channel files are lazy,
        an hour to a chunk, with time in UTC. One-channel files become a channel each,
        on elapsed time, with their header fields and ``start`` as coordinates.

    Raises
    ------
    FormatError
        If a file cannot be read, or the files do not make one recording.

    Warns
    -----
    DataWarning
        For each row or file dropped or repaired. Opening reads only the ends of each
        file, so damage in the middle is reported when that part is computed.

    See Also
    --------
    pulsexr.open, pulsexr.pulse.heart_rate

    Examples
    --------
    >>> files = px.simulate.write_pulse(px.simulate.pulse("2min"), folder)
    >>> dict(px.io.read_pulse(folder).sizes)
    {'channel': 10, 'time': 2400}
    """
    opened = open_pulse(
        source,
        period=period,
        max_gap=max_gap,
        even=even,
        start=start,
        dayfirst=dayfirst,
        skip_damaged=skip_damaged,
        tz=tz,
    )
    if not isinstance(opened, Layout):
        return opened
    rec = opened.read(0, opened.axis.size)
    # Files differ a little in length, and Zarr needs chunks that do not.
    hour = {1: round(3600 * opened.axis.rate)}
    data = rec["signal"].data.rechunk(hour, method="tasks")
    return rec.assign(signal=rec["signal"].copy(deep=False, data=data))


def open_pulse(
    source: Source,
    *,
    period: Period | None = None,
    max_gap: Duration = "1s",
    even: bool = True,
    start: Instant | None = None,
    dayfirst: bool | None = None,
    skip_damaged: bool = False,
    tz: Zone | None = None,
) -> Layout | xr.Dataset:
    """Do as `read_pulse`, but stop short of building a long time axis."""
    gap = seconds(max_gap, "max_gap")
    origin, clock = typed_start(start, tz := own_zone(tz))
    pieces = scan(source, start=origin, dayfirst=dayfirst, skip_damaged=skip_damaged)
    pieces, clock = in_utc(pieces, tz) if origin is None else (pieces, clock)
    first, after = read_period(period, pieces[0].first, True)
    last = after - 1
    pieces = reaching(pieces, first, last)
    for note in distinct(note for piece in pieces for note in piece.notes):
        issue(note)
    attrs = with_step(
        {},
        "io.read_pulse",
        max_gap=gap,
        even=even,
        start=None if origin is None else show_time(origin),
        dayfirst=dayfirst,
    )
    if require_one_kind(pieces):
        return clock.label(
            read_clips(pieces, round(gap * NS), even).assign_attrs(attrs)
        )
    try:
        if period is None:
            require_one_run(pieces)
        names, rate = names_and_rate(pieces)
        pieces = without_overlaps(pieces)
    except FormatError as error:
        if len(logger_runs(pieces)) < 2:
            raise
        raise FormatError(
            error, f"\nTo analyse every run, use: {study_command(source)}"
        ) from None
    begin, end = span(pieces)
    axis = Axis.spanning(max(first, begin), end, rate, True)
    if last < end:
        axis = axis.part(0, int(axis.index(last + 1)))
    layout = Layout(
        pieces,
        names,
        axis,
        round(gap * NS),
        skip_damaged,
        attrs,
        burst_times(pieces, round(NS / rate)),
        clock,
    )
    if not even:
        return layout.device_rows(first, last)
    if axis.size < 1:
        raise pieces[0].reader.file.error(
            f"the rows span less than one step at {rate:g} Hz. Use a longer file or period."
        )
    return layout
