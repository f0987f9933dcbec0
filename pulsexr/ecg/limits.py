"""The range of rates and the QRS width, to which every ECG method is scaled."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pulsexr.model.arguments import Duration, number, seconds
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import parameters_of
from pulsexr.model.species import HUMAN, SPECIES, like_a_person

HUMAN_QRS = HUMAN.qrs_width  # s


@dataclass(frozen=True)
class SpeciesLimits:
    """The range of rates in Hz, and the usual width of a QRS complex in seconds."""

    min_hz: float = HUMAN.min_hz
    max_hz: float = HUMAN.max_hz
    qrs_width: float = HUMAN_QRS

    @classmethod
    def from_options(
        cls,
        species: str | None,
        min_hz: float | None,
        max_hz: float | None,
        qrs_width: Duration | None,
    ) -> "SpeciesLimits | None":
        """Check a user's options, and fill in the rest. Give None if there are none."""
        if all(option is None for option in (species, min_hz, max_hz, qrs_width)):
            return None
        usual = SPECIES[species or "human"]
        min_hz = number(
            usual.min_hz if min_hz is None else min_hz, "min_hz", least=0.001
        )
        max_hz = number(
            usual.max_hz if max_hz is None else max_hz, "max_hz", above=min_hz, most=100
        )
        if qrs_width is None:
            # A much faster or slower heart has a QRS complex to match.
            qrs_width = float(np.clip(usual.qrs_width, 0.18 / max_hz, 0.5 / max_hz))
            if not species:
                qrs_width = max(qrs_width, 0.2 / max_hz)
        return cls(min_hz, max_hz, seconds(qrs_width, "qrs_width"))

    @classmethod
    def from_beats(cls, beats: object) -> "SpeciesLimits | None":
        """Give the limits with which these beats were found, if they say so."""
        attrs = beats.attrs if isinstance(beats, xr.Dataset) else {}
        used = parameters_of(attrs, "ecg.find_beats")
        return cls(used["min_hz"], used["max_hz"], used["qrs_width"]) if used else None

    @property
    def human(self) -> bool:
        """Whether human formulas suit this heart."""
        return like_a_person(self.min_hz, self.max_hz, self.qrs_width)

    @property
    def large(self) -> bool:
        """Whether this is the heart of a horse or a whale."""
        return self.qrs_width > HUMAN_QRS and not self.human

    @property
    def context(self) -> float:
        """The seconds to each side that a decision may depend on."""
        return max(300 * self.qrs_width, 8 / self.min_hz)

    @property
    def longest_pause(self) -> float:
        """The seconds of silence after which a lost lead is more likely than a pause."""
        return 6 / self.min_hz

    @property
    def shortest_interval(self) -> float:
        """The least time between two beats, in QRS widths."""
        return 1 / self.max_hz / self.qrs_width

    def qrs_samples(self, rate: float) -> float:
        """Count the samples in a QRS complex."""
        if not 2 <= rate * self.qrs_width <= 10_000:
            raise ArgumentError(
                f"At {rate:g} Hz, a QRS complex of {self.qrs_width:g} s is "
                f"{rate * self.qrs_width:g} samples; 2 to 10,000 are needed. Check the "
                "sampling rate, max_hz and qrs_width, and that this is an ECG.",
                option="qrs_width",
            )
        return rate * self.qrs_width
