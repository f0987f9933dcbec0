"""A few windows can neither erase a limit nor make one."""

import numpy as np
import pytest

import pulsexr as px
from benchmarks import ramps as real
from benchmarks.thermal import ramps
from tests.thermal.test_limits import noisy, series, tent

DEGREES = np.linspace(15, 40, 180)


@pytest.mark.parametrize("factor", [0.1, 0.5, 3, 10])
@pytest.mark.parametrize(
    "at", [[178, 179], [176, 177, 178, 179], [0, 1], [60, 61, 150, 170]]
)
def test_strays_do_not_move_the_limits(at, factor):
    hz = noisy(tent(DEGREES))
    clean = px.thermal.limits(series(DEGREES, hz), q10=(18, 28))
    hz[at] *= factor
    found = px.thermal.limits(series(DEGREES, hz), q10=(18, 28))
    for name in ("breakpoint", "optimum", "q10"):
        assert found[name].item() == pytest.approx(clean[name].item(), abs=0.1)


@pytest.mark.parametrize("factor", [0.1, 0.5, 0.85])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_last_few_windows_make_no_limit(count, factor):
    hz = noisy(tent(DEGREES, 50))
    hz[-count:] *= factor
    found = px.thermal.limits(series(DEGREES, hz))
    assert found[["breakpoint", "optimum"]].to_dataarray().isnull().all()
    assert "no break" in found["note"].item()


def test_straight_lines_with_strays_are_seldom_broken():
    rates, rng = ramps(120, 0.7, 0.05, 50, count=100)[0], np.random.default_rng(0)
    for row in rates["hz"].values:
        row[rng.choice(120, 5)] *= rng.choice([0.3, 0.5, 2])
    assert px.thermal.breakpoint(rates, resamples=200)["broken"].mean() <= 0.05


def test_fast_rates_after_the_collapse_are_left_out():
    hz = noisy(np.exp(np.where(DEGREES < 34, 0.05, -0.6) * (DEGREES - 34)))
    hz[-12:] = 1.5
    found = px.thermal.breakpoint(series(DEGREES, hz))
    assert found["temperature"].item() == pytest.approx(34, abs=0.1)
    assert "after the collapse" in found["note"].item()


def test_the_last_plunge_does_not_take_the_place_of_the_turn():
    hz = noisy(np.exp(np.where(DEGREES < 32, 0.05, -0.08) * (DEGREES - 32)))
    hz[-6:] *= np.exp(-0.4 * np.arange(1, 7))
    found = px.thermal.limits(series(DEGREES, hz))
    assert found["breakpoint"].item() == pytest.approx(32, abs=0.5)


def test_a_step_down_is_a_break_though_its_noise_hides_it_from_the_test():
    hz = noisy(tent(DEGREES, 50)) * np.where(DEGREES < 38, 1, 0.1)
    found = px.thermal.limits(series(DEGREES, hz))
    assert found["breakpoint"].item() == pytest.approx(37.5, abs=1)


@pytest.mark.parametrize(
    ("unreadable", "silent", "sudden"), [(6, 24, True), (0, 30, False), (30, 0, False)]
)
def test_a_fall_that_gave_no_rates_needs_twitches_and_then_silence(
    unreadable, silent, sudden
):
    reason = np.repeat([0, 4, 3], [150, unreadable, silent]).astype(np.int8)
    hz = np.where(reason == 0, noisy(tent(DEGREES, 50)), np.nan)
    found = px.thermal.limits(series(DEGREES, hz, keep=reason == 0, reason=reason))
    ends = found[["breakpoint", "breakpoint_upper"]].to_dataarray().values.ravel()
    np.testing.assert_array_equal(ends, DEGREES[[149, 156]] if sudden else np.nan)
    assert found["energy_above"].isnull()


def test_q10_starts_where_the_animal_has_settled():
    degrees = np.linspace(8, 32, 240)
    hz = 2 ** (degrees / 10) * (1 + 3 * np.exp(-np.arange(240) / 22)) / 10
    found = px.thermal.q10(series(degrees, hz), 10, 20)
    assert found["q10"].item() == pytest.approx(2, abs=0.06)
    assert "still settled at 10 °C, so Q10 is from 1" in found["note"].item()
    assert px.thermal.q10(series(degrees, hz), 9, 12)["q10"].isnull()


def test_a_dip_after_a_rise_is_no_settling():
    hz = noisy(tent(DEGREES)) * np.where(abs(DEGREES - 23) < 1.5, 0.4, 1)
    assert "settling" not in px.thermal.limits(series(DEGREES, hz))["note"].item()


@pytest.mark.parametrize(
    ("phase", "bound", "value"),
    [("warming", "flatline_above", 40), ("cooling", "flatline_below", 15)],
)
def test_a_heart_that_still_beats_has_a_bound(phase, bound, value):
    degrees = DEGREES if phase == "warming" else DEGREES[::-1]
    found = px.thermal.limits(series(degrees, tent(degrees)), phase=phase)
    assert (found[bound].item(), found["flatline"].isnull()) == (value, True)


def test_a_lone_rate_in_noise_does_not_raise_the_bound():
    reason = np.where((np.arange(180) < 100) | (np.arange(180) == 170), 0, 4).astype(
        np.int8
    )
    rates = series(
        DEGREES, np.where(reason, np.nan, 1), keep=reason == 0, reason=reason
    )
    assert px.thermal.flatline(rates)["flatline_above"].item() == DEGREES[99]


def test_a_steady_bath_is_named_as_the_reason():
    degrees = 20 + np.random.default_rng(0).normal(0, 0.05, 180).round(1)
    note = px.thermal.limits(series(degrees, noisy(np.ones(180))))["note"].item()
    assert note == "the temperature hardly changes; still beating"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")  # real files have flaws
def test_real_ramps_agree_with_their_authors_counts(shared):
    folder = shared / "data/ramps"
    rows = real.breakpoints(folder, real.ramp_runs(folder))
    assert rows["found"].count() >= 31
    assert (rows["found"] - rows["counted"]).abs().median() <= 0.8


def test_a_q10_that_moved_up_stays_below_the_peak():
    hz = tent(DEGREES, 29) * (1 + 2 * np.exp(-np.arange(180) / 8))
    found = px.thermal.q10(series(DEGREES, hz), 16, 26)
    assert found["q10"].item() == pytest.approx(np.exp(0.7), abs=0.06)
