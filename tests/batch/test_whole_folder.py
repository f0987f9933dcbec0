"""After a failure, Ctrl-C or a kill, a study's folder holds the old results or the new."""

import errno
import itertools
import os
import shutil
import signal

import pytest
import xarray as xr
from click.testing import CliRunner

import pulsexr as px
from pulsexr.batch import publishing, studies
from pulsexr.cli import main
from tests.studies import write_card
from tests.support import python

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")


def contents(folder):
    paths = (p for p in folder.rglob("*") if p.is_file() and ".progress" not in p.parts)
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths}


def ages(found, old):
    """Tell for each of a study's files whether it is the old one."""
    return {
        name: data == old.get(name) for name, data in found.items() if name not in SAME
    }


SAME = ("mine.txt", "files.csv")
NEW = {
    "rates.nc",
    "rates.csv",
    "animals.csv",
    "summary.csv",
    "groups.csv",
    "results.xlsx",
    "traits.csv",
    "animal_bins.csv",
    "settings.toml",
    "figures/traits.png",
}
NEW = dict.fromkeys([*NEW, "report.html", "figures/groups_by_time.png"], False)


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    card, sheet = write_card(folder := tmp_path_factory.mktemp("study"))
    px.batch.study(card, folder / "out", animals=sheet, by="Tank", figure_formats="svg")
    (folder / "out/mine.txt").write_text("my notes")
    return folder


@pytest.fixture
def again(before, tmp_path):
    """Give a function that puts the old results in place, and the words that replace them."""
    out = tmp_path / "out"

    def reset():
        shutil.rmtree(out, ignore_errors=True)
        return contents(shutil.copytree(before / "out", out))

    words = ["study", before / "card", "-o", out, "--overwrite", "--width", "20s"]
    return reset, out, [*map(str, words), "--figure-formats", "png", "--dpi", "30"]


@pytest.fixture
def quick(monkeypatch):
    """Draw nothing, since these tests repeat the command dozens of times."""
    monkeypatch.setattr(publishing.Drawn, "picture", lambda *_: None)
    monkeypatch.setattr(publishing, "study_content", lambda *_, **__: {})
    monkeypatch.setattr(publishing, "render", lambda *_: b"a report")
    real = publishing.figures

    def blank(*arguments):
        drawings = real(*arguments).items()
        return {name: d._replace(draw=lambda figure: figure) for name, d in drawings}

    monkeypatch.setattr(publishing, "figures", blank)


def full_disk(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device", arguments[0])


def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("step", "trouble"),
    [("fsync", full_disk), ("replace", full_disk), ("replace", ctrl_c)],
)
def test_each_write_fails_in_turn(again, quick, monkeypatch, step, trouble):
    (reset, out, words), real, outcomes = again, getattr(os, step), set()
    for turn in itertools.count():
        old, calls = reset(), itertools.count()

        def failing(*arguments, turn=turn, calls=calls):
            if next(calls) == turn:
                trouble(*arguments)
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, step, failing)
            result = CliRunner().invoke(main, words, catch_exceptions=False)
        found = contents(out)
        assert found["mine.txt"] == b"my notes"
        assert not (out / ".progress/.next").exists()
        if found == old:
            assert (
                "Nothing was changed" in result.output or "not changed" in result.output
            )
        else:
            assert ages(found, old) == NEW, turn
            assert result.exit_code == 0 or "new results were saved" in result.output
        if result.exit_code == 0:
            break
        outcomes.add(found == old)
    assert turn > len(NEW)
    assert outcomes == ({True, False} if trouble is ctrl_c else {True})


def test_the_folder_never_mixes_two_studies_and_is_completed_after_a_kill(
    again, quick, monkeypatch, tmp_path
):
    (reset, out, words), real, moments = again, os.replace, []
    old = reset()

    def noting(*arguments):
        moments.append(shutil.copytree(out, tmp_path / str(len(moments))))
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", noting)
        assert CliRunner().invoke(main, words).exit_code == 0
    # The next study stops as soon as it has looked at its folder.
    monkeypatch.setattr(studies, "read_card", lambda *_, **__: 1 / 0)
    for killed in moments:
        assert len({*ages(contents(killed), old).values()}) <= 1
        with pytest.raises(ZeroDivisionError):
            px.batch.study("card", killed)
        found = contents(killed)
        assert found == old or ages(found, old) == NEW
    assert len(moments) > 2 * len(NEW)


def test_ctrl_c_waits_for_the_netcdf_library(tmp_path, monkeypatch):
    write, finished = xr.Dataset.to_netcdf, []

    def interrupted(*arguments, **options):
        ctrl_c()
        finished.append(write(*arguments, **options))

    monkeypatch.setattr(xr.Dataset, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        px.save(px.recording([1.0, 2.0], rate=1), tmp_path / "a.nc")
    assert (len(finished), [*tmp_path.iterdir()]) == (1, [])


KILLED = """
import os, sys, pulsexr as px
from pulsexr.io.saved import workbook
workbook._sheet = lambda _: os._exit(9)
px.save(px.recording([1.0, 2.0], rate=1), sys.argv[1])
"""


def test_a_killed_runs_scratch_files_are_removed(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    (out := tmp_path / "out").mkdir()
    python("-c", KILLED, out / "a.xlsx", check=False, TMPDIR=str(temporary))
    assert ([*temporary.iterdir()], len([*out.iterdir()])) == ([], 1)
    (out / ".a.xlsx.0123abcd.xlsx").touch()  # of an older release
    (others := out / ".a.xlsx.1-othercomputer-0123abcd.xlsx").touch()
    px.save(px.recording([1.0, 2.0], rate=1), out / "a.xlsx")
    assert {*out.iterdir()} == {others, out / "a.xlsx"}


def test_a_full_temporary_folder_is_not_blamed_on_a_remote_output(monkeypatch):
    monkeypatch.setattr(xr.Dataset, "to_netcdf", lambda _, path, **__: full_disk(path))
    with pytest.raises(OSError, match=r"temporary folder .* is full"):
        px.save(px.recording([1.0, 2.0], rate=1), "memory://full/a.nc")
