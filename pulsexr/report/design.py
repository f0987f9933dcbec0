"""The question of a study: its groups, its phases, and what is compared with what."""

from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from pulsexr.io.study.phases import Phases
from pulsexr.model.channels import Names
from pulsexr.model.errors import Advice, ArgumentError, Option
from pulsexr.rates.membership import assign_groups, control_first, group_columns
from pulsexr.rates.phases import place


@dataclass(frozen=True)
class Design:
    """See `pulsexr.batch.study` for each option."""

    by: Names | None = None
    control: Any = None
    replicate: str | None = None
    phases: Phases | None = None
    span: float = 600.0
    min_share: float = 0
    sensors: list[str] = field(default_factory=list)  # besides the temperature

    def __post_init__(self) -> None:
        if self.control is not None and self.by is None:
            raise ArgumentError(
                "A control is named, but no groups.", Advice("Give {}.", Option("by"))
            )

    @property
    def comparison(self) -> dict[str, Any]:
        """The options of `compare`."""
        return {"by": self.by, "control": self.control, "replicate": self.replicate}

    @property
    def further_tables(self) -> list[str]:
        """The names of the tables that not every study has."""
        phases = ["phases", "traits_by_phase"] if self.phases else []
        return [*phases, *(f"groups_by_{name}" for name in self.sensors)]

    def check(self, rates: xr.Dataset) -> None:
        """Refuse what does not fit these channels and windows, whatever their rates."""
        groups = assign_groups(rates, group_columns(rates, self.by))[1]
        control_first(groups.index, self.control)
        group_columns(rates, self.replicate or None)
        if self.phases:
            place(rates, self.phases)
