"""Recordings: an evenly sampled ``signal(channel, time)``."""

from collections.abc import Callable, Sequence
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.task_spec import Task

from pulsexr.model.arguments import Instant, number
from pulsexr.model.axis import Axis, require_dim
from pulsexr.model.channels import as_names, default_names, with_channel
from pulsexr.model.errors import ArgumentError, listing
from pulsexr.model.events import as_dataset
from pulsexr.model.periods import instant
from pulsexr.model.provenance import with_step

# Attribute of a signal whose channels are separate short files, each measured whole.
CLIPS = "one_file_per_channel"
# Attribute of a signal: how many channels its logger has, among which crosstalk arises.
SOCKETS = "logger_channels"


def recording(
    array: Any,
    *,
    rate: float,
    channels: str | Sequence[str] | None = None,
    start: Instant | None = None,
    units: str | Sequence[str] = "1",
) -> xr.Dataset:
    """Label an array of samples as a recording.

    Parameters
    ----------
    array : array_like
        Samples, shaped ``(channel, time)`` or ``(time,)``, with NaN for gaps.
        A Dask array stays lazy. A pandas DataFrame has a column for each channel.
    rate : float
        Samples per second.
    channels : str or sequence of str, optional
        One name for each channel. The default is the names of the columns, or else
        ``c01``, ``c02``, ...
    start : str or datetime, optional
        Time of the first sample, in UTC unless it has a zone. Without it, time
        is elapsed.
    units : str or sequence of str
        The unit of all channels, or of each.

    Returns
    -------
    xarray.Dataset
        ``signal(channel, time)``.

    See Also
    --------
    pulsexr.open, pulsexr.simulate.pulse

    Examples
    --------
    >>> rec = px.recording(np.zeros((2, 600)), rate=20, channels=["crab", "limpet"])
    >>> dict(rec.sizes)
    {'channel': 2, 'time': 600}
    """
    rate = number(rate, "rate", above=0, most=1e7)
    if isinstance(array, pd.DataFrame | pd.Series):
        array, channels = _from_pandas(array, channels)
    data = _samples(array)
    names = default_names(len(data)) if channels is None else as_names(channels)
    if len(names) != len(data) or (
        channels is None and len(data) > max(data.shape[1], 64)
    ):
        raise ArgumentError(
            f"The array is {data.shape[0]} channels by {data.shape[1]} samples"
            + ("" if channels is None else f", but {len(names)} channels are named")
            + ". If its rows are samples, pass array.T."
        )
    if len(set(names)) < len(names):
        raise ArgumentError(
            f"Channel names must differ; got {listing(names, 30)}.", option="channels"
        )
    if not isinstance(units, str) and len(units) != len(names):
        raise ArgumentError(
            f"There are {len(units)} units for {len(names)} channels.", option="units"
        )
    anchor = 0 if start is None else instant(start, "start")
    axis = Axis(anchor, rate, data.shape[1], start is not None)
    result = label_signal(data, names, axis.coordinate(), units)
    return result.assign_attrs(with_step({}, "recording", rate=rate))


def _from_pandas(table: Any, channels: Any) -> tuple[np.ndarray, Any]:
    """Give a table's samples as (channel, time), and the names of its channels."""
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if others := [
        name for name, kind in table.dtypes.items() if kind.kind not in "biuf"
    ]:
        raise ArgumentError(
            f"The column {listing(others)} holds no numbers. Leave it out."
        )
    values = table.to_numpy(
        np.result_type(
            np.float32, *(getattr(kind, "numpy_dtype", kind) for kind in table.dtypes)
        ),
        na_value=np.nan,
    )
    named = all(isinstance(name, str) for name in table.columns)
    rows = len(table) if channels is None else len(as_names(channels))
    if rows == len(table) < table.shape[1] and (channels is not None or not named):
        return values, channels  # a table that was turned, with a row for each channel
    return values.T, list(table.columns) if channels is None and named else channels


def _samples(array: Any) -> Any:
    if isinstance(array, xr.DataArray):
        array = array.data
    data = array if hasattr(array, "dask") else np.asanyarray(array)
    if data.dtype.kind not in "biuf" or data.ndim not in (1, 2) or not data.size:
        raise ArgumentError(
            "array must hold numbers, shaped (channel, time) or (time,); "
            f"got {data.dtype} of shape {data.shape}.",
            option="array",
        )
    data = data.astype(np.result_type(data.dtype, np.float32), copy=False)
    if isinstance(data, np.ma.MaskedArray):
        data = data.filled(np.nan)
    return data[None] if data.ndim == 1 else data


def text_coordinate(values: Sequence[str], long_name: str) -> xr.Variable:
    """Label one text for each channel."""
    return xr.Variable("channel", np.array(values, str), {"long_name": long_name})


def lazy_samples(
    name: str,
    chunks: Sequence[tuple[int, Callable[[], np.ndarray]]],
    leading: tuple[int, ...],
    dtype: Any,
) -> da.Array:
    """Make an array whose chunks follow in time, from each one's length and its reader."""
    keys = [(name, *(0 for _ in leading), i) for i in range(len(chunks))]
    # Unlike `from_delayed` and `concatenate`, this plans a year of files in an instant.
    return da.Array(
        {key: Task(key, read) for key, (_, read) in zip(keys, chunks, strict=True)},
        name,
        (*((size,) for size in leading), tuple(length for length, _ in chunks)),
        meta=np.empty((0,) * (len(leading) + 1), dtype),
    )


def label_signal(
    data: Any, names: Sequence[str], time: xr.Variable, units: str | Sequence[str]
) -> xr.Dataset:
    """Build the Dataset that every reader returns."""
    units = [units] * len(names) if isinstance(units, str) else as_names(units)
    common = units[0] if len(set(units)) == 1 else "see the units coordinate"
    return xr.Dataset(
        {
            "signal": (
                ("channel", "time"),
                data,
                {"long_name": "signal", "units": common},
            )
        },
        {
            "channel": text_coordinate(names, "channel"),
            "time": time,
            "units": text_coordinate(units, "unit of the signal"),
        },
    )


def signal_of(rec: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """Give a recording's signal; a DataArray is its own signal."""
    rec = as_dataset(rec)
    if (
        isinstance(rec, xr.Dataset)
        and "time" in rec.coords
        and "time" not in rec.dims
        and rec["time"].ndim
    ):
        raise ArgumentError(
            f"Expected a recording; got events over {rec['time'].dims[0]!r}."
        )
    require_dim(rec, "time")
    if isinstance(rec, xr.DataArray):
        return rec
    if "signal" not in rec:
        raise ArgumentError(
            "Expected a recording, which has the variable 'signal'; "
            f"this has {listing(rec.data_vars) or 'no variables'}."
        )
    return rec["signal"]


def channel_rows(rec: xr.Dataset | xr.DataArray | xr.DataTree) -> list[xr.DataArray]:
    """Give ``signal(channel, time)`` of a recording, or of each node that has one."""
    nodes: list[Any] = [rec]
    if isinstance(rec, xr.DataTree):
        nodes = [
            node.to_dataset() for node in rec.subtree if "signal" in node.data_vars
        ]
    if not nodes:
        raise ArgumentError("No node of this DataTree is a recording.")
    signals = [with_channel(signal_of(node)) for node in nodes]
    return [
        x if x.dims == ("channel", "time") else x.transpose("channel", "time")
        for x in signals
    ]
