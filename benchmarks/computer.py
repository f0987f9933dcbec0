"""The computer and the versions with which everything is measured."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import psutil

import pulsexr as px
from tests.browser import chromium

LIBRARIES = ("NumPy", "Numba", "xarray", "Dask", "pandas", "SciPy")
PEERS = ("NeuroKit2", "SleepECG", "wfdb", "antropy", "pyampd")


def processor():
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return named[1] if named else platform.machine()


def versions(names):
    return ", ".join(f"{name} {version(name)}" for name in names)


def description():
    with chromium() as browser:
        browser_version = browser.version.partition(".")[0]
    cores, memory = len(os.sched_getaffinity(0)), psutil.virtual_memory().total / 2**30
    facts = {
        "Computer": f"{processor()}, {cores} cores, {memory:.0f} GiB, {platform.system()}",
        "Programs": f"pulsexr {px.__version__}, Python {platform.python_version()}, "
        f"Chromium {browser_version}",
        "Libraries": versions(LIBRARIES),
        "Compared with": versions(PEERS),
    }
    return [{"What": name, "Used for this page": text} for name, text in facts.items()]
