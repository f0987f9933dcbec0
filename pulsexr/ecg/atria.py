"""The atrial signal, and the F waves of fibrillation in it."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from pulsexr.dsp.features import apen, dominant_frequency
from pulsexr.dsp.filtering import bandpass
from pulsexr.dsp.resampling import resample
from pulsexr.dsp.windowing import windows
from pulsexr.ecg.beats import history_of, locate_beats
from pulsexr.ecg.cancellation import subtract_beats
from pulsexr.ecg.detection import find_beats
from pulsexr.ecg.leads import Recording, choose_lead, select_leads
from pulsexr.ecg.limits import HUMAN_QRS
from pulsexr.model.arguments import Duration, number, seconds, whole
from pulsexr.model.axis import read_axis
from pulsexr.model.blocks import BLOCK, Block, float_type, map_spans
from pulsexr.model.channels import Names
from pulsexr.model.errors import Advice, ArgumentError, Option, warn
from pulsexr.model.provenance import parameters_of, with_step

_RUN = 64  # beats that are modelled together
_RATE = 100.0  # at which F waves are measured, since entropy depends on it


def atrial_signal(
    rec: Recording,
    beats: Any = None,
    *,
    channels: Names | None = None,
    components: int = 1,
    before: Duration | None = None,
) -> xr.Dataset:
    """Remove the QRS complexes and T waves from an ECG.

    The band from 0.5 to 30 Hz is kept. Each beat is modelled by the leading singular
    vectors of the beats like it, among about 64 neighbours, and the model is subtracted.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        A recording.
    beats : xarray.Dataset, optional
        By default `find_beats` is run.
    channels : str or list of str, optional
        By default the surface leads.
    components : int
        Singular vectors in a model. More follow changing beats, but remove F waves too.
    before : duration, optional
        Where a beat starts, before its R wave. The default, one QRS width, leaves P waves
        in slow rhythms. A beat ends 5.5 QRS widths after R, and takes any P wave before that.

    Returns
    -------
    xarray.Dataset
        A recording, lazy if `rec` is. A beat like no other is its own model, so the
        atrial signal under it is lost.

    See Also
    --------
    pulsexr.ecg.f_waves

    Examples
    --------
    >>> rec = px.simulate.ecg("30s", f_waves=(6, 0.05))
    >>> float(abs(px.ecg.atrial_signal(rec)["signal"][:, 360:-360]).max()) < 0.15
    True
    """
    components = whole(components, "components", least=1, most=20)
    beats = find_beats(rec) if beats is None else beats
    limits, x = choose_lead(rec, None, beats)[2], select_leads(rec, channels)
    before = limits.qrs_width if before is None else seconds(before, "before")
    axis = read_axis(x)
    r, width = locate_beats(axis, beats), limits.qrs_samples(axis.rate)
    if r.size < 2:
        warn(
            "doubtful",
            f"{r.size} beat(s) are too few to tell the ventricles from the atria, so this "
            "is not an atrial signal. Check the beats, or find them on another lead.",
        )
    scale = HUMAN_QRS / limits.qrs_width
    band = bandpass(x, 0.5 * scale, min(30 * scale, 0.45 * axis.rate))
    # A beat that comes early leaves the one before most of the time between them.
    lead_in = np.minimum(before * axis.rate, np.diff(r, prepend=-np.inf) * 0.35)
    starts = np.maximum(r - lead_in.astype(int), 0)
    stops = np.minimum(r + round(5.5 * width), np.append(starts[1:], axis.size))
    spans = [
        Block(
            low,
            high,
            high - low,
            (r[part] - low, starts[part] - low, stops[part] - low, width, components),
        )
        for low, high, part in _cut_into_runs(starts, stops, axis.size)
    ]
    data = band.data.rechunk({0: -1}) if band.chunks else band.data
    signal = x.copy(data=map_spans(subtract_beats, data, spans, float_type(data)))
    step = with_step(
        history_of(rec, beats),
        "ecg.atrial_signal",
        components=components,
        before=before,
    )
    signal = signal.drop_vars(["gain", "baseline"], errors="ignore")
    return (
        signal.assign_attrs(step, long_name="atrial signal")
        .to_dataset(name="signal")
        .assign_attrs(step)
    )


def _cut_into_runs(
    starts: np.ndarray, stops: np.ndarray, size: int
) -> list[tuple[int, int, slice]]:
    """Cut the recording, between beats, into runs of them; a long pause is cut too."""
    firsts = np.linspace(
        0, starts.size, max(round(starts.size / _RUN), 1), endpoint=False
    )
    cuts = {0, size, *starts[firsts.astype(int)[1:]].tolist()}
    for end, start in zip([0, *stops.tolist()], [*starts.tolist(), size], strict=True):
        cuts.update(range(end + BLOCK, start, BLOCK))
    return [
        (low, high, slice(*np.searchsorted(starts, (low, high))))
        for low, high in pairwise(sorted(cuts))
    ]


def f_waves(
    rec: Recording,
    beats: Any = None,
    *,
    channels: Names | None = None,
    width: Duration | None = None,
    shift: Duration | None = None,
    fmin: float = 4.0,
    fmax: float = 9.0,
    atrial: bool | None = None,
) -> xr.Dataset:
    """Measure the F waves of atrial fibrillation.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        An ECG, or the result of `atrial_signal`.
    beats, channels
        As in `atrial_signal`.
    width, shift : duration, optional
        Measure in windows, as `pulsexr.dsp.windows` cuts them. Use this past a few minutes.
    fmin, fmax : float
        The band in which F waves are looked for, in Hz.
    atrial : bool, optional
        Whether `rec` is already an atrial signal, so that there are no beats to remove.
        By default it is one if it comes from `atrial_signal`. It is also taken for one,
        with a warning, if no beats are found in it.

    Returns
    -------
    xarray.Dataset
        For each lead, or lead and window: ``dominant_frequency``; ``amplitude``, the
        median height from baseline to peak of the waves within 1.5 Hz of it; and ``apen``
        at 100 Hz, with m = 2 and r = 0.2 sd. A stretch with a gap gives NaN.

    See Also
    --------
    pulsexr.ecg.atrial_signal, pulsexr.dsp.dominant_frequency

    Notes
    -----
    This does not diagnose: in sinus rhythm it measures what little is left. Waves in
    step with the beats, as in flutter with fixed conduction, are cancelled with them.

    Examples
    --------
    >>> found = px.ecg.f_waves(px.simulate.ecg("30s", f_waves=(6, 0.05)))
    >>> found["dominant_frequency"].item(), round(found["amplitude"].item(), 2)
    (6.0, 0.05)
    """
    fmin = number(fmin, "fmin", above=0)
    fmax = number(fmax, "fmax", above=fmin, most=_RATE / 2)
    if atrial is None and parameters_of(rec.attrs, "ecg.atrial_signal") is not None:
        atrial = True
    if not atrial and beats is None:
        beats = find_beats(rec)
        if atrial is None and (atrial := not beats["keep"].any()):
            warn(
                "assumed",
                "With no beats to remove, this is measured as an atrial signal.",
                Advice("If it is one, pass {}.", Option("atrial", True)),
            )
    if not atrial:
        before = 3 * choose_lead(rec, None, beats)[2].qrs_width
        rec = atrial_signal(rec, beats, channels=channels, before=before)
    leads = select_leads(rec, channels)
    x = resample(leads, _RATE)
    if width is not None:
        x = windows(x, width, shift, origin=x.indexes["time"][0], min_data=1)
    elif shift is not None:
        raise ArgumentError("shift needs a width.", option="shift")
    frequency = dominant_frequency(x, fmin, fmax)
    amplitude = xr.apply_ufunc(
        _measure_amplitude,
        x.chunk(time=-1).variable if x.chunks else x.variable,
        frequency.variable,
        input_core_dims=[["time"], []],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    amplitude.attrs = {
        "long_name": "amplitude of the F waves",
        "units": leads.attrs.get("units", "1"),
    }
    result = xr.Dataset(
        {"amplitude": amplitude, "apen": apen(x), "dominant_frequency": frequency}
    )
    step = with_step(
        rec.attrs, "ecg.f_waves", width=width, shift=shift, fmin=fmin, fmax=fmax
    )
    return (result if width is None else result.rename(window="time")).assign_attrs(
        step
    )


def _measure_amplitude(y: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """Take the envelope's median, which what is left of an odd beat hardly moves."""
    near = abs(np.fft.fftfreq(y.shape[-1], 1 / _RATE) - frequency[..., None]) <= 1.5
    return np.median(2 * abs(np.fft.ifft(np.fft.fft(y) * near)), axis=-1)
