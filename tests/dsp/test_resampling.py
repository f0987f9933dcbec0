import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from tests.support import signal


def test_uneven_times_are_interpolated_and_long_holes_left():
    t = np.array([0.03, 0.3, 0.45, 1.2, 1.3, 4.0, 4.25])
    x = xr.DataArray(t**2, {"time": t})
    found = px.dsp.resample(x, 10)
    grid = np.arange(1, 43) / 10
    np.testing.assert_allclose(found["time"] / np.timedelta64(1, "s"), grid)
    expected = np.where((grid > 1.31) & (grid < 3.99), np.nan, np.interp(grid, t, t**2))
    np.testing.assert_allclose(found, expected)
    assert px.dsp.resample(x, 10, max_gap="3s").notnull().all()


def test_a_fast_wave_does_not_come_back_slow():
    x = signal(np.sin(2 * np.pi * 19 * np.arange(5000) / 100), rate=100)
    assert abs(px.dsp.resample(x, 20)[:, 50:-50]).max() < 0.01


def test_times_that_go_backwards_are_refused():
    with pytest.raises(ValueError, match="sortby"):
        px.dsp.resample(xr.DataArray([1.0, 2, 3], {"time": [0, 2, 1]}), 5)
