"""The blind check: how well pulsexr agrees with beats that a person marked unaided."""

import secrets
import threading
from functools import cached_property

import numpy as np
import pandas as pd

from pulsexr.io.study.corrections import blind_check_of
from pulsexr.io.text.records import read_records
from pulsexr.model.axis import read_ticks
from pulsexr.model.errors import FormatError, hold_warnings, listing
from pulsexr.model.series import trusted
from pulsexr.model.statistics import wilson_interval
from pulsexr.model.variables import GAP
from pulsexr.pulse.inspection import MISFIT, Window
from pulsexr.rates.states import SILENT, STATES, state_codes
from pulsexr.review.animals import Animals
from pulsexr.review.tables import SharedTable, as_cell

_REQUIRED = (
    "channel",
    "time",
    "verdict",
    "beats",
    "bpm_by_eye",
    "bpm_measured",
    "kept",
)
COLUMNS = (*_REQUIRED, "state")  # tables of earlier versions lack the last
VERDICTS = ("counted", "silent", "unclear")
AGREEMENT = 0.1  # share of the rate by eye within which pulsexr's rate agrees
MIN_BEATS = 3  # two intervals, so that a slip of the mouse cannot make the rate alone
# Of the draws, that are from the silent windows. Those are often too few for chance to find.
SILENT_SHARE = 0.25


def read_checks(path: str) -> pd.DataFrame:
    """Read the table of a blind check, and refuse a damaged one by its line."""
    file, table = read_records(path)
    if missing := [name for name in _REQUIRED if name not in table]:
        raise FormatError(
            f"{file}, line 1: the column {listing(missing)} is missing.",
            file=file,
            line=1,
        )
    by_eye, measured = (
        _numbers(table[name]) for name in ("bpm_by_eye", "bpm_measured")
    )
    kept = table["kept"].str.upper()
    wrong = ~table["verdict"].isin(VERDICTS) | ~kept.isin(["TRUE", "FALSE"])
    wrong |= (table["verdict"] == "counted") & ~(by_eye > 0)
    wrong |= (kept == "TRUE") & ~(measured > 0)
    if wrong.any():
        raise file.error(
            "this is not a row of a blind check. Correct it.", wrong.idxmax()
        )
    return table if "state" in table else table.assign(state="")


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce")


class BlindCheck:
    """Draws windows at random, and keeps what the person found in each."""

    def __init__(self, animals: Animals, edits: str) -> None:
        self.table = SharedTable(blind_check_of(edits), COLUMNS, read_checks)
        self._animals, self._rng = animals, np.random.default_rng()
        # The ticket, the channel and the window that wait for an answer. A reload must not
        # skip a hard one.
        self._shown: tuple[str, int, int] | None = None
        self._lock = threading.Lock()

    @cached_property
    def _states(self) -> np.ndarray:
        with hold_warnings():  # the page has shown these states already
            return state_codes(self._animals.rates).values

    def show(self) -> tuple[str, Window] | None:
        """Give a window that was not yet checked, and a ticket that says nothing of it."""
        with self._lock:
            self._shown = shown = self._shown or self._draw()
        if shown and not self._animals.fits(shown[1]):
            self._shown = None
            raise ValueError(MISFIT)
        return shown and (shown[0], self._animals.window(*shown[1:], marked=False))

    def _draw(self) -> tuple[str, int, int] | None:
        rates, done = self._animals.rates, self.table.read()
        beating = trusted(rates).notnull().any("time")
        animals = rates["in_sheet"] == 1 if "in_sheet" in rates.coords else beating
        usable = ((rates["reason"] != GAP) & animals).values
        places = self._rng.permutation(np.flatnonzero(usable))
        if self._rng.random() < SILENT_SHARE:
            places = places[
                np.argsort(self._states.flat[places] != SILENT, kind="stable")
            ]
        checked = set(zip(done["channel"], done["time"], strict=True))
        for place in places:
            number, column = divmod(int(place), usable.shape[1])
            window = int(self._animals.columns(number).searchsorted(column))
            if self._key(number, window) not in checked:
                return secrets.token_hex(8), number, window
        return None

    def take_back(self) -> None:
        """Remove the last answer, and show its window again."""
        with self._lock:
            if not (last := self.table.last()):
                raise ValueError("There is no answer to take back.")
            [(_, row)], self._shown = self.table.remove(last), None
            if row["channel"] in (names := self._animals.names):
                number = names.index(row["channel"])
                ticks, dated = read_ticks(self._animals.one(number), "time")
                cells = [as_cell(tick, dated) for tick in ticks.tolist()]
                if row["time"] in cells:
                    self._shown = secrets.token_hex(8), number, cells.index(row["time"])

    def _key(self, number: int, window: int) -> tuple[str, str]:
        ticks, dated = read_ticks(self._animals.one(number), "time")
        return self._animals.names[number], as_cell(int(ticks[window]), dated)

    def answer(self, ticket: str, verdict: str, beats: list[float]) -> None:
        """Save what the person found. `beats` are the times of neighbouring beats, in s."""
        times = np.unique(np.array(beats, float))
        if verdict not in VERDICTS:
            raise ValueError(f"The answer must be one of {listing(VERDICTS)}.")
        counted = verdict == "counted"
        if counted and not (times.size >= MIN_BEATS and np.isfinite(times).all()):
            raise ValueError(f"Mark at least {MIN_BEATS} beats that follow each other.")
        by_eye = ("", "")
        if counted:
            by_eye = str(times.size), f"{60 * (times.size - 1) / np.ptp(times):.3f}"
        with self._lock:
            if not self._shown or self._shown[0] != ticket:
                raise ValueError("This window was already answered. Reload the page.")
            _, number, window = self._shown
            column = self._animals.columns(number)[window]
            one = self._animals.rates.isel(channel=number, time=column)
            hz = float(one["hz"])
            cells = (
                *self._key(number, window),
                verdict,
                *by_eye,
                "" if np.isnan(hz) else f"{60 * hz:.3f}",
                "TRUE" if one["keep"] and not np.isnan(hz) else "FALSE",
                STATES[self._states[number, column]],
            )
            self.table.add(dict(zip(COLUMNS, cells, strict=True)))
            self._shown = None


def agreement(table: pd.DataFrame) -> str:
    """Put the result into sentences for a methods section.

    Kept, silent and other windows stand apart, since silent ones are drawn more often.
    """
    if table.empty:
        return ""
    kept, verdict = table["kept"].str.upper() == "TRUE", table["verdict"]
    judged, silent = verdict != "unclear", table["state"] == STATES[SILENT]
    ratio = _numbers(table["bpm_measured"]) / _numbers(table["bpm_by_eye"])
    close = (verdict == "counted") & (abs(ratio - 1) <= AGREEMENT)
    sentences = [
        f"Beats were marked by eye in {len(table)} randomly drawn window(s), without "
        "knowledge of the automatic result."
    ]
    if unclear := int((~judged).sum()):
        sentences.append(f"{unclear} of them could not be judged.")
    if (own := judged & kept).any():
        sentences.append(
            f"Of {own.sum()} judged window(s) that pulsexr kept, its rate was within "
            f"{AGREEMENT:.0%} of the rate by eye in {_share(close[own])}."
        )
    if (own := judged & silent).any():
        sentences.append(
            f"Of {own.sum()} that it called silent, no heartbeat was seen by eye in "
            f"{_share(verdict[own] == 'silent')}."
        )
    if (own := judged & ~kept & ~silent).any():
        sentences.append(
            f"Of {own.sum()} that it rejected{' otherwise' * bool(silent.any())}, "
            f"{(verdict[own] == 'counted').sum()} had a heartbeat by eye."
        )
    return " ".join(sentences)


def _share(right: pd.Series) -> str:
    lower, upper = wilson_interval(int(right.sum()), right.size)
    return f"{right.sum()} ({right.mean():.0%}; 95% Wilson interval {lower:.0%} to {upper:.0%})"
