"""The answers of one model alone, whose intervals take that model as true."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.forecast.blend import at_scores
from degradlib.analysis.forecast.member import Member
from degradlib.analysis.forecast.remaining import times_left
from degradlib.data.rows import conditions
from degradlib.inference.estimate import wald_limits
from degradlib.inference.fit import Fit
from degradlib.life.tails import log_normal_density


class Alone:
    """One fit, with the methods of `Forecast`. Intervals are Wald's, and each row also has a standard error."""

    def __init__(self, fit: Fit[Any], threshold: float, information: str) -> None:
        self.fit, self.information = fit, information
        self.distances, self.distance = fit.data.distances(threshold), fit.data.distance(threshold)

    @property
    def _quick(self) -> bool:
        """Whether the fit's search has measured the curvature. Doing so again would cost more than the fit."""
        return self.fit._nearby is not None and self.information == "hessian"

    def _log_errors(self, shares: Array) -> tuple[Array, Array]:
        """The slope of the log life against the normal score of each share, and that log's standard error."""
        life, doubt = Member(self.fit, self.distance, self.information).population
        scores = special.ndtri(shares).clip(-8, 8)
        slopes = at_scores(life, scores + 0.5) - at_scores(life, scores - 0.5)
        return slopes.clip(1e-9), np.abs(at_scores(doubt, scores))

    def quantiles(self, shares: Any, level: float) -> Array:
        """The time by which each share has failed, with an interval that is symmetric in log time."""
        life, shares = self.fit.model.life(self.distance), np.asarray(shares)
        rows = np.column_stack(np.broadcast_arrays(life.ppf(shares), np.inf, 0.0, np.inf))
        reached = (shares + 1e-3 * life.never_fails < 1 - life.never_fails) & (rows[:, 0] < np.inf)
        if self._quick:
            value, se = rows[reached, 0], rows[reached, 0] * self._log_errors(shares[reached])[1]
            rows[reached] = np.column_stack([value, se, *wald_limits(value, se, level, "log")])
        elif reached.any():
            rows[reached] = self._band(lambda model: model.life(self.distance).ppf(shares[reached]), level, "log")
        return rows

    def reliability(self, times: Any, level: float) -> Array:
        """The share still working at each time, with a logit interval."""
        if not self._quick:
            return self._band(lambda model: model.life(self.distance).sf(times), level, "logit")
        working = self.fit.model.life(self.distance).sf(times)
        slopes, errors = self._log_errors(1 - working)
        se = np.exp(log_normal_density(special.ndtri(working))) * errors / slopes
        return np.column_stack([working, se, *wald_limits(working, se, level, "logit")])

    def _band(self, function: Callable[[Any], Array], level: float, scale: str) -> Array:
        return self.fit.band(function, level, information=self.information, scale=scale).to_numpy()

    def remaining(self, level: float, in_use: bool) -> Array:
        """Each unit's median time to the threshold and its limits, at the stress of use or at its own."""
        paths = self.fit.data
        if in_use:
            return times_left(self.fit, paths, self.distances, level, None)
        times, (levels, position) = np.empty((paths.n_units, 3)), conditions(paths.stress[paths.last])
        for k, stress in enumerate(levels.tolist()):
            units = position == k
            times[units] = times_left(self.fit, paths.select(paths.labels[units]), self.distances[units], level, stress)
        return times
