"""A result in a few words for each channel, or for one window."""

import numpy as np
import xarray as xr

from pulsexr.model.channels import with_channel
from pulsexr.model.errors import listing
from pulsexr.model.provenance import parameters_of
from pulsexr.model.series import with_flags
from pulsexr.model.studies import within_run
from pulsexr.model.variables import EXCLUDED, GAP, TOO_FEW_BEATS, reason_text
from pulsexr.pulse.analysis import STEP
from pulsexr.rates.attention import two_rates
from pulsexr.rates.states import (
    BEATING,
    MISSING,
    SILENT,
    STATES,
    UNREADABLE,
    state_codes,
)

COLUMNS = ("Channel", "Kept", "Median rate", "Commonest rejection", "Heart")

_OFTEN = 0.2  # share of a channel's windows


def overview(rates: xr.Dataset) -> list[tuple[str, ...]]:
    """Give a row of COLUMNS for each channel."""
    ds = with_flags(with_channel(rates)).transpose("channel", "time")
    rows: list[tuple[str, ...]] = []
    columns = (ds[name].values for name in ("channel", "hz", "keep", "reason"))
    states = state_codes(ds).values
    for name, *layers, inside in zip(*columns, states, within_run(ds), strict=True):
        hz, keep, reason, state = (layer[inside] for layer in layers)
        median = np.median(hz[keep]) if keep.any() else None
        counts = np.bincount(reason[~keep], minlength=1)
        rows.append(
            (
                str(name),
                f"{keep.sum()} of {keep.size} ({keep.mean():.0%})",
                "-" if median is None else f"{median:.2f} Hz ({60 * median:.0f}/min)",
                f"{reason_text(int(counts.argmax()))} ({counts.max()})"
                if counts.any()
                else "-",
                _state_text(state, reason),
            )
        )
    return rows


def _state_text(state: np.ndarray, reason: np.ndarray) -> str:
    """Say in how many of a channel's windows the heart was not seen to beat."""
    counts = np.bincount(state, minlength=len(STATES))
    if counts[MISSING] == state.size:
        return "wholly excluded" if EXCLUDED in reason else "no data"
    if not counts[BEATING]:
        return "no heartbeat found"
    others = [f"{counts[k]} {STATES[k]}" for k in (SILENT, UNREADABLE) if counts[k]]
    return ", ".join(others) or "beating"


def advice(rates: xr.Dataset) -> list[str]:
    """Say which channels need a look, and what to try."""
    return [
        *(f"{name}: {why}" for name, why in two_rates(rates).items()),
        *_advice_on_few_beats(rates),
    ]


def _advice_on_few_beats(rates: xr.Dataset) -> list[str]:
    """Say what to try for channels that often have too few beats."""
    parameters = parameters_of(rates.attrs, STEP)
    reason = with_channel(rates)["reason"]
    few = (reason == TOO_FEW_BEATS).sum("time") > _OFTEN * (reason != GAP).sum("time")
    if parameters is None or not few.any():
        return []
    names = listing(few["channel"].values[few.values], 10)
    if "start" in rates.coords and rates.sizes["time"] == 1:
        return [f"Too few beats in {names}: a file must hold at least four."]
    if parameters.get("context"):
        return [
            f"Often too few beats in {names}. The heart may beat in short bouts, or the "
            "animal may only move. Look at the rhythm map in the report."
        ]
    width = 2 * parameters["width"]
    return [
        f"Often too few beats in {names}. If the heart is slow, try a longer window: "
        f"--width {width:g}s --shift {max(width, parameters['shift']):g}s"
    ]


def verdict_text(verdict: xr.Dataset, unit: str = "hz") -> str:
    """Put one window's result into words."""
    hz, reason = float(verdict["hz"]), reason_text(int(verdict["reason"]))
    words = ["kept" if verdict["keep"] else f"rejected, {reason}"]
    if not np.isnan(hz):
        words += [_rate_text(hz, unit), f"quality {float(verdict['quality']):.2f}"]
    if verdict.get("d_f", False):
        words.append("two peaks a beat")
    if (other := float(verdict.get("other_hz", np.nan))) > 0:
        words.append(f"or {_rate_text(other, unit)}")
    if verdict.get("edited", False):
        words.append("corrected")
    return ", ".join(words)


def _rate_text(hz: float, unit: str) -> str:
    """Put a rate into words, in that unit."""
    return f"{hz:.3f} Hz" if unit.lower() == "hz" else f"{60 * hz:.1f} beats/min"
