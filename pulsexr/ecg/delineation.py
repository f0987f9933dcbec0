"""Mark the waves of each beat."""

from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import apply_to_blocks
from pulsexr.ecg.beats import (
    carry_over_labels,
    gaps_on,
    history_of,
    label_beats,
    locate_beats,
    measure_intervals,
    with_ectopic_last,
)
from pulsexr.ecg.durations import CORRECTIONS, measure_durations
from pulsexr.ecg.gaps import bridge_gaps, merge_gaps, overlaps_gap
from pulsexr.ecg.interference import remove_hum
from pulsexr.ecg.leads import Recording, choose_lead, other_leads
from pulsexr.ecg.limits import SpeciesLimits
from pulsexr.ecg.wave_rules import (
    Marks,
    mark_by_extrema,
    mark_by_slopes,
)
from pulsexr.model.arguments import choice
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import with_step
from pulsexr.model.species import (
    HUMAN,
    SPECIES,
    check_species,
    species_of,
)

_NAMES = "p_on p p_off qrs_on q r s qrs_off t_on t t_off".split()


def delineate(
    rec: Recording,
    beats: Any,
    *,
    channel: str | None = None,
    method: str = "slopes",
    absolute: bool = False,
    correction: str | None = None,
    species: str | None = None,
) -> xr.Dataset:
    """Find the P wave, QRS complex and T wave of each beat.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        A recording. It is read a block at a time.
    beats : xarray.Dataset or list of int
        From `find_beats` or `pulsexr.io.read_annotations`, or sample numbers.
    channel : str, optional
        The lead. By default the marks are those of the lead on which the beats were found,
        and ``qt`` uses every lead. If you name one, ``qt`` is of that lead alone.
    method : {"slopes", "extrema"}
        ``"slopes"`` finds peaks and bounds, either way up, and reports a P wave only
        where it repeats from beat to beat. ``"extrema"`` is the heart functions' rule:
        the highest or lowest value in fixed ranges, with no bounds or intervals.
    absolute : bool
        Extrema: look for P and T in the absolute values.
    correction : str, optional
        The formula for ``qtc``: ``"bazett"`` or ``"fridericia"`` for people and horses,
        ``"van_de_water"`` for dogs, ``"carlsson"`` for rabbits, ``"kmecova"`` for rats,
        ``"mitchell"`` for mice or ``"milan"`` for zebrafish. The default is that of the
        species. With no species it is Bazett's, or none if the QRS width is not human.
    species : str, optional
        As in `find_beats`. By default it is the one that was given there.

    Returns
    -------
    xarray.Dataset
        The beats, with the sample numbers ``p``, ``q``, ``r``, ``s``, ``t``, ``p_on``,
        ``p_off``, ``qrs_on``, ``qrs_off``, ``t_on`` and ``t_off``, and the intervals
        ``pr``, ``qrs``, ``qt`` and ``qtc`` in seconds. A wave that is absent or meets
        a gap is NaN. ``r`` is the beat's own mark; where that points down, ``q`` and
        ``s`` are the highest points beside it. ``t_shape`` is 0 for an upright T wave, 1
        for an inverted one, 4 for down then up, and 5 for up then down. ``note`` says why an
        interval is NaN. ``pr`` needs a P wave that leads most normal beats at a steady
        distance. ``qt`` is NaN where it jumps from beat to beat, is too short to be true, or
        differs between the leads. A beat of low ``quality`` has no intervals at all.

    Warns
    -----
    DataWarning
        If over a third of the kept beats lack ``pr``, ``qt`` or ``qtc``.

    See Also
    --------
    pulsexr.ecg.find_beats, pulsexr.ecg.segment

    Examples
    --------
    >>> rec = px.simulate.ecg("20s")
    >>> waves = px.ecg.delineate(rec, px.ecg.find_beats(rec))
    >>> round(float(waves["qt"].median()), 1)
    0.4
    """
    choice(method, "method", ("slopes", "extrema"))
    if correction is not None:
        choice(correction, "correction", CORRECTIONS)
    if absolute and method != "extrema":
        raise ArgumentError(
            "absolute: only method='extrema' takes this.", option="absolute"
        )
    given = None
    if species is not None:
        given = SpeciesLimits.from_options(check_species(species), None, None, None)
    lead, axis, limits = choose_lead(rec, channel, beats, given)
    r = locate_beats(axis, beats)
    marks, gaps = _mark_in_blocks(lead.data, r, axis.rate, limits, method, absolute)
    known = carry_over_labels(beats, axis, r)
    timing = measure_intervals(
        r, axis.rate, merge_gaps(np.vstack([gaps, gaps_on(axis, beats)]))
    )
    if species := species_of(getattr(beats, "attrs", {}), species):
        correction = correction or SPECIES[species].qt_correction
    elif limits.human:
        correction = correction or HUMAN.qt_correction
    width = limits.qrs_samples(axis.rate)
    every = [marks]
    if channel is None and method == "slopes":
        every += [
            _mark_in_blocks(other.data, r, axis.rate, limits, method, absolute)[0]
            for other in other_leads(rec, lead, r, width)
        ]
    lengths = measure_durations(
        every, known | timing, width, axis.rate, correction, method == "slopes"
    )
    note = lengths.pop("note")
    marks = {name: marks[name] for name in (*_NAMES, "t_shape")}
    step = with_step(
        history_of(rec, beats),
        "ecg.delineate",
        channel=str(lead["channel"].item()),
        method=method,
        absolute=absolute,
        correction=correction,
    )
    variables = with_ectopic_last(known | timing | marks | lengths)
    return label_beats(lead, axis, r, variables | {"note": note}, step)


def _mark_in_blocks(
    data: Any,
    r: np.ndarray,
    rate: float,
    limits: SpeciesLimits,
    method: str,
    absolute: bool,
) -> tuple[Marks, np.ndarray]:
    """Mark the waves in overlapping blocks. Also give the gaps in the signal."""

    def arguments(low: int, high: int) -> tuple[Any, ...]:
        """Give the arguments for the block from `low` to `high`."""
        inside = r[slice(*np.searchsorted(r, (low, high)))] - low
        return inside, rate, limits, method, absolute

    marks = {
        name: np.full(r.size, np.nan) for name in (*_NAMES, "t_shape", "t_size", "qt")
    }
    gaps = []
    for low, start, stop, (found, runs) in apply_to_blocks(
        _mark_block, data, round(limits.context * rate), arguments
    ):
        skipped, first, last = np.searchsorted(r, (low, start, stop))
        for name, values in found.items():
            own = values[first - skipped : last - skipped]
            marks[name][first:last] = own + low if name in _NAMES else own
        gaps.append(runs + low)
    return marks | {"r": r.astype(float)}, np.concatenate(gaps)


def _mark_block(
    x: np.ndarray,
    r: np.ndarray,
    rate: float,
    limits: SpeciesLimits,
    method: str,
    absolute: bool,
) -> tuple[Marks, np.ndarray]:
    """Mark the waves of the beats `r` in one block, and list its gaps."""
    x, gaps = bridge_gaps(x, rate / limits.min_hz)
    if not r.size:
        return {}, gaps
    width = limits.qrs_samples(rate)
    if method == "extrema":
        marks = mark_by_extrema(x, r, width, absolute)
    else:
        marks = mark_by_slopes(remove_hum(x, width), r, width, rate)
    for values in (marks[name] for name in _NAMES if name in marks):
        ends = np.fmin(values, r) - 0.2 * width, np.fmax(values, r) + 0.2 * width
        values[overlaps_gap(gaps, *ends)] = np.nan
    if method == "slopes":
        marks["qt"][np.isnan(marks["t_off"] + marks["qrs_on"])] = np.nan
        marks["t_shape"][np.isnan(marks["t"])] = np.nan
    return marks, gaps
