"""Timing, tables and the whereabouts of the real recordings."""

import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parent.parent
ENV = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
# A child's peak memory starts at its parent's, so a small process launches the command.
_PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def run(*arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=ENV | env, check=True, capture_output=True
    ).stdout


def peak_memory(*arguments):
    """Give the bytes that a Python command needs."""
    return 1024 * int(run("-c", _PEAK, sys.executable, *arguments))


def data(*parts):
    path = Path(
        os.environ.get("PULSEXR_TEST_DATA", ROOT.parent / "shared"), "data", *parts
    )
    if not path.exists():
        sys.exit(
            f"{path} not found. Set PULSEXR_TEST_DATA to the folder of real recordings."
        )
    return path


def race(jobs, rounds=5, repeats=1, clock=time.perf_counter):
    """Give each job's best time. They take turns, so a busy spell slows all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for turn in range(rounds + 1):
        for name, job in (item for item in jobs.items() for _ in range(repeats)):
            start = clock()
            job()
            if turn:  # the first round warms up
                best[name] = min(best[name], clock() - start)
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
