"""How the thermal limits and the arrests were found, in words fit for a methods section."""

import numpy as np
import xarray as xr

from pulsexr.model.provenance import parameters_of
from pulsexr.rates.states import has_sizes
from pulsexr.thermal import summary
from pulsexr.thermal.arrhenius import LEVEL
from pulsexr.thermal.ramp import CHOICE, ramps

REFERENCES = (
    "Huber PJ (1964). Robust estimation of a location parameter. Annals of Mathematical "
    "Statistics 35, 73-101.",
    "Hudson DJ (1966). Fitting segmented curves whose join points have to be estimated. "
    "Journal of the American Statistical Association 61, 1097-1129.",
    "Kilian L (1998). Small-sample confidence intervals for impulse response functions. "
    "Review of Economics and Statistics 80, 218-230.",
)

_WINDOWS = (
    "Thermal limits were found in the {kept:,} kept windows of {part}. Of these, the curves "
    "left out {held:,} in long holds at one temperature, {settling:,} in which an animal "
    "still settled after handling, and {strays:,} whose rate was far from those around it or "
    "rose again after a collapse."
)
_BREAKPOINT = (
    "The Arrhenius breakpoint is the joint of two lines through ln(rate) against 1000/T "
    "(Hudson 1966), fitted with Huber's (1964) weights, or by least squares for under 20 "
    "windows, with a 95% interval from {resamples} autoregressive bootstrap series (Kilian "
    "1998). It was accepted where a rising rate slowed or turned and two lines fitted better "
    "than one (p < {level:g} against the same noise on a straight line, also without the few "
    "windows at each end), or where the rate after it fell to under 40% or the heart stopped; "
    "{found} of {animals} animals with a heartbeat had one."
)
_SUDDEN = (
    "In {} of those, the heart became unreadable and then silent, with too few rates for a "
    "second line, so the breakpoint is the temperature of the last full rate."
)
_OTHERS = (
    "The optimum is the peak of a local quadratic regression (bandwidth {bandwidth:g} °C), and "
    "the flatline is the temperature of the last {end}."
)
_Q10 = (
    "Q10 was read from that regression between {low:g} and {high:g} °C, or over the next "
    "warmer range for an animal that still settled at {low:g} °C."
)
# The last beat, by whether the rates have amplitudes.
_ENDS = {
    True: "beat before {:g} min or more in which the signal was too quiet to hide a beat",
    False: "kept window before {:g} min or more without a rhythm",
}


def last_beat(rates: xr.Dataset, absent: float) -> str:
    """Say what counts as the last beat of a heart."""
    return _ENDS[has_sizes(rates)].format(absent / 60)


def limit_sentences(rates: xr.Dataset, limits: xr.Dataset) -> list[str]:
    """Describe the limits; give nothing for those that have lost their parameters."""
    if not (fit := parameters_of(limits.attrs, summary.STEP)):
        return []
    part = "the whole run" if fit["phase"] == "all" else f"the {fit['phase']} phase"
    for name, words in (
        ("temperature_range", " {} °C"),
        ("period", " in the period {}"),
    ):
        ends = zip(("from", "to"), fit.get(name) or (), strict=False)
        if stated := " ".join(f"{word} {end}" for word, end in ends if end is not None):
            part += words.format(stated)
    counts = dict.fromkeys(("kept", "held", "settling", "strays", "animals"), 0)
    choice = {name: fit[name] for name in CHOICE if name in fit}
    for ramp in ramps(rates, **choice) if "temperature" in rates else []:
        kept = ramp.kept & ramp.chosen
        strays = kept & ~(ramp.held | ramp.settling | ramp.used)
        own = kept, kept & ramp.held, ramp.settling, strays, kept.any()
        counts = {
            k: n + int(np.sum(v)) for (k, n), v in zip(counts.items(), own, strict=True)
        }
    found = limits["breakpoint"].notnull()
    sudden = int((found & limits["energy_above"].isnull()).sum())
    return [
        _WINDOWS.format(part=part, **counts),
        _BREAKPOINT.format(level=LEVEL, found=int(found.sum()), **counts, **fit),
        *[_SUDDEN.format(sudden)] * bool(sudden),
        _OTHERS.format(end=last_beat(rates, fit["absent"]), **fit),
        *([_Q10.format(**fit)] if "q10" in limits else []),
    ]
