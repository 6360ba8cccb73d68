"""What one fitted model contributes to a forecast: quantiles of log life, and how well its parameters fix them."""

from functools import cached_property
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.forecast.blend import MIDDLE, SCORES, widened
from degradlib.analysis.forecast.crossings import first_crossings, positions, some_units
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.models.clock import Clocked
from degradlib.models.links import standardise

STEP = 0.01  # standard errors by which parameters move, for the slope of a life against them
NEVER = 30.0  # the log of a life, over the test's length, that stands for never
AT_ONCE = -15.0  # and for no time at all

_MEDIAN = np.zeros(1)
_SAMPLED = 6  # units whose doubt is computed; the others' is interpolated


def _doubt(logs: Array) -> Array:
    """The delta method's standard error, from values under the fitted model and then under its neighbours."""
    return np.minimum(np.linalg.norm(logs[1:] - logs[0], axis=0) / STEP, 5.0)


def speedups(model: Any, stress: Array, distance: float) -> Array:
    """How many times as fast as in use a unit ages at each stress."""
    if isinstance(model, Clocked):
        return np.exp(np.clip(np.dot(standardise(model.link, stress), model.stress_effect) / model.power, -99, 99))
    levels, position = conditions(stress)
    lives = [model.life(distance, level) for level in (None, *levels.tolist())]
    times = np.array([life.ppf(min(1 - each.never_fails for each in lives) / 2) for life in lives])
    return (times[0] / times[1:])[position]


def time_in_use(model: Any, paths: Paths, distance: float) -> Array:
    """For each reading, the time at the stress of use that would have aged its unit as much."""
    if model.stress_link is None:
        return paths.time
    segments = paths.segments
    aged = np.cumsum(speedups(model, segments.stress, distance) * segments.duration)
    return (aged - np.append(0.0, aged)[segments.first][segments.index])[segments.read]


class Member:
    """A fit, with the distance from the average start to the threshold. Logs are of time over ``span``."""

    def __init__(self, fit: Fit[Any], distance: float, information: str) -> None:
        self.fit, self.model, self.distance, self.span = fit, fit.model, distance, float(fit.data.time.max())
        try:
            near = fit._around(STEP, information)
        except (DataError, FitError):  # not every model has every kind of information
            near = fit._around(STEP)
        self.models = [fit.model, *near[: len(near) // 2]]

    def _logs(self, models: list[Any], distances: Any, scores: Array, stress: Any = None) -> Array:
        distances = np.asarray(distances, dtype=float)
        with np.errstate(divide="ignore"):
            logs = np.log(self.model._life_table(models, np.maximum(distances, 1e-9 * self.distance), scores, stress))
        if np.isnan(logs).any():
            raise FitError("Its life is not a number.")
        return np.clip(logs - np.log(self.span), AT_ONCE, NEVER)

    @cached_property
    def _lives(self) -> Array:
        return self._logs(self.models, [self.distance], SCORES)[:, 0]

    @cached_property
    def population(self) -> tuple[Array, Array]:
        """The log life of a new unit in use at each score, counting the spread of starts; and each one's error."""
        paths = self.fit.data
        units, starts_sd = paths.n_units, np.std(paths.distances(paths.starts[0]), ddof=paths.n_units > 1)
        life, doubt = self._lives[0], _doubt(self._lives)
        if starts_sd:
            shifts = self._logs([self.model], self.distance + starts_sd * SCORES, _MEDIAN)[0, :, 0] - life[MIDDLE]
            typical = (shifts[MIDDLE + 1] - shifts[MIDDLE - 1]) / 2
            life, doubt = widened(life, shifts), np.hypot(doubt, typical * np.sqrt((1 + SCORES**2 / 2) / units))
        return life, doubt

    def narrows_in_use(self) -> bool:
        """Whether lives would differ much less in use than at the nearest stress tested. No test can show that."""
        if self.model.stress_link is None:
            return False
        levels = conditions(self.fit.data.segments.stress)[0]
        nearest = levels[np.argmin(np.abs(np.log(speedups(self.model, levels, self.distance))))]
        tested = self._logs([self.model], [self.distance], SCORES[MIDDLE - 1 : MIDDLE + 1], nearest.tolist())[0, 0]
        return bool(self._lives[0, MIDDLE] - self._lives[0, MIDDLE - 1] < 0.7 * (tested[1] - tested[0]) < 3)

    def misjudges_stress(self) -> bool:
        """Whether the units' own lives, carried to the stress of use, clearly still depend on the stress that they met.

        A likelihood can bend the stress effect to suit the size of the scatter. AIC then rewards a wrong life.
        """
        paths, link = some_units(self.fit.data, 60), self.model.stress_link
        if link is None:
            return False
        stress = standardise(link, paths.stress).reshape(paths.n_readings, -1)
        stress = paths.unit_sums(stress) / paths.counts[:, None]
        levels, in_use = np.full(paths.n_units, self.distance), time_in_use(self.model, paths, self.distance)
        left = self.model._remaining_table([self.model], paths, levels, _MEDIAN)[0, :, 0]
        lives = np.minimum(first_crossings(paths, levels, in_use), in_use[paths.last] + left)
        kept = (lives > 0) & (lives < np.inf)
        if kept.sum() < 6:
            return False
        logs, centred = np.log(lives[kept]) - np.log(lives[kept]).mean(), stress[kept] - stress[kept].mean(axis=0)
        slopes = np.linalg.lstsq(centred, logs, rcond=1e-6)[0] * (np.abs(centred).max() > 1e-9)
        trend = centred @ slopes
        clear = trend @ trend > 9 * np.sum((logs - trend) ** 2) / (len(logs) - 1 - len(slopes))
        return bool(clear and abs(stress[kept].mean(axis=0) @ slopes) > 0.2)

    def beyond(self, levels: Array) -> Array:
        """The log of the time to each level over the time to the greatest wear that any unit has shown."""
        shown = max(float(self.fit.data.value.max()), self.distance / 100)
        if levels.max() <= shown:
            return np.zeros(len(levels))
        near, far = self._logs([self.model], [shown, levels.max()], _MEDIAN)[0, :, 0]
        return np.interp(np.log(levels.clip(shown)), np.log([shown, levels.max()]), [0, np.clip(far - near, 0, 3)])

    def _speeds(self, models: list[Any], paths: Paths) -> Array:
        if self.model.stress_link is None or paths.stress is None:
            return np.ones((len(models), paths.n_units))
        return np.array([speedups(model, paths.stress[paths.last], self.distance) for model in models])

    def _ends(self, models: list[Any], paths: Paths, levels: Array, scores: Array) -> Array:
        left = self.model._remaining_table(models, paths, levels, scores) / self._speeds(models, paths)[..., None]
        if np.isnan(left).any():
            raise FitError("A remaining life is not a number.")
        return np.minimum(np.log1p(left / paths.time[paths.last, None]), NEVER)

    def ends(self, paths: Paths, levels: Array) -> Array:
        """By unit and score, the log of the age at which it reaches its level over its age now, at its own stress."""
        return self._ends([self.model], paths, levels, SCORES)[0]

    def doubt_of_ends(self, paths: Paths, levels: Array, ends: Array) -> Array:
        """The standard error of each unit's median in `ends`."""
        middle = ends[:, MIDDLE]
        going = np.flatnonzero((middle > 0) & (middle < NEVER))
        if not len(going):
            return np.zeros(len(middle))
        picks = going[np.argsort(middle[going])][np.linspace(0, len(going) - 1, _SAMPLED).round().astype(int)]
        few = paths.select(paths.labels[np.unique(picks)])
        rows = positions(paths, few)
        doubts, order = _doubt(self._ends(self.models, few, levels[rows], _MEDIAN)[..., 0]), np.argsort(middle[rows])
        return np.interp(middle, [0, *middle[rows][order]], [0, *doubts[order]])

    def slowing(self, paths: Paths) -> tuple[Array, Array]:
        """The log of how much longer each unit would last in use than at its own stress, and its standard error."""
        logs = np.log(self._speeds(self.models, paths))
        return logs[0], _doubt(logs)
