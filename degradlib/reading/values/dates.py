"""From cells to dates. Where the day, the month or the year could be read in two ways, the reader asks."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.units import SECONDS, unit_in
from degradlib.errors import DataError
from degradlib.reading.guess.names import DATES, words
from degradlib.reading.questions import answer, ask
from degradlib.reading.values.cells import MONTH, is_date, is_missing, is_number, text_of

_NUMERIC = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d{2,4}")
_MONTH_FIRST = re.compile(rf"({MONTH})([-/.' ]+)(\d\d?)", re.I)
_SHORT = {
    r"\d\d?[./-](19|20)\d\d": ("%m.%Y", "%m/%Y", "%m-%Y"),
    r"\d\d?(\.\d\d|\.\d\d?\.|/\d\d?)": ("%d.%m", "%d.%m.", "%d/%m", "%m/%d", "%m/%y"),
    r"\d{3,4}(19|20)\d\d": ("%d%m%Y", "%m%d%Y"),
}
_LEAP_YEAR = 1904  # stands for the year of dates that have none
_HALF_YEAR = SECONDS["years"] / 2


def to_seconds(cells: Array, day_first: bool | None, locate: Locate, date_format: str | None = None) -> Array:
    """Dates as seconds since 1970, with NaN for a missing one. Dates with no year fall in 1904: see `with_years`."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    date_format = date_format or _month_and_year([cell for cell in distinct if not is_missing(cell)])
    numeric = [found for cell in distinct if is_date(cell) and (found := _NUMERIC.match(cell))]
    if numeric and day_first is None and not date_format:
        day_first = any(int(found[1]) > 12 or found[2] == "." for found in numeric)
        if not day_first and not any(int(found[3]) > 12 for found in numeric):
            raise ask(
                f"the date {numeric[0][0]} could have the day or the month first.",
                answer("the day is first", day_first=True),
                answer("the month is", day_first=False),
            )

    def parse(cell: Any) -> pd.Timestamp:
        if date_format:
            year = "" if re.search("%[yYGsc]", date_format) else f" {_LEAP_YEAR}"
            return pd.to_datetime(text_of(cell) + year, format=date_format + " %Y" * bool(year))
        if not is_date(cell):
            raise ValueError
        if found := _NUMERIC.match(cell):
            if int(found[3] if day_first else found[1]) > 12:
                raise ValueError
            return pd.to_datetime(cell, dayfirst=bool(day_first))
        undated = re.sub(r"[ T]\d\d?:.*", "", cell)
        if len(re.findall(r"\d+", undated)) == 1 and not re.search(r"\d{4}", undated):
            day, month = re.findall(r"\d+", undated)[0], re.findall(MONTH, undated, re.I)[0]
            return pd.Timestamp(f"{day} {month[:3]} {_LEAP_YEAR}{cell[len(undated) :]}")
        return pd.Timestamp(cell)

    def seconds_of(cell: Any) -> float:
        try:
            return np.nan if is_missing(cell) else parse(cell).timestamp()
        except (ValueError, OverflowError, IndexError, re.error):
            return np.inf

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds = np.array([seconds_of(cell) for cell in distinct])[codes]
    like = f"like {date_format!r}" if date_format else "like the others in its column"
    undated = lacks_year(seconds)
    bad = np.isinf(seconds) | (undated & np.any(~undated & np.isfinite(seconds)))
    refuse(bad, locate, lambda i: f"{cells[i]!r} is not a date {like}.")
    return seconds


def _month_and_year(cells: list[Any]) -> str | None:
    """The format of dates such as Jun-08, if the number is a year. Asks if it could as well be a day."""
    found = [match for cell in cells if isinstance(cell, str) and (match := _MONTH_FIRST.fullmatch(cell))]
    if not found or len(found) < len(cells) or any(len(match[3]) == 1 for match in found):
        return None
    opening = ("%b" if all(len(match[1]) == 3 for match in found) else "%B") + found[0][2]
    numbers = np.unique([int(match[3]) for match in found])
    if numbers[0] == 0 or numbers[-1] > 31 or "'" in opening:
        return opening + "%y"
    if np.diff(numbers).max(initial=0) > 5:
        return None
    raise ask(
        f"in the date {found[0][0]!r} the number could be a year or a day.",
        answer("it is the year", date_format=opening + "%y"),
        answer("it is the day", date_format=opening + "%d"),
    )


def ask_format(cells: Array, heading: str) -> None:
    """Ask about cells such as 06/2008 or 20.12., which are dates in a form that could be a number or another date."""
    texts = [text_of(cell) for cell in cells[:200] if not is_missing(cell)]
    for pattern, formats in _SHORT.items():
        if texts and all(re.fullmatch(pattern, text) for text in texts):
            dated = set(words(heading)) & set(DATES) or not is_number(texts[0])
            fitting = [x for x in formats if dated and np.isfinite(_by_format(texts, x)).all()]
            if fitting:
                raise ask(
                    f"times such as {texts[0]} look like dates. If they are time on test, head the column 'time'.",
                    *(answer(date_format=each) for each in fitting),
                )


def _by_format(texts: list[str], date_format: str) -> Array:
    try:
        return to_seconds(np.array(texts, dtype=object), None, str, date_format)
    except DataError:
        return np.array([np.nan])


def lacks_year(seconds: Array) -> Array:
    """Which dates came with no year."""
    since = seconds - pd.Timestamp(_LEAP_YEAR, 1, 1).timestamp()
    return (since >= 0) & (since < 366 * SECONDS["days"])


def with_years(seconds: Array, unit: Array, origin: float | None, notes: list[str]) -> Array:
    """Give years to dates that have none: a unit's year turns where its dates, in the order of the file, go back."""
    steps = pd.Series(seconds).groupby(unit, dropna=False).diff().to_numpy()
    if np.any(steps < -_HALF_YEAR) and np.any((steps > _HALF_YEAR) | ((steps < 0) & (steps >= -_HALF_YEAR))):
        raise DataError("the dates have no year and are not in order, so the year's turn is unknown. Add the years.")
    dates = pd.Series(pd.to_datetime(seconds, unit="s"))
    years = pd.Series(steps < -_HALF_YEAR).groupby(unit, dropna=False).cumsum()
    if origin is None:
        leap = (dates.dt.month == 2) & (dates.dt.day == 29)
        years += 2004 - years[leap].iloc[0] if leap.any() else 2001
    else:
        began = pd.Timestamp(origin, unit="s")
        first = dates.groupby(unit, dropna=False).transform("first")
        years += began.year + (first < began.normalize().replace(year=_LEAP_YEAR))
    turned = pd.to_datetime(years.astype(str) + dates.dt.strftime("-%m-%d %H:%M:%S"), errors="coerce")
    if np.any(turned.isna() & dates.notna()):
        raise DataError("the dates have no year, and 29 February falls in none that fits. Add the years.")
    notes.append(
        "The dates have no year: they were taken in the order of the file"
        + (", with no 29 February unless one is named." if origin is None else ".")
    )
    return ((turned - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()


def serial_dates(heading: str, numbers: Array) -> Array | None:
    """Seconds since 1970, if the numbers are dates such as 20240115, a spreadsheet's day numbers or Unix times."""
    dated = bool(set(words(heading)) & set(DATES))
    formats = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"} | ({6: "%y%m%d"} if dated else {})
    digits = len(f"{numbers[0]:.0f}")
    if digits in formats and np.all((numbers % 1 == 0) & (numbers >= 10 ** (digits - 1)) & (numbers < 10**digits)):
        codes, distinct = pd.factorize(numbers)
        dates = pd.to_datetime(distinct.astype(np.int64).astype(str), format=formats[digits], errors="coerce")
        if np.all((dates.year >= 1950) & (dates.year <= 2100)) and (dated or len(distinct) > 1):
            return np.asarray((dates - pd.Timestamp(0)) / pd.Timedelta(seconds=1))[codes]
    if not dated:
        return None
    if np.all((numbers > 20_000) & (numbers < 80_000)):
        return np.round((numbers - 25_569) * SECONDS["days"])  # a spreadsheet's number for the first day of 1970
    if np.all((numbers > 1e8) & (numbers < 1e10)):
        return numbers
    return np.round(numbers / 1000, 3) if np.all((numbers > 1e11) & (numbers < 1e13)) else None


def calendar_years(heading: str, numbers: Array) -> Array | None:
    """Seconds since 1970, if a column of years or dates holds numbers such as 2008."""
    named = unit_in(heading) == "years" or set(words(heading)) & set(DATES)
    return (numbers - 1970) * SECONDS["years"] if named and np.all((numbers > 1900) & (numbers < 2100)) else None
