"""Put finished outputs on an object store, which cannot rename.

A file is replaced in one request. A folder is first uploaded under a hidden name, and a
note then says that it is whole. From that moment a killed run can be completed by the next.
"""

import os
import uuid
from contextlib import suppress
from typing import Any

from pulsexr.io.storage.remote import filesystem, look_up, read_whole, request
from pulsexr.io.storage.urls import inside, is_web, name_of, parent_of
from pulsexr.model.errors import ArgumentError, NotFoundError

# A folder can be opened only with these files, so they are the first to go and the last to come.
_KEY_FILES = (".zmetadata", ".zgroup", "pulsexr.json")


def check_writable(url: str) -> None:
    """Refuse a place that cannot be written to, and a bucket that does not exist."""
    if is_web(url) or "::" in url:
        raise ArgumentError(
            f"Cannot write {url}: web servers and archives can only be read.", file=url
        )
    system, path = filesystem(url)
    if hasattr(system, "split_path"):
        bucket = system.split_path(path)[0]
        if look_up(system.unstrip_protocol(bucket)) is None:
            raise NotFoundError(
                f"Cannot write {url}: there is no bucket named '{bucket}'. Check its name.",
                file=url,
            )


def make_parent(system: Any, path: str) -> None:
    """Make the folder of a file, on a system that has real folders."""
    if not hasattr(system, "split_path"):  # on an object store this would make a bucket
        system.makedirs(path.rpartition("/")[0], exist_ok=True)


def write_remote(url: str, data: bytes) -> None:
    """Write a small file."""

    def write(system: Any, path: str) -> None:
        make_parent(system, path)
        system.pipe_file(path, data)

    request(url, write)


def remove_remote(url: str) -> None:
    """Delete a file, or a folder and all that is in it."""

    def delete(system: Any, path: str) -> None:
        system.invalidate_cache()
        with suppress(FileNotFoundError):
            system.rm(path, recursive=True)

    def delete_objects(system: Any, path: str) -> None:
        # By exact names, because `rm` would read a name such as run[1] as a pattern.
        system.invalidate_cache()
        for name in system.find(path):
            system.rm_file(name)

    request(
        url, delete_objects if hasattr(filesystem(url)[0], "split_path") else delete
    )


def move_remote(source: str, target: str) -> None:
    """Move a file by copying it, and deleting it then."""

    def copy(system: Any, path: str) -> None:
        make_parent(system, path)
        system.cp_file(filesystem(source)[1], path)

    request(target, copy)
    remove_remote(source)


def upload(local: str, url: str, work_folder: str | None = None) -> None:
    """Put a local file or folder at `url`, in place of what is there."""
    if os.path.isfile(local):
        return _upload_file(local, url)
    hidden = f".{name_of(url)[:80]}.{uuid.uuid4().hex[:8]}"
    staging = inside(work_folder or parent_of(url), hidden)
    try:
        for folder, _, names in os.walk(local):
            for path in (os.path.join(folder, name) for name in names):
                relative = os.path.relpath(path, local).replace(os.sep, "/")
                _upload_file(path, inside(staging, relative))
    except BaseException:
        with suppress(OSError):
            remove_remote(staging)
        raise
    write_remote(_note_of(url), staging.removeprefix(parent_of(url)).encode())
    return finish_upload(url)


def _upload_file(local: str, url: str) -> None:
    def put(system: Any, path: str) -> None:
        make_parent(system, path)
        system.put_file(local, path)

    request(url, put)


def _note_of(url: str) -> str:
    return inside(parent_of(url), f".{name_of(url)[:200]}.uploaded")


def unfinished_upload(url: str) -> str | None:
    """Give the whole folder that a killed run was putting at `url`, if there is one."""
    if is_web(url) or "::" in url or "/" not in url.partition("://")[2]:
        return None
    try:
        place = read_whole(_note_of(url)).decode()
    except (FileNotFoundError, PermissionError):
        return None
    ours = name_of(place).startswith(
        f".{name_of(url)[:80]}."
    ) and ".." not in place.split("/")
    return parent_of(url) + place if ours else None


def finish_upload(url: str) -> None:
    """Put an uploaded folder in its place. This can be repeated after a kill at any point."""
    staging = unfinished_upload(url)
    if staging is None:
        return
    source = filesystem(staging)[1]

    def copy(system: Any, target: str) -> None:
        system.invalidate_cache()
        names = [name.removeprefix(source) for name in system.find(source)]
        for name in sorted(names, key=lambda name: name[1:] in _KEY_FILES):
            make_parent(system, target + name)
            system.cp_file(source + name, target + name)

    if look_up(staging):
        for name in _KEY_FILES:
            remove_remote(inside(url, name))
        remove_remote(url)
        request(url, copy)
    remove_remote(_note_of(url))
    remove_remote(staging)
