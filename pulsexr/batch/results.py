"""The output folder of a study: what it holds, and when it may be replaced."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import xarray as xr

from pulsexr.batch.settings_file import comparable
from pulsexr.io.saved.stores import read_netcdf
from pulsexr.io.storage.atomic import (
    check_folder,
    check_target,
    remove_scratch,
    staged,
    write_bytes,
)
from pulsexr.io.storage.files import Source, exists, is_folder, one_file
from pulsexr.io.storage.inputs import protect_inputs
from pulsexr.io.storage.lock import claimed
from pulsexr.io.storage.replacing import Replacement
from pulsexr.io.storage.urls import Location
from pulsexr.io.study.card import PROGRESS_FOLDER, Card
from pulsexr.io.study.run import Run
from pulsexr.model.errors import Advice, Option, OutputExistsError, listing
from pulsexr.model.variables import GAP

TABLES = (
    "rates.nc",
    "rates.csv",
    "animals.csv",
    "summary.csv",
    "groups.csv",
    "groups_by_temperature.csv",
    "traits.csv",
    "animal_bins.csv",
    "files.csv",
    "settings.toml",
    "results.xlsx",
    "report.html",
)
FIGURES = (
    "summary",
    "groups_by_time",
    "groups_by_temperature",
    "traits",
    "survival",
    "survival_by_temperature",
    "thermal_curves",
)
RECORD = f"{PROGRESS_FOLDER}/study.json"

_BLOCK = 1 << 24  # bytes that are hashed at once
_AGAIN = Advice(
    "Choose another output, or replace it with {}.", Option("overwrite", True)
)


def _digest(location: str) -> str:
    file, digest = one_file(location), hashlib.sha256()
    for start in range(0, file.size, _BLOCK):
        digest.update(file.read(start, start + _BLOCK))
    return digest.hexdigest()


def _windows(rates: xr.Dataset) -> dict[str, int]:
    """Count the windows of each run that have data."""
    counts = (rates["reason"] != GAP).sum("time").to_series()
    return counts.groupby(rates["run"].values).sum().to_dict()


class Results:
    """Writes the files of a study, so that they change together.

    The same study may bring its own files up to date, as long as nobody has changed them
    and no rates would be lost. Anything else is replaced only with `overwrite`.
    """

    def __init__(
        self,
        output: Location,
        formats: Iterable[str],
        overwrite: bool,
        further: Sequence[str] = (),
    ) -> None:
        """`further` names the tables, each with a figure, that only this study has."""
        self.folder, self._overwrite = check_folder(output), overwrite
        if exists(self.folder) and not is_folder(self.folder):
            raise OutputExistsError(
                f"{output} is a file. The output of a study is a folder.", file=output
            )
        self._shown = str(output).rstrip("/\\")
        self.progress = f"{self.folder}/{PROGRESS_FOLDER}"
        self._next = Replacement(self.folder, f"{self.progress}/.next", self._shown)
        if self._next.is_begun:
            with claimed(self.progress, self._shown):
                self._next.complete()
        self._record = self._read_record()
        figures = (
            f"figures/{n}.{ending}" for n in (*FIGURES, *further) for ending in formats
        )
        tables = *TABLES, *(f"{name}.csv" for name in further)
        self._names = list(dict.fromkeys([*tables, *figures, *self._record["files"]]))
        self._names = [name for name in self._names if ".." not in name]
        self._written: dict[str, list[str]] = {}
        self.renew: Callable[[], None] = lambda: None

    def _read_record(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, NotADirectoryError, ValueError):
            record = json.loads(one_file(f"{self.folder}/{RECORD}").read())
            if isinstance(record, dict) and {"options", "runs", "files"} <= {*record}:
                return record
        return {"options": {}, "runs": [], "files": {}}

    @property
    def earlier_runs(self) -> dict[str, list[str]]:
        """The runs of the saved results, with their files. Older releases noted no files."""
        files = self._record.get("sources", {})
        return {name: files.get(name, []) for name in self._record["runs"]}

    def check(
        self,
        inputs: Iterable[Source | None],
        options: Mapping[str, Any],
        defaults: Mapping[str, Any],
        runs: Sequence[Run],
    ) -> None:
        """Refuse, before any work is done, to replace what may not be replaced."""
        present = [name for name in self._names if exists(f"{self.folder}/{name}")]
        protect_inputs((f"{self._shown}/{name}" for name in present), inputs)
        for name in present:
            check_target(f"{self._shown}/{name}", overwrite=True)
        self._options = comparable(options, defaults)
        if self._overwrite or not present:
            return
        for name in present:
            if _digest(f"{self.folder}/{name}") not in self._record["files"].get(
                name, []
            ):
                raise OutputExistsError(
                    f"{self._shown}/{name} exists, and is not as pulsexr wrote it.",
                    _AGAIN,
                    file=f"{self._shown}/{name}",
                )
        old = comparable(self._record["options"], defaults)
        # Corrections may be added unasked, since the measured rates stay beside them.
        if "edits" in self._options:
            old.setdefault("edits", self._options["edits"])
        if changed := [
            k for k in old | self._options if old.get(k) != self._options.get(k)
        ]:
            raise OutputExistsError(
                f"{self._shown} holds a study with other options: {listing(changed)}.",
                _AGAIN,
                file=self._shown,
            )
        now = {run.name: {file.name for file in run.files} for run in runs}
        self._refuse_loss(name for name in self.earlier_runs if name not in now)
        self._refuse_loss(
            path
            for name, paths in self.earlier_runs.items()
            for path in paths
            if path.rpartition("/")[2] not in now.get(name, ())
        )

    def require_all_of(self, rates: xr.Dataset) -> None:
        """Refuse new rates that have less of some run than the saved ones."""
        if self._overwrite or not exists(saved := f"{self.folder}/rates.nc"):
            return
        old, new = _windows(read_netcdf(saved)), _windows(rates)  # type: ignore[arg-type]
        self._refuse_loss(name for name in old if name not in new)
        self._refuse_loss(
            f"{count - new[name]:,} windows of {name} "
            f"({listing(self.earlier_runs.get(name, []), 3) or 'its files'})"
            for name, count in old.items()
            if new[name] < count
        )

    def _refuse_loss(self, lost: Iterable[str]) -> None:
        if (lost := [*lost]) and exists(f"{self.folder}/rates.nc"):
            raise OutputExistsError(
                f"{self._shown} holds rates of {listing(lost)}, which cannot be read now as "
                "before, so they would be lost.",
                _AGAIN,
                file=self._shown,
            )

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Make the folder, and keep other studies out of it meanwhile."""
        with claimed(self.progress, self._shown) as self.renew:
            self._next.complete()
            if self._read_record() != self._record:
                raise BlockingIOError(
                    f"Another run has just changed {self._shown}. Run the command again."
                )
            try:
                yield
            except KeyboardInterrupt:
                outcome = f"The results in {self._shown} were not changed."
                if self._next.is_done:
                    outcome = f"The new results were saved in {self._shown}."
                elif self._next.is_begun:
                    outcome = self._next.unfinished
                logging.getLogger("pulsexr").info("Stopped. %s", outcome)
                raise
            finally:
                with suppress(OSError):  # the work folder may now be another run's
                    self.renew()
                    self._next.tidy()

    def write(self, name: str, writer: Callable[[str], None]) -> None:
        """Write one file. It appears only with `finish`."""
        self.renew()
        shown = f"{self._shown}/{name}"
        # How many pages a figure has was not known at the first check.
        if name not in (*self._names, RECORD) and exists(f"{self.folder}/{name}"):
            check_target(shown, self._overwrite)
        with staged(self._next.place(name), True, shown=shown) as scratch:
            writer(scratch)
            self._written[name] = [_digest(scratch)]

    def finish(self, card: Card) -> None:
        """Put the files in place of those of any earlier analysis."""
        earlier = [name for name in self._names if name in self._record["files"]]
        stale = [name for name in earlier if name not in self._written]
        record = {
            "options": self._options,
            "runs": [run.name for run in card.runs],
            "sources": {run.name: [*map(card.path, run.files)] for run in card.runs},
            "files": dict(self._written),
        }
        self.write(RECORD, partial(write_bytes, data=json.dumps(record).encode()))
        for name in self._names:
            remove_scratch(f"{self.folder}/{name}")
        self.renew()
        self._next.commit(self._written, stale)
