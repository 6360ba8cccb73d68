"""What a burn-in policy costs when the world is not quite as planned."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution, warn
from degradlib.display import number
from degradlib.errors import DataError, FitError, check_count, check_limit, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import replicate, run_each
from degradlib.models.mixture.groups import GROUPS
from degradlib.models.mixture.model import InverseGaussianMixture
from degradlib.planning.burn_in.policy import BurnInPolicy
from degradlib.planning.burn_in.rules import RULES, Performance, charges

_BLOCK = 10_000  # units of each group simulated at once


def stress_test_burn_in(
    policies: BurnInPolicy | Mapping[str, BurnInPolicy],
    noise_sds: Sequence[float] = (),
    *,
    resolution: float | None = None,
    pilot: Fit[InverseGaussianMixture] | None = None,
    units: int = 100_000,
    replicates: int = 200,
    rng: Rng = None,
) -> pd.DataFrame:
    """Run policies, unchanged, on simulated batches that depart from their `InverseGaussianMixture`.

    The scenarios are the model as planned; each level of measurement error, named ``gauge noise``;
    a gamma process with the same mean and
    variance; and, given the pilot fit, the other mixtures that might have produced the pilot batch.

    Parameters
    ----------
    policies
        One policy, or several by name.
    noise_sds
        Standard deviations of independent normal errors, added to each reading after time zero.
    resolution
        The gauge's step, to which readings are rounded.
    pilot
        The fit that the policies were planned from. They are priced exactly under each of ``replicates``
        parametric bootstrap refits.
    units
        The number of units simulated from each group in each scenario.

    Returns
    -------
    pandas.DataFrame
        One row for each scenario and policy. ``lower`` and ``upper`` are a 95% confidence interval for the cost. It
        shows simulation error, except in the pilot's scenario, where it shows parameter uncertainty.

    Examples
    --------
    >>> from degradlib import BurnInCosts, plan_burn_in
    >>> mix = InverseGaussianMixture(weak_rate=2.6779, normal_rate=1.7924, shape=18.678, weak_share=0.29)
    >>> policy = plan_burn_in(mix, BurnInCosts(65, 90, 0.9), [1, 2, 3], rule="cutoff")
    >>> stress_test_burn_in(policy, [0.1], units=1000, rng=1)["scenario"].tolist()
    ['as planned', 'gauge noise 0.1', 'gamma process']
    """
    named = {policies.rule: policies} if isinstance(policies, BurnInPolicy) else policies
    given = list(named.values()) if isinstance(named, Mapping) else []
    if not (given and all(isinstance(p, BurnInPolicy) and isinstance(p.model, InverseGaussianMixture) for p in given)):
        raise DataError("policies must be a BurnInPolicy for an InverseGaussianMixture, or a dict of them by name.")
    if pilot is not None and not isinstance(getattr(pilot, "model", None), InverseGaussianMixture):
        raise DataError("pilot must be the result of InverseGaussianMixture.fit.")
    check_count(units=units)
    check_limit("simulated units", units)
    if pilot is not None:
        check_count(replicates=replicates)
        check_limit("replicates", replicates)
    if resolution is not None:
        check_positive(resolution=resolution)
    scenarios = {"as planned": (0.0, False)}
    for noise_sd in np.atleast_1d(noise_sds).tolist():
        check_nonnegative(noise_sd=noise_sd)
        scenarios[f"gauge noise {number(noise_sd, 3)}"] = (noise_sd, False)
    scenarios["gamma process"] = (0.0, True)
    rng = np.random.default_rng(rng)
    blocks = -(-int(units) // _BLOCK)
    rows = []
    seed = int(rng.integers(2**63))  # shared, so that scenarios differ by their cause more than by chance
    for scenario, (noise_sd, gamma) in scenarios.items():
        for name, policy in named.items():
            task = partial(_block, policy, -(-int(units) // blocks), noise_sd, gamma, resolution)
            *means, variance = np.mean(replicate(task, blocks, seed, "Stress test").values, axis=0)
            half = 1.96 * np.sqrt(variance / blocks)
            rows.append((scenario, name, means[0], means[0] - half, means[0] + half, *means[1:]))
    if pilot is not None:
        truths = _plausible_models(pilot, replicates, rng)
        for name, policy in named.items():
            results = np.array(list(run_each(policy.performance, truths, "Pilot uncertainty")))
            cost, *rates = results.mean(axis=0)
            rows.append(("pilot uncertainty", name, cost, *np.quantile(results[:, 0], [0.025, 0.975]), *rates))
    return pd.DataFrame(rows, columns=["scenario", "policy", "cost", "lower", "upper", *Performance._fields[1:]])


def _plausible_models(pilot: Fit[Any], replicates: int, rng: Rng) -> list[InverseGaussianMixture]:
    refits = pilot.bootstrap(replicates, rng).refits
    if len(refits.values) < 2:
        raise FitError(f"Too few batches like the pilot could be fitted. {refits}")
    if refits.failures:
        message = (
            f"{len(refits.failures)} of {refits.count} simulated pilot batches did not show two groups. The "
            "pilot's uncertainty is taken from the rest, and so is understated."
        )
        warn(Caution("pilot-refits-failed", message), stacklevel=3)
    return refits.values


def _block(
    policy: BurnInPolicy, units: int, noise_sd: float, gamma: bool, resolution: float | None, rng: np.random.Generator
) -> list[float]:
    """The performance on so many units of each group, followed by the variance of its cost."""
    if not policy.burns_in:
        return [*policy.performance(), 0.0]
    model = policy.model
    costs = policy.costs
    times = np.array(policy.times)
    steps = np.diff(times**model.power, prepend=0)
    shape = (units, len(times))
    time, readings = charges(RULES[policy.rule], times)
    cost = 0.0
    variance = 0.0
    mean_time = 0.0
    wrong = {}
    groups = zip(GROUPS, (model.weak_share, 1 - model.weak_share), (costs.escape, costs.false_reject), strict=True)
    for (group, fraction, price), draws in zip(groups, rng.spawn(2), strict=True):
        means = model._rate(group) * steps
        if gamma:
            rises = draws.gamma(model.shape * means, 1 / model.shape, shape)
        else:
            rises = draws.wald(means, model.shape * means**2, shape)
        levels = rises.cumsum(axis=1) + (draws.normal(0, noise_sd, shape) if noise_sd else 0)
        if resolution:
            levels = resolution * np.round(levels / resolution)
        step, accepted = _decide(policy, steps, levels, resolution)
        errors = accepted == (group == "weak")
        paid = (
            costs.units
            * fraction
            * (np.where(errors, price, 0.0) + (costs.per_time * time + costs.per_reading * readings)[step])
        )
        cost = cost + paid.mean()
        variance = variance + paid.var() / units
        wrong[group] = errors.mean()
        mean_time = mean_time + fraction * time[step].mean()
    return [cost, wrong["normal"], wrong["weak"], mean_time, variance]


def _decide(policy: BurnInPolicy, steps: Array, levels: Array, resolution: float | None) -> tuple[Array, Array]:
    """The inspection at which each row of readings is decided, and whether it is accepted.

    A reading that fails to rise is taken as a rise too small to resolve, as the shop floor would have to take it.
    """
    values = levels
    lower, upper = policy._limits
    if RULES[policy.rule].on_ratio:
        smallest = resolution or policy.model.resolution or 1e-9 * policy.model.normal_rate * steps.min()
        rises = np.diff(levels, prepend=0)
        model = replace(policy.model, resolution=smallest)
        values = model._log_ratios(steps, rises, rises < smallest * (1 - 1e-6)).cumsum(axis=1)
    accepted = values <= lower
    step = np.argmax(accepted | (values > upper), axis=1)
    return step, accepted[np.arange(len(step)), step]
