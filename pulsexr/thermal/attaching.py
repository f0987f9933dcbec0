"""Give each window its temperature."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pulsexr.kernels.interpolate import interpolate
from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import read_ticks, require_dim, show_time
from pulsexr.model.channels import find_channels, with_channel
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
from pulsexr.model.series import require_series
from pulsexr.model.studies import NO_TIME, clock_ticks, names_in_run, within_run
from pulsexr.model.variables import describe

Log = xr.Dataset | xr.DataArray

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
    temperature: Log | Mapping[str, Log],
    *,
    max_gap: Duration | None = None,
) -> xr.Dataset:
    """Interpolate a logger's temperature to the time of each window.

    Parameters
    ----------
    rates : xarray.Dataset
        Any series over ``(channel, time)``. The windows of a study are at ``start`` plus
        ``time``.
    temperature : xarray.Dataset, DataArray or dict of them
        In °C, as from `pulsexr.io.read_temperature`. One logger serves all channels.
        Several are matched to the channels by name, or by the keys of a dict.
    max_gap : duration, optional
        The longest hole in the log to bridge. The default is three of its usual steps,
        and at least an hour.

    Returns
    -------
    xarray.Dataset
        `rates` with ``temperature``, which is NaN outside the log and in its holes.

    Warns
    -----
    DataWarning
        If only one of the two clocks has a known zone, or over a tenth of the windows get
        no temperature. If no window gets one, that is a ValueError.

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
    ticks, dated = read_ticks(rates, "time")
    binned = parameters_of(rates.attrs, "rates.summarise")
    # Bins are labelled by their start.
    half = round(binned["span"] * NS / 2) if binned else 0
    rates = with_channel(rates)
    longest = None if max_gap is None else seconds(max_gap, "max_gap")
    named = isinstance(temperature, Mapping) and not isinstance(temperature, xr.Dataset)
    names = [str(n) for n in rates["channel"].values] if named else names_in_run(rates)
    logs, dates, inside = (
        _by_channel(temperature, names),
        clock_ticks(rates),
        within_run(rates),
    )
    values = np.full(inside.shape, np.nan)
    for log in {id(log): log for log in logs}.values():
        cells = inside & np.array([other is log for other in logs])[:, None]
        if dates is not None and (dated or log["time"].dtype.kind == "M"):
            if (undated := (cells & (dates == NO_TIME)).any(axis=1)).any():
                left = listing(rates["channel"].values[undated], 10)
                warn(
                    "missing",
                    f"{left}: no temperature, because the recording has no date.",
                )
            cells &= dates != NO_TIME
            _compare_clocks(Clock.of(rates), Clock.of(log))
            values[cells] = _at(log, dates[cells] + half, True, longest)
        else:
            elapsed = np.broadcast_to(ticks, cells.shape)[cells]
            values[cells] = _at(log, elapsed + half, False, longest)
    rates = rates.drop_vars("temperature", errors="ignore")
    return rates.assign(
        temperature=(("channel", "time"), values, describe("temperature"))
    ).assign_attrs(with_step(rates.attrs, "thermal.attach", max_gap=longest))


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


def _by_channel(given: Log | Mapping[str, Log], names: list[str]) -> list[xr.DataArray]:
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        logs = {name: _by_channel(log, [name])[0] for name, log in given.items()}
    else:
        require_dim(given, "time")
        if isinstance(given, xr.Dataset):
            require_series(given, "temperature", source="io.read_temperature")
            given = given["temperature"]
        columns = with_channel(given).transpose("channel", "time")
        if len(columns) == 1:
            return [columns[0]] * len(names)
        logs = dict(zip(columns["channel"].values, columns, strict=True))
    try:
        return [list(logs.values())[find_channels(logs, name)[0]] for name in names]
    except ValueError:
        raise ArgumentError(
            f"The temperatures are of {listing(logs, 12)}, and the rates of "
            f"{listing(names, 12)}. Give one for each channel.",
            Advice("Or choose one for all with {}.", Option("columns", within=OF_LOG)),
        ) from None


def _at(
    log: xr.DataArray, ticks: np.ndarray, dated: bool, longest: float | None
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
        raise ArgumentError("There are no temperatures, or no windows to give them to.")
    usual = np.median(np.diff(times)) / NS if times.size > 1 else 0
    reach = round((longest or max(3 * usual, 3600)) * NS)
    order = np.argsort(ticks, kind="stable")
    values = np.empty(ticks.size)
    values[order] = interpolate(log.values.astype(float), times, ticks[order], reach)
    share = np.isfinite(values).mean()
    if share < _ENOUGH:
        rates, logged = (
            f"{show_time(t.min(), dated)} to {show_time(t.max(), dated)}"
            for t in (ticks, times)
        )
        inside = ((times[0] <= ticks) & (ticks <= times[-1])).mean()
        message = (
            f"Only {share:.0%} of the windows get a temperature: the rates run from "
            f"{rates}, and the log from {logged}.",
            *(_HOLES if inside >= _ENOUGH else _OTHER_ZONE),
        )
        if not share:
            raise ArgumentError(*message)
        warn("missing", *message)
    return values
