"""Series: variables over ``(channel, time)``, with ``keep`` marking what to trust."""

import xarray as xr

from pulsexr.model.axis import require_dim
from pulsexr.model.errors import listing


def require_series(
    ds: xr.Dataset, *names: str, source: str = "pulse.heart_rate"
) -> None:
    """Refuse anything but a Dataset over time that has those variables."""
    require_dim(ds, "time")
    present = ds.variables if isinstance(ds, xr.Dataset) else {}
    if missing := [name for name in names if name not in present]:
        found = listing(ds.data_vars, 12) if present else "a DataArray"
        raise ValueError(
            f"Expected a Dataset with {listing(missing)}, as pulsexr.{source} "
            f"returns; got {found}."
        )


def trusted(ds: xr.Dataset, name: str = "hz") -> xr.DataArray:
    """Give a variable with NaN where it is not kept. Without ``keep``, all is kept."""
    return ds[name].where(ds["keep"] == 1) if "keep" in ds else ds[name]
