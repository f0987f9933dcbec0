"""Try the periods that a window may have, and settle on the one that it supports."""

from dataclasses import dataclass, replace

import numpy as np

from pulsexr.kernels.rhythm.deflections import deflection_spacing
from pulsexr.kernels.rhythm.measure import FACTS, measure_windows
from pulsexr.pulse.result import Beats
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span
from pulsexr.pulse.tracking import MIN_PERIOD, Grid, Track, track

# The kernel's FACTS by channel and window, with its `period` and its `strength`, which is the
# evidence in standard errors once the context has been weighed.
Facts = dict[str, np.ndarray]

SURE = 3.0  # standard errors that give a quality of 0.5; noise seldom reaches them
MIN_INTERVALS = 3  # between the beats of a window that gets a rate
MIN_COVERAGE = 0.5  # share of a window that its beats must fill
MIN_CORRELATION = -0.2  # one period later; a brief, uneven pulse may give about 0
MIN_FRAME_EVIDENCE = 0.5  # standard errors; with less, a period is not worth measuring
OTHER_PERIOD = 1.3  # ratio from which two periods are different rhythms
CLEAR_CORRELATION = 0.8  # that a window needs to overrule its context
PART_CORRELATION = 0.3  # at a half or a third of the period, which may then be the beat
PART_CONTRAST = 0.03  # by which correlations must differ to count as different
PAIRED = 1.6  # the `pairing` from which two waves are one beat
SOME_PAIRING = 0.4  # and from which they are, where the context says so too
PAIR_CHECKS = (-4, -3, -2, -1, 1, 2, 3, 4)  # windows away, where pairs must show too
PAIR_SHARE = 0.75  # of those; strong and weak beats take turns for a minute or two only


def measure_channels(span: Span, wanted: np.ndarray, settings: Settings) -> Facts:
    """Measure the wanted windows of the chosen channels."""
    signal = span.chosen
    grid = Grid.of(settings, span.rate, span.size + 2 * span.context)
    if grid.reach + grid.hop > span.context:
        parts = [
            measure_separately(stretches, span, own[which], settings)
            for y, own in zip(signal, wanted, strict=True)
            for which, stretches in span.cut(y, span.context)
        ]
        return {
            name: np.concatenate([p[name] for p in parts]).reshape(wanted.shape)
            for name in parts[0]
        }
    # The windows can share one map.
    side = (span.context + span.size // 2 - grid.reach - grid.hop // 2 - 1) // grid.hop
    found = track(signal, span, grid, side, grid.lead_in(span))
    return _choose_among_periods(_Windows(signal, span), wanted, found)


def measure_separately(
    stretches: np.ndarray, span: Span, wanted: np.ndarray, settings: Settings
) -> Facts:
    """Measure windows that were cut out with their context, each with its own map."""
    y = np.ascontiguousarray(stretches, span.signal.dtype)
    grid = Grid.of(settings, span.rate, y.shape[-1])
    span = replace(span, starts=np.array([span.context]))
    found = track(y, span, grid, y.shape[-1] // 2 // grid.hop + 1)
    facts = _choose_among_periods(_Windows(y, span), wanted[:, None], found)
    return {name: values[:, 0] for name, values in facts.items()}


def list_beats(y: np.ndarray, span: Span, periods: np.ndarray) -> list[Beats]:
    """Give the beats in and around each window, at the periods that were settled on."""
    shortest = periods[periods > 0].min(initial=span.size)
    _, found = _Windows(y[None], span).run(
        periods[None], int(2 * span.size / shortest) + 24
    )
    return [Beats(*(beats[~np.isnan(beats[:, 0])] / span.rate).T) for beats in found[0]]


def shows_rhythm(facts: Facts) -> np.ndarray:
    """Tell which windows show a rhythm well enough to be kept by default."""
    enough = (facts["intervals"] >= MIN_INTERVALS) & (facts["coverage"] >= MIN_COVERAGE)
    return enough & (facts["strength"] >= SURE)


def quality(facts: Facts) -> np.ndarray:
    """Give the weaker of two: that beats repeat, and that they fill the window."""
    squared = np.maximum(facts["strength"], 0) ** 2
    return np.minimum(squared / (squared + SURE**2), facts["coverage"])


def are_other_rhythms(periods: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell where two periods are those of different rhythms."""
    return (periods > OTHER_PERIOD * others) | (others > OTHER_PERIOD * periods)


@dataclass(frozen=True)
class _Windows:
    """Some channels' signal, and the windows to measure in it."""

    y: np.ndarray
    span: Span

    def run(self, periods: np.ndarray, most_beats: int) -> tuple[np.ndarray, ...]:
        """Call the kernel, and give the facts and the beats of each window."""
        span = self.span
        return measure_windows(
            self.y, span.starts, periods, span.size, span.context, most_beats
        )

    def measure(
        self, periods: np.ndarray, wanted: np.ndarray, extra: np.ndarray | float = 0.0
    ) -> Facts:
        """Measure the wanted windows; `extra` is what the context adds to the evidence."""
        periods = np.where(wanted, periods, 0.0)
        values = np.moveaxis(self.run(periods, 0)[0], -1, 0)
        facts = dict(zip(FACTS, values, strict=True))
        repeats = wanted & (facts["whole"] > MIN_CORRELATION)
        strength = np.where(repeats, facts["evidence"] * facts["likeness"] + extra, 0.0)
        return facts | {"period": periods, "strength": strength}

    def moved(self, windows: int) -> "_Windows":
        """Give the windows that lie so many widths later."""
        shift = windows * self.span.size
        context = self.span.context - abs(shift)
        span = replace(self.span, starts=self.span.starts + shift, context=context)
        return _Windows(self.y, span)


def _choose_among_periods(windows: _Windows, wanted: np.ndarray, found: Track) -> Facts:
    """Measure each window at the followed period, then try the other periods."""
    facts = windows.measure(found.period, wanted & found.beating, found.boost)
    facts = _try_own_period(windows, facts, wanted, found)
    facts = _try_parts(windows, facts, found)
    facts = _try_pairs(windows, facts)
    return _try_deflections(windows, facts, wanted, found)


def _try_own_period(
    windows: _Windows, facts: Facts, wanted: np.ndarray, found: Track
) -> Facts:
    """Where the followed period fails, try the one that the window itself suggests."""
    retry = wanted & ~shows_rhythm(facts) & (found.own_evidence > MIN_FRAME_EVIDENCE)
    other = windows.measure(found.own_period, retry, -found.penalty)
    allowed = ~_contradicts_context(found, found.own_period) | (
        other["whole"] >= CLEAR_CORRELATION
    )
    return _merge_facts(facts, other, retry & allowed & _is_better(other, facts))


def _try_parts(windows: _Windows, facts: Facts, found: Track) -> Facts:
    """Where the signal also repeats at a half or a third of the period, try that.

    A rate that doubles for a minute is too brief for the path, and still fits it.
    """
    part = np.maximum(facts["half"], facts["third"])
    periods = facts["period"] / np.where(facts["half"] > facts["third"], 2, 3)
    repeats = (part >= PART_CORRELATION) & (periods >= MIN_PERIOD)
    beaten = repeats & (part > facts["whole"] + PART_CONTRAST)
    clear = part >= np.maximum(facts["whole"] - PART_CONTRAST, CLEAR_CORRELATION)
    retry = repeats & (clear | ~found.supported)
    other = windows.measure(periods, retry, -found.penalty)
    facts = facts | {"strength": np.where(beaten, 0.0, facts["strength"])}
    single = other["pairing"] < np.where(found.supported, SOME_PAIRING, PAIRED)
    return _merge_facts(facts, other, retry & shows_rhythm(other) & single)


def _try_pairs(windows: _Windows, facts: Facts) -> Facts:
    """Where waves come in pairs for minutes on end, make one beat of each pair."""
    paired = facts["pairing"] >= PAIRED
    if not paired.any():
        return facts
    votes, voters = np.zeros((2, *paired.shape))
    for distance in PAIR_CHECKS:
        if (moved := windows.moved(distance)).span.context >= 0:
            other = moved.measure(facts["period"], paired)
            votes += other["pairing"] >= SOME_PAIRING
            voters += other["intervals"] > 0
    paired &= votes >= PAIR_SHARE * voters
    other = windows.measure(2 * facts["period"], paired)
    return _merge_facts(facts, other, paired)


def _try_deflections(
    windows: _Windows, facts: Facts, wanted: np.ndarray, found: Track
) -> Facts:
    """Where nothing repeats, see whether distinct deflections are evenly spaced.

    Silence around the window is no objection here: limpets beat in such short bouts.
    """
    retry, span = wanted & ~shows_rhythm(facts), windows.span
    counts, spacing, evenness = deflection_spacing(
        windows.y, span.starts, retry, span.size, span.rate
    )
    retry &= (spacing > 0) & ~_contradicts_context(found, spacing)
    other = windows.measure(spacing, retry)
    other["strength"] = evenness * other["likeness"]
    merged = _merge_facts(facts, other, retry & _is_better(other, facts))
    return merged | {"deflections": counts}


def _contradicts_context(found: Track, periods: np.ndarray) -> np.ndarray:
    """Tell where the context shows a heart that beats at another period."""
    return found.supported & are_other_rhythms(periods, found.period)


def _is_better(new: Facts, old: Facts) -> np.ndarray:
    """Tell where the new measurement should replace the old one."""
    return shows_rhythm(new) | (new["strength"] > old["strength"])


def _merge_facts(old: Facts, new: Facts, take: np.ndarray) -> Facts:
    """Take the new facts where `take` is true, and the old ones elsewhere."""
    return {name: np.where(take, new[name], old[name]) for name in old}
