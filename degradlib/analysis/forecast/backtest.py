"""The same method, tried on the earlier part of the user's own data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.forecast.crossings import hold_back, positions, some_units
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.remaining import median_and_limits
from degradlib.data.paths import Paths
from degradlib.display import Printable, percent
from degradlib.errors import DataError, FitError

_MOST_UNITS = 200
_COLUMNS = ["seen_until", "reading", "forecast", "lower", "upper", "reached", "outcome"]


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Printable):
    """How forecasts from the first half of each path fared against the second.

    Every model is fitted afresh to those halves, of 200 units at most. The forecast is of when each unit would
    reach the threshold or, if it has not, its last reading.

    Attributes
    ----------
    table
        For each unit: the time that it was ``seen_until``, the later ``reading``, the ``forecast`` of the time of that
        with its limits, when it was ``reached``, and the ``outcome``: ``"early"``, ``"inside"`` or ``"late"``.
    reason
        Why the table is empty, if it is.
    """

    table: pd.DataFrame
    level: float
    reason: str = ""

    @property
    def covered(self) -> float | None:
        """The share of units inside their intervals; None if there was no test."""
        return None if self.reason else float(np.mean(self.table["outcome"] == "inside"))

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        if self.reason:
            return f"There is no backtest. {self.reason}"
        inside, early, late = (int(np.sum(self.table["outcome"] == kind)) for kind in ("inside", "early", "late"))
        error = np.median(np.abs(self.table["forecast"] / self.table["reached"] - 1))
        return (
            f"Backtest: from the first half of each path, {inside} of {len(self.table)} units reached a later reading "
            f"inside their {percent(self.level, 6)} intervals, {early} sooner and {late} later"
            + (f"; forecasts were typically {percent(error)} off." if error < np.inf else ".")
        )

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [self.summary, *([] if self.reason else [self.table])]


def backtest(paths: Paths, distances: Array, method: Callable[[Paths], Forecast], level: float) -> Backtest:
    """Apply a way of forecasting to the first halves of the paths, and compare with the rest."""
    few = some_units(paths, _MOST_UNITS)
    held, empty = hold_back(few, distances[positions(paths, few)]), pd.DataFrame(columns=_COLUMNS).rename_axis("unit")
    if held is None:
        return Backtest(empty, level, "The paths are too short, or rise too little beside their scatter, to be halved.")
    seen, ages = held.seen, held.seen.time[held.seen.last]
    try:
        times = ages[:, None] + method(seen).time_to(seen, held.levels, median_and_limits(level))
    except (DataError, FitError) as error:
        return Backtest(empty, level, f"The first halves of the paths cannot be fitted. {error}")
    outcome = np.select([held.times < times[:, 1], held.times > times[:, 2]], ["early", "late"], "inside")
    columns = [ages, seen.scale.reading(held.levels, seen.starts), *times.T, held.times, outcome]
    table = pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)), pd.Index(seen.labels, name="unit"))
    return Backtest(table[~np.isnan(held.times)], level)
