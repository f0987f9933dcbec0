"""A whole study: from the folder of its runs to its tables, figures and report."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from pulsexr import thermal
from pulsexr.batch.animals import (
    check_names,
    is_log,
    rank_of,
    read_sheet,
    tell_of_sheet,
    with_sheet,
)
from pulsexr.batch.copies import without_copies
from pulsexr.batch.later_steps import LaterSteps
from pulsexr.batch.lining_up import line_up, line_up_maps
from pulsexr.batch.logs import find_sensors
from pulsexr.batch.publishing import FigureOptions, publish
from pulsexr.batch.results import Results
from pulsexr.batch.runs import Plan, measure_runs, outline_runs, plan_runs, warn_of_ecg
from pulsexr.batch.settings_file import settings_text
from pulsexr.io.formats.table.names import stem
from pulsexr.io.opening import Reading
from pulsexr.io.storage.atomic import write_bytes
from pulsexr.io.storage.files import Source, is_single
from pulsexr.io.storage.urls import Location, parent_of, resolved
from pulsexr.io.study.animal_sheet import AnimalSheet, match_key
from pulsexr.io.study.card import read_card
from pulsexr.io.study.corrections import blind_check_of
from pulsexr.io.study.phases import PhaseSource, read_phases
from pulsexr.io.study.run import named_as_before
from pulsexr.model.arguments import Duration, number, seconds
from pulsexr.model.channels import Names
from pulsexr.model.errors import (
    OF_OPEN,
    Advice,
    ArgumentError,
    Option,
    collect_warnings,
    hold_warnings,
    renamed_options,
    words,
)
from pulsexr.plot.saving import PRINT_DPI
from pulsexr.pulse.settings import DECLARED, Settings, split_options
from pulsexr.rates.arrest import ABSENT
from pulsexr.report.design import Design
from pulsexr.report.findings import Findings
from pulsexr.thermal.matching import Logs
from pulsexr.thermal.summary import check_options

_USES = ("the sheet of animals", "the table of corrections", "the table of phases")


def study(
    source: Source,
    output: Location | None = None,
    *,
    animals: Location | pd.DataFrame | None = None,
    id_column: str | None = None,
    by: Names | None = None,
    control: Any = None,
    replicate: str | None = None,
    phases: PhaseSource | None = None,
    span: Duration = "10min",
    min_share: float = 0,
    baseline: Duration | None = None,
    baseline_start: Duration | None = None,
    edits: Location | pd.DataFrame | None = None,
    temperature: Source | Logs | None = None,
    temperature_from: str | None = None,
    probe_from: str | None = None,
    sensors: Mapping[str, Source | Logs] | None = None,
    temperature_options: dict[str, Any] | None = None,
    limit_options: dict[str, Any] | None = None,
    local_time: bool = False,
    unit: str = "bpm",
    figure_formats: Names = ("png", "pdf"),
    figure_size: tuple[float, float] | None = None,
    dpi: float = PRINT_DPI,
    overwrite: bool = False,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Measure every run of a study, join its sheet of animals, and write the results.

    A run is the files of one logger, with one set of names, that follow each other in
    time. Where there are no PULSE files, each table is a run, or each set of pages. A run
    that cannot be read, or is a copy of another, is left out with a warning. An active
    ``distributed`` client does the work.

    Parameters
    ----------
    source : str, path-like or list of them
        A folder, whose sub-folders are searched too, or files.
    output : str or path-like, optional
        The folder for the tables, the figures and the report. Run the same study again to
        resume it or to add new runs; only what is new is measured. Its files change together.
    animals : str, path-like or pandas.DataFrame, optional
        The sheet, as CSV or ``.xlsx``, with a row for each animal.
    id_column : str, optional
        Its column that names the channels or their files. By default it is the column that
        matches most of them. A column ``run`` tells apart names that several runs use.
    by : str or list of str, optional
        The columns of the sheet that make the groups.
    control, replicate : str, optional
        The group to compare the others with, and the column that names the tank or run that
        animals shared; see `pulsexr.rates.compare`.
    phases : str, path-like or pandas.DataFrame, optional
        A table of phases; see `pulsexr.rates.by_animal`.
    span, min_share
        The bins of the groups' table; see `pulsexr.rates.by_group`.
    baseline, baseline_start : duration, optional
        Also give each rate over the animal's own mean in a baseline of this length, which
        starts so long after the run does.
    edits : str, path-like or pandas.DataFrame, optional
        A table of corrections; see `pulsexr.rates.apply_edits`.
    temperature : str, path-like, xarray.Dataset or list of them, optional
        The temperature log of all runs. Several logs, or those in a folder, are averaged,
        unless their files are named after channels or runs.
    temperature_from : str, optional
        Or the column of the sheet that names each animal's log. The logs are looked for
        beside the sheet and in `source`. A cell may name several, with ``;`` between them.
    probe_from : str, optional
        The column of the sheet that names each animal's column, or probe, in its log.
    sensors : dict, optional
        The logs of other sensors by their names, as in ``{"oxygen": "o2.csv"}``. In place of
        a log, you can name the column of the sheet that names each animal's.
    temperature_options, limit_options : dict, optional
        Options of `pulsexr.io.read_temperature`, and of `pulsexr.thermal.limits`.
    local_time : bool
        Add local time to the table of rates. The zone is ``tz``, or else the offset that
        the logger states.
    unit : {"bpm", "hz"}
        The unit of the figures and the report. The tables have both.
    figure_formats : str or list of str
        Any of ``"png"``, ``"pdf"``, ``"svg"`` and ``"tif"``.
    figure_size, dpi
        See `pulsexr.plot.save`.
    overwrite : bool
        Also replace results that were changed, or made with other options. An input is
        never replaced.
    progress : bool
        Show a progress bar.
    **options
        Those of `pulsexr.batch.heart_rate`. Here ``tz`` is the zone of every recording and
        log that states none. ``recording_tz`` also overrules the recordings' own zone, as
        for PULSE loggers that wrote local time.

    Returns
    -------
    xarray.Dataset
        The rates over ``(channel, time)``, where ``time`` counts from the start of each
        run's first window. Along ``channel`` lie ``run``, ``start``, the columns of the
        sheet, and ``in_sheet``. Windows after the end of a run are gaps.

    Warns
    -----
    DataWarning
        For channels with no row, rows with no channel and names that two runs use, since
        these are usually typing errors.

    See Also
    --------
    pulsexr.rates.by_animal, pulsexr.rates.compare, pulsexr.rates.by_group

    Examples
    --------
    >>> for name, start in (("a", "2024-06-01 10:00"), ("b", "2024-06-01 14:00")):
    ...     rec = px.simulate.pulse("3min", kinds="clean", channels=[name], start=start)
    ...     files = px.simulate.write_pulse(rec, folder / name)
    >>> dict(px.batch.study(folder).sizes)
    {'channel': 2, 'time': 3}
    """
    source = list(source) if isinstance(source, Iterator) else source
    given = dict(locals())
    look = FigureOptions(unit, figure_formats, figure_size, dpi)
    analysis, for_readers = split_options(options)
    settings, reading = Settings.given(analysis), Reading(for_readers).sharing_zone()
    limit_options, sensors = limit_options or {}, sensors or {}
    warmed = temperature is not None or bool(temperature_from)
    if limit_options:
        check_options(limit_options)
        if output is not None and not warmed and {*limit_options} != {"absent"}:
            raise ArgumentError(
                "Thermal limits need a log.", Advice("Give {}.", Option("temperature"))
            )
    with collect_warnings() as notes:
        design = Design(
            by,
            control,
            replicate,
            None if phases is None else read_phases(phases),
            seconds(span, "span"),
            number(min_share, "min_share", least=0, most=1),
            list(sensors),
        )
        sheet = read_sheet(animals, id_column, by, [temperature_from, probe_from])
        later = LaterSteps(edits, local_time, baseline, baseline_start)
        logs = find_sensors(
            temperature,
            sensors,
            temperature_from=temperature_from,
            probe_from=probe_from,
            table_form=reading.table_form,
            temperature_options=temperature_options or {},
            sheet=sheet,
            beside=[parent_of(resolved(animals))] if is_single(animals) else [],
            source=source,
        )
        results = None
        if output is not None:
            results = Results(output, look.formats, overwrite, design.further_tables)
        uses = zip((animals, edits, phases), _USES, strict=True)
        inputs = {str(x): use for x, use in uses if is_single(x)}
        if is_single(edits):
            inputs[blind_check_of(str(edits))] = "the table of a blind check"
        inputs |= {file: f"a {log.name} log" for log in logs for file in log.files}
        card = read_card(
            source,
            reading,
            inputs=inputs,
            is_log=partial(is_log, sheet),
            is_listed=lambda file: bool(sheet and match_key(stem(file)) in sheet.keys),
        )
        if results:
            card.runs = named_as_before(card.runs, results.earlier_runs, card.path)
        recordings = [file.location for run in card.runs for file in run.files]
        plans = plan_runs(card, settings, reading)
        check_names(card.runs, sheet, by)
        warn_of_ecg(card.runs[0], reading)
        headers = {run.name: [p.header for p in run.pieces[:1]] for run in card.runs}
        zones = later.zones(Reading(for_readers).zone, headers)
    _check_design(design, plans, sheet, options)
    if results:
        results.check(
            [*inputs, *recordings], _stated(given), default_options(), card.runs
        )
    with results.claim() if results else nullcontext():
        with collect_warnings() as later_notes:
            folder, renew = (
                (results.progress, results.renew) if results else (None, None)
            )
            measured = measure_runs(card, plans, folder, progress, renew)
            done = [(run, own.rates) for run, own in measured]
            earlier = results.earlier_runs if results else {}
            done = without_copies(card, done, partial(rank_of, sheet, earlier))
            rates, spare_rows = with_sheet(line_up(done, options), done, sheet, sensors)
            tell_of_sheet(rates)
            maps = line_up_maps(rates, measured)
            del done, measured
            with renamed_options({f"{OF_OPEN}.tz": Option("recording_tz")}):
                for log in logs:
                    rates = log.attach(rates)
            rates = later.apply(rates, zones)
            if results:
                results.require_all_of(rates)
                found = Findings.of(rates, design, limit_options, spare_rows)
        if results:
            every = {"source": source} | _with_defaults(given, settings, warmed)
            text = settings_text(every, results.folder)
            results.write("settings.toml", partial(write_bytes, data=text))
            title = f"Heart rates: {_title(source)}"
            heard = [words(warning) for warning in (*notes, *later_notes)]
            publish(results, card, found, look, title=title, notes=heard, maps=maps)
    return rates


def _check_design(
    design: Design,
    plans: Sequence[Plan],
    sheet: AnimalSheet | None,
    options: Mapping[str, Any],
) -> None:
    """Try the phases, the control and the replicate on the runs, before these are measured."""
    if design.phases is None and design.control is None and not design.replicate:
        return
    with hold_warnings():  # they come again with the rates
        if runs := outline_runs(plans):
            design.check(with_sheet(line_up(runs, options), runs, sheet)[0])


def _title(source: Source) -> str:
    return os.path.basename(resolved(source)) if is_single(source) else "a study"


def _stated(given: dict[str, Any]) -> dict[str, Any]:
    """Give the options that a later study must repeat to replace these results unasked."""
    free = ("source", "output", "overwrite", "progress", "options")
    return {k: v for k, v in (given | given["options"]).items() if k not in free}


def default_options() -> dict[str, Any]:
    """Give the defaults of a study, of its analysis and of its limits."""
    analysis = {name: getattr(Settings, name) for name in DECLARED}
    limits = {"limit_options": thermal.limits.__kwdefaults__}
    return (study.__kwdefaults__ or {}) | analysis | limits


def _with_defaults(
    given: dict[str, Any], settings: Settings, warmed: bool
) -> dict[str, Any]:
    """Give every option that was used, so that a later change of a default changes nothing."""
    every, usual = _stated(given), default_options()
    every |= {k: every.get(k, usual[k]) for k in DECLARED if settings.uses(k)}
    limits = usual["limit_options"] if warmed else {"absent": ABSENT}
    every["limit_options"] = limits | (every["limit_options"] or {})
    return every | {"seed": settings.seed}
