import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import pulsexr as px
from tests.support import no_compute, signal

FEATURES = [px.dsp.apen, px.dsp.sampen, px.dsp.dominant_frequency]


def matches(y, m, r):
    templates = sliding_window_view(y, m)
    return abs(templates[:, None] - templates).max(axis=-1) <= r


def slow_entropies(y, m, r):
    short, long = matches(y, m, r), matches(y, m + 1, r)
    apen = np.log(short.mean(1)).mean() - np.log(long.mean(1)).mean()
    with np.errstate(all="ignore"):
        return apen, -np.log(
            (long.sum() - len(long)) / (short[:-1, :-1].sum() - len(long))
        )


def test_reference_values(shared):
    rows = px.open(
        shared / "data/pulse/limpets/RAW_original_20221229_1350.CSV", even=False
    )
    for case in pd.read_csv(shared / "reference/kernels/apen.csv").itertuples():
        x = rows["signal"].sel(channel=case.column)[: case.samples]
        assert px.dsp.apen(x, case.m, r_sd=case.r_in_sd).item() == pytest.approx(
            case.apen, abs=1e-10
        )


@given(
    st.integers(0, 2**32),
    st.integers(7, 800),
    st.integers(1, 5),
    st.sampled_from([0, 0.1, 0.3, 1, 9]),
)
def test_entropies_match_the_definition(seed, size, m, r):
    y = (
        np.random.default_rng(seed).normal(size=size).round(seed % 3)
    )  # rounding makes ties at r
    found = [f(signal(y), m, r).item() for f in FEATURES[:2]]
    np.testing.assert_allclose(found, slow_entropies(y, m, r), atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_entropies_agree_with_antropy(seed):
    import antropy

    y, m = np.random.default_rng(seed).normal(size=900).cumsum(), 2 + seed % 2
    r = 0.2 * y.std(ddof=1)
    assert px.dsp.apen(signal(y), m).item() == pytest.approx(
        antropy.app_entropy(y, m, r)
    )
    assert px.dsp.sampen(signal(y), m).item() == pytest.approx(
        antropy.sample_entropy(y, m, r)
    )


@pytest.mark.parametrize("size", [255, 256, 257, 258, 512, 513])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_entropies_at_the_ends_of_the_kernel_s_blocks(size, dtype):
    y = np.random.default_rng(size).normal(size=size).astype(dtype)
    found = [f(signal(y), 2, 0.4).item() for f in FEATURES[:2]]
    np.testing.assert_allclose(found, slow_entropies(y.astype(float), 2, 0.4))


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
def test_entropy_of_counts_with_a_value_that_is_no_number(bad):
    x = xr.DataArray([1, -2, 0, bad, 3, 1, 2, -1], dims="time")
    assert np.isnan(px.dsp.apen(x, r=1))


def test_entropy_of_a_long_signal():
    # In white noise a match goes on with the chance that two samples lie within r.
    x = signal(np.random.default_rng(0).random(70_000))
    assert px.dsp.sampen(x, r=0.05).item() == pytest.approx(-np.log(0.0975), rel=0.005)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.1] * 50, [0, 0, np.nan]),
        ([1, 2, 1], [np.nan] * 3),
        ([1], [np.nan] * 3),
        ([1, 2] * 9 + [np.nan], [np.nan] * 3),
    ],
)
def test_flat_short_and_gappy(values, expected):
    np.testing.assert_array_equal(
        [f(signal(values)).item() for f in FEATURES], expected
    )


def test_dominant_frequency_keeps_to_its_band_and_ignores_a_slope():
    t = np.arange(2000) / 100
    x = signal(
        50 * t + 3 * np.sin(2 * np.pi * 1.2 * t) + np.sin(2 * np.pi * 6.5 * t), rate=100
    )
    assert px.dsp.dominant_frequency(x).item() == pytest.approx(1.2)
    assert px.dsp.dominant_frequency(x, 4, 9).item() == pytest.approx(6.5)


@pytest.mark.parametrize("feature", FEATURES)
def test_on_lazy_windows(trouble, feature):
    with no_compute():
        lazy = feature(px.dsp.windows(trouble["signal"].chunk(time=1111)))
    xr.testing.assert_identical(lazy, feature(px.dsp.windows(trouble["signal"])))
    assert lazy.dims == ("channel", "window")
    assert lazy[3, 0] == feature(trouble["signal"][3, :600])
