"""The robust method beside the classic one, by kind of trouble."""

import numpy as np
import pandas as pd
import xarray as xr

import pulsexr as px
from benchmarks.harness import data, table
from pulsexr.simulate.traces import KINDS
from pulsexr.simulate.waves import noise

METHODS = ("robust", "classic")


def percent(value):
    return "" if np.isnan(value) else f"{100 * float(value):.1f}"


def with_truth(rec, truth, method):
    """Measure the windows that have a truth, and number them in place of their times."""
    rates = px.pulse.heart_rate(rec, shift="30s", method=method).sel(time=truth["time"])
    return rates.assign(true_hz=truth).compute().drop_vars("time")


def stress(method):
    truth = pd.read_csv(data("pulse-stress", "truth.csv"), parse_dates=["time"])
    parts = [
        with_truth(
            px.open(data("pulse-stress", name)),
            rows.set_index(["channel", "time"])["true_hz"].to_xarray(),
            method,
        )
        for name, rows in truth.groupby("file")
    ]
    return xr.concat(parts, "time")


def simulated(method):
    parts = []
    for seed in range(1000, 1060):
        rec = px.simulate.pulse(
            "4min", kinds=list(KINDS), rate=(10, 20)[seed % 2], seed=seed
        )
        truth = px.dsp.windows(rec["true_hz"]).mean("time").rename(window="time")
        parts.append(with_truth(rec, truth.drop_vars("units"), method))
    return xr.concat(parts, "time")


def by_kind(title, results):
    rows = []
    for kind in [*results["robust"]["channel"].values, "all"]:
        row = [kind]
        for method, ds in results.items():
            part = ds if kind == "all" else ds.sel(channel=[kind])
            score = px.simulate.score(part, part, dim=("channel", "time"))
            kept = int(part["keep"].sum())
            row += [
                percent(score["right"]),
                f"{float(score['false'].fillna(0)) * kept:.0f} of {kept}",
            ]
            row += [percent(score["covered"])] if method == "robust" else []
        rows.append(row)
    table(
        title,
        [
            "Kind",
            "Right %",
            "False",
            "`ci` covers %",
            "Classic: right %",
            "Classic: false",
        ],
        rows,
    )


def by_quality(results):
    ds = xr.concat(
        [r.stack(row=("channel", "time"), create_index=False) for r in results], "row"
    )
    wrong = ~(abs(ds["hz"] / ds["true_hz"] - 1) <= 0.05)
    rows = []
    for low, high in ((0.5, 0.6), (0.6, 0.7), (0.7, 0.8), (0.8, 0.9), (0.9, 1.01)):
        inside = ds["keep"] & (ds["quality"] >= low) & (ds["quality"] < high)
        rows.append(
            [
                f"{low} to {min(high, 1)}",
                int(inside.sum()),
                percent(wrong[inside].mean()),
            ]
        )
    table(
        "Quality, both sets",
        ["Quality", "Kept windows", "No rhythm or over 5 % off, %"],
        rows,
    )


def blanks():
    rng = np.random.default_rng(1000)
    makers = {
        "white": lambda n, rate: noise(rng, n, 0),
        "pink": lambda n, rate: noise(rng, n, 1),
        "brown": lambda n, rate: noise(rng, n, 2),
        "constant": lambda n, rate: np.ones(n),
        "spikes": lambda n, rate: noise(rng, n) + 50 * (rng.random(n) < 0.15 / rate),
    }
    rates = (5, 10, 20, 25)
    rows = [
        [name]
        + [
            percent(
                px.pulse.heart_rate(
                    px.recording(make(60_000 * r, r), rate=r), shift=30
                )["keep"].mean()
            )
            for r in rates
        ]
        for name, make in makers.items()
    ]
    table(
        "No heart: % kept of 2,000 windows",
        ["Signal", *(f"{r} Hz" for r in rates)],
        rows,
    )


def real():
    limpets = px.open(data("pulse", "limpets"))
    mussels = px.open(data("pulse", "mussels", "20250624_142755"))
    groups = {
        "Five clear limpet channels": (limpets, ["limpet_1", "S5", "S6", "S8", "S9"]),
        "Blank: `limpet_3`, `S7`": (limpets, ["limpet_3", "S7"]),
        "Blank: `Mussel_110`": (mussels, ["Mussel_110"]),
        "Slow or faint: `limpet_2`, `limpet_4`, `S10`": (
            limpets,
            ["limpet_2", "limpet_4", "S10"],
        ),
    }
    rows = []
    for name, (rec, channels) in groups.items():
        origin = "2022-12-29 13:51" if rec is limpets else None
        keeps = [
            px.pulse.heart_rate(rec, channels=channels, origin=origin, method=m)["keep"]
            for m in METHODS
        ]
        rows.append([name, keeps[0].size, *(int(keep.sum()) for keep in keeps)])
    table(
        "Real recordings (model-labelled)",
        ["Channels", "Windows", "Robust keeps", "Classic keeps"],
        rows,
    )


def heartbeatr():
    rows = []
    for name, folder in (
        ("limpets", "limpets"),
        ("mussels_20250624_142755", "mussels/20250624_142755"),
    ):
        theirs = pd.read_csv(
            data().parent / "reference" / "pulse" / f"{name}.csv", parse_dates=["time"]
        )
        origin = theirs["time"].min() - pd.Timedelta("15s")
        ours = px.pulse.heart_rate(
            px.open(data("pulse", folder)), method="classic", origin=origin
        )
        frames = [
            f.assign(channel=f["channel"].str.lower())
            for f in (theirs, ours.to_dataframe().reset_index())
        ]
        both = pd.merge(*frames, on=["channel", "time"], suffixes=("_r", ""))
        regular = both[both["keep_r"] & (both["sd_r"] * both["hz_r"] < 0.15)]
        close = (abs(regular["hz"] / regular["hz_r"] - 1) <= 0.02).mean()
        rows.append(
            [
                name,
                len(regular),
                percent(close),
                len(both),
                percent((both["keep"] == both["keep_r"]).mean()),
            ]
        )
    table(
        "Classic against heartbeatr",
        ["Recording", "Regular windows", "Within 2 %", "All windows", "Same `keep` %"],
        rows,
    )


def main():
    sets = {"Stress mixes": stress, "Simulations": simulated}
    results = {
        title: {method: make(method) for method in METHODS}
        for title, make in sets.items()
    }
    for title, pair in results.items():
        by_kind(title, pair)
    by_quality([pair["robust"] for pair in results.values()])
    blanks()
    real()
    heartbeatr()


if __name__ == "__main__":
    main()
