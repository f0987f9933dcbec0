"""Each channel's windows on the ramp, and the table of what is found in them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import choice
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import with_channel
from pulsexr.model.provenance import with_step
from pulsexr.model.series import require_series, trusted
from pulsexr.model.variables import describe

PHASES = ("warming", "cooling", "all")
KELVIN = 273.15

_TURN = 1.0  # °C; a smaller retreat is a bath's unsteadiness, not another phase
# After so many windows without a rhythm, fewer than so many kept ones are strays.
_SILENCE, _BOUT = 5, 3


@dataclass(frozen=True)
class Ramp:
    """One channel, in order of time."""

    ticks: np.ndarray
    temperature: np.ndarray
    hz: np.ndarray
    reason: np.ndarray | None
    kept: np.ndarray  # less the strays
    used: np.ndarray  # kept, in the phase, and with a temperature
    remark: str  # why windows were left out, where the user would not expect it

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the temperature and ln(hz) of the windows to fit."""
        return self.temperature[self.used], np.log(self.hz[self.used])

    def shortage(self, least: int, levels: int = 1) -> str:
        """Say why there is too little to work on; nothing if there is enough."""
        if not self.kept.any():
            return "no heartbeat"
        if self.used.sum() < least:
            return f"too few kept windows ({self.used.sum()})"
        if np.unique(self.temperature[self.used]).size < levels:
            return "too few different temperatures"
        return ""


def ramps(rates: xr.Dataset, phase: str) -> Iterator[Ramp]:
    """Go through the channels."""
    require_series(rates, "hz", "temperature", source="thermal.attach")
    choice(phase, "phase", PHASES)
    ticks = read_ticks(rates, "time")[0]
    order = np.argsort(ticks, kind="stable")
    names = [name for name in ("hz", "temperature", "keep", "reason") if name in rates]
    ds = with_channel(rates[names]).compute().isel(time=order)
    if extra := set(ds.dims) - {"channel", "time"}:
        raise ValueError(f"Expected (channel, time); there is also {extra.pop()!r}.")
    for i in range(ds.sizes["channel"]):
        one = ds.isel(channel=i)
        hz = trusted(one).values.astype(float)
        temperature = np.broadcast_to(one["temperature"].values.astype(float), hz.shape)
        if np.nanmax(temperature, initial=0) > 150:
            raise ValueError("temperature must be in °C; this looks like kelvin.")
        kept = np.isfinite(hz) & (hz > 0)
        strays = _strays(kept)
        kept &= ~strays
        part = _phase(temperature, phase)
        remarks = (
            [f"ignored {strays.sum()} lone kept window(s)"] if strays.any() else []
        )
        if not part.any():
            known = np.isfinite(temperature).any()
            remarks = [f"no {phase}; see phase=" if known else "no temperature"]
        reason = one["reason"].values if "reason" in one else None
        yield Ramp(
            ticks[order], temperature, hz, reason, kept, kept & part, "; ".join(remarks)
        )


def _strays(kept: np.ndarray) -> np.ndarray:
    """Mark what is kept after the last bout. One false rate there would move any limit."""
    at = np.flatnonzero(kept)
    strays = np.zeros(kept.size, bool)
    for bout in reversed(np.split(at, np.flatnonzero(np.diff(at) > _SILENCE) + 1)):
        if bout.size >= _BOUT or kept.size - at.size < _SILENCE:
            break
        strays[bout] = True
    return strays


def _phase(temperature: np.ndarray, phase: str) -> np.ndarray:
    """Mark the greatest rise, or fall, with the steady time before and after it."""
    part = np.isfinite(temperature)
    if phase == "all" or not part.any():
        return part
    at = np.flatnonzero(part)
    y = temperature[at] * (1 if phase == "warming" else -1)
    rise = y - np.minimum.accumulate(y)
    top = y.size - 1 - int(np.argmax(rise[::-1]))
    bottom = int(np.argmin(y[: top + 1]))
    if rise[top] <= _TURN < np.ptp(y):
        return np.zeros_like(part)
    if y[: bottom + 1].max() > y[bottom] + _TURN:
        part[: at[bottom]] = False
    if y[top:].min() < y[top] - _TURN:
        part[at[top] + 1 :] = False
    return part


def per_channel(
    rates: xr.Dataset,
    step: str,
    find: Callable[[Ramp], dict[str, Any]],
    blank: Mapping[str, Any],
    **parameters: Any,
) -> xr.Dataset:
    """Tabulate what `find` gives for each channel. `blank` stands for what it leaves out."""
    rows = []
    for ramp in ramps(rates, parameters["phase"]):
        row = {**blank, "n": int(ramp.used.sum()), "note": ""} | find(ramp)
        row["note"] = "; ".join(filter(None, (row["note"], ramp.remark)))
        rows.append(row)
    variables = {}
    for name in (*blank, "n", "note"):
        values = np.array(
            [row[name] for row in rows], object if name == "note" else None
        )
        variables[name] = ("channel", values, describe(name))
    variables["n"][2]["long_name"] = "number of windows used"
    coords = {
        name: values.variable
        for name, values in with_channel(rates).coords.items()
        if values.dims == ("channel",) and name not in variables
    }
    return xr.Dataset(variables, coords, with_step(rates.attrs, step, **parameters))
