"""Where a channel of an ECG or electrogram comes from, told by its label."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.recordings import text_coordinate

SURFACE, PRESSURE, OTHER = "surface ECG", "pressure", "other"
TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

# Matched at the start of a label in lower case, up to the end of a word.
SOURCES = {
    SURFACE: r"(?:lead[\s_]*)?(?:(?:ml|d)?i{1,3}$|av[rlf]|v\d?r?$|v[xyz]$|mcl|c[mc]\d)|.*e[ck]g",
    "right atrium": r"h?ra|halo",
    "His": r"his[dmp]?|hb[edmp]?",
    "coronary sinus": r"[dmp]?cs[dmp]?",
    "right ventricle": r"rv(?:a|ot)?[dp]?",
    "left ventricle": r"lv",
    "ablation": r"abl[a-z]*|map[dp]?",
    PRESSURE: r"a?bp|art|ao|[rlp]ap|cvp|icp|pcwp?|p\d|.*press[a-z]*",
}
MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "v": 1e3}

_FACTS = {
    "high_pass": ("corner of the recorder's high-pass filter", "Hz"),
    "low_pass": ("corner of the recorder's low-pass filter", "Hz"),
    "gain": ("counts in one unit of the signal", "1"),
    "baseline": ("count at which the signal is zero", "1"),
}


def source_of(label: object, unit: str = "") -> str:
    """Name the source of a channel."""
    if unit.lower() == "mmhg":
        return PRESSURE
    text = str(label).strip().lower()[:80]
    found = (
        name
        for name, words in SOURCES.items()
        if re.match(f"(?:{words})(?![a-z])", text)
    )
    return next(found, OTHER)


def sources(signal: xr.DataArray) -> list[str]:
    """Give each channel's source: as its coordinate has it, or else by its label."""
    if "source" in signal.coords:
        return [
            str(source)
            for source in np.broadcast_to(signal["source"], signal.sizes["channel"])
        ]
    return [source_of(name) for name in signal["channel"].values]


def lead_coordinates(
    names: Sequence[str], units: Sequence[str], **facts: Any
) -> dict[str, xr.Variable]:
    """Label each channel's source, and whichever of its colour and numbers are known."""
    given = facts.pop("source", None) or [*map(source_of, names, units)]
    coords = {"source": text_coordinate(given, "where the signal was picked up")}
    if any(colours := facts.pop("color", None) or []):
        coords["color"] = text_coordinate(colours, "colour on the recorder's screen")
    for name, values in facts.items():
        values = np.broadcast_to(np.array(values, float), len(names)).copy()
        if name == "gain" or not np.isnan(values).all():
            attrs = dict(zip(("long_name", "units"), _FACTS[name], strict=True))
            coords[name] = xr.Variable("channel", values, attrs)
    return coords
