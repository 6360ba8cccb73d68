"""The forecast: life and remaining useful life as summaries of one set of draws. book/forecasts.md gives its record.

Each draw takes

1. a model and its parameters (`averaging`), which give a whole distribution of life (`component`, `families`);
2. perhaps a guard against a false plateau: beyond the median wear seen, time grows at most in step with wear;
3. a factor for model error, which stretches the part of log life beyond the ages that the test reached;
4. what the failures in the test teach: about the population (`population`), and about each unit (`landmark`).

The draws do not depend on the threshold, and no step shortens a new unit's life when the threshold moves further off.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.analysis.forecast.averaging import Average, Linearised, Share, average, blocks
from degradlib.analysis.forecast.draws import DRAWS, draws, new_units
from degradlib.analysis.forecast.families import Named
from degradlib.analysis.forecast.landmark import lesson
from degradlib.analysis.forecast.outliers import Prepared, prepared
from degradlib.analysis.forecast.population import AT_ONCE, NEVER, Population, Record
from degradlib.analysis.forecast.remaining import UnitForecast, median_and_limits
from degradlib.analysis.forecast.settings import ForecastSettings
from degradlib.data.paths import Paths
from degradlib.inference.fit import Fit
from degradlib.inference.replicates import with_progress

_UNITS_AT_ONCE = 128  # whose draws are held in memory together
_FLOAT_LOGS = (-300, 300)  # keep the product of two factors within the range of a float


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast from ``paths``, given the average of the models that were fitted to them."""

    paths: Paths
    threshold: float
    average: Average
    settings: ForecastSettings

    @classmethod
    def of(
        cls, paths: Paths, threshold: float, fits: Mapping[str, Fit[Any]], information: str, settings: ForecastSettings
    ) -> Self:
        """From fits in order of AIC, each to the readings that `prepared` picks under these settings."""
        return cls(paths, threshold, average(fits, threshold, information, settings), settings)

    @cached_property
    def _prepared(self) -> Prepared:
        return prepared(self.paths, self.settings)

    @cached_property
    def _shares(self) -> list[Share]:
        return list(self.average.shares())

    def _wear_seen(self, share: Share) -> float:
        """The wear that half the units have shown since a model's start; infinity if none, so that no guard applies."""
        seen = float(np.median(self.paths.value[self.paths.last])) - share.component.start
        return seen if seen > 0 else np.inf

    @cached_property
    def _horizon(self) -> float:
        """The log of the age at the use condition that `prior_units` of the tested units reached."""
        ages = np.sort(self.average.leader.ages(self.paths)[self.paths.last])
        return np.log(ages[-round(min(self.settings.prior_units, len(ages)))])

    def _steady(self, share: Share) -> Array:
        """Which of a model's draws carry the guard against a false plateau."""
        return draws().steady[share.draws] < self.settings.steady_share

    def _stretched(self, logs: Array, known: Values) -> Array:
        """Log lives with model error in their part beyond ``known``. Its factor is symmetric about 1, from 0 to 2."""
        factors = 1 + np.tanh(self.settings.model_error * special.ndtri(draws().model_error))
        return np.where(logs > known, known + (logs - known) * factors, logs)

    # The population.

    def _new_lives(self, share: Share, chosen: Array, steady_after: float = np.inf) -> Array:
        """The log lives of new units in rising order (down), for some of a model's draws (across)."""
        values = share.component.drawn_new_unit(share.errors[:, chosen], share.start_errors[chosen])
        scatter = new_units(self.paths.n_units).take(share.draws[chosen])
        return share.component.new_lives(values, scatter, self.paths.distance(self.threshold), steady_after)

    @cached_property
    def population(self) -> Population:
        """Draws of the life distribution of new units at the use condition."""
        logs = np.empty(new_units(self.paths.n_units).effect.shape)
        typical_age, oldest = np.empty((2, DRAWS))
        estimates = []
        for share in self._shares:
            own = self._new_lives(share, np.full(len(share.draws), True))
            if share.at_estimate.any():
                estimates.append(np.clip(own[:, share.at_estimate], *_FLOAT_LOGS).mean(axis=1))
            steady = self._steady(share)
            if steady.any():
                own[:, steady] = np.minimum(own[:, steady], self._new_lives(share, steady, self._wear_seen(share)))
            logs[:, share.draws] = own
            values = share.component.drawn_new_unit(share.errors, share.start_errors)
            typical_age[share.draws] = values["log_age"].ravel()
            oldest[share.draws] = values["log_oldest"].ravel()
        logs = self._stretched(logs, oldest)
        origin = self.average.leader.new_unit.centre["log_age"].item()
        return Population(
            logs=np.sort(np.clip(logs - origin, AT_ONCE, NEVER), axis=1),
            estimates=np.clip(np.array(estimates) - origin, AT_ONCE, NEVER),
            age=np.exp(origin),
            record=self._record(origin, typical_age - origin),
            rarest=self.settings.rarest / self.paths.n_units,
        )

    def _record(self, origin: float, shifts: Array) -> Record:
        """The lives of the tested units, carried to the use condition."""
        paths = self._prepared.clean
        with np.errstate(divide="ignore"):
            lives = np.log(self.average.leader.completed_lives(paths, paths.distances(self.threshold))) - origin
        weight = paths.n_units / (paths.n_units + self.settings.prior_units)
        return Record(np.sort(lives.clip(AT_ONCE, NEVER)), self._horizon - origin, shifts, weight)

    # Single units.

    def _log_ratios(
        self, share: Share, units: Linearised, rows: slice, levels: Array, now: Array
    ) -> tuple[Array, Named]:
        """For some units (down) and a model's draws (across): log of failure age over present age, and their values."""
        errors = share.component.rotation @ share.errors
        scatter = draws().scatter.take(share.draws)
        values = units.drawn(errors, rows)
        logs = share.component.log_times(values, scatter, levels, 1.0)
        steady = self._steady(share)
        start = share.component.start
        seen = np.maximum(start + self._wear_seen(share), now)
        if np.any(levels > seen) and steady.any():
            so_far = share.component.log_times(units.drawn(errors[:, steady], rows), scatter.take(steady), seen, 1.0)
            in_step = so_far + np.log(np.maximum((levels - start) / (seen - start), 1.0))
            logs[:, steady] = np.minimum(logs[:, steady], in_step)
        return logs, values

    def _remaining_draws(self, paths: Paths, levels: Array) -> Iterator[tuple[slice, Array, Array]]:
        """For a few units at a time (down), draws (across) of RUL in use and of the acceleration factor now."""
        readings = prepared(paths, self.settings)
        if paths is self.paths and np.array_equal(levels, paths.distances(self.threshold)):
            known = [share.component.own_units for share in self._shares]
        else:
            known = [share.component.tested_units(readings.fitted, levels) for share in self._shares]
        taught = lesson(self._prepared.clean, self.average.leader, readings.clean, levels, self.settings)
        lived_through = np.maximum(self._horizon - np.log(self.average.leader.ages(paths)[paths.last, None]), 0.0)
        batches = list(blocks(paths.n_units, _UNITS_AT_ONCE))
        for rows in with_progress(batches, "Forecasting units", len(batches)):
            level = levels[rows, None]
            now = paths.value[paths.last[rows], None]
            logs, log_ages, log_speeds = np.empty((3, len(level), DRAWS))
            for share, units in zip(self._shares, known, strict=True):
                logs[:, share.draws], values = self._log_ratios(share, units, rows, level, now)
                log_ages[:, share.draws] = values["log_age"]
                log_speeds[:, share.draws] = values["log_speed"]
            logs = np.minimum(self._stretched(logs, lived_through[rows]), 2 * NEVER)
            logs = np.where(now < level, taught.pooled_with(logs, rows), 0.0)
            left = np.exp(log_ages.clip(*_FLOAT_LOGS)) * np.where(logs < NEVER, np.expm1(logs), np.inf)
            yield rows, left, np.exp(log_speeds.clip(*_FLOAT_LOGS))

    def _whole_draws(self, paths: Paths, levels: Array) -> Iterator[tuple[slice, Array, Array]]:
        """The same for units of which only the start and the stress are known."""
        for rows in blocks(paths.n_units, _UNITS_AT_ONCE):
            some = paths.select(paths.labels[rows])
            logs, speeds = np.empty((2, some.n_units, DRAWS))
            for share in self._shares:
                values = {"level": 0.0} | share.component.new_unit.drawn(share.component.rotation @ share.errors)
                lives = partial(
                    share.component.log_times, values, draws().scatter.take(share.draws), levels[rows, None]
                )
                guard = np.where(self._steady(share), self._wear_seen(share), np.inf)
                logs[:, share.draws] = np.minimum(lives(0.0), lives(0.0, guard)) + values["log_age"]
                speeds[:, share.draws] = share.component.drawn_speeds(some, share.errors)
            logs = self._stretched(logs, self._horizon)
            left = np.exp(np.where(logs < self._horizon + NEVER, logs, np.inf))
            yield rows, np.where(levels[rows, None] > 0, left, 0.0), speeds

    def units(
        self, paths: Paths, level: float, within: float | None = None, levels: Array | None = None, new: bool = False
    ) -> UnitForecast:
        """The time that each unit needs to reach the threshold, or else its own entry of ``levels``.

        If the units are ``new``, their readings are ignored, and time counts from zero.
        """
        levels = paths.distances(self.threshold) if levels is None else levels
        ranks = (np.array(median_and_limits(level)) * DRAWS).astype(int)
        found = UnitForecast.empty(paths.n_units)
        for rows, left, speeds in (self._whole_draws if new else self._remaining_draws)(paths, levels):
            found.in_use[rows] = _summary(left, ranks, within)
            found.own[rows] = found.in_use[rows] if np.all(speeds == 1) else _summary(left / speeds, ranks, within)
        return found


def _summary(left: Array, ranks: Array, within: float | None) -> Array:
    """Each unit's draws at some ranks, and the share of them that end within a time."""
    chance = np.full(len(left), np.nan) if within is None else np.mean(left <= within, axis=1)
    return np.column_stack([np.sort(left, axis=1)[:, ranks], chance])
