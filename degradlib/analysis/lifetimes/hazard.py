"""What lifetimes say with little or no model: bounds on reliability, and the failure rate by age."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.comparison import RIVAL
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import amount, percent, span
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.models.lifetime.log_location import Weibull

MISFIT = 0.01  # the p-value below which a model is said not to fit
ADVICE = {
    "falls": "The failure rate falls with age, so screening can help.",
    "rises": "The failure rate rises with age: items wear out, and screening would be harmful.",
    "rises, then falls": "The failure rate rises with age and then falls, so a short screen would be harmful.",
    "falls, then rises": "The failure rate falls with age and then rises, so a long screen would be harmful.",
    "unclear": "These data cannot tell whether the failure rate falls or rises with age.",
}

_FAILURES_A_BAND, _MOST_BANDS = 8, 6
_TURN = 1.25  # a failure rate has turned once it has changed by this factor


def least_reliability(lives: Lifetimes, times: Array, level: float) -> Array:
    """A one-sided lower bound at each time, from Clopper and Pearson's binomial limit.

    It counts every item that may have failed by then, and only the items seen to work from new until then.
    """

    def up_to(ages: Array, rows: Array) -> Array:
        order = np.argsort(ages[rows])
        return np.append(0, np.cumsum(lives.count[rows][order]))[np.searchsorted(ages[rows][order], times)]

    new = lives.entry == 0
    last_working = np.where(lives.exact, np.nextafter(lives.lower, 0), lives.lower)
    working, failed = lives.count @ new - up_to(last_working, new), up_to(last_working, lives.failed)
    return np.where(working > 0, special.betaincinv(np.maximum(working, 1), failed + 1, 1 - level), 0.0)


def least_mean_life(lives: Lifetimes, level: float) -> float:
    """A one-sided lower bound on the mean life if the failure rate is constant, from the Poisson limit."""
    return float(lives.count @ (lives.lower - lives.entry) / special.gammaincinv(lives.n_failures + 1, level))


def by_age(lives: Lifetimes, model: Life) -> pd.DataFrame:
    """Failures seen and expected in bands of age, and the failure rate in each. Empty when failures are few.

    A failure found at an inspection is shared among the bands that its interval meets, as the model would have it.
    """
    bands = min(lives.n_failures // _FAILURES_A_BAND, _MOST_BANDS)
    order = np.flatnonzero(lives.failed)[np.argsort(lives.time[lives.failed])]
    ranks = np.arange(1, bands) * lives.n_failures / max(bands, 1)
    if lives.n_failures >= 100:  # the earliest get a band of their own, since the low quantiles rest on them
        ranks = np.append(ranks, max(_FAILURES_A_BAND, lives.n_failures / 30))
    cuts = lives.time[order][np.searchsorted(np.cumsum(lives.count[order]), ranks)]
    edges = np.unique([lives.entry.min(), *cuts, lives.time.max()])
    # On the scale of the cumulative hazard, one failure is expected for each unit of time at risk.
    entry, lower, upper, marks = (-model.logsf(ages) for ages in (lives.entry, lives.lower, lives.time, edges))
    inspected, rows = lives.inspected, []
    start, width, found = lower[inspected], (upper - lower)[inspected], lives.count[inspected]
    for i in range(len(edges) - 1 if len(edges) > 3 else 0):
        low, high = marks[i : i + 2]
        near, far = np.clip(low - start, 0, width), np.clip(high - start, 0, width)
        inside = np.exp(-near) * np.expm1(near - far) / np.expm1(-width)
        seen = lives.count @ (lives.exact & (lives.time > edges[i]) & (lives.time <= edges[i + 1])) + found @ inside
        at_risk = inside + (far - near) * np.exp(-width) / np.expm1(-width)
        expected = lives.count @ (lower.clip(low, high) - entry.clip(low, high)) + found @ at_risk
        if expected > 0:
            rate = seen / expected * (high - low) / (edges[i + 1] - edges[i])
            rows.append((edges[i], edges[i + 1], seen, expected, rate))
    return pd.DataFrame(rows, columns=["from", "to", "failed", "expected", "failure rate"], dtype=float)


def misfit(bands: pd.DataFrame) -> float:
    """The p-value of the deviance of `by_age`. It errs on the high side, since the model was fitted."""
    if len(bands) < 3:
        return 1.0
    return float(special.chdtrc(len(bands) - 1, 2 * special.kl_div(bands["failed"], bands["expected"]).sum()))


def direction(rates: Array, failures: Array | float = np.inf) -> str:
    """How a failure rate moves with age. Given the ``failures`` behind each rate, only clear changes count."""
    logs, spread = np.log(np.maximum(rates, 1e-300)), np.broadcast_to(1 / np.maximum(failures, 0.5), len(rates))

    def above(high: int, low: int) -> bool:
        return bool(logs[high] - logs[low] > max(np.log(_TURN), 3 * np.sqrt(spread[high] + spread[low])))

    top, bottom = int(np.argmax(logs)), int(np.argmin(logs))
    if above(0, bottom) and above(-1, bottom):
        return "falls, then rises"
    if above(top, 0) and above(top, -1):
        return "rises, then falls"
    return "falls" if above(0, -1) else "rises" if above(-1, 0) else "unclear"


def trend(lives: Lifetimes, fits: Mapping[str, Fit[Any]], level: float) -> tuple[str, str]:
    """The `direction` of the failure rate, and the evidence for it, from fits that are ordered best first."""
    if not fits:
        return "unclear", ""
    name, best = next(iter(fits.items()))
    if misfit(bands := by_age(lives, best.model)) < MISFIT:
        found = direction(bands["failure rate"].to_numpy(), bands["failed"].to_numpy())
        return found, "That is from the failures counted by age, since the best model does not fit them."
    if "Weibull" not in fits:
        return "unclear", ""
    if best.aic < fits["Weibull"].aic - RIVAL and best.aic < Weibull.fit(lives, shape=1).aic - 2 * RIVAL:
        ages = np.geomspace(lives.time[lives.failed].min(), lives.time.max(), 100)
        return direction(best.model.hazard(ages)), f"That is by the model '{name}', over the ages seen."
    shape = fits["Weibull"].estimate("shape", level, method="profile")
    found = "falls" if shape.upper < 1 else "rises" if shape.lower > 1 else "unclear"
    return found, f"The Weibull shape is {amount(shape.value)} ({span(shape)}), where 1 is a constant rate."


def age_in_words(time: float, unit: str) -> str:
    """An age for a sentence."""
    return amount(time, unit, 4) if unit else f"time {amount(time, digits=4)}"


def bounds_in_words(lives: Lifetimes, level: float, unit: str) -> str:
    """What can be said when no life distribution can be fitted."""
    counted = {0: "no failures", 1: "one failure"}.get(lives.n_failures, "failures recorded like these")
    text = f"With {counted}, no life distribution can be estimated."
    # The age is the one that most items reached, so that the bound is not picked for being the best.
    order = np.argsort(lives.lower)
    age = lives.lower[order][np.searchsorted(np.cumsum(lives.count[order]), lives.n_units / 2)]
    if age and (least := least_reliability(lives, np.array([age]), level)[0]):
        text += (
            f" With {100 * level:g}% confidence, at least {percent(least, 3)} of items last to "
            f"{age_in_words(age, unit)}."
        )
    if mean := least_mean_life(lives, level):
        text += (
            " If the failure rate is constant, which these data cannot show, the mean life is at least "
            f"{amount(mean, unit)}."
        )
    return text
