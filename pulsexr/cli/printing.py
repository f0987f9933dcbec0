"""Tables for the terminal."""

from collections.abc import Sequence

import click


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print aligned columns."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def printable(value: object) -> str:
    """Keep control characters in a user's text from acting on the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(value))
