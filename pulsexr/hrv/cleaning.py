"""Mark the intervals that missed, false or ectopic beats spoil."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.hrv.artifacts import BY_TIMING, classify, find_irregular
from pulsexr.hrv.series import beside_ectopic, hearts, intervals_of
from pulsexr.model.arguments import number
from pulsexr.model.errors import Advice, Option, listing, warn
from pulsexr.model.events import as_dataset, part
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.species import HEART_INTERVALS, HUMAN, SPECIES, species_of
from pulsexr.model.variables import describe

HUMAN_RATES = (25 / 60, 240 / 60)  # Hz; children pass 200 a minute when they run
IRREGULAR_WARNING = 0.05  # share of the intervals; less is a moment of noise


def clean(
    beats: Any,
    *,
    species: str | None = None,
    min_hz: float | None = None,
    max_hz: float | None = None,
    max_change: float | None = None,
) -> xr.Dataset:
    """Mark the intervals between two normal beats.

    An interval is left out if one of its beats is ectopic by its shape or its annotation,
    if its timing makes it an artifact, or if the rhythm around it has no order.

    Parameters
    ----------
    beats : xarray.Dataset
        From a wristband's ``ibi``, a list of intervals, `pulsexr.ecg.find_beats`,
        `pulsexr.pulse.find_beats` or annotations.
    species : str, optional
        Sets the plausible rates; see `pulsexr.ecg.find_beats` for the names.
    min_hz, max_hz : float, optional
        The plausible rates. By default they are those of the species, or those with which
        the beats were found. For people they are 25 and 240 a minute.
    max_change : float, optional
        A fixed threshold, as a share of the usual interval. By default the threshold
        follows the variability, and is at least 0.1.

    Returns
    -------
    xarray.Dataset
        All the beats, with ``keep``, which `summary` and `over_time` obey. It is about the
        interval that ends at the beat. ``artifact`` says why an interval is not kept:
        ``ectopic``, ``early``, ``extra``, ``missed``, ``long``, ``implausible``,
        ``irregular``, or ``rejected`` if it was not kept before.

    Warns
    -----
    DataWarning
        If the rhythm is irregularly irregular, as in atrial fibrillation or noise.

    See Also
    --------
    pulsexr.hrv.summary

    References
    ----------
    Lipponen and Tarvainen (2019). Journal of Medical Engineering & Technology 43, 173-181.

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("1min"))
    >>> missed = px.ecg.edit_beats(beats, remove=beats["sample"][20])
    >>> px.hrv.clean(missed)["artifact"][19:22].values.tolist()
    ['', 'missed', '']
    """
    attrs = getattr(beats, "attrs", {})
    species = species_of(attrs, species)
    slowest, fastest = _plausible_rates(species, attrs, is_from_pulse(beats))
    min_hz = number(slowest if min_hz is None else min_hz, "min_hz", above=0)
    max_hz = number(fastest if max_hz is None else max_hz, "max_hz", above=min_hz)
    if max_change is not None:
        max_change = number(max_change, "max_change", above=0, most=1)
    beats, groups = hearts(as_dataset(beats))
    size = beats["time"].size
    kinds, keep, irregular = np.full(size, "", "U11"), np.zeros(size, bool), []
    for group in groups:
        own = part(beats, group)
        interval = intervals_of(own)
        known = np.isfinite(interval)
        implausible = (interval < 1 / max_hz) | (interval > 1 / min_hz)
        if implausible.sum() > max(known.sum() / 2, 1):
            _warn_of_rate(1 / np.nanmedian(interval))
        found = find_artifacts(own, interval, implausible, max_change)
        kinds[group], keep[group] = found, known & (found == "")
        if (count := (found == "irregular").sum()) > IRREGULAR_WARNING * known.sum():
            name = f" of {own['channel'].values[0]}" if len(groups) > 1 else ""
            irregular.append(f"{count / known.sum():.0%} of the intervals{name}")
    if irregular:
        warn(
            "doubtful",
            f"The rhythm is irregular, with no pattern, in {listing(irregular)}. That can be "
            "atrial fibrillation, or a sensor that marks noise. Those intervals are left out.",
        )
    step = with_step(
        beats.attrs,
        "hrv.clean",
        species=species,
        min_hz=min_hz,
        max_hz=max_hz,
        max_change=max_change,
    )
    dims = beats["time"].dims
    return beats.assign(
        keep=(dims, keep, describe("keep")),
        artifact=(dims, kinds, describe("artifact")),
    ).assign_attrs(step)


def find_artifacts(
    beats: xr.Dataset,
    interval: np.ndarray,
    implausible: np.ndarray | bool = False,
    max_change: float | None = None,
) -> np.ndarray:
    """Give ``artifact`` for the beats of one heart."""
    known = np.isfinite(interval)
    kinds = np.full(interval.size, "", "U11")
    if "keep" in beats:
        rejected = ~beats["keep"].values.astype(bool)
        if "artifact" in beats:  # what an earlier cleaning found is judged anew
            rejected &= ~beats["artifact"].isin([*BY_TIMING, "irregular"]).values
        kinds[rejected] = "rejected"
    kinds[(kinds == "") & implausible] = "implausible"
    kinds[beside_ectopic(beats)] = "ectopic"
    # Beats that were seen in a signal leave no doubt that a long interval is a pause.
    from_pulse = is_from_pulse(beats)
    seen = from_pulse or "quality" in beats or "symbol" in beats
    timed = classify(np.where(kinds == "", interval, np.nan), max_change, seen)
    typed = "symbol" in beats and "quality" not in beats and "ectopic" in kinds
    if typed:  # whoever gave these beats their types has judged their timing
        timed[timed != "missed"] = ""
    kinds = np.where(kinds == "", timed, kinds)
    if not from_pulse:  # the hearts of molluscs and crabs are uneven by nature
        irregular = find_irregular(np.where(kinds == "", interval, np.nan))
        kinds[irregular & np.isin(kinds, ("", *BY_TIMING))] = "irregular"
    return np.where(known, kinds, "")


def is_from_pulse(beats: xr.Dataset) -> bool:
    """Tell the beats of `pulsexr.pulse.find_beats`, also from a table that has no history."""
    found = parameters_of(getattr(beats, "attrs", {}), "pulse.find_beats")
    return found is not None or {"amplitude", "interval"} <= {
        *getattr(beats, "data_vars", ())
    }


def _warn_of_rate(hz: float) -> None:
    warn(
        "dropped",
        f"Most beats, at about {hz:.2g} Hz, lie outside min_hz and max_hz and are rejected.",
        Advice("Name the animal with {}.", Option("species")),
        Advice("You can also give {} and {}.", Option("min_hz"), Option("max_hz")),
    )


def _plausible_rates(
    species: str | None, attrs: Any, from_pulse: bool
) -> tuple[float, float]:
    """Give the limits of the species, or those of the detector if it met no person."""
    if species and species != "human":
        return SPECIES[species].min_hz, SPECIES[species].max_hz
    ecg = parameters_of(attrs, "ecg.find_beats")
    if not species and ecg and ecg["qrs_width"] != HUMAN.qrs_width:
        return ecg["min_hz"], ecg["max_hz"]
    if not species and from_pulse:
        return 1 / HEART_INTERVALS[1], 1 / HEART_INTERVALS[0]
    return HUMAN_RATES
