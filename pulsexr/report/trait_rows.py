"""A comparison of traits in words, for the report and for the terminal."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.plot.study.traits import trait_label

_ESTIMATES = {
    "Mean (95 %)": ["mean", "lower", "upper"],
    "Difference (95 %)": ["difference", "difference_lower", "difference_upper"],
}


def trait_rows(
    table: pd.DataFrame, traits: Iterable[str]
) -> tuple[list[str], list[list[str]]]:
    """Give a header, and a row for each group and each of those traits that has a figure.

    `table` is the result of `compare`, as it is saved.
    """
    estimates = {text: names for text, names in _ESTIMATES.items() if names[0] in table}
    rows = []
    for trait in traits:
        own = table[table["trait"] == trait]
        if not (own["n_animals"] > own["n_censored"]).any():
            continue
        largest = own[["mean", "median"]].abs().fillna(0).max(axis=None)
        label, scale = trait_label(trait, "", largest)
        digits = 1 if largest / scale >= 10 else 2 if largest / scale >= 1 else 3
        for _, row in own.iterrows():
            cells = [
                _estimate(row[names], scale, digits) for names in estimates.values()
            ]
            note = _note(row, _estimate(row[["median"]], scale, digits))
            rows.append([label, str(row["group"]), f"{row['n']:.0f}", *cells, note])
    return ["Trait", "Group", "n", *estimates, "Note"], rows


def _estimate(values: pd.Series, scale: int, digits: int) -> str:
    """Write a value, and its interval if it has one."""
    known = [
        f"{v / scale:.{digits}f}" for v in values.to_numpy(float) if np.isfinite(v)
    ]
    return "{} ({} to {})".format(*known) if len(known) == 3 else next(iter(known), "-")


def _note(row: Any, median: str) -> str:
    notes = []
    if row["n_censored"]:
        notes.append(f"{row['n_censored']:.0f} of {row['n_animals']:.0f} censored")
        notes.append("median not reached" if median == "-" else f"median {median}")
    if row["n_left_out"]:
        notes.append(f"{row['n_left_out']:.0f} left out")
    return "; ".join(notes)
