"""Find the beats of an ECG."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import apply_to_blocks
from pulsexr.ecg.adaptive import T_WAVE_REACH, Detection, detect
from pulsexr.ecg.beats import find_unusable_spans, label_beats, measure_intervals
from pulsexr.ecg.ectopy import find_ectopic, measure_shapes
from pulsexr.ecg.gaps import merge_gaps, overlaps_gap
from pulsexr.ecg.leads import Recording, choose_lead
from pulsexr.ecg.limits import HUMAN_QRS, SpeciesLimits
from pulsexr.ecg.quality import MIN_QUALITY
from pulsexr.ecg.template import POLARITIES, Matcher
from pulsexr.model import defaults
from pulsexr.model.arguments import Duration, choice, number, seconds
from pulsexr.model.axis import Axis
from pulsexr.model.errors import Advice, ArgumentError, Option, Sentence, listing, warn
from pulsexr.model.events import extent_of
from pulsexr.model.provenance import with_step
from pulsexr.model.species import check_species

# Fewer blocks spend less time in Python; more would not fit the cache.
BLOCK_SAMPLES = 3 << 18
MAX_UNUSABLE_SHARE = 0.1  # of a lead; more than this gives a warning


def find_beats(
    rec: Recording,
    *,
    channel: str | None = None,
    method: str = "adaptive",
    species: str | None = None,
    min_hz: float | None = None,
    max_hz: float | None = None,
    qrs_width: Duration | None = None,
    threshold: float | None = None,
    correlation: float | None = None,
    min_distance: Duration | None = None,
    polarity: str | None = None,
    band: tuple[float, float] | None = None,
) -> xr.Dataset:
    """Find the R wave of every beat.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        A recording, in any unit and either way up.
    channel : str, optional
        The lead. By default lead II or the first, unless another is clearly better.
    method : {"adaptive", "template"}
        ``"adaptive"`` follows changes of size, shape and noise, a block at a time.
        ``"template"`` is the method of Chaumon's heart functions, and loads the lead whole.
    species : {"human", "horse", "dog", "rabbit", "rat", "mouse", "zebrafish"}, optional
        Sets the three options below, and later the HRV bands and the QT correction.
        If none of these four options is given, the rate and the width of the QRS complex
        are found from the recording.
    min_hz, max_hz : float, optional
        The slowest lasting rate to expect, and the fastest possible rate. If you give only
        one, the other is that of the species, or that of people: 0.4 and 5.
    qrs_width : duration, optional
        The usual width of a QRS complex, to which all filters are scaled. It is that of the
        species or of people (0.1 s), unless `max_hz` calls for a narrower or wider one.
    threshold : float, optional
        Template: the squared z-score of the beats that make the template. Default 10.
    correlation : float, optional
        Template: the least fit of a beat, where the best is 1. Default 0.6.
    min_distance : duration, optional
        Template: the least time between beats. Default 3.5 QRS widths.
    polarity : {"both", "positive", "negative"}, optional
        Template: the sign of the peaks that make the template.
    band : (low, high), optional
        Template: the frequencies that the filter keeps, in Hz. For people, 1 to 100.

    Returns
    -------
    xarray.Dataset
        One row for each ``beat``, with its ``time``, its ``sample`` (counted from the start
        of `rec`) and the ``channel`` that was used. ``quality`` runs from 0 to 1, and
        ``keep`` is true from 0.5. ``interval`` is the time since the beat before; it is NaN
        unless both beats are kept and the ECG between them is usable. ``outlier`` marks an
        interval that is over 25 % from those around it. ``ectopic`` marks a beat whose shape
        is not that of the normal beats near it; strong noise can cause that too. The
        attributes ``qrs_width``, ``min_hz`` and ``max_hz`` say what was found or given.

    See Also
    --------
    unusable : Lists the stretches with no ECG.
    delineate : Finds the P, QRS and T waves of these beats.
    pulsexr.hrv.summary : Measures their variability.

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("1min", hz=1.25))
    >>> round(float(beats["interval"].mean()), 2), beats["channel"].item()
    (0.8, 'II')
    """
    choice(method, "method", ("adaptive", "template"))
    species = None if species is None else check_species(species)
    given = SpeciesLimits.from_options(species, min_hz, max_hz, qrs_width)
    options: dict[str, Any] = {
        "threshold": threshold,
        "correlation": correlation,
        "min_distance": min_distance,
        "polarity": polarity,
        "band": band,
    }
    options = {name: value for name, value in options.items() if value is not None}
    if options and method != "template":
        raise ArgumentError(
            f"{listing(options)}:",
            Sentence("only {} takes this.", Option("method", "template")),
        )
    lead, axis, limits = choose_lead(rec, channel, limits=given)
    found, shapes = _detect_in_blocks(lead.data, axis.rate, limits)
    if method == "template":
        options = template_options(limits, **options)
        marks = _match_template(lead, axis.rate, limits, **options)
        found = _rate_other_marks(marks, found, limits.qrs_samples(axis.rate))
        shapes = measure_shapes(lead.values, marks, limits.qrs_samples(axis.rate))
    ectopic = find_ectopic(found.samples, shapes, found.quality >= MIN_QUALITY)
    found = _doubt_first_mark(found, ectopic, limits.qrs_samples(axis.rate))
    keep = found.quality >= MIN_QUALITY
    variables = measure_intervals(found.samples, axis.rate, found.gaps)
    variables |= {"quality": found.quality, "keep": keep, "ectopic": ectopic}
    step = with_step(
        rec.attrs,
        "ecg.find_beats",
        channel=str(lead["channel"].item()),
        method=method,
        species=species,
        duration=axis.size / axis.rate,
        **asdict(limits),
        **options,
        **extent_of(axis.at(found.samples), axis.start, axis.end),
    )
    beats = label_beats(lead, axis, found.samples, variables, step | asdict(limits))
    _warn_of_doubts(beats, axis, limits, method)
    return beats


def _doubt_first_mark(found: Detection, ectopic: np.ndarray, width: float) -> Detection:
    """Do not keep an odd mark at the very start: it may be the T wave of an earlier beat."""
    if not (ectopic[:1].any() and found.samples[0] < T_WAVE_REACH * width):
        return found
    gaps = merge_gaps(np.vstack([found.gaps, [0, found.samples[1]]]))
    return Detection(found.samples, np.append(0, found.quality[1:]), gaps)


def _warn_of_doubts(
    beats: xr.Dataset, axis: Axis, limits: SpeciesLimits, method: str
) -> None:
    """Warn if the lead is too coarse, if beats seem to be missed, or if much has no ECG."""
    name, keep = beats["channel"].item(), beats["keep"].values
    time, length = beats["sample"].values / axis.rate, axis.size / axis.rate
    lost = np.diff(
        find_unusable_spans(time, beats["interval"].values, keep, length)
    ).sum()
    slow = keep.sum() > 10 and 1 / np.median(np.diff(time[keep])) < limits.min_hz / 2
    coarse = limits.qrs_samples(axis.rate) < 4
    if slow and method == "template":
        warn(
            "doubtful",
            "Most beats seem to be missed.",
            Advice(
                "Lower {}, or use {}.",
                Option("correlation"),
                Option("method", "adaptive"),
            ),
        )
    elif slow or coarse:
        warn(
            "doubtful",
            f"At {axis.rate:g} Hz, {name} is too {'coarse' if coarse else 'slow'} for an "
            "ECG of this species. Check the sampling rate, min_hz and max_hz. For an "
            "optical pulse, use heart_rate (pulsexr rates).",
        )
    elif not keep.any():
        warn(
            "missing",
            f"No heartbeat was found on {name}. Check that this channel is an ECG, that its "
            "electrodes were on, and that the sampling rate is right.",
        )
    elif lost > MAX_UNUSABLE_SHARE * length:
        warn(
            "missing",
            f"{lost:,.0f} s of {name} ({lost / length:.0%}) hold no usable ECG. Rates and "
            "variability leave that time out. In Python, pulsexr.ecg.unusable lists it.",
        )


def template_options(
    limits: SpeciesLimits,
    threshold: float = defaults.TEMPLATE_THRESHOLD,
    correlation: float = defaults.TEMPLATE_CORRELATION,
    min_distance: Duration | None = None,
    polarity: str = "both",
    band: Any = None,
) -> dict[str, Any]:
    """Check the template method's options, and fill in the defaults."""
    if min_distance is None:
        min_distance = 0.35 * limits.qrs_width / HUMAN_QRS
    if band is not None and np.shape(band) != (2,):
        raise ArgumentError(
            f"band must be (low, high) in Hz; got {band!r}.", option="band"
        )
    return {
        "band": None
        if band is None
        else tuple(number(edge, "band", above=0) for edge in band),
        "threshold": number(threshold, "threshold", above=0),
        "correlation": number(correlation, "correlation", above=0, most=1),
        "min_distance": seconds(min_distance, "min_distance"),
        "polarity": choice(polarity, "polarity", POLARITIES),
    }


def _match_template(
    lead: xr.DataArray, rate: float, limits: SpeciesLimits, **options: Any
) -> np.ndarray:
    """Find the beats by the template method of the heart functions."""
    matcher, distance = (
        Matcher(lead, rate, limits, options["band"]),
        options["min_distance"],
    )
    first = matcher.first_peaks(options["threshold"], distance, options["polarity"])
    return matcher.peaks(matcher.match(first), options["correlation"], distance)


def _rate_other_marks(marks: np.ndarray, found: Detection, width: float) -> Detection:
    """Give another method's marks the quality that the default method found there."""
    kept = found.quality >= MIN_QUALITY
    if not kept.any():
        return Detection(marks, np.zeros(marks.size), _gaps_around(marks))
    quality = np.interp(marks, found.samples[kept], found.quality[kept])
    # The two methods may mark different peaks of one complex.
    slack = round(width)
    gaps = merge_gaps(found.gaps + np.array([slack, -slack]))
    quality[overlaps_gap(gaps, marks, marks)] = 0
    gaps = np.concatenate([gaps, _gaps_around(marks[quality == 0])])
    return Detection(marks, quality, merge_gaps(gaps))


def _gaps_around(marks: np.ndarray) -> np.ndarray:
    """Give a short gap around each mark, so that no interval can use it."""
    return marks[:, None] + np.array([-1, 2])


def _detect_with_shapes(
    x: np.ndarray, rate: float, limits: SpeciesLimits
) -> tuple[Detection, np.ndarray]:
    x = np.require(x, float, ["C", "W"])
    found = detect(x, rate, limits)
    return found, measure_shapes(x, found.samples, limits.qrs_samples(rate))


def _detect_in_blocks(
    data: Any, rate: float, limits: SpeciesLimits
) -> tuple[Detection, np.ndarray]:
    """Run the detector on overlapping blocks. Join what it finds, and the beats' shapes."""
    slack = round(limits.qrs_samples(rate))
    parts, last = [], -slack
    blocks = apply_to_blocks(
        _detect_with_shapes,
        data,
        round(limits.context * rate),
        lambda *_: (rate, limits),
        BLOCK_SAMPLES,
    )
    for low, start, stop, (found, shapes) in blocks:
        # Two blocks may place the beat at their seam a little apart. The earlier one has it.
        samples = found.samples + low
        own = (samples >= max(start - slack, last + slack)) & (samples < stop)
        last = samples[own].max(initial=last)
        gaps = np.clip(found.gaps + low, start, stop)
        parts.append((samples[own], found.quality[own], gaps, shapes[own]))
    samples, quality, gaps, shapes = map(np.concatenate, zip(*parts, strict=True))
    keep = quality >= MIN_QUALITY
    gaps = merge_gaps(np.concatenate([gaps, _gaps_around(samples[~keep])]))
    gaps = _widen_gaps(gaps, samples[keep], rate * limits.longest_pause, data.size)
    return Detection(samples, quality, gaps), shapes


def _widen_gaps(
    gaps: np.ndarray, kept: np.ndarray, longest_pause: float, size: int
) -> np.ndarray:
    """Let each gap reach to the kept beats beside it, and add the silences that are too long."""
    first, last = np.append(0, kept + 1), np.append(kept, size)
    lost = overlaps_gap(gaps, first, last - 1) | (last - first > longest_pause)
    return np.column_stack([first, last])[lost]
