"""Dates in place of elapsed time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.reading.cells import SECONDS, to_seconds
from degradlib.data.reading.names import DATES, words
from degradlib.errors import DataError, check_choice


@dataclass(frozen=True)
class Calendar:
    """How to turn dates into time on test."""

    origin: str | None
    time_unit: str
    day_first: bool | None

    def __post_init__(self) -> None:
        check_choice("time_unit", self.time_unit, SECONDS)

    def seconds(self, cells: Array, locate: Locate) -> Array:
        """A column of dates as seconds since 1970."""
        return to_seconds(cells, self.day_first, locate)

    def origin_seconds(self) -> float:
        """The origin, which must be an ISO date, as seconds since 1970."""
        try:
            return pd.to_datetime(str(self.origin), format="ISO8601", utc=True).timestamp()
        except ValueError:
            raise DataError(f"origin must be a date such as 2024-01-31 08:00, not {self.origin!r}.") from None

    def elapsed(self, seconds: Array, since: Array | float) -> Array:
        """Time between dates, in the chosen unit."""
        return (seconds - since) / SECONDS[self.time_unit]

    def path_times(self, seconds: Array, unit: Array, value: Array, notes: list[str]) -> Array:
        """Time since the origin, or since each unit's first reading where that is plainly its start."""
        if self.origin not in (None, "first"):
            notes.append(f"Dates became {self.time_unit} since {self.origin}.")
            return self.elapsed(seconds, self.origin_seconds())
        since = pd.Series(np.where(np.isnan(value), np.nan, seconds)).groupby(unit).transform("min").to_numpy()
        opening = value[seconds == since]
        plainly_new = len(opening) and np.ptp(opening) == 0 and (len(opening) > 1 or opening[0] == 0)
        if self.origin is None and not plainly_new:
            raise DataError(
                "the times are dates, and the first readings may or may not be the start of the test. Give 'origin' "
                "as the date the test began, or as 'first' to start each unit at its first reading."
            )
        notes.append(f"Dates became {self.time_unit} since each unit's first reading.")
        return np.where(np.isnan(value), np.fmax(self.elapsed(seconds, since), 0), self.elapsed(seconds, since))


def serial_dates(heading: str, numbers: Array) -> Array | None:
    """Seconds since 1970, if a column named like a date holds a spreadsheet's day numbers or Unix times."""
    if not set(words(heading)) & set(DATES):
        return None
    if np.all((numbers > 20_000) & (numbers < 80_000)):
        return np.round((numbers - 25_569) * SECONDS["days"])  # a spreadsheet's number for the first day of 1970
    if np.all((numbers > 1e8) & (numbers < 1e10)):
        return numbers
    return np.round(numbers / 1000, 3) if np.all((numbers > 1e11) & (numbers < 1e13)) else None
