import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pulsexr as px
from pulsexr.simulate.traces import KINDS
from pulsexr.simulate.waves import noise

BOTH = ("channel", "time")


def measured(rec, **options):
    return px.pulse.heart_rate(rec, **{"shift": "30s"} | options)


def test_the_stress_mixes(shared):
    folder, parts = shared / "data/pulse-stress", []
    for name, rows in pd.read_csv(folder / "truth.csv", parse_dates=["time"]).groupby(
        "file"
    ):
        truth = rows.set_index(["channel", "time"])["true_hz"].to_xarray()
        rates = measured(px.open(folder / name)).sel(time=truth["time"])
        parts.append(rates.assign(true_hz=truth).drop_vars("time"))
    pooled = xr.concat(parts, "time").compute()
    score = px.simulate.score(pooled, pooled, dim=BOTH)
    assert score["right"] >= 0.98
    assert score["false"] <= 0.003
    assert 0.93 <= score["covered"] <= 0.985
    assert px.simulate.score(pooled, pooled)["right"].min() >= 0.96


def test_real_hearts_are_kept_and_empty_sensors_are_not(shared, limpets):
    rates = px.pulse.heart_rate(limpets, origin="2022-12-29 13:51")
    assert rates["keep"].sel(channel=["limpet_1", "S5", "S6", "S8", "S9"]).sum() == 120
    assert rates["keep"].sel(channel=["limpet_3", "S7"]).sum() == 0
    slow = rates["hz"].where(rates["keep"]).sel(channel="limpet_4").dropna("time")
    assert slow.size
    np.testing.assert_allclose(slow, 0.17, rtol=0.2)
    mussels = px.open(shared / "data/pulse/mussels/20250624_142755")
    assert px.pulse.heart_rate(mussels, channels="Mussel_110")["keep"].sum() == 0


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_trouble(kind):
    rec = px.simulate.pulse("4min", kinds=[kind] * 25, seed=7)
    rates = measured(rec)
    score = px.simulate.score(rates, rec, dim=BOTH)
    if KINDS[kind]:
        assert score["right"] >= 0.95
        assert score["false"] <= 0.03
    else:
        assert score["kept"] <= 0.02
    assert ((rates["reason"] == 0) == rates["keep"]).all()
    assert rates["hz"].where(rates["reason"] == 3).isnull().all()


@pytest.mark.parametrize("rate", [5, 10, 20, 25])
def test_no_heart_no_rate(rate):
    rng, size = np.random.default_rng(rate), 600 * 30 * rate
    spikes = 50.0 * (rng.random(size) < 0.15 / rate)
    blanks = [
        *(noise(rng, size, slope) for slope in (0, 1, 2)),
        spikes,
        spikes + noise(rng, size),
    ]
    rates = measured(px.recording([*blanks, np.full(size, 0.1)], rate=rate))
    assert rates["keep"].mean("time").max() < 0.01
    assert (rates["reason"][-1] == 2).all()


def test_a_step_and_an_arrest_show_in_the_next_window():
    rec = px.simulate.pulse("3min", kinds="clean", hz=np.repeat([1.0, 0.5, 0.0], 1200))
    rates = measured(rec).squeeze()
    expected = np.repeat([1, 0.5, np.nan], 2)
    np.testing.assert_allclose(rates["hz"].where(rates["keep"]), expected, rtol=0.02)


@pytest.mark.parametrize(
    "change", [lambda x: -x, lambda x: x * 1e-6, lambda x: x * 37 + 1e6]
)
def test_gain_offset_and_polarity_do_not_matter(trouble, rates, change):
    other = px.pulse.heart_rate(change(trouble["signal"].astype(float))[::-1]).sel(
        channel=rates["channel"]
    )
    xr.testing.assert_equal(other["keep"], rates["keep"])
    xr.testing.assert_allclose(other["hz"], rates["hz"], rtol=1e-3)


@pytest.mark.parametrize("hz", [0.055, 0.07, 0.09])
def test_the_window_widens_for_a_slow_heart(hz):
    rec = px.simulate.pulse("20min", kinds=["clean"] * 3, hz=hz)
    rates = measured(rec)
    assert (abs(rates["hz"].where(rates["keep"]) / hz - 1) < 0.1).mean() > 0.95
    assert 4 / hz <= rates["support"].median() <= 6 / hz
    assert measured(rec, context=0)["keep"].mean() < 0.05


@pytest.mark.parametrize(
    ("rate", "hz"), [(5, 1.2), (20, 5.5), (25, 3), (1000, 0.8), (977, 5)]
)
def test_any_sampling_rate(rate, hz):
    t = np.arange(30 * rate) / rate
    y = np.sin(2 * np.pi * hz * t) + 0.2 * np.random.default_rng(0).normal(size=t.size)
    assert measured(px.recording(y, rate=rate))["hz"].item() == pytest.approx(
        hz, rel=0.01
    )


def test_an_implausible_rhythm_is_rejected_not_halved():
    rec = px.simulate.pulse("3min", kinds="clean", hz=2)
    with pytest.warns(px.DataWarning, match="faster than 90"):
        assert not measured(rec, max_hz=1.5)["keep"].any()
    assert not measured(rec, min_hz=2.5)["keep"].any()
    assert measured(rec, min_hz=1.5, max_hz=2.5)["keep"].all()


def test_min_quality_decides_keep(trouble, rates):
    strict = px.pulse.heart_rate(trouble, min_quality=0.9)
    xr.testing.assert_equal(strict["keep"], (rates["quality"] >= 0.9))
    assert 0 < strict["keep"].sum() < rates["keep"].sum()


def test_two_peaks_a_beat_are_flagged():
    rates = measured(px.simulate.pulse(kinds=["double", "double", "clean"], hz=0.5))
    assert rates["d_f"].mean("time").values.tolist() == [1, 1, 0]


def test_ci_covers_the_underlying_rate_about_95_times_in_100():
    rates = measured(
        px.simulate.pulse("60min", kinds=["clean", "irregular", "noisy"] * 3, hz=0.7)
    )
    assert (
        0.9
        < (abs(rates["hz"] - 0.7) <= rates["ci"]).where(rates["keep"]).mean()
        < 0.985
    )


def test_slow_uneven_beats_are_kept_even_if_they_are_few():
    def window(times):
        x = np.arange(600)[:, None] / 20 - times
        beats = (x * np.exp(-((x / 0.4) ** 2))).sum(axis=1)
        return beats + np.random.default_rng(0).normal(0, 0.005, 600)

    rec = px.recording(
        [window([2, 7.5, 14.5, 20, 27]), window([2, 6, 17, 21, 28])], rate=20
    )
    rates = measured(rec).squeeze()
    assert rates["reason"].values.tolist() == [0, 0]
    np.testing.assert_allclose(rates["hz"], [4 / 25, 4 / 26], rtol=0.02)


@settings(max_examples=50)
@given(st.integers(0, 2**32), st.integers(2, 700), st.sampled_from([0.5, 5, 20, 300]))
def test_any_window_gets_a_sound_verdict(seed, size, rate):
    rng = np.random.default_rng(seed)
    y = (
        np.sin(np.arange(size) / rng.uniform(0.3, 60, (8, 1)))
        + rng.normal(size=(8, size)) * rng.random((8, 1)) ** 4
    )
    y[0, : size // 2], y[1, rng.random(size) < 0.5], y[2, -1], y[3], y[4] = (
        np.nan,
        np.nan,
        np.inf,
        np.nan,
        y[4] > 0.9,
    )
    for method in ("robust", "classic"):
        rates = measured(
            px.recording(y, rate=rate),
            width=size / rate,
            min_data=0,
            method=method,
            shift=1e4,
        )
        assert ((rates["quality"] >= 0) & (rates["quality"] <= 1)).all()
        assert (rates["hz"].fillna(-1).where(rates["keep"], 1) > 0).all()
        assert rates["reason"][3] == 1
