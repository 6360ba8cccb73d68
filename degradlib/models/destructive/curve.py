"""The transformation under which readings have constant variance, the mean along it, and the life that follows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from degradlib.aliases import Array, Values
from degradlib.life.barrier import log_normal_density
from degradlib.life.base import Life
from degradlib.models.general import shapes

TRANSFORMS = (None, "log", "sqrt", "box-cox")
SHAPES = ("line", "saturating", "log-logistic")


class Transform(NamedTuple):
    """From readings to levels. Box-Cox is applied to the reading over ``reference``, so that it has no unit."""

    name: str | None
    box_cox: float | None = None
    reference: float = 1.0

    @property
    def exponent(self) -> float:
        """The power of the reading that the level follows."""
        return {None: 1.0, "log": 0.0, "sqrt": 0.5}.get(self.name, self.box_cox or 0.0)

    def level(self, reading: Values) -> Array:
        """The transformed reading."""
        if self.name in (None, "sqrt"):
            return reading**self.exponent
        return special.boxcox(reading / self.reference, self.exponent)

    def reading(self, level: Values) -> Array:
        """The reading at a level; zero or infinity for a level beyond every reading."""
        if self.name in (None, "sqrt"):
            return np.asarray(level)[()] if self.name is None else np.maximum(level, 0.0) ** 2
        beyond = self.exponent * level <= -1
        inside = special.inv_boxcox(np.where(beyond, 0.0, level), self.exponent)
        return self.reference * np.where(beyond, 0.0 if self.exponent > 0 else np.inf, inside)[()]

    def log_jacobian(self, reading: Values) -> Array:
        """The log Jacobian: the logarithm of the level's derivative in the reading."""
        if self.name is None:
            return np.zeros_like(reading)
        factor = 0.5 if self.name == "sqrt" else 1 / self.reference
        return (self.exponent - 1) * np.log(reading / self.reference) + np.log(factor)

    def folded(self, level: Array) -> Array:
        """Levels, with any that lie beyond every reading reflected back."""
        if self.name is None or self.exponent == 0:
            return level
        edge = 0.0 if self.name == "sqrt" else -1 / self.exponent
        return edge + np.sign(self.exponent) * np.abs(level - edge)


class MeanCurve(NamedTuple):
    """The mean level against the dose ``x = rate * t**power``. ``sign`` is -1 for a level that falls."""

    shape: str
    transform: Transform
    baseline: float
    sign: int
    depth: Any = None

    def _logistic(self, dose: Values) -> Array:
        return self.transform.reading(self.baseline) * np.exp(self.sign * shapes.logarithmic(dose, 0.0, 1.0))

    def level(self, dose: Values) -> Array:
        """The mean level after a dose."""
        if self.shape == "log-logistic":
            return self.transform.level(self._logistic(dose))
        moved = dose if self.shape == "line" else shapes.saturating(dose, 0.0, np.log(self.depth))
        return np.add(self.baseline, self.sign * moved)

    def log_speed(self, dose: Array) -> Array:
        """The logarithm of the rate at which the level moves with the dose."""
        if self.shape == "log-logistic":
            reading = self._logistic(dose)
            return self.transform.log_jacobian(reading) + np.log(reading) - np.log1p(dose)
        return np.zeros_like(dose) if self.shape == "line" else np.log(self.depth) - dose

    def dose(self, level: Values) -> Array:
        """The dose that brings the mean to a level: zero if it starts there or beyond, infinity if none does."""
        moved = np.maximum(self.sign * (level - self.baseline), 0.0)
        with np.errstate(divide="ignore", over="ignore"):
            if self.shape == "log-logistic":
                kept = np.maximum(self.transform.reading(level), 0.0) / self.transform.reading(self.baseline)
                return np.where(moved > 0, np.maximum(kept ** float(self.sign) - 1, 0.0), 0.0)[()]
            return moved if self.shape == "line" else -np.log1p(-np.minimum(moved / self.depth, 1.0))


@dataclass(frozen=True)
class SpecimenLife(Life):
    """A specimen has failed at a time if it would then read beyond ``limit``, so a few have at time zero."""

    curve: MeanCurve
    limit: float
    sigma: float
    rate: float
    power: float

    def _score(self, t: Values) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self.curve.sign * (self.curve.level(self.rate * t**self.power) - self.limit) / self.sigma

    def _time(self, score: Values) -> Array:
        with np.errstate(over="ignore"):
            return (self.curve.dose(self.limit + self.curve.sign * self.sigma * score) / self.rate) ** (1 / self.power)

    @cached_property
    def never_fails(self) -> float:  # type: ignore[override]
        return float(special.ndtr(-self._score(np.inf)))

    def logcdf(self, t: ArrayLike) -> Any:
        return np.where(np.equal(t, 0), self._logcdf(np.zeros(())), super().logcdf(t))[()]

    def logsf(self, t: ArrayLike) -> Any:
        return np.where(np.equal(t, 0), self._logsf(np.zeros(())), super().logsf(t))[()]

    def _logcdf(self, t: Array) -> Array:
        return special.log_ndtr(self._score(t))

    def _logsf(self, t: Array) -> Array:
        return special.log_ndtr(-self._score(t))

    def _logpdf(self, t: Array) -> Array:
        dose = np.clip(self.rate * t**self.power, 1e-300, 1e150)
        log_speed = self.curve.log_speed(dose) + np.log(dose * self.power / self.sigma) - np.log(t)
        return log_normal_density(self._score(t)) + log_speed

    def _typical(self) -> float:
        return float(self.rate ** (-1 / self.power))

    def _ppf(self, q: Array) -> Array:
        return self._time(special.ndtri(q))

    def moment(self, order: float) -> float:
        if self.never_fails > 0:
            return np.inf
        middle = float(self._time(0.0))
        first = max(float(self._score(0.0)), -12.0)

        def weighted(score: float) -> float:
            return float((self._time(score) / middle) ** order * np.exp(log_normal_density(score)))

        return middle**order * integrate.quad(weighted, first, 30.0, points=[0.0, 3.0, 8.0])[0]
