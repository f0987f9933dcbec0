"""LabChart's two MATLAB exports: the usual one, and the "simple format"."""

import re
from typing import Any

import numpy as np

from pulsexr.io.formats.instruments.arrays import rate_of, texts_of
from pulsexr.io.formats.instruments.contents import MATLAB_1970, Contents, tick_of_day
from pulsexr.io.text.time_columns import UNIX_SECONDS
from pulsexr.model.arguments import NS
from pulsexr.model.channels import default_names


def add_export(contents: Contents, variables: dict[str, Any]) -> None:
    """Read the usual export. Its matrices are shaped (channel, block)."""
    titles, units, texts = (
        texts_of(variables.get(key, [])) for key in ("titles", "unittext", "comtext")
    )

    def matrix(key: str) -> np.ndarray:
        shape = len(titles), np.size(variables["datastart"]) // len(titles)
        default = np.full(shape, 1.0 if key == "scaleunits" else 0.0)
        return np.reshape(variables.get(key, default), shape).astype(float)

    firsts, lasts, rates = matrix("datastart"), matrix("dataend"), matrix("samplerate")
    scales, offsets = matrix("scaleunits"), matrix("scaleoffset")
    unit_of, used = matrix("unittextmap"), firsts > 0  # an empty channel has -1
    data, days = np.ravel(variables["data"]), np.ravel(variables.get("blocktimes", []))
    if lasts.max() > data.size:
        raise contents.file.error("its blocks reach past its data. Export it again.")
    lengths = np.where(used, (lasts - firsts + 1) / rates, 0).max(axis=0)
    starts = contents.block_starts(
        [
            tick_of_day(day, MATLAB_1970)
            for day in np.r_[days, 0 * lengths][: lengths.size]
        ],
        [round(length * NS) for length in lengths],
    )
    for block, k in zip(*used.T.nonzero(), strict=True):
        at = k, block
        values = data[int(firsts[at]) - 1 : int(lasts[at])].astype(float)
        unit = units[int(unit_of[at]) - 1] if 0 < unit_of[at] <= len(units) else ""
        values = (values + offsets[at]) * scales[at]
        contents.add(titles[k], unit, rates[at], values, starts[block])
    ticks_per_second = np.ravel(variables.get("tickrate", rates.max(axis=0)))
    comments = np.reshape(variables.get("com", []), (-1, 5)).astype(int)
    for _, block, place, _, text in comments:
        tick = starts[block - 1] + round(place / ticks_per_second[block - 1] * NS)
        contents.comments.append((tick, texts[text - 1]))


def simple_blocks(variables: dict[str, Any]) -> list[str]:
    """List the endings of a simple export's variables, such as '_block1', in order."""
    endings = (re.fullmatch(r"data(|_block\d+)", name) for name in variables)
    found = [m[1] for m in endings if m and f"ticktimes{m[1]}" in variables]
    return sorted(found, key=lambda ending: (len(ending), ending))


def add_simple_export(contents: Contents, variables: dict[str, Any]) -> None:
    """Read the simple export, in which each block has its own variables."""
    endings = simple_blocks(variables)
    times = [np.ravel(variables[f"ticktimes{end}"]).astype(float) for end in endings]
    rates = [rate_of(contents.file, own) for own in times]
    lengths = [
        round(own.size / rate * NS) for own, rate in zip(times, rates, strict=True)
    ]
    firsts = [round(own[0] * 1e6) * 1000 for own in times]
    # Times are dates, or count from the start of the file, or from that of each block.
    if times[0][0] > UNIX_SECONDS[0]:
        starts = contents.block_starts([*firsts], lengths)
    elif (np.diff(firsts) >= np.array(lengths[:-1]) - NS / rates[0] / 2).all():
        starts = [first - firsts[0] for first in firsts]
    else:
        starts = contents.block_starts([None] * len(times), lengths)
    for end, own, rate, start in zip(endings, times, rates, starts, strict=True):
        rows = np.atleast_2d(variables[f"data{end}"])
        rows = rows if rows.shape[1] == own.size else rows.T
        titles, units, texts = (
            texts_of(variables.get(key + end, []))
            for key in ("titles", "units", "comtext")
        )
        if rows.shape[1] != own.size or len(titles) not in (0, len(rows)):
            raise contents.file.error(
                f"data{end} does not fit its times and titles. Export it again."
            )
        for k, name in enumerate(titles or default_names(len(rows))):
            contents.add(name, "".join(units[k : k + 1]), rate, rows[k], start)
        places = np.ravel(variables.get(f"comtick{end}", []))  # counted from 1
        for place, text in zip(places.tolist(), texts, strict=False):
            contents.comments.append((start + round((place - 1) / rate * NS), text))
