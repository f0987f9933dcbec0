"""The options of the measures, checked."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from pulsexr.hrv.cleaning import is_from_pulse
from pulsexr.hrv.series import usual_rate
from pulsexr.hrv.spectrum import Bands
from pulsexr.model.arguments import Duration, number, seconds
from pulsexr.model.defaults import USUAL_SMOOTHING
from pulsexr.model.errors import Advice, ArgumentError, Option, warn
from pulsexr.model.provenance import parameters_of
from pulsexr.model.species import SPECIES, like_a_person, species_of
from pulsexr.model.variables import describe

HUMAN_MEAN_HZ = (0.4, 3.4)  # a mean rate outside this range is not a person's
USUAL_CUTOFF = (
    0.035  # Hz, at the usual smoothing; it falls as the root of the smoothing
)
MAX_SMOOTHING = 100_000  # more would drown the intervals in rounding errors

_BAND_NAMES = ("vlf", "lf", "hf")


@dataclass(frozen=True)
class Options:
    """See `pulsexr.hrv.summary` for each. Durations are in seconds."""

    bands: Bands
    nn_limit: float
    width: float
    shift: float
    max_gap: float
    detrend: float | None

    @classmethod
    def checked(
        cls,
        bands: Bands,
        nn_limit: Duration,
        width: Duration,
        shift: Duration,
        max_gap: Duration,
        detrend: float | None,
    ) -> "Options":
        """Read the options as a user gives them."""
        detrend = checked_smoothing(detrend)
        bands = _checked_bands(bands)
        if detrend and "lf" in bands:
            _warn_if_lf_is_lost(detrend, bands["lf"][0])
        return cls(
            bands,
            small_duration(nn_limit, "nn_limit"),
            seconds(width, "width"),
            seconds(shift, "shift"),
            seconds(max_gap, "max_gap"),
            detrend,
        )


def checked_smoothing(detrend: float | None) -> float | None:
    """Give the lambda that `detrend` asks for, if any."""
    if isinstance(detrend, bool):
        detrend = USUAL_SMOOTHING if detrend else None
    if detrend is None:
        return None
    return number(detrend, "detrend", least=1, most=MAX_SMOOTHING)


def _warn_if_lf_is_lost(smoothing: float, low: float) -> None:
    if (cutoff := USUAL_CUTOFF * (USUAL_SMOOTHING / smoothing) ** 0.5) > low > 0:
        enough = min(round(smoothing * (1.2 * cutoff / low) ** 2, -2), MAX_SMOOTHING)
        warn(
            "doubtful",
            f"Detrending takes out what is slower than {cutoff:.2g} Hz, and so part of LF, "
            f"which starts at {low:g} Hz.",
            Advice("To spare it, give {}.", Option("detrend", int(enough))),
        )


def choose_bands(beats: xr.Dataset, species: str | None, bands: Bands | None) -> Bands:
    """Give the bands asked for, or those of the species. Warn if human ones do not fit."""
    species = species_of(getattr(beats, "attrs", {}), species)
    if bands is not None:
        return bands
    if species is None:
        _warn_if_no_person(beats)
    edges = SPECIES[species or "human"].band_edges
    return dict(zip(_BAND_NAMES, pairwise(edges), strict=True))


def _warn_if_no_person(beats: xr.Dataset) -> None:
    hz, ecg = usual_rate(beats), parameters_of(beats.attrs, "ecg.find_beats")
    human = HUMAN_MEAN_HZ[0] < hz < HUMAN_MEAN_HZ[1]
    if ecg and not like_a_person(ecg["min_hz"], ecg["max_hz"], ecg["qrs_width"]):
        human = False
    if hz and not human:
        warn(
            "assumed",
            f"This heart, at {60 * hz:.0f} beats a minute, is not a person's, but the bands "
            "of the spectrum are for people.",
            "So use LF and HF with care."
            if is_from_pulse(beats)
            else Advice("Name the animal with {}.", Option("species")),
            Advice("You can also give {}.", Option("bands")),
        )


def _checked_bands(bands: Bands) -> Bands:
    checked = {}
    for name, edges in dict(bands).items():
        taken = name not in _BAND_NAMES and (
            describe(name) or name in ("time", "channel")
        )
        if not str(name).isidentifier() or taken or np.shape(edges) != (2,):
            raise ArgumentError(
                "bands must be like {'lf': (0.04, 0.15)}, with names of their own; "
                f"got {name!r}: {edges!r}.",
                option="bands",
            )
        low = number(edges[0], f"{name}'s lower edge", least=0)
        checked[name] = (
            low,
            number(edges[1], f"{name}'s upper edge", above=low, most=100),
        )
    return checked


def small_duration(value: Duration, name: str) -> float:
    """Read a duration that people think of in ms."""
    if (result := seconds(value, name)) > 5 and not isinstance(value, str):
        raise ArgumentError(
            f"A bare number is seconds. For ms, write {name}='{result:g}ms'.",
            option=name,
        )
    return result
