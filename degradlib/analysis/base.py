"""What every kind of analysis shares: the question, the comparison of models, the common cautions and the report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.analysis import cautions, wording
from degradlib.analysis.comparison import Comparison, disagreement, grouped_reasons, quantile_column
from degradlib.analysis.report import Recorded
from degradlib.analysis.requirement import Evidence, Requirement
from degradlib.analysis.stress.lack_of_fit import stress_constants
from degradlib.analysis.stress.links import names_of, use_of
from degradlib.analysis.stress.service import Service
from degradlib.analysis.wording import Question, Wording, capitalised, checked_times, life_name
from degradlib.blocks import Block, Section, Table
from degradlib.cautions import Caution, as_cautions, cautions_among, has_caution, restored
from degradlib.data.kinds import Data
from degradlib.data.lifetimes import Lifetimes
from degradlib.display import TYPED_DIGITS, percent
from degradlib.errors import DataError, FitError, check_positive
from degradlib.inference.estimate import Estimate, open_limit, two_sided_level
from degradlib.inference.fit import Fit
from degradlib.inference.quantities import FAR, tail_is_unseen
from degradlib.life.base import Life
from degradlib.models.links import Links, each_link

# Cautions that the tested units themselves contradict the bounds, which then cannot demonstrate anything.
_UNSOUND = ("sudden-failures", "against-failures", "against-use-units", "acceleration-contradicted")
_PARTS = {
    **dict.fromkeys(("sd", "drift_sd", "spread"), "a difference between units"),
    "batch_sd": "the difference between batches",
    "correlation": "the correlation of a unit's coefficients",
    "diffusion": "the Brownian term",
    "mean": "a coefficient of the curve",
    "noise_sd": "the measurement error",
    "share": "the fraction that never fails",
    "wander_effect": "the effect of stress on the Brownian term",
}
_ROUND_DIGITS = 2  # of the times at which reliability is given unasked, so that they read as round numbers


def estimate_in(row: pd.Series) -> Estimate:
    """A row of a table of quantiles or reliabilities, whose first column is the estimate."""
    return Estimate(row.iloc[0], row.get("se", np.nan), row["lower"], row["upper"])


class BaseAnalysis(Recorded):
    """Base of `Analysis`, `LifetimeAnalysis` and `SpecimenAnalysis`. Life is at the use condition.

    A kind of analysis is a frozen dataclass with the attributes below. It supplies the methods that raise
    ``NotImplementedError`` here, and may extend the sections of the report.

    Attributes
    ----------
    model : str
        The name of the best single model, or of the one asked for.
    fits : dict
        Every fit by name, lowest AIC first.
    left_out : dict
        Why each other candidate model has no fit.
    shares, times, level, side
        The question: the fractions failing to give the time for, the times to give the reliability at, the confidence,
        and whether the limits are ``"both"``, ``"lower"`` or ``"upper"``.
    use_given : bool
        Whether the use condition was given, or else taken to be the lowest stress tested.
    """

    model: Any  # a name; for lifetimes, None when no model can be fitted
    fits: dict[str, Fit[Any]]
    left_out: dict[str, str]
    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    side: str
    use_given: bool

    _required_life: float | None = None

    _format_version: ClassVar[int] = 1

    # What each kind supplies.

    @property
    def data(self) -> Data:
        """The data that were analysed."""
        raise NotImplementedError

    def life_of(self, model: Any, stress: Any = None) -> Life:
        """A model's life distribution at a constant stress: by default, the use condition."""
        raise NotImplementedError

    def _quantile_table(self, shares: Sequence[float], level: float) -> pd.DataFrame:
        """A row for each share: ``life`` first, and the ends ``lower`` and ``upper`` of an equal-tailed interval."""
        raise NotImplementedError

    def _reliability_table(self, times: Array, level: float) -> pd.DataFrame:
        """The same for the ``reliability`` at each time."""
        raise NotImplementedError

    def _mttf_interval(self, level: float) -> Estimate:
        """The mean life with an equal-tailed interval."""
        raise NotImplementedError

    def _parameter_table(self) -> pd.DataFrame:
        """The reported model's parameters with two-sided intervals."""
        raise NotImplementedError

    def _describe(self, fit: Fit[Any]) -> str:
        """What a candidate model is, in words."""
        raise NotImplementedError

    def _time_covered(self) -> float:
        """The longest time on test, as time at the use condition."""
        raise NotImplementedError

    def _own_cautions(self) -> Iterator[Caution]:
        """The cautions that only this kind of data can have, the gravest first."""
        raise NotImplementedError

    # The question and the models.

    @property
    def _question(self) -> Question:
        return Question(self.shares, self.times, self.level, self.side)

    @property
    def _words(self) -> Wording:
        words = Wording(self.data, self._question, getattr(self, "time_unit", ""))
        return replace(words, condition=self._service.condition(words))

    @cached_property
    def _service(self) -> Service:
        """How the test stands for service. Unless `_serving` has said more, that is by the acceleration model."""
        return Service(self.data, self.data, self.link, self.link)

    def _serving(self, service: Service, required_life: float | None) -> Self:
        """Complete a new analysis with its service, and with the life that is required there."""
        if required_life is not None:
            check_positive(required_life=required_life)
            two_sided_level(self.level, "lower")  # refuses a level that no bound can have
        self.__dict__.update(_service=service, _required_life=required_life)
        return self

    @property
    def _comparison(self) -> Comparison:
        return Comparison(self.fits, self.left_out)

    @property
    def _weights(self) -> pd.Series:
        return pd.Series({self.model: 1.0}, name="weight").rename_axis("model")

    @property
    def _averaged(self) -> bool:
        """Whether the answer comes from model averaging."""
        return len(self._weights) > 1

    @property
    def _limits_include_rivals(self) -> bool:
        """Whether the limits allow for the other models that fit about as well."""
        return self._averaged

    @property
    def headline_share(self) -> float:
        """The fraction failing that the answer is about: of those asked for, the nearest to 10%."""
        return self._question.headline_share

    @property
    def fit(self) -> Fit[Any]:
        """The fit of the best single model, or of the one asked for."""
        return self.fits[self.model]

    @property
    def link(self) -> Links:
        """The acceleration model: a link, a pair of them, or None."""
        return getattr(self.fit.model, "link", None)

    @property
    def excluded(self) -> dict[str, str]:
        """Each fitted model that was kept out of the answer, and why."""
        return {}

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted model, lowest AIC first. All the likelihoods are of the same observations."""
        return self._comparison.ranking()

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """Life quantiles under each of the six best distinct models, and under the reported one."""
        return self._comparison.leaders(self.life_of, self.shares, self.model)

    @cached_property
    def disagreement(self) -> pd.Series:
        """For each quantile, the longest life over the shortest among the `leaders` that fit about as well."""
        return disagreement(self.leaders, self.model)

    def reasons(self) -> list[str]:
        """Why models have no fit, or were kept out of the answer, with one sentence for each cause."""
        return [*grouped_reasons("Left out", self.left_out), *grouped_reasons("Fitted but not used", self.excluded)]

    def parameters(self) -> pd.DataFrame:
        """The reported model's parameters, with two-sided confidence intervals."""
        return self._parameters.copy()

    @cached_property
    def _parameters(self) -> pd.DataFrame:
        try:
            return self._parameter_table()
        except FitError as error:
            values = pd.Series(self.fit.model.parameters())[list(self.fit.free)].rename_axis("parameter")
            return pd.DataFrame(
                {"estimate": values, "se": np.nan, "lower": np.nan, "upper": np.nan, "note": str(error)}
            )

    def _constant_table(self) -> pd.DataFrame:
        return stress_constants(self.fit, self.level)

    @cached_property
    def _constants(self) -> pd.DataFrame | str:
        """The acceleration parameters, or why there are none."""
        try:
            return self._constant_table()
        except (DataError, FitError) as error:
            return str(error)

    @property
    def constants(self) -> pd.DataFrame:
        """The reported model's activation energy or exponent, as from `stress_constants`. Empty if it has none."""
        if self.link is None or isinstance(self._constants, str):
            return pd.DataFrame(columns=["estimate", "se", "lower", "upper"])
        return self._constants

    # The figures that people quote.

    @cached_property
    def _quantile_intervals(self) -> pd.DataFrame:
        table = self._quantile_table(self.shares, self._question.two_sided_level)
        return table.set_index(pd.Index(self.shares, name="share failed"))

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """Life quantiles, such as the B10 life, with confidence limits. One row is a fraction failing."""
        return self._question.bounded(self._quantile_intervals)

    def reliability_at(self, times: ArrayLike) -> pd.DataFrame:
        """The fraction still working at each time, with confidence limits."""
        ages = np.array(checked_times(times))
        table = self._reliability_table(ages, self._question.two_sided_level)
        table.loc[ages == 0] = [0.0 if column == "se" else 1.0 for column in table]
        return self._question.bounded(table, "logit").set_index(pd.Index(np.ravel(times), name="time"))

    def _usual_times(self) -> list[float]:
        """Round times near the quantiles, and the end of the test."""
        words = self._words
        lives = [life for life in self.quantiles["life"] if not (words.is_never(life) or words.is_at_once(life))]
        return sorted({float(f"{life:.{_ROUND_DIGITS}g}") for life in lives} | {float(self.data.time.max())})

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """`reliability_at` the times asked for, or else at a few that suit the test."""
        return self.reliability_at(self.times or self._usual_times())

    @cached_property
    def mttf(self) -> Estimate:
        """The mean time to failure (MTTF), with confidence limits. It is infinite if some units never fail."""
        return self._mttf_interval(self._question.two_sided_level)._replace(**open_limit(self.side, "log"))

    def _mttf_in_words(self) -> str:
        if self._words.is_never(self.mttf.value):
            return (
                "The mean time to failure (MTTF) is infinite, since some units never fail or a few last very long. "
                "Quote the median or the B10 life."
            )
        sentence = self._words.life("mean time to failure (MTTF)", self.mttf)
        if tail_is_unseen(self.life_of(self.fit.model), self._time_covered()):
            return f"{sentence} It rests on a tail of life far beyond the test."
        return sentence

    # The requirement.

    def _evidence(self, life: float) -> Evidence:
        """The one-sided bounds by which a required life is judged."""
        if self.side == "both":
            row = self._quantile_table([self.headline_share], two_sided_level(self.level, "lower")).iloc[0]
        else:
            row = self._quantile_intervals.loc[self.headline_share]
        return Evidence(float(row["lower"]), float(row["upper"]))

    @cached_property
    def requirement(self) -> Requirement | None:
        """The required life with its `verdict`, its ``margin`` and the bounds behind them; None if none was given."""
        life = self._required_life
        if life is None:
            return None
        sound = not any(caution.code in _UNSOUND for caution in self.cautions)
        return Requirement(life, self.headline_share, self.level, self._evidence(life), sound)

    @property
    def verdict(self) -> str | None:
        """``"demonstrated"``, ``"not shown"`` or ``"contradicted"``; None if no required life was given."""
        return None if self.requirement is None else self.requirement.verdict

    def _verdict_sentences(self) -> Iterator[str]:
        if self.requirement is None:
            return
        yield from self.requirement.sentences(self._words)
        supports = [f"the assumed {each.name}" for each in self._service.known]
        if has_caution(self.cautions, "far-from-the-stresses"):
            supports.append("a far extrapolation in stress")
        if self.requirement.life > FAR * self._time_covered() and not self.requirement.evidence.counted:
            supports.append("a far extrapolation in time")
        if supports and self.requirement.sound:
            yield f"The verdict rests on {' and on '.join(supports)}."

    # The answer and the cautions.

    def _life_sentences(self) -> Iterator[str]:
        share = self.headline_share
        yield self._words.life(life_name(share), estimate_in(self.quantiles.loc[share]), self.link)

    def _model_sentences(self) -> Iterator[str]:
        yield f"This is by the model '{self.model}'."

    def _basis_sentences(self) -> Iterator[str]:
        """What a failure is, and what the answer takes for granted."""
        if not self._averaged:
            yield from self._model_sentences()
        if self.link is not None:
            yield f"The estimate and its limits are conditional on the {self._words.acceleration_model(self.link)}."

    def _figures_in_words(self) -> str:
        """The life quantile, and any reliability that was asked for."""
        sentences = list(self._life_sentences())
        for position, time in enumerate(self.times or ()):
            name = f"reliability at {self._words.time(time, TYPED_DIGITS)}"
            sentences.append(self._words.fraction(name, estimate_in(self.reliability.iloc[position])))
        return " ".join(sentences)

    @property
    def answer(self) -> str:
        """The main result in words: any verdict, a life quantile, any reliability asked for, and what they rest on."""
        basis = [*self._basis_sentences(), *self._service.sentences()]
        return " ".join([*self._verdict_sentences(), self._figures_in_words(), *basis])

    def _all_cautions(self) -> Iterator[Caution]:
        """First what the data contradict, and then what they cannot show."""
        yield from self._own_cautions()
        for note in as_cautions(self.fit.notes, "fit"):
            yield Caution(note.code, f"About the best model, '{self.model}': {note}") if self._averaged else note
        yield from cautions.about_the_model(self.fit, partial(self.life_of, self.fit.model))
        longest = cautions.longest_finite(*self.quantiles["life"], *(self.times or ()))
        yield from cautions.beyond_the_test(longest, self._time_covered())
        yield from cautions.models_disagree(self.disagreement, self.shares, self._limits_include_rivals)

    @cached_property
    def _cautions(self) -> list[Caution]:
        service = self._service
        misread = cautions_among(restored(self.data.notes))
        misread += cautions.about_the_settings(replace(self._words, data=service.tested), service.links, self.use_given)
        return list(dict.fromkeys([*misread, *service.contradictions, *self._all_cautions(), *service.assumptions()]))

    @property
    def cautions(self) -> list[Caution]:
        """Every reason found to doubt the answer, the gravest first. Each is a string with a ``code``."""
        return list(self._cautions)

    # The report.

    def _introduction(self) -> str:
        return str(self._service.tested._blocks()[0])

    def _how_read(self) -> str:
        return self._service.tested._how_read

    def _file_names(self) -> list[str]:
        return [source.name for source in self.data.sources]

    def _model_in_words(self) -> str:
        which = f"The best of the {len(self._weights)} models that are averaged" if self._averaged else "The model"
        return f"{which} is called '{self.model}'. {self._describe(self.fit).rstrip('.')}."

    def _headline(self, full: bool = True) -> list[Block]:
        """With what the model's name means, where the name does not say."""
        explained = [] if isinstance(self.data, Lifetimes) else [self._model_in_words()]
        return [*super()._headline(full), *explained]

    def _leading_cautions(self, full: bool) -> list[Caution]:
        return [caution for caution in self.cautions if full or caution.code != "boundary"]

    def _sections(self) -> list[Section]:
        stress = [Section("Acceleration", self._stress_section, brief=True)] if self.link is not None else []
        return [
            Section("Life quantiles and MTTF", self._life_section, brief=True),
            Section("Reliability and fraction failing", self._reliability_section, brief=self.times is not None),
            *stress,
            *self._own_sections(),
            Section("Data and options", self._data_section),
            Section("Notes on the model", self._notes_section),
            Section("Models", self._models_section, long=True),
        ]

    def _own_sections(self) -> list[Section]:
        """The sections that only this kind of data has."""
        return []

    def _quantile_block(self, key: str, title: str, frame: pd.DataFrame) -> Table:
        rounded = frame.mask(frame.map(self._words.is_at_once), 0.0)
        shown = wording.by_life_name(wording.as_estimates(wording.with_limits(rounded, self._question)))
        return Table(key, title, frame, wording.plain(shown, {"life": wording.in_unit("Life", self._words.time_unit)}))

    def _life_section(self) -> Iterator[Block]:
        yield self._quantile_block("quantiles", "Life", self.quantiles)
        share = self.headline_share
        yield (
            f"The {life_name(share)} is the time by which {percent(share, 6)} of units fail. "
            f"Each {self._question.interval_name()} is about the population, and not about one unit."
        )
        if self.model is not None:
            yield self._mttf_in_words()

    def _reliability_section(self) -> Iterator[Block]:
        headings = {"time": wording.in_unit("Time", self._words.time_unit)}
        shown = wording.plain(wording.as_percentages(wording.with_limits(self.reliability, self._question)), headings)
        yield Table("reliability", "Reliability", self.reliability, shown)

    def _stress_section(self) -> Iterator[Block]:
        title = f"{capitalised(self._words.acceleration_model(self.link))}, by '{self.model}'"
        # With a power of time the rate of wear has constants too, and those of life are the ones that people quote.
        of_life = self.constants.tail(len(each_link(self.link))).rename(
            index=lambda name: name.removesuffix(", for life")
        )
        yield Table(
            "constants",
            title,
            self.constants,
            wording.plain(wording.as_estimates(of_life), wording.limit_headings(self.level)),
        )
        if isinstance(self._constants, str):
            yield f"The model '{self.model}' gives no acceleration parameters. {self._constants}"

    def _written_options(self) -> dict[str, Any]:
        """The options, with the acceleration model by name even if it was left to the default."""
        chosen = {} if self._service.links is None else {"link": names_of(self._service.links)}
        return dict(sorted((super()._written_options() | chosen).items()))

    def _data_section(self) -> Iterator[Block]:
        yield from wording.record(self._service.tested, self._words.time_unit, self._written_options())

    def _notes_section(self) -> Iterator[Block]:
        if self.model is None:
            yield "No model could be fitted, so every figure is a bound."
            return
        yield self._model_in_words()
        if parts := dict.fromkeys(_PARTS.get(name.partition("[")[0], repr(name)) for name in self.fit.boundary):
            yield (
                "These parts of it were estimated at zero, or at the edge of their range, because the data show no "
                f"more of them: {', '.join(parts)}."
            )

    def _models_section(self) -> Iterator[Block]:
        title = f"Parameters of '{self.model}'"
        yield wording.table("parameters", title, self._parameters, wording.limit_headings(self.level))
        names = {quantile_column(share): capitalised(life_name(share)) for share in self.shares}
        yield wording.table("leaders", "Life under each model", self.leaders, names)
        shown = self.ranking[["parameters", "delta_aic"]].astype(float).round(2)
        if self._averaged:
            shown["weight"] = self._weights.round(3)
        shown["what it is"] = [self._describe(fit) for fit in self.fits.values()]
        yield Table("ranking", "Models, best first", self.ranking, wording.plain(shown))
        if self.fits:
            yield "AIC (Akaike's information criterion) rewards fit and penalises parameters. The lowest is the best."
        yield from self.reasons()

    def _entries(self) -> Mapping[str, Any]:
        return {
            "level": self.level,
            "side": self.side,
            "model": self.model,
            "use": use_of(self._service.links),
            "verdict": self.verdict,
            "margin": self.requirement and self.requirement.margin,
            "mttf": None if self.model is None else self.mttf,
            "constants": self.constants,
            "left_out": self.left_out,
            "excluded": self.excluded,
            "sources": [source._asdict() for source in self.data.sources],
            "read_options": self.data.read_options,
            "options": self._written_options(),
        }
