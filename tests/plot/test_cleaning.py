import numpy as np
import pytest

import pulsexr as px


@pytest.fixture
def logged():
    hr = np.where(np.arange(200) % 10, 60.0, 200)
    return px.recording(
        [hr, hr > 100], rate=1 / 600, channels=["hr", "QI"], start="2024-01-01"
    )["signal"]


def test_before_and_after_coloured_by_quality(logged):
    figure = px.plot.boxclip(px.dsp.boxclip(logged, clipit=0.5))
    before, after = (axes.collections[0] for axes in figure.axes)
    assert (len(before.get_offsets()), len(after.get_offsets())) == (200, 180)
    assert len(np.unique(before.get_facecolors(), axis=0)) == 2
    assert figure.legends[0].get_texts()[1].get_text() == "quality index 1"


def test_clipview_tries_each_cut(logged):
    figure = px.plot.clipview(logged, cuts=[0.01, 0.5])
    figure.canvas.draw()
    assert figure.axes[1].get_yscale() == "log"
    assert [len(axes.collections[0].get_offsets()) for axes in figure.axes[2:]] == [
        200,
        180,
    ]


def test_a_result_reopened_from_a_table_is_drawn(tmp_path):
    x = px.recording(np.random.default_rng(0).normal(60, 5, (2, 300)), rate=1)["signal"]
    px.save(px.dsp.boxclip(x), tmp_path / "a.parquet")
    back = px.open(tmp_path / "a.parquet")
    assert back["clipit"].dims == ("channel",)
    assert px.plot.boxclip(back).axes
