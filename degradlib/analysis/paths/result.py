"""What `analyze` found: the forecast, the models behind it, and the reasons for doubt."""

import contextlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from degradlib import storage
from degradlib.aliases import Array
from degradlib.analysis import printing, wording
from degradlib.analysis.forecast.alone import Alone
from degradlib.analysis.forecast.backtest import Backtest, backtest
from degradlib.analysis.forecast.crossings import failure_table, positions
from degradlib.analysis.forecast.forecast import Forecast
from degradlib.analysis.forecast.member import time_in_use
from degradlib.analysis.forecast.remaining import median_and_limits, remaining_table
from degradlib.analysis.forecast.spikes import prepared
from degradlib.analysis.paths import cautions
from degradlib.analysis.paths import residuals as checks
from degradlib.analysis.paths.candidates import fit_candidates
from degradlib.analysis.stress.links import use_of
from degradlib.data.paths import Paths
from degradlib.data.rows import stress_frame
from degradlib.display import Printable
from degradlib.errors import DataError, FitError
from degradlib.inference.fit import Fit, compare
from degradlib.inference.model import POWER_TIME, PathModel
from degradlib.life.base import Life

ANALYSIS_VERSION = 1

PLAUSIBLE = 10.0  # a model this close to the best in AIC is not ruled out
_CAUTIONS = 5


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Printable):
    """What `analyze` found. Life is at the stress of use.

    `answer`, `quantiles`, `reliability` and `remaining` are the forecast across models, unless one model was asked
    for. Printing gives one screen, and `full` everything.

    Attributes
    ----------
    model, fit
        The name of the best single model, or of the one asked for, and its fit.
    alone
        Whether one model was asked for.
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
    alone: bool = True
    use_given: bool = True
    resolution: float | None = None
    also: tuple[type[PathModel], ...] = ()

    @property
    def fit(self) -> Fit[Any]:
        """The fit of the best single model."""
        return self.fits[self.model]

    @property
    def link(self) -> Any:
        """The stress link, a pair of them, or None."""
        return self.fit.model.stress_link

    def life_of(self, model: Any) -> Life:
        """A model's life distribution for this threshold."""
        return model.life(self.paths.distance(self.threshold))

    def _forecast_from(self, paths: Paths) -> Forecast:
        """This analysis's method, applied to any paths."""
        fits = fit_candidates(paths if self.alone else prepared(paths)[2], self.link, self.resolution, self.also)[0]
        if self.alone and self.model not in fits:
            raise FitError(f"'{self.model}' has no fit to them.")
        return Forecast(
            {self.model: fits[self.model]} if self.alone else fits, self.threshold, self.information, self.alone
        )

    @cached_property
    def _forecast(self) -> Forecast:
        if self.alone or prepared(self.paths)[2] is self.fit.data:
            fits = {self.model: self.fit} if self.alone else self.fits
            return Forecast(fits, self.threshold, self.information, self.alone)
        return self._forecast_from(self.paths)

    @cached_property
    def _single(self) -> Alone:
        return Alone(self.fit, self.threshold, self.information)

    @property
    def _method(self) -> Forecast | Alone:
        return self._single if self.alone else self._forecast

    @property
    def _leading_model(self) -> Any:
        return self.fit.model if self.alone else self._forecast.members[self.weights.index[0]].model

    @property
    def weights(self) -> pd.Series:
        """Each model's share in the forecast, greatest first."""
        return (
            pd.Series({self.model: 1.0}, name="weight").rename_axis("model") if self.alone else self._forecast.weights
        )

    def _quantiles(self, method: Forecast | Alone) -> pd.DataFrame:
        rows = method.quantiles(self.shares, self.level)
        return pd.DataFrame(rows, pd.Index(self.shares, name="share failed"), ["life", "se", "lower", "upper"])

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The time by which each share has failed, with an interval."""
        return self._quantiles(self._method)

    @cached_property
    def single(self) -> pd.DataFrame:
        """`quantiles` by the best model alone. Its intervals hold only if that model is right."""
        return self.quantiles if self.alone else self._quantiles(self._single)

    def reliability_at(self, times: Any) -> pd.DataFrame:
        """The share still working at each time, with an interval."""
        rows = self._method.reliability(np.asarray(times, dtype=float), self.level)
        return pd.DataFrame(rows, pd.Index(times, name="time"), ["reliability", "se", "lower", "upper"])

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """`reliability_at` the times asked for, or else near the quantiles and at the test's end."""
        lives = [life for life in self.quantiles["life"] if life < np.inf and not wording.is_absurd(self.paths, life)]
        return self.reliability_at(self.times or sorted({float(f"{x:.2g}") for x in lives} | {self.paths.time.max()}))

    @cached_property
    def remaining(self) -> pd.DataFrame:
        """Each unit's time left after its last reading, laid out as by `remaining_life`.

        With a link it is for the column ``stress``, that of use, and the columns that begin ``own`` are for the
        stress that the unit was last under.
        """
        paths = self.fit.data
        table = remaining_table(paths, paths.distances(self.threshold), self._method.remaining(self.level, True))
        if self.link is not None:
            own = self._method.remaining(self.level, False).T
            table = table.assign(
                **stress_frame(np.array([use_of(self.link)] * paths.n_units)),
                **{f"own_{name}": column for name, column in stress_frame(paths.stress[paths.last]).items()},
                **dict(zip(("own_remaining", "own_lower", "own_upper"), own, strict=True)),
            )
        return table

    def fans(self, units: Any = None, steps: int = 5) -> pd.DataFrame:
        """When each working unit will pass each of some readings on its way to the threshold, at its own stress."""
        paths = self._forecast.paths if units is None else self._forecast.paths.select(units)
        now, ages = paths.value[paths.last], paths.time[paths.last]
        gaps = self._forecast.distances[positions(self._forecast.paths, paths)] - now
        frames = []
        for share in np.linspace(0, 1, steps + 1) ** 1.5:
            left = self._forecast.time_to(paths, now + share * gaps, median_and_limits(self.level)) if share else 0.0
            times = pd.DataFrame(ages[:, None] + left + np.zeros(3), paths.labels, ["time", "lower", "upper"])
            frames.append(times.assign(reading=paths.scale.reading(now + share * gaps, paths.starts))[gaps > 0])
        return pd.concat(frames).rename_axis("unit")

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The units that reached the threshold: when, that time carried to the stress of use, and the share by then."""
        paths = self.fit.data
        in_use = time_in_use(self._leading_model, paths, paths.distance(self.threshold))
        return failure_table(paths, paths.distances(self.threshold), in_use)

    @cached_property
    def spikes(self) -> pd.DataFrame:
        """Brief dips and spikes. The forecast leaves them out; a model asked for by name keeps them."""
        paths, rows = self.paths, prepared(self.paths)[0]
        return pd.DataFrame(
            {"time": paths.time[rows], "reading": paths.reading[rows]}, pd.Index(paths.unit[rows], name="unit")
        )

    @cached_property
    def backtest(self) -> Backtest:
        """How the same method did on the earlier part of these data."""
        return backtest(self.fit.data, self.fit.data.distances(self.threshold), self._forecast_from, self.level)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Every fitted model, best AIC first. All the likelihoods are of the same readings."""
        table = compare(self.fits)
        table.insert(3, "delta_aic", (table["aic"] - table["aic"].min()).round(6))
        return table

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """Life quantiles under the best distinct models: those within 10 of the lowest AIC, three to six of them."""
        rows: dict[str, list[float]] = {}
        for name, fit in self.fits.items():
            behind = self.ranking.loc[name, "delta_aic"]
            if len(rows) == 6 or (len(rows) >= 3 and behind > PLAUSIBLE):
                break
            if not any(abs(fit.loglik - self.fits[other].loglik) < 1e-6 for other in rows):
                with contextlib.suppress(DataError):  # it has no life distribution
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
        """One for each reading: independent and standard normal if `model` holds. NaN for `spikes` left out."""
        scores = np.full(self.paths.n_readings, np.nan)
        scores[slice(None) if self.fit.data is self.paths else ~prepared(self.paths)[0]] = self.fit.model.residuals(
            self.fit.data
        )
        return scores

    @cached_property
    def checks(self) -> pd.DataFrame:
        """Tests for patterns in the residuals."""
        return checks.residual_checks(self.fit.data, self.residuals[~np.isnan(self.residuals)])

    @cached_property
    def _cautions(self) -> list[str]:
        return cautions.cautions(self)

    @property
    def cautions(self) -> list[str]:
        """The gravest reasons to doubt the answer, in order. A forecast gives five at most, and `full` the rest."""
        return self._cautions if self.alone else self._cautions[:_CAUTIONS]

    @property
    def answer(self) -> str:
        """The main result in a sentence."""
        share = min(self.shares, key=lambda share: abs(share - 0.1))
        row, name = self.quantiles.loc[share], self.model if self.alone else None
        return wording.answer(self.paths, self.threshold, share, row, self.level, self._leading_model, name)

    def reasons(self) -> list[str]:
        """Why models were left out: one sentence for each cause."""
        return wording.reasons(self.left_out, POWER_TIME)

    def parameters(self) -> pd.DataFrame:
        """The best model's parameters, with intervals where the likelihood has a clear peak."""
        try:
            return self.fit.summary(self.level, information=self.information)
        except FitError as error:
            values = pd.Series(self.fit.model.parameters())[list(self.fit.free)].rename_axis("parameter")
            return pd.DataFrame(
                {"estimate": values, "se": np.nan, "lower": np.nan, "upper": np.nan, "note": str(error)}
            )

    def to_json(self) -> str:
        """Everything, as versioned JSON."""
        tables = ("quantiles", "reliability", "ranking", "left_out", "leaders", "disagreement", "checks")
        content = {
            "data": {"units": self.paths.n_units, "readings": self.paths.n_readings, "notes": self.paths.notes},
            **{name: getattr(self, name) for name in ("threshold", "level", "information", "model", "answer")},
            "cautions": self._cautions,
            "use": use_of(self.link),
            "parameters": self.parameters(),
            **{name: getattr(self, name) for name in (*tables, "weights", "single", "spikes", "failures")},
            "remaining": self.remaining.reset_index(),
            "stress_constants": printing.constants(self),
            "backtest": {
                "summary": self.backtest.summary,
                "covered": self.backtest.covered,
                "units": self.backtest.table,
            },
        }
        return storage.dumps("analysis", ANALYSIS_VERSION, content)

    def full(self) -> Printable:
        """Every table, for printing."""
        return printing.Blocks(printing.everything(self))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return printing.one_screen(self)

    def _repr_html_(self) -> str:
        tables = printing.Blocks(printing.details(self))._repr_html_()
        return f"{super()._repr_html_()}<details><summary>Every table</summary>{tables}</details>"
