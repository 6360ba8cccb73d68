r"""Two cutoffs by the bivariate inverse Gaussian distribution of the paper's Theorem 1.

With :math:`b_k = \sqrt{\eta/x_k}\,(x_k + g_k)` and :math:`\rho = \sqrt{g_1/g_2}`, that distribution is

.. math:: F_1 F_2 + \rho \prod_{k=1}^2 4 \sqrt{\eta g_k}\, e^{4 \eta g_k}\, \Phi(-\sqrt2\, b_k).

It has the process's margins but is not its joint distribution, and at these correlations it is not a distribution.

This is the theorem repaired in three places, where the copy that we have may be at fault: it prints
:math:`e^{2\lambda\mu}` for :math:`e^{2\lambda/\mu}` in the margins, puts :math:`x - \mu` under the root of
:math:`a_k`, and leaves :math:`a_k^2` outside the root of :math:`b_k`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array, Values
from degradlib.models.mixture.model import GROUPS, InverseGaussianMixture
from degradlib.models.mixture.walk import level_cdf
from degradlib.papers.burn_in.setting import COSTS, inspections, total_cost
from degradlib.planning.burn_in.search import single_cutoff

# From this burn-in time on, Table 2 agrees with the product of the margins, without the second term.
INDEPENDENT_FROM = 2.75


def bivariate_cdf(levels: Values, means: Values, shape: float, dependent: bool = True) -> Array:
    """Theorem 1 for a pair of levels along the last axis, or only its first term."""
    levels = np.asarray(levels, dtype=float)
    means = np.asarray(means, dtype=float)
    tails = special.log_ndtr(-np.sqrt(2 * shape / levels) * (levels + means))
    factors = 4 * np.sqrt(shape * means) * np.exp(4 * shape * means + tails)
    link = np.sqrt(means[0] / means[1]) * factors.prod(axis=-1)
    return level_cdf(levels, means, shape).prod(axis=-1) + link * dependent


def bivariate_rates(
    model: InverseGaussianMixture, end: float, cutoffs: Array | Sequence[float], dependent: bool = True
) -> tuple[Any, Any]:
    """The false reject and escape rates of two cutoffs at the last two inspections."""
    clock = inspections(end)[-2:] ** model.power
    weak, normal = (bivariate_cdf(np.asarray(cutoffs), model._rate(g) * clock, model.shape, dependent) for g in GROUPS)
    return 1 - normal, weak


def best_bivariate_cutoffs(
    model: InverseGaussianMixture, end: float, dependent: bool = True, rising: bool = False
) -> Array:
    """The two cutoffs that are cheapest by Theorem 1: the best of a grid, refined. If ``rising``, they may not fall."""

    def allowed(cutoffs: Array) -> Array:
        return np.sort(cutoffs) if rising else cutoffs

    def cost(cutoffs: Array) -> Array:
        return total_cost(model, end, *bivariate_rates(model, end, allowed(cutoffs), dependent))

    axis = single_cutoff(model, COSTS, end) * np.linspace(0.3, 1.6, 60)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    start = grid[np.argmin(cost(grid))]
    return allowed(optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}).x)
