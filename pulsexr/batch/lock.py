"""Let one run at a time work on a store."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from pulsexr.io.files import filesystem, is_url

_LEASE = 600  # seconds for which a silent run's claim on a remote store holds


@contextmanager
def claimed(folder: str, store: str) -> Iterator[Callable[[], None]]:
    """Claim a store's work folder, and give a function that renews the claim."""
    busy = f"Another run is working on {store}. Wait for it to end"
    if is_url(folder):
        yield from _leased(f"{folder}/lock", busy)
        return
    os.makedirs(folder, exist_ok=True)
    lock = FileLock(f"{folder}/lock", timeout=0)  # the system frees it after a kill
    try:
        lock.acquire()
    except Timeout:
        raise BlockingIOError(f"{busy}.") from None
    try:
        yield lambda: None
    finally:
        lock.release()


def _leased(url: str, busy: str) -> Iterator[Callable[[], None]]:
    """Remote systems have no locks, so a claim is a file that says when it was renewed."""
    system, path = filesystem(url)
    system.makedirs(path.rpartition("/")[0], exist_ok=True)
    with suppress(FileNotFoundError, ValueError):
        if time.time() - float(system.cat_file(path)) > _LEASE:
            system.rm(path)

    def renew(mode: str = "overwrite") -> None:
        system.pipe_file(path, str(time.time()).encode(), mode=mode)

    try:
        renew("create")
    except FileExistsError:
        raise BlockingIOError(
            f"{busy}. If it was killed, wait {_LEASE // 60} minutes or delete {url}."
        ) from None
    try:
        yield renew
    finally:
        with suppress(FileNotFoundError):
            system.rm(path)
