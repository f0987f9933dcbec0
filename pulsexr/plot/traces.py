"""What the figures of long traces share: thinning them, and labelling their axes."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import Axis, show_time
from pulsexr.model.blocks import BLOCK, Block, map_spans, tiles

_COLUMNS = 2500


def envelope(data: Any, columns: int = _COLUMNS) -> tuple[np.ndarray, np.ndarray]:
    """Give sample numbers and values to draw: the lowest and highest of each column."""
    size = data.shape[-1]
    if size <= 4 * columns:
        values = np.asarray(data, float)
        return np.arange(size), np.where(np.isfinite(values), values, np.nan)
    step = -(-size // columns)
    spans = [
        Block(start, stop, 2 * -(-(stop - start) // step), (step,))
        for start, stop in tiles(size, max(BLOCK // step, 1) * step)
    ]
    values = np.asarray(map_spans(_extremes, data, spans, float))
    at = np.minimum(np.arange(0, size, step) + step // 2, size - 1).repeat(2)
    return at, np.where(np.isfinite(values), values, np.nan)


def _extremes(block: np.ndarray, step: int) -> np.ndarray:
    starts = np.arange(0, block.shape[-1], step)
    ends = [pick.reduceat(block, starts, axis=-1) for pick in (np.fmin, np.fmax)]
    return np.stack(ends, axis=-1, dtype=float).reshape(*block.shape[:-1], -1)


def time_origin(axis: Axis, unit: str) -> tuple[int, str]:
    """Give the time that a horizontal axis counts from, and a label that says so."""
    origin = axis.start // NS * NS if axis.dated else 0
    return origin, f"Time ({unit})" + (
        f" from {show_time(origin)}" if axis.dated else ""
    )


class Seconds:
    """Places samples on a horizontal axis in seconds."""

    def __init__(self, axis: Axis) -> None:
        origin, self.label = time_origin(axis, "s")
        self.zero, self.rate = (axis.start - origin) / NS, axis.rate

    def __call__(self, samples: Any) -> Any:
        """Give the positions of samples."""
        return self.zero + samples / self.rate


def unit_of(x: xr.DataArray) -> str:
    """Give the unit of one channel, to label an axis with."""
    unit = str(x.coords["units"].values) if "units" in x.coords else "1"
    return "Signal" if unit == "1" else unit
