"""What the names of files say: their order, their animal and their time."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from pulsexr.io.storage.files import File
from pulsexr.io.storage.unpacking import TABLE_ENDINGS
from pulsexr.io.storage.urls import name_of, parent_of, suffix
from pulsexr.model.dates import UNREADABLE, parse_stamps

# With the year first, such as 20240305_101000 or 2024-03-05 10-10.
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]?(\d\d)[-_.:h]?(\d\d)"
    r"(?:[-_.:m]?(\d\d)s?)?(?!\d)"
)


def stem(file: File) -> str:
    """Give a file's name without the endings of tables, archives, arrays and TDMS files."""
    name = file.name
    while suffix(name) in (*TABLE_ENDINGS, ".npy", ".tdms"):
        name = os.path.splitext(name)[0]
    return name


def natural_order(file: File) -> list[tuple[str, int]]:
    """Give a key by which page 2 comes before page 10."""
    parts = re.findall(r"(\D*)(\d{0,18})", f"{file.location}/{file.name}")
    return [(text, int(digits or -1)) for text, digits in parts]


def animal_and_time(file: File) -> tuple[str, int] | None:
    """Part a name such as 'crab1_20240305_101000' into the rest and what the clock showed."""
    if not (found := _STAMP.search(name := stem(file))):
        return None
    tick = parse_stamps(["{}-{}-{} {}:{}:{}".format(*found.groups("00"))])[0][0]
    parts = (
        part.strip("-_. ") for part in (name[: found.start()], name[found.end() :])
    )
    animal = "_".join(filter(None, parts)) or name_of(parent_of(file.location))
    return None if tick == UNREADABLE else (animal, int(tick))


def by_animal(
    files: Sequence[File], asked: bool = False
) -> dict[str, dict[File, int]] | None:
    """Give each animal's files with their times, in order.

    Give None unless every name has a time, and some animal has several files or the user
    has `asked` for times.
    """
    animals: dict[str, dict[File, int]] = defaultdict(dict)
    for file in files:
        if not (found := animal_and_time(file)):
            return None
        animals[found[0]][file] = found[1]
    if len(animals) == len(files) and not asked:
        return None
    return {
        animal: dict(sorted(own.items(), key=lambda pair: pair[1]))
        for animal, own in animals.items()
    }
