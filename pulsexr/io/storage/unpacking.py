"""Let readers see a packed table or a workbook as a plain text file."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO

from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import is_url, suffix
from pulsexr.io.text.workbook import workbook_as_text
from pulsexr.model.errors import FormatError, Option, Sentence, listing

MAX_UNPACKED_BYTES = 1 << 30  # of one archive; its tables are parsed in memory
MAX_WORKBOOK_BYTES = 1 << 28  # of XML, which holds about five million cells
MAX_OLD_WORKBOOK_BYTES = 1 << 25  # of an .xls file, which holds as many
MAX_MEMBERS = 20_000  # files in an archive: two years of hourly files
WORKBOOKS = (".xlsx", ".xls")
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", *WORKBOOKS, ".gz", ".zip")

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\3\4", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Member(File):
    """A file inside an archive. A gzip file has one, which has no name."""

    archive: File
    inner: str

    @property
    def name(self) -> str:
        """The name inside the archive."""
        return PurePosixPath(self.inner).name or self.archive.name

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """Read a range of the unpacked bytes; by default all."""
        stop = self.size if stop is None else min(stop, self.size)
        with (
            _opened(self.archive) as packed,
            zipfile.ZipFile(packed).open(self.inner)
            if self.inner
            else gzip.GzipFile(fileobj=packed) as stream,
        ):
            stream.seek(start)
            # Asking for more than there is makes the library test the checksum.
            return stream.read(max(stop - start, 0) + (stop == self.size))


@dataclass(frozen=True)
class Worksheet(File):
    """A sheet of a workbook, written out as CSV with its text cells in quotes."""

    title: str
    data: bytes = field(repr=False, compare=False)

    @property
    def name(self) -> str:
        """The workbook's name."""
        return self.title

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """Read a range of the text; by default all."""
        return self.data[start:stop]


def unpack(file: File, sheet: str | None = None, *, quiet: bool = False) -> list[File]:
    """Give the tables in an archive or a workbook. Any other file stands for itself."""
    start = file.read(0, 4)
    if start == _OLD_EXCEL:
        if file.size > MAX_OLD_WORKBOOK_BYTES:
            raise file.error(
                f"it is over the limit of {MAX_OLD_WORKBOOK_BYTES >> 20} MiB for an .xls "
                "workbook. Save it as CSV."
            )
        return _worksheet(file, sheet, quiet, None)
    if start.startswith(_GZIP):
        return [Member(file.location, _gzip_size(file), file.modified, file, "")]
    if start != _ZIP:
        return [file]
    entries = zip_entries(file)
    is_workbook = any(entry.filename == "xl/workbook.xml" for entry in entries)
    limit = MAX_WORKBOOK_BYTES if is_workbook else MAX_UNPACKED_BYTES
    require_size(file, size := sum(entry.file_size for entry in entries), limit)
    if is_workbook:
        return _worksheet(file, sheet, quiet, size)
    members = [
        Member(file.location, entry.file_size, file.modified, file, entry.filename)
        for entry in entries
        if suffix(entry.filename) in TABLE_ENDINGS[:-2]
    ]
    if not members or isinstance(file, Member):
        raise file.error(
            f"it holds no table, only {listing(entry.filename for entry in entries)}. "
            "Unpack it, and open the recording in it."
        )
    return [
        table
        for member in members
        for table in (
            unpack(member, sheet, quiet=quiet)
            if suffix(member.name) in WORKBOOKS
            else [member]
        )
    ]


def _worksheet(
    file: File, sheet: str | None, quiet: bool, xml: int | None
) -> list[File]:
    data = workbook_as_text(file, sheet, quiet, xml)
    return [Worksheet(file.location, len(data), file.modified, file.name, data)]


def unpack_one(file: File, sheet: str | None = None) -> File:
    """Give the only table of a file."""
    first, *others = unpack(file, sheet)
    if others:
        raise file.error(
            f"it holds several tables: {listing([first, *others])}. Unpack it, and open "
            "one of them."
        )
    if sheet is not None and not isinstance(first, Worksheet):
        raise file.error(
            Sentence("it is no workbook, so leave out {}.", Option("sheet"))
        )
    return first


def unpack_all(files: Iterable[File], sheet: str | None = None) -> list[File]:
    """Give the tables of several files."""
    return [table for file in files for table in unpack(file, sheet)]


def zip_entries(file: File) -> list[zipfile.ZipInfo]:
    """List the files of a zip archive, without those that a Mac hides there."""
    with _opened(file) as packed:
        entries = zipfile.ZipFile(packed).infolist()
    if len(entries) > MAX_MEMBERS:
        raise file.error(
            f"it holds {len(entries):,} files, and the limit is {MAX_MEMBERS:,}. Unpack it."
        )
    shown = (e for e in entries if not PurePosixPath(e.filename).name.startswith("."))
    return sorted((e for e in shown if not e.is_dir()), key=lambda e: e.filename)


def require_size(file: File, size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a file that unpacks to more than the limit."""
    if size > limit:
        raise file.error(
            f"unpacked, it is over the limit of {limit / 2**20:,.0f} MiB. Save it in "
            "smaller parts."
        )


def _gzip_size(file: File) -> int:
    """Count the unpacked bytes. The size that the file states covers its last part only."""
    stated = int.from_bytes(file.read(max(file.size - 4, 0)), "little")
    # A file that was cut short ends in any number, and gzip packs at most 1032 to one.
    require_size(file, stated if 100 * file.size < stated < 1032 * file.size else 0)
    size = 0
    with _opened(file) as packed, gzip.GzipFile(fileobj=packed) as stream:
        while block := stream.read(1 << 22):
            size += len(block)
            require_size(file, size)
    return size


@contextmanager
def _opened(file: File) -> Iterator[IO[bytes]]:
    """Open an archive, and name it in whatever goes wrong while it is unpacked."""
    on_disk = type(file) is File and not is_url(file.location)
    with open(file.location, "rb") if on_disk else io.BytesIO(file.read()) as packed:
        try:
            yield packed
        except (FormatError, ConnectionError):
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            ValueError,
        ):
            raise file.error(
                "it cannot be unpacked. It is truncated or damaged, or has a password. "
                "Copy it again, or unpack it yourself."
            ) from None
