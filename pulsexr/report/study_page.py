"""The report on a study: the answer, then what needs attention, then the animals."""

import gc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr import plot
from pulsexr.io.saved.tidy import to_table
from pulsexr.model.axis import read_ticks, show_duration, show_time
from pulsexr.model.provenance import history, parameters_of
from pulsexr.model.studies import names_in_run, on_own_time
from pulsexr.plot.pictures import WIDTH, picture
from pulsexr.plot.study.thermal import columns_for
from pulsexr.plot.study.traits import usual_traits
from pulsexr.plot.style import rate_unit
from pulsexr.rates.attention import attention
from pulsexr.rates.membership import assign_groups
from pulsexr.report.figures import figures
from pulsexr.report.findings import Findings
from pulsexr.report.trait_rows import trait_rows
from pulsexr.thermal.summary import limit_rows

Maps = Callable[[xr.Dataset], xr.Dataset | None]

_PANELS = 10  # channels in one figure


def study_content(
    found: Findings, *, title: str, notes: Sequence[str], unit: str, maps: Maps
) -> dict[str, Any]:
    """Gather the page. `maps` gives the rhythm maps of some channels of a run, or None."""
    rates, unit = found.rates, unit.lower()
    animals = found.animals.to_dataframe()
    beating = animals["mean_hz"].notna()
    listed = animals["in_sheet"] == 1 if "in_sheet" in animals else beating
    runs = list(dict.fromkeys(animals["run"]))
    animals["group of the animal"] = _group_labels(found)
    shown = (listed | beating).to_numpy()
    return {
        "title": title,
        "extent": f"{len(runs)} run(s), {len(animals)} channels, {listed.sum()} animals.",
        "warnings": list(dict.fromkeys(notes)),
        "groups": group_rows(found.overall, unit),
        "traits": trait_rows(to_table(found.traits), usual_traits(found.counted, unit)),
        "replicate": found.design.replicate,
        "figures": [
            (caption, picture(draw, height, width=width, titled=True), width <= WIDTH)
            for caption, (width, height), draw in figures(found, unit).values()
        ],
        "limits": found.limits and limit_rows(found.limits.isel(channel=shown)),
        "attention": [
            (name, runs.index(animals["run"][name]) + 1, why)
            for name, why in attention(rates).items()
        ],
        "lists": [
            ("Channels with no row in the sheet", [*animals.index[~listed]]),
            ("Rows of the sheet with no channel", found.spare_rows),
        ][: 2 * ("in_sheet" in animals)],
        "runs": [
            _run(found, animals, (animals["run"] == run).to_numpy(), shown, unit, maps)
            for run in runs
        ],
        "methods": found.methods,
        "references": found.references,
        "steps": history((found.limits or found.binned["time"]).attrs),
    }


def _group_labels(found: Findings) -> np.ndarray:
    by = (parameters_of(found.overall.attrs, "rates.by_group") or {})["by"]
    numbers, labels = assign_groups(found.rates, by)
    return np.array([*labels.index, "-"], object)[numbers]


def _number(value: float, unit: str) -> str:
    return (
        "-" if np.isnan(value) else f"{value:.1f}" if unit == "bpm" else f"{value:.3f}"
    )


def group_rows(overall: xr.Dataset, unit: str) -> tuple[list[str], list[list[str]]]:
    """Put the groups' means into words: a header, and a row for each group."""
    header = ["Group", "Animals", f"Mean, {rate_unit(unit)[1]}", "95 % interval", "SD"]
    rows = []
    for name, row in overall.to_dataframe().iterrows():
        mean, lower, upper, sd = (
            _number(row[f"{kind}_{unit}"], unit)
            for kind in ("mean", "lower", "upper", "sd")
        )
        count = f"{row['n_animals']:.0f}"
        if row["n_recorded"] > row["n_animals"]:
            count += f" of {row['n_recorded']:.0f}"
        rows.append(
            [str(name), count, mean, "-" if sd == "-" else f"{lower} to {upper}", sd]
        )
    return header, rows


def _animal_rows(animals: pd.DataFrame, unit: str) -> tuple[list[str], list[list[str]]]:
    header = [
        "Animal",
        "Group",
        "Kept",
        f"Mean, {rate_unit(unit)[1]}",
        "Resting",
        "Maximum",
    ]
    rows = []
    for name, row in animals.iterrows():
        share, paused = row["kept_share"], row.get("pause_time", np.nan)
        rows.append(
            [
                str(name),
                row["group of the animal"],
                "-" if np.isnan(share) else f"{share:.0%}",
                *(
                    _number(row[f"{k}_{unit}"], unit)
                    for k in ("mean", "resting", "max")
                ),
                show_duration(paused) if paused > 0 else "-",
            ]
        )
    return [*header, "Pauses"], rows


def _run(
    found: Findings,
    animals: pd.DataFrame,
    in_run: np.ndarray,
    shown: np.ndarray,
    unit: str,
    maps: Maps,
) -> dict[str, Any]:
    name = animals["run"][in_run].iloc[0]
    ticks, dated = read_ticks(on_own_time(found.rates.isel(channel=in_run)), "time")
    ends = (show_time(tick, dated) for tick in ticks[[0, -1]])
    rows = np.flatnonzero(in_run & shown)
    gc.collect()  # the parts of a figure refer to each other, and would pile up
    return {
        "name": name,
        "span": " to ".join(ends) + (" UTC" if dated else ""),
        "empty": [*animals.index[in_run & ~shown]],
        "table": _animal_rows(animals[in_run & shown], unit),
        "figures": [
            figure
            for start in range(0, rows.size, _PANELS)
            for figure in _figures(found, rows[start : start + _PANELS], unit, maps)
        ],
    }


def _figures(
    found: Findings, rows: np.ndarray, unit: str, maps: Maps
) -> Iterator[tuple[str, str]]:
    """Yield the caption and the picture of each figure of some channels of one run."""
    part = found.rates.isel(channel=rows)
    own = on_own_time(part).assign_attrs(
        run=part["run"].values[0], names=names_in_run(part)
    )
    if (evidence := maps(own)) is not None:
        caption = (
            "Rhythm maps. A dark band is a heartbeat. The kept rates should lie on it."
        )
        draw = partial(plot.rhythm_map, evidence, own, unit=unit)
        height = 1 + 1.25 * rows.size
    else:
        caption = "Heart rates over time."
        draw = partial(plot.rates, own, unit=unit, interval=False, sharey=True)
        height = 1.2 + 1.3 * (rows.size if rows.size <= 5 else -(-rows.size // 2))
    yield caption, picture(draw, height, width=2 * WIDTH, titled=True)
    if found.limits is not None and np.isfinite(own["temperature"]).any():
        draw = partial(
            plot.thermal, part, found.limits, unit=unit, sharey=True, empty=False
        )
        lines = -(-rows.size // columns_for(rows.size))
        yield (
            "Heart rate by temperature.",
            picture(draw, 1 + 2.5 * lines, width=2 * WIDTH, titled=True),
        )
