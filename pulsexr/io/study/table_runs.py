"""Group the tables of a study into runs, by the rules with which `pulsexr.open` joins them."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise

from pulsexr.io.formats.pulse.scan import BREAK
from pulsexr.io.formats.table.names import (
    animal_and_time,
    by_animal,
    natural_order,
    stem,
)
from pulsexr.io.formats.table.reader import are_pages
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import File
from pulsexr.io.storage.unpacking import TABLE_ENDINGS
from pulsexr.io.storage.urls import parent_of, suffix
from pulsexr.io.study.run import Run
from pulsexr.model.errors import Advice, Option, listing, warn


def folder_runs(files: Iterable[File]) -> list[Run]:
    """Make a run of each folder."""
    return [_joined(group) for group in _by(_folder, sorted(files, key=natural_order))]


def table_runs(
    files: Sequence[File], reading: Reading, is_listed: Callable[[File], bool]
) -> list[Run]:
    """Make a run of each file, or of files that are the pages of one recording.

    Several files that the sheet of animals lists one by one are never taken for pages.
    """
    if (join := reading.options.get("join")) == "pages":
        return folder_runs(files)
    tables = [f for f in files if suffix(f.name) in TABLE_ENDINGS and join is None]
    sets = [
        group
        for folder in _by(_folder, sorted(tables, key=natural_order))
        for group in _pages(folder, reading)
        if sum(map(is_listed, group)) < 2
    ]
    if groups := [group for group in sets if len(group) > 1]:
        more = f", and so are {len(groups) - 1} more sets of files" * bool(groups[1:])
        warn(
            "assumed",
            f"{listing(groups[0], 3)} are taken as the pages of one run{more}.",
            Advice("If each file is a run, give {}.", Option("join", "channels")),
            file=groups[0][0],
        )
    paged = {file for group in sets for file in group}
    runs = [_joined(group, join="pages") for group in sets]
    runs += [Run(stem(file), [file]) for file in files if file not in paged]
    return sorted(runs, key=lambda run: natural_order(run.files[0]))


def _joined(files: list[File], **options: str) -> Run:
    return Run(
        stem(files[0]),
        files,
        [],
        options,
        next(iter(by_animal(files, bool(options)) or [""])),
    )


def _folder(file: File) -> str:
    return parent_of(file.location)


def _by(key: Callable[[File], Hashable], files: Iterable[File]) -> list[list[File]]:
    groups = defaultdict(list)
    for file in files:
        groups[key(file)].append(file)
    return [*groups.values()]


def _pages(files: list[File], reading: Reading) -> list[list[File]]:
    """Find the sets of pages among the tables of one folder."""
    timed = [file for file in files if animal_and_time(file)]
    if animals := by_animal(timed):
        return _at_one_time(animals.values()) + _pages(
            [file for file in files if file not in timed], reading
        )
    numbered = _by(lambda file: re.sub(r"\d+\W*$", "", stem(file)), files)
    for groups in [[files], numbered][: len(numbered)]:
        if found := [
            g for g in groups if len(g) > 1 and are_pages(g, reading.for_reader)
        ]:
            return found
    return []


def _at_one_time(animals: Iterable[dict[File, int]]) -> list[list[File]]:
    """Put together the animals that were recorded side by side. A long break ends a run."""
    stretches = []
    for times in animals:
        files, ticks = [*times], [*times.values()]
        cuts = [k for k in range(1, len(files)) if ticks[k] - ticks[k - 1] > BREAK]
        for a, b in pairwise([0, *cuts, len(files)]):
            stretches.append((ticks[a], ticks[b - 1], files[a:b]))
    groups: list[list[File]] = []
    end = None
    for first, last, files in sorted(stretches, key=lambda stretch: stretch[0]):
        if end is None or first > end:
            groups.append([])
            end = last
        groups[-1] += files
        end = max(end, last)
    return [sorted(group, key=natural_order) for group in groups]
