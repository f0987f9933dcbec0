"""What a column of any table is, by its name; and which of its labels mean the same."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pulsexr.model.errors import listing, warn

# The words that make a column something about a quantity, and not the quantity itself.
_SPREAD = frozenset(
    """sd std stdev stddev se sem stderr err error ci cv variance variability deviation iqr
    delta diff change duration quality""".split()
)
_SUMMARY = re.compile(
    r"(?:grand |overall |group )?(?:mean|average|avg|median|total|sum|sd|se|sem|stdev|min|max"
    r"|std?\.? ?(?:dev|err)\w*|standard (?:deviation|error)|mittelwert|moyenne|media|média"
    r"|promedio)[:.]?(?: ?\(.*\))?"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


def name_words(name: str) -> list[str]:
    """Give the words of a column's name in lower case: 'heartRate_2' has heart and rate."""
    return re.findall(
        r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()
    )


def is_spread(name: str) -> bool:
    """Tell a column such as 'sd_hz' or 'bpm_duration' from the quantity that it is about."""
    words = name_words(name)
    return len(words) > 1 and not _SPREAD.isdisjoint(words)


def plain_label(cell: str) -> str:
    """Take out of a label what nobody can see: odd spaces, and spaces at its ends."""
    return " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())


def is_summary(label: str) -> bool:
    """Recognise the label of a row such as 'Mean', which is no animal."""
    return bool(_SUMMARY.fullmatch(plain_label(label).casefold()))


def same_labels(file: object, cells: Iterable[str], keys: np.ndarray) -> np.ndarray:
    """Give each row its animal's usual spelling, with a warning if that changes any.

    `keys` are the rows' times or temperatures. Spellings that mostly have the same keys are
    two animals, such as 'a' and 'A', and stay apart.
    """
    codes, written = pd.factorize(np.array([*cells], object))
    names = np.array([cell.strip() for cell in written], object)
    alike = pd.Series(range(names.size)).groupby(
        ["".join(plain_label(name).casefold().split()) for name in names], sort=False
    )
    for _, group in alike:
        if len(spellings := [*dict.fromkeys(names[group])]) < 2:
            continue
        own = [np.unique(keys[(names == name)[codes]]) for name in spellings]
        sizes = [each.size for each in own]
        shared = sum(sizes) - np.unique(np.concatenate(own)).size
        shown = listing(map(repr, spellings))
        if shared > max(sizes) / 2:
            warn(
                "doubtful", f"{file}: {shown} are taken as different names.", file=file
            )
            continue
        names[group] = usual = plain_label(spellings[np.argmax(sizes)])
        warn("repaired", f"{file}: {shown} are all taken as {usual!r}.", file=file)
    return names[codes]
