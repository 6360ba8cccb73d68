"""The quasi-random numbers behind a forecast. They are the same on every run, so that a forecast repeats exactly."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from degradlib.aliases import Array

DRAWS = 1024  # enough to put 25 draws beyond each limit of a 95% interval
MOST_PARAMETERS = 32


class Scatter(NamedTuple):
    """What makes one unit differ from another under the same model and parameters.

    ``effect``, ``process`` and ``level`` are standard normal: the unit's random effect, the randomness of its future
    wear, and its true level now. ``overshoot`` is standard exponential, and gives the highest point of a Brownian path.
    """

    effect: Array
    process: Array
    level: Array
    overshoot: Array

    @classmethod
    def from_uniform(cls, uniform: Array) -> Self:
        """From four uniform numbers along the first axis."""
        effect, process, level = special.ndtri(uniform[:3])
        return cls(effect, process, level, -np.log(uniform[3]))

    def take(self, draws: Array) -> "Scatter":
        """Some of the draws, which run along the last axis."""
        return Scatter(*(field[..., draws] for field in self))


TYPICAL = Scatter.from_uniform(np.full((4, 1), 0.5))


class Draws(NamedTuple):
    """One entry a draw. ``model_error``, ``steady`` and ``variance`` are uniform; the last two standard normal."""

    scatter: Scatter
    model_error: Array
    steady: Array
    variance: Array
    start: Array
    parameters: Array


def _sobol(count: int, dimensions: int) -> Array:
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(dimensions, seed=0).random(count).T.clip(1e-9, 1 - 1e-9)


@cache
def draws() -> Draws:
    """The numbers of every draw. Any run of consecutive draws is evenly spread too."""
    uniform = _sobol(DRAWS, 8 + MOST_PARAMETERS)
    return Draws(
        scatter=Scatter.from_uniform(uniform[[2, 1, 5, 6]]),
        model_error=uniform[0],
        steady=uniform[3],
        variance=uniform[4],
        start=special.ndtri(uniform[7]),
        parameters=special.ndtri(uniform[8:]),
    )


def new_units(tested: int) -> Scatter:
    """The scatter of the new units (down) that make up each draw's life distribution (across).

    A larger test has narrower intervals, and so needs more of them for their own error to stay small beside that.
    """
    return _new_units(256 if tested <= 64 else 1024)


@cache
def _new_units(count: int) -> Scatter:
    return Scatter.from_uniform(_sobol(count * DRAWS, 4).reshape(4, DRAWS, count).swapaxes(1, 2))
