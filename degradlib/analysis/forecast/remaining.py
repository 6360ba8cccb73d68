"""Remaining useful life (RUL) as a table, under one model, and for units that failed short of the threshold."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.analysis.forecast.outliers import rising_part
from degradlib.analysis.wording import Wording
from degradlib.cautions import Caution, warn
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.display import TYPED_DIGITS, amount, shown_name
from degradlib.errors import DataError, FitError, check_probability
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf
from degradlib.inference.replicates import with_progress
from degradlib.life.base import Life, Mixture
from degradlib.models.clock import Stress
from degradlib.reading.options import listing

FAILED = "failed"
"""The status of such a unit in a table of remaining life."""
_FEW_UNITS = 100  # with more, the error in the parameters is small beside a unit's own scatter


def with_sudden_failures(table: pd.DataFrame, paths: Paths, threshold: float) -> pd.DataFrame:
    """A table of remaining life in which each unit that failed suddenly has none, with its age at failure."""
    times = paths.sudden_failures(threshold)
    if times.empty:
        return table
    table = table.reindex(table.index.union(times.index, sort=False))
    table.loc[times.index, table.filter(regex="remaining|lower|upper").columns] = 0.0
    table.loc[times.index, table.filter(like="chance").columns] = 1.0
    table.loc[times.index, "last_time"] = times
    table.loc[times.index, "status"] = FAILED
    return table


def opening(times: pd.Series, paths: Paths, words: Wording) -> str:
    """How many units failed suddenly and by when, and what the figures that follow are of."""
    units = amount(len({*paths.labels.tolist(), *times.index}), "units", TYPED_DIGITS)
    return (
        f"{len(times):,} of {units} had failed by {words.time(times.max(), 6)} on test, with no reading at the "
        "threshold. The forecast is of wear alone, and leaves such failures out."
    )


def caution(times: pd.Series) -> Caution:
    """The units, and how to get a life that counts them."""
    return Caution(
        "sudden-failures",
        f"Life may be far shorter than wear alone suggests, since units failed in another way: "
        f"{listing(map(shown_name, times.index))}. To count every failure, analyse the failure times: give a file "
        "with a row a unit, its time, and F if it failed in either way or S if it still worked.",
    )


class UnitForecast(NamedTuple):
    """For each unit (down): the median RUL, its prediction limits, and the chance of failing within a given time.

    ``in_use`` is at the use condition, and ``own`` at the stress that the unit was last under.
    """

    in_use: Array
    own: Array

    @classmethod
    def empty(cls, units: int) -> Self:
        """Room for so many units."""
        return cls(*np.empty((2, units, 4)))


def median_and_limits(level: float) -> list[float]:
    """The probabilities of a median and of the ends of an equal-tailed interval."""
    return [0.5, (1 - level) / 2, (1 + level) / 2]


def plausible_models(fit: Fit[Any]) -> tuple[list[PathModel], list[Caution]]:
    """Equally weighted models that carry the uncertainty of a fit, and a caution if they cannot."""
    if fit.data.n_units > _FEW_UNITS:
        return [fit.model], []
    try:
        return fit._plausible_models(), []
    except (DataError, FitError) as error:
        message = f"The prediction intervals take the fitted parameters as exact, and so are too narrow. {error}"
        return [fit.model], [Caution("parameters-taken-as-exact", message)]


def times_left(under_each: Sequence[Sequence[Life | None]], level: float, within: float | None = None) -> Array:
    """One part of a `UnitForecast`, from each unit's remaining life under each of some equally weighted models."""
    rows = []
    for lives in with_progress(zip(*under_each, strict=True), "Forecasting units", len(under_each[0])):
        working = tuple(life for life in lives if life is not None)
        if not working:
            rows.append([0.0, 0.0, 0.0, 1.0])
            continue
        life = Mixture(working, (1 / len(working),) * len(working)) if len(working) > 1 else working[0]
        rows.append([*life.ppf(median_and_limits(level)), np.nan if within is None else life.cdf(within)])
    return np.array(rows)


def _lives_left(model: PathModel, paths: Paths, distances: Any, stress: Stress, new: bool = False) -> list[Life | None]:
    if new:
        return [LifeOf(distance, stress)(model) if distance > 0 else None for distance in distances]
    return model.remaining_life(rising_part(paths, model), distances, **({} if stress is None else {"stress": stress}))


@dataclass(frozen=True, eq=False)
class PlausibleModels:
    """The remaining useful life of single units by one fit, through models that carry its uncertainty."""

    models: tuple[PathModel, ...]
    threshold: float

    def units(self, paths: Paths, level: float, within: float | None = None, new: bool = False) -> UnitForecast:
        """The time that each unit needs to reach the threshold: from time zero, if the units are ``new``."""

        def at(stress: Stress, some: Paths) -> Array:
            distances = some.distances(self.threshold)
            return times_left([_lives_left(each, some, distances, stress, new) for each in self.models], level, within)

        in_use = at(None, paths)
        own = in_use.copy()
        if self.models[0].stress_link is not None and paths.stress is not None:
            stresses, position = conditions(paths.stress[paths.last])
            for k, stress in enumerate(stresses.tolist()):
                own[position == k] = at(stress, paths.select(paths.labels[position == k]))
        return UnitForecast(in_use, own)


def remaining_table(paths: Paths, distances: ArrayLike, times: Array) -> pd.DataFrame:
    """The median RUL and its limits beside each unit's last reading."""
    table = pd.DataFrame(times[:, :3], pd.Index(paths.labels, name="unit"), ["remaining", "lower", "upper"])
    table.insert(0, "last_time", paths.time[paths.last])
    table.insert(1, "last_reading", paths.reading[paths.last])
    table["status"] = np.where(
        paths.value[paths.last] < np.asarray(distances), "working", "past the threshold"
    ).tolist()
    return table


def remaining_life(fit: Fit[Any], threshold: ArrayLike, level: float = 0.95, stress: Stress = None) -> pd.DataFrame:
    """Remaining useful life (RUL) of each unit after its last reading: the median, and a prediction interval.

    Each unit's own path updates the prediction. With 100 units or fewer, the interval also allows for error in the
    fitted parameters. A limit is infinite when that much of the probability is on never failing.

    Parameters
    ----------
    threshold
        On the scale of degradation: one number, or one a unit as from `Paths.distances`.
    stress
        The constant stress from now on, or a pair for two stresses. By default, the use condition.

    Returns
    -------
    DataFrame
        A row for each unit: its ``last_time``, ``last_reading``, median ``remaining`` life, the prediction limits
        ``lower`` and ``upper``, and its ``status``.
    """
    check_probability(level=level)
    if not isinstance(fit.model, PathModel):
        raise DataError(f"This takes a fit to paths, not a {fit.model.name} fit.")
    if stress is not None and fit.model.stress_link is None:
        raise DataError("This model has no stress link, so it cannot be moved to another stress.")
    models, cautions = plausible_models(fit)
    for caution in cautions:
        warn(caution)
    lives = [_lives_left(model, fit.data, threshold, stress) for model in models]
    return remaining_table(fit.data, threshold, times_left(lives, level))
