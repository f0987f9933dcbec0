"""The hours that are already measured: in the store, or in the folder beside it.

The store itself is only ever replaced whole. Until then each finished stretch goes to
``<store>.partial`` as one file, so a kill or a full disk can spoil neither.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dask
import numpy as np
import xarray as xr

from pulsexr.batch.job import Hour, Job
from pulsexr.batch.scratch import ScratchArray
from pulsexr.io.saved.conventions import FORMAT
from pulsexr.io.saved.encoding import PROGRESS
from pulsexr.io.saved.stores import read_store
from pulsexr.io.saving import write
from pulsexr.io.storage.atomic import (
    check_target,
    is_zarr,
    make_folder,
    remove,
    staged,
    write_bytes,
)
from pulsexr.io.storage.files import File, exists, find_files
from pulsexr.io.storage.lock import claimed
from pulsexr.io.stream import block_bytes
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    DataWarning,
    Option,
    OutputExistsError,
    listing,
)
from pulsexr.pulse.mapping import mapped_rates
from pulsexr.pulse.result import FIELDS, Figures, pack
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.shading import RhythmMap, map_columns, read_map

_START_AGAIN = Advice(
    "Choose another output, or start again with {}.", Option("overwrite", True)
)
# An option, its default up to format 2, and now.
_NEW_DEFAULT = ("max_hz", 6.0, Settings.max_hz)
_WINDOW_BYTES = 8 * len(FIELDS)  # of one channel, when packed
_COPIES = 4  # of the figures, while they are read back from a store


class Journal:
    """The figures and warnings of a job's hours. Without a store, they end with the run.

    With `parts_only`, the parts are kept, and no store is made of them. With `on_disk`,
    many figures wait in temporary files.
    """

    def __init__(
        self,
        job: Job,
        store: str | None = None,
        *,
        parts_only: bool = False,
        on_disk: bool = False,
    ) -> None:
        self.job, self.store, self.parts_only = job, store, parts_only
        self.hours = {hour.key: hour for hour in job.hours()}
        # Of each hour that has its figures.
        self.notes: dict[str, list[DataWarning]] = {}
        self.renew: Callable[[], None] = lambda: None
        large = on_disk and np.prod(job.shape) * _WINDOW_BYTES > block_bytes()
        self._figures: dict[str, Any] = {
            name: (ScratchArray if large else np.empty)(job.shape, dtype)
            for name, dtype in FIELDS.items()
        }
        self._parts_held: dict[str, set[str]] = {}  # keys, by part
        self._columns = map_columns(job.placed.centres)
        self._shades: dict[int, np.ndarray] = {}  # (channel, rate), by window

    @property
    def folder(self) -> str:
        """Where unfinished work is kept."""
        return f"{self.store}.partial"

    def has(self, hour: Hour) -> bool:
        """Tell whether an hour is done. One with a skipped file is tried again each time."""
        return hour.key in self.notes and not _skips(self.notes[hour.key])

    def add(
        self,
        hours: Sequence[Hour],
        packed: np.ndarray,
        notes: list[DataWarning],
        *,
        last: bool,
    ) -> None:
        """Record a stretch of hours. The last goes straight on to the store."""
        record = self._record(
            hours, {hour.key: _about(self.job, hour, notes) for hour in hours}
        )
        packed, shades = packed[..., : len(FIELDS)], packed[..., len(FIELDS) :]
        shades = shades.astype(np.uint8)
        self._take(record["hours"], packed, shades)
        if self.store and (self.parts_only or not last):
            buffer = io.BytesIO()
            np.savez(buffer, packed=packed, shades=shades, record=json.dumps(record))
            name = hashlib.sha256("".join(h.key for h in hours).encode()).hexdigest()[
                :20
            ]
            self.renew()
            make_folder(self.folder)
            with staged(f"{self.folder}/{name}.npz", overwrite=True) as scratch:
                write_bytes(scratch, buffer.getvalue())

    def rates(self) -> xr.Dataset:
        """Give the rates, once every hour has its figures."""
        return self.job.label(
            {
                name: data.lazy() if isinstance(data, ScratchArray) else data
                for name, data in self._figures.items()
            }
        )

    def rhythm_map(self) -> RhythmMap | None:
        """Give the rhythm map, if there is one. It is read only where measuring kept none."""
        job, columns = self.job, self._columns
        if any(window not in self._shades for window in columns):
            return read_map(job.stream.read, job.axis, job.placed, job.settings)
        return RhythmMap(
            np.stack([self._shades[window] for window in columns], axis=1),
            job.placed.centres[columns],
            mapped_rates(job.settings, job.axis.rate),
        )

    def publish(self, rates: xr.Dataset) -> None:
        """Replace the store, unless it already holds just these hours."""
        assert self.store
        if self.parts_only:
            for location, held in self._parts_held.items():
                if held.isdisjoint(self.hours):
                    remove(location)
            return
        axis = self.job.axis
        record = self._record([*self.hours.values()], self.notes) | {
            "files": sorted(
                {file.name for file in self.job.stream.files(0, axis.size)}
            ),
            "span": [axis.start, axis.part(axis.size - 1, axis.size).start],
        }
        if "temperature" in rates:  # another log changes the store, but no hour
            record["temperature"] = hashlib.sha256(
                rates["temperature"].values.tobytes()
            ).hexdigest()
        if record != _progress(self.store):
            with staged(self.store, overwrite=True, folder=self.folder) as scratch:
                write(
                    rates.assign_attrs({PROGRESS: json.dumps(record)}), scratch, ".zarr"
                )
                self.renew()
        for part in _parts(self.folder):
            remove(part.location)

    def recover(self, overwrite: bool) -> None:
        """Take up what earlier runs finished, unless it is of another analysis."""
        assert self.store
        check_target(self.store, overwrite=True)
        if exists(self.store) and not overwrite:
            record = _progress(self.store)
            if record is None:
                raise OutputExistsError(
                    f"{self.store} exists and was not made by a resumable run.",
                    _START_AGAIN,
                    file=self.store,
                )
            self._require_same_parameters(record)
            self._require_same_files(record)
            self._take_store(record["hours"])
        for part in _parts(self.folder):
            try:
                with np.load(io.BytesIO(part.read())) as saved:
                    record, packed = json.loads(saved["record"].item()), saved["packed"]
                    shades = saved.get("shades")
            except (ValueError, EOFError, KeyError, zipfile.BadZipFile):
                continue  # cut short by a power failure; its hours are measured again
            self._parts_held[part.location] = {key for key, *_ in record["hours"]}
            if not overwrite:
                self._require_same_parameters(record)
            self._take(record["hours"], packed, shades)

    def _record(
        self, hours: Sequence[Hour], notes: dict[str, list[DataWarning]]
    ) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "parameters": self.job.parameters(),
            "hours": [
                [h.key, h.stop - h.first, [*map(_as_fields, notes[h.key])]]
                for h in hours
            ],
        }

    def _take_store(self, hours: list[Any]) -> None:
        assert self.store
        rates, first = read_store(self.store, "zarr", lazy=FIELDS), 0
        # An earlier release saved fewer variables. Its hours are measured again.
        if not all(name in rates for name in FIELDS):
            return
        hour_bytes = _WINDOW_BYTES * self.job.shape[0] * max(n for _, n, _ in hours)
        at_once = max(block_bytes() // (_COPIES * hour_bytes), 1)
        for i in range(0, len(hours), at_once):
            some = hours[i : i + at_once]
            stop = first + sum(count for _, count, _ in some)
            parts = {name: rates[name].data[:, first:stop] for name in FIELDS}
            self._take(some, pack(Figures(**dask.compute(parts, scheduler="sync")[0])))
            first = stop

    def _take(
        self, hours: list[Any], packed: np.ndarray, shades: np.ndarray | None = None
    ) -> None:
        """Put recorded hours in their places, if they are hours of this job."""
        at = 0
        for key, count, saved in hours:
            # Earlier releases kept only the words of a warning. That hour is measured again.
            notes = [_from_fields(note) for note in saved if isinstance(note, dict)]
            # An old part that skipped a file must not hide a later one that read it.
            hidden = key in self.notes and _skips(notes)
            if (
                (hour := self.hours.get(key))
                and len(notes) == len(saved)
                and not hidden
            ):
                self.notes[key] = notes
                for i, data in enumerate(self._figures.values()):
                    data[:, hour.first : hour.stop] = packed[:, at : at + count, i]
                if self.job.mapped and shades is not None and shades.size:
                    first, stop = self._columns.searchsorted([hour.first, hour.stop])
                    for window in self._columns[first:stop]:
                        place = at + window - hour.first
                        self._shades[window] = shades[:, place].copy()
            at += count

    def _require_same_parameters(self, record: dict[str, Any]) -> None:
        old, new = record["parameters"], self.job.parameters()
        # The hours of an earlier release are measured again, with today's defaults.
        if "format" not in record:
            old = {k: v for k, v in old.items() if (k, v, new.get(k)) != _NEW_DEFAULT}
        changed = [name for name in new if name in old and old[name] != new[name]]
        if changed:
            changes = "; ".join(
                f"{name} was {old[name]}, now {new[name]}" for name in changed
            )
            raise ArgumentError(
                f"{self.store} was begun with other parameters: {changes}.",
                _START_AGAIN,
                kind="exists",
                file=self.store,
            )

    def _require_same_files(self, record: dict[str, Any]) -> None:
        axis = self.job.axis
        gone = sorted(
            set(record["files"]) - {f.name for f in self.job.stream.files(0, axis.size)}
        )
        first, last = axis.index(np.array(record["span"]))
        if gone or first < 0 or last >= axis.size:
            what = listing(gone) if gone else "a longer period"
            raise ArgumentError(
                f"{self.store} holds rates from {what}, which this run does not read, so "
                "they would be lost.",
                _START_AGAIN,
                kind="exists",
                file=self.store,
            )


@contextmanager
def resumed(journal: Journal, overwrite: bool) -> Iterator[None]:
    """Claim a journal's store and read it; tidy up unless there is work to resume."""
    assert journal.store
    folder = journal.folder
    with claimed(folder, journal.store, lambda: not _parts(folder)) as journal.renew:
        journal.recover(overwrite)
        yield


def _skips(notes: list[DataWarning]) -> bool:
    return any(note.kind == "skipped" for note in notes)


def _about(job: Job, hour: Hour, notes: list[DataWarning]) -> list[DataWarning]:
    """Pick the warnings about one of an hour's files."""
    names = {file.name for file in job.files(hour)} if notes else set()
    return sorted((note for note in notes if note.file in names), key=str)


def _as_fields(note: DataWarning) -> dict[str, Any]:
    return {"text": str(note), "kind": note.kind, "file": note.file}


def _from_fields(saved: dict[str, Any]) -> DataWarning:
    return DataWarning(saved["text"], kind=saved["kind"], file=saved["file"])


def _parts(folder: str) -> list[File]:
    try:
        return [file for file in find_files(folder)[0] if file.name.endswith(".npz")]
    except FileNotFoundError:
        return []


def _progress(store: str) -> dict[str, Any] | None:
    if not (is_zarr(store) and exists(f"{store}/.zattrs")):
        return None
    try:
        return json.loads(
            json.loads(find_files(f"{store}/.zattrs")[0][0].read())[PROGRESS]
        )
    except (KeyError, ValueError):
        return None
