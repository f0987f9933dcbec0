import numpy as np
import pytest
from scipy.signal import lfilter

import pulsexr as px
from benchmarks import ecg_scores as scores


def seconds(times):
    return times.dt.total_seconds().values


@pytest.mark.parametrize(
    "name",
    [
        "no-heart/clipped_hum.hea",
        "no-heart/flicker.hea",
        "no-heart/motion.hea",
        "no-heart/rail_to_rail.hea",
        "eeg-as-ecg/short_psg.edf",
    ],
)
def test_real_signals_with_no_heart(shared, name):
    with pytest.warns(px.DataWarning, match="No heartbeat"):
        beats = px.ecg.find_beats(px.open(shared / "cases/ecg" / name))
    assert not beats["keep"].any()
    assert not beats["interval"].count()
    assert px.ecg.unusable(beats)["duration"].item() in (60, 300)


@pytest.mark.parametrize("kind", ["pops", "flicker", "rails"])
def test_simulated_signals_with_no_heart(kind):
    rng = np.random.default_rng(0)
    events, hiss = rng.random(30_000) < 0.004, rng.normal(size=30_000)
    x = {
        "pops": lfilter([1], [1, -0.9], events) + 0.01 * hiss,
        "flicker": events.astype(float),
        "rails": np.clip(lfilter([1], [1, -0.995], hiss), -2, 2),
    }[kind]
    with pytest.warns(px.DataWarning, match="No heartbeat|no usable ECG"):
        assert px.ecg.find_beats(px.recording(x, rate=250))["keep"].sum() <= 10


@pytest.mark.parametrize("name", ["tall-t", "hum-16.7", "atrial-pacing"])
def test_other_waves_add_and_move_no_beat(shared, name):
    path = shared / "cases/ecg" / name / "rec.hea"
    beats, true = px.ecg.find_beats(px.open(path)), px.io.read_annotations(path, "atr")
    np.testing.assert_allclose(seconds(beats["time"]), seconds(true["time"]), atol=0.01)
    assert beats["keep"].all()


@pytest.mark.parametrize("hz", [8, 16.7, 25, 50, 60, 120])
def test_hum_at_any_frequency(ecg, beats, hz):
    hum = np.sin(2 * np.pi * hz * seconds(ecg["time"]))
    found = px.ecg.find_beats(ecg["signal"] + hum)
    np.testing.assert_allclose(
        found["sample"], np.flatnonzero(ecg["true_beat"]), atol=1
    )


@pytest.mark.parametrize("kind", ["spike", "tall T"])
def test_pacing_spikes_and_tall_t_waves(ecg, beats, kind):
    x, r = ecg["signal"].values[0].copy(), beats["sample"].values
    if kind == "spike":
        x[r - 60] += 20
    else:
        for at in r[:-1]:
            x[at + 40 : at + 141] += 3 * np.exp(-0.5 * (np.arange(-50, 51) / 12) ** 2)
    found = px.ecg.find_beats(px.recording(x, rate=360))
    np.testing.assert_allclose(found["sample"], r, atol=1)


def test_a_lost_minute(shared):
    with pytest.warns(px.DataWarning, match="60 s of .* no usable ECG"):
        beats = px.ecg.find_beats(
            px.open(shared / "cases/ecg/lead-off-coverage/rec.hea")
        )
    lost = px.ecg.unusable(beats)
    assert [*seconds(lost["time"]), *seconds(lost["end"])] == pytest.approx(
        [60, 120], abs=1
    )
    for each in (beats, px.hrv.clean(beats)):
        found = px.hrv.summary(each)
        assert 60 * found["hz"] == pytest.approx(68, abs=1)
        assert found["coverage"] == pytest.approx(0.66, abs=0.015)
        assert found["rmssd"] < 100


@pytest.mark.parametrize("kind", ["hum", "noise", "flutter", "silence"])
@pytest.mark.parametrize("method", ["adaptive", "template"])
@pytest.mark.filterwarnings("ignore:.*no usable ECG")
@pytest.mark.filterwarnings("ignore:These beats are not cleaned")
def test_nothing_reaches_across_an_unusable_stretch(ecg, kind, method, tmp_path):
    x, time = ecg["signal"].values[0].copy(), np.arange(7200) / 360
    hiss = np.random.default_rng(0).normal(size=time.size)
    x[14_400:21_600] = (
        0.01 * hiss
        + {
            "hum": np.sin(2 * np.pi * 50 * time),
            "noise": 0.3 * hiss,
            "flutter": np.sin(2 * np.pi * 4.2 * time) ** 3,
            "silence": 0,
        }[kind]
    )
    rec = px.recording(x, rate=360)
    beats = px.ecg.find_beats(rec, method=method)
    lost = px.ecg.unusable(beats)
    assert [*seconds(lost["time"]), *seconds(lost["end"])] == pytest.approx(
        [40, 60], abs=2.5
    )
    px.save(beats, tmp_path / "beats.csv")
    for later in (
        px.open(tmp_path / "beats.csv"),
        px.ecg.delineate(rec, beats),
        px.ecg.edit_beats(beats, remove=beats["sample"][3]),
    ):
        assert later["interval"].max() < 2.5
        assert px.hrv.summary(later)["coverage"] == pytest.approx(0.82, abs=0.03)


def test_a_clean_lead_has_no_unusable_stretch(ecg, beats):
    assert beats["quality"].min() > 0.9
    assert px.ecg.unusable(beats).sizes == px.ecg.unusable(ecg).sizes == {"stretch": 0}


@pytest.mark.filterwarnings("ignore:.*of the beats have no")
def test_qt_on_the_qt_database(shared):
    errors = scores.qt_errors(shared / "data/qtdb")
    assert errors.size == 24
    assert not (abs(errors) > 50).any()
    assert errors.isna().sum() <= 2
    hard = scores.qt_errors(shared / "data/qtdb-hard")
    assert hard.count() == 5
    assert (abs(hard) > 50).sum() <= 2


def test_a_qt_that_jumps_about_is_not_given(ecg, beats):
    x, rng = ecg["signal"].values[0].copy(), np.random.default_rng(0)
    for at in beats["sample"].values[:-1] + 60:
        start = at + rng.integers(-30, 40)
        x[start : start + 41] += np.hanning(41)
    with pytest.warns(px.DataWarning, match="no qt, because T ends .* unsteadily"):
        waves = px.ecg.delineate(px.recording(x, rate=360), beats)
    assert waves["qt"].notnull().mean() < 0.2
    assert px.ecg.delineate(ecg, beats)["qt"].notnull().mean() > 0.95
