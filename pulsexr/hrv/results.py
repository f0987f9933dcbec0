"""Variability of a whole recording, and window by window."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.hrv.cleaning import find_artifacts, is_from_pulse
from pulsexr.hrv.measures import mean
from pulsexr.hrv.options import Options, choose_bands, small_duration
from pulsexr.hrv.rows import as_variables, summary_row, window_rows, window_starts
from pulsexr.hrv.series import Intervals, hearts, recorded
from pulsexr.hrv.spectrum import Bands
from pulsexr.hrv.withholding import ENOUGH_PAIRS, is_withheld
from pulsexr.model.arguments import NS, Duration, Instant
from pulsexr.model.axis import time_coordinate
from pulsexr.model.errors import hold_warnings, warn
from pulsexr.model.events import as_dataset, event_ticks, part
from pulsexr.model.periods import EARLIEST, LATEST, Period, read_period, tick_of
from pulsexr.model.provenance import with_step

MAX_RISE = 1.3  # times the RMSSD of the normal beats, for beats that are not cleaned


def summary(
    beats: Any,
    *,
    period: Period | None = None,
    species: str | None = None,
    bands: Bands | None = None,
    width: Duration = "5min",
    shift: Duration = "30s",
    max_gap: Duration = "30s",
    nn_limit: Duration = "50ms",
    bin_width: Duration = 1 / 128,
    detrend: float | None = None,
) -> xr.Dataset:
    """Measure the variability of a whole recording.

    Parameters
    ----------
    beats : xarray.Dataset
        From `clean`; or, as they are, a wristband's ``ibi``, `find_beats` or annotations.
        Their own ``interval`` is used where they have one. Left out are intervals that are
        NaN or not kept, and those beside a beat that is marked or annotated as ectopic.
    period : (from, to), optional
        Measure only this time: dates, elapsed times, or durations since the first dated beat.
    species : str, optional
        Sets the bands; see `pulsexr.ecg.find_beats` for the names. By default it is the
        species that was given when the beats were found or cleaned, or else people.
    bands : dict, optional
        Each band's (low, high) in Hz. For people, ``vlf`` starts at 0.0033, ``lf`` at 0.04,
        and ``hf`` runs from 0.15 to 0.4. ``{}`` skips the spectrum.
    width, shift : duration
        The windows whose spectra are averaged. A shorter recording is one window.
    max_gap : duration
        For the spectrum, gaps up to this are bridged by a line. A window with a longer
        one is not used, nor one in which over a fifth of the intervals were removed.
    nn_limit : duration
        The limit of ``pnn50``, which is named after it.
    bin_width : duration
        Of the histogram. Use 1 / 64 for an E4, whose intervals come in such steps.
    detrend : float, optional
        Take out the slow trend by smoothness priors. The number is lambda on a grid of 4 Hz,
        as in Kubios. True means 500, which takes out what is slower than 0.035 Hz.

    Returns
    -------
    xarray.Dataset
        One value of each, or one for each ``channel``. ``note`` says why any is NaN.

        - ``intervals``, ``pairs``: how many were used. Only true neighbours are a pair.
        - ``coverage``: the share that they span of `period`, or else of the recording.
        - ``removed_share``: of the measured intervals, the share that was left out.
        - ``hz``, and in ms ``mean_nn``, ``sdnn``, ``rmssd``, ``sdsd``, ``madrr``, ``irrr``,
          ``sdann`` and ``sdnn_index`` (over 5 minutes); ``pnn50`` in per cent.
        - ``triangular_index``, and ``tinn``: the base of a fitted triangle, in ms.
        - Each band in ms², ``lf_hf`` (mean over mean), ``windows`` and ``windows_used``.
          ``lf_nu`` and ``hf_nu`` are in per cent of LF plus HF.
        - ``sd1`` and ``sd2`` of the Poincaré plot, in ms.
        - ``dfa_alpha1`` (4 to 16 beats), ``dfa_alpha2`` (16 to 64), and ``sampen``: sample
          entropy, with m = 2 and r = 0.2 standard deviations.

    Warns
    -----
    DataWarning
        If too few normal intervals remain, so that the measures are withheld; or if the
        beats were not cleaned, and that raises their RMSSD by over 30 %.

    See Also
    --------
    pulsexr.hrv.clean, pulsexr.hrv.over_time

    References
    ----------
    Task Force of the ESC and NASPE (1996). Circulation 93, 1043-1065.

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("6min", hz=1))
    >>> round(px.hrv.summary(beats)["mean_nn"].item(), -1)
    1000.0
    """
    beats, groups = hearts(as_dataset(beats))
    bands = choose_bands(beats, species, bands)
    given = Options.checked(bands, nn_limit, width, shift, max_gap, detrend)
    bin_width = small_duration(bin_width, "bin_width")
    ticks, dated = event_ticks(beats, "beats")
    first, end = read_period(period, int(ticks.min()) if ticks.size else 0, dated)
    _warn_if_not_cleaned(beats, groups)
    rows = []
    for group in groups:
        start, stop = recorded(beats, group)
        start, stop = (
            first if first > EARLIEST else start,
            end if end < LATEST else stop,
        )
        stretch = start, max(start, stop)
        rows.append(summary_row(part(beats, group), [stretch], given, bin_width))
    used = asdict(given) | {"bin_width": bin_width, "period": period}
    result = xr.Dataset(
        as_variables(rows, {"channel": len(rows)}, given),
        attrs=with_step(beats.attrs, "hrv.summary", **used),
    )
    result = _with_channels(result, beats, groups)
    warn_of_withheld(result)
    return result


def over_time(
    beats: Any,
    *,
    width: Duration = "5min",
    shift: Duration | None = None,
    origin: Instant | None = None,
    species: str | None = None,
    bands: Bands | None = None,
    max_gap: Duration = "30s",
    nn_limit: Duration = "50ms",
    detrend: float | None = None,
) -> xr.Dataset:
    """Measure variability in one window of time after another.

    Parameters
    ----------
    beats, species, bands, max_gap, nn_limit, detrend
        As in `summary`.
    width, shift : duration
        The length of a window, and the time from one to the next: `width` by default.
    origin : datetime or duration, optional
        The start of the first window; by default the first beat.

    Returns
    -------
    xarray.Dataset
        Over ``time``, each window's centre, and ``channel`` if there are several:
        ``intervals``, ``pairs``, ``coverage``, ``hz``, ``mean_nn``, ``sdnn``, ``rmssd``,
        ``sdsd``, ``pnn50``, the bands and their ratios, ``removed_share``, ``sd1``, ``sd2``
        and ``note``. The last window holds the last beat, so check its ``coverage``.

    See Also
    --------
    pulsexr.hrv.summary

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("3min"))
    >>> px.hrv.over_time(beats, width="1min")["rmssd"].shape
    (3,)
    """
    beats, groups = hearts(as_dataset(beats))
    bands, shift = (
        choose_bands(beats, species, bands),
        width if shift is None else shift,
    )
    given = Options.checked(bands, nn_limit, width, shift, max_gap, detrend)
    ticks, dated = event_ticks(beats, "beats")
    zero = int(ticks.min()) if ticks.size else 0
    zero = zero if origin is None else tick_of(origin, "origin", zero, dated)
    last = (ticks.max() - zero) / NS if ticks.size else -1
    last = min(last, max(last - given.width, -1e-9) + given.shift)
    starts = window_starts(0, last, given.shift)
    _warn_if_not_cleaned(beats, groups)
    rows = []
    for group in groups:
        series = Intervals.of(part(beats, group), zero, given.detrend)
        # With no window, one is measured all the same, so that the variables are known.
        rows += window_rows(series, starts if starts.size else np.zeros(1), given)
    centres = zero + np.rint((starts + given.width / 2) * NS).astype(np.int64)
    result = xr.Dataset(
        as_variables(rows, {"channel": len(groups), "time": starts.size}, given),
        {"time": time_coordinate(centres, dated)},
        with_step(beats.attrs, "hrv.over_time", **asdict(given), origin=origin),
    )
    return _with_channels(result, beats, groups)


def warn_of_withheld(table: xr.Dataset) -> None:
    """Name the hearts that had intervals, but have lost their main measures."""
    rows = table[["note", "removed_share"]]
    rows = (rows if rows.dims else rows.expand_dims("channel")).to_dataframe()
    rows = rows[rows["note"].map(is_withheld) & (rows["removed_share"] > 0)]
    labels = [" in ".join(map(str, np.atleast_1d(label))) for label in rows.index]
    told = [
        f"{label} has {note}" if table["note"].dims else f"The beats give {note}"
        for label, note in zip(labels, rows["note"], strict=True)
    ]
    if told:
        more = f" So it is with {len(told) - 5} more." if told[5:] else ""
        warn("missing", f"{'. '.join(told[:5])}.{more}")


def _warn_if_not_cleaned(beats: xr.Dataset, groups: list[np.ndarray]) -> None:
    if "artifact" in beats or is_from_pulse(beats):
        return
    for own in (part(beats, group) for group in groups):
        with hold_warnings():
            series = Intervals.of(own, 0)
        if (paired := np.isfinite(series.change)).sum() <= ENOUGH_PAIRS:
            continue
        good = find_artifacts(own, series.interval / 1000) == ""
        raw, cleaned = (
            mean(series.change[pairs] ** 2)
            for pairs in (paired, paired & good & np.append(False, good)[:-1])
        )
        if not raw <= MAX_RISE**2 * cleaned + 1e-6:
            warn(
                "doubtful",
                "These beats are not cleaned, and artifacts or an irregular rhythm raise "
                "their variability. In Python, use pulsexr.hrv.clean first.",
            )
            return


def _with_channels(
    result: xr.Dataset, beats: xr.Dataset, groups: list[np.ndarray]
) -> xr.Dataset:
    """Name the hearts. A single heart with no name of its own gets no dimension."""
    known = {
        name: value.variable
        for name, value in beats.coords.items()
        if name not in ("time", "sample")
    }
    if "channel" not in known or not known["channel"].ndim or not groups[0].size:
        return result.isel(channel=0).assign_coords(
            {k: v for k, v in known.items() if not v.ndim}
        )
    # What is the same for all of a channel's beats, such as its species, is carried along.
    return result.assign_coords(
        {
            name: ("channel", value.values[[group[0] for group in groups]], value.attrs)
            if value.ndim
            else value
            for name, value in known.items()
            if not value.ndim
            or all(len({*map(str, value.values[group])}) == 1 for group in groups)
        }
    )
