"""What a fit says about stress, and whether the data bear its link out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib.analysis.stress import lack_of_fit
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name, conditions, either, stress_frame
from degradlib.data.specimens import Specimens
from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.models.links import Arrhenius, Link, each_link, standardise

CLEAR = 0.01  # a p-value below this is a clear failure


def _links(fit: Fit[Any]) -> tuple[Link, ...]:
    return each_link(getattr(fit.model, "link", None)) if "stress_effect" in fit.model.domains else ()


def _need_links(fit: Any) -> tuple[Link, ...]:
    if not isinstance(fit, Fit) or not _links(fit):
        raise DataError("This takes the Fit of a model with a link and a stress_effect. Fit it with link=.")
    return _links(fit)


def stress_constants(fit: Fit[Any], level: float = 0.95, **interval: Any) -> pd.DataFrame:
    """Each stress's effect in the form that handbooks quote, with intervals.

    That is the activation energy in eV for `Arrhenius`, the exponent for `InversePower`, and the rise of the log
    rate per unit of stress for `Exponential`. Each is for the rate that multiplies ``t**power``. Life follows the
    constant over the power, so when the power is not 1 a second row gives that.

    Parameters
    ----------
    level, interval
        As in `Fit.estimate`.

    Examples
    --------
    >>> import degradlib as dl
    >>> wear = dl.WienerProcess(0, 0.01, stress_effect=3.25, link=dl.Arrhenius(use=25, top=70))
    >>> fit = wear.fit(wear.simulate([1, 2], 20, stress=[50, 70] * 10, rng=1), link=wear.link)
    >>> stress_constants(fit)["estimate"].round(2).to_dict()
    {'activation energy (eV)': 0.64}
    """
    links, rows = _need_links(fit), {}

    def constant(i: int, of_life: bool, model: Any) -> float:
        return links[i].constant(np.ravel(model.stress_effect)[i]) / (model.power if of_life else 1)

    for of_life in (False, True)[: 1 + (getattr(fit.model, "power", 1) != 1)]:
        for i, link in enumerate(links):
            twin = len(links) == 2 and links[0].constant_name == links[1].constant_name
            name = link.constant_name + f" of stress {i + 1}" * twin + ", for life" * of_life
            rows[name] = fit.estimate(partial(constant, i, of_life), level, **interval)
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="constant")).rename(columns={"value": "estimate"})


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
        The share failed, and the time in use by which it has, from all the data and without the hottest condition.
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
        return _joint(self.tests["p_value"].tolist()[len(self.tests) > 1 :])

    @property
    def fails(self) -> bool:
        """Whether `p_value` is below 0.01."""
        return self.p_value < CLEAR

    @property
    def verdict(self) -> str:
        """What the tests say, in a sentence."""
        if self.fails:
            return _failure(self.p_value)
        if (by_likelihood := self.tests["p_value"].iloc[0]) < CLEAR:
            return (
                f"The likelihood ratio rejects the link (p = {_p(by_likelihood)}), but the units' own rates do not "
                f"(p = {_p(self.p_value)}). Units may differ more than the model allows, or be too few to tell."
            )
        return (
            f"The rates of the {len(self.rates)} conditions show no clear departure from the link "
            f"(p = {_p(self.p_value)}). That says nothing of stresses outside those tested."
        )

    @property
    def shift(self) -> str:
        """How far life moves without the hottest condition, in a sentence."""
        opening = f"Without the hottest condition, {condition_name(self.hottest)},"
        if self.life_without is None:
            return f"{opening} there is no estimate."
        return (
            f"{opening} the time to {100 * self.quantile:g}% failed moves from {self.life} to {self.life_without}"
            + (
                f", or by {self.life_without.value / self.life.value - 1:+z.0%}."
                if 0 < self.life.value < np.inf
                else "."
            )
        )

    def to_dict(self) -> dict[str, Any]:
        """The findings by name."""
        return {name: value for name, value in vars(self).items() if name != "fit"} | {"p_value": self.p_value}

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [self.verdict, self.shift, *self.notes, self.tests, "Rates over that in use", self.rates]


def _joint(p_values: list[float]) -> float:
    return min(len(p_values) * min(p_values), 1.0) if p_values else 1.0


def _by_units(found: lack_of_fit.Conditions) -> dict[str, lack_of_fit.LinkTest]:
    tests = {
        "units, by likelihood": lack_of_fit.by_units(found),
        "units, by least squares": lack_of_fit.by_slopes(found),
    }
    return {name: test for name, test in tests.items() if test}


def _p(p_value: float) -> str:
    return number(max(p_value, 1e-300), 2)


def _failure(p_value: float) -> str:
    return (
        f"The link fails its test: the conditions' rates lie further from it than chance explains (p = {_p(p_value)}). "
        "Life at the stress of use rests on the link, so it may lie well outside its interval."
    )


def _unchecked(count: int, links: tuple[Link, ...]) -> str:
    return (
        f"The link passes through any {count} conditions, so these data cannot check it. "
        f"Test at a {'third level' if len(links) == 1 else 'fourth condition'}."
    )


def check_acceleration(
    fit: Fit[Any], threshold: float, quantile: float = 0.1, level: float = 0.95
) -> AccelerationCheck:
    """Test a fit's link against a free rate for each condition, and refit without the hottest.

    It takes a fit to `Paths` or `Specimens` with three conditions or more, or four with two stresses.
    `plots.arrhenius` draws the result.

    Parameters
    ----------
    threshold
        The reading at which a unit has failed, on the gauge's own scale.
    quantile, level
        The share failed to compare lives at, and the confidence of the intervals.
    """
    links, data = _need_links(fit), fit.data
    check_probability(quantile=quantile, level=level)
    if not isinstance(data, Paths | Specimens):
        raise DataError(f"The acceleration is checked on paths or specimens, not on {type(data).__name__}.")
    distance = data.distance(threshold) if isinstance(data, Paths) else threshold
    found = lack_of_fit.Conditions(fit, data)
    if found.df < 1:
        raise DataError(_unchecked(len(found.levels), links))
    if len(found.levels) > lack_of_fit.MOST_CONDITIONS:
        raise DataError(f"There are {len(found.levels)} conditions. Round measured stresses to their set points.")

    def life(fit: Fit[Any]) -> Estimate:
        return life_interval(fit, lambda model: model.life(distance).ppf(quantile), level)

    whole, (ratio, roots, errors) = life(fit), lack_of_fit.by_likelihood(found)
    tests = {"likelihood ratio": ratio} | (_by_units(found) if isinstance(data, Paths) else {})
    linked, half = np.exp(found.linked), special.ndtri((1 + level) / 2) * errors
    bounds = {"free": roots, "lower": np.maximum(roots - half, 0.0), "upper": roots + half}
    rates = stress_frame(found.levels) | {"link": linked} | {name: linked * x**2 for name, x in bounds.items()}
    notes = [
        f"The {which} stress has two levels, so the form of its own link is not checked."
        for which, column in zip(("first", "second"), np.atleast_2d(found.levels.T), strict=False)
        if len(np.unique(column)) == 2
    ]
    hottest, without = _hottest(links, found), None
    try:
        without = life(fit.refit(_before(data, hottest)))
    except (DataError, FitError) as error:
        notes.append(f"The other conditions alone cannot be fitted. {error}")
    table = pd.DataFrame({name: test._asdict() for name, test in tests.items()}).T.astype({"df": int})
    hot = tuple(hottest.tolist()) if hottest.ndim else float(hottest)
    return AccelerationCheck(fit, table, pd.DataFrame(rates), hot, quantile, whole, without, tuple(notes))


def life_interval(fit: Fit[Any], life: Callable[[Any], float], level: float, information: str = "hessian") -> Estimate:
    """A life with Wald's interval on the log scale, which is boundless for a life of zero or infinity."""
    if not 0 < (value := life(fit.model)) < np.inf:
        return Estimate(value, np.inf, 0.0, np.inf)
    return fit.estimate(life, level, information=information, scale="log")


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


def link_caution(fit: Fit[Any]) -> list[str]:
    """The caution, if any, about a fit's link. For paths it uses the units' rates alone, and few units, to be quick."""
    links, data = _links(fit), fit.data
    if not links:
        return []
    levels, position = conditions(lack_of_fit.tested_stress(data))
    if len(levels) <= len(links) + 1:
        return [_unchecked(len(levels), links)]
    if len(levels) > lack_of_fit.MOST_CONDITIONS:
        return [f"The link is not checked, as there are {len(levels)} conditions. Round the stresses to set points."]
    try:
        if isinstance(data, Specimens):
            p_value = lack_of_fit.by_likelihood(lack_of_fit.Conditions(fit, data))[0].p_value
        else:
            few = lack_of_fit.few_of_each(position[data.segments.first])
            found = lack_of_fit.Conditions(fit, data if few.all() else data.select(data.labels[few]))
            p_value = _joint([test.p_value for test in _by_units(found).values()] if found.df > 0 else [])
    except (DataError, FitError) as error:
        return [f"The link could not be checked. {error}"]
    return [_failure(p_value)] * (p_value < CLEAR)


def stress_extrapolation(fit: Fit[Any]) -> float:
    """Life in use over that in the tested condition nearest to it, or the reverse if that is larger."""
    logs = np.dot(
        standardise(fit.model.link, conditions(lack_of_fit.tested_stress(fit.data))[0]), fit.model.stress_effect
    )
    return 1.0 if logs.min() <= 0 <= logs.max() else float(np.exp(np.abs(logs).min() / getattr(fit.model, "power", 1)))
