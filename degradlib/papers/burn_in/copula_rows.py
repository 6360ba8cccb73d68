"""Ledger rows for the policies with three cutoffs or more, which the paper prices by a t1 copula.

An experiment shows why Tables 3 to 6 do not come back: the paper's search, run on a cost that is slightly random.
R's multivariate t CDF is a randomised integral. By default it stops once 3.5 standard errors are below 0.001. Here
that noise is added to the deterministic copula, and the cost is minimised as the paper says, by BFGS, with R's
defaults: differences over 0.001, and a step that shrinks fivefold until the cost falls.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.display import amount, percent
from degradlib.inference.replicates import run_each
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.papers.burn_in.elliptical import copula_cost, copula_grid, copula_rates
from degradlib.papers.burn_in.estimate_rows import (
    COSTS,
    LAST_DIGIT,
    exact_policy,
    inspections,
    printed_model,
    table,
    total_cost,
    with_tolerance,
)
from degradlib.papers.burn_in.policy_rows import cheapest, single_cutoff_costs
from degradlib.papers.ledger import ERRORS, Row
from degradlib.planning.burn_in.search import single_cutoff

MOST_NOISE = 0.001 / 3.5  # the standard deviation of one probability
_DIFFERENCE = 1e-3
_SEARCHES = 20
_MOST_CUTOFFS = 6  # a search grows dear with the number of cutoffs

Cost = Callable[[Array], tuple[float, Array]]  # with its gradient
_COLUMNS = {"cost": "cost", "α": "alpha", "β": "beta"}
_GRID = (
    "Tables 3 to 6 are recomputed by minimising the cost under a deterministic t1 copula; the corrected values are "
    "exact, at those cutoffs. Our cutoffs may fall from one inspection to the next, and most sets do. If the authors "
    "required them to rise, as Tables 2 and 6 suggest, their least cost is above ours."
)
_MISPRINT = (
    "Two escape rates in Table 5, 0.4999 and 0.0616, are far above what the costs in Table 3 imply. A tenth of each "
    "agrees with its cost as well as the other cells do, so a zero has been lost."
)


def cost_noise(end: float, noise: float = MOST_NOISE) -> float:
    """The standard deviation of the cost when each of its two probabilities has this one."""
    fraction = printed_model(end).weak_share
    return noise * COSTS.units * float(np.hypot(COSTS.false_reject * (1 - fraction), COSTS.escape * fraction))


def bfgs(cost: Cost, start: Array, sd: float, rng: np.random.Generator) -> tuple[float, float]:
    """The lowest cost that the search sees, each evaluation having noise ``sd``; and the true cost at that point."""
    point = start
    true, slope = cost(start)
    slope_sd = sd / (2**0.5 * _DIFFERENCE)
    fresh = np.eye(len(start))
    seen = true + rng.normal(0, sd)
    gradient = slope + rng.normal(0, slope_sd, len(start))
    inverse = fresh
    for _ in range(100):
        step = -inverse @ gradient
        while (10 + (point + step) != 10 + point).any():
            if np.abs(step).max() < _DIFFERENCE:  # so near that the tangent will do
                there = true + float(slope @ step), slope
            else:
                there = cost(point + step) if (point + step).min() > 0 else (np.inf, slope)
            if (value := there[0] + rng.normal(0, sd)) <= seen + 1e-4 * gradient @ step:
                break
            step = step / 5
        else:
            if inverse is fresh:
                break
            inverse = fresh
            continue
        point = point + step
        seen = value
        true, slope = there
        change = slope + rng.normal(0, slope_sd, len(start)) - gradient
        gradient = gradient + change
        if (curvature := step @ change) > 0:
            mix = fresh - np.outer(step, change) / curvature
            inverse = mix @ inverse @ mix.T + np.outer(step, step) / curvature
        else:
            inverse = fresh
    return seen, true


def _search(most_noise: float, cell: tuple[float, int, int]) -> tuple[float, float]:
    end, count, seed = cell
    model = printed_model(end)
    rng = np.random.default_rng(seed)
    # The paper does not give its start. Ours is its own best single cutoff for each inspection.
    start = np.array([single_cutoff(model, COSTS, time) for time in inspections(end)[-count:]])
    return bfgs(partial(copula_cost, model, end, 1), start, cost_noise(end, rng.uniform(0, most_noise)), rng)


def noisy_searches(times: Sequence[float] | None = None, rng: Rng = 0, most_noise: float = MOST_NOISE) -> pd.DataFrame:
    """Searches in random cells of Table 3, each with its own noise, drawn evenly up to ``most_noise``.

    ``overshoot`` is the fraction by which the reported cost exceeds the copula's least. ``rebound`` is how much dearer
    the same cutoffs are when they are priced again.
    """
    rng = np.random.default_rng(rng)
    grid = copula_grid(times).query(f"s <= {_MOST_CUTOFFS}")
    cells = grid.iloc[rng.integers(len(grid), size=_SEARCHES)]
    places = list(zip(cells["t_b"], cells["s"], rng.integers(2**32, size=_SEARCHES), strict=True))
    seen, true = np.transpose(list(run_each(partial(_search, most_noise), places, "Noisy searches")))
    return cells[["t_b", "s"]].assign(overshoot=seen / cells["cost"] - 1, rebound=true - seen)


@cache
def printed_rebounds() -> pd.DataFrame:
    """Tables 3 to 5 side by side, with equation 14 of the printed error rates less the printed cost.

    ``mended`` is the same with a tenth of the escape rate.
    """
    columns = {"cost": "table3", "alpha": "table4", "beta": "table5"}
    cells = pd.DataFrame({name: table(file).set_index(["t_b", "s"])["value"] for name, file in columns.items()})
    for name, scale in (("rebound", 1), ("mended", 0.1)):
        cells[name] = [
            total_cost(printed_model(end), end, row.alpha, scale * row.beta) - row.cost
            for (end, _), row in zip(cells.index, cells.itertuples(), strict=True)
        ]
    return cells


class Verdict(NamedTuple):
    """What the experiment found, whether that bears the cause out, and the largest overshoot that it produced."""

    text: str
    holds: bool
    overshoot: float


def verdict(times: Sequence[float] | None, rng: Rng, most_noise: float = MOST_NOISE) -> Verdict:
    """The cause holds if the paper's median rebound and overshoot both lie among the middle 80% of the searches'."""
    found = noisy_searches(times, rng, most_noise)[["overshoot", "rebound"]]
    grid = copula_grid(times)
    rebounds = printed_rebounds()["rebound"]
    printed = pd.Series({"overshoot": (grid["printed"] / grid["cost"] - 1).median(), "rebound": rebounds.median()})
    text = (
        "The evidence is consistent with a search on a noisy cost. "
        "R computes the t copula by a randomised integral, so a search stops "
        "short of the optimum and reports its luckiest evaluation. Both marks are in the tables. The printed costs lie "
        f"a median of {percent(printed['overshoot'])} above the copula's least. And in {(rebounds > 0).sum()} of "
        f"{len(rebounds)} cells the printed error rates imply a higher cost than is printed, by a median of "
        f"{amount(printed['rebound'], digits=2)}, where an exact routine would give no difference. We ran BFGS in "
        f"{len(found)} random cells with up to {_MOST_CUTOFFS} cutoffs and noise within R's default accuracy: its "
        f"medians are {percent(found['overshoot'].median())} and {amount(found['rebound'].median(), digits=2)}. This "
        "accounts for the pattern. The single values are chance, and cannot be drawn again."
    )
    return Verdict(
        text, bool(printed.between(found.quantile(0.1), found.quantile(0.9)).all()), found["overshoot"].max()
    )


def _within_noise(end: float, rebound: float) -> bool:
    """Whether noise can part two prices of the same cutoffs so far, when the first was the lowest of many."""
    return bool(-ERRORS < rebound / cost_noise(end) < 2 * ERRORS)


def _prices(end: float, cutoffs: Array, model: InverseGaussianMixture) -> list[float]:
    rates = copula_rates(model, end, cutoffs, df=1)
    return [total_cost(model, end, *rates), *rates]


def _tables3to5(times: Sequence[float] | None, noise: Verdict) -> Iterator[Row]:
    for number, (name, column) in enumerate(_COLUMNS.items(), start=3):
        for cell in copula_grid(times).to_dict("records"):
            end = cell["t_b"]
            printed = printed_rebounds().loc[(cell["t_b"], cell["s"])]
            label = f"{name}, t_b = {end:g}, s = {cell['s']}"
            row = Row(
                f"Table {number}", label, printed[column], cell[column], LAST_DIGIT, cell[f"exact_{column}"], _GRID
            )
            as_printed, mended = (_within_noise(end, printed[kind]) for kind in ("rebound", "mended"))
            attainable = printed["cost"] > cell["cost"] - ERRORS * cost_noise(end)
            cause = _MISPRINT if number == 5 and not as_printed else noise.text
            # A lucky hit on a printed value shows nothing: the optimum is too flat to fix the fourth decimal.
            yield replace(
                row, decisive=False, cause=cause, cause_holds=noise.holds and attainable and (as_printed or mended)
            )


def _table6(noise: Verdict) -> Iterator[Row]:
    model = printed_model(3.0)
    cutoffs = table("table6")["xi"].to_numpy()
    values, tolerances = with_tolerance(partial(_prices, 3.0, cutoffs), model)
    tolerances += np.abs(_prices(3.0, cutoffs + LAST_DIGIT, model) - values)
    exact = exact_policy(3.0, cutoffs).performance()
    printed = printed_rebounds().loc[(3.0, 12)]
    for i, (name, column) in enumerate(_COLUMNS.items()):
        row = Row(
            "Table 6", f"{name} at the printed cutoffs", printed[column], values[i], tolerances[i], exact[i], _GRID
        )
        near = abs(values[i] - printed[column]) < ERRORS * (MOST_NOISE if i else cost_noise(3.0))
        yield replace(row, cause=noise.text, cause_holds=bool(noise.holds and near))
    best = copula_grid([3.0]).iloc[-1]
    holds = bool(noise.holds and 0 < values[0] / best["cost"] - 1 < noise.overshoot)
    for i, right in enumerate([*[np.inf] * 11, single_cutoff(model, COSTS, 3.0)]):
        row = Row("Table 6", f"ξ{i + 1}", cutoffs[i], best["cutoffs"][i], LAST_DIGIT, right, _GRID)
        yield replace(row, cause=noise.text, cause_holds=holds)


def rows(times: Sequence[float] | None, rng: Rng) -> Iterator[Row]:
    """Tables 3 to 6 at the given burn-in times, and the best policy if those are all of them."""
    noise = verdict(times, rng)
    yield from _tables3to5(times, noise)
    yield from _table6(noise)
    if times is None:
        costs = copula_grid().set_index(["t_b", "s"])["cost"]
        figures = "t_b = 3, s = 12", cheapest(costs.to_dict()), 0, cheapest(single_cutoff_costs())
        near = costs[3.0, 12] / costs.min() - 1 < noise.overshoot
        row = Row("Section 4.2", "best policy under the t1 copula", *figures)
        yield replace(row, cause=noise.text, cause_holds=bool(noise.holds and near))
