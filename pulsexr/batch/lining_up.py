"""Line the runs of a study up on the time since their start."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.batch.measuring import Measured
from pulsexr.batch.runs import own_names
from pulsexr.io.opening import PLACING, ZONES
from pulsexr.io.saved.tidy import MAX_ROWS
from pulsexr.io.study.run import Run
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times, read_ticks, time_coordinate
from pulsexr.model.channels import as_names
from pulsexr.model.clocks import Clock, common_clock
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    Option,
    listing,
    warn,
)
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.recordings import text_coordinate
from pulsexr.model.studies import NO_TIME, RUN_MARK, names_in_study
from pulsexr.model.variables import GAP
from pulsexr.pulse.analysis import STEP
from pulsexr.pulse.shading import RhythmMap

_CHOICE = ("channels", "drop")  # of which each run takes the names that it has


def line_up(
    done: Sequence[tuple[Run, xr.Dataset]], options: Mapping[str, Any]
) -> xr.Dataset:
    """Join runs along ``channel``. Where a run has no window, it gets a gap.

    Of the study's `options`, those are recorded that no single run shows.
    """
    widths = [_width(rates) for _, rates in done]
    firsts = [_start(rates) for _, rates in done]
    elapsed = [
        read_ticks(r, "time")[0] - t for (_, r), t in zip(done, firsts, strict=True)
    ]
    ticks = np.unique(np.concatenate(elapsed))
    counts = [rates.sizes["channel"] for _, rates in done]
    if sum(counts) * ticks.size > MAX_ROWS:
        raise ArgumentError(
            f"The study has {sum(counts):,} channels and {ticks.size:,} times, and the limit "
            f"is {MAX_ROWS:,} windows.",
            Advice("Choose a longer {}, or fewer runs.", Option("shift")),
        )
    model, tops = done[0][1], np.cumsum([0, *counts])
    variables = {}
    for name, like in model.data_vars.items():
        blank = GAP if name == "reason" else np.nan if like.dtype.kind == "f" else 0
        values = np.full((tops[-1], ticks.size), blank, like.dtype)
        for (_, rates), top, own in zip(done, tops, elapsed, strict=False):
            values[top : top + len(rates[name]), ticks.searchsorted(own)] = rates[name]
        variables[name] = ("channel", "time"), values, like.attrs
    coords = _channel_coordinates(done, firsts) | {
        "time": time_coordinate(ticks, False)
    }
    used = (parameters_of(model.attrs, STEP) or {}) | dict.fromkeys(
        ("origin", *_CHOICE)
    )
    common: dict[str, Any] = {k: str(options[k]) for k in ZONES if options.get(k)}
    common |= {k: as_names(options[k]) for k in _CHOICE if options.get(k) is not None}
    common |= {k: options[k] for k in PLACING if options.get(k) is not None}
    # Without dates, nothing else says where in its recording a run's first window lies.
    if offsets := {
        run.name: first / NS
        for (run, rates), first in zip(done, firsts, strict=True)
        if first and rates["time"].dtype.kind == "m"
    }:
        common["offsets"] = offsets
    attrs = with_step({}, STEP, **used)
    attrs = with_step(
        attrs, "batch.study", runs=len(done), widths=sorted({*widths}), **common
    )
    dated = (
        (run, r)
        for run, r in done
        if r["time"].dtype.kind == "M" or "start" in r.coords
    )
    clock = common_clock({run.name: Clock.of(rates) for run, rates in dated})
    return clock.label(xr.Dataset(variables, coords, attrs))


def line_up_maps(
    study: xr.Dataset, runs: Iterable[tuple[Run, Measured]]
) -> dict[str, RhythmMap]:
    """Give each channel of a study its rhythm map, on the time since the start."""
    maps: dict[str, RhythmMap] = {}
    for run, (rates, own) in runs:
        if own is not None:
            own = own._replace(centres=own.centres - _start(rates))
            names = study["channel"].values[study["run"].values == run.name]
            maps |= {str(name): own.of(i) for i, name in enumerate(names)}
    return maps


def _start(rates: xr.Dataset) -> int:
    """Give the time at which a run's first window begins."""
    return int(read_ticks(rates, "time")[0][0]) - round(_width(rates) * NS) // 2


def _width(rates: xr.Dataset) -> float:
    return (parameters_of(rates.attrs, STEP) or {})["width"]


def _channel_coordinates(
    done: Sequence[tuple[Run, xr.Dataset]], firsts: Sequence[int]
) -> dict[Any, xr.Variable]:
    pairs = [
        (name, run.name)
        for run, rates in done
        for name in own_names(run, rates["channel"].values)
    ]
    names = names_in_study(pairs)
    starts = []
    for (_, rates), first in zip(done, firsts, strict=True):
        if rates["time"].dtype.kind == "M":
            starts += [first] * rates.sizes["channel"]
        elif "start" in rates.coords:
            starts += (rates["start"].values.view(np.int64) + first).tolist()
        else:
            starts += [NO_TIME] * rates.sizes["channel"]
    coords = {
        "channel": xr.Variable(
            "channel", np.array(names, str), done[0][1].channel.attrs
        ),
        "run": text_coordinate([run for _, run in pairs], "name of the run"),
        "start": xr.Variable(
            "channel",
            as_times(np.array(starts), True),
            {"long_name": "start of the run's first window (UTC)"},
        ),
    }
    others = {
        name: values
        for _, rates in done
        for name, values in rates.coords.items()
        if values.dims == ("channel",) and name not in coords
    }
    for name, like in others.items():
        blank = "" if like.dtype.kind in "OUT" else np.nan
        parts = [
            rates[name].values
            if name in rates.coords
            else np.full(len(rates["hz"]), blank)
            for _, rates in done
        ]
        coords[str(name)] = xr.Variable("channel", np.concatenate(parts), like.attrs)
    return coords


def warn_of_shared_names(study: xr.Dataset, settled: np.ndarray) -> None:
    """Name the channels that were met in two runs, unless the sheet told them apart."""
    pairs = zip(study["channel"].values, study["run"].values, settled, strict=True)
    shared = [
        name.removesuffix(f"{RUN_MARK}{run}")
        for name, run, known in pairs
        if name.endswith(f"{RUN_MARK}{run}") and not known
    ]
    if shared:
        warn(
            "repaired",
            f"More than one run has a channel named {listing(dict.fromkeys(shared), 20)}. They "
            f"are kept apart, with '{RUN_MARK}' and the run's name added.",
        )
