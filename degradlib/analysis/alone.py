"""The answers of one model alone, whose intervals take that model as true."""

from collections.abc import Callable
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.analysis.member import STEP
from degradlib.analysis.remaining import times_left
from degradlib.data.rows import conditions
from degradlib.inference.estimate import wald_limits
from degradlib.inference.fit import Fit


class Alone:
    """One fit, with the methods of `Forecast`. Intervals are Wald's, and each row also has a standard error."""

    def __init__(self, fit: Fit[Any], threshold: float, information: str) -> None:
        self.fit, self.information = fit, information
        self.distances, self.distance = fit.data.distances(threshold), fit.data.distance(threshold)

    def _band(self, function: Callable[[Any], Array], level: float, scale: str) -> Array:
        fit = self.fit
        if fit._nearby is None or self.information != "hessian":
            return fit.band(function, level, information=self.information, scale=scale).to_numpy()
        # The search has measured the curvature already, and doing so again would cost more than the fit.
        ahead, behind = np.split(np.array([function(model) for model in fit._around(STEP)]), 2)
        with np.errstate(invalid="ignore"):
            se = np.nan_to_num(np.linalg.norm(ahead - behind, axis=0) / (2 * STEP), nan=np.inf, posinf=np.inf)
        value = function(fit.model)
        return np.column_stack([value, se, *wald_limits(value, se, level, scale)])

    def quantiles(self, shares: Any, level: float) -> Array:
        """The time by which each share has failed, with an interval that is symmetric in log time."""
        life, shares = self.fit.model.life(self.distance), np.asarray(shares)
        rows = np.column_stack(np.broadcast_arrays(life.ppf(shares), np.inf, 0.0, np.inf))
        reached = shares + 1e-3 * life.never_fails < 1 - life.never_fails
        if reached.any():
            rows[reached] = self._band(lambda model: model.life(self.distance).ppf(shares[reached]), level, "log")
        return rows

    def reliability(self, times: Any, level: float) -> Array:
        """The share still working at each time, with a logit interval."""
        return self._band(lambda model: model.life(self.distance).sf(times), level, "logit")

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
