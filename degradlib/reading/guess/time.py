"""Finding the column of times."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import SECONDS, TIME_UNITS
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files import cells as cell_kinds
from degradlib.reading.guess.account import named_columns
from degradlib.reading.options import OFFERED, Answer, Options, answer
from degradlib.reading.table.build import INDEX, Table, only_one, which_column
from degradlib.reading.table.column import Column, named_alike, names_of
from degradlib.reading.values import series
from degradlib.reading.values.times import to_seconds

_MIDNIGHT = "T00:00:00"  # a workbook's date with no time of day ends in this


class _Signs(NamedTuple):
    """Signs that a column is not time, the gravest first."""

    has_other_role: bool
    seldom_rises: bool
    counts_rows: bool


def _signs_against(column: Column) -> _Signs:
    changes = series.steps(column.numbers[: cell_kinds.FIRST_CELLS])
    return _Signs(
        column.hints("unit", "value", "stress", "counter") and column.heading != INDEX,
        int(np.sum(changes > 0)) < max(1, len(changes) / 2),
        bool(np.all(changes == 1)),
    )


def time_candidates(table: Table, options: Options) -> list[Column]:
    """The columns whose headings suggest time; or else those that hint at it, or hold dates, and change."""
    if options.time is not None:
        return table.find_all(options.time)
    taken = named_columns(table, options)
    if suggested := table.suggested("time", taken):
        return suggested
    free = [column for column in table.leading(taken) if len(column.distinct) > 1]
    worded = [column for column in free if not vocab.has_digit(column.heading)]
    return (
        [column for column in worded if column.hints("time") and column.could_be_times]
        or [
            column for column in free if column.stated_unit in SECONDS or cell_kinds.mostly(_carries_time, column.cells)
        ]
        or _index_of_times(table)
        or [column for column in free if column.holds_dates and not cell_kinds.is_date(column.heading)]
    )


def _carries_time(cell: cell_kinds.Cell) -> bool:
    return cell_kinds.is_clock(cell) or cell_kinds.unit_after(cell) in TIME_UNITS


def _index_of_times(table: Table) -> list[Column]:
    """A DataFrame's index, if it rises as time does beside columns that are named as units are."""
    index, *others = table.columns
    if (
        index.heading != INDEX
        or len(named_alike(others)) < len(others)
        or cell_kinds.is_datum(table.columns[-1].heading)
    ):
        return []
    return [] if any(_signs_against(index)) else [index]


def find_time(table: Table, options: Options) -> list[Column]:
    """The column of times, or those of the date and the time of day."""
    found = time_candidates(table, options)
    if options.time:
        if len(found) == 2 and not found[0].holds_dates:
            raise DataError("'time' takes one column, or a column of dates and then one of times of day.")
        return found
    free = table.leading(named_columns(table, options))
    if not found:
        raise which_time(table, options)
    if chosen := _beside_date_and_clock(free, found):
        return chosen
    only_one("time", found)
    return found


def _beside_date_and_clock(free: list[Column], found: list[Column]) -> list[Column]:
    """What gives the time in a table with one column of dates and one of times of day. Otherwise nothing."""
    dates = [column for column in free if column.holds_dates and not vocab.is_start(column.heading)]
    clocks = [column for column in free if cell_kinds.mostly(_is_time_of_day, column.cells)]
    if len(dates) != 1 or len(clocks) != 1 or not set(found) <= {*dates, *clocks}:
        return []
    counted = [column for column in free if column.suggestion.role == "time" and column.is_numeric]
    if len(counted) == 1 and not counted[0].says(vocab.DATES):
        return counted
    if cell_kinds.mostly(lambda cell: ":" in str(cell).removesuffix(_MIDNIGHT), dates[0].cells):
        return []  # the dates carry their own time of day
    return clocks if clocks[0].says(vocab.DURATION) else dates + clocks


def _is_time_of_day(cell: cell_kinds.Cell) -> bool:
    return cell_kinds.is_clock(cell) and cell_kinds.clock_seconds(str(cell)) < SECONDS["days"]


def which_time(table: Table, options: Options, *others: Answer) -> DataError:
    """The question when no column looks like time. ``others`` are answers that name no column."""
    free = table.leading(named_columns(table, options))
    numeric = [column for column in free if column.could_be_times and not cell_kinds.is_datum(column.heading)]
    alike = named_alike(numeric)
    numeric.sort(key=_signs_against)
    answers = [answer(time=column.label) for column in numeric[:OFFERED]]
    likely = numeric and numeric[0] not in alike and not any(_signs_against(numeric[0]))
    text = f"none of {names_of(table.columns)} looks like the time column."
    if not others and sum(vocab.has_digit(column.heading) for column in table.leading()) > 1:
        text += " If the headings are times, write them like '168 h'."
    if not others and all(column.is_numeric for column in table.leading()):
        text += " If all the numbers are failure times, put them in one column, and their stress or group in another."
    return which_column(text, "time", [], *([*answers, *others] if likely else [*others, *answers]))


def time_cells(columns: Sequence[Column], rows: Array | slice = slice(None)) -> Array:
    """The times, with a date joined to its time of day, and zero for a word such as "Initial"."""
    cells = columns[0].cells[rows]
    if len(columns) == 2:
        pairs = zip(cell_kinds.filled_down(cells), columns[1].cells[rows], strict=True)
        return np.array([f"{str(day).removesuffix(_MIDNIGHT)} {clock}".strip() for day, clock in pairs], dtype=object)
    if not columns[0].holds_dates and (starts := [text for text in cell_kinds.texts_in(cells) if vocab.is_start(text)]):
        return np.where(pd.Series(cells).isin(starts), 0, cells)
    return cells


def time_order(table: Table, cells: Array) -> Array:
    """Times as numbers that are in the right order, to judge other columns by."""
    with suppress(DataError):  # reading them in earnest will say why
        numbers = to_seconds(cells, None, str) if cell_kinds.mostly(cell_kinds.is_date, cells) else table.coerce(cells)
        if series.levels(numbers):
            return numbers
    return pd.factorize(cells)[0].astype(float)
