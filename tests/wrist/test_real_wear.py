import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.batch.wristbands import find_exports
from pulsexr.model.wristband import assemble, label_stream
from tests import exports

START = 1_700_000_000 * 10**9


def band(intervals=(), shaking=0.0, eda=None):
    """Ten minutes of a band that is shaken from 200 to 260 s."""
    time = np.arange(600 * 32) / 32
    acc = np.zeros((3, time.size)) + np.array([[0], [0], [1]])
    acc[0] += shaking * np.sin(2 * np.pi * 3 * time) * ((time > 200) & (time < 260))
    ticks = START + (np.cumsum(intervals) * 1e9).astype(np.int64)
    nodes = {
        "eda": label_stream(
            "eda", np.full((1, 2400), 2.0) if eda is None else eda, START, 4
        ),
        "temp": label_stream("temp", np.full((1, 2400), 28.0), START, 4),
        "acc": label_stream("acc", acc, START, 32),
        "ibi": xr.Dataset(coords={"time": ("beat", ticks.astype("M8[ns]"))}),
    }
    return assemble(nodes, {})


@pytest.mark.filterwarnings("ignore:None of the skin")
def test_beats_that_are_noise_give_no_rmssd(shared):
    tree = px.open(shared / "cases/wrist/embrace-rmssd-noise/a.avro")
    with pytest.warns(px.DataWarning) as heard:
        summary = px.wrist.analyse(tree)["summary"]
    assert any("can be trusted" in str(warning.message) for warning in heard)
    assert summary["rmssd"].isnull()
    assert summary["coverage"] < 0.05


def test_missed_beats_and_movement_do_not_raise_rmssd():
    rng = np.random.default_rng(0)
    true = 0.9 + rng.normal(0, 0.016, 660)
    time = np.cumsum(true)
    time += rng.normal(0, 0.06, time.size) * ((time > 200) & (time < 260))
    seen = np.diff(np.delete(time, np.arange(30, 660, 40)), prepend=0)
    summary = px.wrist.analyse(band(seen, shaking=0.3))["summary"]
    assert summary["rmssd"] == pytest.approx(1000 * np.diff(true).std(), rel=0.08)
    assert 0.7 < summary["coverage"] < 0.88


def test_the_rules_use_the_accelerometer_and_accept_cool_skin():
    def moved(tree, **options):
        notes = px.wrist.classify_artifacts(tree, **options)["note"].values
        assert {*notes} <= {"", "movement", "margin", "incomplete"}
        return (5 * np.flatnonzero(notes == "movement")).tolist()

    assert moved(band(shaking=1)) == list(range(200, 260, 5))
    assert not moved(band(shaking=1), max_movement=1)
    eda = np.full((1, 2400), 2.0)
    eda[0, [410, 890]] = 1.5  # the contact is lost for a moment, at rest and in motion
    assert moved(band(shaking=0.3, eda=eda)) == [220]


def test_a_worn_band_on_cool_skin(shared):
    tree = px.open(shared / "cases/wrist/e4-cool-skin/P1")
    assert px.wrist.analyse(tree)["summary"]["clean_share"] > 0.9


def test_renamed_tags(shared):
    assert px.open(shared / "cases/wrist/e4-renamed-tags/P1")["tags"].sizes["tag"] == 1


@pytest.mark.parametrize("packed", [False, True])
def test_a_renamed_file_is_read_unless_it_has_a_rival(tmp_path, packed):
    tree, folder = px.simulate.wristband("3min"), tmp_path / "P1"
    px.io.write_e4(tree, tmp_path / "first.zip")
    shutil.unpack_archive(tmp_path / "first.zip", folder)
    (folder / "TEMP.csv").rename(folder / "P1 temp.csv")
    shutil.copy(folder / "EDA.csv", folder / "EDA_old.csv")
    path = shutil.make_archive(folder, "zip", folder) if packed else folder
    with pytest.warns(px.DataWarning, match="EDA_old.csv is not read"):
        assert px.open(path)["temp"].sizes == tree["temp"].sizes


def test_a_night_of_overlapping_files_joins(tmp_path):
    def part(start, samples, rate):
        values = np.random.default_rng(samples).random((3, samples))
        return assemble({"acc": label_stream("acc", values, START + start, rate)}, {})

    whole = px.wrist.join([part(0, 6400, 64), part(99_880_000_000, 330, 66.4)])
    assert whole["acc"]["signal"].notnull().all()
    assert whole["acc"].sizes["time"] == pytest.approx(64 * (99.88 + 330 / 66.4), abs=1)
    with pytest.raises(ValueError, match="two devices"):
        px.wrist.join([part(0, 6400, 64), part(90 * 10**9, 3300, 64)])


def test_a_wearers_files_are_one_export_in_a_folder_or_a_zip(tmp_path):
    (folder := tmp_path / "night").mkdir()
    for start in (1_700_000_000, 1_700_000_010):
        exports.embrace(folder, start=start)
    assert [*find_exports(folder)] == [*find_exports(tmp_path)] == ["night"]
    packed = shutil.make_archive(tmp_path / "all", "zip", folder)
    xr.testing.assert_identical(px.open(packed), px.open(folder))
    exports.embrace(folder, start=1_700_000_020, participant="other")
    assert [len(files) for files in find_exports(folder).values()] == [2, 1]


def test_responses_have_a_start_a_half_rise_and_an_end():
    found = px.wrist.find_responses(px.simulate.wristband("10min"), min_amplitude=0.05)
    assert found["end"].count() > 3

    def length(first, last):
        return (found[last] - found[first]).dt.total_seconds()

    np.testing.assert_array_equal(length("start", "time"), found["rise_time"])
    np.testing.assert_array_equal(length("time", "end"), found["decay_time"])
    np.testing.assert_array_equal(length("half_rise", "end"), found["half_width"])


@pytest.mark.parametrize("name", ["result.nc", "result.zarr", "tables"])
def test_local_time(tmp_path, name):
    tree = band(np.full(600, 0.9))
    tree.attrs["utc_offset"] = -5 * 3600
    px.save(px.wrist.analyse(tree, tz="wearer"), tmp_path / name)
    result = px.open(tmp_path / name)
    assert result["summary"]["local_start"] == pd.Timestamp("2023-11-14 17:13:20")
    minutes = result["minutes"]
    assert (minutes["time"] - minutes["local_time"] == pd.Timedelta("5h")).all()


def test_slow_deep_breathing_is_kept(shared):
    tree = px.open(shared / "cases/hrv/slow-breathing-rejected/band.avro")
    summary = px.wrist.analyse(tree)["summary"]
    assert summary["removed_share"] == 0
    assert summary["rmssd"] == pytest.approx(185, abs=1)
