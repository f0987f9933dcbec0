"""What the methods need to know of the species."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS, Duration, number, seconds
from pulsexr.model.errors import warn
from pulsexr.model.events import event_ticks, only_beats
from pulsexr.model.provenance import parameters_of

HUMAN_QRS = 0.1  # s


@dataclass(frozen=True)
class Heart:
    """The range of rates in Hz, and the usual width of a QRS complex in seconds."""

    min_hz: float = 0.4
    max_hz: float = 5.0
    qrs_width: float = HUMAN_QRS

    @classmethod
    def given(cls, min_hz: float, max_hz: float, qrs_width: Duration | None) -> "Heart":
        """Check a user's options. A much faster or slower heart has a QRS to match."""
        min_hz = number(min_hz, "min_hz", least=0.001)
        max_hz = number(max_hz, "max_hz", above=min_hz, most=100)
        if qrs_width is None:
            qrs_width = float(np.clip(HUMAN_QRS, 0.2 / max_hz, 0.5 / max_hz))
        return cls(min_hz, max_hz, seconds(qrs_width, "qrs_width"))

    @classmethod
    def behind(cls, beats: object) -> "Heart":
        """Give what was assumed when these beats were found."""
        attrs = beats.attrs if isinstance(beats, xr.Dataset) else {}
        used = parameters_of(attrs, "ecg.find_beats")
        if used:
            return cls(used["min_hz"], used["max_hz"], used["qrs_width"])
        if isinstance(beats, xr.Dataset) and "time" in beats:
            steps = np.diff(event_ticks(only_beats(beats), "beats")[0]) / NS
            if (
                steps.size > 10
                and not 1 / cls.max_hz < np.median(steps) < 1 / cls.min_hz
            ):
                warn(
                    "These beats are too fast or slow for a person, but do not say which "
                    "max_hz they were found with, so human wave widths are used. Find them "
                    "again, or save them as .nc or .parquet."
                )
        return cls()

    @property
    def context(self) -> float:
        """The seconds to each side that a decision may depend on."""
        return max(300 * self.qrs_width, 8 / self.min_hz)

    def width(self, rate: float) -> float:
        """Count the samples in a QRS complex."""
        if not 2 <= rate * self.qrs_width <= 10_000:
            raise ValueError(
                f"At {rate:g} Hz, a QRS complex of {self.qrs_width:g} s is "
                f"{rate * self.qrs_width:g} samples; 2 to 10,000 are needed. Check the "
                "sampling rate, max_hz and qrs_width, and that this is an ECG."
            )
        return rate * self.qrs_width
