"""Recognise a PULSE file and read its header."""

import functools
import re
import sys
from dataclasses import dataclass

from pulsexr.io.storage.files import File, find_files
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.lines import (
    BLANKS,
    ONE_COLUMN,
    decode,
    filled,
    find_separator,
    split_cells,
    split_lines,
    wide_encoding,
)
from pulsexr.io.text.numbers import is_number
from pulsexr.model.errors import listing

HEAD_BYTES = 8192
ADDED = "columns left out"  # the field that names columns of text

_CHANNELS = 10  # of a multi-channel logger
_ROW = re.compile(r"""["'\s]*\d+[-/.: ]\w""")
_COLUMN_LINE = re.compile(r"""["'\s]*time["'\s]*[,;\t|]""", re.IGNORECASE)
_DEVICE_STAMP = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[.,]\d{3}")


@dataclass(frozen=True)
class Header:
    """What a file says before its rows. A file without one has no fields or names."""

    fields: dict[str, str]
    names: tuple[str, ...] | None
    channels: int
    separator: str
    encoding: str | None  # where a character takes several bytes
    lines: int  # before the first row
    offset: int | None  # of the first row in bytes, where that is easily known
    texts: tuple[int, ...] = ()  # places of the columns of text that someone added

    def get(self, *keys: str) -> str | None:
        """Look a field up by letters alone, since firmware varies the spelling."""
        found = {_letters(key): v for key, v in self.fields.items()}
        return next((found[key] for key in keys if key in found), None)

    @property
    def one_channel(self) -> bool:
        """Whether the phone app wrote the file."""
        return self.get("downloadingdevicetype") is not None


@functools.lru_cache(256)  # every file of a logger has the same keys
def _letters(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())


def is_pulse(path: Location) -> bool:
    """Tell whether a file comes from a PULSE logger, from its first lines.

    Parameters
    ----------
    path : str or path-like
        A file or an fsspec URL.

    Returns
    -------
    bool
        True for multi-channel and one-channel files, and for the rows of a
        multi-channel file that has lost its header. False for a folder.
    """
    files, named = find_files(path)
    return bool(named) and read_header(files[0]) is not None


def read_header(file: File) -> Header | None:
    """Read the header, or give None if this is no PULSE file."""
    head = file.read(0, HEAD_BYTES)
    lines = split_lines(decode(head))
    if file.size > len(head):
        lines.pop()
    whole_lines = len(lines)
    lowered = "\n".join(lines).lower().replace("\u00a0", " ")
    headed = "electricblue.eu" in lowered and "pulse version" in lowered
    first = _end_of_header(lines) if headed else 0
    while first < len(lines) and not lines[first].strip(' \t,;"'):
        first += 1
    if (
        headed
        and first >= whole_lines
        and file.size > len(head)
        and head[-99:].strip(b"\0")
    ):
        raise file.error(
            f"this line ends past the first {HEAD_BYTES:,} bytes, so it is far too long for "
            f"a logger's {_CHANNELS} channels. Restore the file from the logger's card.",
            first + 1,
        )
    separator = find_separator(lines[first : first + 9] or lines)
    separator = "," if separator in (BLANKS, ONE_COLUMN) else separator
    cells = filled(split_cells(lines[first], separator)) if first < len(lines) else []
    fields, names = {}, None
    if headed:
        for line in lines[:first]:
            key, *values = filled(split_cells(line, separator)) or [""]
            if key and not _is_rule(key):
                # A year has 8,760 headers that say nearly the same.
                fields[sys.intern(key)] = sys.intern(", ".join(values))
        if cells and not _ROW.match(lines[first]):
            names, first = tuple(map(sys.intern, cells[1:])), first + 1
    elif not _bare_rows(lines[first : first + 3], separator):
        return None
    encoding = wide_encoding(head)
    offset = None if encoding else _offset(head, first)
    texts = (
        _text_columns(lines[first : first + 50], separator, len(cells)) if names else ()
    )
    if names and texts:
        left = listing(names[i - 1] for i in texts)
        fields[ADDED], offset = left, None
        names = tuple(name for i, name in enumerate(names, 1) if i not in texts)
    channels = len(cells) - 1 - len(texts)
    return Header(fields, names, channels, separator, encoding, first, offset, texts)


def _text_columns(lines: list[str], separator: str, width: int) -> tuple[int, ...]:
    """Find the columns that hold no number in the first rows, such as remarks."""
    rows = [line for line in lines if _ROW.match(line)]
    texts = tuple(range(1, width))
    for cells in (split_cells(row, separator) for row in rows):
        texts = tuple(i for i in texts if i >= len(cells) or not is_number(cells[i]))
        if not texts:
            break
    return texts if len(rows) > 2 and len(texts) < width - 1 else ()


def _is_rule(line: str) -> bool:
    # A spreadsheet takes a row of dashes for a formula, and saves its error.
    return bool(re.match(r"""["'\s=]*(-{5}|#NAME\?)""", line))


def _end_of_header(lines: list[str]) -> int:
    """Find the column line: after the last rule of dashes, and any title typed there."""
    end = 0
    for i, line in enumerate(lines):
        if _is_rule(line):
            end = i + 1
        elif end and _ROW.match(line):
            heads = (k for k in range(end, i) if _COLUMN_LINE.match(lines[k]))
            return next(heads, end)
    return end


def _bare_rows(lines: list[str], separator: str) -> bool:
    """Recognise the device's rows."""
    rows = [filled(split_cells(line, separator)) for line in lines if line.strip()]
    return bool(rows) and all(
        len(row) == _CHANNELS + 1
        and _DEVICE_STAMP.fullmatch(row[0])
        and all(cell.isdigit() for cell in row[1:])
        for row in rows
    )


def _offset(head: bytes, lines: int) -> int | None:
    """Count the bytes in the first lines, if line feeds end them."""
    parts = head.split(b"\n", lines)
    offset = len(head) - len(parts[-1])
    same = len(split_lines(decode(head[:offset]))) == lines + 1
    return offset if len(parts) == lines + 1 and same else None
