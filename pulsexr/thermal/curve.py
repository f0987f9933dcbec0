"""The smoothed curve of rate against temperature: its peak and its steepness."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model.arguments import number
from pulsexr.model.periods import Period
from pulsexr.thermal.arrest import first_silence
from pulsexr.thermal.leaving_out import few
from pulsexr.thermal.ramp import Ramp, Range, per_channel

BANDWIDTH = 1.0

_LEAST_POINTS = 5
_MIN_FALL = 0.05  # share of the peak rate; the bumps of a plateau are about this high
_LEAST_SPAN = 0.5  # share of the range asked for; a Q10 over less is too noisy
_GRID = 0.02  # °C
_SLACK = 0.5  # °C past the data at which the curve may still be read


def optimum(
    rates: xr.Dataset,
    *,
    bandwidth: float = BANDWIDTH,
    phase: str = "warming",
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> xr.Dataset:
    """Find the temperature at which each heart beats fastest.

    Parameters
    ----------
    rates : xarray.Dataset
        As for `breakpoint`.
    bandwidth : float
        In °C: the sd of the Gaussian weights with which local parabolas smooth ln(hz).
        It is never less than the usual step between temperatures.
    phase, period, temperature_range
        The part of the run to use, as for `breakpoint`.

    Returns
    -------
    xarray.Dataset
        For each channel: ``temperature`` and ``hz`` at the peak, ``n`` and ``note``.
        A curve that is highest within half a bandwidth of an end has no peak. Nor has
        one that then falls by less than 5 %, or only in its last few windows.

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("1h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> bool(abs(px.thermal.optimum(rates)["temperature"] - rec["true_breakpoint"])[0] < 1)
    True
    """
    bandwidth = number(bandwidth, "bandwidth", least=0.1)

    def find(ramp: Ramp) -> dict[str, Any]:
        if shortage := ramp.shortage(_LEAST_POINTS, levels=3):
            return {"note": shortage}
        temperature, y = ramp.points()
        found = _peak(temperature, y, bandwidth)
        if "note" not in found and first_silence(ramp) is None:
            rest = np.argsort(temperature, kind="stable")[: y.size - few(y.size)]
            if "note" in _peak(temperature[rest], y[rest], bandwidth):
                return {"note": "no peak: only the last few windows are slower"}
        return found

    blank = {"temperature": np.nan, "hz": np.nan}
    return per_channel(
        rates,
        "thermal.optimum",
        find,
        blank,
        bandwidth=bandwidth,
        phase=phase,
        period=period,
        temperature_range=temperature_range,
    )


def q10(
    rates: xr.Dataset,
    low: float,
    high: float,
    *,
    bandwidth: float = BANDWIDTH,
    phase: str = "warming",
    period: Period | None = None,
    temperature_range: Range | None = None,
) -> xr.Dataset:
    """Give the factor by which each rate grows in 10 °C, between two temperatures.

    Parameters
    ----------
    rates : xarray.Dataset
        As for `breakpoint`.
    low, high : float
        The temperatures, in °C, at which the smoothed curve is read.
    bandwidth, phase, period, temperature_range
        As for `optimum`.

    Returns
    -------
    xarray.Dataset
        For each channel: ``q10``, ``n`` and ``note``. It is NaN where no window was
        kept near one of the temperatures. If the animal was still settling at `low`, the
        range moves up to where it had settled, but stays below its peak. ``note``
        then gives the range.

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("1h")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> round(px.thermal.q10(rates, 17, 27)["q10"][0].item())
    2
    """
    low = number(low, "low")
    high = number(high, "high", above=low)
    bandwidth = number(bandwidth, "bandwidth", least=0.1)

    def find(ramp: Ramp) -> dict[str, Any]:
        if shortage := ramp.shortage(2, levels=2):
            return {"note": shortage}
        temperature, y = ramp.points()
        ends, note = np.array([low, high]), ""
        settled = temperature.min()
        if (
            ramp.temperature[ramp.settling] <= low + _SLACK
        ).any() and low < settled < high:
            at, hz = _curve(temperature, y, bandwidth)
            top = np.nanargmax(hz)  # smoothing bends the curve well before a peak
            rising = at[top] - 2 * bandwidth * (top < at.size - 1)
            ends = np.array([settled, min(settled + high - low, rising)])
            note = f"the animal still settled at {low:g} °C"
            if ends[1] - ends[0] < _LEAST_SPAN * (high - low):
                return {"note": note}
            note += ", so Q10 is from {:.1f} to {:.1f} °C".format(*ends)
        hz = _curve(temperature, y, bandwidth, ends)[1]
        if np.isnan(hz).any():
            return {"note": f"no kept window near {ends[np.isnan(hz)][0]:g} °C"}
        return {"q10": (hz[1] / hz[0]) ** (10 / (ends[1] - ends[0])), "note": note}

    options: dict[str, Any] = {
        "low": low,
        "high": high,
        "bandwidth": bandwidth,
        "phase": phase,
    }
    options |= {"period": period, "temperature_range": temperature_range}
    return per_channel(rates, "thermal.q10", find, {"q10": np.nan}, **options)


def _peak(temperature: np.ndarray, y: np.ndarray, bandwidth: float) -> dict[str, Any]:
    """Give the top of the smoothed curve, or a note that says why it is no peak."""
    at, hz = _curve(temperature, y, bandwidth)
    top = np.nanargmax(hz)
    if min(at[top] - at[0], at[-1] - at[top]) < bandwidth / 2:
        end = "lowest" if top < at.size / 2 else "highest"
        return {"note": f"no peak: fastest at the {end} temperature"}
    if np.nanmin(hz[top:]) > (1 - _MIN_FALL) * hz[top]:
        return {"note": "no peak: the rate hardly falls at higher temperatures"}
    levels = np.unique(temperature)
    if abs(levels - at[top]).min() > max(bandwidth, np.median(np.diff(levels))) / 2:
        return {"note": "no peak: no window was kept where it would be"}
    return {"temperature": at[top], "hz": hz[top]}


def _curve(
    temperature: np.ndarray,
    y: np.ndarray,
    bandwidth: float,
    at: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Give temperatures and the smoothed rate at each; NaN far from any window."""
    coldest, warmest = temperature.min(), temperature.max()
    if at is None:
        at = np.linspace(
            coldest, warmest, min(int((warmest - coldest) / _GRID), 2000) + 2
        )
    # Pooled, so that the cost does not grow with the length of the run.
    _, pool, count = np.unique(
        np.rint(temperature / _GRID), return_inverse=True, return_counts=True
    )
    x, y = np.bincount(pool, temperature) / count, np.bincount(pool, y) / count
    bandwidth = max(bandwidth, float(np.median(np.diff(x))) if x.size > 1 else 0)
    d = (x - at[:, None]) / bandwidth
    powers = np.stack([np.ones_like(d), d, d * d], axis=1)
    weighted = powers * (count * np.exp(-d * d / 2))[:, None]
    # Where few temperatures are near, the parabola gives way to a line, then a level.
    normal = weighted @ powers.transpose(0, 2, 1) + np.diag([1e-12, 1e-6, 1e-3])
    level = np.linalg.solve(normal, (weighted @ (y - y.mean()))[..., None])[:, 0, 0]
    near = (
        (abs(d).min(axis=1) <= 1) & (coldest - _SLACK <= at) & (at <= warmest + _SLACK)
    )
    return at, np.exp(np.where(near, level + y.mean(), np.nan))
