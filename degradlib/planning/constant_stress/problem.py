r"""The variance of a design, and how it would change if a few units moved to another condition.

With the fraction :math:`w_i` of the units at condition :math:`x_i`, the information in one unit is
:math:`M = \sum_i w_i I(x_i)`, and :math:`n` units estimate the log quantile with the variance :math:`c' M^{-1} c / n`.
Moving a small fraction of the units to :math:`x` lowers it at the relative rate

.. math:: d(x) = \frac{u' I(x) u}{c' u} - 1, \qquad M u = c.

The general equivalence theorem says that a design is optimal exactly when no :math:`d(x)` is above zero.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.planning.constant_stress.experiments import Experiment
from degradlib.planning.criterion import Target

# The grid on which the equivalence theorem is checked. The directional derivative is smooth, so its peaks show.
_GRID_STRESSES = 61
_GRID_TIMES = 33

_NULL = 1e-11  # an eigenvalue below this fraction of the greatest is rounding error: the design says nothing of it


class Design(NamedTuple):
    """Conditions, and the fraction of the units at each."""

    stress: Array
    time: Array
    weight: Array

    def joined(self, other: "Design") -> "Design":
        """The conditions of both designs, with their weights as they are."""
        return Design(*map(np.concatenate, zip(self, other, strict=True)))

    def scaled(self, total: float) -> "Design":
        """The same conditions, with weights that sum to a total."""
        return self._replace(weight=self.weight * total / self.weight.sum())


def every_condition(stresses: Array, times: Array) -> Design:
    """Each of some stresses with each of some times, weighted alike."""
    stress, time = (axis.ravel() for axis in np.meshgrid(stresses, times, indexing="ij"))
    return Design(stress, time, np.full(len(stress), 1 / len(stress)))


@dataclass(frozen=True, eq=False)
class Problem:
    """An experiment, the quantile that it is to estimate, and the conditions that the lab can run.

    Attributes
    ----------
    highest : float
        The highest stress allowed.
    settings : array or None
        The only stresses on offer, in rising order. None offers any from the use condition to the highest.
    any_time : bool
        Whether a specimen may be broken at any time up to the end, or only at the experiment's times.
    """

    experiment: Experiment
    quantile: float
    highest: float
    settings: Array | None
    any_time: bool

    @property
    def use(self) -> float:
        """The use condition."""
        return self.experiment.model.link.use

    @property
    def target(self) -> Target:
        """The quantile of life at the use condition, as a function of the model."""
        return Target(self.experiment.threshold, self.quantile)

    @property
    def stresses(self) -> Array:
        """The stresses on offer, or a grid over their range."""
        return np.linspace(self.use, self.highest, _GRID_STRESSES) if self.settings is None else self.settings

    @property
    def times(self) -> Array:
        """The times that a condition may have, or a grid over their range that is finest near zero."""
        experiment = self.experiment
        if self.any_time:
            return experiment.duration * np.linspace(0, 1, _GRID_TIMES) ** 2
        return experiment.times if experiment.timed else experiment.times[-1:]

    @cached_property
    def grid(self) -> Design:
        """Every condition on offer."""
        return every_condition(self.stresses, self.times)

    @cached_property
    def _raw_grid_information(self) -> Array:
        return self.experiment.information(self.grid.stress, self.grid.time)

    @cached_property
    def _scales(self) -> Array:
        """The parameters' units in which the average condition has an information of 1 about each.

        The variance does not depend on them, but what counts as rounding error would.
        """
        return 1 / np.sqrt(np.diag(self._raw_grid_information.mean(axis=0)).clip(np.finfo(float).tiny))

    @cached_property
    def grid_information(self) -> Array:
        """`information` at each condition of the `grid`."""
        return self._raw_grid_information * np.outer(self._scales, self._scales)

    def information(self, stress: Array, time: Array) -> Array:
        """The information in one unit at each condition."""
        return self.experiment.information(stress, time) * np.outer(self._scales, self._scales)

    @cached_property
    def gradient(self) -> Array:
        """The gradient of the log quantile."""
        gradient = self.experiment.estimated.gradient(self.target, self._raw_grid_information.mean(axis=0))
        return self._scales * gradient / self.target(self.experiment.model)

    def _solved(self, design: Design) -> tuple[Array, Array]:
        """A solution of ``M u = c``, and the directions (across) about which the design says nothing."""
        matrix = np.tensordot(design.weight, self.information(design.stress, design.time), 1)
        values, vectors = np.linalg.eigh(matrix)
        seen = values > _NULL * values[-1]
        return vectors[:, seen] @ (self.gradient @ vectors[:, seen] / values[seen]), vectors[:, ~seen]

    def is_all_at_use(self, design: Design) -> bool:
        """Whether a design ages every unit at the use condition, and so needs no acceleration model."""
        return bool(np.all(design.stress[design.time > 0] == self.use))

    def variance(self, design: Design) -> float:
        """The variance of the log quantile if the weights count units. It is infinite if the model cannot be fitted."""
        solution, unseen = self._solved(design)
        unneeded = 1 if self.is_all_at_use(design) else 0  # the stress effect
        return np.inf if unseen.shape[1] > unneeded else float(self.gradient @ solution)

    def directional_derivative(self, design: Design) -> Array:
        """``d(x)`` at each condition of the `grid`.

        With every unit at the use condition the stress effect is not estimated, and ``u`` is not unique.
        The theorem then asks only for one ``u`` that keeps ``d`` from rising above zero, so the best is taken.
        """
        solution, unseen = self._solved(design.scaled(1.0))

        def derivative(shift: Array) -> Array:
            u = solution + unseen @ shift * np.linalg.norm(solution)
            return self.grid_information @ u @ u / (self.gradient @ solution) - 1

        shift = np.zeros(unseen.shape[1])
        if len(shift):
            simplex = np.vstack([shift, np.eye(len(shift))])
            options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-8}
            shift = optimize.minimize(lambda x: derivative(x).max(), shift, method="Nelder-Mead", options=options).x
        return derivative(shift)
