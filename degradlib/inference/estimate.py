"""A number with its uncertainty: by Wald's limits, the parametric bootstrap, or the profile likelihood."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.cautions import Caution, warn
from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError, check_choice, check_probability
from degradlib.inference.coordinates import Coordinates, M
from degradlib.inference.optimize import jacobian
from degradlib.inference.replicates import Replicates

SIDES = ("both", "lower", "upper")
RANGES = {"plain": (-np.inf, np.inf), "log": (0.0, np.inf), "logit": (0.0, 1.0)}
"""For each scale of a Wald interval, the values that it can hold."""
SCALES = tuple(RANGES)

_LEAST_DRAWS_BEYOND = 5  # a limit with fewer beyond it is little more than the most extreme draw
_REACH = 200.0  # standard errors; a region that extends this far is taken to be unbounded
_INSIDE = 0.1  # standard errors by which a search starts off the boundary of a standard deviation
_ON_BOUNDARY = 1e-8  # standard errors within which a standard deviation is exactly zero
_SLACK_TOLERANCE = 1e-5  # of log-likelihood, by which a limit may lie outside the region
_WORST_SLACK = -1e6  # stands for minus infinity, which derails the search
_WORST_LOSS = 999.0  # likewise
_LINEAR_WITHIN = 3.0  # standard errors, beyond which the search follows the log of the function


class Estimate(NamedTuple):
    """An estimate, its standard error and its confidence limits.

    A one-sided confidence bound has its other limit at the end of the quantity's range, such as infinity for a life.
    """

    value: float
    se: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return f"Estimate({', '.join(f'{name}={number(x)}' for name, x in self._asdict().items())})"

    def __format__(self, spec: str) -> str:
        value, lower, upper = (format(x, spec) if spec else number(x, 4) for x in (self.value, self.lower, self.upper))
        return f"{value} ({lower} to {upper})"


def two_sided_level(level: float, side: str) -> float:
    """The level of the equal-tailed interval whose limit on ``side`` is the confidence bound at ``level``.

    >>> two_sided_level(0.75, "lower"), two_sided_level(0.75, "both")
    (0.5, 0.75)
    """
    check_probability(level=level)
    check_choice("side", side, SIDES)
    if side == "both":
        return level
    if level <= 0.5:
        raise DataError(f"A one-sided confidence bound needs a level above 0.5, such as 0.95, not {level:g}.")
    return 2 * level - 1


def check_resolved(level: float, side: str, draws: int, remedy: str) -> None:
    """Refuse a confidence level that leaves too few of some draws beyond a limit to place it."""
    least_tail = _LEAST_DRAWS_BEYOND / draws
    if (1 - two_sided_level(level, side)) / 2 < least_tail:
        highest = 1 - least_tail * (2 if side == "both" else 1)
        raise DataError(
            f"These limits come from {draws:,} draws, which cannot resolve a confidence level of {level:.12g}. "
            f"Give a level of at most {np.floor(1000 * highest) / 1000:g}, or {remedy}."
        )


def open_limit(side: str, scale: str) -> dict[str, float]:
    """The limit that a one-sided bound leaves open, by name, at the end of the range of a scale.

    Apply it with ``Estimate._replace`` or ``DataFrame.assign`` to limits found at `two_sided_level`.

    >>> open_limit("lower", "logit"), open_limit("both", "log")
    ({'upper': 1.0}, {})
    """
    check_choice("scale", scale, SCALES)
    least, greatest = RANGES[scale]
    return {"both": {}, "lower": {"upper": greatest}, "upper": {"lower": least}}[side]


def wald_limits(value: ArrayLike, se: ArrayLike, level: float = 0.95, scale: str = "plain") -> tuple[Array, Array]:
    """Wald confidence limits, symmetric about the value on the plain, log or logit scale."""
    check_probability(level=level)
    check_choice("scale", scale, SCALES)
    value = np.asarray(value, dtype=float)
    half = special.ndtri((1 + level) / 2) * np.asarray(se)
    if scale == "plain":
        return value - half, value + half
    least, greatest = RANGES[scale]
    if np.any(value < least) or np.any(value > greatest):
        raise DataError(f"The estimate lies outside the range of the {scale} scale. Use scale='plain'.")
    with np.errstate(divide="ignore", over="ignore"):
        centre = np.log(value) if scale == "log" else special.logit(value)
        jacobian = value if scale == "log" else value * (1 - value)
        half = np.where(jacobian > 0, half / np.where(jacobian > 0, jacobian, 1.0), 0.0)
        back = np.exp if scale == "log" else special.expit
        return back(centre - half), back(centre + half)


@dataclass(frozen=True, repr=False)
class Bootstrap(Printable, Generic[M]):
    """Models refitted to data simulated from a fitted model. One bootstrap serves any number of estimates."""

    model: M
    refits: Replicates[M]

    def estimate(self, function: Callable[[M], float], level: float = 0.95, *, side: str = "both") -> Estimate:
        """The percentile confidence interval for a function of the model, or a bound on one ``side``."""
        level = two_sided_level(level, side)
        found = []
        for model in self.refits.values:
            with contextlib.suppress(FitError):  # counted below, with the refits that failed
                found.append(function(model))
        values = np.array(found, dtype=float)
        count = self.refits.count
        if len(values) < 2:
            raise FitError(f"Too few bootstrap replicates gave an estimate. {self.refits}")
        if len(values) < count:
            lost = f"{count - len(values)} of {count} bootstrap replicates had no estimate"
            warn(Caution("lost-replicates", f"{lost}, and are not in the interval."))
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
        se = np.std(values, ddof=1) if np.isfinite(values).all() else np.inf
        estimate = Estimate(float(function(self.model)), float(se), float(lower), float(upper))
        return estimate._replace(**open_limit(side, "plain"))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"Parametric bootstrap of {self.model.name}.", *self.refits._blocks()]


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
