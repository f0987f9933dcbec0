"""Read an Empatica E4 export."""

import re
from decimal import Decimal

import numpy as np
import xarray as xr

from pulsexr.io.formats.empatica.archive import members
from pulsexr.io.formats.empatica.clock import ZONE, with_local_time
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.lines import decode
from pulsexr.io.text.numbers import parse_numbers
from pulsexr.io.text.rows import (
    Line,
    bare,
    filled_lines,
    number_rows,
    split_row,
    untouched_rows,
)
from pulsexr.io.zones import as_zone
from pulsexr.model.arguments import NS
from pulsexr.model.dates import UNREADABLE, AmbiguousDateError, is_date, parse_stamps
from pulsexr.model.errors import warn
from pulsexr.model.events import label_events
from pulsexr.model.provenance import with_step
from pulsexr.model.wristband import STREAMS, assemble, label_stream

COUNTS_IN_G = 64

# With an exponent, only if no digit of the seconds was rounded away.
_UNIX = re.compile(
    r"(?:[1-4]\d|[1-9])\d{8}(?:[.,]\d*)?|[1-4][.,]\d{9,}[eE]\+?0*9", re.ASCII
)
_LONGEST = 400 * 86400  # s


def read_e4(
    path: Location, *, dayfirst: bool | None = None, tz: str | None = None
) -> xr.DataTree:
    """Read an E4 export: a zip file, or the folder unpacked from one.

    Parameters
    ----------
    path : str or path-like
        The export. Its files may lie in one sub-folder. The limit is 1 GiB unpacked.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, where times were rewritten like that.
    tz : str, optional
        The wearer's zone, such as ``"Europe/Amsterdam"`` or ``"+02:00"``. An export holds
        UTC, so ``time`` does not change. Each node gets ``local_time`` beside it, and the
        attribute ``local_zone`` passes the zone on to the functions of `pulsexr.wrist`.

    Returns
    -------
    xarray.DataTree
        In memory, in UTC, with a node for each stream that is present. The recordings
        are ``eda`` (µS), ``temp`` (°C), ``bvp``, ``hr`` (per minute) and ``acc`` (g).
        The events are ``tags``, and ``ibi``: the beats that the device trusted, each
        with the ``interval`` that ends at it, in seconds.

    See Also
    --------
    pulsexr.io.write_e4, pulsexr.wrist.analyse

    Examples
    --------
    >>> px.io.write_e4(px.simulate.wristband("2min"), folder / "export.zip")
    >>> list(px.io.read_e4(folder / "export.zip").children)
    ['eda', 'temp', 'hr', 'acc', 'ibi', 'tags']
    >>> tree = px.io.read_e4(folder / "export.zip", tz="Europe/Amsterdam")
    >>> [str(tree["eda"][name].values[0])[11:16] for name in ("time", "local_time")]
    ['10:00', '12:00']
    """
    zone = None if tz is None else str(as_zone(tz))
    nodes = {}
    for name, (file, read) in members(path).items():
        text = decode(read())
        if name == "tags":
            nodes[name] = _tags(file, text, dayfirst)
        elif name == "ibi":
            nodes[name] = _beats(file, text, dayfirst)
        elif (stream := _stream(file, text, name, dayfirst)) is not None:
            nodes[name] = stream
    ordered = {name: nodes[name] for name in (*STREAMS, "ibi", "tags") if name in nodes}
    if zone is None:
        return assemble(ordered, with_step({}, "io.read_e4"))
    attrs = with_step({}, "io.read_e4", tz=zone) | {ZONE: zone}
    local = {name: with_local_time(node, zone) for name, node in ordered.items()}
    return assemble(local, attrs)


def _stream(
    file: File, text: str, name: str, dayfirst: bool | None
) -> xr.Dataset | None:
    width, head = len(STREAMS[name][0]), _past_titles(text[:4096])[:3]
    if len(head) < 3 and len(head := _past_titles(text)[:3]) < 3:
        warn("dropped", f"{file} holds no samples, and is left out.", file=file)
        return None
    [start] = _times(file, [(head[0][0], split_row(head[0][1], width)[0])], dayfirst)
    rates = parse_numbers(
        [cell.replace(",", ".") for cell in split_row(head[1][1], width)]
    )
    if not (0.01 <= rates[0] <= 1000 and (rates == rates[0]).all()):
        raise file.error(
            f"'{head[1][1][:40]}' is not a sampling rate in Hz.", head[1][0]
        )
    values = untouched_rows(text, head[1][0], width)
    if values is None:
        rows = _past_titles(text)[2:]
        values = number_rows(file, rows, width, missing=True)
        steps = np.diff([number for number, _ in rows])
        for row in np.flatnonzero(steps > steps.min(initial=9))[:1]:
            warn(
                "assumed",
                f"{file}, line {rows[row][0] + 1}: blank lines are skipped. If they stand "
                "for samples, write nan there, or all later times are too early.",
                file=file,
            )
    scale = COUNTS_IN_G if name == "acc" else 1
    return label_stream(
        name, np.ascontiguousarray(values) / scale, start, float(rates[0])
    )


def _past_titles(text: str) -> list[Line]:
    """Give the lines from the first that starts with a digit or is a date."""
    lines = filled_lines(text)
    starts = (
        i
        for i, (_, line) in enumerate(lines[:20])
        if bare(line)[:1].isdigit() or is_date(bare(line))
    )
    return lines[next(starts, 0) :]


def _beats(file: File, text: str, dayfirst: bool | None) -> xr.Dataset:
    lines, start, (offset, interval) = _past_titles(text), 0, np.empty((2, 0))
    if lines:
        [start] = _times(file, [(lines[0][0], split_row(lines[0][1], 2)[0])], dayfirst)
    if lines[1:]:
        offset, interval = number_rows(file, lines[1:], 2)
    wrong = (
        (np.diff(offset, prepend=-np.inf) <= 0)
        | (interval <= 0)
        | (abs(offset) > _LONGEST)
    )
    for row in np.flatnonzero(wrong)[:1]:
        raise file.error(
            "this is no later beat with a positive interval.", lines[row + 1][0]
        )
    ticks = start + np.rint(offset * 1e6).astype(np.int64) * 1000
    return label_events("beat", ticks, True, {"interval": interval})


def _tags(file: File, text: str, dayfirst: bool | None) -> xr.Dataset:
    cells = [(number, split_row(line, 1)[0]) for number, line in _past_titles(text)]
    return label_events(
        "tag", np.sort(np.array(_times(file, cells, dayfirst), np.int64)), True, {}
    )


def _times(
    file: File, cells: list[tuple[int, str]], dayfirst: bool | None
) -> list[int]:
    """Read Unix times, or dates in UTC, as ns."""
    try:
        dates = parse_stamps(
            [cell for _, cell in cells], dayfirst, need_clock=True, written=file.changed
        )[0]
    except AmbiguousDateError as error:
        raise file.error(error, cells[0][0]) from None
    ticks = []
    for (number, cell), date in zip(cells, dates.tolist(), strict=True):
        if _UNIX.fullmatch(cell):
            date = int(Decimal(cell.replace(",", ".")) * NS)
        if date == UNREADABLE:
            raise file.error(
                f"'{cell[:40]}' is no Unix time and no date. A spreadsheet may have rounded "
                "it; use the file as it was exported.",
                number,
            )
        ticks.append(date)
    return ticks
