r"""The covariance of a linear Wiener path, its information, and maximum likelihood with no starting values.

The covariance and information take time proportional to the number of readings.
Given its drift, a unit's increments have covariance :math:`T = \sigma_B^2\,\mathrm{diag}(\lambda) +
\sigma_\epsilon^2 K`, where :math:`\lambda` holds the clock's increments. A gauge error enters two neighbouring
increments with opposite signs, so :math:`K` is tridiagonal, and all units together make one tridiagonal matrix.
The random drift adds a matrix of rank one to each unit.

The mean drift and the overall scale have closed forms, and the spread of drifts is a search in one dimension
over unit summaries. What is left is the share of measurement error, and the clock when it is estimated. Each edge of
the parameter space is tried on its own, so a variance whose best value is zero comes back as exactly zero.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.linalg import lapack

from degradlib.aliases import Array, Values
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.optimize import bfgs, newton
from degradlib.models.clock import Exposure, FreeClock, StressEffect

_BLOCK = 16_384  # readings handled at a time, so that the working arrays stay in the processor's cache
_GAIN = 1e-8  # the log-likelihood by which an inner point must beat an edge


class Tridiagonal:
    """The matrix ``T``, factored as ``L D L'``. ``first`` holds the row at which each unit begins.

    With ``noisy_start``, the reading at time zero has a gauge error too, so the first increment holds two errors.
    """

    def __init__(
        self, first: Array, steps: Array, diffusion_variance: float, noise_variance: float, noisy_start: bool = False
    ) -> None:
        self.diagonal = diffusion_variance * steps
        self.off: Array | None = None
        self.pivots = self.diagonal
        if noise_variance:
            self.diagonal = self.diagonal + 2 * noise_variance
            if not noisy_start:
                self.diagonal[first] -= noise_variance
            self.pivots = self.diagonal
        if noise_variance and len(steps) > 1:
            self.off = np.full(len(steps) - 1, -noise_variance)
            self.off[first[1:] - 1] = 0.0
            self.pivots, self._lower, _ = lapack.dpttrf(self.diagonal, self.off)
        if not np.all(self.pivots > 0):
            raise DataError("The likelihood needs diffusion or noise_sd above zero.")

    def whiten(self, *columns: Array) -> list[Array]:
        """Each column in coordinates where ``T`` is the identity. Row ``j`` uses no row after ``j``."""
        root = np.sqrt(self.pivots)
        if self.off is None:
            return [column / root for column in columns]
        band = np.ones((2, len(root)), order="F")
        band[1, :-1] = self._lower
        return [lapack.dtbtrs(band, column, uplo="L", diag="U")[0] / root for column in columns]

    def solve(self, column: Array) -> Array:
        """``T^-1`` times a column."""
        return column / self.pivots if self.off is None else lapack.dpttrs(self.pivots, self._lower, column)[0]

    def times(self, column: Array) -> Array:
        """``T`` times a column."""
        product = self.diagonal * column
        if self.off is not None:
            product[:-1] += self.off * column[1:]
            product[1:] += self.off * column[:-1]
        return product


class OwnLines(NamedTuple):
    """Each unit's generalised least-squares line: all that the likelihood needs from its path."""

    slope: Array
    precision: Array  # one over the slope's variance
    scatter: Array  # the weighted sum of squares about the line
    log_determinant: Array

    def logliks(self, counts: Array, drift: Values, drift_sd: Values) -> Array:
        """The log-likelihood of each unit, which has ``counts`` readings, when drifts are normal."""
        inflation = 1 + drift_sd**2 * self.precision
        squares = self.scatter + self.precision * (self.slope - drift) ** 2 / inflation
        return -0.5 * (counts * np.log(2 * np.pi) + self.log_determinant + np.log(inflation) + squares)


def own_lines(
    paths: Paths, steps: Array, diffusion_variance: float, noise_variance: float, noisy_start: bool = False
) -> OwnLines:
    """Fit each unit's line through the origin, given the clock's increments."""
    lines = np.empty((4, paths.n_units))
    edges = np.unique([*np.searchsorted(paths.first, np.arange(0, paths.n_readings, _BLOCK)), paths.n_units])
    for low, high in pairwise(edges):
        first = paths.first[low:high] - paths.first[low]
        counts = paths.counts[low:high]
        rows = slice(paths.first[low], paths.first[high - 1] + counts[-1])
        matrix = Tridiagonal(first, steps[rows], diffusion_variance, noise_variance, noisy_start)
        clock, value = matrix.whiten(steps[rows], paths.dy[rows])
        precision = np.add.reduceat(clock * clock, first)
        slope = np.add.reduceat(clock * value, first) / precision
        scatter = np.add.reduceat(np.square(value - np.repeat(slope, counts) * clock), first)
        lines[:, low:high] = slope, precision, scatter, np.add.reduceat(np.log(matrix.pivots), first)
    return OwnLines(*lines)


def _products(left: Array, right: Array, first: Array) -> Array:
    """For each unit, the inner product of every column of ``left`` with every column of ``right``."""
    return np.stack([np.add.reduceat(column[:, None] * right, first) for column in left.T], axis=1)


def _traces(pivots: Array, off: Array, of_diagonal: Array, of_off: Array, first: Array) -> Array:
    """For each unit, the trace of ``T^-1 T_i T^-1 T_j``, given the derivatives of T's diagonal and off-diagonal.

    That trace is minus a second derivative of the log determinant, which is the sum of the log pivots. Differentiating
    the pivots' recursion twice gives it as a sum of squares.
    """
    lower = (off / pivots)[:, None]
    band = np.array([np.ones(len(pivots)), -(lower[:, 0] ** 2)], order="F")
    of_pivots = lapack.dtbtrs(band, of_diagonal - np.roll(2 * lower * of_off, 1, axis=0), uplo="L", diag="U")[0]
    inverse_diagonal = lapack.dtbtrs(band, 1 / pivots, uplo="L", diag="U", trans="T")[0]
    own = of_pivots / pivots[:, None]
    passed_on = (of_off - lower * of_pivots) * np.sqrt(2 * np.roll(inverse_diagonal, -1) / pivots)[:, None]
    return _products(own, own, first) + _products(passed_on, passed_on, first)


def information_by_unit(values: Array, steps: Array, step_slopes: Array, first: Array) -> Array:
    r"""The Fisher information in each unit: about the four ``values``, and then about the clock's parameters.

    ``values`` are the drift, its standard deviation, the diffusion and the gauge's error. ``steps`` are the clock's
    increments, ``step_slopes`` their derivatives, and ``first`` the row at which each unit begins.

    A unit's increments are normal, with the mean :math:`\eta\lambda` and the covariance
    :math:`\Sigma = T + \sigma_\eta^2 \lambda\lambda'`, where :math:`T` is tridiagonal. Writing a
    subscript for the derivative in a parameter, the information is

    .. math:: I_{ij} = (\eta\lambda)_i' \Sigma^{-1} (\eta\lambda)_j
                       + \tfrac12 \operatorname{tr}(\Sigma^{-1} \Sigma_i \Sigma^{-1} \Sigma_j).

    Here :math:`\Sigma_i = T_i + u_i \lambda' + \lambda u_i'`, and the Sherman-Morrison formula gives
    :math:`\Sigma^{-1}` from :math:`T^{-1}`. Arrays have a row for each reading, and a column for each parameter.
    """
    drift, drift_sd, diffusion, noise_sd = values
    followed = np.ones(len(steps))  # whether the next reading is of the same unit
    followed[first - 1] = 0.0
    of_steps = np.pad(step_slopes, [(0, 0), (len(values), 0)])
    in_drift, in_spread, in_diffusion, in_noise = np.eye(of_steps.shape[1])[: len(values)]
    of_mean = np.outer(steps, in_drift) + drift * of_steps
    u = np.outer(drift_sd * steps, in_spread) + drift_sd**2 * of_steps
    of_off = np.outer(-2 * noise_sd * followed, in_noise)
    of_diagonal = np.outer(2 * diffusion * steps, in_diffusion) + diffusion**2 * of_steps
    of_diagonal += np.outer(2 * noise_sd * (1 + np.roll(followed, 1)), in_noise)

    matrix = Tridiagonal(first, steps, diffusion**2, noise_sd**2)
    z = matrix.solve(steps)[:, None]
    precision = _products(z, steps[:, None], first)  # of the unit's own estimate of its drift
    kept = 1 / (1 + drift_sd**2 * precision)
    shrink = drift_sd**2 * kept
    t_z = of_diagonal * z + of_off * np.roll(z, -1, axis=0) + np.roll(of_off * z, 1, axis=0)

    def weighted(left: Array, right: Array) -> Array:
        """``left' Sigma^-1 right``."""
        solved = np.column_stack([matrix.solve(column) for column in right.T])
        return _products(left, solved, first) - shrink * _products(left, z, first) * _products(z, right, first)

    def squared(columns: Array) -> Array:
        """The outer product of ``z' columns`` with itself."""
        return _products(columns, z, first) * _products(z, columns, first)

    traces = _traces(matrix.pivots, -(noise_sd**2) * followed, of_diagonal, of_off, first)
    within = traces / 2 - shrink * weighted(t_z, t_z) - shrink**2 * squared(t_z) / 2
    crossed = kept * weighted(t_z, u)
    between = kept * precision * weighted(u, u) + kept**2 * squared(u)
    return weighted(of_mean, of_mean) + within + crossed + crossed.transpose(0, 2, 1) + between


class Candidate(NamedTuple):
    """A point of the parameter space and its log-likelihood."""

    loglik: float
    drift: float
    drift_sd: float
    diffusion: float
    noise_sd: float
    power: float
    stress_effect: Any


def _pooled(lines: OwnLines, ratio: float) -> tuple[Array, float, Array]:
    """Weights, mean drift and weighted squares when the drifts' variance is ``ratio`` times the scale."""
    weights = 1 / (1 / lines.precision + ratio)
    drift = float(weights @ lines.slope / weights.sum())
    return weights, drift, weights * (lines.slope - drift) ** 2


def _ratios_to_try(lines: OwnLines, readings: int) -> list[float]:
    """Zero, and every peak of the likelihood in the ratio of the drifts' variance to the scale."""
    scatter = lines.scatter.sum()
    units = len(lines.slope)
    if np.ptp(lines.precision) <= 1e-12 * lines.precision[0]:
        return [max(np.var(lines.slope) * (readings - units) / scatter - 1 / lines.precision[0], 0.0)]

    def score(ratio: float) -> float:
        weights, _, squares = _pooled(lines, ratio)
        return readings * (weights @ squares) / (scatter + squares.sum()) - weights.sum()

    low = 0.01 / lines.precision.max()
    high = max(2 * np.ptp(lines.slope) ** 2 * readings / scatter, 2 * low)  # the score is negative from here on
    grid = np.concatenate([[0.0], np.geomspace(low, high, 16)])
    signs = np.array([score(ratio) > 0 for ratio in grid])
    peaks = np.flatnonzero(signs[:-1] & ~signs[1:])
    return [0.0, *(optimize.brentq(score, grid[i], grid[i + 1], xtol=1e-14 * low) for i in peaks)]


class _LinearProfile:
    """The likelihood with everything but the noise share and the clock maximised out."""

    def __init__(self, paths: Paths, random_drift: bool, clock: FreeClock) -> None:
        self.paths = paths
        self.random_drift = random_drift
        self.clock = clock
        self.start = np.zeros(len(clock.free))
        self._exposure = Exposure.of(paths, clock.link)
        self._steps = lru_cache(maxsize=1)(self._scaled_steps)

    def _scaled_steps(self, stress_effect: StressEffect, power: float) -> tuple[Array, float]:
        """The clock's increments in units of their mean, and that mean."""
        steps = self.paths.increments(self._exposure.at_readings(stress_effect, power))
        mean_step = steps.mean()
        steps /= mean_step
        return steps, mean_step

    def at(self, noise_share: float, point: Array) -> Candidate:
        """``point`` holds the free part of the clock."""
        paths = self.paths
        readings = self.paths.n_readings
        stress_effect, power = self.clock.shape(point)
        steps, mean_step = self._steps(stress_effect, power)
        lines = own_lines(paths, steps, 1 - noise_share, noise_share)
        scatter = lines.scatter.sum()
        tiny = 1e-24 * (lines.precision @ lines.slope**2)
        if not scatter + (0 if self.random_drift else _pooled(lines, 0.0)[2].sum()) > tiny:
            raise FitError(
                "The readings lie exactly on the mean path, so the likelihood has no maximum. "
                "Check that the values are measurements, and that there are more of them than parameters."
            )

        def candidate(ratio: float) -> Candidate:
            _, drift, squares = _pooled(lines, ratio)
            scale = (scatter + squares.sum()) / readings
            log_determinant = lines.log_determinant.sum() + np.log1p(ratio * lines.precision).sum()
            loglik = -0.5 * (readings * (np.log(2 * np.pi * scale) + 1) + log_determinant)
            with np.errstate(over="ignore"):  # on a clock that has run away, which the model then refuses
                variances = scale * np.array([ratio, (1 - noise_share) / mean_step, noise_share])
                drift_sd, diffusion, noise_sd = np.sqrt(variances)
                values = (loglik, drift / mean_step, drift_sd / mean_step, diffusion, noise_sd, power)
            return Candidate._make([*map(float, values), stress_effect])

        return max(map(candidate, _ratios_to_try(lines, readings) if self.random_drift else [0.0]))

    def loglik(self, noise_share: float, point: Array) -> float:
        """The log-likelihood; minus infinity where it cannot be computed."""
        try:
            with np.errstate(all="ignore"):
                value = self.at(noise_share, point).loglik
        except (DataError, FitError, ValueError, ZeroDivisionError):
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    def best_clock(self, noise_share: float) -> Array:
        """The best clock at a fixed noise share."""
        if not len(self.start):
            return self.start
        self.at(noise_share, self.start)  # data with no maximum are refused here, with the reason
        return self._ascend(lambda point: self.loglik(noise_share, point), self.start)

    def best_share(self, point: Array) -> tuple[float, Array]:
        """The best noise share strictly between 0 and 1, and its clock, from the clock ``point``."""
        grid = np.array([-30, -12, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 12, 30])
        peak = 1 + int(np.argmax([self.loglik(special.expit(x), point) for x in grid[1:-1]]))
        logit = optimize.minimize_scalar(
            lambda x: -self.loglik(special.expit(x), point),
            bounds=(grid[peak - 1], grid[peak + 1]),
            method="bounded",
            options={"xatol": 1e-7},
        ).x
        if not len(point):
            return special.expit(logit), point
        # The squared sine reaches both ends of the range smoothly, so the search can settle on either.
        angle = np.arcsin(np.sqrt(np.clip(special.expit(logit), 1e-3, 1 - 1e-3)))
        joint = self._ascend(lambda x: self.loglik(np.sin(x[0]) ** 2, x[1:]), np.append(angle, point))
        return np.sin(joint[0]) ** 2, joint[1:]

    def _ascend(self, loglik: Callable[[Array], float], start: Array) -> Array:
        return bfgs(loglik, start, np.full(len(start), self.paths.n_readings**-0.5))


def search(paths: Paths, sources: tuple[str, ...], clock: FreeClock) -> Candidate:
    """The maximum of the likelihood when only ``sources`` of variation may be above zero."""
    profile = _LinearProfile(paths, "drift_sd" in sources, clock)
    shares = [share for share, source in ((0.0, "diffusion"), (1.0, "noise_sd")) if source in sources]
    edges = [(share, profile.best_clock(share)) for share in shares]
    share, point = edges[0]
    if len(edges) == 2:
        share, point = max(edges, key=lambda edge: profile.at(*edge).loglik)
        edge = profile.loglik(share, point)
        clocks = [point for _, point in edges] if len(point) else [point]
        inner = max(map(profile.best_share, clocks), key=lambda found: profile.loglik(*found))
        if profile.loglik(*inner) > edge + _GAIN + 1e-13 * abs(edge):
            share, point = inner
    if len(point):
        point = newton(lambda x: profile.loglik(share, x), point).point
    return profile.at(share, point)
