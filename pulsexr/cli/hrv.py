"""``pulsexr hrv``."""

import sys
from typing import TYPE_CHECKING, Any

import click

from pulsexr.cli import options
from pulsexr.cli.ecg import describe_beats
from pulsexr.cli.flags import HeadedCommand, flag, group
from pulsexr.cli.printing import print_table, printable
from pulsexr.model.defaults import USUAL_SMOOTHING

if TYPE_CHECKING:
    import xarray as xr

    from pulsexr.batch.subjects import Finding
    from pulsexr.io.opening import Reading

_SHOWN = {
    "intervals": ("Intervals used", 1, ",.0f"),
    "coverage": ("Coverage (%)", 100, ".0f"),
    "hz": ("Mean rate (beats/min)", 60, ".1f"),
    "sdnn": ("SDNN (ms)", 1, ".1f"),
    "rmssd": ("RMSSD (ms)", 1, ".1f"),
    "lf": ("LF power (ms2)", 1, ",.1f"),
    "hf": ("HF power (ms2)", 1, ",.1f"),
    "lf_hf": ("LF/HF", 1, ".2f"),
    "removed_share": ("Intervals removed (%)", 100, ".1f"),
}
_COMPARED = {"bpm": "Rate (beats/min)", "sdnn": "SDNN (ms)", "rmssd": "RMSSD (ms)"}
_HEADINGS = {
    "Common options": "--output --overwrite --species --channel --period --clean --detrend "
    "--width --shift --help",
    "A cohort": "--animals --id-column --by --control --replicate --phases",
    "Reading the files": "",
}


@click.command(cls=HeadedCommand, headings=_HEADINGS)
@options.record
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="Save all measures. The name ends in .csv, .xlsx, .parquet, .nc or .zarr. For a "
    "cohort, the tables of groups and of files are saved beside it, or you can name a folder.",
)
@options.overwrite
@group(
    "finding",
    options.species,
    flag("--channel", "The lead of an ECG. [the most usable]", metavar="NAME"),
    flag(
        "--units",
        "The unit of a list of intervals. [found from the file]",
        click.Choice(["s", "ms"]),
    ),
    flag(
        "--clean/--no-clean",
        "Leave out the intervals around missed, false and ectopic beats. [clean]",
        bool,
    ),
)
@flag(
    "--detrend",
    "Take out the slow trend, by smoothness priors with this lambda. "
    f"[{USUAL_SMOOTHING}, if you give the flag alone]",
    float,
    is_flag=False,
    flag_value=USUAL_SMOOTHING,
    metavar="[LAMBDA]",
)
@flag(
    "--width",
    "Measure in windows of this length, such as 5min. [the whole recording]",
    metavar="TIME",
)
@flag("--shift", "The time from one window to the next. [--width]", metavar="TIME")
@options.together(*options.DESIGN)
@options.reading(options.period, *options.TABLE)
def hrv(
    record: Any,
    output: str | None,
    overwrite: bool,
    finding: dict[str, Any],
    detrend: float | None,
    width: str | None,
    shift: str | None,
    reading: "Reading",
    **design: Any,
) -> None:
    """Measure heart rate variability, of one recording or of a cohort.

    RECORD is an ECG, a file of beats or annotations, a list of the intervals between beats, a
    wristband's export, or PULSE files. For a cohort, give a folder or several files. A file
    that cannot be read is named and left out.
    """
    from pulsexr.batch.subjects import Finding, only_recording

    if shift and not width:
        raise ValueError("--shift needs --width.")
    if reading.options.get("period") and design["phases"]:
        raise ValueError("Give either --period or --phases.")
    found = Finding(**finding)
    if not any(design.values()) and (one := only_recording(record, reading)):
        return _one(*one, output, overwrite, found, detrend, width, shift)
    if width:
        raise ValueError("--width is for one recording. For a cohort, use --phases.")
    return _cohort(record, output, overwrite, found, reading, detrend, **design)


def _one(
    record: Any,
    reading: "Reading",
    output: str | None,
    overwrite: bool,
    finding: "Finding",
    detrend: float | None,
    width: str | None,
    shift: str | None,
) -> None:
    import pulsexr as px
    from pulsexr.io.saving import ENDINGS, check_output

    if output:
        check_output(output, overwrite, ENDINGS)
    found = finding.beats(record, reading, describe_beats)
    given: dict[str, Any] = {"species": finding.species, "detrend": detrend}
    beats, period = found.asked_for(record)
    whole = px.hrv.summary(beats, period=period, **given)
    each = whole if "channel" in whole.dims else whole.expand_dims("channel")
    names = (
        [*map(str, each["channel"].values)] if "channel" in each.coords else ["Value"]
    )
    rows = [[label, *_cells(each, name)] for name, (label, *_) in _SHOWN.items()]
    print_table(("Measure", *names), rows)
    for name, note in zip(names, each["note"].values, strict=True):
        if note:
            click.echo(printable(f"Note{f' on {name}' * (len(names) > 1)}: {note}."))
    if finding.clean and (each["rmssd"].isnull() & (each["removed_share"] > 0)).any():
        click.echo("To measure every interval as it is, give --no-clean.")
    if width and not output:
        click.echo(
            "These are the values of the whole time. To get the windows, give --output."
        )
    if output:
        if width:
            origin = period and period[0]
            whole = px.hrv.over_time(
                beats, width=width, shift=shift, origin=origin, **given
            )
        px.save(whole, output, overwrite=overwrite)
        click.echo(printable(f"Saved {output}"))


def _cells(table: "xr.Dataset", name: str) -> list[str]:
    _, scale, style = _SHOWN[name]
    values = table[name].values.ravel()
    return [format(value * scale, style).replace("nan", "-") for value in values]


def _cohort(
    source: Any,
    output: str | None,
    overwrite: bool,
    finding: "Finding",
    reading: "Reading",
    detrend: float | None,
    *,
    animals: str | None,
    id_column: str | None,
    phases: str | None,
    **groups: Any,
) -> None:
    from pulsexr.batch.cohort import Cohort
    from pulsexr.batch.cohort_output import check_outputs, save_tables
    from pulsexr.io.study.phases import read_phases
    from pulsexr.report.design import Design

    outputs = check_outputs(output, overwrite) if output else {}
    design = Design(**groups, phases=read_phases(phases) if phases else None)
    others = {phases: "the table of phases"} if phases else {}
    # A table says itself that it is a result. A store would have to be opened.
    others |= {
        x: "a result" for x in outputs.values() if not x.endswith((".csv", ".xlsx"))
    }
    cohort = Cohort.find(source, reading, design, animals, id_column, others)
    cohort.protect(outputs.values(), [animals, phases])
    tables = cohort.tables(finding, design, detrend, sys.stderr.isatty())
    save_tables(tables, outputs, overwrite)
    if design.by:
        _print_groups(tables["groups"])
    else:
        _print_subjects(tables["hrv"])
    if outputs:
        click.echo(printable("Saved {}, {} and {}".format(*outputs.values())))
    else:
        click.echo("To save all measures of each subject, give --output.")


def _print_subjects(table: "xr.Dataset") -> None:
    from pulsexr.hrv.withholding import is_withheld

    shown = ("coverage", "removed_share", "hz", "sdnn", "rmssd")
    labels = table["hz"].to_series().index.to_frame()
    columns = [*labels.to_numpy().T, *(_cells(table, name) for name in shown)]
    header = [*map(str.capitalize, labels), *(_SHOWN[name][0] for name in shown)]
    notes = [
        note * is_withheld(note) for note in map(str, table["note"].values.ravel())
    ]
    print_table([*header, "Note"], list(zip(*columns, notes, strict=True)))


def _print_groups(groups: "xr.Dataset") -> None:
    from pulsexr.report.trait_rows import trait_rows

    table = groups.to_dataframe().reset_index().replace({"trait": _COMPARED})
    parts = (
        table.groupby("phase", sort=False) if "phase" in groups.dims else [("", table)]
    )
    for phase, own in parts:
        if phase:
            click.echo(printable(f"\nPhase: {phase}"))
        print_table(*trait_rows(own, _COMPARED.values()))
