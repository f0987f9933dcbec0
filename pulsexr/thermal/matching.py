"""Which logs belong to which channel."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.study.animal_sheet import match_key
from pulsexr.model.axis import require_dim
from pulsexr.model.channels import find_channels, with_channel
from pulsexr.model.errors import OF_LOG, Advice, ArgumentError, Option, listing, warn
from pulsexr.model.series import require_series
from pulsexr.model.studies import names_in_run

Log = xr.Dataset | xr.DataArray
Logs = Log | Sequence[Log] | Mapping[str, Log | Sequence[Log]]


def logs_by_channel(
    given: Logs, rates: xr.Dataset, name: str
) -> list[list[xr.DataArray]]:
    """List for each channel the logs of the variable `name`, each over time alone."""
    full = [str(channel) for channel in rates["channel"].values]
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        own = {key: _of(logs, [key], [set()], name)[0] for key, logs in given.items()}
        return [[*own.values()][i] for i in _places(own, full, name)]
    return _of(given, names_in_run(rates), channel_keys(rates), name)


def channel_keys(rates: xr.Dataset) -> list[set[str]]:
    """Give for each channel the names that a log of its own, or of its run, could have."""
    full = rates["channel"].values
    runs = np.broadcast_to(
        rates["run"].values if "run" in rates.coords else "", len(full)
    )
    known = zip(full, names_in_run(rates), runs, strict=True)
    return [{match_key(str(name)) for name in own} - {""} for own in known]


def _of(
    given: Log | Sequence[Log], short: list[str], keys: list[set[str]], name: str
) -> list[list[xr.DataArray]]:
    """Match logs to channels. `keys` are the names that a log of each alone could have."""
    several: Any = given if isinstance(given, list | tuple) else [given]
    if not several:
        raise ArgumentError(f"There is no log of the {name}.")
    tables = [_columns(log, name) for log in several]
    labels = [match_key(str(columns["channel"].values[0])) for columns in tables]
    if (
        several is given
        and {*map(len, tables)} == {1}
        and {*labels} & set().union(*keys)
    ):
        # These are logs of single animals, and the mean of them all would be nobody's.
        logs = [columns[0] for columns in tables]
        if spare := [x for x in labels if not any(x in own for own in keys)]:
            warn(
                "unused",
                f"The logs {listing(spare, 12)} are named after no channel or run, "
                "as the others are. So they are not used.",
            )
        return [
            [log for log, x in zip(logs, labels, strict=True) if x in own]
            for own in keys
        ]
    found = []
    for columns in tables:
        logs = list(columns)
        places = (
            [0] * len(short)
            if len(logs) == 1
            else _places(columns["channel"].values, short, name)
        )
        found.append([logs[i] for i in places])
    return [list(own) for own in zip(*found, strict=True)]


def _columns(log: Log, name: str) -> xr.DataArray:
    require_dim(log, "time")
    if isinstance(log, xr.Dataset):
        reader = "read_temperature" if name == "temperature" else "read_sensor"
        require_series(log, name, source=f"io.{reader}")
        log = log[name]
    return with_channel(log).transpose("channel", "time")


def _places(labels: Iterable[object], channels: list[str], name: str) -> list[int]:
    try:
        return [find_channels(labels, channel)[0] for channel in channels]
    except ValueError:
        choose = Advice(
            "Or choose one for all with {}.", Option("columns", within=OF_LOG)
        )
        raise ArgumentError(
            f"The {plural(name)} are of {listing(labels, 12)}, and the rates of "
            f"{listing(channels, 12)}. Give one for each channel.",
            *[choose] * (name == "temperature"),
        ) from None


def plural(name: str) -> str:
    """Name the readings of a sensor."""
    return "temperatures" if name == "temperature" else f"values of {name}"
