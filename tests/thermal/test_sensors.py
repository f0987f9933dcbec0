"""Several logs for one animal, and logs of other things than temperature."""

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests.studies import made_up

RATES = made_up(np.ones((2, 20)))


def log(value, minutes=(0, 20), name="probe"):
    time = np.arange(minutes[0], minutes[1] + 1) * np.timedelta64(60, "s")
    return xr.DataArray(
        np.full((1, time.size), float(value)), {"channel": [name], "time": time}
    )


def test_logs_are_averaged_with_a_warning_if_they_disagree():
    assert (
        px.thermal.attach(RATES, [log(20), log(20.5)])["temperature"] == 20.25
    ).all()
    with pytest.warns(px.DataWarning, match="2 logs of the temperature differ by 2 °C"):
        assert (px.thermal.attach(RATES, [log(20), log(22)])["temperature"] == 21).all()


def test_logs_that_follow_each_other_are_joined():
    found = px.thermal.attach(RATES, [log(20, (0, 10)), log(25, (10, 20))])
    assert found["temperature"].values[0].tolist() == [20] * 10 + [25] * 10


def test_logs_that_are_named_after_animals_are_not_averaged():
    logs = [log(25, name="C1.csv"), log(20, name="c0.csv")]
    assert px.thermal.attach(RATES, logs)["temperature"][:, 0].values.tolist() == [
        20,
        25,
    ]
    with pytest.warns(px.DataWarning) as heard:
        found = px.thermal.attach(RATES, [logs[0], log(9, name="c9.csv")])
    assert ["c9" in str(heard[0].message), "c0: no log" in str(heard[1].message)] == [
        True
    ] * 2
    np.testing.assert_array_equal(found["temperature"][:, 0], [np.nan, 25])


def test_another_sensor_is_attached_and_bins_the_groups(tmp_path):
    rows = "".join(f"{60 * i},15,{200 - 10 * i}\n" for i in range(21))
    (tmp_path / "o2.csv").write_text(f"time (s),temp,Oxygen (uM)\n{rows}")
    rates = RATES.assign(hz=RATES["hz"] * np.repeat([1, 0.5], 10))
    rates = px.thermal.attach(
        rates, px.io.read_sensor(tmp_path / "o2.csv", "oxygen"), name="oxygen"
    )
    assert rates["oxygen"][0, 0] == 197.5
    assert "temperature" not in rates
    groups = px.rates.by_group(rates, over="oxygen", step=50).squeeze()
    assert groups["mean_bpm"].sel(oxygen=[50, 150]).values.tolist() == [30, 60]
    assert (
        px.plot.groups(rates, over="oxygen", step=50).get_supxlabel() == "oxygen (uM)"
    )


@pytest.mark.parametrize("name", ["hz", "channel", "../o2", ""])
def test_a_sensor_cannot_replace_anything(name):
    with pytest.raises(ValueError, match="name"):
        px.thermal.attach(RATES, log(1), name=name)


def test_a_sensors_column_is_found_by_its_name_and_a_guess_is_told(tmp_path):
    def read(header, name):
        (tmp_path / "log.csv").write_text(f"time (s),{header}\n0,1,2\n60,1,2\n")
        return (
            px.io.read_sensor(tmp_path / "log.csv", name)[name].values.ravel().tolist()
        )

    assert read("CO2,O2", "O2") == [2, 2]
    with pytest.warns(px.DataWarning, match="'Battery.*' is used"):
        read("Temp,Battery (V)", "salinity")
    with pytest.raises(px.FormatError, match="could each be"):
        read("oxygen (mg/L),oxygen (%sat)", "oxygen")


def test_logs_in_different_units_are_refused():
    logs = [
        log(8, (0, 10)).assign_attrs(units="mg/L"),
        log(95, (10, 20)).assign_attrs(units="%"),
    ]
    with pytest.raises(ValueError, match="different units"):
        px.thermal.attach(RATES, logs, name="oxygen")
