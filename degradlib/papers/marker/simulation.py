"""The simulation study of Table 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from degradlib.aliases import Array, Rng
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_choice, check_count
from degradlib.inference.replicates import Replicates, replicate
from degradlib.life.step_wiener import exposures
from degradlib.models.marker.wiener import MarkerWiener
from degradlib.papers.marker.examples import CHANGES, END, THETA, UNITS, table1
from degradlib.papers.marker.printed import best_theta, exact_logliks, printed_logliks, theta_of

AS_PRINTED, EXACT = "printed, b and d known", "exact"
METHODS = (AS_PRINTED, "printed", "exact, b and d known", EXACT)


def simulate_on_grid(model: MarkerWiener, rng: np.random.Generator) -> Lifetimes:
    """A test in which the paths are looked at once a day, so that crossings between two looks are missed."""
    days = np.arange(1.0, END + 1)
    mean = np.asarray(model.drifts) @ exposures(days, model.changes)
    gaps = 1 - mean - np.sqrt(model.variance) * rng.standard_normal((UNITS, len(days))).cumsum(axis=1)
    failed = (gaps <= 0).any(axis=1)
    last = np.where(failed, (gaps <= 0).argmax(axis=1), -1)
    time = days[last]
    offset, slope, noise = model._batch().reading(0.0, time, exposures(time, model.changes), 1.0)
    return Lifetimes(time, failed, marker=rng.normal(slope * gaps[range(UNITS), last] - offset, noise**0.5)[0])


def _estimate(model: MarkerWiener, method: str, rng: np.random.Generator) -> Array:
    data = simulate_on_grid(model, rng) if method == AS_PRINTED else model.simulate(UNITS, END, rng=rng)
    if method == EXACT:
        return theta_of(MarkerWiener.fit(data, model.changes).model)
    logliks = (printed_logliks if method.startswith("printed") else exact_logliks)(data, model.changes[0])
    return best_theta(logliks, theta_of(model), tied=method.endswith("known"))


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
            truth, root = theta_of(table1(change).on_test), np.sqrt(len(run.values))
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
            slower, stalled = drifts[:, 1] < drifts[:, 0], (drifts <= 0).any(axis=1)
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
    and paths on a daily grid. The others simulate the process exactly.
    """
    check_count(replicates=replicates)
    for method in methods:
        check_choice("method", method, METHODS)
    if replicates < 10:
        raise DataError(f"The study needs 10 replicates or more, not {replicates}.")
    rng = np.random.default_rng(rng)
    return Study(
        {
            (method, change): replicate(
                partial(_estimate, table1(change).on_test, method), replicates, rng, f"{method}; {change}"
            )
            for method in methods
            for change in CHANGES
        }
    )
