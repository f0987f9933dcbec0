"""Get the beats of the subjects in one recording, of whatever kind it is."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pulsexr import hrv
from pulsexr.hrv.series import Stretch, intervals_of
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import Source, exists, is_folder, is_single
from pulsexr.io.study.cohort import read_cohort
from pulsexr.io.study.run import Run
from pulsexr.model.arguments import NS
from pulsexr.model.axis import as_times, read_axis
from pulsexr.model.channels import find_channels
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    FormatError,
    Option,
    Sentence,
    hold_warnings,
    issue,
    listing,
    warn,
)
from pulsexr.model.events import (
    channels_of,
    event_ticks,
    extent_of,
    of_channels,
    part,
)
from pulsexr.model.periods import Period, read_period
from pulsexr.model.provenance import history, with_step
from pulsexr.model.recordings import channel_rows
from pulsexr.model.wristband import extent, streams_of

_LATE_START = 10  # s; an earlier start hardly moves a period


@dataclass(frozen=True)
class Beats:
    """The beats of one recording."""

    events: xr.Dataset
    channels: list[str]  # of its hearts, also those with no beat; none for a lone heart
    period: Stretch | None  # the time that was asked for

    def asked_for(self, source: Source) -> tuple[xr.Dataset, Period | None]:
        """Give the beats in that time, and its ends. Refuse it if no interval is of use."""
        beats, period = self.events, None
        if self.period:
            ticks, dated = event_ticks(beats, "beats")
            beats = part(beats, (self.period[0] <= ticks) & (ticks < self.period[1]))
            first, end = as_times(np.array(self.period), dated)
            period = first, end
            if not beats["time"].size:
                raise ArgumentError(
                    Sentence(
                        "{} has no beats in the time of {}.", source, Option("period")
                    )
                )
        known = np.isfinite(intervals_of(beats))
        if "artifact" in beats:
            known &= beats["artifact"].values != "implausible"
        if not known.any():
            raise FormatError(
                f"{source} has no interval between beats that can be trusted.",
                file=source,
            )
        if silent := [c for c in self.channels if c not in beats["channel"].values]:
            warn("missing", f"No beats were found on {listing(silent, 20)}.")
        return beats, period


@dataclass(frozen=True)
class Subject:
    """One heart."""

    names: tuple[str, ...]  # its own first, then others by which a sheet may know it
    run: Run
    beats: xr.Dataset
    time: Stretch  # for which it was recorded, or that was asked for
    failure: str = ""  # why its file could not be read


@dataclass(frozen=True)
class Finding:
    """How beats are found and cleaned. See ``pulsexr hrv`` for each option."""

    species: str | None = None
    channel: str | None = None
    units: str | None = None
    clean: bool = True

    def beats(
        self,
        source: Source,
        reading: Reading,
        tell_of_ecg: Callable[[xr.Dataset], None] = lambda beats: None,
    ) -> Beats:
        """Read the beats of a source, or find them in its signal."""
        whole, period = reading.without(["period"]), reading.options.get("period")
        listed = {"format": "intervals", "units": self.units} if self.units else {}
        found = whole.open(source, **listed)
        channels: list[str] = []
        if _is_signal(found):
            axis = read_axis(channel_rows(found)[0])
            start, dated = axis.start, axis.dated
            found = reading.open(source) if period else found
            if whole.format(source).name == "pulse":
                events, channels = self._of_pulse(found)
            else:
                tell_of_ecg(events := self._of_ecg(found))
        else:
            events, start = _of_wristband(found) or _listed(found, source)
            events, channels = self._chosen(events, source)
            dated = event_ticks(events, "beats")[1]
        self._warn_of_assumptions(source, reading, events, 0 if dated else start)
        if self.clean:
            events = hrv.clean(events, species=self.species)
        else:
            events = events.drop_vars("ectopic", errors="ignore")
        return Beats(events, channels, period and read_period(period, start, dated))

    def _warn_of_assumptions(
        self, source: Source, reading: Reading, events: xr.Dataset, start: int
    ) -> None:
        if (
            reading.options.get("join") == "channels"
            and "quality" in events
            and not self.channel
        ):
            warn(
                "assumed",
                "The files are taken as the leads of one ECG, and one lead is measured.",
                Advice("If they are subjects, list them in {}.", Option("animals")),
            )
        if "period" in reading.options and start > _LATE_START * NS:
            warn(
                "assumed",
                f"The times of {source} start at {start / NS:,.0f} s.",
                Sentence(
                    "{} counts from 0, and not from that start.",
                    Option("period", bare=True),
                ),
            )
        if "quality" in events and not (self.species or history(events.attrs)):
            warn(
                "assumed",
                "A table of beats does not say their species, so they are taken for a person's.",
                Advice("Name the animal with {}.", Option("species")),
            )

    def _of_ecg(self, rec: Any) -> xr.Dataset:
        from pulsexr.ecg import find_beats

        return find_beats(rec, channel=self.channel, species=self.species)

    def _of_pulse(self, rec: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
        from pulsexr.pulse import find_beats

        names = [*map(str, rec["channel"].values)]
        if self.channel is None:
            return find_beats(rec), names
        chosen = [names[i] for i in find_channels(names, self.channel)]
        return find_beats(rec, channels=chosen), chosen

    def _chosen(
        self, events: xr.Dataset, source: Source
    ) -> tuple[xr.Dataset, list[str]]:
        names = channels_of(events)
        if self.channel is None:  # a saved table names the lead of its one heart
            return events, names * (len(names) > 1)
        if not names:
            raise ArgumentError(
                Sentence(
                    "{} holds beats and no ECG, so leave out {}.",
                    source,
                    Option("channel"),
                )
            )
        chosen = of_channels(events, self.channel)
        return chosen, channels_of(chosen)


def only_recording(source: Source, reading: Reading) -> tuple[Source, Reading] | None:
    """Give what to open, and how, if a source holds one recording. None for a cohort."""
    if "join" in reading.options or (
        is_single(source) and exists(source) and not is_folder(source)
    ):
        return source, reading
    with suppress(ValueError, OSError), hold_warnings():
        if is_single(source) and reading.format(source).place:  # a store or a record
            return source, reading
    with hold_warnings() as heard:
        runs = read_cohort(source, reading, {}, lambda file: False).runs
    if len(runs) > 1:
        return None
    for warning in heard:
        issue(warning)
    return runs[0].source, Reading({**reading.options, **runs[0].options})


def _is_wristband(found: Any) -> bool:
    return isinstance(found, xr.DataTree) and bool({"ibi", "eda"} & {*found.children})


def _is_signal(found: Any) -> bool:
    tree = isinstance(found, xr.DataTree)
    return not _is_wristband(found) and (tree or "signal" in found)


def _of_wristband(found: Any) -> tuple[xr.Dataset, int] | None:
    """Give the beats of a wristband, and when its recording began."""
    if not _is_wristband(found):
        return None
    from pulsexr.wrist.beats import still_beats

    nodes = streams_of(found)
    start, last, dated = extent(nodes)
    beats = still_beats(nodes, dated)
    known = extent_of(event_ticks(beats, "beats")[0], start, last + 1)
    step = with_step(found.attrs, "wrist.beats", **known)
    return beats.assign_attrs(step), start


def _listed(found: xr.Dataset, source: Source) -> tuple[xr.Dataset, int]:
    if "time" not in found.coords or "time" in found.dims:
        raise FormatError(f"{source} holds no signal, beats or intervals.", file=source)
    ticks = event_ticks(found, "beats")[0]
    return found, int(ticks.min()) if ticks.size else 0
