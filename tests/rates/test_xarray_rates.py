"""Rates that a user has joined, masked or added to."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.report.design import Design
from pulsexr.report.findings import Findings
from tests.support import no_compute


@pytest.fixture(scope="module")
def rec():
    return px.simulate.pulse("20min", kinds=["clean", "arrest", "slow"])


@pytest.fixture(scope="module")
def rates(rec):
    return px.pulse.heart_rate(rec)


@pytest.fixture(scope="module")
def treated(rates):
    faster = rates.assign(hz=2 * rates["hz"])
    return xr.concat([rates, faster], pd.Index(["control", "warm"], name="treatment"))


def test_by_may_name_a_further_dimension(rates, treated):
    plain = px.rates.by_group(rates, over=None)
    named = px.rates.by_group(treated, "treatment", over=None)
    carried = px.rates.by_group(treated, over=None)
    assert named["group"].values.tolist() == ["control", "warm"]
    assert carried["mean_hz"].dims == ("treatment", "group")
    for table in (named, carried):
        np.testing.assert_allclose(
            table["mean_hz"].squeeze(), plain["mean_hz"].item() * np.r_[1, 2]
        )
        assert table["n_animals"].squeeze().values.tolist() == [3, 3]


def test_figures_of_a_further_dimension(treated):
    titles = [
        axes.get_title("left") for axes in px.plot.rates(treated, channels="slow").axes
    ]
    assert titles == ["slow, control", "slow, warm"]
    assert px.plot.groups(treated, "treatment").axes
    with pytest.raises(ValueError, match="also differ in treatment"):
        px.plot.groups(treated)


def test_added_variables_are_carried(rates):
    added = rates.assign(
        twice=(2 * rates["hz"]).fillna(99), mass=("channel", [1.0, 2, 3])
    )
    added["twice"].attrs = {"units": "Hz"}
    with no_compute():
        summary = px.rates.summarise(added.chunk(time=7))
    np.testing.assert_allclose(summary["twice"], 2 * summary["hz"])
    animals = px.rates.by_animal(added)
    np.testing.assert_allclose(animals["mean_twice"], 2 * animals["mean_hz"])
    assert (
        summary["mass"].values.tolist() == animals["mass"].values.tolist() == [1, 2, 3]
    )
    groups = px.rates.by_group(added)
    np.testing.assert_allclose(groups["upper_twice"], 2 * groups["upper_hz"])
    assert groups["mean_mass"].values.tolist() == [[2, 2]]
    assert (
        groups["mean_twice"].attrs["units"] == summary["twice"].attrs["units"] == "Hz"
    )


@pytest.mark.parametrize(
    "function", [px.rates.summarise, px.rates.by_animal, px.rates.by_group]
)
def test_what_cannot_be_carried_is_named(rec, rates, function):
    apen = px.dsp.apen(px.dsp.windows(rec["signal"], "30s", "60s"))
    with pytest.warns(
        px.DataWarning, match=r"apen lies along window.*rename\(window='time'\)"
    ):
        xr.testing.assert_equal(function(rates.assign(apen=apen)), function(rates))
    with pytest.warns(px.DataWarning, match="state holds no numbers"):
        function(rates.assign(state=px.rates.state(rates)))
    found = function(rates.assign(apen=apen.rename(window="time")))
    assert found.get("apen", found.get("mean_apen")).notnull().any()


def test_a_coordinate_along_time_is_averaged_in_any_order(rates):
    warm = rates.assign_coords(temp=("time", np.arange(20.0)))
    summary = px.rates.summarise(warm.isel(time=slice(None, None, -1)))
    assert summary["temp"].values.tolist() == [4.5, 14.5]
    xr.testing.assert_identical(summary, px.rates.summarise(warm))


@pytest.mark.parametrize(
    "function", ["pauses", "by_animal", "by_group", "summarise", "state"]
)
@pytest.mark.parametrize(
    "select",
    [
        lambda r: r.where(r["keep"]),
        lambda r: r.where(r["keep"]).chunk(time=5),
        lambda r: r.where(r["hz"] > 0),
        lambda r: r.where(r["keep"], 0),
        lambda r: r.where(r["keep"]).fillna(0),
        lambda r: xr.concat([r, r.where(r["keep"])], "treatment"),
        lambda r: (one := r.sel(channel="arrest")).where(one["keep"], drop=True),
        lambda r: r.drop_isel(time=3).dropna("time", subset=["hz"]),
    ],
)
def test_an_arrest_does_not_vanish_without_a_word(rates, function, select):
    with pytest.warns(px.DataWarning, match="pauses may be missing"):
        getattr(px.rates, function)(select(rates)).compute()


def test_a_period_or_a_join_keeps_the_arrest_and_does_not_warn(rates):
    later = rates.assign_coords(
        time=rates["time"] + np.timedelta64(1, "h"), channel=[*"abc"]
    )
    joined = xr.concat([rates, later], "channel", join="outer")
    assert px.rates.pauses(joined)["channel"].values.tolist() == ["arrest", "b"]
    period = rates.where(rates["time"].dt.minute > 2, drop=True)
    assert px.rates.pauses(period)["duration"] == px.rates.pauses(rates)["duration"]


def test_windows_that_still_hold_their_signal_are_no_rates(rec):
    with pytest.raises(ValueError, match=r"pulse\.choose"):
        px.rates.normalize(px.pulse.measure(px.pulse.split(rec)))


@pytest.mark.parametrize("function", [px.rates.by_animal, px.rates.by_group])
def test_a_variable_with_a_name_of_ours_is_carried_or_named(rates, function):
    three = xr.full_like(rates["hz"], 3)
    found = function(rates.assign(temperature=three, norm=three))
    assert (found["mean_temperature"] == 3).all()
    assert (found["mean_norm"] == 3).all()
    with pytest.warns(px.DataWarning, match="your bpm is left out"):
        xr.testing.assert_equal(function(rates.assign(bpm=three)), function(rates))
    with pytest.warns(px.DataWarning, match="your norm is left out"):
        function(px.rates.normalize(rates).assign(norm=three))


def test_a_further_dimension_called_group(treated):
    grouped = treated.rename(treatment="group")
    with pytest.raises(ValueError, match="Name it in by="):
        px.rates.by_group(grouped)
    assert px.rates.by_group(grouped, "group").sizes["group"] == 2


def test_corrections_leave_added_variables_as_they_are(treated):
    edits = pd.DataFrame(
        [{"channel": "slow", "start": "", "end": "", "action": "halve"}]
    )
    weighed = treated.assign(mass=("channel", [1.0, 2, 3]))
    edited = px.rates.apply_edits(weighed, edits)
    assert edited["edited"].any()
    xr.testing.assert_identical(edited["mass"], weighed["mass"])


def test_added_columns_follow_the_thermal_limits(rates):
    warm = px.thermal.attach(rates, 20 + rates["time"].dt.minute.astype(float))
    plain, more = (
        list(Findings.of(each, Design(), {}, []).animals)
        for each in (warm, warm.assign(depth=warm["hz"]))
    )
    assert "breakpoint" in plain
    assert more == [*plain, "mean_depth"]
