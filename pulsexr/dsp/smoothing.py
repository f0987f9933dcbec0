"""Kernel smoothing."""

from functools import partial

import xarray as xr

from pulsexr import ufuncs
from pulsexr.dsp.blocks import along, map_by_time, map_overlapping
from pulsexr.dsp.samples import TIME, labelled_as, sample_dim, with_times
from pulsexr.kernels.ksmooth import reach
from pulsexr.model.arguments import NS, Duration, choice, seconds
from pulsexr.model.axis import sorted_ticks
from pulsexr.model.blocks import float_type
from pulsexr.model.provenance import with_step
from pulsexr.model.stretches import EXACT, find_stretches


def ksmooth(
    x: xr.DataArray,
    bandwidth: Duration,
    *,
    kernel: str = "normal",
    dim: str = TIME,
    sample_rate: float | None = None,
) -> xr.DataArray:
    """Smooth with a weighted moving mean, as R's ``ksmooth`` does.

    Parameters
    ----------
    x : xarray.DataArray
        Signals along `dim`, whose times ascend but may be uneven.
    bandwidth : duration
        For ``"normal"``, the weights have their quartiles a quarter of this from
        the centre. For ``"box"``, it is the whole width. 0 changes nothing.
    kernel : {"normal", "box"}
        The shape of the weights.
    dim : str
        The dimension of the samples. A coordinate of plain numbers counts seconds.
    sample_rate : float, optional
        Samples per second, if `dim` has no times, as in rolling windows with a stride.

    Returns
    -------
    xarray.DataArray
        The smoothed signals. NaN has no weight and stays NaN; at the ends, the
        mean is of the samples that exist.

    See Also
    --------
    pulsexr.dsp.bandpass, pulsexr.ufuncs.ksmooth

    Examples
    --------
    >>> x = px.recording([0.0, 0, 3, 0, 0], rate=1)["signal"]
    >>> px.dsp.ksmooth(x, "2s", kernel="box").values.tolist()
    [[0.0, 1.0, 1.0, 1.0, 0.0]]
    """
    dim = sample_dim(x, dim)
    bandwidth = seconds(bandwidth, "bandwidth", zero=True)
    distance = reach(bandwidth, choice(kernel, "kernel", ("normal", "box")) == "normal")
    timed = with_times(x, dim, sample_rate, 1 / distance if distance else 0)
    ticks, _ = sorted_ticks(timed, dim)
    smooth = partial(ufuncs.ksmooth, bandwidth=bandwidth, kernel=kernel)
    if bandwidth == 0 or not ticks.size:
        result = timed.astype(float_type(x))
    # Only a grid that is even to the rounding of its times is a plain convolution.
    elif (even := find_stretches(ticks, EXACT)) and even.are_in_step(distance):
        margin = min(int(distance * even.rate) + 2, int(even.places[-1]) + ticks.size)
        smooth = partial(smooth, sample_rate=even.rate)
        holes = even.holes.at_most(margin)
        result = along(
            lambda y: map_overlapping(smooth, y, margin, holes=holes), timed, dim
        )
    else:
        result = along(
            lambda y: map_by_time(smooth, y, ticks, round(distance * NS)), timed, dim
        )
    step = with_step(x.attrs, "dsp.ksmooth", bandwidth=bandwidth, kernel=kernel)
    return labelled_as(result, x, dim).assign_attrs(step)
