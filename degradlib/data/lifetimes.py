"""Failure and censoring times."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from degradlib.aliases import Array
from degradlib.data.histories import Stress, StressHistories
from degradlib.data.origin import FromFile
from degradlib.data.rows import Locate, describe_stress, frozen, numbers, refuse, row_number, stress_frame
from degradlib.data.schedule import StressSchedule
from degradlib.display import Printable, number
from degradlib.errors import DataError

_MOST_ITEMS = 10**15  # whole numbers up to here are exact as floats


class Lifetimes(FromFile, Printable):
    """Lifetime data: the times at which items failed, or were last seen working (right censored).

    `between` takes failures found at inspections (interval and left censored).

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
        Zero by default. This is left truncation.
    stress
        For an accelerated life test: one number, a column, two columns of shape ``(rows, 2)``, a `StressSchedule`
        that every item follows from age zero, or a list with one schedule a row.
    locate
        Turns a row's position into the words that an error uses for it.

    Attributes
    ----------
    lower, upper : ndarray
        The ages between which each row failed. They are equal for a known time, and ``upper`` is infinite for a
        survivor. For a failure found at an inspection, ``time`` is that inspection.
    notes, headings
        What a reader understood, and what the file calls ``"time"``, ``"stress"`` and ``"stress2"``.
    sources, read_options
        As in `Paths`.

    Examples
    --------
    >>> Lifetimes([1, 8, 320], failed=[1, 1, 0], count=[1, 1, 12])
    Lifetimes of 14 items: 2 failed and 12 were still working, at times from 1 to 320.
    """

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike,
        count: ArrayLike | None = None,
        marker: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        stress: Stress | None = None,
        locate: Locate = row_number,
    ) -> None:
        self.time = time = frozen(numbers("time", time, None, locate))
        if not len(time):
            raise DataError("There are no lifetimes.")
        refuse(time <= 0, locate, lambda i: f"time {time[i]:g} is not above zero. Correct it or leave the row out.")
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
        self.histories = None if stress is None else StressHistories.of(stress, len(time), locate)
        self.notes: tuple[str, ...] = ()
        self.headings: dict[str, str] = {}
        self.read_options: dict[str, Any] = {}

    @classmethod
    def between(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        marker: ArrayLike | None = None,
        stress: Stress | None = None,
        locate: Locate = row_number,
    ) -> Self:
        """Interval-censored data: items that were working at the age ``lower`` and had failed by ``upper``.

        Equal ends are a failure time, an infinite ``upper`` is a survivor, and a ``lower`` of 0 is an item found
        failed at its first inspection. A ``count`` may be 0, for an inspection that found nothing.

        >>> Lifetimes.between([0, 168, 500], [168, 500, np.inf], count=[2, 3, 45]).n_failures
        5
        """
        low = numbers("lower", lower, None, locate)
        high, failed = _upper_ends(upper, len(low), locate)
        refuse(failed & np.isnan(high), locate, "upper is missing. For a survivor it is infinity.")
        refuse(low < 0, locate, lambda i: f"lower {low[i]:g} is below zero.")
        refuse(high < low, locate, lambda i: f"upper {high[i]:g} is below lower {low[i]:g}. Are they swapped?")
        counts = np.ones(len(low)) if count is None else numbers("count", count, len(low), locate)
        rows = np.flatnonzero(counts != 0)

        def place(position: int) -> str:
            return locate(int(rows[position]))

        def kept(name: str, column: ArrayLike | None) -> Array | None:
            return None if column is None else numbers(name, column, len(low), locate, blanks=name == "marker")[rows]

        time = np.where(failed, high, low)[rows]
        lives = cls(time, failed[rows], counts[rows], kept("marker", marker), entry=kept("entry", entry), locate=place)
        if stress is not None:
            lives.histories = StressHistories.of(stress, len(low), locate).take(rows)
        start = low[rows]
        refuse(
            (start > 0) & (start < lives.entry),
            place,
            lambda i: f"lower {start[i]:g} is before entry {lives.entry[i]:g}, when the item was known to work.",
        )
        lives.lower = frozen(np.maximum(start, lives.entry))
        return lives

    def without(self, mask: ArrayLike) -> Self:
        """The lifetimes less the rows that ``mask`` marks."""
        if np.shape(mask) != self.time.shape or np.asarray(mask).dtype != bool:
            raise DataError(f"mask must be true or false for each of the {len(self.time)} rows.")
        kept = ~np.asarray(mask)
        marker = None if self.marker is None else self.marker[kept]
        other = self.between(self.lower[kept], self.upper[kept], self.count[kept], self.entry[kept], marker=marker)
        other.histories = None if self.histories is None else self.histories.take(kept)
        other.headings = self.headings
        other.sources = self.sources
        other.read_options = self.read_options
        return other

    @property
    def stress(self) -> Array | None:
        """Each row's stress, or pair of stresses. Under a schedule it is the stress in force at the row's time."""
        if self.histories is None:
            return None
        return self.histories.levels[self.histories.condition_at(self.time)]

    @property
    def tested_stress(self) -> Array | None:
        """The distinct stresses, or pairs of them, that some item has been under, in rising order."""
        if self.histories is None:
            return None
        return self.histories.levels[self.histories.conditions_met(self.time)]

    @property
    def stepped(self) -> bool:
        """Whether this is a step-stress test."""
        return self.histories is not None and self.histories.stepped

    @property
    def upper(self) -> Array:
        """The age by which each row had failed; infinity for a survivor."""
        return np.where(self.failed, self.time, np.inf)

    @property
    def inspected(self) -> Array:
        """Which rows are interval or left censored, that is, failures known only to lie between two ages."""
        return self.lower < self.time

    @property
    def exact(self) -> Array:
        """Which rows are failures at a known time."""
        return self.failed & ~self.inspected

    @property
    def plain(self) -> bool:
        """Whether the data are at most right censored, every row a failure time or a survivor observed from new."""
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

    def _columns(self) -> dict[str, Array | None]:
        names = ("time", "failed", "count", "marker") if self.plain else ("lower", "upper", "count", "entry", "marker")
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Everything that `from_dict` needs."""
        stored: dict[str, Any] = self._columns()
        if self.histories is None:
            return stored
        if self.histories.stepped:
            schedules = [{"stresses": one.stresses, "changes": one.changes} for one in self.histories.schedules()]
            return stored | {"schedules": schedules, "schedule": self.histories.index, "headings": self.headings}
        return stored | {"stress": self.stress, "headings": self.headings}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild lifetimes from `to_dict`, or from its JSON form."""
        stress = stored.get("stress")
        if "schedules" in stored:
            schedules = [StressSchedule(**fields) for fields in stored["schedules"]]
            stress = [schedules[position] for position in stored["schedule"]]
        if "lower" in stored:
            columns = (stored[name] for name in ("lower", "upper", "count", "entry"))
            lives = cls.between(*columns, marker=stored["marker"], stress=stress)
        else:
            lives = cls(stored["time"], stored["failed"], stored["count"], stored["marker"], stress=stress)
        lives.headings = dict(stored.get("headings", {}))
        return lives

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table, by time and failed when they are `plain`, and otherwise by lower and upper.

        In a step-stress test the column ``schedule`` numbers the distinct schedules from 1.
        """
        columns = {name: column for name, column in self._columns().items() if column is not None}
        columns |= stress_frame(self.stress)
        if self.histories is not None and self.histories.stepped:
            columns["schedule"] = self.histories.index + 1
        return pd.DataFrame(columns)

    def _blocks(self) -> list[str | pd.DataFrame]:
        text = (
            f"Lifetimes of {self.n_units} items: {self.n_failures} failed and {self.n_units - self.n_failures} "
            f"were still working, at times from {number(self.time.min())} to {number(self.time.max())}."
        )
        if (tested := self.tested_stress) is not None:
            text += f" They were tested {describe_stress(tested)}{', in steps' if self.stepped else ''}."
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
