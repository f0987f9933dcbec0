"""Normal beats only: what is removed, what stays, and when nothing is given."""

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from benchmarks import hrv as scores


def beats_of(ms):
    return xr.Dataset(coords={"time": ("beat", np.cumsum([0, *ms]) / 1000)})


def resting(count=400, seed=0):
    breath = 25 * np.sin(2 * np.pi * np.arange(count) / 4.6)
    return 850 + breath + np.random.default_rng(seed).normal(0, 8, count)


def rmssd(ms):
    return np.sqrt(np.mean(np.diff(ms) ** 2))


def measured(ms, **options):
    return px.hrv.summary(px.hrv.clean(beats_of(ms), **options))


def test_each_artifact_gets_its_name():
    ms = resting().tolist()
    ms[300] += 400
    ms[200:201] = [300, ms[200] - 300]
    ms[100:102] = [ms[100] + ms[101]]
    ms[50], ms[51] = ms[50] - 250, ms[51] + 250
    kinds = px.hrv.clean(beats_of(ms))["artifact"].values[1:]
    assert {int(i): kinds[i] for i in np.flatnonzero(kinds != "")} == {
        50: "early",
        51: "early",
        100: "missed",
        199: "extra",
        200: "extra",
        300: "long",
    }
    found = measured(ms)
    assert found["rmssd"] == pytest.approx(rmssd(resting()), rel=0.02)
    assert found["removed_share"] == pytest.approx(6 / 400)


@pytest.mark.parametrize("seed", range(5))
def test_a_clean_list_loses_nothing(seed):
    assert measured(resting(seed=seed))["removed_share"] == 0


def test_a_first_interval_is_not_compared_with_itself():
    assert measured([610, *resting(80)])["rmssd"] == pytest.approx(rmssd(resting(80)))


@pytest.mark.parametrize("beats_in_a_breath", [4, 6, 9, 14])
def test_deep_breathing_is_no_artifact(beats_in_a_breath):
    ms = (
        resting(200)
        + 250
        + 280 * np.sin(2 * np.pi * np.arange(200) / beats_in_a_breath)
    )
    assert measured(ms)["rmssd"] == pytest.approx(rmssd(ms))


def test_a_run_of_bigeminy_does_not_hide_itself():
    ms = resting(600)
    ms[200:280] += np.tile([-300, 300], 40)
    assert measured(ms)["rmssd"] == pytest.approx(rmssd(resting(600)), rel=0.05)


def test_a_burst_of_noise_is_cut_out():
    ms = resting(900)
    ms[400:550] += np.random.default_rng(1).uniform(-450, 450, 150)
    with pytest.warns(px.DataWarning, match="irregular"):
        assert measured(ms)["rmssd"] == pytest.approx(rmssd(resting(900)), rel=0.15)


@pytest.mark.parametrize(
    ("ms", "cause"),
    [
        (np.random.default_rng(0).uniform(500, 1200, 300), "irregular"),
        (resting(300) + np.tile([0, 0, 0, -300, 300], 60), "artifacts by their timing"),
    ],
)
def test_too_much_noise_gives_no_number_and_says_why(ms, cause):
    with pytest.warns(px.DataWarning) as heard:
        found = measured(ms)
    assert cause in str(heard[-1].message)
    assert cause in found["note"].item()
    assert found[["rmssd", "sdnn", "lf", "sd1", "hz"]].to_dataarray().isnull().all()


def test_too_few_pairs_give_only_the_rate():
    found = measured(resting(6))
    assert found["rmssd"].isnull()
    assert found["mean_nn"] == pytest.approx(resting(6).mean())
    assert "too few pairs" in found["note"].item()


def test_beats_that_need_cleaning_get_a_warning():
    ms = resting()
    ms[50:52] += [-300, 300]
    with pytest.warns(px.DataWarning, match="not cleaned"):
        assert px.hrv.summary(beats_of(ms))["rmssd"] == pytest.approx(rmssd(ms))


def test_cleaning_twice_keeps_the_reasons():
    ms = resting()
    ms[50:52] += [-300, 300]
    once = px.hrv.clean(beats_of(ms))
    xr.testing.assert_equal(px.hrv.clean(once), once)


def test_a_ventricular_beat_that_is_hardly_early_is_told_by_its_shape():
    rec = px.simulate.ecg("3min")
    true, x = np.flatnonzero(rec["true_beat"]), rec["signal"].values[0]
    for at in true[10::15]:
        x[at - 30 : at + 30] = np.linspace(x[at - 30], x[at + 30], 60)
        x[at - 45 : at + 5] -= 1.5 * np.hanning(50)  # 55 ms early
    beats = px.ecg.find_beats(rec)
    assert np.flatnonzero(beats["ectopic"]).tolist() == [*range(10, true.size, 15)]
    found = px.hrv.summary(px.hrv.clean(beats))
    assert found["rmssd"] == pytest.approx(rmssd(np.diff(true) / 0.36), rel=0.04)


def test_fibrillation_in_an_ecg_gets_a_warning():
    beats = px.ecg.find_beats(px.simulate.ecg("3min", f_waves=(6.3, 0.05)))
    with pytest.warns(px.DataWarning, match="atrial fibrillation"):
        assert px.hrv.clean(beats)["keep"].mean() < 0.1


def test_coverage_is_of_the_whole_recording_unless_beats_were_cut_off():
    rec = px.simulate.ecg("4min")
    rec["signal"][:, 360 * 60 :] = 0
    with pytest.warns(px.DataWarning, match="no usable ECG"):
        beats = px.ecg.find_beats(rec)
    assert px.hrv.summary(beats)["coverage"] == pytest.approx(0.25, abs=0.01)
    assert px.hrv.summary(beats.isel(beat=slice(10, 40)))["coverage"] > 0.99


def test_a_wristband_and_a_strap_are_judged_alike():
    tree = px.simulate.wristband("10min")
    tree["ibi"]["interval"][100:102] += np.array([-0.25, 0.25])
    band = px.wrist.analyse(tree)["summary"]
    assert band["removed_share"] > 0
    assert band["rmssd"] == px.hrv.summary(px.hrv.clean(tree["ibi"]))["rmssd"]


@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")
@pytest.mark.parametrize("name", scores.WITHOUT_FIBRILLATION[:-1])
def test_rmssd_is_that_of_the_annotated_normal_beats(shared, name):
    path = shared / f"data/mitdb/{name}.hea"
    assert scores.from_signal(path)["rmssd"] == pytest.approx(
        scores.rmssd_of_normals(path, 1.7), rel=0.25
    )


def test_real_clean_records_hardly_change(shared):
    changes = scores.changes_by_cleaning(shared / "data/qtdb")
    assert len(changes) == 10
    assert sum(abs(change) < 0.03 for change in changes.values()) >= 7
