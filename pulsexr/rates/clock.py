"""Local time in tables and figures."""

import xarray as xr

from pulsexr.io.zones import as_zone
from pulsexr.model.channels import with_channel
from pulsexr.model.dimensions import any_dimension_names
from pulsexr.model.errors import ArgumentError
from pulsexr.model.recordings import text_coordinate
from pulsexr.model.series import require_series
from pulsexr.model.studies import clock_ticks


@any_dimension_names
def local_time(rates: xr.Dataset, tz: str) -> xr.Dataset:
    """Ask for local time in the tables and figures that are made from these rates.

    Parameters
    ----------
    rates : xarray.Dataset
        Rates that have dates.
    tz : str
        A zone such as ``"Europe/Lisbon"``, or an offset such as ``"+02:00"``.

    Returns
    -------
    xarray.Dataset
        `rates` with the coordinate ``local_zone``. Its ``time`` stays in UTC. A saved
        table gets the column ``local_time``, and figures show local time.

    See Also
    --------
    pulsexr.save, pulsexr.plot.rates

    Examples
    --------
    >>> rates = px.pulse.heart_rate(px.simulate.pulse("2min", kinds="clean"))
    >>> px.save(px.rates.local_time(rates, "Europe/Lisbon"), folder / "rates.csv")
    """
    require_series(rates, "hz")
    tz = str(as_zone(tz))
    if clock_ticks(rates) is None:
        raise ArgumentError("These rates have no dates, so they have no local time.")
    rates = with_channel(rates)
    zones = text_coordinate([tz] * rates.sizes["channel"], "zone of the local time")
    return rates.assign_coords(local_zone=zones)
