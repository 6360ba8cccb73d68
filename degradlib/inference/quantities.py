"""The figures that people quote, each as a function of a model.

They are small classes and not closures, so that they can be pickled and a model can tell which is being asked for.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from degradlib.aliases import Array
from degradlib.life.base import Life
from degradlib.life.curve import normal_rule

FAR = 2.0  # a result more than this many times beyond the data owes more to the model than to them

_TAILS = np.array([1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.1])  # fractions whose limits also hold for any rarer one
_BULK = 0.9  # a mean is fixed by the data only if they reach about as far as this fraction's lives
_NUDGE = 1e-3  # in log time, for the slope of a distribution
_SUM_ERROR = 0.01  # a mean that a few quantiles miss by more than this rests on a long tail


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
    def __call__(self, model: Any) -> Any: ...

    def unbounded(self, model: Any) -> Array:
        """The figure on a scale with no ends, on which a Wald interval is symmetric."""
        with np.errstate(divide="ignore"):
            return np.log(np.atleast_1d(self(model)))

    def with_support(self, model: Any) -> "LifeQuantity":
        """The same figures in the form to be differentiated, followed by any others that `bounded` needs."""
        return self

    def bounded(self, value: Array, se: Array, lower: Array, upper: Array) -> Array:
        """Estimates of `unbounded` as those of the figure itself, one a row."""
        with np.errstate(over="ignore", invalid="ignore"):
            value, lower, upper = np.exp([value, lower, upper])
            return np.column_stack([value, np.where(se < np.inf, value * se, np.inf), lower, upper])


@dataclass(frozen=True)
class _Tangent(LifeQuantity):
    """Figures of life to first order in the normal scores of the fractions failing at some fixed times.

    It has their gradient, and needs no search for a quantile under each of the nearby models.
    """

    value: Array
    times: Array
    scores: Array
    loadings: Array

    def __call__(self, model: Any) -> Array:
        moves = special.ndtri_exp(self.life(model).logcdf(self.times)) - self.scores
        return self.value * np.exp(self.loadings @ moves)

    @classmethod
    def of(cls, exact: LifeQuantity, model: Any, fractions: Array, weights: Array) -> LifeQuantity:
        """For figures that are ``weights`` times the quantiles at some fractions. ``exact`` where that fails."""
        if not getattr(model, "_costly_life", False):
            return exact
        life = exact.life(model)
        times = life.ppf(fractions)
        behind, scores, ahead = special.ndtri_exp(life.logcdf(np.outer(np.exp([-_NUDGE, 0, _NUDGE]), times)))
        if not (np.isfinite([behind, ahead, times]).all() and np.all(ahead > behind)):
            return exact
        value = np.atleast_1d(exact(model))
        parts = weights * times / value[:, None]
        tangent = cls(exact.life, value, times, scores, -parts * 2 * _NUDGE / (ahead - behind))
        return tangent if np.allclose(parts.sum(axis=1), 1, atol=_SUM_ERROR) else exact


@dataclass(frozen=True)
class Quantile(LifeQuantity):
    """The time by which a fraction of units has failed. Wald limits take an array of fractions too."""

    fraction: Any

    def __call__(self, model: Any) -> Any:
        return self.life(model).ppf(self.fraction)

    def with_support(self, model: Any) -> LifeQuantity:
        """The tangent, if the model's quantiles are costly."""
        return _Tangent.of(self, model, np.atleast_1d(self.fraction), np.eye(np.size(self.fraction)))


@dataclass(frozen=True)
class MeanLife(LifeQuantity):
    """The mean time to failure."""

    def __call__(self, model: Any) -> float:
        return float(self.life(model).mean())

    def with_support(self, model: Any) -> LifeQuantity:
        """The tangent, by Gauss-Hermite quadrature over the normal score of the fraction failing."""
        scores, weights = normal_rule(5, 1)
        return _Tangent.of(self, model, special.ndtr(scores[:, 0]), weights)


@dataclass(frozen=True)
class Reliability(LifeQuantity):
    """The fraction of units still working at a time. Wald limits take an array of times too."""

    time: Any

    scale: ClassVar[str] = "logit"

    def __call__(self, model: Any) -> Any:
        return self.life(model).sf(self.time)

    def unbounded(self, model: Any) -> Array:
        """The logit. With 6 to 15 paths its 95% lower bounds missed 5% of the time or less, and the probit's 8%."""
        life = self.life(model)
        return np.atleast_1d(life.logsf(self.time) - life.logcdf(self.time))

    def with_support(self, model: Any) -> Self:
        """The same times, and those of the less extreme `_TAILS`.

        Far in a tail the logit's standard error outgrows the logit, so a Wald limit turns back. Reliability only falls
        with time, so a lower limit at one time holds at any earlier one, and an upper limit at any later one.
        """
        life = self.life(model)
        failed = life.cdf(self.time)
        fractions = np.append(_TAILS[np.min(failed) < _TAILS], 1 - _TAILS[1 - np.max(failed) < _TAILS])
        return replace(self, time=np.append(self.time, life.ppf(fractions)))

    def bounded(self, value: Array, se: Array, lower: Array, upper: Array) -> Array:
        """Estimates of the logit at the times of `with_support` as those of the reliability at its own."""
        own = slice(np.size(self.time))
        support = slice(own.stop, None)
        # By own time (down), the limits of the supporting times (across) that are later, and then that are earlier.
        later = np.where(value[support] <= value[own, None], lower[support], -np.inf)
        earlier = np.where(value[support] >= value[own, None], upper[support], np.inf)
        lower = np.column_stack([lower[own], later]).max(axis=1)
        upper = np.column_stack([upper[own], earlier]).min(axis=1)
        working, lower, upper = special.expit([value[own], lower, upper])
        with np.errstate(invalid="ignore"):
            se = np.where(se[own] < np.inf, working * special.expit(-value[own]) * se[own], np.inf)
        return np.column_stack([working, se, lower, upper])
