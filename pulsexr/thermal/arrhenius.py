"""The Arrhenius breakpoint."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import whole
from pulsexr.model.periods import Period
from pulsexr.rates.arrest import FEW_WINDOWS
from pulsexr.rates.states import UNREADABLE
from pulsexr.thermal.arrest import first_silence
from pulsexr.thermal.leaving_out import (
    CLEAR_CHANGE,
    COLLAPSE,
    HOLD_BAND,
    few,
    running_median,
)
from pulsexr.thermal.noise import noise_like, unpredictable
from pulsexr.thermal.ramp import KELVIN, Ramp, Range, per_channel
from pulsexr.thermal.two_lines import Lines, least_squares, robust

_GAS_CONSTANT = 8.314462618  # J/(mol K), which turns a slope on 1000/K into kJ/mol
_LEAST_POINTS = 6
LEVEL = 0.02  # p runs low in short, slow noise; this keeps false breaks near 5 %
_ROUNDING = 1e-7  # of ln(hz); smaller residuals are no evidence of anything
_TOO_FEW = "no break: only a few windows leave the line"
_BLANK = dict.fromkeys(
    ("temperature", "lower", "upper", "hz", "energy_below", "energy_above", "p_value"),
    np.nan,
) | {"broken": False}


def breakpoint(
    rates: xr.Dataset,
    *,
    phase: str = "warming",
    resamples: int = 1000,
    seed: int = 0,
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> xr.Dataset:
    """Find the temperature at which the Arrhenius plot of each heart breaks.

    Two joined lines are fitted to ln(hz) against 1000/K, from the end of the animal's
    settling to its collapse. Long holds at one temperature and stray rates are left out,
    and windows far from the lines get less weight. A joint counts as a breakpoint only
    where a rising rate slows or turns, and only if more than a few windows show that.

    Parameters
    ----------
    rates : xarray.Dataset
        ``hz`` and ``temperature`` (°C) over ``(channel, time)``; ``keep`` is optional.
    phase : {"warming", "cooling", "all"}
        The part of the run to use: its greatest rise, its greatest fall, or all of it.
    resamples : int
        Bootstrap series behind the interval and the test.
    seed : int
        Seed for the random noise of the bootstrap.
    period : (from, to), optional
        Use only this time: dates (UTC), or times since the start such as ``"1h"``.
    temperature_range : (low, high), optional
        Use only these temperatures, in °C.

    Returns
    -------
    xarray.Dataset
        For each channel, in memory:

        - ``temperature``: the best joint, in °C. Use it only where ``broken`` is true.
        - ``lower``, ``upper``: its 95 % interval. ``hz``: the fitted rate there.
        - ``energy_below``, ``energy_above``: the slopes on the cold and the warm side,
          as activation energies in kJ/mol; negative where the rate falls with warming.
        - ``broken``: whether the joint is a breakpoint. For that, two lines must fit
          better than one, at a ``p_value`` below 0.02, or the heart must collapse after it.
        - ``n``, ``note``: the windows used, and why anything is missing.

    Notes
    -----
    The bootstrap adds noise with the serial correlation of the residuals to the fit.
    The test adds it to a straight line. A smooth curve, too, is called broken.

    Under 20 windows, as in a table of counts, are fitted by plain least squares.

    Some hearts go from their full rate to unreadable twitches, and then fall silent. The
    breakpoint is then the last full rate, the interval reaches to the silence, and there
    is no ``energy_above`` or ``p_value``.

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("1h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> found = px.thermal.breakpoint(rates)
    >>> bool(abs(found["temperature"] - rec["true_breakpoint"])[0] < 1)
    True
    >>> found["note"].sel(channel="empty").item()
    'no heartbeat'
    """
    resamples = whole(resamples, "resamples", least=100, most=100_000)
    seed = whole(seed, "seed", least=0)
    return per_channel(
        rates,
        "thermal.breakpoint",
        lambda ramp: _find(ramp, phase, resamples, np.random.default_rng(seed)),
        _BLANK,
        phase=phase,
        period=period,
        temperature_range=temperature_range,
        resamples=resamples,
        seed=seed,
    )


def _inverse(temperature: Any) -> Any:
    return 1000 / (temperature + KELVIN)


def _off_line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Give the residuals from one straight line."""
    x, y = x - x.mean(), y - y.mean(-1, keepdims=True)
    return y - (y @ x / (x @ x))[..., None] * x


def _gain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Give one line's error over that of two, beyond what serial correlation explains.

    Unlike the ratio of plain squared errors, this hardly depends on that correlation.
    """
    one, two = map(unpredictable, (_off_line(x, y), least_squares(x, y).residuals))
    return (one + _ROUNDING**2) / (two + _ROUNDING**2)


def _find(
    ramp: Ramp, phase: str, resamples: int, rng: np.random.Generator
) -> dict[str, Any]:
    if shortage := ramp.shortage(_LEAST_POINTS, levels=4):
        return {"note": shortage}
    temperature, y = ramp.points()
    x = _inverse(temperature)
    least, plain_gain = few(y.size), _gain(x, y)
    fit, used = robust(x, y)
    temperature, x, y = temperature[used], x[used], y[used]
    best = float(1000 / fit.joint - KELVIN)
    joints, by_chance = _bootstrap(x, fit, resamples, rng)
    lower, upper = np.quantile(1000 / joints - KELVIN, [0.025, 0.975])
    p, plain_p = (
        ((by_chance >= gain - 1e-3).sum() + 1) / (resamples + 1)
        for gain in (_firm_gain(x, y, fit, least), plain_gain)
    )
    silence = first_silence(ramp) if phase == "warming" else None
    drop = fit.warm * (fit.joint - x.min())
    falls = phase == "warming" and drop > CLEAR_CHANGE and fit.warm > fit.cold
    deep = (temperature > best) & (y < fit.level - COLLAPSE)
    collapsed = falls and (silence is not None or deep.sum() > max(least, 1))
    sides = min((temperature < best).sum(), (temperature > best).sum())
    if sides > least and (p < LEVEL or collapsed):
        objection = _objection(ramp, fit, best, bool(collapsed))
    else:
        objection = _TOO_FEW if plain_p < LEVEL else "no break"
    if (objection or not falls) and (sudden := _sudden_fall(ramp, silence)):
        return sudden
    return {
        "temperature": best,
        "lower": min(lower, best),
        "upper": max(upper, best),
        "hz": float(np.exp(fit.level)),
        "energy_below": float(-fit.cold * _GAS_CONSTANT),
        "energy_above": float(-fit.warm * _GAS_CONSTANT),
        "p_value": p,
        "broken": not objection,
        "n": y.size,
        "note": objection or ("" if p < LEVEL else "the collapse shows the break"),
    }


def _firm_gain(x: np.ndarray, y: np.ndarray, fit: Lines, least: int) -> float:
    """Give the gain of the robust fit, which must hold without a few windows at each end."""
    gain = _gain(x, fit.at(x) + fit.residuals)
    x, y = x[least : x.size - least], y[least : y.size - least]
    if not least or np.unique(x).size < _LEAST_POINTS:
        return float(gain)
    inner, used = robust(x, y)
    return float(min(gain, _gain(x[used], inner.at(x[used]) + inner.residuals)))


def _bootstrap(
    x: np.ndarray, fit: Lines, resamples: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give the joints of the fit with new noise, and the gains of that noise alone."""
    joints, gains = [], []
    # Not from one line's residuals: a true break makes those look like slow noise, and
    # a fifth of plain plateaus would be missed.
    for noise in noise_like(
        fit.residuals, lambda z: least_squares(x, z).residuals, resamples, rng
    ):
        joints.append(least_squares(x, fit.at(x) + noise).joint)
        gains.append(_gain(x, noise))
    return np.concatenate(joints), np.concatenate(gains)


def _objection(ramp: Ramp, fit: Lines, joint: float, collapsed: bool) -> str:
    """Say why a joint is no breakpoint. On this axis, a rising rate has a negative slope."""
    if fit.cold >= 0 and not collapsed:
        return "no break: the rate does not rise at first"
    if fit.warm <= fit.cold:
        return "no break: the rate rises faster, not slower"
    if (abs(ramp.temperature[ramp.held] - joint) <= HOLD_BAND / 2).any():
        return "no break: the rate changes during a hold"
    return ""


def _sudden_fall(ramp: Ramp, silence: int | None) -> dict[str, Any]:
    """Give the end of the full rate, if the heart then became unreadable and fell silent.

    The fall has then happened, though it gave too few rates for a line. Silence that
    comes at once is not enough, since a sensor that drops off looks the same.
    """
    if silence is None:
        return {}
    temperature, y = ramp.points()
    least, level = few(y.size), running_median(y)
    full = np.flatnonzero(
        (level > level.max() - COLLAPSE / 2) & (y > level - CLEAR_CHANGE)
    )
    if not least or full.size <= least:
        return {}
    last, window = full[-1], np.flatnonzero(ramp.used)[full[-1]]
    unread = np.count_nonzero(ramp.state[window:silence] == UNREADABLE)
    end = ramp.temperature[silence]
    held = ramp.held[window:silence].any()
    if unread <= FEW_WINDOWS or held or not temperature[last] < end:
        return {}
    x = _inverse(temperature[: last + 1])
    slope, height = np.polyfit(x - x[-1], level[: last + 1], 1)
    return {
        "temperature": temperature[last],
        "lower": temperature[full[-1 - least :]].min(),
        "upper": end,
        "hz": float(np.exp(height)),
        "energy_below": float(-slope * _GAS_CONSTANT),
        "broken": True,
        "n": x.size,
        "note": "the fall was too sudden to fit, so the breakpoint is the last full rate",
    }


def arrhenius_rate(
    temperature: np.ndarray, joint: float, hz: float, below: float, above: float
) -> np.ndarray:
    """Give the rates on two lines that meet at `joint` and `hz`, with those energies."""
    energy = np.where(temperature < joint, below, above)
    return hz * np.exp(
        -energy / _GAS_CONSTANT * (_inverse(temperature) - _inverse(joint))
    )
