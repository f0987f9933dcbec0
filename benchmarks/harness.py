"""Timing, tables and the whereabouts of the real recordings."""

import os
import platform
import sys
import time
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parent.parent


def data(*parts):
    path = Path(
        os.environ.get("PULSEXR_TEST_DATA", ROOT.parent / "shared"), "data", *parts
    )
    if not path.exists():
        sys.exit(
            f"{path} not found. Set PULSEXR_TEST_DATA to the folder of real recordings."
        )
    return path


def race(jobs, rounds=5, repeats=1):
    """Give each job's best time. They take turns, so a busy spell slows all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for turn in range(rounds + 1):
        for name, job in (item for item in jobs.items() for _ in range(repeats)):
            start = time.perf_counter()
            job()
            if turn:  # the first round warms up
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def machine(*peers):
    names = ("numpy", "numba", "xarray", "dask", "pandas", *peers)
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    system = f"{os.cpu_count()} cores, {platform.machine()}"
    print(f"{system}, Python {platform.python_version()}, {versions}")
