"""Compare the traits of groups of animals."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.channels import Names
from pulsexr.model.results import inherited, ordinary
from pulsexr.model.statistics import t_over_root, welch
from pulsexr.model.survival import Censored
from pulsexr.rates.traits import Animals, Traits, sort_traits

STEP = "rates.compare"

_MEANINGS = {
    "n": "animals in the mean, or replicates if those are named",
    "mean": "mean",
    "sd": "standard deviation between the animals, or the replicates",
    "lower": "lower end of the 95 % interval of the mean",
    "upper": "upper end of the 95 % interval of the mean",
    "difference": "mean less that of the control",
    "difference_lower": "lower end of Welch's 95 % interval of the difference",
    "difference_upper": "upper end of Welch's 95 % interval of the difference",
    "p_value": "of Welch's test against the control; with censoring, of the log-rank test",
    "median": "median of the animals; by Kaplan-Meier for a trait that may be censored",
    "n_animals": "animals that have the trait, or a bound for it",
    "n_censored": "animals among those that have only a bound",
    "n_left_out": "animals that have too little data, or no value",
    "note": "why a value is missing",
}
_AGAINST_CONTROL = ("difference", "difference_lower", "difference_upper", "p_value")


def compare(
    animals: Animals,
    by: Names | None,
    *,
    control: Any = None,
    replicate: str | None = None,
) -> xr.Dataset:
    """Give each group's mean of each trait, and its difference from a control.

    Parameters
    ----------
    animals : xarray.Dataset or pandas.DataFrame
        A row for each animal, as from `by_animal` or `pulsexr.thermal.limits`. Each
        variable that holds numbers is a trait. Phases are compared one by one.
    by : str or list of str
        The columns that make the groups. With None, all animals are one group.
    control : str, optional
        The group that the others are compared with. For several columns, give a value of
        each, as in ``"cold, fed"``.
    replicate : str, optional
        The column that names the tank or run that animals shared. The animals of a group
        are averaged within each first, and ``n`` then counts these.

    Returns
    -------
    xarray.Dataset
        Over ``group`` and ``trait``. The control comes first, and the other groups stand
        as in the sheet.

        - ``n``, ``mean``, ``sd``, and Student's 95 % interval ``lower`` and ``upper``.
        - With a control: ``difference``, Welch's 95 % interval ``difference_lower`` and
          ``difference_upper``, and ``p_value``.
        - ``median`` of the animals.
        - ``n_animals`` that have the trait, ``n_censored`` among them, and ``n_left_out``
          because they have too little data or no value. ``note`` explains a missing mean.

    See Also
    --------
    pulsexr.plot.traits, pulsexr.plot.survival

    Notes
    -----
    A heart that still beats at the end has only a lower bound for ``arrest_time`` and
    ``flatline``: it is censored. So is the ``recovery_time`` of a rate that never came
    back. A group with such an animal gets no mean, since that of the others would be too
    low. Its ``median`` is the first value at which the Kaplan-Meier curve is down to a
    half, and ``p_value`` is that of the log-rank test. That test knows nothing of
    replicates, so with them it is left out.

    No p-value is corrected for the number of traits or groups.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"shore": list("aaabbb"), "optimum": [30, 31, 32, 33, 35, 34]})
    >>> px.rates.compare(table, "shore", control="a")["difference"].values
    array([[nan],
           [ 3.]])
    """
    traits = sort_traits(animals, by, control, replicate)
    used = {
        "by": list(traits.cells),
        "control": None if control is None else traits.cells.index[0],
        "replicate": traits.replicate,
    }
    table = group_statistics(traits, with_control=control is not None)
    return ordinary(table.assign_attrs(inherited(animals.attrs, STEP, **used)))


def group_statistics(traits: Traits, *, with_control: bool) -> xr.Dataset:
    """Make the table of `compare`. A control, if there is one, is the first group."""
    levels = {name: traits.table[name].unique() for name in traits.apart}
    axes = levels | {"group": traits.cells.index, "trait": list(traits.attrs)}
    rows = []
    for level in itertools.product(*levels.values()):
        here = (traits.table[traits.apart] == list(level)).all(axis=1).to_numpy()
        groups = [
            [
                _sample(traits, trait, here & (traits.group == i))
                for trait in traits.attrs
            ]
            for i in range(len(traits.cells))
        ]
        for samples in groups:
            for own, first in zip(samples, groups[0], strict=True):
                compared = with_control and own is not first
                against = _against(own, first, traits.replicate) if compared else {}
                rows.append(_described(own) | against)
    columns = [c for c in _MEANINGS if with_control or c not in _AGAINST_CONTROL]
    table, shape = pd.DataFrame(rows, columns=columns), [*map(len, axes.values())]
    variables = {
        name: (
            [*axes],
            table[name].to_numpy().reshape(shape),
            {"long_name": _MEANINGS[name]},
        )
        for name in columns
    }
    coords: dict[str, Any] = {
        name: np.array([*values]) for name, values in axes.items()
    }
    taken = {*variables, *axes, "units"}
    for name, cells in traits.cells.items():
        if name != "group" or traits.cells.shape[1] > 1:
            coords[f"{name}_" if name in taken else str(name)] = (
                "group",
                cells.to_numpy(),
            )
    coords["units"] = "trait", [own.get("units", "") for own in traits.attrs.values()]
    return xr.Dataset(variables, coords)


class _Sample(NamedTuple):
    """One trait of one group."""

    animals: Censored  # those of which something is known
    means: np.ndarray  # of each replicate, or the animals themselves
    left_out: int
    may_be_censored: bool
    why_no_mean: str


def _sample(traits: Traits, trait: str, rows: np.ndarray) -> _Sample:
    values, reached, sign = traits.of(trait)
    counted = rows & traits.counts
    known = counted & np.isfinite(values)
    own = Censored(values[known], reached[known], sign)
    means, why = own.values, ""
    if traits.replicate:
        tanks = traits.table[traits.replicate].to_numpy()[known]
        means = pd.Series(means).groupby(tanks).mean().to_numpy()
    if not known.any():
        why = "no animal has this trait"
    elif censored := np.count_nonzero(~own.reached):
        why = f"no mean, because {censored} of {known.sum()} are censored"
    elif traits.lacks_bounds(trait) and (
        trait == "arrest_time" or (counted & ~known).any()
    ):
        why = "no mean, because the table does not say which animals are censored"
    return _Sample(
        own, means, int((rows & ~known).sum()), traits.may_be_censored(trait), why
    )


def _described(sample: _Sample) -> dict[str, Any]:
    animals, means = sample.animals, sample.means
    row: dict[str, Any] = {
        "n": means.size,
        "n_animals": animals.values.size,
        "n_censored": np.count_nonzero(~animals.reached),
        "n_left_out": sample.left_out,
        "note": sample.why_no_mean,
    }
    if row["n_censored"] or not sample.why_no_mean:
        timed = sample.may_be_censored
        row["median"] = animals.median() if timed else np.median(animals.values)
    if sample.why_no_mean:
        return row
    if means.size < 2:
        return row | {"mean": means[0], "note": "no interval, because n is 1"}
    mean, sd = means.mean(), means.std(ddof=1)
    half = sd * t_over_root(np.array(means.size))
    return row | {"mean": mean, "sd": sd, "lower": mean - half, "upper": mean + half}


def _against(own: _Sample, control: _Sample, replicate: str | None) -> dict[str, float]:
    if not (own.why_no_mean or control.why_no_mean):
        difference, half, p = welch(own.means, control.means)
        found = difference, difference - half, difference + half, p
        return dict(zip(_AGAINST_CONTROL, found, strict=True))
    reached = np.r_[own.animals.reached, control.animals.reached]
    testable = own.means.size and control.means.size and 0 < reached.mean() < 1
    if testable and not replicate:
        return {"p_value": own.animals.log_rank(control.animals)}
    return {}
