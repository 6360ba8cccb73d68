"""The three kinds of constant-stress test, behind the one interface that the planner uses.

A *condition* is a stress and a time. The time is the end of the test, or for a specimen the time at which it is broken.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.inference.fit import Fit
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.linear.wiener import VARIANTS, LinearWiener
from degradlib.models.links import Link
from degradlib.models.process.base import Process
from degradlib.models.process.inverse_gaussian import InverseGaussianProcess
from degradlib.planning.criterion import Estimated, life_of
from degradlib.planning.report import READ, START, STOP, WATCH, Action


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
        """Simulate a test with one unit at each condition given, and fit it under ``link``."""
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
        """The model with life at every stress multiplied by a factor."""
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
        """Simulate a test with one unit at each condition given, and fit it under ``link``."""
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
        """The model with life at every stress multiplied by a factor."""
        return _slowed(self.model, factor)

    def scaled_scatter(self, factor: float) -> Destructive:
        """The model with the standard deviation of a reading multiplied by a factor."""
        return self.model.with_parameters({"noise_sd": self.model.noise_sd * factor})


def _slowed(model: Any, factor: float) -> Any:
    """A model whose degradation follows ``exp(log_rate) * t**power``, made to take ``factor`` times as long."""
    return model.with_parameters({"log_rate": model.log_rate - model.power * np.log(factor)})
