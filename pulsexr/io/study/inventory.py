"""Say which runs a card of PULSE files holds."""

from dataclasses import replace

from pulsexr.io.formats.pulse.agreement import setup
from pulsexr.io.formats.pulse.clock import in_utc
from pulsexr.io.formats.pulse.runs import describe_runs, longest_period
from pulsexr.io.formats.pulse.scan import scan
from pulsexr.io.opening import Reading
from pulsexr.io.storage.files import (
    Source,
    find_all_files,
    is_folder,
    is_single,
    study_command,
)
from pulsexr.io.storage.urls import suffix
from pulsexr.io.study.card import is_from_logger, read_card
from pulsexr.model.errors import distinct, issue


def holds_logger_files(source: Source) -> bool:
    """Tell whether a folder or one of its sub-folders has a PULSE file."""
    if (
        not is_single(source)
        or suffix(str(source)) == ".zarr"
        or not is_folder(str(source))
    ):
        return False
    files = find_all_files(source)
    return any(suffix(file.name) == ".csv" and is_from_logger(file) for file in files)


def inventory(source: Source, reading: Reading) -> str:
    """List the runs, each with its span, files, rate, channels and clock."""
    dayfirst, tz = (reading.for_reader.get(name) for name in ("dayfirst", "tz"))
    if len(find_all_files(source)) < 2:  # its error is the answer
        files = [file.location for file in find_all_files(source)]
        scan(files or source, start=None, dayfirst=dayfirst, skip_damaged=False)
    found, clocks = [], {}
    for run in read_card(source, reading).runs:
        if run.pieces:
            pieces, clocks[run.name] = in_utc(run.pieces, tz)
            found.append(replace(run, pieces=pieces))
    for note in distinct(n for run in found for p in run.pieces for n in p.notes):
        issue(note)
    clips = [run.pieces for run in found if run.pieces[0].header.one_channel]
    runs = [run for run in found if not run.pieces[0].header.one_channel]
    lines = []
    if clips:
        lines.append(f"PULSE, one-channel: {len(clips)} file(s), each a channel")
        lines.append(describe_runs(clips))
    if runs:
        count = len({file for run in runs for file in run.files})
        lines.append(f"PULSE, multi-channel: {count} file(s) in {len(runs)} run(s)")
    for run in runs:
        names, rate = setup(run.pieces[0], run.pieces)
        lines.append(f"Run {run.name}\n{describe_runs([run.pieces])}")
        lines.append(f"  {rate:g} Hz, {len(names)} channels: {', '.join(names)}")
    lines += dict.fromkeys(f"Clock: {clock}" for clock in clocks.values())
    if len(runs) > 1:
        lines.append(f"To analyse every run, use: {study_command(source)}")
        if (
            len({file.location.rpartition("/")[0] for r in runs for file in r.files})
            == 1
        ):
            start, end = longest_period([run.pieces for run in runs])
            lines.append(
                f'To choose one, use: pulsexr rates --period "{start}" "{end}". A period may '
                "also span several runs."
            )
    return "\n".join(lines)
