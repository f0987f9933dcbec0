"""The steps that follow measuring: corrections, local time and a baseline."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from pulsexr import rates as steps
from pulsexr.io.formats.pulse.clock import stated_offset
from pulsexr.io.formats.pulse.header import Header
from pulsexr.io.storage.urls import Location
from pulsexr.io.study.corrections import parse_corrections, read_corrections
from pulsexr.io.zones import as_zone
from pulsexr.model.arguments import Duration, seconds
from pulsexr.model.errors import Advice, ArgumentError, Option, listing, renamed_options
from pulsexr.model.periods import tick_of
from pulsexr.model.recordings import text_coordinate
from pulsexr.rates.edits import corrected

# The zone of the local time: one for all, or one for each run of a study. Or none.
Zones = str | Mapping[str, str] | None


@dataclass
class LaterSteps:
    """See `pulsexr.batch.study` for each option. They are checked before any long work."""

    edits: Location | pd.DataFrame | None = None
    local_time: bool = False
    baseline: Duration | None = None
    baseline_start: Duration | None = None

    def __post_init__(self) -> None:
        if self.baseline is not None:
            seconds(self.baseline, "baseline")
        if self.baseline_start is not None:
            tick_of(self.baseline_start, "baseline_start", 0, True)
        given = isinstance(self.edits, pd.DataFrame) or bool(self.edits)
        self._edits = (
            parse_corrections(*read_corrections(self.edits)) if given else None
        )

    def zones(
        self, tz: str | None, runs: Mapping[str, Iterable[Header | None]]
    ) -> Zones:
        """Give `tz`, or else the offset that the files of each run state."""
        if not self.local_time:
            return None
        if tz is not None:
            as_zone(tz)
            return tz
        stated = {
            name: {stated_offset(header) for header in headers if header}
            for name, headers in runs.items()
        }
        if unclear := [
            name for name, own in stated.items() if len(own) != 1 or "" in own
        ]:
            raise ArgumentError(
                f"The files of {listing(unclear)} do not state their time zone clearly.",
                Advice("Give it as {}, such as Europe/Lisbon.", Option("tz")),
            )
        return {name: own.pop() for name, own in stated.items()}

    def apply(self, rates: xr.Dataset, zones: Zones) -> xr.Dataset:
        """Do the steps that were asked for."""
        if self._edits is not None:
            rates = corrected(rates, self._edits)
        if isinstance(zones, Mapping):
            own = [zones[name] for name in rates["run"].values]
            zone = text_coordinate(own, "zone of the local time")
            rates = rates.assign_coords(local_zone=zone)
        elif zones is not None:
            rates = steps.local_time(rates, zones)
        if self.baseline is None and self.baseline_start is None:
            return rates
        length = {} if self.baseline is None else {"span": self.baseline}
        with renamed_options({"t0": Option("baseline_start")}):
            return steps.normalize(rates, t0=self.baseline_start, **length)  # type: ignore[arg-type]
