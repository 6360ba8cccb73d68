"""Burn-in: an exact probability against the copula that approximates it, and how planning grows with inspections."""

import numpy as np
from scipy import stats
from timing import best_time, row

import degradlib as dl
from degradlib.papers.burn_in import printed_policies


def _twelve_cutoffs() -> dict:
    policy = printed_policies()["12 cutoffs"]
    model, times, cutoffs = policy.model, np.array(policy.times), np.array(policy.reject_above)
    means = model.normal_rate * times
    margins = stats.invgauss.cdf(cutoffs, 1 / (model.shape * means), scale=model.shape * means**2)
    quantiles = stats.t.ppf(margins, df=1)
    correlation = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
    ours = best_time(lambda: model.pass_probability(times, cutoffs, group="normal"))
    theirs = best_time(lambda: stats.multivariate_t.cdf(quantiles, shape=correlation, df=1))
    against = "one default call of scipy's 12-dimensional multivariate_t.cdf"
    return row("Exact probability of passing 12 burn-in cutoffs", against, theirs / ours, 1.0)


def _many_inspections() -> dict:
    """The default rule over one span of time, so that the inspections also grow closer, which is the harder case."""
    model = dl.InverseGaussianMixture(weak_rate=2.6779, normal_rate=1.7924, shape=18.678, weak_share=0.29)
    costs = dl.BurnInCosts(false_reject=65, escape=90, per_time=0.9, per_reading=0.0005, units=200)

    def seconds(count: int) -> float:
        return best_time(lambda: dl.plan_burn_in(model, costs, 4 * np.arange(1, count + 1) / count), 3)

    return row(
        "Burn-in plan, 256 inspections", "16 inspections over the same time", seconds(256) / seconds(16), 25, False
    )


def _wiener_mixture() -> dict:
    """The default rule under each model, with the same groups, times and costs."""
    costs = dl.BurnInCosts(false_reject=80, escape=1500, per_time=0.02, per_reading=0.25)
    times = 8 * np.arange(1, 13)
    wiener = dl.WienerMixture(0.03, 0.01, rate_cv=0.15, diffusion=0.02, noise_sd=0.02, weak_share=0.08)
    papers = dl.InverseGaussianMixture(0.03, 0.01, shape=25, weak_share=0.08)
    ours = best_time(lambda: dl.plan_burn_in(wiener, costs, times))
    theirs = best_time(lambda: dl.plan_burn_in(papers, costs, times))
    return row("Burn-in plan under a Wiener mixture, 12 inspections", "the paper's model", theirs / ours, 1.0)


def measure() -> list[dict]:
    """The rows of the speed table."""
    return [_twelve_cutoffs(), _many_inspections(), _wiener_mixture()]


if __name__ == "__main__":
    print(*measure(), sep="\n")
