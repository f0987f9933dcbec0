"""Recordings with a known truth, for trying out, testing and scoring."""

from pulsexr.simulate.cardiogram import ecg
from pulsexr.simulate.empatica import wristband
from pulsexr.simulate.logger import write_pulse
from pulsexr.simulate.ramp import heat_ramp, write_temperature
from pulsexr.simulate.scoring import score
from pulsexr.simulate.traces import pulse

__all__ = [
    "ecg",
    "heat_ramp",
    "pulse",
    "score",
    "wristband",
    "write_pulse",
    "write_temperature",
]
