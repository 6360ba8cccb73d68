"""How far the clock runs between readings, and the pooling of readings for which that is the same."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.paths import Paths, differences, running_sums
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

    def __init__(self, paths: Paths, link: Link | None, unresolved: Array | None = None) -> None:
        few, self.cell = Exposure.of(paths, link).pooled()
        self.span = float(few.end.max())
        self.exposure = Exposure(few.end / self.span, few.stress, few.first, few.read)
        rows = slice(None) if unresolved is None or not unresolved.any() else ~unresolved
        self.rise, self._kept = paths.dy[rows], self.cell[rows]
        self.count = np.bincount(self._kept, minlength=len(few.read)).astype(float)

    def average(self, column: Array) -> Array:
        """Each cell's mean of a column that is laid out like ``rise``; 1 for an empty cell."""
        sums = np.bincount(self._kept, column, len(self.count))
        return np.where(self.count > 0, sums / np.maximum(self.count, 1), 1.0)

    def spread_out(self, column: Array) -> Array:
        """A column of cells, laid out like ``rise``."""
        return column[self._kept]
