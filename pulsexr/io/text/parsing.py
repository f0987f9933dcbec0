"""The calls to pandas' parser: one for any table, and a quicker one for a regular table."""

import io
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from pulsexr.io.text.layout import TableLayout, kind_of
from pulsexr.io.text.lines import BLANKS
from pulsexr.io.text.numbers import MISSING, is_number

NA_VALUES = {f(word) for word in MISSING for f in (str, str.upper, str.title)} | {"NaN"}
OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)

_PART_BYTES = 1 << 21  # parsed at once; a part then fits the processor's cache
_MAX_THREADS = 8  # more would wait for memory
_SPARE_LETTERS = 10  # by which a date may be longer than the first ones: ".123456789"


def count_lines(body: bytes) -> int:
    """Count the line ends, several times as quickly as `bytes.count` does."""
    codes = np.frombuffer(body, np.uint8)
    parts = (codes[at : at + _PART_BYTES] for at in range(0, len(body), _PART_BYTES))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def parse_cells(
    body: bytes, layout: TableLayout, width: int, **options: Any
) -> pd.DataFrame:
    """Parse the rows below the header. Each line gives a row, even an empty one."""
    blanks = layout.separator == BLANKS
    return pd.read_csv(
        io.BytesIO(body),
        sep=r"\s+" if blanks else layout.separator,
        lineterminator=None if blanks else "\n",
        header=None,
        names=range(width),
        index_col=False,
        skip_blank_lines=False,
        skipinitialspace=b" " in body,  # it slows the parser down
        keep_default_na=False,
        **{"low_memory": False} | options,
    )


def parse_regular(
    body: bytes, layout: TableLayout, width: int, decimal: str
) -> pd.DataFrame | None:
    """Parse a table of numbers and at most one column of dates, or give None for any other.

    The dates stay bytes, because making a string of each takes most of the time.
    """
    some = [
        (i, x) for row in layout.sample for i, x in enumerate(row) if x not in NA_VALUES
    ]
    odd = {i for i, cell in some if not is_number(cell)}
    # An older pandas reads some numbers inexactly, and overlooks some extra cells.
    if OLD_PANDAS or not body or len(odd) > 1 or b'"' in body:
        return None
    marked = (i for i, cell in some if decimal in cell)
    types: dict[int, Any] = dict.fromkeys(marked, float)  # pandas need not try integers
    for place in odd:
        cells = [cell for i, cell in some if i == place]
        if kind_of(cells) not in ("date", "clock") or not body.isascii():
            return None
        types[place] = f"S{max(map(len, cells)) + _SPARE_LETTERS}"

    def parse(start: int, stop: int) -> pd.DataFrame:
        # pandas does not count the cells of a first row, so each part gets the table's own.
        first = body[: body.find(b"\n") + 1] if start else b""
        options = {"decimal": decimal, "na_values": NA_VALUES, "dtype": types}
        rows = parse_cells(
            first + memoryview(body)[start:stop], layout, width, **options
        )
        return rows[1:] if start else rows

    ends = (
        body.find(b"\n", at) + 1 for at in range(_PART_BYTES, len(body), _PART_BYTES)
    )
    cuts = sorted({0, *ends, len(body)})
    try:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as threads:
            each = threads.map if len(cuts) > 2 else map
            parts = list(each(parse, cuts, cuts[1:]))
    except (ValueError, OverflowError):
        return None
    regular = all(
        _whole_dates(part[i].to_numpy()) if i in odd else part[i].dtype.kind in "if"
        for part in parts
        for i in range(width)
    )
    return pd.concat(parts, ignore_index=True) if regular else None


def _whole_dates(cells: np.ndarray) -> bool:
    """Tell that no cell is empty, NA or cut off."""
    if cells.dtype.kind != "S":
        return False
    letters = np.ascontiguousarray(cells).view(np.uint8).reshape(-1, cells.itemsize)
    return bool((letters[:, 0] - ord("0") < 10).all() and not letters[:, -1].any())
