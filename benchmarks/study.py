"""The intervals of group means, how the cost of a study grows with its runs, and its report."""

import time
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import pulsexr as px
from benchmarks.cells import percent
from benchmarks.folders import scratch
from benchmarks.mussels import mussel_study
from benchmarks.timing import cost, python
from tests.browser import Page, chromium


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


def write_ramps(folder, runs=50):
    """Write ramps of 8 hours, six animals in each, and their log. They fill a report."""
    rec, logs = px.simulate.heat_ramp("8h"), []
    for run in range(runs):
        moved = rec.assign_coords(
            time=rec["time"] + np.timedelta64(run, "D"),
            channel=[f"animal_{run}_{i}" for i in range(rec.sizes["channel"])],
        )
        px.simulate.write_pulse(moved, folder / "runs" / str(run))
        logs.append(moved["temperature"].to_series().iloc[::600])
    pd.concat(logs).to_csv(folder / "log.csv")
    names = [f"animal_{run}_{i}" for run in range(runs) for i in range(6)]
    pd.DataFrame({"id": names}).to_csv(folder / "sheet.csv", index=False)
    return [
        *("-m", "pulsexr", "study", folder / "runs", "-o", folder / "out"),
        *("--animals", folder / "sheet.csv", "--temperature", folder / "log.csv"),
    ]


def intervals():
    return [{f"{n} animals": percent(coverage(n, 3000)) for n in (3, 5, 10, 20)}]


def costs():
    python(*mussel_study(scratch(), 1))  # compiles
    return [
        {"Runs": runs, **cost(*mussel_study(scratch(), runs)).cells()}
        for runs in (3, 30, 300)
    ]


def seconds_to_use(browser, report):
    """Open a report, and go to its last animal."""
    start = time.perf_counter()
    tab = Page(browser, report.as_uri())
    tab.page.locator("#animals tbody a").last.click()
    tab.page.wait_for_selector("section:last-child svg.chart image")
    seconds = time.perf_counter() - start
    count = tab.page.locator("section").count()
    tab.page.close()
    return count, seconds


def reports():
    rows = []
    for name, write in (
        ("Real mussels, half an hour", partial(mussel_study, runs=38)),
        ("Simulated ramps, 8 hours", write_ramps),
    ):
        python(*write(folder := scratch()))
        report = folder / "out" / "report.html"
        with chromium() as browser:
            count, seconds = seconds_to_use(browser, report)
        rows.append(
            {
                "Study": name,
                "Animals": count,
                "Size (MB)": f"{report.stat().st_size / 1e6:.1f}",
                "Seconds until the last animal is drawn": f"{seconds:.1f}",
            }
        )
    return rows
