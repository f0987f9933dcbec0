"""``pulsexr thermal``."""

from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.printing import print_table

if TYPE_CHECKING:
    import xarray as xr

_LIMITS = ("phase", "absent", "q10")


@click.command()
@click.argument("rates")
@options.output("Ends in .csv, .parquet, .nc or .zarr.")
@options.figure
@options.thermal
@options.zone
@options.dayfirst
def thermal(
    rates: str, output: str, overwrite: bool, figure: str | None, **flags: Any
) -> None:
    """Find each animal's breakpoint, optimum and flatline temperature.

    RATES is the output of pulsexr rates.
    """
    import pulsexr as px
    from pulsexr.io.saving import check_output
    from pulsexr.model.series import require_series
    from pulsexr.plot.saving import save_figure

    check_output(output, overwrite)
    options.check_figure(figure, overwrite)
    opened = px.open(rates)
    require_series(opened, "hz")
    warmed, limits = Warming(flags).analyse(opened)
    if limits is None:
        raise ValueError(
            "These rates have no temperature. Give a log with --temperature."
        )
    drawn = px.plot.thermal(warmed, limits) if figure else None
    px.save(limits, output, overwrite=overwrite)
    if figure and drawn:
        save_figure(drawn, figure, overwrite)
    print_limits(limits)
    click.echo(f"Saved {output}" + (f" and {figure}" if figure else ""))


class Warming:
    """The thermal flags, taken out of `flags`. The log is read at once, before long work."""

    def __init__(self, flags: dict[str, Any]) -> None:
        import pulsexr as px

        self.options = options.given({name: flags.pop(name) for name in _LIMITS})
        path = flags.pop("temperature")
        reading = {
            "columns": flags.pop("temperature_column"),
            "units": flags.pop("temperature_units"),
        }
        reading |= {name: flags[name] for name in ("tz", "dayfirst")}
        self.log = path and px.io.read_temperature(path, **reading)

    def analyse(self, rates: "xr.Dataset") -> tuple["xr.Dataset", "xr.Dataset | None"]:
        """Give the rates with their temperature, and the limits if there is one."""
        import pulsexr as px

        if self.log is not None:
            rates = px.thermal.attach(rates, self.log)
        if "temperature" not in rates.data_vars:
            if self.options:
                raise ValueError(
                    f"--{next(iter(self.options))} needs a log; give --temperature."
                )
            return rates, None
        return rates, px.thermal.limits(rates, **self.options)


def print_limits(limits: "xr.Dataset") -> None:
    """Print a line for each animal."""
    from pulsexr.thermal.summary import limit_rows

    print_table(*limit_rows(limits))
