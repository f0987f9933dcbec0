"""Which animals and windows a person should look at."""

import numpy as np
import pandas as pd
import xarray as xr

from pulsexr.model.channels import with_channel
from pulsexr.model.series import has_data, trusted
from pulsexr.model.variables import EXCLUDED, TOO_FAST, TOO_SLOW
from pulsexr.rates.membership import enough_data
from pulsexr.rates.states import SILENT, state_codes

LOW_SHARE = 0.5  # of the windows; with less kept, the mean may not stand for the animal
# Times the rate around; a wrong octave gives 2, and hearts seldom jump so far.
JUMP = 1.6
JUMP_WINDOWS = 7  # in the running median that a jump is measured from
OFTEN = 0.05  # share of the kept windows from which jumps are worth a remark
WEAK_QUALITY = 0.6  # just above the default threshold of keeping


def jumps(rates: xr.Dataset) -> np.ndarray:
    """Mark, as (channel, time), the kept rates that are far from those around them."""
    hz = pd.DataFrame(trusted(with_channel(rates)).transpose("time", "channel").values)
    ratio = hz / hz.rolling(JUMP_WINDOWS, center=True, min_periods=3).median()
    return ((ratio > JUMP) | (ratio < 1 / JUMP)).to_numpy().T


def doubtful(rates: xr.Dataset) -> np.ndarray:
    """Mark the uncorrected windows that jump, were barely kept, or lost or doubt a rate."""
    ds = with_channel(rates).transpose("channel", "time", ...)
    weak = ds["quality"] < WEAK_QUALITY if "quality" in ds else False
    marks = (ds["hz"].notnull() & (weak | (ds["keep"] != 1))).values | jumps(ds)
    marks |= _has_two_rates(ds)
    return marks & ~(ds["edited"] == 1).values if "edited" in ds else marks


def _has_two_rates(ds: xr.Dataset) -> np.ndarray:
    """Mark the uncorrected windows that could have another rate."""
    marks = ds.get("other_hz", xr.full_like(ds["hz"], np.nan)) > 0
    return (marks & (ds.get("edited", 0) != 1)).transpose("channel", "time").values


def two_rates(rates: xr.Dataset) -> dict[str, str]:
    """Name both rates of a typical doubtful window, for each channel that has any."""
    ds, found = with_channel(rates).transpose("channel", "time", ...), {}
    for i, marks in enumerate(_has_two_rates(ds)):
        if marks.any():
            at = i, np.flatnonzero(marks)[marks.sum() // 2]
            both = sorted(60 * ds.variables[n].values[at] for n in ("hz", "other_hz"))
            named = " or ".join(f"{bpm:.0f}" for bpm in both if bpm > 0)
            found[str(ds.indexes["channel"][i])] = (
                f"The rate is in doubt in {marks.sum()} of its windows. For example, "
                f"it could be {named} beats a minute."
            )
    return found


def attention(rates: xr.Dataset) -> dict[str, str]:
    """Say for each channel that needs a look why it does. The gravest come first."""
    ds = with_channel(rates).transpose("channel", "time", ...)
    kept, judged, silent = (
        mask.values.sum(axis=1)
        for mask in (trusted(ds).notnull(), has_data(ds), state_codes(ds) == SILENT)
    )
    listed = ds["in_sheet"].values == 1 if "in_sheet" in ds.coords else None
    twofold, enough = two_rates(ds), enough_data(ds)
    reason = ds.get("reason", 0 * ds["hz"]).values
    outside = np.isin(reason, [TOO_FAST, TOO_SLOW]).sum(axis=1)
    excluded = (reason == EXCLUDED).any(axis=1)
    jumped, found = jumps(ds).sum(axis=1), []
    for i, name in enumerate(map(str, ds["channel"].values)):
        share = kept[i] / max(judged[i], 1)
        if listed is not None and not listed[i] and kept[i]:
            why = (
                f"It has no row in the sheet, but {kept[i]} window(s) have a heartbeat."
            )
            found.append((-1.0, name, why))
        elif excluded[i] and not judged[i]:
            why = (
                "All of its windows were excluded by a correction, so it is in no mean."
            )
            found.append((0.0, name, why))
        elif listed is not None and listed[i] and not kept[i] and judged[i]:
            found.append((0.0, name, "No heartbeat was found, so it is in no mean."))
        elif kept[i] and not enough[i]:
            why = f"Only {kept[i]} of its windows were kept, so it is in no mean."
            found.append((0.0, name, why))
        elif name in twofold:
            found.append((0.0, name, twofold[name]))
        elif outside[i] > OFTEN * judged[i]:
            why = f"{outside[i]} of its windows have beats outside the allowed rates."
            found.append((0.0, name, why))
        elif kept[i] and share < LOW_SHARE:
            why = f"Only {share:.0%} of its windows were kept"
            found.append(
                (share, name, f"{why}; {silent[i] / judged[i]:.0%} are silent.")
            )
        elif jumped[i] > max(OFTEN * kept[i], 2):
            found.append(
                (1.0, name, f"{jumped[i]} rates are far from those around them.")
            )
    return {name: why for _, name, why in sorted(found, key=lambda item: item[0])}
