"""Which periods the frames around a window have."""

import numpy as np

from pulsexr.kernels.compiler import routine
from pulsexr.kernels.rhythm.evidence import BINS
from pulsexr.kernels.vectors import as_bits, highest_of, load, lowest_bit


@routine("void(i2[:, :, ::1], i8[:, ::1], i2[:, ::1])")
def _find_best_bins(
    evidence: np.ndarray, bins: np.ndarray, heights: np.ndarray
) -> None:
    for row in range(len(evidence)):
        for k in range(evidence.shape[1]):
            highest = load(evidence, (row, k, 0), BINS)
            for j in range(BINS, evidence.shape[2], BINS):
                highest = max(highest, load(evidence, (row, k, j), BINS))
            heights[row, k] = best = highest_of(highest)
            for j in range(evidence.shape[2] - BINS, -1, -BINS):
                bits = as_bits(best <= load(evidence, (row, k, j), BINS))
                bins[row, k] = j + lowest_bit(bits) if bits else bins[row, k]


def find_best_bins(evidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the first of each frame's best bins in an `evidence_map`, and its evidence."""
    shape = evidence.shape[:2]
    bins, heights = np.zeros(shape, np.int64), np.empty(shape, np.int16)
    _find_best_bins(evidence, bins, heights)
    return bins, heights


@routine("void(f4[:, :, ::1], f4[:, ::1], f4[:, ::1], f8[:, ::1])")
def _share_between(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(values)):
        for w in range(values.shape[1]):
            least, most, count = low[row, w], high[row, w], 0
            for k in range(values.shape[2] if least < most else 0):
                count += (least < values[row, w, k]) & (values[row, w, k] < most)
            out[row, w] = count / values.shape[2]


def share_between(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Give the share of values, along the last axis, that lie strictly between limits."""
    out = np.empty(low.shape)
    _share_between(
        *(np.ascontiguousarray(x, np.float32) for x in (values, low, high)), out
    )
    return out
