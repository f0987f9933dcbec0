import numpy as np
import pytest
import xarray as xr

import pulsexr as px


def test_an_edit_shows_as_outliers_and_can_be_undone(beats):
    lost = int(beats["sample"][20])
    fewer = px.ecg.edit_beats(beats, remove=lost + 9)
    assert np.flatnonzero(fewer["outlier"]).tolist() == [20]
    again = px.ecg.edit_beats(fewer, add=lost)
    xr.testing.assert_equal(again.drop_vars("quality"), beats.drop_vars("quality"))


def test_positions_may_be_times(beats):
    edited = px.ecg.edit_beats(
        beats, move={"0.4s": "0.5s"}, remove=beats["time"][[3, 4]]
    )
    assert edited["sample"].values.tolist() == [
        180,
        *np.delete(beats["sample"].values, [0, 3, 4]),
    ]


@pytest.mark.filterwarnings("ignore:.*no usable ECG")
def test_a_gap_stays_a_gap(ecg):
    rec = ecg.copy(deep=True)
    rec["signal"][:, 5000:9000] = np.nan
    edited = px.ecg.edit_beats(px.ecg.find_beats(rec), add=300)
    assert edited["interval"].max() < 2


@pytest.mark.filterwarnings("ignore:No heartbeat")
def test_beats_can_be_added_to_none():
    none = px.ecg.find_beats(px.recording(np.zeros(999), rate=250, start="2024-01-01"))
    edited = px.ecg.edit_beats(none, add=["2024-01-01 00:00:01", 500])
    assert edited["sample"].values.tolist() == [250, 500]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"remove": 300}, "no beat within"),
        ({"add": 144}, "already"),
        ({"add": 1.5}, "12.5s"),
    ],
)
def test_a_doubtful_edit_is_refused(beats, edit, cause):
    with pytest.raises(ValueError, match=cause):
        px.ecg.edit_beats(beats, **edit)


def test_types_and_verdicts_stay_with_their_beats(ecg, beats, tmp_path):
    symbols = np.where(np.arange(beats.sizes["beat"]) == 5, "V", "N").astype(object)
    typed, at = (
        px.hrv.clean(beats.assign(symbol=("beat", symbols))),
        beats["sample"].values,
    )
    edited = px.ecg.edit_beats(
        typed, move={at[5]: at[5] + 3}, remove=at[9], add=at[20] + 150
    )
    assert np.flatnonzero(edited["symbol"] == "V").tolist() == [5]
    assert np.flatnonzero(~edited["keep"][:-1]).tolist() == [0, 5, 6, 9, 20, 21]
    waves = px.ecg.delineate(ecg, typed)
    assert px.hrv.summary(waves)["pairs"] == px.hrv.summary(typed)["pairs"]
    assert at[5] not in px.ecg.segment(ecg, waves)["sample"]
    px.io.write_annotations(waves, tmp_path / "rec.pu")
    assert (px.io.read_annotations(tmp_path / "rec.pu")["symbol"] == "V").sum() == 1


@pytest.mark.filterwarnings("ignore:.*of the beats have no qtc")
def test_a_mouses_beats_that_lost_their_history_get_a_mouses_waves(ecg):
    rec = px.recording(ecg["signal"], rate=2880)
    beats = px.ecg.find_beats(rec, min_hz=3, max_hz=20).drop_attrs()
    assert px.ecg.delineate(rec, beats)["qt"].median() == pytest.approx(
        0.4 / 8, rel=0.15
    )
