"""Heart rate variability of any beats: from a wristband, an ECG or a PULSE logger."""

from pulsexr.hrv.cleaning import clean
from pulsexr.hrv.results import over_time, summary

__all__ = ["clean", "over_time", "summary"]
