"""Find the table in a text file: its title rows, its header and its cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from pulsexr.io.dates import is_date, split_stamp
from pulsexr.io.files import File
from pulsexr.io.numbers import MISSING, is_number
from pulsexr.io.text import SEPARATORS, decode, filled, split_lines

_SAMPLE = 300  # rows from which the kind of each column is judged
_MOST_TITLE_ROWS, _MAX_COLUMNS = 1000, 10_000
_UNIT = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """One column. Its kind is "date", "clock", "number", "text" or "empty"."""

    label: str  # as written; empty where there is no header
    place: int
    unit: str
    kind: str
    cells: list[str]

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ('{self.label}')" if self.label else "")


@dataclass(frozen=True)
class Sheet:
    """The columns of a file, the line of each row, and the text above the header."""

    file: File
    separator: str
    title: list[str]
    columns: list[Column]
    lines: list[int]
    short: list[int]  # lines that have fewer cells than most


def read_text(file: File, encoding: str | None = None) -> str:
    """Decode a file, and refuse one that is not text."""
    try:
        text = decode(file.read(), encoding).rstrip("\0")
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not known.") from None
    if "\0" in text[:4096]:
        raise file.error(
            "it is in no format that pulsexr knows. Export it as CSV or text."
        )
    return text


def split_sheet(file: File, text: str, header: re.Pattern[str] | None = None) -> Sheet:
    """Split a file's text into columns. A known `header` line ends the title for sure."""
    lines = split_lines(text)
    heads = lines[:_MOST_TITLE_ROWS] if header else []
    skip = next((i for i, line in enumerate(heads) if header and header.match(line)), 0)
    title, lines[:skip] = lines[:skip], [""] * skip
    separator = _separator(lines)
    rows = _rows(file, lines, separator)
    sample = [cells for _, cells in rows[len(rows) // 2 :][:: len(rows) // _SAMPLE + 1]]
    width = min(max(map(len, sample), default=0), _MAX_COLUMNS)
    kinds = [
        _commonest([row[i] for row in sample if i < len(row)]) for i in range(width)
    ]
    first = _first_data(rows, kinds)
    if first is None:
        raise file.error(
            "it holds no table of times or numbers. Check that it is the right file.", 1
        )
    above, labels, units = _header(rows[:first], kinds)
    rows = [row for row in rows[first:] if row[1] != labels]  # files pasted end to end
    usual = Counter(len(filled(cells)) for _, cells in rows).most_common(1)[0][0]
    width = len(filled(labels)) or usual
    if width > _MAX_COLUMNS:
        raise file.error(
            f"it has over {_MAX_COLUMNS:,} columns. Put one sample in each row."
        )
    for line, cells in rows:
        if len(cells) > width and len(filled(cells)) > width:
            raise file.error(
                f"{len(filled(cells))} cells where {width} belong. If a comma is both "
                "separator and decimal mark, save the file with semicolons.",
                line,
            )
    columns = []
    for i in range(width):
        cells = [row[i] if i < len(row) else "" for _, row in rows]
        label = labels[i] if i < len(labels) else ""
        unit = units[i].strip("()[]") if i < len(units) else split_unit(label)[1]
        given = [cell for cell in cells if cell.lower() not in MISSING]
        columns.append(
            Column(
                label, i, unit, _commonest(given[:: len(given) // _SAMPLE + 1]), cells
            )
        )
    title += [separator.join(filled(cells)) for _, cells in above]
    short = [line for line, cells in rows if len(cells) < min(usual, width)]
    return Sheet(file, separator, title, columns, [line for line, _ in rows], short)


def split_unit(label: str) -> tuple[str, str]:
    """Part 'Time (ms)' into its name and its unit."""
    match = _UNIT.fullmatch(label) if len(label) < 500 else None
    return (match[1], match[2] or match[3] or "") if match else (label, "")


def _separator(lines: list[str]) -> str:
    """Choose from the rows themselves. A space is any run of blanks; NUL, one column."""
    lines = [
        re.sub(r'"[^"]*"', "q", line).strip(" ")
        for line in lines[:2000]
        if line.strip()
    ]
    later = lines[len(lines) // 2 :]
    for separator in SEPARATORS:
        if sum(separator in line for line in later) > len(later) / 2:
            return _beside_commas(lines, later) if separator == "," else separator
    return " " if sum(" " in line for line in later) > len(later) / 2 else "\0"


def _beside_commas(lines: list[str], rows: list[str]) -> str:
    """Commas are decimal marks only under a header that has none."""
    headers = [line for line in lines if not re.match(r"[-+\d]", line)]
    if headers and "," not in headers[-1]:
        if all(map(is_number, rows)):
            return "\0"
        if all(is_number(row.split()[-1]) and ", " not in row for row in rows):
            return " "
    return ","


def _rows(file: File, lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        # A unit in brackets, and AM or PM, belong to the word before them.
        word = re.compile(
            r'"[^"]*"|\S+(?:\s+(?:\([^()]*\)|\[[^\[\]]*\]|[AaPp][Mm]\b))?'
        )
        rows = [
            (n, [c.strip('"') for c in word.findall(x)]) for n, x in enumerate(lines, 1)
        ]
    elif separator == "\0":
        rows = [(n, [line.strip().strip('"')]) for n, line in enumerate(lines, 1)]
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = []
        try:
            for cells in reader:
                line = rows[-1][0] + 1 if rows else 1
                if reader.line_num > line + 20 or (
                    reader.line_num > line and reader.line_num == len(lines)
                ):
                    raise csv.Error("a quote is never closed")
                rows.append((reader.line_num, [cell.strip() for cell in cells]))
        except csv.Error as error:
            line = rows[-1][0] + 1 if rows else 1
            raise file.error(f"{error}. Correct that line.", line) from None
    return [row for row in rows if any(row[1])]


def _kind(cell: str) -> str:
    if cell.lower() in MISSING:
        return "empty"
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    date, clock, _ = split_stamp(cell)
    return "clock" if clock is not None and not date else "text"


def _commonest(cells: list[str]) -> str:
    counts = Counter(map(_kind, cells))
    counts.pop("empty", None)
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="empty")


def _first_data(rows: list[Row], kinds: list[str]) -> int | None:
    """Find the first row that is like the bulk of them."""
    typed = [i for i, kind in enumerate(kinds) if kind not in ("text", "empty")]

    def matches(at: int) -> list[int]:
        cells = rows[at][1] if at < len(rows) else []
        return [i for i in typed if i < len(cells) and _kind(cells[i]) == kinds[i]]

    def damaged(at: int) -> bool:
        # It has a value, and a header above it; a header that holds numbers has none.
        cells, above = filled(rows[at][1]), filled(rows[at - 1][1])
        blank = all(_kind(cell) == "empty" for cell in cells)
        return at > 0 and len(above) >= len(cells) and (blank or bool(matches(at)))

    for at in range(min(len(rows), _MOST_TITLE_ROWS) if typed else 0):
        found = matches(at)
        lone = len(found) < 2 and not matches(at + 1) and at + 1 < len(rows)
        if typed[0] in found and not lone:
            while at and damaged(at - 1):
                at -= 1
            return at
    return None


def _header(
    above: list[Row], kinds: list[str]
) -> tuple[list[Row], list[str], list[str]]:
    """Part the rows above the data into title, header and a row of units."""
    above = [row for row in above if not re.fullmatch(r"[-=_\s]*", "".join(row[1]))]
    units: list[str] = []
    if len(above) > 1 and all(
        re.fullmatch(r"|[(\[].*[)\]]", cell) for cell in above[-1][1]
    ):
        units = above.pop()[1]
    if not above or (
        len(filled(above[-1][1])) == 1 and len(kinds) - kinds.count("empty") > 1
    ):
        return above, [], units
    labels = above.pop()[1]
    return above, [labels[0].removeprefix("# "), *labels[1:]], units
