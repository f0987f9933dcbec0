"""Every reader brings its times to UTC by one rule, and says how."""

import datetime
import re

import edfio
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pulsexr as px
from pulsexr.cli import main
from tests import exports, instruments
from tests.support import logger_file, warnings_heard

HOUR = np.timedelta64(1, "h")
ZONE = "America/New_York"


def command(*words):
    result = CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def log(path, stamps, title="time,temp"):
    path.write_text("\n".join([title, *(f"{t},{i}" for i, t in enumerate(stamps)), ""]))
    return path


def wfdb(folder):
    px.io.write_wfdb(
        px.recording(exports.COUNTS[0], rate=360, start="2024-06-21"), folder / "r"
    )
    px.io.write_annotations({"sample": [3, 9]}, folder / "r.atr")
    return folder / "r.hea"


def edf(folder):
    edfio.Edf(
        [edfio.EdfSignal(instruments.SAMPLES[0], 100)],
        recording=edfio.Recording(startdate=datetime.date(2024, 6, 1)),
    ).write(folder / "a.edf")
    return folder / "a.edf"


WALL_CLOCKS = {
    "table": lambda folder: log(
        folder / "a.csv", ["2024-06-21 10:00", "2024-06-21 10:10"]
    ),
    "labchart": instruments.labchart_text,
    "labchart matlab": instruments.labchart_matlab,
    "labchart simple": lambda f: instruments.labchart_simple(
        f, (1717243200, 1717243800)
    ),
    "polar": instruments.polar,
    "wfdb": wfdb,
    "annotations": lambda folder: wfdb(folder).with_suffix(".atr"),
    "edf": edf,
    "muse": exports.muse,
    "prucka": exports.prucka,
    "star-oddi": exports.star_oddi,
}


@pytest.mark.filterwarnings("ignore:.*holds 2 bursts")
@pytest.mark.parametrize("name", WALL_CLOCKS)
def test_a_clock_with_no_zone_says_so_and_takes_one(name, tmp_path):
    path = WALL_CLOCKS[name](tmp_path)
    bare, given = px.open(path), px.open(path, tz="+02:00")
    assert (bare["time"].attrs["clock"], given["time"].attrs["clock"]) == (
        "no zone",
        "given zone",
    )
    np.testing.assert_array_equal(bare["time"].values - 2 * HOUR, given["time"].values)
    assert "states no time zone" in command("info", path)
    assert "from UTC+02:00, which you gave" in command("info", path, "--tz", "+02:00")


def test_comments_move_with_their_recording(tmp_path):
    path = instruments.labchart_text(tmp_path)
    times = px.io.read_annotations(path, tz="Europe/Lisbon")["time"].values
    assert [str(time)[11:21] for time in times] == ["11:00:00.5", "11:10:00.5"]


@pytest.mark.parametrize(
    ("title", "stamp", "options"),
    [
        ("time (GMT+01:00),a", "2024-06-21 10:0{}", {}),
        ("time,a", "2024-06-21T10:0{}:00+01:00", {}),
        ("time,a", "2024-06-21T10:0{}:00Z", {}),
        (
            "time,a",
            "21|06|2024 10:0{} +0100".replace("|", "_"),
            {"date_format": "%d_%m_%Y %H:%M %z"},
        ),
        ("time (s),a", "171896400{}", {}),
    ],
)
def test_a_zone_overrules_the_files_own_with_a_warning(tmp_path, title, stamp, options):
    path = log(tmp_path / "a.csv", [stamp.format(i) for i in range(3)], title)
    with pytest.warns(px.DataWarning, match="overrules"):
        rec = px.open(path, tz="+03:00", **options)
    assert rec["time"][0] == np.datetime64("2024-06-21T07:00")


@pytest.mark.parametrize("step", ["1min", "30min", "1h", "2h"])
@pytest.mark.parametrize("day", ["2024-03-10", "2024-11-03"])
@pytest.mark.parametrize("order", [1, -1])
def test_summer_time_is_followed(tmp_path, day, step, order):
    true = pd.date_range(day, f"{day} 16:00", freq=step, tz="UTC")
    path = log(tmp_path / "a.csv", true.tz_convert(ZONE).tz_localize(None)[::order])
    np.testing.assert_array_equal(
        px.open(path, tz=ZONE)["time"], true.tz_localize(None)
    )


@pytest.mark.parametrize(("start", "end"), [("04:00", "05:30"), ("06:20", "08:00")])
def test_a_log_may_start_or_end_in_the_repeated_hour(tmp_path, start, end):
    true = pd.date_range(
        f"2024-11-03 {start}", f"2024-11-03 {end}", freq="5min", tz="UTC"
    )
    path = log(tmp_path / "a.csv", true.tz_convert(ZONE).tz_localize(None))
    np.testing.assert_array_equal(
        px.open(path, tz=ZONE)["time"], true.tz_localize(None)
    )


@pytest.mark.parametrize("day", ["2024-03-10", "2024-11-03"])
def test_a_clock_is_not_read_by_the_wrong_rule_in_silence(tmp_path, day):
    true = pd.date_range(day, periods=99, freq="10min")
    with pytest.raises(px.FormatError, match="keep one offset"):
        px.open(log(tmp_path / "a.csv", true), tz=ZONE)
    local = true.tz_localize("UTC").tz_convert(ZONE).tz_localize(None)
    with warnings_heard() as heard:
        px.open(log(tmp_path / "a.csv", local), tz="-05:00")
    assert "jump by an hour" in heard[0]


def test_blocks_on_both_sides_of_a_change_keep_their_distance(tmp_path):
    text = instruments.labchart_text(tmp_path).read_text()
    days = iter([45361 + 1.9 / 24, 45361 + 3.1 / 24])  # 10 March 2024
    text = re.sub(r"(?<=ExcelDateTime=\t)\S+", lambda _: repr(next(days)), text)
    (tmp_path / "lab.txt").write_text(text)
    with pytest.warns(px.DataWarning, match="bursts"):
        times = px.open(tmp_path / "lab.txt", tz=ZONE)["time"].values
    assert times[100] - times[0] == np.timedelta64(12, "m")


def ibutton(path, mission, true):
    local = true.tz_convert(ZONE).strftime("%m/%d/%y %I:%M:%S %p,C")
    title = f"1-Wire/iButton Part Number: DS1922L\n{mission}\n\nDate/Time,Unit,Value"
    return log(path, local, title)


@pytest.mark.parametrize("tz", [None, ZONE])
@pytest.mark.parametrize(
    ("mission", "start"),
    [
        ("Mission Start:  Sat Mar 09 00:00:00 EST 2024", "2024-03-09 05:00"),
        ("Mission Start Time:  Sat Nov 02 00:00:00 EDT 2024", "2024-11-02 04:00"),
    ],
)
def test_an_ibuttons_rows_follow_the_computers_summer_time(
    tmp_path, mission, start, tz
):
    true = pd.date_range(start, periods=60, freq="1h", tz="UTC")
    found = px.open(ibutton(tmp_path / "a.csv", mission, true), tz=tz)
    np.testing.assert_array_equal(found["time"], true.tz_localize(None))


def test_pst_may_be_manila(tmp_path):
    true = pd.date_range("2024-01-09 05:00", periods=9, freq="1h", tz="UTC")
    path = ibutton(
        tmp_path / "a.csv", "Mission Start:  Tue Jan 09 00:00:00 PST 2024", true
    )
    with pytest.warns(px.DataWarning, match="Asia/Manila"):
        assert px.open(path)["time"][0] == np.datetime64("2024-01-09T08:00")
    assert px.open(path, tz="Asia/Manila")["time"][0] == np.datetime64(
        "2024-01-08T16:00"
    )


@pytest.mark.parametrize(
    ("model", "app", "phone", "last"),
    [
        ("T2.4", "5.3", "android", "10:58:01"),
        ("T7.3", "5.3", "android", "13:01:59"),  # that app wrote the wrong sign
        ("T7.3", "6.3", "android", "10:58:01"),
        ("T7.3", "5.3", "ios", "10:58:01"),
    ],
)
def test_a_stated_clock_error_is_corrected(tmp_path, model, app, phone, last):
    title = (
        f"EnvLogger version, {model}\nEnvLogger Viewer version, {app}\n"
        f"downloading device type, {phone}\ntime zone, UTC+0000\n"
        "time diff [logger-smartphone](sec), 3719\ntime,temp"
    )
    path = log(
        tmp_path / "a.csv", [f"2024-06-14 {h}:00:00" for h in (10, 11, 12)], title
    )
    with pytest.warns(px.DataWarning, match="3,719 s"):
        times = px.open(path)["time"].values
    assert [str(time)[11:19] for time in times[::2]] == ["10:00:00", last]


@pytest.fixture
def bath(tmp_path):
    """A log whose temperature is the hour in UTC."""
    rows = "".join(f"2024-06-01 {h + 1:02}:00,{h}\n" for h in range(23))
    (tmp_path / "bath.csv").write_text(f"time (GMT+01:00),temp\n{rows}")
    return tmp_path / "bath.csv"


@pytest.fixture(params=["pulse", "table"])
def local(request, tmp_path):
    """A recording that began at 12:00 on a clock that is two hours ahead."""
    path = logger_file(
        tmp_path / "a.csv", start="2024-06-01T12:00", seconds=90, names=["a"]
    )
    if request.param == "table":
        path.write_text("Time" + path.read_text().partition("Time")[2])
    return path


@pytest.mark.parametrize("ending", [".nc", ".csv", ".xlsx", ".parquet"])
def test_a_join_with_a_clock_in_doubt_warns_even_after_saving(
    local, bath, tmp_path, ending
):
    px.save(px.batch.heart_rate(local), path := tmp_path / f"rates{ending}")
    with pytest.warns(px.DataWarning, match="temperature of another hour"):
        warmed = px.thermal.attach(px.open(path), px.io.read_temperature(bath))
    assert warmed["temperature"][0, 0] == pytest.approx(12, abs=0.01)
    px.save(px.batch.heart_rate(local, tz="+02:00"), path, overwrite=True)
    warmed = px.thermal.attach(px.open(path), px.io.read_temperature(bath))
    assert warmed["temperature"][0, 0] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("name", ["rates", "study"])
def test_a_command_says_once_what_it_assumed_and_its_advice_works(
    local, bath, tmp_path, name
):
    out = tmp_path / ("out" if name == "study" else "rates.nc")
    words = name, local, "-o", out, "--overwrite"
    assert command(*words).count("taken as UTC") == 1
    printed = command(*words, "--temperature", bath)
    assert (printed.count("taken as UTC"), "--recording-tz" in printed) == (1, True)
    assert "Warning" not in command(
        *words, "--temperature", bath, "--recording-tz", "+02:00"
    )
    rates = px.open(out / "rates.nc" if name == "study" else out)
    assert rates["temperature"][0, 0] == pytest.approx(10, abs=0.01)


def test_a_zone_for_several_files_overrules_none(bath, tmp_path):
    path = logger_file(
        tmp_path / "a.csv", start="2024-06-01T12:00", seconds=90, names=["a"]
    )
    words = "rates", path, "-o", tmp_path / "r.nc", "--overwrite", "--temperature", bath
    assert "is not used for it" in command(*words, "--tz", "+03:00", "--local-time")
    assert px.open(tmp_path / "r.nc")["temperature"][0, 0] == pytest.approx(
        12, abs=0.01
    )
    assert "overrules" in command(*words, "--temperature-tz", "+03:00")
    assert px.open(tmp_path / "r.nc")["temperature"][0, 0] == pytest.approx(
        14, abs=0.01
    )


def test_a_log_with_no_zone_warns_beside_a_recording_that_has_one(tmp_path):
    rates = px.pulse.heart_rate(
        px.simulate.pulse("2min", kinds="clean", start="2024-06-01")
    )
    table = px.open(log(tmp_path / "a.csv", ["2024-06-01 00:00", "2024-06-01 00:10"]))
    with pytest.warns(px.DataWarning, match="The log's times are taken as UTC"):
        px.thermal.attach(rates, table["signal"])


def test_tables_of_which_only_one_has_a_zone(tmp_path):
    for name, zone in (("a", "Z"), ("b", "")):
        log(
            tmp_path / f"{name}.csv", [f"2024-06-01 10:0{i}:00{zone}" for i in range(3)]
        )
    with pytest.warns(
        px.DataWarning, match="zone of a.csv is known, but not that of b.csv"
    ):
        px.open(tmp_path, join="channels")


def test_a_report_finds_the_signal_of_rates_that_were_given_a_zone(local, tmp_path):
    rates = px.batch.heart_rate(local, tz="+02:00")
    px.report.write(rates, tmp_path / "a.html", source=local)
    px.report.write(rates, tmp_path / "b.html", source=px.open(local, tz="+02:00"))
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_a_recording_wholly_within_the_repeated_hour(tmp_path):
    true = pd.date_range("2024-11-03 05:50", periods=20, freq="1min", tz="UTC")
    path = log(tmp_path / "a.csv", true.tz_convert(ZONE).tz_localize(None))
    np.testing.assert_array_equal(
        px.open(path, tz=ZONE)["time"], true.tz_localize(None)
    )


def test_a_typed_start_with_no_zone_is_a_clock_with_no_zone(local, bath):
    log = px.io.read_temperature(bath)
    with warnings_heard() as heard:
        px.thermal.attach(px.batch.heart_rate(local, start="2024-06-01 12:00"), log)
        px.thermal.attach(px.batch.heart_rate(local, start="2024-06-01 12:00Z"), log)
    assert [text[:35] for text in heard] == ["The start that you gave has no zone"]


def test_a_zone_anywhere_in_a_title(tmp_path):
    path = log(
        tmp_path / "a.csv",
        ["2024-06-01 12:00"] * 2,
        "Logger time zone: UTC+02:00\ntime,temp",
    )
    assert px.io.read_temperature(path)["time"][0] == np.datetime64("2024-06-01T10:00")


def test_a_bare_zone_for_pulse_files_is_questioned(tmp_path):
    path = logger_file(tmp_path / "a.csv", seconds=90, names=["a"])
    assert "add --local-time" in command(
        "rates", path, "-o", tmp_path / "r.nc", "--tz", "+02:00"
    )
