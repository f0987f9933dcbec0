"""Each channel's windows on the ramp, and the table of what is found in them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import choice, number
from pulsexr.model.axis import read_ticks
from pulsexr.model.channels import with_channel
from pulsexr.model.errors import OF_LIMITS, ArgumentError, Option, renamed_options
from pulsexr.model.periods import Period, read_period
from pulsexr.model.progress import counted
from pulsexr.model.provenance import with_step
from pulsexr.model.series import require_series, with_flags
from pulsexr.model.variables import describe
from pulsexr.rates.arrest import Heart, hearts, row_of
from pulsexr.thermal import leaving_out

PHASES = ("warming", "cooling", "all")
CHOICE = ("phase", "period", "temperature_range")  # the options that choose the windows
KELVIN = 273.15

# A range of temperatures in °C. None is an open end.
Range = tuple[float | None, float | None]

_TURN = 1.0  # °C; a smaller retreat is a bath's unsteadiness, not another phase


@dataclass(frozen=True)
class Ramp(Heart):
    """One channel with its temperatures, in order of time."""

    temperature: np.ndarray
    chosen: np.ndarray  # in the phase, the period and the range of temperatures
    held: np.ndarray  # chosen, but at a temperature that the bath was held at
    settling: np.ndarray  # kept, but still raised by the handling of the animal
    used: np.ndarray  # the kept windows that the curves are fitted to
    remark: str  # why windows were left out, where the user would not expect it

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the temperature and ln(hz) of the windows to fit."""
        return self.temperature[self.used], np.log(self.hz[self.used])

    def shortage(self, least: int, levels: int = 1) -> str:
        """Say why there is too little to work on; nothing if there is enough."""
        if not self.kept.any():
            return "no heartbeat"
        known = self.temperature[np.isfinite(self.temperature)]
        if not known.size:
            return "no temperature"
        if levels > 1 and np.ptp(known) <= _TURN:
            return "the temperature hardly changes"
        if self.used.sum() < least:
            return f"too few kept windows ({self.used.sum()})"
        if np.unique(self.temperature[self.used]).size < levels:
            return "too few different temperatures"
        return ""


def ramps(
    rates: xr.Dataset,
    phase: str,
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> Iterator[Ramp]:
    """Go through the channels."""
    require_series(rates, "hz", "temperature", source="thermal.attach")
    choice(phase, "phase", PHASES)
    coldest, warmest = _read_range(temperature_range)
    ds = with_flags(with_channel(rates)).sortby("time")
    names = [name for name in ("hz", "temperature", "keep", "reason") if name in ds]
    if extra := set(ds[names].dims) - {"channel", "time"}:
        raise ArgumentError(f"Expected (channel, time); there is also {extra.pop()!r}.")
    ds = ds.compute()
    ticks, dated = read_ticks(ds, "time")
    with renamed_options({"period": Option("period", within=OF_LIMITS)}):
        start, end = read_period(period, int(ticks.min(initial=2**62)), dated)
    in_period = (start <= ticks) & (ticks < end)
    if period is not None and not in_period.any():
        raise ArgumentError(
            f"No window lies in the period {period!r}.", option="period"
        )
    for i, heart in enumerate(hearts(ds)):
        temperature = row_of(ds["temperature"], i, ticks.size).astype(float)
        if np.nanmax(temperature, initial=0) > 150:
            raise ArgumentError("temperature must be in °C; this looks like kelvin.")
        part = _phase(np.where(in_period, temperature, np.nan), phase)
        lone = np.count_nonzero(heart.false_beats & (heart.hz > 0))
        remarks = [f"ignored {lone} lone kept window(s)"] if lone else []
        if not part.any():
            known = np.isfinite(temperature).any()
            remarks = [f"no {phase}; see phase=" if known else "no temperature"]
        held = leaving_out.holds(temperature, part, phase)
        part &= (coldest <= temperature) & (temperature <= warmest)
        used, settling, left_out = _to_fit(heart.hz, heart.kept & part & ~held, phase)
        yield Ramp(
            **vars(heart),
            temperature=temperature,
            chosen=part,
            held=held & part,
            settling=settling,
            used=used,
            remark="; ".join([*remarks, *left_out]),
        )


def _to_fit(
    hz: np.ndarray, given: np.ndarray, phase: str
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Mark the given windows to fit, and those of settling; and say what was left out."""
    at, settling = np.flatnonzero(given), np.zeros(given.size, bool)
    steps = [("of settling", leaving_out.settling)] * (phase == "warming")
    steps += [("with a stray rate", leaving_out.strays)]
    steps += [("after the collapse", leaving_out.after_collapse)] * (phase != "all")
    remarks = []
    for kind, find in steps if at.size else []:
        if count := (out := find(np.log(hz[at]))).sum():
            remarks.append(f"left out {count} window{'s' * int(count > 1)} {kind}")
        settling[at[out]] = find is leaving_out.settling
        at = at[~out]
    return np.isin(np.arange(given.size), at), settling, remarks


def _read_range(given: Range | None) -> tuple[float, float]:
    if given is None:
        return -np.inf, np.inf
    if np.array(given, object).shape != (2,):
        raise ArgumentError(
            f"temperature_range must be two temperatures; got {given!r}.",
            option="temperature_range",
        )
    low = -np.inf if given[0] is None else number(given[0], "temperature_range")
    if given[1] is None:
        return low, np.inf
    return low, number(given[1], "the end of temperature_range", above=low)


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


def joined(notes: Iterable[str]) -> str:
    """Join notes, and say nothing twice."""
    return "; ".join(dict.fromkeys(p for text in notes for p in text.split("; ") if p))


def per_channel(
    rates: xr.Dataset,
    step: str,
    find: Callable[[Ramp], dict[str, Any]],
    blank: Mapping[str, Any],
    last: Mapping[str, Any] | None = None,
    **parameters: Any,
) -> xr.Dataset:
    """Tabulate what `find` gives for each channel.

    `blank` stands for what it leaves out, and so does `last`, for columns after the note.
    """
    rows, last = [], last or {}
    each = ramps(rates, **{name: parameters[name] for name in CHOICE})
    what = f"channels are searched for their {step.removeprefix('thermal.')}"
    for ramp in counted(each, what, rates.sizes.get("channel", 1)):
        row = {**blank, "n": int(ramp.used.sum()), "note": "", **last} | find(ramp)
        row["note"] = joined([row["note"], ramp.remark])
        rows.append(row)
    variables = {}
    for name in (*blank, "n", "note", *last):
        values = np.array([row[name] for row in rows], str if name == "note" else None)
        variables[name] = ("channel", values, describe(name))
    variables["n"][2]["long_name"] = "number of windows used"
    coords = {
        name: values.variable
        for name, values in with_channel(rates).coords.items()
        if values.dims == ("channel",) and name not in variables
    }
    return xr.Dataset(variables, coords, with_step(rates.attrs, step, **parameters))
