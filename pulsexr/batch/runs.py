"""Measure each run of a study, and line the runs up on the time since their start."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from pulsexr.batch.cluster import active_cluster, outcomes
from pulsexr.batch.job import Job
from pulsexr.batch.journal import Journal
from pulsexr.batch.measuring import measure_all
from pulsexr.io.formats.table.joining import stem
from pulsexr.io.opening import Reading
from pulsexr.io.saved.tidy import MAX_ROWS
from pulsexr.io.study.card import Run
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times, read_ticks, time_coordinate
from pulsexr.model.channels import file_names
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    DataWarning,
    FormatError,
    Option,
    issue,
    listing,
    warn,
)
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.recordings import text_coordinate
from pulsexr.model.studies import NO_TIME, RUN_MARK
from pulsexr.model.variables import GAP
from pulsexr.pulse.analysis import STEP
from pulsexr.pulse.settings import Settings

MIN_SAMPLING_RATE = 1.5  # Hz; a slower table is a log of something else


def measure_runs(
    runs: Sequence[Run],
    settings: Settings,
    readings: Sequence[Reading],
    folder: str | None,
    progress: bool,
) -> list[tuple[Run, xr.Dataset]]:
    """Measure every run that can be read, and warn of the others.

    Finished hours are kept in `folder`, so that they are not measured again.
    """
    stores = [
        folder and f"{folder}/{name}" for name in file_names(r.name for r in runs)
    ]
    # Each worker gets whole runs, unless there are too few to keep the cluster busy.
    cluster = active_cluster()
    workers = cluster if cluster and cluster.count <= len(runs) else None
    job = partial(
        _measure,
        settings=settings,
        progress=progress and not workers,
        scheduler="sync" if workers else None,
    )
    tasks = zip((run.source for run in runs), readings, stores, strict=True)
    # A full disk or a lost connection is no ValueError, and stops the whole study.
    each = outcomes(job, tasks, (ValueError,), workers)
    done, left_out = [], []
    for run, outcome in zip(
        runs, tqdm(each, total=len(runs), unit="run", disable=not progress), strict=True
    ):
        for warning in outcome.warnings:
            issue(warning)
        if outcome.result is None:
            text = f"Left out {listing(run.files, 2)}."
            left_out.append(
                DataWarning(text, outcome.error, kind="skipped", file=run.files[0])
            )
        else:
            done.append((run, outcome.result))
    if not done:
        reasons = (part for warning in left_out[:5] for part in ("\n", warning))
        raise FormatError("No run could be analysed.", *reasons)
    for warning in left_out:
        issue(warning)
    return done


def _measure(
    source: list[str],
    reading: Reading,
    store: str | None,
    *,
    settings: Settings,
    progress: bool,
    scheduler: str | None,
) -> xr.Dataset:
    try:
        one = source[0] if len(source) == 1 else source
        job = Job(one, settings, reading, None, scheduler)
    except ConnectionError:
        raise
    except (OSError, ImportError) as error:
        raise FormatError(error, file=source[0]) from error
    if job.axis.rate < MIN_SAMPLING_RATE:
        raise FormatError(
            f"It has {job.axis.rate:.2g} samples a second, too few for a heartbeat.",
            file=source[0],
        )
    journal = Journal(job, store, parts_only=True)
    if store:
        journal.recover(overwrite=True)
    rates = measure_all(journal, progress)
    attrs = {"long_name": "sampling rate of the recording", "units": "Hz"}
    rate = np.full(rates.sizes["channel"], job.axis.rate)
    return rates.assign_coords(sampling_rate=("channel", rate, attrs))


def own_names(run: Run, rates: xr.Dataset) -> list[str]:
    """Name a run's channels. The only channel of a table is named by its file."""
    names = [str(name) for name in rates["channel"].values]
    return [stem(run.files[0])] if len(names) == 1 and not run.pieces else names


def line_up(done: Sequence[tuple[Run, xr.Dataset]]) -> xr.Dataset:
    """Join runs along ``channel``. Where a run has no window, it gets a gap."""
    widths = [_width(rates) for _, rates in done]
    firsts = [
        int(read_ticks(rates, "time")[0][0]) - round(width * NS) // 2
        for (_, rates), width in zip(done, widths, strict=True)
    ]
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
    used = (parameters_of(model.attrs, STEP) or {}) | {"origin": None}
    attrs = with_step({}, STEP, **used)
    attrs = with_step(attrs, "batch.study", runs=len(done), widths=sorted({*widths}))
    return xr.Dataset(variables, coords, attrs)


def _width(rates: xr.Dataset) -> float:
    return (parameters_of(rates.attrs, STEP) or {})["width"]


def _channel_coordinates(
    done: Sequence[tuple[Run, xr.Dataset]], firsts: Sequence[int]
) -> dict[Any, xr.Variable]:
    pairs = [(name, run.name) for run, rates in done for name in own_names(run, rates)]
    uses = Counter(name for name, _ in pairs)
    names = [f"{n}{RUN_MARK}{run}" if uses[n] > 1 else n for n, run in pairs]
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
