import shutil

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

import pulsexr as px
from pulsexr.io.opening import Reading
from pulsexr.io.study.card import read_card

START = np.datetime64("2025-08-11T13:47:30", "us")


def write(path, start=0, size=400, names=("Input 0", "Input 1"), **properties):
    """Write channels that count the samples since START, the second one 1000 higher."""
    known = {
        "wf_increment": 0.025,
        "wf_start_time": START + np.timedelta64(start, "s"),
        "unit_string": "Volts",
    } | properties
    known = {name: value for name, value in known.items() if value is not None}
    with TdmsWriter(path) as writer:
        for part in np.split(40.0 * start + np.arange(size), 4):
            writer.write_segment(
                [
                    ChannelObject("g", n, part + 1000 * i, known)
                    for i, n in enumerate(names)
                ]
            )
    return path


def test_one_file(tmp_path):
    rec = px.open(write(tmp_path / "trial.tdms"))
    assert rec["channel"].values.tolist() == ["Input 0", "Input 1"]
    assert rec["units"].values.tolist() == ["V", "V"]
    assert rec["time"][40] == START + np.timedelta64(1, "s")
    np.testing.assert_array_equal(rec["signal"], np.add.outer([0, 1000], range(400)))


def test_a_folder_is_one_lazy_recording_with_each_file_at_its_start(tmp_path):
    write(tmp_path / "b.tdms")
    write(tmp_path / "a.tdms", start=12)
    (tmp_path / "a.tdms_index").write_bytes(b"TDSh")
    signal = px.open(tmp_path, channels="Input 0")["signal"]
    assert signal.chunks
    expected = np.r_[np.arange(400), np.full(80, np.nan), np.arange(480, 880)]
    np.testing.assert_array_equal(signal[0], expected)
    part = px.open(tmp_path, period=("2025-08-11 13:47:39", "2025-08-11 13:47:43"))
    np.testing.assert_array_equal(part["signal"][0], expected[360:520])


def test_a_long_hole_and_a_lacking_channel_are_named(tmp_path):
    write(tmp_path / "a.tdms")
    write(tmp_path / "b.tdms", start=60, names=["Input 0"])
    with pytest.warns(px.DataWarning) as heard:
        rec = px.open(tmp_path)
    said = " ".join(str(warning.message) for warning in heard)
    assert "no data for 50 s" in said
    assert "Input 1 is not in" in said
    assert rec["signal"].count("time").values.tolist() == [800, 400]


def test_a_file_that_is_cut_short_gives_what_it_has(tmp_path):
    path = write(tmp_path / "a.tdms", names=["Input 0"])
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.warns(px.DataWarning, match="cut short"):
        np.testing.assert_array_equal(px.open(path)["signal"][0], np.arange(390))


def test_a_file_with_no_rate_needs_one(tmp_path):
    path = write(tmp_path / "a.tdms", wf_increment=None, wf_start_time=None)
    with pytest.raises(px.FormatError, match="per second as rate="):
        px.open(path)
    assert px.open(path, rate=10)["time"][10] == np.timedelta64(1, "s")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"start": 5}, "before .* ends"),
        ({"start": 20, "wf_increment": 0.05}, "folder of its own"),
        ({"start": 20, "wf_start_time": None}, "states no start"),
    ],
)
def test_files_that_are_not_one_recording_are_refused(tmp_path, other, message):
    write(tmp_path / "a.tdms")
    write(tmp_path / "b.tdms", **other)
    with pytest.raises(px.FormatError, match=message):
        px.open(tmp_path)


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "bad.tdms").write_bytes(b"TDSm" + bytes(range(200)))
    with pytest.raises(px.FormatError, match=r"bad\.tdms"):
        px.open(tmp_path / "bad.tdms")


def test_a_real_file(shared, tmp_path):
    files = sorted((shared / "data/ramps/crabs/Crab_Trial3_17up_Hs").glob("*.tdms"))
    rec = px.open(shutil.copy(files[5], tmp_path))
    assert rec.sizes["time"] == pytest.approx(582 * 40, abs=40)
    assert str(rec["time"].values[0]).startswith("2025-08-11")


def test_each_folder_of_a_study_is_one_run(tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        write(tmp_path / name / "a.tdms")
        write(tmp_path / name / "b.tdms", start=10)
    runs = read_card(tmp_path, Reading()).runs
    assert [(run.name, len(run.files)) for run in runs] == [("one", 2), ("two", 2)]


def test_the_only_animal_of_a_run_is_named_by_its_files(tmp_path):
    write(tmp_path / "crab4_20250811_134730.tdms", names=["Input 0"])
    write(tmp_path / "crab4_20250811_134740.tdms", start=10, names=["Input 0"])
    assert [run.animal for run in read_card(tmp_path, Reading()).runs] == ["crab4"]
