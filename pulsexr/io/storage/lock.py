"""Let one run at a time work on a store."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from filelock import FileLock, Timeout

from pulsexr.io.storage.atomic import remove
from pulsexr.io.storage.owner import computer, is_dead
from pulsexr.io.storage.remote import read_whole, request
from pulsexr.io.storage.uploading import make_parent, remove_remote
from pulsexr.io.storage.urls import is_url

_LOCK = "lock"
_LEASE = 600  # seconds for which a silent run's claim on a remote store holds


@contextmanager
def claimed(
    folder: str, store: str, spent: Callable[[], bool] = lambda: False
) -> Iterator[Callable[[], None]]:
    """Claim a store's work folder, and give a function that renews the claim.

    That function raises if the claim has passed to another run. If `spent` says so at the
    end, the folder is removed.
    """
    busy = f"Another run is working on {store}. Wait for it to end"
    claim = _leased if is_url(folder) else _locked
    with claim(f"{folder}/{_LOCK}", busy) as renew:
        try:
            yield renew
        finally:
            with suppress(OSError):
                renew()  # the folder may now be another run's
                if spent():
                    _empty(folder)


def _empty(folder: str) -> None:
    """Remove what a killed run may have left. An open lock cannot be deleted on Windows."""
    if is_url(folder):
        remove(folder)
        return
    for name in {*os.listdir(folder)} - {_LOCK}:
        remove(f"{folder}/{name}")


@contextmanager
def _locked(path: str, busy: str) -> Iterator[Callable[[], None]]:
    os.makedirs(folder := os.path.dirname(path), exist_ok=True)
    lock = FileLock(path, timeout=0)  # the system frees it after a kill
    try:
        lock.acquire()
    except Timeout:
        raise BlockingIOError(f"{busy}.") from None
    try:
        yield lambda: None
    finally:
        lock.release()
        with suppress(OSError):
            if {*os.listdir(folder)} <= {_LOCK}:
                remove(path)
                os.rmdir(folder)  # this fails if the next run has begun to use it


@contextmanager
def _leased(url: str, busy: str) -> Iterator[Callable[[], None]]:
    """Remote systems have no locks, so a claim is a file that says when it was renewed."""
    owner = f"{os.getpid()} {computer()} {uuid.uuid4().hex}"

    def holder() -> list[str]:
        with suppress(FileNotFoundError):
            return read_whole(url).decode(errors="replace").split(" ", 1)
        return []

    def write(mode: str) -> None:
        def put(system: Any, path: str) -> None:
            make_parent(system, path)
            system.pipe_file(path, f"{time.time()} {owner}".encode(), mode=mode)

        request(url, put)

    def renew() -> None:
        if holder()[1:] != [owner]:
            raise BlockingIOError(
                f"This run was silent for too long, and has lost its claim. {busy}."
            )
        write("overwrite")

    if _has_lapsed(" ".join(holder())):
        remove_remote(url)
    try:
        write("create")
    except FileExistsError:
        raise BlockingIOError(
            f"{busy}. If it was killed, wait {_LEASE // 60} minutes or delete {url}."
        ) from None
    try:
        yield renew
    finally:
        with suppress(OSError):  # in an outage, the claim lapses by itself
            if holder()[1:] == [owner]:
                remove_remote(url)


def _has_lapsed(claim: str) -> bool:
    """Tell whether a claim is old, or was made by a process that is dead."""
    renewed, process, where = [*claim.split(" "), "", ""][:3]
    try:
        return time.time() - float(renewed) > _LEASE or is_dead(process, where)
    except ValueError:
        return False
