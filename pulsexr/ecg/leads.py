"""Choose the leads to analyse."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import check_signal
from pulsexr.dsp.windowing import cut_at
from pulsexr.ecg.limits import SpeciesLimits
from pulsexr.ecg.survey import survey
from pulsexr.model.axis import Axis, read_axis
from pulsexr.model.channels import Names, find_channels, pick_channels
from pulsexr.model.errors import ArgumentError
from pulsexr.model.leads import OTHER, PRESSURE, SURFACE, sources
from pulsexr.model.recordings import channel_rows
from pulsexr.model.stretches import spread

Recording = xr.Dataset | xr.DataArray | xr.DataTree

SAMPLE_BEATS = 40  # whose median shows whether a channel is an ECG
MIN_QRS_SLOPE = (
    1.5  # times the steepest slope after it; a pulse wave has no such complex
)


def select_leads(rec: Recording, channels: Names | None) -> xr.DataArray:
    """Give the named channels; by default the surface leads, or else all but pressures."""
    signals = channel_rows(rec)
    names = [str(name) for x in signals for name in x.indexes["channel"]]
    if channels is None:
        kinds = np.array([kind for x in signals for kind in sources(x)])
        liked = next(
            m for m in (kinds == SURFACE, kinds != PRESSURE, kinds != "") if m.any()
        )
        wanted = [names[i] for i in np.flatnonzero(liked)]
    else:
        wanted = [names[i] for i in find_channels(names, channels)]
    for x in signals:
        inside = [name for name in wanted if name in map(str, x.indexes["channel"])]
        if inside and (channels is None or inside == wanted):
            check_signal(x, "time")
            return spread(x if inside == names else pick_channels(x, inside))
    raise ArgumentError(
        "Choose one or more channels that have one sampling rate.", option="channels"
    )


def choose_lead(
    rec: Recording,
    channel: str | None,
    beats: Any = None,
    limits: SpeciesLimits | None = None,
) -> tuple[xr.DataArray, Axis, SpeciesLimits]:
    """Give the named lead, or that on which the beats were found, or the most usable.

    The limits are those given, or those of the beats, or else they are found from the lead.
    """
    if channel is None and "channel" in getattr(beats, "coords", ()):
        used = np.unique(beats["channel"].values)
        if used.size == 1 and any(
            used[0] in x["channel"].values for x in channel_rows(rec)
        ):
            channel = used[0]
    leads = select_leads(rec, channel)
    if channel is not None and len(leads) > 1:
        raise ArgumentError(
            f"channel must name one lead; got {channel!r}.", option="channel"
        )
    axis = read_axis(leads)
    number, limits = survey(leads, axis.rate, limits or SpeciesLimits.from_beats(beats))
    return leads[number], axis, limits


def other_leads(
    rec: Recording, lead: xr.DataArray, r: np.ndarray, width: float
) -> list[xr.DataArray]:
    """Give the other channels that are surface ECGs of the same beats, in the same unit."""
    name = lead["channel"].item()
    signal = next(x for x in channel_rows(rec) if name in x["channel"].values)
    if (
        len(signal) == 1
        or not r.size
        or sources(lead.expand_dims("channel"))[0] not in (SURFACE, OTHER)
    ):
        return []
    signal = spread(signal)
    some = r[np.unique(np.linspace(0, r.size - 1, SAMPLE_BEATS).astype(int))]
    near, found = round(width), []
    for other, source in zip(signal, sources(signal), strict=True):
        alike = "units" not in lead.coords or other["units"] == lead["units"]
        if other["channel"] == name or not alike or source not in (SURFACE, OTHER):
            continue
        rows = np.asarray(cut_at(other.data, some - near, 5 * near))
        if (rows := rows[np.isfinite(rows).all(axis=1)]).size:
            beat, step = np.median(rows - rows[:, :1], axis=0), max(near // 8, 1)
            slope = abs(beat[step:] - beat[:-step])
            if slope[: 2 * near].max() > MIN_QRS_SLOPE * slope[2 * near :].max():
                found.append(other)
    return found
