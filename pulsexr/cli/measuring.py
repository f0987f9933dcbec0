"""What ``pulsexr rates`` and ``pulsexr report`` share."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from pulsexr.batch.later_steps import LaterSteps
from pulsexr.batch.measuring import measure_files
from pulsexr.cli.cluster import Cluster
from pulsexr.cli.thermal import Warming, open_rates
from pulsexr.io.formats.pulse.header import Header, read_header
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import Source, find_files
from pulsexr.model.errors import (
    Advice,
    DataWarning,
    Option,
    Sentence,
    collect_warnings,
    listing,
    warn,
    words,
)
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.shading import RhythmMap


@dataclass
class Request:
    """The arguments that the two commands have in common. Tables and logs are read at once."""

    source: Any  # None where there are only saved rates
    overwrite: bool
    unit: str | None
    later: dict[str, Any]
    analysis: dict[str, Any]
    reading: Reading
    temperature: Source | None
    log: dict[str, Any]
    limits: dict[str, Any]
    cluster: Cluster

    def __post_init__(self) -> None:
        self._maps: RhythmMap | None = None
        self._steps = LaterSteps(**self.later)
        tz = self.reading.zone
        if self.temperature or self.later.get("local_time"):
            self.reading = self.reading.sharing_zone()
        elif "tz" in self.reading.options and any(self._headers()):
            warn(
                "doubtful",
                Sentence(
                    "With {}, the logger's times are taken as local time.", Option("tz")
                ),
                "But most PULSE loggers write UTC.",
                Advice(
                    "If you only want local time in the results, add {}.",
                    Option("local_time", True),
                ),
            )
        zones = self._steps.zones(tz, {"the recording": self._headers()})
        self._zone = zones["the recording"] if isinstance(zones, dict) else zones
        self._warming = Warming(self.temperature, self.log, self.limits, self.reading)
        # These flags have another use, so the recording need not take them.
        self._shared = self._warming.shared | ({"tz"} if self._zone else set())

    def measure(self, output: str | None = None, *, for_report: bool) -> xr.Dataset:
        """Measure the rates, and save them as they are if there is an `output`."""
        with self.cluster.active():
            rates, self._maps = measure_files(
                self.source,
                output,
                Settings.given(self.analysis),
                self._for_source,
                overwrite=self.overwrite,
                progress=sys.stderr.isatty(),
                temperature=self._warming.log,
                on_disk=bool(output)
                and not for_report,  # a report needs them in memory
                mapped=for_report,
            )
        return self._steps.apply(rates, self._zone)

    def open(self, saved: str) -> xr.Dataset:
        """Open rates that were measured before."""
        if self.analysis:
            raise ValueError(
                f"{listing(self.analysis)}: of no use with rates already measured."
            )
        reading = self.reading
        if self.source:  # any flag may be meant for the recording
            reading = reading.without_unused(saved, reading.options)
        rates = open_rates(saved, reading, self._shared)
        return self._warming.attach(self._steps.apply(rates, self._zone))

    def write_report(
        self,
        rates: xr.Dataset,
        page: str,
        named: Any,
        warnings: Iterable[DataWarning],
        by: list[str] | None = None,
    ) -> None:
        """Write the report, under the name of the file or files in `named`."""
        name = (
            Path(named).resolve().name
            if isinstance(named, str)
            else f"{len(named)} files"
        )
        with collect_warnings() as later:
            limits = self._warming.limits(rates)
        from pulsexr.report.page import write_page

        write_page(
            rates,
            page,
            self.source,
            self._for_source if self.source else Reading({}),
            self._maps,
            map(words, [*warnings, *later]),
            self.overwrite,
            limits=limits,
            title=f"Heart rates: {name}",
            unit=self.unit or "hz",
            by=by,
        )

    def _headers(self) -> Iterator[Header | None]:
        yield from map(read_header, find_files(self.source)[0] if self.source else [])

    @cached_property
    def _for_source(self) -> Reading:
        return self.reading.without_unused(self.source, self._shared)
