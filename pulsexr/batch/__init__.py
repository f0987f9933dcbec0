"""Runs from files to a saved result, in bounded memory, that can be resumed."""

from pulsexr.batch.running import heart_rate

__all__ = ["heart_rate"]
