"""The parameters of a run, in words fit for a methods section."""

import numpy as np
import xarray as xr

from pulsexr.model.provenance import parameters_of
from pulsexr.model.series import has_data, trusted
from pulsexr.pulse.analysis import STEP
from pulsexr.rates.states import has_sizes
from pulsexr.thermal import summary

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
_LIMITS = (
    "Using the kept windows of {part}, the Arrhenius breakpoint was found by fitting two "
    "joined lines to ln(rate) against 1000/T by least squares, with a 95% interval from "
    "{resamples} autoregressive bootstrap series (Hudson 1966; Kilian 1998), and was accepted "
    "only where a rising rate slowed or turned; the optimum is the peak of a local "
    "quadratic regression (bandwidth {bandwidth:g} °C); and the flatline is the temperature "
    "of the last {end}."
)
_LIKENESS = ", and finds uneven beats by their likeness to a template"
# The flatline, by whether the rates have amplitudes.
_ENDS = {
    True: "beat before {:g} min or more in which the signal was too quiet to hide a beat",
    False: "kept window before {:g} min or more without a rhythm",
}
_GROUPS = (
    "Each animal's kept windows were averaged, over the whole run and in bins of {minutes:g} "
    "min. Group means and their 95% intervals (Student's t) take the animal as the unit. "
    "Pauses of the heart were left out, and not counted as a rate of zero."
)
_PULSEXR = (
    "The pulsexr developers. pulsexr: heart rates you can trust, version {version}."
)
_CLASSIC = (
    "Scholkmann F, Boss J, Wolf M (2012). An efficient algorithm for automatic peak detection "
    "in noisy periodic and quasi-periodic signals. Algorithms 5, 588-603."
)
_THERMAL = (
    "Hudson DJ (1966). Fitting segmented curves whose join points have to be estimated. "
    "Journal of the American Statistical Association 61, 1097-1129.",
    "Kilian L (1998). Small-sample confidence intervals for impulse response functions. "
    "Review of Economics and Statistics 80, 218-230.",
)


def references(rates: xr.Dataset, limits: xr.Dataset | None) -> list[str]:
    """List whom to cite."""
    if (used := parameters_of(rates.attrs, STEP)) is None:
        return []
    return [
        _PULSEXR.format(version=rates.attrs["pulsexr_version"]),
        *([_CLASSIC] if used["method"] == "classic" else []),
        *(() if limits is None else _THERMAL),
    ]


def methods(
    rates: xr.Dataset,
    limits: xr.Dataset | None,
    *,
    groups: xr.Dataset | None = None,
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
    if used.get("doublecheck") and used["correct"]:
        sentences.append(
            "Peaks that alternated in height or spacing were merged in pairs."
        )
    if parameters_of(rates.attrs, "dsp.boxclip"):
        sentences.append("Rates with few neighbours were then removed by a box filter.")
    sentences += _share_kept(rates)
    if baseline := parameters_of(rates.attrs, "rates.normalize"):
        minutes = baseline["span"] / 60
        sentences.append(f"Each animal's baseline is its rate during {minutes:g} min.")
    if groups is not None and (binned := parameters_of(groups.attrs, "rates.by_group")):
        sentences.append(_GROUPS.format(minutes=binned["span"] / 60))
        if binned["min_share"]:
            share = f"{binned['min_share']:.0%}"
            sentences.append(
                f"An animal counted only where {share} of its windows were kept."
            )
    if limits is not None and (fit := parameters_of(limits.attrs, summary.STEP)):
        part = "the whole run" if fit["phase"] == "all" else f"the {fit['phase']} phase"
        if fit.get("temperature_range"):
            part += " from {} to {} °C".format(*fit["temperature_range"])
        if fit.get("period"):
            part += " in the period from {} to {}".format(*fit["period"])
        end = _ENDS[has_sizes(rates)].format(fit["absent"] / 60)
        sentences.append(_LIMITS.format(part=part, end=end, **fit))
    return " ".join(sentences)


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
