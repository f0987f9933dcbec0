"""Put the phases of a study on the time of each subject."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pulsexr.batch.subjects import Subject
from pulsexr.hrv.series import Stretch
from pulsexr.io.study.animal_sheet import match_key
from pulsexr.io.study.phases import Phases
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_duration
from pulsexr.model.errors import listing, warn
from pulsexr.model.events import event_ticks
from pulsexr.rates.phases import NEVER, rows_of_channels, stretches


def phase_stretches(
    table: xr.Dataset, subjects: Sequence[Subject], phases: Phases | None
) -> list[list[list[Stretch]]]:
    """Give the stretches of each subject in each phase. Refuse a phase that fits nobody."""
    if phases is None:
        return [[[subject.time]] for subject in subjects]
    channels = table["channel"].values
    # A row may call a subject as the sheet does, by its file or its folder.
    uses = Counter(key for s in subjects for key in {*map(match_key, s.names)})
    pairs = zip(subjects, map(str, channels), strict=True)
    names = {
        k: name for s, name in pairs for k in map(match_key, s.names) if uses[k] == 1
    }
    renamed = [
        r._replace(channel=names.get(match_key(r.channel), r.channel))
        for r in phases.rows
    ]
    applies, found = rows_of_channels(table, replace(phases, rows=renamed)), []
    failed = np.array([bool(subject.failure) for subject in subjects])
    applies[failed] = False
    fits = np.zeros(applies.shape, bool)  # whether a subject has data in a row's time
    for i, (subject, name) in enumerate(zip(subjects, channels, strict=True)):
        own: dict[str, list[Stretch]] = {phase: [] for phase in phases.names}
        start, end = subject.time
        zero = start if event_ticks(subject.beats, "beats")[1] else None
        for k, begin, stop in stretches(phases, applies[i], zero, name):
            stop = end if stop == NEVER else start + stop
            own[phases.rows[k].name].append((start + begin, max(stop, start + begin)))
            fits[i, k] = start + begin < end and stop > start
        found.append([*own.values()])
    if (outside := applies.any(axis=0) & ~fits.any(axis=0)).any():
        row = phases.rows[outside.argmax()]
        longest = show_duration(max(s.time[1] - s.time[0] for s in subjects) / NS)
        raise phases.error(
            row,
            f"the phase '{row.name}' lies outside the data, which last up to {longest}.",
        )
    for phase in phases.names:
        has_data = fits[:, [row.name == phase for row in phases.rows]].any(axis=1)
        if (without := channels[~has_data & ~failed]).size:
            warn(
                "missing",
                f"{listing(without, 10)}: no data lie in the phase '{phase}'.",
            )
    return found
