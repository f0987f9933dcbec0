"""Each kernel beside a peer, on real signals, one thread, warm."""

import numpy as np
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


def main():
    machine("pyampd")
    rows = []
    for name, count, ours, peer, theirs in cases():
        best = race({"ours": ours, "theirs": theirs})
        each = [f"{best[who] / count * 1e6:,.1f} µs" for who in best]
        rows.append(
            [name, each[0], peer, each[1], f"{best['theirs'] / best['ours']:.1f}"]
        )
    table("Kernels", ["Kernel", "pulsexr", "Peer", "Its time", "Times as fast"], rows)


if __name__ == "__main__":
    main()
