"""Measure each run of a study."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from pulsexr.batch.cluster import Outcome, Result, active_cluster, outcomes
from pulsexr.batch.job import Job
from pulsexr.batch.journal import Journal
from pulsexr.batch.measuring import Measured, measure_all
from pulsexr.io.formats.table.names import stem
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import Source
from pulsexr.io.study.card import Card
from pulsexr.io.study.run import Run
from pulsexr.model.channels import Names, as_names, file_names, find_channels
from pulsexr.model.errors import (
    ArgumentError,
    FormatError,
    issue,
    listing,
    warn,
)
from pulsexr.model.leads import SURFACE, source_of
from pulsexr.model.progress import counted
from pulsexr.model.studies import RUN_MARK
from pulsexr.pulse.settings import Settings

MIN_SAMPLING_RATE = 1.5  # Hz; a slower table is a log of something else


@dataclass(frozen=True)
class Plan:
    """How one run is read and measured."""

    run: Run
    reading: Reading
    settings: Settings


def plan_runs(card: Card, settings: Settings, reading: Reading) -> list[Plan]:
    """Give each run those of the chosen and the dropped channels that it has."""
    if settings.channels is None and settings.drop is None:
        return [Plan(run, run.reading(reading), settings) for run in card.runs]
    found = [(run, _spellings(run, run.channels(reading) or [])) for run in card.runs]
    every = dict.fromkeys(typed for _, names in found for typed in names)
    for name in _given(settings.channels) + _given(settings.drop):
        if every and not _meant(every, name):
            find_channels([typed for typed in every if RUN_MARK not in typed], name)
    plans = []
    for run, names in found:
        chosen, dropped = (
            [names[typed] for name in _given(option) for typed in _meant(names, name)]
            for option in (settings.channels, settings.drop)
        )
        left = {*(names.values() if settings.channels is None else chosen)} - {*dropped}
        if names and not left:
            card.drop_run(run, "None of its channels is chosen.", "dropped")
            continue
        several = len({*names.values()}) > 1
        own = replace(settings, channels=chosen or None, drop=dropped or None)
        run = replace(run, animal=None) if several else run
        plans.append(Plan(run, run.reading(reading), own))
    if not plans:
        raise ArgumentError(
            "No channel is left; check channels and drop.", option="channels"
        )
    card.runs = [plan.run for plan in plans]
    return plans


def _given(names: Names | None) -> list[str]:
    return [] if names is None else as_names(names)


def _spellings(run: Run, channels: list[str]) -> dict[str, str]:
    """Give each channel by its name in the files, and by those that the results may have."""
    pairs = [*zip(own_names(run, channels), channels, strict=True)]
    marked = {f"{name}{RUN_MARK}{run.name}": channel for name, channel in pairs}
    return dict(zip(channels, channels, strict=True)) | dict(pairs) | marked


def _meant(names: Collection[str], typed: str) -> list[str]:
    loose = [name for name in names if name.casefold() == typed.strip().casefold()]
    return [typed] if typed in names else loose


def warn_of_ecg(run: Run, reading: Reading) -> None:
    """Say before the long work that a run has the leads of an ECG."""
    names = [] if run.pieces else run.channels(reading) or []
    leads = [name for name in names if source_of(name) == SURFACE]
    # A single V1 or II may as well be an animal.
    if len(leads) > 1 or any(re.search("(?i)e[ck]g", name) for name in leads):
        warn(
            "doubtful",
            f"{run.files[0]} looks like an ECG, with the leads {listing(leads)}. A study is made "
            "for pulse sensors: it is slow on an ECG, may count its T waves, and takes each lead "
            "for an animal. For an ECG, use pulsexr ecg or pulsexr hrv.",
            file=run.files[0],
        )


def outline_runs(plans: Sequence[Plan]) -> list[tuple[Run, xr.Dataset]]:
    """Give the channels and the windows of each run that can be read, and measure nothing."""
    found = []
    for plan in counted(plans, "runs are checked"):
        with suppress(ValueError, OSError, ImportError):  # measuring says what is wrong
            job = Job(plan.run.source, plan.settings, plan.reading)
            found += [(plan.run, job.outline())] * (job.axis.rate >= MIN_SAMPLING_RATE)
    return found


def measure_runs(
    card: Card,
    plans: Sequence[Plan],
    folder: str | None,
    progress: bool,
    renew: Callable[[], None] | None,
) -> list[tuple[Run, Measured]]:
    """Measure every run that can be read, and leave out the others with a warning.

    Finished hours are kept in `folder`, so that they are not measured again. `renew` keeps
    the claim on that folder. Only a study with a folder has a report, and so gets maps.
    """
    stores = [
        folder and f"{folder}/{name}" for name in file_names(p.run.name for p in plans)
    ]
    # Each worker gets whole runs, unless there are too few to keep the cluster busy.
    cluster = active_cluster()
    workers = cluster if cluster and cluster.count <= len(plans) else None
    job = partial(
        _measure,
        progress=progress and not workers,
        scheduler="sync" if workers else None,
    )
    tasks = (
        (plan.run.source, plan.reading, plan.settings, store)
        for plan, store in zip(plans, stores, strict=True)
    )
    log = logging.getLogger("pulsexr")
    log.info("Measuring %d run%s.", len(plans), "s" * (len(plans) > 1))
    # A full disk or a lost connection is no ValueError, and stops the whole study.
    each = outcomes(job, tasks, (ValueError,), workers)
    return collect(card, [plan.run for plan in plans], each, progress, renew)


def collect(
    card: Card,
    runs: Sequence[Run],
    each: Iterable[Outcome[Result]],
    progress: bool,
    renew: Callable[[], None] | None = None,
) -> list[tuple[Run, Result]]:
    """Wait for the outcome of each run, and take those that failed off the card."""
    done, failed = [], []
    pairs = zip(runs, each, strict=True)
    for run, outcome in counted(pairs, "runs are done", len(runs), progress):
        if renew:
            renew()
        for warning in outcome.warnings:
            issue(warning)
        if outcome.result is None:
            failed.append((run, outcome.error))
        else:
            done.append((run, outcome.result))
    if not done:
        reasons = (
            part
            for run, error in failed[:5]
            for part in (f"\nLeft out {listing(run.files, 2)}.", error)
        )
        raise FormatError(
            "No run could be analysed.", *reasons, file=failed[0][0].files[0]
        )
    for run, error in failed:
        card.drop_run(run, error, "skipped")
    return done


def _measure(
    source: Source,
    reading: Reading,
    settings: Settings,
    store: str | None,
    *,
    progress: bool,
    scheduler: str | None,
) -> Measured:
    try:
        job = Job(source, settings, reading, None, scheduler, mapped=bool(store))
    except ConnectionError:
        raise
    except (OSError, ImportError) as error:
        raise FormatError(error) from error
    if job.axis.rate < MIN_SAMPLING_RATE:
        raise FormatError(
            f"It has {job.axis.rate:.2g} samples a second, too few for a heartbeat."
        )
    journal = Journal(job, store, parts_only=True)
    if store:
        journal.recover(overwrite=True)
    rates = measure_all(journal, progress)
    attrs = {"long_name": "sampling rate of the recording", "units": "Hz"}
    rate = np.full(rates.sizes["channel"], job.axis.rate)
    rates = rates.assign_coords(sampling_rate=("channel", rate, attrs))
    return Measured(rates, journal.rhythm_map() if store else None)


def own_names(run: Run, channels: Iterable[object]) -> list[str]:
    """Name a run's channels. The only channel of a table is named by its file."""
    names = [str(name) for name in channels]
    alone = len(names) == 1 and not run.pieces and run.animal is not None
    return [run.animal or stem(run.files[0])] if alone else names
