"""Each operation on vectors, against NumPy."""

import numpy as np
import pytest
from numba import njit

from pulsexr.kernels import vectors as v

A, B = np.random.default_rng(0).normal(size=(2, 8)).astype("f4")


@pytest.mark.parametrize(
    ("operation", "twin"),
    [
        (lambda a, b: (a + 2) * b - 1 / a, (A + 2) * B - 1 / A),
        (lambda a, b: np.sqrt(abs(a)), np.sqrt(abs(A))),
        (lambda a, b: min(max(a, b), 0.5), np.maximum(A, B).clip(max=0.5)),
        (
            lambda a, b: v.where((a > b) & (a <= 1), a, 7),
            np.where((A > B) & (A <= 1), A, 7),
        ),
        (lambda a, b: v.first_lanes(a, 3, 9), np.r_[A[:3], [9] * 5]),
        (lambda a, b: v.sums_before(a), A.cumsum() - A),
        (lambda a, b: v.add_pairs(a), A[::2] + A[1::2]),
        (lambda a, b: v.full(9 * a, np.int16, 8), np.trunc(9 * A)),
        (lambda a, b: a + np.uint8(200) + np.int8(-100), A + 100),
    ],
)
def test_lane_by_lane(operation, twin):
    step, out = njit(operation), np.zeros(10)
    njit(lambda a, b, out: v.store(out, 1, step(v.load(a, 0, 8), v.load(b, 0, 8))))(
        A, B, out
    )
    np.testing.assert_allclose(out, np.pad(twin, (1, 9 - twin.size)), atol=1e-5)


def test_a_borrowed_array_is_a_view():
    @njit
    def mark(rows):
        v.borrow(rows)[1:][0, 2] = 1

    mark(rows := np.zeros((2, 3)))
    assert rows.tolist() == [[0, 0, 0], [0, 0, 1]]


def test_across_the_lanes():
    @njit
    def summary(rows):
        a = v.load(rows, (1, 0), 8)
        return (
            v.sum_of(a),
            v.highest_of(a),
            v.lowest_of(a),
            v.lowest_bit(v.as_bits(a > 0)),
        )

    twin = B.sum(), B.max(), B.min(), np.argmax(B > 0)
    assert summary(np.stack([A, B])) == pytest.approx(twin)
