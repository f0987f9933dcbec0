"""Matplotlib figures. Each function returns its figure and never shows it."""

from pulsexr.plot.cleaning import boxclip, clipview
from pulsexr.plot.rate_series import rates
from pulsexr.plot.thermal_curves import thermal
from pulsexr.plot.traces import recording
from pulsexr.plot.window_traces import windows

__all__ = ["boxclip", "clipview", "rates", "recording", "thermal", "windows"]
