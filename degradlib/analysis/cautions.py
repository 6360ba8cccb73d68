"""The cautions that apply to every kind of data, and the thresholds at which they are given."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from degradlib.analysis.comparison import quantile_column
from degradlib.analysis.wording import life_name
from degradlib.cautions import Caution
from degradlib.display import amount, number, percent
from degradlib.inference.quantities import FAR
from degradlib.life.base import Life

_SHORT = 0.9  # of the way to the threshold: with less than this seen, the end of life is itself extrapolated
_APART = 1.25  # lives that differ by this factor would lead to different decisions
_VERY_MANY = 1e6  # a ratio beyond this is worded as having no limit
_NOTICEABLE = 0.005  # a fraction that rounds to 1% or more


def beyond_the_test(longest: float, covered: float) -> Iterator[Caution]:
    """Results at times far past the ``covered`` time, which is the test's length at the use condition."""
    reach = longest / covered
    if reach > FAR:
        times = f"{amount(reach, digits=2)} times" if reach < _VERY_MANY else "over a million times"
        yield Caution(
            "beyond-the-test",
            f"Far extrapolation: some results lie {times} as far out as the test reached, and rest on the model.",
        )


def short_of_the_threshold(reached: float) -> Iterator[Caution]:
    """Degradation that has covered only the fraction ``reached`` of the way to failure."""
    if reached < _SHORT:
        yield Caution(
            "short-of-the-threshold",
            f"Extrapolation: degradation has gone no more than {percent(round(reached, 2))} of the way to the "
            "threshold. The rest follows the fitted curves, and no method foresees a knee that has not begun.",
        )


def models_disagree(ratios: pd.Series, shares: tuple[float, ...], averaged: bool) -> Iterator[Caution]:
    """Rival models whose lives differ. ``ratios`` is the longest over the shortest, for each quantile."""
    share = max(shares, key=lambda share: ratios[quantile_column(share)])
    ratio = ratios[quantile_column(share)]
    if ratio > _APART:
        much = f"by a factor of {number(ratio, 3)}" if ratio < _VERY_MANY else "without limit"
        included = "include" if averaged else "do not include"
        yield Caution(
            "models-disagree",
            f"Models that fit about as well differ {much} on the {life_name(share)}. The intervals {included} that.",
        )


def never_failing(life: Life, model: str) -> Iterator[Caution]:
    """A model under which a noticeable fraction of units never reach the threshold."""
    if life.never_fails > _NOTICEABLE:
        yield Caution(
            "never-failing",
            f"Under the model '{model}', {percent(life.never_fails)} of units never reach the threshold.",
        )


def longest_finite(*times: float) -> float:
    """The greatest of some times that is not infinite; zero if there is none."""
    return float(np.max(times, where=np.isfinite(times), initial=0.0))
