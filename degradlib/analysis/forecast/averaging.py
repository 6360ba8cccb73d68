"""Model averaging: which fitted models enter a forecast, and which draws each one gets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array
from degradlib.analysis.comparison import MODEL_ERRORS, akaike_weights
from degradlib.analysis.forecast.component import Component, neighbours_of
from degradlib.analysis.forecast.draws import DRAWS, draws
from degradlib.analysis.forecast.settings import ForecastSettings
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.models.links import standardise
from degradlib.models.process.wiener import WienerProcess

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
