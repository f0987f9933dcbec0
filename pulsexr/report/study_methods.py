"""How a study's animals were chosen and compared, in words fit for a methods section."""

import numpy as np
import xarray as xr

from pulsexr.model.errors import hold_warnings, listing
from pulsexr.model.provenance import parameters_of
from pulsexr.rates import comparison
from pulsexr.rates.membership import assign_groups, is_filled
from pulsexr.rates.phases import RECOVERED, RECOVERY_WINDOWS
from pulsexr.report.design import Design
from pulsexr.report.limit_methods import last_beat

_GROUPS = (
    "Each animal's kept windows were averaged, over the whole run and in bins of {minutes:g} "
    "min. Group means and their 95% intervals (Student's t) take the animal as the unit. "
    "Pauses of the heart were left out, and not counted as a rate of zero."
)
_ARREST = (
    "The time to arrest is that of the last {}. Hearts that were not seen to stop were "
    "censored at their last beat. A group with a censored animal has a Kaplan-Meier median "
    "(Kaplan and Meier 1958) and no mean."
)
_PHASES = (
    "Each animal's mean rate in the phases {later} was compared with that in {first}. The "
    "time to recover runs from the start of a phase until the running median of {windows} "
    "windows was back within {share:.0%} of that rate."
)
_KAPLAN_MEIER = (
    "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. "
    "Journal of the American Statistical Association 53, 457-481."
)
_WELCH = (
    "Welch BL (1947). The generalization of 'Student's' problem when several different "
    "population variances are involved. Biometrika 34, 28-35."
)
_MOST_NAMED = 10  # animals that were left out for one reason


def study_sentences(
    rates: xr.Dataset, animals: xr.Dataset, traits: xr.Dataset, design: Design
) -> list[str]:
    """Describe the groups, the animals that are in none, and the comparisons."""
    used = parameters_of(traits.attrs, comparison.STEP) or {}
    sentences = [_GROUPS.format(minutes=design.span / 60)]
    if design.min_share:
        share = f"{design.min_share:.0%}"
        sentences.append(
            f"An animal counted only where {share} of its windows were kept."
        )
    sentences.append(_left_out(rates, animals, used["by"]))
    if _any_arrest(animals):
        absent = (parameters_of(animals.attrs, "rates.by_animal") or {})["absent"]
        sentences.append(_ARREST.format(last_beat(rates, absent)))
    if design.phases and len(names := [*map(repr, design.phases.names)]) > 1:
        later = listing(names[1:], len(names))
        sentences.append(
            _PHASES.format(
                later=later, first=names[0], windows=RECOVERY_WINDOWS, share=RECOVERED
            )
        )
    if replicate := used["replicate"]:
        cells = animals[replicate].to_series().to_frame()
        blank = cells.index[~is_filled(cells) & animals["enough_data"].values]
        without = f" Animals with none were left out ({listing(blank, _MOST_NAMED)})."
        sentences.append(
            f"For the traits, the animals of a group were first averaged within each "
            f"{replicate.removesuffix('_sheet')}, and those means were the unit."
            + without
            * bool(blank.size)
        )
    if used["control"] is not None:
        log_rank = ", and censored traits by the log-rank test"
        sentences.append(
            f"Each trait was compared with that of the control group ({used['control']}) by "
            f"Welch's (1947) t-test and 95% interval"
            f"{log_rank * (_any_arrest(animals) and not replicate)}, with no correction for "
            "multiple comparisons."
        )
    return sentences


def study_references(animals: xr.Dataset, design: Design) -> list[str]:
    """List whom those sentences cite."""
    return [_KAPLAN_MEIER] * _any_arrest(animals) + [_WELCH] * (
        design.control is not None
    )


def _any_arrest(animals: xr.Dataset) -> bool:
    return bool((animals["arrested"] & animals["enough_data"]).any())


def _left_out(rates: xr.Dataset, animals: xr.Dataset, by: list[str]) -> str:
    """Count the animals in the means, and name the others with the reason."""
    beating, names = animals["mean_hz"].notnull().values, animals["channel"].values
    listed = animals["in_sheet"].values == 1 if "in_sheet" in animals.coords else None
    with hold_warnings():  # the tables have given them
        grouped = assign_groups(rates, by)[0] >= 0
    # Without a sheet, a channel with no heartbeat may be an empty socket.
    left = beating | (False if listed is None else listed)
    no_data = animals["n_windows"].values == 0
    edited = np.asarray(animals.get("n_edited", 0) > 0)
    reasons = {
        "had no row in the sheet": np.False_ if listed is None else ~listed,
        "had no group": ~grouped,
        "a person excluded": no_data & edited,
        "had no data": no_data,
        "had no heartbeat": ~beating,
        "had too few kept windows": (~animals["enough_data"].values),
    }
    parts = []
    for reason, marks in reasons.items():
        if (own := left & marks).any():
            parts.append(
                f"{own.sum()} that {reason} ({listing(names[own], _MOST_NAMED)})"
            )
        left = left & ~marks
    dropped = (parameters_of(rates.attrs, "batch.study") or {}).get("drop")
    parts += (
        [f"the channels {listing(dropped, _MOST_NAMED)}, by choice"] if dropped else []
    )
    text = f"The groups hold {left.sum()} animal{'s' * int(left.sum() != 1)}."
    return text + (f" Left out were {'; '.join(parts)}." if parts else "")
