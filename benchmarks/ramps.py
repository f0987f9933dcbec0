"""Hearts under stress: real heat ramps, and mussel windows that have no steady rhythm.

The ramps are from cyan2002/ThesisCrab and cyan2002/EmmaHR. They state no licence, so
publish these scores only, and no sample or picture.
"""

import numpy as np
import pandas as pd

import pulsexr as px
from benchmarks.animals import mussel_runs
from benchmarks.cells import out_of, percent
from benchmarks.folders import data

ANIMALS = ("crabs", "snails")
TOLERANCE_BPM, TOLERANCE = 2, 0.1  # whichever allows more
FLATLINE_TOLERANCE = 1.0  # °C
COUNTED_WITHIN = pd.Timedelta("15s")  # of a window's centre


def ramp_runs(folder):
    """Read each trial, with only the channels that held an animal."""
    runs = {}
    for kind in ANIMALS:
        for run, rows in pd.read_csv(folder / kind / "animals.csv").groupby("run"):
            rec = px.open(folder / kind / run, channels=list(rows["channel"]))
            runs[run] = rec.compute()
    return runs


def read_counts(folder):
    return pd.concat(
        pd.read_csv(folder / f"{kind}_counts.csv", parse_dates=["start", "end"]).assign(
            animal=kind
        )
        for kind in ANIMALS
    )


def stretches(folder, runs, **options):
    """Give a row for each stretch graded good, with the window nearest to its middle."""
    counts, parts = read_counts(folder).query("grade == 'good'"), []
    for run, of_run in counts.groupby("run"):
        rates = px.pulse.heart_rate(runs[run], shift="10s", **options)
        for channel, rows in of_run.groupby("channel"):
            middles = rows["start"] + (rows["end"] - rows["start"]) / 2
            near = rates.sel(channel=channel).sel(time=middles.values, method="nearest")
            found = {"found": 60 * near["hz"].values, "keep": near["keep"].values}
            parts.append(rows.assign(time=near["time"].values, **found))
    rows = pd.concat(parts, ignore_index=True)
    allowed = np.maximum(TOLERANCE_BPM, TOLERANCE * rows["bpm"])
    right = rows["keep"] & (abs(rows["found"] - rows["bpm"]) <= allowed)
    return rows.assign(right=right, wrong=rows["keep"] & ~right)


def with_temperatures(folder, runs, **options):
    """Yield each animal's run, and its rates with the temperature of its own probe."""
    for kind in ANIMALS:
        for run, rows in pd.read_csv(folder / kind / "animals.csv").groupby("run"):
            rates = px.pulse.heart_rate(runs[run], **options)
            for row in rows.itertuples():
                log = pd.read_csv(folder / kind / row.log, index_col=0)[row.probe]
                log.index = pd.to_datetime(log.index, utc=True).tz_localize(None)
                probe = log.rename_axis("time").to_xarray()
                yield run, px.thermal.attach(rates.sel(channel=[row.channel]), probe)


def flatlines(folder, runs, **options):
    """Give a row for each animal whose authors graded a stretch as a flatline."""
    graded, rows = read_counts(folder).set_index(["run", "channel"]).sort_index(), []
    for run, rates in with_temperatures(folder, runs, **options):
        own = graded.loc[run, rates["channel"].item()].sort_values("start")
        good = own.query("grade == 'good'").iloc[-1]
        flat = own[(own["grade"] == "flatline") & (own["start"] > good["start"])]
        if len(flat):
            found = px.thermal.flatline(rates).to_dataframe().reset_index().iloc[0]
            low, high = good["temperature"], flat["temperature"].iloc[0]
            rows.append({**found, "run": run, "low": low, "high": high})
    rows = pd.DataFrame(rows)
    early = rows["temperature"] < rows["low"] - FLATLINE_TOLERANCE
    late = rows["temperature"] > rows["high"] + FLATLINE_TOLERANCE
    right = rows["temperature"].notna() & ~early & ~late
    return rows.assign(right=right, early=early, late=late)


def two_line_joint(temperature, bpm):
    """Give the joint of two lines on the Arrhenius plot, by trying each 0.01 °C."""
    levels, errors = np.unique(temperature), {}
    for joint in np.arange(levels[1], levels[-2], 0.01):
        d = 1 / (temperature + 273.15) - 1 / (joint + 273.15)
        design = np.c_[np.ones(d.size), 1000 * d.clip(max=0), 1000 * d.clip(min=0)]
        errors[joint] = np.linalg.lstsq(design, np.log(bpm))[1].sum()
    return min(errors, key=errors.get)


def breakpoints(folder, runs, **options):
    """Give a row for each animal, with our breakpoint and that of its authors' counts."""
    good = (
        read_counts(folder)
        .query("grade == 'good'")
        .dropna(subset=["temperature", "bpm"])
    )
    counts, rows = good.groupby(["run", "channel"]), []
    for run, rates in with_temperatures(folder, runs, **options):
        own = counts.get_group((run, rates["channel"].item()))
        found = px.thermal.limits(rates).squeeze()
        rows.append(
            {
                "animal": own["animal"].iloc[0],
                "found": found["breakpoint"].item(),
                "sudden": bool(
                    found["breakpoint"].notnull() & found["energy_above"].isnull()
                ),
                "counted": two_line_joint(own["temperature"].values, own["bpm"].values),
            }
        )
    return pd.DataFrame(rows)


def rejected_windows(folder, runs, **options):
    """Give a row for each model-labelled window that has no steady rhythm."""
    labels, rows = pd.read_csv(folder / "rejected_labels.csv", parse_dates=["time"]), []
    for run, of_run in labels.groupby("run"):
        rates = px.pulse.heart_rate(runs[run], **options)
        pauses = px.rates.pauses(rates).to_dataframe()
        pauses["end"] = pauses["time"] + pd.to_timedelta(pauses["duration"], "s")
        beats = px.pulse.find_beats(runs[run], shift="30s", **options).to_dataframe()
        for row in of_run.to_dict("records"):
            channel, time = row["channel"], row["time"]
            own = pauses[pauses["channel"] == channel]
            times = beats["time"][beats["channel"] == channel]
            found = {
                "keep": rates["keep"].sel(channel=channel, time=time).item(),
                "paused": ((own["time"] <= time) & (time < own["end"])).any(),
                "found": (abs(times - time) <= COUNTED_WITHIN).sum(),
            }
            rows.append(row | found)
    return pd.DataFrame(rows)


def ramp_scores(stretches, flatlines):
    """Give each score as a count and the number that it is out of."""
    groups = {
        f"{kind}: stretches {verdict}": stretches[verdict][stretches["animal"] == kind]
        for kind in ANIMALS
        for verdict in ("right", "wrong")
    }
    groups |= {f"flatlines {k}": flatlines[k] for k in ("right", "early", "late")}
    return {name: (int(v.sum()), v.size) for name, v in groups.items()}


def rejected_scores(windows):
    beating, quiet = (windows[windows["kind"] == k] for k in ("beating", "quiet"))
    counted = windows[windows["beats"].notna() & (windows["kind"] != "quiet")]
    groups = {
        "beating windows kept": beating["keep"],
        "beating windows inside a pause": beating["paused"],
        "counted windows within one beat": abs(counted["found"] - counted["beats"])
        <= 1,
        "quiet windows with at most one beat": quiet["found"] <= 1,
    }
    return {name: (int(v.sum()), v.size) for name, v in groups.items()}


def rates_of_ramps():
    scored = stretches(data("ramps"), ramp_runs(data("ramps")))
    return [
        {
            "Animals": f"{rows.groupby(['run', 'channel']).ngroups} {kind}",
            "Stretches": len(rows),
            "Right": percent(rows["right"].mean()),
            "Wrong": percent(rows["wrong"].mean()),
            "No rate": percent((~rows["keep"]).mean()),
        }
        for kind, rows in scored.groupby("animal")
    ]


def flatlines_of_ramps():
    rows = flatlines(data("ramps"), ramp_runs(data("ramps")))
    return [
        {
            "Flatlines": len(rows),
            "Right": rows["right"].sum(),
            "Too early": rows["early"].sum(),
            "Too late": rows["late"].sum(),
            "Not found": rows["temperature"].isna().sum(),
        }
    ]


def breakpoints_of_ramps():
    rows = breakpoints(data("ramps"), ramp_runs(data("ramps")))
    rows["off"] = rows["found"] - rows["counted"]
    return [
        {
            "Animals": f"{len(own)} {kind}",
            "With a breakpoint": own["found"].count(),
            "From a sudden fall": own["sudden"].sum(),
            "Median distance": f"{own['off'].abs().median():.2f} °C",
            "Median difference": f"{own['off'].median():+.2f} °C",
            "Over 2 °C apart": (own["off"].abs() > 2).sum(),
        }
        for kind, own in (*rows.groupby("animal"), ("in all", rows))
    ]


def unsteady_mussels():
    folder = data("pulse-study")
    scores = rejected_scores(rejected_windows(folder, mussel_runs(folder)))
    labels = {
        "beating windows kept": "Beating windows that are kept",
        "beating windows inside a pause": "Beating windows that are called a pause",
        "counted windows within one beat": "`find_beats` is within one beat of the count",
        "quiet windows with at most one beat": "Quiet windows with at most one beat",
    }
    return [
        {"Score": label, "Result": out_of(*scores[name])}
        for name, label in labels.items()
    ]
