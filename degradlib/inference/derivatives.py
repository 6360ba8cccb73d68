"""Numerical derivatives whose steps follow the likelihood, so that units of measurement do not matter."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import FitError

Objective = Callable[[Array], float]
Logliks = Callable[[Array], Array]  # of many points at once, one a row

_STEP = 0.02  # in standard errors


def slopes(function: Callable[[Array], Any], point: Array, basis: Array, step: float = 1e-4) -> Array:
    """Central differences along each column of ``basis``. The last axis of the result runs over the columns."""
    differences = [
        (np.asarray(function(point + step * direction)) - np.asarray(function(point - step * direction))) / (2 * step)
        for direction in basis.T
    ]
    return np.stack(differences, axis=-1)


@cache
def _stencil(size: int) -> tuple[Array, tuple[Array, Array]]:
    """The centre, then each axis and each sum of two axes, forwards and backwards in turn."""
    axes = np.eye(size)
    directions = [*axes, *(a + b for a, b in combinations(axes, 2))]
    return np.array([np.zeros(size), *(s * d for d in directions for s in (1, -1))]), np.triu_indices(size, 1)


def _bends(values: Array, size: int) -> Array:
    """Minus the second differences, from values on the stencil; only the diagonal if they stop after the axes."""
    bend, (i, j) = 2 * values[0] - values[1::2] - values[2::2], _stencil(size)[1]
    matrix = np.diag(bend[:size])
    if len(bend) > size:
        matrix[i, j] = matrix[j, i] = (bend[size:] - bend[i] - bend[j]) / 2
    return matrix


def curvature(function: Objective, point: Array, basis: Array, step: float = _STEP) -> Array:
    """Minus the second derivatives along the columns of ``basis``."""
    values = np.array([function(x) for x in point + step * _stencil(basis.shape[1])[0] @ basis.T])
    with np.errstate(invalid="ignore"):
        return _bends(values, basis.shape[1]) / step**2


def differences(logliks: Logliks, point: Array, scales: Array, bends: bool = True) -> tuple[float, Array, Array]:
    """The value, the slopes and minus the second derivatives, in one call; only their diagonal unless ``bends``."""
    size, steps = len(point), _STEP / 5 * scales
    values = logliks(point + steps * _stencil(size)[0][: None if bends else 2 * size + 1])
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(size), np.eye(size)
    slope = (values[1::2] - values[2::2])[:size] / (2 * steps)
    return float(values[0]), slope, _bends(values, size) / np.outer(steps, steps)


def fine_curvature(function: Objective, point: Array, basis: Array) -> Array:
    """`curvature` with its leading error removed by Richardson's extrapolation."""
    return (4 * curvature(function, point, basis, _STEP / 2) - curvature(function, point, basis, _STEP)) / 3


def axis_scales(function: Objective, point: Array) -> Array:
    """How far to move along each axis alone for a log-likelihood to change by about a half."""
    centre = function(point)
    scales = []
    for axis, x in zip(np.eye(len(point)), point, strict=True):
        step = 1e-3 * abs(x) or 1e-3
        for _ in range(80):
            drop = abs(centre - (function(point + step * axis) + function(point - step * axis)) / 2)
            if 1e-5 < drop < 1e-3:
                break
            step *= float(np.clip(np.sqrt(1e-4 / max(drop, 1e-12)), 0.1, 7.0)) if np.isfinite(drop) else 0.2
        else:
            raise FitError("The likelihood is flat in one parameter: these data cannot estimate it.")
        scales.append(step / np.sqrt(2 * drop))
    return np.array(scales)


def standard_basis(function: Objective, point: Array) -> tuple[Array, Array]:
    """Directions, each one standard error long, in which the curvature is near the identity; and that curvature.

    Differences along these stay accurate when parameters are almost collinear, as a log rate and a power of
    time are. Raises `FitError` where the point is not a peak.
    """
    basis = np.diag(axis_scales(function, point))
    for _ in range(8):
        matrix = curvature(function, point, basis)
        if not np.isfinite(matrix).all():
            basis = basis / 5
            continue
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > 0.2 and values[-1] < 5:
            return basis, matrix
        basis = basis @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-4))
    raise FitError(
        "The likelihood has no clear peak here: these data cannot tell the parameters apart. "
        "Collect more, or fit a model with fewer parameters."
    )
