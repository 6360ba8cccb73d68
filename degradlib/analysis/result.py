"""From paths and a threshold to the best model, life, and the reasons for doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from degradlib import storage
from degradlib.aliases import Array
from degradlib.analysis import checks, settings
from degradlib.analysis.candidates import check_models, fit_candidates
from degradlib.analysis.remaining import remaining_life
from degradlib.data.paths import Paths
from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError, check_choice, check_name, check_positive, check_probability
from degradlib.inference.estimate import Estimate
from degradlib.inference.fit import INFORMATION, Fit, compare
from degradlib.inference.model import POWER_TIME, PathModel, check_data
from degradlib.life.base import Life

ANALYSIS_VERSION = 1

PLAUSIBLE = 10.0  # a model this close to the best in AIC is not ruled out
_UNITS_SHOWN = 30


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Printable):
    """What `analyze` found. Life is at the stress of use.

    Attributes
    ----------
    model, fit
        The name of the model that is reported, and its fit.
    fits, left_out
        Every fit by name, best first; and why each other model has none.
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

    @property
    def fit(self) -> Fit[Any]:
        """The fit of the reported model."""
        return self.fits[self.model]

    def life_of(self, model: Any) -> Life:
        """A model's life distribution for this threshold."""
        return model.life(self.paths.distance(self.threshold))

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted model, best AIC first. All the likelihoods are of the same readings."""
        table = compare(self.fits)
        table.insert(3, "delta_aic", (table["aic"] - table["aic"].min()).round(6))
        return table

    def _quantile(self, share: float) -> Estimate:
        life = self.life_of(self.fit.model)
        if share + 1e-3 * life.never_fails >= 1 - life.never_fails:  # at or past the share that ever fails
            return Estimate(life.ppf(share), np.inf, 0.0, np.inf)
        return self.fit.estimate(
            lambda model: self.life_of(model).ppf(share), self.level, information=self.information, scale="log"
        )

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The time by which each share has failed, with an interval that is symmetric in log time."""
        rows = [self._quantile(share) for share in self.shares]
        return pd.DataFrame(rows, pd.Index(self.shares, name="share failed"), ["life", "se", "lower", "upper"])

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """The share still working at each time, with a logit interval."""
        lives = self.quantiles["life"]
        times = self.times or sorted(
            {float(f"{life:.2g}") for life in lives[np.isfinite(lives)]} | {self.paths.time.max()}
        )
        band = self.fit.band(
            lambda m: self.life_of(m).sf(times), self.level, information=self.information, scale="logit"
        )
        return band.rename(columns={"value": "reliability"}).set_index(pd.Index(times, name="time"))

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """Life quantiles under the best distinct models: those within 10 of the lowest AIC, three to six of them."""
        rows: dict[str, list[float]] = {}
        for name, fit in self.fits.items():
            behind = self.ranking.loc[name, "delta_aic"]
            if len(rows) == 6 or (len(rows) >= 3 and behind > PLAUSIBLE):
                break
            if _has_life(fit) and not any(abs(fit.loglik - self.fits[other].loglik) < 1e-6 for other in rows):
                rows[name] = [behind, *self.life_of(fit.model).ppf(self.shares)]
        columns = ["delta_aic", *(f"{100 * share:g}% failed" for share in self.shares)]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")

    @cached_property
    def disagreement(self) -> pd.Series:
        """For each quantile, the longest life over the shortest among the `leaders` that AIC does not rule out."""
        behind = self.leaders["delta_aic"]
        lives = self.leaders[behind <= behind.min() + PLAUSIBLE].drop(columns="delta_aic")
        return (lives.max() / lives.min()).fillna(1.0)  # infinity over infinity: they agree

    @cached_property
    def residuals(self) -> Array:
        """One for each reading: independent and standard normal if the reported model holds."""
        return self.fit.model.residuals(self.paths)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Tests for patterns in the residuals."""
        return checks.residual_checks(self.paths, self.residuals)

    @cached_property
    def remaining(self) -> pd.DataFrame:
        """Each unit's remaining life, as from `remaining_life`."""
        return remaining_life(self.fit, self.paths.distances(self.threshold), self.level)

    @cached_property
    def cautions(self) -> list[str]:
        """Every reason found to doubt the answer."""
        found = [*self.notes, *self.fit.notes, *checks.offset(self.paths)]
        found += checks.extrapolation(self.fit, self.paths.distance(self.threshold), self.quantiles["life"].max())
        if (never := self.life_of(self.fit.model).never_fails) > 0.005:
            found.append(f"Under this model {never:.1%} of units never reach the threshold.")
        if self.disagreement.max() > 1.25:
            found.append(
                f"Models that fit about as well differ by a factor of {number(self.disagreement.max(), 3)} on the time "
                f"to {self.disagreement.idxmax()}. The intervals do not include that."
            )
        if doubts := list(self.checks.index[self.checks["doubt"]]):
            found.append(f"The residuals show what the model lacks: {'; '.join(doubts)}.")
        if self.paths.n_units < 10:
            found.append("With fewer than ten units tested, units may differ more than the intervals allow for.")
        return found

    @property
    def answer(self) -> str:
        """The main result in a sentence."""
        share = min(self.shares, key=lambda share: abs(share - 0.1))
        life, _, lower, upper = (number(x, 4) for x in self.quantiles.loc[share])
        link = self.fit.model.stress_link
        opening = f"By the model '{self.model}'{f' at stress {link.use:g}' if link else ''}"
        if life == "inf":
            return f"{opening}, fewer than {100 * share:g}% of units ever reach {self.threshold:g}."
        return (
            f"{opening}, {100 * share:g}% of units reach {self.threshold:g} by time {life} "
            f"({100 * self.level:g}% interval {lower} to {upper})."
        )

    def reasons(self) -> list[str]:
        """Why models were left out: one sentence for each cause."""
        causes: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            if self.left_out.get(name + POWER_TIME) == reason:
                causes.setdefault(reason, []).append(name)
            elif not name.endswith(POWER_TIME):
                causes.setdefault(reason, []).append(f"{name}, linear time")
            elif self.left_out.get(name.removesuffix(POWER_TIME)) != reason:
                causes.setdefault(reason, []).append(name)
        return [f"Left out ({'; '.join(names)}): {reason}" for reason, names in causes.items()]

    def parameters(self) -> pd.DataFrame:
        """The reported model's parameters, with intervals."""
        return self.fit.summary(self.level, information=self.information)

    def to_json(self) -> str:
        """Everything, as versioned JSON."""
        link = self.fit.model.stress_link
        content = {
            "data": {"units": self.paths.n_units, "readings": self.paths.n_readings, "notes": self.paths.notes},
            **{name: getattr(self, name) for name in ("threshold", "level", "information", "model", "cautions")},
            "use": link and link.use,
            "parameters": self.parameters(),
            **{name: getattr(self, name) for name in ("quantiles", "reliability", "ranking", "left_out", "leaders")},
            **{name: getattr(self, name) for name in ("disagreement", "checks")},
            "remaining": self.remaining.reset_index(),
        }
        return storage.dumps("analysis", ANALYSIS_VERSION, content)

    def _blocks(self) -> list[str | pd.DataFrame]:
        soonest = self.remaining.sort_values("remaining", kind="stable").head(_UNITS_SHOWN)
        part = f": the first {len(soonest)} of {self.paths.n_units} to fail" * (len(soonest) < self.paths.n_units)
        return [
            *self.paths._blocks(),
            f"\n{self.answer}",
            *(f"Caution: {caution}" for caution in self.cautions),
            "\nModels, best first",
            self.ranking[["parameters", "loglik", "aic", "delta_aic", "boundary"]],
            *self.reasons(),
            f"\nParameters of '{self.model}'",
            self.parameters(),
            "\nLife",
            self.quantiles,
            "\nReliability",
            self.reliability,
            "\nLife under the leading models",
            self.leaders,
            "\nResidual checks",
            self.checks,
            f"\nRemaining life after the last reading{part}",
            soonest,
        ]


def _has_life(fit: Fit[Any]) -> bool:
    try:
        fit.model.life(1.0)
    except DataError:
        return False
    return True


def _best(fits: dict[str, Fit[Any]]) -> tuple[str, tuple[str, ...]]:
    """The best model that gives a life with intervals, and why any better one was passed over."""
    passed: tuple[str, ...] = ()
    for name, fit in fits.items():
        try:
            fit.model.life(1.0)
            fit.covariance()
        except (DataError, FitError) as error:
            passed += (f"'{name}' has a lower AIC but was passed over. {error}",)
        else:
            return name, passed
    raise FitError(f"No fitted model gives a life distribution. {passed[0]}")


def analyze(
    paths: Paths,
    threshold: float,
    *,
    quantiles: Sequence[float] = settings.QUANTILES,
    times: Sequence[float] | None = None,
    level: float = 0.95,
    information: str = "hessian",
    model: str | None = None,
    use: float | None = None,
    link: str = "arrhenius",
    resolution: float | None = None,
    also: Sequence[type[PathModel]] = (),
) -> Analysis:
    """Fit every model that suits the paths, rank them by AIC, and report life under the best.

    Parameters
    ----------
    threshold
        The reading at which a unit has failed, on the gauge's own scale.
    quantiles, times
        Shares failed to give the time for, and times to give the reliability at.
    level, information
        Of the intervals, as in `Fit.estimate`.
    model
        A name from the ranking, to report in place of the best.
    use, link
        For data at several stresses: the stress in service (by default the lowest tested), and ``"arrhenius"``,
        ``"inverse-power"`` or ``"exponential"``.
    resolution
        The gauge's smallest step, which lets the rising models take increments of zero.
    also
        Subclasses of `PathModel` to try beside the library's own.

    Examples
    --------
    >>> from degradlib import datasets
    >>> analyze(datasets.simulated_lasers(), threshold=10).model
    'mixture'
    """
    check_data(paths, Paths)
    check_probability(level=level)
    check_choice("information", information, INFORMATION)
    if not len(quantiles):
        raise DataError("Give at least one quantile.")
    for share in quantiles:
        check_probability(quantile=share)
    for time in () if times is None else times:
        check_positive(time=time)
    if resolution is not None:
        check_positive(resolution=resolution)
    settings.check_direction(paths)
    paths.distance(threshold)
    stress_link = settings.make_link(paths, link, use)
    fits, left_out = fit_candidates(paths, stress_link, resolution, check_models(also))
    notes: tuple[str, ...] = ()
    if model is None:
        model, notes = _best(fits)
    elif model in left_out:
        raise FitError(f"'{model}' was left out. {left_out[model]}")
    check_name(model, fits, "model")
    if stress_link is not None and use is None:
        notes += (f"No stress of use was given, so life is at the lowest stress tested, {stress_link.use:g}.",)
    shares, at = tuple(sorted(set(map(float, quantiles)))), None if times is None else tuple(map(float, times))
    analysis = Analysis(paths, threshold, model, dict(fits), dict(left_out), shares, at, level, information, notes)
    analysis.quantiles  # noqa: B018  a model or an information matrix that cannot serve is refused here, not later
    return analysis
