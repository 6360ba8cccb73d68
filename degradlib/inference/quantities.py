"""The figures that people quote, each as a function of a model.

They are small classes and not closures, so that they can be pickled and a model can tell which is being asked for.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from degradlib.inference.estimate import Estimate
from degradlib.life.base import Life
from degradlib.life.tails import log_normal_density

FAR = 2.0  # a result more than this many times beyond the data owes more to the model than to them

_BULK = 0.9  # a mean is fixed by the data only if they reach about as far as this fraction's lives


def tail_is_unseen(life: Life, covered: float) -> bool:
    """Whether a mean life rests on lives far longer than the time that a test ``covered``."""
    return bool(life.ppf(_BULK) > FAR * covered)


@dataclass(frozen=True)
class Parameter:
    """A parameter of a model, by name."""

    name: str

    def __call__(self, model: Any) -> float:
        return model.parameters()[self.name]


@dataclass(frozen=True)
class AccelerationParameter:
    """The activation energy, exponent or other constant of a model's first link (position 0) or its second."""

    position: int

    def __call__(self, model: Any) -> float:
        link = model.link[self.position] if isinstance(model.link, tuple | list) else model.link
        return link.constant(np.ravel(model.stress_effect)[self.position])


@dataclass(frozen=True)
class AccelerationFactor:
    """Life at the use condition over life at a stress, in an accelerated life model."""

    stress: Any

    def __call__(self, model: Any) -> float:
        return model.acceleration_factor(self.stress)


@dataclass(frozen=True)
class LifeOf:
    """A model's life distribution. The threshold and the stress are passed to its ``life`` unless they are None."""

    threshold: float | None = None
    stress: Any = None

    def __call__(self, model: Any) -> Life:
        threshold = () if self.threshold is None else (self.threshold,)
        stress = {} if self.stress is None else {"stress": self.stress}
        return model.life(*threshold, **stress)


@dataclass(frozen=True)
class LifeQuantity(ABC):
    """A figure of a life distribution. Unless a subclass says otherwise it is a time, and so above zero."""

    life: LifeOf

    scale: ClassVar[str] = "log"  # names its range in `estimate.RANGES`

    @abstractmethod
    def __call__(self, model: Any) -> float: ...

    def unbounded(self, model: Any) -> float:
        """The figure on a scale with no ends, on which a Wald interval is symmetric."""
        with np.errstate(divide="ignore"):
            return float(np.log(self(model)))

    def bounded(self, estimate: Estimate) -> Estimate:
        """An estimate of `unbounded` as one of the figure itself."""
        with np.errstate(over="ignore"):
            value, lower, upper = np.exp([estimate.value, estimate.lower, estimate.upper]).tolist()
        return Estimate(value, value * estimate.se, lower, upper)


@dataclass(frozen=True)
class Quantile(LifeQuantity):
    """The time by which a fraction of units has failed."""

    fraction: float

    def __call__(self, model: Any) -> float:
        return float(self.life(model).ppf(self.fraction))


@dataclass(frozen=True)
class MeanLife(LifeQuantity):
    """The mean time to failure."""

    def __call__(self, model: Any) -> float:
        return float(self.life(model).mean())


@dataclass(frozen=True)
class Reliability(LifeQuantity):
    """The fraction of units still working at a time."""

    time: float

    scale: ClassVar[str] = "logit"

    def __call__(self, model: Any) -> float:
        return float(self.life(model).sf(self.time))

    def unbounded(self, model: Any) -> float:
        """The probit, which is nearly linear in the parameters of a first-passage time, from the smaller tail."""
        life = self.life(model)
        logcdf = life.logcdf(self.time)
        if logcdf < np.log(0.5):
            return -float(special.ndtri_exp(logcdf))
        return float(special.ndtri_exp(life.logsf(self.time)))

    def bounded(self, estimate: Estimate) -> Estimate:
        """An estimate of the probit as one of the reliability."""
        value, lower, upper = special.ndtr([estimate.value, estimate.lower, estimate.upper]).tolist()
        density = float(np.exp(log_normal_density(np.float64(estimate.value))))
        return Estimate(value, density * estimate.se, lower, upper)
