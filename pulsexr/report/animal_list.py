"""The part of a report that lists its animals, and shows the view of each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import xarray as xr

from pulsexr.model.progress import counted
from pulsexr.pulse.mapping import MOST_COLUMNS
from pulsexr.pulse.shading import RhythmMap
from pulsexr.report.views import animal_views

# All animals share these, so that a report of hundreds can still be sent by mail.
MOST_WINDOWS = 120_000  # of about 22 bytes each
MOST_MAP_COLUMNS = 100_000  # of about 25 bytes each
# But a view with fewer would show too little.
_LEAST_WINDOWS, _LEAST_MAP_COLUMNS = 300, 100


class Cell(NamedTuple):
    """A cell of the table. With a `number`, which may be NaN, it is sorted by that."""

    text: str
    number: float | None = None


def animal_list(
    rates: xr.Dataset,
    unit: str,
    maps: Sequence[RhythmMap | None],
    header: Sequence[str],
    rows: Sequence[Sequence[Cell]],
) -> dict[str, Any]:
    """Gather what animals.html shows. There is a row and a map for each channel."""
    count = max(len(rows), 1)
    windows = max(MOST_WINDOWS // count, _LEAST_WINDOWS)
    columns = min(max(MOST_MAP_COLUMNS // count, _LEAST_MAP_COLUMNS), MOST_COLUMNS)
    each = animal_views(rates, unit, maps, windows, columns) if rows else []
    views = [*counted(each, "animals are in the report", len(rows))]
    return {
        "header": header,
        "rows": rows,
        "views": views,
        "thinned": any(view["block"] > 1 for view in views),
        "examples": [[] for _ in rows],
    }
