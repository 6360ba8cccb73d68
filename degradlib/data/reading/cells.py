"""From cells to numbers and dates. What could be read in two ways is refused, never guessed."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.errors import DataError, check_choice

MISSING = frozenset(("", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "."))
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800, "years": 31557600}

_SPACERS = " '\u2019\u00a0\u202f\u2009"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d\d?[-/.]\d\d?[-/.](\d{{4}}|\d\d)(?!\d)|(?=.*\d{{2}}).*\b({_MONTH})",
    re.I,
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.]\d{2,4}")
_NUMBER_LIKE = re.compile(rf"[-+\u2212]?[\d.,{_SPACERS}]*\d[.,]?([eE][-+]?\d+)?\s*%?")


def is_missing(cell: Any) -> bool:
    """Whether a cell says that there is no value."""
    return cell.casefold() in MISSING if isinstance(cell, str) else cell != cell


def is_number(cell: Any) -> bool:
    """Whether a cell looks like a number in any usual spelling."""
    return not isinstance(cell, str) or bool(_NUMBER_LIKE.fullmatch(cell) and not is_date(cell))


def is_date(cell: Any) -> bool:
    """Whether a cell looks like a calendar date."""
    return isinstance(cell, str) and bool(_DATE.match(cell))


def _text(cells: Array) -> str:
    return "\n".join([cell for cell in cells.tolist() if isinstance(cell, str)])


def decimal_mark(cells: Array, delimiter: str | None, notes: list[str]) -> str:
    """The decimal mark of a file's numbers. ``1,234`` could be either kind; ``0,5`` or ``1,234.5`` settles it."""
    text = _text(cells)

    def first(pattern: str) -> str | None:
        found = re.search(rf"^[-+\u2212]?(?:{pattern})(?:[eE][-+]?\d+)?\s?%?$", text, re.M)
        return found[0] if found else None

    def proof(mark: str, other: str) -> str | None:
        if mark not in text and other not in text:
            return None
        mark, other = re.escape(mark), re.escape(other)
        as_decimal = rf"(?![1-9]\d{{0,2}}{mark}\d{{3}}\s?%?$)[\d{_SPACERS}{other}]*{mark}\d+"
        return first(rf"{as_decimal}|\d{{1,3}}(?:{other}\d{{3}}){{2,}}")

    point = proof(".", ",")
    comma = proof(",", ".") if "," in text or not point else None
    if point and comma:
        raise DataError(f"both {point!r} and {comma!r} occur. Use one decimal mark, and name it with 'decimal'.")
    if comma:
        notes.append("The decimal mark is a comma.")
    if point or comma:
        return "." if point else ","
    doubtful = first(r"\d+,\d{3}") or (first(r"\d+\.\d{3}") if delimiter == ";" else None)
    if doubtful:
        raise DataError(
            f"in {doubtful!r} the mark could be a decimal mark or a thousands separator. Give 'decimal' as '.' or ','."
        )
    if delimiter != "," and (doubtful := first(r"\d+\.\d{3}")):
        notes.append(f"The point in {doubtful!r} was taken as a decimal mark; 'decimal' changes that.")
    return "."


def to_numbers(cells: Array, name: str, decimal: str, locate: Locate) -> Array:
    """Floats, with NaN for a missing value. Any other text is refused with its place."""
    check_choice("decimal", decimal, ".,")
    if decimal == "." and "_" not in _text(cells):
        try:
            return cells.astype(float)
        except ValueError:
            pass
    mark, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACERS}{other}]\d{{3}})+"
    valid = re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?", re.I)
    plain = str.maketrans({**dict.fromkeys(_SPACERS + ".,"), decimal: "."})
    in_percent = all(isinstance(cell, str) and cell.endswith("%") for cell in cells if not is_missing(cell))

    def parse(cell: Any) -> float | None:
        if is_missing(cell):
            return np.nan
        if not isinstance(cell, str):
            return float(cell)
        cell = cell.replace("\u2212", "-").removesuffix("%" * in_percent).strip()
        return float(cell.translate(plain)) if valid.fullmatch(cell) else None

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parsed = [parse(cell) for cell in distinct]
    refuse(
        np.array([number is None for number in parsed], dtype=bool)[codes],
        locate,
        lambda i: f"{name} {cells[i]!r} is not a number. Correct it, or leave the cell empty.",
    )
    return np.array(parsed, dtype=float)[codes]


def holds_dates(cells: Array) -> bool:
    """Whether most of a column's first filled cells are dates."""
    filled = [cell for cell in cells[:200] if not is_missing(cell)]
    return sum(map(is_date, filled)) > len(filled) / 2


def to_seconds(cells: Array, day_first: bool | None, locate: Locate) -> Array:
    """Dates as seconds since 1970, with NaN for a missing one."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    numeric = [found for cell in distinct if is_date(cell) and (found := _NUMERIC_DATE.match(cell))]
    if numeric and day_first is None:
        day_first = any(int(found[1]) > 12 or found[2] == "." for found in numeric)
        if not day_first and not any(int(found[3]) > 12 for found in numeric):
            raise DataError(f"the date {numeric[0][0]} could have the day or the month first. Give 'day_first'.")

    def parse(cell: Any) -> float:
        if not is_date(cell):
            return np.nan if is_missing(cell) else np.inf
        found = _NUMERIC_DATE.match(cell)
        if found and int(found[3] if day_first else found[1]) > 12:
            return np.inf
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return (pd.to_datetime(cell, dayfirst=bool(day_first)) if found else pd.Timestamp(cell)).timestamp()
        except (ValueError, OverflowError):
            return np.inf

    seconds = np.array([parse(cell) for cell in distinct])[codes]
    refuse(np.isinf(seconds), locate, lambda i: f"{cells[i]!r} is not a date like the others in its column.")
    return seconds
