"""Each signal tool beside a peer, on real signals, with one thread."""

import re
from functools import partial

import antropy
import numpy as np
import xarray as xr
from pyampd.ampd import find_peaks
from scipy.ndimage import gaussian_filter1d

import pulsexr as px
from benchmarks.cells import count
from benchmarks.folders import ROOT, data
from benchmarks.timing import race

RATE, BANDWIDTH = 40, 0.2  # Hz and s, as in the classic method
SD_PER_BANDWIDTH = 0.3706506  # of the Gaussian of R's ksmooth


def count_neighbours(y, width=66, height=33):
    """Count the points in each box, in the fastest way that we found with NumPy."""
    padded = np.pad(y, width, constant_values=np.nan)
    return sum(abs(padded[k : k + y.size] - y) <= height for k in range(2 * width + 1))


def compare(tool, x, peer_name, peer, **options):
    jobs = {"ours": partial(tool, x, **options), "theirs": partial(peer, x.values)}
    best = race(jobs, rounds=5, repeats=6)
    return {
        "Tool": f"`{tool.__name__}`",
        "Samples": count(x.size),
        "Milliseconds": f"{1000 * best['ours']:,.1f}",
        "Compared with": peer_name,
        "Times as fast": f"{best['theirs'] / best['ours']:,.1f}",
    }


def beside_peers():
    signal = px.open(data("pulse", "limpets"))["signal"].load()
    windows = px.dsp.windows(px.dsp.resample(signal, RATE), "30s", "60s").astype(float)
    heart = signal.sel(channel="limpet_1")[:5000].astype(float)
    year = px.open(data("boxfilter", "wb_year.csv"))["signal"][0]

    def each_window(values):
        return [find_peaks(row) for row in values.reshape(-1, values.shape[-1])]

    gaussian = partial(gaussian_filter1d, sigma=SD_PER_BANDWIDTH * BANDWIDTH * RATE)
    return [
        compare(px.dsp.ampd, windows, "pyampd", each_window),
        compare(
            px.dsp.ksmooth,
            windows,
            "SciPy, which allows no gaps",
            gaussian,
            bandwidth=BANDWIDTH,
        ),
        compare(px.dsp.apen, heart, "antropy", antropy.app_entropy),
        compare(px.dsp.sampen, heart, "antropy", antropy.sample_entropy),
        compare(px.dsp.boxclip, year, "NumPy's count of neighbours", count_neighbours),
    ]


def rates_of_the_ten_lines(rec):
    """Run the block of the manual itself, so that the two cannot come apart."""
    page = (ROOT / "docs" / "toolkit.md").read_text("utf-8")
    code = re.search(r"```python\n(def rate.*?)```", page, re.S)[1]
    names = {"np": np, "xr": xr, "px": px, "rec": rec}
    exec(code, names)
    return names["hz"].values


def ten_lines():
    rec, rows = px.open(data("pulse", "limpets")), []
    hz = rates_of_the_ten_lines(rec)
    for name, check in (
        ("with `doublecheck=False`", False),
        ("with its defaults", True),
    ):
        classic = px.pulse.heart_rate(rec, method="classic", doublecheck=check)["hz"]
        same = np.isclose(hz, classic, rtol=1e-3, equal_nan=True)
        share = f"{same.sum()} of {same.size} ({100 * same.mean():.1f} %)"
        rows.append({"The classic method": name, "Windows with the same rate": share})
    return rows
