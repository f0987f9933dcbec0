"""The review page on a long recording of ten channels, with saved rates."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.folders import scratch
from benchmarks.long_recording import DAYS, hourly_files
from benchmarks.pipeline import saved_rates
from benchmarks.timing import ENV, timed
from tests.browser import Tab, chromium


def work_the_page(browser):
    store, _ = saved_rates(DAYS)
    arguments = ["review", hourly_files()[0].parent, "--rates", store, "--no-browser"]
    command = [sys.executable, "-m", "pulsexr", *arguments]
    options = {"cwd": scratch(), "env": ENV, "stdout": subprocess.PIPE, "text": True}
    start = time.perf_counter()
    with subprocess.Popen(command, **options) as server:
        try:
            tab = Tab(browser, server.stdout.readline().split()[-1])
            usable = time.perf_counter() - start
            windows = np.arange(500, DAYS * 24 * 60, 2000)
            clicks = []
            for window in np.random.default_rng(0).permutation(windows):
                clicks.append(timed(tab.click_window, window))
            tab.page.wait_for_selector("#rates image")
            correction = timed(tab.press, "x")
            tab.page.close()
            status = Path(f"/proc/{server.pid}/status").read_text()
            peak = int(status.partition("VmHWM:")[2].split()[0]) / 1024
        finally:
            server.kill()
    return {
        "Starting": f"{usable:.1f} s",
        "Showing a window (median)": f"{np.median(clicks):.2f} s",
        "Saving a correction": f"{correction:.2f} s",
        "Peak memory, without the browser": f"{peak:.0f} MiB",
    }


def responses():
    with chromium() as browser:
        work_the_page(browser)  # warms the caches
        found = work_the_page(browser)
    return [{f"With {DAYS} days": name, "Result": text} for name, text in found.items()]
