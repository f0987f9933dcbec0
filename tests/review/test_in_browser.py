import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pulsexr as px
from pulsexr.cli import main
from tests.browser import Tab
from tests.studies import write_card

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::pulsexr.DataWarning"),
]

NAME = "</script><script>document.title='run'</script>"
FAST, REJECTED, NO_RATE = 1000, 1800, 1801  # windows of the long recording


def command(*words):
    result = CliRunner().invoke(main, list(map(str, words)))
    assert result.exit_code == 0, result.output


def test_corrections_to_the_mussels_change_their_group_mean(browser, shared, tmp_path):
    folder, edits = shared / "data/pulse-study", tmp_path / "edits.csv"
    runs = sorted((folder / "runs").iterdir())[:2]
    before = px.batch.study(runs, animals=folder / "animals.csv")
    with px.review.app(folder / "runs", before, edits=edits) as page:
        tab = Tab(browser, page.url)
        tab.choose_animal("Mussel_3")
        tab.click_window(8)
        assert "08:54:15 UTC: beating, 3" in tab.text("verdict")
        assert len(tab.marks("#trace", "beats")) in range(16, 21)
        tab.click("text=Halve")
        tab.drag(20, 24)
        tab.press("x")
        tab.click_window(2)
        tab.press("d")
        tab.page.reload()
        tab.settle()
        tab.press("u")
        assert tab.text("name") == "Mussel_3"
        assert tab.page.locator("#corrections tbody tr").count() == 2
        tab.page.wait_for_selector("#rates image")
        assert not tab.problems
        assert all(url.startswith((page.url, "data:")) for url in tab.requests)
    assert edits.read_text().splitlines() == [
        "channel,start,end,action,value,note",
        "Mussel_3,2025-06-24 08:54:00,2025-06-24 08:54:30,halve,,",
        "Mussel_3,2025-06-24 09:06:00,2025-06-24 09:10:30,exclude,,",
    ]
    line = ["study", *runs, "--animals", folder / "animals.csv", "--by", "Group"]
    command(*line, "--edits", edits, "-o", tmp_path / "out")
    bpm = 60 * before["hz"].where(before["keep"]).to_pandas()
    bpm.iloc[2, 8] /= 2
    bpm.iloc[2, 20:25] = np.nan
    expected = bpm.mean(axis=1).groupby(before["Group"].values).mean()
    found = pd.read_csv(tmp_path / "out/summary.csv", index_col="group")["mean_bpm"]
    np.testing.assert_allclose(found, expected[found.index])


def test_two_rounds_of_review_by_keyboard_alone(browser, tmp_path):
    (card, sheet), out, edits = (
        write_card(tmp_path),
        tmp_path / "out",
        tmp_path / "e.csv",
    )
    study = ["study", card, "--animals", sheet, "--by", "Tank", "-o", out]
    command(*study)
    measured = px.open(out / "rates.nc")
    with px.review.app(card, out, edits=edits) as page:
        tab = Tab(browser, page.url)
        tab.choose_animal("a2")
        tab.press("ArrowRight", "ArrowRight", "Shift+ArrowRight", "x")
        assert "2 windows are chosen" in tab.text("verdict")
        assert "a2 (100 % kept, 2 excluded)" in tab.text("animals")
        tab.press("End", "h")
        tab.choose_animal("b1")
        tab.press("Home", "Shift+End", "x")
    command(*study, "--edits", edits)
    assert px.open(out / "rates.nc")["edited"].sum() == 6
    assert "All of its windows were excluded" in (out / "report.html").read_text(
        "utf-8"
    )

    with px.review.app(card, out, edits=edits) as page:
        tab = Tab(browser, page.url)
        assert "b1 (0 % kept, 3 excluded)" in tab.text("animals")
        tab.choose_animal("a1")
        tab.press("u")
        assert (tab.text("name"), tab.text("why")) == ("b1", "")
        assert "b1 (100 % kept)" in tab.text("animals")
        tab.choose_animal("a2")
        tab.page.focus("#redo")
        tab.press("Tab", "Tab", "Enter")  # past the signal, to the first Remove
        assert "Removed from e.csv: exclude, for a2" in tab.text("status")
        assert "a2 (100 % kept)" in tab.text("animals")
        assert tab.chart("chart.data.marks") == "11113"
        assert not tab.problems
    command(*study, "--edits", edits)
    final = px.open(out / "rates.nc")
    assert (final["keep"] == measured["keep"]).all()
    ratios = (final["hz"] / measured["hz"]).sel(channel="a2")
    assert ratios.values.tolist() == [1, 1, 1, 1, 0.5]


def test_names_and_notes_stay_text_and_two_tabs_share_the_table(browser, tmp_path):
    rec = px.simulate.pulse("9min", kinds="clean", channels=[NAME], start=None)
    rates = px.pulse.heart_rate(rec)
    rates["hz"][0, 6] *= 2
    with px.review.app(rec, rates, edits=tmp_path / "e.csv") as page:
        one, other = Tab(browser, page.url), Tab(browser, page.url, 768)
        one.press("n")
        one.page.fill("#note", f"={NAME}")
        one.click("text=Halve")
        other.click_window(1)
        other.press("s")
        other.page.keyboard.type("42,5\n")
        assert f"={NAME}" in other.text("corrections")
        assert "1 min 15 s: beating, 42.5 beats/min (corrected)" in other.text(
            "verdict"
        )
        assert (one.text("name"), one.page.title()) == (NAME, "pulsexr review")
        assert other.page.evaluate("document.documentElement.scrollWidth") <= 768
    assert "\"'=</script>" in (tmp_path / "e.csv").read_text()
    edited = px.rates.apply_edits(rates, tmp_path / "e.csv")
    assert np.flatnonzero(edited["edited"]).tolist() == [1, 6]


@pytest.fixture(scope="module")
def long_run():
    """Give 3,600 windows at 60 a minute and 10 to 30 °C, with three odd ones."""
    rec = px.simulate.pulse("10h", kinds="clean", hz=1, rate=10)
    rates = px.pulse.heart_rate(rec, width="10s", shift="10s").compute()
    rates["hz"][0, FAST] = 2
    rates["keep"][0, [REJECTED, NO_RATE]] = False
    rates["reason"][0, [REJECTED, NO_RATE]] = 3  # no_rhythm
    rates["hz"][0, NO_RATE] = rates["amplitude"][0, NO_RATE] = np.nan
    rates["noise"][0, NO_RATE] = 1e4
    degrees = np.linspace(10, 30, rates.sizes["time"])
    return rec, px.thermal.attach(
        rates, rates["time"].copy(data=degrees).rename("bath")
    )


def test_a_long_recording_with_temperatures(browser, long_run, tmp_path):
    rec, rates = long_run
    edits, total = tmp_path / "e.csv", rates.sizes["time"]
    with px.review.app(rec, rates, edits=edits) as page:
        tab = Tab(browser, page.url, 768, 800)

        # Among so many windows, the one high rate and the one without any still show.
        (x, top), (_, next_top) = sorted(
            tab.marks("#rates", "kept"), key=lambda p: p[1]
        )[:2]
        assert x == round(tab.chart(f"chart.px(chart.x[{FAST}])"))
        assert next_top - top > 30
        assert tab.page.locator("#rates .state.unreadable").get_attribute("d")
        assert {"°C", "10", "30"} <= {*tab.labels("#rates")}

        tab.click("#zoom-in")
        tab.press("+")
        inside = tab.windows_in_view()
        assert len(inside) == pytest.approx(total / 9, rel=0.01)
        assert np.mean(inside) == pytest.approx(total / 2, abs=1)
        tab.page.mouse.move(*tab.place(f"chart.x[{REJECTED}]"))
        tab.page.mouse.wheel(0, -600)
        tab.page.wait_for_timeout(100)
        assert REJECTED in tab.windows_in_view()
        assert len(tab.windows_in_view()) < len(inside) / 2

        # Zooming stops at a minute, and the waveform is on the screen.
        tab.click_window(REJECTED - 1)
        tab.press(*"++++++++")
        assert np.ptp(tab.chart("chart.range")) == pytest.approx(60)
        assert "20.0 °C" in tab.text("verdict")
        warmth = tab.page.locator("#rates .temperature").bounding_box()
        assert warmth["width"] > tab.chart("chart.inner")
        trace = tab.page.locator("#trace").bounding_box()
        assert trace["y"] + trace["height"] <= 800

        tab.press("ArrowRight")
        assert "rejected" in tab.text("verdict")
        tab.click("text=Accept")
        assert "(corrected)" in tab.text("verdict")
        assert len(tab.marks("#rates", "corrected")) == 1

        # A window with no rate cannot be accepted. The next action clears the banner.
        tab.press("ArrowRight")
        assert not tab.page.is_visible("#error")
        tab.press("a")
        assert tab.page.is_visible("#error")
        assert "no rate to accept" in tab.text("error")
        tab.press(*["ArrowLeft"] * 3)
        assert not tab.page.is_visible("#error")
        tab.click("#actions >> text=No heartbeat")
        assert ": silent" in tab.text("verdict")
        both = px.rates.apply_edits(rates, edits).isel(channel=0)
        assert np.flatnonzero(both["edited"]).tolist() == [REJECTED - 2, REJECTED]
        assert both["keep"][REJECTED]
        assert px.rates.state(both)[REJECTED - 2] == "silent"

        tab.click("#corrections tr:has-text('accept') >> text=Remove")
        assert "accept" not in tab.text("corrections")
        assert not tab.marks("#rates", "corrected")
        tab.press("r")
        assert len(tab.windows_in_view()) == total
        assert all("400 (Bad Request)" in problem for problem in tab.problems)
    tab.press("x")
    assert "pulsexr has stopped" in tab.text("error")
    assert pd.read_csv(edits)["action"].tolist() == ["silent"]
