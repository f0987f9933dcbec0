"""Holes in time are gaps, and put neither samples nor times into a graph."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pulsexr as px
from pulsexr.model.axis import read_axis, read_ticks
from pulsexr.model.stretches import EXACT, find_stretches, spread
from tests.support import graph_bytes, no_compute, signal

HOLES = st.lists(
    st.tuples(
        st.sampled_from([40, 262_100, 262_144, 300_000]),
        st.sampled_from([1, 60, 5000, 270_000]),
    ),
    max_size=3,
)


@given(HOLES, st.sampled_from([20, 360]))
def test_spreading_puts_every_sample_back(holes, rate):
    x = signal(np.arange(600_000.0), rate=rate)
    inside = np.ones(x.size, bool)
    for start, length in holes:
        inside[start : start + length] = False
    holed = x[:, inside]
    even = spread(holed.chunk(time=70_000))
    assert read_axis(even) == read_axis(x)
    np.testing.assert_array_equal(even.values[0], np.where(inside, x[0], np.nan))
    ticks = read_ticks(holed, "time")[0]
    rebuilt = find_stretches(ticks, EXACT).part(35, ticks.size - 9).ticks()
    assert abs(rebuilt - ticks[35:-9]).max() <= 1


def test_times_that_are_only_uneven_are_no_stretches():
    rng = np.random.default_rng(0)
    for steps in (
        rng.integers(1, 4, 999) * 50_000_000,
        rng.integers(30, 90, 999) * 1_000_000,
    ):
        assert find_stretches(steps.cumsum()) is None


@pytest.mark.parametrize(
    "function",
    [
        px.pulse.heart_rate,
        px.pulse.split,
        px.dsp.windows,
        lambda x: px.dsp.ksmooth(x, "0.2s"),
        lambda x: px.dsp.bandpass(x, 0.5, 3),
        lambda x: px.dsp.resample(x, 10),
        lambda x: px.dsp.boxclip(x, width="1s"),
    ],
)
@pytest.mark.parametrize("hole", [False, True])
def test_a_day_is_a_graph_of_kilobytes(function, hole):
    x = signal(da.ones((2, 1_728_000), chunks=(2, 72_000)), start="2024-06-01")
    with no_compute():
        if hole:
            x = xr.concat([x[:, :500_000], x[:, 600_000:]], "time")
        assert graph_bytes(function(x)) < 300_000  # its times alone take 14 MB


def test_where_with_drop_gives_the_rates_of_where():
    rec = px.simulate.pulse("10min", kinds=["clean", "slow"])[["signal"]].chunk(
        time=3000
    )
    outside = (rec["time"].dt.minute < 3) | (rec["time"].dt.minute > 4)
    with no_compute():
        rates = px.pulse.heart_rate(rec.where(outside, drop=True))
    xr.testing.assert_identical(rates, px.pulse.heart_rate(rec.where(outside)))
    assert rates["reason"][0, 2:6].values.tolist() == [0, 1, 1, 0]


def test_a_whole_signal_with_a_hole_has_no_frequency():
    x = signal(np.sin(np.arange(999.0))).drop_isel(time=np.r_[300:350])
    assert px.dsp.dominant_frequency(x).isnull().all()


def test_stretches_out_of_step_are_smoothed_by_their_true_times():
    seconds = np.r_[np.arange(200) / 20, 10.03 + np.arange(200) / 20]
    y = np.random.default_rng(0).normal(size=400)
    x = xr.DataArray(y, {"time": seconds})
    np.testing.assert_allclose(
        px.dsp.ksmooth(x, 0.5), px.ufuncs.ksmooth(y, 0.5, seconds)
    )


def test_joined_recordings_of_bursts_lose_no_window(tmp_path):
    recs = []
    for hour in (10, 11):
        rec = px.simulate.pulse("20min", kinds="clean", start=f"2024-06-01 {hour}:00")
        px.simulate.write_pulse(
            rec.where(rec["time"].dt.minute % 5 == 0), tmp_path / str(hour)
        )
        recs.append(px.open(tmp_path / str(hour)))
    joined = xr.concat(
        recs, "time", data_vars="minimal", coords="minimal", compat="override"
    )
    with pytest.warns(px.DataWarning, match="Only a part of this recording"):
        assert px.pulse.heart_rate(joined)["keep"].sum() == 8


def test_parts_that_were_joined_in_the_wrong_order_are_refused():
    x = signal(np.arange(2400.0))
    joined = xr.concat([x[:, 1200:], x[:, :1200]], "time")
    with pytest.raises(ValueError, match="sortby"):
        px.pulse.heart_rate(joined)
