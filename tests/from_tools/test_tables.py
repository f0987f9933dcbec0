"""What the tables in docs/from/ tell a reader to type works, on simulated files."""

import ast
import inspect
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from tests import test_docs
from tests.from_tools.pages import rows, run_example

files = test_docs.files
# What each page's tables use, beside the names that its example makes.
GIVEN = {
    "heartbeatr": """
paths = folder = "experiment"
path = next(Path(folder).iterdir())
x, name = rec["signal"][:, :600], rec["channel"].values[0]
rates = px.rates.normalize(rates, only_kept=False)
""",
    "boxfilter": "",
    "heart-functions": "ECG, fs = rec['signal'].values[0], 500",
    "egm": "path, n, array, x = '100', 10, rec['signal'].values, x[:, :3600]",
    "wearables": """
path, values = "exports/S01.zip", np.arange(9.0)
start, end = "2024-06-01 12:01+02:00", "2024-06-01 12:08+02:00"
pieces = px.wrist.cut(tree, "5min")
piece = pieces[0]
""",
}


def advice(page):
    return [code for _, right in rows(page) for code in right]


def is_complete(code):
    """Tell a call or a selection from a bare name, a keyword or a shell command."""
    try:
        tree = ast.parse(code, mode="eval")
    except SyntaxError:
        return False
    return isinstance(tree.body, ast.Call | ast.Subscript | ast.BinOp)


@pytest.mark.filterwarnings("ignore:empty:pulsexr.DataWarning")  # a sensor's name
@pytest.mark.parametrize("page", GIVEN)
def test_every_call_in_the_tables_runs(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    names = run_example(page) | {"np": np, "pd": pd, "xr": xr, "Path": type(files)}
    exec(GIVEN[page], names)
    calls = [code for code in advice(page) if is_complete(code)]
    assert len(calls) >= 8
    for code in calls:
        eval(code, names)


@pytest.mark.parametrize("page", GIVEN)
def test_every_option_in_the_tables_belongs_to_a_function_there(page):
    used = re.findall(r"\bpx\.(?:(\w+)\.)?(\w+)", " ".join(advice(page)))
    members = [getattr(getattr(px, module, px), name) for module, name in used]
    known = {
        option
        for function in filter(inspect.isfunction, members)
        for option in inspect.signature(function).parameters
    }
    options = {m[1] for code in advice(page) if (m := re.match(r"(\w+)=", code))}
    assert options
    assert not options - known
