"""Keep every output away from the inputs, whatever the flags."""

import functools
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress

from pulsexr.io.formats.wfdb.header import RecordHeader, header_path
from pulsexr.io.saved.csv_table import holds_result
from pulsexr.io.storage.files import (
    File,
    Source,
    exists,
    find_files,
    is_single,
    partner,
)
from pulsexr.io.storage.urls import Location, is_url, resolved, suffix
from pulsexr.model.errors import ArgumentError

# In a folder of recordings, pulsexr never reads files with these endings.
_NEVER_READ = (".nc", ".parquet", ".html", ".png", ".pdf", ".svg", ".tif", ".tiff")


def protect_inputs(
    outputs: Iterable[Location | None], inputs: Iterable[Source | None]
) -> None:
    """Refuse an output that is an input, holds one, or lies in an input store."""
    wanted = [output for output in outputs if output and is_single(output)]
    targets = [(output, part) for output in wanted for part in _written(output)]
    if not targets:
        return

    places = functools.cache(_places)  # a study has many inputs, and many outputs

    def destroyer(location: str) -> Location | None:
        for output, target in targets:
            in_store = suffix(location) == ".zarr" and places(location)[0] in places(
                target
            )
            if in_store or places(target)[0] in places(location):
                return output
        return None

    for source in filter(None, inputs):
        for location, found in _read(source):
            # In this order, since a file must be read to see that it is a result.
            if (output := destroyer(location)) and not (found and _is_result(found)):
                raise ArgumentError(
                    f"Writing {output} would destroy {os.path.basename(location)}, "
                    "which is an input. Choose another name for the output.",
                    kind="exists",
                    file=output,
                )


def _written(output: Location) -> list[str]:
    """List what an output may replace or change."""
    names = [resolved(output)]
    if suffix(output) == ".hea":
        names.append(resolved(f"{str(output)[:-4]}.dat"))
    return [name for name in names if exists(name) or ".zarr" in name]


def _read(source: Source) -> Iterator[tuple[str, File | None]]:
    """Yield each place that reading may touch, with its file if that was not named."""
    for item in map(str, [source] if is_single(source) else source):  # type: ignore[arg-type]
        yield resolved(item), None
        with suppress(OSError, ValueError, ImportError):  # the reader will say why
            yield from ((place, None) for place in _in_record(item))
        with suppress(OSError, ValueError):
            files, named = find_files(item)
            for file in files:
                yield resolved(file.location), None if file in named else file
                if file in named and suffix(file.name) in (".txt", ".inf"):
                    others = (partner(file, ending) for ending in (".txt", ".inf"))
                    yield from ((resolved(o.location), None) for o in others if o)


def _in_record(name: str) -> Iterator[str]:
    if not is_url(name) and os.path.isfile(header_path(name)):
        yield resolved(header_path(name))
        yield from map(resolved, RecordHeader(name).files())


def _is_result(file: File) -> bool:
    """Recognise an earlier output that was saved beside the recordings."""
    return suffix(file.name) in _NEVER_READ or holds_result(file)


def _places(location: str) -> list[object]:
    """Identify a location, under whatever name, and then each folder that it lies in."""
    if is_url(location):
        parts = location.split("/")
        return ["/".join(parts[:count]) for count in range(len(parts), 0, -1)]
    own = object()  # what does not exist is like nothing else
    with suppress(OSError):
        found = os.stat(location)
        own = found.st_dev, found.st_ino
    parent = os.path.dirname(location)
    return [own, *([] if parent == location else _places(parent))]
