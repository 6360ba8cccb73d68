"""Profile likelihood intervals for any function of a model."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.derivatives import slopes

_REACH = 200.0  # standard errors; a region that extends this far is taken to be unbounded


def profile_limits(
    coordinates: Coordinates[M], basis: Array, data: Any, function: Callable[[M], float], drop: float
) -> tuple[float, float]:
    """The least and greatest value of ``function`` over the models within ``drop`` of the best log-likelihood.

    That range is the profile likelihood interval, found without rewriting the model around ``function``.
    The columns of ``basis`` are directions about one standard error long.
    """
    origin, size = coordinates.origin, basis.shape[1]
    floor = coordinates.loglik(origin, data) - drop
    # The slope in a standard deviation is zero at zero, so start just inside and keep to one side.
    sided = np.array([domain == "nonnegative" for domain in coordinates.domains])
    inside = np.linalg.solve(basis, np.where(sided & (origin == 0), 0.1 * np.abs(np.diag(basis)), 0.0))
    side_scale = np.linalg.norm(basis[sided], axis=1)

    def room(z: Array) -> float:
        return max(coordinates.loglik(origin + basis @ z, data) - floor, -1e6)

    def raw(z: Array) -> float:
        point = origin + basis @ z
        point[sided] *= np.abs(point[sided]) > 1e-8 * side_scale  # so that a limit on the boundary is exactly zero
        try:
            with np.errstate(all="ignore"):
                return float(function(coordinates.model(point)))
        except DataError:
            return np.nan

    centre = raw(inside)
    slope = slopes(raw, inside, np.eye(size))
    spread = float(np.linalg.norm(slope))
    if spread == 0:
        return centre, centre
    constraints = [{"type": "ineq", "fun": room}]
    if sided.any():
        constraints.append({"type": "ineq", "fun": lambda z: (origin + basis @ z)[sided] / side_scale})

    radius = np.sqrt(2 * drop)

    def limit(sign: float) -> float:
        def loss(z: Array) -> float:
            # arcsinh steadies the search for a function, such as a life, that can run off to infinity. The factor
            # makes the Lagrangian's curvature near the identity, which is where SLSQP starts.
            gain = 3 * radius * np.arcsinh(sign * (raw(z) - centre) / spread / 3)
            return float(np.nan_to_num(-gain, posinf=999, neginf=-999))

        for length in (radius, 0.5, 0.1):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                result = optimize.minimize(
                    loss,
                    inside + sign * length * slope / spread,
                    method="SLSQP",
                    bounds=[(-_REACH, _REACH)] * size,
                    constraints=constraints,
                    options={"ftol": 1e-6, "eps": 1e-5, "maxiter": 200},
                )
            if room(result.x) > -1e-5 and result.fun <= 1e-9:
                value = raw(result.x)
                if np.abs(result.x).max() > 0.99 * _REACH and sign * (value - centre) > _REACH * spread / 2:
                    return sign * np.inf
                if result.success or np.isinf(value):
                    return value
        raise FitError("The profile likelihood search did not converge. Use method='bootstrap'.")

    return limit(-1.0), limit(1.0)
