"""The table of phases: ``phase,start,end``, with ``run`` or ``channel`` where they differ."""

import unicodedata
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import pandas as pd
import xarray as xr

from pulsexr.io.storage.urls import Location
from pulsexr.io.study.timed_rows import Moment, each_row, read_timed_rows, stretch
from pulsexr.model.errors import ArgumentError, FormatError

COLUMNS = ("phase", "start", "end", "run", "channel")
MAX_PHASES = 200  # different names; more are beats or events, given by mistake

_REMARKS = ("note", "comment", "remark", "description")


class Phase(NamedTuple):
    """One row. An open start or end is None, and an empty run or channel means all."""

    line: int
    name: str
    start: Moment | None
    end: Moment | None
    run: str
    channel: str


@dataclass(frozen=True)
class Phases:
    """The rows of a table. If it has no column of ends, each phase lasts until the next."""

    table: str  # its name
    rows: list[Phase]
    until_next: bool

    @property
    def names(self) -> list[str]:
        """The phases, in the order of the table."""
        return list(dict.fromkeys(row.name for row in self.rows))

    def error(self, row: Phase, problem: str) -> FormatError:
        """Make the error about one row."""
        return FormatError(
            f"{self.table}, line {row.line}: {problem}", file=self.table, line=row.line
        )


# A table, or the markers of a recording.
PhaseSource: TypeAlias = Location | pd.DataFrame | xr.Dataset | Phases


def read_phases(given: PhaseSource) -> Phases:
    """Read and check a table of phases, or make one of markers."""
    if isinstance(given, Phases):
        return given
    if isinstance(given, xr.Dataset):
        given = _of_markers(given)
    name, table = read_timed_rows(given, "The phases", COLUMNS, COLUMNS[:2])
    lacking = table.attrs["lacking"]
    # A mistyped heading would give every animal the same times, or the wrong ends.
    if unknown := [c for c in table if c not in COLUMNS and _looks_meant(c, lacking)]:
        raise FormatError(
            f"{name}, line 1: the column '{unknown[0]}' is not known. The columns are "
            f"{', '.join(COLUMNS)} and note. Rename it or remove it.",
            file=name,
            line=1,
        )
    # 'Before' and 'before' are one phase, under the spelling that comes first.
    spelt = table["phase"].groupby(table["phase"].map(_key)).transform("first")
    rows = each_row(name, table.assign(phase=spelt), _phase)
    phases = Phases(name, rows, "end" in lacking)
    if not 0 < len(phases.names) <= MAX_PHASES:
        raise FormatError(
            f"{name} has {len(phases.names)} phases. It needs 1 to {MAX_PHASES}.",
            file=name,
        )
    return phases


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _looks_meant(column: object, lacking: list[str]) -> bool:
    return bool(lacking) and not str(column).lower().startswith(_REMARKS)


def _phase(line: int, row: dict[str, str], written: int | None) -> Phase:
    if not row["phase"]:
        raise ValueError("it names no phase.")
    run, channel = ("" if row[k] in ("*", "NA") else row[k] for k in COLUMNS[3:])
    return Phase(line, row["phase"], *stretch(row, written), run, channel)


def _of_markers(events: xr.Dataset) -> pd.DataFrame:
    """Let each marker begin a phase, which is named by its text or else by its number."""
    if "time" not in events.coords or len(events.dims) != 1:
        raise ArgumentError(
            "phases must be a table, or markers as from pulsexr.io.read_annotations.",
            option="phases",
        )
    times = events["time"].to_series()
    texts = events["aux_note"].values if "aux_note" in events else [""] * times.size
    return pd.DataFrame(
        {
            "phase": [text or f"marker {i}" for i, text in enumerate(texts, 1)],
            "start": times.dt.total_seconds() if times.dtype.kind == "m" else times,
        }
    )
