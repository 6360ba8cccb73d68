"""The back-test: the same method, tried on the earlier part of the user's own data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import first_crossings, some_units
from degradlib.data.paths import Paths
from degradlib.display import Printable, percent
from degradlib.errors import DataError, FitError

_MOST_UNITS = 200  # enough to tell a coverage to within two points
_LARGE_FALL = 0.95  # the quantile of the falls between readings that stands for the scatter of a single reading
_COLUMNS = ["seen_until", "reading", "forecast", "lower", "upper", "reached", "outcome"]


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Printable):
    """A back-test: how forecasts from the first half of each path fared against the second.

    Every model is fitted afresh to those halves, of 200 units at most. The forecast is of when each unit would
    reach the threshold or, if it has not, its last reading.

    Attributes
    ----------
    table
        For each unit: the time that it was ``seen_until``, the later ``reading``, the ``forecast`` of the time of that
        with its prediction limits, when it was ``reached``, and the ``outcome``: early, inside or late.
    reason
        Why the table is empty, if it is.
    """

    table: pd.DataFrame
    level: float
    reason: str = ""

    @property
    def covered(self) -> float | None:
        """The coverage: the fraction of units inside their prediction intervals. None if there was no test."""
        return None if self.reason else float(np.mean(self.table["outcome"] == "inside"))

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        if self.reason:
            return f"There is no back-test. {self.reason}"
        inside, early, late = (int(np.sum(self.table["outcome"] == kind)) for kind in ("inside", "early", "late"))
        error = np.median(np.abs(self.table["forecast"] / self.table["reached"] - 1))
        ending = f"; forecasts were typically {percent(error)} off." if error < np.inf else "."
        return (
            f"Back-test: from the first half of each path, {inside} of {len(self.table)} units reached a later reading "
            f"inside their {percent(self.level, 6)} prediction intervals, {early} sooner and {late} later{ending}"
        )

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [self.summary] if self.reason else [self.summary, self.table]


class _Halves(NamedTuple):
    """The first half of each path; and for each unit a later level, when that was reached, and whether it is a test."""

    seen: Paths
    levels: Array
    times: Array
    is_test: Array


def _halves(paths: Paths, threshold: float) -> _Halves | None:
    """Cut each path half way to its failure, or else to its last reading. None if nothing is left to forecast.

    A unit is no test if what it then rose by is within the scatter of the two readings that measure that rise.
    """
    levels = np.minimum(paths.distances(threshold), paths.value[paths.last])
    times = first_crossings(paths, levels)
    early = paths.time <= np.where(levels > 0, times, paths.time[paths.last])[paths.index] / 2
    early[paths.first] = True
    if early.all():
        return None
    seen = paths.without(~early)
    scatter = np.quantile(np.maximum(-np.delete(paths.dy, paths.first), 0.0), _LARGE_FALL)
    is_test = (levels - seen.value[seen.last] > 2 * scatter) & (times > seen.time[seen.last]) & (levels > 0)
    return _Halves(seen, levels, times, is_test) if is_test.any() else None


def backtest(paths: Paths, threshold: float, method: Callable[[Paths], Forecast], level: float) -> Backtest:
    """Apply a way of forecasting to the first halves of the paths, and compare with the rest."""
    halves = _halves(some_units(paths, _MOST_UNITS), threshold)
    empty = pd.DataFrame(columns=_COLUMNS).rename_axis("unit")
    if halves is None:
        return Backtest(empty, level, "The paths are too short, or rise too little beside their scatter, to be halved.")
    seen = halves.seen
    ages = seen.time[seen.last]
    try:
        times = ages[:, None] + method(seen).units(seen, level, levels=halves.levels).own[:, :3]
    except (DataError, FitError) as error:
        return Backtest(empty, level, f"The first halves of the paths cannot be fitted. {error}")
    outcome = np.select([halves.times < times[:, 1], halves.times > times[:, 2]], ["early", "late"], "inside")
    columns = [ages, seen.scale.reading(halves.levels, seen.starts), *times.T, halves.times, outcome]
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), pd.Index(seen.labels, name="unit"))
    return Backtest(table[halves.is_test], level)
