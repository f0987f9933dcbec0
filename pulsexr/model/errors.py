"""What pulsexr raises and warns with.

A problem is data: its kind, its file and the options that it names are fields. Programs
read those, and never the words, which are only for people.
"""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import Literal

Kind = Literal[
    # Of errors:
    "unreadable",  # a file is damaged, or is not what it should be
    "ambiguous",  # a file could be read in several ways
    "argument",  # an argument is wrong or missing
    "exists",  # an output would replace something
    "download",  # a file could not be fetched
    # Of both:
    "missing",  # a file, some data or some results are not there
    # Of warnings:
    "skipped",  # a file could not be read, and is left out
    "dropped",  # some data are left out
    "repaired",  # something was changed, so that it could be used
    "assumed",  # the data do not say something, so pulsexr chose
    "unused",  # an option or a correction has no effect
    "doubtful",  # the data are kept, but a result may be wrong
]


@dataclass(frozen=True)
class Option:
    """An option that a message names. As text, it is written as in Python."""

    name: str
    value: object = None  # if the message proposes one
    within: str = ""  # the function or dictionary that takes it, if not the one called
    bare: bool = False  # the subject of a sentence has no equals sign

    def __str__(self) -> str:
        if self.bare:
            return self.name
        value = "" if self.value is None else repr(self.value)
        return f"{self.name}={value}" + (f" in {self.within}" if self.within else "")


# Gives an option as its reader would type it, or None if they have no such option.
Spelling = Callable[[Option], str | None]


class Sentence:
    """Words that name options. Each ``{}`` in the template stands for one of the values."""

    def __init__(self, template: str, *values: object) -> None:
        self.template = template
        # As text, so that a problem can be sent between processes.
        self.values = [v if isinstance(v, Option) else str(v) for v in values]
        self.options = [value for value in values if isinstance(value, Option)]

    def spelled(self, spell: Spelling) -> str:
        """Write the sentence. An option that `spell` lacks is written as in Python."""
        return self.template.format(
            *(spell(v) or v if isinstance(v, Option) else v for v in self.values)
        )

    def renamed(self, names: Mapping[str, Option]) -> "Sentence":
        """Give the same sentence, with those options under other names.

        A key is an option's name, or ``within.name`` for that of one function alone.
        """

        def new(value: object) -> object:
            if not isinstance(value, Option):
                return value
            found = names.get(f"{value.within}.{value.name}") or names.get(value.name)
            return (
                replace(found, value=value.value, bare=value.bare) if found else value
            )

        return type(self)(self.template, *map(new, self.values))


class Advice(Sentence):
    """A sentence that is left out for a reader who cannot give its options."""

    def spelled(self, spell: Spelling) -> str:
        """Write the sentence, or nothing."""
        return super().spelled(spell) if all(map(spell, self.options)) else ""


class Problem(Exception):
    """The fields of an error or a warning.

    Its parts are text, sentences, or errors that it tells of. From such an error it takes
    the file and the line, unless it is given its own.
    """

    kind: Kind = "argument"

    def __init__(
        self,
        *parts: object,
        kind: Kind | None = None,
        file: object = None,
        line: int | None = None,
        option: str | None = None,  # if no sentence names it
    ) -> None:
        self.kind = kind or self.kind
        self.file = None if file is None else str(file)
        self.line = None if line is None else int(line)
        self.parts: list[Sentence] = []
        for part in parts:
            if isinstance(part, Problem):
                self.parts += part.parts
                self.file, self.line = self.file or part.file, self.line or part.line
            elif isinstance(part, Sentence):
                self.parts.append(part)
            else:
                self.parts.append(Sentence("{}", part))
        named = (each.name for part in self.parts for each in part.options)
        self.option = option or next(named, None)
        super().__init__(self.spelled(str))

    def spelled(self, spell: Spelling) -> str:
        """Write the message for a reader who types options in that way."""
        message = ""
        for text in filter(None, (part.spelled(spell) for part in self.parts)):
            apart = not message or message[-1] == "\n" or text[0] == "\n"
            message += text if apart else f" {text}"
        return message

    def rename(self, names: Mapping[str, Option]) -> None:
        """Call those options by other names."""
        self.parts = [part.renamed(names) for part in self.parts]
        self.args = (self.spelled(str),)
        if self.option and self.option in names:
            self.option = names[self.option].name


class FormatError(Problem, ValueError):
    """A file cannot be read. The message names the file, the line and the remedy.

    Attributes
    ----------
    kind : str
        ``"ambiguous"`` if the file could be read in several ways, else ``"unreadable"``.
    file : str or None
        The name of the file, or of the first of several.
    line : int or None
        The line in that file.
    option : str or None
        The first option that the message advises, such as ``"dayfirst"``.
    """

    kind: Kind = "unreadable"


class DataWarning(Problem, UserWarning):
    """Something in the data was dropped, repaired or assumed.

    Attributes
    ----------
    kind : str
        ``"skipped"`` (a file that cannot be read), ``"dropped"``, ``"missing"``,
        ``"repaired"``, ``"assumed"``, ``"unused"`` (an option) or ``"doubtful"`` (a result).
    file : str or None
        The name of the file, or of the first of several.
    option : str or None
        The first option that the message advises, such as ``"tz"``.
    """

    kind: Kind = "doubtful"


class ArgumentError(Problem, ValueError):
    """An argument is wrong, or one is needed."""


class OutputExistsError(Problem, FileExistsError):
    """Writing would replace something."""

    kind: Kind = "exists"


class NotFoundError(Problem, FileNotFoundError):
    """A file or a folder is not there."""

    kind: Kind = "missing"


class DownloadError(Problem, OSError):
    """A file could not be fetched."""

    kind: Kind = "download"


# Where an option belongs, for a message that arises in another function.
OF_OPEN = "pulsexr.open"
OF_LOG = "read_temperature"
OF_LIMITS = "limits"


def refusal(name: str, wanted: str, value: object) -> ArgumentError:
    """Make the error for an option whose value is not what it must be."""
    option = Option(name, bare=True)
    return ArgumentError(
        Sentence("{} must be {}; got {}.", option, wanted, repr(value))
    )


_HELD: ContextVar[list[DataWarning] | None] = ContextVar("held_warnings", default=None)
_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=str)


def warn(kind: Kind, *parts: object, file: object = None) -> None:
    """Issue a DataWarning."""
    issue(DataWarning(*parts, kind=kind, file=file))


def issue(warning: DataWarning) -> None:
    """Issue a warning; from a cluster's worker, issue it on the client."""
    if (held := _HELD.get()) is not None:
        held[:] = distinct([*held, warning])
        return
    if distributed := sys.modules.get("distributed"):
        try:
            distributed.get_worker()
        except ValueError:
            pass
        else:
            with warnings.catch_warnings():
                # The client shows it. A second copy on the worker's stderr is noise.
                warnings.simplefilter("ignore", DataWarning)
                distributed.warn(warning, DataWarning)
            return
    warnings.warn(warning, stacklevel=user_level())


def user_level() -> int:
    """Give the ``stacklevel`` at which the caller's warning points at the user's own line."""
    level, frame, inner = 0, inspect.currentframe(), ("pulsexr.", "contextlib")
    while (
        frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(inner)
    ):
        level, frame = level + 1, frame.f_back
    return level


def distinct(heard: Iterable[DataWarning]) -> list[DataWarning]:
    """Leave out the warnings that repeat an earlier one."""
    return list({warning.args: warning for warning in heard}.values())


@contextmanager
def hold_warnings() -> Iterator[list[DataWarning]]:
    """Note this thread's DataWarnings, and issue none. Other threads are not touched."""
    heard: list[DataWarning] = []
    token = _HELD.set(heard)
    try:
        yield heard
    finally:
        _HELD.reset(token)


@contextmanager
def collect_warnings(pass_on: bool = True) -> Iterator[list[DataWarning]]:
    """Note each distinct DataWarning of all threads, and by default pass it on as usual."""
    heard: list[DataWarning] = []
    caught: list[warnings.WarningMessage] = []
    try:
        # Python's own filters are shared by all threads, so a task must leave them alone.
        if _HELD.get() is not None:
            with hold_warnings() as heard:
                yield heard
        else:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                yield heard
    finally:
        for item in caught:
            if isinstance(item.message, DataWarning):
                heard.append(item.message)
            else:
                text = str(item.message)
                warnings.warn_explicit(text, item.category, item.filename, item.lineno)
        heard[:] = distinct(heard)
        for warning in heard if pass_on else []:
            issue(warning)


@contextmanager
def renamed_options(names: Mapping[str, Option]) -> Iterator[None]:
    """Let this thread's problems name options as the caller has them."""
    try:
        with hold_warnings() as heard:
            yield
    except Problem as error:
        error.rename(names)
        raise
    finally:
        for warning in heard:
            warning.rename(names)
            issue(warning)


@contextmanager
def spelling(spell: Spelling) -> Iterator[None]:
    """Let `words` write options in that way, as a command does with its flags."""
    token = _SPELLING.set(spell)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def words(problem: object) -> str:
    """Write an error or a warning for the user, on a screen or in a report."""
    return (
        problem.spelled(_SPELLING.get())
        if isinstance(problem, Problem)
        else str(problem)
    )


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional package, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' "
            f'extra. In the pulsexr folder, run: pip install ".[{extra}]"'
        ) from error


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
