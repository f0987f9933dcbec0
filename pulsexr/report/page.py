"""Gather what the report shows, and fill in its template."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import thermal
from pulsexr.io.opening import Reading
from pulsexr.io.saving import check_output
from pulsexr.io.storage.atomic import staged, write_bytes
from pulsexr.io.storage.files import Source
from pulsexr.io.storage.urls import Location
from pulsexr.model.axis import read_ticks, show_time
from pulsexr.model.channels import Names, with_channel
from pulsexr.model.errors import ArgumentError, collect_warnings, words
from pulsexr.model.progress import counted
from pulsexr.model.provenance import history
from pulsexr.model.series import require_series, trusted, with_flags
from pulsexr.model.studies import is_study
from pulsexr.pulse.overview import COLUMNS, advice, overview
from pulsexr.pulse.shading import RhythmMap
from pulsexr.report.animal_list import Cell, animal_list
from pulsexr.report.design import Design
from pulsexr.report.examples import Examples
from pulsexr.report.findings import Findings
from pulsexr.report.methods import methods, references
from pulsexr.report.rendering import render
from pulsexr.report.views import trace_view
from pulsexr.thermal.summary import limit_rows

MAX_CHANNELS = 300
_TRACE_COLUMNS = (
    150  # of an example window; with up to four times as many, every sample shows
)


def write(
    rates: xr.Dataset,
    path: Location,
    *,
    source: xr.Dataset | Source | None = None,
    limits: xr.Dataset | None = None,
    warnings: Iterable[str] = (),
    title: str = "Heart rates",
    unit: str = "hz",
    by: Names | None = None,
    overwrite: bool = False,
    **options: Any,
) -> None:
    """Write a report on a run, as one HTML file that needs no network.

    Parameters
    ----------
    rates : xarray.Dataset
        From `pulsexr.pulse.heart_rate`. With ``temperature`` attached, the report
        also has the thermal curves.
    path : str or path-like
        Ends in ``.html``.
    source : xarray.Dataset, str, path-like or list, optional
        The recording or its files, for the rhythm maps and the example windows.
    limits : xarray.Dataset, optional
        From `pulsexr.thermal.limits`, if its defaults are not wanted.
    warnings : iterable of str
        Earlier warnings to list, beside those that arise while the report is made.
    title : str
        The page's heading.
    unit : {"hz", "bpm"}
        Show rates in Hz, or in beats a minute.
    by : str or list of str, optional
        For the rates of a study: the coordinates that make the groups.
    overwrite : bool
        Replace what is at `path`.
    **options
        Those of `pulsexr.open`, for `source`.

    See Also
    --------
    pulsexr.batch.study, pulsexr.review.app

    Examples
    --------
    >>> rec = px.simulate.pulse("3min", kinds="clean")
    >>> px.report.write(px.pulse.heart_rate(rec), folder / "report.html", source=rec)
    """
    given: dict[str, Any] = {"limits": limits, "title": title, "unit": unit, "by": by}
    write_page(
        rates, path, source, Reading(options), None, warnings, overwrite, **given
    )


def write_page(
    rates: xr.Dataset,
    path: Location,
    source: xr.Dataset | Source | None,
    reading: Reading,
    maps: RhythmMap | None,
    warnings: Iterable[str],
    overwrite: bool,
    *,
    limits: xr.Dataset | None,
    title: str,
    unit: str,
    by: Names | None,
) -> None:
    """Do what `write` does. `maps` are those that measuring gave, which need not be read."""
    require_series(rates, "hz", "keep", "quality", "reason")
    check_output(path, overwrite, (".html",))
    rates = with_channel(rates).transpose("channel", "time", ...)
    most = np.inf if is_study(rates) else MAX_CHANNELS
    if not 0 < rates.sizes["channel"] <= most or not rates.sizes["time"]:
        raise ArgumentError(
            f"A report needs a window and 1 to {MAX_CHANNELS} channels; got {dict(rates.sizes)}."
        )
    with collect_warnings() as heard:
        rates = with_flags(rates).sortby("time").compute()
        if limits is None and "temperature" in rates.data_vars:
            limits = thermal.limits(rates)
        if not is_study(rates):
            examples = Examples(rates, source, reading.as_measured(rates, source))
            content = _content(rates, examples, maps, limits, unit)
    notes = list(dict.fromkeys(map(words, [*warnings, *heard])))
    if is_study(rates):
        # Only a report with figures waits for Matplotlib.
        from pulsexr.report.figures import figures
        from pulsexr.report.pictures import pictures_of
        from pulsexr.report.study_page import study_content

        found = Findings.of(rates, Design(by), {} if limits is None else limits, [])
        pictures = pictures_of(figures(found, unit))
        content = study_content(
            found, pictures, {}, title=title, notes=notes, unit=unit
        )
        page = render("study.html", content)
    else:
        page = render("page.html", content | {"title": title, "warnings": notes})
    with staged(path, overwrite) as scratch:
        write_bytes(scratch, page)


def _content(
    rates: xr.Dataset,
    examples: Examples,
    maps: RhythmMap | None,
    limits: xr.Dataset | None,
    unit: str,
) -> dict[str, Any]:
    ticks, dated = read_ticks(rates, "time")
    if maps is None:
        examples.check_fit()
    channels, maps = range(rates.sizes["channel"]), maps or examples.rhythm_map()
    own_maps = [maps and maps.of(i) for i in channels]
    animals = animal_list(rates, unit, own_maps, COLUMNS, _overview(rates))
    for i in counted(channels, "channels have their example windows"):
        found = [*examples.of(i, unit)]
        animals["examples"][i] = [(each.kind, each.caption) for each in found]
        traces = [trace_view(each.window, _TRACE_COLUMNS) for each in found]
        animals["views"][i]["examples"] = traces
    content: dict[str, Any] = {
        "span": " to ".join(show_time(tick, dated) for tick in ticks[[0, -1]])
        + (" UTC" if dated else ""),
        "windows": ticks.size,
        "animals": animals,
        "advice": advice(rates),
        "no_examples": examples.lacking,
        "methods": methods(rates, limits, sampling_rate=examples.sampling_rate),
        "references": references(rates, limits),
        "steps": history((rates if limits is None else limits).attrs),
        "limits": limits and limit_rows(limits),
    }
    if limits is not None:
        from pulsexr.report.figures import thermal_curves
        from pulsexr.report.pictures import pictures_of

        content["curves"] = pictures_of(thermal_curves(rates, limits, unit)).values()
    return content


def _overview(rates: xr.Dataset) -> list[list[Cell]]:
    """Give the rows of the overview, with the numbers by which to sort them."""
    kept = trusted(rates).to_pandas()
    numbers = zip(kept.count(axis=1), kept.median(axis=1), strict=True)
    return [
        [*map(Cell, row, (None, count, median, None, None))]
        for row, (count, median) in zip(overview(rates), numbers, strict=True)
    ]
