"""A number with its uncertainty."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from degradlib.display import number
from degradlib.errors import DataError, check_choice, check_probability

SCALES = ("plain", "log", "logit")


class Estimate(NamedTuple):
    """An estimate, its standard error and the ends of its interval."""

    value: float
    se: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return f"Estimate({', '.join(f'{name}={number(x)}' for name, x in self._asdict().items())})"

    def __format__(self, spec: str) -> str:
        value, lower, upper = (format(x, spec) if spec else number(x, 4) for x in (self.value, self.lower, self.upper))
        return f"{value} ({lower} to {upper})"


def wald_limits(value: Any, se: Any, level: float = 0.95, scale: str = "plain") -> tuple[Any, Any]:
    """Limits that are symmetric about the value on the plain, log or logit scale."""
    check_probability(level=level)
    check_choice("scale", scale, SCALES)
    value = np.asarray(value, dtype=float)
    half = special.ndtri((1 + level) / 2) * se
    if scale == "plain":
        return value - half, value + half
    if np.any(value < 0) or (scale == "logit" and np.any(value > 1)):
        raise DataError(f"The estimate lies outside the range of the {scale} scale. Use scale='plain'.")
    forward, back, slope = (
        (np.log, np.exp, value) if scale == "log" else (special.logit, special.expit, value * (1 - value))
    )
    with np.errstate(divide="ignore", over="ignore"):
        half = np.where(slope > 0, half / np.where(slope > 0, slope, 1.0), 0.0)
        return back(forward(value) - half), back(forward(value) + half)
