"""What a hand may do by mistake changes no data, or can be taken back."""

import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from tests.browser import Tab

pytestmark = pytest.mark.slow

GAP = 7  # a window with no data
LOOK = 600  # ms; the page takes no answer to a window that was only just shown


class Review(Tab):
    def rows(self):
        self.settle()
        return pd.read_csv(self.edits)["action"].tolist() if self.edits.exists() else []

    def factors(self):
        """Give the first animal's kept rates over its measured ones, as a study would."""
        rates = px.rates.apply_edits(self.rates, self.edits).isel(channel=0)
        return (rates["hz"].where(rates["keep"]) / rates["hz_measured"]).values[:5]

    def answers(self):
        self.settle()
        table = self.edits.with_name("e-blind-check.csv")
        return pd.read_csv(table)["verdict"].tolist() if table.exists() else []


@pytest.fixture
def tab(browser, tmp_path):
    rec = px.simulate.pulse(
        "10min", kinds=["clean"] * 2, hz=0.5, channels=["a", "dux_0h"]
    )
    rec["signal"][:, GAP * 1200 - 100 : GAP * 1200 + 700] = np.nan
    rates = px.pulse.heart_rate(rec)
    with px.review.app(rec, rates, edits=tmp_path / "e.csv") as page:
        opened = Review(browser, page.url)
        opened.edits, opened.rates = tmp_path / "e.csv", rates
        opened.choose_animal("a")
        yield opened
    assert all("400 (Bad Request)" in problem for problem in opened.problems)
    opened.page.close()


@pytest.mark.parametrize("field", ["#animals", "#find", "#note", "#value"])
def test_typing_a_name_fires_no_shortcut(tab, field):
    tab.press("Home", "a")
    tab.page.focus(field)
    tab.page.keyboard.type("dux_0h")
    assert tab.rows() == ["accept"]


def test_halve_and_then_double_gives_the_measured_rate(tab):
    tab.press("Home", "h", "d")
    assert "(kept)" in tab.text("verdict")
    tab.press("ArrowRight", "d", "ArrowRight", "h", "h")
    assert "already halved" in tab.text("error")
    np.testing.assert_array_equal(tab.factors(), [1, 2, 0.5, 1, 1])
    tab.drag(0, 3)
    tab.press("d")
    np.testing.assert_array_equal(tab.factors(), [2, 2, 1, 2, 1])
    tab.press("u")
    np.testing.assert_array_equal(tab.factors(), [1, 2, 0.5, 1, 1])


def test_halving_a_stretch_leaves_other_corrections_alone(tab):
    tab.press("Home", "ArrowRight", "x", "ArrowRight", "0", "ArrowRight", "s")
    tab.page.keyboard.type("45\n")
    tab.drag(0, 4)
    tab.press("h")
    np.testing.assert_allclose(tab.factors(), [0.5, np.nan, np.nan, 1.5, 0.5], 0.05)


@pytest.mark.parametrize("key", "axh0")
def test_a_gap_takes_no_correction(tab, key):
    tab.press("Home", "a", *["ArrowRight"] * GAP, key)
    assert "no data here" in tab.text("error")
    assert (tab.text("status"), tab.rows()) == ("", ["accept"])


@pytest.mark.parametrize("typed", ["0", "abc", "-3", "1e9"])
def test_a_wrong_rate_is_named_and_can_be_typed_again(tab, typed):
    tab.press("Home")
    tab.page.fill("#value", typed)
    tab.click("button:text-is('Set')")
    assert f"beats a minute, not '{typed}'" in tab.text("error")
    tab.page.keyboard.type("30\n")
    assert tab.rows() == ["set"]
    assert "30.0 beats/min" in tab.text("verdict")


def test_rates_that_are_typed_quickly_reach_their_own_windows(tab):
    tab.press("Home")
    for rate in ("s40", "50", "s60"):  # a digit goes to the field by itself
        tab.page.keyboard.type(f"{rate}\n")
        tab.page.keyboard.press("ArrowRight")
    assert tab.rows() == ["set"] * 3
    np.testing.assert_allclose(30 * tab.factors(), [40, 50, 60, 30, 30], 0.05)


def test_a_clicked_button_is_not_pressed_again_by_the_space_bar(tab):
    tab.press("Home")
    tab.click("[data-action=exclude]")
    tab.press("ArrowRight", "Space", "Enter")
    assert tab.rows() == ["exclude"]


def test_a_double_click_or_a_held_key_acts_once(tab):
    tab.press("Home", "a", "ArrowRight", "h", "ArrowRight")
    for _ in range(3):
        tab.page.keyboard.down("x")
    tab.page.keyboard.up("x")
    assert tab.rows() == ["accept", "halve", "exclude"]
    tab.page.locator("text=Remove").first.dblclick(delay=150)
    assert tab.rows() == ["halve", "exclude"]
    tab.press("u")
    assert tab.rows() == ["accept", "halve", "exclude"]
    tab.press("u", "u", "y")
    assert tab.rows() == ["accept", "halve"]


def test_the_heading_names_the_animal_that_is_corrected_after_a_damaged_table(tab):
    tab.edits.write_text("channel,start,end,action\na,,,hlave\n")
    tab.page.select_option("#animals", "1")
    assert "line 2" in tab.text("error")
    tab.edits.write_text("channel,start,end,action\n")
    tab.page.evaluate("window.dispatchEvent(new Event('focus'))")
    tab.press("Escape", "Home", "x")
    assert tab.page.input_value("#animals") == "0"
    assert [tab.text("name")] == pd.read_csv(tab.edits)["channel"].tolist() == ["a"]


def test_the_blind_check_answers_only_the_window_that_was_seen(tab):
    tab.press("b")
    tab.page.wait_for_timeout(LOOK)
    tab.page.dblclick("#check >> text=No heartbeat", delay=150)
    assert tab.answers() == ["silent"]
    tab.page.wait_for_timeout(LOOK)
    tab.page.keyboard.type("??")
    assert tab.answers() == ["silent", "unclear"]


def test_enter_presses_the_focused_button_and_an_answer_can_be_taken_back(tab):
    tab.press("b")
    shown = tab.chart("chart.data.values", "blind")
    tab.page.wait_for_timeout(LOOK)
    tab.press("Tab", "Tab", "Tab", "Enter")
    assert tab.answers() == ["unclear"]
    assert tab.chart("chart.data.values", "blind") != shown
    tab.press("u")
    assert tab.answers() == []
    assert tab.chart("chart.data.values", "blind") == shown


def test_a_blind_check_by_mouse_and_by_keyboard(tab):
    tab.click("text=Blind check")
    for spacing in (2, 4):
        assert not tab.marks("#blind", "beats")
        for beat in range(1, 5):
            tab.page.mouse.click(*tab.place(beat * spacing, "blind"))
        tab.page.wait_for_timeout(LOOK)
        tab.press("Enter")
    seconds = np.ptp(tab.chart("chart.range", "blind"))
    tab.press(*["Shift+ArrowRight", "Space"] * 4)
    tab.page.wait_for_timeout(LOOK)
    tab.press("Enter")
    table = pd.read_csv(tab.edits.with_name("e-blind-check.csv"))
    expected = [30, 15, 60 / (seconds * 8 / 250)]
    np.testing.assert_allclose(table["bpm_by_eye"], expected, 0.03)
    assert not tab.page.is_visible("#result")
    assert "Of 3 judged window(s) that pulsexr kept" in tab.text("result")
    assert [path.name for path in tab.edits.parent.iterdir()] == ["e-blind-check.csv"]
