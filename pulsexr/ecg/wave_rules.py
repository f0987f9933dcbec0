"""The rules that place the waves, on one block of one lead.

`r` holds the samples of the beats, and `width` is the number of samples in a usual QRS
complex (0.1 s in people). Constants are in QRS widths unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np

from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.kernels.ecg.traces import apply_filter
from pulsexr.kernels.ecg.waves import (
    correlate_with_neighbours,
    find_largest_wave,
    find_qrs_bound,
)
from pulsexr.model.species import SMALL_ANIMAL_QRS

Marks = dict[str, np.ndarray]

# The standard deviation of the Gaussian that smooths each wave. Slower waves bear more.
QRS_SMOOTHING = 0.08
P_SMOOTHING = 0.09
T_SMOOTHING = 0.12
BASELINE_SMOOTHING = 0.04

SAME_KIND = 0.6  # correlation of two complexes of one kind
QRS_REACH = (-1.5, 1.8)  # from R, within which the complex starts and ends
P_REACH = 3  # before the complex, within which P starts
# From the onset to the peak of T, in a cycle of 10; it grows as the root.
LATEST_T = 5.2
# Small animals have a far longer T wave and PR interval for their QRS width than people do.
MAX_RODENT_CYCLE = 0.35  # s; in rodents T follows the complex at once
ANIMAL_EARLIEST_T = 0.1  # s, in all slower animals
ANIMAL_CYCLE = 6  # a T wave is measured as if a cycle were at most this many widths
ANIMAL_LATEST_T = 0.62  # share of a cycle; the next P wave can follow
ANIMAL_P_REACH = 4.5

MIN_SECOND_PHASE = 0.9  # size of a T wave's second phase, as a share of the first
# Share of the time to the latest T wave; so early a peak is seldom the last.
EARLY_T = 0.5
MIN_PHASE_AFTER_EARLY_T = 0.15  # so a smaller second phase is believed after it
LATEST_T_END = 1.2  # share of the same time; a wave that ends later is U or P
MAX_PHASE_DELAY = 0.8  # from the end of the first phase to the peak of the second
MIN_QT = 0.5  # share of the time to the latest T wave; less is part of the complex
MAX_QT_SCATTER = 0.45  # median change of QT from beat to beat, which is 45 ms in people

# The shape of a T wave, in the codes of ecgpuwave.
UPRIGHT, INVERTED, DOWN_THEN_UP, UP_THEN_DOWN = 0, 1, 4, 5


class Waves(NamedTuple):
    """One wave of each beat. Its places are samples, and all are NaN where there is none."""

    on: np.ndarray
    peak: np.ndarray
    off: np.ndarray
    size: np.ndarray


class Complexes(NamedTuple):
    """The QRS complexes of a block, and each one's correlation with its neighbours."""

    r: np.ndarray
    on: np.ndarray
    off: np.ndarray
    correlation: np.ndarray


def mark_by_extrema(
    x: np.ndarray, r: np.ndarray, width: float, absolute: bool
) -> Marks:
    """Take the highest or lowest sample in fixed ranges, as the heart functions do."""
    q = find_highest(-x, r - round(0.5 * width), r - 1)
    s = find_highest(-x, r + 1, r + round(width))
    y = abs(x) if absolute else x
    p = find_highest(y, r - round(2.5 * width), q - 1)
    return {"p": p, "q": q, "s": s, "t": find_highest(y, s + 1, q + round(4.2 * width))}


def find_highest(y: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Give the highest sample from each first to last; NaN where that range is empty."""
    first, last = np.maximum(first, 0), np.minimum(last, y.size - 1)
    found = np.full(first.size, np.nan)
    if (some := last >= first).any():
        start, end = first[some].astype(int)[:, None], last[some].astype(int)[:, None]
        places = np.minimum(start + np.arange((end - start).max() + 1), end)
        found[some] = start[:, 0] + y[places].argmax(axis=1)
    return found


def mark_by_slopes(x: np.ndarray, r: np.ndarray, width: float, rate: float) -> Marks:
    """Bound each QRS complex, then find the T and P waves in what is left."""
    scale = np.ptp(x) or 1
    y = (x - np.median(x)) / scale
    smooth = _smooth(y, QRS_SMOOTHING * width)
    near = round(0.9 * width)
    qrs = Complexes(
        r,
        *_bound_complexes(y, smooth, r, width),
        correlate_with_neighbours(smooth, r, r - near, r + near),
    )
    rest = _remove_complexes(y, qrs, width)
    marks = _mark_t_waves(rest, qrs, width, rate)
    marks["t_size"] *= scale
    t_end = np.where(np.isnan(marks["t_off"]), qrs.off + width, marks["t_off"])
    reach = (ANIMAL_P_REACH if width < SMALL_ANIMAL_QRS * rate else P_REACH) * width
    earliest = np.maximum(qrs.on - reach, np.append(0, t_end[:-1])).astype(int)
    marks |= _mark_p_waves(rest, abs(smooth[r] - smooth[qrs.on]), qrs, earliest, width)
    upright = y[r] > (y[qrs.on] + y[qrs.off]) / 2
    for name, ends in (("q", (qrs.on, r - 1)), ("s", (r + 1, qrs.off))):
        marks[name] = np.where(upright, find_highest(-y, *ends), find_highest(y, *ends))
    # A complex that the recording cuts off has no known bound.
    marks["qrs_on"] = np.where(qrs.on > 0, qrs.on, np.nan)
    marks["qrs_off"] = np.where(qrs.off < x.size - 1, qrs.off, np.nan)
    return marks


def _smooth(y: np.ndarray, sigma: float) -> np.ndarray:
    reach = int(4 * sigma) + 1
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return apply_filter(y.astype(np.float32), (taps / taps.sum()).astype(np.float32))


def _bound_complexes(
    y: np.ndarray, smooth: np.ndarray, r: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the onset and end of each complex: where its slope and curvature die away."""
    centre = round(3 * width)
    slope = np.gradient(smooth)
    offsets = np.arange(-centre, round(4 * width))
    around = np.clip(r[:, None] + offsets, 0, smooth.size - 1)
    few = slice(None, None, max(int(width / 12), 1))  # enough for a median
    steep = slope[around]
    steep -= np.median(steep[:, few], axis=1, keepdims=True)
    # With the curvature, activity does not fall to nothing at the tip of Q or S.
    curvature = np.gradient(slope)[around] * np.float32(QRS_SMOOTHING * width)
    activity = np.hypot(steep, curvature)
    noise = np.median(activity[:, few], axis=1).astype(float)
    # Nor must it on the flat top of a complex that the amplifier clipped.
    clipped = (y[around] == y[r, None]) & (abs(offsets) < QRS_REACH[1] * width)
    clipped[clipped.sum(axis=1) < max(0.2 * width, 4)] = False
    activity = np.where(clipped, activity.max(axis=1, keepdims=True), activity)
    on, off = (
        r + find_qrs_bound(activity, noise, centre + round(reach * width), width)
        for reach in QRS_REACH
    )
    halfway = (r[1:] + r[:-1]) // 2
    on = np.maximum(np.minimum(on, r - 1), np.append(0, halfway + 1))
    return on, np.minimum(np.maximum(off, r + 1), np.append(halfway, smooth.size - 1))


def _remove_complexes(y: np.ndarray, qrs: Complexes, width: float) -> np.ndarray:
    """Draw a line over each complex, and take out the baseline through their onsets."""
    level = _smooth(y, BASELINE_SMOOTHING * width)
    everywhere, ends = np.arange(y.size), np.column_stack([qrs.on, qrs.off]).ravel()
    inside = np.zeros(y.size + 1, np.int8)
    inside[qrs.on] += 1
    inside[qrs.off + 1] -= 1
    over = np.flatnonzero(inside.cumsum()[:-1])
    y = y.copy()
    y[over] = np.interp(over, ends, level[ends])
    return y - np.interp(everywhere, qrs.on, level[qrs.on])


def _agree(qrs: Complexes, values: np.ndarray) -> np.ndarray:
    """Give ordinary beats the running median of their values, so that marks do not hop."""
    alike = (qrs.correlation > SAME_KIND).sum(axis=1)
    ordinary = alike > 0.7 * np.isfinite(qrs.correlation).sum(axis=1)
    values = values.copy()
    values[ordinary] = running_median(values[ordinary], 61)
    return values


def _find_waves(
    y: np.ndarray,
    qrs: Complexes,
    ranges: tuple[np.ndarray, np.ndarray, np.ndarray],
    reach: int,
) -> tuple[Waves, np.ndarray]:
    """Find the largest wave in each beat's range, and tell whether it points up."""
    up, down = (Waves(*find_largest_wave(y, *ranges, reach, sign)) for sign in (1, -1))
    lead = _agree(qrs, np.nan_to_num(up.size) - np.nan_to_num(down.size))
    upward = np.isnan(down.peak) | ((lead > 0) & np.isfinite(up.peak))
    return Waves(*np.where(upward, up, down)), upward


def _mark_t_waves(rest: np.ndarray, qrs: Complexes, width: float, rate: float) -> Marks:
    """Find each T wave and its shape, and tell whether its end gives a QT to be trusted."""
    steps = np.diff(qrs.r).astype(float) if qrs.r.size > 1 else np.array([10 * width])
    cycle = running_median(steps, 9)
    cycle = np.append(cycle, cycle[-1])[: qrs.r.size]
    following = np.append(qrs.on[1:], qrs.on[-1] + cycle[-1])
    earliest, latest, width = _expect_t_waves(cycle, width, rate)
    before_p = following - np.minimum(1.8 * width, 0.2 * (following - qrs.on))
    stop = np.minimum(qrs.on + latest, before_p)
    limit = np.minimum(np.maximum(following - 0.4 * width, stop), rest.size - 1)
    stop, limit = np.minimum(stop, limit).astype(int), limit.astype(int)
    start = np.maximum(qrs.off, qrs.on + earliest).astype(int)
    y, reach = _smooth(rest, T_SMOOTHING * width), round(1.4 * width)
    first, upward = _find_waves(y, qrs, (start, stop, limit), reach)
    second, share = _find_second_phase(y, first, upward, (stop, limit), width)
    early = _agree(qrs, np.nan_to_num((first.peak - qrs.on) / latest, nan=1)) < EARLY_T
    needed = np.where(early, MIN_PHASE_AFTER_EARLY_T, MIN_SECOND_PHASE)
    share[~(second.off < qrs.on + LATEST_T_END * latest)] = 0
    two = (share > 0) & (_agree(qrs, share) > needed)
    end = np.where(two, second.off, first.off)
    shape = np.where(
        upward,
        np.where(two, UP_THEN_DOWN, UPRIGHT),
        np.where(two, DOWN_THEN_UP, INVERTED),
    )
    seen = (qrs.on + 0.7 * latest < y.size) & np.isfinite(first.peak)
    qt = np.where(seen, end - qrs.on, np.nan)
    marks = {"t_on": first.on, "t": first.peak, "t_off": end, "t_shape": shape}
    marks["t_size"] = first.size
    trusted = _is_steady(qt, width) & (qt > MIN_QT * latest)
    marks["qt"] = np.where(trusted, qt, np.nan)
    return {name: np.where(seen, values, np.nan) for name, values in marks.items()}


def _expect_t_waves(
    cycle: np.ndarray, width: float, rate: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Give the earliest and latest peak of T after the QRS onset, and the scale of T."""
    small = width < SMALL_ANIMAL_QRS * rate
    scale = max(width, np.median(cycle) / ANIMAL_CYCLE) if small else width
    # The QT interval grows about as the root of the RR interval.
    latest = LATEST_T * np.sqrt(np.minimum(cycle, 20 * scale) * scale / 10)
    if not small:
        return np.zeros(cycle.size), latest, scale
    before_p = np.maximum(ANIMAL_LATEST_T * cycle, cycle - ANIMAL_P_REACH * width)
    earliest = np.where(cycle > MAX_RODENT_CYCLE * rate, ANIMAL_EARLIEST_T * rate, 0)
    return earliest, np.minimum(1.1 * latest, before_p), scale


def _find_second_phase(
    y: np.ndarray,
    first: Waves,
    upward: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    width: float,
) -> tuple[Waves, np.ndarray]:
    """Find a wave of the other sign right after each T wave, and give its share of the size."""
    start = np.where(np.isnan(first.peak), ends[0], first.peak).astype(int)
    up, down = (
        find_largest_wave(y, start, *ends, round(1.4 * width), sign) for sign in (1, -1)
    )
    second = Waves(*np.where(upward, down, up))
    near = second.peak - first.off < MAX_PHASE_DELAY * width
    # The dip between T and the next wave is no phase, since it stays near the baseline.
    peaks = (np.nan_to_num(wave.peak).astype(int) for wave in (first, second))
    height, depth = (y[peak] * np.where(upward, 1, -1) for peak in peaks)
    share = np.minimum(second.size / first.size, -depth / (abs(height) + 1e-30))
    return second, np.where(near, share, 0)


def _is_steady(qt: np.ndarray, width: float) -> np.ndarray:
    """Tell where QT is about the same from beat to beat, as a true QT is."""
    known, steady = np.isfinite(qt), np.ones(qt.size, bool)
    if known.sum() > 3:
        values = qt[known]
        # Comparing with the beat before last spares bigeminy.
        changes = (abs(values - np.roll(values, lag)) for lag in (1, 2))
        usual = np.minimum(*(running_median(change, 15) for change in changes))
        calm = usual < MAX_QT_SCATTER * width
        # A few calm beats among many restless ones may all have the same mistake.
        steady[known] = calm & (running_median(calm.astype(float), 61) > 0.5)
    return steady


def _mark_p_waves(
    rest: np.ndarray,
    r_size: np.ndarray,
    qrs: Complexes,
    earliest: np.ndarray,
    width: float,
) -> Marks:
    """Find the P waves. One is believed if the beats like it have the same before them."""
    y = _smooth(rest, P_SMOOTHING * width)
    waves, _ = _find_waves(
        y, qrs, (earliest, qrs.on, qrs.on), max(round(0.7 * width), 2)
    )
    peak, near = np.nan_to_num(waves.peak).astype(int), round(0.9 * width)
    alike = qrs.correlation > SAME_KIND
    same = correlate_with_neighbours(
        y, qrs.r, np.maximum(peak - near, earliest), np.minimum(peak + near, qrs.on)
    )
    own = np.nan_to_num(row_medians(np.where(alike, same, np.nan)))
    reach = alike.shape[1] // 2
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(own, reach), alike.shape[1]
    )
    alike[:, reach] = True
    repeats = (own > 0.2) & (row_medians(np.where(alike, around, np.nan)) > 0.55)
    share = waves.size / (r_size + 1e-30)
    real = repeats & (share > 0.005) if qrs.r.size > 2 else share > 0.04
    return dict(
        zip(("p_on", "p", "p_off"), np.where(real, waves[:3], np.nan), strict=True)
    )


def row_medians(rows: np.ndarray) -> np.ndarray:
    """Give each row's median, leaving out NaN. A row of only NaN gives NaN with no warning."""
    ranked, count = np.sort(rows, axis=1), np.isfinite(rows).sum(axis=1, keepdims=True)
    return np.take_along_axis(
        ranked, np.hstack([(count - 1) // 2, count // 2]), 1
    ).mean(axis=1)
