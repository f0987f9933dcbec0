"""What is known of the clock from which dates came. The dates themselves are always UTC."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import xarray as xr

from pulsexr.model.errors import Advice, Option, listing, warn

Timed = TypeVar("Timed", xr.Dataset, xr.DataTree)

UTC = "UTC"
STATED = "stated zone"
GIVEN = "given zone"
NO_ZONE = "no zone"
TYPED = "start with no zone"
ASSUMED = "assumed UTC"  # a PULSE logger that knows a zone, and may or may not use it
DOUBTS = (NO_ZONE, TYPED, ASSUMED)

# Attributes of `time`, so that they follow the data into every result. UTC needs none.
KIND, ZONE = "clock", "clock_zone"

_WORDS = {
    UTC: "The times are UTC.",
    STATED: "The times were brought to UTC from {}, which the file states.",
    GIVEN: "The times were brought to UTC from {}, which you gave.",
    NO_ZONE: "The file states no time zone, so its times are taken as UTC.",
    TYPED: (
        "The start that you gave has no zone, so it is taken as UTC. To be sure, write its "
        "offset, as in '2024-06-01 12:00+02:00'."
    ),
    ASSUMED: (
        "The logger's times are taken as UTC, although it was set up in {}. Most PULSE "
        "loggers write UTC, but some write local time."
    ),
}


@dataclass(frozen=True)
class Clock:
    """How the times in a file became UTC."""

    kind: str = UTC
    zone: str = ""

    def __str__(self) -> str:
        return _WORDS.get(self.kind, self.kind).format(self.zone or "another zone")

    @classmethod
    def of(cls, obj: xr.Dataset | xr.DataArray) -> "Clock":
        """Give the clock of a recording, a log or a result."""
        attrs = obj["time"].attrs if "time" in obj.coords else {}
        return cls(attrs.get(KIND, UTC), attrs.get(ZONE, ""))

    @property
    def in_doubt(self) -> bool:
        """Whether the times may be hours off."""
        return self.kind in DOUBTS

    def label(self, obj: Timed) -> Timed:
        """Note this clock on the times of something that was just built."""
        attrs = {KIND: self.kind} | ({ZONE: self.zone} if self.zone else {})
        nodes: Any = obj.subtree if isinstance(obj, xr.DataTree) else [obj]
        for node in nodes:
            if self.kind != UTC and "time" in node.variables:
                node.variables["time"].attrs.update(attrs)
        return obj


def common_clock(clocks: Mapping[str, Clock]) -> Clock:
    """Give the least certain clock of joined sources. Warn if only some state a zone."""
    unknown = [name for name, clock in clocks.items() if clock.kind == NO_ZONE]
    if 0 < len(unknown) < len(clocks):
        known = [name for name in clocks if name not in unknown]
        warn(
            "assumed",
            f"The time zone of {listing(known, 3)} is known, but not that of "
            f"{listing(unknown, 3)}, which is taken as UTC. If that clock showed local time, "
            "they do not line up.",
            Advice("Give its zone as {}.", Option("tz")),
        )
    order = [*DOUBTS, GIVEN, STATED, UTC]
    return min(clocks.values(), key=lambda c: order.index(c.kind), default=Clock())
