"""Text files as people save them: encodings, line ends and separators."""

import codecs
import csv
import re
from collections.abc import Iterable

from pulsexr.io.files import File

SEPARATORS = ("\t", ";", "|", ",")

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
    text = re.sub(r'\r+(?=[\n,;\t|]|"[,;\t|\r\n])', "", text) if "\n" in text else text
    return text.replace("\r", "\n").split("\n")


def split_cells(line: str, separator: str) -> list[str]:
    """Split one line into trimmed cells, honouring quotes."""
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def filled(cells: list[str]) -> list[str]:
    """Drop the empty cells with which spreadsheets pad a row."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def find_separator(lines: Iterable[str]) -> str:
    """Choose the separator that most lines use; a comma may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    for separator in SEPARATORS:
        if sum(separator in line for line in bare) > len(bare) / 2:
            return separator
    return ","
