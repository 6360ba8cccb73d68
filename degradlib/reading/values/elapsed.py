"""From a column of times, in whatever form, to time on test."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import SECONDS, standard_unit, unit_in, with_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.cells import FIRST_CELLS, clock_seconds, is_clock, is_date, mostly
from degradlib.reading.options import FIRST, Options
from degradlib.reading.questions import answer, ask, caution
from degradlib.reading.values import dates
from degradlib.reading.values.numbers import to_quantities
from degradlib.reading.vocabulary import ELAPSED, says

_LATE_START = 20  # times that begin this many times their own span from zero are unlikely to be time on test


def given_time_unit(options: Options) -> str | None:
    """The option ``time_unit`` in its usual spelling."""
    return (standard_unit(options.time_unit) or options.time_unit) if options.time_unit else None


def counting_unit(options: Options, default: str = "hours") -> str:
    """The unit that dates and durations are turned into."""
    unit = given_time_unit(options) or default
    check_choice("time_unit", unit, SECONDS)
    return unit


def iso_seconds(option: str, date: object) -> float:
    """An option that must be an ISO date, as seconds since 1970."""
    try:
        return pd.to_datetime(str(date), format="ISO8601", utc=True).timestamp()
    except ValueError:
        raise DataError(f"{option} must be a date such as 2024-01-31 08:00, not {date!r}.") from None


@dataclass(frozen=True)
class Times:
    """A column of times: time on test; or else, if ``counted_in`` names a unit, dates in seconds since 1970."""

    numbers: Array
    heading: str
    counted_in: str | None = None


def _origin(options: Options) -> str | None:
    return options.origin or (FIRST if options.start == FIRST else None)


def _dated(seconds: Array, unit: str) -> Times:
    return Times(seconds, f"Time ({unit})", unit)


def read_times(
    cells: Array, heading: str, unit: Array, decimal: str, locate: Locate, options: Options, notes: list[str]
) -> Times:
    """Numbers, numbers with units, durations, times of day or dates. ``unit`` tells whose clock each is on."""
    origin = _origin(options)
    if mostly(is_date, cells) or options.date_format:
        seconds = dates.to_seconds(cells, options.day_first, locate, options.date_format)
        if dates.lacks_year(seconds).any():
            began = None if origin in (None, FIRST) else iso_seconds("origin", origin)
            seconds = dates.with_years(seconds, unit, began, notes)
        return _dated(seconds, counting_unit(options))
    if mostly(is_clock, cells):
        return _clock_times(cells, heading, unit, locate, options, notes)
    dates.ask_about_short_dates(cells, heading)
    numbers, found = to_quantities(cells, "time", decimal, locate, unit_in(heading), given_time_unit(options))
    if not found and (serial := dates.serial_dates(heading, numbers)) is not None:
        return _dated(serial, counting_unit(options))
    if (years := dates.calendar_years(heading, numbers)) is not None:
        if re.fullmatch(r"\d{4}", str(origin)):
            notes.append(f"Dates became years since {origin}.")
            return Times(numbers - int(str(origin)), "Time (years)")
        return _dated(years, counting_unit(options, "years"))
    if options.start != FIRST:
        _caution_late_start(numbers, notes)
    return Times(numbers, time_heading(heading, found))


def _caution_late_start(times: Array, notes: list[str]) -> None:
    first = times.min()
    last = times.max()
    if len(times) > 2 and 0 < first < np.inf and first / _LATE_START > last - first > 0:
        message = (
            f"The times run only from {first:g} to {last:g}. If they are dates or a meter's count, and not time on "
            "test, give 'start' as 'first'."
        )
        notes.append(caution("late-times", message))


def time_heading(heading: str, unit: str | None) -> str:
    """The heading for times that are now in ``unit``, whatever unit it stated."""
    if unit and (not heading or unit_in(heading) not in (None, unit)):
        heading = "Time"
    return with_unit(heading, unit)


def since_origin(
    seconds: Array, counted_in: str, unit: Array, value: Array, options: Options, notes: list[str]
) -> Array:
    """Dates as time since the origin, or since each unit's first reading where that is plainly its start."""
    origin = _origin(options)
    if origin not in (None, FIRST):
        notes.append(f"Dates became {counted_in} since {origin}.")
        return (seconds - iso_seconds("origin", origin)) / SECONDS[counted_in]
    since = pd.Series(np.where(np.isnan(value), np.nan, seconds)).groupby(unit).transform("min").to_numpy()
    opening = value[seconds == since]
    plainly_new = len(opening) and np.ptp(opening) == 0 and (len(opening) > 1 or opening[0] == 0)
    if origin is None and not plainly_new:
        raise ask(
            "the times are dates, and the first readings may or may not be the start of the test. If it began "
            "earlier, 'origin' takes that date, as in 2024-01-31.",
            answer("each unit starts at its first reading", origin=FIRST),
        )
    notes.append(f"Dates became {counted_in} since each unit's first reading.")
    elapsed = (seconds - since) / SECONDS[counted_in]
    return np.where(np.isnan(value), np.fmax(elapsed, 0), elapsed)


def _clock_times(cells: Array, heading: str, unit: Array, locate: Locate, options: Options, notes: list[str]) -> Times:
    origin = _origin(options)
    seconds = np.round(to_quantities(cells, "time", ".", locate, "hours")[0] * SECONDS["hours"], 6)
    if all(str(cell).count(":") < 2 for cell in cells[:FIRST_CELLS]):
        if unit_in(heading) == "minutes" or re.search(r"(?<![h:])\b(mm?|min):s", heading, re.I):
            seconds /= 60
            notes.append(f"Times such as {cells[-1]} were read as minutes and seconds.")
        else:
            notes.append(f"Times such as {cells[-1]} were read as hours and minutes.")
    if np.nanmax(seconds) < SECONDS["days"] and not says(heading, ELAPSED):
        _check_times_of_day(seconds, unit, origin, cells[0])
    if origin == FIRST:
        seconds = seconds - pd.Series(seconds).groupby(unit, dropna=False).transform("min").to_numpy()
    elif origin is not None:
        if not is_clock(origin):
            raise DataError(
                f"the times have no date, so origin must be 'first' or a time such as 8:00, not {origin!r}."
            )
        seconds = seconds - clock_seconds(origin)
    counted_in = counting_unit(options)
    notes.append(f"Durations became {counted_in}.")
    return Times(seconds / SECONDS[counted_in], time_heading(heading, counted_in))


def _check_times_of_day(seconds: Array, unit: Array, origin: str | None, example: str) -> None:
    """Times below 24 hours may be times of day, unless they begin at zero."""
    steps = pd.Series(seconds).groupby(unit, dropna=False).diff()
    if np.any(steps < -SECONDS["days"] / 2) and np.any(steps > 0):
        raise DataError("the times look like times of day, and pass midnight. Add a column of dates.")
    if origin is None and np.nanmin(seconds) != 0:
        raise ask(
            f"times such as {example} could be times of day or durations.",
            answer("each unit starts at its first reading", origin=FIRST),
            answer("they are durations", origin="0:00"),
        )
