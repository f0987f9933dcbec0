"""Plain tables of heart rates that were counted at known temperatures."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location
from pulsexr.io.study.corrections import MAX_BPM
from pulsexr.io.text.columns import is_spread, is_summary, name_words, same_labels
from pulsexr.io.text.numbers import MISSING, is_number
from pulsexr.io.text.records import as_numbers, read_records
from pulsexr.io.text.units import TEMPERATURE_UNITS, in_celsius, temperature_unit
from pulsexr.model.arguments import NS, choice
from pulsexr.model.axis import time_coordinate
from pulsexr.model.channels import find_channels
from pulsexr.model.errors import Advice, Option, listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import GAP, NO_RHYTHM, OK, describe

STEP = "io.read_counts"

_PER_MINUTE = r"bpm|beats?[ _.]?(?:per|a|/)?[ _.]?min|1?/min"
_UNIT = re.compile(rf"(?<![a-z])(?:hz|{_PER_MINUTE})", re.IGNORECASE)
_HEART = re.compile(r"heart|cardiac|pulse|(?<![a-z])(?:hr|fh)(?![a-z])", re.IGNORECASE)
_RATE = re.compile(rf"{_UNIT.pattern}|heart.?rate|^hr$", re.IGNORECASE)
_TEMPERATURE = re.compile(r"temp(?!o|s\b)|°[CF]", re.IGNORECASE)
_NAMES_TOO = ("min", "max", "se", "sem", "sd", "sum", "media")
_ANIMAL = re.compile(
    r"^(?:channel|animal|individual|specimen|subject|name)$|(?<![a-z])id$",
    re.IGNORECASE,
)


def read_counts(
    path: Location,
    *,
    rate_column: str | None = None,
    temperature_column: str | None = None,
    channel_column: str | None = None,
    units: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    r"""Read a table that has a row for each animal and temperature, with a heart rate.

    Parameters
    ----------
    path : str or path-like
        A CSV table or a workbook.
    rate_column, temperature_column, channel_column : str, optional
        The columns, where their names do not show them. The name of the rate's column
        should say ``bpm`` or ``Hz``. With ``channel_column=""`` there is one animal.
    units : {"C", "F", "K"}, optional
        The unit of the temperatures. The default is the one in their header, as in
        ``temp (F)``, or else °C.
    sheet : str, optional
        The sheet of a workbook.

    Returns
    -------
    xarray.Dataset
        ``hz``, ``keep`` and ``temperature``, for `pulsexr.thermal.limits`. The rows of
        each animal are in order of temperature, and ``time`` only numbers them. So
        these rates give no flatline.

    See Also
    --------
    pulsexr.thermal.limits

    Examples
    --------
    >>> _ = (folder / "a.csv").write_text("id,temp,bpm\na,15,60\na,20,90\n")
    >>> px.io.read_counts(folder / "a.csv")["hz"].values.tolist()
    [[1.0, 1.5]]
    """
    given = filter(None, (rate_column, temperature_column, channel_column))
    file, table = read_records(path, sheet, [*given])
    table = _without_summaries(file, table, channel_column)
    if table.empty:
        raise file.error(
            "it has a header but no rows. Check that it is the right file."
        )
    rate = _column(file, table, rate_column, _RATE, "rate_column")
    warmth = _column(
        file, table, temperature_column, _TEMPERATURE, "temperature_column"
    )
    hz = _in_hertz(file, rate, _numbers(file, table, rate))
    degrees = in_celsius(
        _numbers(file, table, warmth),
        choice(units, "units", TEMPERATURE_UNITS)
        if units
        else temperature_unit(warmth),
        None,
        file=file,
        column=f"'{warmth}'",
        lines=table.index.to_numpy(),
    )
    rows = pd.DataFrame({"hz": hz, "temperature": degrees}, table.index)
    # A remark below the table has neither number, and is no animal.
    if (used := rows.notna().any(axis=1).to_numpy()).any():
        rows, table, degrees = rows[used].copy(), table[used], degrees[used]
    rows["channel"] = _animals(file, table, channel_column, degrees)
    names = rows["channel"].unique()
    rows = rows.sort_values("temperature", kind="stable")
    rows["time"] = rows.groupby("channel").cumcount()
    ds = rows.set_index(["channel", "time"]).to_xarray().sel(channel=list(names))
    ds["keep"] = ds["hz"] > 0
    ds["reason"] = xr.where(ds["keep"], OK, xr.where(ds["hz"] == 0, NO_RHYTHM, GAP))
    ds["reason"] = ds["reason"].astype(np.int8)
    for name in ds.data_vars:
        ds[name].attrs = describe(str(name))
    return ds.assign_coords(
        channel=np.array(names, str),
        time=time_coordinate(ds["time"].values * NS, False),
    ).assign_attrs(with_step({}, STEP, rate_column=rate, temperature_column=warmth))


def _column(
    file: File,
    table: pd.DataFrame,
    given: str | None,
    like: re.Pattern[str],
    option: str,
) -> str:
    if given:
        return str(table.columns[find_channels(table.columns, given, "column")[0]])
    found = [name for name in table if like.search(name) and not is_spread(name)]
    if like is _RATE:
        # A unit alone is the clearest name, and then a heart's with a unit.
        found = [name for name in found if {"ln", "log"}.isdisjoint(name_words(name))]
        plain = [name for name in found if name.lower() in ("bpm", "hz")]
        found = (
            plain or [n for n in found if _UNIT.search(n) and _HEART.search(n)] or found
        )
    if len(found) != 1:
        kind = option.removesuffix("_column").replace("channel", "animal")
        raise file.error(
            f"{'several columns' if found else 'no column'} among {listing(table, 12)} "
            f"could hold the {kind}.",
            advice=Advice("Name it with {}.", Option(option)),
        )
    return found[0]


def _in_hertz(file: File, name: str, values: np.ndarray) -> np.ndarray:
    """Convert rates by the unit in their name. Only bpm can be told from the values."""
    if re.search(_PER_MINUTE, name, re.IGNORECASE):
        return values / 60
    too_fast = (values > MAX_BPM / 60).any()
    if _UNIT.search(name) and not too_fast:
        return values
    if _UNIT.search(name):
        raise file.error(
            f"'{name}' reaches {np.nanmax(values):g} Hz, which no heart does. If it holds "
            "beats a minute, write 'bpm' in its name."
        )
    if not too_fast or re.search(r"[\d/]", name):  # it may be beats in 15 s
        raise file.error(f"'{name}' has no unit. Add 'bpm' or 'Hz' to its name.")
    warn(
        "assumed",
        f"{file}: '{name}' states no unit, and is read as beats a minute. To be sure, add "
        "'bpm' to its name.",
        file=file,
    )
    return values / 60


def _without_summaries(
    file: File, table: pd.DataFrame, given: str | None
) -> pd.DataFrame:
    """Leave out rows such as 'Mean', which a spreadsheet has below or among the animals."""
    named = (
        n
        for n in table
        if (n.casefold() == given.casefold() if given else _ANIMAL.search(n))
    )
    labels = table[next(named, table.columns[0])]
    labels = labels.where(labels != "", table.iloc[:, 0])
    summary, rows = (
        labels.map(is_summary).astype(bool),
        labels.map(labels.value_counts()),
    )
    # 'Max' may also be an animal, which then has several rows.
    summary &= ~(labels.str.lower().isin(_NAMES_TOO) & (rows >= 3)) & ~summary.all()
    if summary.any():
        warn(
            "dropped",
            f"{file}: left out line {listing(table.index[summary])}, which is a mean or a "
            "total, and no animal.",
            file=file,
        )
    return table[~summary]


def _numbers(file: File, table: pd.DataFrame, name: str) -> np.ndarray:
    if (values := as_numbers(table[name])) is None:
        odd = table[name].map(
            lambda cell: not (is_number(cell) or cell.lower() in MISSING)
        )
        raise file.error(
            f"'{table[name][odd.idxmax()][:40]}' in '{name}' is not a plain number. "
            "Correct that cell.",
            odd.idxmax(),
        )
    if np.isnan(values).any():
        lines = listing(table.index[np.isnan(values)])
        warn(
            "dropped",
            f"{file}, line {lines}: '{name}' is empty, so the row is not used.",
            file=file,
        )
    return values


def _animals(
    file: File, table: pd.DataFrame, given: str | None, degrees: np.ndarray
) -> np.ndarray | str:
    """Name each row's animal. Only a table with no repeated temperature may have none."""
    named = given or any(map(_ANIMAL.search, table))
    repeats = pd.Series(degrees).dropna().duplicated().any()
    texts = any(as_numbers(table[name]) is None for name in table)
    if given == "" or not (named or repeats or texts):
        return "c01"
    names = table[_column(file, table, given, _ANIMAL, "channel_column")]
    if (names == "").any():
        raise file.error(
            "this row names no animal. Fill it in.", (names == "").idxmax()
        )
    found = same_labels(file, names, np.round(degrees))
    for name in (name for name in table if as_numbers(table[name]) is None):
        values = table[name].groupby([found, np.round(degrees)]).nunique()
        if name != names.name and (values > 1).mean() > 0.5:
            warn(
                "doubtful",
                f"{file}: the same {names.name} has rows for several '{name}' at one temperature, "
                "and they are taken as one animal. If they are several, give each its own name.",
                file=file,
            )
            break
    return found
