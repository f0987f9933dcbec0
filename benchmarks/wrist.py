"""Wristband speed beside NeuroKit2, and how the rules agree with the classifiers."""

import warnings

import neurokit2
import numpy as np
import pandas as pd

import pulsexr as px
from benchmarks.harness import data, machine, race, table


def repeated(tree, times):
    later = [
        tree.map_over_datasets(
            lambda ds, i=i: (
                ds.assign_coords(time=ds["time"] + pd.Timedelta(seconds=3372 * i))
                if ds.coords
                else ds
            )
        )
        for i in range(times)
    ]
    return px.wrist.join(later)


def speed():
    tree = px.open(data("e4/1635148245_A00204.zip"))
    long, beats = repeated(tree, 10), tree["ibi"]
    intervals = {
        "RRI": 1000 * beats["interval"].values,
        "RRI_Time": (beats["time"] - beats["time"][0]).dt.total_seconds().values,
    }
    best = race(
        {
            "pulsexr": lambda: px.wrist.analyse(tree),
            "pulsexr, binary": lambda: px.wrist.analyse(
                tree, artifacts="binary", weights=data("e4/eda_svm_sysdata.rda")
            ),
            "pulsexr, ten times the length": lambda: px.wrist.analyse(long),
            "NeuroKit2": lambda: (
                neurokit2.eda_process(tree["eda"]["signal"].values[0], 4),
                neurokit2.hrv_time(intervals),
            ),
        },
        rounds=9,
    )
    rows = [
        [name, f"{1000 * s:.0f}", f"{s / best['pulsexr']:.2f}"]
        for name, s in best.items()
    ]
    table("56 minutes, warm", ["", "ms", "Times pulsexr"], rows)


def agreement():
    rows = []
    for path in sorted([*data("e4").glob("*.zip"), *data("e4").glob("*.avro")]):
        tree = px.open(path)
        rules = px.wrist.classify_artifacts(tree)["label"].values < 0
        machine = px.wrist.classify_artifacts(
            tree, method="binary", weights=data("e4/eda_svm_sysdata.rda")
        )["label"].values
        known, machine = np.isfinite(machine), machine < 0
        counts = known.sum(), rules.sum(), machine.sum(), (rules & machine).sum()
        rows.append(
            [path.stem, *counts, f"{100 * (rules == machine)[known].mean():.1f}"]
        )
    table(
        "Artifacts",
        ["Recording", "Windows", "By rules", "By binary", "By both", "Agree %"],
        rows,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    machine("neurokit2")
    speed()
    agreement()
