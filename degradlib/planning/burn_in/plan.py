"""Choosing the cheapest burn-in policy."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from degradlib.aliases import Array
from degradlib.errors import DataError, DegradlibWarning, check_choice, check_limit, check_probability
from degradlib.models.mixture.groups import TwoGroups
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.models.mixture.walk import check_times
from degradlib.planning.burn_in.costs import BurnInCosts
from degradlib.planning.burn_in.lattice import MANY
from degradlib.planning.burn_in.lattice_search import LatticeSweeps
from degradlib.planning.burn_in.policy import BurnInPolicy, check_setting
from degradlib.planning.burn_in.rules import RATE, RULES, rule_under
from degradlib.planning.burn_in.search import Limits, Sweeps, final_limit, second_cutoff_saving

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
        singles = fixed_time_policies(model, costs, times, rule, cap)
        if RULES[rule].sequential:
            policies.append(_swept(model, costs, times, rule, cap))
        policies += singles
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


def fixed_time_policies(
    model: TwoGroups, costs: BurnInCosts, times: Array, rule: str, cap: float | None = None
) -> list[BurnInPolicy]:
    """The best policy with one limit, for each time at which the test might end."""
    policies = []
    for count in range(1, len(times) + 1):
        limit = final_limit(rule_under(model, rule), model, costs, times[:count], cap)
        policies.append(BurnInPolicy(model, costs, rule, times[:count], [*[np.inf] * (count - 1), limit]))
    return policies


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
