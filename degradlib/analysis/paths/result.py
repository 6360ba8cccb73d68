"""What `analyze` found: the forecast, the models behind it, and the reasons for doubt."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from degradlib import plots
from degradlib.aliases import Array
from degradlib.analysis import wording
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.cautions import never_failing
from degradlib.analysis.comparison import SingleModel
from degradlib.analysis.forecast import remaining
from degradlib.analysis.forecast.averaging import narrows_in_use
from degradlib.analysis.forecast.backtest import Backtest, backtest
from degradlib.analysis.forecast.draws import DRAWS
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.outliers import Prepared, ages_in_use, outcome_table, prepared
from degradlib.analysis.forecast.population import Population
from degradlib.analysis.forecast.remaining import PlausibleModels, plausible_models
from degradlib.analysis.forecast.saved import Predictor, SavedAnalysis
from degradlib.analysis.forecast.settings import AT_FACE_VALUE, METHOD_VERSION, SETTINGS
from degradlib.analysis.paths import cautions, remaining_table
from degradlib.analysis.paths.candidates import describe, fit_candidates
from degradlib.analysis.paths.cautions import residual_checks
from degradlib.analysis.paths.remaining_table import backtest_block, no_longer_working, remaining_blocks
from degradlib.analysis.stress.lack_of_fit import links_of, stress_constants
from degradlib.blocks import Block, Figure, Section, Table
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.display import amount, number
from degradlib.errors import DataError, FitError
from degradlib.inference.estimate import Estimate, check_resolved
from degradlib.inference.fit import Fit
from degradlib.inference.model import PathModel
from degradlib.life.base import Life
from degradlib.models.general.model import GeneralPath

_NOTABLE_START = 0.02  # of the way to the threshold: an estimated start this far from the assumed one is mentioned
_AT_USE = 0.1  # the log of an acceleration factor so near 1 that a wrong acceleration model cannot matter
# A test holds these counts to the table in book/forecasts.md.
_RECORD = "In 22 real tests stopped early, 95% intervals held the true median life in 17 and in 10, respectively."


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(BaseAnalysis):
    """A degradation analysis, from `analyze`. Life is at the use condition.

    `answer`, `quantiles`, `reliability` and `remaining` come from model averaging, unless one model was asked for.
    Printing gives one screen, and `full` everything.

    Attributes
    ----------
    model : str
        The name of the best single model, or of the one asked for.
    alone : bool
        Whether a single model was asked for.
    fits : dict
        Every fit by name, lowest AIC first. Unless a single model was asked for, they leave out the `spikes` and
        take at most 25 readings of a unit.
    left_out : dict
        Why each other candidate model has no fit. `excluded` gives the fits that are not in the forecast.
    """

    paths: Paths
    threshold: float
    model: str
    fits: dict[str, Fit[Any]]
    left_out: dict[str, str]
    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    information: str
    notes: tuple[str, ...]
    alone: bool = True
    use_given: bool = True
    resolution: float | None = None
    also: tuple[type[PathModel], ...] = ()
    side: str = "both"
    _averaging: Forecast | None = None

    _title: ClassVar[str] = "Degradation analysis"
    _format: ClassVar[str] = "analysis"

    @property
    def data(self) -> Paths:
        """The paths that were analysed."""
        return self.paths

    def life_of(self, model: PathModel, stress: Any = None) -> Life:
        """A model's life distribution for this threshold, at a constant stress: by default, the use condition."""
        distance = self.paths.distance(self.threshold)
        return model.life(distance) if stress is None else model.life(distance, stress)

    def _forecast_from(self, paths: Paths) -> Forecast:
        """This analysis's method, applied to any paths."""
        settings = AT_FACE_VALUE if self.alone else SETTINGS
        fits = fit_candidates(prepared(paths, settings).fitted, self.link, self.resolution, self.also).fits
        if self.alone and self.model not in fits:
            raise FitError(f"'{self.model}' has no fit to them.")
        chosen = {self.model: fits[self.model]} if self.alone else fits
        return Forecast.of(paths, self.threshold, chosen, self.information, settings)

    @cached_property
    def _forecast(self) -> Forecast:
        """The draws. Those of a single model serve only for single units."""
        if self._averaging is not None:
            return self._averaging
        if self.alone:
            return Forecast.of(self.paths, self.threshold, {self.model: self.fit}, self.information, AT_FACE_VALUE)
        return self._forecast_from(self.paths)

    @cached_property
    def _single(self) -> SingleModel:
        return SingleModel(self.fit, self.paths.distance(self.threshold), self.information)

    @property
    def _method(self) -> Population | SingleModel:
        return self._single if self.alone else self._forecast.population

    @cached_property
    def _unit_method(self) -> tuple[Forecast | PlausibleModels, list[Caution]]:
        """How units are forecast. A named curve uses draws if it can, since its exact integrals take far longer."""
        if not self.alone:
            return self._forecast, []
        if isinstance(self.fit.model, GeneralPath):
            with suppress(DataError, FitError):
                check_resolved(self.level, self.side, DRAWS, "")
                return self._forecast, []
        models, doubts = plausible_models(self.fit)
        return PlausibleModels(tuple(models), self.threshold), doubts

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.paths, self.threshold, self.link, self._question, self._unit_method[0])

    @cached_property
    def _readings(self) -> Prepared:
        return prepared(self.paths, AT_FACE_VALUE if self.alone else SETTINGS)

    @property
    def _leading_model(self) -> PathModel:
        return self.fit.model if self.alone else self._forecast.average.leader.model

    @property
    def excluded(self) -> dict[str, str]:
        """Each fitted model that is not in the forecast, and why. Empty if a single model was asked for."""
        return {} if self.alone else dict(self._forecast.average.excluded)

    @property
    def _weights(self) -> pd.Series:
        return super()._weights if self.alone else self._forecast.average.weights

    @property
    def _averaged(self) -> bool:
        return not self.alone

    @property
    def weights(self) -> pd.Series:
        """Each model's weight in the forecast, greatest first."""
        return self._weights

    def _quantile_table(self, shares: Sequence[float], level: float) -> pd.DataFrame:
        return pd.DataFrame(self._method.quantiles(shares, level), columns=["life", "se", "lower", "upper"])

    def _reliability_table(self, times: Array, level: float) -> pd.DataFrame:
        return pd.DataFrame(self._method.reliability(times, level), columns=["reliability", "se", "lower", "upper"])

    def _mttf_interval(self, level: float) -> Estimate:
        return self._method.mttf(level)

    def _parameter_table(self) -> pd.DataFrame:
        return self.fit.summary(self.level, information=self.information)

    def _constant_table(self) -> pd.DataFrame:
        return stress_constants(self.fit, self.level, information=self.information)

    @cached_property
    def single(self) -> pd.DataFrame:
        """`quantiles` by the best single model. Its intervals hold only if that model is right."""
        if self.alone:
            return self.quantiles
        rows = self._single.quantiles(self.shares, self._question.two_sided_level)
        return self._question.bounded(pd.DataFrame(rows, self.quantiles.index, self.quantiles.columns))

    @cached_property
    def remaining(self) -> pd.DataFrame:
        """Remaining useful life (RUL) of each unit after its last reading, laid out as by `remaining_life`.

        The limits are those of a prediction interval. With an acceleration model the table is for the use condition,
        in the column ``stress``, and the columns that begin ``own`` are for the stress that the unit was last under.
        """
        return self._predictor.table(self.paths)

    @cached_property
    def sudden_failures(self) -> pd.Series:
        """The time of each unit that is marked as failed short of the threshold. The forecast leaves these out."""
        return self.paths.sudden_failures(self.threshold)

    def predict(self, paths: Paths, within: float | None = None) -> pd.DataFrame:
        """Remaining useful life (RUL) of new units, by this forecast with all its uncertainty and without refitting.

        The table is laid out as `remaining`, with the most urgent unit first.

        Parameters
        ----------
        paths
            Readings of the same quantity as those analysed, in the same units, and read in the same way.
        within
            A time after each unit's last reading. The column ``chance`` then gives the probability of failing by then
            at the use condition, and ``own_chance`` that at the unit's own stress.
        """
        return self._predictor.predict(paths, within)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write what `predict` needs, with the readings, as versioned JSON that `load_analysis` reads."""
        return self._saved.save(path, overwrite=overwrite)

    @property
    def _saved(self) -> SavedAnalysis:
        return SavedAnalysis(self._predictor, self.answer, self.cautions)

    def fans(self, units: Any = None, steps: int = 5) -> pd.DataFrame:
        """Prediction bands, of when each working unit will pass some readings up to the threshold at its own stress."""
        paths = self.paths if units is None else self.paths.select(units)
        now = paths.value[paths.last]
        gaps = paths.distances(self.threshold) - now
        level = self._question.two_sided_level
        frames = []
        for share in np.linspace(0, 1, steps + 1) ** 1.5:  # closer together at first, where the bands open fastest
            levels = paths.distances(self.threshold) - (1 - share) * gaps
            left = self._forecast.units(paths, level, levels=levels).own[:, :3] if share else np.zeros(3)
            times = pd.DataFrame(paths.time[paths.last, None] + left, paths.labels, ["time", "lower", "upper"])
            frames.append(times.assign(reading=paths.scale.reading(levels, paths.starts))[gaps > 0])
        return self._question.bounded(pd.concat(frames).rename_axis("unit"))

    def _outcomes(self, paths: Paths) -> pd.DataFrame:
        in_use = ages_in_use(self._leading_model, paths, self.paths.distance(self.threshold))
        return outcome_table(paths, paths.distances(self.threshold), in_use)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The units that reached the threshold, with their failure times as tested and at the use condition."""
        outcomes = self._outcomes(self._readings.clean)
        return outcomes[outcomes["time"] < np.inf]

    @cached_property
    def spikes(self) -> pd.DataFrame:
        """Transient outliers (brief dips and spikes). The forecast leaves them out; a single model keeps them."""
        rows = prepared(self.paths, SETTINGS).is_outlier
        columns = {"time": self.paths.time[rows], "reading": self.paths.reading[rows]}
        return pd.DataFrame(columns, pd.Index(self.paths.unit[rows], name="unit"))

    @cached_property
    def backtest(self) -> Backtest:
        """How the same method did on the earlier part of these data. Its intervals are two-sided."""
        return backtest(self.fit.data, self.threshold, self._forecast_from, self.level)

    @cached_property
    def residuals(self) -> Array:
        """One residual a reading, independent and standard normal if `model` holds. NaN if it was not fitted."""
        scores = np.full(self.paths.n_readings, np.nan)
        scores[self._readings.is_fitted] = self.fit.model.residuals(self.fit.data)
        return scores

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Residual diagnostics. The column ``doubt`` flags a pattern that is both clear and large."""
        return residual_checks(self.fit.data, self.residuals[self._readings.is_fitted])

    # The answer and the cautions.

    def _contradiction(self, paths: Paths) -> str:
        outcomes = self._outcomes(paths)
        if self.alone:  # its limits can be costly, and matter only if its estimate is contradicted
            life = self.life_of(self.fit.model)
            if not cautions.contradiction(outcomes, lambda times: [life.sf(times)] * 3, self._words):
                return ""
        return cautions.contradiction(
            outcomes, lambda times: self._method.reliability(times, self.level).T[[0, 2, 3]], self._words
        )

    @cached_property
    def _against_use_units(self) -> list[Caution]:
        """A caution if the readings at the use condition, which need no acceleration model, contradict the forecast."""
        paths = self._readings.clean
        factors = ages_in_use(self._leading_model, paths, paths.distance(self.threshold)) / paths.time
        elsewhere = np.abs(np.log(factors)) > _AT_USE
        if self.link is None or elsewhere.all() or not (found := self._contradiction(paths.without(elsewhere))):
            return []
        suspect = f"Suspect the {self._words.acceleration_model(self.link)}, and analyse those units alone."
        message = f"The units tested at the use condition contradict this forecast: {found} {suspect}"
        return [Caution("against-use-units", message)]

    def _figures_in_words(self) -> str:
        failed = [remaining.opening(self.sudden_failures, self.paths, self._words)] if len(self.sudden_failures) else []
        return " ".join([*self._against_use_units, *failed, super()._figures_in_words()])

    @property
    def cautions(self) -> list[Caution]:
        """Every reason found to doubt the answer, the gravest first. Each is a string with a ``code``."""
        return [*self._against_use_units, *super().cautions]

    def _basis_sentences(self) -> Iterator[str]:
        paths = self.paths
        name, threshold = self._words.reading(self.threshold)
        start = cautions.estimated_start(paths, self._leading_model, _NOTABLE_START * paths.distance(self.threshold))
        if start is not None:
            threshold += f", from a start estimated at {amount(start)}"
        elif paths.start_source != "read":
            article = "an assumed" if paths.start_source == "assumed" else "a"
            threshold += f", from {article} start of {number(np.mean(paths.starts))}"
        fails = "fails" if self.sudden_failures.empty else "fails by wear"
        yield f"A unit {fails} when its {name} reaches {threshold}."
        yield from super()._basis_sentences()

    def _time_covered(self) -> float:
        return float(ages_in_use(self._leading_model, self.paths, self.paths.distance(self.threshold)).max())

    def _own_cautions(self) -> Iterator[Caution]:
        paths = self._readings.clean
        if len(self.sudden_failures):
            yield remaining.caution(self.sudden_failures)
        yield from cautions.past_at_the_start(paths, self.threshold)
        yield from cautions.doubtful_start(paths, paths.distance(self.threshold), self._leading_model)
        if not self._against_use_units and (found := self._contradiction(paths)):
            yield Caution("against-failures", f"The forecast disagrees with the tested units: {found}")
        yield from cautions.transient_outliers(self.spikes, kept=self.alone)
        yield from cautions.distance_to_the_threshold(paths, self.threshold)
        if self.alone:
            if narrows_in_use(self.fit.model):
                yield Caution(
                    "narrows-in-use",
                    "Under this model lives differ far less in use than at any stress tested, so its reliability is "
                    "too sure.",
                )
            yield from never_failing(self.life_of(self.fit.model), self.model)
            yield from self._unit_method[1]
        else:
            yield from cautions.unsteady_limits(self._forecast.population, self._question)
            yield from cautions.other_information(self._forecast.average.on_hessian, self.information)
        yield from cautions.residual_patterns(self.checks, self.model)
        yield from cautions.few_units(paths)

    # The report.

    def _describe(self, fit: Fit[Any]) -> str:
        return describe(fit)

    def _main_figures(self) -> Iterator[Figure]:
        yield Figure(
            lambda ax: plots.forecast(self, ax), "Each unit's readings, and its forecast out to the threshold."
        )

    def _of_wear(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """The blocks, with each table's title saying so if it leaves sudden failures out."""
        for block in blocks:
            if isinstance(block, Table) and len(self.sudden_failures):
                block = replace(block, title=f"{block.title}, from wear alone")
            yield block

    def _life_section(self) -> Iterator[Block]:
        table, *sentences = self._of_wear(super()._life_section())
        if self.alone or not isinstance(table, Table):
            return iter([table, *sentences])
        single = self._quantile_block("single", "", self.single).shown.iloc[:, 1:]
        shown = table.shown.join(single.rename(columns=lambda limit: f"{limit.replace(' limit', '')}, best model"))
        both = (
            "The first limits allow for every model being wrong. Those of the best model hold only if "
            f"'{self.model}' is right, which other programs assume. {_RECORD}"
        )
        return iter([replace(table, shown=shown), both, *sentences])

    def _reliability_section(self) -> Iterator[Block]:
        caption = "The fraction of new units failing over time, with its confidence limits."
        yield Figure(lambda ax: plots.life_forecast(self, ax), caption)
        yield from self._of_wear(super()._reliability_section())

    def _stress_section(self) -> Iterator[Block]:
        yield from super()._stress_section()
        caption = "Life-stress plot: each unit's life against its stress, and the lines to the use condition."
        for along in range(len(links_of(self.fit.model))):
            yield Figure(partial(remaining_table.draw, self, along), caption)

    def _own_sections(self) -> list[Section]:
        in_an_oven = self._service.links is not None  # such units are specimens, whose own lives nobody acts on
        return [
            Section("Remaining useful life", self._remaining_section, brief=not in_an_oven, long=in_an_oven),
            Section("Checks", self._checks_section, long=True),
        ]

    def _remaining_section(self) -> Iterator[Block]:
        yield from remaining_blocks(self.remaining, self._words, self.link)
        labels = self._words.axis_labels("time")
        yield Figure(
            lambda ax: plots.remaining(self.remaining, ax, **labels), "Each working unit's RUL, soonest first."
        )
        yield from no_longer_working(self.remaining)

    def _checks_section(self) -> Iterator[Block]:
        yield self.backtest.summary
        if not self.backtest.reason:
            yield backtest_block(self.backtest, self._words.time_unit)
            caption = "Each back-test forecast over the time that came true. The intervals should cross 1."
            yield Figure(lambda ax: plots.backtest(self, ax), caption)
        yield Table("spikes", "Brief dips and spikes", self.spikes, wording.plain(self.spikes), by_unit=True)
        flagged = self.checks.assign(doubt=np.where(self.checks["doubt"], "yes", "no"))
        title = f"Patterns in the residuals of '{self.model}'"
        yield Table("checks", title, self.checks, wording.plain(flagged, {"doubt": "Flagged"}))

    def _models_section(self) -> Iterator[Block]:
        if not self.alone:
            yield f"The forecast averages {len(self.weights)} models, by version {METHOD_VERSION} of its method."
            yield self._quantile_block("single", f"Life by '{self.model}' alone", self.single)
            if self.fit.data.n_readings < self._readings.clean.n_readings:
                yield f"The models are fitted to at most {SETTINGS.most_readings} evenly spaced readings of each unit."
        yield from super()._models_section()
        yield from self.notes

    def _entries(self) -> Mapping[str, Any]:
        test = self.backtest
        return {
            **super()._entries(),
            "data": {"units": self.paths.n_units, "readings": self.paths.n_readings, "notes": self.paths.notes},
            "threshold": self.threshold,
            "method_version": METHOD_VERSION,
            "information": self.information,
            "disagreement": self.disagreement,
            "weights": self.weights,
            "single": self.single,
            "failures": self.failures,
            "sudden_failures": self.sudden_failures.to_frame(),
            "stress_constants": self.constants if len(self.constants) else None,
            "backtest": {"summary": test.summary, "covered": test.covered, "units": test.table},
        }
