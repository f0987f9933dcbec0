"""All the measures of one heart: for some stretches of time, or for each window."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.hrv.measures import (
    mean,
    poincare,
    removed_share,
    time_domain,
    whole_recording,
)
from pulsexr.hrv.nonlinear import nonlinear
from pulsexr.hrv.options import Options
from pulsexr.hrv.series import Intervals, Stretch
from pulsexr.hrv.spectrum import are_whole, band_powers, with_ratios
from pulsexr.hrv.withholding import with_note
from pulsexr.model.arguments import NS
from pulsexr.model.errors import ArgumentError
from pulsexr.model.events import event_ticks, part
from pulsexr.model.variables import describe

Row = dict[str, Any]

_MAX_WINDOWS = 1_000_000
# These came after the others, which keep their places in saved tables.
_LAST = "removed_share lf_nu hf_nu sd1 sd2 dfa_alpha1 dfa_alpha2 sampen note".split()


def summary_row(
    beats: xr.Dataset, stretches: Sequence[Stretch], given: Options, bin_width: float
) -> Row:
    """Measure the beats that lie in the stretches, which are in order of time."""
    ticks = event_ticks(beats, "beats")[0]
    edges = np.searchsorted(ticks, np.reshape(stretches, (-1, 2)))
    inside = np.concatenate([np.empty(0, int), *(np.arange(*each) for each in edges)])
    zero = int(ticks[inside[0]]) if inside.size else 0
    series = Intervals.of(part(beats, inside), zero, given.detrend)
    length = sum(end - start for start, end in stretches) / NS
    row: Row = time_domain(series, length, 1000 * given.nn_limit)
    row |= whole_recording(series, 1000 * bin_width)
    spans = [(ticks[[a, b - 1]] - zero) / NS for a, b in edges if b > a] or [[0, 0]]
    width = min(given.width, np.diff(spans).max())
    starts = np.concatenate(
        [
            window_starts(first, last - width + 1e-9, given.shift)
            for first, last in spans
        ]
    )
    whole = are_whole(series, starts, width, given.max_gap)
    powers = band_powers(series, starts, width, given.bands, whole)
    row |= with_ratios({name: mean(x[np.isfinite(x)]) for name, x in powers.items()})
    if powers:
        used = np.isfinite([*powers.values()]).any(axis=0).sum()
        row |= {"windows": starts.size, "windows_used": used}
    row |= {"removed_share": removed_share(series)} | poincare(series)
    return with_note(row | nonlinear(series), series, given.bands, any(whole))


def window_rows(series: Intervals, starts: np.ndarray, given: Options) -> list[Row]:
    """Measure each window."""
    whole, rows = are_whole(series, starts, given.width, given.max_gap), []
    powers = band_powers(series, starts, given.width, given.bands, whole)
    for i, start in enumerate(starts):
        own = series.between(start, start + given.width)
        row: Row = time_domain(own, given.width, 1000 * given.nn_limit)
        row |= with_ratios({name: each[i] for name, each in powers.items()})
        row |= {"removed_share": removed_share(own)} | poincare(own)
        rows.append(with_note(row, own, given.bands, whole[i]))
    return rows


def window_starts(first: float, last: float, shift: float) -> np.ndarray:
    """Give the times from `first` up to `last`. Refuse too many."""
    if (count := int((last - first) // shift) + 1) > _MAX_WINDOWS:
        raise ArgumentError(
            f"That would be over {_MAX_WINDOWS:,} windows. Use a longer shift.",
            option="shift",
        )
    return first + shift * np.arange(max(count, 0))


def as_variables(
    rows: Sequence[Row], sizes: dict[str, int], given: Options
) -> dict[str, xr.Variable]:
    """Label the rows, which fill those dimensions in order."""
    variables, count = {}, int(np.prod([*sizes.values()]))
    for name in sorted(rows[0], key=lambda n: _LAST.index(n) if n in _LAST else -1):
        attrs = describe("pnn" if name.startswith("pnn") else name)
        if name in given.bands:
            low, high = given.bands[name]
            attrs = {"long_name": f"power from {low:g} to {high:g} Hz", "units": "ms2"}
        values = np.array([row[name] for row in rows])[:count]
        variables[name] = xr.Variable([*sizes], values.reshape(*sizes.values()), attrs)
    return variables
