"""Quasi-Newton ascent for a log-likelihood that is computed at many points in one call."""

from collections.abc import Callable

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import FitError
from degradlib.inference.derivatives import differences

NO_MAXIMUM = (
    "The search found no maximum of the likelihood. The readings may lie exactly on the curve, or be too few for "
    "this shape, or follow another."
)


def _positive(curvature: Array, scales: Array, floor: float) -> Array:
    bends, axes = np.linalg.eigh(curvature * np.outer(scales, scales))
    return (axes * np.maximum(np.abs(bends), floor)) @ axes.T / np.outer(scales, scales)


def ascend(
    logliks: Callable[[Array], Array], point: Array, scales: Array, gain: float, guide: Array | None = None
) -> tuple[Array, Array]:
    """A maximum and the curvature there: the search ends when a step promises less log-likelihood than ``gain``.

    ``scales`` are rough standard errors. Without a ``guide`` to the curvature, the search is a rough one: it takes
    second differences at the start, updates them from one-sided slopes, and verifies nothing. With one, it ends on
    fresh second differences.
    """
    rough = guide is None

    def rescaled(curvature: Array) -> Array:
        return np.clip(np.abs(np.diag(curvature)).clip(1e-300) ** -0.5, scales / 100, scales * 10)

    def slope_at(point: Array) -> tuple[float, Array]:
        if not rough:
            return differences(logliks, point, steps, False)[:2]
        values = logliks(point + 1e-4 * np.eye(len(point) + 1)[:, 1:] * steps)
        return (values[0], (values[1:] - values[0]) / (1e-4 * steps)) if np.isfinite(values).all() else (-np.inf, steps)

    steps = scales if guide is None else rescaled(guide)
    if guide is None:
        value, slope, guide = differences(logliks, point, steps, True)
        steps = rescaled(guide)
        guide = _positive(guide, steps, 0.02)
    else:
        value, slope = slope_at(point)
    if not np.isfinite(value):
        raise FitError(NO_MAXIMUM)
    enough, reach, checks = gain + 1e-13 * abs(value), 1.0, 0
    for _ in range(200 if rough else 60):
        step = np.linalg.solve(guide, slope)
        promise = slope @ step / 2
        if promise < enough or reach < 1e-6:
            if rough:
                return point, guide
            value, slope, curvature = differences(logliks, point, steps, True)
            steps, checks = rescaled(curvature), checks + 1
            guide = _positive(curvature, steps, 1e-6)
            step = np.linalg.solve(guide, slope)
            if np.isfinite(value) and slope @ step / 2 < 10 * enough:
                return (point + step if logliks((point + step)[None])[0] > value - enough else point), curvature
            if checks > 3:
                break
            reach = 1.0
            continue
        step *= reach
        new_value, new_slope = slope_at(point + step)
        if np.isfinite(new_value) and new_value > value - 2 * promise:
            turn, expected = slope - new_slope, guide @ step
            along, bend = step @ turn, step @ expected
            if along < 0.2 * bend:  # Powell's damping keeps the guide positive definite
                turn = expected + (turn - expected) * 0.8 * bend / (bend - along)
            guide = guide + np.outer(turn, turn) / (step @ turn) - np.outer(expected, expected) / bend
        if new_value > value:
            point, value, slope, reach = point + step, new_value, new_slope, min(3 * reach, 1.0)
        else:
            reach /= 4
    if rough:
        return point, guide
    raise FitError(NO_MAXIMUM)
