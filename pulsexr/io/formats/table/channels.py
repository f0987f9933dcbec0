"""Decide which columns are channels, and which rows belong to which animal."""

import re

import numpy as np
import pandas as pd

from pulsexr.io.text.columns import same_labels
from pulsexr.io.text.sheet import Column, Sheet
from pulsexr.model.dates import UNREADABLE
from pulsexr.model.errors import Advice, Option, listing, warn

MAX_LABELS = 1000  # animals or sensors in one long table

_NAMES_ANIMAL = re.compile(
    r"(?:channel|sensor|probe|logger|device|animal|subject|individual|specimen|tank)"
    r"(?: (?:id|name|no|number))?|id|label"
)


def value_columns(sheet: Sheet, used: list[Column]) -> list[Column]:
    """Give the columns besides those used and a row count; refuse if none holds numbers."""
    others = [column for column in sheet.columns if column not in used]
    # A first column with no name, or '#', counts the rows.
    labelled = any(column.label for column in sheet.columns)
    others = [c for c in others if c.place or not labelled or c.label not in ("", "#")]
    if not any(column.kind == "number" for column in others):
        raise sheet.error(
            "no column besides the time holds numbers. Check its separator, and that "
            "cells hold no units."
        )
    return others


def label_column(
    sheet: Sheet, used: list[Column], ticks: np.ndarray | None, name: str | None
) -> Column | None:
    """Find the column that says whose reading each row is, in a long table."""
    if name is not None:
        return sheet.named(name) if name else None
    named = [c for c in sheet.columns if _NAMES_ANIMAL.fullmatch(" ".join(c.words))]
    named = [
        c for c in named if not re.search(r"\d", c.label)
    ]  # 'Sensor 1' is a signal
    for column in dict.fromkeys(
        [*named, *(c for c in sheet.columns if c.kind == "text")]
    ):
        if column in used or column.kind == "empty":
            continue
        cells = sheet.text(column) if column.kind == "text" else sheet.numbers(column)
        codes, labels = pd.factorize(cells, use_na_sentinel=False)
        if not 2 <= labels.size <= min(MAX_LABELS, codes.size / 2):
            continue
        if sheet.filled(column).mean() < 0.9:
            continue
        if column.kind == "text" and column in named and column.words != ["label"]:
            return column
        if ticks is not None and _times_repeat_between(codes, ticks):
            return column
        if column.kind == "text" and _take_turns(sheet, used, codes, column in named):
            return column
    return None


def rows_by_label(
    sheet: Sheet, column: Column, rows: np.ndarray, ticks: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Part the rows by their label, in the order in which the labels first appear."""
    labels = sheet.text(column, verbatim=True)[rows]
    if (count := pd.unique(labels).size) > MAX_LABELS:
        raise sheet.file.error(
            f"{column} has {count:,} labels, and the limit is {MAX_LABELS:,}."
        )
    keys = (
        pd.Series(rows).groupby(labels).cumcount().to_numpy()
        if ticks is None
        else ticks[rows]
    )
    groups = pd.Series(rows).groupby(same_labels(sheet.file, labels, keys), sort=False)
    found = {str(label) or "unnamed": part.to_numpy() for label, part in groups}
    warn(
        "assumed",
        f"{sheet.file}: {column} is taken to name the channel of each row: "
        f"{listing(found)}.",
        Advice("If it does not, give {}.", Option("channel_column", "")),
        file=sheet.file,
    )
    return found


def _times_repeat_between(codes: np.ndarray, ticks: np.ndarray) -> bool:
    """Tell whether time stands still or goes back overall, but not within each label."""
    known = ticks != UNREADABLE
    codes, ticks = codes[known], ticks[known]
    order = np.argsort(codes, kind="stable")
    same = np.diff(codes[order]) == 0
    overall = (np.diff(ticks) <= 0).sum()
    within = (np.diff(ticks[order])[same] <= 0).sum()
    seams = (np.diff(ticks) <= 0) & (np.diff(codes) != 0)
    return bool(seams.sum() >= codes.max(initial=1) and within <= overall / 2)


def _take_turns(
    sheet: Sheet, used: list[Column], codes: np.ndarray, named: bool
) -> bool:
    """Tell whether sensors report by turns: each one's readings are then far smoother."""
    if (np.diff(codes) != 0).mean() < 0.25:
        return False
    order = np.argsort(codes, kind="stable")
    same = np.diff(codes[order]) == 0
    numeric = (
        sheet.numbers(c) for c in sheet.columns if c.kind == "number" and c not in used
    )
    return named or any(
        np.nansum(abs(np.diff(x[order])[same])) < np.nansum(abs(np.diff(x))) / 3
        for x in numeric
    )
