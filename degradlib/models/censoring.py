"""Censoring: applying a scheme, inferring one from data, and the Kaplan-Meier and Turnbull estimators."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import DataError, FitError, check_count
from degradlib.inference.model import check_data


class KaplanMeier(NamedTuple):
    """At each distinct time, in rising order: the items at risk, the events, and the survival just after."""

    time: Array
    at_risk: Array
    events: Array
    survival: Array

    @property
    def survival_before(self) -> Array:
        """The survival just before each time."""
        return np.append(1.0, self.survival[:-1])


def kaplan_meier(time: Array, event: Array, count: Array | None = None, *, events_first: bool = True) -> KaplanMeier:
    """The Kaplan-Meier (product-limit) estimate from right-censored times. `turnbull` takes other censoring.

    An item censored at the time of an event is at risk of it, unless ``events_first`` is false.

    >>> kaplan_meier(np.array([1, 2, 3, 4]), np.array([True, False, True, False])).survival.tolist()
    [0.75, 0.75, 0.375, 0.375]
    """
    count = np.ones(len(time)) if count is None else count
    times, position = np.unique(time, return_inverse=True)
    leaving = np.bincount(position, count)
    events = np.bincount(position, np.where(event, count, 0))
    later = leaving.sum() - np.cumsum(leaving)
    at_risk = later + (leaving if events_first else events)
    return KaplanMeier(times, at_risk, events, np.cumprod(1 - events / np.maximum(at_risk, 1)))


def censor(lives: Array, end: ArrayLike, failures: int | None = None) -> Lifetimes:
    """What is seen of ``lives`` when each item is watched until ``end``, or until so many ``failures``."""
    end = np.asarray(end, dtype=float)
    if end.shape not in ((), lives.shape) or not np.all(end > 0):
        raise DataError(f"end must be a time above zero, or one for each of the {len(lives)} items.")
    if failures is not None:
        check_count(failures=failures)
        seen = np.sort(lives[(lives <= end) & np.isfinite(lives)])
        if failures <= len(seen):
            end = np.minimum(end, seen[int(failures) - 1])
    if np.isinf(np.minimum(lives, end)).any():
        raise DataError("Some items never fail, so this test would never stop. Give an end.")
    return Lifetimes(np.minimum(lives, end), lives <= end)


def censoring_law(lives: Lifetimes) -> tuple[Array, Array]:
    """The censoring distribution, as times and their probabilities, by the reverse Kaplan-Meier estimator.

    This assumes censoring that is independent of life. A test that ended at a fixed time gives that time, one
    that ended at a failure is treated as if that time had been fixed, and a complete sample gives infinity.
    """
    lives.require_plain("censoring_law")
    curve = kaplan_meier(lives.time, ~lives.failed, lives.count, events_first=False)
    stops = curve.events > 0
    chances = curve.survival_before[stops] * curve.events[stops] / curve.at_risk[stops]
    return np.append(curve.time[stops], np.inf), np.append(chances, curve.survival[-1])


def turnbull(lives: Lifetimes) -> pd.DataFrame:
    """Turnbull estimate: the reliability curve of highest likelihood, for every kind of row.

    It falls somewhere between each row's ``lower`` and ``upper`` to that row's ``reliability``, and is level
    between rows. If no item was watched from new, it is among the items that reach the earliest entry age.

    Returns
    -------
    DataFrame
        A row for each step of the curve, with ``lower``, ``upper`` and ``reliability``.

    Examples
    --------
    >>> turnbull(Lifetimes.between([0, 2, 4], [2, 4, np.inf], count=[1, 1, 2]))
       lower  upper  reliability
    0    0.0    2.0         0.75
    1    2.0    4.0         0.50
    """
    check_data(lives, Lifetimes)
    ages, position = np.unique(np.concatenate([lives.entry, lives.lower, lives.time]), return_inverse=True)
    # Each age has two places on a line of whole numbers: just before it, and at it. A row is (lower, upper] there.
    entry, lower, upper = np.split(2 * position + 1, 3)
    lower = lower - lives.exact
    failed = lives.failed
    # Failures need only be put where some row's interval has opened and nothing has closed since.
    opens = np.unique(lower)
    closes = np.unique(np.concatenate([upper[failed], entry]))
    opens = opens[opens < closes[-1]]
    stops = closes[np.searchsorted(closes, opens, "right")]
    last = np.append(stops[1:] != stops[:-1], True)[: len(stops)]
    starts = opens[last]
    stops = stops[last]
    entry, lower, upper = (np.searchsorted(stops, x, "right") for x in (entry, lower, upper))
    through = _spread(entry, lower, lives.count.astype(float), len(stops))
    rises = _hazards(through, lower[failed], upper[failed], lives.count[failed].astype(float))
    table = {"lower": ages[starts // 2], "upper": ages[stops // 2], "reliability": np.exp(-np.cumsum(rises))}
    return pd.DataFrame(table)[rises > 1e-9 / lives.n_units].reset_index(drop=True)


def _spread(first: Array, after: Array, weights: Array, cells: int) -> Array:
    """For each cell, the total weight of the rows whose run of cells includes it."""
    return np.cumsum(np.bincount(first, weights, cells + 1) - np.bincount(after, weights, cells + 1))[:-1]


def _hazards(through: Array, first: Array, after: Array, count: Array) -> Array:
    """The rise of the cumulative hazard in each cell, given how many items are known to have lived through each.

    The log-likelihood is concave in the rises. EM steps alternate with those of the iterative convex minorant
    (Wellner and Zhan, *A Hybrid Algorithm for Computation of the Nonparametric Maximum Likelihood Estimator from
    Censored Data*), since EM alone can take millions.
    """
    cells = len(through)
    fatal = (through == 0) & (_spread(first, after, count, cells) > 0)
    certain = np.append(0, np.cumsum(fatal))
    first, after, count = (x[certain[after] == certain[first]] for x in (first, after, count))
    reached = _spread(first, after, count, cells)
    through = np.maximum(through, 1.0)
    rises = np.log1p(reached / through)
    if np.all(after - first == 1):
        return np.where(fatal, np.inf, rises)

    def widths(rises: Array) -> Array:
        total = np.append(0, np.cumsum(rises))
        return np.minimum(total[after] - total[first], 300.0)

    def loglik(rises: Array) -> float:
        with np.errstate(divide="ignore"):
            return float(count @ np.log(-np.expm1(-widths(rises))) - through @ rises)

    rises = np.log1p(_spread(first, after, count / (after - first), cells) / through)
    for _ in range(5000):
        gap = widths(rises)
        gain = _spread(first, after, count / np.expm1(gap), cells)
        gradient = gain - through
        if np.all(gradient < 1e-7 * through) and np.abs(gradient) @ rises < 1e-9 * count.sum():
            return np.where(fatal, np.inf, rises)
        hessian = count / (np.expm1(gap) * -np.expm1(-gap))
        hessian = (np.bincount(first, hessian, cells + 1) + np.bincount(after, hessian, cells + 1))[1:] + 1e-9
        target = np.cumsum(rises) + (gradient - np.append(gradient[1:], 0)) / hessian
        step = np.diff(optimize.isotonic_regression(target, weights=hessian).x.clip(0), prepend=0) - rises
        level = loglik(rises)
        for shrink in 0.5 ** np.arange(12):
            if loglik(trial := np.maximum(rises + shrink * step, 0)) >= level:
                rises = trial
                break
        weights = count / np.expm1(widths(rises))
        rises = rises * (_spread(first, after, weights, cells) + reached).clip(0) / (through + reached)
    raise FitError("Turnbull's estimate did not converge on these intervals.")
