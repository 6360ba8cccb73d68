"""From specimens and a threshold to life, with the doubt between forms carried into its interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from degradlib import storage
from degradlib.aliases import Array
from degradlib.analysis.settings import QUANTILES
from degradlib.analysis.specimens import candidates as forms
from degradlib.analysis.stress.check import (
    AccelerationCheck,
    check_acceleration,
    life_interval,
    link_caution,
    stress_constants,
)
from degradlib.analysis.stress.links import make_link, use_of
from degradlib.data.rows import condition_name
from degradlib.data.specimens import Specimens
from degradlib.data.units import SECONDS, unit_in
from degradlib.display import Printable, amount, number, unit_of_time
from degradlib.errors import DataError, FitError, check_choice, check_name, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import INFORMATION, Fit, compare
from degradlib.inference.model import check_data
from degradlib.models.destructive.model import Destructive

SPECIMEN_ANALYSIS_VERSION = 1

_INDEX_HOURS = 100_000
_LEADING = 0.01  # a form with less weight is not listed


@dataclass(frozen=True, repr=False, eq=False)
class SpecimenAnalysis(Printable):
    """What `analyze_specimens` found. Life is at the stress of use.

    Attributes
    ----------
    model, fit
        The name of the form with the lowest AIC, or of the one asked for, and its fit.
    fits, left_out
        Every fit by name, best first; and why each other form has none.
    weights
        Each form's share in the answer: Akaike's weights, or 1 for the form asked for.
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

    @property
    def fit(self) -> Fit[Destructive]:
        """The fit of the reported form."""
        return self.fits[self.model]

    @cached_property
    def _models(self) -> list[Destructive]:
        return forms.plausible_models(self.fits, self.weights, self.information)

    def _across(self, function: Callable[[Destructive], Any]) -> pd.DataFrame:
        """The median and the interval of a quantity, or of several, over the forms and their parameters."""
        with np.errstate(all="ignore"):
            values = np.array([np.atleast_1d(function(model)) for model in self._models])
        shares = [0.5, (1 - self.level) / 2, (1 + self.level) / 2]
        return pd.DataFrame(
            np.quantile(values, shares, 0, method="inverted_cdf").T, columns=["value", "lower", "upper"]
        )

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted form, best AIC first, with its weight and its own life quantiles."""
        table = compare(self.fits)[["parameters", "loglik", "aic"]]
        table = table.assign(delta_aic=(table["aic"] - table["aic"].min()).round(6), weight=self.weights).fillna(0.0)
        lives = [fit.model._life(self.threshold).ppf(self.shares) for fit in self.fits.values()]
        return table.join(pd.DataFrame(lives, table.index, [f"{100 * share:g}% failed" for share in self.shares]))

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The time by which each share has failed. For one form alone, the interval is Wald's in log time."""

        def alone(share: float) -> Estimate:
            return life_interval(
                self.fit, lambda model: model._life(self.threshold).ppf(share), self.level, self.information
            )

        if len(self.weights) == 1:
            table = pd.DataFrame(map(alone, self.shares)).drop(columns="se")
        else:
            table = self._across(lambda model: model._life(self.threshold).ppf(self.shares))
        return table.rename(columns={"value": "life"}).set_index(pd.Index(self.shares, name="share failed"))

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """The share that would still read on the good side of the threshold at each time."""
        lives = {float(f"{life:.2g}") for life in self.quantiles["life"] if 0 < life < np.inf}
        times = np.array(self.times or sorted(lives | {self.specimens.time.max()}))

        def working(model: Destructive) -> Array:
            return model._life(self.threshold).sf(times)

        if len(self.weights) == 1:
            table = self.fit.band(working, self.level, information=self.information, scale="logit").drop(columns="se")
        else:
            table = self._across(working)
        return table.rename(columns={"value": "reliability"}).set_index(pd.Index(times, name="time"))

    def thermal_index(self, share: float | None = None, time: float | None = None) -> Estimate:
        """The temperature at which the median reading is ``share`` of its first after ``time``, across the forms.

        By default the share is ``index_share``, or else the threshold's, and the time is 100,000 hours if the heading
        of the times names their unit. A form whose mean never gets so far counts as an infinite temperature.
        """
        share, time = self._share if share is None else share, self._index_time if time is None else time
        if time is None:
            raise DataError("The unit of time is not known. Give the index's time in it, such as 100,000 for hours.")

        def index(model: Destructive) -> float:
            try:
                return model.thermal_index(share, time)
            except FitError:
                return np.inf

        if len(self.weights) == 1:
            return self.fit.estimate(lambda m: m.thermal_index(share, time), self.level, information=self.information)
        value, lower, upper = self._across(index).iloc[0]
        return Estimate(
            value, (upper - lower) / 2 / special.ndtri((1 + self.level) / 2) if upper < np.inf else upper, lower, upper
        )

    @property
    def _share(self) -> float:
        return self.index_share or float(self.threshold / self.fit.model.typical(0.0))

    @property
    def _index_time(self) -> float | None:
        seconds = SECONDS.get(unit_in(self.specimens.headings.get("time", "")) or "")
        return seconds and _INDEX_HOURS * SECONDS["hours"] / seconds

    @cached_property
    def _index(self) -> Estimate | str:
        """The usual thermal index, or why there is none."""
        try:
            return self.thermal_index()
        except (DataError, FitError) as error:
            return str(error)

    @cached_property
    def constants(self) -> pd.DataFrame:
        """The reported form's activation energy or exponent, as from `stress_constants`; empty with no link."""
        if self.fit.model.link is None:
            return pd.DataFrame(columns=["estimate", "se", "lower", "upper"])
        return stress_constants(self.fit, self.level, information=self.information)

    @cached_property
    def acceleration(self) -> AccelerationCheck | None:
        """`check_acceleration` of the reported form; None if the data have too few conditions for it."""
        try:
            return check_acceleration(self.fit, self.threshold, self.headline_share, self.level)
        except (DataError, FitError):
            return None

    @property
    def headline_share(self) -> float:
        """The share failed that the answer is about."""
        return min(self.shares, key=lambda share: abs(share - 0.1))

    @cached_property
    def cautions(self) -> list[str]:
        """Every reason found to doubt the answer."""
        read = [note.removeprefix("Caution: ") for note in self.specimens.notes if note.startswith("Caution: ")]
        found = [*read, *self.notes, *self.fit.notes, *link_caution(self.fit)]
        lives = self.ranking.loc[self.ranking["delta_aic"] < 4, f"{100 * self.headline_share:g}% failed"]
        if lives.max() > 1.25 * lives.min():
            unit = unit_of_time("", self.specimens.headings.get("time", ""))
            found.append(
                f"Forms that fit about as well put the time to {lives.name} between {amount(lives.min())} and "
                f"{amount(lives.max(), unit)}. The intervals {'include' if len(self.weights) > 1 else 'omit'} that."
            )
        return found + forms.doubts(self.fit, self.threshold, self.quantiles["life"])

    @property
    def answer(self) -> str:
        """The main result in a sentence."""
        share, use = self.headline_share, use_of(self.fit.model.link)
        life, lower, upper = self.quantiles.loc[share]
        opening = f"By the form '{self.model}'" if len(self.weights) == 1 else f"Across {len(self.weights)} forms"
        opening += "" if use is None else f" at stress {condition_name(use)}"
        beyond = (
            f"{100 * share:g}% of specimens read {'below' if self.fit.model.falling else 'above'} {self.threshold:g}"
        )
        interval = f"({100 * self.level:g}% interval {number(lower, 4)} to {number(upper, 4)})"
        if life == np.inf:
            return f"{opening}, the readings level off before {beyond} {interval}."
        return f"{opening}, {beyond} {f'by time {number(life, 4)}' if life else 'from the start'} {interval}."

    def reasons(self) -> list[str]:
        """Why forms were left out: one sentence for each cause."""
        causes = pd.Series(list(self.left_out), list(self.left_out.values())).groupby(level=0, sort=False)
        return [f"Left out ({'; '.join(names)}): {reason}" for reason, names in causes]

    def parameters(self) -> pd.DataFrame:
        """The reported form's parameters, with intervals."""
        return self.fit.summary(self.level, information=self.information)

    def to_json(self) -> str:
        """Everything, as versioned JSON."""
        check, index = self.acceleration, self._index
        content = {
            "data": {"specimens": self.specimens.n_units, "notes": self.specimens.notes},
            **{name: getattr(self, name) for name in ("threshold", "level", "information", "model", "cautions")},
            "use": use_of(self.fit.model.link),
            "parameters": self.parameters(),
            **{name: getattr(self, name) for name in ("quantiles", "reliability", "constants", "ranking", "left_out")},
            "thermal_index": None if isinstance(index, str) else {"share": self._share, **index._asdict()},
            "acceleration": check and check.to_dict(),
        }
        return storage.dumps("specimen-analysis", SPECIMEN_ANALYSIS_VERSION, content)

    @property
    def index_sentence(self) -> str:
        """The usual thermal index in a sentence; empty if there is none and ``index_share`` did not ask for one."""
        if isinstance(self._index, str):
            return f"There is no thermal index. {self._index}" * (self.index_share is not None)
        return (
            f"Thermal index: the median reading is at {self._share:.1%} of its start after {_INDEX_HOURS:,} "
            f"hours at {self._index:.1f} °C."
        )

    def _blocks(self) -> list[str | pd.DataFrame]:
        leading = self.ranking[(self.ranking["weight"] >= _LEADING) | (self.ranking["delta_aic"] < 4)]
        return [
            *(block for block in self.specimens._blocks() if not str(block).startswith("Caution: ")),
            f"\n{self.answer}",
            *filter(None, [self.index_sentence]),
            *(f"Caution: {caution}" for caution in self.cautions),
            "\nLife",
            self.quantiles,
            "\nReliability",
            self.reliability,
            f"\nThe leading forms, of {len(self.fits)}: transform, mean and time",
            leading.drop(columns="aic"),
            *self.reasons(),
            f"\nParameters of '{self.model}'",
            self.parameters(),
            *([f"\nThe effect of stress, by '{self.model}'", self.constants] if len(self.constants) else []),
            *(self.acceleration._blocks() if self.acceleration else []),
        ]


def analyze_specimens(
    specimens: Specimens,
    threshold: float,
    *,
    quantiles: float | Sequence[float] = QUANTILES,
    times: float | Sequence[float] | None = None,
    level: float = 0.95,
    information: str = "hessian",
    model: str | None = None,
    use: Any = None,
    link: str | Sequence[str] = "arrhenius",
    transform: str | None = None,
    falling: bool | None = None,
    index_share: float | None = None,
) -> SpecimenAnalysis:
    """Fit every form of `Destructive` to the specimens, and report life across them.

    A form is a transform (none, log or square root), a mean (line, saturating or log-logistic) and a power of time
    (1, 1/2 or estimated), with a batch effect if AIC favours one. Models are drawn from the forms by Akaike's weights,
    and about each form's estimate by its covariance. An answer is their median, and its interval their range.

    Parameters
    ----------
    threshold, quantiles, times, level, information, use, link
        As in `analyze`.
    model
        A name from the ranking, to report that form alone.
    transform, falling
        ``"log"`` or ``"sqrt"``, to try no other; and the direction of wear, if the data should not decide it.
    index_share
        The share of the first reading that defines the thermal index. By default, that of the threshold.
    """
    check_data(specimens, Specimens)
    check_probability(level=level)
    check_choice("information", information, INFORMATION)
    check_choice("transform", transform, [None, "log", "sqrt"])
    shares, at = np.ravel(quantiles).tolist(), () if times is None else np.ravel(times).tolist()
    if not shares:
        raise DataError("Give at least one quantile.")
    for share in shares:
        check_probability(quantile=share)
    for time in at:
        check_positive(time=time)
    check_positive(index_share=1.0 if index_share is None else index_share)
    stress_link = make_link(specimens, link, use)
    transforms = (transform,) if transform else (None, "log", "sqrt")
    fits, left_out = forms.fit_forms(specimens, stress_link, transforms, falling)
    unusable = {}
    for name, fit in fits.items():
        try:
            fit.model.life(threshold)
        except DataError as error:
            unusable[name] = str(error)
    if (chosen := model or next(iter(fits))) in unusable and (model or threshold > 0 or len(unusable) == len(fits)):
        raise DataError(unusable[chosen])
    fits, left_out = {name: fit for name, fit in fits.items() if name not in unusable}, left_out | unusable
    if model in left_out:
        raise FitError(f"'{model}' was left out. {left_out[model]}")
    check_name(chosen := model or next(iter(fits)), fits, "form")
    aic = pd.Series({name: fit.aic for name, fit in fits.items() if model in (None, name)})
    weights = pd.Series(special.softmax(-aic.to_numpy() / 2), aic.index.rename("model"), name="weight")
    notes: tuple[str, ...] = ()
    if stress_link is not None and use is None:
        notes = (
            f"No stress of use was given, so life is at the lowest tested, {condition_name(use_of(stress_link))}.",
        )
    analysis = SpecimenAnalysis(
        specimens, threshold, chosen, fits, left_out, weights, tuple(sorted(set(shares))), tuple(at) or None, level,
        information, index_share, notes,
    )  # fmt: skip
    analysis.quantiles  # noqa: B018  an information matrix that cannot serve is refused here, not later
    return analysis
