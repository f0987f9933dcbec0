"""The rhythm map of a page: a column of shades for each of some measured windows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import Windows
from pulsexr.model.axis import Axis
from pulsexr.model.bursts import BURSTS
from pulsexr.model.recordings import signal_of
from pulsexr.model.variables import FLAT, GAP
from pulsexr.pulse.mapping import MOST_COLUMNS, map_of, mapped_rates
from pulsexr.pulse.robust.tracking import Grid
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span

DARKEST = 2.5  # standard errors of evidence; a clear heart gives a little more
SHADES = 15  # from white to the darkest; with one more for no data, they fit four bits
NO_DATA = SHADES


class RhythmMap(NamedTuple):
    """The evidence of a rhythm, in few enough bytes to keep for a whole study."""

    shades: np.ndarray  # (channel, column, rate)
    centres: np.ndarray  # of the columns' windows, in ns
    hz: np.ndarray  # rising in equal ratios

    def of(self, channel: int) -> "RhythmMap":
        """Give the map of one channel."""
        return self._replace(shades=self.shades[channel : channel + 1])


def can_be_mapped(signal: xr.DataArray, placed: Windows) -> bool:
    """Tell whether there are several windows, with signal between them."""
    return placed.starts.size > 1 and BURSTS not in signal.attrs


def column_width(centres: np.ndarray, most: int) -> int:
    """Give the time for each column, so that there are at most so many. It is whole steps."""
    step = int(np.diff(centres).min()) if centres.size > 1 else 1
    return step * (int(np.ptp(centres)) // step // most + 1)


def map_columns(centres: np.ndarray, most: int = MOST_COLUMNS) -> np.ndarray:
    """Choose the window that each column shows. A mean of many would blur a changing rate."""
    column = (centres - centres[0]) // column_width(centres, most)
    return np.unique(column, return_index=True)[1]


def _shades(evidence: np.ndarray) -> np.ndarray:
    levels = np.rint(evidence.clip(0, DARKEST) * ((SHADES - 1) / DARKEST))
    return np.where(np.isnan(levels), NO_DATA, levels).astype(np.uint8)


def shades_of_span(
    evidence: np.ndarray, reason: np.ndarray, span: Span, settings: Settings
) -> np.ndarray:
    """Shade the evidence that the robust method gathered, at the rates that a map shows."""
    periods = Grid.of(settings, span.rate, span.size + 2 * span.context).periods
    wanted = span.rate / mapped_rates(settings, span.rate)
    bins = abs(periods[:, None] - wanted).argmin(axis=0)
    shades = _shades(evidence[..., bins])
    shades[..., ~np.isclose(periods[bins], wanted)] = (
        NO_DATA  # too slow for the context
    )
    shades[(reason == GAP) | (reason == FLAT)] = NO_DATA
    return shades


def read_map(
    read: Callable[[int, int], xr.Dataset],
    axis: Axis,
    placed: Windows,
    settings: Settings,
    most: int = MOST_COLUMNS,
) -> RhythmMap | None:
    """Read the map of windows that were measured without one, if they can have any."""
    if not can_be_mapped(signal_of(read(0, 1)), placed):
        return None
    shown = placed.take(map_columns(placed.centres, most))
    evidence = map_of(read, axis, shown, settings)["evidence"]
    values = evidence.transpose("channel", "time", "hz").values
    return RhythmMap(_shades(values), shown.centres, evidence["hz"].values)
