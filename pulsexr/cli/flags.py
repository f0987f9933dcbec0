"""Declare flags, and hand each group of them to its command as one argument."""

import functools
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import click

Decorator = Callable[[Any], Any]


@dataclass(frozen=True)
class Flag:
    """An option that is None unless given. Decorate a command with it, or with its group."""

    names: str
    settings: dict[str, Any]
    keyword: str = ""  # in the library, if that is not the flag's own name

    @property
    def name(self) -> str:
        """The name under which Click gives its value."""
        return self.names.partition("/")[0].removeprefix("--").replace("-", "_")

    def __call__(self, command: Any) -> Any:
        """Give a command this flag, as an argument of its own."""
        return click.option(self.names, **self.settings)(command)


class HeadedCommand(click.Command):
    """A command whose help lists its flags under headings."""

    def __init__(self, *args: Any, headings: Mapping[str, str], **kwargs: Any) -> None:
        """Take the flags of each heading, with spaces between. The last also gets all others."""
        super().__init__(*args, **kwargs)
        self.headings = headings

    def format_options(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        """Write the flags."""
        left = {
            each.opts[-1]: record
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx))
        }
        sections = [
            [left.pop(name) for name in names.split()]
            for names in self.headings.values()
        ]
        sections[-1] += left.values()
        for heading, records in zip(self.headings, sections, strict=True):
            with formatter.section(heading):
                formatter.write_dl(records)


def flag(
    names: str, text: str, kind: Any = str, *, keyword: str = "", **settings: Any
) -> Flag:
    """Declare a flag with one value, or a switch."""
    form = {"is_flag": True} if kind is bool else {"type": kind}
    return Flag(names, {"default": None, "help": text, **form, **settings}, keyword)


def names_flag(names: str, text: str, *, keyword: str = "") -> Flag:
    """Declare a list of names, given with commas or by repeating the flag."""

    def parted(_: Any, __: Any, values: tuple[str, ...]) -> list[str] | None:
        return [name for value in values for name in value.split(",")] or None

    settings = {"multiple": True, "callback": parted, "metavar": "A,B", "help": text}
    return Flag(names, settings, keyword)


def group(name: str, *flags: Flag, make: Callable[..., Any] = dict) -> Decorator:
    """Give a command these flags as the argument `name`.

    That is `make`, called with the flags that the user gave. So a flag that is left out
    leaves the library's default.
    """

    def decorate(command: Any) -> Any:
        @functools.wraps(command)
        def gathered(**values: Any) -> Any:
            own = {each.keyword or each.name: values.pop(each.name) for each in flags}
            given = {key: value for key, value in own.items() if value is not None}
            return command(**values, **{name: make(**given)})

        return together(*flags)(gathered)

    return decorate


def first_given(flags: Iterable[Flag], given: Container[str]) -> str:
    """Name the first flag of a group that the user gave."""
    return next(each.names for each in flags if (each.keyword or each.name) in given)


def together(*decorators: Decorator) -> Decorator:
    """Join decorators into one. The help lists their flags in this order."""
    return lambda command: functools.reduce(
        lambda c, d: d(c), decorators[::-1], command
    )
