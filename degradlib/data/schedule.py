"""Stress that changes in steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError, check_finite, check_positive


@dataclass(frozen=True)
class StressSchedule:
    """Stress levels and the times at which one gives way to the next.

    A reading taken at the moment of a change belongs to the earlier level. With two stresses, each level is a pair.

    >>> StressSchedule([25, 65], changes=[100]).at([50, 100, 150]).tolist()
    [25.0, 25.0, 65.0]
    """

    stresses: Sequence[Any]
    changes: Sequence[float] = ()

    def __post_init__(self) -> None:
        paired = all(np.shape(level) == (2,) for level in self.stresses)
        for level in self.stresses:
            for stress in level if paired else [level]:
                check_finite(stress=stress)
        for change in self.changes:
            check_positive(change=change)
        levels = tuple(tuple(map(float, level)) if paired else float(level) for level in self.stresses)
        object.__setattr__(self, "stresses", levels)
        object.__setattr__(self, "changes", tuple(map(float, self.changes)))
        if len(self.stresses) != len(self.changes) + 1:
            raise DataError(
                f"{len(self.changes)} changes need {len(self.changes) + 1} stresses, not {len(self.stresses)}."
            )
        if np.any(np.diff(self.changes) <= 0):
            raise DataError(f"The times of the changes must increase: {list(self.changes)}.")

    def at(self, time: Any) -> Array:
        """The stress in force just before each time."""
        return np.asarray(self.stresses)[np.searchsorted(self.changes, time, side="left")]
