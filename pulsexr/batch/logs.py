"""The logs of a study's sensors: the same for all animals, or those that its sheet names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.formats.temperature import read_sensor, read_temperature
from pulsexr.io.storage.files import (
    File,
    Source,
    exists,
    find_all_files,
    find_files,
    is_folder,
    is_single,
)
from pulsexr.io.storage.urls import Location, is_url, name_of, suffix
from pulsexr.io.study.animal_sheet import AnimalSheet, match_key
from pulsexr.model.channels import find_channels
from pulsexr.model.errors import (
    OF_LOG,
    Advice,
    ArgumentError,
    FormatError,
    NotFoundError,
    Option,
    Sentence,
    listing,
    renamed_options,
    warn,
)
from pulsexr.model.progress import counted
from pulsexr.rates.membership import cell_label, group_columns
from pulsexr.report.findings import OWN_COLUMNS
from pulsexr.thermal.attaching import attach, attached, check_sensor_name
from pulsexr.thermal.matching import Logs, channel_keys

# A command has other flags for these than for the recording's options of the same name.
_OWN_OPTIONS = ("columns", "units", "time", "channel_column", "sheet", "start", "tz")
_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".gz", ".zip")
_SEPARATOR = ";"  # between several logs in one cell of the sheet


def log_files(given: object) -> list[str]:
    """List the files of a log, of several logs, or of a folder of them. Datasets have none."""
    files = []
    for item in filter(
        is_single, given if isinstance(given, list | tuple) else [given]
    ):
        if not is_folder(item):
            files.append(str(item))
        elif own := [f for f in find_files(item)[0] if suffix(f.name) in _ENDINGS]:
            files += [file.location for file in own]
        else:
            raise NotFoundError(f"The folder {item} holds no log.", file=item)
    return list(dict.fromkeys(files))


def _is_pool(given: object, files: Sequence[str]) -> bool:
    """Tell several logs, or a folder, from one log that was named outright."""
    return len(files) > 1 or (is_single(given) and is_folder(given))


def read_logs(
    given: object, options: Mapping[str, Any], name: str = "temperature"
) -> xr.Dataset | list[xr.Dataset]:
    """Read one log or several. Of several, each with one column is named by its file."""
    files = log_files(given)
    logs = [_read(file, options, name) for file in files]
    if not _is_pool(given, files):
        return logs[0]
    return [
        log.assign_coords(channel=[name_of(file)]) if log.sizes["channel"] == 1 else log
        for log, file in zip(logs, files, strict=True)
    ]


def _read(path: Location, options: Mapping[str, Any], name: str) -> xr.Dataset:
    if name != "temperature":
        return read_sensor(path, name, **options)
    # So that a message says whose option it means, the log's or the recording's.
    with renamed_options({key: Option(key, within=OF_LOG) for key in _OWN_OPTIONS}):
        return read_temperature(path, **options)


def _is_there(path: str) -> bool:
    with suppress(OSError, RuntimeError):  # a cell may hold anything
        return exists(path)
    return False


class Sensor:
    """Finds the logs before the long work, and gives each window its value after it."""

    def __init__(
        self,
        name: str,
        options: Mapping[str, Any],
        logs: Source | Logs | None = None,
        probe_column: str = "",
    ) -> None:
        """Take the `logs` of all animals. The sheet's `probe_column` names each one's part."""
        self.name, self._options, self._probe_column = name, options, probe_column
        self._column = ""
        self._places = {"": log_files(logs)}
        self._logs: Any = logs
        # The cells that stand for a folder, whose logs may each be of one animal or run.
        self._pooled = {""} if _is_pool(logs, self._places[""]) else set()
        if self._places[""] and not probe_column:
            self._logs = read_logs(logs, options, name)

    @property
    def files(self) -> list[str]:
        """All its logs."""
        return [file for files in self._places.values() for file in files]

    def locate(
        self, sheet: AnimalSheet, column: str, folders: list[str], source: Source
    ) -> None:
        """Find the logs that a column names: in those folders, or anywhere in the source."""
        self._column = sheet.column(column)
        files: dict[str, dict[File, None]] = defaultdict(dict)
        beside = [file for folder in folders for file in find_files(folder)[0]]
        for file in (*beside, *find_all_files(source)):
            files[match_key(file.name)][file] = None

        def find(name: str) -> list[str]:
            # Beside the sheet, or else as it is written; a sheet may come from Windows.
            written = name.strip().replace("\\", "/")
            paths = [f"{folder}/{written}" for folder in folders]
            paths = [*filter(_is_there, paths + ([] if is_url(written) else [written]))]
            found = [path for path in paths if not is_folder(path)][:1]
            found = found or [file.location for file in files[match_key(name)]]
            if len({location.rpartition("/")[0] for location in found}) > 1:
                raise FormatError(
                    f"{sheet.name}: several folders have a file named {name}. Write its "
                    "folder in the sheet too.",
                    file=sheet.name,
                )
            return found[:1] or log_files(paths[:1])

        for cell in filter(None, sheet.table[self._column].unique()):
            parts = [find(name) for name in cell.split(_SEPARATOR) if name.strip()]
            found = [file for part in parts for file in part] if all(parts) else []
            self._places[cell] = found or find(cell)
            if len(parts) == 1 and match_key(cell) not in map(
                match_key, map(name_of, found)
            ):
                self._pooled.add(cell)
        if not self.files:
            raise FormatError(
                f"{sheet.name}: none of the files in '{self._column}' was found. Put them "
                "beside the sheet.",
                file=sheet.name,
            )

    def attach(self, rates: xr.Dataset) -> xr.Dataset:
        """Add the values. An animal whose own log cannot be used gets none, with a warning."""
        if not (self._column or self._probe_column):
            return attach(rates, self._logs, name=self.name)
        cells, probes = (_cells(rates, c) for c in (self._column, self._probe_column))
        keys, sharing = channel_keys(rates), defaultdict(list)
        every = set().union(*keys)
        for i in np.flatnonzero(rates["in_sheet"].values):
            files = self._places.get(cells[i], [])
            named = {file: match_key(name_of(file)) for file in files}
            if cells[i] in self._pooled and every & {*named.values()}:
                files = [file for file in files if named[file] in keys[i]]
            sharing[cells[i], tuple(files), probes[i]].append(i)
        values, attrs, most = np.full(rates["hz"].shape, np.nan), [], 1
        for (cell, own_files, probe), rows in counted(
            sharing.items(), "logs are attached"
        ):
            own = rates.isel(channel=rows)
            try:
                logs = self._own_logs(cell, own_files, probe)
                found = attach(own, logs, name=self.name)[self.name]
            except (ValueError, OSError) as error:
                names = listing(own["channel"].values, 10)
                warn("missing", f"{names}: no {self.name}.", error)
            else:
                values[rows], most = found.values, max(most, len(logs))
                attrs.append(found.attrs)
        return attached(rates, self.name, values, attrs, None, most)

    def _own_logs(
        self, cell: str, files: Sequence[str], probe: str
    ) -> list[xr.Dataset]:
        """Read some animals' logs. Of several, those that lack their probe are not theirs."""
        if self._probe_column and not probe:
            raise ValueError(f"The cell in '{self._probe_column}' is empty.")
        if self._logs is not None and not self.files:
            labels = self._logs["channel"].values
            return [_unnamed(self._logs.isel(channel=find_channels(labels, probe)))]
        if not files:
            missing = f"The file '{cell}' in '{self._column}' was not found."
            problem = "No log has that name." if self._places.get(cell) else missing
            raise FormatError(problem, file=cell)
        options = {**self._options, "columns": [probe]} if probe else self._options
        logs, errors = [], []
        for file in files:
            try:
                logs.append(_unnamed(_read(file, options, self.name)))
            except ValueError as error:
                if not probe:
                    raise
                # If it reads as a whole, only the probe is missing.
                _read(file, self._options, self.name)
                errors.append(error)
        if not logs:
            raise errors[0]
        return logs


def _unnamed(log: xr.Dataset) -> xr.Dataset:
    """Keep the heading of a log's only column from being taken for the name of an animal."""
    return log.assign_coords(channel=[""]) if log.sizes["channel"] == 1 else log


def _cells(rates: xr.Dataset, column: str) -> list[str]:
    """Give each channel's cell as the sheet has it. Without a column, all are empty."""
    if not column:
        return [""] * rates.sizes["channel"]
    cells = rates[group_columns(rates, column)[0]].values.tolist()
    return ["" if pd.isna(cell) else cell_label(cell) for cell in cells]


def find_sensors(
    temperature: Source | Logs | None,
    others: Mapping[str, Source | Logs],
    *,
    temperature_from: str | None,
    probe_from: str | None,
    table_form: Mapping[str, Any],
    temperature_options: Mapping[str, Any],
    sheet: AnimalSheet | None,
    beside: list[str],
    source: Source,
) -> list[Sensor]:
    """Make the sensors of a study; see `pulsexr.batch.study`. `beside` is the sheet's folder."""
    if temperature is not None and temperature_from:
        both = Option("temperature"), Option("temperature_from")
        raise ArgumentError(Sentence("Give either {} or {}, not both.", *both))
    if probe_from and "columns" in temperature_options:
        both = Option("columns", within=OF_LOG), Option("probe_from")
        raise ArgumentError(Sentence("Give either {} or {}, not both.", *both))
    sensors = []
    if temperature is not None or temperature_from:
        options = {**table_form, **temperature_options}
        sensors.append(Sensor("temperature", options, temperature, probe_from or ""))
        if sheet and temperature_from:
            sensors[0].locate(sheet, temperature_from, beside, source)
    elif probe_from:
        raise ArgumentError(
            "A column of probes is named, but no log.",
            Advice("Give {} or {}.", Option("temperature"), Option("temperature_from")),
        )
    columns = {str(column).casefold() for column in sheet.table} if sheet else set()
    for name, given in others.items():
        check_sensor_name(name, {"temperature", *OWN_COLUMNS})
        from_sheet = isinstance(given, str) and given.casefold() in columns
        sensors.append(Sensor(name, table_form, None if from_sheet else given))
        if sheet and from_sheet:
            sensors[-1].locate(sheet, str(given), beside, source)
    return sensors
