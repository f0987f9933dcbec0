"""Say what a folder of PULSE files holds, even if it is not one recording."""

from collections import defaultdict

from pulsexr.io.files import Source
from pulsexr.io.pulse.agreement import setup
from pulsexr.io.pulse.runs import describe_runs, find_runs, period_hint
from pulsexr.io.pulse.scan import scan
from pulsexr.model.errors import listing, warn


def inventory(source: Source, *, dayfirst: bool | None, skip_damaged: bool) -> str:
    """List the runs, each with its span, files, rate and channels."""
    pieces = scan(source, start=None, dayfirst=dayfirst, skip_damaged=skip_damaged)
    for note in dict.fromkeys(note for piece in pieces for note in piece.notes):
        warn(note)
    clips = [piece for piece in pieces if piece.header.one_channel]
    runs = find_runs([piece for piece in pieces if not piece.header.one_channel])
    lines = []
    if clips:
        lines.append(f"PULSE, one-channel: {len(clips)} file(s), each a channel")
        lines.append(describe_runs([[clip] for clip in clips]))
    if runs:
        lines.append(
            f"PULSE, multi-channel: {sum(map(len, runs))} file(s) in {len(runs)} run(s)"
        )
    for run in runs:
        lines.append(describe_runs([run]))
        groups = defaultdict(list)
        for piece in run:
            names, rate = setup(piece, run)
            groups[f"{rate:g} Hz, {len(names)} channels: {', '.join(names)}"].append(
                piece
            )
        for label, group in groups.items():
            lines.append(
                f"    {label}"
                + (f" (in {listing(group, 2)})" if len(groups) > 1 else "")
            )
    if len(runs) > 1:
        lines.append(period_hint(runs))
    return "\n".join(lines)
