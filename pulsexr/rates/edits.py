"""Apply a person's corrections to measured rates."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.storage.urls import Location
from pulsexr.io.study.corrections import Edit, parse_corrections, read_corrections
from pulsexr.io.study.timed_rows import Moment
from pulsexr.model.channels import with_channel
from pulsexr.model.dimensions import any_dimension_names, fold, further_dims, unfold
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.series import (
    OWN_VARIABLES,
    ci_is_in_seconds,
    require_series,
    with_flags,
)
from pulsexr.model.studies import NO_TIME, clock_ticks, elapsed_ticks
from pulsexr.model.variables import EXCLUDED, GAP, NO_RHYTHM, OK, describe

STEP = "rates.apply_edits"

FACTORS = {"halve": 0.5, "measured": 1.0, "double": 2.0}  # of the measured rate


@any_dimension_names
def apply_edits(rates: xr.Dataset, edits: Location | pd.DataFrame) -> xr.Dataset:
    r"""Correct rates by a table of corrections, and keep the measured ones beside them.

    Parameters
    ----------
    rates : xarray.Dataset
        The rates of a run or of a study, before they are summarised.
    edits : str, path-like or pandas.DataFrame
        A table with the columns ``channel,start,end,action,value,note``. A row applies
        to the windows whose centre lies from ``start`` up to, but not at, ``end``. An
        empty time is open, and the channel ``*`` is every channel. Times are dates in
        UTC, or times since the first window began, such as ``15min``.

        - ``exclude``: not kept. It counts as missing data, never as a stopped heart.
        - ``accept``: kept, where there is a rate.
        - ``halve``, ``double``: the measured rate, with its ``n``, ``sd`` and ``ci``.
        - ``measured``: the measured rate again, after one of those two.
        - ``set``: kept, at ``value`` beats a minute.
        - ``silent``: there is no heartbeat.

    Returns
    -------
    xarray.Dataset
        `rates`, in memory, with ``edited`` and the measured rate ``hz_measured``.

    Warns
    -----
    DataWarning
        For rows that match no window.

    See Also
    --------
    pulsexr.review.app

    Notes
    -----
    Later rows win. But halving and doubling change only the rate, so a window that was
    accepted, excluded or marked as silent stays so.
    Applying a table twice changes nothing more. Gaps in the data stay gaps. If the
    rates have a further dimension, a row applies to its channel all along that one.

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("3min", kinds="clean", hz=1))
    >>> _ = (folder / "edits.csv").write_text("channel,start,end,action\n*,2min,,halve")
    >>> px.rates.apply_edits(rates, folder / "edits.csv")["hz"].round(1).values
    array([[1. , 1. , 0.5]])
    """
    require_series(rates, "hz", "keep")
    if parameters_of(rates.attrs, "rates.summarise") or "kept_share" in rates:
        raise ArgumentError(
            "Corrections apply to windows. Apply them before you summarise."
        )
    rows = parse_corrections(*read_corrections(edits))
    if not further_dims(rates):
        return corrected(rates, rows)
    rates = rates.compute()
    result = unfold(corrected(fold(rates), rows, repeated_names=True), rates)
    # Folding gave a mass or a dose every dimension of the channels.
    return result.assign({n: v for n, v in rates.items() if n not in OWN_VARIABLES})


def corrected(
    rates: xr.Dataset, edits: list[Edit], repeated_names: bool = False
) -> xr.Dataset:
    """Apply rows that are already checked. With `repeated_names`, one may fit many channels."""
    ds = with_flags(with_channel(rates)).transpose("channel", "time", ...).compute()
    measured = ds.get("hz_measured", ds["hz"]).values
    reason = (
        ds["reason"].values if "reason" in ds else np.zeros(measured.shape, np.int8)
    )
    state = _State(ds["hz"].values, ds["keep"].values, reason, measured)
    windows, idle = _Windows(ds, repeated_names), []
    for edit in edits:
        chosen = [(row, at[reason[row, at] != GAP]) for row, at in windows.of(edit)]
        if not sum(state.apply(edit, row, at) for row, at in chosen):
            idle.append(edit)
    if idle:
        lines = listing((edit.line for edit in idle), 20)
        warn(
            "unused",
            f"{idle[0].table}, line {lines}: no window matches. Check the "
            "channel's name, and that dates are in UTC.",
            file=idle[0].table,
        )
    result = _relabelled(ds, state)
    if result.equals(ds):
        return ds
    count = int(result["edited"].sum())
    return result.assign_attrs(with_step(ds.attrs, STEP, edited_windows=count))


class _Windows:
    """Finds the windows that a row applies to."""

    def __init__(self, ds: xr.Dataset, repeated_names: bool) -> None:
        self.repeated_names = repeated_names
        self.names, self.folded = defaultdict(list), defaultdict(list)
        for row, name in enumerate(map(str, ds["channel"].values)):
            self.names[name].append(row)
            self.folded[name.strip().casefold()].append(row)
        self.count, self.dates = ds.sizes["channel"], clock_ticks(ds)
        self.elapsed = elapsed_ticks(ds)

    def of(self, edit: Edit) -> list[tuple[int, np.ndarray]]:
        """List each channel's number, with the numbers of its windows."""
        rows = self.names[edit.channel] or self.folded[edit.channel.casefold()]
        rows = rows if self.repeated_names or len(rows) == 1 else []
        chosen = range(self.count) if edit.channel == "*" else rows
        found = []
        for row in chosen:
            after = self._from(edit.start, row) if edit.start else True
            before = ~self._from(edit.end, row) if edit.end else True
            dated = any(moment and moment.dated for moment in (edit.start, edit.end))
            if not dated or (self.dates is not None and self.dates[row, 0] != NO_TIME):
                inside = np.ones(self.elapsed.size, bool) & after & before
                found.append((row, np.flatnonzero(inside)))
        return found

    def _from(self, moment: Moment, row: int) -> np.ndarray:
        dated = moment.dated and self.dates is not None
        return (self.dates[row] if dated else self.elapsed) >= moment.tick  # type: ignore[index]


@dataclass
class _State:
    """The windows as they were before the table, and as the rows so far have left them."""

    old_hz: np.ndarray
    old_keep: np.ndarray
    old_reason: np.ndarray
    measured: np.ndarray

    def __post_init__(self) -> None:
        self.hz, self.keep = self.old_hz.astype(float), self.old_keep.copy()
        self.reason = self.old_reason.copy()
        self.edited, self.counted = np.zeros((2, *self.hz.shape), bool)
        # Whether a row has said if the window is kept, and whether it said "silent".
        self.judged, self.silenced = np.zeros((2, *self.hz.shape), bool)

    def apply(self, edit: Edit, row: int, at: np.ndarray) -> int:
        """Apply a row to some windows of one channel, and count those that it fits."""
        if edit.action in FACTORS:
            at = at[np.isfinite(self.measured[row, at])]
            self._scale((row, at[~self.silenced[row, at]]), FACTORS[edit.action])
            return at.size
        if edit.action == "accept":
            at = at[np.isfinite(np.fmax(self.hz[row, at], self.measured[row, at]))]
        here = row, at
        if edit.action == "exclude":
            self.keep[here], self.reason[here] = False, EXCLUDED
        elif edit.action == "silent":
            self.hz[here], self.keep[here], self.reason[here] = np.nan, False, NO_RHYTHM
        else:
            known = np.where(
                np.isnan(self.hz[here]), self.measured[here], self.hz[here]
            )
            self.hz[here] = edit.bpm / 60 if edit.action == "set" else known
            self.keep[here], self.reason[here] = True, OK
        self.judged[here] = edit.action != "set"
        self.silenced[here] = edit.action == "silent"
        if edit.action not in ("accept", "exclude"):
            self.counted[here] = edit.action == "set"
        self.edited[here] = True
        return at.size

    def _scale(self, here: tuple[int, np.ndarray], factor: float) -> None:
        """Use a multiple of the measured rate, in place of any other."""
        self.hz[here], judged = self.measured[here] * factor, self.judged[here]
        self.keep[here] = np.where(judged, self.keep[here], self.old_keep[here])
        self.reason[here] = np.where(judged, self.reason[here], self.old_reason[here])
        self.counted[here], self.edited[here] = False, judged | (factor != 1)


def _relabelled(ds: xr.Dataset, state: _State) -> xr.Dataset:
    """Write the new rates, and scale what depends on them."""
    factor = np.where(state.edited, state.hz / state.old_hz, 1)
    factor[state.edited & np.isnan(state.old_hz) & np.isnan(state.hz)] = 1
    spread = np.where(
        state.counted, np.nan, factor
    )  # a count by eye has no known error
    new = {"hz": state.hz, "keep": state.keep, "reason": state.reason}
    if "n" in ds:
        new["n"] = np.rint(np.nan_to_num(ds["n"].values * factor)).astype(ds["n"].dtype)
    if "sd" in ds:
        new["sd"] = ds["sd"].values / spread
    if "ci" in ds:
        new["ci"] = ds["ci"].values * (1 / spread if ci_is_in_seconds(ds) else spread)
    if "hz_norm" in ds:
        new["hz_norm"] = ds["hz_norm"].values * factor
    result = ds.assign({k: ds[k].copy(data=v) for k, v in new.items() if k in ds})
    edited = state.edited | (ds["edited"].values if "edited" in ds else False)
    dims = ("channel", "time")
    return result.assign(
        hz_measured=(dims, state.measured, describe("hz_measured")),
        edited=(dims, edited, describe("edited")),
    )
