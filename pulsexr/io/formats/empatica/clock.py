"""Local time beside the UTC times of a wristband."""

import xarray as xr

from pulsexr.io.zones import Zone, in_zone

ZONE = "local_zone"  # the attribute of a tree that names the zone it was read with


def with_local_time(node: xr.Dataset, zone: Zone | None) -> xr.Dataset:
    """Add ``local_time`` beside ``time``, if there is a zone and the node has times."""
    if zone is None or "time" not in node.coords:
        return node
    local = in_zone(node["time"].values, zone)
    return node.assign_coords(
        local_time=(node["time"].dims, local, {"long_name": "local time"})
    )
