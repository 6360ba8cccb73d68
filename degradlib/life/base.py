"""What every lifetime distribution offers, from three functions in log space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, optimize, special

from degradlib.aliases import Array, Values
from degradlib.errors import DataError, check_positive
from degradlib.life.barrier import log_one_minus_exp, panels

_LOG_TIME_LIMIT = 700.0  # exp of this is close to the largest float


def _plain_times(t: ArrayLike) -> Array:
    """Times as floats. Dates and durations are refused, since numpy would count them in nanoseconds."""
    t = np.asarray(t)
    try:
        if t.dtype.kind not in "mM":
            return t.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise DataError("Give times as plain numbers in the data's unit of time, not as dates, durations or text.")


class Life(ABC):
    """The distribution of a lifetime, with methods spelt as in `scipy.stats`.

    A new distribution supplies four methods, and inherits the rest:

    - ``_logcdf(t)``, ``_logsf(t)`` and ``_logpdf(t)``, each for a flat array of finite times above zero;
    - ``_typical()``, a time in the body of the distribution, where the search for a quantile begins.

    If some units never fail, it also overrides the property `never_fails`. These names are stable.
    """

    _least_tail: ClassVar[float] = 1e-14  # the least reliability at which a quantile can still be found

    @abstractmethod
    def _logcdf(self, t: Array) -> Array: ...

    @abstractmethod
    def _logsf(self, t: Array) -> Array: ...

    @abstractmethod
    def _logpdf(self, t: Array) -> Array: ...

    @abstractmethod
    def _typical(self) -> float: ...

    def _logpdf_at_zero(self) -> float:
        return -np.inf

    @property
    def never_fails(self) -> float:
        """The probability that failure never comes."""
        return 0.0

    def _on_support(self, formula: Callable[[Array], Array], t: ArrayLike, at_zero: float, at_infinity: float) -> Any:
        t = _plain_times(t)
        if np.isnan(t).any():
            raise DataError("A time is NaN.")
        inside = (t > 0) & (t < np.inf)
        result = np.where(t <= 0, at_zero, at_infinity)
        if inside.any():
            with np.errstate(divide="ignore", over="ignore"):
                result[inside] = formula(t[inside])
        return result if result.ndim else float(result)

    def logcdf(self, t: ArrayLike) -> Any:
        """The logarithm of `cdf`, accurate far into the tail."""
        with np.errstate(divide="ignore"):
            return self._on_support(self._logcdf, t, -np.inf, np.log1p(-self.never_fails))

    def logsf(self, t: ArrayLike) -> Any:
        """The logarithm of `sf`, accurate far into the tail."""
        with np.errstate(divide="ignore"):
            return self._on_support(self._logsf, t, 0.0, np.log(self.never_fails))

    def logpdf(self, t: ArrayLike) -> Any:
        """The logarithm of `pdf`."""
        log_density = self._on_support(self._logpdf, t, -np.inf, -np.inf)
        return np.where(np.equal(t, 0), self._logpdf_at_zero(), log_density)[()]

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of failing by time ``t``."""
        return np.exp(self.logcdf(t))

    def sf(self, t: ArrayLike) -> Any:
        """Reliability: the probability of still working at time ``t``."""
        return np.exp(self.logsf(t))

    def pdf(self, t: ArrayLike) -> Any:
        """The density of the failure time."""
        return np.exp(self.logpdf(t))

    def hazard(self, t: ArrayLike) -> Any:
        """The hazard, or failure rate, among units that still work at time ``t``."""
        if np.any(np.isposinf(_plain_times(t))):
            raise DataError("The hazard needs a finite time.")
        return np.exp(self.logpdf(t) - self.logsf(t))

    def ppf(self, q: ArrayLike) -> Any:
        """The quantile: the time by which a fraction ``q`` has failed (B10 for 0.1); infinity if so many never do."""
        q = np.asarray(q, dtype=float)
        if not np.all((q >= 0) & (q <= 1)):
            raise DataError(f"A quantile must lie between 0 and 1, not {q.tolist()}.")
        inside = (q > 0) & (q < 1 - self.never_fails)
        result = np.where(q == 0, 0.0, np.inf)
        if inside.any():
            result[inside] = self._ppf(q[inside])
        return result if result.ndim else float(result)

    def _ppf(self, q: Array) -> Array:
        # The normal score of a life is nearly straight in log time, so a few of Halley's steps, taken for all the
        # fractions at once, find most quantiles. The rest, and the far upper tail, go to scipy's brentq,
        # which alone was measured at 13 times the cost for five quantiles of a Wiener life.
        log_t = np.full(len(q), np.log(self._typical()))
        score = special.ndtri(q)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for _ in range(8):
                around = np.exp(log_t + np.array([[-1e-5], [0.0], [1e-5]])).ravel()
                low, middle, high = special.ndtri_exp(self._logcdf(around)).reshape(3, -1)
                gap = score - middle
                slope = (high - low) / 2e-5
                curvature = (high - 2 * middle + low) / 1e-10
                step = gap / slope / np.clip(1 + gap * curvature / (2 * slope**2), 0.5, 2.0)
                log_t += np.where(np.isfinite(step), np.clip(step, -2.0, 2.0), 0.0)
                converged = (np.abs(gap) < 1e-7) & (np.abs(step) < 1e-6)
                if converged.all():
                    break
            times = np.exp(log_t)
            for i in np.flatnonzero(~converged | (q > 0.999)):
                times[i] = self._quantile(q[i])
        return times

    def _quantile(self, q: float) -> float:
        def excess(log_t: float) -> float:
            t = np.exp([log_t])
            gap = self._logcdf(t)[0] - np.log(q) if q <= 0.5 else np.log1p(-q) - self._logsf(t)[0]
            return float(np.clip(gap, -1e6, 1e6))

        near = float(np.log(self._typical()))
        step = -0.25 if excess(near) > 0 else 0.25
        while True:
            far = float(np.clip(near + step, -_LOG_TIME_LIMIT, _LOG_TIME_LIMIT))
            if excess(far) * step >= 0:
                return float(np.exp(optimize.brentq(excess, near, far, xtol=1e-14)))
            if abs(far) == _LOG_TIME_LIMIT:
                return np.inf if step > 0 else 0.0
            near = far
            step = 2 * step

    def median(self) -> float:
        """The time by which half have failed."""
        return self.ppf(0.5)

    def mean(self) -> float:
        """The mean time to failure (MTTF); infinity when it does not exist."""
        return self.moment(1.0)

    def moment(self, order: float) -> float:
        """The mean of the lifetime raised to a positive power."""
        if self.never_fails > 0:
            return np.inf
        # In log time, between quantiles, the integrand is smooth however narrow or wide the distribution is.
        fractions = [1e-14, 1e-6, 0.02, 0.5, 0.98, 1 - 1e-6, 1 - self._least_tail]
        edges = np.log(self.ppf(fractions).clip(1e-300))
        if np.isinf(edges[-1]):
            return np.inf
        rule = panels(edges, 48)
        body = rule.total(np.exp(order * rule.nodes + self.logsf(np.exp(rule.nodes))))
        tail = self._tail_integral(order, *edges[-2:])
        return float(np.exp(order * edges[0]) + order * (body + np.exp(order * edges[-1]) * tail))

    def _tail_integral(self, order: float, earlier: float, last: float) -> float:
        """The integral of ``exp(order * x)`` times the reliability, over the log time ``x`` past ``last``.

        ``earlier`` is another log time in the upper tail.
        """

        def beyond(x: float) -> float:
            with np.errstate(invalid="ignore"):  # some of scipy's distributions give NaN far out, where nothing is left
                return np.fmax(np.exp(order * x + self.logsf(np.exp(last + x))), 0.0)

        return integrate.quad(beyond, 0, _LOG_TIME_LIMIT / 10)[0]


@dataclass(frozen=True)
class PowerClock(Life):
    """Life in real time ``t``, given life on the clock ``rate * t**power``."""

    on_clock: Life
    rate: float = 1.0
    power: float = 1.0

    def __post_init__(self) -> None:
        check_positive(rate=self.rate, power=self.power)

    @property
    def never_fails(self) -> float:
        return self.on_clock.never_fails

    def _clock(self, t: Array) -> Array:
        return self.rate * t**self.power

    def _time(self, clock: Values) -> Any:
        return (clock / self.rate) ** (1 / self.power)

    def _log_speed(self, t: Array) -> Array:
        return np.log(self.rate * self.power) + (self.power - 1) * np.log(t)

    def _logcdf(self, t: Array) -> Array:
        return self.on_clock.logcdf(self._clock(t))

    def _logsf(self, t: Array) -> Array:
        return self.on_clock.logsf(self._clock(t))

    def _logpdf(self, t: Array) -> Array:
        return self.on_clock.logpdf(self._clock(t)) + self._log_speed(t)

    def _typical(self) -> float:
        with np.errstate(over="ignore"):
            return float(self._time(self.on_clock._typical()))

    def _ppf(self, q: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._time(self.on_clock.ppf(q))

    def moment(self, order: float) -> float:
        if order == self.power:
            return self.on_clock.mean() / self.rate
        return self.on_clock.moment(order / self.power) / self.rate ** (order / self.power)


@dataclass(frozen=True)
class Remaining(PowerClock):
    """The remaining useful life at ``age``, given what is left on the clock ``rate * t**power``."""

    age: float = 1.0

    def __post_init__(self) -> None:
        check_positive(rate=self.rate, power=self.power, age=self.age)

    def _clock(self, t: Array) -> Array:
        return self.rate * self.age**self.power * np.expm1(self.power * np.log1p(t / self.age))

    def _time(self, clock: Values) -> Any:
        return self.age * np.expm1(np.log1p(clock / (self.rate * self.age**self.power)) / self.power)

    def _log_speed(self, t: Array) -> Array:
        return super()._log_speed(self.age + t)

    def moment(self, order: float) -> float:
        """By quadrature, since a power of the time left is no power of the clock."""
        return Life.moment(self, order)

    def mean(self) -> float:
        """The mean remaining life; infinity when it does not exist."""
        return self.on_clock.mean() / self.rate if self.power == 1 else self.moment(1.0)


@dataclass(frozen=True)
class Surviving(Life):
    """The remaining useful life of a unit of which all that is known is that it still works at ``age``."""

    life: Life
    age: float

    @cached_property
    def _log_survival(self) -> float:
        return self.life.logsf(self.age)

    @property
    def never_fails(self) -> float:
        return float(np.exp(self.life.logsf(np.inf) - self._log_survival))

    def _logcdf(self, t: Array) -> Array:
        return log_one_minus_exp(self._logsf(t))

    def _logsf(self, t: Array) -> Array:
        return np.minimum(self.life._logsf(self.age + t) - self._log_survival, 0.0)

    def _logpdf(self, t: Array) -> Array:
        return self.life._logpdf(self.age + t) - self._log_survival

    def _typical(self) -> float:
        return max(self.life._typical() - self.age, self.age / 100)


@dataclass(frozen=True)
class Mixture(Life):
    """Life of a unit drawn from groups in the given proportions."""

    groups: tuple[Life, ...]
    shares: tuple[float, ...]

    @property
    def never_fails(self) -> float:
        return float(np.dot(self.shares, [group.never_fails for group in self.groups]))

    def _mix(self, logs: list[Array]) -> Array:
        return np.logaddexp.reduce(np.log(self.shares)[:, None] + np.array(logs), axis=0)

    def _logcdf(self, t: Array) -> Array:
        return self._mix([group._logcdf(t) for group in self.groups])

    def _logsf(self, t: Array) -> Array:
        return self._mix([group._logsf(t) for group in self.groups])

    def _logpdf(self, t: Array) -> Array:
        return self._mix([group._logpdf(t) for group in self.groups])

    def _typical(self) -> float:
        return self.groups[int(np.argmax(self.shares))]._typical()

    def moment(self, order: float) -> float:
        parts = zip(self.shares, self.groups, strict=True)
        return float(sum(share * group.moment(order) for share, group in parts if share > 0))
