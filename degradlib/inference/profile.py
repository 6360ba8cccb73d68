"""Profile likelihood intervals for any function of a model."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.derivatives import jacobian

_REACH = 200.0  # standard errors; a region that extends this far is taken to be unbounded
_INSIDE = 0.1  # standard errors by which a search starts off the boundary of a standard deviation
_ON_BOUNDARY = 1e-8  # standard errors within which a standard deviation is exactly zero
_SLACK_TOLERANCE = 1e-5  # of log-likelihood, by which a limit may lie outside the region
_WORST_SLACK = -1e6  # stands for minus infinity, which derails the search
_WORST_LOSS = 999.0  # likewise
_LINEAR_WITHIN = 3.0  # standard errors, beyond which the search follows the log of the function


class _Region:
    """The likelihood region, in coordinates that are zero at the maximum and about one standard error long."""

    def __init__(self, coordinates: Coordinates[Any], basis: Array, data: Any, drop: float) -> None:
        self._coordinates = coordinates
        self._basis = basis
        self._data = data
        self._floor = coordinates.loglik(coordinates.origin, data) - drop
        self.radius = float(np.sqrt(2 * drop))
        # The gradient in a standard deviation is zero at zero, so start just inside and keep to one side.
        self._one_sided = np.array([domain == "nonnegative" for domain in coordinates.domains])
        self._side_scales = np.linalg.norm(basis[self._one_sided], axis=1)
        at_zero = self._one_sided & (coordinates.origin == 0)
        self.start = np.linalg.solve(basis, np.where(at_zero, _INSIDE * np.abs(np.diag(basis)), 0.0))

    def _point(self, z: Array) -> Array:
        return self._coordinates.origin + self._basis @ z

    def slack(self, z: Array) -> float:
        """How far the log-likelihood is above the edge of the region."""
        return max(self._coordinates.loglik(self._point(z), self._data) - self._floor, _WORST_SLACK)

    def _standard_deviations(self, z: Array) -> Array:
        return self._point(z)[self._one_sided] / self._side_scales

    def constraints(self) -> list[dict[str, Any]]:
        """The region, as scipy takes it."""
        functions = [self.slack, self._standard_deviations] if self._one_sided.any() else [self.slack]
        return [{"type": "ineq", "fun": function} for function in functions]

    def value(self, function: Callable[[Any], float], z: Array) -> float:
        """A function of the model at a point; NaN where there is no such model."""
        point = self._point(z)
        point[np.flatnonzero(self._one_sided)[np.abs(self._standard_deviations(z)) <= _ON_BOUNDARY]] = 0.0
        try:
            with np.errstate(all="ignore"):
                return float(function(self._coordinates.model(point)))
        except DataError:
            return np.nan


def _greatest(region: _Region, value: Callable[[Array], float], centre: float, gradient: Array) -> float:
    """The greatest value over the region, given the value and the gradient at its start."""
    se = float(np.linalg.norm(gradient))

    def loss(z: Array) -> float:
        # arcsinh steadies the search for a function, such as a life, that can run off to infinity. The factor
        # makes the Lagrangian's Hessian near the identity, which is where SLSQP starts.
        gain = _LINEAR_WITHIN * region.radius * np.arcsinh((value(z) - centre) / se / _LINEAR_WITHIN)
        return float(np.nan_to_num(-gain, posinf=_WORST_LOSS, neginf=-_WORST_LOSS))

    for length in (region.radius, 0.5, 0.1):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            result = optimize.minimize(
                loss,
                region.start + length * gradient / se,
                method="SLSQP",
                bounds=[(-_REACH, _REACH)] * len(gradient),
                constraints=region.constraints(),
                options={"ftol": 1e-6, "eps": 1e-5, "maxiter": 200},
            )
        if region.slack(result.x) > -_SLACK_TOLERANCE and result.fun <= 1e-9:
            found = value(result.x)
            if np.abs(result.x).max() > 0.99 * _REACH and found - centre > _REACH * se / 2:
                return np.inf
            if result.success or np.isinf(found):
                return found
    raise FitError("The profile likelihood search did not converge. Use method='bootstrap'.")


def profile_limits(
    coordinates: Coordinates[M], basis: Array, data: Any, function: Callable[[M], float], drop: float
) -> tuple[float, float]:
    """The least and greatest value of ``function`` over the models within ``drop`` of the best log-likelihood.

    That range is the profile likelihood interval, found without rewriting the model around ``function``.
    The columns of ``basis`` are directions about one standard error long, and ``drop`` is half a chi-squared quantile.
    """
    region = _Region(coordinates, basis, data, drop)
    value = partial(region.value, function)
    centre = value(region.start)
    gradient = jacobian(value, region.start, np.eye(basis.shape[1]))
    if np.linalg.norm(gradient) == 0:
        return centre, centre
    lower = -_greatest(region, lambda z: -value(z), -centre, -gradient)
    return lower, _greatest(region, value, centre, gradient)
