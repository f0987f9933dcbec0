"""Find the runs of a study in a folder and its sub-folders, and account for every file."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from pulsexr.io.formats import FORMATS
from pulsexr.io.formats.pulse.header import read_header
from pulsexr.io.formats.pulse.runs import logger_runs, restarts, span
from pulsexr.io.formats.pulse.scan import LOGGER_NAME, PACKED, pulse_files, scan
from pulsexr.io.formats.table.names import stem
from pulsexr.io.formats.tdms import tdms_files
from pulsexr.io.opening import Reading
from pulsexr.io.saved.csv_table import holds_result
from pulsexr.io.storage.atomic import holds
from pulsexr.io.storage.files import File, Source, find_all_files, is_folder, is_single
from pulsexr.io.storage.unpacking import WORKBOOKS
from pulsexr.io.storage.urls import is_url, local_path, parent_of, resolved, suffix
from pulsexr.io.study.run import Run, named
from pulsexr.io.study.table_runs import folder_runs, table_runs
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_duration
from pulsexr.model.errors import FormatError, Kind, hold_warnings, listing, warn, words
from pulsexr.model.progress import counted

PROGRESS_FOLDER = ".progress"  # marks the output of a study, and holds what resumes it

_SIGNAL_ENDINGS = {end for row in FORMATS if row.in_study for end in row.endings}
# Nobody takes these for recordings, so they are listed without a warning.
_OTHER_ENDINGS = {
    f".{ending}"
    for ending in """png jpg jpeg gif tif tiff svg pdf html htm md rst doc docx odt rtf ppt pptx r
    rmd rproj py ipynb m sh toml yaml yml json ini log db tdms_index""".split()
}


@dataclass
class Card:
    """Each file of a study is in a run, or is left out for a reason."""

    top: str  # the folder that holds them all
    runs: list[Run] = field(default_factory=list)
    left_out: dict[File, str] = field(default_factory=dict)

    def path(self, file: File) -> str:
        """Name a file from the top folder on."""
        return file.location.removeprefix(self.top).replace(os.sep, "/").lstrip("/")

    def leave_out(
        self, files: Iterable[File], reason: object, kind: Kind | None
    ) -> None:
        """Note why some files are not used. With a `kind`, warn of it."""
        if not (files := [*files]):
            return
        self.left_out |= dict.fromkeys(files, words(reason))
        if kind:
            shown = listing(map(self.path, files), 3)
            warn(kind, f"Left out {shown}.", reason, file=files[0])

    def drop_run(self, run: Run, reason: object, kind: Kind) -> None:
        """Take a run out of the study, with a warning."""
        self.runs = [other for other in self.runs if other is not run]
        self.leave_out(run.files, reason, kind)

    def table(self) -> xr.Dataset:
        """List every file, with its run or with the reason why it has none."""
        runs = defaultdict(list)
        for run in self.runs:
            for file in run.files:
                runs[file].append(run.name)
        files = sorted({*runs, *self.left_out}, key=self.path)
        reasons = ["" if file in runs else self.left_out[file] for file in files]
        columns = {
            "run": [", ".join(runs.get(file, [])) for file in files],
            "note": reasons,
        }
        return xr.Dataset(
            {name: ("file", np.array(cells, str)) for name, cells in columns.items()},
            {"file": np.array([*map(self.path, files)], str)},
        )


def read_card(
    source: Source,
    reading: Reading,
    *,
    inputs: Mapping[str, str] | None = None,
    is_log: Callable[[File], bool] = lambda file: False,
    is_listed: Callable[[File], bool] = lambda file: False,
) -> Card:
    """Find the runs, and warn of files that cannot be used.

    Beside PULSE or TDMS files, other tables are taken for notes. `inputs` says what some
    other files are for. `is_listed` tells whether the sheet of animals names a file.
    """
    card, left = list_files(source, inputs or {}, is_log)
    unknown = [file for file in left if suffix(file.name) not in _SIGNAL_ENDINGS]
    card.leave_out(unknown, "A study takes no file with such an ending.", "dropped")
    left = [file for file in left if file not in card.left_out]
    if own := {file: None for file in left if is_from_logger(file)}:
        others = (file for file in left if file not in own)
        card.leave_out(
            others, "It is not from a PULSE logger, as the runs are.", "dropped"
        )
        runs = pulse_runs(card, [*own], reading.options.get("dayfirst"), is_listed)
    elif own := dict.fromkeys(tdms_files(left)):
        others = (file for file in left if file not in own)
        card.leave_out(others, "It is no TDMS file, as the runs are.", "dropped")
        runs = folder_runs(own)
    else:
        runs = table_runs(left, reading, is_listed)
    return with_runs(card, runs, source)


def list_files(
    source: Source,
    inputs: Mapping[str, str],
    is_log: Callable[[File], bool] = lambda file: False,
    is_input: Callable[[File], bool] = lambda file: False,
) -> tuple[Card, list[File]]:
    """Leave out what is surely no recording, and list the other files.

    `is_input` tells a result of pulsexr that is to be analysed further.
    """
    stores: list[File] = []
    files = [*find_all_files(source, stores), *stores]
    card = Card(_top(source, files))
    known = {resolved(location): use for location, use in inputs.items()}
    for file in files:
        if use := known.get(
            resolved(file.location), "a temperature log" * is_log(file)
        ):
            card.leave_out([file], f"It is {use}.", None)
        elif suffix(file.name) in _OTHER_ENDINGS:
            card.leave_out([file], "It is no recording.", None)
        elif _is_result(file) and not is_input(file):
            card.leave_out([file], "It is a result.", None)
    return card, [file for file in files if file not in card.left_out]


def with_runs(card: Card, runs: Sequence[Run], source: Source) -> Card:
    """Name the runs and put them on the card. Refuse a source that has none."""
    if not runs:
        raise FormatError(
            f"No recording was found in {source} or in its sub-folders.", file=source
        )
    card.runs = named(
        runs, card.top if is_single(source) and is_folder(source) else None
    )
    return card


def _top(source: Source, files: Sequence[File]) -> str:
    if is_single(source) and is_folder(source):
        return (
            resolved(source) if is_url(source) else os.path.abspath(local_path(source))
        )
    top = parent_of(files[0].location) if files else ""
    while top != parent_of(top) and not all(
        file.location.startswith((f"{top}/", top + os.sep)) for file in files
    ):
        top = parent_of(top)
    return top


def _is_result(file: File) -> bool:
    """Recognise what pulsexr saved, so that an output folder may lie among the runs."""
    if file.name == "rates.nc" and holds(parent_of(file.location), PROGRESS_FOLDER):
        return True
    return suffix(file.name) in (".csv", *WORKBOOKS) and holds_result(file)


def is_from_logger(file: File) -> bool:
    """Recognise a PULSE file, also a packed or a damaged one."""
    if LOGGER_NAME.fullmatch(file.name) and not file.read(0, 99).strip(b"\0\xff\r\n "):
        return True  # an empty one, which is then named as such
    try:
        if suffix(file.name) in PACKED:
            return pulse_files([file]) is not None
        return read_header(file) is not None
    except (FormatError, OSError):
        return True  # reading it says what is wrong


def pulse_runs(
    card: Card,
    files: Sequence[File],
    dayfirst: bool | None,
    is_listed: Callable[[File], bool],
) -> list[Run]:
    """Sort the files of PULSE loggers into runs."""
    origin: dict[int, File] = {}
    pieces = []
    for file in counted(files, "files are sorted into runs"):
        try:
            with hold_warnings():  # they come again when the run is read
                found = scan(
                    file.location, start=None, dayfirst=dayfirst, skip_damaged=False
                )
        except ConnectionError:
            raise
        except (FormatError, OSError) as error:
            card.leave_out([file], error, "skipped")
            continue
        pieces += found
        origin |= {id(piece): file for piece in found}
    pieces.sort(key=lambda piece: (piece.first, -piece.last))
    groups = [[piece] for piece in pieces if piece.header.one_channel]
    groups += logger_runs(
        [piece for piece in pieces if not piece.header.one_channel],
        lambda piece: is_listed(piece.reader.file),
    )
    own_files = [list(dict.fromkeys(origin[id(p)] for p in group)) for group in groups]
    uses = Counter(file for group in own_files for file in group)
    runs = []
    for group, own in zip(groups, own_files, strict=True):
        options = {}
        if max(uses[file] for file in own) > 1:  # it shares a file with another run
            # From the first row, so that it holds whatever the zone.
            zero = min(p.first for p in pieces if origin[id(p)] in own)
            first, last = ((tick - zero) / NS for tick in span(group))
            options["period"] = max(first - 1e-4, 0), last + 1e-4
        runs.append(Run(stem(group[0].reader.file), own, group, options))
    _warn_of_restarts(card, runs)
    return runs


def _warn_of_restarts(card: Card, runs: Sequence[Run]) -> None:
    if found := [pause for run in runs for pause in restarts(run.pieces)]:
        names = (
            f"{card.path(piece.reader.file)} (after {show_duration(hole / NS)})"
            for piece, hole in found
        )
        warn(
            "assumed",
            f"The logger was started again for {listing(names)}. The folder and the names of "
            "the channels are the same, so the animals are taken to be the same. If they are "
            "not, put each run into a folder of its own.",
            file=found[0][0],
        )
