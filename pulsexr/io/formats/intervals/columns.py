"""Which columns hold the intervals, in what unit, and whose each row is."""

import re

import numpy as np
import pandas as pd

from pulsexr.io.formats.table.channels import rows_by_label
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.model.errors import Advice, Option, warn
from pulsexr.model.species import HEART_INTERVALS

SECONDS = {"s": 1.0, "ms": 1e-3}

_INTERVALS = re.compile(
    r"(?:rri?s?|r r|nni?s?|ibis?|ppis?|pp intervals?|(?:inter ?beat|beat) intervals?)\b"
    r"|intervals?$"
)
_SUBJECT = re.compile(
    r"(?:subject|subj|participant|patient|person|animal|individual|specimen|channel|record)"
    r"(?: (?:id|name|no|number|code))?|id|name|pid"
)
# What a list may have beside its intervals, and still be no table of signals.
_BESIDE = re.compile(
    r"(?:beat|row)(?: (?:no|number|index))?|index|no|n|hr|bpm|heart rate|"
)
_MIN_RUN = 10  # rows with one label, on average, for that to be a subject or a session


def interval_columns(sheet: Sheet) -> list[Column]:
    """Give the columns that are headed as intervals."""
    numeric = (column for column in sheet.columns if column.kind == "number")
    return [column for column in numeric if _INTERVALS.match(" ".join(column.words))]


def belongs_to_list(column: Column) -> bool:
    """Tell a column that names the subject, counts the beats or repeats their rate."""
    name = " ".join(column.words)
    return column.kind != "number" or any(
        form.fullmatch(name) for form in (_SUBJECT, _BESIDE)
    )


def unit_of(median: float, column: Column) -> tuple[str, bool]:
    """Give the unit of the intervals, and whether the header states it."""
    for word in (column.unit.lower(), *column.words):
        if word in SECONDS:
            return word, True
    return ("s" if median < HEART_INTERVALS[1] else "ms"), False


def rows_by_subject(
    sheet: Sheet, used: list[Column], name: str | None
) -> dict[str, np.ndarray]:
    """Part the rows by their subject. With only one, its name is empty."""
    rows = np.arange(sheet.lines.size)
    others = [c for c in sheet.columns if c not in used and c.kind != "empty"]
    if name is None:
        named = (c for c in others if _SUBJECT.fullmatch(" ".join(c.words)))
        # A column 'id' may as well count the beats.
        column = next(
            (c for c in named if 1 < pd.unique(sheet.text(c)).size <= rows.size / 2),
            None,
        )
    else:
        column = sheet.named(name) if name else None
    subjects = sheet.text(column) if column else None
    for other in (
        c for c in others if c.kind == "text" and c != column and name is None
    ):
        if _comes_in_runs(sheet.text(other), subjects):
            warn(
                "assumed",
                f"{sheet.file}: {other} changes, but the rows are taken to go on as one "
                "recording.",
                Advice("If it names the subject, give {}.", Option("channel_column")),
                file=sheet.file,
            )
    if column is None:
        return {"": rows}
    if not (filled := sheet.filled(column)).all():
        raise sheet.error(
            f"{column} names no subject here. Fill in that cell.", int(filled.argmin())
        )
    return rows_by_label(sheet, column, rows, None)


def _comes_in_runs(cells: np.ndarray, subjects: np.ndarray | None) -> bool:
    """Tell labels that change within a subject, but seldom, unlike the types of beats."""
    changes = cells[1:] != cells[:-1]
    if subjects is not None:
        changes &= subjects[1:] == subjects[:-1]
    runs = np.diff(np.flatnonzero(np.r_[True, changes, True]))
    return bool(changes.any() and runs.min() >= _MIN_RUN)
