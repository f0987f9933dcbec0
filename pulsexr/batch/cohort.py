"""The variability of a whole cohort: one row for each subject and phase."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import xarray as xr

from pulsexr import hrv
from pulsexr.batch.animals import join_sheet, read_sheet, tell_of_sheet
from pulsexr.batch.cluster import active_cluster, outcomes
from pulsexr.batch.cohort_phases import phase_stretches
from pulsexr.batch.runs import collect
from pulsexr.batch.subjects import Beats, Finding, Subject
from pulsexr.hrv.options import Options, checked_smoothing, choose_bands
from pulsexr.hrv.results import warn_of_withheld
from pulsexr.hrv.rows import Row, as_variables, summary_row
from pulsexr.hrv.series import Stretch, hearts, intervals_of, recorded
from pulsexr.hrv.spectrum import Bands
from pulsexr.io.formats.table.names import stem
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import Source
from pulsexr.io.storage.inputs import protect_inputs
from pulsexr.io.storage.urls import name_of
from pulsexr.io.study.animal_sheet import AnimalSheet, Socket, match_key
from pulsexr.io.study.card import Card
from pulsexr.io.study.cohort import read_cohort
from pulsexr.io.study.phases import Phases
from pulsexr.io.study.run import Run
from pulsexr.model.errors import (
    ArgumentError,
    DataWarning,
    Option,
    Sentence,
    hold_warnings,
    issue,
    listing,
    warn,
)
from pulsexr.model.events import label_events, part
from pulsexr.model.provenance import with_step
from pulsexr.model.studies import names_in_study
from pulsexr.model.variables import describe
from pulsexr.rates.comparison import compare
from pulsexr.report.design import Design

_MIN_COPIED = 20  # intervals; fewer may be alike by chance


@dataclass(frozen=True)
class Cohort:
    """The recordings and the sheet, before anything is measured."""

    card: Card
    sheet: AnimalSheet | None
    reading: Reading

    @classmethod
    def find(
        cls,
        source: Source,
        reading: Reading,
        design: Design,
        animals: str | None,
        id_column: str | None,
        others: Mapping[str, str],
    ) -> "Cohort":
        """Read the sheet and list the recordings. `others` says what other files are for."""
        sheet = read_sheet(animals, id_column, design.by, [design.replicate])
        inputs = {**others, **({animals: "the sheet of animals"} if animals else {})}
        reading, keys = reading.sharing_zone(), sheet.keys if sheet else set()
        card = read_cohort(
            source, reading, inputs, lambda f: match_key(stem(f)) in keys
        )
        return cls(card, sheet, reading)

    def protect(self, outputs: Iterable[str], others: Iterable[str | None]) -> None:
        """Refuse an output that would replace a recording, or one of the other inputs."""
        files = [file.location for run in self.card.runs for file in run.files]
        protect_inputs(outputs, [*files, *others])

    def tables(
        self, finding: Finding, design: Design, detrend: float | None, progress: bool
    ) -> dict[str, xr.Dataset]:
        """Measure every subject, and compare the groups."""
        defaults = hrv.summary.__kwdefaults__ or {}
        usual = {k: defaults[k] for k in ("nn_limit", "width", "shift", "max_gap")}
        detrend = checked_smoothing(detrend)  # before the long work
        subjects = self._subjects(finding, design.phases, progress)
        bands = _common_bands(subjects, finding.species)
        given = Options.checked(bands, **usual, detrend=detrend)
        table = _named(subjects)
        times = phase_stretches(table, subjects, design.phases)
        rows = [
            _row(subject, own, given, defaults["bin_width"])
            for subject, each in zip(subjects, times, strict=True)
            for own in each
        ]
        if design.phases:
            table = table.assign_coords(phase=np.array(design.phases.names, str))
        sizes = {str(dim): size for dim, size in table.sizes.items()}
        table = table.assign(as_variables(rows, sizes, given))
        table["bpm"].attrs = describe("hr")
        table.attrs = with_step({}, "batch.hrv", **asdict(finding), **asdict(given))
        warn_of_withheld(table)
        if self.sheet:
            sockets = _sockets(table, subjects)
            table, _ = join_sheet(table, sockets, self.sheet, ["phase"])
            tell_of_sheet(table)
        groups = compare(table, **design.comparison)
        return {"hrv": table, "groups": groups, "files": self.card.table()}

    def _subjects(
        self, finding: Finding, phases: Phases | None, progress: bool
    ) -> list[Subject]:
        """List the hearts. One whose file fails stays among them, if the user named it."""
        card, runs = self.card, list(self.card.runs)
        logging.getLogger("pulsexr").info(
            "Measuring %d recording%s.", len(runs), "s" * (len(runs) > 1)
        )
        tasks = ((run, self.reading, finding) for run in runs)
        expected = ValueError, OSError, ImportError
        each = outcomes(_beats_of, tasks, expected, active_cluster())
        done = {run.name: beats for run, beats in collect(card, runs, each, progress)}
        named = self.sheet.keys if self.sheet else set()
        rows = phases.rows if phases else []
        named = named | {match_key(x) for row in rows for x in (row.run, row.channel)}
        subjects, folders = [], Counter(run.folder for run in card.runs)
        for run in runs:
            folder = [name_of(run.folder)] * (folders[run.folder] == (run.name in done))
            names = (run.name, run.files[0].name, *folder)
            if run.name in done:
                subjects += _hearts(run, names, done[run.name])
            elif named & {*map(match_key, names)}:
                nothing = label_events("beat", np.empty(0, np.int64), False, {})
                why = card.left_out[run.files[0]]
                subjects.append(Subject(names, run, nothing, (0, 0), why))
        if finding.channel and not any("quality" in s.beats for s in subjects):
            unused = Sentence(
                "In a cohort, {} is the lead of the ECGs.", Option("channel")
            )
            warn("unused", unused, "There is no ECG here.")
        _warn_of_copies(subjects)
        return subjects


def _beats_of(run: Run, reading: Reading, finding: Finding) -> Beats:
    """Give a run only the options that its format has, and name it in its warnings."""
    reading = run.reading(reading)
    bare = reading.without(["sample_rate"])
    if (kind := bare.format(run.source).name) == "intervals":
        reading = bare  # that rate is meant for the ECGs among the files
    else:
        finding = replace(finding, units=None)
    reading = reading.without_unused(run.source, {*reading.options} - {"period"})
    if kind in ("intervals", "annotations", "csv", "e4", "embrace", "pulse"):
        finding = replace(finding, channel=None)
    with hold_warnings() as heard:
        beats = finding.beats(run.source, reading)
    for warning in heard:
        named = DataWarning(f"{run.name}:", warning, kind=warning.kind)
        issue(warning if warning.file else named)
    return beats


def _hearts(run: Run, names: tuple[str, ...], found: Beats) -> list[Subject]:
    beats, groups = hearts(found.events)
    if found.channels:
        groups = [
            next(
                (g for g in groups if g.size and beats["channel"][g[0]] == name),
                groups[0][:0],
            )
            for name in found.channels
        ]
    alone = len(groups) == 1
    return [
        Subject(
            (*found.channels[i : i + 1], *names * alone),
            run,
            part(beats, group),
            found.period or recorded(beats, group),
        )
        for i, group in enumerate(groups)
    ]


def _warn_of_copies(subjects: Sequence[Subject]) -> None:
    alike: dict[bytes, list[str]] = defaultdict(list)
    for subject in subjects:
        seconds = intervals_of(subject.beats)
        ms = np.rint(1000 * seconds[np.isfinite(seconds)])
        if ms.size >= _MIN_COPIED and np.ptp(ms):
            alike[ms.tobytes()].append(subject.names[0])
    if copies := [" and ".join(names) for names in alike.values() if names[1:]]:
        warn(
            "doubtful",
            f"These have the same beats, so one heart counts more than once: {listing(copies)}. "
            "Remove what is a copy.",
        )


def _common_bands(subjects: Sequence[Subject], species: str | None) -> Bands:
    """Give the bands of the spectrum. Refuse beats that were found for several species."""
    with hold_warnings() as heard:
        found = {
            s.names[0]: choose_bands(s.beats, species, None)
            for s in subjects
            if not s.failure
        }
    for warning in heard[:1]:  # the others differ only in the rate
        issue(warning)
    [(first, bands), *others] = found.items()
    if differing := [name for name, own in others if own != bands]:
        raise ArgumentError(
            f"{listing(differing)}: the species is not that of {first}, so their powers cannot "
            "be compared. Measure each species by itself."
        )
    return bands


def _named(subjects: Sequence[Subject]) -> xr.Dataset:
    """Begin the table, with the names that a study would give."""
    names = names_in_study([(s.names[0], s.run.name) for s in subjects])
    runs = np.array([subject.run.name for subject in subjects], str)
    return xr.Dataset(
        coords={"channel": np.array(names, str), "run": ("channel", runs)}
    )


def _sockets(table: xr.Dataset, subjects: Sequence[Subject]) -> list[Socket]:
    return [
        Socket(str(name), s.names, s.run.other_names, bool(s.beats["time"].size))
        for name, s in zip(table["channel"].values, subjects, strict=True)
    ]


def _row(
    subject: Subject, times: Sequence[Stretch], given: Options, bin_width: float
) -> Row:
    row = summary_row(subject.beats, times, given, bin_width)
    if subject.failure or not times:
        row["note"] = (
            f"no measures: {subject.failure or 'this phase has no times here'}"
        )
    return {"bpm": 60 * row["hz"]} | row
