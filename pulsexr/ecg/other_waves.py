"""Tell R waves from the P waves, T waves and flutter that can be as tall."""

import numpy as np

from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.kernels.ecg.traces import measure_oscillation

MAX_T_DELAY = 3.6  # QRS widths from R to the peak of T; ectopic beats come later
T_DELAY_AT_REST = 3.3  # QRS widths, in a cycle of 10; it grows as the root of the cycle
LARGE_ANIMAL_T = 1.35  # times as late, for its QRS width, is the T wave of a horse
MAX_PAIR_SHARE = 0.42  # of a cycle; in a fast regular rhythm it would be 0.5
PAIR_RUN = 15  # beats, of which a quarter must start a pair
SHARPER = 1.4  # times as sharp, for the second of a pair to be the R wave

# A large animal's T wave comes later than MAX_T_DELAY, where it looks like an early beat.
LATE_T_DELAY = (2.5, 6)  # QRS widths
LATE_T_SHARE = 0.1  # of the marks; fewer can be chance
MAX_LATE_T_SCATTER = 0.15  # share of the delay, between its quartiles
MIN_LATE_T_DIFFERENCE = 0.7  # from the shape of the beat before, as a share of its size
SMALL_LATE_T = 0.65  # share of that size; a smaller wave may have any shape
MAX_LATE_T_SIZE = 1.2  # share of that beat's; most ventricular beats are larger
MAX_WAVE_AFTER_T = 0.15  # the same; a ventricular beat has a larger T wave of its own
MAX_CYCLE_WITH_T = 1.5  # times the other cycles; with an early beat it is about twice

FAST_T_RANGE = (0.08, 0.3)  # s after R, in a person or a dog at over 120 a minute

P_SPIKE_DELAY = (0.03, 0.15)  # s from P to R in fish and other small cold animals
MAX_P_SPIKE_SHARE = 0.15  # of a cycle; a T wave comes later than this
MIN_SPIKE_RISE = 0.5  # share of the marked peak's size
MIN_SPIKE_FALL = 0.25  # the same, lost within half a QRS width

FLUTTER_REACH = 5  # QRS widths to each side, which hold about three waves
FLUTTER_OSCILLATION = 0.45  # runs of ectopic beats stay below this; a sine gives 1
FLUTTER_MAX_INTERVAL = 4.5  # QRS widths between marks, which skip some waves
FLUTTER_MAX_CONTRAST = 20  # flutter leaves no quiet time between its waves


def find_doubled_beats(
    time: np.ndarray, sharpness: np.ndarray, large: bool
) -> np.ndarray:
    """Tell which peaks are the T or P wave of a neighbour. Times are in QRS widths."""
    doubled = np.zeros(time.size, bool)
    if time.size < 5:
        return doubled
    delay = np.diff(time)
    cycle = delay + np.append(delay[1:], delay[-2])
    latest = np.minimum(MAX_T_DELAY, T_DELAY_AT_REST * np.sqrt(cycle / 10))
    latest *= LARGE_ANIMAL_T if large else 1
    paired = (delay < latest) & (delay < MAX_PAIR_SHARE * cycle)
    around = np.convolve(paired, np.ones(PAIR_RUN))[PAIR_RUN // 2 :][: paired.size]
    first = np.flatnonzero(paired & (around > min(PAIR_RUN, paired.size) / 4))
    if first.size:
        # A wave keeps its distance from R, but runs of early beats do not.
        first = first[abs(delay[first] / running_median(delay[first], 7) - 1) < 0.15]
        ratio = running_median(sharpness[first + 1] / sharpness[first], 7)
        doubled[first + (ratio < SHARPER)] = True
    return doubled


def marks_late_t_waves(x: np.ndarray, marks: np.ndarray, width: float) -> bool:
    """Tell whether many of the marks are T waves, as at human limits in a horse or an orca.

    Such a mark follows a beat at a fixed distance, and has another shape. Unlike an ectopic
    beat, it has no T wave of its own and no pause after it.
    """
    if marks.size < 8:
        return False
    delay = np.diff(marks) / width
    own, after = delay[:-1], delay[1:]
    paired = (LATE_T_DELAY[0] < own) & (own < np.minimum(LATE_T_DELAY[1], 0.92 * after))
    first = np.flatnonzero(paired)
    if first.size < max(LATE_T_SHARE * marks.size, 4):
        return False
    low, middle, high = np.percentile(own[first], (25, 50, 75))
    others = np.delete(delay, np.append(first, first + 1))
    cycle = np.median((own + after)[first])
    if high - low > MAX_LATE_T_SCATTER * middle or (
        others.size > first.size / 2 and cycle > MAX_CYCLE_WITH_T * np.median(others)
    ):
        return False
    beat, wave = (
        _median_wave(x, marks[first + k], -0.8 * width, 0.8 * width) for k in (0, 1)
    )
    following = _median_wave(x, marks[first + 1], 1.6 * width, 3.4 * width)
    other = np.linalg.norm(beat - wave) > MIN_LATE_T_DIFFERENCE * np.linalg.norm(beat)
    return bool(
        (other or np.ptp(wave) < SMALL_LATE_T * np.ptp(beat))
        and np.ptp(wave) < MAX_LATE_T_SIZE * np.ptp(beat)
        and np.ptp(following) < MAX_WAVE_AFTER_T * np.ptp(beat)
    )


def t_wave_width(x: np.ndarray, marks: np.ndarray, rate: float) -> float:
    """Give the seconds for which the T wave of a fast heart is over half its height."""
    end = min(FAST_T_RANGE[1] * rate, 0.65 * np.median(np.diff(marks)))
    if end < (start := FAST_T_RANGE[0] * rate) + 3:
        return 0
    wave = _median_wave(x, marks, start, end)
    wave = abs(wave - np.linspace(wave[0], wave[-1], wave.size))
    return np.count_nonzero(wave > wave.max() / 2) / rate


def _median_wave(
    x: np.ndarray, at: np.ndarray, start: float, stop: float
) -> np.ndarray:
    """Give the median of the signal from `start` to `stop` samples after the marks."""
    rows = x[np.clip(at[:, None] + np.arange(round(start), round(stop)), 0, x.size - 1)]
    return np.median(np.nan_to_num(rows - rows.mean(axis=1, keepdims=True)), axis=0)


def skip_p_spikes(
    x: np.ndarray, marks: np.ndarray, rate: float, width: float
) -> np.ndarray:
    """Where each beat shows two spikes, move the mark to the second. The first is P."""
    if marks.size < 3:
        return marks
    nearest, farthest = (round(delay * rate) for delay in P_SPIKE_DELAY)
    farthest = min(farthest, round(MAX_P_SPIKE_SHARE * np.median(np.diff(marks))))
    if farthest <= nearest:
        return marks
    fall = max(round(width / 2), 1)
    reach = farthest + fall
    rows = x[np.clip(marks[:, None] + np.arange(-reach, reach + 1), 0, x.size - 1)]
    rows -= np.median(rows, axis=1, keepdims=True)
    rows /= rows[:, [reach]] + 1e-300
    delay, follows = _find_spike(rows[:, reach:], nearest, fall)
    leads = _find_spike(rows[:, reach::-1], nearest, fall)[1]
    usual = running_median((follows | leads).astype(float), PAIR_RUN) > 0.5
    return np.minimum(marks + delay * (usual & follows & ~leads), x.size - 1)


def has_second_spike(beat: np.ndarray, rate: float) -> bool:
    """Tell whether a median beat, with its mark in the middle, has a P wave like a spike."""
    middle, nearest = beat.size // 2, round(P_SPIKE_DELAY[0] * rate)
    # A median has little noise, so a smaller spike can be believed.
    sides = np.array([beat[middle:], beat[middle::-1]]) / (0.4 * beat[middle] + 1e-300)
    return bool(_find_spike(sides, nearest, max(round(nearest / 3), 1))[1].any())


def _find_spike(
    rows: np.ndarray, nearest: int, fall: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give the highest place of each row after its start, and whether that is a spike."""
    place = nearest + rows[:, nearest:-fall].argmax(axis=1)
    each = np.arange(place.size)
    top = rows[each, place]
    rise = top - np.minimum.accumulate(rows, axis=1)[each, place]
    falls = top - rows[each, place + fall] > MIN_SPIKE_FALL
    return place, (np.minimum(top * 1.5, rise) > MIN_SPIKE_RISE) & falls


def find_flutter(
    x: np.ndarray, marks: np.ndarray, contrast: np.ndarray, width: float
) -> np.ndarray:
    """Tell which marks lie in ventricular flutter or fibrillation."""
    oscillation, possible = np.zeros(marks.size), contrast < FLUTTER_MAX_CONTRAST
    oscillation[possible] = measure_oscillation(
        x, marks[possible], round(FLUTTER_REACH * width), max(round(width / 4), 1)
    )
    if marks.size < 2 or oscillation.max() <= FLUTTER_OSCILLATION:
        return np.zeros(marks.size, bool)
    # Large atrial waves oscillate too, but the beats among them come at an ordinary rate.
    steps = np.diff(marks) / width
    fast = running_median(np.append(steps[0], steps), 5) < FLUTTER_MAX_INTERVAL
    return fast & (running_median(oscillation, 5) > FLUTTER_OSCILLATION)
