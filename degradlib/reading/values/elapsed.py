"""From a column of times, in whatever form, to time on test."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import SECONDS, unit_in, with_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.guess.names import words
from degradlib.reading.questions import CAUTION, answer, ask
from degradlib.reading.values.cells import clock_seconds, holds_dates, is_clock, mostly, text_of, to_quantities
from degradlib.reading.values.dates import ask_format, calendar_years, lacks_year, serial_dates, to_seconds, with_years

_ELAPSED = frozenset(("elapsed", "duration", "age", "hours", "dauer", "laufzeit"))


@dataclass(frozen=True)
class Calendar:
    """How to turn dates into time on test. Time is counted in hours unless ``time_unit`` says otherwise."""

    origin: str | None
    time_unit: str
    day_first: bool | None
    date_format: str | None = None

    def __post_init__(self) -> None:
        check_choice("time_unit", self.time_unit, SECONDS)

    def seconds(self, cells: Array, locate: Locate) -> Array:
        """A column of dates as seconds since 1970."""
        seconds = to_seconds(cells, self.day_first, locate, self.date_format)
        if (undated := lacks_year(seconds)).any():
            raise DataError(f"{locate(first := int(np.argmax(undated)))}: the date {cells[first]!r} needs a year.")
        return seconds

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
            raise ask(
                "the times are dates, and the first readings may or may not be the start of the test. If it began "
                "earlier, 'origin' takes that date, as in 2024-01-31.",
                answer("each unit starts at its first reading", origin="first"),
            )
        notes.append(f"Dates became {self.time_unit} since each unit's first reading.")
        return np.where(np.isnan(value), np.fmax(self.elapsed(seconds, since), 0), self.elapsed(seconds, since))


@dataclass
class Times:
    """A column of times: time on test, or else, with a ``calendar``, seconds that still need an origin."""

    numbers: Array
    heading: str
    calendar: Calendar | None = None


def read_times(
    cells: Array, heading: str, unit: Array, decimal: str, locate: Locate, given: dict, notes: list[str]
) -> Times:
    """Numbers, numbers with units, durations, times of day or dates."""
    origin = given["origin"] or ("first" if given["start"] == "first" else None)
    time_unit, counted_in = given["time_unit"], "hours"
    if holds_dates(cells) or given["date_format"]:
        seconds = to_seconds(cells, given["day_first"], locate, given["date_format"])
        if lacks_year(seconds).any():
            began = None if origin in (None, "first") else Calendar(origin, "hours", None).origin_seconds()
            seconds = with_years(seconds, unit, began, notes)
    elif mostly(is_clock, cells):
        return _clock_times(cells, heading, unit, locate, origin, time_unit or "hours", notes)
    else:
        if not re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text_of(cells[0])):
            ask_format(cells, heading)
        numbers, found = to_quantities(cells, "time", decimal, locate, unit_in(heading), time_unit)
        if (dates := None if found else serial_dates(heading, numbers)) is None:
            dates, counted_in = calendar_years(heading, numbers), "years"
        if dates is None:
            if (
                len(numbers) > 2
                and 0 < numbers.min() < np.inf
                and numbers.min() / 20 > numbers.max() - numbers.min() > 0
                and given["start"] != "first"
            ):
                notes.append(
                    f"{CAUTION}The times run only from {numbers.min():g} to {numbers.max():g}. If they are dates or "
                    "a meter's count, and not time on test, give 'start' as 'first'."
                )
            return Times(numbers, _heading(heading, found))
        seconds = dates
        if counted_in == "years" and origin not in (None, "first") and re.fullmatch(r"\d{4}", str(origin)):
            notes.append(f"Dates became years since {origin}.")
            return Times(numbers - int(origin), "Time (years)")
    calendar = Calendar(origin, time_unit or counted_in, given["day_first"])
    return Times(seconds, f"Time ({calendar.time_unit})", calendar)


def _heading(heading: str, found: str | None) -> str:
    """The heading for times that are now in the unit ``found``, whatever unit it stated."""
    return with_unit(
        "Time" if found and unit_in(heading) not in (None, found) else heading or "Time" * bool(found), found
    )


def _clock_times(
    cells: Array, heading: str, unit: Array, locate: Locate, origin: str | None, time_unit: str, notes: list[str]
) -> Times:
    seconds = np.round(to_quantities(cells, "time", ".", locate, "hours")[0] * SECONDS["hours"], 6)
    if all(str(cell).count(":") < 2 for cell in cells[:200]):
        minutes = unit_in(heading) == "minutes" or bool(re.search(r"(?<![h:])\b(mm?|min):s", heading, re.I))
        seconds /= 60 if minutes else 1
        notes.append(
            f"Times such as {cells[-1]} were read as {'minutes and seconds' if minutes else 'hours and minutes'}."
        )
    # Below 24 hours they may be times of day, unless they begin at zero or the heading says that they elapsed.
    if np.nanmax(seconds) < SECONDS["days"]:
        steps = pd.Series(seconds).groupby(unit, dropna=False).diff()
        elapsed = np.nanmin(seconds) == 0 or set(words(heading)) & _ELAPSED
        if np.any(steps < -SECONDS["days"] / 2) and not set(words(heading)) & _ELAPSED and np.any(steps > 0):
            raise DataError("the times look like times of day, and pass midnight. Add a column of dates.")
        if origin is None and not elapsed:
            raise ask(
                f"times such as {cells[0]} could be times of day or durations.",
                answer("each unit starts at its first reading", origin="first"),
                answer("they are durations", origin="0:00"),
            )
    if origin == "first":
        seconds = seconds - pd.Series(seconds).groupby(unit, dropna=False).transform("min").to_numpy()
    elif origin is not None:
        if not is_clock(origin):
            raise DataError(
                f"the times have no date, so origin must be 'first' or a time such as 8:00, not {origin!r}."
            )
        seconds = seconds - clock_seconds(origin)
    notes.append(f"Durations became {time_unit}.")
    return Times(seconds / SECONDS[time_unit], _heading(heading, time_unit))
