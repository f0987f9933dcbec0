"""Each step of finding beats by likeness, against a slow and obvious twin."""

import numpy as np
import pytest
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from pulsexr.kernels.rhythm import beats, by_likeness, filters, loudest
from pulsexr.kernels.rhythm.measure import measure_windows
from tests.kernels.test_rhythm import row, rows, run, triangle

LENGTH = 15
TIMES = np.array([40, 75, 130, 150, 215, 260, 330, 365, 440.0])


def events(times=TIMES, size=500, noise=0.02, sign=1):
    x = (np.arange(size)[:, None] - times) / 2.5
    shape = ((1 - x**2) * np.exp(-(x**2) / 2)).sum(axis=1)
    return sign * shape + np.random.default_rng(0).normal(0, noise, size)


def weighted_median(values, weights):
    order = np.argsort(values)
    return values[order][np.argmax(weights[order].cumsum() > weights.sum() / 2)]


def peaks(x):
    return signal.argrelmax(x, order=int(beats.APART * LENGTH))[0]


def slow_match(wave, centre, reach):
    """Give the places of the matches that count, to the nearest sample."""
    snippets = sliding_window_view(np.pad(wave, LENGTH // 2), LENGTH)
    norms = np.linalg.norm(snippets, axis=1)
    units = snippets / norms[:, None]
    nearness = 1 / (1 + ((np.arange(wave.size) - centre) / reach) ** 4)
    seeds = []
    for x in (wave, -wave):
        weights = nearness[peaks(x)] * np.sqrt(x[peaks(x)].clip(0))
        seeds.append(np.average(units[peaks(x)], 0, weights))
    template = max(seeds, key=np.linalg.norm)
    for _ in range(2):
        fit = units @ template / np.linalg.norm(template)
        at = peaks(fit)
        r = fit[at].clip(0)
        sizes = r * norms[at]
        weights = nearness[at] * r**4 * np.sqrt(sizes)
        template = weights @ units[at]
    typical = weighted_median(sizes, weights)
    noise = by_likeness.ABOVE_NOISE * np.sqrt(np.average(r, weights=weights) ** -2 - 1)
    low, high = by_likeness.MIN_SIZE
    doubt = np.minimum((1 - r) / (1 - by_likeness.CLOSE_LIKENESS), 1)
    large = sizes >= typical * np.maximum(doubt * min(noise, high), low)
    return at[large & (r >= by_likeness.MIN_LIKENESS)], typical


@pytest.mark.parametrize("sign", [1, -1])
def test_matching_finds_the_events_of_one_shape(sign):
    wave = events(sign=sign)
    wave[295:305] += np.linspace(-2, 2, 10)  # a movement
    lists, near = rows(6).astype(float), (250.0, 180.0)
    count, typical = run(
        by_likeness.match_events, row(wave), 500, LENGTH, near, lists, rows(9)
    )
    twin, twin_typical = slow_match(wave, *near)
    np.testing.assert_allclose(lists[0, :count], twin, atol=0.51)
    assert typical == pytest.approx(twin_typical, rel=0.02)
    assert {*TIMES} <= {*twin}


@pytest.mark.parametrize("size", [1, 7, 16, 45])
def test_weighted_median_and_mean(size):
    values, weights = np.random.default_rng(size).random((2, size))
    given = row(values, "f8"), row(weights, "f8"), size
    assert run(filters.weighted_median, *given) == weighted_median(values, weights)
    twin = np.average(values, weights=weights)
    assert run(filters.weighted_mean, *given) == pytest.approx(twin)


def test_unevenness_is_a_half_by_chance_and_0_for_a_clock():
    free = np.diff(TIMES) - LENGTH / 2
    twin = np.mean(abs(np.diff(free)) / (free[1:] + free[:-1]))
    assert run(by_likeness.unevenness, TIMES, LENGTH) == pytest.approx(twin)
    chance = (5 + np.random.default_rng(0).exponential(1000, 20_000)).cumsum()
    assert run(by_likeness.unevenness, chance, 10) == pytest.approx(0.5, abs=0.01)
    assert run(by_likeness.unevenness, 20.0 * np.arange(9), 10) == 0


def test_alternation_sees_turns_and_not_a_steady_change():
    assert run(by_likeness.alternation, np.tile([1.1, 0.9], 8)) == pytest.approx(0.2)
    assert run(by_likeness.alternation, np.linspace(1, 2, 16)) < 0


def test_sharpness_tells_a_spike_from_a_wave():
    spike, wave = np.eye(41)[20], np.cos(np.arange(41) * np.pi / 10)
    assert run(by_likeness.sharpness, spike, 20.0, 20.0) == 2
    twin = abs(np.diff(wave, 2)).max() / 2
    assert run(by_likeness.sharpness, wave, 20.0, 20.0) == pytest.approx(twin)


@pytest.mark.parametrize("half", [1.0, 400.0])
def test_the_nearest_beats(half):
    places = np.sort(np.random.default_rng(0).uniform(0, 1000, 60))
    distance = abs(places - 300)
    count = max(by_likeness.COMPARED, (distance <= half).sum())
    twin = np.sort(np.argsort(distance)[:count])
    assert run(by_likeness.nearest_beats, places, 300.0, half) == (
        twin[0],
        twin[-1] + 1,
    )


def test_the_power_between_beats():
    wave, power = events(noise=0.3), row()
    run(by_likeness.power_between, row(wave), 500, LENGTH, TIMES, power, rows(3))
    outside = abs(np.arange(500)[:, None] - TIMES).min(axis=1) > LENGTH // 2
    twin = np.convolve(wave**2 * outside, np.ones(LENGTH) / LENGTH, "same")
    np.testing.assert_allclose(power[10:490], twin[10:490], atol=1e-5)


def test_a_long_interval_counts_only_across_quiet_signal():
    places, power = np.array([0, 10, 40, 50, 80, 90, 190.0]), np.zeros(200, "f4")
    power[65] = 1
    run(by_likeness.trusted_intervals, places, 10.0, power, 0.5, found := np.zeros(7))
    np.testing.assert_array_equal(found, [np.nan, 10, 30, 10, np.nan, 10, np.nan])


def test_the_facts_of_a_window():
    y = 100 + 7 * events()[None]
    facts, [[found]] = measure_windows(
        y, np.array([100]), np.full((1, 1), 18.0), 300, 200,
        by_likeness=True, reach=32, most_beats=20,
    )  # fmt: skip
    inside = TIMES[(TIMES >= 100) & (TIMES < 400)]
    assert facts.beats == facts.own_beats == inside.size
    assert facts.mean.item() == pytest.approx(np.diff(inside).mean(), rel=0.01)
    assert facts.purity == facts.coverage == 1
    assert facts.amplitude.item() == pytest.approx(7 * np.ptp(events(noise=0)), rel=0.1)
    np.testing.assert_allclose(found[: TIMES.size, 0], TIMES - 100, atol=0.5)


def test_a_brief_search_gives_the_same_likeness():
    given = events()[None], np.array([100]), np.full((1, 1), 18.0), 300, 200
    brief, whole = (
        measure_windows(*given, by_likeness=True, brief=brief)[0]
        for brief in (True, False)
    )
    assert brief.likeness == whole.likeness > 0.9


def test_many_peaks_are_interpolated_as_one_is():
    x = events(noise=0.3).astype("f4")
    places, heights, count = row(peaks(x), "f8"), row(dtype="f8"), peaks(x).size
    run(filters.interpolate_peaks, row(x), places, count, heights, rows(3))
    one = njit(lambda *given: filters.interpolate_peak(*given))
    twin = np.transpose([one(x, x.size, i) for i in peaks(x)])
    np.testing.assert_allclose([places[:count], heights[:count]], twin, atol=1e-5)


@pytest.mark.parametrize("period", [11, 44])
def test_the_loudest_size_and_the_main_waves(period):
    t = np.arange(600)
    y = np.sin(2 * np.pi * t / period) * (1 + 4 * (abs(t - 300) < 60)) + 0.01 * t
    size, waves = loudest.find_loudest(
        y[None], np.array([0]), np.ones((1, 1), bool), 600, 20.0
    )
    wave = y - np.convolve(y, triangle(81), "same")
    twin = np.convolve(wave**2, triangle(21), "same")[150:450].max() ** 0.5
    assert size.item() == pytest.approx(twin, rel=1e-3)
    assert waves.item() == period
