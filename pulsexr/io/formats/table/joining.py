"""Several tables at once: the pages of one recording, or a file for each animal."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from pulsexr.io.clocks import require_dates, to_utc
from pulsexr.io.formats.table.names import by_animal, stem
from pulsexr.io.formats.traces import (
    Trace,
    end_to_end,
    on_grid,
    side_by_side,
    usual_step,
)
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import name_of, parent_of
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times
from pulsexr.model.bursts import MAX_BURST
from pulsexr.model.channels import unique_names
from pulsexr.model.clocks import common_clock
from pulsexr.model.errors import Advice, FormatError, Option, listing, warn
from pulsexr.model.recordings import CLIPS

JOINS = ("pages", "channels")

_MAX_SEAM = 10 * NS  # or ten steps; nobody moves a sensor to another animal so quickly
_NAME_ROUNDING = 2 * NS
_NUMBERED = re.compile(r"(.*?)[\W_]*(\d+)\W*")
_PAGE_WORD = re.compile(r"(?:page|part|chunk|segment)$", re.IGNORECASE)


def join(
    traces: list[Trace], how: str | None, timed: bool, tz: Zone | None
) -> xr.Dataset:
    """Join the traces of several files, and say how. `timed`: they have their own times."""
    files = listing(trace.file for trace in traces)
    if len({trace.dated for trace in traces}) > 1:
        raise FormatError(
            f"{files}: only some have dates. Open them one at a time.",
            file=traces[0].file,
        )
    clock = common_clock({str(trace.file): trace.clock for trace in traces})
    traces = [replace(trace, clock=clock) for trace in traces]
    # A zone is of use only with the times in the names.
    asked = not traces[0].dated and (how == "pages" or tz is not None)
    named = None if how == "channels" else by_animal([t.file for t in traces], asked)
    if named and (len(named) > 1 or not traces[0].dated):
        return _by_names(traces, named, how, tz)
    if not traces[0].dated:
        require_dates(traces[0].file, tz)
    if len(traces) == 1:
        return traces[0].recording()
    if how is None:
        how, other = JOINS if seem_pages(traces, timed) else JOINS[::-1]
        taken = "the pages of one recording" if how == "pages" else "one animal each"
        advice = Advice("If they are not, give {}.", Option("join", other))
        warn(
            "assumed",
            f"{files} are taken as {taken}.",
            advice if _are_alike(traces) else "",
            file=traces[0].file,
        )
    if how == "channels":
        return _as_channels(traces, [stem(trace.file) for trace in traces])
    return _as_pages(traces, timed and bool((_seams(traces) > 0).all())).recording()


def seem_pages(traces: list[Trace], timed: bool, by_name: bool = True) -> bool:
    """Tell the pages of one recording from a file for each animal.

    With `by_name`, files that are named by their dates alone may lie far apart.
    """
    if not (timed and _are_alike(traces)):
        return False
    seams = _seams(traces)
    return (
        _continue(traces, seams, by_name) if (seams > 0).all() else _are_pages(traces)
    )


def _seams(traces: list[Trace]) -> np.ndarray:
    by_time = sorted(traces, key=lambda trace: trace.ticks[0])
    return np.array([b.ticks[0] - a.ticks[-1] for a, b in pairwise(by_time)])


def _by_names(
    traces: list[Trace],
    animals: dict[str, dict[File, int]],
    how: str | None,
    tz: Zone | None,
) -> xr.Dataset:
    """Join files whose names say which animal they are of, and when they began."""
    if how is None and len(animals) < len(traces):
        warn(
            "assumed",
            f"{listing((trace.file for trace in traces), 3)} are taken as the pages of "
            f"{listing(animals, 12)}, by their names.",
            Advice("If each file is an animal, give {}.", Option("join", "channels")),
            file=traces[0].file,
        )
    of_file, joined = {trace.file: trace for trace in traces}, []
    for shown in animals.values():
        pages = [of_file[file] for file in shown]
        if not pages[0].dated:
            starts, clock = to_utc(
                pages[0].file, np.array([*shown.values()]), tz, starts=True
            )
            for k, start in enumerate(starts.tolist()):
                # A name has whole seconds, so a file may seem to start a little early.
                end = (
                    pages[k - 1].ticks[-1] + round(_step(pages[k - 1])) if k else start
                )
                start = end if 0 < end - start <= _NAME_ROUNDING else start
                pages[k] = replace(pages[k].starting_at(start, True), clock=clock)
        follow = all(a.ticks[-1] < b.ticks[0] for a, b in pairwise(pages))
        joined.append(_as_pages(pages, follow) if pages[1:] else pages[0])
    return (
        joined[0].recording() if len(joined) == 1 else _as_channels(joined, [*animals])
    )


def _are_alike(traces: list[Trace]) -> bool:
    return all((t.names, t.units) == (traces[0].names, traces[0].units) for t in traces)


def _as_pages(traces: list[Trace], follow: bool) -> Trace:
    files = listing(trace.file for trace in traces)
    if not _are_alike(traces):
        raise FormatError(
            f"{files}: their columns differ, so they are not pages.",
            file=traces[0].file,
        )
    if not follow and traces[0].dated:
        raise FormatError(
            f"{files}: their times overlap, so they are not pages.", file=traces[0].file
        )
    by_time = sorted(traces, key=lambda trace: trace.ticks[0])
    pages_in_order = by_time if follow else _one_after_another(traces)
    rates = {trace.rate for trace in traces}
    joined = replace(
        end_to_end(pages_in_order), rate=rates.pop() if len(rates) == 1 else None
    )
    return on_grid(joined) if traces[0].rate else joined


def _step(trace: Trace) -> float:
    return usual_step(np.diff(trace.ticks)) if np.ptp(trace.ticks) else 0


def _continue(traces: list[Trace], seams: np.ndarray, by_name: bool) -> bool:
    """Tell whether files follow on at once, or are named by their times alone."""
    prefixes = {re.sub(r"\d{4}[-_T\d. ]{4,}", "", stem(t.file)) for t in traces}
    return (by_name and len(prefixes) == 1) or bool(
        seams.max() <= max(_MAX_SEAM, 10 * _step(traces[0]))
    )


def _are_pages(traces: list[Trace]) -> bool:
    """Tell pages that each start again from numbered animals, which look much the same."""
    matches = [_NUMBERED.fullmatch(stem(trace.file)) for trace in traces]
    prefixes = {match[1] if match else None for match in matches}
    if traces[0].dated or len(prefixes) > 1 or (prefix := prefixes.pop()) is None:
        return False
    # PicoScope saves its pages like this, and names its inputs by letters.
    picoscope = all(
        re.match(r"\w*anal [A-H]\b|Channel [A-H]\b", n) for n in traces[0].names
    )
    folder = name_of(parent_of(traces[0].file.location))
    own_folder = prefix == folder and prefix[-1:].isdigit()
    return picoscope or own_folder or bool(_PAGE_WORD.search(prefix))


def _one_after_another(traces: list[Trace]) -> list[Trace]:
    numbers = [int(m[2]) for t in traces if (m := _NUMBERED.fullmatch(stem(t.file)))]
    skipped = (
        np.diff(numbers if len(numbers) == len(traces) else range(len(traces))) - 1
    )
    pages = traces[:1]
    for trace, missing in zip(traces[1:], skipped, strict=False):
        before = pages[-1]
        length = before.ticks[-1] - before.ticks[0] + _step(before)
        if 0 < missing < len(traces):
            warn(
                "missing",
                f"{missing} page(s) before {trace.file} are missing, and left as a hole.",
                file=trace.file,
            )
        hole = length * missing if 0 < missing < len(traces) else 0
        pages.append(trace.starting_at(before.ticks[0] + round(length + hole), False))
    warn(
        "assumed",
        "The pages do not say how much time passed between them. None is assumed.",
    )
    return pages


def _as_channels(traces: list[Trace], animals: list[str]) -> xr.Dataset:
    names = unique_names(
        [
            animal if len(t.names) == 1 else f"{animal}_{name}"
            for animal, t in zip(animals, traces, strict=True)
            for name in t.names
        ]
    )
    starts = np.array([t.ticks[0] for t in traces for _ in t.names])
    # Animals that were recorded at different times each count from their own start.
    apart = traces[0].dated and starts.max() > min(t.ticks[-1] for t in traces)
    if apart:
        traces = [trace.starting_at(0, False) for trace in traces]
    rec = side_by_side(traces, names).recording()
    lengths = [np.ptp(trace.ticks) for trace in traces]
    if traces[0].rate and max(lengths) <= MAX_BURST and min(lengths) < 24 * NS:
        rec["signal"].attrs[CLIPS] = 1  # some are shorter than a window
    start = ("channel", as_times(starts, True), {"long_name": "first row's time"})
    return rec.assign_coords(start=start) if apart else rec
