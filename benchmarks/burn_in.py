"""An exact probability of passing twelve cutoffs, against one evaluation of the copula that approximates it."""

import numpy as np
from scipy import stats
from timing import best_time

from degradlib.papers.burn_in import printed_policies


def measure() -> list[dict]:
    policy = printed_policies()["12 cutoffs"]
    model, times, cutoffs = policy.model, np.array(policy.times), np.array(policy.reject_above)
    means = model.normal_rate * times
    margins = stats.invgauss.cdf(cutoffs, 1 / (model.shape * means), scale=model.shape * means**2)
    quantiles = stats.t.ppf(margins, df=1)
    correlation = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))
    ours = best_time(lambda: model.pass_probability(times, cutoffs, group="normal"))
    theirs = best_time(lambda: stats.multivariate_t.cdf(quantiles, shape=correlation, df=1))
    return [
        {
            "work": "Exact probability of passing 12 burn-in cutoffs",
            "against": "one default call of scipy's 12-dimensional multivariate_t.cdf",
            "ratio": theirs / ours,
            "target": 1.0,
            "at_least": True,
        }
    ]


if __name__ == "__main__":
    for row in measure():
        print(row)
