"""At what temperature the heart gives out."""

from pulsexr.thermal.arrest import flatline
from pulsexr.thermal.arrhenius import breakpoint
from pulsexr.thermal.attaching import attach
from pulsexr.thermal.curve import optimum, q10
from pulsexr.thermal.summary import limits

__all__ = ["attach", "breakpoint", "flatline", "limits", "optimum", "q10"]
