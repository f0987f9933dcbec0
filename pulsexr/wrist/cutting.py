"""Select, cut, join and average a wristband's recordings."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

import numpy as np
import xarray as xr

from pulsexr.io.formats.empatica.clock import ZONE, with_local_time
from pulsexr.model.arguments import NS, Duration, seconds
from pulsexr.model.axis import read_ticks, show_time, time_coordinate
from pulsexr.model.errors import ArgumentError
from pulsexr.model.events import event_ticks
from pulsexr.model.periods import Period, read_period
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe
from pulsexr.model.wristband import assemble, extent, joined, streams_of

_MAX_PIECES = 10_000  # from `cut`; more are surely a mistake
_MAX_SPANS = 20_000_000  # rows from `aggregate`, as for any saved table


def select(tree: xr.DataTree, period: Period) -> xr.DataTree:
    """Keep the part [from, to) of every stream.

    Parameters
    ----------
    tree : xarray.DataTree
        A wristband's recording.
    period : (from, to)
        Dates, in UTC unless they have a zone, or durations since the start. None is an end.
        Dates are in UTC even if the recording was read with a ``tz``.

    Returns
    -------
    xarray.DataTree
        Without the regular streams that have no sample there.

    See Also
    --------
    pulsexr.wrist.cut

    Examples
    --------
    >>> px.wrist.select(px.simulate.wristband("10min"), (0, "5min"))["eda"].sizes["time"]
    1200
    """
    nodes = streams_of(tree)
    first, last, dated = extent(nodes)
    part = _between(nodes, *read_period(period, first, dated))
    if not any(node["time"].size for node in part.values()):
        raise ArgumentError(
            f"There is no data in the period {period!r}, only from "
            f"{show_time(first, dated)} to {show_time(last, dated)}.",
            option="period",
        )
    return assemble(
        part, tree.attrs | with_step(tree.attrs, "wrist.select", period=period)
    )


def cut(tree: xr.DataTree, width: Duration) -> list[xr.DataTree]:
    """Cut a recording into consecutive pieces, which share no sample and lose none.

    Parameters
    ----------
    tree : xarray.DataTree
        A wristband's recording. Use `select` first to start elsewhere.
    width : duration
        The length of a piece. The last may be shorter.

    Returns
    -------
    list of xarray.DataTree
        `pulsexr.io.write_e4` saves each as an export.

    See Also
    --------
    pulsexr.wrist.join, pulsexr.wrist.select

    Examples
    --------
    >>> len(px.wrist.cut(px.simulate.wristband("10min"), "4min"))
    3
    """
    nodes, step = streams_of(tree), max(round(seconds(width, "width") * NS), 1)
    first, last, _ = extent(nodes)
    if (last - first) // step >= _MAX_PIECES:
        raise ArgumentError(
            f"That would be over {_MAX_PIECES:,} pieces. Use a longer width.",
            option="width",
        )
    attrs = tree.attrs | with_step(tree.attrs, "wrist.cut", width=step / NS)
    return [
        assemble(_between(nodes, *ends), attrs)
        for ends in pairwise(range(first, last + step + 1, step))
    ]


def _between(
    nodes: Mapping[str, xr.Dataset], start: int, stop: int
) -> dict[str, xr.Dataset]:
    part = {}
    for name, node in nodes.items():
        ticks, [dim] = event_ticks(node, name)[0], node["time"].dims
        if dim != "time":
            part[name] = node.isel({dim: (start <= ticks) & (ticks < stop)})
        elif np.ptp(ends := np.searchsorted(ticks, (start, stop))):
            part[name] = node.isel(time=slice(*ends))
    return part


def join(trees: Iterable[xr.DataTree]) -> xr.DataTree:
    """Join one wearer's recordings, in order of time, with NaN in the gaps.

    Parameters
    ----------
    trees : list of xarray.DataTree
        Recordings. Where they overlap they must agree.

    Returns
    -------
    xarray.DataTree
        Each stream is on one even grid, so a later recording's times may move by up to
        half a sample. Any ``local_time`` is in the zone of the first of `trees`.

    See Also
    --------
    pulsexr.wrist.cut

    Examples
    --------
    >>> tree = px.simulate.wristband("10min")
    >>> px.wrist.join(px.wrist.cut(tree, "4min")).equals(tree)
    True
    """
    trees = [] if isinstance(trees, xr.DataTree) else list(trees)
    if not trees:
        raise ArgumentError(
            "trees must be a list of one or more recordings.", option="trees"
        )
    nodes = joined([_in_utc_only(tree) for tree in trees])
    zone = trees[0].attrs.get(ZONE)
    return assemble(
        {name: with_local_time(node, zone) for name, node in nodes.items()},
        trees[0].attrs | with_step(trees[0].attrs, "wrist.join", count=len(trees)),
    )


def _in_utc_only(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    return {
        name: node.drop_vars("local_time", errors="ignore")
        for name, node in streams_of(tree).items()
    }


def aggregate(tree: xr.DataTree, span: Duration = "1min") -> xr.Dataset:
    """Average the streams over each minute, or other span, of the clock.

    Parameters
    ----------
    tree : xarray.DataTree
        A wristband's recording.
    span : duration
        The time to average over. Partial spans count.

    Returns
    -------
    xarray.Dataset
        Over ``time``, the start of each span, whichever there are of ``eda``, ``temp``,
        ``hr``, ``acc_x``, ``acc_y``, ``acc_z`` and their magnitude ``acc``; and the sum
        of ``steps``. NaN where a stream has no sample. A recording that was read with
        a ``tz`` also gives ``local_time``.

    See Also
    --------
    pulsexr.wrist.analyse

    Examples
    --------
    >>> px.wrist.aggregate(px.simulate.wristband("10min"))["eda"].shape
    (10,)
    """
    nodes, step = streams_of(tree), max(round(seconds(span, "span") * NS), 1)
    first, last, dated = extent(nodes)
    if (size := last // step - first // step + 1) > _MAX_SPANS:
        raise ArgumentError(
            f"That would be over {_MAX_SPANS:,} rows. Use a longer span.", option="span"
        )
    variables = {}
    for name, ticks, values in measured(nodes):
        known = np.isfinite(values)
        at = ticks[known] // step - first // step
        total, count = (
            np.bincount(at, values[known], size),
            np.bincount(at, minlength=size),
        )
        mean = total / np.where(count, 1 if name == "steps" else count, np.nan)
        variables[name] = ("time", mean, describe(name))
    time = time_coordinate((first // step + np.arange(size)) * step, dated)
    means = xr.Dataset(
        variables,
        {"time": time},
        with_step(tree.attrs, "wrist.aggregate", span=step / NS),
    )
    return with_local_time(means, tree.attrs.get(ZONE))


def measured(
    nodes: Mapping[str, xr.Dataset],
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield the name, times and values of each quantity that is worth averaging."""
    for name in ("eda", "temp", "hr", "steps", "acc"):
        if name in nodes:
            ticks, rows = (
                read_ticks(nodes[name], "time")[0],
                nodes[name]["signal"].values,
            )
            if name == "acc":
                yield from (
                    (f"acc_{axis}", ticks, row)
                    for axis, row in zip("xyz", rows, strict=True)
                )
            yield (
                name,
                ticks,
                np.linalg.norm(rows, axis=0) if name == "acc" else rows[0],
            )
