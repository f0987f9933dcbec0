"""Read a WFDB header, and check it against its signal files."""

import glob
import json
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pulsexr.io.formats.signals import local_file
from pulsexr.io.formats.wfdb.header_text import SIGNAL_LINE, HeaderText
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import Location, local_path, suffix
from pulsexr.model.channels import default_names
from pulsexr.model.errors import FormatError, import_extra, listing, warn

OURS = "pulsexr "  # starts the comment that holds what the format has no place for

_BITS = {"8": 8, "80": 8, "212": 12, "310": 32 / 3, "311": 32 / 3, "24": 24, "32": 32}
_BITS |= dict.fromkeys(("16", "61", "160"), 16)
_FLAC = ("508", "516", "524")


def header_path(path: Location) -> str:
    """Give the header of a record that is named by its header, its data or its stem."""
    name = str(local_path(path))
    if suffix(name) == ".hea":
        return name
    known = os.path.isfile(f"{name}.hea") or not suffix(name)
    return f"{name if known else os.path.splitext(name)[0]}.hea"


def missing_count(fmt: str) -> int:
    """Give the count that stands for a missing sample in a format."""
    return -(2 ** (int(fmt[1:] if fmt in _FLAC else _BITS[fmt]) - 1))


@contextmanager
def reading(file: File) -> Iterator[Any]:
    """Give the wfdb package, and turn whatever it raises into an error that names the file."""
    wfdb = import_extra("wfdb", "ecg")
    try:
        yield wfdb
    except (FormatError, MemoryError, Warning):
        raise
    except Exception as error:
        raise file.error(
            f"the wfdb package cannot read it ({type(error).__name__}: {error}). "
            "Copy the record again."
        ) from error


@contextmanager
def _beside(texts: dict[str, HeaderText], paths: list[str]) -> Iterator[str]:
    """Give the first stem; or, if a header was mended, that of a copy with links to the files."""
    if not any(text.mended for text in texts.values()):
        yield next(iter(texts))
        return
    with tempfile.TemporaryDirectory() as folder:
        for stem, text in texts.items():
            Path(folder, f"{os.path.basename(stem)}.hea").write_text(
                text.plain, "utf-8"
            )
        for path in filter(os.path.isfile, set(paths)):
            try:
                os.symlink(path, Path(folder, os.path.basename(path)))
            except OSError:  # Windows lets few users make links
                shutil.copy(path, folder)
        yield os.path.join(folder, os.path.basename(next(iter(texts))))


@contextmanager
def readable_stem(stem: str, annotations: File) -> Iterator[str]:
    """Give the stem at which the wfdb package finds an annotation file and its true rate."""
    try:
        text = HeaderText(local_file(f"{stem}.hea"), segment=False)
    except FileNotFoundError:
        yield stem
        return
    with _beside({stem: text}, [annotations.location]) as readable:
        yield readable


def has_signals(header: File) -> bool:
    """Tell a record from a header that only gives the rate of its annotations."""
    return not re.match(
        rb"(?:\s*#.*\n)*\s*[^\s/]+[ \t]+0(?:\s|$)", header.read(0, 8192)
    )


def only_annotator(file: File) -> File | None:
    """Give the annotations that a header with no signals stands for."""
    if suffix(file.name) != ".hea" or has_signals(file):
        return None
    pattern = f"{glob.escape(file.location[:-4])}.*"
    others = [name for name in sorted(glob.glob(pattern)) if suffix(name) != ".hea"]
    if len(others) != 1:
        names = listing(map(os.path.basename, others)) or "there is none beside it"
        raise file.error(f"it has no signals. Open a file of its annotations: {names}.")
    return local_file(others[0])


def record_files(path: Location) -> list[str]:
    """List the files of a record."""
    return RecordHeader(path).files()


class RecordHeader:
    """A record's header. `parts` holds those of its segments, or itself."""

    def __init__(self, path: Location, *, segment: bool = False) -> None:
        self.file = local_file(header_path(path))
        self.stem = self.file.location[:-4]
        self.text = text = HeaderText(self.file, segment)
        lines = text.lines
        with reading(self.file) as wfdb, _beside({self.stem: text}, []) as stem:
            self.fields = fields = wfdb.rdheader(stem)
        if text.start is not None:
            fields.base_date, fields.base_time = text.start.date(), text.start.time()
        several = getattr(fields, "n_seg", None)
        if (several or fields.n_sig) != len(lines) - 1:
            raise self.file.error(
                f"it announces {several or fields.n_sig} {'segments' if several else 'signals'} "
                f"and describes {len(lines) - 1}.",
                lines[0][0],
            )
        if text.is_cut and fields.n_sig and not several:
            warn(
                "assumed",
                f"{self.file}, line {lines[-1][0]}: it stops short; "
                "the rest takes WFDB's defaults.",
                file=self.file,
            )
        self.names: list[str]
        self.units: list[str]
        self.parts = [self]
        if not several:
            self._describe(lines[1:])
            return
        if (
            segment
            or sum(fields.seg_len) != fields.sig_len
            or {*fields.seg_name} == {"~"}
        ):
            raise self.file.error(
                "its segments do not add up to its length.", lines[0][0]
            )
        self.parts = [
            self._segment(name, size)
            for name, size in zip(fields.seg_name, fields.seg_len, strict=True)
            if name != "~"
        ]
        self.names, self.units = self.parts[0].names, self.parts[0].units

    def _describe(self, lines: list[tuple[int, str]]) -> None:
        self.names, self.units = [], []
        for i, (number, line) in enumerate(lines):
            match = SIGNAL_LINE.fullmatch(line)
            if not match or self.fields.fmt[i] not in (*_BITS, *_FLAC, "0"):
                raise self.text.error(number, line, "file, format, gain and so on")
            # From the text itself: the package drops the µ of µV.
            self.names.append(match["name"] or default_names(i + 1)[-1])
            self.units.append(match["unit"] or "mV")

    def _partner(self, name: str) -> File:
        try:
            return local_file(os.path.join(os.path.dirname(self.stem), name))
        except FileNotFoundError:
            raise self.file.error(f"it needs {name}, which is not beside it.") from None

    def _segment(self, name: str, size: int) -> "RecordHeader":
        part = RecordHeader(self._partner(f"{name}.hea").location, segment=True)
        if size > (part.fields.sig_len or 0):
            raise self.file.error(
                f"it claims {size:,} samples of {name}, which has fewer."
            )
        return part

    def frames(self) -> int:
        """Give the record's length, once the signal files are known to hold as much."""
        held = [part.samples_held() for part in self.parts if part.fields.sig_len != 0]
        return held[0] if self.fields.sig_len is None else self.fields.sig_len

    def samples_held(self) -> int:
        """Count the samples of each signal that the files hold."""
        fields, counts = self.fields, []
        for name in dict.fromkeys(fields.file_name):
            inside = [i for i, other in enumerate(fields.file_name) if other == name]
            file, fmt = self._partner(name), fields.fmt[inside[0]]
            each = [max(fields.samps_per_frame[i], 1) for i in inside]
            skip = fields.byte_offset[inside[0]] or 0
            if fmt in _FLAC:
                with reading(file):
                    length = import_extra("soundfile", "ecg").info(file.location).frames
                counts.append((length - skip) // each[0])
            else:
                bits = _BITS.get(fmt, math.inf) * sum(each)
                counts.append(max(int((file.size - skip) * 8 / bits + 1e-9), 0))
            if counts[-1] < (fields.sig_len or 0):
                raise self.file.error(
                    f"it claims {fields.sig_len:,} samples, but {name} holds {counts[-1]:,}. "
                    "That file is truncated; copy it again."
                )
        return counts[0]

    def files(self) -> list[str]:
        """List the header and the signal files."""
        names = (
            name
            for part in self.parts
            for name in part.fields.file_name or []
            if name != "~"
        )
        return [
            self.file.location,
            *(self._partner(name).location for name in dict.fromkeys(names)),
        ]

    @contextmanager
    def readable(self) -> Iterator[str]:
        """Give a stem at which the wfdb package reads the record rightly."""
        texts = {part.stem: part.text for part in (self, *self.parts)}
        mended = any(text.mended for text in texts.values())
        names = (
            [name for part in self.parts for name in part.fields.file_name]
            if mended
            else []
        )
        paths = [os.path.join(os.path.dirname(self.stem), name) for name in names]
        with _beside(texts, paths) as stem:
            yield stem

    def comments(self) -> list[str]:
        """Give the free text."""
        return [line for line in self.fields.comments if not line.startswith(OURS)]

    def extras(self) -> dict[str, list[Any]]:
        """Give what `write_wfdb` noted of each channel."""
        for line in self.fields.comments:
            if line.startswith(OURS):
                try:
                    found = json.loads(line.removeprefix(OURS))
                    if all(len(each) == len(self.names) for each in found.values()):
                        return found
                except (ValueError, TypeError, AttributeError):
                    pass
                raise self.file.error(f"the comment '# {OURS}' is damaged. Delete it.")
        return {}
