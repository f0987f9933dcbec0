"""Pass an opened table or result through the box filter."""

from typing import Any

import xarray as xr

from pulsexr.dsp import boxclip
from pulsexr.model.channels import quality_channel, with_channel
from pulsexr.model.errors import warn
from pulsexr.model.recordings import signal_of
from pulsexr.model.series import trusted
from pulsexr.model.variables import IRREGULAR, OK

_WORST_QUALITY = 3
_NO_RATE = (1, 1001)  # a minute; a Star-Oddi logger writes these, or less or more


def series_to_clean(opened: xr.Dataset) -> xr.DataArray:
    """Give the kept rates of a result, or a table's columns with QI set aside."""
    name = next((name for name in ("hz", "temperature") if name in opened), None)
    x = with_channel(trusted(opened, name) if name else signal_of(opened))
    x = x.assign_attrs(opened.attrs)
    if (place := quality_channel(x["channel"].values)) is None:
        return x
    index = (
        "time",
        x.isel(channel=place).values,
        {"long_name": "quality index", "units": "1"},
    )
    return x.drop_isel(channel=place).assign_coords(QI=index)


def cleaned_series(x: xr.DataArray, box: dict[str, Any]) -> xr.Dataset:
    """Apply the box filter, but never keep what a Star-Oddi logger writes for no rate."""
    if "QI" not in x.coords or "units" not in x.coords:
        return boxclip(x, **box).compute()
    low, high = _NO_RATE
    in_bpm = x["units"].str.lower() == "bpm"
    codes = ((x <= low) | (x >= high)) & (x["QI"] == _WORST_QUALITY) & in_bpm
    if count := int(codes.sum()):
        warn(
            "dropped",
            f"{count:,} values such as {float(x.where(codes).min()):g} a minute have the worst "
            "quality index. The logger writes them when it finds no rate, so they are not kept.",
        )
    cleaned = boxclip(x.copy(data=x.where(~codes).values), **box).compute()
    return cleaned.assign(original=cleaned["original"].copy(data=x.values))


def with_rates(cleaned: xr.Dataset, opened: xr.Dataset) -> xr.Dataset:
    """Keep a result whole, so that it can go on to the next step with its new keep."""
    if "hz" not in opened:
        return cleaned
    rates = with_channel(opened).sel(channel=cleaned["channel"].values).assign(cleaned)
    if "reason" in rates:
        removed = (rates["reason"] == OK) & ~rates["keep"]
        rates["reason"].values[removed.values] = IRREGULAR
    return rates.assign_attrs(cleaned.attrs)
