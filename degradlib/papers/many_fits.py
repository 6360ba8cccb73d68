"""Newton's method for thousands of small likelihoods at once, so that a simulation can run at the paper's size.

Each sample is a problem of its own, which `maximize` must take one at a time. That was measured at twice the cost for
the marker paper's five parameters, and at 30 times for 1,000 normal samples with two.
"""

from collections.abc import Callable

import numpy as np

from degradlib.aliases import Array
from degradlib.inference.optimize import jacobian


def maximize_each(logliks: Callable[[Array], Array], start: Array, scales: Array) -> Array:
    """The peak of each sample's log-likelihood, one a row; a row of NaN where none was reached.

    ``logliks`` takes one point for each sample, and ``scales`` are rough standard errors.
    """
    points = np.array(start, dtype=float)
    basis = np.diag(scales)

    def gradient(at: Array) -> Array:
        return jacobian(logliks, at, basis, 1e-3)

    with np.errstate(all="ignore"):
        heights = logliks(points)
        for _ in range(30):
            score = np.nan_to_num(gradient(points), posinf=0.0, neginf=0.0)
            eigenvalues, axes = np.linalg.eigh(
                np.nan_to_num(-jacobian(gradient, points, basis, 1e-3), posinf=0.0, neginf=0.0)
            )
            steps = np.einsum("rij,rj,rkj,rk->ri", axes, 1 / np.maximum(np.abs(eigenvalues), 1e-3), axes, score)
            moving = np.sum(score * steps, axis=1) > 1e-7
            if not moving.any():
                break
            trying = moving.copy()
            for length in 0.5 ** np.arange(20):
                trial = points + length * trying[:, None] * steps * scales
                reached = logliks(trial)
                better = trying & (reached > heights)
                points[better] = trial[better]
                heights[better] = reached[better]
                trying &= ~better
                if not trying.any():
                    break
    points[moving | (eigenvalues[:, 0] <= 0)] = np.nan
    return points
