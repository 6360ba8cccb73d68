r"""The covariance of a linear Wiener path, handled in time proportional to the number of readings.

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
