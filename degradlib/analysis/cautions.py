"""The cautions that every kind of analysis shares, and the checks that two sets of data are comparable."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis.comparison import quantile_column
from degradlib.analysis.stress.check import link_caution
from degradlib.analysis.stress.lack_of_fit import acceleration_factors, tested_stress
from degradlib.analysis.stress.life_tests import check_life_test
from degradlib.analysis.stress.links import stress_columns
from degradlib.analysis.wording import Wording, life_name
from degradlib.cautions import Caution
from degradlib.data.kinds import Data
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions, stress_frame
from degradlib.data.units import TEMPERATURES, StressKind, quantity_of, stress_quantity, time_unit_of
from degradlib.display import amount, number, percent, shown_name
from degradlib.errors import DataError
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import FAR
from degradlib.life.base import Life
from degradlib.models.links import Arrhenius, Links, each_link

_NEAR_THE_RANGE = 0.25  # of the range of stress: a model that holds over a range can be trusted a little beyond it
# Ovens seldom run above 270 °C, and a test in kelvin lies between freezing and about 700.
_KELVIN_RANGE = (270, 700)
_SHORT = 0.9  # of the way to the threshold: with less than this seen, the end of life is itself extrapolated
_APART = 1.25  # lives that differ by this factor would lead to different decisions
_VERY_MANY = 1e6  # a ratio beyond this is worded as having no limit
_NOTICEABLE = 0.005  # a fraction that rounds to 1% or more


def _stated(role: str, heading: str) -> list[str]:
    """The unit and the quantity that a heading names. Either is empty if it does not."""
    if role == "time":
        return [time_unit_of(heading)]
    if role == "value":
        name, unit = quantity_of(heading)
        return [unit, "".join(filter(str.isalnum, name.casefold()))]
    kind, _, unit = stress_quantity(heading)
    if kind is StressKind.TEMPERATURE:
        unit = unit or "°C"  # as the Arrhenius model takes it
    return [unit, "" if kind is StressKind.UNKNOWN else kind.value]


def _differences(first: Data, second: Data) -> Iterator[tuple[str, str, str]]:
    """For each way in which the data differ: what the first has, what the second has, and the remedy."""
    for role in sorted(first.headings.keys() & second.headings.keys()):
        one, other = (data.headings[role] for data in (first, second))
        if any(all(pair) and pair[0] != pair[1] for pair in zip(_stated(role, one), _stated(role, other), strict=True)):
            remedy = "Give the same quantity in the same unit, and if they are the same, the same heading."
            yield repr(shown_name(one)), repr(shown_name(other)), remedy
    if isinstance(first, Paths) and isinstance(second, Paths) and first.scale != second.scale:
        one, other = (
            f"falling={paths.scale.falling} and transform={paths.scale.transform!r}" for paths in (first, second)
        )
        yield one, other, "Read both in the same way."
    counts = [len(stress_columns(data)) for data in (first, second)]
    if all(counts) and counts[0] != counts[1]:
        yield f"{counts[0]} stress column(s)", f"{counts[1]}", "Give both the same stresses."


def check_comparable(first: Data, second: Data, names: tuple[str, str], link: Links) -> list[Caution]:
    """Refuse data sets of different quantities or units. What either one's headings leave unsaid passes.

    Returns a caution for each stress of the second that lies well outside the range of the first, which under its
    acceleration model ``link`` reaches to the use condition.
    """
    for one, other, remedy in _differences(first, second):
        raise DataError(f"The data cannot be compared: {one} for {names[0]}, and {other} for {names[1]}. {remedy}")
    cautions = []
    for model, (_, known), (_, new) in zip(
        each_link(link), stress_columns(first), stress_columns(second), strict=False
    ):
        low = min(known.min(), model.use)
        high = max(known.max(), model.use)
        beyond = np.maximum(low - new, new - high)
        if beyond.max() > _NEAR_THE_RANGE * (high - low):
            message = (
                f"The stress {number(new[beyond.argmax()])} of {names[1]} lies far outside the range of {names[0]}, "
                f"{number(low)} to {number(high)}. Check that both are in the same unit. If they are, the result "
                "rests on the acceleration model far from where it was tested."
            )
            cautions.append(Caution("stress-out-of-range", message))
    return cautions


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
