"""Beats as events: labelling them, and locating them on a recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.ecg.gaps import merge_gaps, overlaps_gap
from pulsexr.ecg.quality import LONG_INTERVAL
from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.model.axis import UNBUILT, Axis, as_ticks
from pulsexr.model.errors import ArgumentError, warn
from pulsexr.model.events import RATE, START, label_events, only_beats, samples_on
from pulsexr.model.provenance import parameters_of
from pulsexr.model.variables import plain_text

USUAL_RUN = 11  # beats, whose median is the usual interval
MAX_DEVIATION = (
    0.25  # share of the usual interval; a missed or extra beat is further off
)

_OF_THE_SIGNAL = (
    "units",
    "source",
    "color",
    "gain",
    "baseline",
    "high_pass",
    "low_pass",
)
_OF_A_NEW_BEAT = {
    "symbol": "N",
    "aux_note": "",
    "keep": True,
    "quality": np.nan,
    "ectopic": False,
}


def measure_intervals(
    samples: np.ndarray, rate: float, dead: np.ndarray
) -> dict[str, np.ndarray]:
    """Give the time since the beat before, unless a gap lies between; and flag odd ones."""
    interval = np.diff(samples, prepend=np.nan) / rate
    interval[1:][overlaps_gap(dead, samples[:-1], samples[1:])] = np.nan
    known, outlier = np.isfinite(interval), np.zeros(samples.size, bool)
    usual = running_median(interval[known], USUAL_RUN)
    outlier[known] = abs(interval[known] / usual - 1) > MAX_DEVIATION
    return {"interval": interval, "outlier": outlier}


def find_unusable_spans(
    time: np.ndarray,
    interval: np.ndarray,
    keep: np.ndarray | None,
    length: float | None,
) -> np.ndarray:
    """Give the start and end, in s, of each stretch that no known interval covers."""
    known = np.isfinite(interval)
    # After `clean`, a beat that is not kept can still have a known interval.
    trusted = np.ones(time.size, bool) if keep is None else keep | known
    trusted[:-1] |= known[1:]
    time, known = time[trusted], known[trusted]
    spans = np.column_stack([time[:-1], time[1:]])[~known[1:]]
    if length is not None:
        if not known.any():
            return np.array([[0, length]], float)
        longest = LONG_INTERVAL * np.nanmedian(interval)
        ends = np.array([[0, time[0]], [time[-1], length]])
        spans = np.concatenate([spans, ends[ends[:, 1] - ends[:, 0] > longest]])
    return merge_gaps(spans)


def gaps_on(axis: Axis, beats: Any) -> np.ndarray:
    """Give the runs of samples across which these beats have no interval."""
    if (
        not isinstance(beats, xr.Dataset)
        or "interval" not in beats
        or "time" not in beats
    ):
        return np.empty((0, 2), np.int64)
    beats = only_beats(beats)
    samples = samples_on(axis, beats, "beats")
    unknown = np.isnan(beats["interval"].values[1:])
    return merge_gaps(np.column_stack([samples[:-1] + 1, samples[1:]])[unknown])


def label_beats(
    lead: xr.DataArray,
    axis: Axis,
    samples: np.ndarray,
    variables: Mapping[str, Any],
    attrs: Mapping[Any, Any],
) -> xr.Dataset:
    """Build events at samples of one lead, which keep what is known of that lead."""
    # The recording's own times, so that .sel(time=beats["time"]) finds every one.
    unbuilt = UNBUILT in lead.coords
    ticks = axis.at(samples) if unbuilt else as_ticks(lead.indexes["time"][samples])
    known = {
        name: xr.Variable((), plain_text(variable.values), variable.attrs)
        for name, variable in lead.coords.variables.items()
        if not variable.dims and name not in (*_OF_THE_SIGNAL, UNBUILT)
    }
    attrs = {**attrs, RATE: axis.rate, START: axis.start}
    return label_events(
        "beat", ticks, axis.dated, {"sample": samples, **variables}, known, attrs
    )


def locate_beats(axis: Axis, beats: Any) -> np.ndarray:
    """Give the samples, in order, of beats, of beat annotations or of bare sample numbers."""
    if isinstance(beats, xr.Dataset) and "time" in beats:
        samples = samples_on(axis, only_beats(beats), "beats")
    else:
        given = np.asarray(beats["sample"] if isinstance(beats, Mapping) else beats)
        if given.ndim != 1 or given.dtype.kind not in "iuf" or (given % 1 != 0).any():
            raise ArgumentError(
                "beats must be what find_beats or read_annotations returns, or a list "
                "of sample numbers.",
                option="beats",
            )
        samples = given.astype(np.int64)
    inside = np.unique(samples[(samples >= 0) & (samples < axis.size)])
    if inside.size < samples.size:
        warn(
            "dropped",
            f"{samples.size - inside.size} of {samples.size} beats are repeated or lie "
            "outside the recording, and are left out.",
        )
    return inside


def carry_over_labels(
    beats: Any, axis: Axis, samples: np.ndarray, was: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Copy the type and verdict of each beat that stays. `was` gives their old samples."""
    if not isinstance(beats, xr.Dataset) or "time" not in beats:
        return {}
    beats = only_beats(beats)
    old = {
        sample: i for i, sample in enumerate(samples_on(axis, beats, "beats").tolist())
    }
    places = np.array(
        [old.get(s, -1) for s in (samples if was is None else was).tolist()], int
    )
    known = {
        name: np.append(beats[name].values, np.array(new, beats[name].dtype))[places]
        for name, new in _OF_A_NEW_BEAT.items()
        if name in beats
    }
    # The verdict of `clean` is on the interval, so it lapses beside an edit.
    cleaned = "quality" not in known or parameters_of(beats.attrs, "hrv.clean")
    if "keep" in known and cleaned:
        still = (places >= 0) & (True if was is None else was == samples)
        known["keep"] &= (
            still & np.append(True, still[:-1] & (np.diff(places) == 1))[: still.size]
        )
    return known


def with_ectopic_last(variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Put ``ectopic`` after the others, so that those keep their places in saved tables."""
    return dict(sorted(variables.items(), key=lambda item: item[0] == "ectopic"))


def history_of(rec: Any, beats: Any) -> Mapping[Any, Any]:
    """Give the attributes of the beats, or of the recording if the beats have none."""
    return beats.attrs if isinstance(beats, xr.Dataset) else rec.attrs
