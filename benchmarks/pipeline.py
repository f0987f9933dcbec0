"""The whole path from PULSE files to rates: start-up, speed and memory."""

import shutil
from functools import cache, partial

import pandas as pd
from distributed import Client

import pulsexr as px
from benchmarks.cells import count, percent
from benchmarks.folders import data, scratch
from benchmarks.long_recording import DAYS, hourly_files
from benchmarks.mussels import mussel_study
from benchmarks.timing import cost, python, race

IMPORTS = "import xarray, dask.array, numba, netCDF4"
HEADER_LINES = 21


def files_of(days):
    return hourly_files()[: 24 * days]


def size_of(paths):
    return sum(path.stat().st_size for path in paths if path.is_file())


def beside_the_first(seconds, heading, ratio):
    first = next(iter(seconds.values()))
    return [
        {heading: name, "Seconds": f"{time:.2f}", ratio: f"{time / first:.2f}"}
        for name, time in seconds.items()
    ]


def commands():
    folder = scratch()
    rates = partial(
        python, "-m", "pulsexr", "rates", "-o", folder / "r.nc", "--overwrite"
    )
    limpets, day = data("pulse", "limpets"), files_of(1)
    study, edits = mussel_study(folder, 30), folder / "edits.csv"
    edits.write_text("channel,start,end,action\nMussel0_3,5min,9min,halve\n")

    def new_study(**env):
        shutil.rmtree(folder / "out", ignore_errors=True)
        python(*study, **env)

    warm = {
        f"`{IMPORTS}`": lambda: python("-c", IMPORTS),
        "`pulsexr rates` on the limpets": lambda: rates(limpets),
        "`pulsexr rates` on a day": lambda: rates(*day),
        "`pulsexr rates --report` on a day": lambda: rates(
            *day, "--report", folder / "r.html"
        ),
        "`pulsexr study` on 30 runs of mussels": new_study,
        "The same again, after one correction": lambda: python(
            *study, "--edits", edits
        ),
    }
    cold = {
        "The first run, on the limpets": lambda: rates(
            limpets, NUMBA_CACHE_DIR=str(scratch())
        ),
        "The first run, of that study": lambda: new_study(
            NUMBA_CACHE_DIR=str(scratch())
        ),
    }
    seconds = race(warm, rounds=4) | race(cold, rounds=2)
    return beside_the_first(seconds, "Command", "Ratio to the imports")


def one_day():
    files = files_of(1)

    def rates(method="robust", **how):
        px.pulse.heart_rate(px.open(files), method=method).compute(**how)

    def read_with_pandas():
        for file in files:
            pd.read_csv(file, skiprows=HEADER_LINES)

    jobs = {
        "`pandas.read_csv`, times left as text": read_with_pandas,
        "Default method, two threads": partial(rates, num_workers=2),
        "Default method, one thread": partial(rates, num_workers=1),
        "Classic method, two threads": partial(rates, "classic", num_workers=2),
    }
    seconds = race(jobs, rounds=7)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None):
        seconds |= race({"Default method, two worker processes": rates})
    return beside_the_first(seconds, "One day", "Ratio to pandas")


@cache
def saved_rates(days):
    """Run `pulsexr rates`, and give its output and its cost."""
    store = scratch() / "rates.zarr"
    return store, cost("-m", "pulsexr", "rates", *files_of(days), "-o", store)


def many_days():
    return [
        {
            "Days": days,
            "Files (MB)": count(size_of(files_of(days)) / 1e6),
            **saved_rates(days)[1].cells(),
        }
        for days in (3, DAYS)
    ]


def converting():
    files, rows = files_of(3), []
    for name, ending in (("Zarr", "zarr"), ("NetCDF", "nc")):
        store = scratch() / f"raw.{ending}"
        needed = cost("-m", "pulsexr", "convert", *files, "-o", store)
        share = size_of([store, *store.rglob("*")]) / size_of(files)
        rows.append(
            {
                "Format": name,
                **needed.cells(),
                "Size, compared with CSV": percent(share, 0),
            }
        )
    return rows
