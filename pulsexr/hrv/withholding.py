"""Withhold the measures that cannot be trusted, and say why each missing one is missing."""

from typing import Any

import numpy as np

from pulsexr.hrv.artifacts import BY_TIMING
from pulsexr.hrv.nonlinear import MAX_ENTROPY_INTERVALS, NONLINEAR
from pulsexr.hrv.series import Intervals
from pulsexr.hrv.spectrum import Bands

# Shares of the intervals. With more, those that remain are often artifacts too.
MAX_ARTIFACT_SHARE = 0.25
MAX_IRREGULAR_SHARE = 1 / 3
MIN_PAIRS = 8  # as in a strip of 10 s, the shortest that is used for RMSSD
ENOUGH_PAIRS = 30  # with fewer, the pairs must be most of the intervals
# Share of the intervals that have their neighbour. With fewer, their order is lost.
MIN_PAIRED_SHARE = 0.8

NO_INTERVAL = "no measures: there is no interval between beats"

# These tell how the measures were made.
COUNTS = ("intervals", "pairs", "coverage", "removed_share", "windows", "windows_used")
_RATIOS = ("lf_hf", "lf_nu", "hf_nu")
_MEANS = ("mean_nn", "hz")


def with_note(
    row: dict[str, Any], series: Intervals, bands: Bands, whole: bool
) -> dict[str, Any]:
    """Add ``note``. `whole` tells whether any window could give a spectrum."""
    measures = [name for name in row if name not in COUNTS]
    if not (measured := row["intervals"] + series.removed.sum()):
        return row | {"note": NO_INTERVAL}
    if cause := _spoils_all(row, series, measured):
        return _without(row, measures) | {"note": f"no measures: {cause}"}
    pairs = row["pairs"]
    if series.artifact is not None and pairs < np.clip(
        measured / 2, MIN_PAIRS, ENOUGH_PAIRS
    ):
        spread = [name for name in measures if name not in _MEANS]
        cause = f"too few pairs of normal intervals remain ({pairs})"
        return _without(row, spread) | {"note": f"no variability: {cause}"}
    causes: dict[str, list[str]] = {}
    broken = pairs + 1 < MIN_PAIRED_SHARE * row["intervals"]
    row = _without(row, [name for name in NONLINEAR if name in row and broken])
    for name in (name for name in measures if np.isnan(row[name])):
        cause = "too few beats"
        if name in NONLINEAR and broken:
            cause = "too many gaps or artifacts"
        elif name == "sampen" and row["intervals"] > MAX_ENTROPY_INTERVALS:
            cause = "too many beats, so measure a shorter period"
        elif name in bands or name in _RATIOS:
            cause = _why_no_power(row, bands, name, whole)
        elif row["sdnn"] < 1e-6:
            cause = "the intervals do not vary"
        elif name in ("sdann", "sdnn_index"):
            cause = "too short a time"
        causes.setdefault(cause, []).append(name)
    notes = (f"no {', '.join(names)}: {cause}" for cause, names in causes.items())
    return row | {"note": "; ".join(notes)}


def is_withheld(note: str) -> bool:
    """Tell the note of a row that has lost its main measures, and not only some."""
    return note.startswith(("no measures:", "no variability:"))


def _spoils_all(row: dict[str, Any], series: Intervals, measured: int) -> str:
    if series.artifact is not None:
        irregular = np.count_nonzero(series.artifact == "irregular")
        timed = np.isin(series.artifact, BY_TIMING).sum()
        judged = row["intervals"] + timed
        if irregular > MAX_IRREGULAR_SHARE * (judged + irregular):
            return f"the rhythm is irregular in {irregular / measured:.0%} of the intervals"
        if (outside := np.count_nonzero(series.artifact == "implausible")) > judged / 2:
            return f"{outside / judged:.0%} of the intervals do not fit the species"
        if timed > MAX_ARTIFACT_SHARE * judged:
            return (
                f"{timed / judged:.0%} of the intervals are artifacts by their timing"
            )
    return "" if row["intervals"] else "no interval can be trusted"


def _why_no_power(row: dict[str, Any], bands: Bands, name: str, whole: bool) -> str:
    if not whole:
        return "too many gaps or artifacts"
    if name in _RATIOS:
        if not (lacking := [band for band in ("lf", "hf") if np.isnan(row[band])]):
            return "the intervals do not vary"
        name = lacking[0]
    slow = bands[name][0] >= row["hz"] / 2
    return "the heart is too slow for the band" if slow else "too short a time"


def _without(row: dict[str, Any], names: list[str]) -> dict[str, Any]:
    return row | dict.fromkeys(names, np.nan)
