"""Newton's method for a log-likelihood that is computed at many points in one call.

In a small sample nearly all the cost of a likelihood is the call itself, so the points for every first and
second difference go in together. A test of 30 items is fitted about fifty times faster than by `maximize`.
"""

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import FitError
from degradlib.inference.derivatives import Logliks, differences

_GAIN = 1e-9  # converged when a step promises less log-likelihood than this
_GUIDED_GAIN = 1e-4  # a guide is right to a few percent, so the last step leaves about a thousandth of this
_FLAT = 2e-6  # a smaller eigenvalue of the scaled curvature is rounding error


def ascend(logliks: Logliks, start: Array, scales: Array, guide: Array | None = None) -> tuple[Array, Array]:
    """A verified local maximum and the curvature there. ``scales`` are rough standard errors.

    ``guide`` is a curvature from a large part of the same data. It stands in for the second differences for
    as long as each step gains much less than the one before.
    """
    point = np.asarray(start, dtype=float)
    last_gain = np.inf
    value, slope, curvature = differences(logliks, point, scales, guide is None)
    if not np.isfinite(value):
        raise FitError("The likelihood cannot be computed at the starting values.")
    for _ in range(200):  # a step with one or two failures makes a long curved ridge
        if guide is not None:
            curvature = guide
        scales = np.clip(np.abs(np.diag(curvature)).clip(1e-300) ** -0.5, scales / 100, scales * 10)
        bends, axes = np.linalg.eigh(curvature * np.outer(scales, scales))
        floor = np.where(bends > 0, _FLAT, 0.02)
        step = scales * (axes @ (axes.T @ (slope * scales) / np.maximum(np.abs(bends), floor)))
        gain = slope @ step / 2
        if gain < (_GAIN if guide is None else _GUIDED_GAIN) + 1e-14 * abs(value):
            if bends[0] > _FLAT:
                return point + step, curvature
            break
        if gain > last_gain / 4:
            guide = None
        last_gain = gain
        # Far from the peak the quadratic is a poor guide, so the length of the step is searched.
        trial = differences(logliks, point + step, scales, guide is None) if gain < 2 or guide is not None else None
        if trial is None or trial[0] <= value - 1e-14 * abs(value):
            lengths = np.array([2, 1.4, 1, 0.7, 0.4, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4])
            values = logliks(point + lengths[:, None] * step)
            if values.max() <= value:
                if gain < 1e-6 and bends[0] > _FLAT:
                    return point, curvature
                break
            step = step * lengths[values.argmax()]
            trial = differences(logliks, point + step, scales, guide is None)
            if not np.isfinite(trial[0]):
                break
        point = point + step
        value, slope, curvature = trial
    raise FitError("The search found no maximum of the likelihood.")
