"""Review starts from the measured rates, whatever corrections the saved ones hold."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from tests.review.test_server import send
from tests.studies import write_card

HEADER = "channel,start,end,action,value\n"


def ask(page, name, **request):
    status, text = send(page.url, name, request)
    assert status == 200, text
    return json.loads(text)


def answer_all(page, verdict="counted"):
    while "ticket" in (found := ask(page, "blind_window")):
        ask(
            page,
            "blind_answer",
            ticket=found["ticket"],
            verdict=verdict,
            beats=[0, 1, 2],
        )
    return found["result"]


@pytest.fixture(scope="module")
def stops():
    """Give a heart at 60 a minute that is silent in the last 3 of 40 windows."""
    hz = np.repeat([1.0, 0.0], [37 * 1200, 3 * 1200])
    rec = px.simulate.pulse("40min", kinds="clean", hz=hz, channels=["a"])
    return rec, px.pulse.heart_rate(rec)


@pytest.mark.parametrize("ending", [".nc", ".csv"])
@pytest.mark.filterwarnings("ignore:These rates do not record:pulsexr.DataWarning")
def test_the_blind_check_scores_pulsexr_and_not_the_corrections(
    stops, tmp_path, ending
):
    (rec, rates), edits = stops, tmp_path / "e.csv"
    edits.write_text(
        f"{HEADER}a,,5min,exclude\na,5min,9min,halve\na,9min,12min,silent\na,37min,,set,60\n"
    )
    px.save(px.rates.apply_edits(rates, edits), saved := tmp_path / f"r{ending}")
    with px.review.app(rec, saved, edits=edits) as page:
        result = answer_all(page)
    assert "Of 37 judged window(s) that pulsexr kept" in result
    assert "by eye in 37 (100%" in result
    assert "Of 3 that it called silent, no heartbeat was seen by eye in 0 (0%" in result
    table = pd.read_csv(tmp_path / "e-blind-check.csv").sort_values("time")
    assert table["state"].tolist() == px.rates.state(rates).values[0].tolist()


def test_the_few_silent_windows_are_drawn_early(stops, tmp_path, monkeypatch):
    seeded, places = np.random.default_rng(0), []
    monkeypatch.setattr(np.random, "default_rng", lambda: seeded)
    for turn in range(3):
        with px.review.app(*stops, edits=tmp_path / f"{turn}.csv") as page:
            answer_all(page, "unclear")
        states = pd.read_csv(tmp_path / f"{turn}-blind-check.csv")["state"]
        places += [*np.flatnonzero(states == "silent")]
    assert np.mean(places) < 12  # chance alone gives 19.5


def test_a_blind_check_of_an_earlier_version_goes_on(stops, tmp_path):
    old = "channel,time,verdict,beats,bpm_by_eye,bpm_measured,kept\nb,15s,silent,,,,FALSE\n"
    (path := tmp_path / "e-blind-check.csv").write_text(old)
    with px.review.app(*stops, edits=tmp_path / "e.csv") as page:
        first = ask(page, "blind_window")
        assert "Of 1 that it rejected, 0 had a heartbeat" in first["result"]
        assert ask(page, "blind_window") == first  # a reload skips no window
        ask(page, "blind_answer", ticket=first["ticket"], verdict="unclear")
    table = pd.read_csv(path, dtype=str)
    assert table.iloc[:1, :-1].equals(pd.read_csv(io.StringIO(old), dtype=str))
    assert table["state"].notna().tolist() == [False, True]


@pytest.fixture
def corrected_study(tmp_path):
    card, _ = write_card(tmp_path)
    (edits := tmp_path / "e.csv").write_text(f"{HEADER}*,,2min,exclude\nb2,,,halve\n")
    return card, px.batch.study(card), px.batch.study(card, edits=edits)


def test_without_their_rows_corrected_rates_are_shown_as_measured(
    corrected_study, tmp_path
):
    card, measured, edited = corrected_study
    with px.review.app(card, measured, edits=tmp_path / "none.csv") as page:
        expected = [ask(page, "animal", animal=i) for i in range(5)]
    with pytest.warns(
        px.DataWarning, match="corrections in 11 window.* none.csv has no row"
    ):
        page = px.review.app(card, edited, edits=tmp_path / "none.csv")
    with page:
        assert [ask(page, "animal", animal=i) for i in range(5)] == expected


def test_a_run_without_its_files_keeps_its_corrections(corrected_study, tmp_path):
    card, _, edited = corrected_study
    with pytest.warns(px.DataWarning, match="cannot take back the corrections of b1"):
        page = px.review.app(card / "one", edited, edits=tmp_path / "e.csv")
    with page:
        assert [a["excluded"] for a in ask(page, "animals")["animals"]] == [2] * 5
