"""``pulsexr demo``."""

import itertools
from pathlib import Path

import click

from pulsexr.cli import options
from pulsexr.cli.printing import print_table
from pulsexr.cli.rates import print_overview
from pulsexr.cli.thermal import print_limits


@click.command()
@click.option(
    "-o", "--output", metavar="FOLDER", help="Where to write. [a new folder here]"
)
@options.overwrite
def demo(output: str | None, overwrite: bool) -> None:
    """Simulate a heat ramp, analyse it, and write its report."""
    import pulsexr as px
    from pulsexr.io.atomic import check_target

    folder = Path(output) if output else _new_folder()
    names = ("temperature.csv", "rates.nc", "limits.csv", "report.html")
    log, saved, table, page = paths = [folder / name for name in names]
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        check_target(path, overwrite)
    truth = px.simulate.heat_ramp()
    files = px.simulate.write_pulse(truth, folder / "logger", overwrite=overwrite)
    px.simulate.write_temperature(truth, log, overwrite=overwrite)
    click.echo(
        f"Simulated six sensors, warmed from 15 to 40 °C in 3 hours, in {folder}\n"
    )
    rates = px.batch.heart_rate(files, saved, overwrite=overwrite)
    print_overview(rates)
    rates = px.thermal.attach(rates, px.io.read_temperature(log))
    limits = px.thermal.limits(rates)
    px.save(limits, table, overwrite=overwrite)
    click.echo()
    print_limits(limits)
    click.echo("\nThe known truth:")
    known = (truth[name].values for name in ("true_breakpoint", "true_flatline"))
    print_table(
        ("Channel", "Breakpoint, °C", "Flatline"),
        [
            [name, *(f"{value:.1f}".replace("nan", "-") for value in values)]
            for name, *values in zip(truth["channel"].values, *known, strict=True)
        ],
    )
    title = "Heart rates: a simulated heat ramp"
    px.report.write(
        rates, page, source=files, limits=limits, title=title, overwrite=overwrite
    )
    click.echo(f"\nSaved {saved} and {table}.\nOpen {page} in a browser.")


def _new_folder() -> Path:
    names = (f"pulsexr-demo{f'-{i}' if i > 1 else ''}" for i in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists())
