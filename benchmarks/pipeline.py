"""The whole path from bytes to rates: speed, scaling, memory and start-up.

It writes 16 GB of scratch files, and needs a Unix for the memory figures.
"""

import os
import tempfile
import time
from pathlib import Path

import pandas as pd
from distributed import Client

import pulsexr as px
from benchmarks.harness import data, machine, peak_memory, race, run, table
from benchmarks.long_recording import write_days


def rates(files, method="robust", **how):
    return lambda: px.pulse.heart_rate(px.open(files), method=method).compute(**how)


def one_day(files):
    jobs = {
        "`pandas.read_csv`, times left as text": lambda: [
            len(pd.read_csv(f, skiprows=21)) for f in files
        ]
    }
    for method in ("classic", "robust"):
        jobs[f"{method}, two threads"] = rates(files, method, num_workers=2)
        jobs[f"{method}, one thread"] = rates(files, method, num_workers=1)
    jobs["`px.open` alone"] = lambda: px.open(files)
    jobs["reading and parsing alone, two threads"] = lambda: (
        px.open(files)["signal"].data.map_blocks(lambda block: block[:, :1]).compute()
    )
    best = race(jobs, rounds=15)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        best |= race({"robust, two worker processes": rates(files)})
    peer = next(iter(best.values()))
    size = sum(f.stat().st_size for f in files) / 1e6
    tasks = len(px.pulse.heart_rate(px.open(files)).__dask_graph__())
    table(
        f"One day: {size:.0f} MB in {len(files)} files, {tasks} tasks, warm",
        ["From files to rates", "Seconds", "Ratio to pandas"],
        [[name, f"{t:.2f}", f"{t / peer:.2f}"] for name, t in best.items()],
    )
    share = best["reading and parsing alone, two threads"] / best["robust, two threads"]
    print(f"Reading and parsing alone take {share:.0%} of the robust method's time")
    for method in ("classic", "robust"):
        gain = best[f"{method}, one thread"] / best[f"{method}, two threads"]
        print(f"{method}: two threads are {gain:.2f} times as fast as one")


def scaling(files, scratch):
    rows = []
    best = race({days: rates(files[: 24 * days]) for days in (3, 30)}, rounds=2)
    for days in (3, 30):
        command = [
            "-m",
            "pulsexr",
            "rates",
            *files[: 24 * days],
            "-o",
            scratch / f"{days}.zarr",
        ]
        start = time.perf_counter()
        peak = peak_memory(*command) / 2**20
        rows.append(
            [
                days,
                f"{best[days]:.1f}",
                f"{time.perf_counter() - start:.1f}",
                f"{peak:.0f}",
            ]
        )
    table(
        "Scaling",
        ["Days", "Python, warm (s)", "Command (s)", "Command's peak memory (MiB)"],
        rows,
    )
    print(f"30 days take {best[30] / best[3]:.1f} times as long as 3")
    for ending in ("zarr", "nc"):
        store, start = scratch / f"raw.{ending}", time.perf_counter()
        peak = peak_memory("-m", "pulsexr", "convert", *files[:240], "-o", store)
        size = sum(f.stat().st_size for f in [store, *store.rglob("*")] if f.is_file())
        share = size / sum(f.stat().st_size for f in files[:240])
        print(
            f"convert, 10 days to .{ending}: {time.perf_counter() - start:.1f} s, "
            f"{peak / 2**20:.0f} MiB, {share:.0%} of the CSV's size"
        )


def a_year(scratch):
    """Only the files' number and the results grow, so a quarter of the samples will do."""
    files = write_days(scratch / "year", 365, every=4)
    write_days(scratch / "three days", 3, every=4)
    short, long = (
        peak_memory(
            "-m", "pulsexr", "rates", scratch / name, "-o", scratch / f"{name}.nc"
        )
        for name in ("three days", "year")
    )
    print(
        f"\nA year at 5 Hz: {long / 2**20:.0f} MiB, {long / short:.2f} times that of three days"
    )
    for file in files:
        file.unlink()


def start_up(scratch, day):
    command = [
        "-m",
        "pulsexr",
        "rates",
        data("pulse", "limpets"),
        "-o",
        scratch / "r.nc",
        "--overwrite",
    ]
    of_a_day = [*command[:3], *day, *command[4:]]
    best = race(
        {
            "`import xarray, dask.array, numba, netCDF4`": lambda: run(
                "-c", "import xarray, dask.array, numba, netCDF4"
            ),
            "`pulsexr --help`": lambda: run("-m", "pulsexr", "--help"),
            "`pulsexr rates` on the limpets, warm": lambda: run(*command),
            "the same, cold: once per installation": lambda: run(
                *command, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch)
            ),
            "`pulsexr rates` on a day": lambda: run(*of_a_day),
            "the same with `--report`": lambda: run(
                *of_a_day, "--report", scratch / "r.html"
            ),
        }
    )
    peer = next(iter(best.values()))
    table(
        "Start-up",
        ["Command", "Seconds", "Ratio to the imports"],
        [[name, f"{t:.2f}", f"{t / peer:.2f}"] for name, t in best.items()],
    )


def main():
    machine("distributed")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files = write_days(scratch / "logger", 30)
        os.sync()
        start_up(scratch, files[:24])
        one_day(files[:24])
        scaling(files, scratch)
        a_year(scratch)


if __name__ == "__main__":
    main()
