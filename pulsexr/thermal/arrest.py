"""The temperature at which the heart stops."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import as_times, read_ticks, show_duration
from pulsexr.model.periods import Period
from pulsexr.model.provenance import parameters_of
from pulsexr.rates.states import BEATING, MISSING, UNREADABLE
from pulsexr.thermal.ramp import Ramp, Range, per_channel

ABSENT = "10min"
STEADY_KEPT = 5  # beating windows among STEADY_WINDOWS; chance never gives so many
STEADY_WINDOWS = 7  # windows in a row that have data
# Between the last beat and the silence, windows may be unreadable for so many times
# `absent`. Those of a dying heart are small and many; loud ones could hide any beat.
MOST_UNREADABLE = 3.0
MOST_LOUD = 0.7
LOUD = 1.0  # noise over the animal's usual amplitude
FEW_WINDOWS = 2  # unreadable ones before the silence; more are worth a note


def flatline(
    rates: xr.Dataset,
    *,
    absent: Duration = ABSENT,
    phase: str = "warming",
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> xr.Dataset:
    """Find the temperature of each heart's last beat, if the heart then stopped.

    The last beat counts, even or not. Silent windows must follow it soon, as
    `pulsexr.rates.state` judges them. Missing data and noise do not count as silence.

    Parameters
    ----------
    rates : xarray.Dataset
        As for `breakpoint`. With ``reason``, gaps are told from silence; without it,
        every window that has no rate counts as silence.
    absent : duration
        How much silence must follow. This may run on past
        the end of the phase.
    phase, period, temperature_range
        The part of the run in which the last beat must lie, as for `breakpoint`.

    Returns
    -------
    xarray.Dataset
        For each channel: ``temperature`` in °C and the time ``last_kept`` of the last
        window with a beat, both missing where ``note`` says why; and ``n``, the kept
        windows in the phase.

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("2h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> px.thermal.flatline(rates)["temperature"].dropna("channel").channel.item()
    'dies'
    """
    absent = seconds(absent, "absent")
    dated = read_ticks(rates, "time")[1]
    timeless = parameters_of(rates.attrs, "io.read_counts") is not None
    return per_channel(
        rates,
        "thermal.flatline",
        lambda ramp: (
            {"note": "no times for a flatline"}
            if timeless
            else _find(ramp, absent, dated)
        ),
        {
            "temperature": np.nan,
            "last_kept": as_times(np.iinfo(np.int64).min, dated)[()],
        },
        absent=absent,
        phase=phase,
        period=period,
        temperature_range=temperature_range,
    )


class Ending(NamedTuple):
    """How a heart's record ends. The numbers are those of windows."""

    last: int | None  # with a beat
    silence: int | None  # where it begins, if the heart stopped
    note: str


def _find(ramp: Ramp, absent: float, dated: bool) -> dict[str, Any]:
    last, silence, note = ending(ramp, absent)
    if silence is None:
        return {"note": note}
    return {
        "temperature": ramp.temperature[last],
        "last_kept": as_times(ramp.ticks[last], dated)[()],
        "note": note,
    }


def first_silence(ramp: Ramp) -> int | None:
    """Give the first silent window of a heart that stopped for good."""
    silence = ending(ramp, seconds(ABSENT, "absent")).silence
    return None if silence is None or ramp.used[silence:].any() else silence


def ending(ramp: Ramp, absent: float) -> Ending:
    """Find one heart's last beat, and the silence after it; or say why there is none."""
    beating = (ramp.state == BEATING) & ~ramp.false_beats
    has_data = ramp.state != MISSING
    if (ramp.kept & ramp.chosen).sum() < 2:
        return Ending(None, None, ramp.shortage(2))
    last = np.flatnonzero(beating & ramp.chosen)[-1]
    again = last + 1 + np.flatnonzero(beating[last + 1 :])
    after = np.arange(last + 1, again[0] if again.size else beating.size)
    after = after[has_data[after]]
    step = float(np.median(np.diff(ramp.ticks))) / NS
    needed = int(np.ceil(absent / step - 1e-9))
    if after.size < needed:
        why = _why_too_short(ramp, last, after.size, bool(again.size), step)
        return Ending(last, None, why)
    before = beating[: last + 1][has_data[: last + 1]]
    if np.convolve(before, np.ones(STEADY_WINDOWS)).max() < STEADY_KEPT:
        return Ending(None, None, "no flatline: no steady beating was seen")
    silent = after[ramp.state[after] != UNREADABLE][:needed]
    if objection := _objection(ramp, last, after, silent, needed, step):
        where = f"it last beat at {ramp.temperature[last]:.1f} °C"
        return Ending(last, None, f"{objection}, and {where}")
    notes = ["the rhythm returns later"] if again.size else []
    notes += ["the heart stopped during a hold"] if ramp.held[last] else []
    quiet = ramp.temperature[silent[0]]
    if (after < silent[0]).sum() > FEW_WINDOWS and np.isfinite(quiet):
        notes += [f"unread beats may go on until the silence at {quiet:.1f} °C"]
    return Ending(last, silent[0], "; ".join(notes))


def _objection(
    ramp: Ramp,
    last: int,
    after: np.ndarray,
    silent: np.ndarray,
    needed: int,
    step: float,
) -> str:
    """Say why the heart may have gone on unseen. `after` lists the windows with data."""
    until = silent[-1] if silent.size == needed else after[-1]
    seen = after[after <= until]
    if (ramp.ticks[until] - ramp.ticks[last]) / NS / step - seen.size > needed + 0.5:
        return "the heart stopped during a gap in the data"
    unread = seen[ramp.state[seen] == UNREADABLE]
    if silent.size < needed and unread.size <= FEW_WINDOWS:
        return "no flatline: the heart was not silent for long enough"
    loud = np.count_nonzero(~(ramp.loudness[unread] < LOUD))
    too_many = loud > MOST_LOUD * needed or unread.size > MOST_UNREADABLE * needed
    if silent.size < needed or too_many:
        return "no flatline: the heart was lost in noise"
    return ""


def _why_too_short(ramp: Ramp, last: int, after: int, again: bool, step: float) -> str:
    """Say why too few windows with data follow the last beat."""
    if again and np.isnan(ramp.temperature[last + 1 :]).all():
        return "the temperatures end first"
    if after > 2 and not again:
        return f"the data end {show_duration(after * step)} after the last beat"
    if again or ramp.state[-1] != MISSING:
        return "still beating"
    return "still beating when the data end"
