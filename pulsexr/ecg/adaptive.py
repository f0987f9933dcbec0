"""The default beat detector, on one block of one lead.

Times are in QRS widths (0.1 s in people), so that one set of rules serves every species.
docs/methods.md describes the steps.
"""

import functools
from typing import NamedTuple

import numpy as np

from pulsexr.ecg.gaps import bridge_gaps, overlaps_gap
from pulsexr.ecg.interference import has_spikes, remove_hum, remove_spikes
from pulsexr.ecg.limits import HUMAN_QRS, SpeciesLimits
from pulsexr.ecg.other_waves import find_doubled_beats, find_flutter, skip_p_spikes
from pulsexr.ecg.quality import (
    MIN_CORRELATION,
    MIN_OWN_CONTRAST,
    MIN_QUALITY,
    RUN,
    SURE_QUALITY,
    are_steps,
    find_noisy_intervals,
    rate_beats,
    resemble_sure_beats,
)
from pulsexr.kernels.ecg.candidates import (
    choose_best_sequence,
    find_power_peaks,
    running_median,
    tallest_neighbour,
)
from pulsexr.kernels.ecg.traces import (
    apply_filter,
    correlate_with_beats,
    downsample,
    find_extremes,
)

QRS_BAND = (0.8, 2.8)  # cycles per QRS width; P and T waves lie mostly below it
MIN_SAMPLES_PER_QRS = 12  # that this band needs
FLAT_END_WIDTHS = 5  # a constant start or end this long is a lead that was off
SHAPE_REACH = 2  # QRS widths to each side, over which shapes are compared

# A candidate must be taller than each of these thresholds to score well.
SHARE_OF_BEATS = 0.22  # of the beats around it
SHARE_OF_EARLIER = 0.42  # of an earlier peak, whose T wave it could be
T_WAVE_REACH = 4.2  # QRS widths after its R wave
SHARE_OF_LATER = 0.55  # of a later peak, whose P wave it could be
P_WAVE_REACH = 3  # QRS widths before its R wave
TIMES_USUAL_T = 2  # once beats are known, this replaces SHARE_OF_EARLIER
TIMES_NOISE = 4  # times the valleys around it
MAX_THRESHOLD = 0.7  # share of the beats around it, so that noise cannot hide them all

NEUTRAL_CORRELATION = 0.7  # a shape more like its neighbours' adds to the score
SHAPE_WEIGHT = 1.2  # score for each unit of correlation
EARLY_COST = 0.6  # score lost by a short interval, per squared log ratio
LATE_COST = 0.3  # score lost by a long interval, per log ratio

# For runs of so many beats: the median contrast and correlation that noise does not reach.
NOISE_LIMITS = {9: (3.8, 0.82), 31: (3.1, 0.72)}
HUM_CONTRAST = 1.3  # of a steady tone, whose cycles are all alike
FAINT_SHARE = 0.25  # a beat this small, beside larger ones, needs more evidence
FAINT_REACH = 200  # QRS widths within which larger beats count
MIN_RELATIVE_SHARPNESS = 0.65  # of a faint beat; P waves alone are blunter


class Detection(NamedTuple):
    """The beats of a block, their quality from 0 to 1, and the stretches with no ECG."""

    samples: np.ndarray
    quality: np.ndarray
    gaps: np.ndarray


class Candidates(NamedTuple):
    """Peaks of power in the QRS band. Each field has one value for each peak."""

    time: np.ndarray  # in QRS widths
    height: np.ndarray
    noise: np.ndarray  # height of the valleys around it
    sample: np.ndarray  # its place in the block
    centre: np.ndarray  # place of its largest swing in the filtered signal

    @property
    def contrast(self) -> np.ndarray:
        """Each peak's height over the valleys around it."""
        return self.height / (self.noise + 1e-6)

    def select(self, which: np.ndarray) -> "Candidates":
        """Give some of the candidates."""
        return Candidates(*(field[which] for field in self))


class Band(NamedTuple):
    """The filtered signal, padded with `reach` zeros at both ends."""

    values: np.ndarray
    reach: int

    def correlate(self, peaks: Candidates, beats: np.ndarray) -> np.ndarray:
        """Give each peak's best correlation with the nearest of the `beats` among them."""
        return correlate_with_beats(self.values, peaks.centre, beats, self.reach)


def detect(x: np.ndarray, rate: float, limits: SpeciesLimits) -> Detection:
    """Find the beats of one block."""
    width = limits.qrs_samples(rate)
    x, gaps = bridge_gaps(x, rate / limits.min_hz, FLAT_END_WIDTHS * width)
    cleaned = remove_hum(x, width)
    marks, quality, flutter = _find_beats(cleaned, width, limits)
    if has_spikes(cleaned, marks, width):
        cleaned = remove_spikes(cleaned, width)
        marks, quality, flutter = _find_beats(cleaned, width, limits)
    if limits.qrs_width < HUMAN_QRS:
        marks = skip_p_spikes(cleaned, marks, rate, width)
    quality[are_steps(x, marks, width)] = 0
    live = ~overlaps_gap(gaps, marks, marks)
    live[1:] &= marks[1:] > marks[:-1]
    noisy = find_noisy_intervals(x, marks[live], width)
    return Detection(marks[live], quality[live], np.concatenate([gaps, flutter, noisy]))


def _find_beats(x: np.ndarray, width: float, limits: SpeciesLimits) -> Detection:
    """Find the beats of a signal with no gaps. Flutter waves are given as gaps."""
    nothing = Detection(np.empty(0, np.int64), np.empty(0), np.empty((0, 2), np.int64))
    if x.size < 3 * width:
        return nothing
    peaks, band = _find_candidates(x, width)
    clear = _find_clear_beats(peaks, limits)
    if not clear.any():
        return nothing
    level = _lower_neighbour(
        peaks.time, peaks.time[clear], running_median(peaks.height[clear], 9)
    )
    chosen = choose_best_sequence(
        peaks.time,
        _score_candidates(peaks, band, clear, level),
        _usual_interval(peaks.time, clear),
        limits.shortest_interval,
        EARLY_COST,
        LATE_COST,
    )
    if not chosen.any():
        return nothing
    beats = peaks.select(chosen)
    correlation = band.correlate(beats, np.ones(beats.time.size, bool))
    places, sizes = find_extremes(x, beats.sample, round(0.7 * width))
    sharpness = beats.height / (sizes.sum(axis=0) + 1e-300)
    real = _stand_out_from_noise(beats, level[chosen], correlation, sharpness)
    real[real] = ~find_doubled_beats(beats.time[real], sharpness[real], limits.large)
    flutter = find_flutter(x, beats.sample, beats.contrast, width)
    real &= ~flutter
    return Detection(
        _mark_r_waves(places[:, real], sizes[:, real]),
        _rate_quality(beats.select(real), band, correlation[real]),
        beats.sample[flutter, None] + np.array([0, 1]),
    )


def _find_candidates(x: np.ndarray, width: float) -> tuple[Candidates, Band]:
    """Filter the signal to the QRS band, and find the peaks of its power."""
    step = max(int(width / MIN_SAMPLES_PER_QRS), 1)
    coarse, coarse_width = downsample(x, step), width / step
    coarse /= max(coarse.max(), -coarse.min()) or 1  # squares of volts would underflow
    band_pass, smoothing = _design_filters(coarse_width)
    band = apply_filter(coarse, band_pass)
    power = apply_filter(band * band, smoothing)
    tops, centres, valleys = find_power_peaks(power, band, round(coarse_width))
    peaks = Candidates(
        time=tops / coarse_width,
        height=np.sqrt(power[tops], dtype=float),
        noise=_average_valleys(np.sqrt(valleys)),
        sample=tops * step + step // 2,
        centre=centres,
    )
    padding = np.zeros(round(SHAPE_REACH * coarse_width), np.float32)
    return peaks, Band(np.concatenate([padding, band, padding]), padding.size)


def _find_clear_beats(peaks: Candidates, limits: SpeciesLimits) -> np.ndarray:
    """Tell which peaks are so much taller than their neighbours that they are surely beats."""
    time, height, shortest = peaks.time, peaks.height, limits.shortest_interval
    if not time.size:
        return np.empty(0, bool)
    reach = 0.36 / limits.min_hz / limits.qrs_width
    tallest = height >= tallest_neighbour(time, height, reach, reach)
    level = _lower_neighbour(time, time[tallest], running_median(height[tallest], 7))
    as_p_or_t = np.maximum(
        SHARE_OF_EARLIER * tallest_neighbour(time, height, T_WAVE_REACH, 0),
        SHARE_OF_LATER * tallest_neighbour(time, height, 0, P_WAVE_REACH),
    )
    rival = tallest_neighbour(time, height, shortest, shortest)
    return height > np.maximum(0.35 * level, np.maximum(rival, 1.2 * as_p_or_t))


def _score_candidates(
    peaks: Candidates, band: Band, clear: np.ndarray, level: np.ndarray
) -> np.ndarray:
    """Score each peak by its height and shape. A positive score speaks for a beat."""
    time, height = peaks.time, peaks.height
    # Where T waves are small, a small early beat is not one of them.
    t_share = tallest_neighbour(time, height, 0, T_WAVE_REACH) / height
    t_share = np.minimum(TIMES_USUAL_T * running_median(t_share[clear], 9), 0.5)
    as_p_or_t = np.maximum(
        np.interp(time, time[clear], t_share)
        * tallest_neighbour(time, height, T_WAVE_REACH, 0),
        SHARE_OF_LATER * tallest_neighbour(time, height, 0, P_WAVE_REACH),
    )
    threshold = np.clip(
        np.maximum(as_p_or_t, TIMES_NOISE * peaks.noise),
        SHARE_OF_BEATS * level,
        MAX_THRESHOLD * level,
    )
    score = np.minimum(np.log(height / threshold), 1.5)
    if clear.sum() > 2:
        score += SHAPE_WEIGHT * (band.correlate(peaks, clear) - NEUTRAL_CORRELATION)
    return score


def _stand_out_from_noise(
    beats: Candidates,
    level: np.ndarray,
    correlation: np.ndarray,
    sharpness: np.ndarray,
) -> np.ndarray:
    """Tell which of the chosen peaks lie in runs that noise would not give."""
    contrast = beats.contrast
    real = _run_exceeds_noise(contrast, correlation, 9)
    loudest = tallest_neighbour(beats.time, level, FAINT_REACH, FAINT_REACH)
    faint = beats.height < FAINT_SHARE * loudest
    if faint.any():
        min_contrast, min_correlation = NOISE_LIMITS[9]
        real &= ~faint | (contrast > min_contrast) | (correlation > min_correlation)
        # A weaker contact leaves beats as sharp as they were.
        needed = MIN_RELATIVE_SHARPNESS * np.median(sharpness[~faint])
        real[faint] &= running_median(sharpness[faint], 5) > needed
    real |= ~faint & _run_exceeds_noise(contrast, correlation, 31)
    return real & (beats.height > 1e-5)  # of the block's range; the rest is rounding


def _run_exceeds_noise(
    contrast: np.ndarray, correlation: np.ndarray, count: int
) -> np.ndarray:
    """Tell where `count` beats stand out from the valleys between them, or repeat a shape."""
    # Fewer beats than asked for are weaker evidence.
    min_contrast, min_correlation = NOISE_LIMITS[count if contrast.size >= count else 9]
    usual = running_median(contrast, count)
    repeats = running_median(correlation, count) > min_correlation
    return (usual > min_contrast) | (repeats & (usual > HUM_CONTRAST))


def _rate_quality(beats: Candidates, band: Band, correlation: np.ndarray) -> np.ndarray:
    """Rate each beat. One in a noisy run is kept if it looks like the sure beats."""
    quality = rate_beats(beats.time, beats.height, beats.contrast, correlation)
    sure = quality > SURE_QUALITY
    drowned = running_median(beats.contrast, 3) < MIN_OWN_CONTRAST
    if sure.sum() >= RUN and (drowned | (quality < MIN_QUALITY)).any():
        to_sure = band.correlate(beats, sure & ~drowned)
        alike = resemble_sure_beats(beats.time, beats.height, to_sure, sure)
        quality[alike] = quality[alike].clip(MIN_QUALITY)
        # The first marks in a burst of noise would otherwise share their neighbours' quality.
        quality[drowned & (to_sure < MIN_CORRELATION)] *= MIN_QUALITY
    return quality


def _mark_r_waves(places: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Mark every beat on the lead's usual side, unless it clearly points the other way."""
    if not places.size:
        return places[0]
    side = int(np.mean(sizes[0] < sizes[1]) > 0.5)
    return np.where(sizes[1 - side] > 2 * sizes[side], places[1 - side], places[side])


@functools.lru_cache(16)
def _design_filters(width: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the taps that keep the QRS band, and those that smooth its power."""
    time = np.arange(-round(width), round(width) + 1) / width
    taper = np.cos(np.pi / 2 * time / (time[-1] + 1 / width)) ** 2
    low, high = (taper * np.sinc(2 * min(edge, width / 2) * time) for edge in QRS_BAND)
    smooth = np.cos(np.pi * time[abs(time) < 0.7] / 1.4) ** 2
    return (
        (high / high.sum() - low / low.sum()).astype(np.float32),
        (smooth / smooth.sum()).astype(np.float32),
    )


def _average_valleys(valleys: np.ndarray) -> np.ndarray:
    """Average the three valleys before each peak and the three after."""
    if not valleys.size:
        return valleys
    places = np.clip(np.arange(-2, valleys.size + 3), 0, valleys.size - 1)
    return np.convolve(valleys[places], np.full(6, 1 / 6), "valid")


def _lower_neighbour(
    time: np.ndarray, known: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Give each time the lower of the known values before and after it."""
    lower = np.minimum(np.append(values[0], values), np.append(values, values[-1]))
    return lower[np.searchsorted(known, time)]


def _usual_interval(time: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Give the running median of the intervals between clear beats, at each time."""
    if (beats := time[clear]).size < 2:
        return np.full(time.size, 10.0)
    middles = (beats[1:] + beats[:-1]) / 2
    return np.interp(time, middles, running_median(np.diff(beats), 9))
