"""Several files as one recording."""

import shutil

import fsspec
import numpy as np
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.io.storage.files import File
from tests.support import RULE, logger_file, logger_lines, no_compute, write_lines


@pytest.fixture
def card(tmp_path):
    """Three files that follow each other, off the grid; and their rows as one file."""
    header, rows = logger_lines("2024-06-01T10:00:00.013", seconds=180, step=49)
    (folder := tmp_path / "card [1]").mkdir()
    for name, part in zip("cab", np.array_split(rows, 3), strict=True):
        write_lines(folder / f"{name}.CSV", header, part)
    return folder, px.open(write_lines(tmp_path / "whole.csv", header, rows)).load()


def test_files_join_without_a_seam_from_any_kind_of_source(card, tmp_path):
    folder, whole = card
    (folder / "notes.txt").write_text("tank 2 leaked")
    (folder / "._a.CSV").write_bytes(b"\0\5\x16\7")
    px.save(whole, folder / "saved.csv")
    memory = fsspec.filesystem("memory")
    for path in folder.glob("?.CSV"):
        memory.pipe_file(f"{tmp_path}/{path.name}", path.read_bytes())
    glob = tmp_path / "*" / "?.CSV"
    sources = [folder, glob, folder.glob("?.CSV"), [folder, glob], f"file://{folder}"]
    for source in [*sources, f"memory://{tmp_path}", f"memory://{tmp_path}/*.CSV"]:
        with no_compute():
            rec = px.open(source)
        xr.testing.assert_identical(rec, whole)


def test_opening_reads_the_ends_and_computing_reads_each_file_once(card, monkeypatch):
    sizes, read = [], File.read

    def counted(*arguments):
        sizes.append(len(data := read(*arguments)))
        return data

    monkeypatch.setattr(File, "read", counted)
    rec = px.open(card[0])
    assert sum(sizes) <= (3 * 3 + 1) * 8192
    sizes.clear()
    px.pulse.heart_rate(rec, shift="7s").compute()
    assert sum(sizes) == sum(path.stat().st_size for path in card[0].iterdir())


def test_a_period_is_half_open(card):
    rec = px.open(card[0], period=("2024-06-01 10:00:50", "2024-06-01 10:02:10"))
    assert rec.sizes["time"] == 1600
    xr.testing.assert_equal(rec, card[1].sel(time=rec["time"]))


def test_copies_are_used_once_even_if_unfinished(card):
    folder, whole = card
    shutil.copy(folder / "a.CSV", folder / "a (copy).CSV")
    write_lines(folder / "0.CSV", (folder / "b.CSV").read_text().splitlines()[:500])
    with pytest.warns(px.DataWarning, match="used once"):
        xr.testing.assert_equal(px.open(folder), whole)


def test_two_loggers_are_not_mixed(tmp_path):
    files = [logger_file(tmp_path / f"{seed}.csv", seed=seed) for seed in (1, 2)]
    with pytest.raises(px.FormatError, match="different values"):
        px.open(files)


def test_a_file_without_header_takes_its_siblings_names(card):
    folder, whole = card
    write_lines(folder / "a.CSV", (folder / "a.CSV").read_text().splitlines()[9:])
    with pytest.warns(px.DataWarning, match=r"a\.CSV: no header"):
        xr.testing.assert_equal(px.open(folder), whole)


def test_runs_are_listed_and_a_period_may_span_them(tmp_path):
    logger_file(tmp_path / "a.csv")
    logger_file(tmp_path / "b.csv", start="2024-06-03T10:00")
    logger_file(tmp_path / "c.csv", start="2024-09-01T10:00", rate=10, step=100)
    with pytest.raises(
        px.FormatError, match=r"(?s)3 runs.*a\.csv.*b\.csv.*c\.csv.*period="
    ):
        px.open(tmp_path)
    rec = px.open(tmp_path, period=("2024-06-01", "2024-07-01"))
    assert rec.sizes["time"] == 2 * 86400 * 20 + 400
    assert rec["signal"][0].count() == 800
    with pytest.raises(ValueError, match="No data lie in the period"):
        px.open(tmp_path, period=("2025-01-01", None))


def test_a_clock_set_in_the_middle_of_a_file_makes_two_runs(tmp_path):
    path = write_lines(
        tmp_path / "a.csv", *logger_lines("2000-01-01T00:00"), logger_lines()[1]
    )
    with pytest.raises(px.FormatError, match="2 runs"):
        px.open(path)
    assert px.open(path, period=("2024-01-01", None))["signal"].count() == 4000


def test_start_moves_an_unset_clock(tmp_path):
    with pytest.warns(px.DataWarning, match="Moved"):
        rec = px.open(
            logger_file(tmp_path / "a.csv", start="2000-01-01T00:04"),
            start="2024-06-01 10:00",
        )
    xr.testing.assert_equal(rec, px.open(logger_file(tmp_path / "b.csv")))


def test_a_ruined_file_with_a_loggers_name_is_not_just_ignored(card):
    (card[0] / "20240601_110000.CSV").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(px.FormatError, match="20240601_110000"):
        px.open(card[0])
    with pytest.warns(px.DataWarning, match="20240601_110000"):
        xr.testing.assert_equal(px.open(card[0], skip_damaged=True), card[1])


def phone_file(path, seconds, hz):
    header = [RULE, "www.electricblue.eu, Portugal", RULE, "Pulse version, 3.4"]
    header += [
        "downloading device type, android",
        RULE,
        f"SP, {path.stem}",
        "DIM (mm), 12.5",
    ]
    ms = np.arange(0, seconds * 1000, 50)
    values = np.rint(500 + 400 * np.sin(2 * np.pi * hz * ms / 1000 + 0.1)).astype(int)
    rows = [
        f"{np.datetime64('2023-07-08T10:42', 'ms') + t},{v}"
        for t, v in zip(ms, values, strict=True)
    ]
    return write_lines(path, header, ["Comments, wet, shaded", RULE, "time,val"], rows)


@pytest.mark.parametrize("method", ["classic", "robust"])
def test_one_channel_files_give_a_rate_each(tmp_path, method):
    phone_file(tmp_path / "crab.csv", 8, 1.5)
    phone_file(tmp_path / "limpet.csv", 130, 0.6)
    rates = px.pulse.heart_rate(px.open(tmp_path), method=method)
    np.testing.assert_allclose(
        rates["hz"].where(rates["keep"]), [[1.5], [0.6]], rtol=0.01
    )
    assert rates["species"].values.tolist() == ["crab", "limpet"]
    assert (rates["comments"][0], rates["size"][0]) == ("wet, shaded", 12.5)
    assert rates["time"].dtype.kind == "m"
    logger_file(tmp_path / "multi.csv")
    with pytest.raises(px.FormatError, match="one-channel files"):
        px.open(tmp_path)


def test_the_xarray_engine(card):
    for chunks in (None, {}):
        rec = xr.open_dataset(card[0], engine="pulsexr", chunks=chunks, max_gap="1s")
        xr.testing.assert_identical(
            rec.isel(time=slice(5, 2000)), card[1].isel(time=slice(5, 2000))
        )
    assert rec["signal"].chunks
