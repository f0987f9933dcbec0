"""One experiment gives the same limits in any format, zone and unit, or else a warning."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pulsexr as px
from tests.support import logger_lines, warnings_heard, write_lines

RATE, MINUTES = 5, 150
# Each ramp begins 70 minutes before the clocks of its zone change.
CHANGES = {
    "Europe/Lisbon": "2024-03-31 01:00",
    "Europe/Berlin": "2024-10-27 01:00",
    "America/New_York": "2024-11-03 06:00",
    "Australia/Sydney": "2024-10-05 16:00",
}
UNITS = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1)}


def warmth(minutes):
    return 15 + minutes / 6


@pytest.fixture(scope="module")
def samples():
    """A heart that speeds up to 30 °C, and then slows down."""
    degrees = warmth(np.arange(MINUTES * 60 * RATE) / RATE / 60)
    hz = 0.9 * np.exp(np.minimum(0.04 * (degrees - 30), -0.08 * (degrees - 30)))
    noise = np.random.default_rng(0).normal(0, 10, hz.size)
    return np.rint(
        2000 + 500 * np.sin(2 * np.pi * np.cumsum(hz) / RATE) + noise
    ).astype(int)


@pytest.fixture(scope="module")
def truth(samples):
    rates = px.pulse.heart_rate(px.recording(samples, rate=RATE, start="2024-01-01"))
    minutes = (rates["time"] - np.datetime64("2024-01-01")) / np.timedelta64(1, "m")
    limits = px.thermal.limits(rates.assign(temperature=warmth(minutes)))
    assert limits["breakpoint"].item() == pytest.approx(30, abs=0.2)
    return limits


def stamps(times, form):
    """Write times that are in the experiment's zone. Also give the zone that they leave unsaid."""
    if form == "unix":
        return (times.as_unit("ms").asi8 / 1000).astype(str), None
    shown = times.tz_convert("UTC") if form == "utc" else times
    text = np.datetime_as_string(shown.tz_localize(None).to_numpy(), "ms")
    if form == "offset":
        hours = (shown.tz_localize(None) - shown.tz_convert(None)) // pd.Timedelta("1h")
        return text + np.array([f"{h:+03}:00" for h in hours]), None
    return (text + "Z", None) if form == "utc" else (text, str(times.tz))


def write_recording(path, form, start, samples):
    times = pd.date_range(start, periods=samples.size, freq=f"{1000 // RATE}ms")
    steady = times.tz_convert(f"{start:%z}"[:3] + ":00").tz_localize(None)
    if form.startswith("pulse"):
        shown = steady if form == "pulse local" else times.tz_convert(None)
        header = logger_lines(rate=RATE, seconds=0, names=["crab"])[0]
        text = np.strings.replace(
            np.datetime_as_string(shown.to_numpy(), "ms"), "T", " "
        )
        write_lines(path, header, text + "," + samples.astype(str))
        return str(start.tz) if form == "pulse local" else "UTC"
    if form == "labchart":
        day = (steady[0] - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
        head = [
            f"Interval=\t{1 / RATE} s",
            f"ExcelDateTime=\t{day!r}",
            "ChannelTitle=\tcrab",
        ]
        write_lines(path, head, samples.astype(str))
        return f"{start:%z}"
    text, zone = stamps(times, form)
    write_lines(path, ["time,crab"], text + "," + samples.astype(str))
    return zone


def write_log(path, form, start, unit):
    minutes = np.arange(-20, MINUTES + 21, 5)
    times = start + pd.to_timedelta(minutes, "min")
    values = (UNITS[unit][0] + UNITS[unit][1] * warmth(minutes)).astype(str)
    header, zone = [f"time,temp ({unit})"], None
    if form == "ibutton":
        header = [
            f"Mission Start:  {times[0]:%a %b %d %T %Z %Y}",
            "Date/Time,Unit,Value",
        ]
        text = times.strftime(f"%m/%d/%y %I:%M:%S %p,{unit}").to_numpy(str)
    elif form == "hobo":
        header = [f'"Date Time, GMT+03:00","Temp, °{unit}"']
        text = times.tz_convert("+03:00").strftime("%Y/%m/%d %T").to_numpy(str)
    elif form == "envlogger":  # whose clock has gained ten minutes
        title = [
            "EnvLogger version, T2.4",
            "time zone, UTC+0000",
            "time diff (sec), 600",
        ]
        fast = times.tz_convert(None) + pd.to_timedelta(
            np.linspace(0, 600, times.size), "s"
        )
        header, text = title + header, fast.strftime("%Y-%m-%d %T").to_numpy(str)
    else:
        text, zone = stamps(times, form)
    write_lines(path, header, text + "," + values)
    return zone


@settings(max_examples=60)
@given(
    zone=st.sampled_from([*CHANGES]),
    recording=st.sampled_from(
        "pulse,pulse local,labchart,wall,offset,utc,unix".split(",")
    ),
    log=st.sampled_from("ibutton hobo envlogger wall offset utc unix".split()),
    unit=st.sampled_from([*UNITS]),
    told=st.tuples(st.booleans(), st.booleans()),
)
def test_the_same_limits_or_a_warning(
    samples, truth, tmp_path_factory, zone, recording, log, unit, told
):
    folder = tmp_path_factory.mktemp("ramp")
    start = (pd.Timestamp(CHANGES[zone], tz="UTC") - pd.Timedelta("70min")).tz_convert(
        zone
    )
    unsaid = (
        write_recording(folder / "heart.csv", recording, start, samples),
        write_log(folder / "bath.csv", log, start, unit),
    )
    zones = [own if tell else None for own, tell in zip(unsaid, told, strict=True)]
    knows_all = zones == [*unsaid]
    try:
        with warnings_heard() as heard:
            rates = px.pulse.heart_rate(px.open(folder / "heart.csv", tz=zones[0]))
            bath = px.io.read_temperature(folder / "bath.csv", tz=zones[1])
            limits = px.thermal.limits(px.thermal.attach(rates, bath))
    except ValueError:
        assert not knows_all
        return
    if knows_all or not any("taken as UTC" in text for text in heard):
        for name in ("breakpoint", "optimum"):
            assert limits[name].item() == pytest.approx(truth[name].item(), abs=0.1)
    if knows_all:
        assert len(heard) == (log == "envlogger")
