"""Silence needs evidence of its own, and so does a flatline."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.model.variables import FLAT, GAP, IRREGULAR, NO_RHYTHM, OK
from tests.pulse.hearts import recorded, uneven, waves

NAN = np.nan
WINDOWS = {  # reason, amplitude, noise
    "B": (OK, 1, 0.05),
    "b": (OK, 0.1, 0.01),  # faint
    "u": (IRREGULAR, 0.8, 0.3),  # beats that gave no rate
    ".": (NO_RHYTHM, NAN, 0.03),
    "x": (OK, 0.05, 0.02),  # a false rate in that noise
    "w": (NO_RHYTHM, NAN, 0.15),
    "e": (NO_RHYTHM, NAN, 0.3),  # some event
    "N": (NO_RHYTHM, NAN, 2),
    "_": (FLAT, NAN, 0),
    " ": (GAP, NAN, NAN),
}


def rates_of(text):
    """Make a window a minute, on a ramp of 0.1 °C a minute from 30 °C."""
    reason, amplitude, noise = np.transpose([WINDOWS[letter] for letter in text])
    columns = {
        "hz": np.where(reason == OK, 1, NAN),
        "keep": reason == OK,
        "reason": reason.astype(np.int8),
        "amplitude": amplitude,
        "noise": noise,
        "temperature": 30 + np.arange(len(text)) / 10,
    }
    time = pd.to_timedelta(np.arange(len(text)) + 0.5, "min")
    return xr.Dataset({k: ("time", v) for k, v in columns.items()}, {"time": time})


def letters(states):
    return "".join(word[0] for word in states.values.ravel())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("BBB..uNe_ B", "bbbssbuuumb"),
        ("...BBB", "sssbbb"),
        ("BBBwBBB", "bbbubbb"),  # alone, it could be a faint heart
        ("..e..", "uuuuu"),  # it never beat
        ("..x..", "uubuu"),
        ("BBBBBBbbb..BB", "bbbbbbbbbuubb"),  # its faint beats would not have shown
    ],
)
def test_the_state_of_each_window(text, expected):
    assert letters(px.rates.state(rates_of(text))) == expected


def test_it_is_lazy_and_takes_time_in_any_order():
    rates = xr.concat([rates_of("BBB..NB"), rates_of(".......")], "channel")
    expected = px.rates.state(rates)
    lazy = px.rates.state(rates.chunk(time=2, channel=1))
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), expected)
    shuffled = rates.isel(time=[4, 0, 6, 2, 1, 5, 3]).transpose()
    xr.testing.assert_equal(px.rates.state(shuffled).sortby("time").T, expected)


def test_every_table_follows_the_state():
    rates = rates_of("BBBB..N..eeuuBBBBBBB").expand_dims(channel=["a"])
    assert px.rates.pauses(rates)["duration"].values.tolist() == [120, 120]
    assert px.rates.by_animal(rates)["pause_time"].item() == 240
    assert px.rates.summarise(rates)["silent_share"].values.tolist() == [[0.4, 0]]
    thirds = px.rates.summarise(rates, span="3min")
    assert letters(px.rates.state(thirds))[1:4] == "ssu"
    bins = px.rates.by_group(rates, span="2min")
    assert np.flatnonzero(bins["n_paused"]).tolist() == [2, 3, 4]


def test_a_person_may_call_a_window_silent():
    rates = rates_of("BBBNNB").expand_dims(channel=["a"])
    edit = {"channel": ["a"], "start": ["3min"], "end": ["4min"], "action": ["silent"]}
    edited = px.rates.apply_edits(rates, pd.DataFrame(edit))
    assert letters(px.rates.state(edited)) == "bbbsub"


def test_rates_of_an_earlier_release_keep_the_old_rule():
    rates = rates_of("BBB.NB").drop_vars(["amplitude", "noise"])
    with pytest.warns(px.DataWarning, match="Measure the recording again"):
        states = px.rates.state(rates.assign(quality=rates["hz"]))
    assert letters(states) == "bbbssb"


def test_an_arrest_is_silent_but_movement_and_an_empty_sensor_are_not():
    rec = px.simulate.pulse("10min", kinds=["arrest", "restless", "silent"])
    states = px.rates.state(px.pulse.heart_rate(rec))
    assert letters(states[0]) == "bbbbbsssss"
    assert "silent" not in states[1:]


def test_the_arrests_of_the_mixes_are_silent(shared):
    folder = shared / "data/pulse-stress"
    truth, found = pd.read_csv(folder / "truth.csv", parse_dates=["time"]), []
    for name, rows in truth.groupby("file"):
        states = px.rates.state(px.pulse.heart_rate(px.open(folder / name), shift=30))
        found.append(rows.join(states.to_series(), on=["channel", "time"]))
    stopped = pd.concat(found).query("not true_hz > 0")
    silent = (stopped["state"] == "silent").groupby(stopped["channel"]).mean()
    assert silent["arrest"] >= 0.9
    assert silent["restless"] == silent["silent"] == 0


ALIVE, STILL = "B" * 20, "." * 12


@pytest.mark.parametrize(
    ("text", "temperature", "note"),
    [
        (ALIVE + STILL, 31.9, ""),
        (ALIVE + "..u.u" + STILL, 32.4, ""),
        (ALIVE + STILL + "B" + STILL, 33.2, ""),
        (ALIVE + STILL + "x" + STILL, 31.9, "ignored 1 lone"),
        (ALIVE + "e" * 8 + STILL, 31.9, "until the silence at 32.8"),
        (ALIVE + STILL + "B", NAN, "still beating"),
        (
            ALIVE + "." + " " * 200 + STILL,
            NAN,
            "gap in the data, and it last beat at 31.9",
        ),
        (ALIVE + "N" * 15, NAN, "lost in noise, and it last beat at 31.9"),
        (ALIVE + "N" * 15 + STILL, NAN, "lost in noise"),
        (ALIVE + "_" * 15, NAN, "no flatline"),
        (ALIVE + "." * 9 + "e", NAN, "not silent for long enough"),
    ],
)
def test_a_flatline_is_the_last_beat_before_silence(text, temperature, note):
    found = px.thermal.flatline(rates_of(text)).isel(channel=0)
    np.testing.assert_allclose(found["temperature"], temperature)
    assert note in found["note"].item()
    assert bool(note) == bool(found["note"].item())


def test_uneven_beats_go_on_after_the_rhythm_ends():
    times = np.r_[np.arange(1.0, 1200), 1200 + uneven(3, 8, 1500)]
    rates = px.pulse.heart_rate(recorded(waves(times, 3600, 10, 0.2), 10))
    rates["temperature"] = "time", 34 + np.arange(60) * 6 / 44
    assert px.thermal.flatline(rates)["temperature"].item() == pytest.approx(40)


@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")
@pytest.mark.parametrize(
    ("name", "file", "rate", "temperature", "note"),
    [
        ("early-flatline", "snail.txt", 10, 40, ""),
        ("too-fast", "crab.txt", 40, NAN, "still beating"),
        ("flatline-still-beating", "heart.csv", None, NAN, "still beating"),
        ("flatline-across-gap", "card", None, NAN, "during a gap"),
    ],
)
def test_the_known_flatlines(shared, name, file, rate, temperature, note):
    folder = shared / "cases/beats" / name
    options = {"rate": rate, "start": "2024-03-05 10:00"} if rate else {}
    rates = px.pulse.heart_rate(px.open(folder / file, **options))
    log = px.io.read_temperature(folder / "bath.csv")
    found = px.thermal.flatline(px.thermal.attach(rates, log))
    np.testing.assert_allclose(found["temperature"], temperature, atol=0.15)
    assert note in found["note"].item()
