"""Events: beats, annotations, responses and tags, each with its time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.axis import Axis, as_ticks, as_times
from pulsexr.model.channels import Names, find_channels
from pulsexr.model.errors import ArgumentError
from pulsexr.model.variables import describe, plain_text

RATE = "sample_rate"  # attribute: the rate at which `sample` counts
START = "sample_zero"  # attribute: the time of sample 0, in ns
EXTENT = "extent"  # parameter of a step that finds beats; see `extent_of`
BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
_NORMAL, _UNCLASSIFIED = tuple("NLRBej"), ("Q", "?")


def label_events(
    dim: str,
    ticks: np.ndarray,
    dated: bool,
    variables: Mapping[str, Any],
    known: Mapping[Any, Any] | None = None,
    attrs: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    """Build events from their times and their variables."""
    labelled = {
        name: (dim, plain_text(np.asarray(values)), describe(name))
        for name, values in variables.items()
    }
    time = (dim, as_times(ticks, dated), {"long_name": f"time of the {dim}"})
    coords = {"time": time} | (
        {"sample": labelled.pop("sample")} if "sample" in labelled else {}
    )
    return xr.Dataset(labelled, {**coords, **(known or {})}, attrs)


def events_on(
    axis: Axis, dim: str, samples: np.ndarray, variables: Mapping[str, Any]
) -> xr.Dataset:
    """Build events at samples of an axis."""
    samples = np.asarray(samples, np.int64)
    events = label_events(
        dim, axis.at(samples), axis.dated, {"sample": samples, **variables}
    )
    return events.assign_attrs({RATE: axis.rate})


def extent_of(ticks: np.ndarray, start: int, end: int) -> dict[str, list[int]]:
    """Note when a signal began, its first and last beat, and when it ended, in ns.

    The two beats show later whether some were cut off, so that its ends no longer hold.
    """
    first, last = int(ticks.min(initial=end)), int(ticks.max(initial=start))
    return {EXTENT: [start, first, last, end]}


def as_dataset(node: Any) -> Any:
    """Let a DataTree's leaf stand for its Dataset."""
    return node.to_dataset() if isinstance(node, xr.DataTree) and node.is_leaf else node


def event_ticks(events: xr.Dataset, name: str) -> tuple[np.ndarray, bool]:
    """Read the times of events as ns, and whether they are dates."""
    if (
        not isinstance(events, xr.Dataset)
        or "time" not in events
        or events["time"].ndim != 1
    ):
        raise ArgumentError(
            f"{name} must be a Dataset of events, each with a time, as find_beats and "
            "read_annotations return. Of a wristband, pass a node, such as tree['ibi']."
        )
    times = pd.Index(events["time"].data)
    if times.hasnans:
        raise ArgumentError(f"Some of the {name} have no time.")
    return as_ticks(times), isinstance(times, pd.DatetimeIndex)


def samples_on(axis: Axis, events: xr.Dataset, name: str) -> np.ndarray:
    """Give the nearest sample to each event. It goes by time, so slices stay right."""
    ticks, dated = event_ticks(events, name)
    if dated != axis.dated:
        raise ArgumentError(f"Of the recording and the {name}, only one has dates.")
    return np.rint((ticks - axis.start) / 1e9 * axis.rate).astype(np.int64)


def normal_beats(symbols: np.ndarray) -> np.ndarray:
    """Tell which beats are not ectopic. Where none is classified, all count."""
    return np.isin(symbols, _NORMAL) | np.isin(symbols, _UNCLASSIFIED).all()


def only_beats(events: xr.Dataset) -> xr.Dataset:
    """Leave out the annotations that mark no beat."""
    if not isinstance(events, xr.Dataset) or "symbol" not in events:
        return events
    return events.isel(
        {events["symbol"].dims[0]: events["symbol"].isin(BEAT_SYMBOLS).values}
    )


def part(events: xr.Dataset, which: np.ndarray) -> xr.Dataset:
    """Give some of the events."""
    return events.isel({events["time"].dims[0]: which})


def channels_of(events: xr.Dataset) -> list[str]:
    """Name the channels as they first appear; none unless each event has its own."""
    several = "channel" in events.coords and events["channel"].ndim
    return [*dict.fromkeys(map(str, events["channel"].values))] if several else []


def of_channels(events: xr.Dataset, channels: Names) -> xr.Dataset:
    """Give the events of some of those channels."""
    names = channels_of(events)
    wanted = [names[i] for i in find_channels(names, channels)]
    return part(events, np.isin(events["channel"].values.astype(str), wanted))
