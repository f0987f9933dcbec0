"""Files as home-made rigs and small loggers write them."""

import datetime
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from scipy.io import loadmat

import pulsexr as px
from pulsexr.cli import main
from tests import exports, instruments
from tests.instruments import SAMPLES
from tests.support import warnings_heard

quiet = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")


def opened(folder, text, **options):
    (folder / "a.csv").write_text(text)
    return px.open(folder / "a.csv", **options)


def bpm(rec):
    return 60 * px.pulse.heart_rate(rec)["hz"].values


def wave(seconds, per_minute):
    return np.round(np.sin(2 * np.pi * per_minute / 60 * seconds), 3)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ('1\n2\n""\n""\n5\n6\n', [1, 2, np.nan, np.nan, 5, 6]),
        ("ppg\n1\n2\n\n\n5\n6\n\n\n", [1, 2, np.nan, np.nan, 5, 6]),
        ('ppg\n""\n2\n""\n4\n5\n', [np.nan, 2, np.nan, 4, 5]),
        ("a,b\n,\n,\n3,3\n4,4\n", [np.nan, np.nan, 3, 4]),
        ("a,b\n1,1\n2,2\n,\n4,4\n\n5,5\n", [1, 2, np.nan, 4, 5]),
    ],
)
def test_an_empty_cell_keeps_its_place_in_time(tmp_path, text, first):
    with pytest.warns(px.DataWarning, match="missing sample"):
        np.testing.assert_array_equal(
            opened(tmp_path, text, rate=10)["signal"][0], first
        )


@pytest.mark.parametrize(
    "text", ["a\n1\n\n2\n\n3\n\n", "a\n1\n2\na\n3\n", "a\n\n1\n2\n3\n"]
)
def test_spacing_and_repeated_headers_are_no_samples(tmp_path, text):
    assert opened(tmp_path, text, rate=10)["signal"].values.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("rate", [100, 250])
@pytest.mark.parametrize("given", [False, True])
@quiet
def test_a_computers_coarse_clock(tmp_path, rate, given):
    true = np.arange(70 * rate) / rate
    true = true[(true < 61) | (true >= 64)]
    late = np.random.default_rng(0).exponential(0.004, true.size)
    shown = np.floor(np.maximum.accumulate(true + late) * 64) / 64
    stamps = pd.Timestamp("2024-06-01") + pd.to_timedelta(np.round(shown, 3), "s")
    text = pd.Series(wave(true, 72), stamps, name="ppg").to_csv(index_label="time")
    rec = opened(tmp_path, text, rate=rate if given else None)
    assert rec.sizes["time"] == pytest.approx(70 * rate, rel=0.003)
    assert int(rec["signal"].isnull().sum()) == pytest.approx(3 * rate, rel=0.02)
    assert bpm(rec)[0, 0] == pytest.approx(72, abs=0.3)
    with pytest.raises(px.FormatError, match="its own times give"):
        opened(tmp_path, text, rate=1.1 * rate)


@pytest.mark.parametrize("other", [12.5, 25, 1])
@quiet
def test_sensors_on_alternate_rows(tmp_path, other):
    heart, slow = np.arange(0, 100, 0.04), np.arange(0.013, 100, 1 / other)
    parts = [
        pd.DataFrame({"ppg": wave(heart, 72)}, heart),
        pd.DataFrame({"b": 5.0}, slow),
    ]
    rec = opened(tmp_path, pd.concat(parts).sort_index().to_csv(index_label="time (s)"))
    np.testing.assert_allclose(bpm(rec)[0], 72, atol=0.2)
    assert rec["signal"].sel(channel="b").count() >= slow.size
    assert rec["signal"].sel(channel="b").mean() == 5


def test_lost_samples_are_not_taken_for_another_sensors_rows(tmp_path):
    table = pd.DataFrame(np.ones((500, 2)), np.arange(500) / 25, ["a", "b"])
    table.loc[lost := np.random.default_rng(0).random(500) < 0.3, "a"] = np.nan
    rec = opened(tmp_path, table.to_csv(index_label="time (s)"))
    np.testing.assert_array_equal(rec["signal"][0].isnull(), lost)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year;Month;Day;Hour;Minute;Second", "2025;7;1;14;55;{}"),
        ("DD;MM;YY;hh;mm;ss", "1;7;25;14;55;{}"),
        ("Year;DOY;Hour;Minute;Second", "2025;182;14;55;{}"),
        ("Year;Month;Day;Hour;Minute;Second;millis", "2025;7;1;14;55;{};0"),
        ("Date;Time", "2025-07-01 00:00:00.000;14:55:{:02}"),  # as from a workbook
        ("date;hour;minute;second", "2025-07-01;14;55;{}"),
        ("year;month;day;hour;min;sec;ms", "2025;7;1;14;55;{};0"),
    ],
)
def test_dates_in_several_columns(tmp_path, header, row):
    rows = "".join(f"{row.format(10 * i)};{i}\n" for i in range(3))
    rec = opened(tmp_path, f"{header};gape\n{rows}", tz="+02:00")
    assert rec["signal"].values.tolist() == [[0, 1, 2]]
    assert rec["time"][2] == np.datetime64("2025-07-01T12:55:20")


def test_a_date_that_does_not_exist_is_named(tmp_path):
    rows = "".join(f"2025,{month},31,0,0,1\n" for month in (1, 3, 4, 5))
    with pytest.warns(px.DataWarning, match="dropped line 4"):
        assert (
            opened(tmp_path, f"Year,Month,Day,Hour,Minute,a\n{rows}").sizes["time"] == 3
        )


def test_titles_with_zero_bytes_and_stated_rates(tmp_path):
    rec = opened(tmp_path, "# Device: 1.0\0\0\n\nECG, MS\n1, 400\n2, 408\n3, 416\n")
    assert rec["time"].attrs["original_sample_rate"] == 125
    rec = opened(tmp_path, "# Sampling Rate (Hz):= 360.00\n# Labels:= ECG\n1\n2\n3\n")
    assert (rec["time"].attrs["original_sample_rate"], rec["channel"].item()) == (
        360,
        "ECG",
    )


@pytest.mark.parametrize("title", exports.STAR_ODDI_TITLES)
def test_star_oddi(tmp_path, title):
    rec = px.open(path := exports.star_oddi(tmp_path, title))
    assert rec["channel"].values.tolist() == ["Temp(°C)", "Heart rate(bpm)", "QI"]
    assert rec["time"][1] == np.datetime64("2023-03-01T00:10")
    assert rec["signal"][:, 1].values.tolist() == [9.01, 31, 0]
    printed = (
        CliRunner()
        .invoke(main, ["clean", str(path), "-o", str(tmp_path / "c.nc")])
        .output
    )
    assert "20 values such as 1 a minute" in printed
    rate = px.open(tmp_path / "c.nc").isel(channel=1)
    np.testing.assert_array_equal(rate["keep"], rate["original"] > 1)


def write_timed(folder, form="input_{0}_A_20240305_10{1}000.txt", seconds=120):
    for animal in range(2):
        for page in range(3):
            values = wave(np.arange(20 * seconds) / 20, 60 * (animal + 1) + 6 * page)
            np.savetxt(folder / form.format(animal, page), values, "%.3f")


@pytest.mark.parametrize("join", [None, "pages"])
@pytest.mark.parametrize(
    "form", ["in_{0}_20240305_10{1}000.txt", "2024-03-05 10-{1}0 in_{0}.csv"]
)
@quiet
def test_names_give_the_animal_and_the_time(tmp_path, form, join):
    write_timed(tmp_path, form)
    rates = px.batch.heart_rate(tmp_path, sample_rate=20, join=join, tz="+01:00")
    assert rates["channel"].values.tolist() == ["in_0", "in_1"]
    np.testing.assert_allclose(
        60 * rates["hz"], [[60, 66, 72], [120, 126, 132]], atol=0.1
    )
    assert [str(time)[11:16] for time in rates["time"].values] == [
        "09:01",
        "09:11",
        "09:21",
    ]
    study = px.batch.study(tmp_path, sample_rate=20, join=join)
    np.testing.assert_array_equal(study["hz"], rates["hz"])


@quiet
def test_timed_files_may_be_an_animal_each_and_may_not_overlap(tmp_path):
    write_timed(tmp_path, seconds=601)
    assert px.open(tmp_path, rate=20).sizes == {"channel": 2, "time": 3 * 601 * 20}
    assert px.open(tmp_path, rate=20, join="channels").sizes["channel"] == 6
    with pytest.raises(px.FormatError, match="overlap"):
        px.open(tmp_path, rate=10)


def labchart(rows, head="Interval=\t0.01 s", lines="Range=\t20.0 mV\t10.000 V"):
    return f"{head}\nChannelTitle=\tECG\tBP\n{lines}\n" + "".join(
        f"{row}\n" for row in rows
    )


@pytest.mark.parametrize("end", ["\t", ""])
@pytest.mark.parametrize("filled", [5, 99])
def test_a_labchart_channel_may_be_empty(tmp_path, end, filled):
    rows = [
        f"{i / 100}\t{5 + i % 7}" + ("\t3" if i >= filled else end) for i in range(20)
    ]
    signal = opened(tmp_path, labchart(rows))["signal"]
    assert signal[0, :3].values.tolist() == [5, 6, 7]
    np.testing.assert_array_equal(
        signal[1], np.where(np.arange(20) >= filled, 3, np.nan)
    )


def test_labchart_in_hours_and_converted_units(tmp_path):
    rows = [f"{3600 * i}\t1\t{80 + i}" for i in range(4)]
    rec = opened(tmp_path, labchart(rows, "Interval=\t1 hr"))
    assert rec["time"][1] == np.timedelta64(1, "h")
    assert rec["units"].values.tolist() == ["mV", "1"]
    top = "Range=\t2.0 mV\t10.000 V\nTopValue=\t*\t156.76"
    assert opened(tmp_path, labchart(["1\t2"] * 3, lines=top))["units"][1] == "1"


def test_labchart_warns_once_of_many_blocks(tmp_path):
    with warnings_heard() as heard:
        opened(tmp_path, labchart(["1\t2", "2\t1"] * 50) * 6)
    assert sum("blocks do not say when" in text for text in heard) == 1
    assert len(heard) == 2  # the other is of the bursts that they make


@quiet
def test_labcharts_simple_matlab_export(tmp_path):
    path, usual = (
        instruments.labchart_simple(tmp_path),
        instruments.labchart_matlab(tmp_path),
    )
    xr.testing.assert_equal(px.open(path, start="2024-06-01 12:00"), px.open(usual))
    comments = px.io.read_annotations(path)
    assert comments["aux_note"].values.tolist() == ["dose 1", "dose 2"]
    assert comments["time"].dt.total_seconds().values.tolist() == [0.5, 600.5]


@quiet
def test_matlab_73_gives_what_older_files_give(tmp_path):
    rec = px.open(instruments.matlab_73(tmp_path))
    assert rec["channel"].values.tolist() == ["ECG", "Flow"]
    np.testing.assert_array_equal(rec["signal"], SAMPLES)
    raw = {"trial": (SAMPLES[:, :100], SAMPLES[:, 100:]), "label": ("ECG", "Flow")}
    raw |= {"fsample": 100.0, "sampleinfo": [[1, 100], [101, 200]]}
    xr.testing.assert_equal(
        px.open(instruments.matlab_73(tmp_path, {"data": raw})), rec
    )
    old = instruments.labchart_matlab(tmp_path)
    variables = {k: v for k, v in loadmat(old).items() if not k.startswith("__")}
    xr.testing.assert_equal(
        px.open(instruments.matlab_73(tmp_path, variables)), px.open(old)
    )


def test_matlab_73_never_reads_another_file_or_itself_for_ever(tmp_path):
    (tmp_path / "private").write_bytes(bytes(800))
    with instruments.matlab_hdf5(tmp_path / "a.mat") as root:
        root.create_dataset(
            "x", (100,), float, external=[(str(tmp_path / "private"), 0, 800)]
        )
    with instruments.matlab_hdf5(tmp_path / "b.mat") as root:
        root["x"] = h5py.ExternalLink(instruments.matlab_73(tmp_path), "ecg")
    with instruments.matlab_hdf5(tmp_path / "c.mat") as root:
        root["x"] = root
    for name in "abc":
        with pytest.raises(px.FormatError, match="damaged"):
            px.open(tmp_path / f"{name}.mat", rate=10)


def test_numpy_arrays(tmp_path):
    rec = px.open(instruments.numpy_array(tmp_path))
    assert rec["channel"].values.tolist() == ["ECG", "Flow"]
    for array in (SAMPLES, SAMPLES.T, SAMPLES.astype(">f8"), SAMPLES[:, :, None]):
        np.save(path := tmp_path / "crab.npy", array)
        np.testing.assert_array_equal(px.open(path, rate=100)["signal"], rec["signal"])
    with pytest.raises(px.FormatError, match="no sampling rate"):
        px.open(path)
    np.save(path, np.array([{"a": 1}, None]))
    with pytest.raises(px.FormatError, match="Python objects"):
        px.open(path, rate=100)


@quiet
def test_old_workbooks(tmp_path):
    rec = px.open(instruments.old_workbook(tmp_path))
    np.testing.assert_array_equal(rec["signal"], SAMPLES)
    assert rec["time"][61] == np.datetime64(datetime.datetime(2024, 6, 1, 11, 1))
    rows = [("id", "temp", "bpm"), (7, 15.5, 60), (7, 20, 90)]
    counts = px.io.read_counts(instruments.old_workbook(tmp_path, rows), sheet="data")
    assert (counts["channel"].item(), counts["hz"].values.tolist()) == ("7", [[1, 1.5]])


@pytest.mark.parametrize("name", ["rr.hea", "rr.ecg"])
def test_annotations_whose_header_has_no_signals(tmp_path, name):
    px.io.write_annotations({"sample": [64, 192, 320]}, tmp_path / "rr.ecg")
    (tmp_path / "rr.hea").write_text("rr 0 128 0\n")
    seconds = px.open(tmp_path / name)["time"].dt.total_seconds()
    assert seconds.values.tolist() == [0.5, 1.5, 2.5]


@quiet
def test_a_biopac_marker_from_before_the_start(shared, tmp_path):
    data = (shared / "cases/files/other-formats/r42_test.acq").read_bytes()
    (path := tmp_path / "a.acq").write_bytes(data)
    marks = px.io.read_annotations(path)
    assert marks["sample"].max() > 0
    last = struct.pack("<i", marks["sample"].values[-1])
    at = data.rindex(last, 0, data.rindex(marks["aux_note"].values[-1].encode()))
    path.write_bytes(data[:at] + struct.pack("<i", -5) + data[at + 4 :])
    with pytest.warns(px.DataWarning, match="before the first sample"):
        assert px.io.read_annotations(path)["sample"].max() == 0


@pytest.mark.parametrize("header", ["time (s),hour,minute", "Time (s),HR,min"])
def test_a_finer_time_comes_before_hours_and_minutes(tmp_path, header):
    rec = opened(
        tmp_path, header + "\n" + "".join(f"{i / 4},12,59\n" for i in range(9))
    )
    assert rec["time"][1] == np.timedelta64(250, "ms")


@quiet
def test_lost_packets_do_not_lower_the_rate(tmp_path):
    sample = np.arange(130 * 60)
    sample = sample[sample // 13 % 20 < 17]
    stamps = np.round(sample // 13 / 10, 3)
    rec = opened(
        tmp_path,
        pd.Series(wave(sample / 130, 72), stamps).to_csv(
            index_label="time (s)", header=["a"]
        ),
    )
    assert rec["time"].attrs["original_sample_rate"] == pytest.approx(130, abs=0.1)


@quiet
def test_a_lone_timed_file_is_dated_in_a_study_or_with_a_zone(tmp_path):
    write_timed(tmp_path)
    lone = (tmp_path / "input_1_A_20240305_102000.txt").rename(
        tmp_path / "b_20240306_0900.txt"
    )
    start = px.batch.study(tmp_path, sample_rate=20)["start"].sel(channel="b")
    assert start == np.datetime64("2024-03-06T09:00")
    assert px.open(lone, rate=20)["time"][0] == np.timedelta64(0, "s")
    assert px.open(lone, rate=20, tz="+01:00")["time"][0] == np.datetime64(
        "2024-03-06T08:00"
    )


def test_names_in_the_repeated_hour_are_not_sorted_in_silence(tmp_path):
    for time in ("0140", "0205", "0230"):
        np.savetxt(tmp_path / f"crab_20241027_{time}00.txt", SAMPLES[0], "%.3f")
    with warnings_heard() as heard:
        px.open(tmp_path, rate=20, tz="Europe/Berlin")
    assert any("may be an hour early" in text for text in heard)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        (
            "when",
            np.datetime64("2024-06-01T12:00")
            + np.arange(200) * np.timedelta64(10, "ms"),
        ),
        ("time", 1717243200 + np.arange(200) / 100),
        ("time_ms", 1717243200_000 + 10 * np.arange(200)),
        ("t", 739404.5 + np.arange(200) / 100 / 86400),
    ],
)
def test_the_dates_of_an_array(tmp_path, name, times):
    np.save(
        tmp_path / "a.npy", np.rec.fromarrays([times, SAMPLES[0]], names=[name, "ir"])
    )
    rec = px.open(tmp_path / "a.npy")
    assert (rec["channel"].item(), rec["time"][0]) == (
        "ir",
        np.datetime64("2024-06-01T12:00"),
    )
    assert rec["time"].attrs["original_sample_rate"] == pytest.approx(100, rel=1e-4)


@quiet
def test_signals_in_cells_or_beside_their_times(tmp_path):
    variables = {"crabs": (*SAMPLES,), "fs": 100.0, "temp": [15.0, 16.0]}
    np.save(tmp_path / "a.npy", np.c_[np.arange(200) / 100, SAMPLES.T])
    for path in (instruments.matlab_73(tmp_path, variables), tmp_path / "a.npy"):
        rec = px.open(path)
        np.testing.assert_array_equal(rec["signal"], SAMPLES)
        assert rec["time"][100] == np.timedelta64(1, "s")
