"""``pulsexr demo``."""

import itertools
from pathlib import Path

import click

from pulsexr.cli import options
from pulsexr.cli.printing import print_table
from pulsexr.cli.rates import print_overview
from pulsexr.cli.study import print_attention, print_groups, print_traits
from pulsexr.cli.thermal import print_limits


@click.command()
@click.option(
    "-o", "--output", metavar="FOLDER", help="Where to write. [a new folder here]"
)
@options.overwrite
def demo(output: str | None, overwrite: bool) -> None:
    """Simulate a small study with two treatments, analyse it, and write its report."""
    import pulsexr as px
    from pulsexr.io.storage.atomic import check_target
    from pulsexr.simulate.ramp import write_study

    folder = Path(output) if output else _new_folder()
    folder.mkdir(parents=True, exist_ok=True)
    for name in (
        "temperature.csv",
        "sheet.csv",
        "rates.nc",
        "limits.csv",
        "report.html",
    ):
        check_target(folder / name, overwrite)
    truth = write_study(folder, overwrite)
    click.echo(
        "Simulated limpets from a cold and a warm shore on two loggers, warmed from 15 to "
        f"40 °C in 3 hours, in {folder}. One has a slow heart, one dies, and one socket is "
        "empty.\n"
    )
    rates = px.batch.study(
        [folder / "logger", folder / "logger-2"],
        folder,
        animals=folder / "sheet.csv",
        by="shore",
        control="cold",
        temperature=folder / "temperature.csv",
        overwrite=overwrite,
    )
    print_overview(rates)
    click.echo()
    print_groups(rates, "shore", "bpm")
    print_traits(str(folder / "traits.csv"), "bpm")
    print_attention(rates)
    limits = px.thermal.limits(rates)
    px.save(limits, folder / "limits.csv", overwrite=overwrite)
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
    click.echo(
        f"\nSaved the tables and figures. Open {folder / 'report.html'} in a browser."
    )


def _new_folder() -> Path:
    names = (f"pulsexr-demo{f'-{i}' if i > 1 else ''}" for i in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists())
