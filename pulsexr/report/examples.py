"""Read the signal that shows how a channel was judged."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import Source
from pulsexr.io.stream import Stream, stream_over
from pulsexr.model.axis import show_time
from pulsexr.model.errors import warn
from pulsexr.model.series import trusted
from pulsexr.model.variables import GAP
from pulsexr.pulse.analysis import recover_settings
from pulsexr.pulse.inspection import MISFIT, Inspector, Window, require_overlap
from pulsexr.pulse.overview import verdict_text
from pulsexr.pulse.shading import RhythmMap, read_map


class Example(NamedTuple):
    """One window to show."""

    kind: str
    caption: str
    window: Window


class Examples:
    """The example windows of a result. `lacking` says why there are none."""

    def __init__(
        self,
        rates: xr.Dataset,
        source: xr.Dataset | Source | None,
        reading: Reading,
    ) -> None:
        self.rates, self.lacking = rates, ""
        self.stream: Stream
        try:
            self.settings, self.placed = recover_settings(rates)
        except ValueError as error:
            self.lacking = str(error)
        if source is None:
            self.lacking = "The recording was not given."
        elif isinstance(source, xr.Dataset):
            self.stream = stream_over(source, [])
        else:
            self.stream = reading.stream(source)
        self.sampling_rate = None if source is None else self.stream.axis.rate

    def rhythm_map(self) -> RhythmMap | None:
        """Read the rhythm map of every channel, if there can be one."""
        if self.lacking:
            return None
        require_overlap(self.stream.axis, self.placed)
        settings = replace(self.settings, channels=self.rates["channel"], drop=None)
        return read_map(self.stream.read, self.stream.axis, self.placed, settings)

    def check_fit(self) -> None:
        """Warn if rates that were measured before are not those of this recording."""
        if not self.lacking:
            one = self.rates.isel(
                channel=trusted(self.rates).count("time").values.argmax()
            )
            inspector = Inspector.of(self.stream, one, one["channel"].item())
            if not inspector.fits(one, self.placed):
                warn("doubtful", MISFIT)

    def of(self, channel: int, unit: str) -> Iterator[Example]:
        """Read each of a channel's examples."""
        if self.lacking:
            return
        one, dated = self.rates.isel(channel=channel), self.stream.axis.dated
        inspector = Inspector.of(self.stream, one, one["channel"].item())
        for number, kind in _chosen(one).items():
            [window] = inspector.windows(one.isel(time=[number]))
            when = show_time(int(self.placed.centres[number]), dated) + " UTC" * dated
            yield Example(kind, f"{when}: {verdict_text(window.verdict, unit)}", window)


def _chosen(one: xr.Dataset) -> dict[int, str]:
    """Pick the median and the worst kept window, and a median one of the commonest fault."""
    order = np.argsort(np.nan_to_num(one["quality"].values), kind="stable")
    keep, reason = one["keep"].values[order], one["reason"].values[order]
    kept, judged = order[keep], ~keep & (reason != GAP)
    chosen: dict[int, str] = {}
    if kept.size:
        chosen[kept[kept.size // 2]] = "Typical"
        chosen.setdefault(kept[0], "Borderline")
    elif judged.sum() > 2:
        chosen[order[judged][-1]] = "Nearest to being kept"
    if judged.any():
        usual = order[judged & (reason == np.bincount(reason[judged]).argmax())]
        chosen.setdefault(usual[(usual.size - 1) // 2], "Rejected")
    return chosen
