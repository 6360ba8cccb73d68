r"""The covariance of a linear Wiener path and its information, in time proportional to the number of readings.

Given its drift, a unit's increments have covariance :math:`T = \sigma_B^2\,\mathrm{diag}(\lambda) +
\sigma_\epsilon^2 K`, where :math:`\lambda` holds the clock's increments. A gauge error enters two neighbouring
increments with opposite signs, so :math:`K` is tridiagonal, and all units together make one tridiagonal matrix.
The random drift adds a matrix of rank one to each unit.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from degradlib.aliases import Array, Values
from degradlib.data.paths import Paths
from degradlib.errors import DataError

_BLOCK = 16_384  # readings handled at a time, so that the working arrays stay in the processor's cache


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
