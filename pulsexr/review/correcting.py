"""The rows of the table that do to some windows what a person asked for, and no more."""

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.study.corrections import ACTIONS, MAX_BPM, as_bpm
from pulsexr.model.variables import EXCLUDED, GAP
from pulsexr.rates.edits import FACTORS

Stretch = tuple[int, int, str]  # its first and its last window, and its action


def stretches(now: xr.Dataset, action: str, value: str) -> list[Stretch]:
    """Plan a correction of some windows, which are `now` as earlier rows left them."""
    if action not in ACTIONS:
        raise ValueError("Choose an action.")
    if (now["reason"] == GAP).all():
        raise ValueError("There are no data here, so there is nothing to correct.")
    if action == "set" and np.isnan(as_bpm(value)):
        advice = " For a stopped heart, use No heartbeat." * (not value.strip("0.,"))
        raise ValueError(
            f"Type a rate above 0 and up to {MAX_BPM:,} beats a minute"
            + (f", not '{value[:40]}'.{advice}" if value else ".")
        )
    if (
        action in ("accept", *FACTORS)
        and now["hz_measured"].fillna(now["hz"]).count() == 0
    ):
        raise ValueError(f"There is no rate to {action}. Count the beats, and use Set.")
    if action in FACTORS:
        return _scaled(now, action)
    return [(0, now.sizes["time"] - 1, action)]


def _scaled(now: xr.Dataset, action: str) -> list[Stretch]:
    """Halve or double the rates that are shown. A row does so to the measured rates."""
    factor = (now["hz"] / now["hz_measured"]).values
    known, names = np.array([*FACTORS.values()]), np.array([*FACTORS])
    rated = np.flatnonzero(np.isfinite(factor))
    by_eye = ~np.isclose(factor[rated, None], known).any(axis=1)
    wanted = abs(factor[rated, None] * FACTORS[action] - known).argmin(axis=1)
    excluded = now["reason"].values[rated] == EXCLUDED
    if (by_eye | excluded | np.isclose(factor[rated], known[wanted])).all():
        raise ValueError(
            f"There is nothing to {action}: the rate is already {action}d, counted by eye, "
            "excluded or silent. To change it, use Accept or Set, or remove that correction."
        )
    actions = pd.Series(np.where(by_eye, "", names[wanted]), rated)
    parts = actions.groupby((actions != actions.shift()).cumsum())
    return [(p.index[0], p.index[-1], p.iloc[0]) for _, p in parts if p.iloc[0]]
