"""Each kernel beside a peer, on real signals, one thread, warm."""

from functools import partial

import antropy
import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from pyampd.ampd import find_peaks
from scipy.ndimage import gaussian_filter1d

import pulsexr as px
from benchmarks.harness import data, machine, race, table


def cases():
    """Yield a name, the number of items, our job, the peer's name and its job."""
    rec = px.open(data("pulse", "limpets")).load()
    raw = px.dsp.windows(px.dsp.resample(rec["signal"], 40), "30s", "60s").astype(float)
    smoothed = px.dsp.ksmooth(raw, 0.2)
    count = raw.size // raw.sizes["time"]
    for name, x in (("raw", raw), ("smoothed", smoothed)):
        rows = x.values.reshape(count, -1)
        yield (
            f"`ampd`, 1,200 {name} samples",
            count,
            lambda x=x: px.dsp.ampd(x),
            "pyampd",
            lambda rows=rows: [find_peaks(row) for row in rows],
        )
    yield (
        "`ksmooth`, 1,200 samples",
        count,
        lambda: px.dsp.ksmooth(raw, 0.2),
        "SciPy's Gaussian filter (no NaN)",
        lambda: gaussian_filter1d(np.asarray(raw), 0.3706506 * 0.2 * 40),
    )
    for name in ("limpet_1", "limpet_3"):
        x = rec["signal"].sel(channel=name)[:5000].astype(float)
        y = x.values
        for ours, theirs in (
            (px.dsp.apen, antropy.app_entropy),
            (px.dsp.sampen, antropy.sample_entropy),
        ):
            yield (
                f"`{ours.__name__}`, 5,000 samples of `{name}`",
                1,
                partial(ours, x),
                "antropy",
                partial(theirs, y),
            )
    yield (
        "`apen`, m = 3, r = 3.5 sd",
        1,
        partial(px.dsp.apen, x, 3, r_sd=3.5),
        "antropy",
        partial(antropy.app_entropy, y, 3, tolerance=3.5 * y.std(ddof=1)),
    )
    year = px.open(data("boxfilter", "wb_year.csv"))["signal"][0]
    for peer in (numpy_by_window, numpy_by_shift):
        yield (
            "`boxclip`, 54,719 points",
            1,
            partial(px.dsp.boxclip, year),
            peer.__doc__,
            partial(peer, year.values),
        )
    ibex = px.open(data("boxfilter", "ibex_hr.csv"))["signal"][0]
    yield (
        "`boxclip`, 28,454 fractional values",
        1,
        partial(px.dsp.boxclip, ibex),
        numpy_by_window.__doc__,
        partial(numpy_by_window, ibex.values),
    )
    longer = xr.DataArray(np.tile(year.values, 10), dims="time")
    yield (
        "`boxclip`, ten times as long",
        1,
        partial(px.dsp.boxclip, longer),
        "itself, on the year",
        partial(px.dsp.boxclip, year),
    )


def numpy_by_window(y, width=66, height=33):
    """NumPy's count, on a sliding view"""
    boxes = sliding_window_view(np.pad(y, width, constant_values=np.nan), 2 * width + 1)
    return (abs(boxes - y[:, None]) <= height).sum(axis=1)


def numpy_by_shift(y, width=66, height=33):
    """NumPy's count, a shift at a time"""
    padded = np.pad(y, width, constant_values=np.nan)
    return sum(abs(padded[k : k + y.size] - y) <= height for k in range(2 * width + 1))


def main():
    machine("pyampd", "antropy")
    rows = []
    for name, count, ours, peer, theirs in cases():
        best = race({"ours": ours, "theirs": theirs}, rounds=3, repeats=4)
        each = [f"{best[who] / count * 1e6:,.1f} µs" for who in best]
        rows.append(
            [name, each[0], peer, each[1], f"{best['theirs'] / best['ours']:.3g}"]
        )
    table("Kernels", ["Kernel", "pulsexr", "Peer", "Its time", "Times as fast"], rows)


if __name__ == "__main__":
    main()
