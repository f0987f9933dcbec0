"""Find the beats of an ECG."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.ecg.adaptive import detect
from pulsexr.ecg.beats import intervals, label_beats
from pulsexr.ecg.blockwise import each_block
from pulsexr.ecg.heart import HUMAN_QRS, Heart
from pulsexr.ecg.leads import Recording, lead_of
from pulsexr.ecg.template import POLARITIES, Matcher
from pulsexr.model.arguments import Duration, choice, number, seconds
from pulsexr.model.errors import listing, warn
from pulsexr.model.provenance import with_step


def find_beats(
    rec: Recording,
    *,
    channel: str | None = None,
    method: str = "adaptive",
    min_hz: float = 0.4,
    max_hz: float = 5.0,
    qrs_width: Duration | None = None,
    threshold: float | None = None,
    correlation: float | None = None,
    min_distance: Duration | None = None,
    polarity: str | None = None,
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
    min_hz, max_hz : float
        The slowest lasting rate to expect, and the fastest possible: 3 and 15 suit a
        mouse, and 0.03 and 1 a whale.
    qrs_width : duration, optional
        The usual width of a QRS complex, to which all filters are scaled. It is 0.1 s,
        or in proportion where `max_hz` is above 5 or below 2.
    threshold : float, optional
        Template: the squared z-score of the beats that make the template. Default 10.
    correlation : float, optional
        Template: the least fit of a beat, where the best is 1. Default 0.6.
    min_distance : duration, optional
        Template: the least time between beats. Default 3.5 QRS widths.
    polarity : {"both", "positive", "negative"}, optional
        Template: the sign of the peaks that make the template.

    Returns
    -------
    xarray.Dataset
        Events over ``beat``, in memory, with ``time``, ``sample`` (counted from the
        start of `rec`) and the ``channel`` used. ``interval`` is the time since the beat
        before, NaN after a gap. ``outlier`` marks one over 25 % from those around it.
        A flat, short or empty lead has no beats.

    Examples
    --------
    >>> beats = px.ecg.find_beats(px.simulate.ecg("1min", hz=1.25))
    >>> round(float(beats["interval"].mean()), 2), beats["channel"].item()
    (0.8, 'II')
    """
    choice(method, "method", ("adaptive", "template"))
    heart = Heart.given(min_hz, max_hz, qrs_width)
    options: dict[str, Any] = {
        "threshold": threshold,
        "correlation": correlation,
        "min_distance": min_distance,
        "polarity": polarity,
    }
    options = {name: value for name, value in options.items() if value is not None}
    if method == "template":
        options = template_options(heart, **options)
    elif options:
        raise ValueError(f"{listing(options)}: only method='template' takes this.")
    lead, axis = lead_of(rec, channel, heart)
    if method == "template":
        samples, dead = _by_template(Matcher(lead, axis.rate, heart), **options)
    else:
        samples, dead = _adaptive(lead.data, axis.rate, heart)
    name = str(lead["channel"].item())
    coarse = heart.width(axis.rate) < 4
    if coarse or (
        samples.size > 10 and axis.rate / np.median(np.diff(samples)) < heart.min_hz / 2
    ):
        warn(
            f"At {axis.rate:g} Hz, {name} is too {'coarse' if coarse else 'slow'} for an "
            "ECG of this species. Check the sampling rate, min_hz and max_hz. For an "
            "optical pulse, use heart_rate (pulsexr rates)."
            if coarse or method != "template"
            else "Most beats seem to be missed. Lower correlation, or use method='adaptive'."
        )
    step = with_step(
        rec.attrs,
        "ecg.find_beats",
        channel=name,
        method=method,
        **asdict(heart),
        **options,
    )
    return label_beats(lead, axis, samples, intervals(samples, axis.rate, dead), step)


def template_options(
    heart: Heart,
    threshold: float = 10,
    correlation: float = 0.6,
    min_distance: Duration | None = None,
    polarity: str = "both",
) -> dict[str, Any]:
    """Check the template method's options, and fill in the defaults."""
    if min_distance is None:
        min_distance = 0.35 * heart.qrs_width / HUMAN_QRS
    return {
        "threshold": number(threshold, "threshold", above=0),
        "correlation": number(correlation, "correlation", above=0, most=1),
        "min_distance": seconds(min_distance, "min_distance"),
        "polarity": choice(polarity, "polarity", POLARITIES),
    }


def _by_template(
    lead: Matcher,
    threshold: float,
    correlation: float,
    min_distance: float,
    polarity: str,
) -> tuple[np.ndarray, np.ndarray]:
    fit = lead.match(lead.first_peaks(threshold, min_distance, polarity))
    return lead.peaks(fit, correlation, min_distance), lead.dead


def _adaptive(data: Any, rate: float, heart: Heart) -> tuple[np.ndarray, np.ndarray]:
    slack = round(heart.width(rate))
    beats, dead, last = [], [], -slack
    blocks = each_block(
        detect, data, round(heart.context * rate), lambda *_: (rate, heart)
    )
    for low, start, stop, found in blocks:
        # Two blocks may place the beat at their seam a little apart. The earlier one has it.
        samples = found.samples + low
        beats.append(
            samples[(samples >= max(start - slack, last + slack)) & (samples < stop)]
        )
        last = beats[-1].max(initial=last)
        dead.append(np.clip(found.dead + low, start, stop))
    runs = np.concatenate(dead)
    return np.concatenate(beats), runs[runs[:, 1] > runs[:, 0]]
