"""Failure and censoring times."""

from typing import Any, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, frozen, numbers, refuse, row_number
from degradlib.display import Printable, number
from degradlib.errors import DataError

_MOST_ITEMS = 10**15  # whole numbers up to here are exact as floats


class Lifetimes(Printable):
    """Times at which items failed, or were last seen working. `between` takes failures found at inspections.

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
    entry
        The age at which the item came under observation; had it failed sooner, it would be in no record.
        Zero by default.
    locate
        Turns a row's position into the words that an error uses for it.

    Attributes
    ----------
    lower, upper
        The ages between which each row failed: equal for a known time, and ``upper`` is infinite for a survivor.
        For a failure found at an inspection, ``time`` is that inspection.
    notes, headings
        From a reader: what it understood, and what the file calls its ``"time"``.

    Examples
    --------
    >>> Lifetimes([1, 8, 320], failed=[1, 1, 0], count=[1, 1, 12])
    Lifetimes of 14 items: 2 failed and 12 were still working, at times from 1 to 320.
    """

    def __init__(
        self,
        time: Any,
        failed: Any,
        count: Any = None,
        marker: Any = None,
        *,
        entry: Any = None,
        locate: Locate = row_number,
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
        if counts.max() > _MOST_ITEMS or counts.sum() > _MOST_ITEMS:
            raise DataError(f"The counts add up to more than {_MOST_ITEMS:.0e} items. Is that column a count?")
        self.count = frozen(counts.astype(np.int64))
        self.marker = None if marker is None else frozen(numbers("marker", marker, len(time), locate, blanks=True))
        self.entry = ages = frozen(np.zeros(len(time)) if entry is None else numbers("entry", entry, len(time), locate))
        if entry is not None:
            refuse(ages < 0, locate, lambda i: f"entry {ages[i]:g} is below zero. It is an age: 0 for a new item.")
            refuse(
                (ages > time) | ((ages == time) & self.failed),
                locate,
                lambda i: (
                    f"entry {ages[i]:g} is not before time {time[i]:g}. Count both as ages, from when it was new."
                ),
            )
        self.lower = time
        self.notes: tuple[str, ...] = ()
        self.headings: dict[str, str] = {}

    @classmethod
    def between(
        cls,
        lower: Any,
        upper: Any,
        count: Any = None,
        entry: Any = None,
        *,
        marker: Any = None,
        locate: Locate = row_number,
    ) -> Self:
        """Items that were working at the age ``lower`` and had failed by ``upper``.

        Equal ends are a failure time, an infinite ``upper`` is a survivor, and a ``lower`` of 0 is an item found
        failed at its first inspection. A ``count`` may be 0, for an inspection that found nothing.

        >>> Lifetimes.between([0, 168, 500], [168, 500, np.inf], count=[2, 3, 45]).n_failures
        5
        """
        low = numbers("lower", lower, None, locate)
        high, failed = _upper_ends(upper, len(low), locate)
        refuse(failed & np.isnan(high), locate, lambda i: "upper is missing. For a survivor it is infinity.")
        refuse(low < 0, locate, lambda i: f"lower {low[i]:g} is below zero.")
        refuse(high < low, locate, lambda i: f"upper {high[i]:g} is below lower {low[i]:g}. Are they swapped?")
        counts = np.ones(len(low)) if count is None else numbers("count", count, len(low), locate)
        rows = np.flatnonzero(counts != 0)

        def place(position: int) -> str:
            return locate(int(rows[position]))

        def kept(name: str, column: Any) -> Array | None:
            return None if column is None else numbers(name, column, len(low), locate, blanks=name == "marker")[rows]

        time, ages, readings = np.where(failed, high, low)[rows], kept("entry", entry), kept("marker", marker)
        lives = cls(time, failed[rows], counts[rows], readings, entry=ages, locate=place)
        start = low[rows]
        refuse(
            (start > 0) & (start < lives.entry),
            place,
            lambda i: f"lower {start[i]:g} is before entry {lives.entry[i]:g}, when the item was known to work.",
        )
        lives.lower = frozen(np.maximum(start, lives.entry))
        return lives

    @property
    def upper(self) -> Array:
        """The age by which each row had failed; infinity for a survivor."""
        return np.where(self.failed, self.time, np.inf)

    @property
    def inspected(self) -> Array:
        """Which rows are failures known only to lie between two ages: left or interval censored."""
        return self.lower < self.time

    @property
    def exact(self) -> Array:
        """Which rows are failures at a known time."""
        return self.failed & ~self.inspected

    @property
    def plain(self) -> bool:
        """Whether every row is a failure time or a survivor, watched from new."""
        return not (self.inspected.any() or self.entry.any())

    def require_plain(self, user: str) -> None:
        """Refuse, by name, the kinds of row that ``user``, a model or a test, cannot take."""
        kinds = {
            "left-censored rows": self.inspected & (self.lower == 0),
            "interval-censored rows": self.inspected & (self.lower > 0),
            "entry ages (left truncation)": self.entry > 0,
        }
        if found := [kind for kind, rows in kinds.items() if rows.any()]:
            raise DataError(
                f"{user} takes only failure times and survivors watched from new, and these lifetimes have "
                f"{' and '.join(found)}. Weibull, Lognormal, Lomax and analyze_lifetimes take them."
            )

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
        if self.plain:
            return {"time": self.time, "failed": self.failed, "count": self.count, "marker": self.marker}
        return {name: getattr(self, name) for name in ("lower", "upper", "count", "entry", "marker")}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild lifetimes from `to_dict`, or from its JSON form."""
        if "lower" in stored:
            columns = (stored[name] for name in ("lower", "upper", "count", "entry"))
            return cls.between(*columns, marker=stored["marker"])
        return cls(stored["time"], stored["failed"], stored["count"], stored["marker"])

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table: by time and failed when they are `plain`, and otherwise by lower and upper."""
        return pd.DataFrame({name: column for name, column in self.to_dict().items() if column is not None})

    def _blocks(self) -> list[str | pd.DataFrame]:
        text = (
            f"Lifetimes of {self.n_units} items: {self.n_failures} failed and {self.n_units - self.n_failures} "
            f"were still working, at times from {number(self.time.min())} to {number(self.time.max())}."
        )
        if found := int(self.count @ self.inspected):
            text += f" Of the failures, {found} are known only to lie before an inspection or between two."
        if late := int(self.count @ (self.entry > 0)):
            text += f" {late} came under observation already aged, by up to {number(self.entry.max())}."
        return [text, *self.notes]


def _upper_ends(upper: Any, length: int, locate: Locate) -> tuple[Array, Array]:
    """The upper ends with NaN for an infinite one, which JSON holds as text; and which are not infinite."""
    endless = np.zeros(length, dtype=bool)
    if np.ndim(upper) == 1:
        column = pd.Series(upper)
        endless = column.isin([np.inf, "inf"]).to_numpy()
        upper = column.mask(endless)
    return numbers("upper", upper, length, locate, blanks=True), ~endless
