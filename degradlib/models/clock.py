r"""The clock on which every process runs: a power of time, sped up by stress.

At a constant standardised stress :math:`s` the clock shows :math:`\Lambda(t) = e^{bs} t^\beta`. When the stress
changes, a unit carries on from the time at which the new stress would have brought the clock to the same
reading (cumulative exposure), so

.. math:: \Lambda(t) = \Big(\int_0^t e^{b s(u)/\beta}\,du\Big)^\beta.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths
from degradlib.data.rows import differences, running_sums
from degradlib.errors import DataError
from degradlib.models.links import Link


@dataclass(frozen=True, eq=False)
class Exposure:
    """Stretches of constant standardised stress, laid out as in `Paths.segments`."""

    end: Array
    stress: Array
    first: Array
    read: Array

    @classmethod
    def of(cls, paths: Paths, link: Link | None) -> Self:
        """The exposure of paths. Without a link or without stresses, all of it is at the stress of use."""
        if link is None or paths.stress is None:
            return cls(paths.time, np.zeros(paths.n_readings), paths.first, np.arange(paths.n_readings))
        segments = paths.segments
        return cls(segments.end, link(segments.stress), segments.first, segments.read)

    @cached_property
    def _runs(self) -> tuple[Array, Array, Array, Array, Array]:
        """Unbroken runs at one stress.

        Returns each stretch's run and time into that run, each run's stress and length, and each unit's
        first run.
        """
        opens = np.ones(len(self.end), dtype=bool)
        opens[1:] = self.stress[1:] != self.stress[:-1]
        opens[self.first] = True
        run, rows = np.cumsum(opens) - 1, np.flatnonzero(opens)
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

    def clock(self, stress_effect: float, power: float) -> Array:
        """The clock at the end of each stretch."""
        age = self._integral(np.exp(stress_effect / power * self._runs[2])) if stress_effect else self.end
        return age if power == 1 else age**power

    def at_readings(self, stress_effect: float, power: float) -> Array:
        """The clock at each reading."""
        ticks = self.clock(stress_effect, power)
        return ticks if len(self.read) == len(self.end) else ticks[self.read]

    def steps(self, stress_effect: float, power: float) -> Array:
        """How far the clock runs in each stretch."""
        return differences(self.clock(stress_effect, power), self.first)

    def step_slopes(self, stress_effect: float, power: float) -> tuple[Array, Array]:
        """The derivatives of `steps` in the stress effect and in the power."""
        stress = self._runs[2]
        speed = np.exp(stress_effect / power * stress)
        age = self._integral(speed)
        clock, mean_stress = age**power, self._integral(speed * stress) / age
        by_power = clock * (np.log(age) - stress_effect / power * mean_stress)
        return differences(clock * mean_stress, self.first), differences(by_power, self.first)

    def by_reading(self, column: Array) -> Array:
        """Sums over the stretches that lead up to each reading."""
        if len(self.read) == len(self.end):
            return column
        return np.add.reduceat(column, np.append(0, self.read[:-1] + 1))

    def pooled(self) -> tuple[Self, Array]:
        """One unit for each distinct timetable, and for every reading its position among theirs."""
        size, is_read = len(self.end), np.zeros(len(self.end), dtype=bool)
        is_read[self.read] = True
        lengths, columns = np.diff(self.first, append=size), (self.end, self.stress, is_read)
        one = lengths[0]
        if np.all(lengths == one) and all(np.array_equal(column[one:], column[:-one]) for column in columns):
            read = np.flatnonzero(is_read[:one])
            few = type(self)(self.end[:one], self.stress[:one], self.first[:1], read)
            return few, np.tile(np.arange(len(read)), len(lengths))
        keys = _scramble(_scramble(self.end.view(np.uint64)) + self.stress.view(np.uint64) + is_read)
        group = pd.factorize(np.add.reduceat(keys, self.first))[0]
        # Groups are numbered in order of appearance, so the running maximum rises at each one's first unit.
        leads = np.diff(np.maximum.accumulate(group), prepend=-1) > 0
        twin = np.arange(size) + np.repeat(self.first[leads][group] - self.first, lengths)
        if leads.all() or not (
            np.array_equal(lengths[leads][group], lengths)
            and all(np.array_equal(column[twin], column) for column in columns)
        ):
            return self, np.arange(len(self.read))
        kept, first = np.repeat(leads, lengths), np.cumsum(lengths[leads]) - lengths[leads]
        few = type(self)(self.end[kept], self.stress[kept], first, np.flatnonzero(is_read[kept]))
        return few, (np.cumsum(kept & is_read) - 1)[twin[self.read]]


def _scramble(bits: Array) -> Array:
    mixed = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(29))


def acceleration(stress: float | None, stress_effect: float, link: Link | None) -> float:
    """The factor ``exp(stress_effect * s)`` at a constant stress; None means the stress of use."""
    if stress is None:
        return 1.0
    if link is None:
        raise DataError("This model has no stress link, so it cannot be moved to another stress.")
    return float(np.exp(stress_effect * link(stress)))


def check_stress_levels(paths: Paths, link: Link | None) -> tuple[str, ...]:
    """Refuse a link that the data cannot estimate. Returns a caution if they have stresses and there is no link."""
    if link is None:
        if paths.stress is not None and np.ptp(paths.segments.stress) > 0:
            return ("The data have several stresses, and this fit ignores them. Give a link to use them.",)
        return ()
    if not isinstance(link, Link):
        raise DataError(f"link must be a link such as Arrhenius(use=20, top=105), not {link!r}.")
    if np.ptp(paths.segments.stress) == 0:
        raise DataError(
            f"Every reading is at one stress level, {paths.segments.stress[0]:g}, so the stress effect cannot be "
            "estimated. Test at a second level, or leave out the link."
        )
    return ()
