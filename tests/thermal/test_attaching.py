import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests.support import no_compute


def at(minutes):
    return np.datetime64("2024-06-01") + np.array(minutes) * np.timedelta64(60, "s")


def log(minutes, values):
    return xr.DataArray(np.array(values, float), {"time": at(minutes)})


@pytest.fixture
def rates():
    coords = {"channel": ["a", "b"], "time": at(range(0, 200, 10))}
    return xr.Dataset({"hz": (("channel", "time"), np.ones((2, 20)))}, coords)


def test_one_log_serves_all_and_is_never_extrapolated(rates):
    with no_compute():
        both = px.thermal.attach(rates.chunk(), log([5, 50, 205], [10.5, np.nan, 30.5]))
    np.testing.assert_allclose(both["temperature"], [[np.nan, *range(11, 30)]] * 2)


def test_several_logs_are_matched_by_name(rates):
    logs = {"B": log([0, 190], [30, 30]), "a": log([0, 190], [20, 20])}
    columns = xr.concat(
        logs.values(), xr.DataArray(list(logs), dims="channel", name="channel")
    )
    for given in (logs, columns):
        assert px.thermal.attach(rates, given)["temperature"][:, 0].values.tolist() == [
            20,
            30,
        ]
    with pytest.raises(ValueError, match="one for each channel"):
        px.thermal.attach(rates, columns.assign_coords(channel=["air", "water"]))


def test_little_overlap_and_holes_are_explained(rates):
    with pytest.warns(px.DataWarning, match="Only 40%.*local time"):
        px.thermal.attach(rates, log([120, 310], [15, 40]))
    with pytest.raises(ValueError, match="tz="):
        px.thermal.attach(rates, log([500, 600], [15, 40]))
    with pytest.warns(px.DataWarning, match="holes"):
        px.thermal.attach(rates, log([0, 5, 10, 185, 190], [15] * 5))
    with pytest.raises(ValueError, match="start="):
        px.thermal.attach(rates, xr.DataArray([1.0, 2], {"time": [0, 60]}))


def test_a_summarised_bin_gets_the_temperature_of_its_middle():
    rec = px.simulate.heat_ramp("1h")
    rates, log = px.pulse.heart_rate(rec), rec["temperature"]
    after = px.thermal.attach(px.rates.summarise(rates), log)
    before = px.rates.summarise(px.thermal.attach(rates, log))
    assert abs(after["temperature"] - before["temperature"]).max() < 0.15
    short = px.thermal.attach(rates, log[:-4800])
    assert px.thermal.flatline(short)["note"][0] == "the temperatures end first"
