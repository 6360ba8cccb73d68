r"""The Fisher information in each unit of a linear Wiener model, in time proportional to the number of readings.

A unit's increments are normal, with the mean :math:`\eta\lambda` and the covariance
:math:`\Sigma = T + \sigma_\eta^2 \lambda\lambda'`, where :math:`T` is tridiagonal (see `covariance`). Writing a
subscript for the derivative in a parameter, the information is

.. math:: I_{ij} = (\eta\lambda)_i' \Sigma^{-1} (\eta\lambda)_j
                   + \tfrac12 \operatorname{tr}(\Sigma^{-1} \Sigma_i \Sigma^{-1} \Sigma_j).

Here :math:`\Sigma_i = T_i + u_i \lambda' + \lambda u_i'`, and the Sherman-Morrison formula gives :math:`\Sigma^{-1}`
from :math:`T^{-1}`. Arrays have a row for each reading, and a column for each parameter.
"""

import numpy as np
from scipy.linalg import lapack

from degradlib.aliases import Array
from degradlib.models.linear.covariance import Tridiagonal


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
    """One matrix for each unit: about the four ``values``, and then about the clock's parameters.

    ``values`` are the drift, its standard deviation, the diffusion and the gauge's error. ``steps`` are the clock's
    increments, ``step_slopes`` their derivatives, and ``first`` the row at which each unit begins.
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
