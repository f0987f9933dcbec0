"""Zero-phase Butterworth filters that pass over gaps."""

import numpy as np
import xarray as xr

from pulsexr.dsp.blocks import along, map_overlapping
from pulsexr.dsp.samples import TIME, labelled_as, sample_dim, with_times
from pulsexr.model.arguments import number, whole
from pulsexr.model.errors import ArgumentError
from pulsexr.model.provenance import with_step
from pulsexr.model.stretches import read_stretches

_FADED = 1e-15  # share of an impulse that may be left at the far side of a margin


def bandpass(
    x: xr.DataArray,
    low: float | None = None,
    high: float | None = None,
    *,
    order: int = 4,
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.DataArray:
    """Keep the frequencies between `low` and `high`, without moving anything in time.

    Parameters
    ----------
    x : xarray.DataArray
        Evenly sampled signals along `dim`.
    low, high : float, optional
        The edges of the band in Hz, where amplitude is halved. Leave one out for a
        low-pass or a high-pass filter.
    order : int
        Order of the Butterworth filter, which runs forwards and then backwards.
    dim : str
        The dimension of the samples.
    sample_rate : float, optional
        Samples per second, if `dim` has no times, as in rolling windows with a stride.

    Returns
    -------
    xarray.DataArray
        The filtered signals. NaN stays NaN, and each stretch between gaps is
        filtered alone.

    See Also
    --------
    pulsexr.dsp.ksmooth

    Examples
    --------
    >>> x = px.recording(np.full(200, 5.0), rate=20)["signal"]
    >>> round(float(abs(px.dsp.bandpass(x, 0.5, 3)).max()), 6)
    0.0
    """
    from scipy.signal import butter  # slow to import

    dim = sample_dim(x, dim)
    order = whole(order, "order", least=1, most=20)
    given = {"low": low, "high": high}
    edges = [number(v, name, above=0) for name, v in given.items() if v is not None]
    timed = with_times(x, dim, sample_rate, 2 * max(edges, default=0))
    stretches = read_stretches(timed, dim)
    rate = stretches.rate
    if not edges or edges != sorted(set(edges)) or edges[-1] >= rate / 2:
        raise ArgumentError(
            f"Give low, high or both, with low < high < {rate / 2:g} Hz (half the "
            f"sampling rate); got low={low}, high={high}.",
            option="low",
        )
    kind = "lowpass" if low is None else "highpass" if high is None else "bandpass"
    band = edges if kind == "bandpass" else edges[0]
    sos = butter(order, band, kind, fs=rate, output="sos")
    slowest = max(abs(np.roots(section[3:])).max() for section in sos)
    margin = int(np.log(_FADED) / np.log(np.clip(slowest, 0.5, 1 - 1e-12)))
    holes = stretches.holes.at_most(1)
    result = along(
        lambda y: map_overlapping(_filter, y, margin, sos, holes=holes), timed, dim
    )
    step = with_step(x.attrs, "dsp.bandpass", low=low, high=high, order=order)
    return labelled_as(result, x, dim).assign_attrs(step)


def known_runs(y: np.ndarray) -> np.ndarray:
    """Give the start and stop of each stretch between gaps."""
    changes = np.diff(np.isfinite(y), prepend=False, append=False)
    return np.flatnonzero(changes).reshape(-1, 2)


def _filter(block: np.ndarray, sos: np.ndarray) -> np.ndarray:
    from scipy.signal import sosfiltfilt

    def run(y: np.ndarray) -> np.ndarray:
        padding = min(3 * (2 * len(sos) + 1), y.shape[-1] - 1)
        return sosfiltfilt(sos, y.astype(float), padlen=padding)

    rows = block.reshape(-1, block.shape[-1])
    result = np.full(rows.shape, np.nan)
    known = np.isfinite(rows)
    complete = known.all(axis=-1)
    if complete.any():
        result[complete] = run(rows[complete])
    for row in np.flatnonzero(~complete):
        for start, stop in known_runs(rows[row]):
            result[row, start:stop] = run(rows[row, start:stop])
    return result.reshape(block.shape)
