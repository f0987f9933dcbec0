"""The methods that turn the windows of a signal into rates. A new one gets a row here."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pulsexr.model.variables import describe
from pulsexr.pulse import classic, robust
from pulsexr.pulse.result import Beats, Figures
from pulsexr.pulse.settings import Settings
from pulsexr.pulse.spans import Span


class Method(NamedTuple):
    """What the rest of pulsexr needs of a method."""

    figures: Callable[[Span, Settings], Figures]
    beats: Callable[[Span, Settings], tuple[Figures, list[list[Beats]]]]
    # Also gives each window's evidence of a rhythm, if the method gathers any.
    mapped: Callable[[Span, Settings], tuple[Figures, np.ndarray]] | None
    # If so, its spans hold every channel, whichever of them are to be measured.
    compares_channels: bool
    meanings: dict[
        str, dict[str, str]
    ]  # of the variables that it defines in its own way


METHODS = {
    "robust": Method(
        robust.figures,
        robust.beats,
        robust.mapped,
        compares_channels=True,
        meanings={
            "d_r": {"long_name": "height of a beat's second peak, over the first's"}
        },
    ),
    "classic": Method(
        classic.figures,
        classic.beats,
        mapped=None,
        compares_channels=False,
        meanings={
            "ci": {"long_name": "1.96 times the sd of the intervals", "units": "s"},
            "n": {"long_name": "number of peaks"},
        },
    ),
}


def attributes(name: str, method: str) -> dict[str, Any]:
    """Give a result variable's name and unit."""
    if name == "amplitude":
        return describe("beat_amplitude")
    return describe(name) | METHODS[method].meanings.get(name, {})
