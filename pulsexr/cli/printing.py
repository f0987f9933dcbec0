"""Tables and messages for the terminal."""

import codecs
import sys
from collections.abc import Sequence
from typing import Any

import click

from pulsexr.cli.options import LIMITS, LOG
from pulsexr.model.errors import OF_LIMITS, OF_LOG, OF_OPEN, Option

_STAND_INS = {
    "µ": "u",
    "μ": "u",
    "Ω": "ohm",
    "°": "deg",
    "²": "2",
    "±": "+/-",
    "−": "-",
}


# The flags of options that belong to another function than the command's own.
_OTHER_FLAGS = {
    (OF_OPEN, "rate"): "--sample-rate",
    (OF_OPEN, "tz"): "--recording-tz",
    **{(OF_LOG, each.keyword): each.names for each in LOG},
    **{(OF_LIMITS, each.keyword): each.names for each in LIMITS},
}


def as_flag(command: click.Command, option: Option) -> str | None:
    """Write an option as it is typed in a command. Give None if that has no such flag."""
    name: str | None = f"--{option.name.replace('_', '-')}"
    if option.within:
        name = _OTHER_FLAGS.get((option.within, option.name))
    found = next((each for each in command.params if name in each.opts), None)
    if found is None or option.value is None or option.value is True:
        return name if found else None
    if option.value is False:
        return next(iter(found.secondary_opts), None)
    values = option.value if isinstance(option.value, tuple) else (option.value,)
    # Double quotes work in every shell.
    typed = (
        text if text and " " not in text else f'"{text}"' for text in map(str, values)
    )
    return " ".join([str(name), *typed])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print aligned columns."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def printable(value: object) -> str:
    """Keep control characters in a user's text from acting on the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(value))


def protect_console() -> None:
    """Let a console that lacks a character, as on Windows, show a stand-in and not fail."""
    codecs.register_error("pulsexr", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="pulsexr")


def _stand_in(error: Any) -> tuple[str, int]:
    lacking = error.object[error.start : error.end]
    escaped = (c.encode("ascii", "backslashreplace").decode() for c in lacking)
    return "".join(map(_STAND_INS.get, lacking, escaped)), error.end
