"""Each page's example, and its renamed options, against what the original tool gives."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests.from_tools.pages import run_example


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_heartbeatr(shared):
    shutil.copytree(shared / "data/pulse/limpets", "experiment")
    names = run_example("heartbeatr")
    xr.testing.assert_equal(names["chosen"].compute(), names["rates"])
    theirs = pd.read_csv(shared / "reference/pulse/limpets.csv", parse_dates=["time"])
    ours = names["rates"].to_dataframe().rename(str.lower, level="channel")
    both = theirs.merge(ours, on=["channel", "time"], suffixes=("_r", ""))
    assert len(both) == len(theirs) == 240
    regular = both[both["keep_r"] & (both["sd_r"] * both["hz_r"] < 0.15)]
    assert (abs(regular["hz"] / regular["hz_r"] - 1) <= 0.02).mean() >= 0.98
    assert (both["keep"] == both["keep_r"]).mean() >= 0.96
    # R has no window in the first minute, so its first bin holds one window fewer.
    limpet = theirs[theirs["channel"] == "limpet_1"].set_index("time")
    np.testing.assert_allclose(
        names["summary"]["hz"].sel(channel="limpet_1")[1:],
        limpet["hz"].resample("5min").median()[1:],
        rtol=0.005,
    )


@pytest.fixture(scope="module")
def heart():
    return px.simulate.pulse("10min", kinds="clean")


@pytest.fixture(scope="module")
def classic(heart):
    return px.pulse.heart_rate(heart, method="classic")


def test_heartbeatr_fun_may_be_any_function(classic):
    def low(x):
        return np.quantile(x, 0.4)

    hz = classic["hz"].values[0]
    normal = px.rates.normalize(classic, reducer=low)
    np.testing.assert_allclose(normal["hz_norm"][0], hz / low(hz))
    summary = px.rates.summarise(classic, span="5min", reducer=low)
    np.testing.assert_allclose(summary["hz"][0], [low(hz[:5]), low(hz[5:])])


def test_heartbeatr_span_in_bare_minutes_warns(classic):
    with pytest.warns(px.DataWarning, match="5min"):
        px.rates.summarise(classic, span=5)


def test_heartbeatr_min_data_points_may_be_zero(classic):
    zero, one = (px.rates.summarise(classic, span="1min", min_count=n) for n in (0, 1))
    xr.testing.assert_equal(zero, one)


def test_heartbeatr_a_fresh_seed_is_recorded(heart):
    options = {"method": "classic", "subset": 3}
    drawn = px.pulse.heart_rate(heart, seed=None, **options)
    seed = json.loads(drawn.attrs["pulsexr_history"])[-1]["parameters"]["seed"]
    xr.testing.assert_equal(px.pulse.heart_rate(heart, seed=seed, **options), drawn)


@pytest.mark.parametrize("limit", [{"lim_n": 1000}, {"lim_sd": 1e-6}])
def test_heartbeatr_choose_takes_the_limits(heart, limit):
    measured = px.pulse.measure(px.pulse.optimize(px.pulse.split(heart)))
    assert px.pulse.choose(measured)["keep"].all()
    assert not px.pulse.choose(measured, **limit)["keep"].any()


def test_boxfilter(shared):
    shutil.copy(shared / "data/boxfilter/wb_month.csv", "boar.csv")
    cleaned = run_example("boxfilter")["cleaned"]
    theirs = pd.read_csv(shared / "reference/kernels/boxclip_wb_month.csv.gz")["kept"]
    assert [cleaned[name] for name in ("clipit", "width", "height")] == [0.45, 82, 41]
    np.testing.assert_array_equal(cleaned["keep"][82:-82], theirs[82:-82])
    assert (theirs.sum(), len(pd.read_csv("kept.csv"))) == (2730, 2733)
    quality = px.open("boar.csv")["signal"].sel(channel="QI")
    assert px.plot.boxclip(cleaned, quality=quality).axes


def test_heart_functions():
    names = run_example("heart-functions")
    rec, beats, volumes = (names[name] for name in ("rec", "beats", "volumes"))
    np.testing.assert_allclose(
        beats["sample"], np.flatnonzero(rec["true_beat"]), atol=1
    )
    np.testing.assert_allclose(volumes["stroke_volume"], 70, rtol=0.01)
    r = beats["sample"].values / 500
    assert names["bpm"] == pytest.approx((r.size - 1) / (r[-1] - r[0]) * 60)
    assert names["litres_per_minute"] == pytest.approx(0.070 * 66, rel=0.02)
    doubled = px.ecg.stroke_volume(rec, beats, distance=60)["stroke_volume"]
    np.testing.assert_allclose(doubled, 4 * volumes["stroke_volume"])


def test_heart_functions_options_have_the_stated_defaults_and_an_effect():
    rec = px.simulate.ecg(rate=500)

    def count(**options):
        return px.ecg.find_beats(rec, method="template", **options).sizes["beat"]

    stated = {"threshold": 10, "correlation": 0.6, "min_distance": 0.35}
    steps = px.ecg.find_beats(rec, method="template").attrs["pulsexr_history"]
    used = json.loads(steps)[-1]["parameters"]
    assert {name: used[name] for name in stated} == pytest.approx(stated)
    assert count(band=(1, 100)) == rec["true_beat"].sum()
    assert count(min_distance=1.2) < count()
    assert count(correlation=0.001) > count()


def open_as_100(shared, record):
    """Give a record of EGM's the name that the page uses."""
    source = shared / "data/egm" / record
    shutil.copy(source.with_suffix(".dat"), ".")
    text = source.with_suffix(".hea").read_text().replace(record, "100", 1)
    Path("100.hea").write_text(text)


def test_egm_padding_is_before_the_beat_with_the_baseline(shared):
    open_as_100(shared, "muse-sinus")
    names = run_example("egm")
    beat = px.ecg.segment(names["rec"], names["waves"])["signal"][0].dropna("offset")
    due = np.pad(beat, ((0, 0), (500 - beat.sizes["offset"], 0)))
    np.testing.assert_array_equal(names["cut"]["signal"][0], due)
    counts = px.io.read_wfdb("100", digital=True)
    marks = px.io.read_annotations(shared / "data/egm/muse-sinus.ecgpuwave")
    cut = px.ecg.segment(
        counts, marks, length="1s", pad="before", fill=names["header"]["baseline"]
    )
    due = np.pad(counts["signal"].values[:, 338:602], ((0, 0), (500 - 264, 0)))
    np.testing.assert_array_equal(cut["signal"][0], due)


@pytest.mark.filterwarnings("ignore:.*of the beats have no pr")
def test_egm_fibrillation_needs_the_band(shared):
    open_as_100(shared, "muse-af")
    names = run_example("egm")
    assert (px.dsp.dominant_frequency(names["x"]) < 1).all()
    assert ((names["hz"] > 4) & (names["hz"] < 7)).all()
    assert (names["entropy"] < 0.01).all()  # within 3.5 sd, nearly all templates match


def test_egm_band_finds_a_known_f_wave_under_drift():
    rec = px.simulate.ecg("20s", f_waves=(6, 0.05))
    x = px.ecg.atrial_signal(rec)["signal"]
    x = x + np.sin(2 * np.pi * 0.5 * np.arange(x.sizes["time"]) / 360)
    assert px.dsp.dominant_frequency(x).item() == pytest.approx(0.5)
    found = px.dsp.dominant_frequency(x, fmin=4, fmax=9).item()
    assert found == pytest.approx(6, abs=0.3)


def test_wearables(shared, tmp_path):
    (tmp_path / "exports").mkdir()
    shutil.copy(shared / "data/e4/1635148245_A00204.zip", "exports/S01.zip")
    names, tables = run_example("wearables"), shared / "reference/e4/1635148245_A00204"
    responses, theirs = names["responses"], pd.read_csv(tables / "scr_peaks.csv")
    start = np.datetime64("2021-10-25T09:50:45")  # by the clock in Amsterdam
    local = names["result"]["responses"]["local_time"].values
    np.testing.assert_array_equal(
        (local - start) / np.timedelta64(1, "s"), theirs["time"]
    )
    # R's filter starts from 0, and one of its rises is longer than the limit.
    same = ((theirs["time"] > 60) & (theirs["rise_time"] <= 4)).values
    np.testing.assert_allclose(responses["amplitude"][same], theirs["amp"][same], 1e-8)
    stated = {"min_fall": 1, "max_rise": 4, "max_decay": 4}
    xr.testing.assert_equal(px.wrist.find_responses(names["eda"], **stated), responses)
    summary = px.wrist.analyse(
        names["tree"],
        artifacts="binary",
        weights=shared / "data/e4/eda_svm_sysdata.rda",
    )["summary"]
    due = pd.read_csv(tables / "data_summary.csv", index_col="name")["value"]
    assert summary["clean_responses"] == due["peaks_clean_sum"]
    assert summary["clean_amplitude"] == pytest.approx(
        due["peaks_clean_mean_amp"], 1e-3
    )


def test_egm_a_column_named_type_is_not_lost_without_a_word(tmp_path):
    with pytest.warns(px.DataWarning, match="Name it 'symbol'"):
        px.io.write_annotations({"sample": [1], "type": ["V"]}, tmp_path / "a.qrs")
