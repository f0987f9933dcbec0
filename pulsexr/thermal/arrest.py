"""The temperature at which the heart stops."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import Duration, seconds
from pulsexr.model.axis import as_times, read_ticks
from pulsexr.model.periods import Period
from pulsexr.model.provenance import parameters_of
from pulsexr.model.studies import NO_TIME, clock_ticks
from pulsexr.rates.arrest import ABSENT, FEW_WINDOWS, ending
from pulsexr.rates.states import UNREADABLE
from pulsexr.thermal.ramp import Ramp, Range, per_channel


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
        windows in the phase. A heart with no flatline has ``flatline_above``, the highest
        temperature at which it beat; for cooling, that is ``flatline_below``, and
        ``phase="all"`` gives neither.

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
    bound = "flatline_below" if phase == "cooling" else "flatline_above"
    found = per_channel(
        rates,
        "thermal.flatline",
        lambda ramp: (
            {"note": "no times for a flatline"}
            if timeless
            else _find(ramp, absent, dated, bound)
        ),
        {"temperature": np.nan, "last_kept": as_times(NO_TIME, dated)[()]},
        {} if phase == "all" else {bound: np.nan},  # it may have been heat or cold
        absent=absent,
        phase=phase,
        period=period,
        temperature_range=temperature_range,
    )
    dates = clock_ticks(rates)
    if dated or dates is None or (dates == NO_TIME).any():
        return found
    # The windows of a study count from the start of their run.
    date = (rates["start"].values + found["last_kept"].values).astype("M8[ns]")
    return found.assign(last_kept=found["last_kept"].copy(data=date))


def first_silence(ramp: Ramp) -> int | None:
    """Give the first silent window of a heart that stopped for good."""
    silence = ending(ramp, seconds(ABSENT, "absent"), ramp.chosen).silence
    return None if silence is None or ramp.used[silence:].any() else silence


def _find(ramp: Ramp, absent: float, dated: bool, bound: str) -> dict[str, Any]:
    """Give one heart's flatline; or why it has none, and how far it was seen to beat."""
    if (ramp.kept & ramp.chosen).sum() < 2:
        return {"note": ramp.shortage(2)}
    last, silence, why_not, lost = ending(ramp, absent, ramp.chosen)
    if last is None:
        return {"note": why_not}
    again = ramp.beating[last + 1 :].any()
    if silence is None:
        if lost:
            why_not += f", and it last beat at {ramp.temperature[last]:.1f} °C"
        elif again and np.isnan(ramp.temperature[last + 1 :]).all():
            why_not = "the temperatures end first"
        reached = np.min if bound == "flatline_below" else np.max
        seen = (ramp.kept & ramp.chosen).nonzero()[0]
        seen = seen[seen <= ramp.last_sure(ramp.chosen)]
        return {"note": why_not, bound: reached(ramp.temperature[seen])}
    notes = ["the rhythm returns later"] if again else []
    notes += ["the heart stopped during a hold"] if ramp.held[last] else []
    quiet = ramp.temperature[silence]
    unread = np.count_nonzero(ramp.state[last:silence] == UNREADABLE)
    if unread > FEW_WINDOWS and np.isfinite(quiet):
        notes += [f"unread beats may go on until the silence at {quiet:.1f} °C"]
    return {
        "temperature": ramp.temperature[last],
        "last_kept": as_times(ramp.ticks[last], dated)[()],
        "note": "; ".join(notes),
    }
