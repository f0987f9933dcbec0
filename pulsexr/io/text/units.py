"""Units as the headers of tables state them."""

import re
from typing import Any
from unicodedata import normalize

import numpy as np

from pulsexr.model.errors import Advice, Option, listing, warn

# The zero and the size of a degree.
TEMPERATURE_UNITS = {"C": (0.0, 1.0), "F": (32.0, 1.8), "K": (273.15, 1.0)}

_PLAUSIBLE = (-60, 70)  # °C
_IN_BRACKETS = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
# The degree sign comes out as any odd letters where the code page is not Western.
_DEGREES = re.compile(
    r"(?:[°º˚*]|(?<![a-z])[^\0-\x7f]+|\bdeg(?:rees?)?[\s_.]*|(?<=_)deg_?)\s*([cfk])\b|[(\[]\s*([cfk])\s*[)\]]"
    r"|temp(?:\w*?[\s_,.]+|erature|)([cf])$|\b(celsius|fahrenheit|kelvin)\b",
    re.IGNORECASE,
)
# These give the unit of a column that is known to hold temperatures.
_LOOSE_DEGREES = re.compile(r"°([cfk])|_(celsius|fahrenheit|kelvin)", re.IGNORECASE)


def split_unit(label: str) -> tuple[str, str]:
    """Part 'Time (ms)' into its name and its unit."""
    match = _IN_BRACKETS.fullmatch(label) if len(label) < 500 else None
    return (match[1], match[2] or match[3] or "") if match else (label, "")


def temperature_unit(label: str, *, strict: bool = False) -> str | None:
    """Find the C, F or K in a header such as 'temp (F)', 'temp_F' or 'T, °C'.

    With `strict`, it counts only as a word of its own, and not as in 'tank_celsius'.
    """
    text = normalize("NFKC", label)
    match = _DEGREES.search(text) or (None if strict else _LOOSE_DEGREES.search(text))
    return match[match.lastindex or 0][0].upper() if match else None


def without_temperature_unit(label: str) -> str:
    """Take that unit out of a header."""
    return _DEGREES.sub(lambda m: m[0][: -1 if m[3] else 0], normalize("NFKC", label))


def in_celsius(
    values: np.ndarray,
    stated: Any,
    given: str | None,
    *,
    file: object,
    column: object,
    lines: np.ndarray | None = None,
) -> np.ndarray:
    """Convert a column of temperatures, and warn of those that are unlikely.

    `stated` is the file's own unit, one for each value, or None. `given` is the user's.
    """
    units = np.asarray((given or "C") if stated is None else stated)
    for unit, (zero, scale) in TEMPERATURE_UNITS.items():
        values = np.where(units == unit, (values - zero) / scale, values)
    if (odd := (values < _PLAUSIBLE[0]) | (values > _PLAUSIBLE[1])).any():
        where = "" if lines is None else f", line {listing(lines[odd])}"
        advice = Advice("If the unit is another, give {}.", Option("units"))
        warn(
            "doubtful",
            f"{file}{where}, {column}: {values[odd][0]:g} °C is kept, but unlikely.",
            *[advice] * (stated is None),
            file=file,
        )
    return values
