import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.xarray_backend import PulsexrBackend
from tests.support import no_compute


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    px.io.write_e4(px.simulate.wristband("5min"), folder / "e4.zip")
    px.io.write_wfdb(px.simulate.ecg("10s"), folder / "100")
    rec = px.simulate.pulse("4min", start="2024-06-01 10:58")
    seam = (rec["time"].dt.hour == 11) & (
        rec["time"].dt.minute + rec["time"].dt.second == 0
    )
    px.simulate.write_pulse(rec.where(~seam), folder / "run")
    return folder


def test_a_wristband_is_a_tree(folder):
    expected = px.open(folder / "e4.zip")
    for options in ({"engine": "pulsexr"}, {"chunks": {}}):
        xr.testing.assert_identical(
            xr.open_datatree(folder / "e4.zip", **options), expected
        )
    assert xr.open_groups(folder / "e4.zip").keys() == expected.to_dict().keys()
    xr.testing.assert_identical(
        xr.open_dataset(folder / "e4.zip", group="eda"), expected["eda"].to_dataset()
    )
    with pytest.raises(ValueError, match=r"eda.*group="):
        xr.open_dataset(folder / "e4.zip")
    with pytest.raises(ValueError, match="no group 'ecg'"):
        xr.open_dataset(folder / "e4.zip", group="ecg")


@pytest.mark.parametrize("name", ["100.hea", "run", "run/20240601_105800.CSV"])
def test_the_engine_is_guessed_and_times_may_stay_numbers(folder, name):
    expected = px.open(folder / name)
    xr.testing.assert_identical(xr.open_dataset(folder / name), expected)
    xr.testing.assert_identical(xr.open_datatree(folder / name).to_dataset(), expected)
    for option in ("decode_times", "decode_cf"):
        raw = xr.open_dataset(folder / name, engine="pulsexr", **{option: False})
        assert raw["time"].dtype.kind == "i"
        xr.testing.assert_equal(xr.decode_cf(raw, decode_timedelta=True), expected)


def test_what_is_not_ours_is_not_claimed(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    (tmp_path / "empty").mkdir()
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    for source in (*tmp_path.iterdir(), tmp_path, tmp_path / "absent.hea", b"bytes"):
        assert not PulsexrBackend().guess_can_open(source)


def assert_rates_of_open(run):
    with no_compute():
        rates = px.pulse.heart_rate(
            xr.open_mfdataset(f"{run}/*.CSV", engine="pulsexr", **JOIN)
        )
    rates, expected = rates.compute(), px.pulse.heart_rate(px.open(run)).compute()
    xr.testing.assert_equal(rates["keep"], expected["keep"])
    error = abs(rates["hz"] / expected["hz"] - 1).where(expected["keep"]).fillna(0)
    at_seam = rates["time"].dt.minute.isin([59, 0])
    np.testing.assert_array_less(
        error, xr.where(at_seam, 0.07, 0.001).broadcast_like(error)
    )


# With its older defaults, xarray reads the units of each file to compare them.
JOIN = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}


def test_files_with_a_seam_are_joined(folder):
    assert_rates_of_open(folder / "run")


def test_real_runs_are_joined(shared):
    runs = [
        *(shared / "data/pulse-study/runs").iterdir(),
        shared / "data/pulse/limpets",
    ]
    runs = [run for run in runs if len([*run.glob("*.CSV")]) > 1]
    assert len(runs) == 6
    for run in runs:
        assert_rates_of_open(run)
