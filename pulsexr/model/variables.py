"""The name and unit of every result variable."""

from typing import Any

import numpy as np

# A window's `reason` is its place in this list. Saved files rely on the order.
from pulsexr.model.arguments import choice

REASONS = (
    "ok",
    "gap",
    "flat",
    "no_rhythm",
    "irregular",
    "too_few_beats",
    "crosstalk",
    "excluded",
    "too_fast",
    "too_slow",
    "two_rhythms",
)
(
    OK,
    GAP,
    FLAT,
    NO_RHYTHM,
    IRREGULAR,
    TOO_FEW_BEATS,
    CROSSTALK,
    EXCLUDED,
    TOO_FAST,
    TOO_SLOW,
    TWO_RHYTHMS,
) = range(len(REASONS))

# For each unit of a heart rate: how many make one Hz, and its name on an axis.
RATE_UNITS = {"hz": (1, "Hz"), "bpm": (60, "beats/min")}

# The ``cell_methods`` of a user's coordinate that was carried over to windows, or to events.
AVERAGED, SAMPLED = "time: mean", "time: point"

_MOST_CHARACTERS = 1 << 26  # in one array of text; each takes four bytes

_VARIABLES = {
    "hz": ("heart rate", "Hz"),
    "hz_norm": ("heart rate over its baseline", "1"),
    "n": ("number of beats", "1"),
    "sd": ("standard deviation of the intervals between beats", "s"),
    "ci": ("half-width of the 95 % interval of the rate", "Hz"),
    "keep": ("whether the value can be trusted", "1"),
    "d_r": ("share of steps at which peaks alternate", "1"),
    "d_f": ("whether there are two peaks a beat", "1"),
    "smoothed": ("whether the smoothed signal was used", "1"),
    "quality": ("quality of the rate or beat, from 0 to 1", "1"),
    "reason": ("why the window was kept or rejected", "1"),
    "support": ("length of signal that the rate was measured from", "s"),
    "longest_interval": ("longest time without a beat", "s"),
    "regular": ("whether the intervals between beats were even", "1"),
    "beat_amplitude": ("height of a beat, in the units of the signal", "1"),
    "noise": ("size of the signal without its beats, in the units of the signal", "1"),
    "other_hz": ("another rate that the signal could have", "Hz"),
    "state": ("whether the heart was beating, silent, unreadable or missing", "1"),
    "hz_measured": ("heart rate before any correction", "Hz"),
    "edited": ("whether a person corrected the window", "1"),
    "kept_share": ("share of the windows with data that were kept", "1"),
    "silent_share": ("share of the windows with data that were silent", "1"),
    "evidence": ("evidence that the signal repeats, in standard errors", "1"),
    "resumed": ("whether beating came back", "1"),
    "after_beating": ("whether beating was seen before", "1"),
    "temperature": ("temperature", "degC"),
    "lower": ("lower end of the 95 % interval", "degC"),
    "upper": ("upper end of the 95 % interval", "degC"),
    "energy_below": ("activation energy below the breakpoint", "kJ/mol"),
    "energy_above": ("activation energy above the breakpoint", "kJ/mol"),
    "broken": ("whether two lines fit better than one", "1"),
    "p_value": ("chance that a straight line looks as broken", "1"),
    "breakpoint": ("Arrhenius breakpoint", "degC"),
    "breakpoint_lower": ("lower end of the breakpoint's 95 % interval", "degC"),
    "breakpoint_upper": ("upper end of the breakpoint's 95 % interval", "degC"),
    "breakpoint_hz": ("fitted heart rate at the breakpoint", "Hz"),
    "breakpoint_bpm": ("fitted heart rate at the breakpoint", "1/min"),
    "optimum_bpm": ("smoothed heart rate at the optimum", "1/min"),
    "optimum": ("temperature of the fastest heart rate", "degC"),
    "optimum_hz": ("smoothed heart rate at the optimum", "Hz"),
    "flatline": ("temperature of the last beat", "degC"),
    "flatline_above": (
        "highest temperature at which a heart with no flatline beat",
        "degC",
    ),
    "flatline_below": (
        "lowest temperature at which a heart with no flatline beat",
        "degC",
    ),
    "uneven_share": ("share of the kept windows whose beats were uneven", "1"),
    "interval_cv": (
        "standard deviation of the intervals between beats over their mean",
        "1",
    ),
    "arrest_time": ("time from the start to the last beat that was seen", "s"),
    "arrested": ("whether the heart stopped", "1"),
    "enough_data": (
        "whether the animal has enough kept windows to count in a mean",
        "1",
    ),
    "change_bpm": ("change in heart rate from the first phase", "1/min"),
    "change_hz": ("change in heart rate from the first phase", "Hz"),
    "change_percent": ("change in heart rate from the first phase", "%"),
    "recovery_time": ("time to come back to the rate of the first phase", "s"),
    "recovery_time_above": ("time for which the rate was seen not to come back", "s"),
    "last_kept": ("time of the last window with a beat", "time"),
    "q10": ("factor by which the rate grows in 10 degC", "1"),
    "note": ("why a value is missing, or needs a look", "1"),
    "neighbours": ("share of nearby points that lie in the box", "1"),
    "clipit": ("share of neighbours that a kept point exceeds", "1"),
    "apen": ("approximate entropy", "1"),
    "sampen": ("sample entropy", "1"),
    "dominant_frequency": ("dominant frequency", "Hz"),
    "peaks": ("whether the sample is a peak", "1"),
    "interval": ("time since the beat before", "s"),
    "symbol": ("type of the annotation, in WFDB's code", "1"),
    "subtype": ("WFDB's subtype field", "1"),
    "chan": ("WFDB's channel field", "1"),
    "num": ("WFDB's number field", "1"),
    "aux_note": ("text of the annotation", "1"),
    "duration": ("duration", "s"),
    "sample": ("position in the recording, counted from 0", "1"),
    # ECG
    "outlier": ("whether the interval is far from those around it", "1"),
    "ectopic": ("whether the beat has another shape than the normal beats", "1"),
    "p_on": ("sample of the onset of the P wave", "1"),
    "p_off": ("sample of the end of the P wave", "1"),
    "qrs_on": ("sample of the onset of the QRS complex", "1"),
    "q": ("sample of the Q wave", "1"),
    "r": ("sample of the R wave", "1"),
    "s": ("sample of the S wave", "1"),
    "qrs_off": ("sample of the end of the QRS complex", "1"),
    "t_on": ("sample of the onset of the T wave", "1"),
    "t": ("sample of the peak of the T wave", "1"),
    "t_off": ("sample of the end of the T wave", "1"),
    "p": ("sample of the peak of the P wave", "1"),
    "b": ("sample of the start of ejection (B)", "1"),
    "c": ("sample of the peak of dZ/dt (C)", "1"),
    "x": ("sample of the end of ejection (X)", "1"),
    "s1": ("sample of the first heart sound", "1"),
    "s2": ("sample of the second heart sound", "1"),
    "pr": ("PR interval", "s"),
    "qrs": ("duration of the QRS complex", "s"),
    "qt": ("QT interval", "s"),
    "qtc": ("QT interval corrected for heart rate", "s"),
    "t_shape": (
        "shape of the T wave: 0 up, 1 down, 4 down then up, 5 up then down",
        "1",
    ),
    "pep": ("pre-ejection period", "s"),
    "lvet": ("left ventricular ejection time", "s"),
    "z0": ("base impedance", "ohm"),
    "dzdt_max": ("dZ/dt at C", "ohm/s"),
    "stroke_volume": ("stroke volume", "mL"),
    "cardiac_output": ("cardiac output", "L/min"),
    "flagged": ("whether the beat needs a look", "1"),
    # Wristbands
    "filtered": ("low-passed skin conductance", "uS"),
    "eda": ("skin conductance", "uS"),
    "temp": ("skin temperature", "degC"),
    "hr": ("heart rate", "1/min"),
    "steps": ("steps", "1"),
    "acc": ("magnitude of the acceleration", "g"),
    "acc_x": ("acceleration along x", "g"),
    "acc_y": ("acceleration along y", "g"),
    "acc_z": ("acceleration along z", "g"),
    "amplitude": ("rise from onset to apex", "uS"),
    "rise_time": ("time from onset to apex", "s"),
    "max_slope": ("steepest rise in the second before the apex", "uS/s"),
    "decay_time": ("time from apex to half the amplitude", "s"),
    "half_width": ("width at half the amplitude", "s"),
    "auc": ("amplitude times the width at half of it", "uS s"),
    "label": ("1 clean, 0 unclear, -1 artifact", "1"),
    "clean_share": ("share of the skin conductance that is clean", "1"),
    "responses": ("number of responses", "1"),
    "clean_responses": ("number of clean responses", "1"),
    "clean_responses_per_min": ("clean responses in a minute of recording", "1/min"),
    "clean_amplitude": ("mean amplitude of the clean responses", "uS"),
    "clean_auc": ("mean auc of the clean responses", "uS s"),
    # Variability
    "intervals": ("number of intervals used", "1"),
    "pairs": ("number of neighbouring intervals used", "1"),
    "movement": ("standard deviation of the acceleration over two seconds", "g"),
    "coverage": ("share of the time that the intervals span", "1"),
    "mean_nn": ("mean interval", "ms"),
    "sdnn": ("standard deviation of the intervals", "ms"),
    "rmssd": ("root mean square of successive differences", "ms"),
    "sdsd": ("standard deviation of successive differences", "ms"),
    "pnn": ("successive differences over the limit", "%"),
    "madrr": ("median absolute successive difference", "ms"),
    "irrr": ("interquartile range of the intervals", "ms"),
    "sdann": ("standard deviation of the 5-minute means", "ms"),
    "sdnn_index": ("mean of the 5-minute standard deviations", "ms"),
    "triangular_index": ("intervals over the height of their histogram", "1"),
    "tinn": ("base of the triangle fitted to the histogram", "ms"),
    "lf_hf": ("LF power over HF power", "1"),
    "lf_nu": ("LF power as a share of LF and HF", "%"),
    "hf_nu": ("HF power as a share of LF and HF", "%"),
    "sd1": ("standard deviation across the diagonal of the Poincare plot", "ms"),
    "sd2": ("standard deviation along the diagonal of the Poincare plot", "ms"),
    "dfa_alpha1": ("exponent of the detrended fluctuation over 4 to 16 beats", "1"),
    "dfa_alpha2": ("exponent of the detrended fluctuation over 16 to 64 beats", "1"),
    "artifact": ("why the interval is not kept", "1"),
    "removed_share": ("share of the measured intervals that were left out", "1"),
    "windows": ("number of windows for the spectrum", "1"),
    "windows_used": ("number of windows with no long gap and few artifacts", "1"),
}


def describe(name: str) -> dict[str, Any]:
    """Give the attributes of a result variable; none for a name that is not ours."""
    if name not in _VARIABLES:
        return {}
    attrs: dict[str, Any] = dict(
        zip(("long_name", "units"), _VARIABLES[name], strict=True)
    )
    if name == "reason":
        attrs["flag_values"] = np.arange(len(REASONS), dtype=np.int8)
        attrs["flag_meanings"] = " ".join(REASONS)
    return attrs


def rate_unit(unit: str) -> tuple[int, str]:
    """Give how many of a unit make one Hz, and its name."""
    return RATE_UNITS[choice(str(unit).lower(), "unit", RATE_UNITS)]


def reason_text(code: int) -> str:
    """Put a window's reason into words."""
    return REASONS[int(code)].replace("_", " ")


def plain_text(values: Any) -> Any:
    """Give Python strings NumPy's own type of text, since Dask cannot size objects."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "OT":
        return values
    items = values.ravel().tolist()
    if not all(isinstance(item, str) for item in items):
        return values
    # Every item gets the room of the longest, so one long note could fill the memory.
    room = max(map(len, items), default=0) * len(items)
    return (
        np.array(items, str).reshape(values.shape)
        if room <= _MOST_CHARACTERS
        else values
    )
