import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import welch

import pulsexr as px
from benchmarks.hrv import sine_power_errors


def beats_of(intervals, **variables):
    time = pd.to_timedelta(np.cumsum([0, *intervals]), unit="ms")
    return xr.Dataset(
        {k: ("beat", list(v)) for k, v in variables.items()}, {"time": ("beat", time)}
    )


def test_time_domain_by_hand():
    found = px.hrv.summary(beats_of([800, 850, 790, 900]))
    assert found["rmssd"] == pytest.approx(np.sqrt((50**2 + 60**2 + 110**2) / 3))
    assert found["sdnn"] == pytest.approx(np.std([800, 850, 790, 900], ddof=1))
    assert found["pnn50"] == pytest.approx(200 / 3)
    assert found["madrr"] == pytest.approx(60)
    assert px.hrv.summary(beats_of([800, 850, 790, 900]), nn_limit="100ms")[
        "pnn100"
    ] == pytest.approx(100 / 3)
    assert found["rmssd"].attrs["units"] == "ms"


def test_a_sine_has_its_variance_as_power():
    found = px.hrv.summary(px.simulate.wristband("20min")["ibi"])
    assert found["lf"] == pytest.approx(800, rel=0.06)
    assert found["hf"] == pytest.approx(
        200, rel=0.3
    )  # lines between beats damp the fast band
    assert found["vlf"] < 1


@pytest.mark.filterwarnings("ignore:These beats are not cleaned")
def test_tinn_is_the_base_of_a_triangle_whatever_the_outliers():
    intervals = np.random.default_rng(0).triangular(700, 760, 1000, 100_000)
    intervals[::5] = np.linspace(400, 1900, 20_000)
    found = px.hrv.summary(beats_of(intervals), bands={})
    assert found["tinn"] == pytest.approx(300, abs=25)
    assert found["triangular_index"] * 2 * 7.8125 > 340


def test_nothing_is_differenced_across_a_gap():
    beats = beats_of([800] * 50 + [60_000] + [1000] * 50)
    with pytest.warns(px.DataWarning, match="taken as gaps"):
        assert px.hrv.summary(beats)["rmssd"] < 1e-6
    found = px.hrv.summary(px.hrv.clean(beats))
    assert found["rmssd"] < 1e-6
    assert (found["pairs"], found["windows_used"]) == (98, 0)
    assert found["coverage"] == pytest.approx(0.6, abs=0.01)


def test_intervals_beside_an_ectopic_beat_are_left_out():
    intervals = [800] * 9 + [500, 1100] + [800] * 9
    for beats in (
        beats_of(intervals, symbol="N" * 10 + "V" + "N" * 10),
        px.hrv.clean(beats_of(intervals)),
    ):
        assert px.hrv.summary(beats)["sdnn"] < 1e-6
    assert px.hrv.clean(beats_of(intervals), max_change=0.9)["keep"][1:-1].all()


def test_pulse_beats_are_measured_channel_by_channel():
    rec = px.simulate.pulse(
        "10min", kinds=["clean"] * 2, hz=[[0.3], [1]], channels=["slow", "fast"]
    )
    beats = px.pulse.find_beats(
        rec.assign_coords(species=("channel", ["limpet", "crab"]))
    )
    with pytest.warns(px.DataWarning, match="Name the animal"):
        px.hrv.clean(beats, species="human")
    found = px.hrv.summary(px.hrv.clean(beats), bands={"slow": (0.01, 0.1)})
    assert found["hz"].values == pytest.approx([0.3, 1], rel=0.03)
    assert found["species"].values.tolist() == ["limpet", "crab"]
    assert (found["pairs"] > 0.8 * found["intervals"]).all()
    assert (found["slow"] > 0).all()
    assert px.hrv.over_time(beats, width="2min")["rmssd"].shape == (2, 5)


def test_windows_cover_every_beat_once(tmp_path):
    beats = px.ecg.find_beats(px.simulate.ecg("150s"))
    found = px.hrv.over_time(beats, width="1min")
    assert found["intervals"].sum() == beats.sizes["beat"] - 1
    assert found["coverage"].values == pytest.approx([1, 1, 0.5], abs=0.03)
    assert found["vlf"].isnull().all()
    for i, result in enumerate((found, px.hrv.summary(beats))):
        px.save(result, tmp_path / f"{i}.csv")
        np.testing.assert_array_equal(
            px.open(tmp_path / f"{i}.csv")["rmssd"].squeeze(), result["rmssd"]
        )


@pytest.mark.parametrize(
    "bands", [{"rmssd": (0, 1)}, {"a b": (0, 1)}, {"x1": (1, 0.5)}, {"x1": 1}]
)
def test_bad_bands_are_refused(bands):
    with pytest.raises(ValueError, match=r"bands|edge"):
        px.hrv.summary(beats_of([800] * 9), bands=bands)


@pytest.mark.parametrize("bpm", [45, 60, 90, 120])
def test_a_sines_power_is_its_variance_at_any_rate_and_frequency(bpm):
    assert abs(sine_power_errors(bpm)).max() < 0.03


def test_hf_power_of_a_real_list_is_that_of_the_intervals_themselves(shared):
    with pytest.warns(px.DataWarning, match="list of intervals"):
        beats = px.open(shared / "cases/wrist/hrv-hf-low/rest_rri.txt")
    ms = 1000 * beats["interval"].values[1:]
    hz, density = welch(ms, 1000 / ms.mean(), "hamming", 280, 252)
    due = density[(hz >= 0.15) & (hz < 0.4)].sum() * hz[1]
    assert px.hrv.summary(beats)["hf"] == pytest.approx(due, rel=0.05)


def test_a_band_that_is_too_fast_for_the_heart_has_no_power():
    found = px.hrv.summary(
        beats_of([2000, 2100] * 200), bands={"slow": (0.1, 0.2), "fast": (0.3, 0.4)}
    )
    assert found["slow"].notnull()
    assert found["fast"].isnull()


@pytest.mark.parametrize(
    "beats",
    [
        xr.Dataset(coords={"time": ("beat", np.arange(50) * 800.0)}),
        xr.Dataset(coords={"time": ("beat", np.arange(50) * 0.0008)}),
        beats_of([800] * 49, interval=[800.0] * 50),
    ],
)
def test_a_wrong_unit_is_caught(beats):
    with pytest.raises(ValueError, match="in seconds"):
        px.hrv.summary(beats)


def test_the_poincare_plot_by_hand():
    ms = np.array([800, 850, 790, 900, 830.0])
    found = px.hrv.summary(beats_of(ms))
    for name, sign in (("sd1", -1), ("sd2", 1)):
        assert found[name] == pytest.approx(
            np.std(ms[1:] + sign * ms[:-1], ddof=1) / 2**0.5
        )


def test_dfa_and_entropy_of_known_noise():
    steps = np.random.default_rng(0).normal(0, 1, 8000)
    white = px.hrv.summary(beats_of(800 + 10 * steps))
    walk = px.hrv.summary(beats_of(800 + steps.cumsum()))
    assert white["dfa_alpha2"] == pytest.approx(0.5, abs=0.05)
    assert walk[["dfa_alpha1", "dfa_alpha2"]].to_dataarray().values == pytest.approx(
        1.5, abs=0.07
    )
    # Two normal values lie within 0.2 sd of each other with a chance of 0.1125.
    assert white["sampen"] == pytest.approx(-np.log(0.1125), abs=0.03)


def test_normalised_powers():
    found = px.hrv.summary(px.simulate.wristband("20min")["ibi"])
    assert found["lf_nu"] == pytest.approx(80, abs=2)
    assert found["lf_nu"] + found["hf_nu"] == pytest.approx(100)


def test_detrending_takes_out_the_slow_and_leaves_the_fast():
    count = np.arange(1200)
    fast = 20 * np.sin(2 * np.pi * count / 4.3)
    beats = beats_of(900 + fast + 100 * np.sin(2 * np.pi * count / 400))
    plain, found = (px.hrv.summary(beats, detrend=each) for each in (None, True))
    assert plain["sdnn"] > 70
    assert found["sdnn"] == pytest.approx(fast.std(), rel=0.02)
    assert found["rmssd"] == pytest.approx(plain["rmssd"].item(), rel=0.01)
    assert (found["mean_nn"], found["sdann"]) == (plain["mean_nn"], plain["sdann"])
    windows = px.hrv.over_time(beats, width="2min", detrend=500)
    assert windows["sdnn"][:-1].values == pytest.approx(fast.std(), rel=0.05)
    with pytest.warns(px.DataWarning, match="part of LF.*detrend=8800"):
        px.hrv.summary(beats, species="horse", detrend=True)
    px.hrv.summary(beats, species="horse", detrend=8800)
    with pytest.raises(ValueError, match="detrend"):
        px.hrv.summary(beats, detrend=-1)


@pytest.mark.parametrize("count", [0, 1, 2, 9, 70, 300, 900])
@pytest.mark.parametrize("spread", [0, 10])
def test_every_missing_measure_is_explained(count, spread):
    ms = np.random.default_rng(0).normal(800, spread, count)
    for beats in (beats_of(ms), px.hrv.clean(beats_of(ms))):
        found = px.hrv.summary(beats).drop_vars("removed_share")
        note = found["note"].item()
        whole = note.startswith(("no measures", "no variability"))
        for name, value in found.drop_vars(["note", "intervals"]).items():
            assert whole or value.isnull() == (name in re.findall(r"\w+", note)), name
