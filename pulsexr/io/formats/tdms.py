"""TDMS files, as LabVIEW and the Newshift amplifier's software write them."""

import datetime
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.clocks import typed_start
from pulsexr.io.formats.instruments.contents import parsing
from pulsexr.io.formats.signals import Signals, distinct_names, local_file, require_rate
from pulsexr.io.storage.files import File, Source, find_files
from pulsexr.io.storage.urls import suffix
from pulsexr.io.text.options import MAX_RATE
from pulsexr.io.zones import Zone, own_zone
from pulsexr.model.arguments import NS, Instant, number
from pulsexr.model.axis import show_duration, show_time
from pulsexr.model.channels import Names
from pulsexr.model.errors import (
    Advice,
    FormatError,
    Option,
    import_extra,
    listing,
    warn,
)
from pulsexr.model.periods import Period, instant
from pulsexr.model.provenance import with_step

ENDING = ".tdms"
SMALL_FILE = 1 << 21  # bytes; ten minutes of six channels at 40 Hz take half of that
FILES_KEPT = 32  # small ones, which is five hours of such a logger

_EPOCH_1970 = np.datetime64(0, "s")  # LabVIEW writes a day in 1904 for "no date"
_UNITS = {"Volts": "V"}


@dataclass(frozen=True)
class _Block:
    """One channel of one file."""

    file: File
    path: tuple[str, str]  # its group and its name
    unit: str
    rate: float
    size: int
    tick: int | None  # of its first sample, in ns
    first: int = 0  # that sample's place in the recording


def tdms_files(files: Sequence[File]) -> list[File]:
    """Pick the TDMS files. Their ``.tdms_index`` files only repeat their headers."""
    return [file for file in files if suffix(file.name) == ENDING]


def read_tdms(
    source: Source,
    *,
    channels: Names | None = None,
    period: Period | None = None,
    rate: float | None = None,
    start: Instant | None = None,
    tz: Zone | None = None,
) -> xr.Dataset | xr.DataTree:
    """Open one file, or several as one lazy recording with each at its stated start.

    `rate` is for files that state none, and `start` is the true time of the first sample.
    The format holds UTC, so `tz` is only for a computer whose zone was set wrongly.
    """
    rate = None if rate is None else number(rate, "rate", above=0, most=MAX_RATE)
    found = find_files(source)[0]
    files = [local_file(file.location) for file in tdms_files(found) or found]
    blocks = [block for file in files for block in _list_blocks(file, rate, files)]
    if not blocks:
        raise FormatError(
            f"{listing(files)}: there are no samples. Export them again.", file=files[0]
        )
    origin, blocks = _place(blocks)
    paths = list(dict.fromkeys(block.path for block in blocks))
    own = [[block for block in blocks if block.path == path] for path in paths]
    for parts in own:
        _check_channel(parts, {block.file for block in blocks})
    uses = Counter(name for _, name in paths)
    names = [name if uses[name] == 1 else f"{group} {name}" for group, name in paths]
    rates = [parts[0].rate for parts in own]
    typed, clock = typed_start(start, tz)
    signals = Signals(
        files[0],
        distinct_names(files[0], names),
        [parts[0].unit for parts in own],
        rates,
        [max(b.first + b.size for b in blocks if b.rate == each) for each in rates],
        origin if typed is None else typed,
        {},
        with_step({}, "io.read_tdms", rate=rate, start=start),
        _Reader(own),
        more_files=files[1:],
        clock=clock,
    )
    signals = signals.in_utc(own_zone(tz), datetime.UTC) if typed is None else signals
    return signals.open(channels, period)


def _channels_of(file: File) -> AbstractContextManager[Any]:
    """Open a file. A small one is parsed once, and a large one is read in parts."""
    return nullcontext(_parsed(file)) if file.size <= SMALL_FILE else _opened(file)


# Loggers write thousands of tiny segments, which take 0.3 s a file to parse. A report
# reads each file several times, and took 85 s for a trial without this.
@lru_cache(maxsize=FILES_KEPT)
def _parsed(file: File) -> Any:
    """Read a whole file."""
    with _opened(file, whole=True) as tdms:
        return tdms


@contextmanager
def _opened(file: File, *, whole: bool = False) -> Iterator[Any]:
    """Open a file without its index, which may be older than the file."""
    reader = import_extra("nptdms", "tdms").TdmsFile
    # It prints what is wrong with a file. We warn of that, and name the file.
    import_extra("nptdms.log", "tdms").log_manager.set_level(logging.ERROR)
    with (
        open(file.location, "rb") as stream,
        parsing(file, "TDMS file"),
        (reader.read if whole else reader.open)(stream) as tdms,
    ):
        yield tdms


def _list_blocks(file: File, rate: float | None, files: Sequence[File]) -> list[_Block]:
    """Describe the channels of a file that hold numbers."""
    if not file.size and len(files) > 1:
        warn("dropped", f"{file} is empty, and is left out.", file=file)
        return []
    with _opened(file) as tdms:
        if tdms.file_status.incomplete_final_segment:
            warn(
                "missing",
                f"{file} is cut short. The samples that it has are read.",
                file=file,
            )
        every = [c for group in tdms.groups() for c in group.channels() if len(c)]
        if others := [c.name for c in every if c.dtype.kind not in "iufb"]:
            warn(
                "dropped",
                f"{file}: {listing(others)} holds no numbers, and is left out.",
                file=file,
            )
        return [_describe(file, c, rate) for c in every if c.name not in others]


def _describe(file: File, channel: Any, rate: float | None) -> _Block:
    """Read a channel's rate, start and unit from the properties of a waveform."""
    known = channel.properties
    if (step := float(known.get("wf_increment", 0))) > 0:
        stated = float(f"{1 / step:.9g}")  # without the rounding error of the step
        require_rate(file, rate, [stated])
        rate = stated
    if not rate:
        raise file.error(
            f"{channel.name} states no sampling rate.",
            advice=Advice("Give its samples per second as {}.", Option("rate")),
        )
    time, tick = known.get("wf_start_time"), None
    if isinstance(time, np.datetime64) and time > _EPOCH_1970:
        offset = round(float(known.get("wf_start_offset", 0)) * NS)
        tick = instant(time, "wf_start_time") + offset
    unit = str(known.get("unit_string") or "1")
    path = channel.group_name, channel.name
    return _Block(file, path, _UNITS.get(unit, unit), rate, len(channel), tick)


def _place(blocks: list[_Block]) -> tuple[int | None, list[_Block]]:
    """Give the first time, and the blocks in order, each with its first sample."""
    dated = [(block.tick, block) for block in blocks if block.tick is not None]
    if len(dated) < len(blocks):
        if len({block.file for block in blocks}) > 1:
            raise next(b.file for b in blocks if b.tick is None).error(
                "it states no start, so it cannot be joined to the other files. "
                "Open it alone."
            )
        return None, blocks
    starts: dict[File, int] = {}
    for tick, block in dated:
        starts[block.file] = min(tick, starts.get(block.file, tick))
    origin, placed = min(starts.values()), []
    for tick, block in dated:
        # One converter reads the channels in turn, so they start within one sample.
        late = int((tick - starts[block.file]) / NS * block.rate + 1e-3)
        first = round((starts[block.file] - origin) / NS * block.rate) + late
        placed.append(replace(block, first=first))
    return origin, sorted(placed, key=lambda block: starts[block.file])


def _check_channel(parts: Sequence[_Block], files: set[File]) -> None:
    """Refuse blocks of one channel that are not of one recording, and warn of holes."""
    name, longest = parts[0].path[1], max(block.size for block in parts)
    for a, b in pairwise(parts):
        if (a.rate, a.unit) != (b.rate, b.unit):
            raise b.file.error(
                f"{name} has {b.rate:g} samples a second in '{b.unit}', but {a.rate:g} in "
                f"'{a.unit}' in {a.file}. Put each recording into a folder of its own."
            )
        hole = b.first - a.first - a.size
        if hole < -1:  # one sample may be the rounding of the starts
            raise b.file.error(
                f"it starts at {show_time(b.tick or 0)}, before {a.file} ends. Remove a "
                "copy, or put each recording into a folder of its own."
            )
        if hole >= longest:  # loggers leave short ones while they start a new file
            warn(
                "missing",
                f"There is no data for {show_duration(hole / a.rate)} before {b.file}.",
                file=b.file,
            )
    if lacking := sorted(map(str, files - {block.file for block in parts})):
        warn(
            "missing",
            f"{name} is not in {listing(lacking)}, and is missing for that time.",
            file=lacking[0],
        )


@dataclass(frozen=True)
class _Reader:
    """Reads a part of the recording from the files that hold it."""

    blocks: list[list[_Block]]  # of each channel

    def __call__(self, channels: list[int], start: int, stop: int) -> np.ndarray:
        out = np.full((len(channels), stop - start), np.nan)
        wanted: dict[File, list[tuple[np.ndarray, _Block]]] = {}
        for row, channel in zip(out, channels, strict=True):
            for block in self.blocks[channel]:
                if block.first < stop and start < block.first + block.size:
                    wanted.setdefault(block.file, []).append((row, block))
        for file, pairs in wanted.items():
            with _channels_of(file) as held:
                for row, block in pairs:
                    low = max(start, block.first)
                    high = min(stop, block.first + block.size)
                    group, name = block.path
                    part = slice(low - block.first, high - block.first)
                    row[low - start : high - start] = held[group][name][part]
        return out
