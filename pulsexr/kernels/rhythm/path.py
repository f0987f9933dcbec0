"""Follow a heart through the evidence, as a hidden Markov model with a silent state."""

import numpy as np

from pulsexr.kernels.compiler import helper, routine
from pulsexr.kernels.rhythm.evidence import BINS, IMPOSSIBLE, UNIT
from pulsexr.kernels.vectors import (
    as_bits,
    borrow,
    full,
    highest_of,
    load,
    lowest_bit,
    store,
)

# What each change costs, in standard errors of evidence.
GLIDE_COST = 0.2  # for each bin by which the period moves between two frames
JUMP_COST = 5.0  # to any other period; more than a minute of a wrong octave earns
SWITCH_COST = 3.0  # to start or to stop beating; more than noise earns
MOST_GLIDE = 4  # bins, which is 19 %; a mussel that wakes up is no quicker

_GLIDE = int(GLIDE_COST * UNIT)
_JUMP = int(JUMP_COST * UNIT)
_SWITCH = int(SWITCH_COST * UNIT)


@helper
def best_scores_from_side(
    evidence: np.ndarray,
    frame: int,
    direction: int,
    side: int,
    beating: np.ndarray,
    work: np.ndarray,
) -> tuple[int, int]:
    """Find the best score of each period, and of silence, from one side of a frame.

    To fit 16 bits, `beating` holds the scores less a base. Give that and silence's score.
    """
    frames, bins = evidence.shape
    for j in range(0, bins, BINS):
        store(beating, j, full(-_SWITCH // 2, np.int16, BINS))
    base = silent = 0
    for distance in range(side, 0, -1):
        other = frame + direction * distance
        if not 0 <= other < frames:
            continue
        highest = full(IMPOSSIBLE, np.int16, BINS)
        for j in range(0, bins, BINS):
            scores = load(beating, j, BINS) + load(evidence, (other, j), BINS)
            store(work, BINS + j, scores)
            highest = max(highest, scores)
        best = base + highest_of(highest)
        anywhere = max(best - _JUMP, silent - _SWITCH)
        for j in range(BINS, BINS + bins, BINS):
            scores = load(work, j, BINS)
            for k in range(1, MOST_GLIDE + 1):
                near = max(load(work, j - k, BINS), load(work, j + k, BINS))
                scores = max(scores, near - _GLIDE * k)
            store(beating, j - BINS, max(scores - (anywhere - base), 0))
        base, silent = anywhere, max(silent, best - _SWITCH)
    return base, silent


@routine("void(i2[:, :, ::1], i8[::1], i8, i2[:, ::1], i8[:, :, ::1])")
def _find_best_paths(
    evidence: np.ndarray,
    frames: np.ndarray,
    side: int,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    evidence, spare = borrow(evidence), borrow(spare)
    for row in range(len(evidence)):
        own = evidence[row]
        for w in range(frames.size):
            base = silent = 0
            for k in range(2):
                more = best_scores_from_side(
                    own, frames[w], 2 * k - 1, side, spare[k], spare[2]
                )
                base, silent = base + more[0], silent + more[1]
            best = np.int16(IMPOSSIBLE)
            for j in range(0, own.shape[1], BINS):
                scores = load(spare, (0, j), BINS) + load(spare, (1, j), BINS)
                scores += load(own, (frames[w], j), BINS)
                if highest_of(scores) > best:
                    best = highest_of(scores)
                    out[0, row, w] = j + lowest_bit(as_bits(best <= scores))
            out[1, row, w], out[2, row, w] = base + best - silent, base + best


def find_best_paths(
    evidence: np.ndarray, frames: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the best path through each frame: its period, lead over silence, and score.

    Each frame has a search of its own over `side` frames on either side, so that
    nothing further away can change it. `evidence` is that of `evidence_map`.
    """
    out = np.zeros((3, len(evidence), frames.size), np.int64)
    spare = np.full((3, evidence.shape[-1] + 2 * BINS), IMPOSSIBLE, np.int16)
    _find_best_paths(evidence, frames, side, spare, out)
    return out[0], out[1] / UNIT, out[2] / UNIT
