"""Rows that are readings only at first sight: an instrument's codes, gaps under a label, and repeats."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.errors import DataError
from degradlib.reading.guess.roles import Readings, among
from degradlib.reading.questions import CAUTION, Options, answer, ask, several
from degradlib.reading.values.cells import is_missing, text_of

_CODES = [-99.0, -99.9, -99.99, 32767.0, -32768.0, 65535.0, 4294967295.0] + [
    float(f"{sign}{'9' * whole}.{'9' * part}") for sign in "+-" for whole in range(3, 11) for part in range(5)
]


def check_filled(readings: Readings, given: Options) -> None:
    """Ask about empty cells below a unit's name or a stress, which is how merged cells look in a text file."""
    columns = [] if readings.unit is None else [("the unit's name", readings.unit)]
    for what, cells in columns + [("stress", each.cells) for each in readings.stresses if not each.place]:
        empty = np.flatnonzero(cells == "").tolist()
        if what == "stress":
            empty = [
                i
                for i in empty
                if not is_missing(readings.value[i]) and text_of(readings.time[i]).strip("0.,")[:1].isdigit()
            ]
        if len(empty):
            text = f"{readings.locate(int(empty[0]))}: {what} is missing. Fill it in, or leave the row out."
            if given["fill_down"] or np.all(cells[: empty[0]] == ""):
                raise DataError(text)
            raise ask(text, answer("an empty cell repeats the one above", fill_down=True))


def without_words(cells: Array, given: Options) -> Array:
    """Cells with the words that the user gave as ``missing`` made empty."""
    if not several(given["missing"]):
        return cells
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.where(np.array([among(text_of(cell), given["missing"]) for cell in distinct])[codes], "", cells)


def without_codes(values: Array, given: Options, locate: Locate) -> Array:
    """Readings with NaN for the numbers given as ``missing``. Asks about others that look like codes."""
    values = np.where(np.isin(values, _numbers(given["missing"])), np.nan, values)
    finite = values[np.isfinite(values)]
    for code in pd.unique(finite[np.isin(finite, _CODES) | (np.abs(finite) >= 1e30)])[:50].tolist():
        if code not in _numbers(given["keep"]) and _is_code(code, finite):
            shown = text_of(code) if abs(code) < 1e15 else repr(code)
            raise ask(
                f"{locate(int(np.argmax(values == code)))}: the value {shown} looks like an instrument's code for an "
                "overload or for no reading.",
                answer("there is no reading", missing=[shown]),
                answer("it is a true reading", keep=[shown]),
            )
    return values


def caution_outlier(values: Array, locate: Locate, notes: list[str]) -> None:
    """Say so when the largest reading dwarfs all the others."""
    size = np.abs(np.nan_to_num(values))
    rest = size[size < size.max()]
    if np.count_nonzero(rest) > 3 and size.max() / 1000 > rest.max():
        row = int(np.argmax(size))
        notes.append(
            f"{CAUTION}The value {values[row]:g}, in {locate(row)}, is over a thousand times any other. If it is no "
            "reading, name it with 'missing'."
        )


def _is_code(code: float, values: Array) -> bool:
    """Whether a usual code, or a huge number, lies far from all the other readings."""
    rest = values[~np.isin(values, _CODES) & (np.abs(values) < 1e30)]
    if abs(code) >= 1e30:
        return abs(code) in (9.9e37, 9.91e37) or bool(np.any(rest) and np.abs(rest).max() < 1e20)
    return (
        len(rest) > 2
        and max(code - rest.max(), rest.min() - code) > 3 * np.ptp(rest)
        and (np.ptp(rest) > 0 or code < 0)
    )


def _numbers(option: object) -> list[float]:
    numbers = pd.to_numeric(
        pd.Series([str(x).replace(",", ".") for x in several(option)], dtype=object), errors="coerce"
    )
    return [float(str(x).replace(",", ".")) for x, known in zip(several(option), numbers.notna(), strict=True) if known]


def averaged(columns: list[Array], given: Options, locate: Locate, notes: list[str]) -> tuple[list[Array], Locate]:
    """Unit, time, value and stresses with one row for each unit and time. Asks, unless ``average`` was given."""
    unit, time, value = columns[:3]
    frame = pd.DataFrame({"unit": pd.factorize(unit)[0], "time": time})
    again = frame.duplicated().to_numpy() & ~np.isnan(time)
    if not again.any():
        return columns, locate
    group = frame.groupby(["unit", "time"], sort=False, dropna=False).ngroup().to_numpy()
    first = np.flatnonzero(~frame.duplicated().to_numpy())
    row = int(np.argmax(again))
    place = f"a second row at time {time[row]:g} (the first is {locate(int(first[group[row]]))})."
    if not given["average"]:
        text = f"{locate(row)}: unit {unit[row]} has {place} Keep one, or have them averaged."
        raise ask(text, answer("they are repeated readings", average=True))
    for stress in columns[3:]:
        if (mixed := pd.Series(stress).groupby(group).transform("nunique").to_numpy() > 1).any():
            row = int(np.argmax(mixed & again))
            raise DataError(
                f"{locate(row)}: unit {unit[row]} has two stresses at time {time[row]:g}. Keep the earlier one."
            )
    notes.append(f"Repeated readings were averaged: {len(time)} rows became {len(first)}.")
    means = pd.Series(value).groupby(group).mean().to_numpy()
    levels = [pd.Series(stress).groupby(group).first().to_numpy() for stress in columns[3:]]
    return [unit[first], time[first], means, *levels], lambda i: locate(int(first[i]))
