"""The whole analysis of a wristband's recording."""

import datetime
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import hrv
from pulsexr.hrv.measures import mean, sd
from pulsexr.hrv.withholding import NO_INTERVAL
from pulsexr.io.formats.empatica.clock import ZONE, with_local_time
from pulsexr.io.zones import as_zone, in_zone
from pulsexr.model.arguments import NS, choice
from pulsexr.model.axis import as_times
from pulsexr.model.errors import Advice, ArgumentError, Option, listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe
from pulsexr.model.wristband import extent, streams_of
from pulsexr.wrist.artifacts import METHODS, classify_artifacts
from pulsexr.wrist.beats import still_beats
from pulsexr.wrist.conductance import RATE, filter_eda
from pulsexr.wrist.cutting import aggregate, measured
from pulsexr.wrist.responses import find_responses

MIN_KEPT_SHARE = 0.5  # of the beats; fewer give a warning
MIN_BEATS = 11  # of fewer, that share says little

_STEPS: tuple[Callable[..., Any], ...] = (
    filter_eda,
    find_responses,
    classify_artifacts,
    hrv.clean,
    hrv.summary,
)
_STATISTICS: dict[str, Any] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sd": sd,
}


def analyse(
    tree: xr.DataTree,
    *,
    artifacts: str = "rules",
    tz: str | None = None,
    **options: Any,
) -> xr.DataTree:
    """Analyse a wristband's skin conductance, heart rate variability and movement.

    Parameters
    ----------
    tree : xarray.DataTree
        From `pulsexr.open`. Absent streams give empty nodes and NaN.
    artifacts : {"rules", "binary", "ternary"}
        The method of `classify_artifacts`.
    tz : str, optional
        A zone such as ``"Europe/Lisbon"`` or ``"+02:00"``, or ``"wearer"`` for the offset
        that an EmbracePlus recorded. Each node then gets ``local_time`` beside its UTC
        ``time``, and the summary gets ``local_start``. The default is the zone that was
        given to `pulsexr.io.read_e4`, if any.
    **options
        Those of `filter_eda`, `find_responses`, `classify_artifacts` (such as
        ``weights``), `pulsexr.hrv.clean` and `pulsexr.hrv.summary`.

    Returns
    -------
    xarray.DataTree
        - ``eda``, ``responses``, ``artifacts``: from those steps. Each sample and response
          has the ``label`` and ``keep`` of its five-second window.
        - ``hrv``: `pulsexr.hrv.over_time`, for five minutes every 30 s.
        - ``minutes``: `aggregate`, with each minute's ``rmssd`` and the ``note`` on it.
        - ``summary``: one value of each statistic, the same set for every recording.

    See Also
    --------
    pulsexr.plot.eda, pulsexr.io.read_e4, pulsexr.io.read_embrace

    Notes
    -----
    The beats go through `pulsexr.hrv.clean`, as any list of intervals does. An E4 leaves out
    the beats during movement by itself. For an EmbracePlus, pulsexr does so.

    Examples
    --------
    >>> list(px.wrist.analyse(px.simulate.wristband("6min")).children)
    ['eda', 'responses', 'artifacts', 'hrv', 'minutes', 'summary']
    """
    choice(artifacts, "artifacts", METHODS)
    nodes, (filtering, finding, labelling, cleaning, measuring) = (
        streams_of(tree),
        _shared_out(options),
    )
    first, last, dated = extent(nodes)
    tz = tree.attrs.get(ZONE) if tz is None else tz
    zone = None if tz is None else _read_zone(tz, tree, dated)
    result = dict.fromkeys(("eda", "responses", "artifacts"), xr.Dataset())
    if "eda" in nodes:
        eda = filter_eda(tree, **filtering)
        labels = classify_artifacts(eda, method=artifacts, **labelling)
        if labels["label"].count() and not labels["keep"].any():
            notes = sorted(set(labels["note"].values) - {"", "incomplete", "margin"})
            warn(
                "missing",
                f"None of the skin conductance is clean ({listing(notes) or artifacts}). "
                "Was the band worn?",
            )
        responses = find_responses(eda, **finding)
        result = {
            "eda": _labelled(eda, labels),
            "responses": _labelled(responses, labels),
            "artifacts": labels,
        }

    beats = hrv.clean(still_beats(nodes, dated).assign_attrs(tree.attrs), **cleaning)
    kept = beats["keep"].values
    if kept.size > MIN_BEATS and kept.mean() < MIN_KEPT_SHARE:
        warn(
            "dropped",
            f"Only {kept.mean():.0%} of the wristband's beats can be trusted. The others are "
            "noise, or the wrist was moving. Check the coverage before you use the variability.",
        )
    windows: dict[str, Any] = {"shift": "30s"} | {
        k: v for k, v in measuring.items() if k != "bin_width"
    }
    result["hrv"] = hrv.over_time(beats, **windows)
    result["minutes"] = minutes = aggregate(tree)
    each = hrv.over_time(beats, width=60, origin=minutes.indexes["time"][0], bands={})
    later = minutes.sizes["time"] - each.sizes["time"]
    for name, blank in {"rmssd": np.nan, "note": NO_INTERVAL}.items():
        padded = np.append(each[name].values, np.full(later, blank))
        minutes[name] = ("time", padded, each[name].attrs)

    step = with_step(
        tree.attrs,
        "wrist.analyse",
        artifacts=artifacts,
        **({} if tz is None else {"tz": tz}),
        **{k: v for k, v in options.items() if k not in ("weights", "temperature")},
    )
    start = {
        "start": ((), as_times(first, dated), {"long_name": "time of the first sample"})
    }
    if zone is not None:
        local = in_zone(as_times(np.array([first]), dated), zone)[0]
        start["local_start"] = (
            (),
            local,
            {"long_name": "local time of the first sample"},
        )
        result = {name: with_local_time(node, zone) for name, node in result.items()}
    totals = {"duration": (last - first) / NS} | _conductance_totals(
        result["eda"], result["responses"]
    )
    whole = tuple(as_times(np.array([first, last + 1]), dated))
    variables: dict[Any, Any] = start | {
        name: ((), value, describe(name)) for name, value in totals.items()
    }
    variables |= _statistics(nodes, result["eda"])
    variables |= hrv.summary(beats, period=whole, **measuring).variables
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=step),
            **result,
            "summary": xr.Dataset(variables, attrs=step),
        }
    )


def _read_zone(tz: str, tree: xr.DataTree, dated: bool) -> datetime.tzinfo:
    if not dated:
        raise ArgumentError(
            "This recording has no dates, so it has no local time.", option="tz"
        )
    if tz != "wearer":
        return as_zone(tz)
    if "utc_offset" not in tree.attrs:
        raise ArgumentError(
            "This recording does not know its wearer's zone.",
            Advice("Give {} a zone such as 'Europe/Lisbon'.", Option("tz")),
        )
    return datetime.timezone(datetime.timedelta(seconds=int(tree.attrs["utc_offset"])))


def _shared_out(options: dict[str, Any]) -> list[dict[str, Any]]:
    """Give each step the options that are its own."""
    takes = [
        set(list(inspect.signature(step).parameters)[1:])
        - {"method", "period", "species"}
        for step in _STEPS
    ]
    if unknown := set(options).difference(*takes):
        known = sorted(set().union(*takes))
        raise ArgumentError(
            f"There is no option {listing(sorted(unknown))}. There are {listing(known, 30)}.",
            option=min(unknown),
        )
    return [
        {name: options[name] for name in options if name in names} for names in takes
    ]


def _labelled(ds: xr.Dataset, labels: xr.Dataset) -> xr.Dataset:
    """Give each time the label of its window, counted from the first sample."""
    window = np.searchsorted(labels["time"].values, ds["time"].values, "right") - 1
    dims = ds["signal"].dims if "signal" in ds else ds["time"].dims
    shape = [ds.sizes[dim] for dim in dims]
    return ds.assign(
        {
            name: (dims, labels[name].values[window].reshape(shape), labels[name].attrs)
            for name in ("label", "keep")
        }
    )


def _conductance_totals(eda: xr.Dataset, responses: xr.Dataset) -> dict[str, float]:
    def values(ds: xr.Dataset, name: str) -> np.ndarray:
        return ds[name].values.ravel() if name in ds else np.empty(0, bool)

    known, kept = np.isfinite(values(eda, "signal")), values(responses, "keep")
    minutes = (known[1:] & known[:-1]).sum() / RATE / 60
    auc = values(responses, "auc")[kept]
    return {
        "clean_share": mean(values(eda, "keep")[known]),
        "responses": kept.size if known.any() else np.nan,
        "clean_responses": kept.sum() if known.any() else np.nan,
        "clean_responses_per_min": kept.sum() / (minutes or np.nan),
        "clean_amplitude": mean(values(responses, "amplitude")[kept]),
        "clean_auc": mean(auc[np.isfinite(auc)]),
    }


def _statistics(nodes: dict[str, xr.Dataset], eda: xr.Dataset) -> dict[str, Any]:
    found = {name: values for name, _, values in measured(nodes)}
    found["eda"] = (
        eda["signal"].values[eda["keep"].values] if "signal" in eda else np.empty(0)
    )
    variables = {}
    for name, label in {
        "eda": "clean_eda",
        "acc": "acc",
        "temp": "temp",
        "hr": "hr",
    }.items():
        values, attrs = found.get(name, np.empty(0)), describe(name)
        values = values[np.isfinite(values)]
        for kind, function in _STATISTICS.items():
            words = attrs | {
                "long_name": f"{kind} of the {'clean ' * (name == 'eda')}{attrs['long_name']}"
            }
            variables[f"{label}_{kind}"] = (
                (),
                function(values) if values.size else np.nan,
                words,
            )
    return variables
