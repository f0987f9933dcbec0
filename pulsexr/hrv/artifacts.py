"""Tell artifacts, and a rhythm with no order, from the intervals of one heart.

docs/hrv.md lists where this departs from Lipponen and Tarvainen (2019).
"""

import numpy as np
import pandas as pd

# The constants of Lipponen and Tarvainen.
QUARTILE_DEVIATIONS = 5.2  # in a threshold; it spares 99.95 % of normal values
THRESHOLD_RUN = 91  # intervals, whose spread gives the threshold
MEDIAN_RUN = 11  # intervals, whose median is the usual one
ECTOPIC_SLOPE, ECTOPIC_OFFSET = 0.13, 0.17  # of the border of ectopic beats
FAR = 3  # thresholds from the median, where an interval is an artifact on its own

# Shares of the usual interval. In a very steady heart, a sigh would pass the threshold.
LEAST_THRESHOLD = 0.1
# Frequent ectopic beats would raise the threshold over themselves. So it starts no higher
# than this, and is then found again from the intervals that remain.
FIRST_THRESHOLD = 0.25
ROUNDS = 3
MISSED = 1.7  # times the usual interval; a beat was missed, or was not conducted
SLIGHTLY_LONG = 1.25  # the same; the pause after an early beat is longer
EXTRA = 1.3  # the same, for the sum of the two intervals that a false beat makes

# For runs of so many intervals: the median change, as a share of the interval, and the
# disorder, that breathing does not reach together. Random intervals have a disorder near 1.
IRREGULAR_LIMITS = {181: (0.08, 0.8), 41: (0.15, 0.65)}
LONGEST_BREATH = 8  # beats; in a slower wave, neighbours are alike anyway
MIN_CHANGES = 15  # in a run, and a quarter of it; fewer can look random by chance

BY_TIMING = ("early", "extra", "missed", "long", "implausible")


def classify(
    intervals: np.ndarray, max_change: float | None, keep_long: bool
) -> np.ndarray:
    """Name the artifact that each interval is, or give "". NaN is skipped.

    With `keep_long`, a long interval is a pause of the heart, unless a beat fits into it or
    it lies beside a gap or an ectopic beat.
    """
    kinds = np.full(intervals.size, "", "U11")
    if (known := np.flatnonzero(np.isfinite(intervals))).size < 3:
        return kinds
    rr, usual = intervals[known], _usual(intervals, known)
    change, off = np.diff(rr, prepend=usual[0]), rr - usual
    off[off < 0] *= 2  # halving an interval is as large an error as doubling it
    bad = np.zeros(rr.size, bool)
    for attempt in range(1 if max_change else ROUNDS):
        least = (max_change or LEAST_THRESHOLD) * usual
        most = np.inf if attempt else (max_change or FIRST_THRESHOLD) * usual
        d = change / _threshold(change, bad | _from(bad, -1)).clip(least, most)
        m = off / _threshold(off, bad).clip(least, most)
        odd = _stand_out(d, m)
        short = odd & (m < -keep_long)
        # An early beat spoils the next interval too. But a first interval is just cut short.
        after_short = _from(np.append(False, short[1:]), -1)
        bad = odd | after_short
    extra = short & (rr + _from(rr, 1) < EXTRA * usual) & _from(short, 1)
    beside = np.diff(known) == 1
    between = np.append(False, beside) & np.append(beside, False)
    pause = keep_long & (between | (rr < SLIGHTLY_LONG * usual))
    rules = {
        "extra": extra | _from(extra, -1),
        "early": short | (after_short & ~_from(extra, -2)),
        "missed": odd & (rr > MISSED * usual),
        "long": odd & ~pause,
    }
    kinds[known] = np.select([*rules.values()], [*rules], "")
    return kinds


def _usual(intervals: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give the running median. Lone intervals among ectopic beats often hide one more."""
    beside = np.diff(known) == 1
    paired = known[np.append(beside, False) | np.append(False, beside)]
    used = paired if paired.size >= MEDIAN_RUN else known
    return np.interp(known, used, _running(intervals[used], MEDIAN_RUN).median())


def _threshold(values: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    run = _running(np.where(left_out, np.nan, values), THRESHOLD_RUN)
    deviation = (run.quantile(0.75) - run.quantile(0.25)) / 2
    return QUARTILE_DEVIATIONS * deviation.fillna(0).to_numpy()


def _stand_out(change: np.ndarray, off: np.ndarray) -> np.ndarray:
    """Apply the paper's decisions. Both arguments are in thresholds."""
    large = abs(change) > 1
    # Negative where the changes before and after go the other way.
    before, after, later = (np.sign(change) * _from(change, k) for k in (-1, 1, 2))
    border = -ECTOPIC_SLOPE * abs(change) - ECTOPIC_OFFSET
    ectopic = large & (np.maximum(before, after) < border)
    alone = large & (after < -1)
    two = large & (later < -1) & ~alone & ~ectopic
    pair = _from(ectopic & (change > 0), 1) | _from(two, -1)
    return ectopic | alone | two | pair | (abs(off) > FAR)


def find_irregular(intervals: np.ndarray) -> np.ndarray:
    """Mark the runs whose intervals change much and at random, as in fibrillation or noise.

    Deep breathing changes them as much, but each is then like the last, or like that of
    the breath before.
    """
    rr, found = pd.Series(intervals), np.zeros(intervals.size, bool)
    for count, (most_change, most_disorder) in IRREGULAR_LIMITS.items():
        usual = _running(rr, count).median()
        change = _running(abs(rr.diff()), count, max(count // 4, MIN_CHANGES)).median()
        if not (large := change > most_change * usual).any():
            continue
        nearest = np.fmin.reduce(
            [
                _running(abs(rr.diff(lag)), count).mean()
                for lag in range(1, LONGEST_BREATH + 1)
            ]
        )
        by_chance = np.sqrt(2) * _running(abs(rr - usual), count).mean()
        found |= (large & (nearest > most_disorder * by_chance)).to_numpy()
    return found


def _running(
    values: np.ndarray | pd.Series, count: int, least: int = 1
) -> pd.api.typing.Rolling:
    return pd.Series(values).rolling(count, least, center=True)


def _from(values: np.ndarray, later: int) -> np.ndarray:
    """Give each place the value so many places later; zero past the ends."""
    padded = np.pad(values, abs(later))
    return padded[abs(later) + later :][: values.size]
