"""One run of a study, and how it gets its name."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from pulsexr.io.formats.pulse.agreement import setup
from pulsexr.io.formats.pulse.scan import Piece
from pulsexr.io.formats.table.names import stem
from pulsexr.io.opening import TABLE_FORM, Reading
from pulsexr.io.storage.files import File
from pulsexr.io.storage.urls import name_of, parent_of
from pulsexr.model.channels import default_names, unique_names
from pulsexr.model.errors import hold_warnings


@dataclass(frozen=True)
class Run:
    """The files of one recording of a study."""

    name: str
    files: list[File]
    pieces: list[Piece] = field(default_factory=list)  # of PULSE files
    options: Mapping[str, Any] = field(default_factory=dict)  # that only this run needs
    # What the names of its files call its only channel. None if it is known to have several.
    animal: str | None = ""
    opened: str = ""  # the header or the folder that stands for its files, if one does

    @property
    def source(self) -> str | list[str]:
        """What to open."""
        locations = [file.location for file in self.files]
        return self.opened or (locations[0] if len(locations) == 1 else locations)

    def reading(self, study: Reading) -> Reading:
        """Give the options for this run. Those for tables may be meant for other files."""
        with suppress(ValueError, OSError):  # reading the run says what is wrong
            study = study.without_unused(self.source, (*TABLE_FORM, "join"))
        return Reading({**study.options, **self.options})

    @property
    def other_names(self) -> tuple[str, ...]:
        """The names by which a sheet may know the run."""
        return self.name, name_of(self.folder), *map(stem, self.files)

    @property
    def folder(self) -> str:
        """The folder of its first file."""
        return parent_of(self.files[0].location)

    def stated_channels(self) -> list[str] | None:
        """Give the names of the channels, if they are known without reading the samples."""
        if not self.pieces:
            return None
        if self.pieces[0].header.one_channel:
            return [stem(self.pieces[0].reader.file)]
        written = setup(self.pieces[0], self.pieces)[0]
        pairs = zip(written, default_names(len(written)), strict=True)
        return unique_names([name or default for name, default in pairs])

    def channels(self, study: Reading) -> list[str] | None:
        """Give the names of the channels. None if the run cannot be read."""
        with suppress(ValueError, OSError, ImportError), hold_warnings():
            return self.stated_channels() or [
                *map(
                    str,
                    self.reading(study)
                    .stream(self.source)
                    .read(0, 1)["channel"]
                    .values,
                )
            ]
        return None


def named(runs: Sequence[Run], top: str | None) -> list[Run]:
    """Name a run by its sub-folder, if it has that to itself, and else by its first file.

    The `top` folder names no run, since that is where further runs are added.
    """
    uses, stems = Counter(run.folder for run in runs), Counter(run.name for run in runs)
    names = []
    for run in runs:
        several = run.pieces or len(run.files) > 1
        if uses[run.folder] == 1 and several and run.folder != top:
            names.append(name_of(run.folder))
        elif stems[run.name] > 1:
            names.append(f"{name_of(run.folder)}_{run.name}")
        else:
            names.append(run.name)
    return [replace(r, name=n) for r, n in zip(runs, unique_names(names), strict=True)]


def named_as_before(
    runs: Sequence[Run],
    earlier: Mapping[str, Sequence[str]],
    path: Callable[[File], str],
) -> list[Run]:
    """Give back their names to the runs of earlier results, which list their files' paths."""
    keys: list[Callable[[Run, str], Any]] = [
        lambda run, name: {*map(path, run.files)} & {*earlier[name]},
        lambda run, name: run.name == name,
        # The files may have moved. Older results list none.
        lambda run, name: {f.name for f in run.files} & {*map(name_of, earlier[name])},
        lambda run, name: not earlier[name] and name in run.other_names,
    ]
    kept: dict[int, str] = {}
    for matches in keys:
        for name in [name for name in earlier if name not in kept.values()]:
            free = (
                i for i, run in enumerate(runs) if i not in kept and matches(run, name)
            )
            if (found := next(free, None)) is not None:
                kept[found] = name
    new = [i for i in range(len(runs)) if i not in kept]
    names = unique_names([*earlier, *(runs[i].name for i in new)])[len(earlier) :]
    kept |= dict(zip(new, names, strict=True))
    return [replace(run, name=kept[i]) for i, run in enumerate(runs)]
