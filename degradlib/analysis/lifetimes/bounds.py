"""Exact bounds from counts of failures: for lifetimes that support no fit, for a verdict, and for a constant rate.

They are the ones that handbooks tabulate and that `plan_demonstration` plans for: binomial where every survivor
reached the same age, and otherwise Poisson (chi-squared). Neither misses more often than its level allows.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, special

from degradlib.aliases import Array
from degradlib.analysis.requirement import ROUNDING, Evidence
from degradlib.analysis.wording import Wording, capitalised, life_name
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import amount, percent
from degradlib.errors import DataError
from degradlib.inference.estimate import Estimate
from degradlib.models.lifetime.log_location import Weibull

_HOURS_A_FIT = 1e9  # a FIT is one failure in this many hours
_LONGEST_WAIT = 1e6  # times the test so far, beyond which waiting is no advice
_JUST_BEFORE = 1 - 1e-12  # of an age, at which the items that failed at that age still worked


def least_reliability(lives: Lifetimes, times: Array, level: float) -> Array:
    """A one-sided lower bound at each time, from the Clopper-Pearson binomial limit.

    It counts every item that may have failed by then, and only the items seen to work from new until then.
    """

    def up_to(ages: Array, rows: Array) -> Array:
        order = np.argsort(ages[rows])
        return np.append(0, np.cumsum(lives.count[rows][order]))[np.searchsorted(ages[rows][order], times)]

    new = lives.entry == 0
    last_working = np.where(lives.exact, np.nextafter(lives.lower, 0), lives.lower)
    working = lives.count @ new - up_to(last_working, new)
    failed = up_to(last_working, lives.failed)
    return np.where(working > 0, special.betaincinv(np.maximum(working, 1), failed + 1, 1 - level), 0.0)


def least_quantiles(lives: Lifetimes, fractions: Array, level: float) -> Array:
    """For each fraction failing, the greatest age at which `least_reliability` shows that no more have failed."""
    ages = np.unique(lives.lower)
    least = least_reliability(lives, ages * _JUST_BEFORE, level)
    return np.array([ages[least >= 1 - fraction].max(initial=0.0) for fraction in fractions])


def exposure(lives: Lifetimes, ages: Array, unit: float, shape: float) -> float:
    """The total time on test up to some ages, on the clock of a Weibull shape that reads 1 at the age ``unit``."""
    return float(lives.count @ ((ages / unit) ** shape - (lives.entry / unit) ** shape))


def weibayes(lives: Lifetimes, shape: float, level: float) -> Weibull | None:
    """The Weibull of a known shape whose scale is at its lower confidence bound; None if no item was seen to work.

    Ages raised to the shape are exponential, so the bound is the Poisson limit for the number of failures.
    """
    oldest = float(lives.lower.max())
    if np.all(lives.lower == lives.entry):
        return None
    survived = exposure(lives, lives.lower, oldest, shape)
    with np.errstate(over="ignore"):
        scale = float(oldest * (survived / special.gammaincinv(lives.n_failures + 1, level)) ** (1 / shape))
    if not 0 < scale < np.inf:
        raise DataError(f"A shape of {shape:g} is too extreme to compute with. Most lie between 0.3 and 10.")
    return Weibull(scale, shape)


def binomial_in_words(lives: Lifetimes, words: Wording) -> str:
    """The bound that needs no model, in a sentence; empty if there is none."""
    # The age is the one that most items reached, so that the bound is not picked for being the best.
    order = np.argsort(lives.lower)
    age = lives.lower[order][np.searchsorted(np.cumsum(lives.count[order]), lives.n_units / 2)]
    level = words.question.level
    least = least_reliability(lives, np.array([age]), level)[0]
    if not (age and least):
        return ""
    until = words.there(words.time(age, 4))
    return f"With {percent(level, 6)} confidence, at least {percent(least, 3)} of items last to {until}."


def without_a_shape(lives: Lifetimes, words: Wording) -> list[str]:
    """What can be said when no life distribution can be fitted."""
    counted = {0: "no failures", 1: "one failure"}.get(lives.n_failures, "failures recorded like these")
    sentences = [f"With {counted}, no life distribution can be estimated.", binomial_in_words(lives, words)]
    if constant := weibayes(lives, 1.0, words.question.level):
        sentences.append(
            "If the failure rate is constant, which these data cannot show, the mean life is at least "
            f"{words.time(constant.scale)}."
        )
    return list(filter(None, sentences))


def with_a_shape(least: Weibull, words: Wording) -> list[str]:
    """The bounds that `weibayes` gives on the life quantile, on any reliability asked for, and on the scale."""
    question = words.question
    share = question.headline_share
    name = words.there(life_name(share))
    sentences = [f"{name}: at least {words.time(least.ppf(share))} ({question.interval_name()})."]
    for time in question.times or ():
        sentences.append(f"Reliability at {words.time(time, 12)}: at least {percent(least.sf(time), 3)}.")
    sentences.append(
        f"This takes life to be Weibull with the shape {amount(least.shape, digits=6)} (Weibayes). Its scale is then "
        f"at least {words.time(least.scale)}, and the MTTF at least {words.time(least.mean())}."
    )
    return [capitalised(sentence) for sentence in sentences]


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
        lower = least_reliability(lives, np.array([life * (1 - ROUNDING)]), level)[0]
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
        exposures = [exposure(lives, ages, end, shape) for ages in (lives.lower, lives.time)]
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
