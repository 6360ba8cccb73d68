r"""The policies with one or two cutoffs: the bivariate distribution of the paper's Theorem 1, and their ledger rows.

With :math:`b_k = \sqrt{\eta/x_k}\,(x_k + g_k)` and :math:`\rho = \sqrt{g_1/g_2}`, that distribution is

.. math:: F_1 F_2 + \rho \prod_{k=1}^2 4 \sqrt{\eta g_k}\, e^{4 \eta g_k}\, \Phi(-\sqrt2\, b_k).

It has the process's margins but is not its joint distribution, and at these correlations it is not a distribution.

This is the theorem repaired in three places, where the copy that we have may be at fault: it prints
:math:`e^{2\lambda\mu}` for :math:`e^{2\lambda/\mu}` in the margins, puts :math:`x - \mu` under the root of
:math:`a_k`, and leaves :math:`a_k^2` outside the root of :math:`b_k`.
"""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array, Values
from degradlib.data import datasets
from degradlib.models.mixture.groups import GROUPS
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.walk import level_cdf
from degradlib.papers.burn_in import estimate_rows
from degradlib.papers.burn_in.elliptical import copula_choice
from degradlib.papers.ledger import Row
from degradlib.planning.burn_in.search import single_cutoff

_BIVARIATE = (
    "With two cutoffs, Table 2 uses a bivariate inverse Gaussian distribution that is not the joint distribution of "
    "the process. The corrected costs and error rates are exact, at the printed cutoffs. Our search under the exact "
    "cost finds no use for the first cutoff."
)
_INDEPENDENT = (
    "From a burn-in time of 2.75, the two-cutoff rows of Table 2 match the product of the two margins, as if the "
    "readings were independent, and are recomputed so. We infer that the dependence term was lost to overflow."
)
_RISING = (
    "Up to a burn-in time of 1.25, the paper's bivariate distribution has a cheaper pair of cutoffs than Table 2 "
    "prints, but in that pair the second is below the first. Requiring the cutoffs to rise gives the printed pairs. "
    "The paper does not state this constraint, which is a natural one."
)
_CHOICE = (
    "The paper does not say how it measures a copula's closeness. With each copula at its own best two cutoffs, t1 "
    "is closest to Table 2 at most burn-in times, though not on average. The corrected choice is the copula most "
    "often closest to the exact error rates."
)
_BEST = "The corrected burn-in time and number of cutoffs minimise the exact cost."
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
    clock = estimate_rows.inspections(end)[-2:] ** model.power
    weak, normal = (bivariate_cdf(np.asarray(cutoffs), model._rate(g) * clock, model.shape, dependent) for g in GROUPS)
    return 1 - normal, weak


def best_bivariate_cutoffs(
    model: InverseGaussianMixture, end: float, dependent: bool = True, rising: bool = False
) -> Array:
    """The two cutoffs that are cheapest by Theorem 1: the best of a grid, refined. If ``rising``, they may not fall."""

    def allowed(cutoffs: Array) -> Array:
        return np.sort(cutoffs) if rising else cutoffs

    def cost(cutoffs: Array) -> Array:
        return estimate_rows.total_cost(model, end, *bivariate_rates(model, end, allowed(cutoffs), dependent))

    axis = single_cutoff(model, estimate_rows.COSTS, end) * np.linspace(0.3, 1.6, 60)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    start = grid[np.argmin(cost(grid))]
    return allowed(optimize.minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}).x)


def _one_cutoff(end: float, model: InverseGaussianMixture) -> list[float]:
    cutoff = single_cutoff(model, estimate_rows.COSTS, end)
    return [*estimate_rows.exact_policy(end, [cutoff], model).performance()[:3], cutoff]


def _two_cutoffs(end: float, cutoffs: Array | Sequence[float], model: InverseGaussianMixture) -> list[float]:
    rates = bivariate_rates(model, end, cutoffs, dependent=end < INDEPENDENT_FROM)
    return [estimate_rows.total_cost(model, end, *rates), *rates]


@cache
def _two_cutoff_optimum(end: float, rising: bool = False) -> tuple[Any, Any]:
    search = partial(best_bivariate_cutoffs, end=end, dependent=end < INDEPENDENT_FROM, rising=rising)
    return estimate_rows.with_tolerance(search, estimate_rows.printed_model(end))


def table2() -> Iterator[Row]:
    """One and two cutoffs."""
    for row in estimate_rows.table("table2").itertuples():
        model = estimate_rows.printed_model(row.t_b)
        place = f"t_b = {row.t_b:g}, s = {row.s}"
        printed = {"cost": row.total_cost, "α": row.alpha, "β": row.beta}
        if row.s == 1:
            results = estimate_rows.with_tolerance(partial(_one_cutoff, row.t_b), model)
            for (name, figure), value, tolerance in zip({**printed, "ξ": row.xi1}.items(), *results, strict=True):
                yield Row("Table 2", f"{name}, {place}", figure, float(value), float(tolerance))
            continue
        cutoffs = np.array([row.xi1, row.xi2])
        note = _INDEPENDENT if row.t_b >= INDEPENDENT_FROM else _BIVARIATE
        values, tolerances = estimate_rows.with_tolerance(partial(_two_cutoffs, row.t_b, cutoffs), model)
        for nudge in estimate_rows.LAST_DIGIT * np.eye(2):
            tolerances += np.abs(_two_cutoffs(row.t_b, cutoffs + nudge, model) - values)
        exact = estimate_rows.exact_policy(row.t_b, cutoffs).performance()
        for i, (name, figure) in enumerate(printed.items()):
            yield Row("Table 2", f"{name}, {place}", figure, float(values[i]), float(tolerances[i]), exact[i], note)
        best, tolerances = _two_cutoff_optimum(row.t_b)
        for i, right in enumerate([np.inf, single_cutoff(model, estimate_rows.COSTS, row.t_b)]):
            figures = float(cutoffs[i]), float(best[i]), float(tolerances[i]), right
            entry = Row("Table 2", f"ξ{i + 1}, {place}", *figures, note)
            if best[0] > best[1]:
                rising, allowed = _two_cutoff_optimum(row.t_b, rising=True)
                entry = entry.because(_RISING, float(rising[i]), float(allowed[i]))
            yield entry


def cheapest(costs: dict[tuple[float, int], float]) -> str:
    """The burn-in time and number of cutoffs with the least cost."""
    return "t_b = {:g}, s = {}".format(*min(costs, key=lambda place: costs[place]))


def single_cutoff_costs() -> dict[tuple[float, int], float]:
    """The least cost with one cutoff, at each burn-in time."""
    return {
        (end, 1): _one_cutoff(end, estimate_rows.printed_model(end))[0] for end in estimate_rows.table("table1")["t_b"]
    }


def choices() -> Iterator[Row]:
    """The best policy with up to two cutoffs, and the copula that the paper picks."""
    one = single_cutoff_costs()
    two = {
        (end, 2): _two_cutoffs(end, _two_cutoff_optimum(end)[0], estimate_rows.printed_model(end))[0] for end, _ in one
    }
    figures = "t_b = 2.75, s = 2", cheapest(one | two), 0, cheapest(one)
    yield Row("Section 4.2", "best policy with up to two cutoffs", *figures, _BEST)
    closest = copula_choice().idxmax()
    chosen = closest["times closest to Table 2"]
    right = closest["times closest to exact"]
    yield Row("Section 4.2", "copula chosen", "t1", chosen, 0, right, _CHOICE)


def verdicts() -> Iterator[Row]:
    """What the two policies make of the 200 units."""
    printed, probable = estimate_rows.groups()
    weak = np.where(printed == "", probable, printed) == "weak"
    policies = estimate_rows.printed_policies()
    claims = {
        "2 cutoffs": (3, 0.0517, {1: "accept", 5: "reject at 2.5", 61: "reject at 2.5", 100: "accept"}),
        "12 cutoffs": (1, 0.0172, {1: "accept", 51: "reject at 2.25", 92: "reject at 2"}),
    }
    for name, (escapes, rate, units) in claims.items():
        found = policies[name].apply(datasets.simulated_lasers())
        accepted = (found["decision"] == "accept").to_numpy()
        yield Row("Section 4.2", f"weak units released, {name}", escapes, int(np.sum(accepted & weak)))
        yield Row(
            "Section 4.2", f"observed escape rate, {name}", rate, float(accepted[weak].mean()), estimate_rows.LAST_DIGIT
        )
        yield Row("Section 4.2", f"normal units rejected, {name}", 0, int(np.sum(~accepted & ~weak)))
        for unit, verdict in units.items():
            decision, time = found.loc[unit, ["decision", "time"]]
            said = f"reject at {time:g}" if decision == "reject" else decision
            yield Row("Section 4.2", f"unit {unit}, {name}", verdict, said)
