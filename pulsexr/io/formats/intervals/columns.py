"""Which columns hold the intervals, in what unit, and whose each row is."""

import re

import numpy as np
import pandas as pd

from pulsexr.io.formats.table.channels import rows_by_label
from pulsexr.io.text.columns import is_spread, is_summary, name_words
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.io.text.time_columns import time_columns
from pulsexr.model.errors import Advice, Option, listing, warn
from pulsexr.model.species import HEART_INTERVALS

SECONDS = {"s": 1.0, "ms": 1e-3}

_INTERVALS = re.compile(
    r"\b(?:rri?s?|r r|nni?s?|ibis?|ppis?|pp intervals?|(?:inter ?beat|beat) intervals?)\b"
    r"|^intervals?$"
)
_ABOUT_THEM = frozenset(
    "flag label valid status type mean avg min max count index".split()
)
_SUBJECT = re.compile(
    r"(?:subject|subj|participant|patient|person|animal|individual|specimen|channel|record)"
    r"(?: (?:id|name|no|number|code))?|id|name|pid"
)
_MIN_RUN = 10  # rows with one label, for that to be a subject or a session


def interval_columns(sheet: Sheet) -> list[Column]:
    """Give the columns that are headed as intervals, and not as something about them."""
    return [
        column
        for column in sheet.columns
        if column.kind == "number"
        and _INTERVALS.search(" ".join(column.words))
        and not (is_spread(column.label) or _ABOUT_THEM & {*column.words})
        and not re.search(r"(?i)/|bpm|rpm|breath|hz", column.unit)
    ]


def stamp_columns(sheet: Sheet, found: list[Column], name: str | None) -> list[Column]:
    """Give the columns of the time stamps. 'RR time' and 'ms' may head the intervals."""
    clock = [] if name == "" else time_columns(sheet, name)
    return [] if {*clock} & {*found} else clock


def usual_value(values: np.ndarray) -> float:
    """Give the median of the cells that hold an interval; NaN if none does."""
    return float(np.median(values[values > 0])) if (values > 0).any() else np.nan


def unit_of(median: float, column: Column) -> tuple[str, bool]:
    """Give the unit of the intervals, and whether the header states it."""
    name = re.sub(r"(?i)s\d", "", column.label)  # S1 is a subject, and no unit
    for word in (column.unit.lower(), *name_words(name)):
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
    for other in (c for c in others if c != column and name != ""):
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
    found = rows_by_label(sheet, column, rows, None)
    if totals := [
        label for label, own in found.items() if own.size == 1 and is_summary(label)
    ]:
        warn(
            "dropped",
            f"{sheet.file}: the row {listing(totals)} is no subject, and is left out.",
            file=sheet.file,
        )
    return {label: own for label, own in found.items() if label not in totals}


def _comes_in_runs(cells: np.ndarray, subjects: np.ndarray | None) -> bool:
    """Tell labels that change within a subject, but seldom, unlike the types of beats."""
    codes = np.zeros(cells.size) if subjects is None else pd.factorize(subjects)[0]
    order = np.argsort(codes, kind="stable")
    changes = (cells[order][1:] != cells[order][:-1]) & (np.diff(codes[order]) == 0)
    runs = np.diff(np.flatnonzero(np.r_[True, changes, True]))
    return bool(changes.any() and runs.min() >= _MIN_RUN)
