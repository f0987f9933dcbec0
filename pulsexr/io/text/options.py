"""The options that every reader of tables takes."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from pulsexr.io.clocks import typed_start
from pulsexr.io.storage.files import File
from pulsexr.io.text.lines import plain_text
from pulsexr.io.text.sheet import Sheet
from pulsexr.io.zones import Zone
from pulsexr.model.arguments import Instant, choice, number

MAX_RATE = 1e7  # Hz


@dataclass
class TableOptions:
    """See `read_table` for each option."""

    time: str | None = None
    rate: float | None = None
    start: Instant | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    tz: Zone | None = None
    date_format: str | None = None
    channel_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.rate is not None:
            self.rate = number(self.rate, "rate", above=0, most=MAX_RATE)
        if self.decimal is not None:
            choice(self.decimal, "decimal", (".", ","))
        self.first_tick, self.start_clock = typed_start(self.start, self.tz)

    def parse(self, file: File, header: re.Pattern[str] | None = None) -> Sheet:
        """Parse a file that is already unpacked."""
        data = plain_text(file, self.encoding)
        return Sheet(file, data, header=header, decimal=self.decimal)

    def parameters(self) -> dict[str, Any]:
        """Give the options that bear on the result."""
        return {name: v for name, v in asdict(self).items() if name != "encoding"}
