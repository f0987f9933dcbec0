import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pulsexr as px
from tests.support import no_compute


def slow_shares(y, position, width, height):
    near = (abs(position[:, None] - position) <= width) & ~np.isnan(y)
    inside = near & (y >= y[:, None] - height) & (y <= y[:, None] + height)
    return np.where(np.isnan(y), np.nan, inside.sum(1) / np.maximum(near.sum(1), 1))


def series(values):
    return xr.DataArray(np.array(values, float), dims="time")


@pytest.mark.parametrize("name", ["ibex_hr", "wb_year", "wb_month", "sleepduration"])
def test_equals_r_away_from_the_ends(shared, name):
    expected = pd.read_csv(shared / "reference/kernels/boxclip.csv", index_col=0).loc[
        name
    ]
    counts = pd.read_csv(shared / f"reference/kernels/boxclip_{name}.csv.gz")
    found = px.dsp.boxclip(px.open(shared / f"data/boxfilter/{name}.csv")["signal"][0])
    for key in ("width", "height", "clipit"):
        assert found[key] == pytest.approx(expected[key])
    width = int(expected["width"])
    inner = slice(width, -width)
    np.testing.assert_allclose(
        found["neighbours"][inner] * (2 * width + 1), counts["neighbours"][inner]
    )
    np.testing.assert_array_equal(found["keep"][inner], counts["kept"][inner])


@given(
    st.integers(0, 2**32),
    st.integers(1, 1300),
    st.integers(1, 700),
    st.sampled_from([0, 3, 2.5, 20_000]),
)
def test_shares_match_the_definition(seed, size, width, height):
    rng = np.random.default_rng(seed)
    y = rng.integers(-9, 9, size) / rng.choice([1, 1, 3])
    y[rng.random(size) < rng.choice([0, 0.2])] = rng.choice(
        [np.nan, 9999, -32_000, 1e12]
    )
    seconds = np.cumsum(rng.integers(0, 4, size))
    x = xr.DataArray(y, {"time": seconds.astype("m8[s]")})
    for reach, position in ((width, np.arange(size)), (f"{width}s", seconds)):
        found = px.dsp.boxclip(x, width=reach, height=height, clipit=0.3)
        expected = slow_shares(y, position, width, height)
        np.testing.assert_array_equal(found["neighbours"], expected)
        np.testing.assert_array_equal(
            found["filtered"], np.where(expected > 0.3, y, np.nan)
        )


def test_defaults_round_halves_to_even_and_skip_discarded_values():
    found = px.dsp.boxclip(series([64, 66, 0, 900, np.inf, np.nan]), miny=10, maxy=300)
    assert (found["height"], found["width"]) == (32, 64)
    assert found["keep"].values.tolist() == [True, True, False, False, False, False]
    assert px.dsp.boxclip(series([64, 66]), height=7)["width"] == 14


def test_rates_in_hz_get_a_usable_box():
    rng = np.random.default_rng(0)
    hz = rng.normal(0.8, 0.03, 400)
    hz[::25], hz[7::40] = 1.6, 0.4
    np.testing.assert_array_equal(
        px.dsp.boxclip(series(hz))["keep"], abs(hz - 0.8) < 0.3
    )


@pytest.mark.parametrize("values", [[], [np.nan] * 3, [0] * 3, [5]])
def test_empty_flat_and_single(values):
    assert px.dsp.boxclip(series(values))["keep"].sum() == np.isfinite(values).sum()


def test_each_channel_has_its_own_box_whatever_the_chunks():
    values = np.random.default_rng(0).lognormal([[3], [4], [0]], 0.5, (3, 2000))
    x = px.recording(values, rate=0.01)["signal"].T
    with no_compute():
        lazy = px.dsp.boxclip(x.chunk(time=333))
    xr.testing.assert_identical(lazy, px.dsp.boxclip(x))
    xr.testing.assert_identical(lazy.isel(channel=1), px.dsp.boxclip(x.isel(channel=1)))


@pytest.mark.parametrize(
    "options", [{}, {"width": 40}, {"width": "90s"}, {"clipit": 0.3}]
)
@pytest.mark.parametrize("level", [1.0, 60.0])
def test_chunks_stay_apart_and_change_nothing(options, level, monkeypatch):
    monkeypatch.setattr("pulsexr.dsp.boxfilter._MOST_JOINED", 0)
    rng = np.random.default_rng(0)
    values = level * rng.lognormal(0, 0.3, (2, 300_000))
    values[rng.random(values.shape) < 0.1] = np.nan
    seconds = np.cumsum(rng.integers(1, 5, 300_000)).astype("m8[s]")
    x = xr.DataArray(values, {"time": seconds}, ("channel", "time"))
    with no_compute():
        lazy = px.dsp.boxclip(x.chunk(channel=1, time=43_210), **options)
    assert len(lazy["filtered"].chunks[1]) == 7
    xr.testing.assert_identical(lazy.compute(), px.dsp.boxclip(x, **options))


def test_a_wide_default_box_on_a_series_in_chunks(monkeypatch):
    values = np.random.default_rng(0).normal(20_000, 6000, 30_000)
    x = xr.DataArray(values, dims="time")
    lazy = px.dsp.boxclip(x.chunk(time=10_000))
    assert lazy["width"] > 8192
    xr.testing.assert_identical(lazy.compute(), px.dsp.boxclip(x))
    monkeypatch.setattr("pulsexr.dsp.boxfilter._MOST_JOINED", 0)
    with pytest.raises(ValueError, match="Give width="):
        px.dsp.boxclip(x.chunk(time=10_000)).compute()
