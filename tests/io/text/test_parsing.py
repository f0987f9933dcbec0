"""The quick parser gives what the general one gives, wherever a fault meets a part's edge."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pulsexr as px
from pulsexr.io.text import parsing, sheet
from pulsexr.model.errors import FormatError, hold_warnings

pytestmark = pytest.mark.skipif(
    parsing.OLD_PANDAS, reason="the quick parser needs pandas 3.1"
)

TIMES = {
    "elapsed": [f"{k / 10:.1f}" for k in range(160)],
    "dated": list(
        pd.date_range("2024-06-01 23:59:50", periods=160, freq="100ms").astype(str)
    ),
}
FAULTS = {
    "none": "{0},{1},{2}",
    "an extra cell": "{0},{1},{2},7",
    "a missing cell": "{0},{1}",
    "a word": "{0},error,{2}",
    "no time": ",{1},{2}",
    "NA for a time": "NA,{1},{2}",
    "a long time": "{0}00000000000000000x,{1},{2}",
    "blanks": " {0} , {1},{2} ",
    "an empty line": "\n{0},{1},{2}",
    "a fraction among whole numbers": "{0},{1},{2}.5",
}


def outcome(path):
    with hold_warnings() as held:
        try:
            return px.open(path), [str(problem) for problem in held]
        except FormatError as error:
            return xr.Dataset(), [str(error)]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("times", TIMES)
def test_both_parsers_agree(tmp_path, monkeypatch, times, fault):
    rows = [
        (time, f"{np.sin(k):.3f}", k * 7 % 11) for k, time in enumerate(TIMES[times])
    ]
    path = tmp_path / "table.csv"
    edge = sum(len(FAULTS["none"].format(*row)) + 1 for row in rows[:82])
    monkeypatch.setattr(parsing, "_PART_BYTES", edge - 1)
    # The last row of a part, the first of the next, and one more.
    for place in (81, 82, 83):
        forms = [FAULTS[fault if k == place else "none"] for k in range(len(rows))]
        lines = (form.format(*row) for form, row in zip(forms, rows, strict=True))
        path.write_text("\n".join(["time,a,b", *lines, ""]))
        quick, said = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(sheet, "parse_regular", lambda *_: None)
            general, expected = outcome(path)
        xr.testing.assert_equal(quick, general)
        assert said == expected


@pytest.mark.parametrize("times", TIMES)
def test_a_regular_table_needs_no_general_parser(tmp_path, monkeypatch, times):
    monkeypatch.setattr(parsing, "_PART_BYTES", 900)
    monkeypatch.delattr(sheet, "parse_cells")
    path = tmp_path / "table.csv"
    values = np.sin(np.arange(160)).round(3)
    pd.DataFrame({"time": TIMES[times], "a": values}).to_csv(path, index=False)
    recording = px.open(path, format="table")
    np.testing.assert_allclose(recording.signal[0], values, rtol=1e-6)
    assert (recording.time.diff("time") == np.timedelta64(100, "ms")).all()
