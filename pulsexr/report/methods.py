"""The parameters of a run, in words fit for a methods section."""

from contextlib import suppress

import numpy as np
import xarray as xr

from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_duration, show_time
from pulsexr.model.errors import hold_warnings
from pulsexr.model.periods import instant, means_date
from pulsexr.model.provenance import history, parameters_of
from pulsexr.model.series import has_data, trusted
from pulsexr.model.variables import CROSSTALK
from pulsexr.pulse.analysis import STEP
from pulsexr.rates.states import has_sizes
from pulsexr.report.limit_methods import REFERENCES, limit_sentences

_RATES = (
    "Heart rates were measured with pulsexr {version} in windows of {width:g} s, one every "
    "{shift:g} s, that held at least {min_data:.0%} of their samples"
)
_METHODS = {
    "robust": "Its robust method finds the period by autocorrelation{following} and marks "
    "each beat{likeness}; a window was kept if it held at least four beats, at {min_hz:g} to "
    "{max_hz:g} Hz, with a quality of at least {min_quality:g}.",
    "classic": "Its classic method follows heartbeatr: peaks were found by automatic "
    "multiscale-based peak detection after {preparation}, and a window was kept if it held "
    "more than {lim_n} peaks whose intervals had a standard deviation under {lim_sd:g} s.",
}
_FOLLOWING = (
    ", follows it through {:g} s of signal on each side of the window, widens the window "
    "for slow hearts,"
)
_LIKENESS = ", and finds uneven beats by their likeness to a template"
_CROSSTALK = (
    "Rhythms that a much larger channel, or the logger's own cycle, explained were rejected as "
    "crosstalk ({:,} windows)."
)
_FALL_BACK = (
    "Where the smoothed signal gave no rate to keep, the unsmoothed one was used."
)
_PULSEXR = (
    "The pulsexr developers. pulsexr: heart rates you can trust, version {version}."
)
_CLASSIC = (
    "Scholkmann F, Boss J, Wolf M (2012). An efficient algorithm for automatic peak detection "
    "in noisy periodic and quasi-periodic signals. Algorithms 5, 588-603."
)


def references(rates: xr.Dataset, limits: xr.Dataset | None) -> list[str]:
    """List whom to cite."""
    if (used := parameters_of(rates.attrs, STEP)) is None:
        return []
    return [
        _PULSEXR.format(version=rates.attrs["pulsexr_version"]),
        *([_CLASSIC] if used["method"] == "classic" else []),
        *(() if limits is None else REFERENCES),
    ]


def methods(
    rates: xr.Dataset,
    limits: xr.Dataset | None,
    *,
    sampling_rate: float | None = None,
) -> str:
    """Describe the analysis; give nothing for rates that have lost their parameters."""
    if (used := parameters_of(rates.attrs, STEP)) is None:
        return ""
    first = _RATES.format(version=rates.attrs["pulsexr_version"], **used)
    first += (
        f" (a random subset of {rates.sizes['time']} windows)."
        if used["subset"]
        else "."
    )
    if len((parameters_of(rates.attrs, "batch.study") or {}).get("widths", [])) > 1:
        first += " Bursts and short files were each one window of their own length."
    steps = [
        text.format(used[name])
        for name, text in (
            ("rate", "interpolation to {:g} Hz"),
            ("bandwidth", "Gaussian smoothing (bandwidth {:g} s)"),
        )
        if used.get(name)
    ]
    preparation = " and ".join(steps) or "no smoothing"
    following = _FOLLOWING.format(used["context"]) if used.get("context") else ""
    method = _METHODS[used["method"]]
    likeness = _LIKENESS if has_sizes(rates) else ""
    words = {"preparation": preparation, "following": following, "likeness": likeness}
    sentences = [
        *_sampling(rates, sampling_rate),
        first,
        method.format(**words, **used),
    ]
    if used["method"] == "robust":
        sentences.append(_CROSSTALK.format(int((rates["reason"] == CROSSTALK).sum())))
    elif used["raw_v_smoothed"] and used["bandwidth"]:
        sentences.append(_FALL_BACK)
    if used.get("doublecheck") and used["correct"]:
        sentences.append(
            "Peaks that alternated in height or spacing were merged in pairs."
        )
    if parameters_of(rates.attrs, "dsp.boxclip"):
        sentences.append("Rates with few neighbours were then removed by a box filter.")
    sentences += _share_kept(rates)
    sentences += _later_steps(rates)
    if limits is not None:
        with hold_warnings():  # the limits have given them
            sentences += limit_sentences(rates, limits)
    return " ".join(dict.fromkeys(sentences))


def _later_steps(rates: xr.Dataset) -> list[str]:
    """Describe the baseline and the logs."""
    sentences = []
    if baseline := parameters_of(rates.attrs, "rates.normalize"):
        sentences.append(
            f"Each animal's baseline is its {baseline['reducer']} rate during "
            f"{baseline['span'] / 60:g} min, from {_baseline_start(baseline['t0'])}."
        )
    for step in history(rates.attrs):
        if step["function"] in ("thermal.attach", "thermal.attach_sensor"):
            name, logs = (
                step["parameters"].get("name", "temperature"),
                step["parameters"].get("logs"),
            )
            source = f"up to {logs} logs an animal, and averaged" if logs else "a log"
            sentences.append(
                f"The {name} of each window was interpolated from {source}."
            )
    return sentences


def _baseline_start(t0: object) -> str:
    if t0 is None:
        return "the start of its run"
    if isinstance(t0, str | int | float):
        with suppress(ValueError):  # a DataArray of times is recorded as its text
            if means_date(t0):
                return f"{show_time(instant(t0, 't0'), True)} UTC"
            since = show_duration(instant(t0, "t0", dated=False) / NS)
            return f"{since} after the start of its run"
    return "a time of its own"


def _sampling(rates: xr.Dataset, given: float | None) -> list[str]:
    known = rates["sampling_rate"].values if "sampling_rate" in rates.coords else given
    if known is None:
        return []
    ends = dict.fromkeys(f"{end(known):.3g}" for end in (np.min, np.max))
    return [f"The signal was sampled at {' to '.join(ends)} Hz."]


def _share_kept(rates: xr.Dataset) -> list[str]:
    """Say how much was kept and corrected. Empty sockets would only lower the share."""
    kept = trusted(rates).notnull()
    animals = rates["in_sheet"] == 1 if "in_sheet" in rates.coords else kept.any("time")
    who = "animals" if "in_sheet" in rates.coords else "channels with a heartbeat"
    count, judged = (int((mask & animals).sum()) for mask in (kept, has_data(rates)))
    sentences = [
        f"Of {judged:,} windows with data from {int(animals.sum())} {who}, {count:,} "
        f"({count / max(judged, 1):.0%}) were kept."
    ]
    if "edited" in rates:
        edited = int((rates["edited"] == 1).sum())
        sentences.append(f"{edited:,} window(s) were corrected or excluded by eye.")
    return sentences
