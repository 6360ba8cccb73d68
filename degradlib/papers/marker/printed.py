"""The likelihood as printed, which is right only while the drift stays the same. The threshold is 1.

After the change it gives a failure the density of a path that had the second drift from time zero, and a
survivor that of a path with the average drift throughout. The marker's density at a failure follows the
paper's Q_j; its p_2 has the other sign before the correlation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.inference.optimize import Batched, maximize
from degradlib.life.step_wiener import exposures
from degradlib.life.step_wiener_gap import KnownGap, Reading, log_normal
from degradlib.models.marker.likelihood import MarkerLikelihood, MarkerParameters
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.marker.examples import CELLS_CHANGE, CHANGES, END, THETA, cells, sample, table1

Logliks = Callable[[Array], Array]  # from rows of theta to their log-likelihoods


def theta_of(model: MarkerWiener) -> Array:
    """A model's parameters in the order of `THETA`."""
    return np.array(list(model.parameters().values()))


def _batch(theta: Array) -> MarkerParameters:
    return MarkerParameters(theta[:, :2], theta[:, 4:5], theta[:, 2:4], theta[:, 5:6], theta[:, 6:7])


def printed_rows(theta: Array, time: Array, failed: Array, marker: Array, change: float) -> Array:
    """The terms of equation (2.9), by row of ``theta`` and by item."""
    batch = _batch(theta)
    exposure = exposures(time, [change])
    value, slope, noise = batch.reading(marker, time, exposure, 1.0)
    start = KnownGap(1.0, batch.variance)
    left = ~failed
    logs = start.log_density(time, batch.drifts[:, np.where(time > change, 1, 0)]) + log_normal(value, 0.0, noise)
    average = batch.drifts @ exposure[:, left] / time[left]
    logs[:, left] = start.log_surviving(time[left], average, Reading(value[:, left], slope, noise[:, left]))
    return logs


def printed_logliks(data: Lifetimes, change: float) -> Logliks:
    """Equation (2.9) as a function of rows of theta."""

    def logliks(theta: Array) -> Array:
        with np.errstate(all="ignore"):
            totals = printed_rows(theta, data.time, data.failed, np.asarray(data.marker), change) @ data.count
        return np.where(np.isfinite(totals), totals, -np.inf)

    return logliks


def exact_logliks(data: Lifetimes, change: float) -> Logliks:
    """The exact log-likelihood in the same form."""
    likelihood = MarkerLikelihood(data.time, data.failed, data.marker, [change], 1.0)
    return lambda theta: likelihood.total(_batch(theta), data.count)


def scaled_theta(start: Array, tied: bool, points: Array) -> Array:
    """Rows of theta from factors on the drifts, logs of factors on the variances, and arctanh of the correlation."""
    factors = points[:, [0, 0, 1, 1]] if tied else points[:, :4]
    with np.errstate(over="ignore"):
        return np.column_stack([start[:4] * factors, start[4:6] * np.exp(points[:, -3:-1]), np.tanh(points[:, -1])])


def best_theta(logliks: Logliks, start: Array, tied: bool = False) -> Array:
    """The maximum reached from ``start``. ``tied`` holds b and d, and so the ratios of the drifts, as they start."""
    theta = partial(scaled_theta, start, tied)
    origin = np.array([*[1.0] * (2 if tied else 4), 0.0, 0.0, np.arctanh(start[6])])
    best = maximize(Batched(lambda points: logliks(theta(points))), origin, np.full(len(origin), 0.1))
    return theta(best[None])[0]


def printed_density(model: MarkerWiener, time: Array) -> Array:
    """The printed density of the failure time."""
    drift = np.where(time > model.changes[0], model.drifts[1], model.drifts[0])
    return np.exp(KnownGap(1.0, model.variance).log_density(time, drift))


def printed_shares(model: MarkerWiener) -> Array:
    """The printed probabilities of failing in each step, and of surviving."""
    change = model.changes[0]
    start = KnownGap(1.0, model.variance)
    failed = np.exp(start.log_failed(np.array([change, change, END]), np.array(model.drifts)[[0, 1, 1]]))
    average = exposures(END, model.changes) @ model.drifts / END
    return np.array([failed[0], failed[2] - failed[1], np.exp(start.log_surviving(END, average))])


def exact_shares(model: MarkerWiener) -> Array:
    """The same three probabilities by the exact model, each computed on its own."""
    life = model._passage
    change = model.changes[0]
    second = np.exp(life.gaps[1].log_failed(END - change, model.drifts[1]))
    return np.array([life.cdf(change), second, life.sf(END)])


def probabilities() -> pd.DataFrame:
    """What becomes of an item at Table 1's parameters, by the printed formulas and the exact ones."""
    rows = {
        (change, name): shares(table1(change).on_test)
        for change in CHANGES
        for name, shares in (("printed", printed_shares), ("exact", exact_shares))
    }
    table = pd.DataFrame(rows, index=["step 1", "step 2", "survives"]).T.rename_axis(["change", "formulas"])
    return table.assign(total=table.sum(axis=1))


def compare_fits() -> pd.DataFrame:
    """The maximum of the printed and of the exact likelihood on Table 3, by change time, and on the cells."""
    tests = {str(change): (sample(change), change) for change in CHANGES}
    rows = {}
    for name, (data, change) in (tests | {"cells": (cells(), CELLS_CHANGE)}).items():
        exact = MarkerWiener.fit(data, [change])
        logliks = printed_logliks(data, change)
        theta = best_theta(logliks, theta_of(exact.model))
        rows[name, "printed"] = [*theta, logliks(theta[None])[0]]
        rows[name, "exact"] = [*theta_of(exact.model), exact.loglik]
    return pd.DataFrame(rows, index=[*THETA, "loglik"]).T.rename_axis(["data", "likelihood"])
