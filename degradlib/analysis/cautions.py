"""The cautions that apply to every kind of data, and the thresholds at which they are given."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.comparison import quantile_column
from degradlib.analysis.stress.check import link_caution
from degradlib.analysis.stress.lack_of_fit import acceleration_factors, tested_stress
from degradlib.analysis.stress.life_tests import check_life_test
from degradlib.analysis.wording import Wording, life_name
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.rows import conditions, stress_frame
from degradlib.data.units import TEMPERATURES, StressKind, stress_quantity
from degradlib.display import amount, number, percent
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import FAR
from degradlib.life.base import Life
from degradlib.models.links import Arrhenius, Links, each_link

# Ovens seldom run above 270 °C, and a test in kelvin lies between freezing and about 700.
_KELVIN_RANGE = (270, 700)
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


def _not_celsius(heading: str, values: Array) -> Iterator[Caution]:
    kind, name, unit = stress_quantity(heading)
    lowest, highest = _KELVIN_RANGE
    if kind is StressKind.UNKNOWN and (name or unit):
        yield Caution(
            "not-celsius",
            f"The stress {heading!r} does not look like degrees Celsius, which the Arrhenius model takes it for. "
            "For a load or a voltage give 'link' as 'inverse-power', and for humidity as 'exponential'.",
        )
    elif unit not in TEMPERATURES and lowest <= values.min() and values.max() <= highest:
        yield Caution(
            "not-celsius",
            f"The stresses, {number(values.min())} to {number(values.max())}, are taken as degrees Celsius but "
            "look like kelvin. If they are, end their heading with (K).",
        )


def about_the_settings(words: Wording, link: Links, use_given: bool) -> Iterator[Caution]:
    """A temperature that may not be in Celsius, and a use condition that was assumed."""
    if link is None:
        return
    for one, (role, values) in zip(each_link(link), stress_frame(tested_stress(words.data)).items(), strict=True):
        if isinstance(one, Arrhenius):
            yield from _not_celsius(words.data.headings.get(role, ""), values)
    if not use_given:
        yield Caution(
            "use-assumed",
            f"No use condition was given, so life is at the lowest stress tested, {words.use_condition(link)}. "
            "Give 'use' for life in service.",
        )


def about_the_model(fit: Fit[Any], life_at: Callable[[Any], Life]) -> Iterator[Caution]:
    """An acceleration model that fails its test or cannot be tested, and a use condition far from the test."""
    if getattr(fit.model, "link", None) is None:
        return
    data = fit.data
    if isinstance(data, Lifetimes) and data.stress is not None:
        yield from check_life_test(fit).cautions
        informative = data.stress[data.failed]
        nearest_name = "nearest stress with a failure"
    else:
        yield from link_caution(fit)
        informative = tested_stress(data)
        nearest_name = "nearest stress tested"
    logs = np.log(acceleration_factors(fit.model, conditions(informative)[0], life_at))
    nearest = logs[np.argmin(np.abs(logs))]
    outside = logs.min() * logs.max() > 0
    if outside and abs(nearest) > np.log(FAR):
        yield Caution(
            "far-from-the-stresses",
            f"Far extrapolation: life at the use condition is {number(np.exp(nearest), 3)} times that at the "
            f"{nearest_name}. That acceleration factor rests on a model which no test at other stresses can prove.",
        )
