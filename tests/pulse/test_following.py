"""What the context of a window may and may not do."""

import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from benchmarks import animals
from pulsexr.model.variables import CROSSTALK
from pulsexr.simulate.waves import noise

RATE = 20


def pulses(times, seconds, width=0.15, rate=RATE):
    t = np.arange(round(seconds * rate))[:, None] / rate
    return np.exp(-(((t - np.asarray(times)) / width) ** 2)).sum(axis=1)


def hiss(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def kept(rates):
    return rates["hz"].where(rates["keep"])


def test_real_mussels(shared):
    folder = shared / "data/pulse-study"
    windows = animals.mussel_windows(folder, animals.mussel_runs(folder))
    share = {k: n / total for k, (n, total) in animals.mussel_scores(windows).items()}
    assert share["clear right"] >= 0.99
    assert min(share["faint right"], share["slow right"]) >= 0.9
    assert share["kept on empty sockets"] <= 0.003
    # Mussel_114 changes between two octaves, and some hearts really beat in bouts.
    assert max(share["wrong"], share["lone jumps"]) <= 0.005


@pytest.mark.filterwarnings("ignore:A clear rhythm is slower")
def test_real_snails(shared):
    folder = shared / "data/snails"
    minutes = animals.snail_minutes(folder, animals.snail_recordings(folder))
    scores = animals.snail_scores(minutes)
    assert scores["snails right"][0] >= 35
    assert scores["snails wrong"][0] <= 2


@pytest.mark.parametrize(
    ("name", "hz", "pause"), [("young_H8", 1.01, 3), ("medium_E4", 3.26, 1.2)]
)
def test_real_embryos_that_pause(shared, name, hz, pause):
    path = shared / f"cases/rhythm/embryo-pauses/{name}_raw.csv"
    rates = px.pulse.heart_rate(px.open(path, rate=25))
    assert kept(rates).item() == pytest.approx(hz, rel=0.03)
    assert pause < rates["longest_interval"].item() < 1.5 * pause


@pytest.mark.parametrize("context", [0, 20, 150, 300])
def test_no_sample_beyond_the_context_matters(context):
    rec = px.simulate.pulse("25min", kinds=["slow", "noisy", "restless"], seed=3)
    options = {"origin": "2024-06-01 10:12", "shift": "1h", "context": context}
    start, margin = 12 * 60 * RATE, context * RATE
    near = slice(start - margin, start + 30 * RATE + margin)
    changed = rec.copy(deep=True)
    changed["signal"][:] = 3000 * np.sin(np.arange(rec.sizes["time"]) / 2)
    changed["signal"][:, near] = rec["signal"][:, near]
    expected = px.pulse.heart_rate(rec, **options)
    for other in (changed, rec.isel(time=near)):
        xr.testing.assert_equal(px.pulse.heart_rate(other, **options), expected)


def test_context_finds_a_heart_too_faint_for_one_window():
    t = np.arange(1200 * RATE) / RATE
    y = 0.5 * np.sin(2 * np.pi * 0.6 * t) + hiss(t.size)
    rec = px.recording(y, rate=RATE)
    followed, alone = (kept(px.pulse.heart_rate(rec, context=c)) for c in (300, 0))
    assert followed.count() >= max(alone.count() + 3, 16)
    np.testing.assert_allclose(followed.dropna("time"), 0.6, rtol=0.1)


def test_no_rate_is_carried_across_a_pause():
    hz = np.repeat([0.8, 0, 0.8], np.array([5, 1, 5]) * 60 * RATE)
    rates = px.pulse.heart_rate(
        px.simulate.pulse("11min", kinds=["clean", "noisy"], hz=hz), shift=30
    )
    assert not rates["keep"][:, 10:12].any()
    assert rates["keep"].sum() >= 39


def test_a_pause_within_a_window_is_the_longest_interval():
    times = np.delete(np.arange(0.5, 90), [40, 41, 42, 43])
    rec = px.recording(pulses(times, 90) + 0.02 * hiss(1800), rate=RATE)
    rates = px.pulse.heart_rate(rec, shift=30).squeeze()
    np.testing.assert_allclose(kept(rates), 1, rtol=0.01)
    np.testing.assert_allclose(rates["longest_interval"], [1, 5, 1], atol=0.1)


def test_narrow_spikes_at_an_even_pace_are_a_rhythm():
    y = pulses(np.arange(0.4, 6), 6, width=0.012, rate=100) + 0.02 * hiss(600)
    rates = px.pulse.heart_rate(px.recording(y, rate=100))
    assert kept(rates).item() == pytest.approx(1, rel=0.01)


def test_a_leak_is_rejected_whichever_channels_are_chosen():
    heart = px.simulate.pulse("10min", kinds="clean", hz=0.5)["signal"].values[0]
    leak = -0.01 * heart + 0.5 * hiss(heart.size)
    rec = px.recording([heart, leak], rate=RATE, channels=["animal", "empty"])
    rates = px.pulse.heart_rate(rec)
    assert rates["keep"].sum("time").values.tolist() == [10, 0]
    assert (rates["reason"][1] == CROSSTALK).all()
    assert rates["hz"][1].isnull().all()
    xr.testing.assert_equal(
        px.pulse.heart_rate(rec, drop="animal"), rates.sel(channel=["empty"])
    )


@pytest.mark.parametrize(("hz", "size"), [(0.5, 1), (0.5, 0.2), (0.8, 0.01)])
def test_a_neighbour_that_beats_alike_or_faintly_is_kept(hz, size):
    beats = [pulses(np.arange(1, 600, 1 / f), 600, 0.3) for f in (0.5, hz)]
    y = np.array(beats) + 0.1 * hiss((2, 600 * RATE))
    rates = px.pulse.heart_rate(px.recording(y * [[1], [size]], rate=RATE))
    assert rates["keep"].all()


def test_the_loggers_own_beat_is_rejected():
    heart = px.simulate.pulse("10min", kinds="clean")["signal"].values[0]
    tick = 3 * pulses(np.arange(2, 600, 10.1), 600, 0.6) + 0.3 * hiss(heart.size)
    rates = px.pulse.heart_rate(px.recording([heart, tick, 100 * tick], rate=RATE))
    assert rates["keep"].sum("time").values.tolist() == [10, 0, 10]


def test_the_rhythm_map_shows_the_heart_and_not_the_noise():
    hz = np.repeat([0.2, 1.0], 6000)
    rec = px.simulate.pulse("10min", kinds=["clean", "clean"], hz=hz)
    rec["signal"][1] = noise(np.random.default_rng(0), 12_000, 1)
    rec["signal"][1, :600] = np.nan
    evidence = px.pulse.rhythm_map(rec)["evidence"]
    best = evidence[0].idxmax("hz")
    np.testing.assert_allclose(best[[2, 5, 13, 18]], [0.2, 0.2, 1, 1], rtol=0.08)
    assert evidence[1].mean("time").max() < 0.3
    assert evidence[1].isnull().all("hz").values.tolist() == [True] + [False] * 19
    lazy = px.pulse.rhythm_map(rec.chunk(time=777, channel=1))["evidence"]
    assert lazy.chunks
    xr.testing.assert_identical(lazy, evidence)


def test_the_figure_has_the_kept_rates_on_the_band():
    rec = px.simulate.pulse("10min", kinds="clean", hz=0.5)
    axes = px.plot.rhythm_map(rec).axes[0]
    [image], [dots] = axes.images, axes.lines
    rows = np.linspace(*image.get_extent()[2:], image.get_array().shape[0])
    band = rows[image.get_array().mean(axis=1).argmax()]
    np.testing.assert_allclose(dots.get_ydata(), band, atol=0.15)
    left, right = axes.get_xlim()
    places = (dots.get_xdata() - left) / (right - left)
    np.testing.assert_allclose(places, (np.arange(10) + 0.25) / 10, atol=0.001)
