"""Linear interpolation, against NumPy."""

import numpy as np
import pytest

from pulsexr.kernels.interpolate import interpolate


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("step", [20, 49, 50, 51, 120])
def test_a_grid_of_any_pace(step, dtype):
    rng = np.random.default_rng(step)
    times = 50 * np.arange(400) + rng.integers(-1, 2, 400)
    times[200:] += 1000
    y, grid = rng.normal(size=400).astype(dtype), np.arange(-100, 21_500, step)
    twin = np.interp(grid, times, y, np.nan, np.nan)
    twin[(times[199] < grid) & (grid < times[200])] = np.nan
    np.testing.assert_allclose(interpolate(y, times, grid, 500), twin, atol=1e-6)


@pytest.mark.parametrize("size", [16, 17, 48])
def test_a_point_on_a_sample_ignores_its_neighbour(size):
    y, times = np.arange(size, dtype="f4"), np.arange(size)
    y[5] = np.nan
    np.testing.assert_array_equal(interpolate(y, times, times, 9), y)
