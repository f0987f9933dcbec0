"""Replace several files of a folder together, and leave its other files alone.

No system can do that in one step. So the new files are first written to a work folder, and
a note then says that they are whole. All old files leave before any new one comes, so the
two never stand together. A failure undoes the moves, and after a kill they are completed.
"""

import errno
import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress

from pulsexr.io.storage.atomic import make_folder, remove, staged, write_bytes
from pulsexr.io.storage.files import exists, one_file
from pulsexr.io.storage.interrupts import uninterrupted
from pulsexr.io.storage.uploading import move_remote
from pulsexr.io.storage.urls import is_url, parent_of


class Replacement:
    """The next files of a folder. `work` lies within it, and `shown` is its name for the user."""

    def __init__(self, folder: str, work: str, shown: str) -> None:
        self._folder, self._work, self._shown = folder, work, shown
        self._note = f"{work}/whole.json"
        self.is_done = False

    def place(self, name: str) -> str:
        """Give the place at which a new file waits."""
        make_folder(parent_of(location := f"{self._work}/new/{name}"))
        return location

    @property
    def is_begun(self) -> bool:
        """Whether the new files are whole, but not yet all in their places."""
        return exists(self._note)

    def commit(self, new: Iterable[str], stale: Iterable[str]) -> None:
        """Put the new files in their places, and take the stale ones away."""
        moves: list[tuple[str, str]] = []
        with uninterrupted():
            with staged(self._note, True, shown=self._shown) as scratch:
                write_bytes(scratch, json.dumps([[*new], [*stale]]).encode())
            try:
                self._move_all(moves)
            except BaseException as error:
                undone = self._undo(moves)
                if not isinstance(error, OSError):
                    raise
                outcome = "Nothing was changed." if undone else self.unfinished
                raise OSError(
                    error.errno,
                    f"Could not replace the files in {self._shown}: "
                    f"{error.strerror or error}. {outcome}",
                ) from error
            self.is_done = True
            self.tidy(done=True)

    @property
    def unfinished(self) -> str:
        """What to tell the user while `is_begun`."""
        return (
            f"Some files are missing from {self._shown}. Run the same command again to "
            "complete it."
        )

    def complete(self) -> None:
        """Finish what a killed run had begun, or else throw its files away."""
        if self.is_begun:
            with uninterrupted():
                self._move_all([])
        remove(self._note)
        remove(self._work)

    def tidy(self, done: bool = False) -> None:
        """Remove the work folder, unless the next run needs it."""
        with suppress(OSError):  # then the next run does it
            if done or not self.is_begun:
                remove(self._note)
                remove(self._work)

    def _move_all(self, moves: list[tuple[str, str]]) -> None:
        """Make the moves that are still due, and note each before it is made."""
        new, stale = json.loads(one_file(self._note).read())
        waiting = [name for name in new if exists(f"{self._work}/new/{name}")]
        leaving = [n for n in (*stale, *waiting) if exists(f"{self._folder}/{n}")]
        due = [(f"{self._folder}/{n}", f"{self._work}/old/{n}") for n in leaving]
        due += [(f"{self._work}/new/{n}", f"{self._folder}/{n}") for n in waiting]
        for folder in {parent_of(target) for _, target in due}:
            make_folder(folder)
        for move in due:
            moves.append(move)
            _move(*move)

    def _undo(self, moves: list[tuple[str, str]]) -> bool:
        try:
            for source, target in reversed(moves):
                if exists(target):
                    _move(target, source)
            remove(self._note)
        except OSError:
            return False
        return True


def _move(source: str, target: str) -> None:
    if is_url(source):
        return move_remote(source, target)
    try:
        return os.replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # a sub-folder may be a link to another disk
            raise
        shutil.move(source, target)
    return None
