"""Show how far a step has come, once it takes long."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

QUIET = 2.0  # s for which a command may print nothing


def counted(
    items: Iterable[Item], what: str, total: int | None = None, bar: bool = False
) -> Iterator[Item]:
    """Go through the items, and log a line such as "3 of 30 runs are measured." now and then.

    `what` is the end of that line. With `bar`, a progress bar takes its place.
    """
    if total is None:
        total = len(items := [*items])
    if bar:
        from tqdm.auto import tqdm

        yield from tqdm(items, what.partition(" ")[0].capitalize(), total, leave=False)
        return
    said = time.monotonic()
    for count, item in enumerate(items, 1):
        yield item
        if time.monotonic() - said > QUIET and count != total:
            logging.getLogger("pulsexr").info(
                "%s of %s %s.", f"{count:,}", f"{total:,}", what
            )
            said = time.monotonic()
