"""The report on a study: the answer, then what needs attention, then the animals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.saved.tidy import to_table
from pulsexr.model.axis import read_ticks, show_duration, show_time
from pulsexr.model.provenance import history, parameters_of
from pulsexr.model.studies import NO_TIME, clock_ticks, within_run
from pulsexr.model.variables import rate_unit
from pulsexr.plot.study.traits import usual_traits
from pulsexr.pulse.shading import RhythmMap
from pulsexr.rates.membership import assign_groups
from pulsexr.report.animal_list import Cell, animal_list
from pulsexr.report.figures import CURVES
from pulsexr.report.findings import Findings
from pulsexr.report.pictures import Picture
from pulsexr.report.trait_rows import trait_rows
from pulsexr.thermal.summary import limit_rows


def study_content(
    found: Findings,
    pictures: Mapping[str, Picture],
    maps: Mapping[str, RhythmMap],
    *,
    title: str,
    notes: Sequence[str],
    unit: str,
) -> dict[str, Any]:
    """Gather the page, with the figures by their names and the maps by their channels."""
    rates, unit = found.rates, unit.lower()
    animals = found.animals.to_dataframe()
    # A channel that is wholly excluded needs attention, and had an animal.
    alive = animals["mean_hz"].notna() | animals.index.isin([*found.attention])
    listed = animals["in_sheet"] == 1 if "in_sheet" in animals else alive
    animals["group of the animal"] = _group_labels(found)
    shown = (listed | alive).to_numpy()
    names, runs = animals.index[shown], animals["run"].nunique()
    return {
        "title": title,
        "extent": f"{runs} run(s), {len(animals)} channels, {listed.sum()} animals.",
        "warnings": list(dict.fromkeys(notes)),
        "groups": group_rows(found.overall, unit),
        "traits": trait_rows(to_table(found.traits), usual_traits(found.counted, unit)),
        "replicate": found.design.replicate,
        "figures": [p for name, p in pictures.items() if not name.startswith(CURVES)],
        "curves": [p for name, p in pictures.items() if name.startswith(CURVES)],
        "limits": found.limits and limit_rows(found.limits.isel(channel=shown)),
        "attention": [
            (name, names.get_loc(name) + 1, why)
            for name, why in found.attention.items()
        ],
        "lists": [
            ("Channels with no row in the sheet", [*animals.index[~listed]]),
            ("Rows of the sheet with no channel", found.spare_rows),
        ][: 2 * ("in_sheet" in animals)],
        "runs": _run_rows(rates, animals, shown),
        "animals": animal_list(
            rates.isel(channel=shown),
            unit,
            [maps.get(name) for name in names],
            *_animal_rows(animals[shown], unit),
        ),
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


def _animal_rows(
    animals: pd.DataFrame, unit: str
) -> tuple[list[str], list[list[Cell]]]:
    mean = f"Mean, {rate_unit(unit)[1]}"
    header = ["Animal", "Run", "Group", "Kept", mean, "Resting", "Maximum", "Pauses"]
    rows = []
    for name, row in animals.to_dict("index").items():
        share, paused = row["kept_share"], row.get("pause_time", np.nan)
        rates = (row[f"{kind}_{unit}"] for kind in ("mean", "resting", "max"))
        rows.append(
            [
                *map(Cell, (str(name), str(row["run"]), row["group of the animal"])),
                Cell("-" if np.isnan(share) else f"{share:.0%}", share),
                *(Cell(_number(rate, unit), rate) for rate in rates),
                Cell(show_duration(paused) if paused > 0 else "-", paused),
            ]
        )
    return header, rows


def _run_rows(
    rates: xr.Dataset, animals: pd.DataFrame, shown: np.ndarray
) -> tuple[list[str], list[list[str]]]:
    inside, dates, rows = within_run(rates), clock_ticks(rates), []
    for run, own in animals.groupby("run", sort=False).indices.items():
        dated = dates is not None and dates[own[0], 0] != NO_TIME
        ticks = dates[own[0]] if dated else read_ticks(rates, "time")[0]  # type: ignore[index]
        span = " to ".join(show_time(t, dated) for t in ticks[inside[own[0]]][[0, -1]])
        empty = ", ".join(map(str, animals.index[own[~shown[own]]]))
        rows.append([str(run), span + " UTC" * bool(dated), empty or "-"])
    return ["Run", "Windows", "No heartbeat found in"], rows
