"""The robust method: follow each heart, measure its beats, and give a verdict."""

import numpy as np

from pulsexr.kernels.rhythm.first_run import start_compiling
from pulsexr.kernels.rhythm.stretch import window_spreads
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import (
    CROSSTALK,
    FLAT,
    GAP,
    IRREGULAR,
    NO_RHYTHM,
    OK,
    TOO_FEW_BEATS,
)
from pulsexr.pulse import candidates
from pulsexr.pulse.candidates import MIN_INTERVALS, SURE, Facts
from pulsexr.pulse.crosstalk import find_crosstalk
from pulsexr.pulse.result import Beats, Figures
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

HINT = 2.0  # standard errors that hint at a rhythm, short of giving a rate
TWO_PEAKS = 0.25  # height of a beat's second peak, over the first's, that counts
MIN_SECONDS = 4.0  # a shorter window is too short to show that there is no rhythm


def figures(span: Span, settings: Settings) -> list[Figures]:
    """Measure the windows of each chosen channel."""
    return _by_channel(_judge_windows(_measure(span, settings), span, settings))


def beats(span: Span, settings: Settings) -> list[tuple[Figures, list[Beats]]]:
    """Give each chosen channel's figures, and the beats behind them."""
    facts = _measure(span, settings)
    lists = [
        candidates.list_beats(y, span, periods)
        for y, periods in zip(span.chosen, facts["period"], strict=True)
    ]
    judged = _by_channel(_judge_windows(facts, span, settings))
    return list(zip(judged, lists, strict=True))


def _by_channel(figures: Figures) -> list[Figures]:
    """Part figures over (channel, window) into those of each channel."""
    rows = zip(*figures.values(), strict=True)
    return [dict(zip(figures, row, strict=True)) for row in rows]


def _measure(span: Span, settings: Settings) -> Facts:
    """Measure the windows of the chosen channels, and mark crosstalk."""
    start_compiling(span.signal.dtype.name)
    known, spreads = window_spreads(span.signal, span.starts, span.size)
    enough = known >= max(settings.min_data * span.size - 1e-9, 1)
    spreads = np.where(enough, spreads, np.nan)
    facts = candidates.measure_channels(span, spreads[span.rows] > 0, settings)
    facts["spread"] = spreads[span.rows]
    return facts | {"crosstalk": find_crosstalk(span, facts, spreads, settings)}


def _judge_windows(facts: Facts, span: Span, settings: Settings) -> Figures:
    """Turn the facts of each window into a rate, a quality and a reason."""
    count, rate = facts["intervals"], span.rate
    hz = rate / np.where(count > 0, facts["mean"], np.nan)
    plausible = (settings.min_hz <= hz) & (hz <= settings.max_hz)
    enough, crosstalk = count >= MIN_INTERVALS, facts["crosstalk"]
    possible = plausible & enough & ~crosstalk
    quality = np.where(possible, candidates.quality(facts), 0.0)
    keep = possible & (quality >= settings.min_quality)
    rhythmic, swings = facts["strength"] >= SURE, facts["deflections"]
    verdicts = [
        (keep, OK),
        (np.isnan(facts["spread"]), GAP),
        (facts["spread"] == 0, FLAT),
        (crosstalk, CROSSTALK),
        (rhythmic & enough & ~plausible, NO_RHYTHM),
        (rhythmic & enough, IRREGULAR),
        (rhythmic, TOO_FEW_BEATS),
        (swings > MIN_INTERVALS, IRREGULAR),
        ((swings > 0) & enough & (facts["strength"] >= HINT), IRREGULAR),
        ((swings > 0) | (span.size < MIN_SECONDS * rate), TOO_FEW_BEATS),
    ]
    reason = np.select([v[0] for v in verdicts], [v[1] for v in verdicts], NO_RHYTHM)
    # A rate is given only where beats were seen to repeat, kept or not.
    seen = keep | (rhythmic & plausible & ~crosstalk)
    sd = facts["sd"] / rate
    measured = {
        "hz": hz,
        "sd": sd,
        "ci": t_over_root(count) * sd * hz**2,
        "d_r": facts["second"],
        "support": facts["support"] / rate,
        "longest_interval": facts["longest"] / rate,
    }
    return {name: np.where(seen, v, np.nan) for name, v in measured.items()} | {
        "n": np.where(seen, facts["beats"], 0),
        "keep": keep,
        "d_f": seen & (facts["second"] > TWO_PEAKS),
        "smoothed": np.ones(keep.shape, bool),
        "quality": quality,
        "reason": reason,
    }
