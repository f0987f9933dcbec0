"""Heart rates you can trust from long physiological recordings.

Everything heavy loads on first use, so importing pulsexr is instant.
"""

from typing import TYPE_CHECKING

from pulsexr.model.errors import DataWarning, FormatError
from pulsexr.model.lazy import lazy_names
from pulsexr.model.version import __version__

if TYPE_CHECKING:
    from pulsexr import (
        batch,
        dsp,
        ecg,
        examples,
        hrv,
        io,
        plot,
        pulse,
        rates,
        report,
        review,
        simulate,
        thermal,
        wrist,
    )
    from pulsexr.io.opening import open
    from pulsexr.io.saving import save
    from pulsexr.model.recordings import recording

__all__ = [
    "DataWarning",
    "FormatError",
    "__version__",
    "batch",
    "dsp",
    "ecg",
    "examples",
    "hrv",
    "io",
    "open",
    "plot",
    "pulse",
    "rates",
    "recording",
    "report",
    "review",
    "save",
    "simulate",
    "thermal",
    "wrist",
]

__getattr__, __dir__ = lazy_names(
    __name__, open="io.opening", recording="model.recordings", save="io.saving"
)
