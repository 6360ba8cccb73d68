"""Choosing the cheapest burn-in policy, and how its cost moves with the escapes allowed and the inspections offered."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import (
    DataError,
    DegradlibWarning,
    check_choice,
    check_count,
    check_limit,
    check_positive,
    check_probability,
)
from degradlib.inference.replicates import run_each
from degradlib.models.mixture.groups import TwoGroups
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.walk import check_times
from degradlib.planning.burn_in.lattice import MANY
from degradlib.planning.burn_in.policy import BurnInPolicy, check_setting
from degradlib.planning.burn_in.rules import RATE, RULES, BurnInCosts, rule_under
from degradlib.planning.burn_in.search import LatticeSweeps, Limits, Sweeps, final_limit, second_cutoff_saving

_SMALLEST_CAP = 1e-6  # error rates are exact to 1e-7, so a tighter cap could not be vouched for
_WORTHWHILE = 1e-6  # the fraction of the cost that extra cutoffs must save


def plan_burn_in(
    model: TwoGroups,
    costs: BurnInCosts,
    times: ArrayLike,
    rule: str = "sequential",
    *,
    max_escape_rate: float | None = None,
) -> BurnInPolicy:
    """The cheapest policy of one kind, or no burn-in at all where that is cheaper.

    The cost is that of `BurnInCosts`, with exact error rates. The model is taken as known:
    `plan_burn_in_from_pilot` fits it, and gives confidence limits.

    Parameters
    ----------
    model
        A `WienerMixture` or an `InverseGaussianMixture`. Under the first, every rule that is sequential or uses the
        whole path watches the unit's estimated rate, and is the best of its kind; ``"cutoffs"`` gives one cutoff.
    times
        The inspections on offer, after zero, at any spacing: 1,000 at most. The policy ends at whichever suits it.
    rule
        ``"cutoff"``
            Every unit stays to the end, and is rejected if its level is then above a cutoff.
        ``"cutoffs"``
            The same, with a cutoff at any inspection where one lowers the cost. We have met no case in
            which one does, though that is not proved.
        ``"likelihood-ratio"``
            Every unit stays to the end, and is judged on its whole path. No fixed-time rule is cheaper.
        ``"sequential"``
            A unit leaves as soon as its level is outside two limits. They are a local optimum.
        ``"sequential-likelihood-ratio"``
            The same on the likelihood ratio. No rule is cheaper if the model holds, but it suffers most
            from measurement error.
    max_escape_rate
        The largest fraction of weak units that may be released.

    Returns
    -------
    BurnInPolicy
        The times and limits, with the policy's expected cost and error rates. Its ``burns_in`` is false if shipping or
        scrapping the batch untested is cheapest.

    Examples
    --------
    >>> mix = InverseGaussianMixture(weak_rate=2.6779, normal_rate=1.7924, shape=18.678, weak_share=0.29)
    >>> costs = BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)
    >>> times = 0.25 * np.arange(1, 17)
    >>> [round(plan_burn_in(mix, costs, times, rule).cost, 2) for rule in ("cutoff", "sequential")]
    [724.63, 366.49]
    """
    check_setting(model, costs)
    check_choice("rule", rule, RULES)
    times = check_times(times)
    cap = max_escape_rate
    check_limit("inspections", len(times))
    if cap is not None:
        check_probability(max_escape_rate=cap)
        if cap < _SMALLEST_CAP:
            raise DataError(f"max_escape_rate must be at least {_SMALLEST_CAP:g}, not {cap:g}.")
    policies = [BurnInPolicy(model, costs, rule, [0], [limit]) for limit in (np.inf, -np.inf)]
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", DegradlibWarning)  # about candidates, most of which are dropped
        singles = [_fixed_time(model, costs, times[: last + 1], rule, cap) for last in range(len(times))]
        policies += singles  # first, so that a tie goes to the shorter test
        if RULES[rule].sequential:
            policies.append(_swept(model, costs, times, rule, cap))
        if rule == "cutoffs" and isinstance(model, InverseGaussianMixture):
            for single in sorted(singles, key=lambda policy: policy.cost)[:MANY]:
                offered = np.array(single.times)
                if second_cutoff_saving(model, costs, offered, single.reject_above[-1]) > _WORTHWHILE * single.cost:
                    policies.append(_swept(model, costs, offered, rule, cap))
        best = _cheapest(policies, cap)
    if heard:
        best = replace(best)
        best.performance()  # priced afresh, so that a caution about this one is heard
    return best


def _cheapest(policies: list[BurnInPolicy], cap: float | None) -> BurnInPolicy:
    allowed = [policy for policy in policies if cap is None or policy.escape_rate <= cap]
    least = min(policy.cost for policy in allowed)
    return next(policy for policy in allowed if policy.cost <= least * (1 + _WORTHWHILE))


def _fixed_time(model: TwoGroups, costs: BurnInCosts, times: Array, rule: str, cap: float | None) -> BurnInPolicy:
    """The best policy with one limit, at the last of the times."""
    limit = final_limit(rule_under(model, rule), model, costs, times, cap)
    return BurnInPolicy(model, costs, rule, times, [*[np.inf] * (len(times) - 1), limit])


def _swept(model: TwoGroups, costs: BurnInCosts, times: Array, rule: str, cap: float | None) -> BurnInPolicy:
    """The policy that the sweeps find, with the price of an escape raised until it meets the cap."""
    latest: Limits | None = None
    kind = rule_under(model, rule)
    search: type[Sweeps] = LatticeSweeps if len(times) > MANY and kind.sequential and kind.watches != RATE else Sweeps

    def solve(log_markup: float) -> BurnInPolicy:
        nonlocal latest
        dearer = replace(costs, escape=costs.escape * np.exp(log_markup))
        latest = search(kind, model, dearer, times).best(latest)
        lower, upper = latest
        count = int(np.argmax(lower >= upper)) + 1  # no unit gets past limits that meet
        return BurnInPolicy(model, costs, rule, times[:count], upper[:count].tolist(), lower[:count].tolist())

    free = solve(0.0)
    return free if cap is None or free.escape_rate <= cap else _meet_cap(solve, free, cap)


def _meet_cap(solve: Callable[[float], BurnInPolicy], free: BurnInPolicy, cap: float) -> BurnInPolicy:
    tried = {0.0: free}

    def excess(log_markup: float) -> float:
        if log_markup not in tried:
            tried[log_markup] = solve(log_markup)
        gap = np.log(max(tried[log_markup].escape_rate, 1e-12) / cap)
        return 0.0 if -1e-4 < gap <= 0 else gap + 5e-5

    low = 0.0
    high = excess(0.0) + 0.1
    while excess(high) > 0 and high < 40:
        low = high
        high = high + max(2 * excess(high), 0.5)
    if excess(high) > 0:
        return tried[high]
    optimize.brentq(excess, low, high, xtol=1e-5)
    return _cheapest(list(tried.values()), cap)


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
