"""Run an analysis from files to a saved result."""

import logging
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import dask.system
import xarray as xr

from pulsexr.batch.cluster import active_cluster
from pulsexr.batch.job import Job
from pulsexr.batch.journal import Journal, resumed
from pulsexr.io.opening import Reading
from pulsexr.io.saving import check_output, save
from pulsexr.io.storage.atomic import check_folder
from pulsexr.io.storage.files import Source
from pulsexr.io.storage.inputs import protect_inputs
from pulsexr.io.storage.urls import Location, suffix
from pulsexr.model.errors import collect_warnings, distinct, issue
from pulsexr.model.progress import counted
from pulsexr.pulse.settings import Settings, split_options
from pulsexr.pulse.shading import RhythmMap
from pulsexr.thermal.matching import Logs


class Measured(NamedTuple):
    """The rates of a recording, and its rhythm map if that was asked for and can be made."""

    rates: xr.Dataset
    rhythm_map: RhythmMap | None


def heart_rate(
    source: Source,
    output: Location | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
    temperature: Logs | None = None,
    **options: Any,
) -> xr.Dataset:
    """Measure heart rates from files, about a day at a time, and save them.

    The result is identical to that of `pulsexr.pulse.heart_rate`, but only the result
    needs more memory as the recording grows. An active ``distributed`` client does the work.

    Parameters
    ----------
    source : str, path-like or list of them
        Anything that `pulsexr.open` reads as a recording.
    output : str or path-like, optional
        Where to save, as in `pulsexr.save`. A ``.zarr`` output records its progress:
        run again, it resumes after a kill, and measures only the hours whose files
        are new or changed.
    overwrite : bool
        Replace the output, whatever it holds. An input is never replaced.
    progress : bool
        Show a progress bar.
    temperature : xarray.Dataset, DataArray or list of them, optional
        Logs as for `pulsexr.thermal.attach`. Each window gets its temperature.
    **options
        Those of `pulsexr.pulse.heart_rate` and of `pulsexr.open`. A table's sampling
        rate is `sample_rate` here, since `rate` belongs to the classic method.

    Returns
    -------
    xarray.Dataset
        The rates, in memory.

    Raises
    ------
    ValueError
        If the store was begun with other parameters, or from files that are now gone.
    BlockingIOError
        If another run is working on the store.

    See Also
    --------
    pulsexr.pulse.heart_rate, pulsexr.batch.study

    Examples
    --------
    >>> files = px.simulate.write_pulse(px.simulate.pulse("5min"), folder)
    >>> dict(px.batch.heart_rate(folder, folder / "rates.zarr").sizes)
    {'channel': 10, 'time': 5}
    """
    analysis, reading = split_options(options)
    return measure_files(
        source,
        output,
        Settings.given(analysis),
        Reading(reading),
        overwrite=overwrite,
        progress=progress,
        temperature=temperature,
    ).rates


def measure_files(
    source: Source,
    output: Location | None,
    settings: Settings,
    reading: Reading,
    *,
    overwrite: bool,
    progress: bool,
    temperature: Logs | None,
    on_disk: bool = False,
    mapped: bool = False,
) -> Measured:
    """Do what `heart_rate` does. With `on_disk`, a large result is lazy."""
    source = list(source) if isinstance(source, Iterator) else source
    protect_inputs([output], [source])
    store = None
    if output is not None and suffix(output) == ".zarr":
        store = check_folder(output)  # what is there is looked at once it is claimed
    elif output is not None:
        check_output(output, overwrite)
    job = Job(source, settings, reading, temperature, mapped=mapped)
    journal = Journal(job, store, on_disk=on_disk)
    with resumed(journal, overwrite) if store else nullcontext():
        rates = measure_all(journal, progress)
    if output is not None and not store:
        save(rates, output, overwrite=overwrite)
    return Measured(rates, journal.rhythm_map() if mapped else None)


def measure_all(journal: Journal, progress: bool) -> xr.Dataset:
    """Measure the hours that the journal lacks, and give the rates of all."""
    job, hours = journal.job, journal.hours.values()
    done = [hour for hour in hours if journal.has(hour)]
    pending = [hour for hour in hours if not journal.has(hour)]
    if done and not journal.parts_only:
        logging.getLogger("pulsexr").info(
            "%d of %d hours were measured before; %d to do.",
            len(done),
            len(hours),
            len(pending),
        )
    for note in distinct(note for hour in done for note in journal.notes[hour.key]):
        issue(note)
    cluster = active_cluster()
    threads = cluster.count if cluster else dask.system.CPU_COUNT
    groups = {group[0]: group for group in job.groups(pending, max(threads, 2))}
    for hour in counted(pending, "hours are measured", bar=progress):
        if group := groups.get(hour):
            with collect_warnings() as notes:
                packed = job.measure(hour.first, group[-1].stop)
            journal.add(group, packed, notes, last=group[-1] is pending[-1])
    rates = journal.rates()
    if journal.store:
        journal.publish(rates)
    return rates
