"""How the cost of a burn-in moves with the escapes allowed and with the spacing of inspections."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.errors import check_count, check_limit, check_positive
from degradlib.inference.replicates import run_each
from degradlib.models.mixture.groups import TwoGroups
from degradlib.planning.burn_in.costs import BurnInCosts
from degradlib.planning.burn_in.plan import plan_burn_in


def cost_by_escapes(
    model: TwoGroups,
    costs: BurnInCosts,
    times: ArrayLike,
    rules: Sequence[str] = ("cutoff", "sequential"),
    markups: Sequence[float] = (0.15, 0.4, 1, 3, 10, 30),
) -> pd.DataFrame:
    """The least cost at a range of escape rates, for each rule.

    Each policy is planned as if an escape cost ``markup`` times its price, and then priced at the true one. No
    policy of its kind with that escape rate is cheaper, as far as `plan_burn_in` can find.

    Returns
    -------
    DataFrame
        A row for each ``rule`` and ``markup``, with the figures of `BurnInPolicy.performance`.
    """

    def point(case: tuple[str, float]) -> dict[str, Any]:
        rule, markup = case
        policy = plan_burn_in(model, replace(costs, escape=costs.escape * markup), times, rule)
        return {"rule": rule, "markup": markup, **replace(policy, costs=costs).performance()._asdict()}

    return pd.DataFrame(run_each(point, list(product(rules, markups)), "Escape rates"))


def cost_by_interval(
    model: TwoGroups,
    costs: BurnInCosts,
    end: float,
    counts: Sequence[int] = (2, 4, 8, 16, 32),
    rules: Sequence[str] = ("cutoff", "sequential"),
) -> pd.DataFrame:
    """The least cost of each rule when so many evenly spaced inspections are on offer up to ``end``.

    Returns
    -------
    DataFrame
        A row for each ``rule`` and number of ``inspections``, with the ``interval`` between them and the figures of
        `BurnInPolicy.performance`.
    """
    check_positive(end=end)
    for count in counts:
        check_count(counts=count)
        check_limit("inspections", count)

    def point(case: tuple[str, int]) -> dict[str, Any]:
        rule, count = case
        policy = plan_burn_in(model, costs, end * np.arange(1, count + 1) / count, rule)
        return {"rule": rule, "inspections": count, "interval": end / count, **policy.performance()._asdict()}

    return pd.DataFrame(run_each(point, list(product(rules, counts)), "Intervals"))
