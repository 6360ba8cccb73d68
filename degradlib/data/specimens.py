"""Specimens that are destroyed in being measured, and so give one reading each."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.cautions import restored
from degradlib.data import rows as by_row
from degradlib.data.origin import FromFile
from degradlib.data.rows import Locate, frozen, numbers, refuse, row_number
from degradlib.display import Printable, number
from degradlib.errors import DataError


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct pairs of condition and time. All the baseline specimens make one cell."""

    time: Array
    stress: Array | None  # the baseline, on which stress has had no time to act, borrows the lowest
    index: Array  # each specimen's cell


class Specimens(FromFile, Printable):
    """A destructive test: one row a specimen, aged for a time and then read once.

    Parameters
    ----------
    time, value
        Columns of equal length. Baseline specimens have time zero. A row with a NaN value is passed over.
    stress
        The constant stress of ageing: one number, a column, or two columns. A baseline specimen's may be NaN.
    censored
        True where the true value is at least the reading, as when the fixture broke before the bond.
    batch
        A name for each group of specimens that may share an error. By default, those that share a stress and a time.
    locate
        Turns a row's position into the words that an error uses for it.

    Attributes
    ----------
    notes, headings, sources, read_options
        As in `Paths`.

    Examples
    --------
    >>> Specimens([0, 0, 4, 4], [88, 91, 60, 71], stress=70, censored=[0, 0, 1, 0])
    4 specimens, one reading each: 2 at time zero and 2 aged for up to 4, at stress 70; 1 censored.
    """

    def __init__(
        self,
        time: Any,
        value: Any,
        stress: Any = None,
        censored: Any = None,
        *,
        batch: Any = None,
        locate: Locate = row_number,
    ) -> None:
        time = numbers("time", time, None, locate)
        value = numbers("value", value, len(time), locate, blanks=True)
        read = ~np.isnan(value)
        refuse(time < 0, locate, lambda i: f"time {time[i]:g} is negative. Count time from the start of ageing.")
        if not np.any(read & (time > 0)):
            raise DataError("There is no reading after time zero.")
        if stress is not None:
            stress = by_row.stress_columns(stress, len(time), locate)
            refuse(by_row.either(np.isnan(stress)) & read & (time > 0), locate, "stress is missing.")
        flags = numbers("censored", 0 * time if censored is None else censored, len(time), locate, blanks=True)
        refuse(read & (flags != 0) & (flags != 1), locate, lambda i: f"censored is {flags[i]:g}; it must be 1 or 0.")
        if batch is not None:
            if np.shape(batch) != time.shape:
                raise DataError(f"batch must be a flat column with {len(time)} entries, one a row.")
            batch = pd.Series(batch).to_numpy()
            refuse(pd.isna(batch) & read, locate, "the batch's name is missing.")
        self.time = frozen(time[read])
        self.value = frozen(value[read])
        self.censored = frozen(flags[read] == 1)
        self.stress = None if stress is None else frozen(stress[read])
        self.batch = None if batch is None else frozen(batch[read])
        self.notes: tuple[str, ...] = (f"Missing readings passed over: {np.sum(~read)}.",) * (not read.all())
        self.headings: dict[str, str] = {}
        self.read_options: dict[str, Any] = {}

    @property
    def n_units(self) -> int:
        """The number of specimens."""
        return len(self.time)

    @property
    def aged_stress(self) -> Array | None:
        """The stress of each cell that was aged at all."""
        return None if self.cells.stress is None else self.cells.stress[self.cells.time > 0]

    @cached_property
    def cells(self) -> Cells:
        """The specimens grouped by stress and time."""
        aged = self.time > 0
        condition = np.zeros(self.n_units)
        levels = None
        if self.stress is not None:
            levels, condition[aged] = by_row.conditions(self.stress[aged])
        pairs, index = by_row.conditions(np.column_stack([condition, self.time]))
        return Cells(pairs[:, 1], None if levels is None else levels[pairs[:, 0].astype(int)], index)

    @cached_property
    def batches(self) -> Array:
        """Each specimen's batch, numbered from zero."""
        return self.cells.index if self.batch is None else pd.factorize(self.batch)[0]

    @cached_property
    def repeated(self) -> Array:
        """True for each baseline row in a set that is listed again, reading for reading, under another stress."""
        copies = np.zeros(self.n_units, dtype=bool)
        rows = np.flatnonzero(self.time == 0)
        if self.stress is not None and len(rows):
            under = by_row.conditions(np.nan_to_num(self.stress[rows], nan=-1e300))[1]
            sets = pd.Series(self.value[rows]).groupby(under).agg(lambda values: tuple(sorted(values)))
            copies[rows] = sets.duplicated().to_numpy()[under]
        return frozen(copies)

    def _copy(self, **changed: Any) -> Self:
        other = self.from_dict(self.to_dict() | changed)
        other.sources = self.sources
        other.read_options = self.read_options
        return other

    def with_values(self, value: Any, censored: Any = None) -> Self:
        """The same times, stresses and batches with other readings."""
        return self._copy(value=value, censored=censored)

    def without(self, mask: Any) -> Self:
        """The specimens less those that ``mask``, with one entry a specimen, marks."""
        if np.shape(mask) != (self.n_units,) or np.asarray(mask).dtype != bool:
            raise DataError(f"mask must be true or false for each of the {self.n_units} specimens.")
        return self._copy(value=np.where(mask, np.nan, self.value))

    def to_frame(self) -> pd.DataFrame:
        """One row a specimen."""
        columns = {"time": self.time, "value": self.value, **by_row.stress_frame(self.stress)}
        return pd.DataFrame(
            columns | {"censored": self.censored} | ({} if self.batch is None else {"batch": self.batch})
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything that `from_dict` needs."""
        names = ("time", "value", "stress", "censored", "batch", "notes", "headings")
        return {name: getattr(self, name) for name in names}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild specimens from `to_dict`, or from its JSON form."""
        specimens = cls(stored["time"], stored["value"], stored["stress"], stored["censored"], batch=stored["batch"])
        specimens.notes = restored(stored["notes"])
        specimens.headings = dict(stored["headings"])
        return specimens

    def _blocks(self) -> list[str | pd.DataFrame]:
        baseline = int(np.sum(self.time == 0))
        text = (
            f"{self.n_units} specimens, one reading each: {baseline} at time zero and "
            f"{self.n_units - baseline} aged for up to {number(self.time.max())}"
        )
        if self.aged_stress is not None:
            text += f", {by_row.describe_stress(self.aged_stress)}"
        if self.censored.any():
            text += f"; {self.censored.sum()} censored"
        return [text + ".", *self.notes]
