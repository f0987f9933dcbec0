"""Readers and writers, one module or package for each file format."""

from typing import TYPE_CHECKING

from pulsexr.model.lazy import lazy_names

if TYPE_CHECKING:
    from pulsexr.io.annotations import read_annotations
    from pulsexr.io.counts import read_counts
    from pulsexr.io.edf import read_edf
    from pulsexr.io.empatica.e4 import read_e4
    from pulsexr.io.empatica.e4_writer import write_e4
    from pulsexr.io.empatica.embrace import read_embrace
    from pulsexr.io.pulse.header import is_pulse
    from pulsexr.io.pulse.reader import read_pulse
    from pulsexr.io.table.reader import read_table
    from pulsexr.io.temperature import read_temperature
    from pulsexr.io.vendors.lspro import read_lspro
    from pulsexr.io.vendors.muse import read_muse
    from pulsexr.io.vendors.prucka import read_prucka
    from pulsexr.io.wfdb.annotations import write_annotations
    from pulsexr.io.wfdb.reader import read_wfdb
    from pulsexr.io.wfdb.writer import write_wfdb

__all__ = [
    "is_pulse",
    "read_annotations",
    "read_counts",
    "read_e4",
    "read_edf",
    "read_embrace",
    "read_lspro",
    "read_muse",
    "read_prucka",
    "read_pulse",
    "read_table",
    "read_temperature",
    "read_wfdb",
    "write_annotations",
    "write_e4",
    "write_wfdb",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    is_pulse="pulse.header",
    read_annotations="annotations",
    read_counts="counts",
    read_e4="empatica.e4",
    read_edf="edf",
    read_embrace="empatica.embrace",
    read_lspro="vendors.lspro",
    read_muse="vendors.muse",
    read_prucka="vendors.prucka",
    read_pulse="pulse.reader",
    read_table="table.reader",
    read_temperature="temperature",
    read_wfdb="wfdb.reader",
    write_annotations="wfdb.annotations",
    write_e4="empatica.e4_writer",
    write_wfdb="wfdb.writer",
)
