"""A study accounts for every file, counts each animal once, and loses nothing unasked."""

import logging
import shutil

import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from tests.studies import write_card, write_run
from tests.support import warnings_heard

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")
QUICK = {"figure_formats": "png", "dpi": 50}


@pytest.fixture
def card(tmp_path):
    return write_card(tmp_path)[0]


def runs(rates):
    return [*dict.fromkeys(rates["run"].values.tolist())]


def write_table(path, start, hz=1.0, seed=0):
    rec = px.simulate.pulse("3min", kinds="clean", hz=hz, start=start, seed=seed)
    path.parent.mkdir(exist_ok=True)
    rec["signal"][0].to_series().to_csv(path)


def test_each_file_is_in_one_run_or_is_listed_with_the_reason(card, tmp_path):
    for name in ("notes.txt", "photo.jpg", "one/trace.adicht", "20240601_150000.CSV"):
        (card / name).write_text("" if name.endswith("CSV") else "some words")
    write_run(card / "short", ["s"], "2024-06-03 10:00", duration="10s")
    px.save(px.open(card / "two"), card / "raw.zarr")
    sheet = shutil.copy(tmp_path / "sheet.csv", card)
    with warnings_heard() as heard:
        px.batch.study(card, tmp_path / "out", animals=sheet, **QUICK)
    table = pd.read_csv(tmp_path / "out/files.csv", index_col="file")
    present = [p for p in card.rglob("*") if p.is_file() and ".zarr" not in str(p)]
    assert {*table.index} == {
        "raw.zarr",
        *(p.relative_to(card).as_posix() for p in present),
    }
    assert (table["run"].isna() != table["note"].isna()).all()
    assert table["run"].dropna().tolist() == ["one", "one", "two"]
    for name in ("notes.txt", "trace.adicht", "150000.CSV", "short/", "raw.zarr"):
        assert any(name in text for text in heard), name


def test_an_output_among_the_runs_hides_none(card):
    px.batch.study(card / "one", card / "one", **QUICK)
    with warnings_heard() as heard:
        assert runs(px.batch.study(card)) == ["one", "two"]
    assert not heard


@pytest.mark.parametrize("loss", ["deleted", "cut"])
def test_saved_results_never_shrink_unasked(card, tmp_path, loss):
    px.batch.study(card, out := tmp_path / "out", **QUICK)
    before, last = (out / "rates.csv").read_bytes(), max((card / "one").iterdir())
    if loss == "deleted":
        last.unlink()
    else:
        last.write_text("".join(last.read_text().splitlines(True)[:1500]))
    with pytest.raises(FileExistsError, match=last.name):
        px.batch.study(card, out, **QUICK)
    assert (out / "rates.csv").read_bytes() == before
    px.batch.study(card, out, overwrite=True, **QUICK)
    assert len((out / "rates.csv").read_bytes()) < len(before)


@pytest.mark.parametrize("folder", ["card", "card/june"])
@pytest.mark.parametrize("day", ["05-20", "06-20"])
def test_a_run_keeps_its_name_when_others_are_added(tmp_path, folder, day):
    write_run(tmp_path / folder, ["a"], "2024-06-01 10:00")
    [name] = runs(px.batch.study(tmp_path / "card", tmp_path / "out", **QUICK))
    write_run(tmp_path / folder, ["b"], f"2024-{day} 10:00")
    rates = px.batch.study(tmp_path / "card", tmp_path / "out", **QUICK)
    assert (rates["run"].sel(channel="a").item(), len(runs(rates))) == (name, 2)


@pytest.mark.parametrize("start", ["12:00:00", "10:41:07"])
def test_study_and_rates_agree_on_a_logger_that_was_started_again(tmp_path, start):
    write_run(tmp_path, ["a", "b"], "2024-06-01 10:10")
    [later] = write_run(tmp_path, ["a", "b"], f"2024-06-01 {start}", seed=1)
    with pytest.warns(px.DataWarning, match=f"started again for {later.name}"):
        study = px.batch.study(tmp_path)
    np.testing.assert_array_equal(study["hz"], px.batch.heart_rate(tmp_path)["hz"])
    sheet = pd.DataFrame(
        {"id": [*"abab"], "run": ["20240601_101000"] * 2 + [later.stem] * 2}
    )
    assert px.batch.study(tmp_path, animals=sheet)["in_sheet"].sum() == 4


@pytest.mark.parametrize("names", [("x_1", "x_2"), ("first", "then")])
def test_study_and_rates_agree_on_pages(tmp_path, names):
    for name, start in zip(names, ("10:00", "10:03"), strict=True):
        write_table(tmp_path / f"{name}.csv", f"2024-06-01 {start}")
    study = px.batch.study(tmp_path)
    np.testing.assert_array_equal(study["hz"], px.batch.heart_rate(tmp_path)["hz"])
    assert study.sizes["channel"] == 1
    assert px.batch.study(tmp_path, join="channels").sizes["channel"] == 2
    assert (
        px.batch.study(tmp_path, animals=pd.DataFrame({"id": names})).sizes["channel"]
        == 2
    )


def test_a_renamed_copy_counts_once(card):
    shutil.copytree(card / "two", card / "copy")
    for path in (card / "copy").iterdir():
        path.write_text(path.read_text().replace("b1,b2", "x,y"))
    for names in (["b1", "b2"], ["x", "y"]):
        with pytest.warns(px.DataWarning, match="is a copy of the run"):
            rates = px.batch.study(card, animals=pd.DataFrame({"id": names}))
        assert {*rates["channel"].values} == {"a1", "a2", "a3", *names}


def test_a_copy_of_a_table_counts_once_and_a_twin_counts(tmp_path):
    write_table(tmp_path / "a.csv", "2024-06-01 10:00")
    write_table(tmp_path / "b.csv", "2024-06-01 10:00", seed=1)
    pd.read_csv(tmp_path / "a.csv").to_csv(tmp_path / "c.csv.gz", sep=";", index=False)
    assert runs(px.batch.study(tmp_path)) == ["a", "b"]


def test_a_run_that_repeats_only_some_animals_is_kept_with_a_warning(tmp_path):
    rec = px.simulate.pulse("4min", kinds=["clean"] * 3, hz=[[0.5], [0.8], [1.3]])
    px.simulate.write_pulse(rec.isel(channel=[0, 1]), tmp_path / "a")
    px.simulate.write_pulse(rec.isel(channel=[1, 2]), tmp_path / "b")
    with pytest.warns(px.DataWarning, match="count twice"):
        assert px.batch.study(tmp_path).sizes["channel"] == 4


def test_channels_are_chosen_and_dropped_in_the_runs_that_have_them(
    card, tmp_path, measured
):
    with pytest.raises(ValueError, match="No single channel is named 'z'"):
        px.batch.study(card, drop="z")
    assert not measured
    rates = px.batch.study(card, tmp_path / "out", drop="A2", **QUICK)
    assert rates["channel"].values.tolist() == ["a1", "a3", "b1", "b2"]
    rates = px.batch.study(card, channels=["a1", "b2@two"])
    assert rates["channel"].values.tolist() == ["a1", "b2"]


@pytest.mark.parametrize(
    "form", ["{}/logs/bath.csv", "../logs/bath.csv", "..\\logs\\bath.csv"]
)
def test_a_log_may_lie_anywhere(card, tmp_path, form):
    for name in ("logs", "meta"):
        (tmp_path / name).mkdir()
    (tmp_path / "logs/bath.csv").write_text(
        "time,temp\n2024-06-01T10:50Z,7\n2024-06-01T11:30Z,7\n"
    )
    (sheet := tmp_path / "meta/sheet.csv").write_text(
        f"id,log\na1,{form.format(tmp_path)}\n"
    )
    rates = px.batch.study(card, animals=sheet, temperature_from="log")
    assert rates["temperature"].sel(channel="a1").mean() == 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"local_time": True}, "time zone"),
        ({"tz": "Mars"}, "tz"),
        ({"by": "tank"}, "tank"),
        ({"baseline_start": "soon"}, "baseline_start"),
        ({"limit_options": {"q10": (20, 10)}}, "high"),
        ({"limit_options": {"absent": "long"}}, "absent"),
        ({"limit_options": {"period": ("2h", "1h")}}, "period"),
        ({"limit_options": {"phase": "all"}}, "need a log"),
    ],
)
def test_options_are_checked_before_anything_is_measured(
    tmp_path, measured, options, cause
):
    write_table(tmp_path / "card/a.csv", "2024-06-01 10:00")
    with pytest.raises(ValueError, match=cause):
        px.batch.study(tmp_path / "card", tmp_path / "out", **options)
    assert not measured


def test_a_study_of_ecgs_says_so_before_it_measures(tmp_path, measured, caplog):
    rec = px.recording(np.zeros((2, 6000)), rate=100, channels=["MLII", "V5"])
    px.io.write_wfdb(rec, tmp_path / "100")
    (tmp_path / "100.hea").with_name("101.csv").write_text("not a table")
    caplog.set_level(logging.INFO, "pulsexr")
    with pytest.warns(px.DataWarning, match="looks like an ECG.*pulsexr ecg"):
        px.batch.study(tmp_path)
    assert "Measuring 2 runs." in caplog.messages


def test_trials_that_are_named_by_their_days_stay_apart(tmp_path):
    for day in (1, 2):
        write_table(tmp_path / f"ramp_2024-06-0{day}.csv", f"2024-06-0{day} 10:00")
    assert len(runs(px.batch.study(tmp_path))) == 2


def test_a_run_with_no_date_is_named_when_it_gets_no_temperature(tmp_path):
    write_table(tmp_path / "a.csv", "2024-06-01 10:00")
    table = pd.read_csv(tmp_path / "a.csv")
    table.assign(time=table.index / 20).to_csv(tmp_path / "b.csv", index=False)
    (log := tmp_path / "log.txt").write_text(
        "time,temp\n2024-06-01 10:00,7\n2024-06-01 10:30,7\n"
    )
    with pytest.warns(px.DataWarning, match="b: no temperature"):
        px.batch.study(tmp_path, temperature=log)
