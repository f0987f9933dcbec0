import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from benchmarks.kernels import rates_of_the_ten_lines
from tests.support import no_compute, signal

RATE = 20
Y = np.sin(np.arange(3 * 400).reshape(3, 400) / 4) + np.random.default_rng(0).normal(
    0, 0.1, (3, 400)
)
# Each with its arguments, other values for the first of them, and its labelled twin.
CASES = {
    "ampd": ((10,), [0, 10, 60], px.dsp.ampd),
    "ksmooth": ((4,), [0, 4, 9.5], lambda x: px.dsp.ksmooth(x, 4 / RATE)),
    "boxfilter": (
        (5, 0.5),
        [1, 5, 40],
        lambda x: px.dsp.boxclip(x, width=5, height=0.5)["neighbours"],
    ),
    "apen": ((2,), [1, 2, 3], px.dsp.apen),
}


def test_each_is_tried():
    assert sorted(CASES) == px.ufuncs.__all__


@pytest.mark.parametrize("name", CASES)
def test_dsp_calls_the_ufunc_and_gives_its_result(name, monkeypatch):
    ufunc, (arguments, _, labelled), calls = getattr(px.ufuncs, name), CASES[name], []
    assert pickle.loads(pickle.dumps(ufunc)) is ufunc
    monkeypatch.setattr(
        px.ufuncs, name, lambda *a, **k: calls.append(1) or ufunc(*a, **k)
    )
    np.testing.assert_allclose(labelled(signal(Y)), ufunc(Y, *arguments), atol=1e-12)
    assert calls


@pytest.mark.parametrize("name", CASES)
def test_samples_and_arguments_broadcast(name):
    ufunc, ((_, *rest), values, _) = getattr(px.ufuncs, name), CASES[name]
    found = ufunc(Y, np.array(values)[:, None], *rest)
    for i, row in np.ndindex(3, 3):
        np.testing.assert_allclose(
            found[i, row], ufunc(Y[row].tolist(), values[i], *rest)
        )
    assert not np.array_equal(found[0], found[2])
    np.testing.assert_array_equal(
        ufunc(np.asfortranarray(Y), values[1], *rest), found[1]
    )


@pytest.mark.parametrize("name", CASES)
def test_in_a_users_own_apply_ufunc(name):
    ufunc, (arguments, _, _) = getattr(px.ufuncs, name), CASES[name]
    with no_compute():
        lazy = xr.apply_ufunc(
            ufunc,
            signal(Y).chunk(channel=1).T,
            *arguments,
            input_core_dims=[["time"]] + [[]] * len(arguments),
            output_core_dims=[[] if name == "apen" else ["time"]],
            dask="parallelized",
        )
    expected = ufunc(Y, *arguments)
    assert lazy.dtype == expected.dtype
    np.testing.assert_array_equal(lazy, expected)


@pytest.mark.parametrize("name", CASES)
def test_empty_short_masked_and_whole_numbers(name):
    ufunc, (arguments, _, _) = getattr(px.ufuncs, name), CASES[name]
    for shape in ((0, 50), (2, 0), (2, 1)):
        assert ufunc(np.ones(shape), *arguments).shape[0] == shape[0]
    counts = np.rint(100 * Y).astype(np.int16)
    np.testing.assert_array_equal(
        ufunc(counts, *arguments), ufunc(1.0 * counts, *arguments)
    )
    np.testing.assert_array_equal(
        ufunc(np.ma.masked_greater(counts, 110), *arguments),
        ufunc(np.where(counts > 110, np.nan, counts), *arguments),
    )


def test_times_in_any_form_and_the_default_box():
    seconds = np.arange(400) / RATE
    elapsed = (1000 * seconds).round().astype("m8[ms]")
    smooth, share = (
        px.ufuncs.ksmooth(Y, "0.2s", sample_rate=RATE),
        px.ufuncs.boxfilter(Y, 20, 1),
    )
    for times in (seconds, elapsed, np.datetime64("2024-06-01") + elapsed):
        np.testing.assert_allclose(px.ufuncs.ksmooth(Y, 0.2, times), smooth, atol=1e-12)
        np.testing.assert_array_equal(px.ufuncs.boxfilter(Y, "1s", 1, times), share)
    series = 30 * Y + [[2], [40], [90]]
    np.testing.assert_array_equal(
        px.ufuncs.boxfilter(series), px.dsp.boxclip(signal(series))["neighbours"]
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda u: u.ampd(da.from_array(Y)), "apply_ufunc"),
        (lambda u: u.ampd(3.0), "input_core_dims"),
        (lambda u: u.ampd(Y + 1j), "real numbers"),
        (lambda u: u.ampd(Y, [1, -1, 1]), "edge must be"),
        (lambda u: u.ampd(Y, 10, 0), "max_scale must be"),
        (lambda u: u.ksmooth(Y, "0.2s"), "with no sample_rate"),
        (lambda u: u.ksmooth(Y, [1, np.nan, 1]), "bandwidth"),
        (lambda u: u.ksmooth(Y, 1, np.arange(400), sample_rate=1), "not both"),
        (lambda u: u.ksmooth(Y, 1, -np.arange(400)), "ascend"),
        (lambda u: u.ksmooth(Y, 1, np.arange(399)), "400 samples"),
        (lambda u: u.boxfilter(Y, "1s", 1), "with no times"),
        (lambda u: u.boxfilter(Y, [3, -2, 3], 1), "width"),
        (lambda u: u.boxfilter(Y, 2.5, 1), "whole number"),
        (lambda u: u.boxfilter(Y, 2, [1, -1, 1]), "height"),
        (lambda u: u.apen(Y, [2, 0, 2]), "m must be"),
        (lambda u: u.apen(Y, 2, 1, r_sd=1), "not both"),
    ],
)
def test_bad_arguments_never_reach_a_kernel(call, words):
    with pytest.raises(ValueError, match=words):
        call(px.ufuncs)


def test_the_ten_lines_of_the_manual_give_the_classic_rates(limpets):
    hz = rates_of_the_ten_lines(limpets.chunk(time=7000))
    plain = px.pulse.heart_rate(limpets, method="classic", doublecheck=False)
    assert np.isclose(hz, plain["hz"], rtol=1e-3).mean() >= 0.99
    # With its defaults, the method differs only where it has halved the rate.
    usual = px.pulse.heart_rate(limpets, method="classic")
    assert (np.isclose(hz, usual["hz"], rtol=1e-3) | usual["d_f"]).mean() >= 0.99


def test_an_unknown_height_gives_no_shares():
    share = px.ufuncs.boxfilter(Y, 5, np.array([0.5, np.nan, 0.5]))
    assert np.isnan(share).all(axis=-1).tolist() == [False, True, False]


def test_milliseconds_since_1970_are_not_taken_for_seconds():
    with pytest.raises(ValueError, match="too large for seconds"):
        px.ufuncs.ksmooth(Y, 1, 1.7e12 + 50 * np.arange(400))
