import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.model.errors import collect_warnings
from tests.studies import write_card, write_run

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")


@pytest.fixture
def card(tmp_path):
    return write_card(tmp_path)


def heard(*arguments, **options):
    with collect_warnings() as notes:
        rates = px.batch.study(*arguments, **options)
    return rates, " ".join(map(str, notes))


def test_each_animal_has_the_rates_of_its_run_alone(card):
    rates = px.batch.study(card[0], animals=card[1])
    assert rates["Tank"].values.tolist() == ["cold", "warm", "", "cold", "warm"]
    assert rates["tag"].values.tolist() == ["01", "02", "", "03", "04"]
    for run in ("one", "two"):
        alone = px.batch.heart_rate(card[0] / run)
        part = rates.isel(channel=(rates["run"] == run).values)
        size = alone.sizes["time"]
        np.testing.assert_array_equal(
            (part["start"] + part["time"])[0, :size], alone["time"]
        )
        for name in alone.data_vars:
            np.testing.assert_array_equal(part[name][:, :size], alone[name])
        assert (part["reason"][:, size:] == 1).all()


@pytest.mark.parametrize("ending", [".nc", ".zarr", ".csv", ".parquet", ".xlsx"])
def test_a_study_is_saved_and_opened_whole(card, tmp_path, ending):
    rates = px.batch.study(card[0], animals=card[1], local_time=True, tz="+02:00")
    px.save(rates, path := tmp_path / f"rates{ending}")
    xr.testing.assert_allclose(px.open(path), rates)
    if ending == ".csv":
        table = pd.read_csv(path)
        assert len(table) == 3 * 5 + 2 * 3
        assert table.loc[0, ["clock_time", "local_time"]].tolist() == [
            "2024-06-01 10:59:15",
            "2024-06-01 12:59:15",
        ]
        np.testing.assert_allclose(table["bpm"], 60 * table["hz"])


def test_everything_that_takes_rates_takes_a_study(card, tmp_path):
    rates = px.batch.study(card[0], animals=card[1])
    (log := tmp_path / "log.csv").write_text(
        "time,temp\n2024-06-01 10:59,0\n2024-06-01 11:59,60\n"
    )
    warmed = px.thermal.attach(rates, px.io.read_temperature(log))
    np.testing.assert_allclose(warmed["temperature"][[0, 3], 0], [0.25, 22.25])
    assert px.thermal.limits(warmed)["run"].size == 5
    assert px.rates.summarise(px.rates.normalize(rates))["hz_norm"].count() == 4
    assert px.rates.pauses(rates).sizes["pause"] == 0  # an empty socket has none
    assert len(px.plot.rates(rates, empty=False).axes) == 4
    rec = px.open(card[0] / "two")
    assert "11:21:15" in px.plot.windows(rec, rates, channel="b1").axes[0].get_title(
        "left"
    )
    assert len(px.plot.rhythm_map(rec, rates).axes[0].lines[0].get_xdata()) == 3
    px.report.write(warmed, tmp_path / "a.html", by="Tank")
    assert "The answer" in (tmp_path / "a.html").read_text("utf-8")


def test_runs_are_found_in_one_folder_and_bad_files_are_named(tmp_path):
    write_run(tmp_path, ["c01"], "2024-06-01 10:58")
    write_run(tmp_path, ["c01"], "2024-06-03 11:10:30")
    write_run(tmp_path / "other logger", ["c01"], "2024-06-01 10:58", hz=0.5, seed=3)
    write_run(tmp_path, ["c01"], "2024-06-05 13:00", duration="10s")
    [empty] = write_run(tmp_path, ["c01"], "2024-06-01 15:00")
    empty.write_text(empty.read_text().partition("2024-")[0])
    shutil.copytree(tmp_path / "other logger", tmp_path / "zz copy")
    rates, notes = heard(tmp_path)
    assert sorted(rates["keep"].sum("time").values) == [4, 4, 4]
    assert rates.indexes["channel"].is_unique
    for words in (
        "Left out 20240605_130000",
        "150000.CSV: there is a header",
        "named c01",
    ):
        assert words in notes


def test_a_lost_hour_does_not_end_a_run(tmp_path):
    write_run(tmp_path, ["a"], "2024-06-01 10:56")
    write_run(tmp_path, ["a"], "2024-06-01 12:00")
    assert px.batch.study(tmp_path)["keep"].sum("time").values.tolist() == [8]


def test_a_mistyped_name_is_named_and_stays_out_of_the_groups(card):
    card[1].write_text(card[1].read_text().replace("b1 ", "b1x"))
    rates, notes = heard(card[0], animals=card[1])
    assert "1 channel(s) with a heartbeat, which stay out of the groups: b1." in notes
    assert "b1x (is it b1?)" in notes
    assert px.rates.by_group(rates, "Tank", over=None)["n_animals"].values.tolist() == [
        1,
        2,
    ]


def test_a_name_used_twice_needs_a_column_of_runs(tmp_path):
    write_run(tmp_path / "card/r1", ["c01", "x"], "2024-06-01 10:00", hz=0.5)
    write_run(tmp_path / "card/r2", ["c01"], "2024-06-01 12:00", hz=1)
    sheet = pd.DataFrame({"id": ["c01", "x"], "tank": ["a", "a"]})
    rates, notes = heard(tmp_path / "card", animals=sheet)
    assert rates["in_sheet"].to_series().to_dict() == {"c01@r1": 0, "x": 1, "c01@r2": 0}
    assert "not clear which row belongs to c01@r1, c01@r2" in notes
    sheet = pd.DataFrame(
        {"Run": ["R2", "r1", "r1"], "id": ["c01", "c01", "x"], "tank": [*"baa"]}
    )
    rates, notes = heard(tmp_path / "card", animals=sheet)
    assert rates["tank"].values.tolist() == ["a", "a", "b"]
    assert not notes


def test_two_rows_of_one_name_are_not_guessed_between(card):
    card[1].write_text(card[1].read_text() + "05,a1,warm,3\n")
    rates, notes = heard(card[0], animals=card[1])
    assert not rates["in_sheet"].sel(channel="a1")
    assert "not clear which row belongs to a1" in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("name,tank\n", "has no rows"),
        ("name\nz\n", "no column holds"),
    ],
)
def test_a_sheet_of_no_use_is_refused(card, text, cause):
    card[1].write_text(text)
    with pytest.raises(ValueError, match=cause):
        px.batch.study(card[0], animals=card[1])


def test_a_workbook_with_a_title_gives_the_same_as_csv(card, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Mussels, June"])
    for line in card[1].read_text().splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "sheet.xlsx")
    xr.testing.assert_identical(
        px.batch.study(card[0], animals=tmp_path / "sheet.xlsx"),
        px.batch.study(card[0], animals=card[1]),
    )


def test_cells_stay_text_everywhere(card, tmp_path):
    odd = ["=1+1", "<script>x</script>", "../$a^$", "=1+1"]
    sheet = pd.DataFrame({"name": ["a1", "a2", "b1", "b2"], "temperature": odd})
    px.batch.study(card[0], out := tmp_path / "out", animals=sheet, by="temperature")
    assert "<script>" not in (out / "report.html").read_text("utf-8")
    assert '"\'=1+1"' in (out / "groups.csv").read_text("utf-8")
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames == [
        "animals",
        "summary",
        "groups",
        "rates",
        "methods",
        "warnings",
        "traits",
    ]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert {p.stem for p in (out / "figures").iterdir()} == {
        "summary",
        "traits",
        "groups_by_time",
    }
    assert "sampled at 20 Hz" in book["methods"]["A2"].value


def test_a_study_resumes_and_replaces_only_its_own_files(card, tmp_path, measured):
    options = {"animals": card[1], "by": "Tank", "figure_formats": "svg"}
    out = card[0] / "results"
    first = px.batch.study(card[0], out, **options)
    write_run(card[0] / "three", ["z"], "2024-06-02 10:00")
    measured.clear()
    second = px.batch.study(card[0], out, **options)
    assert len(measured) == 1
    xr.testing.assert_equal(second.isel(channel=slice(5)), first)
    with pytest.raises(FileExistsError, match="other options: span"):
        px.batch.study(card[0], out, span="2min", **options)
    shutil.rmtree(card[0] / "three")
    with pytest.raises(FileExistsError, match="three, which cannot be read now"):
        px.batch.study(card[0], out, **options)
    (out / "groups.csv").write_text("my notes")
    with pytest.raises(FileExistsError, match=r"groups\.csv exists, and is not as"):
        px.batch.study(card[0], out, **options)
    (out / "mine.txt").write_text("mine")
    px.batch.study(card[0], out, overwrite=True)
    assert (out / "mine.txt").exists()
    assert not list(out.glob("figures/*.svg"))


def test_the_sheet_is_never_replaced(card, tmp_path):
    sheet = card[1].rename(tmp_path / "animals.csv")
    with pytest.raises(ValueError, match="is an input"):
        px.batch.study(card[0], tmp_path, animals=sheet, overwrite=True)


def test_tables_with_a_log_for_each_animal(tmp_path):
    for i, hz in enumerate([0.5, 0.8]):
        start = f"2024-06-0{i + 1} 10:00"
        rec = px.simulate.pulse("3min", kinds="clean", hz=hz, start=start)
        rec["signal"][0].to_series().to_csv(tmp_path / f"heart{i}.csv.gz")
        log = f"time,C\n{start},{10 * i}\n{start[:11]}10:30,{10 * i + 30}\n"
        (tmp_path / f"bath{i}.csv").write_text(log)
    (sheet := tmp_path / "sheet.csv").write_text(
        "file,log\nheart0.csv,bath0\nheart1.csv,bath1.csv\n"
    )
    rates = px.batch.study(tmp_path, animals=sheet, temperature_from="log")
    np.testing.assert_allclose(rates["temperature"][:, 1], [1.25, 11.25])
    np.testing.assert_allclose(rates["hz"].mean("time"), [0.5, 0.8], 0.02)


def test_runs_joined_by_xarray_can_be_saved_and_drawn(card, tmp_path):
    runs = [px.batch.heart_rate(card[0] / name) for name in ("one", "two")]
    joined = xr.concat(runs, "channel", join="outer")
    px.save(joined, tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["keep"].dtype == bool
    assert len(px.plot.rates(joined).axes) == 5


def test_the_real_mussels(shared):
    folder = shared / "data/pulse-study"
    rates, notes = heard(folder / "runs", animals=folder / "animals.csv")
    assert (np.unique(rates["run"]).size, rates["in_sheet"].sum()) == (10, 80)
    assert "160 row(s) match no channel by 'id'" in notes
    assert len(notes) < 600
    groups = px.rates.by_group(rates, ["Group", "Status"], over=None)
    assert groups["n_recorded"].sum() == 80
    assert groups["mean_bpm"].idxmin().item().startswith("HS")


def test_the_real_snails_break_only_after_they_have_settled(shared):
    folder = shared / "data/snails"
    rates = px.batch.study(
        folder, animals=folder / "animals.csv", temperature_from="temp_file"
    )
    assert rates["ID"].values.tolist() == ["010", "016", "017", "021"]
    limits = px.thermal.limits(rates)
    assert limits["flatline"].isnull().all()
    assert all("of settling" in note for note in limits["note"].values)
    # The last two rise from about 10 °C, and level off at about 27.
    np.testing.assert_allclose(limits["breakpoint"], [np.nan, np.nan, 27, 27], atol=1.5)


def test_a_card_whose_files_were_cut_short(shared):
    rates = px.batch.study(shared / "cases/study/card-with-runs/card")
    assert (np.unique(rates["run"]).size, rates.sizes["channel"]) == (3, 30)
