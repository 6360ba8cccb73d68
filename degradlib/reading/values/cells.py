"""From cells to numbers. What could be read in two ways is refused, never guessed."""

import datetime
import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.units import SECONDS, standard_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.questions import answer, ask, listing

MISSING = frozenset(("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "."))
INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
MONTH = (
    "(?:jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|apr(?:il)?|may|jun[ei]?|jul[yi]?|aug(?:ust)?|sep(?:t|tember)?"
    "|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)

_SPACERS = " '\u2019\u00a0\u202f\u2009"
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)(?!\d)|(19|20)\d\d-(0[1-9]|1[0-2])$"
    rf"|(?=.*\d).*(?<![a-z]){MONTH}(?![a-z])",
    re.I,
)
_NUMBER = rf"[-+\u2212]?[\d.,{_SPACERS}]*\d[.,]?(?:[eE][-+]?\d+)?"
_NUMBER_LIKE = re.compile(rf"{_NUMBER}\s*%?")
_QUANTITY = re.compile(rf"({_NUMBER})\s*((?:[^\W\d_]|[%°])(?:[^\W\d_]|[%°/. ²³]){{0,11}})")
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? ?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])m)?", re.I)
_SPAN = re.compile(r"(?:\d+(?:\.\d+)? ?(?:d|h|m|min|s) ?){2,}")


class Formula(str):
    """A workbook's formula that has no stored value: the cell's address, then the formula."""


class Covered(str):
    """An empty cell that is merged with the one to its left."""


def cell(value: Any) -> Any:
    """A workbook's or a DataFrame's value as a cell: numbers stay numbers, the rest becomes text."""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        minutes, seconds = divmod(round(pd.Timedelta(value).total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".rstrip("0").rstrip(".")
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value).strip().strip(INVISIBLE)


def text_of(cell: Any) -> str:
    """A cell as a name. A whole number has no decimals."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def is_missing(cell: Any) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in MISSING if isinstance(cell, str) else cell != cell


def is_number(cell: Any) -> bool:
    """Whether a cell looks like a number in any usual spelling."""
    return not isinstance(cell, str) or bool(_NUMBER_LIKE.fullmatch(cell) and not is_date(cell))


def is_date(cell: Any) -> bool:
    """Whether a cell looks like a calendar date."""
    return isinstance(cell, str) and bool(_DATE.match(cell))


def is_clock(cell: Any) -> bool:
    """Whether a cell looks like a duration or a time of day, such as 1:30:00."""
    return isinstance(cell, str) and bool(_CLOCK.fullmatch(cell) or _SPAN.fullmatch(cell))


def is_quantity(cell: Any) -> bool:
    """Whether a cell looks like a number, with or without a known unit of measurement, or should hold one."""
    return is_number(cell) or isinstance(cell, Formula) or bool(quantity_measure(cell))


def quantity_measure(cell: Any) -> str | None:
    """The known unit of measurement that follows a cell's number."""
    return standard_unit(found[2]) if isinstance(cell, str) and (found := _QUANTITY.fullmatch(cell)) else None


def mostly(test: Callable[[Any], bool], cells: Array) -> bool:
    """Whether most of a column's first filled cells pass a test."""
    filled = list(islice((cell for cell in cells if not is_missing(cell)), 200))
    return sum(map(test, filled)) > len(filled) / 2


def holds_dates(cells: Array) -> bool:
    """Whether a column is one of dates."""
    return mostly(is_date, cells)


def clock_seconds(cell: str) -> float:
    """A cell that `is_clock`, in seconds. Two numbers are hours and minutes."""
    if not (found := _CLOCK.fullmatch(cell)):
        return pd.Timedelta(cell.replace("d", "D")).total_seconds()
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[:4])
    if found[5]:
        hours = hours % 12 + 12 * (found[5] in "pP")
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _text(cells: Array) -> str:
    return "\n".join([cell for cell in cells.tolist() if isinstance(cell, str)])


def decimal_mark(cells: Array, delimiter: str | None, notes: list[str]) -> str:
    """The decimal mark of a file's numbers. ``1,234`` could be either kind; ``0,5`` or ``1,234.5`` settles it."""
    text, tail = _text(cells), r"[^\S\n]?(?:[^\W\d]|[%°])[^\d\n]*$|$"

    def first(pattern: str) -> str | None:
        found = re.search(rf"^[-+\u2212]?(?:{pattern})(?:[eE][-+]?\d+)?(?:{tail})", text, re.M)
        return found[0] if found else None

    def proof(mark: str, other: str) -> str | None:
        if mark not in text and other not in text:
            return None
        mark, other = re.escape(mark), re.escape(other)
        as_decimal = rf"(?![1-9]\d{{0,2}}{mark}\d{{3}}(?:{tail}))[\d{_SPACERS}{other}]*{mark}\d+"
        return first(rf"{as_decimal}|\d{{1,3}}(?:{other}\d{{3}}){{2,}}")

    point = proof(".", ",")
    comma = proof(",", ".") if "," in text or not point else None
    if point and comma:
        raise DataError(f"both {point!r} and {comma!r} occur. Use one decimal mark throughout.")
    if comma:
        notes.append("The decimal mark is a comma.")
    if point or comma:
        return "." if point else ","
    doubtful = first(r"\d+,\d{3}") or (first(r"\d+\.\d{3}") if delimiter == ";" else None)
    if doubtful:
        cases = {mark: f"it is {'under' if mark in doubtful else 'at least'} a thousand" for mark in ".,"}
        raise ask(
            f"in {doubtful!r} the mark could be a decimal mark or a thousands separator.",
            *(answer(cases[mark], decimal=mark) for mark in (",." if delimiter == ";" else ".,")),
        )
    if delimiter != "," and (doubtful := first(r"\d+\.\d{3}")):
        notes.append(f"The point in {doubtful!r} was taken as a decimal mark; 'decimal' changes that.")
    return "."


def parse_numbers(cells: Array, decimal: str) -> tuple[Array, Array | None]:
    """Floats, and the unit of measurement in each cell: empty for none, or ``"?"`` for a cell that is no number.

    The units are None when all cells are plain numbers. A duration becomes hours.
    """
    check_choice("decimal", decimal, ".,")
    if decimal == "." and "_" not in _text(cells):
        try:
            return cells.astype(float), None
        except ValueError:
            pass
    mark, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACERS}{other}]\d{{3}})+"
    valid = re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?", re.I)
    plain = str.maketrans({**dict.fromkeys(_SPACERS + ".,"), decimal: "."})

    def parse(cell: Any) -> tuple[float, str]:
        if is_missing(cell):
            return np.nan, ""
        if not isinstance(cell, str):
            return float(cell), ""
        if valid.fullmatch(cell := cell.replace("\u2212", "-")):
            return float(cell.translate(plain)), ""
        if (found := _QUANTITY.fullmatch(cell)) and valid.fullmatch(found[1]) and not is_date(cell):
            return float(found[1].translate(plain)), standard_unit(found[2]) or found[2]
        return (clock_seconds(cell) / SECONDS["hours"], "hours") if is_clock(cell) else (np.nan, "?")

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parsed = np.array([parse(cell) for cell in distinct], dtype=object).reshape(-1, 2)
    return parsed[:, 0].astype(float)[codes], parsed[codes, 1] if any(parsed[:, 1]) else None


def to_quantities(
    cells: Array, name: str, decimal: str, locate: Locate, stated: str | None = None, time_unit: str | None = None
) -> tuple[Array, str | None]:
    """Floats, with NaN for a missing value, and the one unit of measurement that the cells carry, if any.

    ``stated`` is the unit in the heading, which bare numbers are in. Times are converted to ``time_unit``, if given.
    Any other text is refused with its place.
    """
    numbers, measures = parse_numbers(cells, decimal)
    if measures is None:
        return numbers, None

    def reason(i: int) -> str:
        if isinstance(cells[i], Formula):
            return (
                f"formulas have no stored value: {listing([cell for cell in cells if isinstance(cell, Formula)])}. "
                "Open the workbook in a spreadsheet program and save it, so that they are worked out."
            )
        return f"{name} {cells[i]!r} is not a number. Correct it, or leave the cell empty."

    refuse(measures == "?", locate, reason)
    counted = (measures != "") | (np.nan_to_num(numbers) != 0)  # zero is zero in any unit
    measures = np.where(measures == "", stated or "", measures)
    found = pd.Series(measures[counted]).value_counts(sort=False)
    if all(kind in SECONDS for kind in found.index) and time_unit:
        factors = pd.Series(measures).map(SECONDS).fillna(1).to_numpy(dtype=float)
        return numbers * factors / SECONDS[time_unit], time_unit
    usual = str(found.idxmax())
    if len(found) > 1:
        odd = counted & (measures != usual)
        if not usual or not all(standard_unit(kind) for kind in found.index if kind):
            refuse(odd if usual else measures != "", locate, reason)
        first, other = int(np.argmax(odd)), cells[int(np.argmax(counted & ~odd))]
        text = f"{locate(first)}: the cells, such as {cells[first]!r} and {other!r}, are not all in one unit."
        if name == "time" and all(kind in SECONDS for kind in found.index):
            raise ask(text, answer("they should be converted", time_unit=usual))
        raise DataError(f"{text} Make them so.")
    return numbers, usual
