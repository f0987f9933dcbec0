import numpy as np
import pytest

import pulsexr as px
from benchmarks import ecg_scores as scores


@pytest.fixture
def rec():
    return px.simulate.ecg("40s", rate=500, stroke_volume=70)


def test_points_against_the_authors_marks(shared):
    found = scores.impedance_scores(shared / "data/icg")
    assert (found["marks"] - found["matched"] <= 3).all()
    assert (found["median absolute"] <= [2, 25, 7, 1, 4]).all()


@pytest.mark.parametrize(("rate", "volume"), [(250, 45), (1000, 110)])
def test_simulated_volumes_are_within_three_per_cent(rate, volume):
    rec = px.simulate.ecg("30s", rate=rate, hz=1, stroke_volume=volume)
    found = px.ecg.stroke_volume(rec)
    assert found.sizes["beat"] == rec["true_beat"].sum() - 1
    np.testing.assert_allclose(found["stroke_volume"], volume, rtol=0.03)
    assert found["cardiac_output"].mean() == pytest.approx(0.06 * volume, rel=0.03)
    assert found["pep"].median() == pytest.approx(0.1, abs=0.006)
    assert (found["s2"] - found["x"]).median() / rate == pytest.approx(0.01, abs=0.011)
    assert not found["flagged"].any()


def test_dzdt_needs_z0_for_volumes(rec):
    ecg, z, _ = rec["signal"].values
    rec = px.recording([-500 * np.gradient(z), ecg], rate=500, channels=["a", "b"])
    found = px.ecg.stroke_volume(rec, dzdt="a", z0=25, distance=15)
    np.testing.assert_allclose(found["stroke_volume"], 70 / 4, rtol=0.03)
    with pytest.warns(px.DataWarning, match="z0="):
        assert px.ecg.stroke_volume(rec, dzdt="a")["lvet"].notnull().all()
    with pytest.raises(ValueError, match="impedance= or dzdt="):
        px.ecg.stroke_volume(rec)


def test_a_false_x_is_flagged_or_mended_by_the_second_sound(rec):
    due, r = px.ecg.stroke_volume(rec), np.flatnonzero(rec["true_beat"])[9]
    rec["signal"][1, r + 200 : r + 260] += 0.06 * np.hanning(60)
    deaf = px.ecg.stroke_volume(rec.drop_sel(channel="sounds"))
    assert np.flatnonzero(deaf["flagged"]).tolist() == [9]
    np.testing.assert_allclose(px.ecg.stroke_volume(rec)["x"], due["x"], atol=2)


def test_a_gap_flags_its_beat_alone(rec):
    r = np.flatnonzero(rec["true_beat"])[9]
    rec["signal"][1, r + 50 : r + 90] = np.nan
    found = px.ecg.stroke_volume(rec)
    assert np.flatnonzero(found["flagged"]).tolist() == [9]
    assert found["stroke_volume"].isnull().sum() == 1
