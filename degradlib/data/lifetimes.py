"""Failure and censoring times."""

from typing import Any, Self

import numpy as np
import pandas as pd

from degradlib.data.columns import Locate, frozen, numbers, refuse, row_number
from degradlib.display import Printable, number
from degradlib.errors import DataError


class Lifetimes(Printable):
    """Times at which items failed, or were last seen working.

    Parameters
    ----------
    time
        Time on test, above zero.
    failed
        True or 1 for a failure; False or 0 for an item still working at ``time``.
    count
        How many items share the row. One each by default.
    marker
        A reading taken at ``time``; NaN where there is none.
    locate
        Turns a row's position into the words that an error uses for it.

    Examples
    --------
    >>> Lifetimes([1, 8, 320], failed=[1, 1, 0], count=[1, 1, 12])
    Lifetimes of 14 items: 2 failed and 12 were still working, at times from 1 to 320.
    """

    def __init__(
        self, time: Any, failed: Any, count: Any = None, marker: Any = None, *, locate: Locate = row_number
    ) -> None:
        self.time = time = frozen(numbers("time", time, None, locate))
        if not len(time):
            raise DataError("There are no lifetimes.")
        refuse(
            time <= 0,
            locate,
            lambda i: f"time {time[i]:g} is not above zero. Correct it or leave the row out.",
        )
        flags = numbers("failed", failed, len(time), locate)
        refuse((flags != 0) & (flags != 1), locate, lambda i: f"failed is {flags[i]:g}; it must be 1 or 0.")
        self.failed = frozen(flags == 1)
        counts = np.ones(len(time)) if count is None else numbers("count", count, len(time), locate)
        refuse(
            (counts < 1) | (counts != np.floor(counts)),
            locate,
            lambda i: f"count {counts[i]:g} is not a whole number from 1 up.",
        )
        self.count = frozen(counts.astype(np.int64))
        self.marker = None if marker is None else frozen(numbers("marker", marker, len(time), locate, blanks=True))
        self.notes: tuple[str, ...] = ()

    @property
    def n_units(self) -> int:
        """The number of items."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of items that failed."""
        return int(self.count @ self.failed)

    def to_dict(self) -> dict[str, Any]:
        """Everything that `from_dict` needs."""
        return {"time": self.time, "failed": self.failed, "count": self.count, "marker": self.marker}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild lifetimes from `to_dict`, or from its JSON form."""
        return cls(stored["time"], stored["failed"], stored["count"], stored["marker"])

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table."""
        return pd.DataFrame({name: column for name, column in self.to_dict().items() if column is not None})

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [
            f"Lifetimes of {self.n_units} items: {self.n_failures} failed and {self.n_units - self.n_failures} "
            f"were still working, at times from {number(self.time.min())} to {number(self.time.max())}.",
            *self.notes,
        ]
