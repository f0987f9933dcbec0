"""Counted rates and sheets of animals, as people type and save them."""

import numpy as np
import pytest

import pulsexr as px
from pulsexr.io.study.animal_sheet import AnimalSheet, Socket
from tests.support import warnings_heard


def counts(folder, text, **options):
    (folder / "a.csv").write_text(text, "utf-8")
    return px.io.read_counts(folder / "a.csv", **options)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("temp,bpm_duration,bpm", "20,7,90"),
        ("temp_sd,temp_mean,mean_bpm,sd_bpm", "1,20,90,7"),
        ("Temp (F),max_bpm,BPM", "68,120,90"),
        ("TempF,ventilation_bpm,heart_bpm,ln_bpm", "68,120,90,4.5"),
        ("temp (K),SE (Hz),HR (beats/min)", "293.15,0.1,90"),
        ("temp,heart_rate_hz,heart_rate_variability_hz", "20,1.5,0.1"),
    ],
)
def test_the_rate_is_told_from_its_spread(tmp_path, header, row):
    found = counts(tmp_path, f"{header}\n{row}\n")
    assert [found["hz"].item(), found["temperature"].item()] == pytest.approx([1.5, 20])


def test_a_rate_with_no_unit_or_the_wrong_one(tmp_path):
    with pytest.warns(px.DataWarning, match="read as beats a minute"):
        assert (
            counts(tmp_path, "temp,heart_rate,sd_hz\n20,90,0.2\n")["hz"].item() == 1.5
        )
    with pytest.raises(px.FormatError, match="has no unit"):
        counts(tmp_path, "temp,heart_rate,sd_hz\n20,5,0.2\n")
    with pytest.raises(px.FormatError, match="no heart does"):
        counts(tmp_path, "temp,hz\n20,90\n")
    with pytest.raises(px.FormatError, match="has no unit"):
        counts(tmp_path, "temp,heart rate (beats/15 s)\n20,45\n")
    with pytest.raises(px.FormatError, match="several columns"):
        counts(tmp_path, "temp,heart_rate,ventilation_bpm\n20,90,80\n")
    with pytest.raises(px.FormatError, match="several columns"):
        counts(tmp_path, "temp,bpm_before,bpm_after\n20,90,80\n")


@pytest.mark.parametrize(
    "last", ["Mean,20,70", "Total,,", "St. Dev.,4,9", "Mean (n=2),20,70"]
)
def test_spellings_and_summaries_make_no_animals(tmp_path, last):
    rows = f"snail a,15,60\nsnail\u00a0a,20,70\nSnail a ,25,80\nsnail a,30,90\n{last}\n"
    with warnings_heard() as heard:
        found = counts(tmp_path, f"animal,temp,bpm\n{rows}")
    assert found["channel"].values.tolist() == ["snail a"]
    assert (found["hz"].count(), len(heard)) == (4, 2)


def test_animals_may_be_called_a_and_capital_a_or_max(tmp_path):
    rows = "".join(
        f"{name},{t},60\n" for name in ("a", "A", "Max") for t in (10, 20, 30)
    )
    with pytest.warns(px.DataWarning, match="different names"):
        assert counts(tmp_path, f"animal,temp,bpm\n{rows}").sizes["channel"] == 3


def test_spellings_of_a_probe_in_a_long_log(tmp_path):
    names = ["Tank 1", "b", "tank 1", "b", "Tank 1", "b"]
    rows = "".join(f"{60 * (i // 2)},{name},{i}\n" for i, name in enumerate(names))
    (tmp_path / "a.csv").write_text(f"time (s),probe,temp\n{rows}")
    with warnings_heard() as heard:
        log = px.io.read_temperature(tmp_path / "a.csv")
    assert log["temperature"].values.tolist() == [[0, 2, 4], [1, 3, 5]]
    assert "are all taken as 'Tank 1'" in heard[0]


def joined(folder, text, id_column=None, expected=()):
    (folder / "sheet.csv").write_text(text, "utf-8")
    sheet = AnimalSheet(folder / "sheet.csv", id_column, expected)
    rows = sheet.join([Socket(name, (name,), ("run",), True) for name in ("l1", "l2")])
    return {name: cells.tolist() for name, cells in sheet.columns(rows, ()).items()}


@pytest.mark.filterwarnings("ignore:.*read as text")
@pytest.mark.parametrize(
    ("cells", "read"),
    [
        (("1.1", "1.10"), ["1.1", "1.10"]),
        (("none", "5"), ["none", "5"]),
        (("warm\u00a0tank", "warm  tank\u200b"), ["warm tank"] * 2),
        (("2", "2.0"), [2, 2]),
        (("1.50", "NA"), [1.5, np.nan]),
    ],
)
def test_a_label_stays_text(tmp_path, cells, read):
    found = joined(tmp_path, "id,tank\nl1,{}\nl2,{}\n".format(*cells))
    np.testing.assert_equal(found["tank"], read)


@pytest.mark.parametrize(
    "title", ["", "Experiment,June\n\n", "Crabs\nTank,3\n", "Name,Limpets\n,\n"]
)
def test_a_title_is_no_header(tmp_path, title):
    found = joined(tmp_path, f"{title}id,Group\nl1,treatment\nl2,control\n")
    assert found == {"id": ["l1", "l2"], "Group": ["treatment", "control"]}


@pytest.mark.parametrize("value", ["control", "low temp", "control group"])
def test_a_row_is_no_header(tmp_path, value):
    assert joined(tmp_path, f"tag,cond\nl1,treatment\nl2,{value}\n")["tag"] == [
        "l1",
        "l2",
    ]


def test_a_tie_between_columns_is_a_question(tmp_path):
    text = "neighbour,id,Group\nl2,l1,fast\nl1,l2,slow\n"
    with pytest.raises(px.FormatError, match="id_column") as raised:
        joined(tmp_path, text)
    assert raised.value.kind == "ambiguous"
    assert joined(tmp_path, text, "id")["Group"] == ["fast", "slow"]
    assert joined(tmp_path, "id,file,g\nl1,l1.csv,a\nl2,l2.csv,b\n")["g"] == ["a", "b"]


def test_ids_that_come_back_in_another_treatment(tmp_path):
    rows = "".join(
        f"{group},1,{t},60\n" for group in ("Average", "SD") for t in (10, 20)
    )
    with pytest.warns(px.DataWarning, match="several 'site' at one temperature"):
        assert counts(tmp_path, f"site,id,temp,bpm\n{rows}")["hz"].count() == 4


def test_a_sixth_probe_is_not_in_fahrenheit(tmp_path):
    (tmp_path / "a.csv").write_text("time (s),TempE,TempF\n0,20,21\n60,20,21\n")
    assert px.io.read_temperature(tmp_path / "a.csv")["temperature"].max() == 21
