"""Try the detector on a few stretches, to choose the lead and to find the heart's scale."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pulsexr.ecg.adaptive import detect
from pulsexr.ecg.limits import HUMAN_QRS, SpeciesLimits
from pulsexr.ecg.other_waves import has_second_spike, marks_late_t_waves, t_wave_width
from pulsexr.ecg.quality import MIN_QUALITY
from pulsexr.model.blocks import Block, map_spans
from pulsexr.model.species import HUMAN, SPECIES

STRETCHES = 4  # spread evenly over the recording
STRETCH_WIDTHS = 120  # QRS widths in each, which hold about 15 beats
# Times the score of lead II or the first, for another to be taken.
CLEARLY_BETTER = 1.25
LEADS_SEARCHED = 3  # for the scale; any lead with an ECG gives the same answer

# From a mouse's QRS complex to a blue whale's, in s. The detector bears an error of 1.4 times.
QRS_WIDTHS = (0.009, 0.0125, 0.018, 0.025, 0.035, 0.05, 0.1, 0.2, 0.28, 0.4, 0.56, 0.8)
MIN_QRS_SAMPLES = 4  # fewer cannot show a complex
# A QRS complex lasts this many times as long as its main peak is wide at half height.
PEAK_WIDTHS = (1.5, 8.5)
USUAL_PEAK_WIDTHS = 4
MIN_HUMAN_PEAK = 0.013  # s; rabbits and fish have about 0.008
TYPICAL_HUMAN_PEAK = 0.017  # s; most human leads have more, and dogs have less
MAX_HUMAN_PEAK = 0.075  # s; only paced and ectopic beats come near it
WIDE_PEAK_MAX_HZ = 0.7  # an animal with a wider peak than that is slower than this
MIN_HUMAN_SCORE = 0.7  # with this, and a human rate and peak, no other scale is tried
MAX_RESTING_HZ = 2.0  # above this, other species are as likely as people
MAX_EXERCISE_HZ = 3.5  # a person seldom stays above this
MIN_HUMAN_T = 0.05  # s for which T is over half its height; a dog's is often narrower
MIN_SCORE = 0.3  # below this no scale has shown a heart, and human limits are used
CYCLE_WIDTHS = (2.5, 60)  # QRS widths from beat to beat, in any animal
RATE_RANGE = 3  # the rate may fall, or rise, to this many times what was found


class Trial(NamedTuple):
    """What the detector found on one lead at one scale."""

    limits: SpeciesLimits
    score: float  # the share of the time with kept beats, weighted by their quality
    hz: float = np.nan
    peak_width: float = np.nan  # s, at half height
    two_spikes: bool = False  # as in fish, whose P wave is as sharp as their R wave
    late_t_waves: bool = False  # whether many of its marks are those
    t_width: float = np.nan  # s, at half height; measured only in a fast heart

    @property
    def like_a_fish(self) -> bool:
        """Whether each beat is two narrow spikes."""
        return self.two_spikes and self.peak_width < MIN_HUMAN_PEAK

    @property
    def fits(self) -> bool:
        """Whether the beats have the width and spacing that this scale expects."""
        width = self.limits.qrs_width
        return (
            PEAK_WIDTHS[0] < width / self.peak_width < PEAK_WIDTHS[1]
            and CYCLE_WIDTHS[0] < 1 / self.hz / width < CYCLE_WIDTHS[1]
        )


def survey(
    leads: xr.DataArray, rate: float, limits: SpeciesLimits | None
) -> tuple[int, SpeciesLimits]:
    """Give the number of the most usable lead, and the limits given or else those found."""
    if limits is not None:
        limits.qrs_samples(rate)
        return (_try_leads(leads, rate, limits)[0] if len(leads) > 1 else 0), limits
    if rate * HUMAN_QRS < 2:
        SpeciesLimits().qrs_samples(rate)
    number, human = _try_leads(leads, rate, SpeciesLimits())
    if human.late_t_waves:
        large = SpeciesLimits(*SPECIES["horse"][:3])
        other, trial = _try_leads(leads, rate, large)
        if trial.score > MIN_HUMAN_SCORE * human.score:
            return other, large
    resting = HUMAN.min_hz < human.hz < MAX_RESTING_HZ
    if resting and human.score > MIN_HUMAN_SCORE and human.peak_width > MIN_HUMAN_PEAK:
        return number, human.limits
    best = _find_scale(leads, rate, number)
    if best is None or _human_will_do(human, best):
        return number, human.limits
    width = best.limits.qrs_width
    found = SpeciesLimits(
        round(min(best.hz / RATE_RANGE, 0.04 / width), 3),
        round(min(0.5 / width, max(RATE_RANGE * best.hz, 0.2 / width)), 3),
        width,
    )
    return survey(leads, rate, found)


def _human_will_do(human: Trial, best: Trial) -> bool:
    """Tell whether to stay with human limits, although another scale may fit better."""
    if best.limits.qrs_width >= HUMAN_QRS:
        # Wide filters can find every second beat of a person, so the rate must be too slow.
        fastest = WIDE_PEAK_MAX_HZ if best.peak_width > MAX_HUMAN_PEAK else HUMAN.min_hz
        return best.hz > fastest or human.score > best.score
    same_beats = abs(human.hz / best.hz - 1) < 0.15 and human.score > 0.8 * best.score
    if same_beats and human.hz < MAX_RESTING_HZ and not human.like_a_fish:
        return True
    could_be = human.hz < MAX_EXERCISE_HZ and human.peak_width > MIN_HUMAN_PEAK
    if (
        same_beats
        and could_be
        and (human.t_width > MIN_HUMAN_T or human.score > best.score)
    ):
        return True
    if best.hz > 1.3 * human.hz and best.score > human.score:
        return False  # human filters miss beats
    if best.peak_width > TYPICAL_HUMAN_PEAK:
        return human.score > 0.8 * best.score
    return human.score > 2 * best.score


def _try_leads(
    leads: xr.DataArray, rate: float, limits: SpeciesLimits
) -> tuple[int, Trial]:
    """Take lead II or the first, unless another is clearly better."""
    rows = _read_stretches(leads.data, limits.qrs_samples(rate))
    names = [str(name).upper() for name in leads.indexes["channel"]]
    usual = next((i for i, name in enumerate(names) if name in ("II", "MLII")), 0)
    number, best = usual, _try_lead(rows[usual], rate, limits)
    needed = CLEARLY_BETTER * best.score
    for i in range(len(rows) if needed < 1 else 0):
        if i != usual and (trial := _try_lead(rows[i], rate, limits)).score > needed:
            number, best, needed = i, trial, trial.score
    return number, best


def _find_scale(leads: xr.DataArray, rate: float, first: int) -> Trial | None:
    """Try every QRS width. Of those that do about equally well, take the best fitting."""
    others = [i for i in range(len(leads)) if i != first]
    for number in [first, *others][:LEADS_SEARCHED]:
        trials = [
            _try_lead(
                _read_stretches(leads.data[number : number + 1], width * rate)[0],
                rate,
                SpeciesLimits(min(0.04 / width, 1), 0.5 / width, width),
            )
            for width in QRS_WIDTHS
            if MIN_QRS_SAMPLES <= width * rate <= min(10_000, leads.shape[1] / 15)
        ]
        trials = [trial for trial in trials if trial.fits and trial.score > MIN_SCORE]
        if trials:
            needed = 0.93 * max(trial.score for trial in trials)
            return min(
                (trial for trial in trials if trial.score >= needed), key=_misfit
            )
    return None


def _misfit(trial: Trial) -> float:
    return abs(np.log(trial.limits.qrs_width / trial.peak_width / USUAL_PEAK_WIDTHS))


def _try_lead(x: np.ndarray, rate: float, limits: SpeciesLimits) -> Trial:
    found = detect(x, rate, limits)
    kept = found.quality >= MIN_QUALITY
    marks, quality = found.samples[kept], found.quality[kept]
    if marks.size < 2:
        return Trial(limits, 0)
    intervals = np.diff(marks)
    usual = np.median(intervals)
    # A beat counts for the time up to the next, so double counting earns nothing.
    covered = np.minimum(
        np.append(intervals, usual), min(3 * usual, rate / limits.min_hz)
    )
    beat = _median_beat(x, marks, round(limits.qrs_samples(rate)))
    human, hz = limits.qrs_width == HUMAN_QRS, float(rate / usual)
    return Trial(
        limits,
        min(float(quality @ covered / x.size), 1),
        hz,
        _half_height_width(beat) / rate,
        human and has_second_spike(beat, rate),
        human and marks_late_t_waves(x, marks, limits.qrs_samples(rate)),
        t_wave_width(x, marks, rate) if human and hz > MAX_RESTING_HZ else np.nan,
    )


def _median_beat(x: np.ndarray, marks: np.ndarray, reach: int) -> np.ndarray:
    """Give the median of the signal around the marks, turned so that the marks point up."""
    rows = x[np.clip(marks[:, None] + np.arange(-reach, reach + 1), 0, x.size - 1)]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not rows.size:
        return np.zeros(2 * reach + 1)
    rows -= np.sort(rows, axis=1)[:, [reach]]
    beat = np.sort(rows * np.sign(rows[:, [reach]]), axis=0)[len(rows) // 2]
    # Where a narrow peak was taken for a pacing spike, the mark lies beside it.
    near = reach // 8
    return np.roll(beat, near - beat[reach - near : reach + near + 1].argmax())


def _half_height_width(beat: np.ndarray) -> float:
    """Count the samples for which the peak in the middle is above half its height."""
    middle, total = beat.size // 2, 0.0
    if beat[middle] <= 0:
        return np.nan
    for side in (beat[middle:], beat[middle::-1]):
        falling = np.minimum.accumulate(side)
        total += np.interp(-side[0] / 2, -falling, np.arange(side.size))
    return total


def _read_stretches(data: np.ndarray, width: float) -> np.ndarray:
    """Join a few stretches of each lead, with a gap between them."""
    size, length = data.shape[1], round(STRETCH_WIDTHS * width)
    if size <= STRETCHES * length:
        return np.asarray(data, float)
    starts = np.linspace(0, size - length, STRETCHES).astype(int).tolist()
    spans = [Block(start, start + length, length, (round(width),)) for start in starts]
    return np.asarray(map_spans(_end_with_gap, data, spans, float), float)


def _end_with_gap(block: np.ndarray, samples: int) -> np.ndarray:
    """Keep a beat from being found where two stretches join."""
    block = block.copy()
    block[:, -2 * samples :] = np.nan
    return block
