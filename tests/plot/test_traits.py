import json

import numpy as np
import pandas as pd
import pytest

import pulsexr as px
from tests.studies import made_up

BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"


@pytest.fixture
def rates():
    beats = np.arange(60) < np.array([[20], [60], [30], [40], [60], [60]])
    hz = np.where(beats, 1 + np.arange(6)[:, None] / 10, np.nan)
    rates = made_up(hz, shore=["a", "a", "b", "b", "$c$", "$c$"])
    return rates.assign_attrs(
        sheet_order=json.dumps(["c4", "c2", "c0", "c1", "c3", "c5"])
    )


def labels(axes):
    return [label.get_text() for label in axes.get_xticklabels()]


def legend(figure):
    [box] = figure.legends
    return {
        t.get_text().split(" (")[0]: h.get_color()
        for t, h in zip(box.texts, box.legend_handles, strict=True)
    }


def test_groups_keep_their_order_and_colours_in_every_figure(rates):
    animals, colours = px.rates.by_animal(rates), {"a": BLUE, "$c$": RED, "b": GREEN}
    phases = px.rates.by_animal(
        rates, phases=pd.DataFrame({"phase": ["x", "y"], "start": [0, 600]})
    )
    for figure in (
        px.plot.groups(rates, "shore", control="a"),
        px.plot.groups(px.rates.by_group(rates, "shore"), control="a"),
        px.plot.survival(animals, "shore", control="a"),
        px.plot.traits(phases, "shore", control="a", traits="change_percent"),
    ):
        assert [*legend(figure).items()][:3] == [*colours.items()]
    [axes] = px.plot.traits(animals, "shore", control="a", traits="mean_hz").axes
    assert labels(axes) == [*colours]
    assert labels(px.plot.groups(rates, "shore", over=None).axes[0]) == [
        "$c$",
        "b",
        "a",
    ]


def test_each_animal_is_a_point_and_n_is_written(rates):
    [axes] = px.plot.traits(px.rates.by_animal(rates), "shore", traits="mean_bpm").axes
    points = [
        y for line in axes.lines if line.get_markersize() < 4 for y in line.get_ydata()
    ]
    np.testing.assert_allclose(sorted(points), [60, 66, 72, 78, 84, 90])
    assert [text.get_text() for text in axes.texts] == ["2", "2", "2", "n"]


def test_a_censored_animal_is_drawn_apart_and_its_group_has_no_mean(rates):
    [axes] = px.plot.traits(
        px.rates.by_animal(rates), "shore", traits="arrest_time"
    ).axes
    assert (
        sum(len(line.get_ydata()) for line in axes.lines if line.get_marker() == "^")
        == 3
    )
    means = [line.get_ydata()[0] for line in axes.lines if line.get_markersize() == 6]
    assert np.isfinite(means).tolist() == [False, True, False]


@pytest.mark.parametrize("slow", [0.3, 0.93])
def test_animals_that_drop_out_draw_no_fall(slow):
    hz = np.array([[1], [1], [1], [slow], [slow]]) * np.linspace(1, 1.05, 60)
    hz[:3, 30:] = np.nan
    table = px.rates.by_group(made_up(hz)).squeeze()
    assert table["mean_hz"][3] < table["mean_hz"][2]
    assert table["dropout_bias"][3] == pytest.approx(
        5 * slow / (3 + 2 * slow) - 1, abs=0.002
    )
    [axes] = px.plot.groups(made_up(hz)).axes
    for line in axes.lines:
        assert (
            line.get_linestyle() == "None" or not (np.diff(line.get_ydata()) < 0).any()
        )
    assert [text.get_text() for text in axes.texts[:6]] == [*"222555"]


def test_a_true_fall_is_drawn_though_an_animal_drops_out():
    hz = np.ones((5, 1)) * np.linspace(1, 0.5, 60)
    hz[0, 30:] = np.nan
    assert (
        np.diff(px.plot.groups(made_up(hz)).axes[0].lines[0].get_ydata()) < 0
    ).sum() == 5


def test_survival_needs_to_know_who_still_beats():
    with pytest.raises(ValueError, match="still beat"):
        px.plot.survival(pd.DataFrame({"arrest_time": [1.0, 2.0]}))
