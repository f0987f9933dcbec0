import io

import numpy as np
import pytest
from PIL import Image

import pulsexr as px
from tests.browser import Page
from tests.studies import write_card

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::pulsexr.DataWarning"),
]

NAME = "</script><!--<script>document.title='run'</script> $a_$"


def names(tab):
    """Give the animals that are shown, which must be the same in the table and below it."""
    rows = tab.page.locator("#animals tbody th:visible").all_text_contents()
    assert tab.page.locator("section h3:visible").all_text_contents() == rows
    return rows


def test_a_run_with_temperatures_and_hostile_names(browser, tmp_path):
    rec = px.simulate.heat_ramp("20min").isel(channel=[0, 5])
    rec = rec.assign_coords(channel=[NAME, "empty"])
    rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    path = tmp_path / "report.html"
    px.report.write(rates, path, source=rec, warnings=["<img src=x>"], title="<b>")
    tab = Page(browser, path.as_uri())
    assert names(tab) == [NAME, "empty"]
    assert tab.page.title() == "<b>"
    assert tab.page.locator("li").first.inner_text() == "<img src=x>"
    assert len(tab.marks("#channel-1", "kept")) == rates["keep"][0].sum()
    assert {"Rate (Hz)", "State", "Amplitude", "°C"} <= {*tab.labels("#channel-1")}
    assert tab.marks("#channel-1 .windows", "beats")
    assert tab.page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [
        True
    ]

    tab.page.hover("#channel-1 .animal")
    assert " Hz (kept), amplitude" in tab.page.inner_text("#channel-1 output")
    tab.page.focus("#channel-1 .animal > svg")
    tab.page.keyboard.type("++++++")
    assert len(tab.marks("#channel-1", "kept")) <= 3
    assert tab.page.locator("#channel-1 .temperature").bounding_box()["width"] > 800

    tab.page.set_viewport_size({"width": 360, "height": 700})
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 360
    assert tab.problems == []
    assert [url for url in tab.requests if not url.startswith("data:")] == [
        path.as_uri()
    ]


def test_a_study_is_sorted_searched_and_printed(browser, tmp_path):
    card, sheet = write_card(tmp_path)
    (edits := tmp_path / "e.csv").write_text("channel,start,end,action\nb1,,,exclude\n")
    px.batch.study(card, tmp_path / "out", animals=sheet, by="Tank", edits=edits)
    tab = Page(browser, (tmp_path / "out/report.html").as_uri(), height=300)
    assert not tab.page.locator("svg.chart").count()
    tab.page.pdf()
    assert tab.page.locator("svg.chart image").count() == 4
    assert tab.page.locator("#channel-3 .state.excluded").get_attribute("d")

    for order in (["a1", "a2", "b2", "b1"], ["b2", "a2", "a1", "b1"]):
        tab.page.click("#animals >> text=Mean")
        assert names(tab) == order
    tab.page.fill("#find", "WARM")
    assert names(tab) == ["b2", "a2"]
    assert tab.page.inner_text("#found") == "2 of 4 are shown."
    tab.page.click("tr:has-text('All of its windows were excluded') a")
    assert "b1" in names(tab)
    assert tab.problems == []


def test_the_rates_lie_on_the_band_of_the_map(browser, tmp_path):
    hz = np.repeat([0.5, 1.5], 6000)
    rec = px.simulate.pulse("10min", kinds="clean", hz=hz, start="2024-06-01 10:00:20")
    px.simulate.write_pulse(rec, tmp_path / "run")
    px.batch.study(tmp_path / "run", tmp_path / "out", local_time=True, tz="+02:00")
    tab = Page(browser, (tmp_path / "out/report.html").as_uri() + "#channel-1")
    points = tab.marks("#channel-1", "kept")
    assert {"12:05", "2024-06-01, UTC+02:00"} <= {*tab.labels("#channel-1")}
    picture = Image.open(io.BytesIO(tab.page.locator("svg.chart").screenshot()))
    beside = [picture.convert("RGB").getpixel((x + 12, y)) for x, y in points]
    assert len(beside) == 9
    assert max(red for red, _, _ in beside) < 120  # dark blue
