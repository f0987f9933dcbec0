"""Readers and writers, one module or package for each file format."""

from pulsexr.io.pulse.header import is_pulse
from pulsexr.io.pulse.reader import read_pulse
from pulsexr.io.table.reader import read_table
from pulsexr.io.temperature import read_temperature

__all__ = ["is_pulse", "read_pulse", "read_table", "read_temperature"]
