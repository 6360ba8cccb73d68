r"""Several cutoffs by Gaussian and t copulas, without random numbers, and how they compare with the process itself.

The levels at times :math:`s < t` have correlation :math:`\sqrt{s/t}`, as a Brownian motion :math:`W` has. So

.. math:: C(u) = P\{W(t_j) \le R\, q_j \sqrt{t_j} \text{ for all } j\},

where :math:`q_j` is the normal or t quantile of :math:`u_j`, and :math:`R` is 1 or
:math:`\sqrt{\chi^2_\nu/\nu}`. Given :math:`R` this is a barrier problem in one dimension.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from degradlib.aliases import Array, Values
from degradlib.errors import DataError, FitError, check_choice, check_limit, check_positive
from degradlib.inference.replicates import run_each
from degradlib.life import barrier
from degradlib.life.barrier import Grid, log_normal_density
from degradlib.models.mixture.groups import GROUPS
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.walk import check_limits, check_times, level_at, level_cdf, level_pdf
from degradlib.papers.burn_in.estimate_rows import COSTS, exact_policy, inspections, printed_model, table, total_cost
from degradlib.planning.burn_in.search import single_cutoff

# The paper's candidates, and the degrees of freedom of each.
COPULAS: dict[str, float | None] = {"Gaussian": None, **{f"t{df}": df for df in range(1, 6)}}

_MOST_WORK = 5e7  # entries in all the kernels together, which take 8 bytes each
_EDGE = 1e-13  # probabilities are kept this far from 0 and 1


@cache
def _scales(df: float | None, rough: bool) -> Grid:
    """A rule for averaging over R: the trapezoid rule in a variable that crowds the long left tail of log R."""
    if df is None:
        return barrier.point(1.0)
    width = (0.5 if rough else 0.25) * min(1.0, np.sqrt(2 / df))
    knee = -4.5 if rough else -7.0
    steps = np.arange(knee - 3, 3, width)
    logs = steps - np.exp(knee - steps)
    slopes = 1 + np.exp(knee - steps)
    weights = special.softmax(df * logs - df * np.exp(2 * logs) / 2 + np.log(slopes))
    kept = weights > (1e-6 if rough else 1e-10)
    return Grid(np.exp(logs[kept]), weights[kept] / weights[kept].sum())


@cache
def _unit_rule(nodes: int) -> Grid:
    return barrier.interval(0.0, 1.0, nodes)


def _rule(lower: float, upper: Array, per_unit: float) -> Grid:
    unit = _unit_rule(6 + int(per_unit * (upper.max() - lower)))
    width = upper[:, None] - lower
    return Grid(lower + width * unit.nodes, width * unit.weights)


def _quantiles(u: Array, df: float | None) -> tuple[Array, Array]:
    """The copula's marginal quantiles, and its marginal density there."""
    u = np.clip(u, _EDGE, 1 - _EDGE)
    if df is None:
        return special.ndtri(u), np.exp(log_normal_density(special.ndtri(u)))
    q = special.stdtrit(df, u)
    return q, (1 + q**2 / df) ** (-(df + 1) / 2) / (np.sqrt(df) * special.beta(0.5, df / 2))


def _below(q: Array, times: Array, df: float | None, rough: bool) -> tuple[float, Array]:
    """The probability of keeping below the quantiles and, in a rough pass, its slope against each."""
    scales = _scales(df, rough)
    reach = 4.6 if rough else 6.0
    clock = times / np.diff(times, prepend=0)[min(1, len(times) - 1) :].min()
    roots = np.sqrt(clock)
    sds = np.sqrt(np.diff(clock, prepend=0))
    if len(scales.nodes) * np.sum((3.1 * reach * roots + 6) ** 2) > _MOST_WORK:
        raise DataError("These times are too many, or too close for their span, for the copula's grids. Use fewer.")
    tops = np.clip(q[:, None] * scales.nodes, -reach, reach) * roots[:, None]
    grids = [_rule(-reach * root, top, 1.1 if rough else 1.55) for root, top in zip(roots, tops, strict=True)]

    def move(step: int, x: Array, y: Array) -> Array:
        # In place, because nearly all the time of a search is spent on these lines.
        kernel = np.square(y - x)
        kernel *= -0.5 / sds[step] ** 2
        kernel -= np.log(np.sqrt(2 * np.pi) * sds[step])
        return np.exp(np.maximum(kernel, -300, out=kernel), out=kernel)

    origins = [barrier.point(), *grids]
    kernels = [move(j, origins[j].nodes[..., None], grid.nodes[:, None]) for j, grid in enumerate(grids)]
    forward = [origins[0], *barrier.carry(origins[0], grids, lambda step, x, y: kernels[step])]
    slopes = np.zeros(len(q))
    last = len(q) - 1
    if rough:
        # Raising a barrier admits the density that reaches it, times the chance of keeping below from there.
        backward = barrier.carry(grids[-1], grids[-2::-1], lambda step, x, y: kernels[last - step].swapaxes(1, 2))
        onward = [grids[-1], *backward][::-1]
        for j, top in enumerate(tops[:, :, None]):
            admitted = barrier.density(forward[j], top, partial(move, j))
            if j < last:
                admitted = admitted * barrier.density(onward[j + 1], top, partial(move, j + 1))
            free = np.abs(q[j] * scales.nodes) < reach
            slopes[j] = scales.total(admitted[:, 0] * scales.nodes * roots[j] * free)
    return float(scales.total(forward[-1].total())), slopes


def copula_cdf(u: Values, times: ArrayLike, df: float | None = None) -> float:
    """The Gaussian copula, or the t copula with ``df`` degrees of freedom, with Brownian correlation.

    >>> round(copula_cdf([0.5, 0.5, 0.5], [1, 2, 3], df=1), 7)
    0.3125
    """
    times = check_times(times)
    check_limit("inspections", len(times))
    u = check_limits("u", u, len(times))
    if np.any((u < 0) | (u > 1)):
        raise DataError("A copula takes probabilities between 0 and 1.")
    if df is not None:
        check_positive(df=df)
    q = _quantiles(u, df)[0]
    if len(times) != 2:
        return _below(q, times, df, rough=False)[0]
    # A pair needs no grid, however close its times: scipy's bivariate normal uses no random numbers.
    scales = _scales(df, rough=False)
    rho = np.sqrt(times[0] / times[1])
    corners = np.clip(np.outer(scales.nodes, q), -8, 8)
    return float(scales.total(stats.multivariate_normal.cdf(corners, cov=[[1, rho], [rho, 1]], allow_singular=True)))


def copula_rates(
    model: InverseGaussianMixture, end: float, cutoffs: Array | Sequence[float], df: float | None
) -> tuple[float, float]:
    """The false reject and escape rates that a copula gives to cutoffs at the last inspections."""
    clock = inspections(end)[-len(cutoffs) :] ** model.power
    margins = (level_cdf(np.asarray(cutoffs), model._rate(g) * clock, model.shape) for g in GROUPS)
    weak, normal = (copula_cdf(u, clock, df) for u in margins)
    return 1 - normal, weak


def copula_cost(model: InverseGaussianMixture, end: float, df: float | None, cutoffs: Array) -> tuple[float, Array]:
    """Equation 14 under a copula and its gradient in the cutoffs, by a rough rule that is quick enough to search."""
    clock = inspections(end)[-len(cutoffs) :] ** model.power
    prices = COSTS.escape * model.weak_share, -COSTS.false_reject * (1 - model.weak_share)
    total = total_cost(model, end, 1.0, 0.0)
    gradient = np.zeros(len(cutoffs))
    for price, group in zip(prices, GROUPS, strict=True):
        means = model._rate(group) * clock
        q, density = _quantiles(level_cdf(cutoffs, means, model.shape), df)
        passed, slopes = _below(q, clock, df, rough=True)
        total += COSTS.units * price * passed
        gradient += COSTS.units * price * slopes / density * level_pdf(cutoffs, means, model.shape)
    return total, gradient


def best_copula_cutoffs(model: InverseGaussianMixture, end: float, count: int, df: float | None) -> Array:
    """Cutoffs at the last ``count`` inspections that are a local minimum of the cost under a copula.

    The cost is flat wherever a cutoff is too high to bite, so the search starts with them all just biting.
    """
    normal_means = model.normal_rate * inspections(end)[-count:] ** model.power
    running = total_cost(model, end, 0.0, 0.0)

    def cost(scores: Array) -> tuple[float, Array]:
        cutoffs = level_at(scores, normal_means, model.shape)
        total, gradient = copula_cost(model, end, df, cutoffs)
        return total - running, gradient * 2 * cutoffs**1.5 / (np.sqrt(model.shape) * (cutoffs + normal_means))

    single = single_cutoff(model, COSTS, end)
    score = np.sqrt(model.shape / single) * (single - normal_means[-1])
    start = np.append(np.full(count - 1, score + 0.7), score)
    # The cost is a hundred times stiffer in the last cutoff than in the others.
    units = np.append(np.full(count - 1, 0.5), 0.05)

    def scaled(x: Array) -> tuple[float, Array]:
        total, gradient = cost(x * units)
        return total, gradient * units

    result = optimize.minimize(
        scaled,
        start / units,
        jac=True,
        method="L-BFGS-B",
        bounds=np.outer(1 / units, [-3, 6]),
        options={"ftol": 5e-8, "gtol": 0.005},
    )
    if np.abs(result.jac).max() > 1:
        raise FitError(f"The search for {count} cutoffs at burn-in time {end:g} did not converge.")
    return level_at(result.x * units, normal_means, model.shape)


def _cell(place: tuple[float, int]) -> dict[str, object]:
    end, count = place
    model = printed_model(end)
    cutoffs = best_copula_cutoffs(model, end, count, df=1)
    alpha, beta = copula_rates(model, end, cutoffs, df=1)
    exact = exact_policy(end, cutoffs)
    return {
        "cost": total_cost(model, end, alpha, beta),
        "alpha": alpha,
        "beta": beta,
        "exact_cost": exact.cost,
        "exact_alpha": exact.false_reject_rate,
        "exact_beta": exact.escape_rate,
        "cutoffs": cutoffs,
    }


@cache
def _grid_row(end: float) -> pd.DataFrame:
    printed = table("table3").rename(columns={"value": "printed"})
    printed = printed[printed["t_b"] == end].reset_index(drop=True)
    return printed.join(pd.DataFrame(run_each(_cell, [(end, s) for s in printed["s"]], f"Table 3 at {end:g}")))


def copula_grid(times: Sequence[float] | None = None) -> pd.DataFrame:
    """Tables 3 to 5 at the given burn-in times: the best cutoffs under the t1 copula, and their exact cost."""
    offered = table("table3")["t_b"].unique().tolist()
    for end in times or ():
        check_choice("a burn-in time of Table 3", end, offered)
    return pd.concat([_grid_row(float(end)) for end in times or offered], ignore_index=True)


@cache
def _copula_gaps() -> pd.DataFrame:
    rows = []
    for row in table("table2").query("s == 2").itertuples():
        model = printed_model(row.t_b)
        best = exact_policy(row.t_b, [single_cutoff(model, COSTS, row.t_b)])
        for name, df in COPULAS.items():
            rates = copula_rates(model, row.t_b, best_copula_cutoffs(model, row.t_b, 2, df), df)
            targets = [[row.alpha, row.beta], [best.false_reject_rate, best.escape_rate]]
            rows.append((row.t_b, name, *np.abs(np.subtract(targets, rates)).sum(axis=1)))
    return pd.DataFrame(rows, columns=["t_b", "copula", "Table 2", "exact"])


def copula_choice() -> pd.DataFrame:
    """The paper's rule for choosing a copula: closeness of its error rates with two cutoffs.

    Each copula takes its own best two cutoffs at each burn-in time. Its gap is the sum of the absolute differences
    in the two error rates, from those of Table 2 and from the exact ones of the best cutoff.
    """
    gaps = _copula_gaps()
    columns = {}
    for target in ("Table 2", "exact"):
        wide = gaps.pivot(index="t_b", columns="copula", values=target)
        columns[f"times closest to {target}"] = wide.idxmin(axis=1).value_counts().reindex(COPULAS, fill_value=0)
        columns[f"mean gap from {target}"] = wide.mean()
    return pd.DataFrame(columns).rename_axis("copula")


def copula_prices(end: float, cutoffs: Sequence[float]) -> pd.DataFrame:
    """The cost and error rates of the same cutoffs under each copula, and under the process itself."""
    model = printed_model(end)
    exact = exact_policy(end, cutoffs)
    rates = {name: copula_rates(model, end, cutoffs, df) for name, df in COPULAS.items()}
    rates["exact"] = exact.false_reject_rate, exact.escape_rate
    prices = pd.DataFrame.from_dict(rates, orient="index", columns=["alpha", "beta"]).rename_axis("copula")
    return prices.assign(cost=total_cost(model, end, prices["alpha"], prices["beta"]))
