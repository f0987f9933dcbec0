"""The default beat detector, on one block of one lead.

Times are in QRS widths (0.1 s in people), so that one set of rules serves every species.
"""

import functools
from typing import NamedTuple

import numpy as np

from pulsexr.ecg.gaps import bridged, touches
from pulsexr.ecg.heart import Heart
from pulsexr.kernels.ecg.candidates import best_chain, humps, running_median, tallest
from pulsexr.kernels.ecg.traces import extremes, filtered, likeness, thinned

_BAND = (0.8, 2.8)  # cycles in a QRS width
_SAMPLES = 12  # in a QRS width, that the band needs at least
_FLAT = 5  # a constant start or end this long is a lead that was off

# A candidate gains by exceeding all of these.
_OF_BEATS = 0.22  # share of the beats around it
_OF_BEFORE, _T_REACH = 0.42, 4.2  # share of what it could be the T wave of
_OF_AFTER, _P_REACH = 0.55, 3  # share of what it could be the P wave of
_OVER_T = 2  # or, once beats are known, times their usual T wave; up to half of them
_OF_NOISE = 4  # times the valleys around it
_AT_MOST = 0.7  # but no bar is higher than this share of the beats
_ALIKE, _FOR_SHAPE = 0.7, 1.2  # correlation above which it gains, and how much
_EARLY, _LATE = 0.6, 0.3  # cost of an unusual interval

# Over so many beats, the median contrast and likeness that noise does not reach.
_PAST_NOISE = {9: (3.8, 0.82), 31: (3.1, 0.72)}
_HUM = 1.3  # contrast of a steady tone, whose cycles are all alike
_FAINT, _MEMORY = 0.25, 200  # a beat this small, this near to larger ones, needs proof


class Found(NamedTuple):
    """Beats, how clear each is from 0 to 1, and the runs that hold no signal."""

    samples: np.ndarray
    clarity: np.ndarray
    dead: np.ndarray


def detect(x: np.ndarray, rate: float, heart: Heart) -> Found:
    """Find the beats."""
    width = heart.width(rate)
    x, dead = bridged(x, rate / heart.min_hz, _FLAT * width)
    step = max(int(width / _SAMPLES), 1)
    nothing = Found(np.empty(0, np.int64), np.empty(0), dead)
    if x.size < 3 * width:
        return nothing
    thin, unit = thinned(x, step), width / step
    thin /= max(thin.max(), -thin.min()) or 1  # or squares of volts would underflow
    passing, smoothing = _filters(unit)
    band = filtered(thin, passing)
    power = filtered(band * band, smoothing)
    tops, swings, valleys = humps(power, band, round(unit))
    if not tops.size:
        return nothing
    time, height = tops / unit, np.sqrt(power[tops], dtype=float)
    floor = _mean_around(np.sqrt(valleys))
    reach = round(2 * unit)
    band = np.concatenate([edge := np.zeros(reach, np.float32), band, edge])

    level = _usual_height(time, height, 0.36 / heart.min_hz / heart.qrs_width)
    shortest = 1 / heart.max_hz / heart.qrs_width
    before, as_p = (
        tallest(time, height, _T_REACH, 0),
        _OF_AFTER * tallest(time, height, 0, _P_REACH),
    )
    near = np.maximum(_OF_BEFORE * before, as_p)
    rival = np.maximum(tallest(time, height, shortest, shortest), 1.2 * near)
    sure = height > np.maximum(0.35 * level, rival)
    if not sure.any():
        return nothing
    level = _lower_side(time, time[sure], running_median(height[sure], 9))
    # Where T waves are small, a small early beat is not one of them.
    t_share = running_median((tallest(time, height, 0, _T_REACH) / height)[sure], 9)
    t_share = np.interp(time, time[sure], np.minimum(_OVER_T * t_share, 0.5))
    near = np.maximum(t_share * before, as_p)
    bar = np.clip(
        np.maximum(near, _OF_NOISE * floor), _OF_BEATS * level, _AT_MOST * level
    )
    gain = np.minimum(np.log(height / bar), 1.5)
    if sure.sum() > 2:
        gain += _FOR_SHAPE * (likeness(band, swings, sure, reach) - _ALIKE)
    chosen = best_chain(
        time, gain, _usual_interval(time, sure), shortest, _EARLY, _LATE
    )
    if not chosen.any():
        return nothing

    time, height, level = time[chosen], height[chosen], level[chosen]
    contrast = height / (floor[chosen] + 1e-6)
    alike = likeness(band, swings[chosen], np.ones(time.size, bool), reach)
    places, sizes = extremes(x, tops[chosen] * step + step // 2, round(0.7 * width))
    real = _past_noise(contrast, alike, 9)
    faint = height < _FAINT * tallest(time, level, _MEMORY, _MEMORY)
    if faint.any():
        # A weaker contact leaves beats as sharp as they were. P waves alone are blunter.
        sharp = height / (sizes.sum(axis=0) + 1e-300)
        real &= ~faint | (contrast > _PAST_NOISE[9][0]) | (alike > _PAST_NOISE[9][1])
        real[faint] &= running_median(sharp[faint], 5) > 0.65 * np.median(sharp[~faint])
    real |= ~faint & _past_noise(contrast, alike, 31)
    real &= height > 1e-5  # of the block's range: what is left is rounding
    samples = _r_waves(places[:, real], sizes[:, real])
    live = ~touches(dead, samples, samples)
    live[1:] &= samples[1:] > samples[:-1]
    clarity = alike * np.clip(1 - 2 / contrast, 0, 1)
    return Found(samples[live], clarity[real][live], dead)


@functools.lru_cache(16)
def _filters(unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the taps that keep the band, and those that smooth its power."""
    at = np.arange(-round(unit), round(unit) + 1) / unit
    taper = np.cos(np.pi / 2 * at / (at[-1] + 1 / unit)) ** 2
    low, high = (taper * np.sinc(2 * min(edge, unit / 2) * at) for edge in _BAND)
    smooth = np.cos(np.pi * at[abs(at) < 0.7] / 1.4) ** 2
    return (
        (high / high.sum() - low / low.sum()).astype(np.float32),
        (smooth / smooth.sum()).astype(np.float32),
    )


def _mean_around(valleys: np.ndarray) -> np.ndarray:
    """Average the three valleys before each top and the three after."""
    places = np.clip(np.arange(-2, valleys.size + 3), 0, valleys.size - 1)
    return np.convolve(valleys[places], np.full(6, 1 / 6), "valid")


def _usual_height(time: np.ndarray, height: np.ndarray, reach: float) -> np.ndarray:
    ruling = height >= tallest(time, height, reach, reach)
    return _lower_side(time, time[ruling], running_median(height[ruling], 7))


def _lower_side(time: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Take the lower of the values before and after, so that a sudden drop loses no beat."""
    lower = np.minimum(np.append(values[0], values), np.append(values, values[-1]))
    return lower[np.searchsorted(known, time)]


def _usual_interval(time: np.ndarray, sure: np.ndarray) -> np.ndarray:
    if (beats := time[sure]).size < 2:
        return np.full(time.size, 10.0)
    return np.interp(
        time, (beats[1:] + beats[:-1]) / 2, running_median(np.diff(beats), 9)
    )


def _past_noise(contrast: np.ndarray, alike: np.ndarray, count: int) -> np.ndarray:
    """Tell where beats stand out from the valleys between them, or repeat a shape."""
    # Fewer beats than asked for are weaker evidence.
    stands, repeats = _PAST_NOISE[count if contrast.size >= count else 9]
    usual = running_median(contrast, count)
    return (usual > stands) | (
        (running_median(alike, count) > repeats) & (usual > _HUM)
    )


def _r_waves(places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Mark every beat on the lead's usual side, unless it clearly points the other way."""
    if not places.size:
        return places[0]
    side = int(np.mean(sizes[0] < sizes[1]) > 0.5)
    return np.where(sizes[1 - side] > 2 * sizes[side], places[1 - side], places[side])
