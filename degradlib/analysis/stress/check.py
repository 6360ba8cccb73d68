"""Whether the data bear the acceleration model out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.analysis import wording
from degradlib.analysis.stress import lack_of_fit
from degradlib.analysis.stress.lack_of_fit import links_of, p_text, required_links
from degradlib.analysis.wording import life_name
from degradlib.blocks import Block
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions, either, stress_frame
from degradlib.data.specimens import Specimens
from degradlib.display import Printable
from degradlib.errors import DataError, FitError, check_probability
from degradlib.inference.estimate import Estimate, wald_limits
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import LifeOf, Quantile
from degradlib.models.links import Arrhenius, Link

CLEAR = 0.01  # a p-value below this is a clear failure

_BY_LIKELIHOOD = "likelihood ratio"


@dataclass(frozen=True, repr=False, eq=False)
class AccelerationCheck(Printable):
    """What `check_acceleration` found.

    Attributes
    ----------
    tests
        The link against a free rate for each condition: by likelihood ratio and, for paths, by two tests of the
        units' own rates, which hold even if units differ more than the model allows. One takes a unit's rate from
        the likelihood, and the other by least squares.
    rates
        Each condition's rate over that in use: under the ``link``, and ``free`` with its interval.
    hottest
        The condition that was left out.
    quantile, life, life_without
        The fraction failing, and its life quantile in use from all the data and without the hottest condition.
        ``life_without`` is None if the rest cannot be fitted, and a note says why.
    """

    fit: Fit[Any]
    tests: pd.DataFrame
    rates: pd.DataFrame
    hottest: Any
    quantile: float
    life: Estimate
    life_without: Estimate | None
    notes: tuple[str, ...]

    @property
    def p_value(self) -> float:
        """The smaller of the tests by units, doubled if there are two; without them, the likelihood ratio's."""
        by_units = self.tests["p_value"].drop(_BY_LIKELIHOOD)
        return _bonferroni(by_units.tolist()) if len(by_units) else float(self.tests.loc[_BY_LIKELIHOOD, "p_value"])

    @property
    def fails(self) -> bool:
        """Whether `p_value` is below 0.01."""
        return self.p_value < CLEAR

    @property
    def verdict(self) -> str:
        """What the tests say, in a sentence."""
        if self.fails:
            return _failure(self.p_value)
        by_likelihood = self.tests.loc[_BY_LIKELIHOOD, "p_value"]
        if by_likelihood < CLEAR:
            return (
                f"The likelihood ratio rejects the acceleration model (p = {p_text(by_likelihood)}), but the units' "
                f"own rates do not (p = {p_text(self.p_value)}). Units may differ more than the model allows, or be "
                "too few to tell."
            )
        return (
            f"The rates of the {len(self.rates)} conditions show no clear departure from the acceleration model "
            f"(p = {p_text(self.p_value)}). That says nothing of stresses outside those tested."
        )

    @property
    def shift(self) -> str:
        """How far life moves without the hottest condition, in a sentence."""
        opening = f"Without the hottest condition, {condition_name(self.hottest)},"
        if self.life_without is None:
            return f"{opening} there is no estimate."
        moves = f"{opening} the {life_name(self.quantile)} moves from {self.life} to {self.life_without}"
        if not 0 < self.life.value < np.inf:
            return f"{moves}."
        return f"{moves}, or by {self.life_without.value / self.life.value - 1:+z.0%}."

    def to_dict(self) -> dict[str, Any]:
        """The findings by name."""
        return {name: value for name, value in vars(self).items() if name != "fit"} | {"p_value": self.p_value}

    def _blocks(self) -> list[Block]:
        tests = wording.table("acceleration_tests", "Tests of the acceleration model", self.tests.rename_axis("test"))
        headings = {"link": "By the model", "free": "By its own data", "lower": "Lower limit", "upper": "Upper limit"}
        rates = wording.table("acceleration_rates", "Rate over that at the use condition", self.rates, headings)
        return [self.verdict, self.shift, *self.notes, tests, rates]


def _bonferroni(p_values: list[float]) -> float:
    """The p-value of the smallest of several, which allows for having picked it."""
    return min(len(p_values) * min(p_values), 1.0) if p_values else 1.0


def _by_units(found: lack_of_fit.Conditions) -> dict[str, lack_of_fit.LinkTest]:
    tests = {
        "units, by likelihood": lack_of_fit.by_units(found),
        "units, by least squares": lack_of_fit.by_slopes(found),
    }
    return {name: test for name, test in tests.items() if test}


def _failure(p_value: float) -> str:
    return (
        "The acceleration model fails its test: the conditions' rates lie further from it than chance explains (p = "
        f"{p_text(p_value)}). Life at the use condition rests on that model, so it may lie well outside its interval."
    )


def _untestable(count: int, links: tuple[Link, ...]) -> str:
    return (
        f"The acceleration model passes through any {count} conditions, so these data cannot check it. "
        f"Test at a {'third level' if len(links) == 1 else 'fourth condition'}."
    )


def check_acceleration(
    fit: Fit[Any], threshold: float, quantile: float = 0.1, level: float = 0.95
) -> AccelerationCheck:
    """Lack-of-fit test of the acceleration model against a free rate for each condition.

    It also refits without the hottest condition. It takes a fit to `Paths` or `Specimens` with three conditions or
    more, or four with two stresses. `plots.arrhenius` draws the result.

    Parameters
    ----------
    threshold
        The reading at which a unit has failed, on the gauge's own scale.
    quantile, level
        The fraction failing to compare lives at, and the confidence of the intervals.

    Returns
    -------
    AccelerationCheck
        The tests, each condition's rate, and life with and without the hottest condition.
    """
    links = required_links(fit)
    data = fit.data
    check_probability(quantile=quantile, level=level)
    if not isinstance(data, Paths | Specimens):
        raise DataError("This checks paths or specimens. For lifetimes, see the table 'tests' of analyze_lifetimes.")
    distance = data.distance(threshold) if isinstance(data, Paths) else threshold
    found = lack_of_fit.Conditions(fit, data)
    if found.df < 1:
        raise DataError(_untestable(len(found.levels), links))
    if len(found.levels) > lack_of_fit.MOST_CONDITIONS:
        raise DataError(f"There are {len(found.levels)} conditions. Round measured stresses to their set points.")

    def life(fit: Fit[Any]) -> Estimate:
        return fit._life_estimate(Quantile(LifeOf(distance), quantile), level)

    whole = life(fit)
    ratio, roots, errors = lack_of_fit.by_likelihood(found)
    tests = {_BY_LIKELIHOOD: ratio} | (_by_units(found) if isinstance(data, Paths) else {})
    notes = [
        f"The {which} stress has two levels, so the form of its own acceleration model is not checked."
        for which, column in zip(("first", "second"), np.atleast_2d(found.levels.T), strict=False)
        if len(np.unique(column)) == 2
    ]
    hottest = _hottest(links, found)
    without = None
    try:
        without = life(fit.refit(_before(data, hottest)))
    except (DataError, FitError) as error:
        notes.append(f"The other conditions alone cannot be fitted. {error}")
    table = pd.DataFrame({name: test._asdict() for name, test in tests.items()}).T.astype({"df": int})
    hot = tuple(hottest.tolist()) if hottest.ndim else float(hottest)
    rates = _rates(found, roots, errors, level)
    return AccelerationCheck(fit, table, rates, hot, quantile, whole, without, tuple(notes))


def _rates(found: lack_of_fit.Conditions, roots: Array, errors: Array, level: float) -> pd.DataFrame:
    """Each condition's rate over that in use, from the roots of the free rates over the model's and their errors."""
    linked = np.exp(found.linked)
    lower, upper = wald_limits(roots, errors, level)
    free = {"free": roots, "lower": np.maximum(lower, 0.0), "upper": upper}
    return pd.DataFrame(
        stress_frame(found.levels) | {"link": linked} | {name: linked * root**2 for name, root in free.items()}
    )


def _hottest(links: tuple[Link, ...], found: lack_of_fit.Conditions) -> Any:
    """The condition of highest temperature, and among equals or with no temperature, the harshest."""
    columns = np.atleast_2d(found.levels.T)
    heat = [column for link, column in zip(links, columns, strict=True) if isinstance(link, Arrhenius)]
    return found.levels[np.lexsort([found.linked, *heat])[-1]]


def _before(data: Paths | Specimens, condition: Any) -> Paths | Specimens:
    """The readings on which a condition has had no effect."""
    met = ~either(lack_of_fit.tested_stress(data) != condition)
    if isinstance(data, Specimens):
        return data.without(met[data.cells.index] & (data.time > 0))
    since = pd.Series(met).groupby(data.segments.index).cummax().to_numpy()
    return data.without(since[data.segments.read])


def _quick_p_value(fit: Fit[Any], position: Array) -> float:
    """For specimens, the likelihood ratio's p-value. For paths, that of the tests by units, on a few of them."""
    data = fit.data
    if isinstance(data, Specimens):
        return lack_of_fit.by_likelihood(lack_of_fit.Conditions(fit, data))[0].p_value
    few = lack_of_fit.few_of_each(position[data.segments.first])
    found = lack_of_fit.Conditions(fit, data if few.all() else data.select(data.labels[few]))
    return _bonferroni([test.p_value for test in _by_units(found).values()] if found.df > 0 else [])


def link_caution(fit: Fit[Any]) -> list[Caution]:
    """The caution, if any, that a fit's acceleration model fails its test or cannot be tested."""
    links = links_of(fit.model)
    if not links:
        return []
    levels, position = conditions(lack_of_fit.tested_stress(fit.data))
    if len(levels) <= len(links) + 1:
        return [Caution("acceleration-untested", _untestable(len(levels), links))]
    if len(levels) > lack_of_fit.MOST_CONDITIONS:
        message = (
            f"The acceleration model is not checked, as there are {len(levels)} conditions. "
            "Round the stresses to set points."
        )
        return [Caution("acceleration-untested", message)]
    try:
        p_value = _quick_p_value(fit, position)
    except (DataError, FitError) as error:
        return [Caution("acceleration-untested", f"The acceleration model could not be checked. {error}")]
    return [Caution("acceleration-fails", _failure(p_value))] if p_value < CLEAR else []
