"""Quasi-Newton ascent for a log-likelihood that is costly, and is computed at many points in one call."""

from collections.abc import Callable

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import FitError
from degradlib.inference.derivatives import differences

NO_MAXIMUM = (
    "The search found no maximum of the likelihood. The readings may lie exactly on the curve, or be too few for "
    "this shape, or follow another."
)

Logliks = Callable[[Array], Array]


def _steps(curvature: Array, scales: Array) -> Array:
    """The standard error along each axis alone, kept near the rough ones."""
    return np.clip(np.abs(np.diag(curvature)).clip(1e-300) ** -0.5, scales / 100, scales * 10)


def _positive(curvature: Array, scales: Array, floor: float) -> Array:
    units = np.outer(*[_steps(curvature, scales)] * 2)
    bends, axes = np.linalg.eigh(curvature * units)
    return (axes * np.maximum(np.abs(bends), floor)) @ axes.T / units


def first_guide(logliks: Logliks, point: Array, scales: Array) -> Array:
    """The curvature at a point, made positive definite. ``scales`` are rough standard errors."""
    return _positive(differences(logliks, point, scales, True)[2], scales, 0.02)


def approach(
    logliks: Logliks, point: Array, scales: Array, gain: float, guide: Array, patience: int = 200
) -> tuple[Array, Array]:
    """Climb until a step promises less log-likelihood than ``gain``, and return the point and the last guide.

    The ``guide`` to the curvature is updated from the slopes, by Broyden, Fletcher, Goldfarb and Shanno's rule.
    """
    steps = _steps(guide, scales)
    reach = 1.0

    def slope_at(point: Array) -> tuple[float, Array]:
        if gain < 1e-6:
            return differences(logliks, point, steps, False)[:2]
        values = logliks(point + 1e-4 * np.eye(len(point) + 1)[:, 1:] * steps)
        return (values[0], (values[1:] - values[0]) / (1e-4 * steps)) if np.isfinite(values).all() else (-np.inf, steps)

    value, slope = slope_at(point)
    if not np.isfinite(value):
        raise FitError(NO_MAXIMUM)
    for _ in range(patience):
        step = np.linalg.solve(guide, slope)
        promise = slope @ step / 2
        if promise < gain + 1e-13 * abs(value) or reach < 1e-6:
            break
        step *= reach
        new_value, new_slope = slope_at(point + step)
        if new_value > value - 2 * promise:
            turn = slope - new_slope
            expected = guide @ step
            along = step @ turn
            bend = step @ expected
            if along < 0.2 * bend:  # Powell's damping keeps the guide positive definite
                turn = expected + (turn - expected) * 0.8 * bend / (bend - along)
            guide = guide + np.outer(turn, turn) / (step @ turn) - np.outer(expected, expected) / bend
        if new_value > value:
            point = point + step
            value = new_value
            slope = new_slope
            reach = min(3 * reach, 1.0)
        else:
            reach /= 4
    return point, guide


def settle(logliks: Logliks, point: Array, scales: Array, gain: float, guide: Array) -> tuple[Array, Array]:
    """The same from near the top, until fresh second differences confirm it. Returns the point and that curvature."""
    for _ in range(4):
        point, guide = approach(logliks, point, scales, gain, guide, 30)
        value, slope, curvature = differences(logliks, point, _steps(guide, scales), True)
        guide = _positive(curvature, scales, 1e-6)
        step = np.linalg.solve(guide, slope)
        if np.isfinite(value) and slope @ step / 2 < 10 * gain + 1e-12 * abs(value):
            return (point + step if logliks((point + step)[None])[0] > value - gain else point), curvature
    raise FitError(NO_MAXIMUM)
