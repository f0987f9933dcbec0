"""Follow the beats of a known period through a window."""

import numpy as np

from pulsexr.kernels.ampd import is_peak
from pulsexr.kernels.compiler import helper
from pulsexr.kernels.rhythm.filters import dot, moving_mean, summit

_POINTS = 8  # at which beats are compared
_APART = 6  # beats over which a pattern must last


@helper
def _seed(x: np.ndarray, length: int) -> int:
    """Find the largest swing of the beat that is most like the one after it."""
    later = x[length:]
    products = np.empty(later.size, np.float32)
    for i in range(later.size):
        products[i] = x[i] * later[i]
    products = moving_mean(products, length, 0)
    best, start = products[0], 0
    for i in range(products.size):
        if products[i] > best:
            best, start = products[i], i
    centre = start
    for i in range(start, min(start + length, x.size - length)):
        if abs(x[i] + x[i + length]) > abs(x[centre] + x[centre + length]):
            centre = i
    return centre


@helper
def _average(
    x: np.ndarray, places: np.ndarray, weights: np.ndarray, length: int
) -> np.ndarray:
    template = np.zeros(length, np.float32)
    for k in range(places.size):
        start = int(places[k] + 0.5) - length // 2
        for j in range(max(-start, 0), min(length, x.size - start)):
            template[j] += max(weights[k], 0.0) * x[start + j]
    return template


@helper
def _surroundings(x: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Pad x with zeros for a template of that length, and give the energy under it."""
    padded = np.zeros(x.size + length, np.float32)
    squares = np.zeros(x.size + length, np.float32)
    half = np.uint64(length // 2)
    for i in range(np.uint64(x.size)):
        padded[half + i], squares[half + i] = x[i], length * x[i] * x[i]
    return padded, moving_mean(squares, length, 0)[: x.size]


@helper
def _likeness(
    padded: np.ndarray, energy: np.ndarray, template: np.ndarray
) -> np.ndarray:
    """Correlate the template with the signal around each sample, where they overlap."""
    size, length = energy.size, template.size
    out = np.zeros(size, np.float32)
    for j in range(np.uint64(length)):
        weight = template[j]
        for i in range(np.uint64(size)):
            out[i] += weight * padded[i + j]
    own = np.full(size, np.float32(dot(template, template, 0)))
    before = after = 0.0
    for j in range(length // 2):
        before += template[j] ** 2
        own[length // 2 - 1 - j] -= before
    for j in range((length - 1) // 2):
        after += template[length - 1 - j] ** 2
        own[size - (length - 1) // 2 + j] -= after
    for i in range(size):
        out[i] /= np.sqrt(abs(own[i]) * energy[i] + np.float32(1e-6))
    return out


@helper
def _matches(likeness: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Keep the peaks of likeness by AMPD's rule, at a scale of over half a period."""
    scale = int(0.6 * period)
    places, heights = np.empty(likeness.size), np.empty(likeness.size)
    count = 0
    for i in range(1, likeness.size - 1):
        if likeness[i - 1] < likeness[i] > likeness[i + 1] and is_peak(
            likeness, i, scale
        ):
            places[count], heights[count] = summit(likeness, i)
            count += 1
    return places[:count], heights[:count]


@helper
def track(x: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each beat's place, its likeness to the average beat, and that average."""
    length = int(period + 0.5)
    places, likeness = np.empty(2), np.ones(2)
    places[0] = _seed(x, length)
    places[1] = places[0] + period
    padded, energy = _surroundings(x, length)
    for _ in range(2):
        template = _average(x, places, likeness, length)
        places, likeness = _matches(_likeness(padded, energy, template), period)
    return places, likeness, template


@helper
def _differences(x: np.ndarray, places: np.ndarray, period: float) -> np.ndarray:
    """Give the power of the difference between beats 1, 2, ... apart, over their own."""
    beats = np.empty((places.size - 2, _POINTS))
    power = 0.0
    for k in range(len(beats)):
        # A smoothed clock, so that alternating intervals show as a difference too.
        centre = (places[k] + 2 * places[k + 1] + places[k + 2]) / 4
        for j in range(_POINTS):
            at = min(max(centre + (j / _POINTS - 0.5) * period, 0.0), x.size - 1.001)
            i = int(at)
            beats[k, j] = x[i] + (x[i + 1] - x[i]) * (at - i)
            power += beats[k, j] ** 2 / len(beats)
    differences = np.zeros(min(_APART, len(beats) - 2) + 1)
    for apart in range(1, differences.size):
        total = 0.0
        for k in range(len(beats) - apart):
            for j in range(_POINTS):
                total += (beats[k, j] - beats[k + apart, j]) ** 2
        differences[apart] = total / (len(beats) - apart) / power / 2
    return differences


@helper
def grouping(
    x: np.ndarray, places: np.ndarray, period: float, allowance: float
) -> tuple[int, float]:
    """Tell how clearly the waves at `places` come in twos or threes, each a single beat.

    Waves at the same place in their groups are then more alike than neighbours are,
    and stay so over several groups, which the ups and downs of noise do not. So much of
    the contrast as `allowance` says is ignored.
    """
    size, clearest = 1, 0.0
    if places.size < 7:
        return size, clearest
    differences = _differences(x, places, period)
    for parts in (2, 3):
        same = other = 0.0
        count = differences.size - 1
        for apart in range(1, count + 1):
            if apart % parts:
                other += differences[apart] / (count - count // parts)
            else:
                same += differences[apart] / (count // parts)
        # Large as well as significant: real hearts alternate a little in strength.
        contrast = max(other - same - allowance, 0.0)
        clarity = contrast * (contrast / same * np.sqrt(places.size))
        if count >= parts and clarity > clearest:
            size, clearest = parts, clarity
    return size, clearest


@helper
def crest(template: np.ndarray) -> tuple[float, float]:
    """Give the place of a beat's top from its middle, and the height of a second peak."""
    size = template.size
    top = 0
    for j in range(size):
        top = j if template[j] > template[top] else top
    lowest, second = template[top], 0.0
    for j in range(1, size):
        value = template[(top + j) % size]
        lowest = min(lowest, value)
        behind = value
        for k in range(j + 1, size):
            behind = min(behind, template[(top + k) % size])
        second = max(second, value - max(lowest, behind))
    return summit(template, top)[0] - size // 2, second / (template[top] - lowest)
