"""The robust method on bare arrays of windows: a verdict from the kernel's facts."""

import numpy as np

from pulsexr.kernels.rhythm.measure import FACTS, HINT, rhythm
from pulsexr.model.statistics import t_over_root
from pulsexr.pulse.result import (
    FLAT,
    GAP,
    IRREGULAR,
    NO_RHYTHM,
    OK,
    TOO_FEW_BEATS,
    Beats,
    Figures,
)
from pulsexr.pulse.settings import Settings

_SURE = 3.0  # evidence that gives a quality of 0.5; noise seldom reaches it
_LEAST_INTERVALS = 3
_TWO_PEAKS = 0.25  # height of a second peak that counts


def _run(
    windows: np.ndarray, rate: float, settings: Settings
) -> tuple[np.ndarray, ...]:
    # Look beyond the plausible rates, or a faster heart would pass at half its rate.
    fastest = 2 * max(settings.max_hz, Settings.max_hz)
    return rhythm(windows, rate, settings.min_hz, fastest, np.empty(len(FACTS)))


def figures(windows: np.ndarray, rate: float, settings: Settings) -> Figures:
    """Measure each window."""
    facts = dict(zip(FACTS, _run(windows, rate, settings)[0].T, strict=True))
    count, evidence = facts["intervals"], np.maximum(facts["evidence"], 0)
    hz = 1 / np.where(count > 0, facts["mean"], np.nan)
    plausible = (settings.min_hz <= hz) & (hz <= settings.max_hz)
    enough = count >= _LEAST_INTERVALS
    # The weakest of three: that beats repeat, that they fill the window, and that
    # they are whole beats.
    quality = np.minimum.reduce(
        [
            evidence**2 / (evidence**2 + _SURE**2),
            facts["coverage"],
            1 - 0.6 * facts["doubt"],
        ]
    )
    quality = np.where(plausible & enough, quality, 0.0)
    keep = plausible & enough & (quality >= settings.min_quality)
    rhythmic, swings = evidence >= _SURE, facts["swings"]
    verdicts = [
        (keep, OK),
        (np.isnan(facts["spread"]), GAP),
        (facts["spread"] == 0, FLAT),
        (rhythmic & enough & ~plausible, NO_RHYTHM),
        (rhythmic & enough, IRREGULAR),
        (rhythmic | (facts["slow"] > 0), TOO_FEW_BEATS),
        (swings > _LEAST_INTERVALS, IRREGULAR),
        ((swings > 0) & enough & (evidence >= HINT), IRREGULAR),
        ((swings > 0) | (~enough & (facts["coverage"] > 0.95)), TOO_FEW_BEATS),
    ]
    reason = np.select([v[0] for v in verdicts], [v[1] for v in verdicts], NO_RHYTHM)
    # A rate is given only where beats were seen to repeat, kept or not.
    seen = keep | (rhythmic & plausible)
    ci = t_over_root(count) * facts["sd"] * hz**2
    return {
        "hz": np.where(seen, hz, np.nan),
        "n": np.where(seen, facts["beats"], 0),
        "sd": np.where(seen, facts["sd"], np.nan),
        "ci": np.where(seen, ci, np.nan),
        "keep": keep,
        "d_r": np.where(seen, facts["second"], np.nan),
        "d_f": seen & (facts["second"] > _TWO_PEAKS),
        "smoothed": np.ones(len(windows), bool),
        "quality": quality,
        "reason": reason,
    }


def beats(window: np.ndarray, rate: float, settings: Settings) -> Beats:
    """Give the beats behind one window's figures."""
    _, times, intervals = _run(window, rate, settings)
    found = ~np.isnan(times)
    return Beats(times[found].astype(float), intervals[found].astype(float))
