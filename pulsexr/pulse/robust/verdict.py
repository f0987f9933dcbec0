"""Turn the beats of each window into a rate, a quality and a reason."""

import numpy as np

from pulsexr.kernels.rhythm.stretch import window_spreads
from pulsexr.model.errors import Advice, Option, warn
from pulsexr.model.statistics import t_over_root
from pulsexr.model.variables import (
    CROSSTALK,
    FLAT,
    GAP,
    IRREGULAR,
    NO_RHYTHM,
    OK,
    TOO_FAST,
    TOO_FEW_BEATS,
    TOO_SLOW,
    TWO_RHYTHMS,
)
from pulsexr.pulse.result import MOST_VARIATION, Beats, Figures
from pulsexr.pulse.robust.crosstalk import find_crosstalk
from pulsexr.pulse.robust.likeness import MIN_EVENTS
from pulsexr.pulse.robust.search import Found, find_trains
from pulsexr.pulse.robust.trains import MIN_INTERVALS, STRONG, SURE, Windows
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

TWO_PEAKS = 0.25  # height of a beat's second peak, over the first's, that counts
MIN_SECONDS = 4.0  # a shorter window is too short to show that there is no rhythm


def figures(span: Span, settings: Settings) -> Figures:
    """Measure the windows of the chosen channels."""
    return _measure(Windows(span.chosen, span), settings)[1]


def mapped(span: Span, settings: Settings) -> tuple[Figures, np.ndarray]:
    """Give the figures, and the evidence of a rhythm that each window gave."""
    found, judged = _measure(Windows(span.chosen, span), settings)
    return judged, found.evidence


def beats(span: Span, settings: Settings) -> tuple[Figures, list[list[Beats]]]:
    """Give the figures, and each chosen channel's beats behind them."""
    windows = Windows(span.chosen, span)
    found, judged = _measure(windows, settings)
    rows = range(span.rows.size)
    return judged, [windows.list_beats(found.train, row) for row in rows]


def _measure(windows: Windows, settings: Settings) -> tuple[Found, Figures]:
    """Find the beats of each window, and judge them."""
    span = windows.span
    known, spreads = window_spreads(span.signal, span.starts, span.size)
    enough = known >= max(settings.min_data * span.size - 1e-9, 1)
    spreads = np.where(enough, spreads, np.nan)
    found = find_trains(windows, spreads[span.rows], settings)
    crosstalk = find_crosstalk(span, found.train, spreads, settings)
    return found, _judge(windows, found, crosstalk, spreads[span.rows], settings)


def _judge(
    windows: Windows,
    found: Found,
    crosstalk: np.ndarray,
    spread: np.ndarray,
    settings: Settings,
) -> Figures:
    """Give the figures of the windows. `spread` is the sd of each, or NaN for a gap."""
    train, rival, undecided, loudest, waves, _ = found
    span, facts = windows.span, train.facts
    hz = span.rate / np.where(facts.intervals > 0, facts.mean, np.nan)
    plausible = (settings.min_hz <= hz) & (hz <= settings.max_hz)
    enough = facts.intervals >= MIN_INTERVALS
    squared = np.maximum(train.strength, 0) ** 2
    certainty = squared / (squared + SURE**2)
    possible = plausible & enough & ~crosstalk & ~undecided & (facts.own_beats > 0)
    quality = np.where(possible, np.minimum(certainty, facts.coverage), 0.0)
    keep = possible & (quality >= settings.min_quality)
    beating = keep | (train.sure & ~crosstalk & (facts.own_beats > 0))
    few = train.by_likeness & (train.strength > 0) & (facts.compared < MIN_EVENTS)
    # So little signal cannot show that there are no beats; a slow one rests half the time.
    few |= span.size < MIN_SECONDS * span.rate
    few |= span.size + 2 * span.context < 2 * MIN_EVENTS * waves
    verdicts = [
        (keep, OK),
        (np.isnan(spread), GAP),
        (spread == 0, FLAT),
        (crosstalk, CROSSTALK),
        (undecided, TWO_RHYTHMS),
        (beating & enough & (hz > settings.max_hz), TOO_FAST),
        (beating & enough & (hz < settings.min_hz), TOO_SLOW),
        (beating & (facts.beats > MIN_INTERVALS), IRREGULAR),
        (beating | few, TOO_FEW_BEATS),
    ]
    reason = np.select([v[0] for v in verdicts], [v[1] for v in verdicts], NO_RHYTHM)
    unknown = ~keep & (spread > 0) & np.isnan(loudest)
    noise = np.fmax(loudest, windows.loudest(unknown)[0])
    # A rate is given only where beats were seen, kept or not.
    rated, sd = beating & plausible, facts.sd / span.rate
    clear = (train.strength >= STRONG) & train.gives_rate & ~train.by_likeness
    _warn_of_range(reason[clear & (train.variation <= MOST_VARIATION)], settings)
    return Figures(
        hz=np.where(rated, hz, np.nan),
        n=np.where(beating, facts.beats, 0),
        sd=np.where(rated, sd, np.nan),
        ci=np.where(rated, t_over_root(facts.intervals) * sd * hz**2, np.nan),
        keep=keep,
        d_r=np.where(rated, facts.second_peak, np.nan),
        d_f=rated & (facts.second_peak > TWO_PEAKS),
        smoothed=np.ones(keep.shape, bool),
        quality=quality,
        reason=reason,
        support=np.where(rated, facts.support / span.rate, np.nan),
        longest_interval=np.where(beating, facts.longest / span.rate, np.nan),
        regular=rated & (sd * hz <= MOST_VARIATION),
        amplitude=np.where(beating, facts.amplitude, np.nan),
        noise=np.select([keep, spread == 0], [facts.noise, 0.0], noise),
        other_hz=np.where(beating, span.rate / rival, np.nan),
    )


def _warn_of_range(reasons: np.ndarray, settings: Settings) -> None:
    """Name the option that rejected some windows with a clear rhythm."""
    if TOO_FAST in reasons:
        warn(
            "doubtful",
            f"A clear rhythm is faster than {60 * settings.max_hz:g} beats a minute, and is "
            "not kept.",
            Advice("If it is the heart, raise {}.", Option("max_hz")),
        )
    if TOO_SLOW in reasons:
        warn(
            "doubtful",
            f"A clear rhythm is slower than {60 * settings.min_hz:g} beats a minute, and is "
            "not kept.",
            Advice("If it is the heart, lower {}.", Option("min_hz")),
        )
