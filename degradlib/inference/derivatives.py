"""Numerical derivatives whose steps follow the likelihood, so that units of measurement do not matter.

Here a *Hessian* is that of minus the function, so it is positive definite at a maximum of a log-likelihood.
"""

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
_PROBE_DROPS = (1e-5, 1e-3)  # falls of the log-likelihood above rounding error, yet where it is still a parabola
_MOST_PROBES = 80  # enough for a step to change by 60 powers of ten
_NEAR_IDENTITY = (0.2, 5.0)  # eigenvalues of a Hessian whose basis is good enough for accurate differences
_MOST_ROTATIONS = 8


def jacobian(function: Callable[[Array], Any], point: Array, basis: Array, step: float = 1e-4) -> Array:
    """The Jacobian, or for one number the gradient, by central differences along each column of ``basis``.

    The last axis of the result runs over the columns.
    """
    columns = [
        (np.asarray(function(point + step * direction)) - np.asarray(function(point - step * direction))) / (2 * step)
        for direction in basis.T
    ]
    return np.stack(columns, axis=-1)


@cache
def _stencil(size: int) -> Array:
    """The centre, then each axis and each sum of two axes, forwards and backwards in turn."""
    axes = np.eye(size)
    directions = [*axes, *(first + second for first, second in combinations(axes, 2))]
    return np.array([np.zeros(size), *(sign * direction for direction in directions for sign in (1, -1))])


@cache
def _pairs(size: int) -> tuple[Array, ...]:
    """The two axes of each sum in the stencil."""
    return np.triu_indices(size, 1)


def _second_differences(values: Array, size: int) -> Array:
    """Minus the second differences, from values on the stencil; only the diagonal if they stop after the axes."""
    along = 2 * values[0] - values[1::2] - values[2::2]
    matrix = np.diag(along[:size])
    if len(along) > size:
        i, j = _pairs(size)
        mixed = (along[size:] - along[i] - along[j]) / 2
        matrix[i, j] = mixed
        matrix[j, i] = mixed
    return matrix


def _hessian(function: Objective, point: Array, basis: Array, step: float = _STEP) -> Array:
    values = np.array([function(x) for x in point + step * _stencil(basis.shape[1]) @ basis.T])
    with np.errstate(invalid="ignore"):
        return _second_differences(values, basis.shape[1]) / step**2


def fine_hessian(function: Objective, point: Array, basis: Array) -> Array:
    """The Hessian along the columns of ``basis``, with its leading error removed by Richardson extrapolation."""
    return (4 * _hessian(function, point, basis, _STEP / 2) - _hessian(function, point, basis, _STEP)) / 3


def differences(logliks: Logliks, point: Array, scales: Array, mixed: bool = True) -> tuple[float, Array, Array]:
    """The value, the gradient and the Hessian, in one call. Without ``mixed`` the Hessian has only its diagonal."""
    size = len(point)
    steps = _STEP / 5 * scales
    stencil = _stencil(size) if mixed else _stencil(size)[: 2 * size + 1]
    values = logliks(point + steps * stencil)
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(size), np.eye(size)
    gradient = (values[1::2] - values[2::2])[:size] / (2 * steps)
    return float(values[0]), gradient, _second_differences(values, size) / np.outer(steps, steps)


def axis_scales(function: Objective, point: Array) -> Array:
    """How far to move along each axis alone for a log-likelihood to change by about a half."""
    centre = function(point)
    least, most = _PROBE_DROPS
    scales = []
    for axis, x in zip(np.eye(len(point)), point, strict=True):
        step = 1e-3 * abs(x) or 1e-3
        for _ in range(_MOST_PROBES):
            drop = abs(centre - (function(point + step * axis) + function(point - step * axis)) / 2)
            if least < drop < most:
                break
            step *= float(np.clip(np.sqrt(1e-4 / max(drop, 1e-12)), 0.1, 7.0)) if np.isfinite(drop) else 0.2
        else:
            raise FitError("The likelihood is flat in one parameter: these data cannot estimate it.")
        scales.append(step / np.sqrt(2 * drop))
    return np.array(scales)


def standard_basis(function: Objective, point: Array) -> tuple[Array, Array]:
    """Directions, each one standard error long, in which the Hessian is near the identity; and that Hessian.

    Differences along these stay accurate when parameters are almost collinear, as a log rate and a power of
    time are. Raises `FitError` where the point is not a maximum.
    """
    basis = np.diag(axis_scales(function, point))
    least, most = _NEAR_IDENTITY
    for _ in range(_MOST_ROTATIONS):
        hessian = _hessian(function, point, basis)
        if not np.isfinite(hessian).all():
            basis = basis / 5
            continue
        values, vectors = np.linalg.eigh(hessian)
        if values[0] > least and values[-1] < most:
            return basis, hessian
        basis = basis @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-4))
    raise FitError(
        "The likelihood has no clear peak here: these data cannot tell the parameters apart. "
        "Collect more, or fit a model with fewer parameters."
    )
