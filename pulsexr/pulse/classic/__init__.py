"""The classic method, which is heartbeatr's: count the peaks in each window."""

from pulsexr.pulse.classic.method import beats, figures

__all__ = ["beats", "figures"]
