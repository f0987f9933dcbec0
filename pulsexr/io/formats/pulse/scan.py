"""Learn the span of each PULSE file while reading as little as possible."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pulsexr.io.formats.pulse.header import HEAD_BYTES, Header, read_header
from pulsexr.io.formats.pulse.rows import LostTimesError, Reader, Rows
from pulsexr.io.storage.files import File, Source, find_files, folder_hint
from pulsexr.io.storage.unpacking import WORKBOOKS, unpack, unpack_all
from pulsexr.io.storage.urls import suffix
from pulsexr.io.text.numbers import parse_numbers
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_time
from pulsexr.model.bursts import MIN_SLEEP
from pulsexr.model.errors import (
    DataWarning,
    FormatError,
    Option,
    Sentence,
    issue,
    listing,
    warn,
)
from pulsexr.model.progress import counted

BREAK = 86400 * NS  # a longer pause parts two runs

PACKED = (".zip", ".gz", *WORKBOOKS)
_MOST_PACKED = 5  # archives that are tried; they take long to open
# Share of its rows that a file must have, or the logger may have slept.
_MIN_FILLED = 0.85
LOGGER_NAME = re.compile(r"(raw_.*)?\d{8}_\d{4,6}\.csv", re.IGNORECASE)


@dataclass(frozen=True)
class Piece:
    """The rows of one file from `first` to `last`. Usually that is all of them."""

    reader: Reader
    first: int
    last: int
    # The values of the first row, which the file before leads up to.
    opening: np.ndarray = field(repr=False)
    spacing: float  # typical seconds between rows; NaN with too few to tell
    notes: tuple[DataWarning, ...] = field(default=(), repr=False)
    sleeps: tuple[int, ...] = ()  # the times before and after each hole, where known

    def __str__(self) -> str:
        return str(self.reader.file)

    @property
    def header(self) -> Header:
        """The header of the file."""
        return self.reader.header

    def moved(self, shift: int) -> "Piece":
        """Add so many ns to every time."""
        return replace(
            self,
            reader=replace(self.reader, shift=shift),
            first=self.first + shift,
            last=self.last + shift,
            sleeps=tuple(time + shift for time in self.sleeps),
        )

    def rows(self) -> Rows:
        """Read the rows, and warn of the damage that opening did not meet."""
        rows = self.reader.rows()
        known = {note.args for note in self.notes}
        for note in rows.notes:
            if note.args not in known:
                issue(note)
        return rows.between(self.first, self.last)


def stated_rate(reader: Reader) -> float | None:
    """Give the header's sampling rate, if it has one."""
    text = reader.header.get("ratehz")
    if not text:
        return None
    rate = float(parse_numbers([text.replace(",", ".")])[0])
    if not 0.1 <= rate <= 1000:
        raise reader.file.error(
            f"Rate_Hz is '{text}' where a rate such as 20 belongs. Correct that line."
        )
    return rate


def skipped(file: File, error: FormatError | OSError) -> None:
    """Say that a damaged file is left out. An outage is no damage, and stops the work."""
    if isinstance(error, ConnectionError):
        raise error
    named = isinstance(error, FormatError) or error.filename
    warn(
        "skipped",
        "Skipped a damaged file.",
        "" if named else f"{file}:",
        error,
        file=file,
    )


def pulse_files(files: list[File]) -> list[File] | None:
    """Give the files to search for PULSE rows; None if none of them is a logger's.

    Archives and workbooks are opened only where there is no plain PULSE file, since
    beside those they are usually copies or notes.
    """

    def from_logger(file: File) -> bool:
        try:
            return read_header(file) is not None
        except (FormatError, OSError):
            return True  # `scan` says what is wrong with it

    if any(map(from_logger, files)):
        return files
    packed = [file for file in files if suffix(file.name) in PACKED]
    for file in packed[:_MOST_PACKED]:
        with suppress(FormatError):
            if any(map(from_logger, unpack(file, quiet=True))):
                return unpack_all(packed)
    return None


def scan(
    source: Source, *, start: int | None, dayfirst: bool | None, skip_damaged: bool
) -> list[Piece]:
    """Find the PULSE files in a source and give their pieces, in order of time."""
    files, named = find_files(source)
    any_packed = any(suffix(file.name) in PACKED for file in files)
    found_files = (pulse_files(files) if any_packed else None) or files
    alone = len(files) == 1
    pieces: list[Piece] = []
    empty, lost = [], []
    for file in counted(found_files, "files are opened"):
        try:
            header = read_header(file)
            if header is None:
                _not_pulse(file, file in named, alone)
                continue
            reader = Reader(file, header, dayfirst)
            try:
                found = _pieces(reader) if header.channels > 0 else []
            except LostTimesError:
                if start is None:
                    raise
                lost.append(file)
                found = _rebuilt(reader, start)
        except (FormatError, OSError) as error:
            if not skip_damaged:
                raise
            skipped(file, error)
            continue
        pieces += found
        empty += [] if found else [file]
    if not pieces:
        raise FormatError(
            f"{listing(empty)}: there is a header but no row of data. Choose another file."
            if empty
            else f"No PULSE recording among {listing(files)}.{folder_hint(source)}",
            file=(empty or files)[0],
        )
    if empty:
        warn(
            "dropped",
            f"Skipped {listing(empty)}: there is a header but no row of data.",
            file=empty[0],
        )
    if len(lost) > 1:
        raise FormatError(
            Sentence("{} can mend one file,", Option("start")),
            f"but {listing(lost)} have all lost their times. Open each alone, with its own "
            "start.",
            file=lost[0],
        )
    pieces.sort(key=lambda piece: (piece.first, -piece.last, -piece.reader.file.size))
    return pieces if start is None or lost else _moved(pieces, start)


def _not_pulse(file: File, named: bool, alone: bool) -> None:
    blank = not file.read(0, HEAD_BYTES).strip(b"\0\xff\r\n ")
    expected = LOGGER_NAME.fullmatch(file.name)
    if (named and alone) or (expected and not blank):
        raise file.error(
            ("it is empty." if blank else "it has neither a PULSE header nor its rows.")
            + " Restore it from the logger's card, or leave it out.",
            1,
        )
    if named or expected:
        warn(
            "dropped",
            f"Skipped {file}: it is {'empty' if blank else 'not a PULSE file'}.",
            file=file,
        )


def _pieces(reader: Reader) -> list[Piece]:
    stated_rate(reader)
    ends = _ends(reader)
    if ends and 0 < ends[1].times[-1] - ends[0].times[0] <= BREAK:
        piece = replace(_piece(reader, ends[0]), last=int(ends[1].times[-1]), sleeps=())
        with suppress(FormatError):  # damage is reported when the rows are computed
            if not _is_filled(reader, *ends):
                piece = replace(piece, sleeps=_piece(reader, reader.rows()).sleeps)
        return [piece]
    rows = reader.rows()
    cuts = [0, *(np.flatnonzero(np.diff(rows.times) > BREAK) + 1), rows.times.size]
    parts = map(slice, cuts[:-1], cuts[1:]) if rows.times.size else []
    return [_piece(reader, rows.take(part)) for part in parts]


def _is_filled(reader: Reader, first: Rows, last: Rows) -> bool:
    """Tell from a file's size whether it has about as many rows as its span should hold."""
    steps = np.diff(first.times)
    rows = (last.times[-1] - first.times[0]) / max(
        np.median(steps) if steps.size else 1, 1
    )
    row_bytes = HEAD_BYTES / (max(first.times.size, last.times.size) + 1)
    return bool(reader.file.size >= _MIN_FILLED * rows * row_bytes)


def _ends(reader: Reader) -> tuple[Rows, Rows] | None:
    """Read the first and last rows of a file, if they are clean."""
    file, offset = reader.file, reader.header.offset
    if offset is None or file.size < offset + 2 * HEAD_BYTES:
        return None
    head = file.read(offset, offset + HEAD_BYTES)
    tail = file.read(file.size - HEAD_BYTES)
    first = reader.clean_rows(head[: head.rfind(b"\n") + 1])
    last = reader.clean_rows(tail[tail.find(b"\n") + 1 :])
    return (
        (first, last)
        if first and last and first.times.size and last.times.size
        else None
    )


def _piece(reader: Reader, rows: Rows) -> Piece:
    steps = np.diff(rows.times[:200])
    spacing = float(np.sort(steps)[steps.size // 2]) / NS if steps.size >= 5 else np.nan
    first, last = rows.times[[0, -1]].tolist()
    holes = np.flatnonzero(np.diff(rows.times) > MIN_SLEEP)
    sleeps = tuple(rows.times[np.c_[holes, holes + 1]].ravel().tolist())
    return Piece(
        reader, first, last, rows.values[:, 0].copy(), spacing, rows.notes, sleeps
    )


def _rebuilt(reader: Reader, start: int) -> list[Piece]:
    rate = stated_rate(reader)
    if rate is None:
        raise reader.file.error(
            "its times are lost and it states no rate. Use the original file."
        )
    warn(
        "repaired",
        f"{reader.file}: rebuilt the times at {rate:g} Hz from {show_time(start)}. Gaps "
        "cannot be seen, and rates are off by as much as the logger's pace was (often 2 %).",
        file=reader.file,
    )
    return _pieces(replace(reader, shift=start, rebuild=rate))


def _moved(pieces: list[Piece], start: int) -> list[Piece]:
    shift = start - pieces[0].first
    if shift:
        warn(
            "repaired",
            f"Moved all times so that the first, {show_time(pieces[0].first)}, "
            f"becomes {show_time(start)}.",
            file=pieces[0],
        )
    return [piece.moved(shift) for piece in pieces]
