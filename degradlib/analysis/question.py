"""What an analysis is asked: which quantiles of life, reliability at which times, and with what confidence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.display import percent
from degradlib.errors import DataError, check_nonnegative, check_probability
from degradlib.inference.estimate import open_limit, two_sided_level

QUANTILES = (0.01, 0.1, 0.5)

_USUAL_HEADLINE = 0.1  # B10 is the life that engineers quote

Numbers = float | Sequence[float]


def checked_times(times: ArrayLike) -> tuple[float, ...]:
    """Times to give the reliability at. Raises `DataError` for one that is negative or no finite number."""
    listed = np.ravel(np.asarray(times, dtype=object)).tolist()
    for time in listed:
        check_nonnegative(time=time)
    return tuple(map(float, listed))


@dataclass(frozen=True)
class Question:
    """A question that has been checked.

    Attributes
    ----------
    shares : tuple of float
        The fractions failing to give the time for, in rising order.
    times : tuple of float, or None
        The times to give the reliability at; None leaves the choice to the analysis.
    level : float
        The confidence of every interval or bound.
    side : str
        ``"both"`` for intervals, and ``"lower"`` or ``"upper"`` for one-sided bounds on life and reliability.
    """

    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    side: str

    @classmethod
    def of(cls, quantiles: Numbers, times: Numbers | None, level: float, side: str) -> Self:
        """The question that some arguments ask. Raises `DataError` for one that cannot be answered."""
        two_sided_level(level, side)  # refuses a level or a side that cannot be
        shares = np.ravel(quantiles).tolist()
        if not shares:
            raise DataError("Give at least one quantile.")
        for share in shares:
            check_probability(quantile=share)
        asked = () if times is None else checked_times(times)
        return cls(tuple(sorted(set(map(float, shares)))), asked or None, level, side)

    @property
    def headline_share(self) -> float:
        """The fraction failing that the answer is about: the one nearest to 10%."""
        return min(self.shares, key=lambda share: abs(share - _USUAL_HEADLINE))

    @property
    def two_sided_level(self) -> float:
        """The level of the equal-tailed interval whose ends are the limits asked for.

        A 95% lower bound is the lower end of a 90% interval.
        """
        return two_sided_level(self.level, self.side)

    @property
    def for_failing(self) -> Self:
        """The same question of a fraction failing or a failure rate, on which a lower bound on life is an upper one."""
        return replace(self, side={"lower": "upper", "upper": "lower"}.get(self.side, self.side))

    def bounded(self, table: pd.DataFrame, scale: str = "log", prefix: str = "") -> pd.DataFrame:
        """A table of intervals at `two_sided_level`, with the end that was not asked for left open.

        ``scale`` is ``"log"`` for times and ``"logit"`` for fractions, and ``prefix`` begins the names of the limits.
        """
        return table.assign(**{prefix + end: limit for end, limit in open_limit(self.side, scale).items()})

    def interval_name(self, kind: str = "confidence") -> str:
        """What the limits are called, as in "95% confidence interval" or "95% lower prediction bound"."""
        if self.side == "both":
            return f"{percent(self.level, 6)} {kind} interval"
        return f"{percent(self.level, 6)} {self.side} {kind} bound"
