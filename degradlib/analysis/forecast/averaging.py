"""Model averaging: which fitted models enter a forecast, the draws that each one gets, and their failure times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Values
from degradlib.analysis.comparison import MODEL_ERRORS, akaike_weights
from degradlib.analysis.forecast.draws import DRAWS, MOST_PARAMETERS, TYPICAL, Scatter, draws
from degradlib.analysis.forecast.families import POSITIVE, Family, Named, family_of
from degradlib.analysis.forecast.outliers import ages_in_use, first_crossings, rising_part, speeds_now
from degradlib.analysis.forecast.settings import ForecastSettings
from degradlib.analysis.stress.lack_of_fit import links_of
from degradlib.data.paths import Paths
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.inference.quantities import AccelerationParameter
from degradlib.models.links import standardise
from degradlib.models.process.wiener import WienerProcess

# The standard errors by which parameters are moved, to find how each value depends on them. A longer step feels
# curvature, which differs with the unit of time, and a shorter one feels the error of the search for a unit's mode.
# A saved analysis holds models at this distance, so a change here needs a new version of that format.
STEP = 3e-4

# The direction in which one of these rises turns round as the use condition passes a tested stress.
_AGES = frozenset({"log_age", "log_oldest", "log_speed"})
_BLOCK = 16_000  # failure times worked on at once, which keeps the arrays in the processor's cache
_ROUNDING = 1e-6  # a standard error below this share of its value is rounding error
_NARROWS = (
    "Its scatter shrinks with its rate of wear, so lives would differ far less at a mild use condition than at any "
    "stress tested. No test at other stresses can show that."
)
_TRENDS = (
    "Its stress effect does not fit the units' own lives: carried to the use condition by it, they still depend on the "
    "stress that they met."
)
# Units whose mean stresses differ by less than this share all met the same, as in a step-stress test.
_SAME_STRESS = 1e-9


def neighbours_of(fit: Fit[Any], information: str, step: float = STEP) -> tuple[PathModel, ...]:
    """The models that lie ``step`` standard errors from the estimate, along directions with independent errors."""
    around = fit._around(step, information)
    if len(around) > 2 * MOST_PARAMETERS:
        raise FitError(f"It has more than {MOST_PARAMETERS} parameters.")
    return tuple(around[: len(around) // 2])


def _stress_constants(model: PathModel) -> Named:
    """The constant of each acceleration model, such as the activation energy."""
    return {f"constant {position}": AccelerationParameter(position)(model) for position in range(len(links_of(model)))}


class Linearised:
    """Named values for some units (down), with their gradients along the directions of a model's neighbours."""

    def __init__(self, under_each: Sequence[Named]) -> None:
        self.centre: dict[str, Array] = {}
        self.gradient: dict[str, Array] = {}
        for name in under_each[0]:
            table = np.array([values[name] for values in under_each], dtype=float).reshape(len(under_each), -1).T
            if not np.isfinite(table).all():
                raise FitError("Its forecast is not a number at or near its estimate.")
            self.centre[name] = table[:, :1]
            self.gradient[name] = (table[:, 1:] - table[:, :1]) / STEP

    def directions(self) -> list[Array]:
        """For each value but the ages, the unit vector along which its mean rises fastest; zero if it does not move."""
        found = []
        for name, gradient in self.gradient.items():
            if name in _AGES:
                continue
            mean = gradient.mean(axis=0)
            se = np.linalg.norm(mean)
            found.append(mean / se if se > _ROUNDING * np.abs(self.centre[name]).mean() else np.zeros_like(mean))
        return found

    def drawn(self, errors: Array, units: slice = slice(None)) -> Named:
        """The values for each column of ``errors``, which are in standard errors along those directions."""
        values = {}
        for name, centre in self.centre.items():
            gradient = self.gradient[name]
            if len(centre) > 1:
                centre = centre[units]
                gradient = gradient[units]
            if not gradient.any():
                values[name] = centre
            elif name in POSITIVE:
                # Normal in log(value + se): skewed like a standard deviation, and still usable for one near zero.
                se = np.linalg.norm(gradient, axis=1, keepdims=True) + np.finfo(float).tiny
                with np.errstate(over="ignore"):
                    values[name] = np.abs((centre + se) * np.exp(gradient @ errors / (centre + se)) - se)
            else:
                values[name] = centre + gradient @ errors
        return values


@dataclass(frozen=True, eq=False)
class Component:
    """A model fitted to ``paths``, for a threshold. With no ``neighbours`` it is taken at its estimate."""

    model: PathModel
    neighbours: tuple[PathModel, ...]
    paths: Paths
    threshold: float

    @cached_property
    def _distance(self) -> float:
        return self.paths.distance(self.threshold)

    @cached_property
    def _family(self) -> Family[Any]:
        return family_of(self.model)

    def ages(self, paths: Paths) -> Array:
        """The age at each reading, as time at the use condition."""
        return ages_in_use(self.model, paths, self._distance)

    @cached_property
    def new_unit(self) -> Linearised:
        """The values of a new unit, with the typical and the greatest age of the tested ones."""
        under_each = []
        for model in (self.model, *self.neighbours):
            with np.errstate(all="ignore"):
                log_ages = np.log(ages_in_use(model, self.paths, self._distance)[self.paths.last])
                values = self._family.new_unit(model, np.exp(log_ages.mean()), self._distance)
            under_each.append(values | {"log_age": log_ages.mean(), "log_oldest": log_ages.max()})
        return Linearised(under_each)

    @property
    def start(self) -> float:
        """The degradation at which the model has a typical unit start."""
        return np.ravel(self.new_unit.centre.get("level", 0.0)).item()

    def tested_units(self, paths: Paths, levels: Array) -> Linearised:
        """The values of each unit given its own path, with its age and its acceleration factor now."""
        paths = rising_part(paths, self.model)
        under_each = []
        for model in (self.model, *self.neighbours):
            with np.errstate(all="ignore"):
                ages = ages_in_use(model, paths, self._distance)[paths.last]
                values = {"level": paths.value[paths.last]} | self._family.tested_units(model, paths, ages, levels)
            under_each.append(
                values | {"log_age": np.log(ages), "log_speed": np.log(speeds_now(model, paths, self._distance))}
            )
        return Linearised(under_each)

    def drawn_speeds(self, paths: Paths, errors: Array) -> Array:
        """Each unit's acceleration factor now (down), in each draw (across)."""
        logs = [{"log": np.log(speeds_now(model, paths, self._distance))} for model in (self.model, *self.neighbours)]
        return np.exp(Linearised(logs).drawn(self.rotation @ errors)["log"])

    @cached_property
    def own_units(self) -> Linearised:
        """`tested_units` for the paths that the model was fitted to."""
        return self.tested_units(self.paths, self.paths.distances(self.threshold))

    @cached_property
    def rotation(self) -> Array:
        """Turns standard normal numbers into errors along the directions, whatever the time unit or use condition.

        The directions depend on how the parameters are written. The stress constants and the values of a new unit and
        of the average tested one do not, so each number is tied to one of those, by the symmetric root of their
        correlation matrix.
        """
        constants = Linearised([_stress_constants(model) for model in (self.model, *self.neighbours)])
        anchors = constants.directions() + self.new_unit.directions() + self.own_units.directions()
        gradients = np.zeros((MOST_PARAMETERS, len(self.neighbours)))
        for row, direction in zip(gradients, anchors, strict=False):
            row[:] = direction
        left, _, right = np.linalg.svd(gradients.T, full_matrices=False)
        return left @ right

    def drawn_new_unit(self, errors: Array, start_errors: Array) -> Named:
        """Each draw's values of a new unit, with the spread of starts and the error in their mean."""
        values = self.new_unit.drawn(self.rotation @ errors)
        start_sd = self._family.start_sd(self.model, self.paths)
        values["level"] = values.get("level", 0.0) + start_sd * start_errors / np.sqrt(self.paths.n_units)
        # A spread that is estimated near zero is drawn with a long tail, far past anything that the readings allow.
        seen = np.ptp(self.paths.distances(self.threshold) - self.paths.value[self.paths.first])
        values["level_sd"] = np.hypot(np.minimum(values.get("level_sd", 0.0), seen), start_sd)
        return values

    def _working_at_first(self, values: Named, scatter: Scatter, level: Array | float) -> Scatter:
        """The scatter of new units that start short of ``level``, if every tested unit did."""
        with np.errstate(divide="ignore"):
            working = special.ndtr((level - values["level"]) / values["level_sd"])
        if working.min() == 1 or self.paths.distances(self.threshold).min() <= 0:
            return scatter
        return scatter._replace(level=special.ndtri(special.ndtr(scatter.level) * np.maximum(working, _ROUNDING)))

    def log_times(
        self, values: Named, scatter: Scatter, level: Array | float, now: float, steady_after: Values = np.inf
    ) -> Array:
        """The log of the time at which ``level`` is reached, as `Family.log_time` counts it.

        Once a new unit has worn by ``steady_after`` from its own start, it goes on at its average rate until then.
        A draw whose curve has run away before ``now`` has no such time, and counts as failed already.
        """
        true_level = values["level"] + values.get("level_sd", 0.0) * scatter.level
        gap = level - true_level - values.get("level_tie", 0.0) * scatter.effect
        on_the_curve = np.minimum(gap, steady_after)
        with np.errstate(all="ignore"):
            logs = self._family.log_time(self.model, values, scatter, on_the_curve, now) + np.log(gap / on_the_curve)
            return np.fmax(np.where(gap > 0, logs, np.nan), np.log(now))

    def new_lives(self, values: Named, scatter: Scatter, level: float, steady_after: float = np.inf) -> Array:
        """The log lives of new units at the use condition, in rising order (down) for each draw (across)."""
        logs = np.empty(scatter.effect.shape)
        for rows in blocks(len(logs), _BLOCK // scatter.effect.shape[1]):
            some = self._working_at_first(values, Scatter._make(field[rows] for field in scatter), level)
            logs[rows] = self.log_times(values, some, level, 0.0, steady_after)
        return np.sort(logs, axis=0) + values["log_age"]

    def completed_lives(self, readings: Paths, levels: Array) -> Array:
        """Each tested unit's age at its level, at the use condition: as its ``readings`` show, or else typical."""
        values = self.own_units.centre
        with np.errstate(over="ignore"):
            typical = np.exp(self.log_times(values, TYPICAL, levels[:, None], 1.0) + values["log_age"])[:, 0]
        observed = first_crossings(readings, levels, self.ages(readings))
        return np.where(observed < np.inf, observed, typical)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of ``size`` items."""
    return (slice(first, first + size) for first in range(0, count, size))


def narrows_in_use(model: PathModel) -> bool:
    """Whether a model makes lives ever more alike as the stress falls, which would make its reliability too sure."""
    return isinstance(model, WienerProcess) and model.link is not None and model.volatility == "proportional"


class Share(NamedTuple):
    """A model, the positions of its draws, their errors in its parameters and the mean start, and which have none."""

    component: Component
    draws: Array
    errors: Array
    start_errors: Array
    at_estimate: Array


def _picks(weights: pd.Series, count: int) -> Array:
    """The model of each of so many draws. They go in order of name, so that a tie in AIC cannot reorder them."""
    weights = weights.sort_index()
    return weights.index.to_numpy()[np.searchsorted(weights.cumsum().to_numpy(), (np.arange(count) + 0.5) / count)]


def _picks_by_aic(aic: Mapping[str, float], equal_share: float) -> Array:
    return _picks(akaike_weights(aic), round(DRAWS * (1 - equal_share)))


@dataclass(frozen=True, eq=False)
class Average:
    """The models of a forecast, lowest AIC first.

    Attributes
    ----------
    excluded
        Why each other fitted model is not among them.
    on_hessian
        Those that lack the kind of information that was asked for, and use the Hessian.
    """

    components: dict[str, Component]
    aic: dict[str, float]
    equal_share: float
    excluded: dict[str, str] = field(default_factory=dict)
    on_hessian: tuple[str, ...] = ()

    @property
    def leader(self) -> Component:
        """The model with the greatest weight."""
        return next(iter(self.components.values()))

    @property
    def weights(self) -> pd.Series:
        """Each model's share of the draws, greatest first."""
        return (1 - self.equal_share) * akaike_weights(self.aic) + self.equal_share / len(self.aic)

    def shares(self) -> Iterator[Share]:
        """Deal out the draws: first by Akaike weight, and the rest to all the models alike, each at its estimate.

        Errors follow Student's t on the number of units less one, since it is between units that most is uncertain.
        """
        by_aic = _picks_by_aic(self.aic, self.equal_share)
        picks = np.append(by_aic, _picks(pd.Series(1 / len(self.aic), list(self.aic)), DRAWS - len(by_aic)))
        freedom = max(self.leader.paths.n_units - 1, 1)
        scale = np.sqrt(freedom / special.chdtri(freedom, draws().variance))
        scale[len(by_aic) :] = 0.0
        for name, component in self.components.items():
            own = np.flatnonzero(picks == name)
            if len(own):
                errors = draws().parameters[:, own] * scale[own]
                yield Share(component, own, errors, draws().start[own] * scale[own], own >= len(by_aic))


def _component(fit: Fit[Any], threshold: float, information: str | None) -> Component | str:
    """A fit made ready, with the uncertainty of its parameters unless ``information`` is None; or why it cannot be."""
    try:
        fit.model.life(fit.data.distance(threshold))
        neighbours = () if information is None else neighbours_of(fit, information)
        component = Component(fit.model, neighbours, fit.data, threshold)
        _ = component.new_unit, component.own_units  # whatever can go wrong does so here
    except (DataError, FitError) as error:
        return str(error)
    except MODEL_ERRORS as error:
        return f"Its forecast failed with {type(error).__name__}: {error}"
    return component


def stress_trend(component: Component) -> float:
    """By how many standard errors the units' lives, carried to the use condition, still go with their stress.

    Life is here the time to the median of the last readings, so that the threshold has no say in which models are used.
    """
    paths = component.paths
    level = np.median(paths.value[paths.last])
    if component.model.stress_link is None or paths.stress is None or level <= 0:
        return 0.0
    lives = component.completed_lives(paths, np.full(paths.n_units, level))
    known = (lives > 0) & (lives < np.inf)
    stress = standardise(component.model.stress_link, paths.stress).reshape(paths.n_readings, -1)
    design = np.insert(paths.unit_sums(stress) / paths.counts[:, None], 0, 1.0, axis=1)[known]
    if len(design) <= design.shape[1]:
        return 0.0
    logs = np.log(lives[known])
    fitted = design @ np.linalg.lstsq(design, logs, rcond=_SAME_STRESS)[0]
    variance = np.sum((logs - fitted) ** 2) / (len(design) - design.shape[1])
    return float(np.linalg.norm(fitted - logs.mean()) / np.sqrt(variance + np.finfo(float).eps))


def _misled_by_stress(ready: Mapping[str, Component], limit: float) -> dict[str, str]:
    """The models that cannot be carried to the use condition, and why. If that is all of them, none is preferred."""
    reasons = {}
    for name, component in ready.items():
        if narrows_in_use(component.model):
            reasons[name] = _NARROWS
        elif stress_trend(component) > limit:
            reasons[name] = _TRENDS
    return reasons if len(reasons) < len(ready) else {}


def average(fits: Mapping[str, Fit[Any]], threshold: float, information: str, settings: ForecastSettings) -> Average:
    """Average the fits, which are in order of AIC. Standard errors are found only for those that get a draw by AIC."""
    outcomes = {name: _component(fit, threshold, None) for name, fit in fits.items()}
    ready = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Component)}
    excluded = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    excluded |= _misled_by_stress(ready, settings.stress_trend)
    tried: set[str] = set()
    on_hessian: list[str] = []
    while aic := {name: fit.aic for name, fit in fits.items() if name not in excluded}:
        untried = sorted(set(_picks_by_aic(aic, settings.equal_share)) - tried)
        if not untried:
            return Average({name: ready[name] for name in aic}, aic, settings.equal_share, excluded, tuple(on_hessian))
        for name in untried:
            outcome = _component(fits[name], threshold, information)
            if isinstance(outcome, str) and information != "hessian":
                outcome = _component(fits[name], threshold, "hessian")
                if isinstance(outcome, Component):
                    on_hessian.append(name)
            if isinstance(outcome, Component):
                ready[name] = outcome
            else:
                excluded[name] = outcome
        tried.update(untried)
    raise FitError(f"No fitted model gives a forecast. {next(iter(excluded.values()))}")
