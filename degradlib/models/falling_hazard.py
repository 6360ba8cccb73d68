"""Is the failure rate falling? Two tests against the exponential distribution."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng
from degradlib.cautions import warn
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import Printable, number
from degradlib.errors import DataError, check_limit
from degradlib.inference.model import check_data
from degradlib.inference.replicates import replicate
from degradlib.models.lifetime.base import Scheme, caution_if_pooled
from degradlib.models.lifetime.lomax_profile import profile_of


def _warn_if_pooled(lives: Lifetimes) -> None:
    """Pooling stresses mimics a falling failure rate."""
    for caution in caution_if_pooled(lives):
        warn(caution, stacklevel=3)


def normalised_spacings(lives: Lifetimes) -> Array:
    """The time on test, summed over all items, between one failure and the next.

    At a constant failure rate these are independent exponentials with one mean; at a falling rate they grow.

    >>> normalised_spacings(Lifetimes([1, 3, 5], failed=[1, 1, 0])).tolist()
    [3.0, 4.0]
    """
    check_data(lives, Lifetimes)
    lives.require_plain("The F test on normalised spacings")
    order = np.argsort(lives.time)
    time = lives.time[order]
    count = lives.count[order]
    failed = lives.failed[order]
    on_test = np.cumsum(count * time) + (lives.n_units - np.cumsum(count)) * time
    return np.diff(np.repeat(on_test[failed], count[failed]), prepend=0.0)


def spacings_test(lives: Lifetimes, split: int | None = None) -> tuple[float, float]:
    """Gnedenko's F test: the mean of the later spacings over that of the first ``split``, and its one-sided p-value.

    Choose ``split`` before looking at the data. The default is half the failures.

    Returns
    -------
    tuple of float
        The F ratio and its p-value. A small p-value is evidence that the failure rate falls.
    """
    spacings = normalised_spacings(lives)
    _warn_if_pooled(lives)
    if len(spacings) < 2:
        raise DataError(f"The F test needs two failures or more; there are {len(spacings)}.")
    split = len(spacings) // 2 if split is None else split
    if split not in range(1, len(spacings)):
        raise DataError(f"split must be a whole number from 1 to {len(spacings) - 1}, not {split}.")
    ratio = float(spacings[split:].mean() / spacings[:split].mean())
    return ratio, float(special.fdtrc(2 * (len(spacings) - split), 2 * split, ratio))


@dataclass(frozen=True, repr=False)
class ExponentialTest(Printable):
    """A likelihood-ratio test of a constant failure rate against the Lomax distribution.

    Attributes
    ----------
    statistic, exponential_loglik
        Twice the gain in log-likelihood, and the log-likelihood that it is gained over.
    p_value, replicates
        The p-value by simulation, and how many simulated tests had a failure and so count towards it.
    large_sample_p
        From an even mixture of zero and chi-square on one degree of freedom: the exponential is on the boundary.
    """

    statistic: float
    exponential_loglik: float
    p_value: float
    replicates: int
    large_sample_p: float

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [
            f"Against a constant failure rate the likelihood-ratio statistic is {number(self.statistic, 4)}: "
            f"p = {number(self.p_value, 2)} from {self.replicates} simulated tests with a failure "
            f"({number(self.large_sample_p, 2)} by large-sample theory)."
        ]


def _likelihood_ratio(lives: Lifetimes) -> float:
    profile = profile_of(lives)
    return 2 * max([0.0, *(float(profile.curve(rate)) - profile.exponential_loglik for rate in profile.candidates())])


def exponential_test(lives: Lifetimes, replicates: int = 1999, rng: Rng = None) -> ExponentialTest:
    """Test for a falling failure rate, calibrated by simulating exponential lives that are censored in the same way.

    Returns
    -------
    ExponentialTest
        The likelihood-ratio statistic and its p-value. A small p-value is evidence that the failure rate falls.
    """
    check_data(lives, Lifetimes)
    _warn_if_pooled(lives)
    check_limit("simulated units", lives.n_units)
    profile = profile_of(lives)
    observed = _likelihood_ratio(lives)
    scheme = Scheme(lives)
    entry = np.repeat(lives.entry, lives.count)

    def simulated(rng: np.random.Generator) -> float:
        ages = entry + rng.exponential(1 / profile.exponential_rate, lives.n_units)
        return _likelihood_ratio(scheme.observe(ages, rng))

    null = np.array(replicate(simulated, replicates, rng, "Exponential test").values)
    p_value = (1 + int(np.sum(null >= observed))) / (1 + len(null))
    large_sample = float(special.chdtrc(1, observed) / 2) if observed > 0 else 1.0
    return ExponentialTest(observed, profile.exponential_loglik, p_value, len(null), large_sample)
