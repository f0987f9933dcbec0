"""The flags that several commands share, and what each group of them becomes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli.cluster import Cluster
from pulsexr.cli.flags import Decorator, Flag, flag, group, names_flag, together
from pulsexr.pulse.settings import DECLARED, METHOD_NAMES, Settings

if TYPE_CHECKING:
    from pulsexr.io.opening import Reading

_SCREEN_DPI = 120


def output(text: str) -> Decorator:
    """Declare where the result goes."""
    return together(
        click.option("-o", "--output", required=True, metavar="PATH", help=text),
        overwrite,
    )


def unit(default: str) -> Flag:
    """Declare the unit of the rates in figures."""
    text = f"The unit of the rates in figures. [{default}]"
    return flag("--unit", text, click.Choice(["hz", "bpm"], case_sensitive=False))


@dataclass(frozen=True)
class Picture:
    """The figure that a command may also save."""

    figure: str | None = None
    figure_size: tuple[float, float] | None = None
    dpi: float | None = None

    def check(self, overwrite: bool) -> None:
        """Refuse what could not be saved, before any work is done."""
        if self.figure:
            from pulsexr.io.saving import check_output
            from pulsexr.plot.saving import PICTURES, checked_inches

            check_output(self.figure, overwrite, PICTURES)
            checked_inches(self.figure_size, self.dpi or _SCREEN_DPI)
        elif self.figure_size or self.dpi:
            raise ValueError("--figure-size and --dpi need a figure; give --figure.")

    def save(self, drawn: Any, overwrite: bool) -> None:
        """Write the figure."""
        from pulsexr.plot.saving import save

        assert self.figure
        dpi = self.dpi or _SCREEN_DPI
        save(drawn, self.figure, size=self.figure_size, dpi=dpi, overwrite=overwrite)

    def beside(self, output: str) -> str:
        """Name all that was saved."""
        return f"{output} and {self.figure}" if self.figure else output


def reading(*flags: Flag) -> Decorator:
    """Give a command the argument `reading`, which opens its source."""

    def make(**given: Any) -> "Reading":
        from pulsexr.io.opening import Reading

        return Reading(given)

    return group("reading", *flags, make=make)


def _setting(name: str) -> Flag:
    """Make the flag for an option of `heart_rate`, from its declaration."""
    kind, text, method, _ = DECLARED[name]
    default, names = getattr(Settings, name), f"--{name.replace('_', '-')}"
    text = f"{method.capitalize()} method: {text}" if method else text
    if kind == "names":
        return names_flag(names, text)
    if kind == "switch":
        off = f"no_{name}".replace("_", "-")
        return flag(f"{names}/--{off}", f"{text} [{'on' if default else 'off'}]", bool)
    if isinstance(default, int | float):
        default = f"{default:g}{'s' if kind == 'duration' else ''}"
    text += "" if default is None else f" [{default}]"
    kinds = {"method": click.Choice(METHOD_NAMES), "number": float, "whole": int}
    shown = {"duration": "TIME", "instant": "DATE"}
    return flag(names, text, kinds.get(kind, str), metavar=shown.get(kind))


def _one_or_many(
    _: Any, __: Any, values: tuple[str, ...]
) -> str | tuple[str, ...] | None:
    return values[0] if len(values) == 1 else values or None


record = click.argument("record", nargs=-1, required=True, callback=_one_or_many)
source = click.argument("source", nargs=-1, required=True, callback=_one_or_many)
optional_source = click.argument("source", nargs=-1, callback=_one_or_many)
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace an existing output."
)
dayfirst = flag(
    "--dayfirst/--monthfirst", "How to read a date such as 01/02/2024.", bool
)
zone = flag(
    "--tz",
    "The time zone of the clocks that state none, such as Europe/Lisbon. If it can be meant "
    "for only one file, it also overrules that file's own. [UTC]",
    metavar="ZONE",
)
recording_zone = flag(
    "--recording-tz",
    "The time zone of the recording alone, whatever it states. Give it for a PULSE logger "
    "that wrote local time.",
    metavar="ZONE",
)
figure_size = flag(
    "--figure-size",
    "The size of a figure, in mm.",
    float,
    nargs=2,
    metavar="WIDTH HEIGHT",
)
figure = group(
    "picture",
    flag("--figure", "Also save a figure (.png, .tif, .pdf or .svg).", metavar="PATH"),
    figure_size,
    flag("--dpi", f"The dots per inch of a figure. [{_SCREEN_DPI}]", float),
    make=Picture,
)
species = flag(
    "--species",
    "The animal. It sets the limits, the HRV bands and the QT correction.",
    click.Choice(
        ["human", "horse", "dog", "rabbit", "rat", "mouse", "zebrafish"], False
    ),
)
edits = flag("--edits", "Apply this table of corrections.", metavar="PATH")
local_time = flag(
    "--local-time",
    "Also give local time. The zone is that of --tz, or else that of the logger.",
    bool,
)
BASELINE = (
    flag(
        "--baseline",
        "Also divide each rate by the animal's mean in a baseline of this length.",
        metavar="TIME",
    ),
    flag(
        "--baseline-start", "When the baseline begins. [at the start]", metavar="TIME"
    ),
)
DESIGN = (
    flag("--animals", "The sheet of animals (.csv or .xlsx).", metavar="PATH"),
    flag(
        "--id-column",
        "The column of the sheet that names the channels or files. [the best match]",
        metavar="NAME",
    ),
    names_flag("--by", "The columns of the sheet that make the groups."),
    flag("--control", "The group that the others are compared with.", metavar="GROUP"),
    flag(
        "--replicate",
        "The column that names the tank or run that animals shared. They are averaged within it.",
        metavar="NAME",
    ),
    flag(
        "--phases",
        "A table of phases, with the columns phase,start,end.",
        metavar="PATH",
    ),
)
min_share = flag(
    "--min-share", "Use a bin only if this share of its windows were kept. [0]", float
)
period = flag(
    "--period",
    "Read only this part. Give two dates in UTC, or two times such as 2h.",
    nargs=2,
    metavar="FROM TO",
)

# These describe a table, whether it holds a signal, rates or temperatures.
TABLE_FORM = (
    flag(
        "--decimal",
        "The decimal mark of a table, if pulsexr cannot tell.",
        click.Choice([".", ","]),
    ),
    zone,
    dayfirst,
    flag(
        "--date-format",
        "The form of the dates in a table, such as %y/%m/%d.",
        metavar="FORM",
    ),
    flag(
        "--encoding",
        "The encoding of a table, if it is not UTF or Windows-1252.",
        metavar="NAME",
    ),
    flag("--sheet", "The sheet to read from a workbook. [the first]", metavar="NAME"),
)

TABLE = (
    flag("--time", "The column of a table that holds the time.", metavar="NAME"),
    flag(
        "--sample-rate",
        "The rows per second of a table, if the file does not say it.",
        float,
    ),
    flag(
        "--channel-column",
        "The column that names the animal, if one table holds several animals in its rows.",
        metavar="NAME",
    ),
    flag(
        "--join",
        "Say whether several tables are pages of one recording, or one channel each.",
        click.Choice(["pages", "channels"]),
    ),
    *TABLE_FORM,
)

temperature = flag(
    "--temperature",
    "The temperature log: an EnvLogger, HOBO or iButton export, or a table. Repeat "
    "the flag, or give a folder, for the mean of several logs.",
    metavar="LOG",
    multiple=True,
    callback=_one_or_many,
)
LOG = (
    names_flag(
        "--temperature-column",
        "The column of the log to use for all animals. [the only one, or the one named as "
        "each animal]",
        keyword="columns",
    ),
    flag(
        "--temperature-units",
        "The unit of the log, if the log does not state it. [C]",
        click.Choice(["C", "F", "K"]),
        keyword="units",
    ),
    flag(
        "--temperature-time",
        "The column of the log that holds the time.",
        keyword="time",
        metavar="NAME",
    ),
    flag(
        "--temperature-probe-column",
        "The column of the log that names each row's probe.",
        keyword="channel_column",
        metavar="NAME",
    ),
    flag(
        "--temperature-sheet",
        "The sheet of the log, if it is a workbook.",
        keyword="sheet",
        metavar="NAME",
    ),
    flag(
        "--temperature-tz",
        "The time zone of the log alone, whatever it states.",
        keyword="tz",
        metavar="ZONE",
    ),
)
LIMITS = (
    flag(
        "--phase",
        "The part of the run to fit. [warming]",
        click.Choice(["warming", "cooling", "all"]),
    ),
    flag(
        "--fit-period",
        "Find the limits only in this time. Give two dates in UTC, or two times such as 2h.",
        keyword="period",
        nargs=2,
        metavar="FROM TO",
    ),
    flag(
        "--temperature-range",
        "Find the limits only between these two temperatures, in °C.",
        float,
        nargs=2,
        metavar="LOW HIGH",
    ),
    flag(
        "--absent",
        "The heart must be silent for this long to count as stopped. [10min]",
        metavar="TIME",
    ),
    flag(
        "--q10",
        "Also give Q10 between these two temperatures, in °C.",
        float,
        nargs=2,
        metavar="LOW HIGH",
    ),
)

RECORDING = (
    period,
    flag(
        "--max-gap",
        "Fill holes in the data up to this length with a straight line. [1s]",
        metavar="TIME",
    ),
    flag(
        "--start",
        "The true time of the first row, if the file's times are lost or wrong.",
        metavar="DATE",
    ),
    flag("--skip-damaged", "Leave out unreadable files, with a warning.", bool),
    *TABLE,
    recording_zone,
)

thermal = together(temperature, group("log", *LOG), group("limits", *LIMITS))
ANALYSIS = {name: _setting(name) for name in DECLARED}
analysis = group("analysis", *ANALYSIS.values())
cluster = group(
    "cluster",
    flag(
        "--workers",
        "Use this many processes on this computer.",
        click.IntRange(1, 512),
        metavar="N",
    ),
    flag("--scheduler", "Use the Dask cluster at this address.", metavar="ADDRESS"),
    make=Cluster,
)
