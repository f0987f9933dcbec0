"""One module or package for each file format, and the table of them all.

A new format is its own module and one row of FORMATS. A row names its functions as
``module:function``, so that they are imported only when they are needed.
"""

import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pulsexr.io.storage.atomic import CONTENTS, holds, is_zarr
from pulsexr.io.storage.files import File, exists, partner
from pulsexr.io.storage.unpacking import TABLE_ENDINGS
from pulsexr.io.storage.urls import is_url, suffix
from pulsexr.io.text.lines import decode, is_text

ANNOTATORS = (".qrs", ".atr", ".ann", ".ecgpuwave")  # endings of WFDB annotations

_HEAD_BYTES = 8192
# The version, and the numbers that end the header.
EDF_HEADER = re.compile(
    rb"(?:0 {7}|\xffBIOSEMI)[^\n]{176}[ \d]{8}[^\n]{44}[-\d ]{8}[-+\d.eE ]{8}[ \d]{4}"
)
MATLAB_HEADER = re.compile(rb"MATLAB .{119}(?:IM|MI)", re.DOTALL)  # version 5 and later
_TEMPERATURE_LOGGERS = r"envlogger\sversion|1-wire/ibutton|lgr\ss/n|date\stime\W+gmt"


@dataclass(frozen=True)
class Head:
    """The start of a file, by which its format is recognised."""

    file: File

    @cached_property
    def data(self) -> bytes:
        """The first bytes."""
        return self.file.read(0, _HEAD_BYTES)

    @cached_property
    def text(self) -> str:
        """The same as text."""
        return decode(self.data)

    @property
    def ending(self) -> str:
        """The ending of the file's name."""
        return suffix(self.file.name)

    def says(self, *patterns: str) -> bool:
        """Tell whether the text holds all these patterns."""
        return all(re.search(pattern, self.text) for pattern in patterns)

    def is_one_of(self, own: str, *others: str) -> bool:
        """Tell whether the file has that ending, or another and such a file beside it."""
        beside = self.ending in others and partner(self.file, own)
        return self.ending == own or bool(beside)


@dataclass(frozen=True)
class Format:
    """How a format is recognised and read. Each test may be left out.

    `pulsexr.io.detection` tries one kind of test on all rows, in their order.
    """

    name: str
    reader: str  # its keyword arguments are the format's options
    endings: tuple[str, ...] = ()
    in_study: bool = False  # whether a study takes a file with such an ending for a run
    among_others: bool = False  # whether a folder of it may hold other recordings too

    place: Callable[[str, bool], Any] | None = None  # a location, and if it is a folder
    several: Callable[[list[File]], Any] | None = None  # files that make one recording
    file: Callable[[Head], Any] | None = None  # one file as it is
    content: Callable[[Head], Any] | None = None  # one file, unpacked if it is packed

    stream: str = ""  # in place of the reader, for an analysis that reads by parts
    files: str = ""  # gives the files behind a source, if they are not just those named
    annotations: str = ""  # reads the comments and markers in a file


def load(function: str) -> Callable[..., Any]:
    """Import a function that a row names."""
    return pkgutil.resolve_name(f"pulsexr.io.{function}")


def _ask(function: str) -> Callable[..., Any]:
    """Make a test that needs more than a line, and is in the format's own module."""
    return lambda *arguments: load(function)(*arguments)


def _lacks_signals(head: Head) -> bool:
    return head.ending == ".hea" and not load("formats.wfdb.header:has_signals")(
        head.file
    )


FORMATS = (
    Format(
        "zarr",
        "saved.stores:read_zarr",
        place=lambda location, _: is_zarr(location),
        files="saved.stores:signal_files",
    ),
    Format(
        "folder",
        "saved.table_folder:read_folder",
        place=lambda location, _: holds(location, CONTENTS),
    ),
    Format(
        "netcdf",
        "saved.stores:read_netcdf",
        file=lambda head: head.data.startswith((b"\x89HDF", b"CDF")),
    ),
    Format(
        "parquet",
        "saved.parquet_table:read_parquet",
        file=lambda head: head.data.startswith(b"PAR1"),
    ),
    Format(
        "wfdb",
        "formats.wfdb.reader:read_wfdb",
        (".hea",),
        place=lambda name, folder: (
            not (folder or is_url(name)) and exists(f"{name}.hea")
        ),
        file=lambda head: (
            head.is_one_of(".hea", ".dat", ".mat") and not _lacks_signals(head)
        ),
        files="formats.wfdb.header:record_files",
    ),
    Format(
        "prucka",
        "formats.vendors.prucka:read_prucka",
        (".inf",),
        file=lambda head: head.is_one_of(".inf", ".txt"),
    ),
    Format(
        "e4",
        "formats.empatica.e4:read_e4",
        place=_ask("formats.empatica.archive:is_e4_folder"),
        file=_ask("formats.empatica.archive:is_e4_file"),
    ),
    Format(
        "wav",
        "formats.instruments.wav:read_wav",
        (".wav",),
        in_study=True,
        content=lambda head: re.match(rb"(?s)(RIFF|RIFX|RF64).{4}WAVE", head.data),
        annotations="formats.instruments.wav:wav_annotations",
    ),
    Format(
        "matlab",
        "formats.instruments.matlab:read_matlab",
        (".mat",),
        in_study=True,
        content=lambda head: (
            MATLAB_HEADER.match(head.data)
            or (head.ending == ".mat" and b"\0" in head.data[:4])  # version 4
        ),
        annotations="formats.instruments.matlab:matlab_annotations",
    ),
    Format(
        "numpy",
        "formats.instruments.arrays:read_numpy",
        (".npy",),
        in_study=True,
        content=lambda head: head.data.startswith(b"\x93NUMPY"),
    ),
    Format(
        "biopac",
        "formats.instruments.biopac:read_biopac",
        (".acq",),
        in_study=True,
        content=lambda head: head.ending == ".acq",
        annotations="formats.instruments.biopac:biopac_annotations",
    ),
    Format(
        "labchart",
        "formats.instruments.labchart:read_labchart",
        content=lambda head: head.says(r'(?m)(?:^|\r)"?Interval=', "ChannelTitle="),
        annotations="formats.instruments.labchart:labchart_annotations",
    ),
    Format(
        "pulse",
        "formats.pulse.reader:read_pulse",
        among_others=True,
        several=_ask("formats.pulse.scan:pulse_files"),
        content=lambda head: load("formats.pulse.header:read_header")(head.file),
        stream="formats.pulse.reader:open_pulse",
    ),
    Format(
        "edf",
        "formats.edf:read_edf",
        (".edf", ".bdf"),
        in_study=True,
        file=lambda head: EDF_HEADER.match(head.data),
        annotations="formats.edf:edf_annotations",
    ),
    Format(
        "tdms",
        "formats.tdms:read_tdms",
        (".tdms",),
        in_study=True,
        among_others=True,
        several=lambda files: any(suffix(file.name) == ".tdms" for file in files),
        file=lambda head: head.data.startswith(b"TDSm"),
    ),
    Format(
        "embrace",
        "formats.empatica.embrace:read_embrace",
        (".avro",),
        several=lambda files: (
            {".avro", ".csv"} & {suffix(f.name) for f in files} == {".avro"}
        ),
        file=lambda head: (
            head.data.startswith(b"Obj\1")
            or (
                head.ending == ".zip"
                and load("formats.empatica.embrace:avro_members")(head.file)
            )
        ),
    ),
    Format(
        "lspro",
        "formats.vendors.lspro:read_lspro",
        file=lambda head: head.says(r"(?i)\[header\]", r"(?i)channels\s+exported"),
    ),
    Format(
        "muse",
        "formats.vendors.muse:read_muse",
        (".xml",),
        file=lambda head: head.says("<RestingECG"),
        annotations="formats.vendors.muse:muse_beats",
    ),
    Format(
        "csv",
        "saved.csv_table:open_csv",
        content=lambda head: load("saved.csv_table:is_saved_csv")(head.data),
    ),
    Format(
        "temperature",
        "formats.temperature:read_temperature",
        content=lambda head: head.says(f"(?i){_TEMPERATURE_LOGGERS}"),
    ),
    Format(
        "annotations",
        "formats.annotations:read_annotations",
        file=lambda head: head.ending in ANNOTATORS or _lacks_signals(head),
        content=lambda head: is_binary(head) and partner(head.file, ".hea"),
    ),
    Format(
        "intervals",
        "formats.intervals.reader:read_intervals",
        content=_ask("formats.intervals.recognising:holds_intervals"),
        stream="formats.intervals.reader:refuse_as_signal",
    ),
    Format(
        "table",
        "formats.table.reader:read_table",
        TABLE_ENDINGS,
        in_study=True,
        several=lambda files: any(suffix(file.name) in TABLE_ENDINGS for file in files),
        content=lambda _: True,  # its reader says what is wrong with anything else
    ),
)
BY_NAME = {row.name: row for row in FORMATS}


def is_binary(head: Head) -> bool:
    """Tell whether a file is no text."""
    return not is_text(head.text)
