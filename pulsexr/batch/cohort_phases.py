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
from pulsexr.model.errors import (
    listing,
    warn,
)
from pulsexr.model.events import event_ticks
from pulsexr.rates.phases import NEVER, rows_of_channels, stretches


def phase_stretches(
    table: xr.Dataset, subjects: Sequence[Subject], phases: Phases | None
) -> list[list[list[Stretch]]]:
    """Give the stretches of each subject in each phase. Refuse a phase that fits nobody."""
    if phases is None:
        return [[[subject.time]] for subject in subjects]
    # A row may call a subject as the sheet does, by its file or its folder.
    uses = Counter(key for s in subjects for key in {*map(match_key, s.names)})
    pairs = zip(subjects, map(str, table["channel"].values), strict=True)
    names = {
        k: name for s, name in pairs for k in map(match_key, s.names) if uses[k] == 1
    }
    renamed = [
        r._replace(channel=names.get(match_key(r.channel), r.channel))
        for r in phases.rows
    ]
    applies, found = rows_of_channels(table, replace(phases, rows=renamed)), []
    applies[[bool(subject.failure) for subject in subjects]] = False
    fits = np.zeros(len(phases.rows), bool)
    for subject, name, rows in zip(
        subjects, table["channel"].values, applies, strict=True
    ):
        own: dict[str, list[Stretch]] = {phase: [] for phase in phases.names}
        start, end = subject.time
        zero = start if event_ticks(subject.beats, "beats")[1] else None
        for k, begin, stop in stretches(phases, rows, zero, name):
            stop = end if stop == NEVER else start + stop
            own[phases.rows[k].name].append((start + begin, max(stop, start + begin)))
            fits[k] |= start + begin < end and stop > start
        found.append([*own.values()])
    if (outside := applies.any(axis=0) & ~fits).any():
        row = phases.rows[outside.argmax()]
        longest = show_duration(max(s.time[1] - s.time[0] for s in subjects) / NS)
        raise phases.error(
            row,
            f"the phase '{row.name}' lies outside the data, which last up to {longest}.",
        )
    for i, phase in enumerate(phases.names):
        without = [
            name
            for name, s, own in zip(
                table["channel"].values, subjects, found, strict=True
            )
            if not s.failure
            and not any(a < s.time[1] and b > s.time[0] for a, b in own[i])
        ]
        if without:
            warn(
                "missing",
                f"{listing(without, 10)}: no data lie in the phase '{phase}'.",
            )
    return found
