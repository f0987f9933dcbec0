"""Matplotlib figures. Each function returns its figure and never shows it."""

from typing import TYPE_CHECKING

from pulsexr.model.lazy import lazy_names

if TYPE_CHECKING:
    from pulsexr.plot.beat_panels import beats
    from pulsexr.plot.cleaning import boxclip, clipview
    from pulsexr.plot.conductance import eda
    from pulsexr.plot.ejections import impedance
    from pulsexr.plot.group_means import groups
    from pulsexr.plot.rate_series import rates
    from pulsexr.plot.review import review_beats
    from pulsexr.plot.rhythm import rhythm_map
    from pulsexr.plot.saving import save
    from pulsexr.plot.thermal_curves import thermal
    from pulsexr.plot.traces import recording
    from pulsexr.plot.window_traces import windows

__all__ = [
    "beats",
    "boxclip",
    "clipview",
    "eda",
    "groups",
    "impedance",
    "rates",
    "recording",
    "review_beats",
    "rhythm_map",
    "save",
    "thermal",
    "windows",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    beats="beat_panels",
    boxclip="cleaning",
    clipview="cleaning",
    eda="conductance",
    groups="group_means",
    impedance="ejections",
    rates="rate_series",
    recording="traces",
    review_beats="review",
    rhythm_map="rhythm",
    save="saving",
    thermal="thermal_curves",
    windows="window_traces",
)
