"""The signal that is shown is that of the window which is corrected."""

import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from tests.review.test_measured import ask
from tests.review.test_server import send

pytestmark = pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")

DATED = {"start": "2024-06-01 10:05"}


def write_table(folder, first=0, timed=True):
    """Write 15 minutes of a heart that is 2 beats a minute faster in each."""
    hz = np.linspace(0.5, 1, 18_000)
    rec = px.simulate.pulse("15min", kinds="clean", hz=hz, start=None)
    table = pd.DataFrame(
        {"time": first + np.arange(18_000) / 20, "a": rec["signal"][0]}
    )
    (folder := folder / "run").mkdir()
    table[["time", "a"] if timed else ["a"]].to_csv(folder / "a.csv", index=False)
    return folder


def shown_rates(page):
    """Give the rates of the chart, and those of the beats that are shown for them."""
    bpm = ask(page, "animal", animal=0)["bpm"]
    windows = [ask(page, "window", animal=0, window=i) for i in range(len(bpm))]
    assert not any(window["doubt"] for window in windows)
    return bpm, [60 / np.diff(window["beats"]).mean() for window in windows]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({}, {"period": ("5min", "12min")}),
        ({}, {"subset": 5, "seed": 3}),
        ({"first": 600}, {}),
        ({}, DATED),
        ({"timed": False}, {"sample_rate": 20}),
    ],
)
@pytest.mark.parametrize("measure", [px.batch.study, px.batch.heart_rate])
def test_saved_rates_are_read_as_they_were_measured(tmp_path, measure, table, options):
    source = write_table(tmp_path, **table)
    source = source if measure is px.batch.study else source / "a.csv"
    rates = measure(source, **options)
    halved = pd.DataFrame(
        [["*", "", "", "halve"]], columns=["channel", "start", "end", "action"]
    )
    px.save(px.rates.apply_edits(rates, halved), tmp_path / "r.nc")
    with px.review.app(source, tmp_path / "r.nc", edits=tmp_path / "e.csv") as page:
        chart, beats = shown_rates(page)
    np.testing.assert_allclose(chart, 60 * rates["hz"][0], atol=0.051)
    np.testing.assert_allclose(beats, chart, 0.02)


def test_rates_of_another_time_are_named_as_such(tmp_path):
    source = write_table(tmp_path) / "a.csv"
    rates, other = (
        px.batch.heart_rate(source, **DATED),
        {"start": "2024-06-01 10:04:40"},
    )
    with px.review.app(source, rates, edits=tmp_path / "e.csv", **other) as page:
        assert "do not fit" in ask(page, "window", animal=0, window=5)["doubt"]
        assert "do not fit" in send(page.url, "blind_window", {})[1]
    with pytest.warns(px.DataWarning, match="do not fit"):
        px.report.write(rates, tmp_path / "a.html", source=source, **other)
    px.report.write(rates, tmp_path / "b.html", source=source)
    assert "do not fit" not in (tmp_path / "b.html").read_text("utf-8")


def test_a_time_that_the_table_cannot_hold_is_refused(tmp_path):
    source = write_table(tmp_path, first=-300) / "a.csv"
    with px.review.app(source, edits=tmp_path / "e.csv") as page:
        request = {"animal": 0, "first": 0, "last": 0, "action": "exclude"}
        assert "before 0" in send(page.url, "correct", request)[1]
    assert not (tmp_path / "e.csv").exists()


def test_the_times_of_other_runs_make_no_gaps(tmp_path):
    for name, length in (("a", "12min"), ("b", "9min")):
        rec = px.simulate.pulse(length, kinds="clean", channels=[name])
        px.simulate.write_pulse(rec, tmp_path / "card" / name)
    rates = px.batch.study(tmp_path / "card", subset=4, seed=3)
    assert rates.sizes["time"] > 4
    with px.review.app(tmp_path / "card", rates, edits=tmp_path / "e.csv") as page:
        assert [ask(page, "animal", animal=i)["marks"] for i in (0, 1)] == ["1111"] * 2
