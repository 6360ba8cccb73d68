"""From lifetimes to the best law of life, its answers, and the reasons for doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from degradlib import storage
from degradlib.analysis.lifetimes import hazard as checks
from degradlib.analysis.lifetimes.candidates import LAWS, fit_laws, objection
from degradlib.analysis.settings import QUANTILES
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import Printable, amount, number, percent, span, unit_of_time
from degradlib.errors import DataError, FitError, check_name, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit, compare
from degradlib.inference.model import check_data

LIFETIME_ANALYSIS_VERSION = 1

_FAR = 10.0  # times the longest time on test: a life farther out is not fit for a headline


@dataclass(frozen=True, repr=False, eq=False)
class LifetimeAnalysis(Printable):
    """What `analyze_lifetimes` found. Intervals are from the profile likelihood.

    Attributes
    ----------
    model
        The name of the model that is reported. It is None when the data support none, and the tables then hold
        one-sided bounds that need no model.
    fits, left_out
        Every fit by name, best first; and why each other model has none.
    """

    lives: Lifetimes
    model: str | None
    fits: dict[str, Fit[Any]]
    left_out: dict[str, str]
    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    time_unit: str

    @property
    def fit(self) -> Fit[Any]:
        """The fit of the reported model."""
        if self.model is None:
            raise FitError(self.answer)
        return self.fits[self.model]

    def _estimate(self, function: Callable[[Any], float] | str) -> Estimate:
        return self.fit.estimate(function, self.level, method="profile")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted model, best AIC first."""
        if not self.fits:
            return pd.DataFrame(columns=["parameters", "loglik", "aic", "delta_aic", "boundary"]).rename_axis("model")
        table = compare(self.fits)
        table.insert(3, "delta_aic", (table["aic"] - table["aic"].min()).round(6))
        return table

    @cached_property
    def _parameters(self) -> dict[str, Estimate]:
        return {name: self._estimate(name) for name in self.fit.free} if self.model else {}

    def parameters(self) -> pd.DataFrame:
        """The reported model's parameters, with intervals."""
        names = pd.Index(list(self._parameters), name="parameter")
        return pd.DataFrame(list(self._parameters.values()), names, ["estimate", "se", "lower", "upper"])

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The time by which each share has failed; infinite where so many never fail."""
        index = pd.Index(self.shares, name="share failed")
        if self.model is None:
            ages = np.unique(self.lives.lower)
            bounds = checks.least_reliability(self.lives, ages * (1 - 1e-12), self.level)
            least = [ages[bounds >= 1 - share].max(initial=0.0) for share in self.shares]
            return pd.DataFrame({"lower": least, "upper": np.inf}, index)
        rows = [self._estimate(methodcaller("ppf", share)) for share in self.shares]
        return pd.DataFrame(rows, index, ["life", "se", "lower", "upper"])

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """The share still working at each time."""
        last = float(self.lives.time.max())
        index = pd.Index(self.times or [float(f"{last / 10:.2g}"), float(f"{last / 2:.2g}"), last], name="time")
        if self.model is None:
            least = checks.least_reliability(self.lives, index.to_numpy(), self.level)
            return pd.DataFrame({"lower": least, "upper": 1.0}, index)
        rows = [self._estimate(methodcaller("sf", time)) for time in index]
        return pd.DataFrame(rows, index, ["reliability", "se", "lower", "upper"])

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """Life quantiles under every distinct model, best first."""
        rows = {
            name: [self.ranking.loc[name, "delta_aic"], *fit.model.ppf(self.shares)]
            for name, fit in self.fits.items()
            if self.model and (name == self.model or not fit.on_boundary)
        }
        columns = ["delta_aic", *(f"{100 * share:g}% failed" for share in self.shares)]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns)

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Failures seen, and expected under the reported model, in bands of age. Empty when failures are few."""
        return checks.by_age(self.lives, self.fit.model) if self.model else pd.DataFrame()

    @cached_property
    def _trend(self) -> tuple[str, str]:
        usable = {name: fit for name, fit in self.fits.items() if not objection(name, fit)}
        return checks.trend(self.lives, usable, self.level)

    @property
    def hazard(self) -> str:
        """How the failure rate moves with age: falls, rises, one and then the other, or unclear."""
        return self._trend[0]

    @property
    def trend(self) -> str:
        """`hazard` in a sentence, with what it means for screening and the evidence."""
        return f"{checks.ADVICE[self.hazard]} {self._trend[1]}".strip()

    @property
    def _headline_share(self) -> float:
        return min(self.shares, key=lambda share: abs(share - 0.1))

    def _age(self, time: float) -> str:
        return checks.age_in_words(time, self.time_unit)

    @property
    def answer(self) -> str:
        """The main result in words."""
        confidence = f"{100 * self.level:g}%"
        if self.model is None:
            return checks.bounds_in_words(self.lives, self.level, self.time_unit)
        share, weak = self._headline_share, self._parameters.get("share")
        life, opening = Estimate(*self.quantiles.loc[share]), f"By the model '{self.model}',"
        if weak is not None and weak.value < 1:
            half = self.fit.model.ppf(weak.value / 2)
            opening += (
                f" only {percent(weak.value)} of items can fail ({confidence} interval {percent(weak.lower)} to "
                f"{percent(weak.upper)}), half of them by {self._age(half)}."
            )
            if np.isinf(life.value):
                return opening
            opening += " In all,"
        if life.value > _FAR * (last := float(self.lives.time.max())):
            failed = self._estimate(methodcaller("cdf", last))
            return (
                f"{opening} {percent(failed.value)} of items fail by {self._age(last)} ({confidence} interval "
                f"{percent(failed.lower)} to {percent(failed.upper)}). The test is too short to say when "
                f"{100 * share:g}% will have."
            )
        return (
            f"{opening} {100 * share:g}% of items fail by {self._age(life.value)} "
            f"({confidence} interval {span(life, self.time_unit, 4)})."
        )

    @cached_property
    def cautions(self) -> list[str]:
        """Every reason found to doubt the answer."""
        lives = self.lives
        found = [note.removeprefix("Caution: ") for note in lives.notes if note.startswith("Caution: ")]
        if self.model is None:
            return [*found, "The tables hold one-sided bounds, which say nothing past the longest time on test."]
        found += self.fit.notes
        if checks.misfit(self.by_age) < checks.MISFIT:
            found.append(
                "The model does not fit: the failures by age are not where it expects them. Look at the probability "
                "plot, and analyse failure modes or batches apart. The intervals do not allow for this."
            )
        if "share" in self.fit.free and not self.fit.on_boundary:
            found.append(
                f"The other items are only known to last to about {self._age(lives.time.max())}, not for ever."
            )
        finite = self.quantiles["life"][np.isfinite(self.quantiles["life"])]
        if (reach := max([0.0, *finite, *(self.times or ())]) / lives.time.max()) > 1.5:
            far = f"{amount(reach, digits=2)} times" if reach < 100 else "over 100 times"
            found.append(f"Some results lie {far} as far out as the longest time on test, and rest on the model alone.")
        if lives.entry.min() > 0:
            found.append(f"No item was watched before {self._age(lives.entry.min())}: earlier failures are inferred.")
        if lives.n_failures < 10:
            found.append(f"With only {lives.n_failures} of the items failed, the intervals are rough.")
        return [*found, *self._disagreement()]

    def _disagreement(self) -> list[str]:
        behind = self.leaders["delta_aic"]
        rivals = self.leaders[behind <= behind[self.model] + checks.RIVAL].drop(columns="delta_aic")
        ratios = (rivals.max() / rivals.min()).fillna(1.0)  # infinity over infinity: they agree
        if (ratio := ratios.max()) < 1.25:
            return []
        gap = f"by a factor of {number(ratio, 3)} on the time to" if ratio < np.inf else "on whether there is ever"
        return [f"Models that fit about as well differ {gap} {ratios.idxmax()}. The intervals do not include that."]

    def reasons(self) -> list[str]:
        """Why models were left out, or passed over although their AIC is lower."""
        causes: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            causes.setdefault(reason, []).append(name)
        found = [f"Left out ({'; '.join(names)}): {reason}" for reason, names in causes.items()]
        for name, fit in self.fits.items():
            if (reason := objection(name, fit)) and (self.model is None or fit.aic < self.fit.aic):
                found.append(f"Passed over ({name}): {reason}")
        return found

    def plotted(self) -> dict[str, Fit[Any]]:
        """The fits for `plots.probability`: the reported one, then the best others."""
        names = [self.model, *(name for name in self.leaders.index if name != self.model)][:4]
        return {name: self.fits[name] for name in names if name}

    def to_json(self) -> str:
        """Everything, as versioned JSON."""
        names = ("level", "model", "answer", "hazard", "cautions", "quantiles", "reliability", "ranking", "left_out")
        content = {
            "data": {"units": self.lives.n_units, "failures": self.lives.n_failures, "notes": self.lives.notes},
            **{name: getattr(self, name) for name in (*names, "leaders", "by_age")},
            "parameters": self.parameters(),
        }
        return storage.dumps("lifetime-analysis", LIFETIME_ANALYSIS_VERSION, content)

    def tables(self, full: bool = True) -> dict[str, pd.DataFrame]:
        """The tables that have rows, by title; without ``full``, only the main ones."""
        tables = {
            "Life": self.quantiles,
            "Reliability": self.reliability,
            "Models, best first": self.ranking[["parameters", "loglik", "aic", "delta_aic", "boundary"]],
            f"Parameters of '{self.model}'": self.parameters(),
        }
        if full:
            tables |= {"Life under each model": self.leaders, "Failures by age": self.by_age}
        return {title: table for title, table in tables.items() if len(table)}

    def _blocks(self, full: bool = False) -> list[str | pd.DataFrame]:
        blocks: list[str | pd.DataFrame] = [*self.lives._blocks(), f"\n{self.answer}", self.trend]
        blocks += [f"Caution: {text}" for text in self.cautions if f"Caution: {text}" not in self.lives.notes]
        for title, table in self.tables(full).items():
            blocks += [f"\n{title}", table]
        return [*blocks, *([""] if self.reasons() else []), *self.reasons()]


def analyze_lifetimes(
    lives: Lifetimes,
    *,
    quantiles: Sequence[float] | float | None = None,
    times: Sequence[float] | float | None = None,
    level: float = 0.95,
    model: str | None = None,
    time_unit: str = "",
) -> LifetimeAnalysis:
    """Fit every law of life, rank them by AIC, and report life and reliability under the best.

    The exponential is ranked but not chosen, and nor is a limited model that rests on fewer than six failures, or
    whose share cannot be told from 1.

    Parameters
    ----------
    quantiles, times
        Shares failed to give the time for, and times to give the reliability at. The shares are 1%, 10% and 50% by
        default, and 0.1% too when very few items failed.
    level
        The confidence of the intervals.
    model
        A name from the ranking, to report in place of the best.
    time_unit
        For the sentences. By default, what the file's heading names.

    Examples
    --------
    >>> from degradlib import Weibull
    >>> analysis = analyze_lifetimes(Weibull(scale=1000, shape=3).simulate(200, end=1200, rng=0))
    >>> analysis.model, analysis.hazard
    ('Weibull', 'rises')
    """
    check_data(lives, Lifetimes)
    check_probability(level=level)
    if quantiles is None:
        quantiles = [0.001] * (lives.n_failures < 0.02 * lives.n_units) + list(QUANTILES)
    shares, at = np.ravel(quantiles).tolist(), None if times is None else np.ravel(times).tolist()
    if not shares:
        raise DataError("Give at least one quantile.")
    for share in shares:
        check_probability(quantile=share)
    for time in at or ():
        check_positive(time=time)
    fits, left_out = fit_laws(lives)
    if model is None:
        model = next((name for name, fit in fits.items() if not objection(name, fit)), None)
    else:
        model = next((name for name in LAWS if name.casefold() == str(model).casefold()), model)
        check_name(model, LAWS, "model")
        if model in left_out:
            raise FitError(f"'{model}' was left out. {left_out[model]}")
    unit = time_unit or unit_of_time("", lives.headings.get("time", "")).removesuffix("time units")
    return LifetimeAnalysis(
        lives, model, fits, left_out, tuple(sorted(set(shares))), tuple(at) if at else None, level, unit
    )
