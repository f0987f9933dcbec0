"""PR, QRS and QT from the marks of the waves, and why any of them is withheld.

Marks are samples, and `width` is the number of samples in a usual QRS complex. Constants
are in QRS widths, which are 0.1 s in people.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pulsexr.ecg.quality import MIN_QUALITY
from pulsexr.ecg.wave_rules import Marks, row_medians
from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.model.errors import Advice, Option, warn

RUN = 31  # beats, over which a wave must keep its place and its size
MAX_P_SHIFT = 0.4  # of the peak of P, from where it is in the beats around
MIN_P_LEAD = 0.4  # from that peak to the complex; a pacing spike is nearer
MIN_PR = 0.7  # even a short cut around the node leaves more

MIN_T_SIZE = 0.5  # share of the largest T wave of any lead; a smaller one is too flat
MAX_T_DISTANCE = 0.4  # from the median of the leads' ends of T, for a lead to agree
MAX_EARLIER_ONSET = (
    0.2  # of a lead's complex, before the median; a P wave is earlier still
)

MAX_WITHHELD_SHARE = 1 / 3  # of the beats; a median of the others may then mislead
MIN_WITHHELD = 3  # beats; the first and the last often lack a wave
VENTRICULAR = tuple("VrE/")  # the annotations of beats that no P wave starts

_NO_SPECIES = "the species is not known"
# QT and the interval before it are in s. docs/ecg.md gives the sources.
CORRECTIONS = {
    "bazett": lambda qt, rr: qt / rr ** (1 / 2),
    "fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "van_de_water": lambda qt, rr: qt - 0.087 * (rr - 1),
    "carlsson": lambda qt, rr: qt - 0.175 * (rr - 0.3),
    "kmecova": lambda qt, rr: qt / (rr / 0.15) ** (1 / 2),
    "mitchell": lambda qt, rr: qt / (rr / 0.1) ** (1 / 2),
    "milan": lambda qt, rr: qt / rr**1.05,
}

# For each interval and each cause, in order of rank: the beats that lack it.
Causes = Mapping[str, Mapping[str, np.ndarray]]


def measure_durations(
    leads: list[Marks],
    beats: Marks,
    width: float,
    rate: float,
    correction: str | None,
    bounded: bool,
) -> Marks:
    """Give the intervals of each beat in seconds, and a note on those that it lacks.

    The first lead has the beats. `bounded` tells whether the waves have onsets and ends.
    """
    marks, size = leads[0], leads[0]["r"].size
    doubtful = beats.get("quality", np.ones(size)) < MIN_QUALITY
    ectopic = beats.get("ectopic", np.zeros(size)).astype(bool)
    if "symbol" in beats:
        ectopic |= np.isin(beats["symbol"], VENTRICULAR)
    led = _p_leads(marks, ~doubtful & ~ectopic, width)
    qt, disagree = _joint_qt(leads, width)
    lengths = {
        "pr": np.where(led, marks["qrs_on"] - marks["p_on"], np.nan) / rate,
        "qrs": (marks["qrs_off"] - marks["qrs_on"]) / rate,
        "qt": qt / rate,
        "qtc": CORRECTIONS[correction](qt / rate, beats["interval"])
        if correction
        else np.full(size, np.nan),
    }
    for values in lengths.values():
        values[doubtful] = np.nan
    lacks = {name: np.isnan(values) & ~doubtful for name, values in lengths.items()}
    causes = {
        "intervals": {"the beat is doubtful": doubtful},
        "pr": {"no steady P wave was found": lacks["pr"]},
        "qrs": {"it meets a gap": lacks["qrs"]},
        "qt": {
            "the leads disagree": lacks["qt"] & disagree,
            "T is not seen whole": lacks["qt"]
            & np.isnan(marks["t_off"] + marks["qrs_on"]),
            "T ends too early or unsteadily": lacks["qt"],
        },
        "qtc": {
            _NO_SPECIES: lacks["qtc"] & ~lacks["qt"] & (not correction),
            "the interval before is unknown": lacks["qtc"] & ~lacks["qt"],
        },
    }
    if not bounded:
        causes = {"intervals": {"this method finds only peaks": np.ones(size, bool)}}
    _warn_of_withheld(causes, int((~doubtful).sum()))
    return lengths | {"note": _notes(causes)}


def _p_leads(marks: Marks, normal: np.ndarray, width: float) -> np.ndarray:
    """Tell the beats that a P wave leads, as it does most normal beats around them.

    In fibrillation and in pacing, some wave before the complex passes for P now and then.
    """
    leads = np.zeros(normal.size, bool)
    known = np.flatnonzero(normal & np.isfinite(marks["p_on"] + marks["qrs_on"]))
    if not known.size:
        return leads
    before_r, before_qrs, pr = (
        (marks[later] - marks[wave])[known] / width
        for later, wave in (("r", "p"), ("qrs_on", "p"), ("qrs_on", "p_on"))
    )
    steady = abs(before_r - running_median(before_r, RUN // 2)) < MAX_P_SHIFT
    # A dip that merely ends where the complex begins is the foot of a pacing spike.
    apart = running_median((marks["qrs_on"] - marks["p_off"])[known], RUN // 2) > 0
    leads[known] = steady & apart & (before_qrs > MIN_P_LEAD) & (pr > MIN_PR)
    leads[normal] &= running_median(leads[normal].astype(float), RUN) >= 0.5
    return leads


def _joint_qt(leads: Sequence[Marks], width: float) -> tuple[np.ndarray, np.ndarray]:
    """Give QT over all leads with a plain T wave, and tell where those disagree.

    It runs from their earliest onset of the complex to the median of their ends of T.
    """
    if len(leads) == 1:
        return leads[0]["qt"].copy(), np.zeros(leads[0]["qt"].size, bool)
    onset, end, size = np.full((3, leads[0]["qt"].size, len(leads)), np.nan)
    for k, marks in enumerate(leads):
        if (own := np.isfinite(marks["qt"])).any():
            onset[own, k], end[own, k] = marks["qrs_on"][own], marks["t_off"][own]
            size[own, k] = running_median(marks["t_size"][own], RUN)
    plain = size >= MIN_T_SIZE * np.fmax.reduce(size, axis=1, keepdims=True)
    end = np.where(plain, end, np.nan)
    middle = row_medians(end)
    agreeing = (abs(end - middle[:, None]) <= MAX_T_DISTANCE * width).sum(axis=1)
    disagree = plain.any(axis=1) & (2 * agreeing <= plain.sum(axis=1))
    usual = row_medians(onset)[:, None]
    onset = np.where(onset >= usual - MAX_EARLIER_ONSET * width, onset, np.nan)
    return np.where(disagree, np.nan, middle - np.fmin.reduce(onset, axis=1)), disagree


def _notes(causes: Causes) -> np.ndarray:
    """Write for each beat the first cause that holds, of each value that it lacks."""
    codes = np.column_stack([_first_cause(own) for own in causes.values()])
    kinds, which = np.unique(codes, axis=0, return_inverse=True)
    texts = [
        "; ".join(
            f"no {name}: {[*own][code - 1]}"
            for code, (name, own) in zip(kind, causes.items(), strict=True)
            if code
        )
        for kind in kinds
    ]
    return np.array(texts, str)[which.ravel()]


def _warn_of_withheld(causes: Causes, kept: int) -> None:
    for name, own in causes.items():
        counts = np.bincount(_first_cause(own), minlength=len(own) + 1)[1:]
        many = counts.sum() > max(MAX_WITHHELD_SHARE * kept, MIN_WITHHELD)
        if many and name != "intervals":  # of doubtful beats, find_beats has told
            cause = [*own][counts.argmax()]
            warn(
                "missing",
                f"{counts.sum() / kept:.0%} of the beats have no {name}, because {cause}.",
                Advice("Name the animal with {}.", Option("species"))
                if cause == _NO_SPECIES
                else "The column note gives the reason for each beat.",
            )


def _first_cause(causes: Mapping[str, np.ndarray]) -> np.ndarray:
    """Give each beat the first cause that holds, counted from 1, or else 0."""
    return np.select([*causes.values()], [*range(1, len(causes) + 1)], 0)
