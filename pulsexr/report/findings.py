"""The tables that answer a study's question."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import thermal
from pulsexr.model.channels import Names
from pulsexr.model.errors import Advice, ArgumentError, Option, hold_warnings
from pulsexr.model.series import with_added_variables
from pulsexr.rates import by_animal, by_group
from pulsexr.rates.summary import own_means
from pulsexr.report.methods import methods, references

# Our tables use these names, so a column of the sheet cannot.
OWN_COLUMNS = frozenset(
    """bpm clock_time local_time local_zone temperature in_sheet hz_norm hz_measured edited
    kept_share silent_share n_windows n_edited pause_time note p_value q10 breakpoint optimum
    flatline last_kept duration resumed row pulsexr_format pulsexr_clock""".split()
)


@dataclass(frozen=True)
class Findings:
    """A study's rates, with a table of its animals and tables of its groups."""

    rates: xr.Dataset
    animals: xr.Dataset
    limits: xr.Dataset | None
    overall: xr.Dataset
    by_time: xr.Dataset
    by_temperature: xr.Dataset | None
    spare_rows: list[str]  # of the sheet, which match no channel

    @classmethod
    def of(
        cls,
        rates: xr.Dataset,
        by: Names | None,
        grouping: dict[str, Any],
        limits: xr.Dataset | dict[str, Any],
        spare_rows: list[str],
    ) -> "Findings":
        """Make the tables. `limits` are the thermal limits, or the options to find them."""
        animals, warmed = by_animal(rates), "temperature" in rates.data_vars
        warmed = warmed and bool(np.isfinite(rates["temperature"]).any())
        with hold_warnings():  # by_animal has given them
            added = with_added_variables(rates, own_means(rates))[1]
        if isinstance(limits, dict):
            if limits and not warmed:
                raise ArgumentError(
                    "Thermal limits need a log.",
                    Advice("Give {}.", Option("temperature")),
                )
            found = thermal.limits(rates, **limits) if warmed else None
        else:
            found = limits
        if found is not None:
            columns = {str(name): v.variable for name, v in found.data_vars.items()}
            columns["n_fitted"] = columns.pop("n")
            # The user's columns go last, so that those of the limits keep their places.
            last = {
                column: animals[column].variable
                for column in animals.data_vars
                if str(column).removeprefix("mean_") in added
            }
            animals = animals.drop_vars(last).assign(columns | last)
        overall = by_group(rates, by, over=None, **grouping)
        with hold_warnings():  # they are the same for each table
            by_time = by_group(rates, by, **grouping)
            by_temperature = (
                by_group(rates, by, over="temperature", **grouping) if warmed else None
            )
        return cls(rates, animals, found, overall, by_time, by_temperature, spare_rows)

    @property
    def group_count(self) -> int:
        """The number of groups."""
        return self.overall.sizes["group"]

    @property
    def methods(self) -> str:
        """A paragraph for a paper."""
        return methods(self.rates, self.limits, groups=self.by_time)

    @property
    def references(self) -> list[str]:
        """Whom to cite."""
        return references(self.rates, self.limits)

    def figures(self) -> dict[str, xr.Dataset]:
        """Give the tables to draw, by the names of their figures."""
        tables = {
            "summary": self.overall if self.group_count > 1 else None,
            "groups_by_time": self.by_time,
            "groups_by_temperature": self.by_temperature,
        }
        return {name: table for name, table in tables.items() if table is not None}
