"""Write an output so that it appears whole or not at all."""

import errno
import json
import os
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pulsexr.io.storage import uploading
from pulsexr.io.storage.files import (
    exists,
    find_files,
    is_folder,
    one_file,
    sub_folders,
)
from pulsexr.io.storage.interrupts import uninterrupted
from pulsexr.io.storage.owner import computer, is_dead
from pulsexr.io.storage.urls import Location, inside, is_url, name_of, resolved, suffix
from pulsexr.model.errors import NotFoundError, Option, OutputExistsError, Sentence

CONTENTS = "pulsexr.json"  # lists what pulsexr wrote into a folder

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ABANDONED = 30 * 86400  # s; another computer's scratch file is then of no use


def is_zarr(location: Location) -> bool:
    """Tell whether a location holds a Zarr store."""
    return any(holds(location, name) for name in (".zgroup", ".zmetadata", "zarr.json"))


def holds(folder: Location, name: str) -> bool:
    """Tell whether a folder has a file of this name."""
    try:
        return exists(inside(resolved(folder), name))
    except PermissionError:  # some servers answer so for whatever they lack or hide
        return False


def check_folder(path: Location) -> str:
    """Refuse an output whose folder does not exist, and give its full location."""
    target = resolved(path)
    if is_url(target):
        uploading.check_writable(target)
    elif not os.path.isdir(os.path.dirname(target)):
        raise NotFoundError(
            f"Cannot write {path}: its folder does not exist.", file=path
        )
    return target


def make_folder(location: Location) -> None:
    """Make a folder and those above it. An object store needs none."""
    if not is_url(location):
        os.makedirs(resolved(location), exist_ok=True)


def check_target(path: Location, overwrite: bool) -> str:
    """Refuse an output that cannot or may not be written, before any work is done."""
    target = check_folder(path)
    if is_url(target):
        uploading.finish_upload(target)
    elif exists(_aside(target)):  # a replacement was killed half-way
        if exists(target):
            remove(_aside(target))
        else:
            os.replace(_aside(target), target)
    if exists(target):
        if not overwrite:
            raise OutputExistsError(
                Sentence(
                    "{} exists. Choose another name, or replace it with {}.",
                    path,
                    Option("overwrite", True),
                ),
                file=path,
            )
        if is_folder(target) and not (is_zarr(target) or _only_ours(target)):
            raise OutputExistsError(
                f"{path} is a folder that holds what pulsexr did not write, so it is not "
                "replaced. Choose another name.",
                file=path,
            )
    return target


@contextmanager
def staged(
    path: Location, overwrite: bool, folder: str | None = None, shown: str | None = None
) -> Iterator[str]:
    """Give a local scratch name to write to, and move it to `path` if nothing went wrong.

    An error calls the output by the name `shown`, if that is not `path`.
    """
    target, shown = check_target(path, overwrite), shown or str(path)
    parent = (
        tempfile.gettempdir() if is_url(target) else folder or os.path.dirname(target)
    )
    remove_scratch(os.path.join(parent, name_of(target)))
    mark = f"{os.getpid()}-{computer()}-{uuid.uuid4().hex[:8]}"
    scratch = os.path.join(parent, f".{name_of(target)[:80]}.{mark}{suffix(target)}")
    try:
        yield scratch
        check_target(path, overwrite)
        if is_url(target):
            uploading.upload(scratch, target, folder)
        else:
            with uninterrupted():
                _publish(scratch, target, overwrite)
    except OSError as error:
        # The NetCDF library reports a full disk as no permission.
        full = error.errno in _NO_SPACE
        full = full or (isinstance(error, PermissionError) and _is_full(scratch))
        if full:
            cause = "the disk is full."
            if is_url(target):
                cause = f"the temporary folder {parent} is full. Set TMPDIR to another."
            raise OSError(
                errno.ENOSPC,
                f"Could not write {shown}: {cause} Nothing was changed.",
            ) from error
        if str(error.filename).startswith(scratch):
            raise OSError(
                error.errno,
                f"Could not write {shown}: {error.strerror}. Nothing was changed.",
            ) from error
        raise
    finally:
        with suppress(OSError):
            remove(scratch)


def remove_scratch(target: str) -> None:
    """Delete the scratch files that killed runs left beside an output on this computer."""
    folder, name = os.path.split(target)
    ours = re.compile(
        rf"\.{re.escape(name[:80])}\.(?:(\d+)-(\w+)-)?[\da-f]{{8}}"
        rf"{re.escape(suffix(name))}"
    )
    with suppress(OSError):
        for found in filter(None, map(ours.fullmatch, os.listdir(folder))):
            path = os.path.join(folder, found[0])
            old = time.time() - os.lstat(path).st_mtime > _ABANDONED
            # Those of older releases name no owner.
            if not found[1] or old or is_dead(*found.groups()):
                remove(path)


def _is_full(scratch: str) -> bool:
    """Tell whether a failed write was for want of space, by trying a plain one."""
    try:
        write_bytes(scratch, bytes(1 << 16))
    except OSError as error:
        return error.errno in _NO_SPACE
    return False


def write_bytes(location: str, data: bytes) -> None:
    """Write a scratch file."""
    with open(location, "wb") as stream:
        stream.write(data)


def remove(location: str) -> None:
    """Delete a file or a folder of our own making, if it is there."""
    if not exists(location):
        return
    if is_url(location):
        uploading.remove_remote(location)
    elif os.path.isdir(location):
        shutil.rmtree(location)
    else:
        os.unlink(location)


def _only_ours(folder: str) -> bool:
    try:
        contents = json.loads(one_file(inside(folder, CONTENTS)).read())
        inner = sub_folders(folder)
        files = (
            [f.name for f in find_files(folder)[0]]
            if is_url(folder)
            else os.listdir(folder)
        )
        return {*files, *inner} <= {CONTENTS, ".DS_Store", *contents["files"]} and all(
            is_zarr(path) or _only_ours(path)
            for path in (inside(folder, n) for n in inner)
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _aside(target: str) -> str:
    parent, name = os.path.split(target)
    return f"{parent}/.{name[:200]}.replaced"


def _publish(scratch: str, target: str, overwrite: bool) -> None:
    if os.path.isfile(scratch):
        with open(scratch, "rb+") as stream:
            os.fsync(stream.fileno())
        if not overwrite:
            try:
                return os.link(scratch, target)  # unlike a rename, it never replaces
            except FileExistsError:
                check_target(target, overwrite)
            except OSError:
                pass  # memory cards have no links
    if exists(target) and (is_folder(target) or is_folder(scratch)):
        # A folder cannot be renamed over another.
        os.replace(target, _aside(target))
        try:
            os.replace(scratch, target)
        except BaseException:
            os.replace(_aside(target), target)
            raise
    else:
        os.replace(scratch, target)
    remove(_aside(target))
    return None
