r"""What the Wiener, gamma and inverse Gaussian processes share.

Each has independent increments about the mean path :math:`m(t) = e^a \Lambda(t)`, where :math:`\Lambda` is
the clock of `degradlib.models.clock`. They differ only in how an increment scatters about its mean.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Values
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.data.rows import condition_name
from degradlib.errors import DataError, FitError, check_finite
from degradlib.inference.optimize import guarded, maximize
from degradlib.life.base import Life, PowerClock, Remaining
from degradlib.models import clock
from degradlib.models.links import Links

MEAN_DOMAINS = {"log_rate": "real", "stress_effect": "real", "power": "positive"}
NO_SCATTER = (
    "The readings lie exactly on the mean path, so there is no scatter to estimate. "
    "More readings, or more units, are needed."
)


class Scatter(NamedTuple):
    r"""How an increment's second parameter :math:`d`, the one orthogonal to its mean :math:`g`, is made.

    At a constant rate :math:`\eta`, :math:`\log d` is ``mean`` times :math:`\log g`, plus ``rate`` times
    :math:`\log\eta`, plus ``own`` times the logarithm of the model's field ``name``.
    """

    name: str
    mean: int
    rate: int
    own: int


@dataclass(frozen=True)
class Process(clock.Clocked):
    """Base of the processes with mean path ``exp(log_rate + stress_effect * s) * t**power``."""

    log_rate: float
    _: KW_ONLY
    stress_effect: Any = 0.0
    power: float = 1.0
    link: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_finite(log_rate=self.log_rate)

    @property
    @abstractmethod
    def scatter(self) -> Scatter:
        """How an increment scatters. With `information_weights`, it is `unit_information` in closed form."""

    @abstractmethod
    def information_weights(self, mean: Values, rate: Values) -> tuple[Any, Any]:
        """An increment's information about the logarithms of its mean and of its second parameter.

        The first is proportional to ``mean``. The second does not rise with it.
        """

    @abstractmethod
    def _passage(self, threshold: float, rate: float, mean: float = 0.0, level: float = 0.0) -> Life:
        """Life on the clock of the mean path, for a unit seen at ``level`` when that path was at ``mean``."""

    @abstractmethod
    def fit_options(self) -> dict[str, Any]:
        """The arguments of ``fit``, besides ``power`` and ``link``, that give a model of this kind."""

    @abstractmethod
    def residuals(self, paths: Paths) -> Array:
        """The normal score of each reading, given its unit's earlier ones.

        They are independent and standard normal if the model holds.
        """

    def rate(self, stress: clock.Stress = None) -> float:
        """The factor of ``t**power`` in the mean path at a constant stress; None is the use condition."""
        return float(np.exp(self.log_rate)) * clock.acceleration(stress, self.stress_effect, self.link)

    def mean_path(self, paths: Paths) -> Array:
        """The mean path at each reading, under that unit's history of stress."""
        return self.rate() * self.clock(paths)

    def life(self, threshold: float, stress: clock.Stress = None) -> Life:
        """The life distribution: the exact first-passage time of a new unit's degradation to ``threshold``.

        ``stress`` is constant; None is the use condition.
        """
        rate = self.rate(stress)
        return PowerClock(self._passage(threshold, rate), rate, self.power)

    def remaining_life(self, paths: Paths, threshold: ArrayLike, stress: clock.Stress = None) -> list[Life | None]:
        """Each unit's remaining useful life: the time from its last reading to failure, given its own path.

        Parameters
        ----------
        threshold
            The degradation at failure: one number, or one a unit as from `Paths.distances`.
        stress
            The constant stress from now on; None is the use condition.

        Returns
        -------
        list of Life or None
            One entry a unit, which is None if its last reading is at or past the threshold.
        """
        rate = self.rate(stress)
        means = self.mean_path(paths)[paths.last]
        levels = paths.value[paths.last]
        gaps = paths.per_unit(threshold) - levels
        ages = (means / rate) ** (1 / self.power)
        return [
            Remaining(self._passage(gap, rate, mean, level), rate, self.power, age) if gap > 0 else None
            for gap, mean, level, age in np.column_stack([gaps, means, levels, ages]).tolist()
        ]

    def _information_roots(self, exposure: clock.Exposure) -> tuple[Array, Array]:
        """Two vectors for each reading, whose outer products with themselves sum to its Fisher information."""
        scatter = self.scatter
        steps = exposure.steps(self.stress_effect, self.power)
        slopes = np.column_stack([steps, *exposure.step_slopes(self.stress_effect, self.power), 0 * steps])
        of_rate = np.column_stack([np.ones_like(steps), exposure.stress, 0 * steps, 0 * steps])
        # A reading that spans a change of stress takes each stretch's share of its second parameter.
        variance_factor = np.exp(scatter.rate * np.dot(exposure.stress, self.stress_effect))
        whole = exposure.by_reading(steps)
        weighted = exposure.by_reading(variance_factor * steps)
        u = exposure.by_reading(slopes) / whole[:, None]
        v = exposure.by_reading(
            variance_factor[:, None] * (scatter.mean * slopes + scatter.rate * steps[:, None] * of_rate)
        )
        v /= weighted[:, None]
        v[:, -1] = scatter.own / getattr(self, scatter.name)
        first, second = self.information_weights(self.rate() * whole, self.rate())
        return (u.T * np.sqrt(first * whole / weighted)).T, (v.T * np.sqrt(second)).T

    def expected_information(self, data: Paths) -> pd.DataFrame:
        exposure, cell = self._exposure(data).pooled()
        count = np.bincount(cell)
        matrix = sum((root.T * count) @ root for root in self._information_roots(exposure))
        names = ["log_rate", *(clock.effect_names(self.link) or ["stress_effect"]), "power", self.scatter.name]
        return pd.DataFrame(matrix, index=names, columns=names)

    def unit_information(self, stress: Array, time: Array) -> Array:
        """The Fisher information in a unit for each row of stresses and times of reading. See `Plannable`."""
        exposure = clock.Exposure.of_rows(stress, time, self.link)
        roots = np.reshape(self._information_roots(exposure), (2, len(exposure.first), np.shape(time)[-1], -1))
        return np.einsum("rcti,rctj->cij", roots, roots)


class Cells:
    """Readings pooled by timetable, so that a step of a fit costs no more for many units than for one.

    Time is counted in units of the longest test, which makes a fit blind to the user's unit of time.

    Attributes
    ----------
    exposure, cell
        The distinct timetables, and the position of each reading among their readings.
    rise, count
        The increments that were resolved, and how many of them each cell has.
    """

    def __init__(self, paths: Paths, link: Links, unresolved: Array | None = None) -> None:
        few, self.cell = clock.Exposure.of(paths, link).pooled()
        self.span = float(few.end.max())
        self.exposure = clock.Exposure(few.end / self.span, few.stress, few.first, few.read)
        rows = slice(None) if unresolved is None or not unresolved.any() else ~unresolved
        self.rise = paths.dy[rows]
        self._kept = self.cell[rows]
        self.count = np.bincount(self._kept, minlength=len(few.read)).astype(float)

    def average(self, column: Array) -> Array:
        """Each cell's mean of a column that is laid out like ``rise``; 1 for an empty cell."""
        sums = np.bincount(self._kept, column, len(self.count))
        return np.where(self.count > 0, sums / np.maximum(self.count, 1), 1.0)

    def spread_out(self, column: Array) -> Array:
        """A column of cells, laid out like ``rise``."""
        return column[self._kept]


class ClockSearch(clock.FreeClock):
    """The part of a fit that the three families share: the search over the stress effect and the power."""

    def best(self, profile: Callable[[Any, float], float], cells: Cells) -> Array:
        """The point where ``profile(stress_effect, power)`` has a verified maximum."""
        if len(cells.cell) < len(self.free) + 2:
            raise DataError(
                f"This model has {len(self.free) + 2} parameters and the data have {len(cells.cell)} "
                "readings after time zero. More are needed."
            )
        if not self.free:
            return np.empty(0)
        objective = guarded(lambda point: profile(*self.shape(point)))
        stresses = np.atleast_2d(cells.exposure.stress.T)[: len(self.effects)]
        axes = [np.array([0.0, 1.5, 4.0]) / np.ptp(stress) for stress in stresses]
        if self.power is None:
            axes.append(np.array([0.0, -0.7, 0.7]))
        values = {point: objective(np.array(point)) for point in product(*axes)}
        start = max(values, key=values.__getitem__)
        if not np.isfinite(values[start]):
            raise FitError(NO_SCATTER)
        return maximize(objective, np.array(start), good_start=True)

    def fields(self, point: Array, log_rate: float, cells: Cells) -> dict[str, Any]:
        """The model's shared fields in the user's unit of time, from a log rate in that of ``cells``."""
        effect, power = self.shape(point)
        log_rate = float(log_rate - power * np.log(cells.span))
        if abs(log_rate) > 300:
            raise FitError(
                f"The best mean path has power {power:.3g} and stress effect {condition_name(effect)}, which is too "
                "extreme to compute with. Fix the power, or check the link."
            )
        return {"log_rate": log_rate, "stress_effect": effect, "power": power, "link": self.link}

    def cautions(self, model: Process) -> tuple[Caution, ...]:
        """The cautions of a fit."""
        return (*self.notes, clock.SLOWER) if clock.runs_backwards(model) else self.notes
