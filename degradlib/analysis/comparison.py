"""Candidates fitted to the same data: ranked by AIC, with a reason for each that has no fit, and the life by one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from degradlib.aliases import Array
from degradlib.errors import DataError, FitError, check_name
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit, compare
from degradlib.inference.model import Model, Recipe
from degradlib.inference.quantities import LifeOf, MeanLife, Quantile, Reliability
from degradlib.inference.replicates import run_each
from degradlib.life.base import Life

RIVAL = 4.0  # in AIC: a model this close to another has over an eighth of its weight, and so fits about as well

_LEADERS = 6  # models whose lives are set side by side: as many as can be compared at a glance
_AIC_DIGITS = 6  # a search leaves less error than this, so models that tie keep the order in which they are listed
_SAME_LOGLIK = 1e-6  # two fits this close are one model, as when an extra parameter is estimated at zero
_RANKING = ["parameters", "loglik", "aic", "delta_aic", "boundary"]

MODEL_ERRORS = (ArithmeticError, LookupError, RuntimeError, TypeError, ValueError)
"""What a model's own code may raise, `DataError` and `FitError` included. None of them may end an analysis."""

Outcome = Fit[Any] | str
"""A fit, or the reason why there is none."""


@dataclass(frozen=True, eq=False)
class SingleModel:
    """One fit, and the threshold as its model takes it. A row is an estimate, its standard error and its limits."""

    fit: Fit[Any]
    threshold: float
    information: str

    def quantiles(self, shares: ArrayLike, level: float) -> Array:
        """The time by which each fraction has failed."""
        return self.fit._wald_lives(Quantile(LifeOf(self.threshold), shares), level, self.information)

    def reliability(self, times: ArrayLike, level: float) -> Array:
        """The fraction still working at each time."""
        return self.fit._wald_lives(Reliability(LifeOf(self.threshold), times), level, self.information)

    def mttf(self, level: float) -> Estimate:
        """The mean time to failure."""
        return self.fit._life_estimate(MeanLife(LifeOf(self.threshold)), level, information=self.information)


def attempt(recipe: Recipe) -> Outcome:
    """Fit one candidate. Whatever goes wrong becomes its reason, so that no one model can end an analysis."""
    if isinstance(recipe, str):
        return recipe
    try:
        fit = recipe()
    except FitError as error:
        return error.cause
    except DataError as error:
        return str(error)
    except (MemoryError, Warning):  # neither is the model's fault: the second is a warning that a program made fatal
        raise
    except Exception as error:
        return f"Its fit failed with {type(error).__name__}: {error}"
    return fit if np.isfinite(fit.loglik) else "Its log-likelihood is not a finite number."


def attempt_each(recipes: Mapping[str, Recipe]) -> dict[str, Outcome]:
    """Fit every candidate, showing progress if that takes long."""
    return dict(zip(recipes, run_each(attempt, list(recipes.values()), "Fitting models"), strict=True))


def akaike_weights(aic: Mapping[str, float]) -> pd.Series:
    """Each model's weight of evidence: proportional to exp(-AIC / 2), and summing to one."""
    weights = special.softmax([-value / 2 for value in aic.values()])
    return pd.Series(weights, pd.Index(list(aic), name="model"), name="weight")


def quantile_column(share: float) -> str:
    """The stored name of a column of life quantiles."""
    return f"{100 * share:g}% failed"


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fits by name, lowest AIC first, and the reason for each candidate that has none."""

    fits: dict[str, Fit[Any]]
    left_out: dict[str, str]

    @classmethod
    def of(cls, outcomes: Mapping[str, Outcome]) -> Self:
        """Sort the outcomes of fitting into fits and reasons."""
        fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Fit)}
        ranked = sorted(fits.items(), key=lambda item: round(item[1].aic, _AIC_DIGITS))
        return cls(dict(ranked), {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)})

    def named(self, model: str) -> str:
        """The fit that a user asked for, whatever the case of the letters. Raises an error if there is none."""
        known = [*self.fits, *self.left_out]
        name = str(model)
        if name not in known:
            name = next((each for each in known if each.casefold() == name.casefold()), name)
        check_name(name, known, "model")
        if name in self.left_out:
            raise FitError(f"'{name}' was left out. {self.left_out[name]}")
        return name

    def best(self, model: str | None) -> Fit[Any]:
        """The fit that a user asked for, or else the first. Raises an error if there is none."""
        if not self.fits:
            raise FitError(f"No model could be fitted. {next(iter(self.left_out.values()))}")
        return self.fits[next(iter(self.fits)) if model is None else self.named(model)]

    def ranking(self) -> pd.DataFrame:
        """Every fit with its information criteria. ``delta_aic`` is how far it is behind the best."""
        if not self.fits:
            return pd.DataFrame(columns=_RANKING).rename_axis("model")
        table = compare(self.fits)
        table.insert(3, "delta_aic", (table["aic"] - table["aic"].min()).round(_AIC_DIGITS))
        return table

    def akaike_weights(self) -> pd.Series:
        """Each fit's weight of evidence."""
        return akaike_weights({name: fit.aic for name, fit in self.fits.items()})

    def leaders(self, life_of: Callable[[Model], Life], shares: Sequence[float], reported: str | None) -> pd.DataFrame:
        """Life quantiles under the best distinct models that have a life distribution, and under the reported one."""
        behind = self.ranking()["delta_aic"]
        rows: dict[str, list[float]] = {}
        for name, fit in self.fits.items():
            repeats = any(abs(fit.loglik - self.fits[other].loglik) < _SAME_LOGLIK for other in rows)
            if name != reported and (repeats or len(rows) >= _LEADERS):
                continue
            try:
                rows[name] = [behind[name], *life_of(fit.model).ppf(shares)]
            except MODEL_ERRORS:
                continue  # it has no life to compare, which the analysis says among its excluded models
        columns = ["delta_aic", *map(quantile_column, shares)]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns)


def disagreement(leaders: pd.DataFrame, reported: str | None) -> pd.Series:
    """For each quantile, the longest life over the shortest among the leaders that rival the reported model."""
    behind = leaders["delta_aic"]
    lives = leaders[behind <= behind.get(reported, behind.min()) + RIVAL].drop(columns="delta_aic")
    return (lives.max() / lives.min()).fillna(1.0)  # infinity over infinity: they agree


def grouped_reasons(opening: str, reasons: Mapping[str, str]) -> list[str]:
    """One sentence for each cause, naming the models that share it."""
    causes: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        causes.setdefault(reason, []).append(name)
    return [f"{opening} ({'; '.join(names)}): {reason}" for reason, names in causes.items()]
