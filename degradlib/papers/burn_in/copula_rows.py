"""Ledger rows for the policies with three cutoffs or more, which the paper prices by a t1 copula."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from degradlib.aliases import Array, Rng
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.papers.burn_in.elliptical import copula_grid, copula_rates
from degradlib.papers.burn_in.noisy_search import MOST_NOISE, Verdict, cost_noise, printed_rebounds, verdict
from degradlib.papers.burn_in.policy_rows import cheapest, single_cutoff_costs
from degradlib.papers.burn_in.setting import (
    COSTS,
    LAST_DIGIT,
    exact_policy,
    printed_model,
    table,
    total_cost,
    with_tolerance,
)
from degradlib.papers.ledger import ERRORS, Row
from degradlib.planning.burn_in.search import single_cutoff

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
