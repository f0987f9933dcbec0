"""Tell clean skin conductance from artifacts."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.model import defaults
from pulsexr.model.arguments import Duration, choice, number, seconds
from pulsexr.model.errors import ArgumentError, listing, warn
from pulsexr.model.provenance import with_step
from pulsexr.model.variables import describe
from pulsexr.wrist.conductance import RATE, filtered, skin_temperature
from pulsexr.wrist.features import (
    artifact_features,
    complete_windows,
    in_windows,
    window_starts,
)
from pulsexr.wrist.weights import PAIRS, machines

METHODS = ("rules", "binary", "ternary")

_FEATURES = {
    "binary": """raw_mean raw_derivative_abs_max raw_second_derivative_max
        raw_second_derivative_abs_avg filtered_mean filtered_second_derivative_min
        filtered_second_derivative_abs_max one_second_level_1_max one_second_level_1_mean
        one_second_level_1_std one_second_level_2_std one_second_level_3_std
        one_second_level_3_median""".split(),
    "ternary": """filtered_second_derivative_abs_max filtered_second_derivative_min
        one_second_level_1_std raw_second_derivative_max raw_mean one_second_level_1_max
        raw_second_derivative_abs_max raw_second_derivative_abs_avg
        filtered_second_derivative_max filtered_mean""".split(),
}
_RULES = {
    "eda_range": defaults.EDA_RANGE,
    "max_slope": defaults.MAX_SLOPE,
    "temperature_range": defaults.TEMPERATURE_RANGE,
    "margin": defaults.MARGIN,
    "max_movement": defaults.MAX_MOVEMENT,
}
# Share of max_movement, above which an abrupt change is an artifact.
MILD_MOVEMENT = 0.2
# Sweat glands cannot lower the conductance faster, as a share of it in a second.
MAX_FALL = 0.1
MIN_ABRUPT_FALL = 0.05  # µS a second; less is the sensor's own noise


def classify_artifacts(
    eda: Any,
    *,
    method: str = "rules",
    weights: str | Path | None = None,
    temperature: Any = None,
    eda_range: tuple[float, float] | None = None,
    max_slope: float | None = None,
    temperature_range: tuple[float, float] | None = None,
    margin: Duration | None = None,
    max_movement: float | None = None,
) -> xr.Dataset:
    """Label each five seconds of skin conductance as clean or as an artifact.

    Parameters
    ----------
    eda : xarray.DataTree or Dataset
        A wristband's recording, or the result of `filter_eda`.
    method : {"rules", "binary", "ternary"}
        The limits of Kleckner and others (2018), which find a band that is off or loose,
        with a rule for movement; or the support vector machines of Taylor and others (2015),
        which find movement from the conductance alone.
    weights : str or path-like, optional
        The machines' weights: ``sysdata.rda`` of the R package wearables. By default, or
        from a URL, that file is downloaded once and checked by its hash.
    temperature : xarray.Dataset, optional
        Rules: skin temperature in °C. By default the recording's own; without any, that
        rule is skipped.
    eda_range, temperature_range : (low, high), optional
        Rules: the valid values. Default 0.05 to 60 µS, and 25 to 40 °C.
    max_slope : float, optional
        Rules: the fastest valid change. Default 10 µS a second.
    margin : duration, optional
        Rules: how far to each side a bad sample spoils. Default 5 s.
    max_movement : float, optional
        Rules: the largest valid standard deviation of the acceleration. Default 0.5 g.
        Above a fifth of that, a sudden fall of the conductance is an artifact too.

    Returns
    -------
    xarray.Dataset
        Over ``time``, the start of each window: ``label`` (1 clean, 0 unclear, -1
        artifact, NaN if incomplete), ``keep``, and a ``note`` that names the rule broken.

    Warns
    -----
    DataWarning
        If a machine gets input that is flat, or higher than any it was trained on.

    See Also
    --------
    pulsexr.wrist.artifact_features, pulsexr.wrist.analyse

    References
    ----------
    Kleckner and others (2018). IEEE Transactions on Biomedical Engineering 65, 1460-1467.
    Taylor and others (2015). Proceedings of the IEEE EMBC, 1934-1937.

    Examples
    --------
    >>> labels = px.wrist.classify_artifacts(px.recording(np.zeros(41), rate=4))
    >>> labels["note"].values.tolist()
    ['range', 'range', 'incomplete']
    """
    choice(method, "method", METHODS)
    rules: dict[str, Any] = dict(
        zip(
            _RULES,
            (eda_range, max_slope, temperature_range, margin, max_movement),
            strict=True,
        )
    )
    rules = {name: value for name, value in rules.items() if value is not None}
    if method != "rules" and rules:
        raise ArgumentError(f"{listing(rules)}: only the method 'rules' takes this.")
    if method == "rules" and weights is not None:
        warnings.warn("weights: not used by the method 'rules'.", stacklevel=2)
    eda, axis = filtered(eda)
    whole = complete_windows(eda)
    if method == "rules":
        rules = _checked(**_RULES | rules)
        skin, movement = (
            eda[name].values.ravel() if name in eda else np.full(axis.size, np.nan)
            for name in ("temp", "movement")
        )
        skin = skin if temperature is None else skin_temperature(temperature, axis)
        note = _broken_rules(eda["signal"].values[0], skin, movement, **rules)
        label = np.where(note == "", 1.0, -1.0)
        rules["temperature"] = bool(np.isfinite(skin).any())
    else:
        label, note = np.zeros(whole.size), np.full(whole.size, "", object)
        label[whole], note[whole] = _by_machine(
            artifact_features(eda), whole, method, weights
        )
    label[~whole], note[~whole] = np.nan, "incomplete"
    variables = {"label": label, "keep": label == 1, "note": note.astype(str)}
    return xr.Dataset(
        {name: ("time", values, describe(name)) for name, values in variables.items()},
        {"time": window_starts(axis)},
        with_step(eda.attrs, "wrist.classify_artifacts", method=method, **rules),
    )


def _checked(
    max_slope: Any, margin: Any, max_movement: Any, **ranges: Any
) -> dict[str, Any]:
    for name, ends in ranges.items():
        if np.shape(ends) != (2,):
            raise ArgumentError(
                f"{name} must be (low, high); got {ends!r}.", option=name
            )
        ranges[name] = (
            number(ends[0], name),
            number(ends[1], f"{name}'s upper end", above=ends[0]),
        )
    return ranges | {
        "max_slope": number(max_slope, "max_slope", above=0),
        "max_movement": number(max_movement, "max_movement", above=0),
        "margin": seconds(margin, "margin", zero=True),
    }


def _broken_rules(
    x: np.ndarray,
    skin: np.ndarray,
    movement: np.ndarray,
    eda_range: tuple[float, float],
    max_slope: float,
    temperature_range: tuple[float, float],
    margin: float,
    max_movement: float,
) -> np.ndarray:
    slope = np.diff(x, prepend=x[:1]) * RATE
    abrupt = -slope > np.maximum(MAX_FALL * x, MIN_ABRUPT_FALL)
    broken = {
        "range": (x < eda_range[0]) | (x > eda_range[1]),
        "slope": abs(slope) > max_slope,
        "temperature": (skin < temperature_range[0]) | (skin > temperature_range[1]),
    }
    count = np.append(0, np.any([*broken.values()], axis=0).cumsum())
    at, reach = np.arange(x.size), round(margin * RATE)
    broken["margin"] = (
        count[np.minimum(at + reach + 1, x.size)] > count[np.maximum(at - reach, 0)]
    )
    # Movement is measured over seconds already, so it gets no margin.
    moving = movement > np.where(abrupt, MILD_MOVEMENT, 1) * max_movement
    broken |= {"movement": moving, "margin": broken.pop("margin")}
    windows = [in_windows(mask, False).any(axis=1) for mask in broken.values()]
    return np.select(windows, [*broken], "").astype(object)


def _by_machine(
    features: xr.Dataset, whole: np.ndarray, method: str, weights: str | Path | None
) -> tuple[np.ndarray, np.ndarray]:
    machine = machines(weights)
    z = np.column_stack([features[name].values[whole] for name in _FEATURES[method]])
    if method == "binary":
        label = np.sign(machine["binary"](z))
    else:
        votes = np.array([np.where(machine[pair](z) > 0, *pair) for pair in PAIRS])
        label = np.median(votes, axis=0)  # two votes win, and a three-way tie gives 0
    highest = machine["binary"].vectors[:, 0].max()
    doubts = {
        "flat": features["raw_derivative_abs_max"].values[whole] == 0,
        f"above {highest:.4g} uS": features["raw_mean"].values[whole] > highest,
    }
    for words, mask in doubts.items():
        if mask.any():
            warn(
                "doubtful",
                f"{mask.sum()} of {mask.size} windows are {words}, out of the range that the "
                "classifier was trained on, so their labels mean little. Try method 'rules'.",
            )
    return label, np.select([*doubts.values()], [*doubts], "")
