"""Every function of dsp, pulse and rates takes any well-formed Dataset, and stays lazy."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pulsexr as px
from tests.support import assert_ordinary, no_compute

SIZE = 12_000  # ten minutes
TANKS = ["warm", "cold"]
EDITS = pd.DataFrame(
    {"channel": ["clean"], "start": ["2min"], "end": [""], "action": ["halve"]}
)


class Form(NamedTuple):
    """One of the many shapes that the same data can have."""

    names: dict
    order: list
    chunks: dict
    further: bool
    hole: slice

    def of(self, datasets, drop=None):
        """Join the tanks, or take the first, and give the result this form."""
        ds = datasets[0]
        if self.further:
            tanks = xr.DataArray(TANKS, dims="tank", name="tank")
            ds = xr.concat(
                datasets, tanks, data_vars="all", coords="minimal", compat="override"
            )
        ds = ds if drop is None else ds.drop_isel(time=np.r_[drop])
        ds = ds.transpose(*(dim for dim in self.order if dim in ds.dims))
        chunks = {dim: size for dim, size in self.chunks.items() if dim in ds.dims}
        chunks["time"] = max(round(chunks["time"] * ds.sizes["time"]), 1)
        lazy = {name: values.variable.chunk(chunks) for name, values in ds.items()}
        return ds.assign(lazy).rename(self.names)

    def undone(self, result, tank):
        """Give one tank of a result, under the usual names."""
        if "beat" in result.dims or "pause" in result.dims:
            dim = result["time"].dims[0]
            result = (
                result.isel({dim: result["tank"] == tank}) if self.further else result
            )
            own = self.names.get("channel")
            if own:
                assert result[own].values.tolist() == result["channel"].values.tolist()
            result = result.drop_vars([own, "tank"], errors="ignore")
            result.attrs.pop("further_dimensions", None)
            return result
        assert not set(self.names) & set(result.dims)
        result = result.sel(tank=tank, drop=True) if self.further else result
        return result.rename({v: k for k, v in self.names.items() if v in result.dims})


@st.composite
def forms(draw):
    names = {"channel": draw(st.sampled_from(["sensor", "channel"]))}
    names["time"] = draw(st.sampled_from(["t", "time"]))
    chunks = {"channel": draw(st.integers(1, 3)), "tank": draw(st.integers(1, 2))}
    chunks["time"] = draw(st.floats(0.15, 1))
    start, length = draw(st.integers(600, 7000)), draw(st.sampled_from([2500, 9, 1, 0]))
    return Form(
        {old: new for old, new in names.items() if old != new},
        draw(st.permutations(["time", "tank", "channel"])),
        chunks,
        draw(st.sampled_from([True, False])),
        slice(start, start + length),
    )


@cache
def simulated(seed):
    rec = px.simulate.pulse("10min", kinds=["clean", "arrest", "slow"], seed=seed)
    return (
        rec[["signal"]]
        .assign_coords(species=("channel", list("aab")))
        .assign_coords(warmth=("time", np.full(SIZE, 18.0)))
        .drop_attrs(deep=False)
        .assign_attrs(site="shore")
    )


def recordings(hole):
    """Give each tank's recording, with NaN where the hole will be."""
    outside = xr.DataArray(~np.isin(np.arange(SIZE), np.r_[hole]), dims="time")
    recs = [simulated(seed) for seed in range(len(TANKS))]
    return [
        rec.where(outside).assign_coords(warmth=rec["warmth"].where(outside))
        for rec in recs
    ]


def assert_same(form, result, expected):
    assert_ordinary(result)
    result = result.compute()
    for tank, one in zip(TANKS, expected[: 1 + form.further], strict=False):
        found = form.undone(result, tank)
        xr.testing.assert_allclose(
            found.transpose(*one.dims), one.transpose(*one.dims), rtol=1e-6, atol=1e-9
        )
        assert found.attrs.keys() == one.attrs.keys()


def in_windows(function):
    return lambda x: function(px.dsp.windows(x))


DSP = {
    "ampd": in_windows(px.dsp.ampd),
    "apen": in_windows(px.dsp.apen),
    "bandpass": lambda x: px.dsp.bandpass(x, 0.2, 3),
    "boxclip": lambda x: px.dsp.boxclip(x, width="1s"),
    "dominant_frequency": in_windows(px.dsp.dominant_frequency),
    "ksmooth": lambda x: px.dsp.ksmooth(x, "0.2s"),
    "resample": lambda x: px.dsp.resample(x, 40, max_gap="60ms"),
    "sampen": in_windows(px.dsp.sampen),
    "windows": lambda x: px.dsp.windows(x, "30s", "20s"),
}
PULSE = {
    "heart_rate": px.pulse.heart_rate,
    "rhythm_map": px.pulse.rhythm_map,
    "find_beats": px.pulse.find_beats,
    "split": px.pulse.split,
    "optimize": lambda rec: px.pulse.optimize(PULSE["split"](rec)),
    "measure": lambda rec: px.pulse.measure(PULSE["optimize"](rec)),
    "doublecheck": lambda rec: px.pulse.doublecheck(PULSE["measure"](rec)),
    "choose": lambda rec: px.pulse.choose(PULSE["doublecheck"](rec)),
}
RATES = {
    "apply_edits": lambda rates: px.rates.apply_edits(rates, EDITS),
    "by_animal": px.rates.by_animal,
    "by_group": lambda rates: px.rates.by_group(rates, "species", span="5min"),
    "compare": lambda rates: px.rates.compare(px.rates.by_animal(rates), "species"),
    "local_time": lambda rates: px.rates.local_time(rates, "Europe/Lisbon"),
    "normalize": lambda rates: px.rates.normalize(rates, span="5min"),
    "pauses": px.rates.pauses,
    "state": px.rates.state,
    "summarise": lambda rates: px.rates.summarise(rates, span="3min"),
}
# The size of these results is not known until the data are read, or they are tables.
IN_MEMORY = ("find_beats", "apply_edits", "by_animal", "by_group", "compare", "pauses")


def call(name, function, data):
    if name in IN_MEMORY:
        return function(data)
    with no_compute():
        result = function(data)
    assert result.__dask_graph__()
    return result


def test_every_public_function_is_tried():
    for module, tried in ((px.dsp, DSP), (px.pulse, PULSE), (px.rates, RATES)):
        assert sorted(module.__all__) == sorted(tried)


@pytest.mark.parametrize("name", DSP)
@settings(max_examples=10)
@given(forms())
def test_dsp(name, form):
    recs = recordings(form.hole)
    result = call(name, DSP[name], form.of(recs, form.hole)["signal"])
    expected = [DSP[name](rec["signal"]) for rec in recs]
    if name in ("bandpass", "boxclip", "ksmooth"):  # they keep the times that they get
        expected = [one.drop_isel(time=np.r_[form.hole]) for one in expected]
    assert_same(form, result, expected)
    assert "warmth" in result.coords


@pytest.mark.parametrize("name", PULSE)
@settings(max_examples=8)
@given(forms())
def test_pulse(name, form):
    recs = recordings(form.hole)
    result = call(name, PULSE[name], form.of(recs, form.hole))
    expected = [PULSE[name](rec) for rec in recs]
    if name == "find_beats":  # one in a short hole has the warmth of the next sample
        expected = [
            one.assign_coords(warmth=one["warmth"].fillna(18)) for one in expected
        ]
    assert_same(form, result, expected)
    assert result.attrs["site"] == "shore"
    assert {"warmth", "species"} <= set(result.coords)


@pytest.mark.filterwarnings("ignore:arrest.*too few windows")  # beside the hole
@pytest.mark.parametrize("name", RATES)
@settings(max_examples=8)
@given(forms())
def test_rates(name, form):
    rates = [px.pulse.heart_rate(rec) for rec in recordings(form.hole)]
    rates = [each.assign(beats_a_minute=60 * each["hz"]) for each in rates]
    hole = slice(3, 4) if form.hole.stop > form.hole.start else slice(0, 0)
    result = call(name, RATES[name], form.of(rates, hole))
    expected = [RATES[name](each.drop_isel(time=np.r_[hole])) for each in rates]
    assert_same(form, result, expected)
    assert "species" in result.coords


def test_channels_that_were_stacked_or_joined_anew():
    rec = simulated(0)
    expected = px.pulse.heart_rate(rec)
    stacked = rec.expand_dims(tank=TANKS).stack(series=("tank", "channel"))
    found = px.pulse.heart_rate(stacked).unstack("series").sel(tank="cold")
    xr.testing.assert_equal(
        found["hz"].drop_vars(["tank", "species"]).T,
        expected["hz"].drop_vars("species").sel(channel=found["channel"].values),
    )
    each = [rec.isel(channel=i) for i in range(3)]
    joined = xr.concat(
        each, "animal", data_vars="all", coords="different", compat="equals"
    )
    found = px.rates.by_animal(px.pulse.heart_rate(joined))
    xr.testing.assert_equal(
        found.swap_dims(animal="channel"), px.rates.by_animal(expected)
    )


def test_the_first_argument_may_be_named():
    rec = simulated(0).rename(time="t")
    assert px.rates.state(rates=px.pulse.heart_rate(rec=rec)).dims == ("channel", "t")
