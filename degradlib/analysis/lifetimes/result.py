"""What `analyze_lifetimes` found: the best life distribution, its answers, and the reasons for doubt."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib import plots
from degradlib.aliases import Array
from degradlib.analysis import wording
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.cautions import beyond_the_test
from degradlib.analysis.comparison import RIVAL, attempt, disagreement
from degradlib.analysis.lifetimes import bounds, candidates, hazard
from degradlib.analysis.requirement import NOT_SHOWN, Evidence, Requirement
from degradlib.analysis.stress.service import in_use
from degradlib.analysis.wording import Question, capitalised, life_name
from degradlib.blocks import Block, Figure, Section
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import QUOTED_DIGITS, amount, percent, rounded_up, span
from degradlib.errors import DataError, FitError
from degradlib.inference.estimate import Estimate, open_limit, two_sided_level
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import LifeOf, LifeQuantity, MeanLife, Quantile, Reliability
from degradlib.life.base import Life
from degradlib.models.lifetime import calibration
from degradlib.models.lifetime.log_location import Weibull
from degradlib.models.links import Links

_TOO_FAR = 10.0  # times the longest time on test: a life farther out is not fit for a headline
_PLOTTED = 4  # lines that can be told apart on one probability plot


@dataclass(frozen=True, repr=False, eq=False)
class LifetimeAnalysis(BaseAnalysis):
    """A life data analysis, from `analyze_lifetimes`. Confidence limits are from the likelihood ratio.

    Attributes
    ----------
    model : str or None
        The name of the model that is reported. It is None when the data support none, and the tables then hold
        lower bounds, which rest on the known ``shape`` or on no model at all.
    fits : dict
        Every fit by name, lowest AIC first.
    left_out : dict
        Why each other candidate model has no fit.
    shape : float or None
        The Weibull shape, if it was given as known.
    method : str
        ``"calibrated"`` if the limits are corrected for few failures, and ``"profile"`` if not.
    spanned : tuple of str
        Other fits that the data do not rule out. The limits of life and reliability span theirs too.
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
    shape: float | None = None
    method: str = "calibrated"
    spanned: tuple[str, ...] = ()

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
    def excluded(self) -> dict[str, str]:
        """Each fitted model that was passed over although its AIC is lower, and why."""
        ahead = [name for name, fit in self.fits.items() if self.model is None or fit.aic < self.fit.aic]
        return {name: reason for name in ahead if (reason := candidates.objection(name, self.fits))}

    @property
    def _limits_include_rivals(self) -> bool:
        rivals = {name for name in candidates.reportable(self.fits) if self.fits[name].aic <= self.fit.aic + RIVAL}
        return rivals <= {self.model, *self.spanned}

    @cached_property
    def disagreement(self) -> pd.Series:
        """For each quantile, the longest life over the shortest among the `leaders` that could have been reported."""
        rivals = self.leaders.index.isin([self.model, *candidates.reportable(self.fits)])
        return disagreement(self.leaders[rivals], self.model)

    @property
    def _lives_in_use(self) -> Lifetimes:
        """The data as a sample from the life distribution that is reported."""
        return self.lives

    @property
    def _least_weibull(self) -> Weibull | None:
        """The distribution that gives the lower bounds when there is a known shape and no fit."""
        return None if self.shape is None else bounds.weibayes(self.lives, self.shape, self.level)

    @cached_property
    def _found(self) -> dict[tuple[LifeQuantity, float], dict[str, Estimate]]:
        """The figures that have been worked out, since each takes a search."""
        return {}

    def _under_each(self, quantity: LifeQuantity, level: float) -> dict[str, Estimate]:
        """A figure of life by the reported model, and then by each of the `spanned` ones."""
        if (quantity, level) not in self._found:
            fits = {name: self.fits[name] for name in (str(self.model), *self.spanned)}
            each = {name: fit._life_estimate(quantity, level, method=self.method) for name, fit in fits.items()}
            self._found[quantity, level] = each
        return self._found[quantity, level]

    def _figure(self, quantity: LifeQuantity, level: float) -> Estimate:
        """A figure of life by the reported model, with limits that span those of the `spanned` fits."""
        found = list(self._under_each(quantity, level).values())
        return found[0]._replace(lower=min(each.lower for each in found), upper=max(each.upper for each in found))

    def _quantile_table(self, shares: Sequence[float], level: float) -> pd.DataFrame:
        if self.model is not None:
            rows = [self._figure(Quantile(LifeOf(None), share), level) for share in shares]
            return pd.DataFrame(rows, columns=["life", "se", "lower", "upper"])
        least = self._least_weibull
        lower = least.ppf(shares) if least else bounds.least_quantiles(self.lives, np.array(shares), self.level)
        return pd.DataFrame({"lower": lower, "upper": np.inf})

    def _reliability_table(self, times: Array, level: float) -> pd.DataFrame:
        if self.model is not None:
            rows = [self._figure(Reliability(LifeOf(None), time), level) for time in times]
            return pd.DataFrame(rows, columns=["reliability", "se", "lower", "upper"])
        least = self._least_weibull
        lower = least.sf(times) if least else bounds.least_reliability(self.lives, times, self.level)
        return pd.DataFrame({"lower": lower, "upper": 1.0})

    def _mttf_interval(self, level: float) -> Estimate:
        return self._figure(MeanLife(LifeOf(None)), level)

    def _usual_times(self) -> list[float]:
        """Times within the test, since lifetimes say nothing of what comes after it."""
        last = self._time_covered()
        return [float(f"{last / 10:.2g}"), float(f"{last / 2:.2g}"), last]

    def _parameter_table(self) -> pd.DataFrame:
        names = pd.Index([] if self.model is None else self.fit.free, name="parameter")
        rows = [self.fit.estimate(name, self.level, method=self.method) for name in names]
        return pd.DataFrame(rows, names, ["estimate", "se", "lower", "upper"])

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Failures seen, and expected under the reported model, in bands of age. Empty when failures are few."""
        return hazard.by_age(self._lives_in_use, self.life_of(self.fit.model)) if self.model else pd.DataFrame()

    @cached_property
    def _estimated_shape(self) -> Estimate | None:
        """The Weibull shape as the data alone give it; None if they give none."""
        fit = (
            self.fits.get(candidates.WEIBULL)
            if self.shape is None
            else attempt(candidates.weibull_recipe(self.lives, self.link))
        )
        if not isinstance(fit, Fit) or candidates.objection(candidates.WEIBULL, {candidates.WEIBULL: fit}):
            return None
        shape, _ = candidates.quoted(fit)
        return shape.estimate(fit, self.level, self.method)

    def _beats_the_weibull(self, fit: Fit[Any]) -> bool:
        """Whether a fit is so much better than the Weibull, and than a constant rate, that its own rate counts."""
        margins = {candidates.WEIBULL: RIVAL, candidates.EXPONENTIAL: 2 * RIVAL}
        return all(name in self.fits and fit.aic < self.fits[name].aic - margin for name, margin in margins.items())

    @cached_property
    def _trend(self) -> tuple[str, str]:
        """The direction of the failure rate and the evidence for it. A known shape is no evidence."""
        best = next(iter(candidates.reportable(self.fits)), None)
        if best is None:
            return "unclear", ""
        lives = self._lives_in_use
        life = self.life_of(self.fits[best].model)
        bands = hazard.by_age(lives, life)
        if hazard.misfit(bands) < hazard.MISFIT and self.shape is None:
            found = hazard.direction(bands["failure rate"].to_numpy(), bands["failed"].to_numpy())
            return found, "That is from the failures counted by age, since the best model does not fit them."
        if self._beats_the_weibull(self.fits[best]):
            ages = np.geomspace(lives.time[lives.failed].min(), lives.time.max(), 100)
            return hazard.direction(life.hazard(ages)), f"That is by the model '{best}', over the ages seen."
        shape = self._estimated_shape
        if shape is None:
            return "unclear", ""
        evidence = f"The data put the Weibull shape at {amount(shape.value)} ({span(shape)}); 1 is a constant rate."
        return hazard.direction_of_shape(shape), evidence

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

    # The requirement, and a constant failure rate.

    def _evidence(self, life: float) -> Evidence:
        lives = self.lives
        if self.link is not None or (self.model is not None and lives.failed.all()):
            found = super()._evidence(life)
            assumed = f"It rests on the assumed Weibull shape of {amount(self.shape or 1, digits=6)}."
            return found if self.shape is None else found._replace(remarks=(assumed,))
        if self.shape is not None:
            return self._evidence_by_shape(life, self.shape)
        if self.model is None or bounds.can_be_counted(lives, life):
            return bounds.by_counting(lives, life, self.level)
        return super()._evidence(life)

    def _evidence_by_shape(self, life: float, shape: float) -> Evidence:
        """The bounds from a known shape; and if they settle nothing, how much longer the test must run."""
        share = self.headline_share

        def judged(tested: Lifetimes) -> Evidence:
            return bounds.by_known_shape(in_use(tested, self._service.known), share, shape, self.level)

        found = judged(self._service.tested)
        if Requirement(life, share, self.level, found).verdict != NOT_SHOWN:
            return found
        wait = bounds.time_still_needed(self._service.tested, lambda longer: judged(longer).lower - life)
        if wait is None:
            return found
        longer = self._words.time(rounded_up(wait), QUOTED_DIGITS)
        remark = f"Another {longer} on test with no further failure would show it."
        return found._replace(remarks=(*found.remarks, remark))

    @property
    def _rate_is_constant(self) -> bool:
        return self.shape == 1 or self.model == candidates.EXPONENTIAL

    def _rate(self, level: float) -> Estimate:
        """The constant failure rate, with an equal-tailed interval."""
        if self.link is None:
            return bounds.constant_rate(self.lives, (1 + level) / 2)
        mean, se, lower, upper = self._mttf_interval(level)
        return Estimate(1 / mean, se / mean**2, 1 / upper, 1 / lower if lower else np.inf)

    @cached_property
    def failure_rate(self) -> Estimate:
        """The constant failure rate in use, for each unit of time. With ``side="lower"`` it has its upper bound.

        The limits are chi-squared, on 2k + 2 degrees of freedom above and 2k below for k failures. If the acceleration
        is estimated too, they are from the likelihood ratio. It needs ``shape=1``, or the model ``"Exponential"``.
        """
        if not self._rate_is_constant:
            raise DataError("Only a constant failure rate is one number. Give shape=1, or see fit.model.hazard(time).")
        question = self._question
        return self._rate(question.two_sided_level)._replace(**open_limit(question.for_failing.side, "log"))

    def _rate_sentences(self) -> Iterator[str]:
        if not self._rate_is_constant or self.level <= 0.5:
            return
        convention = "These bounds are from the likelihood ratio, and allow for the estimated acceleration."
        if self.link is None:
            degrees = 2 * self.lives.n_failures + 2
            convention = f"These bounds are chi-squared on 2k + 2 = {degrees} degrees of freedom, for k failures."
        yield from bounds.rate_in_words(self._rate(two_sided_level(self.level, "lower")), self._words, convention)

    # The answer and the cautions.

    @property
    def _limited(self) -> bool:
        """Whether the reported model is a limited failure population."""
        return candidates.is_limited(self.fit) and not self.fit.on_boundary

    @property
    def _is_too_short(self) -> bool:
        """Whether the life quantile lies so far beyond the test that the answer is a fraction failing instead."""
        return self.link is None and self.quantiles["life"][self.headline_share] > _TOO_FAR * self._time_covered()

    def _failing(self, name: str, failing: Estimate) -> str:
        """A sentence on a fraction failing, whose cautious side is the upper one."""
        return replace(self._words, question=self._question.for_failing).fraction(name, failing)

    def _headline_figure(self, found: Estimate, which: str = "") -> str:
        """The sentence on an estimate of `_headline_quantity`."""
        if not self._is_too_short:
            words = replace(self._words, condition="") if which else self._words
            return words.life(which + life_name(self.headline_share), found)
        failing = Estimate(1 - found.value, found.se, 1 - found.upper, 1 - found.lower)
        until = self._words.there(self._words.time(self._time_covered()))
        return self._failing(f"{which}fraction failing by {until}", failing)

    @property
    def _headline_quantity(self) -> LifeQuantity:
        if self._is_too_short:
            return Reliability(LifeOf(None), self._time_covered())
        return Quantile(LifeOf(None), self.headline_share)

    def _life_sentences(self) -> Iterator[str]:
        level = self._question.two_sided_level
        if self._limited:
            share = self.fit.estimate("share", level, method=self.method)
            yield self._failing("fraction that can fail at all", share)
            yield f"Half of those fail by {self._words.time(self.fit.model.ppf(share.value / 2))}."
            if np.isinf(self.quantiles["life"][self.headline_share]):
                return
        yield self._headline_figure(self._figure(self._headline_quantity, level))
        if self._is_too_short:
            yield f"The test is too short to say what the {life_name(self.headline_share)} is."

    def _span_sentences(self) -> Iterator[str]:
        """That the limits span several distributions, and what naming each as the model would give."""
        if not self.spanned:
            return
        names = " and ".join(f"'{name}'" for name in (self.model, *self.spanned))
        yield f"The limits span those of {names}, which the data cannot tell apart, unless you name one as the 'model'."
        for name, found in self._under_each(self._headline_quantity, self._question.two_sided_level).items():
            yield self._headline_figure(found, f"by '{name}' alone, ")

    def _figures_in_words(self) -> str:
        if self.model is not None:
            figures = [super()._figures_in_words()]
        elif least := self._least_weibull:
            figures = bounds.with_a_shape(least, self._words)
        else:
            figures = bounds.without_a_shape(self.lives, self._words)
        return " ".join([*self._rate_sentences(), *figures])

    def _quoted_value(self, parameter: candidates.Quoted) -> str:
        value = parameter.value(self.fit)
        return self._words.time(value) if parameter.is_time else amount(value)

    def _model_sentences(self) -> Iterator[str]:
        shape, scale = (f"{each.name} {self._quoted_value(each)}" for each in candidates.quoted(self.fit))
        known = "" if self.shape is None else "the known "
        yield f"The estimate is by the model '{self.model}', with {known}{shape} and {scale}."

    def _basis_sentences(self) -> Iterator[str]:
        if self.model is not None:
            yield from super()._basis_sentences()
            yield from self._span_sentences()

    def _time_covered(self) -> float:
        return float(self._lives_in_use.time.max())

    def _all_cautions(self) -> Iterator[Caution]:
        if self.model is not None:
            yield from super()._all_cautions()
        elif self._least_weibull:
            yield from self._shape_cautions()
            longest = max([*self.quantiles["lower"].loc[[self.headline_share]], *(self.times or ())])
            yield from beyond_the_test(longest, self._time_covered())
        else:
            yield Caution(
                "no-model",
                "The tables hold lower bounds, which say nothing past the longest time on test. If the Weibull shape "
                "is known from like items, give 'shape' for bounds at any time.",
            )

    def _shape_cautions(self) -> Iterator[Caution]:
        if self.shape is None:
            return
        given = amount(self.shape, digits=6)
        seen = None if self.model is None else self._estimated_shape
        if seen is not None and not seen.lower <= self.shape <= seen.upper:
            yield Caution(
                "shape-contradicted",
                f"The data contradict the shape {given}: they put it at {amount(seen.value)} ({span(seen)}). The "
                "limits rest on the shape given, so leave it out unless it is beyond doubt.",
            )
        else:
            yield Caution("shape-assumed", f"The limits hold only if the shape is {given}. Try a range of shapes.")

    def _own_cautions(self) -> Iterator[Caution]:
        lives = self.lives
        yield from self._shape_cautions()
        if self._service.known and self.link is None and not self._service.contradictions:
            yield from hazard.against_the_constants(lives, self.fit.model, self._service.tested)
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
        if lives.n_failures <= candidates.FEW_FAILURES and self.shape is None:
            yield Caution("few-failures", self._few_failures())

    def _few_failures(self) -> str:
        opening = f"The failures are few ({self.lives.n_failures}), so they cannot show which distribution holds."
        calibrated = self.method == "calibrated" and calibration.applies(self.lives)
        if not (calibrated and candidates.is_calibrated(self.fit)):
            return f"{opening} These limits are not calibrated for so few, and may miss more often than they promise."
        if self.spanned:
            return f"{opening} The limits allow for their number, and for each distribution that they span."
        return f"{opening} The limits allow for their number, but not for that."

    # The report.

    def _describe(self, fit: Fit[Any]) -> str:
        return candidates.describe(next(name for name, each in self.fits.items() if each is fit))

    def _main_figures(self) -> Iterator[Figure]:
        if self.lives.n_failures:
            options: dict[str, Any] = {"level": self.level, "method": self.method, **self._words.axis_labels("time")}
            yield Figure(
                lambda ax: plots.probability(self.lives, self.plotted(), ax, **options),
                "Probability plot: the fraction failing against age, as observed and by the leading distributions.",
            )

    def _own_sections(self) -> list[Section]:
        return [
            Section("Distribution", self._distribution_section, brief=True),
            Section("Checks", self._checks_section, long=True),
        ]

    @cached_property
    def _parameters_in_words(self) -> list[str]:
        """The shape and the scale, as far as they were estimated, with two-sided confidence intervals."""
        sentences = []
        for parameter in candidates.quoted(self.fit):
            if parameter.parameter in self.fit.free:
                limits = span(parameter.estimate(self.fit, self.level, self.method))
                sentences.append(
                    f"{capitalised(parameter.title)}: {self._quoted_value(parameter)} "
                    f"({percent(self.level, 6)} confidence interval {limits})."
                )
        return sentences

    def _distribution_section(self) -> Iterator[Block]:
        if self.model is not None:
            yield " ".join(self._parameters_in_words)
        yield self.trend

    def _checks_section(self) -> Iterator[Block]:
        yield wording.table("by_age", "Failures by age", self.by_age)
        if self.by_age.empty:
            yield "There are too few failures to test the fit by age."

    def _entries(self) -> Mapping[str, Any]:
        data = {"units": self.lives.n_units, "failures": self.lives.n_failures, "notes": self.lives.notes}
        rate = self.failure_rate if self._rate_is_constant else None
        limits = {"shape": self.shape, "method": self.method, "spanned": self.spanned}
        return {**super()._entries(), "data": data, "hazard": self.hazard, "failure_rate": rate, **limits}
