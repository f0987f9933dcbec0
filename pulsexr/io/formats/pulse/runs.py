"""Decide which files make one recording: runs, periods, copies and overlaps."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pulsexr.io.formats.pulse.agreement import setup
from pulsexr.io.formats.pulse.scan import BREAK, Piece
from pulsexr.model.arguments import NS
from pulsexr.model.axis import show_duration, show_time
from pulsexr.model.bursts import MIN_SLEEP, are_bursts
from pulsexr.model.errors import (
    Advice,
    ArgumentError,
    FormatError,
    Option,
    listing,
    warn,
)
from pulsexr.model.periods import EARLIEST, instant

_CLOCK_SLIP = 2 * NS  # files may overlap this much when the logger corrects its clock
_HOUR = 3600 * NS  # a logger starts a new file on each hour
_RESTART = 60 * NS  # nobody moves the sensors to other animals in less time
_UNSET_BEFORE = instant("2001-01-01", "")  # an unset clock counts from 2000


def find_runs(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Group sorted pieces into stretches with no break of over a day."""
    runs: list[list[Piece]] = []
    end = EARLIEST
    for piece in pieces:
        if piece.first - end > BREAK:
            runs.append([])
        runs[-1].append(piece)
        end = max(end, piece.last)
    return runs


def logger_runs(
    pieces: Sequence[Piece], is_first: Callable[[Piece], bool] = lambda _: False
) -> list[list[Piece]]:
    """Group sorted pieces into runs: one logger, one set of names, and no break.

    In one folder, a pause of under a day is no break, as for `require_one_run`, unless the
    next piece `is_first` of a run.
    """
    runs: list[list[Piece]] = []
    by_setup: dict[object, list[list[Piece]]] = defaultdict(list)
    for piece in pieces:
        names, rate = setup(piece, pieces)
        alike = by_setup[tuple(names), rate]
        alike[:] = [run for run in alike if piece.first - run[-1].last <= BREAK]
        fitting = [run for run in alike if _continues(run, piece)]
        fitting.sort(key=lambda run: _folder(run[-1]) != _folder(piece))
        if not fitting and not is_first(piece):
            fitting = [run for run in alike[::-1] if _could_continue(run[-1], piece)]
        if not fitting:
            runs.append([])
            alike.append(runs[-1])
        run = fitting[0] if fitting else runs[-1]
        # The piece that ends last stays last, also when a shorter copy follows it.
        run.insert(len(run) - (bool(run) and piece.last < run[-1].last), piece)
    return [sorted(run, key=lambda piece: (piece.first, -piece.last)) for run in runs]


def _folder(piece: Piece) -> str:
    return os.path.dirname(piece.reader.file.location)


def restarts(run: Sequence[Piece]) -> Iterator[tuple[Piece, int]]:
    """Yield the pieces for which a person started the logger again, with the ns before each."""
    last = run[0]
    for piece in run[1:]:
        if piece.first > last.last and not _continues([run[0], last], piece):
            yield piece, piece.first - last.last
        last = max(last, piece, key=lambda each: each.last)


def _same_device(a: Piece, b: Piece) -> bool:
    return len({piece.header.get("device") for piece in (a, b)} - {None}) < 2


def _could_continue(before: Piece, piece: Piece) -> bool:
    beside = _folder(before) == _folder(piece) and _same_device(before, piece)
    return beside and piece.first > before.last


def _continues(run: Sequence[Piece], piece: Piece) -> bool:
    """Tell whether the logger went on to a piece by itself."""
    before = run[-1]
    if not _same_device(before, piece):
        return False
    hole = piece.first - before.last
    if hole < -_CLOCK_SLIP:
        return _same_rows(before, piece)
    stated = re.match(r"\d+", piece.header.get("sleepmin") or "")
    sleeps = np.diff([*before.sleeps, *piece.sleeps])[::2]
    asleep = int(stated[0]) * 60 * NS if stated else 0
    asleep = max(asleep, np.median(sleeps) if sleeps.size > 1 else 0)
    if hole <= _RESTART + asleep:
        return True
    # A logger starts each later file of a run on the hour, and a person hardly ever does.
    if piece.first % _HOUR > _CLOCK_SLIP or _folder(before) != _folder(piece):
        return False
    # It names the run's folder after the first file.
    if os.path.basename(_folder(piece)) == os.path.splitext(str(run[0]))[0]:
        return True
    by_hand = run[0].first % _HOUR > _CLOCK_SLIP
    return hole <= _HOUR + _RESTART and (by_hand or -before.last % _HOUR <= _CLOCK_SLIP)


def span(pieces: Sequence[Piece]) -> tuple[int, int]:
    """Give the first and last time of sorted pieces."""
    return pieces[0].first, max(piece.last for piece in pieces)


def burst_times(pieces: Sequence[Piece], step: int) -> np.ndarray | None:
    """Give the start and end of each burst, if the logger slept between short ones."""
    times = np.array([t for p in pieces for t in (p.first, *p.sleeps, p.last)])
    starts, ends = times[::2], np.maximum.accumulate(times[1::2]) + step
    asleep = starts[1:] - ends[:-1] > MIN_SLEEP
    starts, ends = starts[np.r_[True, asleep]], ends[np.r_[asleep, True]]
    return np.c_[starts, ends].ravel() if are_bursts(starts, ends) else None


def describe_runs(runs: Sequence[Sequence[Piece]]) -> str:
    """List runs, one to a line."""
    lines = []
    for run in runs:
        first, last = span(run)
        unset = "; the logger's clock was not set" if first < _UNSET_BEFORE else ""
        lines.append(
            f"  {show_time(first)} to {show_time(last)} "
            f"({show_duration((last - first) / NS)}{unset}): {listing(run, 2)}"
        )
    return "\n".join(lines)


def reaching(pieces: list[Piece], first: int, last: int) -> list[Piece]:
    """Keep the pieces that reach into a period."""
    chosen = [piece for piece in pieces if piece.last >= first and piece.first <= last]
    if not chosen:
        raise ArgumentError(
            "No data lie in the period. The files hold:\n"
            + describe_runs(find_runs(pieces)),
            option="period",
        )
    return chosen


def longest_period(runs: Sequence[Sequence[Piece]]) -> tuple[str, str]:
    """Give the period that chooses the longest run, as a user would type it."""
    first, last = max(map(span, runs), key=lambda ends: ends[1] - ends[0])
    return show_time(first), show_time(last + NS)


def require_one_run(pieces: list[Piece]) -> None:
    """Refuse to join files that lie days or years apart."""
    runs = find_runs(pieces)
    if len(runs) > 1:
        raise FormatError(
            f"The files hold {len(runs)} runs that lie more than a day apart:\n"
            f"{describe_runs(runs)}",
            Advice(
                "\nChoose one and leave the others out with {}. A period may also span "
                "several runs.",
                Option("period", longest_period(runs)),
            ),
            file=pieces[0],
        )


def without_overlaps(pieces: list[Piece]) -> list[Piece]:
    """Use copied rows once, and refuse files that give one time two readings."""
    result = pieces[:1]
    for piece in pieces[1:]:
        before = result[-1]
        overlap = min(before.last, piece.last) - piece.first
        follows = before.first < piece.first and before.last < piece.last
        if overlap < 0 or (overlap == 0 and follows):
            pass
        elif _same_rows(before, piece):
            warn(
                "dropped",
                f"{piece} repeats rows of {before}; they are used once.",
                file=piece,
            )
            if not follows:
                continue
        elif overlap <= _CLOCK_SLIP and follows:
            warn(
                "dropped",
                f"{before}: dropped its last {overlap / NS:g} s, which overlap the "
                f"start of {piece}.",
                file=before,
            )
        else:
            raise FormatError(
                f"{before} and {piece} both cover {show_time(piece.first)}, with "
                "different values. If they come from two loggers or two runs, open "
                "them apart.",
                file=before,
            )
        result[-1] = replace(before, last=min(before.last, piece.first - 1))
        result.append(piece)
    return result


def _same_rows(a: Piece, b: Piece) -> bool:
    """Tell whether two files agree where they overlap, but for a damaged row or two."""
    first, last = b.first, min(a.last, b.last)
    one, other = (piece.reader.rows().between(first, last) for piece in (a, b))
    common, i, j = np.intersect1d(one.times, other.times, return_indices=True)
    rows = max(np.unique(one.times).size, np.unique(other.times).size)
    return common.size > 0.9 * rows and np.array_equal(
        one.values[:, i], other.values[:, j]
    )
