"""What a recording says of itself reaches its rates, and a selection hides nothing."""

import cf_xarray  # noqa: F401
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests.support import no_compute


@pytest.fixture(scope="module")
def rec():
    rec = px.simulate.pulse("5min", kinds=["clean", "slow"])[["signal"]]
    ramp = np.arange(6000.0)
    ramp[:300] = np.nan
    return rec.assign_attrs(site="shore", day=pd.Timestamp("2024-06-01")).assign_coords(
        temp=("time", ramp, {"units": "degC"}),
        phase=("time", np.where(np.arange(6000) < 2500, "rest", "heat")),
        noise=(("channel", "time"), np.ones((2, 6000))),
    )


@pytest.mark.parametrize("lazy", [False, True])
def test_attributes_are_kept_and_coordinates_are_averaged(rec, lazy, tmp_path):
    with pytest.warns(px.DataWarning, match="noise_sheet"), no_compute():
        rates = px.pulse.heart_rate(
            rec.chunk(time=1000) if lazy else rec, channels="slow"
        )
    assert rates["temp"].values.tolist() == [449.5, 1499.5, 2699.5, 3899.5, 5099.5]
    assert rates["temp"].attrs["units"] == "degC"
    assert rates["phase"].values.tolist() == ["rest", "rest", "", "heat", "heat"]
    assert rates["noise_sheet"].shape == (1, 5)
    assert rates.attrs["site"] == "shore"
    assert rates.cf["T"].name == "time"
    px.save(rates, tmp_path / "rates.nc")
    assert px.open(tmp_path / "rates.nc").attrs["day"].startswith("2024-06-01")


def test_carried_coordinates_are_the_last_columns_and_batch_has_them(rec, tmp_path):
    rec = rec.drop_vars("noise").drop_attrs(deep=False)
    px.save(rec, tmp_path / "rec.zarr")
    rates = px.batch.heart_rate(tmp_path / "rec.zarr", tmp_path / "rates.csv")
    xr.testing.assert_identical(rates, px.pulse.heart_rate(rec))
    columns = pd.read_csv(tmp_path / "rates.csv").columns.tolist()
    assert columns[-4:] == ["other_hz", "temp", "phase", "pulsexr_format"]
    assert "units" not in px.pulse.heart_rate(rec["signal"]).attrs


def test_beats_of_two_tanks_are_not_taken_for_one_heart(rec):
    tanks = pd.Index(["a", "b"], name="tank")
    one = rec[["signal"]].reset_coords(drop=True)
    beats = px.pulse.find_beats(xr.concat([one, one.roll(time=7)], tanks))
    with pytest.raises(ValueError, match=r"groupby\('tank'\)"):
        px.hrv.summary(beats)
    found = px.hrv.summary(beats.groupby("tank")["a"])["hz"]
    np.testing.assert_allclose(found, px.hrv.summary(px.pulse.find_beats(one))["hz"])


@pytest.fixture(scope="module")
def leaky(shared):
    return px.open(shared / "data/pulse-study/runs/20250624_150308").load()


@pytest.mark.parametrize("form", ["renamed", "beside a tank", "unlabelled"])
def test_crosstalk_is_found_whatever_the_dimension_is_called(leaky, form):
    expected = px.pulse.heart_rate(leaky)
    assert not expected["keep"].sel(channel="Mussel_119").any()
    other = leaky.rename(channel="socket")
    other = other.expand_dims(tank=2, axis=1) if form == "beside a tank" else other
    other = other.drop_vars(["socket", "units"]) if form == "unlabelled" else other
    found = px.pulse.heart_rate(other).isel(tank=0, missing_dims="ignore")
    np.testing.assert_array_equal(found["reason"], expected["reason"])


def test_choosing_with_sel_keeps_crosstalk_and_says_so(leaky):
    with pytest.warns(px.DataWarning, match="1 of the logger's 10.*channels="):
        assert px.pulse.heart_rate(leaky.sel(channel=["Mussel_119"]))["keep"].any()
    assert not px.pulse.heart_rate(leaky, channels="Mussel_119")["keep"].any()


def test_every_selection_that_hides_channels_warns(tmp_path):
    px.simulate.write_pulse(px.simulate.pulse("2min"), tmp_path)
    rec = px.open(tmp_path)
    for function in (px.pulse.heart_rate, px.pulse.find_beats):
        for part in (
            rec.sel(channel="clean"),
            rec["signal"][:3],
            px.open(tmp_path, channels="slow"),
            rec.where(rec["channel"] == "clean"),
        ):
            with pytest.warns(px.DataWarning, match="Crosstalk from the others"):
                function(part).compute()
    assert px.pulse.heart_rate(rec.sel(channel="clean"), method="classic")["keep"].all()
    nameless = xr.DataArray(
        np.ones((2, 2, 2400)), {"time": rec["time"]}, ("a", "b", "time")
    )
    with pytest.warns(px.DataWarning, match="which of a, b holds the channels"):
        px.pulse.heart_rate(nameless)


def test_times_need_no_index(rec):
    plain = rec.reset_coords(drop=True)
    found = px.pulse.heart_rate(plain.drop_indexes("time"))
    xr.testing.assert_equal(found, px.pulse.heart_rate(plain))
