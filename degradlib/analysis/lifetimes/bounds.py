"""Lower confidence bounds from lifetimes that support no fit: with no model, or with a known Weibull shape."""

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.wording import Wording, capitalised, life_name
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import amount, percent
from degradlib.errors import DataError
from degradlib.models.lifetime.log_location import Weibull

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
