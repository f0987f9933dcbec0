"""Gather what the report shows, and fill in its template."""

from collections.abc import Iterable
from itertools import groupby, islice
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from pulsexr import thermal
from pulsexr.io.opening import Reading
from pulsexr.io.saving import check_output
from pulsexr.io.storage.atomic import staged, write_bytes
from pulsexr.io.storage.files import Source
from pulsexr.io.storage.urls import Location
from pulsexr.model.axis import read_ticks, show_time
from pulsexr.model.channels import Names, beating_channels, with_channel
from pulsexr.model.errors import ArgumentError, collect_warnings, words
from pulsexr.model.provenance import history
from pulsexr.model.series import require_series, with_flags
from pulsexr.model.studies import is_study
from pulsexr.model.version import __version__
from pulsexr.plot.pulse import report_pictures
from pulsexr.pulse.overview import COLUMNS, advice, overview
from pulsexr.report.design import Design
from pulsexr.report.examples import Examples
from pulsexr.report.findings import Findings
from pulsexr.report.methods import methods, references
from pulsexr.report.study_page import study_content
from pulsexr.thermal.summary import limit_rows

MAX_CHANNELS = 300
_AT_ONCE = 24  # pictures that share one layout; more would take much memory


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
            content = _content(
                rates,
                Examples(rates, source, Reading(options).as_measured(rates, source)),
                limits,
                unit,
            )
    notes = list(dict.fromkeys(map(words, [*warnings, *heard])))
    if is_study(rates):
        found = Findings.of(rates, Design(by), {} if limits is None else limits, [])
        content = study_content(
            found, title=title, notes=notes, unit=unit, maps=lambda _: None
        )
        page = render("study.html", content)
    else:
        page = render("page.html", content | {"title": title, "warnings": notes})
    with staged(path, overwrite) as scratch:
        write_bytes(scratch, page)


def _content(
    rates: xr.Dataset, examples: Examples, limits: xr.Dataset | None, unit: str
) -> dict[str, Any]:
    ticks, dated = read_ticks(rates, "time")
    names = [str(name) for name in rates["channel"].values]
    content: dict[str, Any] = {
        "span": " to ".join(show_time(tick, dated) for tick in ticks[[0, -1]])
        + (" UTC" if dated else ""),
        "windows": ticks.size,
        "overview": (COLUMNS, overview(rates)),
        "advice": advice(rates),
        "maps": report_pictures.quality(rates),
        "no_examples": examples.lacking,
        "channels": [{"name": name, "map": None, "examples": []} for name in names],
        "methods": methods(rates, limits, sampling_rate=examples.sampling_rate),
        "references": references(rates, limits),
        "steps": history((rates if limits is None else limits).attrs),
        "limits": None,
    }
    _add_channel_pictures(content["channels"], rates, examples, unit)
    if limits is not None:
        content["limits"] = limit_rows(limits)
        shown = [str(name) for name in beating_channels(rates)["channel"].values]
        curves = report_pictures.thermal_curves(shown, rates, limits, unit)
        content["curves"] = list(zip(shown, curves, strict=True))
    return content


def _add_channel_pictures(
    sections: list[dict[str, Any]],
    rates: xr.Dataset,
    examples: Examples,
    unit: str,
) -> None:
    """Give each channel its rates over time, its rhythm map and its examples."""
    maps = examples.rhythm_maps()
    for first in range(0, len(sections), _AT_ONCE):
        group = slice(first, first + _AT_ONCE)
        own = rates.isel(channel=group)
        pictures = {"rates": report_pictures.rate_series(own, unit)}
        if maps is not None:
            evidence = maps["evidence"].sel(channel=own["channel"])
            pictures["map"] = report_pictures.rhythm_maps(evidence, own, unit)
        for name, urls in pictures.items():
            for section, url in zip(sections[group], urls, strict=True):
                section[name] = url
    found = (
        (section, example)
        for i, section in enumerate(sections)
        for example in examples.of(i, unit)
    )
    for _, alike in groupby(found, lambda pair: pair[1].window.units):
        while some := list(islice(alike, _AT_ONCE)):
            urls = report_pictures.windows([example.window for _, example in some])
            for (section, example), url in zip(some, urls, strict=True):
                section["examples"].append((example.kind, example.caption, url))


def render(template: str, content: dict[str, Any]) -> bytes:
    """Make a page in which the users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pulsexr.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(content, version=__version__)
    return page.encode(errors="replace")
