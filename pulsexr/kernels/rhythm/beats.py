"""Follow the beats of a known period through a window."""

import numpy as np

from pulsexr.kernels.compiler import helper, inlined_helper, truncate
from pulsexr.kernels.rhythm.filters import (
    LANES,
    WIDE,
    copy_padded,
    correlate,
    dot,
    fill,
    find_peaks,
    interpolate_peak,
    interpolate_peaks,
    moving_mean,
)
from pulsexr.kernels.vectors import (
    as_bits,
    first_lanes,
    full,
    highest_of,
    load,
    lowest_bit,
    store,
)

SAMPLES_PER_BEAT = 10  # at least, and under twice as many, when beats are compared
APART = 0.6  # of a beat's length between matches; over a half, so each beat has one
LONGEST_TEMPLATE = 32  # samples; a beat has at most 20 when beats are compared


@helper
def find_seed_beat(x: np.ndarray, size: int, length: int, spare: np.ndarray) -> int:
    """Find the largest swing of the beat that is most like the one after it."""
    products, means, pairs = spare[0], spare[1], size - length
    if pairs < 1:
        return 0
    for i in range(0, pairs, LANES):
        store(products, i, load(x, i, LANES) * load(x, i + length, LANES))
    moving_mean(products, pairs, length, 0, means, spare[2:])
    best, start = means[0], 0
    for i in range(0, pairs, LANES):
        some = first_lanes(load(means, i, LANES), pairs - i, -np.inf)
        if as_bits(some > best):
            best = highest_of(some)
            start = i + lowest_bit(as_bits(best <= some))
    centre = start
    for i in range(start, min(start + length, pairs)):
        if abs(x[i] + x[i + length]) > abs(x[centre] + x[centre + length]):
            centre = i
    return centre


@helper
def average_beat(
    padded: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    length: int,
    template: np.ndarray,
) -> None:
    """Add up the signal around each place. Places of negative weight are left out."""
    total = full(0, np.float32, LONGEST_TEMPLATE)
    for k in range(places.size):
        beat = load(padded, truncate(places[k] + 0.5), LONGEST_TEMPLATE)
        total += max(weights[k], 0.0) * beat
    store(template, 0, first_lanes(total, length, 0))


@helper
def pad_for_template(
    x: np.ndarray,
    size: int,
    length: int,
    padded: np.ndarray,
    energy: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Pad x with zeros for a template of that length, and give the energy under it."""
    squares = spare[0]
    copy_padded(x, 0, size, length // 2, 0.0, padded)
    for i in range(0, size + length, LANES):
        store(squares, i, length * load(padded, i, LANES) * load(padded, i, LANES))
    moving_mean(squares, size + length, length, 0, energy, spare[1:])


@helper
def correlate_with_template(
    padded: np.ndarray,
    energy: np.ndarray,
    size: int,
    template: np.ndarray,
    length: int,
    out: np.ndarray,
) -> None:
    """Correlate the template with the signal around each sample, where they overlap."""
    fill(out, 0, size, dot(template, 0, template, 0, length))  # the template's energy
    before = after = 0.0
    for j in range(length // 2):
        before += template[j] * template[j]
        out[length // 2 - 1 - j] -= before
    for j in range((length - 1) // 2):
        after += template[length - 1 - j] * template[length - 1 - j]
        out[size - (length - 1) // 2 + j] -= after
    for i in range(0, size, WIDE):
        both = abs(load(out, i, WIDE)) * load(energy, i, WIDE) + 1e-6
        store(out, i, correlate(padded, i, template, length) / np.sqrt(both))


@inlined_helper
def match_beats(
    x: np.ndarray,
    size: int,
    period: float,
    places: np.ndarray,
    likeness: np.ndarray,
    template: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Find each beat's place, its likeness to the average beat, and that average.

    Give the number of beats.
    """
    length, count = truncate(period + 0.5), 2
    places[0] = find_seed_beat(x, size, length, spare)
    places[1] = places[0] + period
    likeness[0] = likeness[1] = 1.0
    padded, energy, fit, rest = spare[0], spare[1], spare[2], spare[3:]
    pad_for_template(x, size, length, padded, energy, rest)
    for _ in range(2):
        average_beat(padded, places[:count], likeness, length, template)
        correlate_with_template(padded, energy, size, template, length, fit)
        count = find_peaks(fit, size, truncate(APART * period), places, rest)
        interpolate_peaks(fit, places, count, likeness, rest)
    return count


@helper
def template_height(template: np.ndarray, size: int) -> float:
    """Give a template's range from bottom to top, once its sum of squares is 1."""
    low = high = template[0]
    for j in range(size):
        low, high = min(low, template[j]), max(high, template[j])
    return (high - low) / np.sqrt(dot(template, 0, template, 0, size))


@helper
def describe_template_peaks(template: np.ndarray, size: int) -> tuple[float, float]:
    """Give the place of a beat's top from its middle, and the height of a second peak."""
    top = 0
    for j in range(size):
        top = j if template[j] > template[top] else top
    for j in range(size):  # one turn more, so that a walk from the top need not wrap
        template[size + j] = template[j]
    lowest, second = template[top], 0.0
    for j in range(top + 1, top + size):
        value = behind = template[j]
        lowest = value if value < lowest else lowest
        for k in range(j + 1, top + size):
            behind = template[k] if template[k] < behind else behind
        second = max(
            second, np.float64(value - (lowest if lowest > behind else behind))
        )
    place = interpolate_peak(template, size, top)[0] - size // 2
    return place, second / (template[top] - lowest)
