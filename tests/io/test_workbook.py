import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from pulsexr.io.saved import workbook
from pulsexr.io.saved.workbook import write_workbook

TEXTS = ["=1+1", " a & <b> ", "two\r\nlines\x01", "_x0041_", "µ\U0001f40c", "007"]


def test_every_kind_of_value_reads_back(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_CELLS_AT_ONCE", 30)
    dates = pd.to_datetime(
        ["2024-06-01 10:00:01.5", None, "1850-01-01"] * 2, format="ISO8601"
    )
    table = pd.DataFrame(
        {
            "text": TEXTS,
            "float": [0.1, np.nan, np.inf, -1e-300, 1 / 3, 2e20],
            "whole": pd.array([1, None, -3, 4, 5, 6], "Int64"),
            "flag": [True, False] * 3,
            "date": dates.tz_localize("+02:00"),
            "span": pd.to_timedelta([1.5, None, 60, 0, 0, 0], "s"),
            "mixed": [
                1,
                True,
                "1",
                None,
                np.float32(0.5),
                datetime.datetime(2020, 1, 2),
            ],
        }
    )
    write_workbook({"data": table}, path := tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(path)["data"]
    found = {name: cells for name, *cells in sheet.iter_cols(values_only=True)}
    assert [*map(unescape, found["text"])] == TEXTS
    assert sheet["A2"].data_type == "s"
    assert found["float"] == [0.1, None, "inf", -1e-300, 1 / 3, 2e20]
    assert found["whole"] == [1, None, -3, 4, 5, 6]
    assert repr(found["flag"]) == repr([True, False] * 3)
    first = datetime.datetime(2024, 6, 1, 8, 0, 1, 500_000)
    assert found["date"][:3] == [first, None, "1849-12-31 22:00:00"]
    assert found["span"][:3] == [1.5, None, 60]
    assert repr(found["mixed"]) == repr(
        [1, True, "1", None, 0.5, datetime.datetime(2020, 1, 2)]
    )
    assert sheet.freeze_panes == "A2"


def test_wide_and_empty_tables_and_awkward_sheet_names(tmp_path):
    wide = pd.DataFrame([range(800)]).add_prefix("c")
    tables = {"a/b & c": wide, "x" * 40: wide[:0], "X" * 41: wide}
    write_workbook(tables, path := tmp_path / "a.xlsx")
    found = pd.read_excel(path, sheet_name=None)
    assert [*found] == ["a_b & c", "x" * 31, "X" * 26 + " 3"]
    pd.testing.assert_frame_equal(found["a_b & c"], wide)
    assert found["x" * 31].shape == (0, 800)
    with pytest.raises(ValueError, match="20,000 columns"):
        write_workbook({"a": pd.DataFrame([range(20_000)])}, path)
