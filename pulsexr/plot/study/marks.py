"""Give each group the same colour and marker in every figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pulsexr.model.errors import ArgumentError
from pulsexr.plot import style

MAX_GROUPS = 60

_MARKERS = "osDv<>p"


def check_count(groups: int) -> None:
    """Refuse more groups than a figure can show."""
    if groups > MAX_GROUPS:
        raise ArgumentError(
            f"That would be {groups} groups and the limit is {MAX_GROUPS}. "
            "Group by a column with fewer values."
        )


def looks(series: Sequence[object], own_markers: bool = False) -> list[dict[str, Any]]:
    """Give each group's colour and marker, from its value in the first column of `by`.

    The groups must stand in the sheet's order, with the control first. With `own_markers`,
    the markers tell apart the groups of one colour.
    """
    names, count = list(dict.fromkeys(series)), len(style.GROUP_COLOURS)
    found = []
    for i, place in enumerate(map(names.index, series)):
        shape = series[:i].count(series[i]) if own_markers else place + place // count
        colour, marker = (
            style.GROUP_COLOURS[place % count],
            _MARKERS[shape % len(_MARKERS)],
        )
        found.append({"color": colour, "marker": marker})
    return found


def spread(count: int, width: float) -> np.ndarray:
    """Give offsets that keep so many points apart. They are the same each time."""
    golden = (np.sqrt(5) - 1) / 2
    return ((0.5 + golden * np.arange(count)) % 1 - 0.5) * width
