"""Find the beats of each window: by their rhythm first, and then by their likeness."""

from typing import NamedTuple

import numpy as np

from pulsexr.pulse.robust.candidates import beats_beside, find_by_rhythm
from pulsexr.pulse.robust.likeness import find_by_likeness, strength_of
from pulsexr.pulse.robust.tracking import Track, follow, same_rate
from pulsexr.pulse.robust.trains import (
    STRONG,
    SURE,
    Train,
    Windows,
    are_the_beats,
    is_faster,
)
from pulsexr.pulse.settings import Settings

# A rhythm is looked at again if it leaves any of these in doubt.
FULL_COVERAGE = 0.85  # with less, uneven beats may have been left out
TALL_SECOND_PEAK = 0.4  # of the first peak; it may be a beat of its own
MOST_SPREAD = 0.6  # sd of the signal over their amplitude; more may be larger beats

CLEAN = 0.96  # likeness and purity, from which no beat is hidden in a long interval
NEARBY_SHARE = 0.1  # of the context, that must have the rate of equal waves
RIPPLE = 0.2  # of a slower train's amplitude; a smaller rhythm may not be the heart
EVEN_HALVES = 0.08  # the unevenness under which half a beat could be a whole one
TALL_HALVES = 0.6  # and the height, over the whole beat's, from which it could
FASTER_SHARE = 0.2  # of the context at twice the rate, from which that rate is tried
SLOWER_SHARE = 0.5  # of the context at the rate itself, from which it is not
BOTH_SIDES = 2.0  # strength that it gains, being clear before and after the window
FASTER_LENGTHS = (0.35, 0.5, 0.7, 1.0)  # of its period; a beat may fill only a part
FASTER_COVERAGE = 0.7  # share of the window through which the faster beats must run on


class Found(NamedTuple):
    """The beats of each window, and what else they might be."""

    train: Train
    rival: np.ndarray  # mean interval of another possible rhythm in samples, or NaN
    undecided: np.ndarray  # whether that one is as likely, so that neither can be kept
    loudest: np.ndarray  # size of the signal, or NaN where a rhythm explains it all
    waves: np.ndarray  # samples in its main waves, likewise
    evidence: np.ndarray  # of a rhythm; see `Track`


def find_trains(windows: Windows, spreads: np.ndarray, settings: Settings) -> Found:
    """Search the windows whose sd, in `spreads`, is above 0."""
    wanted = spreads > 0
    track = follow(windows.y, windows.span, settings)
    rhythm = find_by_rhythm(windows, wanted, track)
    facts = rhythm.facts
    settled = rhythm.gives_rate & (facts.coverage >= FULL_COVERAGE)
    settled &= facts.second_peak < TALL_SECOND_PEAK
    settled &= spreads < MOST_SPREAD * facts.amplitude
    loudest, waves = windows.loudest(wanted & ~settled)
    # The waves of a rhythm with a tall second peak are a half or a third of its period.
    parted = rhythm.sure & (facts.second_peak >= TALL_SECOND_PEAK)
    waves = np.where(parted, rhythm.length / 3, waves)
    alike = find_by_likeness(windows, waves, rhythm, track)
    limits = windows.span.rate / np.array([settings.max_hz, settings.min_hz])
    found = Found(
        *_settle(rhythm, alike, track, limits), loudest, waves, track.evidence
    )
    return _doubt_halves(windows, _keep_octave(windows, found, track))


def _settle(
    rhythm: Train, alike: Train, track: Track, limits: np.ndarray
) -> tuple[Train, np.ndarray, np.ndarray]:
    """Choose between beats by rhythm and by likeness; give the first three of `Found`.

    `limits` are the shortest and the longest plausible interval.
    """
    ours, theirs = rhythm.facts, alike.facts
    faster, slower = is_faster(alike, rhythm), is_faster(rhythm, alike)
    whole, strong = are_the_beats(alike, rhythm), alike.strength >= STRONG
    # Uneven beats replace the even ones among them.
    fuller = ~faster & ~slower & strong
    fuller &= np.minimum(theirs.purity, theirs.likeness) > CLEAN
    fuller &= theirs.intervals > ours.intervals + 1  # one pause is not unevenness
    fuller &= theirs.coverage - ours.coverage > 1 - FULL_COVERAGE
    twice = same_rate(ours.mean, 2 * theirs.mean)
    # Two waves a beat are common, so the context must have the faster rate too.
    nearby = track.share_at(theirs.mean) >= NEARBY_SHARE
    whole &= nearby | ~(twice & rhythm.gives_rate)
    take = np.where(
        rhythm.gives_rate,
        alike.gives_rate & (fuller | whole),
        (alike.gives_rate | (alike.strength > rhythm.strength))
        & (whole | ~faster | (strong & nearby)),
    )
    both = rhythm.gives_rate & alike.gives_rate & strong
    # A faint heart under large twitches looks like large beats over a ripple.
    ripple = both & slower & (ours.amplitude < RIPPLE * theirs.amplitude)
    take |= ripple & (ours.mean < limits[0])
    ripple &= (limits[0] <= ours.mean) & (theirs.mean <= limits[1])
    split = take & twice & (rhythm.gives_rate | track.supported)
    rival = np.select([ripple, split], [theirs.mean, ours.mean], np.nan)
    return rhythm.replaced(take, alike), rival, ripple


def _keep_octave(windows: Windows, found: Found, track: Track) -> Found:
    """Go back to twice the rate, where the heart has it nearby and its waves run on.

    Strong and weak beats may take turns for some minutes, and then repeat in pairs.
    Where only some of the weak ones are found, neither rate can be kept.
    """
    slow, half = found.train, found.train.facts.mean / 2
    wanted = slow.gives_rate & np.isnan(found.rival)
    wanted &= (slow.facts.likeness < CLEAN) & (track.share_at(half) >= FASTER_SHARE)
    wanted &= track.share_at(2 * half) < SLOWER_SHARE
    wanted = beats_beside(windows, half, wanted)
    train, least, doubt = slow, np.full(half.shape, SURE), np.zeros(half.shape, bool)
    for share in FASTER_LENGTHS if wanted.any() else ():
        lengths = np.where(wanted, share * half, 0.0)
        facts, _ = windows.measure(lengths, by_likeness=True)
        fast = Train(facts, lengths, wanted, strength_of(facts, lengths) + BOTH_SIDES)
        runs_on = is_faster(fast, slow) & (facts.coverage >= FASTER_COVERAGE)
        runs_on &= facts.likeness > slow.facts.likeness
        doubt |= runs_on & (fast.strength >= STRONG)
        best = runs_on & same_rate(facts.mean, half) & (fast.strength > least)
        train, least = train.replaced(best, fast), np.where(best, fast.strength, least)
    doubled = least > SURE
    rival = np.select([doubled, doubt], [2 * half, half], found.rival)
    undecided = found.undecided | (doubt & ~doubled)
    return found._replace(train=train, rival=rival, undecided=undecided)


def _doubt_halves(windows: Windows, found: Found) -> Found:
    """Name twice the rate too, where a beat's two peaks are alike and evenly spaced."""
    train = found.train
    wanted = train.gives_rate & (train.facts.second_peak >= TALL_SECOND_PEAK)
    lengths = np.where(wanted & np.isnan(found.rival), train.facts.mean / 2, 0.0)
    halves, _ = windows.measure(lengths, by_likeness=True)
    doubt = same_rate(halves.mean, lengths) & (strength_of(halves, lengths) >= STRONG)
    doubt &= halves.unevenness < EVEN_HALVES
    doubt &= halves.amplitude >= TALL_HALVES * train.facts.amplitude
    return found._replace(rival=np.where(doubt, halves.mean, found.rival))
