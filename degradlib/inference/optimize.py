"""The search for a maximum, and the check that it is one."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.derivatives import Objective, axis_scales, slopes, standard_basis

_WALL = 1e100  # stands for an impossible point, since infinity derails a line search
_GAIN = 1e-9  # converged when a Newton step promises less log-likelihood than this


def climb(
    loglik: Objective,
    start: Array,
    scales: Array | None = None,
    gradient: Callable[[Array], Array] | None = None,
) -> Array:
    """Quasi-Newton ascent, unverified. ``scales`` gives a sensible step along each axis."""
    start = np.asarray(start, dtype=float)
    if not np.isfinite(loglik(start)):
        raise FitError("The likelihood cannot be computed at the starting values.")
    steps = axis_scales(loglik, start) if scales is None else scales

    def loss(z: Array) -> float:
        value = loglik(start + steps * z)
        return -value if np.isfinite(value) else _WALL

    jac = "3-point" if gradient is None else lambda z: -steps * gradient(start + steps * z)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        result = optimize.minimize(loss, np.zeros(len(start)), jac=jac, method="BFGS", options={"gtol": 1e-5})
    return start + steps * result.x


def polish(loglik: Objective, point: Array) -> Array:
    """Newton steps from near a peak to its top. Raises `FitError` unless that is a verified maximum."""
    for _ in range(30):
        basis, curvature = standard_basis(loglik, point)
        slope = slopes(loglik, point, basis, 1e-3)
        step = np.linalg.solve(curvature, slope)
        value = loglik(point)
        if slope @ step / 2 < _GAIN + 1e-14 * abs(value):
            return point + basis @ step
        for shrink in 0.5 ** np.arange(20):
            if loglik(point + shrink * basis @ step) > value:
                point = point + shrink * basis @ step
                break
        else:
            break
    raise FitError("The search for the maximum likelihood did not converge. Try a model with fewer parameters.")


def maximize(loglik: Objective, start: Array, scales: Array | None = None) -> Array:
    """A verified local maximum of a log-likelihood in unconstrained coordinates."""
    return polish(loglik, climb(loglik, start, scales))


def settle(loglik: Objective, start: Array) -> Array:
    """`maximize` for a good start or few dimensions, where Newton's steps alone are quicker and usually enough."""
    try:
        return polish(loglik, start)
    except FitError:
        return maximize(loglik, start)


def guarded(loglik: Objective) -> Objective:
    """The same function, but minus infinity wherever it cannot be computed."""

    def objective(point: Array) -> float:
        try:
            with np.errstate(all="ignore"):
                value = float(loglik(point))
        except (DataError, FitError, OverflowError, ZeroDivisionError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    return objective


def add_spread(objective: Objective, alike: Array, no_peak: str) -> Array:
    """The best point with a spread as its last coordinate, or ``alike`` if no spread improves on it."""
    floor = objective(alike)
    for spread in (0.3, 0.03):
        try:
            point = climb(objective, np.append(alike, spread))
        except FitError:
            continue
        if objective(point) > floor + 1e-6:
            try:
                return polish(objective, point)
            except FitError:
                raise FitError(no_peak) from None
    # Zero is a maximum only if the likelihood falls on leaving it.
    if objective(np.append(alike, 1e-3)) > floor + 1e-6:
        raise FitError(no_peak)
    return alike


def maximize_model(start: M, free: Sequence[str], data: Any) -> M:
    """The model at the verified local maximum reached from ``start`` by moving the ``free`` parameters."""
    coordinates = Coordinates(start, free)
    return coordinates.model(maximize(lambda point: coordinates.loglik(point, data), coordinates.origin))
