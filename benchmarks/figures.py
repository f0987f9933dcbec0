"""Draw the figures in docs/, from simulations."""

import matplotlib.pyplot as plt
import numba
import numpy as np

import pulsexr as px
from benchmarks.harness import ROOT
from pulsexr.kernels.rhythm.filters import levelled
from pulsexr.plot.style import INK, KEPT, REJECTED


def method():
    rec = px.simulate.pulse(
        "30s", kinds=["double", "movement", "silent"], hz=0.55, seed=4
    )
    rates, beats = px.pulse.heart_rate(rec).squeeze(), px.pulse.find_beats(rec)
    classic = px.pulse.heart_rate(rec, method="classic").squeeze()
    figure, grid = plt.subplots(
        3,
        3,
        figsize=(11, 5.2),
        width_ratios=(3, 3, 2),
        sharex="col",
        layout="constrained",
    )
    t = np.arange(600) / 20
    for i, (raw, even, lags) in enumerate(grid):
        name, y = rec["channel"].values[i], rec["signal"].values[i]
        kept = bool(rates["keep"][i])
        at = beats["sample"].values[beats["channel"].values == name]
        raw.plot(t, y, color=INK, lw=0.7)
        raw.plot(t[at], y[at], "o", color=KEPT, ms=4)
        x = level(y, 36)
        even.plot(t, x, color=INK, lw=0.7)
        lags.plot(
            t[:130],
            np.correlate(x, x, "full")[599:729] / (x @ x),
            color=KEPT if kept else REJECTED,
        )
        lags.axhline(0, color="0.7", lw=0.6)
        lags.set_ylim(-1, 1)
        verdict = f"{rates['hz'].values[i]:.2f} Hz" if kept else "no rhythm"
        theirs = (
            f"{classic['hz'].values[i]:.2f} Hz" if classic["keep"][i] else "rejected"
        )
        raw.set_title(
            f"{name}: robust {verdict}, classic {theirs}", loc="left", fontsize=10
        )
    grid[0, 1].set_title("drift removed, gain levelled", loc="left", fontsize=10)
    grid[0, 2].set_title("correlation with itself", loc="left", fontsize=10)
    for axes, label in zip(grid[-1], ("Time (s)", "Time (s)", "Lag (s)"), strict=True):
        axes.set_xlabel(label)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


@numba.njit
def level(y, length):
    return levelled(((y - y.mean()) / y.std()).astype(np.float32), length)


def ramp():
    rec = px.simulate.heat_ramp().sel(channel=["limpet_1", "dies", "empty"])
    figure = plt.figure(figsize=(11, 5), layout="constrained")
    titles = {"classic": "heartbeatr's method", "robust": "pulsexr"}
    for half, (name, title) in zip(
        figure.subfigures(1, 2), titles.items(), strict=True
    ):
        rates = px.pulse.heart_rate(rec, method=name)
        px.plot.rates(rates, interval=False, figure=half)
        half.legends.clear()
        half.suptitle(f"{title}, on a simulated heat ramp")
        for axes in half.axes:
            axes.set_ylim(-0.2, 2.6)
    return figure


def main():
    ramp().savefig(ROOT / "docs" / "ramp.png", dpi=90)
    method().savefig(ROOT / "docs" / "robust.png", dpi=90)


if __name__ == "__main__":
    main()
