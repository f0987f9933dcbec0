"""Text files as people save them: encodings, line ends and separators."""

import codecs
import csv
import re
from collections.abc import Iterable

from pulsexr.io.storage.files import File
from pulsexr.io.text.numbers import is_number
from pulsexr.model.errors import ArgumentError, warn

BLANKS = " "  # the separator that stands for any run of spaces
ONE_COLUMN = "\x1f"  # and the one of a table that has none
MAX_LINE_BYTES = 1 << 20  # ten thousand columns need far less

_SEPARATORS = ("\t", ";", "|", ",")
# A unit in brackets, and AM or PM, belong to the word before them.
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]|[AaPp][Mm]\b))?')

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_PADDING = re.compile(r"(?m)^([^-+.\d\n\0][^\n\0]*)\0+(?=\r?$)")  # of a line of a title
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its mark, or by the NULs between its letters."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:400]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) * 0.4 and min(even, odd) < len(sample) * 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Decode by the given or marked encoding, else as UTF-8, else as Windows-1252."""
    encoding = encoding or wide_encoding(data)
    if encoding:
        text = data.decode(encoding, "replace")
    else:
        try:
            # Incremental, because the first bytes of a file may end inside a letter.
            text = codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    return text.replace("\ufeff", "").rstrip("\x1a")


def is_text(start: str) -> bool:
    """Tell text from binary data. A device may end the names in its title with zero bytes."""
    zeros = start.count("\0")
    return not zeros or (zeros < len(start) / 4 and not _CONTROL.search(start))


def plain_text(file: File, encoding: str | None = None) -> bytes:
    """Read a text file as UTF-8 whose every line ends in LF."""
    data = file.read()
    require_lines(file, data)
    if encoding or not data.isascii() or b"\0" in data or data.endswith(b"\x1a"):
        try:
            text = decode(data, encoding).rstrip("\0")
        except LookupError:
            raise ArgumentError(
                f"The encoding {encoding!r} is not known.", option="encoding"
            ) from None
        if not is_text(text[:4096]):
            raise file.error(
                "it is in no format that pulsexr knows. Export it as CSV or text."
            )
        text = _PADDING.sub(r"\1", text[:4096]) + text[4096:]
        if "\0" in text[:4096]:
            warn(
                "doubtful",
                f"{file} holds zero bytes near its start, so it may be damaged.",
                file=file,
            )
        # pandas would end a cell at a zero byte, and take the rest of it for a number.
        data = text.replace("\0", "\ufffd").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
    if b"\r" in data:
        data = "\n".join(split_lines(data.decode())).encode()
    return data if data.endswith(b"\n") else data + b"\n"


def require_lines(file: File, data: bytes) -> None:
    """Refuse a file with a line past the limit, before any memory is spent on it."""
    for start in range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES):
        stop = start + MAX_LINE_BYTES
        ended = any(data.find(end, start, stop) >= 0 for end in (b"\n", b"\r"))
        if not ended and data[start:stop].strip(b"\0"):  # a power cut leaves zeros
            raise file.error(
                f"this line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB. The "
                "file is damaged, or is not a table with a sample in each row.",
                data.count(b"\n", 0, start) + 1,
            )


def refuse_nul(file: File, text: str, line: int = 1) -> None:
    """Refuse text with the zero bytes that a failed copy leaves. It starts at that line."""
    if (at := text.find("\0")) >= 0:
        raise file.error(
            "it holds zero bytes, so it is damaged. Copy it again.",
            line + text.count("\n", 0, at),
        )


def split_lines(text: str) -> list[str]:
    """Split at any line end. Where lines end in LF, a stray CR ends nothing.

    The last item is what follows the last line end, and is usually empty.
    """
    # A CR before a separator is stray; one before anything else is an old Mac's line end.
    if "\r" in text and "\n" in text:
        text = re.sub(r'\r\r*(?=[\n,;\t|]|"[,;\t|\r\n])', "", text)
    return text.replace("\r", "\n").split("\n")


def split_cells(line: str, separator: str) -> list[str]:
    """Split one line into trimmed cells, honouring quotes."""
    if separator == BLANKS:
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and "\r" not in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def filled(cells: list[str]) -> list[str]:
    """Drop the empty cells with which spreadsheets pad a row."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def find_separator(
    lines: Iterable[str], *, header: str | None = None, width: int | None = None
) -> str:
    """Choose the separator of some rows, with the help of their header or their width."""
    rows = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines if line.strip()]

    def splits_most(separator: str) -> bool:
        if width is None:
            return sum(separator in row for row in rows) > len(rows) / 2
        cells = filled(split_cells(rows[0], separator))
        return len(cells) == width and not any(c.endswith((",", ";")) for c in cells)

    found = [mark for mark in (*_SEPARATORS, BLANKS) if splits_most(mark)]
    indented = not any("\t" in row.strip() for row in (*rows, header or ""))
    if "\t" in found and "," in found and indented:
        found.remove("\t")
    if found[:1] == [","] and width is None and _has_decimal_commas(rows, header):
        return ONE_COLUMN if all(map(is_number, rows)) else BLANKS
    return found[0] if found else ONE_COLUMN


def _has_decimal_commas(rows: list[str], header: str | None) -> bool:
    """Commas are decimal marks under a header that has none, or in cells such as 7,05."""
    if not all(is_number(row.split()[-1]) and ", " not in row for row in rows):
        return False
    if header is not None:
        return "," not in header
    return any(re.search(r"(?:^|\s)-0,|,0\d", row) for row in rows)
