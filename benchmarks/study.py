"""The intervals of group means, and how the cost of a study grows with its runs."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import pulsexr as px
from benchmarks.cells import percent
from benchmarks.folders import scratch
from benchmarks.timing import cost


def coverage(animals, groups, seed=0):
    """Give the share of intervals that hold the true mean of 0.5 Hz.

    Animals differ by 20 %, their noise is slow, and each loses its own share of windows.
    """
    rng, shape = np.random.default_rng(seed), (animals * groups, 30)
    own = rng.lognormal(-0.02, 0.2, (shape[0], 1))
    hz = 0.5 * own * (1 + lfilter([0.04], [1, -0.9], rng.normal(size=shape)))
    keep = rng.random(shape) < rng.uniform(0.3, 1, (shape[0], 1))
    rates = xr.Dataset(
        {"hz": (("channel", "time"), hz), "keep": (("channel", "time"), keep)},
        {
            "channel": np.arange(shape[0]),
            "time": np.arange(30) * np.timedelta64(60, "s"),
            "tank": ("channel", np.arange(shape[0]) // animals),
        },
    )
    found = px.rates.by_group(rates, "tank")
    return float(((found["lower_hz"] <= 0.5) & (found["upper_hz"] >= 0.5)).mean())


def difference_coverage(tanks, animals, replicate, studies=2000, seed=0):
    """Give the share of intervals that hold a true difference of 1.

    Tanks differ as much as their animals do, and each loses some animals.
    """
    rng = np.random.default_rng(seed)
    tank = np.arange(2 * tanks).repeat(animals)
    treated = tank >= tanks
    values = rng.normal(size=(2 * tanks, studies))[tank] + treated[:, None]
    values += rng.normal(size=values.shape)
    values[rng.random(values.shape) < 0.1] = np.nan
    table = pd.DataFrame(values).assign(tank=tank.astype(str), treated=treated)
    found = px.rates.compare(table, "treated", control=False, replicate=replicate)
    found = found.sel(group="True")
    return float(
        ((found["difference_lower"] <= 1) & (found["difference_upper"] >= 1)).mean()
    )


def differences():
    return [
        {
            "Tanks in a group": tanks,
            "Animals in a tank": animals,
            "With `replicate`": percent(
                difference_coverage(tanks, animals, "tank", 5000)
            ),
            "Without": percent(difference_coverage(tanks, animals, None, 5000)),
        }
        for tanks, animals in ((2, 6), (3, 6), (4, 6), (8, 3))
    ]


def write_runs(folder, runs):
    """Write half-hour runs of ten channels, and a sheet of four treatments."""
    rec = px.simulate.pulse("30min", rate=10)
    for run in range(runs):
        moved = rec.assign_coords(
            time=rec["time"] + np.timedelta64(run, "h"),
            channel=[f"animal_{run}_{i}" for i in range(10)],
        )
        px.simulate.write_pulse(moved, folder / "runs" / str(run))
    rows = [(f"animal_{r}_{i}", "abcd"[i % 4]) for r in range(runs) for i in range(9)]
    pd.DataFrame(rows, columns=["id", "tank"]).to_csv(folder / "sheet.csv", index=False)


def cost_of_study(runs):
    write_runs(folder := scratch(), runs)
    return cost(
        *("-m", "pulsexr", "study", folder / "runs", "-o", folder / "out"),
        *("--animals", folder / "sheet.csv", "--by", "tank"),
    )


def intervals():
    return [{f"{n} animals": percent(coverage(n, 3000)) for n in (3, 5, 10, 20)}]


def costs():
    cost_of_study(1)  # compiles
    return [{"Runs": runs, **cost_of_study(runs).cells()} for runs in (5, 25)]
