"""From a study's files to its traits, its phases and its settings."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.batch import studies
from pulsexr.cli import main
from tests.studies import write_card, write_run

QUICK = "--figure-formats svg"
STUDY = f"study card --animals sheet.csv --by tank {QUICK}"
PHASES = "phase,start,end\nrest,0,2min\nair,2min,\n"


def write_log(path, **columns):
    times = pd.date_range("2024-06-01 10:50", periods=50, freq="min", tz="UTC")
    Path(path).parent.mkdir(exist_ok=True)
    pd.DataFrame({"time": times, **columns}).to_csv(path, index=False)


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


@pytest.fixture
def card(tmp_path):
    write_card(tmp_path)
    (tmp_path / "phases.csv").write_text(PHASES)


def test_a_study_gives_traits_and_phases_and_repeats_from_its_settings(
    run, card, monkeypatch
):
    write_log("o2.csv", oxygen=np.linspace(9, 4, 50))
    write_log("bath.csv", temp=np.linspace(15, 25, 50))
    printed = run(
        f"{STUDY} -o out --control warm --phases phases.csv --sensor oxygen o2.csv --span 2min "
        "--temperature bath.csv --temperature-range 10 30 --width 20s --baseline 2min "
        "--baseline-start 1min --drop a3"
    )
    assert "Difference (95 %)" in printed
    traits = pd.read_csv("out/traits.csv").query("trait == 'mean_bpm'")
    assert traits["group"].tolist() == ["warm", "cold"]
    assert traits["difference"].iloc[1] == pytest.approx(-33, abs=1)
    assert len(pd.read_csv("out/phases.csv")) == 8
    assert {"oxygen", "temperature"} <= {*pd.read_csv("out/rates.csv")}
    bins = pd.read_csv("out/animal_bins.csv").groupby(["Tank", "time"])["bpm"].mean()
    np.testing.assert_allclose(bins, pd.read_csv("out/groups.csv")["mean_bpm"])
    assert {"traits", "phases", "groups_by_oxygen", "thermal_curves"} <= {
        p.stem for p in Path("out/figures").iterdir()
    }
    methods = pd.read_excel("out/results.xlsx", "methods").iloc[0, 0]
    for words in (
        "crosstalk",
        "p < 0.02",
        "still settled",
        "from 60 s after the start",
        "control group (warm)",
        "a3, by choice",
        "'air'",
    ):
        assert words in methods
    saved = tomllib.loads(Path("out/settings.toml").read_text("utf-8"))
    assert (saved["width"], saved["shift"], saved["source"]) == ("20s", "60s", "card")
    first = tables("out")
    run("study --settings out/settings.toml")
    shutil.copy("out/settings.toml", "published.toml")
    run("study --settings published.toml -o copy")
    monkeypatch.chdir("logger")
    run("study --settings ../out/settings.toml -o ../again")
    assert tables("../out") == tables("../copy") == tables("../again") == first
    assert "other options: control" in run(
        "study --settings ../out/settings.toml --control cold", code=1
    )


@pytest.mark.filterwarnings("ignore:.*no row for 1")
def test_settings_of_a_study_in_python(run, card):
    options = {
        "span": pd.Timedelta("2min"),
        "figure_formats": "svg",
        "period": (None, "2024-06-01 11:23"),
    }
    px.batch.study(Path("card"), "out", animals=Path("sheet.csv"), by="tank", **options)
    run("study --settings out/settings.toml -o again")
    assert tables("out") == tables("again")
    px.batch.study(
        "card", "lost", animals=pd.read_csv("sheet.csv"), figure_formats="svg"
    )
    assert "animals was given in Python" in run(
        "study --settings lost/settings.toml", code=1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source = ", "not a file of settings"),
        ('source = "card"\nsettings_format = 2', "Upgrade"),
        ('source = "card"\noverwrite = true', "overwrite is no setting"),
        ('source = "card"\nwidht = 3', "widht"),
        ('source = "card"\nlimit_options = 3', "limit_options"),
        ('source = "card"\n[limit_options]\nfase = "all"', "fase"),
        ('source = "card"\nanimals = 3', "animals"),
        ('source = "card"\nlocal_time = "false"', "without quotes"),
        ('source = "card"\ncontrl = "a"', "there is control"),
    ],
)
def test_wrong_settings_are_refused(run, card, text, message):
    Path("s.toml").write_text(text)
    assert message in run("study --settings s.toml -o out", code=1)


def test_settings_hold_no_password():
    from pulsexr.batch.settings_file import settings_text

    text = settings_text(
        {"source": "https://me:secret@example.org/a.csv?key=secret"}, "."
    )
    assert tomllib.loads(text.decode())["source"] == "https://example.org/a.csv"


@pytest.mark.parametrize(
    ("flags", "phases", "message"),
    [
        ("--control hot", PHASES, "'hot' is not one of the groups"),
        ("--replicate cage", PHASES, "cage"),
        ("--probe-from tag", PHASES, "--temperature"),
        ("--sensor hz phases.csv", PHASES, "another name"),
        ("", "phase,start,end\na,0,3min\nb,2min,4min", "overlaps"),
        ("", "phase,start,end\na,0,3min\nb,1h,2h", "outside the data"),
        ("", "phase,start,end,run\na,0,3min,three", "no run 'three'"),
    ],
)
def test_mistakes_are_found_before_anything_is_measured(
    run, card, monkeypatch, flags, phases, message
):
    monkeypatch.setattr(studies, "measure_runs", lambda *_: pytest.fail("measured"))
    Path("phases.csv").write_text(phases)
    assert message in run(f"{STUDY} -o out --phases phases.csv {flags}", code=1)
    assert not Path("out").exists()


def test_a_table_of_phases_in_the_output_folder_is_not_replaced(run, card):
    assert "is an input" in run(f"{STUDY} -o . --phases phases.csv --overwrite", code=1)
    run(f"{STUDY} -o .")
    assert Path("phases.csv").read_text() == PHASES


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--temperature probes.csv --probe-from probe", [11, 12]),
        ("--temperature-from log --probe-from probe", [11, 12]),
        ("--temperature-from two", [20.25, 20]),
        ("--temperature bath", [20.25, 20.25]),
        ("--temperature bath/left.csv --temperature bath/right.csv", [20.25, 20.25]),
        ("--temperature own", [31, 32]),
        ("--temperature-from folder", [31, 32]),
        ("--temperature apart --probe-from probe", [41, 42]),
    ],
)
def test_each_animal_gets_its_own_temperature(run, flags, expected):
    write_run(Path("card"), ["a", "b"], "2024-06-01 11:00")
    Path("sheet.csv").write_text(
        "id,tank,log,probe,two\na,x,probes.csv,T1 (C),bath/left.csv; bath/right.csv\n"
        "b,x,probes.csv,t2,left.csv\n".replace(",left", ",bath/left")
    )
    pd.read_csv("sheet.csv").assign(folder="own").to_csv("sheet.csv", index=False)
    write_log("apart/x.csv", **{"T1 (C)": 41})
    write_log("apart/y.csv", **{"T2 (C)": 42})
    write_log("probes.csv", **{"T1 (C)": 11, "T2 (C)": 12})
    for name, value in {
        "bath/left": 20,
        "bath/right": 20.5,
        "own/a": 31,
        "own/b": 32,
    }.items():
        write_log(f"{name}.csv", temp=value)
    assert "Warning" not in run(f"{STUDY} -o out {flags}")
    np.testing.assert_allclose(px.open("out/rates.nc")["temperature"][:, 0], expected)


def test_logs_that_are_named_after_runs_or_one_animal_serve_only_those(run, card):
    pd.read_csv("sheet.csv").assign(probe="p").to_csv("sheet.csv", index=False)
    write_log("logs/one.csv", p=15)
    write_log("logs/two.csv", p=15.9)
    run(f"{STUDY} -o out --temperature logs --probe-from probe --drop a3")
    np.testing.assert_allclose(
        px.open("out/rates.nc")["temperature"][:, 0], [15, 15, 15.9, 15.9]
    )
    write_log("lone/a1.csv", temp=20)
    assert "a2, a3: no log has that name" in run(
        "rates card/one -o r.nc --temperature lone"
    )


def test_study_and_thermal_give_the_same_limits(run):
    truth = px.simulate.heat_ramp("90min")
    px.simulate.write_pulse(truth, "ramp/long")
    write_run(Path("ramp/other"), ["x"], "2024-06-01 10:00", duration="100min")
    px.simulate.write_temperature(truth, "bath.csv")
    run(f"study ramp -o out --temperature bath.csv {QUICK}")
    run("rates ramp/long -o own.csv")
    names = ["breakpoint", "optimum", "flatline", "last_kept", "note", "flatline_above"]
    study = px.open("out/animals.csv").sel(channel=truth["channel"].values)
    assert (
        study["arrested"].values.tolist() == study["flatline"].notnull().values.tolist()
    )
    assert study["last_kept"].dtype.kind == "M"
    for i, rates in enumerate(
        ("out/rates.nc", "out/rates.csv", "own.csv --temperature bath.csv")
    ):
        run(f"thermal {rates} -o {i}.csv")
        found = px.open(f"{i}.csv").sel(channel=study["channel"])
        xr.testing.assert_equal(found[names], study[names])


def test_the_methods_name_the_classic_fall_back_and_those_left_out(run, card):
    Path("edits.csv").write_text("channel,start,end,action\nb1,,,exclude\n")
    run(f"{STUDY} -o out --method classic --edits edits.csv")
    methods = pd.read_excel("out/results.xlsx", "methods").iloc[0, 0]
    assert "the unsmoothed one was used" in methods
    assert "hold 3 animals" in methods
    assert "1 that a person excluded (b1)" in methods
    assert "crosstalk" not in methods


def test_the_help_has_every_flag_once_and_the_common_ones_first(run):
    text = run("study --help")
    assert (
        text.index("Common options:")
        < text.index("--control")
        < text.index("The classic method:")
    )
    starts = [
        line.split("  ")[1] for line in text.splitlines() if line.startswith("  -")
    ]
    assert len(starts) == len({*starts}) == len(main.commands["study"].params)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("lost-breakpoint/rates.csv", {"breakpoint": [31.2, 31.2]}),
        ("optimum-at-edge/counts.csv", {"breakpoint": np.nan, "optimum": np.nan}),
        (
            "q10-settling/rates.csv --temperature {}/q10-settling/bath.csv --q10 10 20",
            {"q10": 2},
        ),
    ],
)
def test_real_cases_of_limits(run, shared, case, expected):
    folder = shared.resolve() / "cases/limits"
    run(f"thermal {folder}/{case.format(folder)} -o l.nc")
    for name, value in expected.items():
        np.testing.assert_allclose(px.open("l.nc")[name], value, atol=0.05)


def test_real_cases_of_studies(run, shared):
    folder = shared.resolve() / "cases/limits"
    case = folder / "one-window-animal"
    run(f"study {case}/hearts.csv --temperature {case}/bath.csv -o one {QUICK}")
    summary = pd.read_csv("one/summary.csv").iloc[0]
    assert (summary["n_animals"], round(summary["mean_bpm"], 1)) == (3, 30)
    case = folder / "group-curve-dropout"
    rates = px.batch.study(case / "hearts.csv", temperature=case / "probes.csv")
    [axes] = px.plot.groups(rates, over="temperature").axes
    assert not (np.diff(axes.lines[0].get_ydata()) < 0).any()
    assert {"5", "2"} <= {text.get_text() for text in axes.texts}
    case = folder / "several-logs"
    logs = f"--temperature {case}/left.csv --temperature {case}/right.csv"
    assert "differ by 2 °C" in run(f"rates {case}/heart.csv {logs} -o r.csv")
    assert px.open("r.csv")["temperature"][0, 0] == pytest.approx(31.05)
