"""The exact bounds by which a demonstration test is judged, and those on a constant failure rate.

They are the ones that handbooks tabulate and that `plan_demonstration` plans for: binomial where every survivor
reached the same age, and otherwise Poisson (chi-squared). Neither misses more often than its level allows.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, special

from degradlib.analysis.lifetimes import bounds
from degradlib.analysis.requirement import ROUNDING, Evidence
from degradlib.analysis.wording import Wording
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import amount, percent
from degradlib.inference.estimate import Estimate

_HOURS_A_FIT = 1e9  # a FIT is one failure in this many hours
_LONGEST_WAIT = 1e6  # times the test so far, beyond which waiting is no advice


def can_be_counted(lives: Lifetimes, life: float) -> bool:
    """Whether every item was watched from new until it failed before ``life``, or reached it and was not seen to fail.

    A distribution could then add nothing to the count but an assumption.
    """
    reached = lives.time >= life * (1 - ROUNDING)
    early = lives.time <= life * (1 + ROUNDING)
    return bool(np.all(np.where(lives.failed, early, reached)) and not lives.entry.any() and not lives.failed.all())


def by_counting(lives: Lifetimes, life: float, level: float) -> Evidence:
    """The Clopper-Pearson bounds on reliability at ``life``. Each counts the items in doubt against itself."""
    failed = int(lives.count @ (lives.failed & (lives.time <= life * (1 + ROUNDING))))
    if can_be_counted(lives, life):
        lower = special.betaincinv(lives.n_units - failed, failed + 1, 1 - level)
    else:
        lower = bounds.least_reliability(lives, np.array([life * (1 - ROUNDING)]), level)[0]
    upper = special.betaincinv(lives.n_units - failed + 1, failed, level) if failed else 1.0
    remark = "That is the binomial bound from the count of failures, which needs no distribution."
    if not lower:
        remark = "No unit has reached that age. A known Weibull 'shape' would carry the time survived beyond the test."
    return Evidence(float(lower), float(upper), counted=True, remarks=(remark,))


def by_known_shape(lives: Lifetimes, share: float, shape: float, level: float) -> Evidence:
    """The bounds on a life quantile, carried from the end of the test by a known Weibull shape."""
    end = float(lives.time.max())
    if can_be_counted(lives, end):
        counted = by_counting(lives, end, level)
        hazards = -np.log([counted.lower, counted.upper])
        method = "binomial"
    else:
        exposures = [bounds.exposure(lives, ages, end, shape) for ages in (lives.lower, lives.time)]
        with np.errstate(divide="ignore"):
            hazards = np.array(_poisson_limits(lives.n_failures, level)[::-1]) / exposures
        method = "chi-squared"
    with np.errstate(divide="ignore", over="ignore"):
        lower, upper = end * (-np.log1p(-share) / np.abs(hazards)) ** (1 / shape)
    remark = f"That is the {method} bound, and it rests on the assumed Weibull shape of {amount(shape, digits=6)}."
    return Evidence(float(lower), float(upper), remarks=(remark,))


def time_still_needed(tested: Lifetimes, is_shown: Callable[[Lifetimes], float]) -> float | None:
    """How much longer the survivors must run without failing, for ``is_shown`` of the data to reach zero."""

    def after(wait: float) -> float:
        longer = tested.between(
            tested.lower + np.where(tested.failed, 0, wait), tested.upper, tested.count, tested.entry
        )
        longer.histories = tested.histories
        return is_shown(longer)

    longest = _LONGEST_WAIT * tested.time.max()
    if after(longest) < 0:
        return None
    return float(optimize.brentq(after, 0, longest, xtol=ROUNDING * tested.time.max(), maxiter=200))


def _poisson_limits(failures: int, level: float) -> tuple[float, float]:
    """The one-sided bounds on a Poisson mean: half of chi-squared on 2k and on 2k + 2 degrees of freedom."""
    lower = special.gammaincinv(failures, 1 - level) if failures else 0.0
    return float(lower), float(special.gammaincinv(failures + 1, level))


def constant_rate(lives: Lifetimes, level: float) -> Estimate:
    """The failures over the total time on test, with a one-sided bound at ``level`` on each side.

    A failure found at an inspection counts from the middle of its interval, and for each bound from the safer end.
    """
    least, most = (lives.count @ (ages - lives.entry) for ages in (lives.lower, lives.time))
    lower, upper = _poisson_limits(lives.n_failures, level)
    time = (least + most) / 2
    se = np.sqrt(lives.n_failures) / time if lives.n_failures else np.inf
    return Estimate(lives.n_failures / time, float(se), lower / most, upper / least if least else np.inf)


def rate_in_words(rate: Estimate, words: Wording, convention: str) -> Iterator[str]:
    """A constant failure rate and its MTBF, each with its cautious one-sided bound."""

    def named(value: float) -> str:
        if words.time_unit == "hours":
            return amount(value * _HOURS_A_FIT, "FIT", digits=4)
        return f"{amount(value, digits=4)} per {words.time(1).removeprefix('1 ')}"

    confidence = f"with {percent(words.question.level, 6)} confidence"
    estimate = f"{named(rate.value)}, and " if rate.value else ""
    yield f"{words.there('Failure rate')}: {estimate}at most {named(rate.upper)} {confidence}."
    estimate = f"{words.time(1 / rate.value)}, and " if rate.value else ""
    yield f"Mean time between failures (MTBF): {estimate}at least {words.time(1 / rate.upper)}."
    yield convention + (" A FIT is one failure in a billion hours." if words.time_unit == "hours" else "")
