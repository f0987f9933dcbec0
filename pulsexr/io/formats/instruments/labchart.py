"""LabChart's text export. Each block of recording keeps its own time."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from pulsexr.io.formats.instruments.contents import (
    Contents,
    instrument_annotations,
    read_instrument,
    tick_of_day,
    with_own_rate,
)
from pulsexr.io.storage.files import File
from pulsexr.io.text.lines import (
    filled,
    find_separator,
    plain_text,
    split_cells,
)
from pulsexr.io.text.numbers import parse_numbers
from pulsexr.io.text.sheet import Sheet
from pulsexr.io.text.times import TIME_UNITS
from pulsexr.model.arguments import NS
from pulsexr.model.errors import listing, warn

_EXCEL_1970 = 25569  # its day number
_BLOCK = re.compile(rb'^"?Interval=', re.MULTILINE)
_FIELDS = re.compile(rb'(?:(?:"?[A-Za-z]+=.*|[\s,;]*)\n)*')
_COMMENT = re.compile(rb'[\t,; ]+"?(#.*)')
_COMMENT_MARK = re.compile(r"#(?:\*|\d+) ?")  # for all channels, or for one
_HEADER = re.compile(r"\W*0\W")  # the line of numbers that stands in for the fields
_TIME_SCALES = (1, 1e-3, 60, 3600)  # s; the column of times states no unit
_MAX_LEADING = 2  # columns before the channels: a date and a time
_OVER_RANGE = 1.5  # times its range, which no amplifier gives


@dataclass(frozen=True)
class _Block:
    """One stretch of recording. Its comments count from its first row."""

    fields: dict[str, list[str]]
    rate: float
    values: list[np.ndarray]  # of each channel
    comments: list[tuple[int, str]]

    @property
    def shown(self) -> int | None:
        """What the computer's clock showed at its start."""
        cells = [
            cell.replace(",", ".") for cell in self.fields.get("ExcelDateTime", [])
        ]
        return tick_of_day(parse_numbers(cells)[0], _EXCEL_1970) if cells else None

    def field(self, key: str, channel: int) -> str:
        """Give one channel's cell in a line of the header. A star stands for none."""
        return "".join(self.fields.get(key, [])[channel : channel + 1]).strip("*")

    def is_converted(self, channel: int) -> bool:
        """Tell whether a channel's values are in another unit than its range."""
        top = parse_numbers(
            [self.field("Range", channel).partition(" ")[0].replace(",", ".")]
        )
        beyond = (abs(self.values[channel]) > _OVER_RANGE * top[0]).any()
        return bool(beyond or self.field("TopValue", channel))


@with_own_rate
def text_contents(contents: Contents) -> None:
    """Read a text export."""
    data, blocks = plain_text(contents.file), []
    places = [*(match.start() for match in _BLOCK.finditer(data)), len(data)]
    line = data.count(b"\n", 0, places[0])
    for first, stop in pairwise(places):
        blocks += _read_block(contents.file, data[first:stop], line)
        line += data.count(b"\n", first, stop)
    starts = contents.block_starts(
        [block.shown for block in blocks],
        [round(block.values[0].size / block.rate * NS) for block in blocks],
    )
    converted = {
        k for block in blocks for k in range(len(block.values)) if block.is_converted(k)
    }
    for block, start in zip(blocks, starts, strict=True):
        for k, (name, values) in enumerate(
            zip(block.fields["ChannelTitle"], block.values, strict=True)
        ):
            ranged = "" if k in converted else block.field("Range", k).partition(" ")[2]
            unit, step = block.field("UnitName", k), _rows_per_sample(values)
            contents.add(
                name, unit or ranged.strip(), block.rate / step, values[::step], start
            )
        contents.comments += [(start + tick, text) for tick, text in block.comments]


def _read_block(file: File, data: bytes, line: int) -> list[_Block]:
    """Read the block that follows so many lines, unless it has no rows."""
    head = data[: _FIELDS.match(data).end()]  # type: ignore[union-attr]
    body, lines = data[len(head) :], head.decode().splitlines()
    separator = find_separator(lines[:1])
    cells = [filled(split_cells(text, separator)) for text in lines]
    fields = {row[0].rstrip("="): row[1:] for row in cells if row}
    names, rate = fields.get("ChannelTitle"), _rate(fields.get("Interval", []))
    if not (names and rate):
        raise file.error(
            "this block states no Interval or no ChannelTitle. Export it again.",
            line + 1,
        )
    if not body.strip():
        return []
    commented = list(_COMMENT.finditer(body)) if b"#" in body else []
    rows = _COMMENT.sub(b"", body) if commented else body
    header = separator.join(map(str, range(_MAX_LEADING + len(names)))).encode()
    above = b"\n" * (line + len(lines) - 1) + header + b"\n"
    sheet = Sheet(file, above + rows, header=_HEADER)
    leading = _leading_columns(sheet, len(names), rate)
    places = np.arange(sheet.lines.size) if leading else sheet.places()
    values = [np.full(places[-1] + 1, np.nan) for _ in names]
    for row, column in zip(values, sheet.columns[leading:], strict=False):
        row[places] = sheet.values(column, np.arange(places.size))
    short = sheet.short_rows()
    if short[-1:].tolist() == [places.size - 1] and short.size < 3:
        warn(
            "missing",
            f"{file}, line {listing(sheet.lines[short])}: cells are missing.",
            file=file,
        )
    at, number, comments = 0, line + len(lines) + 1, []
    for match in commented:
        at, number = match.start(), number + body.count(b"\n", at, match.start())
        place = places[int(sheet.lines[:-1].searchsorted(number))]
        texts = filter(str.strip, _COMMENT_MARK.split(match[1].decode()))
        comments += [(round(place / rate * NS), t.strip('\t ",;')) for t in texts]
    return [_Block(fields, rate, values, comments)]


def _leading_columns(sheet: Sheet, channels: int, rate: float) -> int:
    """Count the columns before the channels, of which the last may well be empty."""
    used = max((c.place + 1 for c in sheet.columns if c.kind != "empty"), default=0)
    leading = max(used - channels, 0)
    for column in sheet.columns[leading:_MAX_LEADING]:
        if column.kind == "number":
            steps = np.diff(sheet.numbers(column)) * rate
            counts = steps.size and steps.min() >= 0
            if counts and any(
                abs(np.median(steps) * s - 1) < 0.5 for s in _TIME_SCALES
            ):
                leading += not leading or sheet.columns[leading - 1].kind != "number"
            break
        leading += column.kind in ("date", "clock")
    if leading and (time := sheet.columns[leading - 1]).kind == "number":
        _check_times(sheet, sheet.numbers(time), rate)
    return leading


def _rate(cells: list[str]) -> float | None:
    match = re.fullmatch(r"([\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)", " ".join(cells))
    if not match or (match[2] or "s") not in TIME_UNITS:
        return None
    step = parse_numbers([match[1].replace(",", ".")])[0] * TIME_UNITS[match[2] or "s"]
    if step >= NS:
        return NS / step
    return float(f"{NS / step:.12g}") if step > 0 else None


def _rows_per_sample(values: np.ndarray) -> int:
    """Recognise a slower channel, which leaves the rows between its samples empty."""
    known = np.flatnonzero(~np.isnan(values))
    steps = np.unique(np.diff(known))
    return int(steps[0]) if steps.size == 1 and known[0] == 0 and known.size > 2 else 1


def _check_times(sheet: Sheet, times: np.ndarray, rate: float) -> None:
    """Refuse a block whose own times do not follow its Interval, in any usual unit."""
    due, span = (times.size - 1) / rate, times[-1] - times[0]
    if np.isfinite(span) and all(
        abs(span * unit - due) > 0.01 * due + 2 / rate for unit in _TIME_SCALES
    ):
        raise sheet.error(
            f"at its Interval, this block's {times.size:,} rows last {due:g} s, but its "
            f"times span {span:g}. Export it again, with every row."
        )


read_labchart = partial(read_instrument, "labchart", text_contents)
labchart_annotations = partial(instrument_annotations, text_contents)
