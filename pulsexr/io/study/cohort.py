"""Find the recordings of a cohort, which may be of any kind that holds beats."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from pulsexr.io.formats import BY_NAME
from pulsexr.io.formats.empatica.archive import stream_of
from pulsexr.io.formats.empatica.embrace import wearer_of
from pulsexr.io.formats.table.names import natural_order, stem
from pulsexr.io.formats.wfdb.header import RecordHeader
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import File, Source
from pulsexr.io.storage.unpacking import TABLE_ENDINGS
from pulsexr.io.storage.urls import name_of, parent_of, resolved, suffix
from pulsexr.io.study.card import (
    Card,
    is_from_logger,
    list_files,
    pulse_runs,
    with_runs,
)
from pulsexr.io.study.run import Run
from pulsexr.io.study.table_runs import table_runs
from pulsexr.model.errors import hold_warnings

_UNREADABLE = ValueError, OSError, ImportError  # measuring says what is wrong
# Files with these endings are recordings of their own, also beside a record of that name.
_OWN_ENDINGS = (*TABLE_ENDINGS, *BY_NAME["edf"].endings, ".hrm", ".avro", ".hea")


def read_cohort(
    source: Source,
    reading: Reading,
    inputs: Mapping[str, str],
    is_listed: Callable[[File], bool],
) -> Card:
    """Do as `read_card`, for ECGs, lists of intervals, wristbands and PULSE files together."""
    card, files = list_files(source, inputs, is_input=_holds_beats)
    files.sort(key=natural_order)
    runs: list[Run] = []
    for find in (_records, _wristbands):
        runs += find(_without(files, runs))
    files = _without(files, runs)
    logged = [f for f in files if suffix(f.name) in TABLE_ENDINGS and is_from_logger(f)]
    runs += pulse_runs(card, logged, reading.options.get("dayfirst"), is_listed)
    files = [file for file in _without(files, runs) if file not in card.left_out]
    runs += table_runs([f for f in files if _is_signal(f, reading)], reading, is_listed)
    runs += [Run(_name(file), [file]) for file in _without(files, runs)]
    runs.sort(key=lambda run: natural_order(run.files[0]))
    return with_runs(card, runs, source)


def _without(files: Sequence[File], runs: Sequence[Run]) -> list[File]:
    taken = {file for run in runs for file in run.files}
    return [file for file in files if file not in taken]


def _name(file: File) -> str:
    name = stem(file)
    return os.path.splitext(name)[0] if name == file.name else name


def _holds_beats(file: File) -> bool:
    """Recognise a table of beats that pulsexr saved."""
    return file.read(0, 16).lstrip(b'\xef\xbb\xbf"').startswith(b"beat")


def _is_signal(file: File, reading: Reading) -> bool:
    with suppress(*_UNREADABLE), hold_warnings():
        table = suffix(file.name) in TABLE_ENDINGS
        return table and reading.format(file.location).name == "table"
    return False


def _records(files: Sequence[File]) -> list[Run]:
    """Make a run of each header, with its signals, its segments and its annotations."""
    by_place, by_stem = {resolved(f.location): f for f in files}, defaultdict(list)
    for file in files:
        by_stem[os.path.splitext(file.location)[0]].append(file)
    runs = []
    for header in (file for file in files if suffix(file.name) in (".hea", ".inf")):
        prucka = suffix(header.name) == ".inf"
        own = ".txt" if prucka else ".dat"
        beside = [
            file
            for file in by_stem[header.location[:-4]]
            if suffix(file.name) not in _OWN_ENDINGS or suffix(file.name) == own
        ]
        with suppress(*_UNREADABLE), hold_warnings():
            named = [] if prucka else map(resolved, _record_files(header))
            beside += [by_place[place] for place in named if place in by_place]
        parts = list(dict.fromkeys([header, *beside]))
        runs.append(Run(_name(header), parts, opened=header.location))
    segments = {file for run in runs for file in run.files[1:]}
    return [run for run in runs if run.files[0] not in segments]


def _record_files(header: File) -> list[str]:
    record = RecordHeader(header.location)
    return [*record.files(), *(part.file.location for part in record.parts)]


def _wristbands(files: Sequence[File]) -> list[Run]:
    """Make a run of each unpacked E4 export, and of each wearer's EmbracePlus files."""
    folders, wearers = defaultdict(list), defaultdict(list)
    for file in files:
        folder = parent_of(file.location)
        if suffix(file.name) == ".avro":
            wearer = None
            with suppress(*_UNREADABLE):
                wearer = wearer_of(file)
            wearers[folder, wearer or file].append(file)
        elif stream_of(file.name) or file.name.lower() == "info.txt":
            folders[folder].append(file)
    runs = [Run(_name(own[0]), own) for own in wearers.values()]
    # One such file alone may be anyone's list that is called IBI.csv.
    exports = {folder: own for folder, own in folders.items() if len(own) > 2}
    return runs + [Run(name_of(at), own, opened=at) for at, own in exports.items()]
