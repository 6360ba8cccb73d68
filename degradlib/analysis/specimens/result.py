"""What `analyze_specimens` found: the candidate models, and life and the thermal index averaged over them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special, stats

from degradlib import plots
from degradlib.aliases import Array
from degradlib.analysis.base import BaseAnalysis
from degradlib.analysis.cautions import never_failing, short_of_the_threshold
from degradlib.analysis.comparison import Comparison, Outcome, SingleModel, attempt, attempt_each, quantile_column
from degradlib.analysis.stress.check import AccelerationCheck, check_acceleration
from degradlib.analysis.stress.lack_of_fit import acceleration_factors, stress_constants
from degradlib.blocks import Block, Figure, Section
from degradlib.cautions import Caution, as_cautions
from degradlib.data.specimens import Specimens
from degradlib.data.units import SECONDS, seconds_in
from degradlib.errors import DataError, FitError
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import Fit
from degradlib.life.base import Life
from degradlib.models.destructive.curve import SHAPES
from degradlib.models.destructive.model import Destructive
from degradlib.models.links import Links

DRAWS = 2048  # a power of two suits Sobol points, and this many leave 50 beyond each end of a 95% interval

_MOST_PARAMETERS = 10
_MATCHED_QUANTILE = 0.975  # where the normal draws are widened to agree with Student's t

# The least value of a drawn parameter, as a fraction of its estimate, so that every draw is a valid model.
_LEAST_INVERSE_DEPTH = 1e-6
_LEAST_POWER = 0.1
_LEAST_BASELINE = 1e-3
_TIMES = {1.0: "linear time", 0.5: "root time", None: "power time"}
_SCALES = {None: "Readings", "log": "Log readings", "sqrt": "Square roots of readings"}
_CURVES = {"line": "move in proportion to", "saturating": "level off with", "log-logistic": "follow an S curve in"}
_CLOCKS = {1.0: "time", 0.5: "the square root of time", None: "an estimated power of time"}
_PART_OF_THE_QUANTILE = 0.1  # failures before ageing that make up this much of a quantile bend it
_OUTLIER_CHANCE = 0.005  # of so large a residual, on one side, among all the specimens
_INDEX_HOURS = 100_000  # the time at which the thermal index is usually quoted
_MEAN_NODES = 9  # of the quadrature for a mean life: exact to four digits for a lognormal life with sigma up to 1.5


def describe(fit: Fit[Destructive]) -> str:
    """What a candidate is, in words."""
    model = fit.model
    text = f"{_SCALES[model.transform]} {_CURVES[model.shape]} {_CLOCKS[fit.options['power']]}"
    return text if model.batch_sd is None else f"{text}; each batch shares an error"


def _fit(specimens: Specimens, **options: Any) -> Fit[Destructive]:
    fit = Destructive.fit(specimens, **options)
    fit.covariance()  # a fit with no standard errors cannot be drawn from, and is refused here
    return fit


def _fit_each(specimens: Specimens, candidates: dict[str, dict[str, Any]]) -> dict[str, Outcome]:
    return attempt_each({name: partial(_fit, specimens, **options) for name, options in candidates.items()})


def _objection(model: Destructive, best: Destructive) -> str | None:
    if model.falling != best.falling:
        return "It moves the other way from the best model."
    if model.transform is None and model.shape == "log-logistic" and not model.falling:
        return "For plain readings that rise, it is the line again."
    return None


@lru_cache(maxsize=1)  # so that changing the threshold or the level does not refit
def fit_candidates(
    specimens: Specimens, link: Links, transforms: tuple[str | None, ...], falling: bool | None
) -> Comparison:
    """Every candidate, fitted or left out. Each is also fitted with a batch effect if the best is the better for it."""
    candidates = {}
    for transform, shape, power in product(transforms, SHAPES, _TIMES):
        options = {"transform": transform, "shape": shape, "power": power, "link": link, "falling": falling}
        candidates[f"{transform or 'plain'}, {shape}, {_TIMES[power]}"] = options
    outcomes = _fit_each(specimens, candidates)
    best = next(iter(Comparison.of(outcomes).fits.values()), None)
    if best is None:
        raise FitError(f"No model could be fitted. {next(iter(outcomes.values()))}")
    trial = attempt(partial(_fit, specimens, **{**best.options, "batch": True}))
    if isinstance(trial, Fit) and trial.aic < best.aic:
        batched = {f"{name}, batch": options | {"batch": True} for name, options in candidates.items()}
        outcomes |= _fit_each(specimens, batched)
    for name, fit in outcomes.items():
        if isinstance(fit, Fit):
            outcomes[name] = _objection(fit.model, best.model) or fit
    return Comparison.of(outcomes)


def draw_models(fits: Mapping[str, Fit[Destructive]], weights: pd.Series, information: str) -> list[Destructive]:
    """Equally likely models: from each candidate in proportion to its weight, and spread about its estimate."""
    counts = np.diff(np.round(DRAWS * weights.cumsum().to_numpy()), prepend=0).astype(int)
    points = stats.qmc.Sobol(_MOST_PARAMETERS, seed=0).random(DRAWS)  # always the same, and more even than chance
    parts = zip(weights.index, np.split(special.ndtri(points), counts.cumsum()[:-1]), strict=True)
    return [model for name, scores in parts if len(scores) for model in _about(fits[name], information, scores)]


def _student_factor(fit: Fit[Destructive], names: list[str]) -> float:
    """How much wider the draws must be, since the scatter was estimated from the same specimens or batches."""
    count = fit.data.batches.max() + 1 if fit.model.batch_sd else fit.data.n_units
    df = max(count - sum(not name.endswith("_sd") for name in names), 1)
    return special.stdtrit(df, _MATCHED_QUANTILE) / special.ndtri(_MATCHED_QUANTILE) * np.sqrt(count / df)


def _about(fit: Fit[Destructive], information: str, scores: Array) -> list[Destructive]:
    """Models from a normal distribution, in coordinates where the log-likelihood is nearly quadratic.

    Those are the log noise, and for a plateau its reciprocal and the initial slope, since the data often allow any
    plateau beyond some depth. With the log rate last, a change of units leaves each model as it was.
    """
    covariance = fit.covariance(information)
    model = fit.model
    names = sorted(covariance.index, key=lambda name: name == "log_rate")
    centre = pd.Series(model.parameters())[names]
    jacobian = pd.DataFrame(np.eye(len(names)), names, names)
    centre["noise_sd"] = np.log(model.noise_sd)
    jacobian.loc["noise_sd", "noise_sd"] = 1 / model.noise_sd
    if model.depth:
        centre["depth"] = 1 / model.depth
        centre["log_rate"] += np.log(model.depth)
        jacobian.loc["depth", "depth"] = -1 / model.depth**2
        jacobian.loc["log_rate", "depth"] = 1 / model.depth
    root = np.linalg.cholesky(jacobian @ covariance.loc[names, names] @ jacobian.T)
    steps = _student_factor(fit, names) * scores[:, : len(names)] @ root.T
    drawn = pd.DataFrame(centre.to_numpy() + steps, columns=names)
    drawn["noise_sd"] = np.exp(drawn["noise_sd"])
    if model.depth:
        drawn["depth"] = 1 / drawn["depth"].clip(_LEAST_INVERSE_DEPTH / model.depth)
        drawn["log_rate"] -= np.log(drawn["depth"])
    floors = {"power": _LEAST_POWER * model.power, "batch_sd": 0.0}
    if model.shape == "log-logistic" and model.transform in (None, "sqrt"):
        floors["baseline"] = _LEAST_BASELINE * model.baseline
    for name in floors.keys() & set(names):
        drawn[name] = drawn[name].clip(floors[name])
    return [model.with_parameters(row) for row in drawn.to_dict("records")]


def distance_to_the_threshold(fit: Fit[Destructive], threshold: float) -> Iterator[Caution]:
    """A median reading that has stayed well short of the threshold."""
    model = fit.model
    start = model.typical(0.0)
    medians = model._curve.transform.reading(model._means(fit.data))
    yield from short_of_the_threshold(float(np.abs(medians - start).max() / abs(threshold - start)))


def failed_before_ageing(life: Life, least_share: float) -> Iterator[Caution]:
    """Specimens whose scatter alone puts them beyond the threshold."""
    if life.cdf(0) > _PART_OF_THE_QUANTILE * least_share:
        yield Caution(
            "failed-before-ageing",
            f"Under the reported model {life.cdf(0):.2%} of specimens are beyond the threshold before any ageing.",
        )


def scatter(fit: Fit[Destructive]) -> Iterator[Caution]:
    """An error that a batch shares, and an outlier."""
    model = fit.model
    data = fit.data
    if model.batch_sd:
        yield Caution(
            "batch-error",
            f"Specimens of one batch share an error (correlation {model.rho:.2f}), or else no model follows their "
            "means. The intervals allow for the first.",
        )
    sizes = np.where(data.censored, 0.0, np.abs(model.residuals(data)))
    worst = sizes.argmax()
    if data.n_units * special.ndtr(-sizes[worst]) < _OUTLIER_CHANCE:
        yield Caution(
            "outlier",
            f"The reading {data.value[worst]:g} at time {data.time[worst]:g} lies {sizes[worst]:.1f} standard "
            "deviations from its mean. If it failed in another way, mark it as censored.",
        )


def _index_or_infinity(share: float, time: float, model: Destructive) -> float:
    try:
        return model.thermal_index(share, time)
    except FitError:  # its mean never gets so far, at any temperature
        return np.inf


@dataclass(frozen=True, repr=False, eq=False)
class SpecimenAnalysis(BaseAnalysis):
    """The analysis of a destructive degradation test, from `analyze_specimens`. Life is at the use condition.

    Attributes
    ----------
    model : str
        The name of the model with the lowest AIC, or of the one asked for.
    fits : dict
        Every fit by name, lowest AIC first.
    left_out : dict
        Why each other candidate model has no fit.
    weights : Series
        Each model's weight in the answer: its Akaike weight, or 1 for the model asked for.
    notes : tuple of str
        Cautions that the caller adds.
    """

    specimens: Specimens
    threshold: float
    model: str
    fits: dict[str, Fit[Destructive]]
    left_out: dict[str, str]
    weights: pd.Series
    shares: tuple[float, ...]
    times: tuple[float, ...] | None
    level: float
    information: str
    index_share: float | None
    notes: tuple[str, ...]
    side: str = "both"
    use_given: bool = True

    _title: ClassVar[str] = "Destructive degradation test"
    _format: ClassVar[str] = "specimen-analysis"

    @property
    def data(self) -> Specimens:
        """The specimens that were analysed."""
        return self.specimens

    def life_of(self, model: Destructive, stress: Any = None) -> Life:
        """A model's life distribution for this threshold, at a constant stress: by default, the use condition."""
        return model._life(self.threshold, stress)

    @property
    def _weights(self) -> pd.Series:
        return self.weights

    @cached_property
    def _draws(self) -> list[Destructive]:
        return draw_models(self.fits, self.weights, self.information)

    def _over_draws(self, function: Callable[[Destructive], Any], level: float) -> Array:
        """The median and the interval of a quantity, or of several, over the models and their parameters."""
        with np.errstate(all="ignore"):
            values = np.array([np.atleast_1d(function(model)) for model in self._draws])
        return np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf").T

    def _estimate(self, function: Callable[[Destructive], float], level: float) -> Estimate:
        """One quantity over the draws. Its standard error is that of a normal estimate with so wide an interval."""
        value, lower, upper = self._over_draws(function, level)[0]
        se = (upper - lower) / 2 / special.ndtri((1 + level) / 2) if upper < np.inf else np.inf
        return Estimate(value, se, lower, upper)

    # These two tables have no column ``se``: draws may be infinite, and programs unpack a row into three numbers.

    @property
    def _single(self) -> SingleModel:
        return SingleModel(self.fit, self.threshold, self.information)

    def _quantile_table(self, shares: Sequence[float], level: float) -> pd.DataFrame:
        if self._averaged:
            rows = self._over_draws(lambda model: self.life_of(model).ppf(shares), level)
        else:
            rows = np.delete(self._single.quantiles(shares, level), 1, axis=1)
        return pd.DataFrame(rows, columns=["life", "lower", "upper"])

    def _reliability_table(self, times: Array, level: float) -> pd.DataFrame:
        if self._averaged:
            rows = self._over_draws(lambda model: self.life_of(model).sf(times), level)
        else:
            rows = np.delete(self._single.reliability(times, level), 1, axis=1)
        return pd.DataFrame(rows, columns=["reliability", "lower", "upper"])

    def _mttf_interval(self, level: float) -> Estimate:
        if not self._averaged:
            return self._single.mttf(level)
        # Integrating each draw's survival would take seconds, and its quantiles are in closed form.
        scores, weights = np.polynomial.hermite_e.hermegauss(_MEAN_NODES)
        shares = special.ndtr(scores)
        return self._estimate(lambda model: np.average(self.life_of(model).ppf(shares), weights=weights), level)

    def _parameter_table(self) -> pd.DataFrame:
        return self.fit.summary(self.level, information=self.information)

    def _constant_table(self) -> pd.DataFrame:
        return stress_constants(self.fit, self.level, information=self.information)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted model, lowest AIC first, with its weight and its own life quantiles."""
        table = self._comparison.ranking()[["parameters", "loglik", "aic", "delta_aic"]]
        lives = [self.life_of(fit.model).ppf(self.shares) for fit in self.fits.values()]
        columns = [quantile_column(share) for share in self.shares]
        return table.assign(weight=self.weights).fillna(0.0).join(pd.DataFrame(lives, table.index, columns))

    def thermal_index(self, share: float | None = None, time: float | None = None) -> Estimate:
        """Thermal index: the temperature at which the median reading is ``share`` of its first after ``time``.

        By default the retained fraction is ``index_share``, or else the threshold's, and the time is 100,000 hours if
        the heading of the times names their unit. A model whose mean never gets so far counts as an infinite
        temperature. The confidence interval is two-sided.
        """
        share = self._retained if share is None else share
        time = self._index_time if time is None else time
        if time is None:
            raise DataError("The unit of time is not known. Give the index's time in it, such as 100,000 for hours.")
        if not self._averaged:
            return self.fit.estimate(
                lambda model: model.thermal_index(share, time), self.level, information=self.information
            )
        return self._estimate(partial(_index_or_infinity, share, time), self.level)

    @property
    def _retained(self) -> float:
        return self.index_share or float(self.threshold / self.fit.model.typical(0.0))

    @property
    def _index_time(self) -> float | None:
        seconds = seconds_in(self.specimens.headings.get("time", ""))
        return seconds and _INDEX_HOURS * SECONDS["hours"] / seconds

    @cached_property
    def _index(self) -> Estimate | str:
        """The usual thermal index, or why there is none."""
        try:
            return self.thermal_index()
        except (DataError, FitError) as error:
            return str(error)

    @property
    def index_sentence(self) -> str:
        """The usual thermal index in a sentence; empty if there is none and ``index_share`` did not ask for one."""
        if isinstance(self._index, str):
            return "" if self.index_share is None else f"There is no thermal index. {self._index}"
        return (
            f"Thermal index: the median reading is at {self._retained:.1%} of its start after {_INDEX_HOURS:,} "
            f"hours at {self._index:.1f} °C."
        )

    @cached_property
    def _check(self) -> AccelerationCheck | str:
        """The check of the acceleration model, or why there is none."""
        try:
            return check_acceleration(self.fit, self.threshold, self.headline_share, self.level)
        except (DataError, FitError) as error:
            return str(error)

    @property
    def acceleration(self) -> AccelerationCheck | None:
        """`check_acceleration` of the reported model; None if the data have too few conditions for it."""
        return None if isinstance(self._check, str) else self._check

    # The answer and the cautions.

    def _basis_sentences(self) -> Iterator[str]:
        name, threshold = self._words.reading(self.threshold)
        beyond = "below" if self.fit.model.falling else "above"
        yield f"A specimen has failed if its {name} would be {beyond} {threshold}."
        yield from super()._basis_sentences()

    def _time_covered(self) -> float:
        cells = self.specimens.cells
        if self.link is None or cells.stress is None:
            return float(cells.time.max())
        return float(np.max(cells.time * acceleration_factors(self.fit.model, cells.stress)))

    def _own_cautions(self) -> Iterator[Caution]:
        life = self.life_of(self.fit.model)
        yield from as_cautions(self.notes, "note")
        yield from scatter(self.fit)
        yield from distance_to_the_threshold(self.fit, self.threshold)
        yield from failed_before_ageing(life, self.shares[0])
        yield from never_failing(life, self.model)

    # The report.

    def _describe(self, fit: Fit[Destructive]) -> str:
        return describe(fit)

    def _main_figures(self) -> Iterator[Figure]:
        labels = self._words.axis_labels("time", "value")
        yield Figure(
            lambda ax: plots.specimens(self.specimens, self.fit.model, self.threshold, ax, **labels),
            "Each specimen's reading, with the best model's median at each stress.",
        )

    def _stress_section(self) -> Iterator[Block]:
        yield from super()._stress_section()
        if self.acceleration is not None:
            caption = "Life-stress (Arrhenius) plot: each condition's own rate of wear, and the acceleration model."
            yield Figure(partial(plots.arrhenius, self.acceleration), caption)
        if self.index_sentence:
            yield self.index_sentence

    def _own_sections(self) -> list[Section]:
        return [Section("Checks", self._checks_section, long=True)]

    def _checks_section(self) -> Iterator[Block]:
        check = self._check
        if isinstance(check, AccelerationCheck):
            yield from check._blocks()
        elif self.link is not None:
            yield check
        elif self.index_sentence:
            yield self.index_sentence
        yield Figure(
            lambda ax: plots.normal_scores(self.fit.model.residuals(self.specimens), ax),
            "The best model's residuals, which lie along the line if they are normal.",
        )

    def _entries(self) -> Mapping[str, Any]:
        index = None if isinstance(self._index, str) else {"share": self._retained, **self._index._asdict()}
        return {
            **super()._entries(),
            "data": {"specimens": self.specimens.n_units, "notes": self.specimens.notes},
            "threshold": self.threshold,
            "information": self.information,
            "thermal_index": index,
            "acceleration": self.acceleration,
        }
