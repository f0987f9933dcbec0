"""Look for beats of several lengths by their likeness, and keep the best train."""

import numpy as np

from pulsexr.kernels.rhythm.facts import Facts
from pulsexr.pulse.robust.tracking import Track, same_rate
from pulsexr.pulse.robust.trains import (
    MOST_ALTERNATION,
    SURE,
    Train,
    Windows,
    are_the_beats,
)

SHORTEST = 5.0  # samples in a beat; fewer do not show its shape
LONGEST = 12.0  # s; even the beat of a resting mussel is shorter
LENGTHS = (1.0, 2.0, 4.0)  # times the main waves; a beat may hold several
HINT = 1.0  # the strength from which a train is worth a closer look
SETTLED = 8.0  # and from which it needs none
TRIAL = 1.41  # times the main waves, for a first look
PROMISING = 0.82  # likeness in that look, from which the search goes on
MOST_SHARPNESS = 1.3  # electrical spikes are alike too, but they last for one sample

# The strength is a sum, on the scale of a rhythm's. Its weights come from a logistic
# regression of uneven hearts against movements and noise, and are rounded.
PER_LIKENESS = 2.25  # each time that the mismatch, 1 - likeness, shrinks by a factor e
PER_EVENNESS = 3.1  # each time that the unevenness does
PER_PURITY = 7.1  # if all large events are beats
PER_REST = 0.5  # each time that the interval grows by e, over the beat's own length
OFFSET = -12.0
FLOORS = (0.01, 0.05)  # of mismatch and unevenness; sampling alone makes as much
MIN_EVENTS = 5  # fewer cannot be told from movements
FEW_EVENTS = 20  # fewer may be alike by chance, and lose this over their number, less 1
ALTERNATING = (0.15, 3.0)  # this alternation takes so much; the waves may be half beats

# What is known from elsewhere adds to it.
CONTINUITY = (0.25, 1.0)  # if this share of the context has the same rate, so much
AGREEMENT = 0.7  # times the strength of a doubtful rhythm that has the same rate
HALF_RATE = 3.0  # is taken from unequal waves, if the context has half their rate
GIVING_RATE = 2.0  # by which a train may be weaker, if it alone fills the window
PER_VARIATION = 10.0  # and for its sd over its mean interval, if both have one rate


def find_by_likeness(
    windows: Windows, waves: np.ndarray, rhythm: Train, found: Track
) -> Train:
    """Try beats that are about as long as `waves`, or as the rhythm's period.

    `waves` holds the samples in each window's main waves, or NaN if it is not wanted.
    """

    def measure(lengths: np.ndarray) -> Train:
        possible = (lengths >= SHORTEST) & (lengths <= LONGEST * windows.span.rate)
        train = measure_likeness(windows, np.where(possible, lengths, 0.0))
        return _with_support(train, rhythm, found)

    # A quick look nearby rules out most noise, which saves half the time of the search.
    promising, trial = rhythm.strength >= HINT, TRIAL * waves
    trial = np.where((trial >= SHORTEST) & ~promising, trial, 0.0)
    facts, _ = windows.measure(trial, by_likeness=True, brief=True)
    promising |= facts.likeness >= PROMISING
    period = np.where(found.supported, found.period, rhythm.length)
    best = measure(np.where(waves > 0, period, 0.0))
    for factor in LENGTHS:
        best = _better(best, measure(factor * waves * promising))
    unsure = best.length * ((best.strength >= HINT) & (best.strength < SETTLED))
    for factor in (2**0.5, 2**-0.5):
        best = _better(best, measure(factor * unsure))
    return best


def measure_likeness(windows: Windows, lengths: np.ndarray) -> Train:
    """Measure the windows whose length is not 0."""
    facts, _ = windows.measure(lengths, by_likeness=True)
    strength = strength_of(facts, lengths)
    most, cost = ALTERNATING
    strength = np.maximum(strength - cost * np.clip(facts.alternation / most, 0, 1), 0)
    return Train(facts, lengths, np.ones(lengths.shape, bool), strength)


def strength_of(facts: Facts, lengths: np.ndarray) -> np.ndarray:
    """Weigh the evidence that some events are beats, and not movements or noise."""
    strength = (
        OFFSET
        - PER_LIKENESS * np.log(1 - facts.likeness + FLOORS[0])
        - PER_EVENNESS * np.log(facts.unevenness + FLOORS[1])
        + PER_PURITY * facts.purity
        + PER_REST * np.log(np.maximum(facts.mean / np.maximum(lengths, 1), 1))
        - np.maximum(FEW_EVENTS / np.maximum(facts.compared, 1) - 1, 0)
    )
    strength = np.minimum(
        strength, np.where(facts.compared < MIN_EVENTS, HINT / 2, np.inf)
    )
    possible = (facts.compared > 0) & (facts.sharpness < MOST_SHARPNESS)
    return np.where(possible, strength, 0.0)


def _with_support(train: Train, rhythm: Train, found: Track) -> Train:
    """Add to the strength where the context, or the window's rhythm, has the same rate."""
    mean, (share, most) = train.facts.mean, CONTINUITY
    extra = most * np.minimum(found.share_at(mean) / share, 1)
    unequal = train.facts.alternation > MOST_ALTERNATION
    extra -= HALF_RATE * unequal * found.share_at(2 * mean)
    agrees = same_rate(mean, rhythm.facts.mean)
    extra += AGREEMENT * agrees * np.clip(rhythm.strength, 0, SURE)
    return train._replace(strength=train.strength + extra * (train.strength >= HINT))


def _better(old: Train, new: Train) -> Train:
    """Give the better of two trains."""
    lead = new.strength - old.strength
    lead += GIVING_RATE * (new.gives_rate.astype(int) - old.gives_rate)
    # A beat too many or too few makes the intervals vary.
    alike = same_rate(new.facts.mean, old.facts.mean)
    lead += PER_VARIATION * np.nan_to_num(alike * (old.variation - new.variation))
    better = (lead > 0) & ~are_the_beats(old, new)
    return old.replaced(better | are_the_beats(new, old), new)
