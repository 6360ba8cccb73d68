"""One cell of a file: trimmed text, or a number if a workbook or a DataFrame stored one."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import standard_unit

Cell = str | float

MISSING = frozenset(("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "."))
INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
SPACERS = " '\u2019\u00a0\u202f\u2009"  # these may stand between the thousands of a number
MONTH = (
    "(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|may|jun[ei]?|jul[yi]?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
FIRST_CELLS = 200  # enough of a column to tell numbers from dates or text

_NUMBER = rf"[-+\u2212]?[\d.,{SPACERS}]*\d[.,]?(?:[eE][-+]?\d+)?"
_NUMBER_LIKE = re.compile(rf"{_NUMBER}\s*%?")
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)(?!\d)|(19|20)\d\d-(0[1-9]|1[0-2])$"
    rf"|(?=.*\d).*(?<![a-z]){MONTH}(?![a-z])",
    re.I,
)
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? ?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])m)?", re.I)
_SPAN = re.compile(r"(?:\d+(?:\.\d+)? ?(?:d|h|m|min|s) ?){2,}")
NUMBER_AND_UNIT = re.compile(rf"({_NUMBER})\s*((?:[^\W\d_]|[%°])(?:[^\W\d_]|[%°/. ²³]){{0,11}})")


class Formula(str):
    """A workbook's formula that has no stored value: the cell's address, then the formula."""


class Covered(str):
    """An empty cell that is merged with the one to its left."""


def as_cell(value: Any) -> Cell:
    """A workbook's or a DataFrame's value as a cell: numbers stay numbers, the rest becomes text."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        minutes, seconds = divmod(round(pd.Timedelta(value).total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return value  # type: ignore[return-value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value).strip().strip(INVISIBLE)


def text_of(cell: object) -> str:
    """A cell as a name. A whole number has no decimals."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def key_of(name: object) -> str:
    """A cell or a name that a user gave, in the form in which the two are compared."""
    return text_of(name).strip().casefold()


def among(label: object, names: Iterable[object] | None) -> bool:
    """Whether an option such as ``ignore`` lists a name."""
    return key_of(label) in map(key_of, names or ())


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in MISSING if isinstance(cell, str) else cell != cell


def is_number(cell: Cell) -> bool:
    """Whether a cell looks like a number in any usual spelling."""
    return not isinstance(cell, str) or bool(_NUMBER_LIKE.fullmatch(cell) and not is_date(cell))


def is_date(cell: Cell) -> bool:
    """Whether a cell looks like a calendar date."""
    return isinstance(cell, str) and bool(_DATE.match(cell))


def is_clock(cell: Cell) -> bool:
    """Whether a cell looks like a duration or a time of day, such as 1:30:00."""
    return isinstance(cell, str) and bool(_CLOCK.fullmatch(cell) or _SPAN.fullmatch(cell))


def unit_after(cell: Cell) -> str | None:
    """The known unit of measurement that follows a cell's number."""
    found = NUMBER_AND_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return standard_unit(found[2]) if found else None


def is_quantity(cell: Cell) -> bool:
    """Whether a cell looks like a number, with or without a known unit of measurement, or should hold one."""
    return is_number(cell) or isinstance(cell, Formula) or bool(unit_after(cell))


def is_datum(cell: Cell) -> bool:
    """Whether a cell holds a number, a date or a duration."""
    return cell != "" and (is_quantity(cell) or is_date(cell) or is_clock(cell))


def holds_data(cells: Iterable[Cell]) -> bool:
    """Whether there is any number, date or duration among the cells."""
    return any(map(is_datum, cells))


def mostly(test: Callable[[Cell], bool], cells: Iterable[Cell]) -> bool:
    """Whether most of the first filled cells pass a test."""
    filled = list(islice((cell for cell in cells if not is_missing(cell)), FIRST_CELLS))
    return sum(map(test, filled)) > len(filled) / 2


def clock_seconds(cell: str) -> float:
    """A cell that `is_clock`, in seconds. Two numbers are hours and minutes."""
    found = _CLOCK.fullmatch(cell)
    if not found:
        return pd.Timedelta(cell.replace("d", "D")).total_seconds()
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[:4])
    if found[5]:
        hours = hours % 12 + (12 if found[5] in "pP" else 0)
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def each_distinct(convert: Callable[[Any], Any], cells: Array, dtype: type = object) -> Array:
    """A function of each cell, worked out once for each distinct one."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([convert(cell) for cell in distinct], dtype=dtype)[codes]


def rows_among(cells: Array, names: Sequence[object] | None) -> Array:
    """Which cells an option such as ``missing`` lists."""
    return each_distinct(lambda cell: among(cell, names), cells, bool) if names else np.zeros(len(cells), dtype=bool)


def filled_down(cells: Array) -> Array:
    """Cells with each empty one replaced by the last filled one."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def texts_in(cells: Array) -> list[str]:
    """The distinct cells that are neither missing nor a number, a date or a duration."""
    try:
        cells.astype(float)
    except ValueError:
        return [cell for cell in pd.unique(cells) if not is_missing(cell) and not is_datum(cell)]
    return []
