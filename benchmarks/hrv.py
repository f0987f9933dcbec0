"""Heart rate variability: annotated records, known sines, and real beats beside NeuroKit2."""

import numpy as np
import xarray as xr

import pulsexr as px
from benchmarks.cells import percent
from benchmarks.ecg_scores import BEAT_SYMBOLS
from benchmarks.folders import data

AMPLITUDE = 0.03  # s
SINES = {"lf": (0.05, 0.08, 0.11, 0.14), "hf": (0.16, 0.2, 0.25, 0.3, 0.35, 0.39)}
WITHOUT_FIBRILLATION = "100 105 108 119 200 207 208 228 232".split()
DECIMALS = {
    **{
        "sdnn": 1,
        "rmssd": 1,
        "sd1": 1,
        "sd2": 1,
        "lf": 0,
        "hf": 0,
        "lf_nu": 0,
        "hf_nu": 0,
    },
    **{"dfa_alpha1": 2, "dfa_alpha2": 2, "sampen": 2},
    **{"sdnn, detrended": 1, "rmssd, detrended": 1},
}


def sine_power_errors(bpm):
    """Give the relative error of the power of each sine that is slower than half the rate."""
    found = []
    for band, frequencies in SINES.items():
        for hz in (hz for hz in frequencies if hz < bpm / 120):
            time = [0]
            while time[-1] < 600:
                time.append(
                    time[-1] + 60 / bpm + AMPLITUDE * np.sin(2 * np.pi * hz * time[-1])
                )
            power = px.hrv.summary(xr.Dataset(coords={"time": ("beat", time)}))[band]
            found.append(float(power) / (1e6 * AMPLITUDE**2 / 2) - 1)
    return np.array(found)


def known_sines():
    worst = {bpm: abs(sine_power_errors(bpm)).max() for bpm in (45, 60, 120)}
    return [{f"{bpm} beats a minute": percent(error) for bpm, error in worst.items()}]


def rmssd_of_normals(path, longest=np.inf):
    """Work RMSSD out from the annotations alone. `longest` is in median intervals."""
    marks = px.io.read_annotations(path, "atr")
    beat = marks["symbol"].isin(BEAT_SYMBOLS).values
    normal = np.isin(marks["symbol"].values[beat], list("NLRej"))
    ms = np.diff(marks["time"].values[beat]) / np.timedelta64(1, "ms")
    # An interval across flutter, which has no beats, is none.
    usable = normal[1:] & normal[:-1] & (ms < min(3000, longest * np.median(ms)))
    change = np.diff(ms)[usable[1:] & usable[:-1]]
    return np.sqrt(np.mean(change**2)) if change.size > 9 else np.nan


def from_signal(path):
    return px.hrv.summary(px.hrv.clean(px.ecg.find_beats(px.open(path))))


def normal_beats():
    rows = []
    for name in WITHOUT_FIBRILLATION:
        ours = from_signal(path := data(f"mitdb/{name}.hea"))
        figures = {
            "pulsexr (ms)": float(ours["rmssd"]),
            "Annotated (ms)": rmssd_of_normals(path),
            "Without long intervals (ms)": rmssd_of_normals(path, 1.7),
        }
        cells = {key: f"{ms:.1f}".replace("nan", "none") for key, ms in figures.items()}
        removed = percent(float(ours["removed_share"]), 0)
        rows.append({"Record": name, "Intervals removed": removed} | cells)
    return rows


def changes_by_cleaning(folder):
    """Give the relative change of RMSSD in each record that has only normal beats."""
    found = {}
    for path in sorted(folder.glob("*.atr")):
        symbols = px.io.read_annotations(path)["symbol"].values
        if {*symbols} & {*BEAT_SYMBOLS} == {"N"}:
            beats = px.ecg.find_beats(px.open(path.with_suffix(".hea")))
            before = 1000 * np.sqrt(np.nanmean(np.diff(beats["interval"]) ** 2))
            after = px.hrv.summary(px.hrv.clean(beats))["rmssd"].item()
            found[path.stem] = after / before - 1
    return found


def clean_records():
    found = changes_by_cleaning(data("qtdb"))
    return [{name: percent(change) for name, change in found.items()}]


def _by_neurokit(ms):
    import neurokit2  # the tests import this module, and do not have NeuroKit2

    given = {"RRI": ms, "RRI_Time": ms.cumsum() / 1000}
    found = {
        **neurokit2.hrv_time(given).iloc[0],
        **neurokit2.hrv_frequency(given, normalize=False).iloc[0],
        **neurokit2.hrv_nonlinear(given).iloc[0],
    }
    found = {name.removeprefix("HRV_").lower(): value for name, value in found.items()}
    for name, boxes in {"dfa_alpha1": (4, 17), "dfa_alpha2": (16, 65)}.items():
        found[name] = neurokit2.fractal_dfa(ms, np.arange(*boxes), overlap=False)[0]
    both = found["lf"] + found["hf"]
    grid = np.arange(given["RRI_Time"][0], given["RRI_Time"][-1], 0.25)
    even = np.interp(grid, given["RRI_Time"], ms)
    trend = even - neurokit2.signal_detrend(even, "tarvainen2002", regularization=500)
    rest = ms - np.interp(given["RRI_Time"], grid, trend)
    return found | {
        "lf_nu": 100 * found["lf"] / both,
        "hf_nu": 100 * found["hf"] / both,
        "sdnn, detrended": rest.std(ddof=1),
        "rmssd, detrended": np.sqrt(np.mean(np.diff(rest) ** 2)),
    }


def beside_neurokit():
    listed = px.open(data().parent / "cases/wrist/hrv-hf-low/rest_rri.txt")
    sources = {"At rest": listed} | {
        name: px.ecg.find_beats(px.open(data(f"qtdb/{name}.hea"))).drop_vars("ectopic")
        for name in ("sel16265", "sel16483", "sel16795")
    }
    rows = [
        {"Measure": f"`{key}`".replace(", detrended`", "`, detrended")}
        for key in DECIMALS
    ]
    for name, beats in sources.items():
        ours, detrended = px.hrv.summary(beats), px.hrv.summary(beats, detrend=True)
        ours = {**ours, **{f"{key}, detrended": v for key, v in detrended.items()}}
        theirs = _by_neurokit(1000 * beats["interval"].values[1:])
        for row, (key, n) in zip(rows, DECIMALS.items(), strict=True):
            row[name] = f"{float(ours[key]):,.{n}f} / {theirs[key]:,.{n}f}"
    return rows
