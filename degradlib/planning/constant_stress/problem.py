r"""The three kinds of constant-stress test, the variance of a design for one, and how a few units would change it.

A *condition* is a stress and a time. The time is the end of the test, or for a specimen the time at which it is broken.
With the fraction :math:`w_i` of the units at condition :math:`x_i`, the information in one unit is
:math:`M = \sum_i w_i I(x_i)`, and :math:`n` units estimate the log quantile with the variance :math:`c' M^{-1} c / n`.
Moving a small fraction of the units to :math:`x` lowers it at the relative rate

.. math:: d(x) = \frac{u' I(x) u}{c' u} - 1, \qquad M u = c.

The general equivalence theorem says that a design is optimal exactly when no :math:`d(x)` is above zero.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import optimize

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.inference.fit import Fit
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.models.links import Link
from degradlib.models.process.base import Process
from degradlib.models.process.gamma import InverseGaussianProcess
from degradlib.planning.criterion import Estimated, Target, life_of
from degradlib.planning.report import READ, START, STOP, WATCH, Action

# The grid on which the equivalence theorem is checked. The directional derivative is smooth, so its peaks show.
_GRID_STRESSES = 61
_GRID_TIMES = 33

_NULL = 1e-11  # an eigenvalue below this fraction of the greatest is rounding error: the design says nothing of it


@dataclass(frozen=True, eq=False)
class Experiment(ABC):
    """A kind of test, with its planning values.

    Attributes
    ----------
    model : Model
        The planning values.
    threshold : float or None
        The degradation at failure, as the model's ``life`` takes it.
    times : array
        When units are read, or when a specimen may be broken. The last is the end of the test.
    known : tuple of str
        The parameters that the test's analysis will hold fixed.
    """

    model: Any
    threshold: float | None
    times: Array
    known: tuple[str, ...]

    timed: ClassVar[bool] = False  # whether each unit has a time of its own, which the plan must choose

    @property
    def duration(self) -> float:
        """The length of the test."""
        return float(self.times[-1])

    @cached_property
    def estimated(self) -> Estimated:
        """The parameters that the test's analysis will estimate."""
        return Estimated(self.model, self.known)

    def information(self, stress: Array, time: Array) -> Array:
        """For each condition, the Fisher information in one unit about the parameters to be estimated."""
        return self.estimated.information(stress[:, None], time[:, None])

    @abstractmethod
    def actions(self, time: float) -> list[Action]:
        """What a lab does with the units of a condition that has this time."""

    def fraction_failing(self, stress: Array, time: Array) -> Array:
        """For each condition, the fraction of units that have failed by its time."""
        lives = (life_of(self.model, self.threshold, level) for level in stress.tolist())
        return np.array([life.cdf(end) for life, end in zip(lives, time, strict=True)])

    def expected(self, stress: Array, time: Array) -> dict[str, Array]:
        """What the gauge is expected to show at each condition, as named columns."""
        return {}

    def observations(self, units: float) -> float:
        """How many numbers a test of so many units records."""
        return units

    @abstractmethod
    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        """Simulate a test with one unit at each condition given, and fit it under ``link``."""

    @abstractmethod
    def scaled_life(self, factor: float) -> Any:
        """The model with life at every stress multiplied by a factor."""

    @abstractmethod
    def scaled_scatter(self, factor: float) -> Any:
        """The model with its standard deviation multiplied by a factor."""


class LifeTest(Experiment):
    """Failure times, censored at the end of the test."""

    model: AcceleratedLife

    def actions(self, time: float) -> list[Action]:
        """Start the units, and stop them at the end."""
        return [(0.0, WATCH), (time, STOP)]

    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        model = self.model
        lives = model.simulate(len(stress), self.duration, stress=stress, rng=rng)
        sigma = model.sigma if "sigma" in self.known else None
        if link is not None:
            family = "lognormal" if model.distribution == "lognormal" else "weibull"
            return AcceleratedLife.fit(lives, family, link, sigma=sigma)
        if model.distribution == "lognormal":
            return Lognormal.fit(lives, sigma=sigma)
        return Weibull.fit(lives, shape=None if sigma is None else 1 / sigma)

    def scaled_life(self, factor: float) -> AcceleratedLife:
        return self.model.with_parameters({"mu": self.model.mu + np.log(factor)})

    def scaled_scatter(self, factor: float) -> AcceleratedLife:
        """The model with the standard deviation of log life multiplied by a factor."""
        return self.model.with_parameters({"sigma": self.model.sigma * factor})


class RepeatedReadings(Experiment):
    """Every unit read at the same times."""

    def information(self, stress: Array, time: Array) -> Array:
        """For each stress, the Fisher information in one unit about the parameters to be estimated."""
        return self.estimated.information(stress[:, None], self.times[None, :])

    def actions(self, time: float) -> list[Action]:
        """Start the units, and read them at each time."""
        return [(0.0, START), *((each, READ) for each in self.times.tolist())]

    def expected(self, stress: Array, time: Array) -> dict[str, Array]:
        """The mean degradation at the end of the test, if the model gives it."""
        if not hasattr(self.model, "mean_path"):
            return {}
        return {"expected wear": self.model.mean_path(Paths.design([self.duration], len(stress), stress))}

    def observations(self, units: float) -> float:
        """How many readings a test of so many units records."""
        return units * len(self.times)

    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        return self.estimated.refit(self.model.simulate_like(Paths.design(self.times, len(stress), stress), rng), link)

    def scaled_life(self, factor: float) -> Any:
        """The model with life at every stress multiplied by a factor; None for a model of the user's own."""
        model = self.model
        if isinstance(model, LinearWiener):
            speed = factor**-model.power
            drifts = {"drift": model.drift * speed, "drift_sd": model.drift_sd * speed}
            return model.with_parameters(drifts | {"diffusion": model.diffusion * np.sqrt(speed)})
        return _slowed(model, factor) if isinstance(model, Process) else None

    def scaled_scatter(self, factor: float) -> Any:
        """The model with the standard deviation of an increment multiplied by a factor, or None likewise."""
        model = self.model
        if isinstance(model, LinearWiener):
            return model.with_parameters({source: getattr(model, source) * factor for source in VARIANTS["M0"]})
        if not isinstance(model, Process):
            return None
        name = model.scatter.name
        power = -2 if isinstance(model, InverseGaussianProcess) else 2  # its shape falls as the variance rises
        return model.with_parameters({name: getattr(model, name) * factor**power})


class DestructiveTest(Experiment):
    """Each specimen aged for a time of its own, and broken to be measured."""

    model: Destructive
    timed = True

    def actions(self, time: float) -> list[Action]:
        """Age the specimens, and break them."""
        if time == 0:
            return [(0.0, "measure the specimens unaged")]
        return [(0.0, "start ageing the specimens"), (time, "take the specimens out, and measure them")]

    def expected(self, stress: Array, time: Array) -> dict[str, Array]:
        """The median reading of a specimen."""
        readings = [self.model.typical(age, level) for age, level in zip(time, stress.tolist(), strict=True)]
        return {"median reading": np.array(readings)}

    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        """Simulate a test with one specimen at each condition given, and fit it under ``link``."""
        model = self.model
        specimens = model.simulate(time, stress, rng=rng)
        power = model.power if "power" in self.known else None
        return Destructive.fit(specimens, model.transform, power, link, shape=model.shape, falling=model.falling)

    def scaled_life(self, factor: float) -> Destructive:
        return _slowed(self.model, factor)

    def scaled_scatter(self, factor: float) -> Destructive:
        """The model with the standard deviation of a reading multiplied by a factor."""
        return self.model.with_parameters({"noise_sd": self.model.noise_sd * factor})


def _slowed(model: Any, factor: float) -> Any:
    """A model whose degradation follows ``exp(log_rate) * t**power``, made to take ``factor`` times as long."""
    return model.with_parameters({"log_rate": model.log_rate - model.power * np.log(factor)})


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
