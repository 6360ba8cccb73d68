"""What the gamma and inverse Gaussian processes share: rising paths, a coarse gauge, a random effect and the fit."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special

from degradlib.aliases import Array, Rng, Values
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.errors import DataError, check_choice, check_nonnegative, check_positive
from degradlib.inference.fit import Fit
from degradlib.inference.model import Recipe, with_both_clocks
from degradlib.inference.optimize import add_spread, guarded, maximize
from degradlib.life.base import Life
from degradlib.life.random_effects import GammaResistance, NormalResistance
from degradlib.models.clock import StressEffect
from degradlib.models.links import Links
from degradlib.models.process.base import Cells, ClockSearch, Process

# Two readings one gauge step apart differ by that step only up to floating-point error.
_SLACK = 1e-6
RANDOM_EFFECT = ", random effect"

_NO_SPREAD = 1e-7  # a spread below this changes no probability by more than rounding does
_WIDE_SPREAD = 0.5  # rates then differ several times over, as much as between test conditions
_NO_PEAK = (
    "The likelihood has no clear peak in the spread between units. They may differ by more than this model "
    "allows: try another family, estimate the power, or leave out random_effect."
)
_SCORES = np.linspace(-8, 8, 49)
_LOG_WEIGHTS = -(_SCORES**2) / 2 - special.logsumexp(-(_SCORES**2) / 2)


def check_rising(paths: Paths, resolution: float | None = None) -> Array:
    """Refuse paths that a rising process cannot produce, and mark the increments too small to resolve.

    Parameters
    ----------
    resolution
        The gauge's smallest step, on the scale of degradation. An increment below it says only that the true
        one was small, so it enters a likelihood as ``P(increment <= resolution)``. A rise of one whole step
        counts as resolved, and a fall of one step is put down to the gauge. With None, every increment must
        be above zero.

    Returns
    -------
    numpy.ndarray
        One entry a reading, true where the increment is unresolved.

    Examples
    --------
    >>> check_rising(Paths([1, 1, 1], [1, 2, 3], [0.3, 0.3, 0.4]), resolution=0.1).tolist()
    [False, True, False]
    """
    dy = paths.dy
    if resolution is None:
        if dy.min() <= 0:
            raise DataError(
                f"{_describe(paths, dy <= 0)}, but this model's paths always rise. If the gauge is too "
                "coarse to show a small rise, state its step with resolution=. Otherwise fit a Wiener model."
            )
        return np.zeros(len(dy), dtype=bool)
    check_positive(resolution=resolution)
    falls = dy < -resolution * (1 + _SLACK)
    if falls.any():
        raise DataError(
            f"{_describe(paths, falls)}, which is more than the resolution {resolution:g} can explain. This "
            "model's paths always rise: check the reading and the resolution, or fit a Wiener model."
        )
    unresolved = dy < resolution * (1 - _SLACK)
    if unresolved.all():
        raise DataError(
            f"Every increment is below the resolution {resolution:g}, so the data show no wear. Check the "
            "resolution, or keep fewer readings, further apart."
        )
    return unresolved


def _describe(paths: Paths, wrong: Array) -> str:
    row = int(np.argmax(wrong))
    others = int(wrong.sum()) - 1
    change = "does not change" if paths.dy[row] == 0 else f"goes back by {-paths.dy[row]:g}"
    text = f"The degradation of unit {paths.labels[paths.index[row]]} {change} at time {paths.time[row]:g}"
    return f"{text} (and {others} more like it)" if others else text


@dataclass(frozen=True)
class Pooled:
    """Each cell's increments, summed up.

    Their log-likelihood is, up to a constant, ``count`` times that of one increment equal to ``centre``,
    less ``excess`` over the model's variance per unit of mean.
    """

    count: Array
    centre: Array
    excess: Array
    total: float


@dataclass(frozen=True)
class RisingProcess(Process):
    """Base of the processes whose paths only rise."""

    _: KW_ONLY
    spread: float = 0.0
    resolution: float | None = None

    _family: ClassVar[str]  # what `analyze` calls it
    _own: ClassVar[str]  # the field that sets the scatter
    _own_power: ClassVar[int]  # the power of it that gives the variance per unit of mean

    def __post_init__(self) -> None:
        super().__post_init__()
        check_nonnegative(spread=self.spread)
        check_positive(**{self._own: getattr(self, self._own)})
        if self.resolution is not None:
            check_positive(resolution=self.resolution)

    @abstractmethod
    def _logpdf(self, rise: Values, mean: Values) -> Array: ...

    @abstractmethod
    def _logcdf(self, rise: Values, mean: Values, resistance: Values = 1.0) -> Array: ...

    @abstractmethod
    def _logsf(self, rise: Values, mean: Values) -> Array: ...

    @abstractmethod
    def _draw(self, mean: Array, resistance: Values, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _plain_passage(self, threshold: float) -> Life: ...

    @abstractmethod
    def _resistance(self) -> GammaResistance | NormalResistance:
        """The distribution of a new unit's resistance."""

    @staticmethod
    @abstractmethod
    def _pool(cells: Cells) -> Pooled: ...

    @staticmethod
    @abstractmethod
    def _profile(pooled: Pooled, mean: Array) -> tuple[float, float]:
        """The greatest log-likelihood, up to a constant, and the variance per unit of mean that gives it."""

    @property
    def _varies(self) -> bool:
        return self.spread > _NO_SPREAD

    @property
    def name(self) -> str:
        return f"{type(self).__name__} (random effect)" if self._varies else type(self).__name__

    def fit_options(self) -> dict[str, Any]:
        """The gauge's resolution, and whether there is a random effect."""
        return {"resolution": self.resolution, "random_effect": self._varies}

    def _passage(self, threshold: float, rate: float, mean: float = 0.0, level: float = 0.0) -> Life:
        if not self._varies:
            return self._plain_passage(threshold)
        return self._resistance().given(mean, max(level, 0.0)).passage(threshold)

    def _means(self, paths: Paths) -> Array:
        exposure = self._exposure(paths)
        return exposure.by_reading(self.rate() * exposure.steps(self.stress_effect, self.power))

    def _beyond_densities(self, means: Array, levels: Array, unresolved_unit: Array, unresolved_mean: Array) -> Array:
        """What the random effect and the unresolved increments add to each unit's log-likelihood.

        ``means`` and ``levels`` are each unit's totals over its resolved increments. The other two arguments
        have one entry for each unresolved increment.
        """
        if not self._varies:
            if not len(unresolved_unit):
                return np.zeros(len(means))
            return np.bincount(unresolved_unit, self._logcdf(self.resolution or 0.0, unresolved_mean), len(means))
        added = self._resistance().log_evidence(means, levels)
        if len(unresolved_unit):
            units, first, position = np.unique(unresolved_unit, return_index=True, return_inverse=True)
            resistances = self._resistance().given(means[units], levels[units]).at_score(_SCORES[:, None])
            logs = [
                np.add.reduceat(
                    self._logcdf(self.resolution or 0.0, unresolved_mean, block[:, position]), first, axis=1
                )
                for block in np.array_split(resistances, min(len(_SCORES), 1 + len(position) // 5000))
            ]
            added[units] += np.logaddexp.reduce(_LOG_WEIGHTS[:, None] + np.vstack(logs), axis=0)
        return added

    def unit_logliks(self, data: Paths) -> Array:
        """The log-likelihood of each unit, with any random effect integrated out."""
        mean = self._means(data)
        unresolved = check_rising(data, self.resolution)
        if not (self._varies or unresolved.any()):
            return data.unit_sums(self._logpdf(data.dy, mean))
        resolved = ~unresolved
        densities = data.unit_sums(np.where(resolved, self._logpdf(np.where(resolved, data.dy, mean), mean), 0.0))
        totals = [data.unit_sums(np.where(resolved, column, 0.0)) for column in (mean, data.dy)]
        return densities + self._beyond_densities(totals[0], totals[1], data.index[unresolved], mean[unresolved])

    def residuals(self, paths: Paths) -> Array:
        """The normal score of each reading, given its unit's earlier ones.

        They are independent and standard normal if the model holds. An unresolved increment is scored at
        half the probability of being unresolved.
        """
        mean = self._means(paths)
        unresolved = check_rising(paths, self.resolution)
        rise = np.where(unresolved, self.resolution or 0.0, paths.dy)
        if self._varies:
            before = np.maximum(self.mean_path(paths) - mean, 0.0), np.maximum(paths.value - paths.dy, 0.0)
            distribution = self._resistance().given(*before)
            below = distribution.level_logcdf(rise, mean)
            above = distribution.level_logsf(rise, mean)
        else:
            below = self._logcdf(rise, mean)
            above = self._logsf(rise, mean)
        below = np.where(unresolved, below - np.log(2), below)
        return np.where(unresolved | (below < above), special.ndtri_exp(below), -special.ndtri_exp(above))

    def simulate_like(self, data: Paths, rng: Rng = None) -> Paths:
        """New units at the times and stresses of ``data``. The values are not rounded to the resolution."""
        rng = np.random.default_rng(rng)
        mean = self._means(data)
        resistance: Any = 1.0
        if self._varies:
            resistance = self._resistance().at_score(rng.standard_normal(data.n_units))[data.index]
        rises = self._draw(mean, resistance, rng)
        # A rise too small to change the level in floating point would pass for a tie.
        least = np.maximum(4 * np.spacing(data.accumulate(rises)), 1e-300)
        return data.with_values(data.accumulate(np.maximum(rises, least)))

    def expected_information(self, data: Paths) -> pd.DataFrame:
        """Fisher's information in a test laid out like ``data``, for exact readings of units that are alike."""
        if self._varies or self.resolution is not None:
            raise DataError(
                "With a random effect or a resolution, the expected information has no closed form. "
                "Use 'hessian', 'score' or 'robust'."
            )
        return super().expected_information(data)

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in a unit read exactly, for each row of stresses and times. See `Plannable`."""
        if self._varies:
            raise DataError(
                "This process has a random effect, and so no information in closed form from which to plan. "
                "To plan for units that differ, fit a LinearWiener, or use fit_planning_values."
            )
        return np.pad(super().unit_information(stress, time), [(0, 0), (0, 1), (0, 1)])  # nothing about the spread

    @classmethod
    def candidates(cls, paths: Paths, link: Links, resolution: float | None) -> dict[str, Recipe]:
        """With and without a random effect, for `analyze`."""
        fit = partial(cls.fit, paths, link=link, resolution=resolution)
        return with_both_clocks({cls._family: fit, cls._family + RANDOM_EFFECT: partial(fit, random_effect=True)})

    @classmethod
    def fit(
        cls,
        paths: Paths,
        power: float | None = 1.0,
        link: Links = None,
        *,
        resolution: float | None = None,
        random_effect: bool = False,
    ) -> Fit[Self]:
        """Fit by maximum likelihood.

        Parameters
        ----------
        power
            The power of time; None estimates it.
        link
            With a link, the stress effect is estimated. Two stresses take a list of two links.
        resolution
            The gauge's smallest step, on the scale of degradation. Without it, an increment of zero or less
            is refused. With it, a smaller increment counts only as ``P(increment <= resolution)``.
        random_effect
            Whether to estimate ``spread``, the variation from unit to unit. An estimate of zero is flagged
            as a boundary.
        """
        check_choice("random_effect", random_effect, [False, True])
        search = ClockSearch(paths, power, link)
        unresolved = check_rising(paths, resolution)
        link = search.link
        if random_effect and (paths.n_units < 2 or paths.counts.max() < 2):
            raise DataError(
                "A random effect needs two units or more, and a unit with two readings or more. "
                "Leave out random_effect."
            )
        # Unresolved increments are filled in for the first stage, which then only supplies a start.
        filled = np.where(unresolved, (resolution or 0.0) / 2, paths.dy)
        cells = Cells(paths.with_values(paths.accumulate(filled)) if unresolved.any() else paths, link)
        pooled = cls._pool(cells)

        def solve(effect: StressEffect, power: float) -> tuple[float, float, float]:
            steps = cells.exposure.by_reading(cells.exposure.steps(effect, power))
            rate = pooled.total / (pooled.count @ steps)
            return *cls._profile(pooled, rate * steps), rate

        point = search.best(lambda effect, power: solve(effect, power)[0], cells)
        _, dispersion, rate = solve(*search.shape(point))
        point = np.append(point, np.log([rate, dispersion]))

        def build(point: Array) -> Any:
            log_rate, log_dispersion, *spread = point[len(search.free) :].tolist()
            own: dict[str, Any] = {cls._own: float(np.exp(cls._own_power * log_dispersion))}
            shared = search.fields(point, log_rate, cells)
            return cls(spread=abs(sum(spread, 0.0)), resolution=resolution, **own, **shared)

        if unresolved.any() or random_effect:
            loglik = cls._pooled_loglik(paths, Cells(paths, link, unresolved), unresolved)
            objective = guarded(lambda point: loglik(build(point)))
            point = maximize(objective, point) if unresolved.any() else point
            point = add_spread(objective, point, _NO_PEAK) if random_effect else point
        model = build(point)
        free = ("log_rate", *search.free, cls._own)
        if random_effect:
            free += ("spread",)
        boundary = ("spread",) if random_effect and model.spread == 0 else ()
        notes = (*search.cautions(model), *model._cautions(unresolved, bool(boundary)))
        options = {"power": power, "link": link, "resolution": resolution, "random_effect": random_effect}
        return Fit(model, paths, model.loglik(paths), free, options, boundary, notes)

    def _cautions(self, unresolved: Array, on_boundary: bool) -> Iterator[Caution]:
        if unresolved.any():
            counted = f"{unresolved.sum()} of {len(unresolved)}"
            yield Caution("below-resolution", f"{counted} increments are below the resolution {self.resolution:g}.")
        if on_boundary:
            yield Caution("boundary", "The units differ no more than chance explains: the spread is estimated at zero.")
        if self.link is not None and self.spread > _WIDE_SPREAD:
            yield Caution(
                "stress-effect-absorbed",
                "The spread between units is so large that it may be standing in for the effect of stress. "
                "Compare the stress effect with that of a fit without the random effect.",
            )

    @classmethod
    def _pooled_loglik(cls, paths: Paths, cells: Cells, unresolved: Array) -> Callable[[Self], float]:
        """The log-likelihood of a model, up to a constant, at a cost that grows with units and cells."""
        pooled = cls._pool(cells)
        exposure = cells.exposure
        unresolved_unit = paths.index[unresolved]
        unresolved_cell = cells.cell[unresolved]
        unresolved_count = np.bincount(unresolved_cell, minlength=len(cells.count))
        some = unresolved_count > 0
        levels = paths.unit_sums(np.where(unresolved, 0.0, paths.dy))
        last = exposure.read[cells.cell[paths.last]]

        def loglik(model: Self) -> float:
            rate = np.exp(model.log_rate + model.power * np.log(cells.span))
            mean = rate * exposure.by_reading(exposure.steps(model.stress_effect, model.power))
            dispersion = getattr(model, cls._own) ** cls._own_power
            value = pooled.count @ model._logpdf(pooled.centre, mean) - pooled.excess.sum() / dispersion
            if not model._varies:
                return value + (
                    unresolved_count[some] @ model._logcdf(model.resolution or 0.0, mean[some]) if some.any() else 0
                )
            totals = rate * exposure.clock(model.stress_effect, model.power)[last]
            totals = np.maximum(totals - np.bincount(unresolved_unit, mean[unresolved_cell], len(totals)), 0.0)
            return value + model._beyond_densities(totals, levels, unresolved_unit, mean[unresolved_cell]).sum()

        return loglik
