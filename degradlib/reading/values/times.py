"""From a column of dates, durations or numbers to time on test. Where a date could be read in two ways, it asks."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.rows import Locate, refuse
from degradlib.data.units import SECONDS, standard_unit, unit_in, with_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.files import cells as cell_kinds
from degradlib.reading.options import FIRST, Options, answer, ask, caution
from degradlib.reading.values.numbers import to_quantities
from degradlib.reading.vocabulary import DATES, ELAPSED, says

_NUMERIC = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d{2,4}")
_MONTH_FIRST = re.compile(rf"({cell_kinds.MONTH})([-/.' ]+)(\d\d?)", re.I)
_SHORT_FORMATS = {
    r"\d\d?[./-](19|20)\d\d": ("%m.%Y", "%m/%Y", "%m-%Y"),
    r"\d\d?(\.\d\d|\.\d\d?\.|/\d\d?)": ("%d.%m", "%d.%m.", "%d/%m", "%m/%d", "%m/%y"),
    r"\d{3,4}(19|20)\d\d": ("%d%m%Y", "%m%d%Y"),
}
_DIGIT_FORMATS = {6: "%y%m%d", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_LEAP_YEAR = 1904  # stands for the year of dates that have none
_HALF_YEAR = SECONDS["years"] / 2
_WIDEST_YEAR_STEP = 5  # in Jun-08, Jun-15, a larger step than this is one of days
_SPREADSHEET_1970 = 25_569  # a spreadsheet's number for 1 January 1970

# Numbers are taken for dates only where they fall within the life of anybody's test.
_YEARS = (1950, 2100)
_YEAR_NUMBERS = (1900, 2100)
_SPREADSHEET_DAYS = (20_000, 80_000)
_UNIX_SECONDS = (1e8, 1e10)
_LATE_START = 20  # times that begin this many times their own span from zero are unlikely to be time on test


def to_seconds(cells: Array, day_first: bool | None, locate: Locate, date_format: str | None = None) -> Array:
    """Dates as seconds since 1970, with NaN for a missing one. Dates with no year fall in 1904: see `with_years`."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    date_format = date_format or _month_and_year([cell for cell in distinct if not cell_kinds.is_missing(cell)])
    if day_first is None and not date_format:
        day_first = _is_day_first(distinct)

    def seconds_of(cell: cell_kinds.Cell) -> float:
        try:
            return (
                np.nan
                if cell_kinds.is_missing(cell)
                else _parse(cell_kinds.text_of(cell), bool(day_first), date_format).timestamp()
            )
        except (ValueError, OverflowError, IndexError, re.error):
            return np.inf

    with warnings.catch_warnings(action="ignore"):  # pandas warns of the order of day and month, which is settled above
        seconds = np.array([seconds_of(cell) for cell in distinct])[codes]
    like = f"like {date_format!r}" if date_format else "like the others in its column"
    yearless = lacks_year(seconds)
    bad = np.isinf(seconds) | (yearless & np.any(~yearless & np.isfinite(seconds)))
    refuse(bad, locate, lambda i: f"{cells[i]!r} is not a date {like}.")
    return seconds


def _is_day_first(cells: Sequence[cell_kinds.Cell]) -> bool:
    numeric = [found for cell in cells if cell_kinds.is_date(cell) and (found := _NUMERIC.match(str(cell)))]
    if any(int(found[1]) > 12 or found[2] == "." for found in numeric):
        return True
    if numeric and not any(int(found[3]) > 12 for found in numeric):
        raise ask(
            f"the date {numeric[0][0]} could have the day or the month first.",
            answer("the day is first", day_first=True),
            answer("the month is", day_first=False),
        )
    return False


def _parse(text: str, day_first: bool, date_format: str | None) -> pd.Timestamp:
    if date_format:
        if re.search("%[yYGsc]", date_format):
            return pd.to_datetime(text, format=date_format)
        return pd.to_datetime(f"{text} {_LEAP_YEAR}", format=f"{date_format} %Y")
    if not cell_kinds.is_date(text):
        raise ValueError
    if found := _NUMERIC.match(text):
        if int(found[3] if day_first else found[1]) > 12:
            raise ValueError
        return pd.to_datetime(text, dayfirst=day_first)
    date = re.sub(r"[ T]\d\d?:.*", "", text)
    numbers = re.findall(r"\d+", date)
    if len(numbers) == 1 and not re.search(r"\d{4}", date):
        month = re.findall(cell_kinds.MONTH, date, re.I)[0]
        return pd.Timestamp(f"{numbers[0]} {month[:3]} {_LEAP_YEAR}{text[len(date) :]}")
    return pd.Timestamp(text)


def _month_and_year(cells: list[cell_kinds.Cell]) -> str | None:
    """The format of dates such as Jun-08, if the number is a year. Asks if it could as well be a day."""
    found = [match for cell in cells if isinstance(cell, str) and (match := _MONTH_FIRST.fullmatch(cell))]
    if not found or len(found) < len(cells) or any(len(match[3]) == 1 for match in found):
        return None
    opening = ("%b" if all(len(match[1]) == 3 for match in found) else "%B") + found[0][2]
    numbers = np.unique([int(match[3]) for match in found])
    if numbers[0] == 0 or numbers[-1] > 31 or "'" in opening:
        return opening + "%y"
    if np.diff(numbers).max(initial=0) > _WIDEST_YEAR_STEP:
        return None
    raise ask(
        f"in the date {found[0][0]!r} the number could be a year or a day.",
        answer("it is the year", date_format=opening + "%y"),
        answer("it is the day", date_format=opening + "%d"),
    )


def ask_about_short_dates(cells: Array, heading: str) -> None:
    """Ask about cells such as 06/2008 or 20.12., which are dates in a form that could be a number or another date."""
    texts = [cell_kinds.text_of(cell) for cell in cells[: cell_kinds.FIRST_CELLS] if not cell_kinds.is_missing(cell)]
    if not texts or (cell_kinds.is_number(texts[0]) and not says(heading, DATES)):
        return
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", texts[0]):  # 20240115 has one reading
        return
    for pattern, formats in _SHORT_FORMATS.items():
        alike = all(re.fullmatch(pattern, text) for text in texts)
        if fitting := [each for each in formats if alike and _all_fit(texts, each)]:
            raise ask(
                f"times such as {texts[0]} look like dates. If they are time on test, head the column 'time'.",
                *(answer(date_format=each) for each in fitting),
            )


def _all_fit(texts: list[str], date_format: str) -> bool:
    try:
        return bool(np.isfinite(to_seconds(np.array(texts, dtype=object), None, str, date_format)).all())
    except DataError:
        return False


def lacks_year(seconds: Array) -> Array:
    """Which dates came with no year."""
    since = seconds - pd.Timestamp(_LEAP_YEAR, 1, 1).timestamp()
    return (since >= 0) & (since < 366 * SECONDS["days"])


def with_years(seconds: Array, unit: Array, origin: float | None, notes: list[str]) -> Array:
    """Give years to dates that have none: a unit's year turns where its dates, in the order of the file, go back."""
    steps = pd.Series(seconds).groupby(unit, dropna=False).diff().to_numpy()
    turns = steps < -_HALF_YEAR
    if np.any(turns) and np.any((steps > _HALF_YEAR) | ((steps < 0) & ~turns)):
        raise DataError("the dates have no year and are not in order, so the year's turn is unknown. Add the years.")
    dates = pd.Series(pd.to_datetime(seconds, unit="s"))
    years = pd.Series(turns).groupby(unit, dropna=False).cumsum()
    if origin is None:
        leap_day = (dates.dt.month == 2) & (dates.dt.day == 29)
        years += 2004 - years[leap_day].iloc[0] if leap_day.any() else 2001  # a leap year, or the first of three others
    else:
        began = pd.Timestamp(origin, unit="s")
        first = dates.groupby(unit, dropna=False).transform("first")
        years += np.where(first < began.normalize().replace(year=_LEAP_YEAR), began.year + 1, began.year)
    turned = pd.to_datetime(years.astype(str) + dates.dt.strftime("-%m-%d %H:%M:%S"), errors="coerce")
    if np.any(turned.isna() & dates.notna()):
        raise DataError("the dates have no year, and 29 February falls in none that fits. Add the years.")
    notes.append(
        "The dates have no year: they were taken in the order of the file"
        + (", with no 29 February unless one is named." if origin is None else ".")
    )
    return ((turned - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()


def _all_within(numbers: Array, bounds: tuple[float, float]) -> bool:
    return bool(np.all((numbers > bounds[0]) & (numbers < bounds[1])))


def serial_dates(heading: str, numbers: Array) -> Array | None:
    """Seconds since 1970, if the numbers are dates such as 20240115, a spreadsheet's day numbers or Unix times."""
    dated = says(heading, DATES)
    if (seconds := _digit_dates(numbers, dated)) is not None or not dated:
        return seconds
    if _all_within(numbers, _SPREADSHEET_DAYS):
        return np.round((numbers - _SPREADSHEET_1970) * SECONDS["days"])
    if _all_within(numbers, _UNIX_SECONDS):
        return numbers
    if _all_within(numbers / 1000, _UNIX_SECONDS):
        return np.round(numbers / 1000, 3)
    return None


def _digit_dates(numbers: Array, dated: bool) -> Array | None:
    digits = len(f"{numbers[0]:.0f}")
    if digits not in _DIGIT_FORMATS or (digits == 6 and not dated):  # six digits are as likely a count of cycles
        return None
    if not np.all((numbers >= 10 ** (digits - 1)) & (numbers < 10**digits) & (numbers == np.floor(numbers))):
        return None
    codes, distinct = pd.factorize(numbers)
    dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=_DIGIT_FORMATS[digits], errors="coerce")
    if np.all((dates.year >= _YEARS[0]) & (dates.year <= _YEARS[1])) and (dated or len(distinct) > 1):
        return np.asarray((dates - pd.Timestamp(0)) / pd.Timedelta(seconds=1))[codes]
    return None


def calendar_years(heading: str, numbers: Array) -> Array | None:
    """Seconds since 1970, if a column of years or dates holds numbers such as 2008."""
    if (unit_in(heading) == "years" or says(heading, DATES)) and _all_within(numbers, _YEAR_NUMBERS):
        return (numbers - 1970) * SECONDS["years"]
    return None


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
    if cell_kinds.mostly(cell_kinds.is_date, cells) or options.date_format:
        seconds = to_seconds(cells, options.day_first, locate, options.date_format)
        if lacks_year(seconds).any():
            began = None if origin in (None, FIRST) else iso_seconds("origin", origin)
            seconds = with_years(seconds, unit, began, notes)
        return _dated(seconds, counting_unit(options))
    if cell_kinds.mostly(cell_kinds.is_clock, cells):
        return _clock_times(cells, heading, unit, locate, options, notes)
    ask_about_short_dates(cells, heading)
    numbers, found = to_quantities(cells, "time", decimal, locate, unit_in(heading), given_time_unit(options))
    if not found and (serial := serial_dates(heading, numbers)) is not None:
        return _dated(serial, counting_unit(options))
    if (years := calendar_years(heading, numbers)) is not None:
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
    if all(str(cell).count(":") < 2 for cell in cells[: cell_kinds.FIRST_CELLS]):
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
        if not cell_kinds.is_clock(origin):
            raise DataError(
                f"the times have no date, so origin must be 'first' or a time such as 8:00, not {origin!r}."
            )
        seconds = seconds - cell_kinds.clock_seconds(origin)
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
