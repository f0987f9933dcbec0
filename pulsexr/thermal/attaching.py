"""Give each window its temperature, or the reading of another sensor."""

import re
from collections.abc import Container, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import read_ticks, show_time
from pulsexr.model.channels import with_channel
from pulsexr.model.clocks import NO_ZONE, TYPED, Clock
from pulsexr.model.errors import (
    OF_LOG,
    OF_OPEN,
    Advice,
    ArgumentError,
    Option,
    listing,
    warn,
)
from pulsexr.model.provenance import parameters_of, with_step
from pulsexr.model.series import OWN_VARIABLES
from pulsexr.model.studies import NO_TIME, clock_ticks, within_run
from pulsexr.model.variables import describe
from pulsexr.thermal.matching import Logs, logs_by_channel, plural

AGREEMENT = 1.0  # °C; two usual loggers are each right to half of this
AGREEMENT_SHARE = 0.1  # of the reading, for a sensor of anything else

_ENOUGH = 0.9  # share of the windows that get a temperature without a warning

_HOLES = (
    "The log has holes.",
    Advice(
        "{} bridges longer ones.", Option("max_gap", within="pulsexr.thermal.attach")
    ),
)
_OTHER_ZONE = (
    "One of the clocks may have shown local time.",
    Advice("Give its zone as {} when you read it.", Option("tz")),
)


def attach(
    rates: xr.Dataset,
    temperature: Logs,
    *,
    max_gap: Duration | None = None,
    name: str = "temperature",
) -> xr.Dataset:
    """Interpolate a logger's temperature, or any other reading, to the time of each window.

    Parameters
    ----------
    rates : xarray.Dataset
        Any series over ``(channel, time)``. The windows of a study are at ``start`` plus
        ``time``.
    temperature : xarray.Dataset, DataArray, or a list or dict of them
        In °C, as from `pulsexr.io.read_temperature`. One logger serves all channels.
        Its columns, if it has several, are matched to the channels by name; so are the
        keys of a dict. The logs of a list are averaged, unless they are named after channels.
    max_gap : duration, optional
        The longest hole in the log to bridge. The default is three of its usual steps,
        and at least an hour.
    name : str
        What the log measures, such as ``"oxygen"``; see `pulsexr.io.read_sensor`.

    Returns
    -------
    xarray.Dataset
        `rates` with ``temperature``, or `name`, which is NaN outside the log and in its holes.

    Warns
    -----
    DataWarning
        If only one of the two clocks has a known zone, or over a tenth of the windows get
        no temperature. If no window gets one, that is a ValueError. Also if the logs of
        one animal differ by more than 1 °C, or for another sensor by more than a tenth.

    See Also
    --------
    pulsexr.io.read_temperature, pulsexr.thermal.limits

    Examples
    --------
    >>> rec = px.simulate.heat_ramp("20min")
    >>> rates = px.thermal.attach(px.pulse.heart_rate(rec), rec["temperature"])
    >>> rates["temperature"].dims
    ('channel', 'time')
    """
    read_ticks(rates, "time")  # refuses anything that is not over time
    binned = parameters_of(rates.attrs, "rates.summarise")
    # Bins are labelled by their start.
    half = round(binned["span"] * NS / 2) if binned else 0
    rates = with_channel(rates)
    longest = None if max_gap is None else seconds(max_gap, "max_gap")
    check_sensor_name(name, {*rates.coords} - {"temperature"})
    logs, inside = logs_by_channel(temperature, rates, name), within_run(rates)
    values, channels = np.full(inside.shape, np.nan), rates["channel"].values
    sharing = [tuple(map(id, own)) for own in logs]
    for key, own in dict(zip(sharing, logs, strict=True)).items():
        rows = np.array([other == key for other in sharing])
        if not own:
            warn("missing", f"{listing(channels[rows], 10)}: no log has that name.")
            continue
        cells = inside & rows[:, None]
        times, as_dates = _times_for(own[0], rates, cells)
        cells &= times != NO_TIME
        for log in own if as_dates else []:
            _compare_clocks(Clock.of(rates), Clock.of(log))
        at = times[cells] + half
        each = np.array([_at(log, at, as_dates, longest, name) for log in own])
        values[cells] = np.ma.masked_invalid(each).mean(axis=0).filled(np.nan)
        _check_cover(values[cells], at, own, as_dates, name)
        _check_agreement(each, channels[rows], name)
    attrs = [log.attrs for own in logs for log in own]
    return attached(rates, name, values, attrs, longest, max(map(len, logs)))


def attached(
    rates: xr.Dataset,
    name: str,
    values: np.ndarray,
    of_logs: Sequence[Mapping[Any, Any]],
    max_gap: float | None,
    most_logs: int,
) -> xr.Dataset:
    """Give rates a sensor's values, as (channel, time), and the record of that.

    `of_logs` are the attributes of its logs, and one animal has `most_logs` of them at most.
    """
    used: dict[str, Any] = {"max_gap": max_gap}
    if most_logs > 1:
        used["logs"] = most_logs
    if name == "temperature":
        attrs, step = describe(name), with_step(rates.attrs, "thermal.attach", **used)
    else:
        first = next(iter(of_logs), {})
        attrs = {"long_name": name, **first, "units": _common_unit(name, of_logs)}
        step = with_step(rates.attrs, "thermal.attach_sensor", name=name, **used)
    rates = rates.drop_vars(name, errors="ignore")
    return rates.assign({name: (("channel", "time"), values, attrs)}).assign_attrs(step)


def _common_unit(name: str, of_logs: Sequence[Mapping[Any, Any]]) -> str:
    units = sorted({str(own.get("units", "1")) for own in of_logs} - {"1"})
    if len(units) > 1:
        raise ArgumentError(
            f"The logs of {name} have different units: {listing(units)}. Convert them to one."
        )
    return units[0] if units else "1"


def check_sensor_name(name: str, taken: Container[Hashable]) -> None:
    """Refuse a name under which a log would replace something else."""
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w{0,39}", name):
        raise ArgumentError(
            f"The name of a sensor must be one short word, such as oxygen; got {name!r}."
        )
    if name in taken or name in (
        *OWN_VARIABLES,
        "bpm",
        "time",
        "channel",
        "run",
        "start",
    ):
        raise ArgumentError(
            f"The rates already have '{name}'. Give the sensor another name."
        )


def _times_for(
    log: xr.DataArray, rates: xr.Dataset, cells: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Give the windows' times as that log counts them, and whether those are dates."""
    (ticks, dated), dates = read_ticks(rates, "time"), clock_ticks(rates)
    if dates is None or not (dated or log["time"].dtype.kind == "M"):
        return np.broadcast_to(ticks, cells.shape), False
    if (undated := (cells & (dates == NO_TIME)).any(axis=1)).any():
        left = listing(rates["channel"].values[undated], 10)
        warn("missing", f"{left}: no temperature, because the recording has no date.")
    return dates, True


def _compare_clocks(recording: Clock, log: Clock) -> None:
    """Warn where one clock may be hours off the other. Two with no zone are taken to agree."""
    shift = "every window gets the temperature of another hour."
    if {recording.kind, log.kind} <= {NO_ZONE, TYPED}:
        return
    if recording.kind == TYPED:
        warn("assumed", recording, f"If it is local time, {shift}")
    elif recording.in_doubt:
        said = "The recording states no time zone, and is taken as UTC."
        warn(
            "assumed",
            said if recording.kind == NO_ZONE else recording,
            f"If its clock showed local time, {shift}",
            "To be sure, name its zone when you measure it, even if that is UTC.",
            Advice("Give {}.", Option("tz", within=OF_OPEN)),
        )
    if log.kind == TYPED:
        warn("assumed", "Of the log:", log, f"If it is local time, {shift}")
    elif log.in_doubt:
        warn(
            "assumed",
            f"The log's times are taken as UTC. If its clock showed local time, {shift}",
            Advice("To be sure, give {}.", Option("tz", within=OF_LOG)),
        )


def _at(
    log: xr.DataArray, ticks: np.ndarray, dated: bool, longest: float | None, name: str
) -> np.ndarray:
    log = log.dropna("time").sortby("time")
    times, log_dated = read_ticks(log, "time")
    if log_dated != dated:
        raise ArgumentError(
            "One of the two records has dates and the other elapsed time.",
            Advice(
                "Give that one its first time with {} when you read it.",
                Option("start"),
            ),
        )
    if not times.size or not ticks.size:
        raise ArgumentError(
            f"There are no {plural(name)}, or no windows to give them to."
        )
    usual = np.median(np.diff(times)) / NS if times.size > 1 else 0
    reach = round((longest or max(3 * usual, 3600)) * NS)
    order = np.argsort(ticks, kind="stable")
    values = np.empty(ticks.size)
    values[order] = interpolate(log.values.astype(float), times, ticks[order], reach)
    return values


def _check_cover(
    values: np.ndarray,
    ticks: np.ndarray,
    logs: list[xr.DataArray],
    dated: bool,
    name: str,
) -> None:
    """Warn if many windows got no value, and refuse if none did."""
    if (share := np.isfinite(values).mean()) >= _ENOUGH:
        return
    times = np.concatenate([read_ticks(log.dropna("time"), "time")[0] for log in logs])
    rates, logged = (
        f"{show_time(t.min(), dated)} to {show_time(t.max(), dated)}"
        for t in (ticks, times)
    )
    inside = ((times.min() <= ticks) & (ticks <= times.max())).mean()
    what = "a temperature" if name == "temperature" else f"a value of {name}"
    message = (
        f"Only {share:.0%} of the windows get {what}: the rates run from "
        f"{rates}, and the log from {logged}.",
        *(_HOLES if inside >= _ENOUGH else _OTHER_ZONE),
    )
    if not share:
        raise ArgumentError(*message)
    warn("missing", *message)


def _check_agreement(each: np.ndarray, channels: np.ndarray, name: str) -> None:
    """Warn if the logs of the same animals differ. `each` has a row for each log."""
    both = each[:, np.isfinite(each).sum(axis=0) > 1]
    if not both.size:
        return
    # Not the largest difference, which may be a moment in which one was handled.
    apart = np.quantile(np.nanmax(both, axis=0) - np.nanmin(both, axis=0), _ENOUGH)
    allowed, unit = AGREEMENT_SHARE * np.nanmean(abs(both)), ""
    if name == "temperature":
        allowed, unit = AGREEMENT, " °C"
    if apart > allowed:
        warn(
            "doubtful",
            f"{listing(channels, 10)}: the {len(each)} logs of the {name} differ by "
            f"{apart:.2g}{unit}. Their mean is used. Check that they all belong to these animals.",
        )
