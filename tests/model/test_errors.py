import ast
import inspect
import pickle
import re
from pathlib import Path
from typing import get_args

import pytest

import pulsexr as px
from pulsexr.model import errors
from pulsexr.model.errors import (
    Advice,
    Option,
    Sentence,
    hold_warnings,
    renamed_options,
    spelling,
    warn,
    words,
)
from tests.support import logger_lines, write_lines

SOURCES = {
    path: ast.parse(path.read_text("utf-8"))
    for path in Path(px.__file__).parent.rglob("*.py")
}


def calls(name):
    for tree in SOURCES.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == name:
                yield node


def fields(problem):
    return problem.kind, problem.file, problem.line, problem.option


def test_an_error_names_its_kind_file_line_and_option(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("day,x\n01/02/2024,5\n01/03/2024,6\n")
    with pytest.raises(px.FormatError) as caught:
        px.open(path)
    assert fields(caught.value) == ("ambiguous", "a.csv", 2, "dayfirst")
    with pytest.raises(ValueError, match="width must be") as caught:
        px.pulse.heart_rate(px.simulate.pulse("1min"), width="long")
    assert fields(caught.value) == ("argument", None, None, "width")
    with pytest.raises(ValueError, match="No window") as caught:
        px.pulse.heart_rate(px.simulate.pulse("1min"), width="1h")
    assert fields(caught.value) == ("argument", None, None, "width")
    with pytest.raises(FileNotFoundError) as caught:
        px.open("nowhere.csv")
    assert fields(caught.value) == ("missing", "nowhere.csv", None, None)
    with pytest.raises(FileExistsError) as caught:
        px.save(px.recording([1, 2], rate=1), path)
    assert fields(caught.value) == ("exists", str(path), None, "overwrite")


def test_a_warning_names_its_kind_file_and_option(tmp_path):
    (tmp_path / "log.csv").write_text("time,temp\n2024-06-01 12:00,20\n")
    header, rows = logger_lines()
    write_lines(tmp_path / "a.csv", header, rows[:200], ["broken"], rows[200:])
    with pytest.warns(px.DataWarning) as heard:  # noqa: PT031
        px.io.read_temperature(tmp_path / "log.csv")
        px.open(tmp_path / "a.csv").load()
    assert [fields(each.message) for each in heard] == [
        ("assumed", "log.csv", None, "tz"),
        ("dropped", "a.csv", None, None),
    ]
    assert heard[0].filename == __file__


@pytest.mark.parametrize("kind", errors.Problem.__subclasses__())
def test_a_problem_can_be_sent_between_processes(kind):
    sent = kind("It is {late}.", Advice("Give {}.", Option("tz")), file="a.csv", line=3)
    found = pickle.loads(pickle.dumps(sent))
    assert type(found) is kind
    assert fields(found) == fields(sent)
    assert str(found) == "It is {late}. Give tz=."
    assert found.spelled(lambda option: "--zone") == "It is {late}. Give --zone."


def test_only_advice_is_left_out_for_a_reader_who_lacks_its_option():
    error = px.FormatError(
        Sentence("There is no {}.", Option("z0")),
        Advice("Give {} or {}.", Option("tz"), Option("z0")),
        Advice("Or give {}.", Option("tz", "UTC")),
    )
    assert words(error) == "There is no z0=. Give tz= or z0=. Or give tz='UTC'."
    with spelling(lambda option: {"tz": "--tz"}.get(option.name)):
        assert words(error) == "There is no z0=. Or give --tz."


def test_a_warning_about_an_error_keeps_its_fields():
    error = px.FormatError("Bad.", Advice("Give {}.", Option("rate")), file="a", line=2)
    with hold_warnings() as heard, renamed_options({"rate": Option("sample_rate")}):
        warn("skipped", "Left out.", error)
    assert [str(each) for each in heard] == ["Left out. Bad. Give sample_rate=."]
    assert fields(heard[0]) == ("skipped", "a", 2, "sample_rate")


def test_an_analysis_from_files_advises_the_name_that_it_takes(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,5\n1,6\n")
    for call, name in ((px.open, "rate"), (px.batch.heart_rate, "sample_rate")):
        with pytest.raises(px.FormatError, match=f"per second as {name}="):
            call(tmp_path / "a.csv")


def test_every_warning_has_a_known_kind():
    kinds = {c.args[0].value for c in calls("warn") if hasattr(c.args[0], "value")}
    assert {"dropped", "skipped"} <= kinds <= {*get_args(errors.Kind)}


def test_every_option_in_a_message_exists():
    modules = [px, *filter(inspect.ismodule, (getattr(px, n) for n in px.__all__))]
    members = (getattr(module, name) for module in modules for name in module.__all__)
    known = {
        name
        for function in filter(inspect.isfunction, members)
        for name in inspect.signature(function).parameters
    }
    named = {c.args[0].value for c in calls("Option") if hasattr(c.args[0], "value")}
    keywords = (word for call in calls("ArgumentError") for word in call.keywords)
    named |= {
        word.value.value
        for word in keywords
        if word.arg == "option" and isinstance(word.value, ast.Constant)
    }
    assert "tz" in named
    # Of xarray, of a command, and among the **options of a study.
    assert named - known == {"group", "temperature_units", "recording_tz"}


def test_no_error_or_warning_of_the_library_writes_a_flag():
    raised = [
        node
        for path, tree in SOURCES.items()
        if path.parent.name != "cli"
        for node in ast.walk(tree)
        if isinstance(node, ast.Raise)
    ]
    texts = [
        node.value
        for problem in (*raised, *calls("warn"), *calls("Advice"), *calls("Sentence"))
        for node in ast.walk(problem)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert len(texts) > 500
    assert not [text for text in texts if re.search(r"(?<![\w-])--[a-z]", text)]
