"""The beats of a wristband, without those that movement may have spoiled."""

import xarray as xr

from pulsexr.model.events import event_ticks
from pulsexr.model.variables import describe
from pulsexr.wrist.movement import movement_at

MAX_MOVEMENT = 0.05  # g; a resting wrist stays under 0.02


def reject_moving(beats: xr.Dataset, acc: xr.Dataset | None) -> xr.Dataset:
    """Add ``keep``, which is false where the wrist moved at either end of the interval.

    A band that gives each beat its interval, as the E4 does, has rejected those itself.
    """
    if acc is None or "interval" in beats:
        return beats
    keep = ~(movement_at(acc, event_ticks(beats, "beats")[0]) > MAX_MOVEMENT)
    keep[1:] &= keep[:-1].copy()
    if "keep" in beats:
        keep &= beats["keep"].values.astype(bool)
    return beats.assign(keep=(beats["time"].dims, keep, describe("keep")))
