"""The curves that a path may follow: a user's own, and the named ones.

Every named curve is a function of ``x = exp(log_rate) * t``, so units travel one curve, each at its own pace.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError, check_finite, check_name
from degradlib.inference.saving import UserCode

PIECES = 5  # of the free-form curve


@dataclass(frozen=True)
class Shape(UserCode):
    """A curve of your own for `GeneralPath`.

    Parameters
    ----------
    curve
        ``curve(t, **coefficients)``: degradation on the paths' scale at time ``t`` under the stress of use. It need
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


def check_random(random: Any, names: Any) -> tuple[str, ...]:
    """The names of the random coefficients, in the curve's order."""
    chosen = [random] if isinstance(random, str) else list(random)
    for name in chosen:
        check_name(name, list(names), "coefficient")
    return tuple(name for name in names if name in chosen)


def _over(function: Callable[[Any], Any], bend: Any, x: Any) -> Any:
    """``function(bend * x) / bend``, which is ``x`` where there is no bend."""
    bend = np.where(bend == 0, 1e-150, bend)
    return function(bend * x) / bend


def _log1p(x: Any) -> Any:
    return np.log1p(np.maximum(x, -1.0))  # a curve that has run away stays infinite


def line(t: Any, log_rate: Any) -> Any:
    """Steady wear."""
    return np.exp(log_rate) * t


def power(t: Any, log_rate: Any, power: Any) -> Any:
    """A power of time."""
    return np.exp(power * log_rate) * t**power


def exponential(t: Any, log_rate: Any, bend: Any) -> Any:
    """The rate grows in step with the wear. With a bend below zero it falls, and wear stops at ``-1 / bend``."""
    return _over(np.expm1, bend, np.exp(log_rate) * t)


def saturating(t: Any, log_rate: Any, log_plateau: Any) -> Any:
    """A first-order reaction, which levels off at each unit's own plateau."""
    return -np.exp(log_plateau) * np.expm1(-np.exp(log_rate) * t)


def logarithmic(t: Any, log_rate: Any, bend: Any) -> Any:
    """Wear that slows without stopping. With a bend below zero it runs away in finite time."""
    return _over(_log1p, bend, np.exp(log_rate) * t)


def run_in(t: Any, log_rate: Any, depth: Any, log_length: Any) -> Any:
    """Steady wear after a run-in that adds ``depth``; or, with a depth below zero, after a slow start."""
    x = np.exp(log_rate) * t
    return x - depth * np.expm1(x * -np.exp(-log_length))


def log_paris(t: Any, log_rate: Any, exponent: Any) -> Any:
    """The logarithm of a crack's length over its first, when growth is proportional to ``length**(exponent / 2)``."""
    return logarithmic(t, log_rate, 1 - exponent / 2)


def paris(t: Any, log_rate: Any, exponent: Any, log_length: Any) -> Any:
    """The growth of such a crack from a first length of ``exp(log_length)``."""
    return np.exp(log_length) * np.expm1(log_paris(t, log_rate, exponent))


def free_form(t: Any, log_rate: Any, power: Any, **log_slopes: Any) -> Any:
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
    ``bow`` would. ``limits(level)`` bounds those that data can leave free to run off to infinity.
    """

    curve: Callable[..., Any]
    guess: Callable[[float, float], dict[str, float]]
    limits: Callable[[float], dict[str, Array]] = lambda level: {}
    random: tuple[str, ...] = ("log_rate",)


def _stretch(bow: float) -> float:
    """The last slope over the first, for an exponential that is as far on at half time as that power."""
    return float(np.clip((2**bow - 1) ** 2, 0.15, 50))


def _around(level: float, low: float, high: float) -> Array:
    return np.log(level * np.array([low, high]))


_SLOPES = [f"log_slope_{knot}" for knot in range(PIECES)]
_EXPONENTS = np.array([-4.0, 20.0])


def _free_guess(level: float, bow: float) -> dict[str, float]:
    rises = np.diff(np.linspace(0, 1, PIECES + 1) ** max(bow, 1.0))
    return {"power": min(bow, 1.0), **dict(zip(_SLOPES, np.log(level * PIECES * rises), strict=True))}


NAMED = {
    "line": Named(line, lambda level, bow: {}),
    "power": Named(power, lambda level, bow: {"power": bow}, lambda level: {"power": np.array([0.05, 10])}),
    "exponential": Named(exponential, lambda level, bow: {"bend": (_stretch(bow) - 1) / level}),
    "saturating": Named(
        saturating,
        lambda level, bow: {"log_plateau": np.log(level / max(1 - _stretch(bow), 0.2))},
        lambda level: {"log_plateau": _around(level, 0.01, 100)},
        ("log_rate", "log_plateau"),
    ),
    "logarithmic": Named(logarithmic, lambda level, bow: {"bend": -np.log(_stretch(bow)) / level}),
    "run-in": Named(
        run_in,
        lambda level, bow: {"depth": level * np.clip(1 - bow, -0.1, 0.6), "log_length": np.log(level / 8)},
        lambda level: {"log_length": _around(level, 0.01, 0.5)},
    ),
    "paris": Named(
        paris,
        lambda level, bow: {"exponent": 2.0, "log_length": np.log(level / max(_stretch(bow) - 1, 0.2))},
        lambda level: {"exponent": _EXPONENTS, "log_length": _around(level, 0.01, 10)},
    ),
    "log-paris": Named(
        log_paris,
        lambda level, bow: {"exponent": np.clip(2 + 2 * np.log(_stretch(bow)) / level, -3, 12)},
        lambda level: {"exponent": _EXPONENTS},
    ),
    "free-form": Named(free_form, _free_guess, lambda level: dict.fromkeys(_SLOPES, _around(level, 0.02, 50))),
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
