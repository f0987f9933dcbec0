"""Find beats by their likeness: events of one shape and size, however they are spaced.

As in spike sorting, the template comes from the events themselves. Those near the window
weigh most, so the template follows a beat whose shape changes slowly.
"""

from typing import Any

import numpy as np

from pulsexr.kernels.compiler import helper, hot_helper, inlined_helper, truncate
from pulsexr.kernels.rhythm.beats import (
    APART,
    SAMPLES_PER_BEAT,
    average_beat,
    correlate_with_template,
    describe_template_peaks,
    pad_for_template,
    template_height,
)
from pulsexr.kernels.rhythm.facts import AT
from pulsexr.kernels.rhythm.filters import (
    LANES,
    dot,
    find_peaks,
    interpolate_peaks,
    moving_mean,
    pick,
    remove_drift,
    resample_to_period,
    rough_median,
    weighted_mean,
    weighted_median,
)
from pulsexr.kernels.rhythm.spacing import describe_intervals
from pulsexr.kernels.rhythm.stretch import standardise
from pulsexr.kernels.vectors import (
    as_bits,
    first_lanes,
    load,
    lowest_bit,
    store,
    sum_of,
)

# Distances are in lengths of a beat, and sizes are shares of the typical beat's.
NEAR = 12.0  # from the centre, beyond which a beat soon ceases to shape the template
COMPARED = 20  # beats nearest to the centre that are judged, or all in the window
MIN_LIKENESS = 0.55  # correlation with the template
CLOSE_LIKENESS = 0.7  # which noise often reaches
MIN_SIZE = (0.2, 0.55)  # of a beat in a clean signal, and in a noisy one
ABOVE_NOISE = 1.5  # times the size of what a typical beat leaves unexplained
LARGE = 0.6  # size from which an event that is no beat speaks against the beats
HIDING = 0.45  # size from which the signal between two beats could be hiding a third
MAX_DISTURBED = 1.6  # times the usual interval, across such signal
MAX_INTERVAL = 6.0  # times the usual interval; a longer one is a pause


@hot_helper
def nearness(places: Any, near: tuple[float, float]) -> Any:
    """Give weights that are about 1 within reach of a centre, and soon 0 beyond it."""
    centre, reach = near
    distance = (places - centre) * (1 / reach)
    squared = distance * distance
    return 1 / (1 + squared * squared)


@inlined_helper
def seed_template(
    wave: np.ndarray,
    size: int,
    length: int,
    near: tuple[float, float],
    lists: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Average the peaks or the troughs, whichever are more alike.

    `spare` starts with the template, the padded wave and its energy.
    """
    places, weights, heights, energies = lists[0], lists[1], lists[2], lists[3]
    template, padded, energy = spare[0], spare[1], spare[2]
    turned, trial, rest = spare[3], spare[4], spare[5:]
    best = -1.0
    for sign in (1.0, -1.0):
        for i in range(0, size, LANES):
            store(turned, i, sign * load(wave, i, LANES))
        count = find_peaks(turned, size, truncate(APART * length), places, rest)
        pick(turned, places, count, heights)
        pick(energy, places, count, energies)
        total = 1e-12
        for k in range(0, count, LANES):
            # By the root of its height, so that neither noise nor one jolt decides.
            weight = np.sqrt(max(load(heights, k, LANES), 0))
            weight = weight * nearness(load(places, k, LANES), near)
            store(weights, k, weight / np.sqrt(load(energies, k, LANES) + 1e-12))
            total += sum_of(first_lanes(weight, count - k, 0))
        average_beat(padded, places[:count], weights, length, trial)
        agreement = dot(trial, 0, trial, 0, length) / (total * total)
        if agreement > best:
            best = agreement
            for i in range(0, 2 * LANES, LANES):
                store(template, i, load(trial, i, LANES))


@inlined_helper
def match_events(
    wave: np.ndarray,
    size: int,
    length: int,
    near: tuple[float, float],
    lists: np.ndarray,
    spare: np.ndarray,
) -> tuple[int, float]:
    """Find the events that have the shape and size of the typical one.

    Their places, likenesses and sizes go into the first three `lists`, and the template
    into the first row of `spare`. Give their number, and the typical size.
    """
    places, likeness, sizes = lists[0], lists[1], lists[2]
    weights, scaled = lists[3], lists[4]
    template, padded, energy = spare[0], spare[1], spare[2]
    fit, rest = spare[3], spare[4:]
    pad_for_template(wave, size, length, padded, energy, rest)
    seed_template(wave, size, length, near, lists, spare)
    count = 0
    for again in range(2):
        if again:
            average_beat(padded, places[:count], scaled, length, template)
        correlate_with_template(padded, energy, size, template, length, fit)
        count = find_peaks(fit, size, truncate(APART * length), places, rest)
        pick(energy, places, count, sizes)
        interpolate_peaks(fit, places, count, likeness, rest)
        for k in range(0, count, LANES):
            norm = np.sqrt(load(sizes, k, LANES) + 1e-12)
            alike = min(max(load(likeness, k, LANES), 0), 1)
            weight = (alike * alike) * (alike * alike) * np.sqrt(alike * norm)
            weight = weight * nearness(load(places, k, LANES), near)
            store(likeness, k, alike)
            store(sizes, k, alike * norm)
            store(weights, k, weight)
            store(scaled, k, weight / norm)
    typical = weighted_median(sizes, weights, count)
    r = weighted_mean(likeness, weights, count)
    noise = ABOVE_NOISE * np.sqrt(max(1 / (r * r) - 1, 0.0))
    least, kept = min(noise, MIN_SIZE[1]), 0
    for k in range(count):
        places[kept], likeness[kept], sizes[kept] = places[k], likeness[k], sizes[k]
        # The closer the likeness, the less likely is noise, and the smaller a beat may be.
        doubt = min((1 - likeness[k]) / (1 - CLOSE_LIKENESS), 1.0)
        large = sizes[k] >= typical * max(doubt * least, MIN_SIZE[0])
        kept += large and likeness[k] >= MIN_LIKENESS
    return kept, typical


@helper
def nearest_beats(places: np.ndarray, centre: float, half: float) -> tuple[int, int]:
    """Give the first and the stop of the COMPARED nearest beats, or of all in the window."""
    first, stop = 0, places.size
    while stop - first > COMPARED:
        before, after = centre - places[first], places[stop - 1] - centre
        if max(before, after) <= half:
            break
        first, stop = first + (before > after), stop - (before <= after)
    return first, stop


@helper
def power_between(
    wave: np.ndarray,
    size: int,
    length: int,
    places: np.ndarray,
    power: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Give the mean square over a beat's length, once the beats are cut out."""
    squares = spare[0]
    for i in range(0, size, LANES):
        store(squares, i, load(wave, i, LANES) * load(wave, i, LANES))
    for k in range(places.size):
        start = truncate(places[k] + 0.5) - length // 2
        for i in range(max(start, 0), start + length, LANES):
            some = load(squares, i, LANES)
            store(squares, i, some - first_lanes(some, start + length - i, 0))
    moving_mean(squares, size, length, length // 2, power, spare[1:])


@helper
def count_events(
    power: np.ndarray, start: float, stop: float, least: float, length: int
) -> int:
    """Count the stretches of one length in which the power rises above a limit."""
    count, i, end = 0, max(truncate(start), 0), truncate(np.ceil(stop))
    while i < end:
        above = as_bits(first_lanes(load(power, i, LANES), end - i, -np.inf) > least)
        count += above != 0
        i += lowest_bit(above) + length + 1 if above else LANES
    return count


@helper
def unevenness(places: np.ndarray, length: float) -> float:
    """Give how much neighbouring intervals differ, over their sum (Holt and others 1996).

    Two events that are very close count as one, which evens any spacing. So only the time
    beyond half a length counts.
    """
    total, before = 0.0, 0.0
    for k in range(1, places.size):
        free = max(places[k] - places[k - 1] - length / 2, length / 10)
        total += abs(free - before) / (free + before) if k > 1 else 0.0
        before = free
    return total / (places.size - 2)


@helper
def alternation(sizes: np.ndarray) -> float:
    """Give how much more neighbours differ in size than every second beat does."""
    total = 0.0
    for k in range(2, sizes.size):
        a, b, c = sizes[k - 2], sizes[k - 1], sizes[k]
        total += 2 * (abs(c - b) / (c + b) - abs(c - a) / (c + a))
    return total / (sizes.size - 2)


@helper
def sharpness(y: np.ndarray, place: float, length: float) -> float:
    """Give the sharpest bend of the signal within a beat, over the beat's height."""
    first = max(truncate(place - length / 2), 1)
    beat = y[first - 1 : max(truncate(place + length / 2) + 2, 0)]
    bend, low, high = 0.0, np.inf, -np.inf
    for i in range(beat.size - 2):
        value = np.float64(beat[i + 1])
        second = abs(beat[i] - 2 * value + beat[i + 2])
        if second < np.inf:
            bend = second if second > bend else bend
            low = value if value < low else low
            high = value if value > high else high
    return bend / (high - low) if high > low else 0.0


@helper
def trusted_intervals(
    places: np.ndarray,
    usual: float,
    power: np.ndarray,
    hiding: float,
    intervals: np.ndarray,
) -> None:
    """Give the interval up to each beat; NaN for a pause, or if a beat may be hidden."""
    for k in range(places.size):
        before = places[max(k - 1, 0)]
        interval = places[k] - before
        trusted = 0 < interval < MAX_INTERVAL * usual
        if trusted and interval > MAX_DISTURBED * usual:
            start, stop = before + 0.8 * usual, places[k] - 0.8 * usual
            trusted = count_events(power, start, stop, hiding, LANES) == 0
        intervals[k] = interval if trusted else np.nan


@inlined_helper
def measure_by_likeness(
    y: np.ndarray,
    centre: float,
    half: float,
    duration: float,
    brief: bool,
    facts: np.ndarray,
    lists: np.ndarray,
    spare: np.ndarray,
) -> int:
    """Fill in the facts of the window within y, for beats that last so many samples.

    Give the number of beats. Their tops, intervals and amplitudes are left in the first
    three `lists`. A `brief` look gives no beats, and no fact but their likeness.
    """
    view, wave, template, between = spare[0], spare[1], spare[2], spare[3]
    intervals, some, rest = lists[1], lists[4], spare[4:]

    # 1. Find the events that are alike.
    sd, gappy = standardise(y, view)
    size, step = resample_to_period(view, y.size, duration, SAMPLES_PER_BEAT, rest)
    length = truncate(duration / step + 0.5)
    remove_drift(view, size, length, wave, rest)
    near = centre / step, max(half, NEAR * duration) / step
    count, typical = match_events(wave, size, length, near, lists, spare[2:])
    places, likeness, sizes = lists[0][:count], lists[1], lists[2]
    first, stop = nearest_beats(places, centre / step, half / step)
    compared = stop - first
    if compared < 3:
        return 0

    # 2. Weigh the evidence that those around the window are beats.
    total = left = 0.0
    for k in range(first, stop):
        total += likeness[k]
        left += sizes[k] ** 2 * (1 / likeness[k] ** 2 - 1)
    facts[AT.likeness] = total / compared
    if brief:
        return 0
    facts[AT.noise] = sd * np.sqrt(left / compared / length)
    facts[AT.compared] = compared
    facts[AT.unevenness] = unevenness(places[first:stop], length)
    facts[AT.alternation] = alternation(sizes[first:stop])
    power_between(wave, size, length, places, between, rest)
    power = typical**2 / length
    low = min(places[first], (centre - half) / step)
    high = min(max(places[stop - 1], (centre + half) / step), size)
    others = count_events(between, low, high, LARGE**2 * power, length)
    facts[AT.purity] = compared / (compared + others)
    middle = (first + stop) // 2
    for k in range(middle - 1, middle + 2):
        facts[AT.sharpness] += sharpness(y, places[k] * step, duration) / 3

    # 3. Take the intervals and the amplitudes in the window.
    for k in range(1, compared):
        intervals[k - 1] = places[first + k] - places[first + k - 1]
    usual = rough_median(intervals, compared - 1, some)
    trusted_intervals(places, usual, between, HIDING**2 * power, intervals)
    height = sd * template_height(template, length)
    for k in range(count):
        places[k], intervals[k] = places[k] * step - centre, intervals[k] * step
        sizes[k] *= height
    top, facts[AT.second_peak] = describe_template_peaks(template, length)
    stretch, beat = (y, centre, half, gappy), (usual * step, duration, power)
    describe_intervals(stretch, beat, places, lists, wave, size, facts)
    for k in range(count):
        places[k] += centre + top * step
    return count
