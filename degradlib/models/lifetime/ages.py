r"""Ages on the standard scale :math:`z`, as functions of a point of the likelihood, with their derivatives.

A condition with the row :math:`x` of the design has the location :math:`\mu = c + s\,x \cdot a / b`, and
:math:`\sigma = s / b`. The centres :math:`c` and the spread :math:`s` come from the data, so that :math:`a` and
:math:`b` do not depend on the unit of time. At a constant stress, :math:`z = (\log t - \mu) / \sigma` is linear in
:math:`(a, b)`. Under cumulative exposure an item that has spent the time :math:`d_j` at each condition has

.. math:: z = \frac{1}{\sigma} \log \sum_j d_j e^{-\mu_j}.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.histories import StressHistories
from degradlib.models.clock import Exposure

_POOL_ABOVE = 2000  # rows, beyond which merging close ones saves more time than it costs
_BINS_A_UNIT = 200  # of z: merging rows this close moves a confidence limit by about a millionth of its interval


class Layout(NamedTuple):
    """For each condition its row of the design and its centre, and the spread that they share."""

    design: Array
    centres: Array
    spread: float


def number_distinct(*columns: Array) -> Array:
    """Number the distinct rows of some columns in order of appearance."""
    position = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column)
        position = pd.factorize(position * len(distinct) + codes)[0]
    return position


class Ages:
    """The ages of ``count`` items each, every one at its own constant condition."""

    def __init__(self, log_ages: Array, count: Array, condition: Array, layout: Layout) -> None:
        self.count = count
        self._log_ages = log_ages
        self._condition = condition
        self._layout = layout
        self._jacobian = np.vstack([-layout.design.T, -layout.centres]).take(condition, axis=1)
        self.y = self._jacobian[-1]
        self.y += log_ages
        self.y /= layout.spread

    def z(self, point: Array) -> Array:
        """Each age on the standard scale."""
        return point[:-1] @ self._jacobian

    def jacobian(self, point: Array) -> Array:
        """The gradient of each ``z`` in ``a`` and ``b``, one a column."""
        return self._jacobian

    def curvature(self, point: Array, weights: Array) -> Array | float:
        """A weighted sum of the Hessians of ``z``."""
        return 0.0

    def log_age(self, point: Array) -> float:
        """The sum of the log ages, which turns a density of log time into one of time."""
        return float(self.count @ self._log_ages)

    def log_age_derivatives(self, point: Array) -> tuple[Array | float, Array | float]:
        """The gradient and the Hessian of `log_age`."""
        return 0.0, 0.0

    def pooled(self, point: Array) -> "Ages":
        """Nearly the same ages around a point in few rows: close ones merge at their mean."""
        if len(self.count) <= _POOL_ABOVE:
            return self
        bins = number_distinct(self._condition, np.round(_BINS_A_UNIT * max(point[-2], 1.0) * self.y))
        totals = np.bincount(bins, self.count)
        condition = np.empty(len(totals), dtype=int)
        condition[bins] = self._condition
        return Ages(np.bincount(bins, self.count * self._log_ages) / totals, totals, condition, self._layout)


class SteppedAges(Ages):
    """The same under stress schedules. An age counts as the time at its last stress that would age an item as much."""

    def __init__(self, ages: Array, count: Array, histories: StressHistories, layout: Layout) -> None:
        super().__init__(np.log(ages), count, histories.condition_at(ages), layout)
        self._exposure = Exposure.until(ages, histories)
        self._exposed_at = lru_cache(maxsize=1)(self._expose)  # a point's value and derivatives all need it
        self._step_designs = layout.design[histories.condition[histories.index]]

    def _exposed(self, point: Array) -> tuple[Array, Array]:
        """Each ``z``, and by row and step the fraction of the exposure that came in that step."""
        return self._exposed_at(*point[:-1].tolist())

    def _expose(self, *coordinates: float) -> tuple[Array, Array]:
        *a, b = coordinates
        design, centres, spread = self._layout
        locations = centres + spread * design @ a / b
        harshest = locations.min()
        so_far = self._exposure.accumulated(np.exp(harshest - locations).take).reshape(len(self.count), -1)
        total = so_far[:, -1]
        return (np.log(total) - harshest) * b / spread, np.diff(so_far, prepend=0.0) / total[:, None]

    def z(self, point: Array) -> Array:
        return self._exposed(point)[0]

    def jacobian(self, point: Array) -> Array:
        z, fractions = self._exposed(point)
        mean_design = np.einsum("rs,rsk->kr", fractions, self._step_designs)
        return np.vstack([-mean_design, (z + point[:-2] @ mean_design) / point[-2]])

    def curvature(self, point: Array, weights: Array) -> Array:
        """A weighted sum of the Hessians of ``z``. Each is sigma times a covariance over the row's steps."""
        fractions = self._exposed(point)[1]
        slopes = np.dstack([-self._step_designs, self._step_designs @ point[:-2] / point[-2]])
        slopes -= np.einsum("rs,rsk->rk", fractions, slopes)[:, None]
        slopes = slopes.reshape(fractions.size, -1)
        return self._layout.spread / point[-2] * (slopes.T * (weights[:, None] * fractions).ravel()) @ slopes

    def log_age(self, point: Array) -> float:
        """The sum of the logs of the ages at the last stress."""
        design, centres, spread = self._layout
        scaled = self.z(point) + design[self._condition] @ point[:-2]
        return float(self.count @ (centres[self._condition] + spread * scaled / point[-2]))

    def log_age_derivatives(self, point: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of `log_age`, by the quotient rule."""
        b = point[-2]
        last_design = self.count @ self._layout.design[self._condition]
        along_b = np.eye(len(point) - 1)[-1]
        scaled = self.count @ self.z(point) + last_design @ point[:-2]
        gradient = (self.jacobian(point) @ self.count + np.append(last_design, 0.0) - scaled / b * along_b) / b
        cross = np.outer(gradient, along_b)
        hessian = (self.curvature(point, self.count) - cross - cross.T) / b
        return self._layout.spread * gradient, self._layout.spread * hessian

    def pooled(self, point: Array) -> "SteppedAges":
        """The ages as they are, since rows on different schedules cannot be merged."""
        return self
