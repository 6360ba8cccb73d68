"""A number with its uncertainty: by Wald's limits, or by the parametric bootstrap."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.cautions import Caution, warn
from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError, check_choice, check_probability
from degradlib.inference.coordinates import M
from degradlib.inference.replicates import Replicates

SIDES = ("both", "lower", "upper")
RANGES = {"plain": (-np.inf, np.inf), "log": (0.0, np.inf), "logit": (0.0, 1.0)}
"""For each scale of a Wald interval, the values that it can hold."""
SCALES = tuple(RANGES)

_LEAST_DRAWS_BEYOND = 5  # a limit with fewer beyond it is little more than the most extreme draw


class Estimate(NamedTuple):
    """An estimate, its standard error and its confidence limits.

    A one-sided confidence bound has its other limit at the end of the quantity's range, such as infinity for a life.
    """

    value: float
    se: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return f"Estimate({', '.join(f'{name}={number(x)}' for name, x in self._asdict().items())})"

    def __format__(self, spec: str) -> str:
        value, lower, upper = (format(x, spec) if spec else number(x, 4) for x in (self.value, self.lower, self.upper))
        return f"{value} ({lower} to {upper})"


def two_sided_level(level: float, side: str) -> float:
    """The level of the equal-tailed interval whose limit on ``side`` is the confidence bound at ``level``.

    >>> two_sided_level(0.75, "lower"), two_sided_level(0.75, "both")
    (0.5, 0.75)
    """
    check_probability(level=level)
    check_choice("side", side, SIDES)
    if side == "both":
        return level
    if level <= 0.5:
        raise DataError(f"A one-sided confidence bound needs a level above 0.5, such as 0.95, not {level:g}.")
    return 2 * level - 1


def check_resolved(level: float, side: str, draws: int, remedy: str) -> None:
    """Refuse a confidence level that leaves too few of some draws beyond a limit to place it."""
    least_tail = _LEAST_DRAWS_BEYOND / draws
    if (1 - two_sided_level(level, side)) / 2 < least_tail:
        highest = 1 - least_tail * (2 if side == "both" else 1)
        raise DataError(
            f"These limits come from {draws:,} draws, which cannot resolve a confidence level of {level:.12g}. "
            f"Give a level of at most {np.floor(1000 * highest) / 1000:g}, or {remedy}."
        )


def open_limit(side: str, scale: str) -> dict[str, float]:
    """The limit that a one-sided bound leaves open, by name, at the end of the range of a scale.

    Apply it with ``Estimate._replace`` or ``DataFrame.assign`` to limits found at `two_sided_level`.

    >>> open_limit("lower", "logit"), open_limit("both", "log")
    ({'upper': 1.0}, {})
    """
    check_choice("scale", scale, SCALES)
    least, greatest = RANGES[scale]
    return {"both": {}, "lower": {"upper": greatest}, "upper": {"lower": least}}[side]


def wald_limits(value: ArrayLike, se: ArrayLike, level: float = 0.95, scale: str = "plain") -> tuple[Array, Array]:
    """Wald confidence limits, symmetric about the value on the plain, log or logit scale."""
    check_probability(level=level)
    check_choice("scale", scale, SCALES)
    value = np.asarray(value, dtype=float)
    half = special.ndtri((1 + level) / 2) * np.asarray(se)
    if scale == "plain":
        return value - half, value + half
    least, greatest = RANGES[scale]
    if np.any(value < least) or np.any(value > greatest):
        raise DataError(f"The estimate lies outside the range of the {scale} scale. Use scale='plain'.")
    with np.errstate(divide="ignore", over="ignore"):
        centre = np.log(value) if scale == "log" else special.logit(value)
        jacobian = value if scale == "log" else value * (1 - value)
        half = np.where(jacobian > 0, half / np.where(jacobian > 0, jacobian, 1.0), 0.0)
        back = np.exp if scale == "log" else special.expit
        return back(centre - half), back(centre + half)


@dataclass(frozen=True, repr=False)
class Bootstrap(Printable, Generic[M]):
    """Models refitted to data simulated from a fitted model. One bootstrap serves any number of estimates."""

    model: M
    refits: Replicates[M]

    def estimate(self, function: Callable[[M], float], level: float = 0.95, *, side: str = "both") -> Estimate:
        """The percentile confidence interval for a function of the model, or a bound on one ``side``."""
        level = two_sided_level(level, side)
        found = []
        for model in self.refits.values:
            with contextlib.suppress(FitError):  # counted below, with the refits that failed
                found.append(function(model))
        values = np.array(found, dtype=float)
        count = self.refits.count
        if len(values) < 2:
            raise FitError(f"Too few bootstrap replicates gave an estimate. {self.refits}")
        if len(values) < count:
            lost = f"{count - len(values)} of {count} bootstrap replicates had no estimate"
            warn(Caution("lost-replicates", f"{lost}, and are not in the interval."))
        lower, upper = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf")
        se = np.std(values, ddof=1) if np.isfinite(values).all() else np.inf
        estimate = Estimate(float(function(self.model)), float(se), float(lower), float(upper))
        return estimate._replace(**open_limit(side, "plain"))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"Parametric bootstrap of {self.model.name}.", *self.refits._blocks()]
