"""What an instrument's file holds, and how that becomes a recording and events."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.io.clocks import Stated, require_dates, to_utc, typed_start
from pulsexr.io.formats.signals import distinct_names, require_rate
from pulsexr.io.formats.traces import Trace, blocks_in_time, side_by_side
from pulsexr.io.storage.files import File, one_file
from pulsexr.io.storage.unpacking import unpack_one
from pulsexr.io.storage.urls import Location
from pulsexr.io.text.options import MAX_RATE
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import NS, Instant, number
from pulsexr.model.axis import Axis
from pulsexr.model.clocks import Clock
from pulsexr.model.dates import UNREADABLE
from pulsexr.model.errors import FormatError, warn
from pulsexr.model.events import RATE, label_events
from pulsexr.model.provenance import with_step

MAX_VALUES = 200_000_000  # in one file; each takes 8 bytes, and 8 more for its time
MAX_CHANNELS = 10_000
MATLAB_1970 = 719529  # its day number
UNKNOWN_PAUSE = 10 * NS  # between blocks that have no date; no beat may span it


@dataclass
class Contents:
    """Blocks of samples, and comments as their time in ns and their text."""

    file: File
    tz: Zone | None = None  # the user's
    dated: bool = False
    clock: Clock = Clock()
    blocks: dict[tuple[str, int, str, float], list[Trace]] = field(default_factory=dict)
    comments: list[tuple[int, str]] = field(default_factory=list)

    def add(
        self, name: str, unit: str, rate: float, values: Any, start: int = 0
    ) -> None:
        """Add one block of one channel."""
        if not (0 < rate <= MAX_RATE and len(values) / rate < 1e9):
            raise self.file.error(f"it states a rate of {rate:g} Hz, so it is damaged.")
        if len(self.blocks) >= MAX_CHANNELS:
            raise self.file.error(
                f"it has over {MAX_CHANNELS:,} channels, which is the limit."
            )
        if not len(values):
            return
        with np.errstate(invalid="ignore"):
            samples = np.asarray(values, float)[None]
        ticks = Axis(start, rate, samples.size, self.dated).ticks()
        block = Trace(
            self.file, [name], [unit or "1"], ticks, samples, self.dated, rate
        )
        twin = 0  # another channel of the same name
        while (own := self.blocks.setdefault((name, twin, unit, rate), [])) and (
            own[-1].ticks[0] == start
        ):
            twin += 1
        own.append(block)

    def block_starts(
        self, shown: list[int | None], lengths: list[int], stated: Stated = None
    ) -> list[int]:
        """Give each block its start, from what the computer's clock showed; all in ns."""
        self.dated = bool(shown) and shown[0] is not None
        wall = np.array(
            [UNREADABLE if tick is None else tick for tick in shown], np.int64
        )
        if self.dated:
            wall, self.clock = to_utc(self.file, wall, self.tz, stated, starts=True)
        starts, unknown = [int(wall[0]) if self.dated else 0], 0
        for own, length in zip(wall[1:].tolist(), lengths, strict=False):
            end = starts[-1] + length
            follows = self.dated and own > end - NS
            starts.append(max(own, end) if follows else end + UNKNOWN_PAUSE)
            unknown += not follows
        if unknown:
            warn(
                "assumed",
                f"{self.file}: {unknown} of its {len(shown)} blocks do not say when they "
                f"began, or began before the last one ended. Each is put "
                f"{UNKNOWN_PAUSE // NS} s after the one before.",
                file=self.file,
            )
        return starts[: len(shown)]

    def recording(self, function: str, **parameters: Any) -> xr.Dataset | xr.DataTree:
        """Give a recording, or a DataTree with one for each rate."""
        if not self.blocks:
            raise self.file.error("it holds no samples. Export it again.")
        attrs = with_step({}, function, **parameters)
        if self.comments:
            attrs["comments"] = "\n".join(text for _, text in self.comments)
        nodes = {}
        for rate in dict.fromkeys(key[-1] for key in self.blocks):
            parts = [
                blocks_in_time(b) for key, b in self.blocks.items() if key[-1] == rate
            ]
            names = distinct_names(self.file, [part.names[0] for part in parts])
            nodes[f"{rate:.10g}Hz"] = (
                side_by_side(parts, names).recording().assign_attrs(attrs)
            )
        if len(nodes) == 1:
            return self.clock.label(nodes.popitem()[1])
        tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **nodes})
        return self.clock.label(tree)

    def annotations(self) -> xr.Dataset:
        """Give the comments as events, with samples counted at the highest rate."""
        rate = max((key[-1] for key in self.blocks), default=1000.0)
        start = min((own[0].ticks[0] for own in self.blocks.values()), default=0)
        ticks = np.array([tick for tick, _ in sorted(self.comments)], np.int64)
        variables = {
            "sample": np.rint((ticks - start) / NS * rate).astype(np.int64),
            "symbol": np.full(ticks.size, '"'),
            "aux_note": np.array([text for _, text in sorted(self.comments)], object),
        }
        return label_events(
            "annotation", ticks, self.dated, variables, attrs={RATE: rate}
        )


# Fills the contents from their file. The rate is the user's, for a file that may state none.
Parser = Callable[[Contents, float | None], None]


def read_instrument(
    format: str,
    parse: Parser,
    path: Location,
    *,
    rate: float | None = None,
    start: Instant | None = None,
    tz: Zone | None = None,
) -> xr.Dataset | xr.DataTree:
    """Open a file as a recording. `start` is the true time of its first sample."""
    rate = None if rate is None else number(rate, "rate", above=0, most=MAX_RATE)
    first, typed = typed_start(start, tz)
    contents = Contents(unpack_one(one_file(path)), tz if first is None else None)
    parse(contents, rate)
    if not contents.dated:
        require_dates(contents.file, tz)
    if first is not None and contents.blocks:
        contents.clock = typed
        shift = first - min(own[0].ticks[0] for own in contents.blocks.values())
        for own in contents.blocks.values():
            own[:] = [block.starting_at(block.ticks[0] + shift, True) for block in own]
    return contents.recording(f"io.read_{format}", rate=rate, start=start)


def instrument_annotations(parse: Parser, file: File, rate: float | None) -> xr.Dataset:
    """Give the comments in a file."""
    parse(contents := Contents(file), rate)
    return contents.annotations()


def with_own_rate(parse: Callable[[Contents], None]) -> Parser:
    """Make a parser for files that always state their rate. The user's must agree."""

    def checked(contents: Contents, rate: float | None) -> None:
        parse(contents)
        require_rate(contents.file, rate, {key[-1] for key in contents.blocks})

    return checked


def require_count(file: File, count: float) -> None:
    """Refuse a file with more values than the limit."""
    if count > MAX_VALUES:
        raise file.error(
            f"it holds {count:,.0f} values, and the limit is {MAX_VALUES:,}. Export a "
            "shorter part, or export it as EDF."
        )


@contextmanager
def parsing(file: File, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an error that names it."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (FormatError, ImportError, Warning):
        raise
    except Exception as error:
        raise file.error(
            f"it is damaged, or is no {kind} that pulsexr can read. Copy or export it again."
        ) from error


def tick_of_day(day: float, epoch: int) -> int | None:
    """Read a day number, in which `epoch` is 1970, as ns. None if it is no recent date."""
    known = 0 < day - epoch < 80_000
    return round((day - epoch) * 86400e3) * 10**6 if known else None
