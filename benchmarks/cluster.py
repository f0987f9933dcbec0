"""Days of signal through each kernel and into Zarr, on two worker processes."""

import hashlib
import logging
import os
import pickle
import re
import shutil
import signal
import threading
import time
from pathlib import Path

from dask.sizeof import sizeof
from distributed import Client

import pulsexr as px
from benchmarks.cells import count
from benchmarks.folders import scratch
from benchmarks.long_recording import DAYS, hourly_files
from benchmarks.timing import race

FEW_DAYS = 3
STEP_HOURS = 70


def windows(x):
    return px.dsp.windows(x, "30s")


JOBS = {
    "`ampd` of windows": lambda x: px.dsp.ampd(windows(x)),
    "`ksmooth`": lambda x: px.dsp.ksmooth(x, "0.2s"),
    "`boxclip`": lambda x: px.dsp.boxclip(x, width="1s"),
    "`apen` of windows": lambda x: px.dsp.apen(windows(x)),
    "`heart_rate`": px.pulse.heart_rate,
}


class CountingClient(Client):
    """Notes the largest graph that it sends, and all the bytes that it gets back."""

    sent = received = 0

    def persist(self, arrays, *arguments, **options):
        graphs = [array.__dask_graph__() for array in flat(arrays)]
        self.sent = max(self.sent, len(pickle.dumps(graphs)))
        return super().persist(arrays, *arguments, **options)

    def gather(self, *arguments, **options):
        found = super().gather(*arguments, **options)
        self.received += sum(map(sizeof, flat(found)))
        return found


def flat(items):
    if not isinstance(items, list | tuple):
        return [items]
    return [each for item in items for each in flat(item)]


def peak_mebibytes():
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def digest(store):
    found = hashlib.sha256()
    for path in sorted(filter(Path.is_file, store.rglob("*"))):
        found.update(str(path.relative_to(store)).encode() + path.read_bytes())
    return found.hexdigest()


def to_zarr(job, days, kill_after=None):
    """Save a job's result from a new cluster, and give what that took."""
    store = scratch() / "result.zarr"
    options = {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    with CountingClient(n_workers=2, threads_per_worker=1, **options) as client:
        before = set(client.run(os.getpid).values())
        killing = threading.Timer(
            kill_after or 0, os.kill, (min(before), signal.SIGKILL)
        )
        start = time.perf_counter()
        if kill_after:
            killing.start()
        # A real run does not begin on the hour, so its chunks are not its files.
        rec = px.open(hourly_files()[: 24 * days], period=("17min", None))
        px.save(job(rec["signal"]), store)
        seconds = time.perf_counter() - start
        killing.cancel()
        client.wait_for_workers(2)
        found = {
            "seconds": seconds,
            "killed": before != set(client.run(os.getpid).values()),
            "peak": max(client.run(peak_mebibytes).values()),
            "sent": client.sent,
            "received": client.received,
            "digest": digest(store),
        }
    shutil.rmtree(store)
    return found


def days_to_zarr():
    rows = []
    for name, job in JOBS.items():
        job(px.open(hourly_files()[0])["signal"]).compute()  # compile
        few, all_days = to_zarr(job, FEW_DAYS), to_zarr(job, DAYS)
        again = to_zarr(job, DAYS, kill_after=all_days["seconds"] / 2)
        if not again["killed"]:
            raise RuntimeError(f"No worker was killed during {name}.")
        rows.append(
            {
                "Result": name,
                "Seconds": f"{all_days['seconds']:.0f}",
                "Graph (MB)": f"{all_days['sent'] / 1e6:.1f}",
                "To the client (kB)": f"{all_days['received'] / 1e3:.0f}",
                "A worker's peak (MiB)": count(round(all_days["peak"])),
                "Times that for 3 days": f"{all_days['peak'] / few['peak']:.2f}",
                "After a kill": "the same"
                if again["digest"] == all_days["digest"]
                else "differs",
            }
        )
    return rows


def classic_steps():
    rec, pulse = px.open(hourly_files()[:STEP_HOURS]), px.pulse
    steps = pulse.optimize(pulse.split(rec))
    lazy = {
        '`heart_rate(method="classic")`': pulse.heart_rate(rec, method="classic"),
        "The five steps": pulse.choose(pulse.doublecheck(pulse.measure(steps))),
    }
    best = race(
        {name: rates.compute for name, rates in lazy.items()},
        3,
        clock=time.process_time,
    )
    return [
        {
            "Way": name,
            "Tasks": count(len(rates.__dask_graph__())),
            "CPU seconds": f"{best[name]:.1f}",
            "Ratio": f"{best[name] / min(best.values()):.2f}",
        }
        for name, rates in lazy.items()
    ]
