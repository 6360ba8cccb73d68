r"""The time-scale transformation, or clock, on which every process runs: a power of time, sped up by stress.

At a constant standardised stress :math:`s` the clock shows :math:`\Lambda(t) = e^{bs} t^\beta`. When the stress
changes, a unit carries on from the time at which the new stress would have brought the clock to the same
reading (cumulative exposure), so

.. math:: \Lambda(t) = \Big(\int_0^t e^{b s(u)/\beta}\,du\Big)^\beta.

With two stresses, :math:`bs` stands for :math:`b_1 s_1 + b_2 s_2`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array, Rng
from degradlib.cautions import Caution
from degradlib.data.histories import StressHistories
from degradlib.data.paths import Paths
from degradlib.data.rows import conditions, differences, either, running_sums
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, check_finite, check_positive
from degradlib.inference.model import PathModel, check_data
from degradlib.models.links import Links, each_link, kept_link, standardise

Stress: TypeAlias = ArrayLike | None  # a constant stress, a pair of them, or None for the use condition
StressEffect: TypeAlias = float | tuple[float, ...]  # one number for each stress

POOLED = Caution(
    "stresses-pooled",
    "The data have several stresses, and this fit ignores them. Give an acceleration model, as link=, to use them.",
)
SLOWER = Caution("slower-under-stress", "The fitted wear is slower under more stress. Check the stresses.")
_TOGETHER = 0.99  # two stresses more closely correlated than this move together


@dataclass(frozen=True, eq=False)
class Exposure:
    """Stretches of constant stress, laid out as in `Paths.segments`. The clock needs the stress standardised."""

    end: Array
    stress: Array
    first: Array
    read: Array

    @classmethod
    def of(cls, paths: Paths, link: Links) -> Self:
        """The exposure of paths. Without a link or without stresses, all of it is at the use condition."""
        if link is None or paths.stress is None:
            at_use = np.zeros((paths.n_readings, 2) if len(each_link(link)) == 2 else paths.n_readings)
            return cls(paths.time, at_use, paths.first, np.arange(paths.n_readings))
        segments = paths.segments
        return cls(segments.end, standardise(link, segments.stress), segments.first, segments.read)

    @classmethod
    def of_rows(cls, stress: Array, time: Array, link: Links) -> Self:
        """The exposure of planned units, one a row, as `Plannable.unit_information` is given them."""
        stress, time = np.broadcast_arrays(stress, np.atleast_2d(time).astype(float))
        rows = np.arange(time.size)
        return cls(time.ravel(), standardise(link, stress.ravel()), rows[:: time.shape[1]], rows)

    @classmethod
    def until(cls, ages: Array, histories: StressHistories) -> Self:
        """The exposure of lifetimes, each read once, at its age. A stress is its position among the levels."""
        ends = np.minimum(np.column_stack([histories.starts[histories.index, 1:], ages]), ages[:, None])
        first = np.arange(0, ends.size, ends.shape[1])
        return cls(ends.ravel(), histories.condition[histories.index].ravel(), first, first + ends.shape[1] - 1)

    @cached_property
    def _runs(self) -> tuple[Array, Array, Array, Array, Array]:
        """Unbroken runs at one stress.

        Returns each stretch's run and time into that run, each run's stress and length, and each unit's
        first run.
        """
        opens = np.ones(len(self.end), dtype=bool)
        opens[1:] = either(self.stress[1:] != self.stress[:-1])
        opens[self.first] = True
        run = np.cumsum(opens) - 1
        rows = np.flatnonzero(opens)
        began = self.end[rows - 1]
        began[run[self.first]] = 0.0
        elapsed = self.end - began[run]
        return run, elapsed, self.stress[rows], elapsed[np.append(rows[1:], len(run)) - 1], run[self.first]

    def _integral(self, speed: Array) -> Array:
        """The integral of a speed, given run by run, up to the end of each stretch."""
        run, elapsed, _, lengths, first = self._runs
        if len(speed) == len(first):
            return speed[run] * elapsed
        covered = speed * lengths
        totals = np.cumsum(covered) if len(first) == 1 else running_sums(covered, first)
        before = np.append(0.0, totals[:-1])
        before[first] = 0.0
        return before[run] + speed[run] * elapsed

    def accumulated(self, factor: Callable[[Array], Array]) -> Array:
        """The cumulative exposure at the end of each stretch, given the acceleration factor of some stresses."""
        return self._integral(factor(self._runs[2]))

    def clock(self, stress_effect: StressEffect, power: float) -> Array:
        """The clock at the end of each stretch."""
        if np.count_nonzero(stress_effect):
            age = self._integral(np.exp(np.dot(self._runs[2], stress_effect) / power))
        else:
            age = self.end
        return age if power == 1 else age**power

    def at_readings(self, stress_effect: StressEffect, power: float) -> Array:
        """The transformed time at each reading."""
        readings = self.clock(stress_effect, power)
        return readings if len(self.read) == len(self.end) else readings[self.read]

    def steps(self, stress_effect: StressEffect, power: float) -> Array:
        """How far the clock runs in each stretch."""
        return differences(self.clock(stress_effect, power), self.first)

    def step_slopes(self, stress_effect: StressEffect, power: float) -> tuple[Array, ...]:
        """The derivatives of `steps` in each stress effect, and then in the power."""
        log_speed = np.dot(self._runs[2], stress_effect) / power
        speed = np.exp(log_speed)
        age = self._integral(speed)
        slopes = [self._integral(speed * stress) / age for stress in np.atleast_2d(self._runs[2].T)]
        slopes.append(np.log(age) - self._integral(speed * log_speed) / age)
        return tuple(differences(age**power * slope, self.first) for slope in slopes)

    def by_reading(self, column: Array) -> Array:
        """Sums over the stretches that lead up to each reading."""
        if len(self.read) == len(self.end):
            return column
        return np.add.reduceat(column, np.append(0, self.read[:-1] + 1))

    def pooled(self) -> tuple[Self, Array]:
        """One unit for each distinct timetable, and for every reading its position among theirs."""
        size = len(self.end)
        is_read = np.zeros(len(self.end), dtype=bool)
        is_read[self.read] = True
        lengths = np.diff(self.first, append=size)
        columns = (self.end, self.stress, is_read)
        one = lengths[0]
        if np.all(lengths == one) and all(np.array_equal(column[one:], column[:-one]) for column in columns):
            read = np.flatnonzero(is_read[:one])
            few = type(self)(self.end[:one], self.stress[:one], self.first[:1], read)
            return few, np.tile(np.arange(len(read)), len(lengths))
        keys = _scramble(self.end.view(np.uint64))
        for stress in np.atleast_2d(self.stress.T):
            keys = _scramble(keys + stress.view(np.uint64) + is_read)
        group = pd.factorize(np.add.reduceat(keys, self.first))[0]
        # Groups are numbered in order of appearance, so the running maximum rises at each one's first unit.
        leads = np.diff(np.maximum.accumulate(group), prepend=-1) > 0
        twin = np.arange(size) + np.repeat(self.first[leads][group] - self.first, lengths)
        if leads.all() or not (
            np.array_equal(lengths[leads][group], lengths)
            and all(np.array_equal(column[twin], column) for column in columns)
        ):
            return self, np.arange(len(self.read))
        kept = np.repeat(leads, lengths)
        first = np.cumsum(lengths[leads]) - lengths[leads]
        few = type(self)(self.end[kept], self.stress[kept], first, np.flatnonzero(is_read[kept]))
        return few, (np.cumsum(kept & is_read) - 1)[twin[self.read]]


def time_in_use(ages: Array, histories: StressHistories, factors: Array) -> Array:
    """The cumulative exposure of lifetimes up to their ages, given the acceleration factor at each of their levels."""
    if not (histories.stepped and ages.any()):
        return ages * factors[histories.condition[histories.index, 0]]
    exposure = Exposure.until(ages, histories)
    return exposure.accumulated(factors.take)[exposure.read]


def _scramble(bits: Array) -> Array:
    mixed = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(29))


def acceleration(stress: Stress, stress_effect: StressEffect, link: Links) -> float:
    """The acceleration factor ``exp(stress_effect * s)`` at a stress, or pair of them; None is the use condition."""
    if stress is None:
        return 1.0
    if not (links := each_link(link)):
        raise DataError("This model has no acceleration model (link), so it cannot be moved to another stress.")
    if isinstance(stress, StressSchedule):
        raise DataError("This life is at a constant stress: give one number, or a pair for two stresses.")
    if np.size(stress) != len(links):
        wanted = "one stress, so give one number" if len(links) == 1 else "two stresses, so give a pair of numbers"
        raise DataError(f"This model has {wanted}, not {stress!r}.")
    levels = [one(level) for one, level in zip(links, np.ravel(stress), strict=True)]
    return float(np.exp(np.dot(levels, np.ravel(stress_effect))))


def runs_backwards(model: Any) -> bool:
    """Whether a model's units age more slowly under more stress, wherever its use condition lies."""
    effects = np.ravel(model.stress_effect)
    return any(one.constant(effect) < 0 for one, effect in zip(each_link(model.link), effects, strict=False))


def effect_names(link: Links) -> tuple[str, ...]:
    """What a fit calls the stress effects that go with a link."""
    count = len(each_link(link))
    return ("stress_effect",) if count == 1 else tuple(f"stress_effect[{k}]" for k in range(count))


def settle_stress(model: Any) -> None:
    """Check a model's fields ``link`` and ``stress_effect``, and make both tuples if there are two stresses."""
    link = kept_link(model.link)
    effect = model.stress_effect
    effects = list(effect) if isinstance(effect, list | tuple | np.ndarray) else [effect]
    for one in effects:
        check_finite(stress_effect=one)
    if link is None and any(effects):
        raise DataError("A stress_effect needs a link, such as link=Arrhenius(use=20, top=105).")
    paired = isinstance(link, tuple)
    if len(effects) != (2 if paired else 1) and effects != [0]:
        raise DataError(f"stress_effect must hold one number for each link, not {effect!r}.")
    object.__setattr__(model, "link", link)
    object.__setattr__(model, "stress_effect", (float(effects[0]), float(effects[-1])) if paired else effects[0])


class Clocked(PathModel):
    """Base of the path models that have the fields ``power``, ``stress_effect`` and ``link``."""

    power: float
    stress_effect: Any
    link: Any

    def __post_init__(self) -> None:
        check_positive(power=self.power)
        settle_stress(self)

    def _exposure(self, paths: Paths) -> Exposure:
        check_data(paths, Paths)
        return Exposure.of(paths, self.link)

    def clock(self, paths: Paths) -> Array:
        """The transformed time at each reading."""
        return self._exposure(paths).at_readings(self.stress_effect, self.power)

    def simulate(self, times: ArrayLike, units: int = 1, *, stress: Any = None, rng: Rng = None) -> Paths:
        """Paths of ``units`` units read at ``times``.

        ``stress`` is one number, one number a unit, or a `StressSchedule`. With two links, give pairs for numbers.
        """
        one_pair = isinstance(self.link, tuple) and np.shape(stress) == (2,)
        return super().simulate(times, units, stress=[stress] if one_pair else stress, rng=rng)


class FreeClock:
    """The part of a clock that a fit estimates. Refuses one that the paths cannot tell.

    A point of the search begins with coordinates for ``free``: the stress effects, and the log of the power.
    """

    def __init__(self, paths: Paths, power: float | None, link: Links, pooled: Caution = POOLED) -> None:
        check_data(paths, Paths)
        if power is not None:
            check_positive(power=power)
        elif np.ptp(paths.time) == 0:
            raise DataError(
                "Every reading is at the same time, and one time cannot tell the power of time. Give power=1."
            )
        self.power = power
        self.link = kept_link(link)
        self.effects = effect_names(link)
        self.free = (*self.effects, "power") if power is None else self.effects
        self.notes = check_stress_levels(paths, self.link, pooled)

    def shape(self, point: Array) -> tuple[Any, float]:
        """The stress effect and the power at a point."""
        effects = point[: len(self.effects)].tolist()
        power = float(np.exp(point[len(effects)]) if self.power is None else self.power)
        return tuple(effects) if len(effects) == 2 else sum(effects, 0.0), power


def check_stress_levels(paths: Paths, link: Links, pooled: Caution = POOLED) -> tuple[Caution, ...]:
    """Refuse a link that the paths cannot estimate. Several stresses with no link give the caution ``pooled``."""
    stress = None if paths.stress is None and not each_link(link) else paths.segments.stress
    return check_stresses(stress, link, pooled)


def check_stresses(stress: Array | None, link: Links, pooled: Caution = POOLED) -> tuple[Caution, ...]:
    """`check_stress_levels` for the stresses themselves: one column, or two."""
    links = each_link(link)
    if stress is None:
        return ()
    columns = np.atleast_2d(stress.T)
    if not links:
        if not any(np.ptp(column) for column in columns):
            return ()
        return (pooled,)
    standardise(link, stress[:1])
    for column, which in zip(columns, ["stress"] if len(links) == 1 else ["first", "second"], strict=True):
        if np.ptp(column) == 0:
            where = "stress level" if len(links) == 1 else f"level of the {which} stress"
            raise DataError(
                f"Every reading is at one {where}, {column[0]:g}, so the stress effect cannot be estimated. "
                f"Test at a second level, or leave out {'the link' if len(links) == 1 else 'that stress and its link'}."
            )
    if len(links) == 2:
        _check_separable(standardise(link, conditions(stress)[0]))
    return ()


def _check_separable(levels: Array) -> None:
    """Refuse distinct pairs, in order of the first stress, in which only the links' curves could part the two."""
    first, second = np.sign(np.diff(levels, axis=0)).T
    if abs(first @ second) == len(first) or abs(np.corrcoef(levels.T)[0, 1]) > _TOGETHER:
        raise DataError(
            "The two stresses always move together, so their effects are inseparable. Test a condition in which one "
            "changes and the other does not, or keep one stress and let it stand for both."
        )
