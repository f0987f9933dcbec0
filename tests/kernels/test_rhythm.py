"""Each step of the robust method, against a slow and obvious twin."""

import itertools

import numpy as np
import pytest
from numba import njit
from numba.extending import is_jitted
from scipy import signal

from pulsexr.kernels.rhythm import (
    beats,
    context,
    evidence,
    filters,
    octaves,
    pairs,
    path,
    repetition,
    spacing,
    stretch,
)

PAD = octaves.PAD


def run(step, *arguments):
    """Call a helper as compiled code does."""
    if not is_jitted(step):
        return njit(lambda *given: step(*given))(*arguments)
    return step(*arguments)


def walk(size, seed=0):
    return np.random.default_rng(seed).normal(size=size).cumsum()


def triangle(length):
    return np.convolve(np.ones(length), np.ones(length)) / length**2


def row(values=(), dtype="f4"):
    """Give a working row. What follows the values must not matter, so it is NaN."""
    return np.r_[values, np.full(1000, np.nan)].astype(dtype)


def rows(count):
    return np.stack([row()] * count)


def differences(y):
    run(octaves.differences, y, 0, steps := row())
    return steps


def test_halving_is_a_low_pass_of_the_signal():
    y, out = walk(200), row()
    assert run(octaves.halve_differences, differences(y), 200, out) == 100
    smooth = np.convolve(y, np.array([-1, 0, 9, 16, 9, 0, -1]) / 32, "same")[::2]
    np.testing.assert_allclose(out[PAD:][3:97], np.diff(smooth)[2:-3], atol=1e-5)


@pytest.mark.parametrize(("drift", "gain"), [(12, 16), (6, 8)])
def test_levelling_takes_off_the_drift_and_evens_the_gain(drift, gain):
    y, got, taps = walk(400), row(), octaves._drift_taps(drift)
    run(octaves.level_differences, differences(y), 400, taps, gain, got, row())
    wave = y - np.convolve(y, triangle(drift), "same")
    wave /= np.sqrt(np.convolve(wave**2, triangle(gain), "same"))
    np.testing.assert_allclose(got[PAD:][40:360], wave[40:-40], atol=1e-4)


def test_frame_correlations():
    x = row(np.pad(np.sin(np.arange(320) / 2) + 0.1 * walk(320), PAD))
    run(octaves.frame_correlations, x, 320, 32, rows(14), rho := rows(10))
    first = PAD + 3 * 32 - filters.LAGS // 4
    weights = np.repeat([0.5, 1, 0.5], 32)
    for lag in range(filters.LAGS):
        a, b = x[first : first + 96], x[first + lag : first + lag + 96]
        twin = weights @ (a * b) / (weights @ (a * a + b * b) / 2 + 1)
        assert rho[4, lag] == pytest.approx(twin, abs=1e-3)


@pytest.mark.parametrize(("size", "length"), [(5, 9), (63, 4), (64, 11), (130, 23)])
def test_moving_mean(size, length):
    x, out = walk(size), row()
    run(filters.moving_mean, row(x), size, length, 3, out, rows(1))
    firsts = (np.arange(size) - 3).clip(0, max(size - length, 0))
    twin = [x[first : first + length].mean() for first in firsts]
    np.testing.assert_allclose(out[:size], twin, atol=1e-5)


def test_peaks_and_quantiles_of_any_length():
    find, quantile = (
        njit(lambda *given: filters.find_peaks(*given)),
        njit(lambda *given: filters.quantile(*given)),
    )
    for size, scale in itertools.product(range(1, 70), (4, 6, 8, 11)):
        x, places = walk(size, size).round(), row(dtype="f8")
        count = find(row(x), size, scale, places, rows(1))
        twin = [
            i
            for i in range(1, size - 1)
            if (x[max(i - scale, 0) : i + scale + 1] >= x[i]).sum() == 1
        ]
        assert places[:count].tolist() == twin
        assert (
            quantile(row(x, "f8"), size, 0.3) == np.sort(x)[int(0.3 * (size - 1) + 0.5)]
        )


def test_the_best_path_is_the_best_of_all_paths():
    def cost(a, b):
        if a is None or b is None:
            return 0 if a is b else path._SWITCH
        near = abs(a - b) <= path.MOST_GLIDE
        return path._GLIDE * abs(a - b) if near else path._JUMP

    def score(states):
        ends = sum(path._SWITCH // 2 for s in (states[0], states[-1]) if s is not None)
        gain = sum(int(scores[k, s]) for k, s in enumerate(states) if s is not None)
        return gain - ends - sum(itertools.starmap(cost, itertools.pairwise(states)))

    for seed in range(3):
        scores = np.random.default_rng(seed).integers(-400, 400, (5, 7), np.int16)
        every = {s: score(s) for s in itertools.product([None, *range(7)], repeat=5)}
        best = max((s for s in every if s[2] is not None), key=every.get)
        silent = max(total for s, total in every.items() if s[2] is None)
        padded = np.pad(scores, [(0, 0), (0, 9)], constant_values=evidence.IMPOSSIBLE)
        bins, leads, _ = path.find_best_paths(padded[None], np.array([2]), 2)
        assert bins.item() == best[2]
        assert leads.item() * evidence.UNIT == every[best] - silent


def test_likeness_is_the_correlation_with_the_average_beat():
    x, template = walk(60).astype("f4"), walk(11, 1).astype("f4")
    padded, energy, got = rows(3)
    run(beats.pad_for_template, row(x), 60, 11, padded, energy, rows(2))
    taps = row(np.pad(template, (0, beats.LONGEST_TEMPLATE - 11)))
    run(beats.correlate_with_template, padded, energy, 60, taps, 11, got)
    for i in range(60):
        at = np.arange(i - 5, i + 6)
        inside = (at >= 0) & (at < 60)
        a, b = x[at[inside]], template[inside]
        assert got[i] == pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)), abs=1e-3)


def test_matched_beats_are_one_for_each_peak():
    phase = np.cumsum(1 + 0.1 * np.sin(np.arange(300) / 40)) / 15
    x = np.sin(2 * np.pi * phase).astype("f4")
    places, likeness = rows(2).astype(float)
    count = run(beats.match_beats, row(x), 300, 15.0, places, likeness, row(), rows(6))
    places = places[1 : count - 1]
    assert abs(places.size - signal.find_peaks(x)[0].size + 2) <= 1
    cycles = np.interp(places, np.arange(300), phase)
    np.testing.assert_allclose(np.diff(cycles), 1, atol=0.02)


def test_correlation_at_a_lag():
    x = walk(100).astype("f4")
    twin = x[:-9] @ x[9:] / np.linalg.norm(x[:-9]) / np.linalg.norm(x[9:])
    run(repetition.autocorrelate, row(x), 0, 100, 12.0, row(), rho := row(), rows(2))
    assert rho[9] == pytest.approx(twin, abs=1e-5)


@pytest.mark.parametrize("half", [5.0, 18.0, 40.0])
def test_a_window_widens_until_it_holds_enough_intervals(half):
    places = np.array([-52.0, -41, -31, -9, 1, 12, 21, 30])
    run(spacing.usable_intervals, places, 10.0, intervals := np.empty(8))
    np.testing.assert_equal(intervals, [np.nan, 11, 10, np.nan, 10, 11, 9, 9])

    def inside(wide):
        both = (places[:-1] >= -wide) & (places[1:] <= wide)
        return intervals[1:][both & ~np.isnan(intervals[1:])]

    twin = next(w for w in np.arange(half, 60) if inside(w).size >= 4)
    assert (
        run(spacing.widen_window, places, intervals, half, 60.0, row(dtype="f8"))
        == twin
    )
    assert run(spacing.interval_summary, places, intervals, twin) == pytest.approx(
        (inside(twin).size, inside(twin).mean(), inside(twin).std(ddof=1))
    )


def test_wave_difference():
    waves = walk(6 * pairs.POINTS).astype("f4")
    a, b = waves.reshape(6, -1)[:-2], waves.reshape(6, -1)[2:]
    twin = ((a - b) ** 2).sum() / (a * a + b * b).sum()
    assert run(pairs.wave_difference, waves, 6, 2) == pytest.approx(twin, rel=1e-4)


def test_window_spreads():
    y = walk(100) + 1e6
    y[[0, 30]] = np.nan
    [known], [sd] = stretch.window_spreads(y[None], np.array([0, 50]), 40)
    assert known.tolist() == [38, 40]
    np.testing.assert_allclose(sd, [np.nanstd(y[:40]), y[50:90].std()])


def test_the_first_of_the_best_bins():
    scores = np.random.default_rng(0).integers(-20, 0, (2, 30, 48), np.int16)
    bins, heights = context.find_best_bins(scores)
    np.testing.assert_equal((bins, heights), (scores.argmax(-1), scores.max(-1)))


def test_the_share_between_two_limits():
    values, low = np.tile(np.arange(10), (1, 3, 1)), np.array([[2, 9, np.nan]])
    assert context.share_between(values, low, low + 4).tolist() == [[0.3, 0, 0]]
