import itertools
import logging

import pytest

import pulsexr as px
from pulsexr.model import progress
from tests.studies import write_card


def test_only_a_long_step_says_how_far_it_is(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "pulsexr")
    assert [*progress.counted("abc", "letters are read")] == [*"abc"]
    assert not caplog.messages
    seconds = itertools.count()
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(seconds))
    assert len([*progress.counted(range(8), "parts are read")]) == 8
    assert caplog.messages == ["3 of 8 parts are read.", "6 of 8 parts are read."]


@pytest.mark.filterwarnings("ignore::pulsexr.DataWarning")
def test_each_step_of_a_study_can_say_so(caplog, monkeypatch, tmp_path):
    caplog.set_level(logging.INFO, "pulsexr")
    monkeypatch.setattr(progress, "QUIET", -1)
    card, sheet = write_card(tmp_path)
    (log := tmp_path / "log.csv").write_text(
        "time,temperature\n2024-06-01 10:00Z,10\n2024-06-01 11:00Z,20\n2024-06-01 12:00Z,30\n"
    )
    px.batch.study(card, tmp_path / "out", animals=sheet, temperature=log, dpi=30)
    steps = {text.split()[3] for text in caplog.messages if text.startswith("1 of ")}
    assert steps >= {"files", "runs", "channels", "tables", "figures", "animals"}
