import numpy as np
import pytest
import xarray as xr

import pulsexr as px


def test_an_edit_shows_as_outliers_and_can_be_undone(beats):
    lost = int(beats["sample"][20])
    fewer = px.ecg.edit_beats(beats, remove=lost + 9)
    assert np.flatnonzero(fewer["outlier"]).tolist() == [20]
    xr.testing.assert_equal(px.ecg.edit_beats(fewer, add=lost), beats)


def test_positions_may_be_times(beats):
    edited = px.ecg.edit_beats(
        beats, move={"0.4s": "0.5s"}, remove=beats["time"][[3, 4]]
    )
    assert edited["sample"].values.tolist() == [
        180,
        *np.delete(beats["sample"].values, [0, 3, 4]),
    ]


def test_a_gap_stays_a_gap(ecg):
    rec = ecg.copy(deep=True)
    rec["signal"][:, 5000:9000] = np.nan
    edited = px.ecg.edit_beats(px.ecg.find_beats(rec), add=300)
    assert edited["interval"].max() < 2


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
