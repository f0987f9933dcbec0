import netCDF4
import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.io.saved import stores
from tests.support import python


@pytest.fixture(scope="module")
def results(rates):
    ecg, band = px.simulate.ecg("20s"), px.simulate.wristband("6min")
    beats = px.ecg.find_beats(ecg)
    study = px.simulate.pulse("3min", kinds=["clean", "slow"])
    return {
        "recording": study,
        "elapsed recording": ecg,
        "rates": rates,
        "summary": px.rates.summarise(rates, span="5min"),
        "pauses": px.rates.pauses(rates),
        "waves": px.ecg.delineate(ecg, beats),
        "variability": px.hrv.summary(beats),
        **{name: node.to_dataset() for name, node in band.children.items()},
        **{
            f"wrist {k}": node.to_dataset()
            for k, node in px.wrist.analyse(band).items()
        },
    }


@pytest.mark.filterwarnings("ignore")
def test_a_cf_checker_passes_every_kind_of_result(results, tmp_path):
    from compliance_checker.runner import CheckSuite

    def failed(check):
        value = check.value
        return value[0] < value[1] if isinstance(value, tuple) else not value

    (suite := CheckSuite()).load_all_available_checkers()
    faults = []
    for name, result in results.items():
        px.save(result, path := tmp_path / f"{name}.nc")
        with netCDF4.Dataset(path) as file:
            # The checker knows nothing later than 1.11, in which only this was missing.
            if "leap_seconds" in str([*file.variables.values()]):
                assert file.Conventions == "CF-1.12"
            checks, crashes = suite.run_all(file, ["cf:1.11"], skip_checks=[])[
                "cf:1.11"
            ]
        assert not crashes
        # A weight of 3 is what the conventions require, and less is what they advise.
        faults += [(name, *c.msgs) for c in checks if c.weight == 3 and failed(c)]
    # The checker wants a date for any axis named time, and no date is invented.
    [(name, message, *_)] = faults
    assert (name, "standard_name='time'" in message) == ("elapsed recording", True)


def test_other_programs_see_missing_times_and_true_units(tmp_path):
    times = np.array(["2024-06-01T10:00:00.000000001", "NaT"], "M8[ns]")
    acc = (
        px.simulate.wristband("1min")["acc"].to_dataset().assign(seen=("event", times))
    )
    px.save(acc, tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["seen"][:].mask.tolist() == [False, True]
        assert file["signal"].units == "standard_free_fall"
        assert file["time"].standard_name == "time"
    xr.testing.assert_identical(px.open(tmp_path / "a.nc"), acc)


@pytest.mark.parametrize("name", ["tank#2", "what?", "50%20"])
def test_a_folder_whose_name_looks_like_a_url(tmp_path, rates, name):
    (tmp_path / name).mkdir()
    px.save(rates, tmp_path / name / "r.zarr")
    assert [path.name for path in tmp_path.iterdir()] == [name]
    xr.testing.assert_identical(px.open(tmp_path / name / "r.zarr"), rates)


def test_netcdf_where_the_library_takes_only_ascii_paths(tmp_path, rates, monkeypatch):
    def ascii_only(function, place):
        def call(*args, **kwargs):
            assert str(args[place]).isascii()
            return function(*args, **kwargs)

        return call

    monkeypatch.setattr(xr.Dataset, "to_netcdf", ascii_only(xr.Dataset.to_netcdf, 1))
    monkeypatch.setattr(xr, "open_groups", ascii_only(xr.open_groups, 0))
    monkeypatch.setattr(stores, "_NEEDS_ASCII_PATHS", True)
    (folder := tmp_path / "João").mkdir()
    px.save(rates, folder / "r.nc")
    xr.testing.assert_identical(px.open(folder / "r.nc"), rates)


@pytest.mark.parametrize("encoding", ["cp1252", "gbk", "ascii"])
@pytest.mark.slow
def test_a_console_that_lacks_a_character(tmp_path, encoding):
    px.save(px.recording([1, 2], rate=1, channels="Ω µ 贝 ø"), tmp_path / "r.nc")
    for words in (["info", tmp_path / "r.nc"], ["wrist", "--help"]):
        done = python("-m", "pulsexr", *words, PYTHONIOENCODING=encoding)
        assert not done.stderr
