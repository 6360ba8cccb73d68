"""The simulation study of Table 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_choice, check_count
from degradlib.inference.replicates import Replicates, replicate
from degradlib.life.wiener import exposures
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.many_fits import maximize_each
from degradlib.papers.marker.printed import (
    CHANGES,
    END,
    THETA,
    UNITS,
    Samples,
    best_theta,
    exact_logliks,
    printed_logliks,
    scaled_theta,
    table1,
    theta_of,
)

AS_PRINTED = "printed, b and d known"
EXACT = "exact"
METHODS = (AS_PRINTED, "printed", "exact, b and d known", EXACT)


_BATCH = 500  # tests that are fitted together
LEAST_ON_GRID = 1000  # fewer would leave Table 2 with checks too loose to fail


def simulate_on_grid(model: MarkerWiener, tests: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Times, failures and markers by test and item. Paths are looked at daily, so crossings between are missed."""
    days = np.arange(END + 1)
    rises = np.diff(np.asarray(model.drifts) @ exposures(days, model.changes))
    gap = np.ones(tests * UNITS)
    time = np.full(tests * UNITS, END)
    running = np.arange(tests * UNITS)
    left = gap.copy()
    for day, rise in zip(days[1:], rises, strict=True):
        left -= rng.normal(rise, np.sqrt(model.variance), len(left))
        over = left <= 0
        time[running[over]] = day
        gap[running[over]] = left[over]
        running = running[~over]
        left = left[~over]
    gap[running] = left
    offset, slope, noise = model._batch().reading(0.0, time, exposures(time, model.changes), 1.0)
    marker = rng.normal(slope * gap - offset, noise**0.5)
    return time.reshape(tests, UNITS), (gap <= 0).reshape(tests, UNITS), marker.reshape(tests, UNITS)


def fit_tied(samples: Samples, tests: int, start: Array) -> Array:
    """Each sample's maximum of the printed likelihood, with b and d held as they are in ``start``."""
    origin = np.tile([1.0, 1.0, 0.0, 0.0, np.arctanh(start[6])], (tests, 1))
    best = maximize_each(lambda points: samples.logliks(scaled_theta(start, True, points).T), origin, np.full(5, 0.1))
    return scaled_theta(start, True, best)


def _batch_on_grid(model: MarkerWiener, rng: np.random.Generator) -> Array:
    samples = Samples(*simulate_on_grid(model, _BATCH, rng), np.full(_BATCH, model.changes[0]))
    return fit_tied(samples, _BATCH, theta_of(model))


def _estimate(model: MarkerWiener, method: str, rng: np.random.Generator) -> Array:
    data = model.simulate(UNITS, END, rng=rng)
    if method == EXACT:
        return theta_of(MarkerWiener.fit(data, model.changes).model)
    logliks = (printed_logliks if method.startswith("printed") else exact_logliks)(data, model.changes[0])
    return best_theta(logliks, theta_of(model), tied=method.endswith("known"))


def _run(method: str, change: int, replicates: int, rng: np.random.Generator) -> Replicates[Array]:
    model = table1(change).on_test
    label = f"{method}; {change}"
    if method != AS_PRINTED:
        return replicate(partial(_estimate, model, method), replicates, rng, label)
    count = max(replicates, LEAST_ON_GRID)
    found = np.vstack(replicate(partial(_batch_on_grid, model), -(-count // _BATCH), rng, label).values)[:count]
    lost = np.isnan(found).any(axis=1)
    return Replicates(list(found[~lost]), dict.fromkeys(np.flatnonzero(lost).tolist(), "No maximum was found."))


@dataclass(frozen=True, repr=False)
class Study(Printable):
    """Estimates of theta from simulated tests, by method and change time."""

    runs: dict[tuple[str, int], Replicates[Array]]

    def table(self) -> pd.DataFrame:
        """The mean, relative bias and relative root mean square error, each with its Monte Carlo error."""
        parts = {}
        for (method, change), run in self.runs.items():
            if len(run.values) < 2:
                raise FitError(f"Too few replicates gave an estimate. {run}")
            truth = theta_of(table1(change).on_test)
            root = np.sqrt(len(run.values))
            errors = pd.DataFrame(np.array(run.values) / truth - 1, columns=list(THETA))
            rrmse = np.sqrt((errors**2).mean())
            parts[method, change] = pd.DataFrame(
                {
                    "MLE": truth * (1 + errors.mean()),
                    "MLE error": truth * errors.std() / root,
                    "Rbias": errors.mean(),
                    "Rbias error": errors.std() / root,
                    "RRMSE": rrmse,
                    "RRMSE error": (errors**2).std() / root / (2 * rrmse),
                }
            )
        return pd.concat(parts, names=["method", "change", "parameter"])

    def counts(self) -> pd.DataFrame:
        """How many replicates gave no estimate, a lower drift at the higher stress, or one at or below zero."""
        rows = {}
        for key, run in self.runs.items():
            drifts = np.reshape(run.values, (-1, len(THETA)))[:, :2]
            slower = drifts[:, 1] < drifts[:, 0]
            stalled = (drifts <= 0).any(axis=1)
            rows[key] = [run.count, len(run.failures), slower.sum(), stalled.sum()]
        columns = ["replicates", "no estimate", "second drift lower", "a drift not above 0"]
        return pd.DataFrame(rows, index=columns).T.rename_axis(["method", "change"])

    def _blocks(self) -> list[str | pd.DataFrame]:
        first_drift = self.table().xs("mu_X1", level="parameter").iloc[:, 2:].round(3)
        return [
            "Relative bias and root mean square error of the first drift, with their Monte Carlo errors:",
            first_drift,
            "What became of the replicates. Those with no estimate are left out of the figures above.",
            self.counts(),
        ]


def study(replicates: int = 100, rng: Rng = None, methods: Sequence[str] = METHODS) -> Study:
    """Fit simulated tests of 30 items by each method. The paper has 10,000 replicates.

    The first method is the one that gives Table 2: the printed likelihood, b and d held at their true values,
    and paths on a daily grid. It is quick, and gets 1,000 replicates at least. The others simulate the process exactly.
    """
    check_count(replicates=replicates)
    for method in methods:
        check_choice("method", method, METHODS)
    if replicates < 10:
        raise DataError(f"The study needs 10 replicates or more, not {replicates}.")
    rng = np.random.default_rng(rng)
    return Study({(method, change): _run(method, change, replicates, rng) for method in methods for change in CHANGES})
