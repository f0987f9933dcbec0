"""Samples with their own times: put them on a grid, and join several of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pulsexr.io.storage.files import File
from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.arguments import NS
from pulsexr.model.axis import (
    FIRST_RATE,
    Axis,
    even_rate,
    show_duration,
    time_coordinate,
)
from pulsexr.model.bursts import MIN_SLEEP, are_bursts, stretch_starts
from pulsexr.model.clocks import Clock
from pulsexr.model.errors import listing, warn
from pulsexr.model.recordings import label_signal

TRACE_STEP = NS // 2  # rows that come faster are a trace, not a logger's readings
MAX_JOINED = 200_000_000  # values in channels that are put side by side

_MAX_GROWTH = 20  # times its rows that a trace may become once its holes are filled
_MAX_STRAY = 0.01  # share of the rows that may be dropped for a time out of place


@dataclass(frozen=True)
class Trace:
    """Values as (channel, row), and the time of each row in ns."""

    file: File
    names: list[str]
    units: list[str]
    ticks: np.ndarray
    values: np.ndarray
    dated: bool
    rate: float | None = None  # where it is known
    clock: Clock = Clock()

    def take(self, rows: slice | np.ndarray) -> "Trace":
        """Keep some of the rows."""
        return replace(self, ticks=self.ticks[rows], values=self.values[:, rows])

    def channels(self, places: list[int]) -> "Trace":
        """Keep some of the channels."""
        names, units = ([each[k] for k in places] for each in (self.names, self.units))
        return replace(self, names=names, units=units, values=self.values[places])

    def starting_at(self, tick: int, dated: bool) -> "Trace":
        """Move the times, so that the first is `tick`."""
        return replace(self, ticks=self.ticks - self.ticks[0] + tick, dated=dated)

    def recording(self) -> xr.Dataset:
        """Label the values."""
        time = time_coordinate(self.ticks, self.dated)
        time.attrs |= {FIRST_RATE: self.rate} if self.rate else {}
        return self.clock.label(label_signal(self.values, self.names, time, self.units))


def usual_step(steps: np.ndarray) -> float:
    """Give the mean step between times, leaving out the holes."""
    forward = steps[steps >= 0] if steps.min() < 0 else steps
    some = forward[:: forward.size // 4999 + 1]
    limit = 1.5 * (np.quantile(some, 0.75) or forward.max())
    return float(forward.mean(where=forward < limit))


def in_order(trace: Trace, lines: np.ndarray, *, mend: bool = False) -> Trace:
    """Turn round a table that runs backwards, and warn of one that does so in places.

    With `mend`, the few rows of a trace whose time is out of place are dropped.
    """
    steps = np.diff(trace.ticks)
    if not (steps > 0).any():
        return trace.take(slice(None, None, -1)) if steps.any() else trace
    if mend and (step := usual_step(steps)) < TRACE_STEP:
        stray = _out_of_place(trace.ticks, steps, step)
        if stray.any() and stray.sum() <= _MAX_STRAY * stray.size + 1:
            warn(
                "dropped",
                f"{trace.file}: dropped line {listing(lines[stray])}: its time does not "
                "fit the rows around it.",
                file=trace.file,
            )
            return trace.take(~stray)
    if (back := np.flatnonzero(steps < 0) + 1).size:
        warn(
            "doubtful",
            f"{trace.file}, line {listing(lines[back])}: time goes back. Rows keep the "
            "order of the file.",
            file=trace.file,
        )
    return trace


def _out_of_place(ticks: np.ndarray, steps: np.ndarray, step: float) -> np.ndarray:
    """Mark the rows that are out of order, or lie alone and far from the rest."""
    far = _MAX_GROWTH * step * ticks.size
    if steps.min() >= 0 and steps.max() <= far:
        return np.zeros(ticks.size, bool)
    alone = np.r_[True, abs(steps) > far] & np.r_[abs(steps) > far, True]
    ahead = np.r_[steps < 0, False] & np.r_[True, ticks[:-2] <= ticks[2:], False]
    trusted = np.where(alone | ahead, np.iinfo(np.int64).min, ticks)
    return alone | ahead | (ticks < np.maximum.accumulate(trusted))


def on_grid(trace: Trace) -> Trace:
    """Undo the rounding of a trace's times, or else interpolate over their jitter.

    Holes become NaN. Between bursts, and in very long holes, no samples are made.
    """
    ticks, steps = trace.ticks, np.diff(trace.ticks)
    if not steps.any() or steps.min() < 0:
        return trace
    step = NS / trace.rate if trace.rate else usual_step(steps)
    if not trace.rate and not (0 < step < TRACE_STEP and (steps == 0).mean() <= 0.25):
        return trace
    firsts = stretch_starts(steps, step)
    sizes = np.diff(firsts, append=ticks.size)
    found = _counted(trace, firsts, sizes, float(np.gcd.reduce(steps[:9999])) / step)
    axis, index, values = found or _interpolated(trace, firsts, sizes, steps, step)
    if index.size < 2:
        return trace
    trace = replace(trace, ticks=axis.at(index), values=values, rate=axis.rate)
    return trace if firsts.size == 1 else _with_holes(trace, axis, index)


def _counted(
    trace: Trace, firsts: np.ndarray, sizes: np.ndarray, rounding: float
) -> tuple[Axis, np.ndarray, np.ndarray] | None:
    """Give the rows their places on a grid, if they are even but for rounding."""
    ticks, first = trace.ticks, firsts[sizes.argmax()]
    allowed = min(max(rounding, 1e-5), 0.45)
    rate = trace.rate or even_rate(ticks[first : first + sizes.max()], allowed)
    if rate is None:
        return None
    within = np.arange(ticks.size) - np.repeat(firsts, sizes)
    stray = (ticks - np.repeat(ticks[firsts], sizes)) / NS * rate - within
    if (trace.rate or firsts.size > 1) and abs(stray).max() > max(2 * allowed, 0.01):
        return None
    places = np.rint((ticks[firsts] - ticks[0]) / NS * rate).astype(np.int64)
    axis = Axis(int(ticks[0]), rate, 0, trace.dated)
    return axis, np.repeat(places, sizes) + within, trace.values


def _interpolated(
    trace: Trace, firsts: np.ndarray, sizes: np.ndarray, steps: np.ndarray, step: float
) -> tuple[Axis, np.ndarray, np.ndarray]:
    ticks, rate = trace.ticks, trace.rate or float(f"{NS / step:.3g}")
    axis = Axis.spanning(int(ticks[0]), int(ticks[-1]), rate, trace.dated)
    starts = axis.index(ticks[firsts])
    lasts = axis.index(ticks[firsts + sizes - 1])
    counts = lasts - starts + (axis.at(lasts) <= ticks[firsts + sizes - 1] + 1)
    if counts.sum() > _MAX_GROWTH * ticks.size:
        return axis, np.empty(0, np.int64), trace.values
    index = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(
        counts.sum()
    )
    steps[firsts[1:] - 1] = step  # a hole is no jitter
    warn(
        "repaired",
        f"{trace.file}: steps run from {steps.min() / 1e6:g} to {steps.max() / 1e6:g} ms, "
        f"so the signal was interpolated to {rate:g} Hz.",
        file=trace.file,
    )
    longest = int(max(MIN_SLEEP, 3 * step))
    return axis, index, interpolate(trace.values, ticks, axis.at(index), longest)


def _with_holes(trace: Trace, axis: Axis, index: np.ndarray) -> Trace:
    firsts = np.r_[0, np.flatnonzero(np.diff(index) > 1) + 1]
    starts, ends = trace.ticks[firsts], axis.at(index[np.r_[firsts[1:], 0] - 1] + 1)
    size = int(index[-1] - index[0] + 1)
    if are_bursts(starts, ends):
        warn(
            "assumed",
            f"{trace.file} holds {starts.size:,} bursts of "
            f"{show_duration(np.median(ends - starts) / NS)} at {axis.rate:g} Hz. Each "
            "keeps its own time.",
            file=trace.file,
        )
        return trace
    if size > index.size:
        warn(
            "missing",
            f"{trace.file}: there is no data for {show_duration((size - index.size) / axis.rate)}"
            f", in {starts.size - 1:,} hole(s).",
            file=trace.file,
        )
    if size > _MAX_GROWTH * index.size:
        return trace
    values = np.full((len(trace.values), size), np.nan, trace.values.dtype)
    values[:, index - index[0]] = trace.values
    return replace(trace, ticks=axis.at(index[0] + np.arange(size)), values=values)


def end_to_end(parts: Sequence[Trace]) -> Trace:
    """Join traces that have the same channels and follow each other in time."""
    ticks = np.concatenate([part.ticks for part in parts])
    values = np.concatenate([part.values for part in parts], axis=1)
    return replace(parts[0], ticks=ticks, values=values)


def blocks_in_time(blocks: Sequence[Trace]) -> Trace:
    """Join even blocks of one rate, each at its own time."""
    if len(blocks) == 1:
        return blocks[0]
    joined = end_to_end(blocks)
    assert joined.rate
    axis = Axis(int(joined.ticks[0]), joined.rate, 0, joined.dated)
    index = np.concatenate([_covered(block, axis) for block in blocks])
    return _with_holes(replace(joined, ticks=axis.at(index)), axis, index)


def side_by_side(parts: Sequence[Trace], names: list[str]) -> Trace:
    """Make one trace of the channels of several, with NaN where one has no reading."""
    first, units = parts[0], [unit for part in parts for unit in part.units]
    rates = [part.rate for part in parts if part.rate]
    rate = max(rates) if len(rates) == len(parts) else None
    if all(np.array_equal(part.ticks, first.ticks) for part in parts):
        values = np.concatenate([part.values for part in parts])
        return replace(first, names=names, units=units, values=values)
    if rate:
        axis = Axis(min(int(part.ticks[0]) for part in parts), rate, 0, first.dated)
        places = [_covered(part, axis) for part in parts]
    else:  # readings that share a time keep their order
        places = [part.ticks + _repeats(part.ticks) for part in parts]
    union = np.unique(np.concatenate(places))
    if union.size * len(names) > MAX_JOINED:
        raise first.file.error(
            f"{len(names):,} channels at {union.size:,} different times are over the limit "
            f"of {MAX_JOINED:,} values. Open fewer channels at once."
        )
    rows = []
    for part, own in zip(parts, places, strict=True):
        values = part.values
        if rate and part.rate and abs(part.rate / rate - 1) > 1e-9:
            warn(
                "repaired",
                f"{part.file}: {listing(part.names)} is interpolated to {rate:g} Hz.",
                file=part.file,
            )
            values = interpolate(
                values, part.ticks, axis.at(own), round(3 * NS / part.rate)
            )
        rows.append(np.full((len(values), union.size), np.nan))
        rows[-1][:, np.searchsorted(union, own)] = values
    ticks = axis.at(union) if rate else union
    values = np.concatenate(rows)
    joined = replace(
        first, names=names, units=units, ticks=ticks, values=values, rate=rate
    )
    return (
        _with_holes(joined, axis, union)
        if rate and np.ptp(union) >= union.size
        else joined
    )


def _covered(part: Trace, axis: Axis) -> np.ndarray:
    """Give the samples of an axis that a trace of the same or a lower rate covers."""
    assert part.rate
    start = round((part.ticks[0] - axis.anchor) / NS * axis.rate)
    index = start + np.rint((part.ticks - part.ticks[0]) / NS * axis.rate).astype(
        np.int64
    )
    between = np.arange(int(np.ceil(axis.rate / part.rate - 1e-9)))
    return np.unique(np.minimum(index[:, None] + between, index[-1]))


def _repeats(ticks: np.ndarray) -> np.ndarray:
    """Count the earlier rows that have the same time."""
    order = np.argsort(ticks, kind="stable")
    counts = np.empty(ticks.size, np.int64)
    counts[order] = np.arange(ticks.size) - np.searchsorted(ticks[order], ticks[order])
    return counts
