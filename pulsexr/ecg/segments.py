"""Cut a recording into its complete beats."""

import numpy as np
import xarray as xr

from pulsexr.dsp.windowing import cut_at
from pulsexr.ecg.leads import Recording, select_leads
from pulsexr.model.arguments import Duration, choice, seconds
from pulsexr.model.axis import Axis, read_axis
from pulsexr.model.channels import Names
from pulsexr.model.errors import ArgumentError, refusal, warn
from pulsexr.model.events import events_on, normal_beats
from pulsexr.model.provenance import with_step
from pulsexr.model.waves import waves_on

_PADS = {"after": 0, "both": 0.5, "before": 1}  # share of the padding that comes first
_MOST_VALUES = 2**31


def segment(
    rec: Recording,
    waves: xr.Dataset,
    *,
    channels: Names | None = None,
    length: Duration | None = None,
    pad: str | None = None,
    center: str | None = None,
    fill: float | xr.DataArray = np.nan,
) -> xr.Dataset:
    """Cut out each complete sinus beat, from the onset of P to the end of T.

    Parameters
    ----------
    rec : xarray.Dataset, DataArray or DataTree
        A recording.
    waves : xarray.Dataset
        From `delineate`, or ecgpuwave annotations. Beats that lack a P or a T wave,
        or are annotated as ectopic, are not complete sinus beats.
    channels : str or list of str, optional
        By default all, or of a DataTree the surface leads.
    length : duration, optional
        By default just enough for every beat. A beat that is cut short warns.
    pad : {"after", "before", "both"}, optional
        Where a shorter beat is padded; after it by default.
    center : {"p", "r", "t"}, optional
        Or put that peak in the middle, at ``offset`` 0. Capitals are accepted too.
    fill : float or xarray.DataArray
        The value to pad with, or one value for each ``channel``. To pad with the
        recorder's baseline, give 0. If `rec` holds counts, give the ``baseline`` of
        its header instead.

    Returns
    -------
    xarray.Dataset
        ``signal(beat, channel, offset)``, lazy if `rec` is, with the ``time`` and
        ``sample`` of each R wave.

    See Also
    --------
    pulsexr.ecg.delineate

    Examples
    --------
    >>> rec = px.simulate.ecg("10s", rate=500)
    >>> waves = px.ecg.delineate(rec, px.ecg.find_beats(rec))
    >>> px.ecg.segment(rec, waves, length="1s", center="r")["signal"].shape[1:]
    (1, 500)
    """
    if pad and center:
        raise ArgumentError("Give either pad or center, not both.", option="pad")
    share = _PADS[choice(pad or "after", "pad", _PADS)]
    center = center.lower() if isinstance(center, str) else center
    whole = channels is None and not isinstance(rec, xr.DataTree)
    x = select_leads(
        rec,
        np.atleast_1d(rec["channel"])
        if whole and "channel" in rec.coords
        else channels,
    )
    axis = read_axis(x)
    marks = _complete_sinus_beats(axis, waves)
    first, last = marks["p_on"], marks["t_off"]
    peak = marks[choice(center, "center", ("p", "r", "t"))] if center else None
    needed = (
        last - first + 1
        if peak is None
        else 2 * np.maximum(peak - first, last - peak) + 1
    )
    size = (
        int(needed.max(initial=1))
        if length is None
        else max(round(seconds(length, "length") * axis.rate), 1)
    )
    if size * max(first.size, 1) * len(x) > _MOST_VALUES:
        raise ArgumentError(
            f"That would be over {_MOST_VALUES:,} values. Choose fewer beats."
        )
    starts = (
        first - ((size - needed) * share).astype(int)
        if peak is None
        else peak - size // 2
    )
    if short := int(((starts > first) | (starts + size <= last)).sum()):
        warn(
            "dropped",
            f"{short} of {first.size} beats are cut short; "
            f"length={needed.max() / axis.rate:.3f} holds all.",
        )
    at = starts[:, None] + np.arange(size)
    inside = xr.Variable(
        ("beat", "offset"), (first[:, None] <= at) & (at <= last[:, None])
    )
    cut = xr.Variable(
        ("channel", "beat", "offset"), cut_at(x.data, starts, size), x.attrs
    )
    signal = cut.where(inside, _padding(fill, x)).transpose("beat", ...)
    signal.attrs = {
        key: x.attrs[key] for key in ("long_name", "units") if key in x.attrs
    }
    offset = Axis(0, axis.rate, size, False, -(size // 2) * bool(center)).coordinate(
        "offset"
    )
    step = with_step(
        waves.attrs, "ecg.segment", length=size / axis.rate, pad=pad, center=center
    )
    return (
        events_on(axis, "beat", marks["r"], {})
        .assign(signal=signal)
        .assign_coords(
            {k: v for k, v in x.coords.items() if "time" not in v.dims}
            | {"offset": offset}
        )
        .assign_attrs(step)
    )


def _padding(fill: float | xr.DataArray, x: xr.DataArray) -> float | xr.Variable:
    """Give the value to pad with: one number, or one for each channel of `x`."""
    if np.ndim(fill) == 0 and np.asarray(fill).dtype.kind in "iuf":
        return np.asarray(fill).item()
    if (
        isinstance(fill, xr.DataArray)
        and fill.dims == ("channel",)
        and x["channel"].isin(fill["channel"].values).all()
    ):
        return fill.sel(channel=x["channel"].values).variable.to_base_variable()
    wanted = "a number such as 0, or a DataArray with a number for each channel"
    raise refusal("fill", wanted, fill)


def _complete_sinus_beats(axis: Axis, waves: xr.Dataset) -> dict[str, np.ndarray]:
    """Give the marks of the normal beats that have both a P and a T wave."""
    marks = waves_on(axis, waves)
    names = ("p_on", "p", "r", "t", "t_off")
    whole = np.isfinite([marks[name] for name in names]).all(axis=0)
    whole &= (
        (marks["p_on"] >= 0)
        & (marks["t_off"] < axis.size)
        & normal_beats(marks["symbol"])
    )
    return {name: marks[name][whole].astype(np.int64) for name in names}
