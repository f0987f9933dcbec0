"""The tables that answer a study's question."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import thermal
from pulsexr.model.errors import Advice, ArgumentError, Option, hold_warnings
from pulsexr.rates import by_animal, by_group, compare, summarise
from pulsexr.rates.animals import FIRST_COLUMNS
from pulsexr.rates.arrest import ABSENT
from pulsexr.rates.attention import attention
from pulsexr.rates.membership import enough_data
from pulsexr.report.design import Design
from pulsexr.report.methods import methods, references
from pulsexr.report.study_methods import study_references, study_sentences
from pulsexr.thermal.summary import BOUNDS

# Our tables use these names, so a column of the sheet cannot.
OWN_COLUMNS = frozenset(
    """bpm clock_time local_time local_zone temperature in_sheet hz_norm hz_measured edited
    kept_share silent_share n_windows n_edited pause_time note p_value q10 breakpoint optimum
    flatline last_kept duration resumed row pulsexr_format pulsexr_clock flatline_above
    flatline_below uneven_share interval_cv arrest_time arrested enough_data change_bpm
    change_hz change_percent recovery_time recovery_time_above""".split()
)

_BINS = 12  # at least, over the range of a sensor's values


@dataclass(frozen=True)
class Findings:
    """A study's rates, with tables of its animals and of its groups."""

    rates: xr.Dataset
    design: Design
    animals: xr.Dataset
    limits: xr.Dataset | None
    traits: xr.Dataset
    phases: xr.Dataset | None  # by animal
    overall: xr.Dataset
    binned: dict[str, xr.Dataset]  # the groups over time, and over each sensor
    spare_rows: list[str]  # of the sheet, which match no channel

    @classmethod
    def of(
        cls,
        rates: xr.Dataset,
        design: Design,
        limits: xr.Dataset | dict[str, Any],
        spare_rows: list[str],
    ) -> "Findings":
        """Make the tables. `limits` are the thermal limits, or the options to find them."""
        known = ["temperature", *design.sensors]
        sensors = [
            n for n in known if n in rates.data_vars and np.isfinite(rates[n]).any()
        ]
        options = limits if isinstance(limits, dict) else {}
        if {*options} - {"absent"} and "temperature" not in sensors:
            raise ArgumentError(
                "Thermal limits need a log.", Advice("Give {}.", Option("temperature"))
            )
        found = None if isinstance(limits, dict) else limits
        if found is None and "temperature" in sensors:
            found = thermal.limits(rates, **options)
        animals = by_animal(rates, absent=options.get("absent", ABSENT))
        animals = animals if found is None else _with_limits(animals, found)
        phases = by_animal(rates, phases=design.phases) if design.phases else None
        grouping: dict[str, Any] = {"span": design.span, "min_share": design.min_share}
        overall = by_group(rates, design.by, over=None, **grouping)
        traits = compare(_counted(animals, design), **design.comparison)
        with hold_warnings():  # they are the same for each table
            binned = {
                over: by_group(
                    rates, design.by, over=over, step=_step(rates, over), **grouping
                )
                for over in ("time", *sensors)
            }
        return cls(
            rates, design, animals, found, traits, phases, overall, binned, spare_rows
        )

    @property
    def group_count(self) -> int:
        """The number of groups."""
        return self.overall.sizes["group"]

    @cached_property
    def attention(self) -> dict[str, str]:
        """The animals that need a look, and why."""
        return attention(self.rates)

    @cached_property
    def counted(self) -> xr.Dataset:
        """The animals, of which those that the design leaves out lack ``enough_data``."""
        return _counted(self.animals, self.design)

    @cached_property
    def counted_phases(self) -> xr.Dataset | None:
        """The same for their phases."""
        if self.phases is None:
            return None
        low = self.phases["kept_share"] < self.design.min_share
        enough = self.counted["enough_data"] & ~low & ~low.isel(phase=0, drop=True)
        return self.phases.assign(enough_data=enough)

    @cached_property
    def methods(self) -> str:
        """A paragraph for a paper."""
        if not (measuring := methods(self.rates, self.limits)):
            return ""
        own = study_sentences(self.rates, self.counted, self.traits, self.design)
        return " ".join([measuring, *own])

    @property
    def references(self) -> list[str]:
        """Whom to cite."""
        cited = references(self.rates, self.limits)
        return cited and cited + study_references(self.counted, self.design)

    def tables(self) -> dict[str, xr.Dataset]:
        """Give the tables to save, by the names of their files."""
        tables = {"animals": self.animals, "summary": self.overall}
        for over, table in self.binned.items():
            tables["groups" if over == "time" else f"groups_by_{over}"] = table
        tables["traits"] = self.traits
        if self.phases is not None:
            with hold_warnings():  # they are those of the traits
                by_phase = compare(self.counted_phases, **self.design.comparison)
            tables |= {"phases": self.phases, "traits_by_phase": by_phase}
        return tables

    def animal_bins(self) -> xr.Dataset:
        """Give each animal's mean in each bin of time, as the groups' table averages them."""
        rates, design = self.rates, self.design
        with hold_warnings():
            bins = summarise(
                rates,
                span=design.span,
                reducer="mean",
                min_count=1,
                min_share=design.min_share,
            )
        keep = bins["keep"] & xr.Variable("channel", enough_data(rates))
        means = {
            name: bins[name].where(keep) for name in ("hz", "hz_norm") if name in bins
        }
        return bins.drop_vars(["sd", "ci"]).assign(means | {"keep": keep})


def _counted(animals: xr.Dataset, design: Design) -> xr.Dataset:
    enough = animals["enough_data"] & (animals["kept_share"] >= design.min_share)
    return animals.assign(enough_data=enough)


def _with_limits(animals: xr.Dataset, limits: xr.Dataset) -> xr.Dataset:
    """Join the two tables. Columns keep the places that users' scripts know."""
    columns = {str(name): v.variable for name, v in limits.data_vars.items()}
    columns["n_fitted"] = columns.pop("n")
    columns |= {name: columns.pop(name) for name in BOUNDS if name in columns}
    last = {str(k): v.variable for k, v in animals.items() if k not in FIRST_COLUMNS}
    return animals.drop_vars(last).assign(
        columns | {k: v for k, v in last.items() if k not in columns}
    )


def _step(rates: xr.Dataset, over: str) -> float:
    """Choose a round width for the bins of a sensor. That of the temperature is 1 °C."""
    if over in ("time", "temperature") or not (
        span := float(rates[over].max() - rates[over].min())
    ):
        return 1.0
    power = 10.0 ** np.floor(np.log10(span / _BINS))
    return max(power * k for k in (1, 2, 5) if k == 1 or power * k <= span / _BINS)
