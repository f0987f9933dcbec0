"""Find the runs of a study that are copies of others, under whatever names."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.io.study.card import Card
from pulsexr.io.study.run import Run
from pulsexr.model.axis import read_ticks
from pulsexr.model.errors import listing, warn

# Share of a channel's windows. Those at the ends of a shortened copy differ.
_MIN_SAME = 0.5
_DECIMALS = 5  # of a rate in Hz; a copy with rounded samples differs in later ones


def without_copies(
    card: Card,
    done: Sequence[tuple[Run, xr.Dataset]],
    rank: Callable[[Run, xr.Dataset], int],
) -> list[tuple[Run, xr.Dataset]]:
    """Leave out each run whose rates are those of another, at the same times.

    Of such runs the longest is kept, then the one of the highest `rank`, then the oldest.
    """

    def worth(i: int) -> tuple[int, int, int]:
        run, rates = done[i]
        return int(rates["hz"].count()), rank(run, rates), -(run.files[0].changed or 0)

    order = sorted(range(len(done)), key=worth, reverse=True)
    windows = pd.concat(
        [_windows(done[i][1]).assign(run=i) for i in order], ignore_index=True
    )
    windows["first"] = windows.groupby("mark")["run"].transform("first")
    windows["same"] = windows["first"] != windows["run"]
    copies = set()
    for i in windows["run"][windows["same"]].unique():
        (run, rates), own = done[i], windows[windows["run"] == i]
        same = own.groupby("channel")["same"].mean() > _MIN_SAME
        original, its_rates = done[own["first"][own["same"]].mode()[0]]
        times, its_times = (read_ticks(each, "time")[0] for each in (rates, its_rates))
        if same.all() and its_times[0] <= times[0] and times[-1] <= its_times[-1]:
            card.drop_run(run, f"It is a copy of the run {original.name}.", "dropped")
            copies.add(i)
        elif same.any():
            warn(
                "doubtful",
                f"In the run {run.name}, {listing(rates['channel'].values[same[same].index])} "
                f"repeats the run {original.name}, so those animals count twice. The runs "
                "differ in other ways. Remove what is a copy.",
                file=run.files[0],
            )
    return [pair for i, pair in enumerate(done) if i not in copies]


def _windows(rates: xr.Dataset) -> pd.DataFrame:
    """Give each window that has a rate a number, which only a copy of it shares."""
    channel, time = np.nonzero(rates["hz"].notnull().values)
    figures = {
        name: rates[name].values[channel, time].round(_DECIMALS)
        for name in ("hz", "sd", "n")
    }
    table = pd.DataFrame(figures | {"time": read_ticks(rates, "time")[0][time]})
    marks = pd.util.hash_pandas_object(table, index=False)
    return pd.DataFrame({"channel": channel, "mark": marks})
