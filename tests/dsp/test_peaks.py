import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pulsexr as px
from tests.support import no_compute, signal


def slow_ampd(y, edge=10, cap=None):
    size, half = len(y), len(y) // 2
    y = np.where(np.isnan(y), -np.inf, y)
    padded = np.pad(y, size, constant_values=-np.inf)
    scales = range(1, min(half, cap or half) + 1)
    maxima = [
        (y > padded[size - k :][:size]) & (y > padded[size + k :][:size])
        for k in scales
    ]
    if not maxima:
        return []
    best = np.argmax(
        [m.sum() * (half - k + 1) for k, m in zip(scales, maxima, strict=True)]
    )
    peaks = np.flatnonzero(np.all(maxima[: best + 1], axis=0))
    return [i for i in peaks if size <= 2 * edge or edge <= i < size - edge]


def peaks(y, **options):
    return np.flatnonzero(px.dsp.ampd(xr.DataArray(y, dims="time"), **options)).tolist()


def test_reference_peaks(shared):
    cases = json.loads((shared / "reference/kernels/ampd.json").read_text())
    assert len(cases) == 27
    for case in cases:
        assert peaks(np.array(case["y"], float)) == case["peaks"], case["name"]


@given(
    st.lists(st.floats() | st.integers(0, 3).map(float), max_size=70),
    st.integers(0, 12),
)
def test_any_values_match_the_definition(values, edge):
    assert peaks(np.array(values), edge=edge) == slow_ampd(np.array(values), edge)


@pytest.mark.parametrize("seed", range(40))
def test_waves_match_the_definition(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(50, 900)
    y = np.sin(np.arange(size) / rng.uniform(1, 40)) + rng.normal(
        size=size
    ) * rng.choice([0, 0.1, 2])
    y[rng.integers(size)] = rng.choice(
        [0, 1e9, np.nan]
    )  # an outlier blunts the 16-bit bound
    cap = rng.choice([None, 7, 60])
    assert peaks(y, max_scale=cap) == slow_ampd(y, cap=cap)


def test_a_signal_longer_than_one_counter():
    y = np.sin(np.arange(100_000) / 5) + np.random.default_rng(0).normal(
        0, 0.1, 100_000
    )
    assert peaks(y, max_scale=40) == slow_ampd(y, cap=40)


def test_chunks_and_dimension_order_change_nothing():
    x = signal(np.random.default_rng(0).normal(size=(3, 500)))
    with no_compute():
        lazy = px.dsp.ampd(x.T.chunk(time=77, channel=2))
    xr.testing.assert_identical(lazy, px.dsp.ampd(x).T)


@pytest.mark.parametrize("spike", [1e2, 1e4, 1e8, -1e8])
def test_a_spike_that_dwarfs_the_waves(spike):
    y = np.sin(np.arange(400) / 4) + np.random.default_rng(0).normal(0, 0.1, 400)
    y[123] = spike
    assert peaks(y, edge=10) == slow_ampd(y, 10)
