"""The data from which a browser draws an animal, or the signal of one window."""

import base64
import io
from collections.abc import Iterator, Sequence
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import xarray as xr
from PIL import Image

from pulsexr.io.zones import in_zone
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times, read_ticks
from pulsexr.model.series import trusted
from pulsexr.model.studies import NO_TIME, is_study, own_windows
from pulsexr.model.variables import EXCLUDED, rate_unit
from pulsexr.plot.traces import envelope
from pulsexr.pulse.inspection import Window
from pulsexr.pulse.shading import (
    NO_DATA,
    SHADES,
    RhythmMap,
    column_width,
    map_columns,
)
from pulsexr.rates import states

Data = dict[str, Any]

# In the order of STATES in web/animal.js.
BEATING, UNEVEN, SILENT, UNREADABLE, LEFT_OUT, MISSING = range(6)

_ALONE = 60 * NS  # the time that a single window takes on the axis
_USUAL_LIMITS = (
    3.0,
    500.0,
)  # beats a minute, for an animal with neither rates nor a map
_ROOM = 2.3  # times the rates, so that a band at twice or half of them is in view
_CLEAR = 0.8 * SHADES  # the shade from which a rhythm must be in view
_BLUES = [
    (255, 255, 255),
    (198, 219, 239),
    (107, 174, 214),
    (33, 113, 181),
    (8, 48, 107),
]
_NO_DATA_COLOUR = (232, 232, 232)


def listed(values: Any, decimals: int) -> list[float | None]:
    """Make a short list for JSON, which has no NaN."""
    rounded = np.round(np.asarray(values, float), decimals)
    whole = np.isfinite(rounded) & (rounded == np.rint(rounded)) & (abs(rounded) < 1e15)
    cells = np.where(np.isfinite(rounded), rounded, None)  # type: ignore[call-overload]
    cells[whole] = rounded[whole].astype(np.int64).tolist()
    return cells.tolist()


def _decimals(size: float, digits: int) -> int:
    return digits - 1 - int(np.floor(np.log10(size or 1)))


def animal_views(
    rates: xr.Dataset,
    unit: str,
    maps: Sequence[RhythmMap | None] = (),
    most_windows: float = np.inf,
    most_columns: int = 1,
) -> Iterator[Data]:
    """Give each channel's view. `rates` lie over (channel, time), in order of time."""
    per_hz, unit_name = rate_unit(unit)
    layers = _layers(rates)
    for i, inside in enumerate(own_windows(rates)):
        own = {name: layer[i, inside] for name, layer in layers.items()}
        ticks = own.pop("ticks")
        shift, zone = clock_of(rates, i, ticks)
        step = int(np.diff(np.unique(ticks)).min()) if np.ptp(ticks) else _ALONE
        block, drawn, weights = _thinned((ticks - ticks[0]) // step, own, most_windows)
        its_map = maps[i] if maps else None
        bpm, amplitude, warmth = (own[k][drawn] for k in ("bpm", "amplitude", "warmth"))
        yield {
            "zero": (ticks[0] + shift) / NS,
            "step": step / NS,
            "zone": zone,
            "x": listed((ticks[drawn] - ticks[0]) / step, 3),
            "block": block,
            "weights": weights,
            "states": "".join(map(str, own["state"][drawn].tolist())),
            "marks": "".join(map(str, own["mark"][drawn].tolist())),
            "bpm": listed(np.where(bpm < 10, bpm.clip(0.01), bpm.round(1)), 2),
            "amplitude": _if_any(
                amplitude, _decimals(np.fmax.reduce(amplitude, initial=0), 3)
            ),
            "temperature": _if_any(warmth, 2),
            "unit": unit_name,
            "perBpm": per_hz / 60,
            "limits": _limits(own["bpm"], its_map),
            "map": its_map and map_view(its_map, shift, most_columns),
        }


def _if_any(values: np.ndarray, decimals: int) -> list[float | None] | None:
    return listed(values, decimals) if np.isfinite(values).any() else None


def _layers(rates: xr.Dataset) -> dict[str, np.ndarray]:
    """Give what is drawn of each window, as (channel, time)."""
    shape = rates["hz"].shape

    def layer(name: str, usual: Any) -> np.ndarray:
        if name not in rates.variables:
            return np.full(shape, usual)
        return rates.variables[name].set_dims(rates["hz"].sizes).values

    hz, codes = rates["hz"].values, states.state_codes(rates).values
    # A count by eye has no sd, and so says nothing of evenness.
    uneven = (layer("regular", True) == 0) & np.isfinite(layer("sd", np.nan))
    state = np.select(
        [
            codes == states.BEATING,
            codes == states.SILENT,
            codes == states.UNREADABLE,
            layer("reason", 0) == EXCLUDED,
        ],
        [np.where(uneven, UNEVEN, BEATING), SILENT, UNREADABLE, LEFT_OUT],
        MISSING,
    )
    return {
        "ticks": np.broadcast_to(read_ticks(rates, "time")[0], shape),
        "bpm": 60 * np.where(hz > 0, hz, np.nan),
        "state": state,
        "mark": trusted(rates).notnull().values + 2 * (layer("edited", False) == 1),
        "amplitude": layer("amplitude", np.nan),
        "warmth": layer("temperature", np.nan),
    }


def clock_of(rates: xr.Dataset, channel: int, ticks: np.ndarray) -> tuple[int, str]:
    """Give the ns that turn some times of a channel into those of a clock, and its zone.

    There is no zone for times without a date.
    """
    shift = 0
    if is_study(rates) and "start" in rates.coords:
        shift = int(
            rates.variables["start"].values[channel].astype("M8[ns]").view(np.int64)
        )
    elif rates.variables["time"].dtype.kind != "M":
        shift = NO_TIME
    if shift == NO_TIME:
        return 0, ""
    zones = rates.variables.get("local_zone")
    if zones is None or not (zone := str(zones.values.flat[channel % zones.size])):
        return shift, "UTC"
    utc = as_times(ticks + shift, True)
    offsets = (in_zone(utc, zone) - utc).astype("m8[ns]").view(np.int64)
    if np.ptp(offsets):  # the axis cannot jump with summer time, so it keeps the first
        zone = str(timezone(timedelta(seconds=int(offsets[0]) // NS)))
    return shift + int(offsets[0]), zone


def _thinned(
    steps: np.ndarray, own: dict[str, np.ndarray], most: float
) -> tuple[int, np.ndarray, list[int] | None]:
    """Choose at most so many windows, such that no state and no extreme rate is lost.

    In each block of steps, each kind of window is shown by its slowest and its fastest.
    Give the steps in a block, the chosen windows, and how many windows each stands for.
    """
    if steps.size <= most:
        return 1, np.arange(steps.size), None
    kinds, block = 4 * own["state"] + own["mark"], int(2 * steps.size / most)
    by_rate = np.argsort(own["bpm"], kind="stable")
    while True:
        block += block // 4 + 1
        keys = (steps // block * (kinds.max() + 1) + kinds)[by_rate]
        order = by_rate[np.argsort(keys, kind="stable")]
        firsts, counts = np.unique(
            np.sort(keys), return_index=True, return_counts=True
        )[1:]
        rated = np.add.reduceat(np.isfinite(own["bpm"][order]), firsts, dtype=int)
        drawn = np.union1d(order[firsts], order[firsts + np.maximum(rated, 1) - 1])
        drawn = np.union1d(drawn, [0, steps.size - 1])  # they give the ends of the axis
        if drawn.size <= most or block > steps[-1]:
            weights = np.zeros(steps.size, int)
            weights[order[firsts]] = counts
            return block, drawn, weights[drawn].tolist()


def _limits(bpm: np.ndarray, its_map: RhythmMap | None) -> list[float]:
    """Give ends of the rates' axis that hide no rate, and no lasting rhythm."""
    shown = bpm[np.isfinite(bpm)]
    if its_map is not None:
        shades = np.where(its_map.shades[0] == NO_DATA, 0, its_map.shades[0])
        clear = 60 * its_map.hz[shades.argmax(axis=1)[shades.max(axis=1) >= _CLEAR]]
        if not shown.size:
            return (60 * its_map.hz[[0, -1]]).tolist()
        shown = np.append(shown, np.quantile(clear, [0.05, 0.95]) if clear.size else [])
    if not shown.size:
        return [*_USUAL_LIMITS]
    return [shown.min() / _ROOM, shown.max() * _ROOM]


def map_view(one: RhythmMap, shift: int, most: int) -> Data:
    """Give one channel's map as a picture, with the times and the rates of its edges."""
    shown = map_columns(one.centres, most)
    width = column_width(one.centres, most) if shown.size > 1 else _ALONE
    columns = (one.centres[shown] - one.centres[0]) // width
    pixels = np.full((one.hz.size, columns[-1] + 1), NO_DATA, np.uint8)
    pixels[:, columns] = one.shades[0, shown, ::-1].T
    picture = Image.fromarray(pixels)
    picture.putpalette(_PALETTE)
    half = (one.hz[-1] / one.hz[0]) ** (0.5 / max(one.hz.size - 1, 1))
    start = (int(one.centres[0]) + shift - width // 2) / NS
    return {
        "url": data_url(picture),
        "from": start,
        "to": start + picture.width * width / NS,
        "low": 60 * one.hz[0] / half,
        "high": 60 * one.hz[-1] * half,
    }


def _palette() -> bytes:
    at, given = np.linspace(0, 1, SHADES), np.linspace(0, 1, len(_BLUES))
    blues = np.transpose([np.interp(at, given, part) for part in np.transpose(_BLUES)])
    return np.vstack([blues, _NO_DATA_COLOUR]).astype(np.uint8).tobytes()


_PALETTE = _palette()


def data_url(picture: Image.Image) -> str:
    """Give a picture in a form that can stand inside a page."""
    picture.save(buffer := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def trace_view(window: Window, columns: int) -> Data:
    """Give a window's signal and beats, for a chart with so many columns of pixels."""
    values = envelope(window.values, columns)[1]
    known = values[np.isfinite(values)]
    return {
        "from": float(window.seconds[0]),
        "to": float(window.seconds[-1]),
        "values": listed(values, _decimals(np.ptp(known) if known.size else 0, 3)),
        "beats": listed(window.beats, 3),
        "width": window.width,
        "units": window.units,
    }
