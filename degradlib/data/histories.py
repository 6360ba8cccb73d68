"""The stress that each row of lifetime data has been under, constant or in steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.data.rows import Locate, conditions, either, refuse, stress_columns
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError

Stress = ArrayLike | StressSchedule | Sequence[StressSchedule]
"""One number, a column, two columns, one schedule for every row, or one schedule a row."""


@dataclass(frozen=True, eq=False)
class StressHistories:
    """The distinct stress histories of a life test. A constant stress is a history of one step.

    Attributes
    ----------
    levels : ndarray
        The distinct stresses, or pairs of them, in rising order.
    condition : ndarray
        By history and step, the position of the stress in ``levels``.
    starts : ndarray
        By history and step, the age at which the step begins. A short history is padded with infinity.
    index : ndarray
        Each row's history.
    """

    levels: Array
    condition: Array
    starts: Array
    index: Array

    @classmethod
    def of(cls, stress: Stress, rows: int, locate: Locate) -> Self:
        """Check a stress as a user gave it."""
        if isinstance(stress, StressSchedule):
            return cls._of_schedules([stress], np.zeros(rows, dtype=int))
        if _holds_schedules(stress):
            return cls._of_each_row(list(stress), rows, locate)  # type: ignore[arg-type]
        columns = stress_columns(stress, rows, locate)
        refuse(either(np.isnan(columns)), locate, "stress is missing. Fill it in.")
        levels, index = conditions(columns)
        return cls(levels, np.arange(len(levels))[:, None], np.zeros((len(levels), 1)), index)

    @classmethod
    def _of_each_row(cls, entries: list[Any], rows: int, locate: Locate) -> Self:
        if len(entries) != rows:
            raise DataError(f"Give one StressSchedule, or one for each of the {rows} rows, not {len(entries)}.")
        others = np.array([not isinstance(entry, StressSchedule) for entry in entries])
        refuse(others, locate, "this stress is no StressSchedule. A constant one is StressSchedule([85]).")
        positions: dict[StressSchedule, int] = {}
        index = [positions.setdefault(entry, len(positions)) for entry in entries]
        return cls._of_schedules(list(positions), np.array(index))

    @classmethod
    def _of_schedules(cls, schedules: list[StressSchedule], index: Array) -> Self:
        if len({np.ndim(schedule.stresses) for schedule in schedules}) > 1:
            raise DataError("Some schedules have one stress and others two. Give every row the same stresses.")
        steps = max(len(schedule.stresses) for schedule in schedules)
        starts = np.full((len(schedules), steps), np.inf)
        stresses = []
        for row, schedule in zip(starts, schedules, strict=True):
            row[: len(schedule.stresses)] = [0.0, *schedule.changes]
            stresses += [*schedule.stresses, *[schedule.stresses[-1]] * (steps - len(schedule.stresses))]
        levels, condition = conditions(np.array(stresses))
        return cls(levels, condition.reshape(starts.shape), starts, index)

    @property
    def stepped(self) -> bool:
        """Whether the stress changes in any history."""
        return self.starts.shape[1] > 1

    def take(self, rows: Array) -> Self:
        """The histories of some rows, given by position or by a mask."""
        return replace(self, index=self.index[rows])

    def condition_at(self, ages: Array) -> Array:
        """For each row, the position in `levels` of the stress in force just before an age."""
        step = np.sum(self.starts[self.index, 1:] < ages[:, None], axis=1)
        return self.condition[self.index, step]

    def conditions_met(self, ages: Array) -> Array:
        """The positions in `levels` of the stresses that some row has been under by its age."""
        met = self.condition[self.index][self.starts[self.index] < ages[:, None]]
        return np.flatnonzero(np.bincount(met))

    def schedules(self) -> list[StressSchedule]:
        """Each history as a schedule."""
        found = []
        for condition, starts in zip(self.condition, self.starts, strict=True):
            steps = np.isfinite(starts)
            found.append(StressSchedule(self.levels[condition[steps]].tolist(), starts[steps][1:].tolist()))
        return found

    def by_row(self) -> Array | list[StressSchedule]:
        """The stress of each row, in a form that `of` takes."""
        if not self.stepped:
            return self.levels[self.condition[self.index, 0]]
        schedules = self.schedules()
        return [schedules[position] for position in self.index]


def _holds_schedules(stress: Any) -> bool:
    if getattr(getattr(stress, "dtype", None), "kind", "O") != "O" or not np.iterable(stress):
        return False
    return any(isinstance(entry, StressSchedule) for entry in stress)
