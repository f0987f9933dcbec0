"""What the title rows of a table state: its sampling rate, names and units."""

import json
import re
from contextlib import suppress

_NUMBER = r"""["']?\s*(?::=|[:=,;|\s])\s*["']?(\d[\d.,]*(?<![.,])(?:e[-+]?\d+)?)["']?[\s,;]*"""
_UNIT_FIRST = r"(?:[\s_]*[(\[]?(?P<before>k?hz|m?s)[)\]]?)?"
_END = r"""(?=["']?\s*(?:[,;}\t]|$))"""
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[\s_-]?(?:rate|freq(?:uency)?)|fs|srate|^\W*rate)"
    rf"{_UNIT_FIRST}{_NUMBER}(?:(k?hz|hertz|sps|samples/s(?:ec)?)\b|{_END})",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"^\W*(?:sampl(?:e|ing)[\s_-]?)?interval{_UNIT_FIRST}{_NUMBER}(m?s)(?:ec)?\b",
    re.IGNORECASE,
)
_SETTING = re.compile(
    r"""["'\s]*(?:(?:lead|unit)["']?[,;\t][^,;\t]+[,;\t]*$|#\s*endofheader|\w+[:=]\s)"""
    r"""|["']?#(?:[^,;\t]*:=|[\dA-Z#]{1,2}["']?[\t,;]["']?[^\t,;]+:|#["']?[\t,;])""",
    re.IGNORECASE,
)


def is_setting(line: str) -> bool:
    """Tell a line such as 'Fs: 500' from a header."""
    return (
        len(line) < 200 and any(p.search(line) for p in (_RATE, _INTERVAL))
    ) or bool(_SETTING.match(line) and not re.match(r"(?i)\W*time", line))


def stated_rate(title: list[str], decimal: str | None) -> float | None:
    """Give the samples a second that a title states. `decimal` is the mark of the rows."""
    for line in title:
        for pattern in (_RATE, _INTERVAL):
            if not (match := pattern.search(line[:10_000])):
                continue
            text, unit = match[2], (match[3] or match["before"] or "").lower()
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and text[-4] != (
                decimal or "."
            ):
                text = text[:-4] + text[-3:]  # the mark groups thousands
            with suppress(ValueError, ZeroDivisionError):
                value = float(text.replace(",", "."))
                value *= {"khz": 1e3, "ms": 1e-3}.get(unit, 1)
                rate = 1 / value if unit in ("s", "ms") else value
                return rate if 0 < rate <= 1e7 else None
    return None


def stated_columns(title: list[str], count: int) -> tuple[list[str], list[str]]:
    """Give the names and units that a title states for so many columns, or none."""
    text = "\n".join(title).replace('"', "")
    # The first form is that of an Apple Watch, and the second that of PhysioZoo.
    names = re.findall(r"(?m)^(?:Lead[,;\t]|\s+(?:- )?name:)\s*(.*?)[\s,;]*$", text)
    units = re.findall(r"(?m)^(?:Unit[,;\t]|\s+(?:- )?unit:)\s*(.*?)[\s,;]*$", text)
    for line in title:
        if line.startswith("# {"):
            names = _opensignals_columns(line[2:])
        if labels := re.match(r"#\s*Labels:=\s*(.*)", line):
            names = re.split(r"\s*[\t,;]\s*", labels[1].rstrip("\t,; "))
    # Star-Oddi's older and newer headers name only what follows the row's number and time.
    series = re.findall(
        r"(?m)^#(?:\d+[\t,;]Channel \d+:|#[\t,;]Series[\t,;]\d+)[\t,;]([^\t,;\n]+)",
        text,
    )
    if series and count - len(series) in (2, 3):
        names = [""] * (count - len(series)) + series
    return names if len(names) == count else [], units if len(units) == count else []


def _opensignals_columns(text: str) -> list[str]:
    """Name the columns of each device. One that has a sensor takes the sensor's name."""
    names = []
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        for device in json.loads(text.rstrip("\t,; ")).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            sensors = {k: v for k, v in sensors.items() if v != "RAW"}
            names += [str(sensors.get(name, name)) for name in device["column"]]
    return names
