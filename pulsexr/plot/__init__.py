"""Matplotlib figures. Each function returns its figure and never shows it."""

from pulsexr.plot.rate_series import rates
from pulsexr.plot.window_traces import windows

__all__ = ["rates", "windows"]
