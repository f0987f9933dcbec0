"""``pulsexr thermal``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.flags import first_given, flag, group
from pulsexr.cli.printing import print_table
from pulsexr.model.errors import Option, renamed_options

if TYPE_CHECKING:
    import xarray as xr

    from pulsexr.io.opening import Reading
    from pulsexr.io.storage.files import Source

_NEEDS_LOG = "needs a log; give --temperature."


@click.command()
@click.argument("rates")
@options.output(
    "The file to write. Its name ends in .csv, .xlsx, .parquet, .nc or .zarr."
)
@options.figure
@options.unit("hz")
@options.edits
@flag("--period", "The same as --fit-period.", nargs=2, metavar="FROM TO")
@group(
    "columns",
    flag(
        "--rate-column",
        "The column that holds the rates, in a table of counted rates.",
        metavar="NAME",
    ),
    flag(
        "--channel-column",
        "The column that names the animal, in a table of counted rates.",
        metavar="NAME",
    ),
)
@options.thermal
@options.reading(*options.TABLE_FORM)
def thermal(
    rates: str,
    output: str,
    overwrite: bool,
    picture: options.Picture,
    unit: str | None,
    edits: str | None,
    period: tuple[str, str] | None,
    columns: dict[str, str],
    temperature: "Source | None",
    log: dict[str, Any],
    limits: dict[str, Any],
    reading: "Reading",
) -> None:
    """Find each animal's breakpoint, optimum and flatline temperature.

    RATES is the output of pulsexr rates or pulsexr study. It may also be a plain table with
    a row for each animal and temperature, and a column of counted rates in bpm or Hz.
    """
    import pulsexr as px
    from pulsexr.io.saving import check_output
    from pulsexr.model.series import require_series

    check_output(output, overwrite)
    picture.check(overwrite)
    limits |= {"period": period} if period else {}
    counted = not temperature and reading.format(rates).name in ("table", "temperature")
    if columns and not counted:
        name = next(iter(columns)).replace("_", "-")
        raise ValueError(
            f"--{name} is only for a table of counted rates. Leave it out."
        )
    # With no log, these two describe a column of the rates' own table.
    [column, *_] = [None] if temperature else log.pop("columns", [None])
    units = log.pop("units", None) if column or counted else None
    warming = Warming(temperature, log, limits, reading)
    with renamed_options({"units": Option("temperature_units")}):
        if counted:
            sheet = reading.options.get("sheet")
            opened = px.io.read_counts(
                rates, temperature_column=column, units=units, sheet=sheet, **columns
            )
        else:
            opened = open_rates(rates, reading, warming.shared)
            require_series(opened, "hz")
            opened = (
                _with_own_temperature(opened, rates, column, units)
                if column
                else opened
            )
    warmed = warming.attach(px.rates.apply_edits(opened, edits) if edits else opened)
    if (found := warming.limits(warmed)) is None:
        raise ValueError(
            "These rates have no temperature. Give a log with --temperature."
        )
    look: dict[str, Any] = {"unit": unit or "hz", "sharey": True, "empty": False}
    drawn = px.plot.thermal(warmed, found, **look) if picture.figure else None
    px.save(found, output, overwrite=overwrite)
    if drawn:
        picture.save(drawn, overwrite)
    print_limits(found)
    click.echo(f"Saved {picture.beside(output)}")


def open_rates(path: str, reading: "Reading", shared: set[str]) -> "xr.Dataset":
    """Open saved rates, without the flags in `shared` that have only their other use."""
    # The rates' times are UTC, even where a log's are not.
    return reading.without(shared & {"tz"}).without_unused(path, shared).open(path)


def _with_own_temperature(
    rates: "xr.Dataset", file: str, column: str, units: str | None
) -> "xr.Dataset":
    """Take the temperature from a column that someone added to the rates."""
    from pulsexr.io.text.units import in_celsius, temperature_unit
    from pulsexr.model.channels import find_channels

    names = [str(name) for name in rates.data_vars]
    name = names[find_channels(names, column, "column")[0]]
    if rates[name].dtype.kind not in "iuf":
        raise ValueError(f"{file}: the column '{name}' does not hold only numbers.")
    unit = units or temperature_unit(name)
    values = in_celsius(rates[name].values, unit, None, file=file, column=f"'{name}'")
    return rates.assign(temperature=rates[name].copy(data=values))


class Warming:
    """The flags of a log and of the limits. The log is read at once, before long work."""

    def __init__(
        self,
        path: "Source | None",
        log: dict[str, Any],
        limits: dict[str, Any],
        reading: "Reading",
    ) -> None:
        from pulsexr.thermal.summary import check_options

        if limits:
            check_options(limits)
        self._limits = limits
        self.log: xr.Dataset | list[xr.Dataset] | None = None
        self.shared: set[str] = set()  # the flags of `reading` that the log uses too
        if path:
            from pulsexr.batch.logs import read_logs

            self.log = read_logs(path, reading.table_form | log)
            self.shared = {*reading.table_form}
        elif log:
            raise ValueError(f"{first_given(options.LOG, log)} {_NEEDS_LOG}")

    def attach(self, rates: "xr.Dataset") -> "xr.Dataset":
        """Give the rates the log's temperature, if there is a log."""
        import pulsexr as px

        return rates if self.log is None else px.thermal.attach(rates, self.log)

    def limits(self, rates: "xr.Dataset") -> "xr.Dataset | None":
        """Give the limits, if the rates have a temperature."""
        import pulsexr as px

        if "temperature" in rates.data_vars:
            return px.thermal.limits(rates, **self._limits)
        if self._limits:
            raise ValueError(
                f"{first_given(options.LIMITS, self._limits)} {_NEEDS_LOG}"
            )
        return None


def print_limits(limits: "xr.Dataset") -> None:
    """Print a line for each animal."""
    from pulsexr.thermal.summary import limit_rows

    print_table(*limit_rows(limits))
