"""The beats of a wristband, without those that movement may have spoiled."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pulsexr.model.events import event_ticks, label_events
from pulsexr.model.variables import describe
from pulsexr.wrist.movement import movement_at

MAX_MOVEMENT = 0.05  # g; a resting wrist stays under 0.02


def still_beats(nodes: Mapping[str, xr.Dataset], dated: bool) -> xr.Dataset:
    """Give the beats, with ``keep`` false where the wrist moved at an end of the interval.

    A band that gives each beat its interval, as the E4 does, has rejected those itself.
    """
    beats = nodes.get("ibi", label_events("beat", np.empty(0, np.int64), dated, {}))
    if (acc := nodes.get("acc")) is None or "interval" in beats:
        return beats
    keep = ~(movement_at(acc, event_ticks(beats, "beats")[0]) > MAX_MOVEMENT)
    keep[1:] &= keep[:-1].copy()
    if "keep" in beats:
        keep &= beats["keep"].values.astype(bool)
    return beats.assign(keep=(beats["time"].dims, keep, describe("keep")))
