"""The ``pulsexr`` command. Its modules import the library only once they run."""

import atexit
import gc
import logging
import warnings
from typing import Any

import click

from pulsexr.cli.clean import clean
from pulsexr.cli.convert import convert
from pulsexr.cli.demo import demo
from pulsexr.cli.ecg import ecg
from pulsexr.cli.hrv import hrv
from pulsexr.cli.info import info
from pulsexr.cli.printing import as_flag, printable, protect_console
from pulsexr.cli.rates import rates, report
from pulsexr.cli.review import review
from pulsexr.cli.study import study
from pulsexr.cli.thermal import thermal
from pulsexr.cli.wrist import wrist
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    DataWarning,
    Option,
    spelling,
    words,
)
from pulsexr.model.version import __version__

_INPUTS = (
    "source",
    "file",
    "record",
    "rates",
    "temperature",
    "weights",
    "animals",
    "edits",
    "phases",
)
_OUTPUTS = ("output", "report", "figure")


def _guarded(command: click.Command) -> click.Command:
    """Let a command first check that none of its outputs is one of its inputs."""
    run = command.callback
    assert run

    def guarded(**values: Any) -> Any:
        if any(map(values.get, _OUTPUTS)):
            from pulsexr.io.storage.inputs import protect_inputs

            protect_inputs(map(values.get, _OUTPUTS), map(values.get, _INPUTS))
        return run(**values)

    command.callback = guarded
    return command


class _Commands(click.Group):
    """Shows a mistake as one plain message, and each warning once."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        protect_console()
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        shown: set[str] = set()

        def spell(option: Option) -> str | None:
            return as_flag(self.commands[str(ctx.invoked_subcommand)], option)

        ctx.with_resource(spelling(spell))

        def fitted(message: object) -> str:
            return printable(words(message))

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                click.echo(f"Warning: {fitted(message)}", err=True)

        logger, handler = logging.getLogger("pulsexr"), logging.StreamHandler()
        level = logger.level
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", DataWarning)
                warnings.showwarning = show
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f": {error.filename}" if error.filename else ""
            raise click.ClickException(
                fitted(f"{error.strerror}{where}" if error.strerror else error)
            ) from error
        except (ValueError, ImportError) as error:
            raise click.ClickException(fitted(error)) from error
        except MemoryError as error:
            advice = Advice("Try a shorter {}.", Option("period"))
            message = fitted(ArgumentError("Out of memory.", advice))
            raise click.ClickException(message) from error
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)


@click.group(
    cls=_Commands,
    commands=[
        *map(
            _guarded,
            (clean, convert, demo, ecg, hrv, info, rates, report, thermal, wrist),
        ),
        review,
        study,  # its output is a folder, so it guards each file itself
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="pulsexr")
def main() -> None:
    """Heart rates you can trust from long physiological recordings.

    New here? Run: pulsexr demo
    """
    # The libraries make a million lasting objects as they load. Searching those for
    # garbage, again and again and once more at exit, is a quarter of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
