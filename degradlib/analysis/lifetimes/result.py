"""What `analyze_lifetimes` found: the best life distribution, its answers, and the reasons for doubt."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib import plots
from degradlib.aliases import Array
from degradlib.analysis import tables
from degradlib.analysis.base import BaseAnalysis, estimate_in
from degradlib.analysis.lifetimes import hazard
from degradlib.analysis.lifetimes.candidates import describe, objection
from degradlib.analysis.question import Question
from degradlib.analysis.wording import Wording, life_name
from degradlib.blocks import Block, Figure, Section
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.errors import FitError
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import LifeOf, MeanLife
from degradlib.life.base import Life
from degradlib.models.links import Links

_TOO_FAR = 10.0  # times the longest time on test: a life farther out is not fit for a headline
_FEW_FAILURES = 10  # with fewer, likelihood-ratio intervals cover less often than they promise
_PLOTTED = 4  # lines that can be told apart on one probability plot


@dataclass(frozen=True, repr=False, eq=False)
class LifetimeAnalysis(BaseAnalysis):
    """A life data analysis, from `analyze_lifetimes`. Confidence limits are from the likelihood ratio.

    Attributes
    ----------
    model : str or None
        The name of the model that is reported. It is None when the data support none, and the tables then hold
        lower bounds that need no model.
    fits : dict
        Every fit by name, lowest AIC first.
    left_out : dict
        Why each other candidate model has no fit.
    """

    lives: Lifetimes
    model: str | None
    fits: dict[str, Fit[Any]]
    left_out: dict[str, str]
    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    time_unit: str
    side: str = "both"
    use_given: bool = True

    _title: ClassVar[str] = "Life data analysis"
    _format: ClassVar[str] = "lifetime-analysis"

    @property
    def data(self) -> Lifetimes:
        """The lifetimes that were analysed."""
        return self.lives

    def life_of(self, model: Any, stress: Any = None) -> Life:
        """A model's life distribution."""
        return model

    @property
    def fit(self) -> Fit[Any]:
        """The fit of the reported model."""
        if self.model is None:
            raise FitError(self.answer)
        return self.fits[self.model]

    @property
    def link(self) -> Links:
        """The acceleration model: a link, a pair of them, or None."""
        return None if self.model is None else super().link

    @property
    def _question(self) -> Question:
        side = "lower" if self.model is None else self.side  # with no model there are only lower bounds
        return Question(self.shares, self.times, self.level, side)

    @property
    def _words(self) -> Wording:
        return Wording(self.lives, self._question, self.time_unit)

    @property
    def excluded(self) -> dict[str, str]:
        """Each fitted model that was passed over although its AIC is lower, and why."""
        ahead = {name: fit for name, fit in self.fits.items() if self.model is None or fit.aic < self.fit.aic}
        return {name: objection(name, fit) for name, fit in ahead.items() if objection(name, fit)}

    def _estimate(self, function: Callable[[Any], float] | str, level: float) -> Estimate:
        return self.fit.estimate(function, level, method="profile")

    def _quantile_table(self, shares: Sequence[float], level: float) -> pd.DataFrame:
        if self.model is None:
            ages = np.unique(self.lives.lower)
            bounds = hazard.least_reliability(self.lives, ages * (1 - 1e-12), self.level)
            least = [ages[bounds >= 1 - share].max(initial=0.0) for share in shares]
            return pd.DataFrame({"lower": least, "upper": np.inf})
        rows = [self._estimate(methodcaller("ppf", share), level) for share in shares]
        return pd.DataFrame(rows, columns=["life", "se", "lower", "upper"])

    def _reliability_table(self, times: Array, level: float) -> pd.DataFrame:
        if self.model is None:
            return pd.DataFrame({"lower": hazard.least_reliability(self.lives, times, self.level), "upper": 1.0})
        rows = [self._estimate(methodcaller("sf", time), level) for time in times]
        return pd.DataFrame(rows, columns=["reliability", "se", "lower", "upper"])

    def _mttf_interval(self, level: float) -> Estimate:
        return self.fit._life_estimate(MeanLife(LifeOf()), level)

    def _usual_times(self) -> list[float]:
        """Times within the test, since lifetimes say nothing of what comes after it."""
        last = float(self.lives.time.max())
        return [float(f"{last / 10:.2g}"), float(f"{last / 2:.2g}"), last]

    def _parameter_table(self) -> pd.DataFrame:
        names = pd.Index([] if self.model is None else self.fit.free, name="parameter")
        rows = [self._estimate(name, self.level) for name in names]
        return pd.DataFrame(rows, names, ["estimate", "se", "lower", "upper"])

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Failures seen, and expected under the reported model, in bands of age. Empty when failures are few."""
        return hazard.by_age(self.lives, self.fit.model) if self.model else pd.DataFrame()

    @cached_property
    def _trend(self) -> tuple[str, str]:
        usable = {name: fit for name, fit in self.fits.items() if not objection(name, fit)}
        return hazard.trend(self.lives, usable, self.level)

    @property
    def hazard(self) -> str:
        """How the failure rate moves with age. It falls, rises, does one and then the other, or is unclear."""
        return self._trend[0]

    @property
    def trend(self) -> str:
        """`hazard` in a sentence, with what it means for screening and the evidence."""
        return f"{hazard.ADVICE[self.hazard]} {self._trend[1]}".strip()

    def plotted(self) -> dict[str, Fit[Any]]:
        """The fits for `plots.probability`: the reported one, then the best others."""
        if self.model is None:
            return {}
        names = [self.model, *self.leaders.index.drop(self.model)]
        return {name: self.fits[name] for name in names[:_PLOTTED]}

    # The answer and the cautions.

    @property
    def _limited(self) -> bool:
        """Whether the reported model is a limited failure population."""
        return "share" in self.fit.free and not self.fit.on_boundary

    def _life_sentences(self) -> Iterator[str]:
        words = self._words
        level = self._question.two_sided_level
        life = estimate_in(self.quantiles.loc[self.headline_share])
        last = float(self.lives.time.max())
        if self._limited:
            share = self._estimate("share", level)
            yield words.fraction("fraction that can fail at all", share)
            yield f"Half of those fail by {words.time(self.fit.model.ppf(share.value / 2))}."
            if np.isinf(life.value):
                return
        if life.value > _TOO_FAR * last:
            yield words.fraction(
                f"fraction failing by {words.time(last)}", self._estimate(methodcaller("cdf", last), level)
            )
            yield f"The test is too short to say what the {life_name(self.headline_share)} is."
        else:
            yield from super()._life_sentences()

    def _figures_in_words(self) -> str:
        if self.model is None:
            return hazard.bounds_in_words(self.lives, self.level, self.time_unit)
        return super()._figures_in_words()

    def _basis_sentences(self) -> Iterator[str]:
        if self.model is not None:
            yield from super()._basis_sentences()

    def _time_covered(self) -> float:
        return float(self.lives.time.max())

    def _all_cautions(self) -> Iterator[Caution]:
        if self.model is None:
            yield Caution("no-model", "The tables hold lower bounds, which say nothing past the longest time on test.")
        else:
            yield from super()._all_cautions()

    def _own_cautions(self) -> Iterator[Caution]:
        lives = self.lives
        if hazard.misfit(self.by_age) < hazard.MISFIT:
            yield Caution(
                "lack-of-fit",
                "The model does not fit: the failures by age are not where it expects them. Look at the probability "
                "plot, and analyse failure modes or batches apart. The intervals do not allow for this.",
            )
        if self._limited:
            yield Caution(
                "limited-population",
                f"The other units are only known to last to about {self._words.time(lives.time.max())}, not for ever.",
            )
        if lives.entry.min() > 0:
            yield Caution(
                "left-truncated",
                f"No unit was watched before {self._words.time(lives.entry.min())}: earlier failures are inferred.",
            )
        if lives.n_failures < _FEW_FAILURES:
            yield Caution("few-failures", f"With only {lives.n_failures} failures, the intervals are rough.")

    # The report.

    def _describe(self, fit: Fit[Any]) -> str:
        return describe(next(name for name, each in self.fits.items() if each is fit))

    def _main_figures(self) -> Iterator[Figure]:
        if self.lives.n_failures:
            options: dict[str, Any] = {"level": self.level, **self._words.axis_labels("time")}
            yield Figure(
                lambda ax: plots.probability(self.lives, self.plotted(), ax, **options),
                "Probability plot: the fraction failing against age, as observed and by the leading distributions.",
            )

    def _own_sections(self) -> list[Section]:
        return [Section("Failure rate", self._trend_section, brief=True), Section("Checks", self._checks_section)]

    def _trend_section(self) -> Iterator[Block]:
        yield self.trend

    def _checks_section(self) -> Iterator[Block]:
        yield tables.table("by_age", "Failures by age", self.by_age)
        if self.by_age.empty:
            yield "There are too few failures to test the fit by age."

    def _entries(self) -> Mapping[str, Any]:
        data = {"units": self.lives.n_units, "failures": self.lives.n_failures, "notes": self.lives.notes}
        return {**super()._entries(), "data": data, "hazard": self.hazard}
