"""From cells to numbers: their decimal mark, their unit of measurement, and the codes and words that are no reading."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.rows import Locate, refuse
from degradlib.data.units import SECONDS, standard_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.cells import (
    NUMBER_AND_UNIT,
    SPACERS,
    Cell,
    Formula,
    clock_seconds,
    is_clock,
    is_date,
    is_missing,
    rows_among,
    text_of,
    texts_in,
)
from degradlib.reading.options import Options, answer, ask, caution, listing
from degradlib.reading.values.flags import says_failed
from degradlib.reading.vocabulary import has_digit

_NO_NUMBER = "?"  # stands as the unit of a cell that is no number
_AFTER_NUMBER = r"[^\S\n]?(?:[^\W\d]|[%°])[^\d\n]*$|$"  # a unit of measurement, or the end of the cell
_MARK_CELLS = 2000  # enough cells to show the decimal mark, where numbers are only to be judged
_LARGEST_JUDGED = 1e100  # the squares of larger numbers overflow
CODES = [-99.0, -99.9, -99.99, 32767.0, -32768.0, 65535.0, 4294967295.0] + [
    float(f"{sign}{'9' * whole}.{'9' * part}") for sign in "+-" for whole in range(3, 11) for part in range(5)
]
_OVERLOADS = (9.9e37, 9.91e37)  # what bench instruments send for infinity and for no number
HUGE = 1e30  # no gauge reads this much,
_LARGE = 1e20  # unless the other readings are at least this large, as counts of atoms are
_RANGES_APART = 3  # a code lies farther from the other readings than this many times their range
_DWARFS = 1000
_MOST_CODES = 50


def _text(cells: Array) -> str:
    return "\n".join([cell for cell in cells.tolist() if isinstance(cell, str)])


def _first_number(text: str, pattern: str) -> str | None:
    found = re.search(rf"^[-+\u2212]?(?:{pattern})(?:[eE][-+]?\d+)?(?:{_AFTER_NUMBER})", text, re.M)
    return found[0] if found else None


def _proof_of_mark(text: str, mark: str, other: str) -> str | None:
    """A number that can be read only with ``mark`` as its decimal mark."""
    if mark not in text and other not in text:
        return None
    mark = re.escape(mark)
    other = re.escape(other)
    as_decimal = rf"(?![1-9]\d{{0,2}}{mark}\d{{3}}(?:{_AFTER_NUMBER}))[\d{SPACERS}{other}]*{mark}\d+"
    return _first_number(text, rf"{as_decimal}|\d{{1,3}}(?:{other}\d{{3}}){{2,}}")


def decimal_mark(cells: Array, delimiter: str | None, notes: list[str]) -> str:
    """The decimal mark of a file's numbers. ``1,234`` could be either kind; ``0,5`` or ``1,234.5`` settles it."""
    text = _text(cells)
    point = _proof_of_mark(text, ".", ",")
    comma = _proof_of_mark(text, ",", ".") if "," in text or not point else None
    if point and comma:
        raise DataError(f"both {point!r} and {comma!r} occur. Use one decimal mark throughout.")
    if comma:
        notes.append("The decimal mark is a comma.")
        return ","
    if point:
        return "."
    with_point = _first_number(text, r"\d+\.\d{3}") if delimiter != "," else None
    unclear = _first_number(text, r"\d+,\d{3}") or (with_point if delimiter == ";" else None)
    if unclear:
        cases = {mark: f"it is {'under' if mark in unclear else 'at least'} a thousand" for mark in ".,"}
        raise ask(
            f"in {unclear!r} the mark could be a decimal mark or a thousands separator.",
            *(answer(cases[mark], decimal=mark) for mark in (",." if delimiter == ";" else ".,")),
        )
    if with_point:
        notes.append(f"The point in {with_point!r} was taken as a decimal mark; 'decimal' changes that.")
    return "."


def _parse(cells: Array, decimal: str) -> tuple[Array, Array | None]:
    """Floats, and each cell's unit of measurement; or None for the units if all are plain. Durations become hours."""
    if decimal == "." and "_" not in _text(cells):  # Python would read 1_0 as ten
        try:
            return cells.astype(float), None
        except ValueError:
            pass
    mark = re.escape(decimal)
    other = re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:[{SPACERS}{other}]\d{{3}})+"
    valid = re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?|[-+]?inf(?:inity)?", re.I)
    plain = str.maketrans({**dict.fromkeys(SPACERS + ".,"), decimal: "."})

    def parse(cell: Cell) -> tuple[float, str]:
        if is_missing(cell):
            return np.nan, ""
        if not isinstance(cell, str):
            return float(cell), ""
        cell = cell.replace("\u2212", "-")
        if valid.fullmatch(cell):
            return float(cell.translate(plain)), ""
        if (found := NUMBER_AND_UNIT.fullmatch(cell)) and valid.fullmatch(found[1]) and not is_date(cell):
            return float(found[1].translate(plain)), standard_unit(found[2]) or found[2]
        return (clock_seconds(cell) / SECONDS["hours"], "hours") if is_clock(cell) else (np.nan, _NO_NUMBER)

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parsed = np.array([parse(cell) for cell in distinct], dtype=object).reshape(-1, 2)
    return parsed[:, 0].astype(float)[codes], parsed[codes, 1] if any(parsed[:, 1]) else None


def coerce_numbers(cells: Array, decimal: str | None, delimiter: str | None) -> Array:
    """Cells of any shape as floats, to judge them by: NaN for whatever is no finite number."""
    flat = cells.ravel()
    try:
        decimal = decimal or decimal_mark(flat[:_MARK_CELLS], delimiter, [])
    except DataError:  # reading them in earnest will ask
        decimal = "," if delimiter == ";" else "."
    numbers = _parse(flat, decimal)[0].reshape(cells.shape)
    return np.where(np.abs(numbers) < _LARGEST_JUDGED, numbers, np.nan)


def given_numbers(entries: Iterable[object] | None) -> list[float]:
    """The numbers among the entries of an option such as ``missing``."""
    numbers = []
    for entry in entries or ():
        try:
            numbers.append(float(str(entry).replace(",", ".")))
        except ValueError:
            continue
    return numbers


def to_quantities(
    cells: Array, role: str, decimal: str, locate: Locate, stated: str | None = None, time_unit: str | None = None
) -> tuple[Array, str | None]:
    """Floats, with NaN for a missing value, and the one unit of measurement that the cells carry, if any.

    ``stated`` is the unit in the heading, which bare numbers are in. Times are converted to ``time_unit``, if given.
    Any other text is refused with its place.
    """
    numbers, units = _parse(cells, decimal)
    if units is None:
        return numbers, None
    _refuse_text(units == _NO_NUMBER, cells, role, locate)
    counted = (units != "") | (np.nan_to_num(numbers) != 0)  # zero is zero in any unit
    units = np.where(units == "", stated or "", units)
    found = pd.Series(units[counted]).value_counts(sort=False)
    all_times = all(unit in SECONDS for unit in found.index)
    if all_times and time_unit:
        check_choice("time_unit", time_unit, SECONDS)
        factors = pd.Series(units).map(SECONDS).fillna(1).to_numpy(dtype=float)
        return numbers * factors / SECONDS[time_unit], time_unit
    usual = str(found.idxmax())
    if len(found) == 1:
        return numbers, usual
    odd = counted & (units != usual)
    if not usual or not all(standard_unit(unit) for unit in found.index if unit):
        _refuse_text(odd if usual else units != "", cells, role, locate)
    first = int(np.argmax(odd))
    other = cells[int(np.argmax(counted & ~odd))]
    text = f"{locate(first)}: the cells, such as {cells[first]!r} and {other!r}, are not all in one unit."
    if role == "time" and all_times:
        raise ask(text, answer("they should be converted", time_unit=usual))
    raise DataError(f"{text} Make them so.")


def _refuse_text(bad: Array, cells: Array, role: str, locate: Locate) -> None:
    def reason(row: int) -> str:
        if isinstance(cells[row], Formula):
            return (
                f"formulas have no stored value: {listing(cell for cell in cells if isinstance(cell, Formula))}. "
                "Open the workbook in a spreadsheet program and save it, so that they are worked out."
            )
        problem = f"{role} {cells[row]!r} is not a number."
        if role == "value" and cells[row].startswith(tuple("<>≤≥")):
            return (
                f"{problem} Give the gauge's own figure if there is one. Emptying such cells would keep only the "
                "readings within its range, which biases the fitted wear and can hide a failure."
            )
        return f"{problem} Correct it."

    refuse(bad, locate, reason)


def without_missing(cells: Array, options: Options) -> Array:
    """Cells with the words that the user gave as ``missing`` made empty."""
    return np.where(rows_among(cells, options.missing), "", cells) if options.missing else cells


def ask_about_words(cells: Array, options: Options, locate: Locate) -> None:
    """Ask what the first word in place of a reading means. One such as "FAIL" is never offered as a missing reading."""
    for word in texts_in(cells):
        if not (has_digit(word) or isinstance(word, Formula)):
            unread = [] if says_failed(word) else [answer("it worked, and was not read", missing=[word])]
            text = f"{locate(int(np.argmax(cells == word)))}: value {word!r} is not a number. Correct any slip."
            raise ask(
                text, answer("the unit had failed by then", failed_if=[*(options.failed_if or ()), word]), *unread
            )


def without_codes(values: Array, options: Options, locate: Locate) -> Array:
    """Readings with NaN for the numbers given as ``missing``. Asks about others that look like codes."""
    values = np.where(np.isin(values, given_numbers(options.missing)), np.nan, values)
    finite = values[np.isfinite(values)]
    suspect = np.isin(finite, CODES) | (np.abs(finite) >= HUGE)
    for code in pd.unique(finite[suspect])[:_MOST_CODES].tolist():
        if code not in given_numbers(options.keep) and _stands_apart(code, finite[~suspect]):
            shown = text_of(code) if abs(code) < HUGE else repr(code)
            raise ask(
                f"{locate(int(np.argmax(values == code)))}: the value {shown} looks like an instrument's code for an "
                "overload or for no reading.",
                answer("there is no reading", missing=[shown]),
                answer("it is a true reading", keep=[shown]),
            )
    return values


def _stands_apart(code: float, others: Array) -> bool:
    if abs(code) >= HUGE:
        return abs(code) in _OVERLOADS or bool(np.any(others) and np.abs(others).max() < _LARGE)
    if len(others) < 3 or (np.ptp(others) == 0 and code > 0):
        return False
    return max(code - others.max(), others.min() - code) > _RANGES_APART * np.ptp(others)


def caution_outlier(values: Array, locate: Locate, notes: list[str]) -> None:
    """Say so when the largest reading dwarfs all the others."""
    size = np.abs(np.nan_to_num(values))
    others = size[size < size.max()]
    if np.count_nonzero(others) > 3 and size.max() / _DWARFS > others.max():
        row = int(np.argmax(size))
        message = (
            f"The value {values[row]:g}, in {locate(row)}, is over a thousand times any other. If it is no reading, "
            "name it with 'missing'."
        )
        notes.append(caution("huge-reading", message))
