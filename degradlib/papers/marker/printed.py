"""The paper's test, parameters and data sets, and its likelihood as printed. The threshold is 1.

That likelihood is right only while the drift stays the same.
After the change it gives a failure the density of a path that had the second drift from time zero, and a
survivor that of a path with the average drift throughout. The marker's density at a failure follows the
paper's Q_j; its p_2 has the other sign before the correlation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.data import datasets
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import check_choice
from degradlib.inference.optimize import Batched, maximize
from degradlib.life.step_wiener_gap import KnownGap, Reading, log_normal
from degradlib.life.wiener import exposures
from degradlib.models.links import ZERO_CELSIUS, Arrhenius
from degradlib.models.marker.accelerated import AcceleratedMarkerWiener
from degradlib.models.marker.likelihood import MarkerLikelihood, MarkerParameters
from degradlib.models.marker.wiener import MarkerWiener

CHANGES = (300, 400, 500)
END = 700.0
UNITS = 30
CELLS_CHANGE = 400

KELVIN = 273.0 + np.array([950.0, 1200.0, 1400.0])  # in use and in the two steps; the paper rounds 273.15
# The temperatures in degrees Celsius at which the library has the paper's kelvin.
USE, *STRESSES = (KELVIN - ZERO_CELSIUS).tolist()
LINK = Arrhenius(USE, STRESSES[-1])

# The paper's parameters in the order of `MarkerWiener.parameters`, and in Arrhenius form.
THETA = ("mu_X1", "mu_X2", "mu_Y1", "mu_Y2", "sigma2_X", "sigma2_Y", "rho")
THETA_STAR = ("a", "b", "c", "d", "sigma2_X", "sigma2_Y", "rho")
Logliks = Callable[[Array], Array]  # from rows of theta to their log-likelihoods


def table1(change: float = 400) -> AcceleratedMarkerWiener:
    """The model of Table 1, with the stress raised at ``change``."""
    value = datasets.printed("marker", "table1").set_index("parameter")["value"]
    return AcceleratedMarkerWiener.from_arrhenius(
        **value[["a", "b", "c", "d"]].to_dict(),
        variance=float(value["sigma2_X"]),
        marker_variance=float(value["sigma2_Y"]),
        correlation=float(value["rho"]),
        use=USE,
        stresses=STRESSES,
        changes=[change],
    )


def truth() -> dict[str, float]:
    """Table 1's model by the names of `THETA`."""
    return dict(zip(THETA, table1().on_test.parameters().values(), strict=True))


def as_text(table: str) -> pd.DataFrame:
    """A table by change time, as text, so that the digits show how it was rounded."""
    return datasets.printed("marker", table, dtype=str).astype({"tau": int})


def sample(change: int = 400) -> Lifetimes:
    """One of the three simulated tests of Table 3. Time is in days."""
    check_choice("change", change, CHANGES)
    table = datasets.printed("marker", "marker_simulated").query("tau == @change")
    return Lifetimes(table["time"], table["time"] < END, marker=table["marker"])


def cells() -> Lifetimes:
    """The 29 aluminium reduction cells of Table 6, from Whitmore, Crowder and Lawless (1998).

    Time is in days, and the marker is distortion in inches. The cells ran under uniform conditions: the change
    of stress at day 400 is supposed.
    """
    table = datasets.printed("marker", "aluminium_cells")
    return Lifetimes(table["time"], np.ones(len(table)), marker=table["marker"])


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


class Samples:
    """Tests that end at day 700, one a row of ``time`` and ``marker``, each with its own change time.

    Given the parameters, Q_j is a quadratic in an item's observations, so the failures enter through a few sums.
    """

    def __init__(self, time: Array, failed: Array, marker: Array, change: Array) -> None:
        first = np.minimum(time, change[:, None])
        weight = failed / time
        seen = np.array([marker, np.ones_like(time), first, time - first])
        self._products = np.einsum("ari,bri,ri->abr", seen, seen, weight)
        steps = np.array([time == first, time > first])
        powers = np.array([weight, weight * time, weight * time**2])
        self._moments = np.einsum("jri,pri->pjr", steps, powers)
        self._failures = failed.sum(axis=1)
        self._constant = -np.sum(failed * np.log(2 * np.pi * time**2), axis=1)
        self._owner = np.nonzero(~failed)[0]
        self._marker = marker[~failed]
        self._first = change

    def logliks(self, theta: Array) -> Array:
        """Equation (2.9) for each sample. The first axis of ``theta`` runs over the parameters."""
        x1, x2, y1, y2, var_x, var_y, rho = theta
        k = rho * np.sqrt(var_y / var_x)
        unexplained = 1 - rho * rho
        line = np.array([np.ones_like(k), -k, k * x1 - y1, k * x2 - y2])
        marker = np.einsum("ar,abr,br->r", line, self._products, line) / (var_y * unexplained)
        inverse, count, total = self._moments
        wear = (inverse + theta[:2] * (theta[:2] * total - 2 * count)).sum(axis=0) / var_x
        failures = self._constant - (self._failures * np.log(var_x * var_y * unexplained) + marker + wear) / 2

        second = END - self._first
        sd_x = np.sqrt(var_x * END)
        shared = [1 - x1 * self._first - x2 * second, y1 * self._first + y2 * second, sd_x, np.sqrt(var_y * END), rho]
        gap, mean, sd_x, sd_y, rho = np.array(shared)[:, self._owner]
        score = (self._marker - mean) / sd_y
        root = np.sqrt(1 - rho * rho)
        reach = 2 / sd_x
        below = (gap / sd_x - rho * score) / root
        image = np.exp(reach * ((1 - gap) / sd_x + rho * (score - rho * reach / 2))) * special.ndtr(
            below - reach * root
        )
        survivors = np.log((special.ndtr(below) - image) / sd_y) - (score * score + np.log(2 * np.pi)) / 2
        return failures + np.bincount(self._owner, survivors, len(failures))
