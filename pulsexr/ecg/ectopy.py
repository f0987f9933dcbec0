"""Tell the beats whose shape is not that of the normal beats around them."""

import numpy as np

from pulsexr.kernels.ecg.candidates import running_median
from pulsexr.kernels.ecg.traces import sum_in_steps

# A shape is this many steps, from one QRS width before the mark to the ST segment.
SHAPE_STEPS = 13
STEP = 0.2  # QRS widths; 20 ms in people, over which noise and hum cancel
TEMPLATE_BEATS = 21  # in a template; so few follow a change of posture

# A beat's distance from the template, as a share of the template's size, must exceed the
# first figure. It must also be so many times that of the template's own beats.
OTHER_SHAPE = (0.5, 4)
OTHER_SHAPE_IF_EARLY = (0.25, 3)
EARLY = 0.9  # share of the interval before; breathing seldom shortens one so much


def measure_shapes(x: np.ndarray, marks: np.ndarray, width: float) -> np.ndarray:
    """Give a short row of numbers for the shape of each beat; NaN beside a gap."""
    step = max(round(STEP * width), 1)
    starts = marks - round(width) - step // 2
    return sum_in_steps(np.require(x, float, ["C", "W"]), starts, step, SHAPE_STEPS)


def find_ectopic(
    marks: np.ndarray, shapes: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """Mark those of the `usable` beats that differ from the templates on both sides."""
    ectopic = np.zeros(marks.size, bool)
    known = np.flatnonzero(usable & np.isfinite(shapes.sum(axis=1)))
    if known.size < 5:
        return ectopic
    shapes = _without_baseline(shapes[known])
    steps = np.diff(marks[known], prepend=2 * marks[known[0]] - marks[known[1]])
    # Ectopic beats come early, so the later half are normal, even in bigeminy.
    late = np.flatnonzero(steps >= running_median(steps.astype(float), 9))
    count = min(TEMPLATE_BEATS, late.size)
    groups = late[: late.size // count * count].reshape(-1, count)
    templates = np.sort(shapes[groups], axis=1)[:, count // 2]
    after = np.searchsorted(groups[:, count // 2], np.arange(known.size))
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(groups) - 1)
    distance = np.minimum(*(_distance(shapes, templates, k) for k in (before, after)))
    usual = np.sort(distance[groups], axis=1)[:, count // 2]
    usual = np.maximum(usual[before], usual[after])
    early = steps < EARLY * np.append(steps[0], steps[:-1])
    least, times = np.where(early[:, None], OTHER_SHAPE_IF_EARLY, OTHER_SHAPE).T
    ectopic[known] = distance > np.maximum(least, times * usual)
    return ectopic


def _without_baseline(shapes: np.ndarray) -> np.ndarray:
    """Take a straight line out of each row, and bring all to a size that can be squared."""
    line = np.linalg.qr(np.vander(np.arange(SHAPE_STEPS), 2))[0].astype(np.float32)
    shapes = shapes / (abs(shapes).max() or 1)
    return shapes - shapes @ line @ line.T


def _distance(
    shapes: np.ndarray, templates: np.ndarray, which: np.ndarray
) -> np.ndarray:
    """Give how far each shape is from its template, as a share of that template's size."""
    rest, slopes = shapes - templates[which], np.gradient(templates, axis=1)
    # A mark that is a sample off adds some of the slope, and is no other shape.
    shifted = _dot(rest, slopes[which]) ** 2 / (_dot(slopes, slopes)[which] + 1e-30)
    squared = (_dot(rest, rest) - shifted) / (_dot(templates, templates)[which] + 1e-30)
    return np.sqrt(squared.clip(0))


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)
