"""The table of corrections: ``channel,start,end,action,value,note``."""

import os
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pulsexr.io.storage.urls import Location
from pulsexr.io.study.timed_rows import Moment, each_row, read_timed_rows, stretch

COLUMNS = ("channel", "start", "end", "action", "value", "note")
ACTIONS = ("exclude", "accept", "halve", "double", "set", "silent", "measured")
MAX_BPM = 2000  # faster than any heart


class Edit(NamedTuple):
    """One row of the table. An open start or end is None."""

    table: str  # its name
    line: int
    channel: str
    start: Moment | None
    end: Moment | None
    action: str
    bpm: float


def read_corrections(edits: Location | pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """Give the table's name, and its cells as text under the usual column names."""
    return read_timed_rows(edits, "The corrections", COLUMNS, COLUMNS[:4])


def blind_check_of(edits: Location) -> str:
    """Give the place of the blind check that goes with a table of corrections."""
    return f"{os.path.splitext(edits)[0]}-blind-check.csv"


def parse_corrections(name: str, table: pd.DataFrame) -> list[Edit]:
    """Check every row. The first that is wrong is refused, with its line."""
    return each_row(name, table, partial(_edit, name))


def as_bpm(cell: str) -> float:
    """Read a rate in beats a minute. Give NaN for what cannot be one."""
    bpm = float(pd.to_numeric(cell.replace(",", "."), errors="coerce"))
    return bpm if 0 < bpm <= MAX_BPM else np.nan


def _edit(table: str, line: int, row: dict[str, str], written: int | None) -> Edit:
    action, bpm = row["action"].lower(), np.nan
    if action not in ACTIONS:
        raise ValueError(
            f"the action '{action[:40]}' is not one of {', '.join(ACTIONS)}."
        )
    if not row["channel"]:
        raise ValueError("it names no channel; * stands for every channel.")
    if action == "set" and np.isnan(bpm := as_bpm(row["value"])):
        raise ValueError(
            f"set needs a value in beats a minute, not '{row['value'][:40]}'."
        )
    return Edit(table, line, row["channel"], *stretch(row, written), action, bpm)
