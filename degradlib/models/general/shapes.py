"""The curves that a path may follow: a user's own, and the named ones.

Every named curve is a function of ``x = exp(log_rate) * t``, so units travel one curve, each at its own pace.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array, Values
from degradlib.errors import DataError, check_finite, check_name
from degradlib.inference.saving import UserCode

PIECES = 5  # of the free-form curve


@dataclass(frozen=True)
class Shape(UserCode):
    """A path function of your own, for `GeneralPath`.

    Parameters
    ----------
    curve
        ``curve(t, **coefficients)``: degradation on the paths' scale at time ``t`` at the use condition. It need
        not be zero at time zero. Write it with numpy, since its arguments are arrays that broadcast. Where it is
        infinite or NaN, as a crack's length is after it has run away, the unit has failed.
    guess
        A rough value for each coefficient, by name.
    random
        The coefficients that differ between units; by default, all. They are jointly normal as written, so
        write ``np.exp(b)`` for a quantity that is positive or differs by large factors.

    Examples
    --------
    >>> bend = Shape(lambda t, a, b: np.exp(b) * (1 - np.exp(-np.exp(a) * t)), guess={"a": -7, "b": 0})
    >>> bend.random
    ('a', 'b')
    """

    curve: Callable[..., Any]
    guess: Mapping[str, float]
    random: Sequence[str] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if not (callable(self.curve) and isinstance(self.guess, Mapping) and self.guess):
            raise DataError("A Shape takes a function and a guess, as in Shape(lambda t, b: b * t, guess={'b': 1}).")
        check_finite(**{f"The guess for {name}": value for name, value in self.guess.items()})
        try:
            inspect.signature(self.curve).bind(0.0, **self.guess)
        except TypeError as error:
            raise DataError(f"The curve must take time, then {', '.join(map(str, self.guess))}: {error}.") from None
        object.__setattr__(self, "guess", {name: float(value) for name, value in self.guess.items()})
        object.__setattr__(self, "random", check_random(self.guess if self.random is None else self.random, self.guess))

    def description(self) -> str:
        """How a saved fit names this curve."""
        return f"a curve of your own in {', '.join(self.guess)}"


def check_random(random: Iterable[str], names: Collection[str]) -> tuple[str, ...]:
    """The names of the random coefficients, in the curve's order."""
    chosen = [random] if isinstance(random, str) else list(random)
    for name in chosen:
        check_name(name, list(names), "coefficient")
    return tuple(name for name in names if name in chosen)


def _over(function: Callable[[Array], Array], bend: Values, x: Values) -> Array:
    """``function(bend * x) / bend``, which is ``x`` where the curvature ``bend`` is zero."""
    bend = np.where(bend == 0, 1e-150, bend)
    return function(bend * x) / bend


def _log1p(x: Values) -> Array:
    return np.log1p(np.maximum(x, -1.0))  # a curve that has run away stays infinite


def line(t: Values, log_rate: Values) -> Array:
    """Linear degradation."""
    return np.exp(log_rate) * t


def power(t: Values, log_rate: Values, power: Values) -> Array:
    """A power law in time."""
    return np.exp(power * log_rate) * t**power


def exponential(t: Values, log_rate: Values, bend: Values) -> Array:
    """The rate grows in step with the wear. With a curvature ``bend`` below zero, wear stops at ``-1 / bend``."""
    return _over(np.expm1, bend, np.exp(log_rate) * t)


def saturating(t: Values, log_rate: Values, log_plateau: Values) -> Array:
    """A first-order reaction, which levels off at each unit's own plateau."""
    return -np.exp(log_plateau) * np.expm1(-np.exp(log_rate) * t)


def logarithmic(t: Values, log_rate: Values, bend: Values) -> Array:
    """Wear that slows without stopping. With a curvature ``bend`` below zero it runs away in finite time."""
    return _over(_log1p, bend, np.exp(log_rate) * t)


def run_in(t: Values, log_rate: Values, depth: Values, log_length: Values) -> Array:
    """Steady wear after a run-in that adds ``depth``; or, with a depth below zero, after a slow start."""
    x = np.exp(log_rate) * t
    return x - depth * np.expm1(x * -np.exp(-log_length))


def log_paris(t: Values, log_rate: Values, exponent: Values) -> Array:
    """The logarithm of a crack's length over its first, when growth is proportional to ``length**(exponent / 2)``."""
    return logarithmic(t, log_rate, 1 - exponent / 2)


def paris(t: Values, log_rate: Values, exponent: Values, log_length: Values) -> Array:
    """The growth of such a crack from a first length of ``exp(log_length)``."""
    return np.exp(log_length) * np.expm1(log_paris(t, log_rate, exponent))


def free_form(t: Values, log_rate: Values, power: Values, **log_slopes: Values) -> Array:
    """A rising curve of five straight pieces in ``x**power``, evenly spaced from 0 to 1, with rounded corners.

    ``power`` is not fitted. It is set below 1 for paths that slow down, so that the pieces share the wear evenly.
    """
    x = np.exp(power * log_rate) * PIECES * t**power
    slopes = [np.exp(value) / PIECES for value in log_slopes.values()]
    total = slopes[0] * x
    for knot in range(1, PIECES):
        past = x - knot
        total = total + (slopes[knot] - slopes[knot - 1]) / 2 * (x + np.sqrt(past * past + 0.25) - np.hypot(knot, 0.5))
    return total


class Named(NamedTuple):
    """A named curve.

    ``guess(level, bow)`` gives its coefficients but the rate, for paths that reach ``level`` as time to the power
    ``exponent`` would. ``limits(level)`` bounds those that data can leave free to run off to infinity.
    """

    curve: Callable[..., Any]
    guess: Callable[[float, float], dict[str, float]]
    limits: Callable[[float], dict[str, Array]] = lambda level: {}
    random: tuple[str, ...] = ("log_rate",)


def _slope_ratio(exponent: float) -> float:
    """The last slope over the first, for an exponential that is as far on at half time as that power."""
    return float(np.clip((2**exponent - 1) ** 2, 0.15, 50))


def _log_limits(level: float, low: float, high: float) -> Array:
    return np.log(level * np.array([low, high]))


_SLOPES = [f"log_slope_{knot}" for knot in range(PIECES)]
_EXPONENTS = np.array([-4.0, 20.0])


def _free_guess(level: float, exponent: float) -> dict[str, float]:
    rises = np.diff(np.linspace(0, 1, PIECES + 1) ** max(exponent, 1.0))
    return {"power": min(exponent, 1.0), **dict(zip(_SLOPES, np.log(level * PIECES * rises), strict=True))}


NAMED = {
    "line": Named(line, lambda level, exponent: {}),
    "power": Named(power, lambda level, exponent: {"power": exponent}, lambda level: {"power": np.array([0.05, 10])}),
    "exponential": Named(exponential, lambda level, exponent: {"bend": (_slope_ratio(exponent) - 1) / level}),
    "saturating": Named(
        saturating,
        lambda level, exponent: {"log_plateau": np.log(level / max(1 - _slope_ratio(exponent), 0.2))},
        lambda level: {"log_plateau": _log_limits(level, 0.01, 100)},
        ("log_rate", "log_plateau"),
    ),
    "logarithmic": Named(logarithmic, lambda level, exponent: {"bend": -np.log(_slope_ratio(exponent)) / level}),
    "run-in": Named(
        run_in,
        lambda level, exponent: {"depth": level * np.clip(1 - exponent, -0.1, 0.6), "log_length": np.log(level / 8)},
        lambda level: {"log_length": _log_limits(level, 0.01, 0.5)},
    ),
    "paris": Named(
        paris,
        lambda level, exponent: {"exponent": 2.0, "log_length": np.log(level / max(_slope_ratio(exponent) - 1, 0.2))},
        lambda level: {"exponent": _EXPONENTS, "log_length": _log_limits(level, 0.01, 10)},
    ),
    "log-paris": Named(
        log_paris,
        lambda level, exponent: {"exponent": np.clip(2 + 2 * np.log(_slope_ratio(exponent)) / level, -3, 12)},
        lambda level: {"exponent": _EXPONENTS},
    ),
    "free-form": Named(free_form, _free_guess, lambda level: dict.fromkeys(_SLOPES, _log_limits(level, 0.02, 50))),
}


def curve_of(shape: str | Shape) -> Callable[..., Any]:
    """The function behind a name or a `Shape`."""
    if isinstance(shape, Shape):
        return shape.curve
    if not isinstance(shape, str):
        raise DataError(f"shape must be a name such as 'paris', or a Shape, not {shape!r}.")
    check_name(shape, list(NAMED), "shape")
    return NAMED[shape].curve


def coefficient_names(shape: str | Shape) -> list[str]:
    """A curve's coefficients, in order."""
    curve_of(shape)
    return list(shape.guess) if isinstance(shape, Shape) else ["log_rate", *NAMED[shape].guess(1.0, 1.0)]
