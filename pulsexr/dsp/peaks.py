"""Peak detection."""

import xarray as xr

from pulsexr import ufuncs
from pulsexr.dsp.blocks import unsplit
from pulsexr.dsp.samples import TIME, labelled_as, sample_dim
from pulsexr.model.arguments import whole
from pulsexr.model.results import inherited
from pulsexr.model.variables import describe


def ampd(
    x: xr.DataArray, *, edge: int = 10, max_scale: int | None = None, dim: str = TIME
) -> xr.DataArray:
    """Mark the peaks of a roughly periodic signal, with no threshold to choose.

    Parameters
    ----------
    x : xarray.DataArray
        Signals along `dim`. Each gets its own scale, so each is read whole: cut a
        long recording with `windows` first.
    edge : int
        Peaks in this many first and last samples are dropped, unless the signal
        is no longer than twice this.
    max_scale : int, optional
        Largest scale to try, in samples; make it over half the longest period.
        With it, time grows with the length; without, up to its square.
    dim : str
        The dimension of the samples.

    Returns
    -------
    xarray.DataArray
        True at each peak.

    See Also
    --------
    pulsexr.dsp.windows, pulsexr.dsp.ksmooth, pulsexr.ufuncs.ampd

    Notes
    -----
    Automatic multiscale peak detection (Scholkmann, Boss and Wolf 2012, Algorithms
    5:588) in heartbeatr's form: no detrending, no random numbers, and scales
    weighted by how many samples they can test. A flat top is no peak. NaN is no
    peak, and counts as a neighbour that does not exist.

    References
    ----------
    Scholkmann, Boss and Wolf (2012). Algorithms 5, 588-603.

    Examples
    --------
    >>> x = xr.DataArray(np.cos(np.arange(100) * np.pi / 10), dims="time")
    >>> np.flatnonzero(px.dsp.ampd(x)).tolist()
    [20, 40, 60, 80]
    """
    dim = sample_dim(x, dim)
    edge = whole(edge, "edge", least=0)
    max_scale = None if max_scale is None else whole(max_scale, "max_scale", least=1)
    # On the bare variable: the labels would be copied at every step.
    found = xr.apply_ufunc(
        ufuncs.ampd,
        unsplit(x, dim).variable,
        kwargs={"edge": edge, "max_scale": max_scale},
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[bool],
    ).transpose(*x.dims)
    peaks = x.copy(deep=False, data=found.data)
    step = inherited(x.attrs, "dsp.ampd", edge=edge, max_scale=max_scale)
    peaks.name, peaks.attrs, peaks.encoding = "peaks", describe("peaks") | step, {}
    if "units" in peaks.coords:
        del peaks.coords["units"]
    return labelled_as(peaks, x, dim)
