"""Reliability with no model: the Turnbull estimate, which is the Kaplan-Meier one when failure times are known."""

import numpy as np
import pandas as pd
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.inference.model import check_data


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
