"""Signal operations on labelled arrays, in memory or lazy."""

from pulsexr.dsp.boxfilter import boxclip
from pulsexr.dsp.features import apen, dominant_frequency, sampen
from pulsexr.dsp.filtering import bandpass
from pulsexr.dsp.peaks import ampd
from pulsexr.dsp.resampling import resample
from pulsexr.dsp.smoothing import ksmooth
from pulsexr.dsp.windowing import windows

__all__ = [
    "ampd",
    "apen",
    "bandpass",
    "boxclip",
    "dominant_frequency",
    "ksmooth",
    "resample",
    "sampen",
    "windows",
]
