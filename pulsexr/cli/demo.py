"""``pulsexr demo``."""

import itertools
from pathlib import Path

import click

from pulsexr.cli import options
from pulsexr.cli.printing import print_table
from pulsexr.cli.rates import print_overview


@click.command()
@click.option(
    "-o", "--output", metavar="FOLDER", help="Where to write. [a new folder here]"
)
@options.overwrite
def demo(output: str | None, overwrite: bool) -> None:
    """Simulate an experiment, analyse it, and compare the result with the truth."""
    import pulsexr as px
    from pulsexr.plot.saving import save_figure

    folder = Path(output) if output else _new_folder()
    truth = px.simulate.pulse("30min")
    px.simulate.write_pulse(truth, folder / "logger", overwrite=overwrite)
    click.echo(f"Simulated 30 minutes of ten sensors in {folder / 'logger'}\n")
    rates = px.batch.heart_rate(
        folder / "logger", folder / "rates.csv", overwrite=overwrite
    )
    print_overview(rates)
    score = px.simulate.score(rates, truth, dim=("channel", "time"))
    click.echo("\nAgainst the known truth:")
    print_table(
        ("Right", "False", "Median error"),
        [[f"{float(score[name]):.1%}" for name in ("right", "false", "error")]],
    )
    save_figure(px.plot.rates(rates), folder / "rates.png", overwrite)
    click.echo(f"\nSaved {folder / 'rates.csv'} and {folder / 'rates.png'}")


def _new_folder() -> Path:
    names = (f"pulsexr-demo{f'-{i}' if i > 1 else ''}" for i in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists())
