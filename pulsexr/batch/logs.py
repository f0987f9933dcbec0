"""The temperature logs of a study: one for all animals, or those that its sheet names."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.formats.temperature import read_temperature
from pulsexr.io.storage.files import (
    File,
    Source,
    exists,
    find_all_files,
    find_files,
    is_folder,
    is_single,
)
from pulsexr.io.storage.urls import Location, is_url
from pulsexr.io.study.animal_sheet import AnimalSheet, match_key
from pulsexr.model.errors import (
    OF_LOG,
    ArgumentError,
    FormatError,
    Option,
    Sentence,
    listing,
    renamed_options,
    warn,
)
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe
from pulsexr.rates.groups import group_columns
from pulsexr.thermal.attaching import Log, attach

# A command has other flags for these than for the recording's options of the same name.
_OWN_OPTIONS = ("columns", "units", "time", "channel_column", "sheet", "start", "tz")


def read_log(path: Location, options: Mapping[str, Any]) -> xr.Dataset:
    """Read a log beside a recording, so that a message says whose option it means."""
    with renamed_options({name: Option(name, within=OF_LOG) for name in _OWN_OPTIONS}):
        return read_temperature(path, **options)


def _is_file(path: str) -> bool:
    with suppress(OSError, RuntimeError):  # a cell may hold anything
        return exists(path) and not is_folder(path)
    return False


class Logs:
    """Finds the logs before the long work, and gives each window its temperature after it."""

    def __init__(self, log: Location | Log | None, options: dict[str, Any]) -> None:
        self._options, self._column = options, ""
        self._log: Any = read_log(log, options) if is_single(log) else log
        self._places: dict[str, str] = {}

    @property
    def files(self) -> list[str]:
        """The logs that the sheet names."""
        return list(self._places.values())

    def locate(
        self, sheet: AnimalSheet, column: str, folders: list[str], source: Source
    ) -> None:
        """Find the logs that a column names: in those folders, or anywhere in the source."""
        if self._log is not None:
            raise ArgumentError(
                Sentence(
                    "Give either {} or {}, not both.",
                    Option("temperature"),
                    Option("temperature_from"),
                )
            )
        self._column = sheet.column(column)
        files: dict[str, dict[File, None]] = defaultdict(dict)
        beside = [file for folder in folders for file in find_files(folder)[0]]
        for file in (*beside, *find_all_files(source)):
            files[match_key(file.name)][file] = None
        for cell in filter(None, sheet.table[self._column].unique()):
            # Beside the sheet, or else as it is written; a sheet may come from Windows.
            written = cell.replace("\\", "/")
            paths = [f"{folder}/{written}" for folder in folders]
            paths += [] if is_url(written) else [written]
            paths = [path for path in paths if _is_file(path)][:1]
            found = paths or [file.location for file in files[match_key(cell)]]
            if len({location.rpartition("/")[0] for location in found}) > 1:
                raise FormatError(
                    f"{sheet.name}: several folders have a file named {cell}. Write its "
                    "folder in the sheet too.",
                    file=sheet.name,
                )
            self._places |= {cell: found[0]} if found else {}
        if not self._places:
            raise FormatError(
                f"{sheet.name}: none of the files in '{self._column}' was found. Put them "
                "beside the sheet.",
                file=sheet.name,
            )

    def attach(self, rates: xr.Dataset) -> xr.Dataset:
        """Add ``temperature``. An animal whose log cannot be used gets none, with a warning."""
        if not self._column:
            return rates if self._log is None else attach(rates, self._log)
        cells = rates[group_columns(rates, self._column)[0]].values
        values = np.full(rates["hz"].shape, np.nan)
        for cell in dict.fromkeys(cells[rates["in_sheet"].values]):
            own = rates.isel(
                channel=(rows := (cells == cell) & rates["in_sheet"].values)
            )
            try:
                if cell not in self._places:
                    raise FormatError(
                        f"The file '{cell}' in '{self._column}' was not found.",
                        file=cell,
                    )
                log = read_log(self._places[cell], self._options)
                values[rows] = attach(own, log)["temperature"].values
            except (ValueError, OSError) as error:
                warn(
                    "missing",
                    f"{listing(own['channel'].values, 10)}: no temperature.",
                    error,
                )
        warmed = rates.drop_vars("temperature", errors="ignore").assign(
            temperature=(("channel", "time"), values, describe("temperature"))
        )
        return warmed.assign_attrs(
            with_step(rates.attrs, "thermal.attach", max_gap=None)
        )
