"""The answers of a single model, whose intervals take that model as true."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.forecast.component import neighbours_of
from degradlib.analysis.forecast.remaining import UnitForecast, times_left
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions
from degradlib.inference.estimate import Estimate, wald_limits
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import LifeOf, MeanLife
from degradlib.life.tails import log_normal_density
from degradlib.models.general.model import GeneralPath

# A curve's exact life is slow, so its standard errors come from rough quantiles at these normal scores.
_SCORES = np.arange(-3.0, 4.0)
_MEDIAN = 3  # its position among them
_LOG_RANGE = (-15.0, 30.0)  # of a life over the test's length, beyond which lives are not told apart
_STEP = 0.01  # standard errors by which parameters are moved: enough to show in a rough table of lives
_WIDEST = 5.0  # a standard error of log life that already excludes nothing
_NEAR_NEVER = 1e-3  # a quantile this close, relatively, to the fraction that never fails has no usable gradient


def _at_scores(table: Array, scores: Array) -> Array:
    """Values at `_SCORES`, joined and extended by straight lines."""
    below = np.clip(np.floor(scores - _SCORES[0]), 0, len(_SCORES) - 2).astype(int)
    return table[below] + np.diff(table)[below] * (scores - _SCORES[below])


def _rough_log_lives(fit: Fit[GeneralPath], distance: float) -> tuple[Array, Array]:
    """A curve's log life at `_SCORES`, counting the spread of starts, and the standard error of each."""
    paths: Paths = fit.data

    def logs(models: list[Any], distances: Array, scores: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(fit.model._life_table(models, distances, scores) / paths.time.max()).clip(*_LOG_RANGE)

    table = logs([fit.model, *neighbours_of(fit, "hessian", _STEP)], np.array([distance]), _SCORES)[:, 0]
    life = table[0]
    se = np.minimum(np.linalg.norm(table[1:] - life, axis=0) / _STEP, _WIDEST)
    if fit.model.starts_sd:
        distances = np.maximum(distance + fit.model.starts_sd * _SCORES, 1e-9 * distance)
        shifts = logs([fit.model], distances, np.zeros(1))[0, :, 0] - life[_MEDIAN]
        per_score = (shifts[_MEDIAN + 1] - shifts[_MEDIAN - 1]) / 2
        se = np.hypot(se, per_score * np.sqrt((1 + _SCORES**2 / 2) / paths.n_units))
        life = life[_MEDIAN] + np.sign(_SCORES) * np.hypot(life - life[_MEDIAN], shifts)
    return life, se


@dataclass(frozen=True, eq=False)
class SingleModel:
    """The life of new units by one fit, with Wald intervals. Each row is laid out as by `Population`."""

    fit: Fit[Any]
    distance: float
    information: str

    @property
    def _is_rough(self) -> bool:
        """Whether the fit is of a curve whose search has measured the Hessian, which is slow to find again."""
        return (
            isinstance(self.fit.model, GeneralPath) and self.fit._nearby is not None and self.information == "hessian"
        )

    def _log_errors(self, shares: Array) -> tuple[Array, Array]:
        """The slope of the log life against the normal score of each fraction, and that log's standard error."""
        life, se = _rough_log_lives(self.fit, self.distance)
        scores = special.ndtri(shares).clip(-8, 8)
        slopes = _at_scores(life, scores + 0.5) - _at_scores(life, scores - 0.5)
        return slopes.clip(1e-9), np.abs(_at_scores(se, scores))

    def quantiles(self, shares: ArrayLike, level: float) -> Array:
        """The time by which each fraction has failed, with an interval that is symmetric in log time."""
        life = self.fit.model.life(self.distance)
        fractions = np.asarray(shares, dtype=float)
        rows = np.column_stack(np.broadcast_arrays(life.ppf(fractions), np.inf, 0.0, np.inf))
        reached = (fractions + _NEAR_NEVER * life.never_fails < 1 - life.never_fails) & (rows[:, 0] < np.inf)
        if self._is_rough:
            value = rows[reached, 0]
            se = value * self._log_errors(fractions[reached])[1]
            rows[reached] = np.column_stack([value, se, *wald_limits(value, se, level, "log")])
        elif reached.any():
            rows[reached] = self._band(lambda model: model.life(self.distance).ppf(fractions[reached]), level, "log")
        return rows

    def reliability(self, times: ArrayLike, level: float) -> Array:
        """The fraction still working at each time, with an interval that is symmetric in the logit."""
        if not self._is_rough:
            return self._band(lambda model: model.life(self.distance).sf(times), level, "logit")
        working = self.fit.model.life(self.distance).sf(times)
        slopes, errors = self._log_errors(1 - working)
        se = np.exp(log_normal_density(special.ndtri(working))) * errors / slopes
        return np.column_stack([working, se, *wald_limits(working, se, level, "logit")])

    def mttf(self, level: float) -> Estimate:
        """The mean time to failure."""
        return self.fit._life_estimate(MeanLife(LifeOf(self.distance)), level, information=self.information)

    def _band(self, function: Callable[[Any], Array], level: float, scale: str) -> Array:
        return self.fit.band(function, level, information=self.information, scale=scale).to_numpy()


@dataclass(frozen=True, eq=False)
class PlausibleModels:
    """The remaining useful life of single units by one fit, through models that carry its uncertainty."""

    models: tuple[PathModel, ...]
    threshold: float

    def units(self, paths: Paths, level: float, within: float | None = None) -> UnitForecast:
        """The time that each unit needs to reach the threshold."""
        distances = paths.distances(self.threshold)
        in_use = times_left(self.models, paths, distances, level, None, within)
        own = in_use.copy()
        if self.models[0].stress_link is not None and paths.stress is not None:
            stresses, position = conditions(paths.stress[paths.last])
            for k, stress in enumerate(stresses.tolist()):
                units = position == k
                own[units] = times_left(
                    self.models, paths.select(paths.labels[units]), distances[units], level, stress, within
                )
        return UnitForecast(in_use, own)
