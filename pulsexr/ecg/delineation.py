"""Mark the waves of each beat."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.ecg.beats import carried, history_of, intervals, label_beats, located
from pulsexr.ecg.blockwise import each_block
from pulsexr.ecg.bounds import Marks, by_extrema, by_slopes
from pulsexr.ecg.gaps import bridged, touches
from pulsexr.ecg.heart import Heart
from pulsexr.ecg.leads import Recording, lead_of
from pulsexr.model.arguments import choice
from pulsexr.model.provenance import with_step

_NAMES = "p_on p p_off qrs_on q r s qrs_off t_on t t_off".split()
_CORRECTIONS = {"bazett": 1 / 2, "fridericia": 1 / 3}


def delineate(
    rec: Recording,
    beats: Any,
    *,
    channel: str | None = None,
    method: str = "slopes",
    absolute: bool = False,
    correction: str = "bazett",
) -> xr.Dataset:
    """Find the P wave, QRS complex and T wave of each beat.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        A recording. It is read a block at a time.
    beats : xarray.Dataset or list of int
        From `find_beats` or `pulsexr.io.read_annotations`, or sample numbers.
    channel : str, optional
        The lead. By default the one on which the beats were found.
    method : {"slopes", "extrema"}
        ``"slopes"`` finds peaks and bounds, either way up, and reports a P wave only
        where it repeats from beat to beat. ``"extrema"`` is the heart functions' rule:
        the highest or lowest value in fixed ranges, with no bounds or intervals.
    absolute : bool
        Extrema: look for P and T in the absolute values.
    correction : {"bazett", "fridericia"}
        Divide QT by the square or the cube root of the interval before.

    Returns
    -------
    xarray.Dataset
        The beats, with the sample numbers ``p``, ``q``, ``r``, ``s``, ``t``, ``p_on``,
        ``p_off``, ``qrs_on``, ``qrs_off``, ``t_on`` and ``t_off``, and the intervals
        ``pr``, ``qrs``, ``qt`` and ``qtc`` in seconds. A wave that is absent or meets
        a gap is NaN. ``r`` is the beat's own mark; where that points down, ``q`` and
        ``s`` are the highest points beside it.

    Examples
    --------
    >>> rec = px.simulate.ecg("20s")
    >>> waves = px.ecg.delineate(rec, px.ecg.find_beats(rec))
    >>> round(float(waves["qt"].median()), 1)
    0.4
    """
    choice(method, "method", ("slopes", "extrema"))
    choice(correction, "correction", _CORRECTIONS)
    if absolute and method != "extrema":
        raise ValueError("absolute: only method='extrema' takes this.")
    heart = Heart.behind(beats)
    lead, axis = lead_of(rec, channel, heart, beats)
    r, width = located(axis, beats), heart.width(axis.rate)

    def arguments(low: int, high: int) -> tuple[Any, ...]:
        inside = r[slice(*np.searchsorted(r, (low, high)))] - low
        return inside, width, axis.rate / heart.min_hz, method, absolute

    marks = {name: np.full(r.size, np.nan) for name in _NAMES}
    dead = []
    margin = round(heart.context * axis.rate)
    for low, start, stop, (found, runs) in each_block(
        _in_block, lead.data, margin, arguments
    ):
        skipped, first, last = np.searchsorted(r, (low, start, stop))
        for name, values in found.items():
            marks[name][first:last] = values[first - skipped : last - skipped] + low
        dead.append(runs + low)
    marks["r"] = r.astype(float)
    timing = intervals(r, axis.rate, np.sort(np.concatenate(dead), axis=0))
    qt = (marks["t_off"] - marks["qrs_on"]) / axis.rate
    lengths = {
        "pr": (marks["qrs_on"] - marks["p_on"]) / axis.rate,
        "qrs": (marks["qrs_off"] - marks["qrs_on"]) / axis.rate,
        "qt": qt,
        "qtc": qt / timing["interval"] ** _CORRECTIONS[correction],
    }
    step = with_step(
        history_of(rec, beats),
        "ecg.delineate",
        channel=str(lead["channel"].item()),
        method=method,
        absolute=absolute,
        correction=correction,
    )
    return label_beats(
        lead, axis, r, carried(beats, axis, r) | timing | marks | lengths, step
    )


def _in_block(
    x: np.ndarray, r: np.ndarray, width: float, flat: float, method: str, absolute: bool
) -> tuple[Marks, np.ndarray]:
    x, dead = bridged(x, flat)
    if not r.size:
        return {}, dead
    marks = (
        by_slopes(x, r, width)
        if method == "slopes"
        else by_extrema(x, r, width, absolute)
    )
    for values in marks.values():
        ends = np.fmin(values, r) - 0.2 * width, np.fmax(values, r) + 0.2 * width
        values[touches(dead, *ends)] = np.nan
    return marks, dead
