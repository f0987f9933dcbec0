"""Recordings with a known truth, for trying out, testing and scoring."""

from pulsexr.simulate.logger import write_pulse
from pulsexr.simulate.scoring import score
from pulsexr.simulate.traces import pulse

__all__ = ["pulse", "score", "write_pulse"]
