"""Find and read input files, on disk or at an fsspec URL."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard

from pulsexr.io.storage import remote
from pulsexr.io.storage.urls import (
    Location,
    inside,
    is_url,
    local_path,
    name_of,
    resolved,
    split_url,
    suffix,
)
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    FormatError,
    NotFoundError,
    listing,
)

Source = Location | Iterable[Location]

# A text file is parsed in memory, whole.
MAX_TEXT_BYTES = 2 << 30

_NETWORK_ERRORS = (errno.ESTALE, errno.ENOTCONN, errno.EHOSTDOWN, errno.ETIMEDOUT)
_HIDDEN = (".", "__MACOSX", "$RECYCLE", "System Volume Information")


@dataclass(frozen=True)
class File:
    """A file as it was when it was found. Bytes added since are not read."""

    location: str
    size: int
    modified: str

    @property
    def name(self) -> str:
        """The file's name without its folder."""
        return name_of(self.location)

    def __str__(self) -> str:
        return self.name

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """Read a range of bytes; by default all."""
        stop = self.size if stop is None else min(stop, self.size)
        if stop - start > MAX_TEXT_BYTES:
            raise self.error(
                f"it is {self.size / 2**30:.1f} GiB and the limit for one file is "
                f"{MAX_TEXT_BYTES / 2**30:g} GiB. Split it into several files."
            )
        if stop <= start:
            return b""
        if is_url(self.location):
            entry = remote.Entry(self.location, False, self.size, self.modified)
            data = remote.read_range(entry, start, stop)[: stop - start]
        else:
            data = self._read_from_disk(start, stop)
        if len(data) != stop - start:
            raise self.error("it has shrunk since it was opened. Open it again.")
        return data

    def _read_from_disk(self, start: int, stop: int) -> bytes:
        try:
            with open(self.location, "rb") as stream:
                stream.seek(start)
                return stream.read(stop - start)
        except OSError as error:
            folder = os.path.dirname(self.location)
            if error.errno not in _NETWORK_ERRORS and os.path.isdir(folder):
                raise
            raise ConnectionError(
                f"{self} cannot be read, because its folder {folder} cannot be reached. "
                "Try again when it is back."
            ) from error

    @property
    def changed(self) -> int | None:
        """When the file was last written, in ns since 1970, if that is known."""
        known = self.modified.isdigit() and not is_url(self.location)
        return int(self.modified) if known else None

    def error(
        self, message: object, line: int | None = None, *, advice: Advice | str = ""
    ) -> FormatError:
        """Make an error that names this file, and the line if there is one."""
        kind = message.kind if isinstance(message, FormatError) else None
        place = f"{self}{f', line {line}' if line else ''}:"
        return FormatError(place, message, advice, kind=kind, file=self, line=line)


def is_single(source: object) -> TypeGuard[Location]:
    """Tell one location from a list of them."""
    return isinstance(source, str | os.PathLike)


def exists(location: Location) -> bool:
    """Tell whether anything is at a location."""
    if is_url(location):
        return remote.look_up(str(location)) is not None
    return os.path.lexists(local_path(location))


def is_folder(location: Location) -> bool:
    """Tell whether a location is a folder."""
    if is_url(location):
        entry = remote.look_up(resolved(location))
        return entry is not None and entry.is_folder
    return local_path(location).is_dir()


def find_files(source: Source) -> tuple[list[File], set[File]]:
    """Expand files, globs and folders; also give the files that were named outright.

    Hidden files and sub-folders are not entered. A file is listed once.
    """
    items: Any = [source] if is_single(source) else source
    items = list(items) if isinstance(items, Iterable) else [items]
    if not items or not all(map(is_single, items)):
        raise ArgumentError(
            "source must be a file, a folder, a glob or a list of those; "
            f"got {type(source).__name__ if items else 'an empty list'}.",
            option="source",
        )
    files: dict[File, None] = {}
    named = set()
    for item in items:
        found, exact = _expand_url(str(item)) if is_url(item) else _expand(item)
        if not found:
            raise NotFoundError(
                f"There are no files at {item}.{folder_hint(item)}", file=item
            )
        files.update(dict.fromkeys(found))
        named.update(found if exact else [])
    return list(files), named


def find_all_files(source: Source, stores: list[File] | None = None) -> list[File]:
    """Do as `find_files`, but also enter sub-folders. Zarr stores are only noted in `stores`."""
    stores = [] if stores is None else stores
    items: Any = [source] if is_single(source) else source
    files: dict[File, None] = {}
    for item in items:
        matches = [item]
        if not is_url(item) and not exists(item):
            matches = (
                sorted(glob.glob(str(local_path(item)), recursive=True)) or matches
            )
        for match in matches:
            found = (
                _below(str(match), stores) if is_folder(match) else find_files(match)[0]
            )
            files.update(dict.fromkeys(found))
    return list(files)


def _below(folder: str, stores: list[File], seen: Any = None) -> list[File]:
    seen = set() if seen is None else seen
    if resolved(folder) in seen:  # a link leads back
        return []
    seen.add(resolved(folder))
    files = (_expand_url(folder) if is_url(folder) else _expand(folder))[0]
    for name in sub_folders(folder):
        inner = inside(folder, name)
        if name.startswith(_HIDDEN):
            continue
        if suffix(name) == ".zarr":
            stores.append(
                File(inner if is_url(inner) else os.path.abspath(inner), 0, "")
            )
        else:
            files += _below(inner, stores, seen)
    return files


def sub_folders(folder: str) -> list[str]:
    """List the names of the folders that are directly in a folder."""
    if not is_url(folder):
        return sorted(
            path.name for path in local_path(folder).iterdir() if path.is_dir()
        )
    return [name_of(e.url) for e in remote.list_folder(folder) if e.is_folder]


def study_command(source: Source) -> str:
    """Give the command that analyses every run of a source."""
    items: Any = [source] if is_single(source) else list(source)  # type: ignore[arg-type]
    if len(items) > 3:
        items = dict.fromkeys(os.path.dirname(item) or "." for item in items)
    quoted = (
        x if re.fullmatch(r"[-\w./:\\]+", x) else f'"{x}"' for x in map(str, items)
    )
    return f"pulsexr study {' '.join(quoted)} -o results"


def one_file(source: Source) -> File:
    """Give the only file of a source."""
    files, _ = find_files(source)
    if len(files) > 1:
        raise FormatError(
            f"{listing(files)}: open files of this format one at a time.", file=files[0]
        )
    return files[0]


def partner(file: File, ending: str) -> File | None:
    """Find the file of the same name with that ending."""
    path, tail = split_url(file.location)
    names = (os.path.splitext(path)[0] + e + tail for e in (ending, ending.upper()))
    return next((one_file(name) for name in names if exists(name)), None)


def folder_hint(source: Source) -> str:
    """Point to the sub-folders of a folder that held nothing to read."""
    if not isinstance(source, str | os.PathLike) or not local_path(source).is_dir():
        return ""
    if not (inner := sub_folders(str(source))):
        return ""
    return (
        f" Sub-folders are not searched; open one of {listing(inner)}. To analyse them all, "
        f"run: {study_command(source)}"
    )


def _expand(location: Location) -> tuple[list[File], bool]:
    path = local_path(location)
    exact = path.is_file()
    if exact:
        paths = [path]
    elif path.is_dir():
        paths = [inner for inner in path.iterdir() if not inner.name.startswith(".")]
    else:
        paths = [Path(match) for match in glob.glob(str(path), recursive=True)]
    stats = {os.path.abspath(p): p.stat() for p in sorted(paths) if p.is_file()}
    return [File(p, s.st_size, str(s.st_mtime_ns)) for p, s in stats.items()], exact


def _expand_url(url: str) -> tuple[list[File], bool]:
    url = resolved(url)
    entry = None if "*" in split_url(url)[0] else remote.look_up(url)
    exact = entry is not None and not entry.is_folder
    if entry is None:
        entries = remote.match(url)
    elif entry.is_folder:
        entries = remote.list_folder(url)
    else:
        entries = [entry]
    files = [File(e.url, e.size, e.version) for e in entries if not e.is_folder]
    return [file for file in files if exact or not file.name.startswith(".")], exact
