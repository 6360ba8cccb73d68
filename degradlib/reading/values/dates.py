"""From cells to dates. Where the day, the month or the year could be read in two ways, the reader asks."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.units import SECONDS, unit_in
from degradlib.errors import DataError
from degradlib.reading.files.cells import FIRST_CELLS, MONTH, Cell, is_date, is_missing, is_number, text_of
from degradlib.reading.questions import answer, ask
from degradlib.reading.vocabulary import DATES, says

_NUMERIC = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d{2,4}")
_MONTH_FIRST = re.compile(rf"({MONTH})([-/.' ]+)(\d\d?)", re.I)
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


def to_seconds(cells: Array, day_first: bool | None, locate: Locate, date_format: str | None = None) -> Array:
    """Dates as seconds since 1970, with NaN for a missing one. Dates with no year fall in 1904: see `with_years`."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    date_format = date_format or _month_and_year([cell for cell in distinct if not is_missing(cell)])
    if day_first is None and not date_format:
        day_first = _is_day_first(distinct)

    def seconds_of(cell: Cell) -> float:
        try:
            return np.nan if is_missing(cell) else _parse(text_of(cell), bool(day_first), date_format).timestamp()
        except (ValueError, OverflowError, IndexError, re.error):
            return np.inf

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns of the order of day and month, which is settled above
        seconds = np.array([seconds_of(cell) for cell in distinct])[codes]
    like = f"like {date_format!r}" if date_format else "like the others in its column"
    yearless = lacks_year(seconds)
    bad = np.isinf(seconds) | (yearless & np.any(~yearless & np.isfinite(seconds)))
    refuse(bad, locate, lambda i: f"{cells[i]!r} is not a date {like}.")
    return seconds


def _is_day_first(cells: Sequence[Cell]) -> bool:
    numeric = [found for cell in cells if is_date(cell) and (found := _NUMERIC.match(str(cell)))]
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
    if not is_date(text):
        raise ValueError
    if found := _NUMERIC.match(text):
        if int(found[3] if day_first else found[1]) > 12:
            raise ValueError
        return pd.to_datetime(text, dayfirst=day_first)
    date = re.sub(r"[ T]\d\d?:.*", "", text)
    numbers = re.findall(r"\d+", date)
    if len(numbers) == 1 and not re.search(r"\d{4}", date):
        month = re.findall(MONTH, date, re.I)[0]
        return pd.Timestamp(f"{numbers[0]} {month[:3]} {_LEAP_YEAR}{text[len(date) :]}")
    return pd.Timestamp(text)


def _month_and_year(cells: list[Cell]) -> str | None:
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
    texts = [text_of(cell) for cell in cells[:FIRST_CELLS] if not is_missing(cell)]
    if not texts or (is_number(texts[0]) and not says(heading, DATES)):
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
