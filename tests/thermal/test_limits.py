import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pulsexr as px
from benchmarks.thermal import ramps, scores

MINUTE = np.timedelta64(60, "s")


def series(temperature, hz, **more):
    variables = {"temperature": temperature, "hz": hz, **more}
    return xr.Dataset(
        {k: (("channel", "time"), np.atleast_2d(v)) for k, v in variables.items()},
        {"time": np.datetime64("2024-06-01") + np.arange(np.shape(hz)[-1]) * MINUTE},
    )


def tent(temperature, top=30):
    return np.exp(np.where(temperature < top, 0.07, -0.15) * (temperature - top))


def squared_error(temperature, hz, joint):
    d = 1000 / (temperature + 273.15) - 1000 / (joint + 273.15)
    design = np.c_[np.ones(d.size), np.minimum(d, 0), np.maximum(d, 0)]
    fit = np.linalg.lstsq(design, np.log(hz), rcond=None)[0]
    return ((design @ fit - np.log(hz)) ** 2).sum()


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(8, 19),
    st.sampled_from([0.01, 0.3, 3]),
    st.integers(0, 2),
)
def test_for_a_table_of_counts_no_joint_that_brute_force_finds_is_better(
    seed, size, noise, digits
):
    rng = np.random.default_rng(seed)
    temperature = np.r_[10, 20, 30, 40, rng.uniform(10, 40, size - 4).round(digits)]
    hz = tent(temperature) * rng.lognormal(0, noise, size)
    found = px.thermal.breakpoint(series(temperature, hz), phase="all", resamples=100)
    levels, joint = np.unique(temperature), found["temperature"].item()
    tried = np.r_[levels[1:-1], np.linspace(levels[1], levels[-2], 400)]
    best = min(squared_error(temperature, hz, c) for c in tried)
    assert levels[1] - 1e-9 <= joint <= levels[-2] + 1e-9
    assert squared_error(temperature, hz, joint) <= best * (1 + 1e-9)


def test_error_coverage_and_false_breaks_in_correlated_noise():
    error, covered, false = scores(120, 0.7, 0.05, resamples=200)
    assert error < 0.3
    assert covered >= 0.88
    assert false <= 0.1


def test_exact_lines_give_their_energies_and_one_line_has_no_break():
    rates, joints = ramps(50, 0, 0, -90, count=2)
    fit = px.thermal.breakpoint(rates)
    np.testing.assert_allclose(fit["temperature"], joints)
    np.testing.assert_allclose(
        fit[["energy_below", "energy_above"]].to_dataarray().T, [[50, -90]] * 2
    )
    assert fit["broken"].all()
    straight = px.thermal.limits(ramps(50, 0, 0, 50, count=2)[0])
    assert straight["breakpoint"].isnull().all()
    assert straight["note"][0].item().startswith("no break; no peak")


def test_a_seed_fixes_the_interval_whatever_the_other_channels():
    rates = ramps(60, 0.5, 0.05, -90, count=3)[0]
    fit = px.thermal.breakpoint(rates)
    assert (
        px.thermal.breakpoint(rates.isel(channel=2))["lower"].item() == fit["lower"][2]
    )
    assert px.thermal.breakpoint(rates, seed=1)["lower"][2] != fit["lower"][2]


def test_channels_that_cannot_be_fitted_say_why_and_stop_no_other():
    temperature = np.tile(np.linspace(15, 40, 60), (6, 1))
    hz = tent(temperature)
    hz[1], hz[2, 4:], temperature[3], temperature[4], hz[5] = (
        np.nan,
        np.nan,
        20,
        np.nan,
        1,
    )
    rates = series(temperature, hz).assign_coords(species=("channel", list("abcdef")))
    limits = px.thermal.limits(rates.chunk(time=7), q10=(18, 25))
    assert limits["breakpoint"].notnull().values.tolist() == [True] + [False] * 5
    words = [
        "still",
        "no heartbeat",
        "too few kept",
        "hardly changes",
        "no temperature",
        "no break",
    ]
    assert all(
        word in note for word, note in zip(words, limits["note"].values, strict=True)
    )
    assert limits["species"].values.tolist() == list("abcdef")


def test_the_warming_part_is_fitted_unless_another_is_asked_for():
    up, down = np.linspace(15, 40, 80), np.linspace(39.5, 15, 80)
    rates = series(np.r_[20, 18, up, down], np.r_[3, 3, tent(up), tent(down, 24) / 2])
    fit = px.thermal.breakpoint(rates)
    assert (fit["n"].item(), fit["temperature"].item()) == (
        80,
        pytest.approx(30, abs=0.2),
    )
    cooling = px.thermal.optimum(rates, phase="cooling")["temperature"].item()
    assert cooling == pytest.approx(24, abs=0.5)
    assert px.thermal.breakpoint(rates, phase="all")["n"] == 160  # less the first two
    assert (
        "no warming" in px.thermal.breakpoint(series(down, tent(down)))["note"].item()
    )


def test_optimum_and_q10_of_known_curves():
    temperature = np.linspace(15, 40, 200)
    bell = series(temperature, 2 * np.exp(-(((temperature - 28.3) / 8) ** 2)))
    peak = px.thermal.optimum(bell)
    assert (peak["temperature"].item(), peak["hz"].item()) == pytest.approx(
        (28.3, 2), abs=0.02
    )
    for steps in (temperature, np.repeat([15.0, 20, 25, 30], 10)):
        growing = series(steps, 2.5 ** (steps / 10) / 10)
        assert px.thermal.q10(growing, 15, 25)["q10"].item() == pytest.approx(2.5, 1e-3)
    assert px.thermal.q10(growing, 5, 25)["note"].item() == "no kept window near 5 °C"


@pytest.mark.parametrize(
    ("pattern", "last", "note"),
    [
        ("k" * 20 + "." * 10, 19, ""),
        ("k" * 20 + "." * 9, None, "the data end"),
        ("k" * 10 + "." * 12 + "k" * 8, None, "still beating"),
        ("k" * 5 + "." * 12 + "k" * 5 + "..k" + "." * 12, 24, ""),
        ("k" * 20 + "." * 7 + "k" + "." * 7, 19, "ignored 1 lone"),
        ("k" * 20 + "g" * 30, None, "still beating"),
        ("k" * 20 + "g" * 30 + "." * 15, None, "during a gap"),
        ("k" * 20 + "i" * 15, None, "lost in noise"),
        ("k" * 20 + "_" * 15, None, "lost in noise"),
        ("k" * 20 + "..i...i......", 19, ""),
        ("k" * 20 + "x" * 30, None, "still beating"),
        (".k...k....k" + "." * 20, None, "no steady beating"),
        ("." * 10 + "k" + "." * 20, None, "no heartbeat"),
    ],
)
def test_flatline(pattern, last, note):
    reason = np.array(["kg_.i??x".index(letter) for letter in pattern], np.int8)
    temperature = 20 + np.arange(reason.size) / 5
    hz = np.where(np.isin(reason, (0, 7)), 1, np.nan)
    rates = series(temperature, hz, keep=reason == 0, reason=reason)
    found = px.thermal.flatline(rates).isel(channel=0)
    np.testing.assert_equal(
        found["temperature"].item(), np.nan if last is None else temperature[last]
    )
    assert note in found["note"].item()


@pytest.mark.parametrize("ending", [".nc", ".zarr", ".csv", ".parquet"])
def test_limits_survive_saving(tmp_path, ending):
    temperature = np.tile(np.linspace(15, 40, 60), (2, 1))
    hz = np.where(temperature < [[34], [50]], tent(temperature), np.nan)
    limits = px.thermal.limits(
        series(temperature, hz).assign_coords(channel=["a", "b"])
    )
    px.save(limits, tmp_path / f"limits{ending}")
    xr.testing.assert_equal(px.open(tmp_path / f"limits{ending}"), limits)


def test_from_raw_files_to_limits(tmp_path):
    truth = px.simulate.heat_ramp("2h", seed=3)
    px.simulate.write_pulse(truth, tmp_path / "raw")
    px.simulate.write_temperature(truth, tmp_path / "log.csv")
    rates = px.pulse.heart_rate(px.open(tmp_path / "raw"))
    rates = px.thermal.attach(rates, px.io.read_temperature(tmp_path / "log.csv"))
    limits = px.thermal.limits(rates)
    np.testing.assert_allclose(
        limits["flatline"], truth["true_flatline"], atol=25 / 120
    )
    np.testing.assert_allclose(limits["breakpoint"], truth["true_breakpoint"], atol=0.6)
    assert limits["optimum"].sel(channel="empty").isnull()
    figure = px.plot.thermal(rates, limits, channels=["DIES", "empty"], log=True)
    assert [axes.texts[0].get_text()[:10] for axes in figure.axes] == [
        "breakpoint",
        "no heartbe",
    ]


def noisy(hz, seed=0):
    return hz * np.random.default_rng(seed).lognormal(0, 0.02, np.shape(hz))


def test_windows_that_a_person_rejected_are_no_flatline():
    temperature = np.linspace(15, 40, 90)
    rates = series(temperature, tent(temperature), keep=temperature < 34)
    for each in (rates, rates.assign(reason=rates["keep"] * np.int8(0))):
        assert px.thermal.flatline(each)["temperature"].isnull()


def test_settling_is_no_breakpoint_and_does_not_move_one():
    temperature = np.linspace(5, 38, 300)
    handled = 1 + 2 * np.exp(-np.arange(300) / 10)
    rising = series(temperature, noisy(tent(temperature, 50) * handled))
    limits = px.thermal.limits(rising)
    assert limits["breakpoint"].isnull()
    assert "of settling" in limits["note"].item()
    broken = px.thermal.limits(series(temperature, noisy(tent(temperature) * handled)))
    assert broken["breakpoint"].item() == pytest.approx(30, abs=0.3)


def test_a_rate_that_speeds_up_has_no_breakpoint():
    temperature = np.linspace(15, 40, 100)
    hz = noisy(np.exp(np.where(temperature < 30, 0.02, 0.1) * (temperature - 30)))
    limits = px.thermal.limits(series(temperature, hz))
    assert limits["breakpoint"].isnull()
    assert "rises faster" in limits["note"].item()


def test_a_hold_does_not_count_as_warming():
    temperature = np.r_[
        np.full(200, 15.0), np.linspace(15, 35, 120), np.full(400, 35.0)
    ]
    tired = np.r_[np.linspace(2, 1, 200), np.ones(120), np.linspace(1, 0.2, 400)]
    for top, expected in ((50, np.nan), (28, 28)):
        limits = px.thermal.limits(
            series(temperature, noisy(tent(temperature, top) * tired))
        )
        np.testing.assert_allclose(
            limits[["breakpoint", "optimum"]].to_dataarray(), expected, atol=0.6
        )


def test_every_step_of_a_stepped_ramp_is_used():
    steps = [np.r_[np.full(30, t), t + 1.5, t + 3] for t in range(15, 40, 4)]
    temperature = np.concatenate(steps)
    assert (
        px.thermal.breakpoint(series(temperature, noisy(tent(temperature))))["n"] == 224
    )


def test_a_period_and_a_range_choose_the_windows():
    temperature = np.linspace(15, 40, 101)
    rates = series(temperature, noisy(tent(temperature)))
    cold = px.thermal.limits(rates, temperature_range=(None, 27))
    early = px.thermal.limits(rates, period=(None, "2024-06-01 00:49"))
    assert [part["n"].item() for part in (cold, early)] == [49, 49]
    assert cold["breakpoint"].isnull()
    assert cold["flatline"].isnull()
    [kept] = [
        x
        for x in px.plot.thermal(rates, early).axes[0].lines
        if x.get_color() == "#0072b2"
    ]
    assert kept.get_xdata().max() == 27
    with pytest.raises(ValueError, match="temperature_range"):
        px.thermal.limits(rates, temperature_range=(30, 20))
