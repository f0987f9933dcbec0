"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

# Star-Oddi's programs write the last of these.
MISSING = frozenset({"", *"na n/a #n/a nan null none - -- ? ____".split()})

_PLAIN = str.maketrans(
    {"\u2212": "-", **dict.fromkeys(" '\u2019\u00a0\u202f\u2009", " ")}
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789.,+-"}  # full-width
)


def _pattern(decimal: str) -> re.Pattern[str]:
    group = "," if decimal == "." else "."
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+(?:[{decimal}]\d*)?"
    # With an exponent nothing is grouped, so the mark in 1.797E+03 is a decimal one.
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{grouped}|{plain})", re.ASCII)


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, with either decimal mark."""
    text = cell.translate(_PLAIN)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def decimal_marks(cells: Sequence[str] | np.ndarray) -> str:
    """List the decimal marks that read the most cells: '.', ',' or, in doubt, both."""
    marked = {
        cell.translate(_PLAIN) for cell in set(cells) if "," in cell or "." in cell
    }
    counts = {
        mark: sum(bool(pattern.fullmatch(cell)) for cell in marked)
        for mark, pattern in _PATTERNS.items()
    }
    if not any(counts.values()):
        return "."
    return "".join(mark for mark in counts if counts[mark] == max(counts.values()))


def parse_numbers(cells: Sequence[str] | np.ndarray, decimal: str = ".") -> np.ndarray:
    """Read cells with that decimal mark and any thousands mark; NaN where unreadable."""
    known = {cell: _number(cell, decimal) for cell in set(cells)}
    values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
    values[np.isinf(values)] = np.nan
    return values


def _number(cell: str, decimal: str) -> float:
    if decimal == "." and cell.isascii() and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = cell.translate(_PLAIN)
    if not _PATTERNS[decimal].fullmatch(text):
        return np.nan
    group = "," if decimal == "." else "."
    return float(text.replace(group, "").replace(" ", "").replace(",", "."))
