import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.pulse import choose, doublecheck, measure, optimize, split
from tests.support import no_compute

T = np.arange(600) / 20


def classic(values, **options):
    return px.pulse.heart_rate(
        px.recording(values, rate=20), method="classic", **options
    ).squeeze()


def bumps(period, offset=0.0, height=1.0):
    return height * np.exp(-((((T - offset) % period - period / 2) / 0.2) ** 2))


@pytest.mark.parametrize(
    ("name", "folder"),
    [("limpets", "limpets"), ("mussels_20250624_142755", "mussels/20250624_142755")],
)
def test_agrees_with_heartbeatr(shared, name, folder):
    theirs = pd.read_csv(shared / f"reference/pulse/{name}.csv", parse_dates=["time"])
    theirs = theirs.set_index(["channel", "time"]).to_xarray()
    origin = theirs["time"][0] - np.timedelta64(15, "s")
    ours = px.pulse.heart_rate(
        px.open(shared / "data/pulse" / folder), method="classic", origin=origin
    )
    ours["channel"] = [name.lower() for name in ours["channel"].values]
    theirs["channel"] = [name.lower() for name in theirs["channel"].values]
    assert ours.sizes == theirs.sizes
    regular = theirs["keep"] & (theirs["sd"] * theirs["hz"] < 0.15)
    assert (abs(ours["hz"] / theirs["hz"] - 1) <= 0.02).where(regular).mean() >= 0.98
    assert (ours["keep"] == theirs["keep"]).mean() >= 0.96


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rate": 0},
        {"bandwidth": 0},
        {"rate": 33, "bandwidth": 0.5, "raw_v_smoothed": False},
    ],
)
def test_the_steps_make_the_whole(trouble, options):
    with no_compute():
        measured = measure(
            optimize(split(trouble.chunk(time=3333)), **options), lim_n=5, lim_sd=0.4
        )
        checked, unchecked = choose(doublecheck(measured, flag=0.8)), choose(measured)
    options = {"method": "classic", "lim_n": 5, "lim_sd": 0.4} | options
    xr.testing.assert_equal(checked, px.pulse.heart_rate(trouble, flag=0.8, **options))
    xr.testing.assert_equal(
        unchecked, px.pulse.heart_rate(trouble, doublecheck=False, **options)
    )


def test_figures_follow_from_the_peaks(trouble):
    one = measure(split(trouble)).sel(channel="noisy").isel(window=0)
    intervals = np.diff(np.flatnonzero(one["peaks"])) / 20
    expected = [
        intervals.size + 1,
        np.mean(1 / intervals),
        intervals.std(ddof=1),
        1.96 * intervals.std(ddof=1),
    ]
    np.testing.assert_allclose(
        [one[name] for name in ("n", "hz", "sd", "ci")], expected
    )


def test_alternating_intervals_are_merged_across_the_short_one():
    measured = measure(split(px.recording(bumps(2), rate=20)))
    measured["peaks"][:] = np.isin(np.arange(600) % 40, [2, 26])
    checked = doublecheck(measured).squeeze()
    assert checked["d_r"] == 1
    assert np.flatnonzero(checked["peaks"]).tolist() == list(range(34, 560, 40))


def test_alternating_heights_are_flagged_and_merged():
    values = bumps(2) + bumps(2, 1.0, 0.7)
    flagged, fixed = classic(values, correct=False), classic(values)
    assert flagged["d_f"]
    assert float(flagged["hz"]) == pytest.approx(1.0, rel=0.03)
    assert float(fixed["hz"]) == pytest.approx(0.5, rel=0.01)


def test_slight_alternation_is_left_alone():
    found = classic(bumps(2) + bumps(2, 1.0, 0.95))
    assert not found["d_f"]
    assert float(found["hz"]) == pytest.approx(1.0)


def test_the_limits_decide_keep():
    assert classic(bumps(6))["keep"]
    assert classic(bumps(6), lim_n=5)["reason"] == 5
    assert classic(np.sin(T**2 / 8), lim_sd=0.1)["reason"] == 4
