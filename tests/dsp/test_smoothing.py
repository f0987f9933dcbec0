import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests.support import signal


def slow_ksmooth(y, t, bandwidth, kernel):
    apart, sigma = abs(t[:, None] - t), 0.3706506 * bandwidth
    if kernel == "box":
        weights = 1.0 * (apart <= bandwidth / 2)
    else:
        weights = np.exp(-0.5 * (apart / sigma) ** 2) * (apart <= 4 * sigma)
    weights[:, np.isnan(y)] = 0
    return np.where(
        np.isnan(y), np.nan, weights @ np.nan_to_num(y) / (weights.sum(1) + np.isnan(y))
    )


@pytest.mark.parametrize(
    "column",
    [
        "normal_0.2",
        "normal_0.2_device",
        "normal_0.75",
        "normal_0.75_device",
        "box_0.33",
    ],
)
def test_reference_values(shared, column):
    table = pd.read_csv(shared / "reference/kernels/ksmooth.csv")
    kernel, bandwidth, *device = column.split("_")
    x = xr.DataArray(
        table["y"].values, {"time": table["t_device" if device else "t_regular"].values}
    )
    found = px.dsp.ksmooth(x, float(bandwidth), kernel=kernel)
    np.testing.assert_allclose(found, table[column], rtol=0, atol=1e-9)


@pytest.mark.parametrize("kernel", ["normal", "box"])
@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(
    ("size", "missing"), [(1, 0), (5, 0), (24, 0), (200, 0), (200, 0.2), (9, 1)]
)
def test_matches_the_definition(kernel, even, size, missing):
    rng = np.random.default_rng(size)
    t = np.arange(size) / 20 if even else np.cumsum(rng.integers(0, 100, size)) / 1000
    y = np.where(rng.random(size) < missing, np.nan, rng.normal(size=size))
    found = px.dsp.ksmooth(xr.DataArray(y, {"time": t}), 0.3711, kernel=kernel)
    np.testing.assert_allclose(found, slow_ksmooth(y, t, 0.3711, kernel), atol=1e-12)


def test_zero_bandwidth_changes_nothing():
    x = signal([1.0, 5.0, 2.0])
    xr.testing.assert_equal(px.dsp.ksmooth(x, 0), x)


def test_a_dataset_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"rec\['signal'\]"):
        px.dsp.ksmooth(px.recording([1, 2], rate=1), 1)
