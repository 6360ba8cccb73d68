"""The three kinds of constant-stress test, behind the one interface that the planner uses.

A *condition* is a stress and a time. The time is the end of the test, or for a specimen the time at which it is broken.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import LifeOf
from degradlib.models.destructive.model import Destructive
from degradlib.models.lifetime.accelerated import AcceleratedLife
from degradlib.models.lifetime.log_location import Lognormal, Weibull
from degradlib.models.links import Link
from degradlib.models.process.base import Process
from degradlib.models.process.rising import RisingProcess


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

    @abstractmethod
    def _sizes(self) -> dict[str, float]:
        """Each parameter that the model's information covers, in its order, with a typical change in it."""

    @property
    def sizes(self) -> dict[str, float]:
        """The parameters to be estimated, each with a typical change in it."""
        return {name: size for name, size in self._sizes().items() if name not in self.known}

    @abstractmethod
    def _information(self, stress: Array, time: Array) -> Array: ...

    def information(self, stress: Array, time: Array) -> Array:
        """For each condition, the Fisher information in one unit about the parameters to be estimated."""
        kept = [position for position, name in enumerate(self._sizes()) if name not in self.known]
        return self._information(stress, time)[:, kept][:, :, kept]

    def fraction_failing(self, stress: Array, time: Array) -> Array:
        """For each condition, the fraction of units that have failed by its time."""
        lives = (LifeOf(self.threshold, level)(self.model) for level in stress.tolist())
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

    @property
    def _power(self) -> float | None:
        """The power of time as ``fit`` takes it."""
        return self.model.power if "power" in self.known else None


class LifeTest(Experiment):
    """Failure times, censored at the end of the test."""

    model: AcceleratedLife

    def _sizes(self) -> dict[str, float]:
        return {"mu": 1.0, "stress_effect": 1.0, "sigma": self.model.sigma}

    def _information(self, stress: Array, time: Array) -> Array:
        return self.model._unit_information(stress, time)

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


class _Degradation(Experiment):
    """A test of a model whose degradation follows ``exp(log_rate) * t**power``."""

    def scaled_life(self, factor: float) -> Any:
        """The model with life at every stress multiplied by a factor."""
        return self.model.with_parameters({"log_rate": self.model.log_rate - self.model.power * np.log(factor)})


class RepeatedReadings(_Degradation):
    """Every unit read at the same times."""

    model: Process

    def _sizes(self) -> dict[str, float]:
        scatter = self.model._scatter.name
        return {"log_rate": 1.0, "stress_effect": 1.0, "power": self.model.power, scatter: getattr(self.model, scatter)}

    def _information(self, stress: Array, time: Array) -> Array:
        return self.model._unit_information(stress, self.times)

    def expected(self, stress: Array, time: Array) -> dict[str, Array]:
        """The mean degradation at the end of the test."""
        rates = np.array([self.model.rate(level) for level in stress.tolist()])
        return {"expected wear": rates * time**self.model.power}

    def observations(self, units: float) -> float:
        """How many readings a test of so many units records."""
        return units * len(self.times)

    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        """Simulate a test with one unit at each condition given, and fit it under ``link``."""
        paths = self.model.simulate_like(Paths.design(self.times, len(stress), stress), rng)
        return type(self.model).fit(paths, self._power, link, **self.model._fit_options())

    def scaled_scatter(self, factor: float) -> Process:
        """The model with the standard deviation of an increment multiplied by a factor."""
        name = self.model._scatter.name
        power = self.model._own_power if isinstance(self.model, RisingProcess) else 1
        return self.model.with_parameters({name: getattr(self.model, name) * factor ** (2 * power)})


class DestructiveTest(_Degradation):
    """Each specimen aged for a time of its own, and broken to be measured."""

    model: Destructive
    timed = True

    def _sizes(self) -> dict[str, float]:
        return self.model._mean_sizes() | {"noise_sd": self.model.noise_sd}

    def _information(self, stress: Array, time: Array) -> Array:
        return self.model._unit_information(stress, time)

    def expected(self, stress: Array, time: Array) -> dict[str, Array]:
        """The median reading of a specimen."""
        readings = [self.model.typical(age, level) for age, level in zip(time, stress.tolist(), strict=True)]
        return {"median reading": np.array(readings)}

    def run(self, stress: Array, time: Array, link: Link | None, rng: np.random.Generator) -> Fit[Any]:
        """Simulate a test with one specimen at each condition given, and fit it under ``link``."""
        model = self.model
        specimens = model.simulate(time, stress, rng=rng)
        return Destructive.fit(specimens, model.transform, self._power, link, shape=model.shape, falling=model.falling)

    def scaled_scatter(self, factor: float) -> Destructive:
        """The model with the standard deviation of a reading multiplied by a factor."""
        return self.model.with_parameters({"noise_sd": self.model.noise_sd * factor})
