"""The time to open a plain table, beside pandas."""

from functools import partial
from zipfile import ZipFile

import numpy as np
import pandas as pd

import pulsexr as px
from benchmarks.folders import data, scratch
from benchmarks.timing import race

ROWS = 1_000_000


def opening():
    folder = scratch()
    with ZipFile(data("snails", "heart_017.csv.zip")) as archive:
        snail = archive.extract("heart_017.csv", folder)
    noise = np.random.default_rng(0).normal(size=(ROWS, 4)).round(4)
    dates = pd.date_range("2024-06-01", periods=ROWS, freq="10ms", name="time")
    pd.DataFrame(noise, dates, [*"abcd"]).to_csv(folder / "dated.csv")
    tables = {
        "A real snail: 470,000 rows with Unix times": (snail, {}),
        "A million rows with dates, which pandas parses too": (
            folder / "dated.csv",
            {"parse_dates": ["time"]},
        ),
    }
    rows = []
    for name, (path, options) in tables.items():
        jobs = {
            "ours": partial(px.open, path),
            "pandas": partial(pd.read_csv, path, **options),
        }
        best = race(jobs, rounds=15)
        rows.append(
            {
                "Table": name,
                "Seconds": f"{best['ours']:.2f}",
                "Ratio to pandas": f"{best['ours'] / best['pandas']:.1f}",
            }
        )
    return rows
