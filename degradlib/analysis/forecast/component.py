"""One fitted model in a forecast: draws of its parameters, and the failure times that each draw gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.analysis.forecast.crossings import ages_in_use, first_crossings, speeds_now
from degradlib.analysis.forecast.draws import MOST_PARAMETERS, TYPICAL, Scatter
from degradlib.analysis.forecast.families import POSITIVE, Family, Named, family_of
from degradlib.analysis.forecast.outliers import rising_part
from degradlib.analysis.stress.constants import links_of
from degradlib.data.paths import Paths
from degradlib.errors import FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import AccelerationParameter

# The standard errors by which parameters are moved, to find how each value depends on them. A longer step feels
# curvature, which differs with the unit of time, and a shorter one feels the error of the search for a unit's mode.
# A saved analysis holds models at this distance, so a change here needs a new version of that format.
STEP = 3e-4

# The direction in which one of these rises turns round as the use condition passes a tested stress.
_AGES = frozenset({"log_age", "log_oldest", "log_speed"})
_BLOCK = 16_000  # failure times worked on at once, which keeps the arrays in the processor's cache
_ROUNDING = 1e-6  # a standard error below this share of its value is rounding error


def neighbours_of(fit: Fit[Any], information: str, step: float = STEP) -> tuple[PathModel, ...]:
    """The models that lie ``step`` standard errors from the estimate, along directions with independent errors."""
    around = fit._around(step, information)
    if len(around) > 2 * MOST_PARAMETERS:
        raise FitError(f"It has more than {MOST_PARAMETERS} parameters.")
    return tuple(around[: len(around) // 2])


def _stress_constants(model: PathModel) -> Named:
    """The constant of each acceleration model, such as the activation energy."""
    return {f"constant {position}": AccelerationParameter(position)(model) for position in range(len(links_of(model)))}


class Linearised:
    """Named values for some units (down), with their gradients along the directions of a model's neighbours."""

    def __init__(self, under_each: Sequence[Named]) -> None:
        self.centre: dict[str, Array] = {}
        self.gradient: dict[str, Array] = {}
        for name in under_each[0]:
            table = np.array([values[name] for values in under_each], dtype=float).reshape(len(under_each), -1).T
            if not np.isfinite(table).all():
                raise FitError("Its forecast is not a number at or near its estimate.")
            self.centre[name] = table[:, :1]
            self.gradient[name] = (table[:, 1:] - table[:, :1]) / STEP

    def directions(self) -> list[Array]:
        """For each value but the ages, the unit vector along which its mean rises fastest; zero if it does not move."""
        found = []
        for name, gradient in self.gradient.items():
            if name in _AGES:
                continue
            mean = gradient.mean(axis=0)
            se = np.linalg.norm(mean)
            found.append(mean / se if se > _ROUNDING * np.abs(self.centre[name]).mean() else np.zeros_like(mean))
        return found

    def drawn(self, errors: Array, units: slice = slice(None)) -> Named:
        """The values for each column of ``errors``, which are in standard errors along those directions."""
        values = {}
        for name, centre in self.centre.items():
            gradient = self.gradient[name]
            if len(centre) > 1:
                centre = centre[units]
                gradient = gradient[units]
            if not gradient.any():
                values[name] = centre
            elif name in POSITIVE:
                # Normal in log(value + se): skewed like a standard deviation, and still usable for one near zero.
                se = np.linalg.norm(gradient, axis=1, keepdims=True) + np.finfo(float).tiny
                with np.errstate(over="ignore"):
                    values[name] = np.abs((centre + se) * np.exp(gradient @ errors / (centre + se)) - se)
            else:
                values[name] = centre + gradient @ errors
        return values


@dataclass(frozen=True, eq=False)
class Component:
    """A model fitted to ``paths``, for a threshold. With no ``neighbours`` it is taken at its estimate."""

    model: PathModel
    neighbours: tuple[PathModel, ...]
    paths: Paths
    threshold: float

    @cached_property
    def _distance(self) -> float:
        return self.paths.distance(self.threshold)

    @cached_property
    def _family(self) -> Family[Any]:
        return family_of(self.model)

    def ages(self, paths: Paths) -> Array:
        """The age at each reading, as time at the use condition."""
        return ages_in_use(self.model, paths, self._distance)

    @cached_property
    def new_unit(self) -> Linearised:
        """The values of a new unit, with the typical and the greatest age of the tested ones."""
        under_each = []
        for model in (self.model, *self.neighbours):
            with np.errstate(all="ignore"):
                log_ages = np.log(ages_in_use(model, self.paths, self._distance)[self.paths.last])
                values = self._family.new_unit(model, np.exp(log_ages.mean()), self._distance)
            under_each.append(values | {"log_age": log_ages.mean(), "log_oldest": log_ages.max()})
        return Linearised(under_each)

    @property
    def start(self) -> float:
        """The degradation at which the model has a typical unit start."""
        return np.ravel(self.new_unit.centre.get("level", 0.0)).item()

    def tested_units(self, paths: Paths, levels: Array) -> Linearised:
        """The values of each unit given its own path, with its age and its acceleration factor now."""
        paths = rising_part(paths, self.model)
        under_each = []
        for model in (self.model, *self.neighbours):
            with np.errstate(all="ignore"):
                ages = ages_in_use(model, paths, self._distance)[paths.last]
                values = {"level": paths.value[paths.last]} | self._family.tested_units(model, paths, ages, levels)
            under_each.append(
                values | {"log_age": np.log(ages), "log_speed": np.log(speeds_now(model, paths, self._distance))}
            )
        return Linearised(under_each)

    def drawn_speeds(self, paths: Paths, errors: Array) -> Array:
        """Each unit's acceleration factor now (down), in each draw (across)."""
        logs = [{"log": np.log(speeds_now(model, paths, self._distance))} for model in (self.model, *self.neighbours)]
        return np.exp(Linearised(logs).drawn(self.rotation @ errors)["log"])

    @cached_property
    def own_units(self) -> Linearised:
        """`tested_units` for the paths that the model was fitted to."""
        return self.tested_units(self.paths, self.paths.distances(self.threshold))

    @cached_property
    def rotation(self) -> Array:
        """Turns standard normal numbers into errors along the directions, whatever the time unit or use condition.

        The directions depend on how the parameters are written. The stress constants and the values of a new unit and
        of the average tested one do not, so each number is tied to one of those, by the symmetric root of their
        correlation matrix.
        """
        constants = Linearised([_stress_constants(model) for model in (self.model, *self.neighbours)])
        anchors = constants.directions() + self.new_unit.directions() + self.own_units.directions()
        gradients = np.zeros((MOST_PARAMETERS, len(self.neighbours)))
        for row, direction in zip(gradients, anchors, strict=False):
            row[:] = direction
        left, _, right = np.linalg.svd(gradients.T, full_matrices=False)
        return left @ right

    def drawn_new_unit(self, errors: Array, start_errors: Array) -> Named:
        """Each draw's values of a new unit, with the spread of starts and the error in their mean."""
        values = self.new_unit.drawn(self.rotation @ errors)
        start_sd = self._family.start_sd(self.model, self.paths)
        values["level"] = values.get("level", 0.0) + start_sd * start_errors / np.sqrt(self.paths.n_units)
        # A spread that is estimated near zero is drawn with a long tail, far past anything that the readings allow.
        seen = np.ptp(self.paths.distances(self.threshold) - self.paths.value[self.paths.first])
        values["level_sd"] = np.hypot(np.minimum(values.get("level_sd", 0.0), seen), start_sd)
        return values

    def _working_at_first(self, values: Named, scatter: Scatter, level: Array | float) -> Scatter:
        """The scatter of new units that start short of ``level``, if every tested unit did."""
        with np.errstate(divide="ignore"):
            working = special.ndtr((level - values["level"]) / values["level_sd"])
        if working.min() == 1 or self.paths.distances(self.threshold).min() <= 0:
            return scatter
        return scatter._replace(level=special.ndtri(special.ndtr(scatter.level) * np.maximum(working, _ROUNDING)))

    def log_times(
        self, values: Named, scatter: Scatter, level: Array | float, now: float, steady_after: Values = np.inf
    ) -> Array:
        """The log of the time at which ``level`` is reached, as `Family.log_time` counts it.

        Once a new unit has worn by ``steady_after`` from its own start, it goes on at its average rate until then.
        A draw whose curve has run away before ``now`` has no such time, and counts as failed already.
        """
        true_level = values["level"] + values.get("level_sd", 0.0) * scatter.level
        gap = level - true_level - values.get("level_tie", 0.0) * scatter.effect
        on_the_curve = np.minimum(gap, steady_after)
        with np.errstate(all="ignore"):
            logs = self._family.log_time(self.model, values, scatter, on_the_curve, now) + np.log(gap / on_the_curve)
            return np.fmax(np.where(gap > 0, logs, np.nan), np.log(now))

    def new_lives(self, values: Named, scatter: Scatter, level: float, steady_after: float = np.inf) -> Array:
        """The log lives of new units at the use condition, in rising order (down) for each draw (across)."""
        logs = np.empty(scatter.effect.shape)
        for rows in blocks(len(logs), _BLOCK // scatter.effect.shape[1]):
            some = self._working_at_first(values, Scatter._make(field[rows] for field in scatter), level)
            logs[rows] = self.log_times(values, some, level, 0.0, steady_after)
        return np.sort(logs, axis=0) + values["log_age"]

    def completed_lives(self, readings: Paths, levels: Array) -> Array:
        """Each tested unit's age at its level, at the use condition: as its ``readings`` show, or else typical."""
        values = self.own_units.centre
        with np.errstate(over="ignore"):
            typical = np.exp(self.log_times(values, TYPICAL, levels[:, None], 1.0) + values["log_age"])[:, 0]
        observed = first_crossings(readings, levels, self.ages(readings))
        return np.where(observed < np.inf, observed, typical)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of ``size`` items."""
    return (slice(first, first + size) for first in range(0, count, size))
