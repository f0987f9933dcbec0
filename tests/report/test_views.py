import json
import re

import numpy as np
import pytest

import pulsexr as px
from pulsexr.batch.job import Job
from pulsexr.pulse import shading
from pulsexr.report import animal_list, views
from tests.studies import made_up, write_card, write_run

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")


def data_of(path):
    found = re.search('<script id="data"[^>]*>(.*?)</script>', path.read_text("utf-8"))
    return json.loads(found[1])


@pytest.fixture
def no_second_reading(monkeypatch):
    monkeypatch.setattr(shading, "map_of", lambda *_: pytest.fail("read for the map"))


def test_a_study_maps_while_it_measures_and_keeps_the_maps(
    tmp_path, no_second_reading, monkeypatch
):
    card, _ = write_card(tmp_path)
    px.batch.study(card, out := tmp_path / "out", figure_formats=[])
    first = data_of(out / "report.html")
    assert len({view["map"]["url"] for view in first}) == 4
    monkeypatch.setattr(Job, "measure", lambda *_: pytest.fail("measured again"))
    px.batch.study(card, out, figure_formats=[])
    assert data_of(out / "report.html") == first


def test_a_map_that_is_read_afterwards_is_the_same(tmp_path):
    files = write_run(
        tmp_path / "run", ["a", "b"], "2024-06-01 10:55", [0.5, 2], "12min"
    )
    rates = px.batch.study(tmp_path / "run", tmp_path / "out", figure_formats=[])
    px.report.write(
        px.batch.heart_rate(files), tmp_path / "r.html", source=files, unit="bpm"
    )
    read = data_of(tmp_path / "r.html")
    assert all(view.pop("examples") for view in read)
    assert read == data_of(tmp_path / "out/report.html")
    np.testing.assert_allclose(read[1]["bpm"], 60 * rates["hz"][1], atol=0.051)


def test_the_classic_method_has_maps_too(tmp_path):
    write_run(tmp_path / "run", ["a"], "2024-06-01 10:00")
    px.batch.study(
        tmp_path / "run", tmp_path / "out", method="classic", figure_formats=[]
    )
    [view] = data_of(tmp_path / "out/report.html")
    assert view["map"]["to"] - view["map"]["from"] == 4 * 60


def test_thinning_loses_no_state_and_no_extreme():
    rng = np.random.default_rng(0)
    hz, reason = rng.normal(1, 0.1, 20_000), rng.choice([0, 3], 20_000)
    reason[[77, 5000, 9000]], hz[[5000, 9000]] = (1, 0, 0), (3, 0.2)
    hz[reason != 0] = np.nan
    [every], [thin] = (
        views.animal_views(made_up(hz, reason), "bpm", (), most)
        for most in (np.inf, 500)
    )
    assert 250 < len(thin["x"]) <= 500
    assert {0, 77, 5000, 9000, 19_999} <= {*thin["x"]}
    assert thin["bpm"] == [every["bpm"][i] for i in thin["x"]]
    counts = np.bincount([*map(int, thin["states"])], thin["weights"])
    assert counts.tolist() == np.bincount([*map(int, every["states"])]).tolist()


def test_the_report_says_when_it_is_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr(animal_list, "MOST_WINDOWS", 400)
    for count, said in ((400, False), (401, True)):
        rates = made_up(np.ones(count)).assign(quality=lambda ds: ds["hz"])
        px.report.write(rates, path := tmp_path / f"{count}.html")
        assert (
            "slowest and the fastest" in path.read_text("utf-8").split("<script")[0]
        ) is said


def test_each_state_has_its_own_code():
    rec = px.simulate.pulse(
        "9min", kinds="clean", hz=np.repeat([1.0, 0.0], [7200, 3600])
    )
    rates = px.pulse.heart_rate(rec)
    rates["regular"][0, 1] = False
    rates["keep"][0, 2:4] = False
    rates["reason"][0, 2:4] = [7, 1]
    [view] = views.animal_views(rates, "hz")
    assert (view["states"], view["marks"]) == ("014500322", "110011000")


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [("2024-06-01 10:00", "Europe/Paris", 2), ("2024-03-31 00:58", "UTC+01:00", 1)],
)
def test_local_time_is_true_across_a_change_of_the_clocks(start, zone, hours):
    rates = px.pulse.heart_rate(px.simulate.pulse("4min", kinds="clean", start=start))
    [utc], [local] = (
        views.animal_views(ds, "hz")
        for ds in (rates, px.rates.local_time(rates, "Europe/Paris"))
    )
    assert (local["zone"], local["zero"] - utc["zero"]) == (zone, 3600 * hours)


def test_a_wholly_excluded_animal_is_never_called_empty(tmp_path):
    card, _ = write_card(tmp_path)
    (edits := tmp_path / "e.csv").write_text("channel,start,end,action\nb1,,,exclude\n")
    px.batch.study(card, tmp_path / "out", edits=edits, figure_formats=[])
    text = (tmp_path / "out/report.html").read_text("utf-8")
    assert re.search("b1</a></th><td>All of its windows were excluded", text)
    rates = px.rates.apply_edits(px.batch.heart_rate(card / "two"), edits)
    px.report.write(rates, tmp_path / "r.html")
    assert "wholly excluded" in (tmp_path / "r.html").read_text("utf-8")
