"""Finding the columns of ages, and reading them as numbers in one unit."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import SECONDS, plain_words, time_unit_of, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import each_distinct, text_of
from degradlib.reading.lifetimes.roles import Roles, is_label, is_open, says_life
from degradlib.reading.options import answer, ask
from degradlib.reading.table.build import which_column
from degradlib.reading.table.column import Column, names_of
from degradlib.reading.values.numbers import given_numbers, to_quantities, without_missing
from degradlib.reading.values.times import counting_unit, iso_seconds, lacks_year, serial_dates, to_seconds

_NOT_THE_TIME = ("lower", "start", "upper", "entry", "count")


@dataclass(frozen=True)
class Ages:
    """Ages by role, with NaN for an empty cell or an open end. ``end`` is the time, or the upper end."""

    heading: str
    columns: dict[str, Array] = field(default_factory=dict)
    until: Array | float | None = None  # the age at which observation ended, if the user gave it
    latest: str = ""  # the last time in the file, as that option would take it


def find_ages(roles: Roles) -> None:
    """The time or upper end, the lower end and the entry age."""
    table = roles.table
    entries = [column for column in roles.ages("entry") if not (column.counts_rows and column.numbers.min() == 1)]
    roles.take_only("entry", entries)
    if "time" in roles.columns and "upper" in roles.columns:
        raise DataError("Give 'time' or 'upper', not both: they are the same end.")
    if roles.wants("time", "upper"):
        named = table.suggested("time", roles.taken + roles.free(*_NOT_THE_TIME))
        _ask_about_two_dates(roles, named)
        if len(named) == 1 and not says_life(named[0]):  # "Belt age" may be a covariate beside "Survival"
            named = [each for each in roles.ages() if each.says(vocab.LIFE) and not roles.suggested[each]] + named
        roles.take_only("time", named)
    if roles.wants("time", "upper"):
        roles.take_only("upper", roles.ages("upper", dates=True))
    if roles.wants("time", "upper"):
        roles.take_only("time", unnamed_time(roles))
    if roles.end is None:
        _ask_about_two_dates(roles, [column for column in roles.free() if column.holds_dates])
        numeric = [column for column in roles.free() if np.isfinite(column.numbers).any()]
        likely = [column for column in numeric if roles.suggested[column] is None] or numeric
        raise which_column(f"none of {names_of(table.columns)} looks like the time column.", "time", likely)
    roles.take_only("lower", roles.ages("lower", dates=roles.end.holds_dates))


def unnamed_time(roles: Roles) -> list[Column]:
    """The column that hints at a time or a life; or else the only column of numbers that has no other meaning."""
    plain = [column for column in roles.ages() if roles.suggested[column] is None]
    hinted = [column for column in plain if column.hints("time") or says_life(column)]
    if len(hinted) == 1:
        return hinted
    numeric = [column for column in plain if column.is_numeric and not is_label(column) and not column.is_remark]
    return roles.table.suggested("time", roles.taken) or (numeric if len(numeric) == 1 else [])


def _ask_about_two_dates(roles: Roles, columns: list[Column]) -> None:
    """Of two columns of dates, one is the start of the other, so the question offers them together."""
    if len(columns) == 2 and roles.options.origin is None and all(column.holds_dates for column in columns):
        start, end = sorted(columns, key=says_life)
        raise ask(
            f"{names_of(columns)} could each be the time column, and dates need an origin.",
            answer("each item's age runs from the one to the other", time=end.label, origin=start.label),
        )


def age_cells(roles: Roles) -> dict[str, tuple[Column, Array]]:
    """Each column of ages by role, and its cells with open ends and the words given as ``missing`` made empty."""
    columns = {"end": roles.end} | {role: roles.columns.get(role) for role in ("lower", "entry", "step start")}
    found = {}
    for role, column in columns.items():
        if column is not None:
            cells = without_missing(column.cells, roles.options)
            if "lower" in roles.columns and role in ("lower", "end"):
                cells = np.where(each_distinct(is_open, cells, bool), "", cells)
            found[role] = column, cells
    return found


def read_ages(roles: Roles, cells: dict[str, tuple[Column, Array]], decimal: str) -> Ages:
    """The ages in `age_cells`, all in the unit of the end."""
    table = roles.table
    end = cells["end"][0]
    if holds_dates(roles):
        return _from_dates(roles, {role: each for role, (_, each) in cells.items()})
    unit = unit_in(end.title)
    numbers = {}
    for role, (column, own_cells) in cells.items():
        stated = unit_in(column.title)
        wanted = counting_unit(roles.options) if role == "end" and end.holds_clocks else unit
        convertible = wanted if wanted in SECONDS else None
        name = "time" if role == "end" else role
        numbers[role], found = to_quantities(own_cells, name, decimal, table.locate, stated, convertible)
        numbers[role] = np.where(np.isin(numbers[role], given_numbers(roles.options.missing)), np.nan, numbers[role])
        if role == "end":
            unit = found or unit
        else:
            numbers[role] = numbers[role] * _factor(roles, column, found or stated, end, unit)
    if serial_dates(end.heading, numbers["end"]) is not None:
        raise DataError("the times are dates stored as plain numbers. Format that column as dates and save again.")
    latest = text_of(float(np.nanmax(numbers["end"], initial=0)))
    return Ages(_heading(roles, end, unit), numbers, _until_age(roles), latest)


def holds_dates(roles: Roles) -> bool:
    """Whether the times are dates."""
    return bool(roles.options.date_format or (roles.end and roles.end.holds_dates))


def _factor(roles: Roles, column: Column, own: str | None, end: Column, unit: str | None) -> float:
    """What turns a column of ages into the unit of the end."""
    if not own or not unit or own == unit:
        return 1.0
    if own not in SECONDS or unit not in SECONDS:
        raise DataError(f"{names_of([column])} is in {own}, and {names_of([end])} in {unit}. Use one unit.")
    roles.table.notes.append(f"{names_of([column])} was turned from {own} into {unit}.")
    return SECONDS[own] / SECONDS[unit]


def _heading(roles: Roles, end: Column, unit: str | None) -> str:
    if "time" in roles.columns and unit_in(end.title) in (None, unit):
        return with_unit(end.title, unit)
    stem = " ".join(word for word in end.heading.split() if not plain_words(word) & vocab.UPPER)  # "Hours Upper"
    return stem if not unit and time_unit_of(stem) else with_unit("Time", unit)


def _until_age(roles: Roles) -> float | None:
    if roles.options.until is None:
        return None
    numbers = given_numbers([roles.options.until])
    if not numbers:
        raise DataError(f"the times are ages, so 'until' must be a number, not {roles.options.until!r}.")
    return numbers[0]


def _from_dates(roles: Roles, cells: dict[str, Array]) -> Ages:
    table = roles.table
    options = roles.options
    if options.origin is None:
        text = "the times are dates. Give 'origin' as the date the test began, or the column of start dates."
        starts = [answer(origin=column.label) for column in roles.free() if column.holds_dates]
        raise ask(text, *starts) if starts else DataError(text)
    unit = counting_unit(options)
    table.notes.append(f"Dates became {unit} since {options.origin}.")
    if "origin" in roles.columns:
        cells = cells | {"origin": roles.columns["origin"].cells}

    def locate(i: int) -> str:
        return table.locate(i % len(table))

    # All at once, so that one order of day and month holds for every column.
    every = np.concatenate(list(cells.values()))
    parsed = to_seconds(every, options.day_first, locate, options.date_format)
    if (yearless := lacks_year(parsed)).any():
        first = int(np.argmax(yearless))
        raise DataError(f"{locate(first)}: the date {every[first]!r} needs a year.")
    seconds = dict(zip(cells, np.split(parsed, len(cells)), strict=True))
    began = seconds.pop("origin") if "origin" in seconds else iso_seconds("origin", options.origin)
    if np.isnan(began).any():
        raise DataError(f"{table.locate(int(np.argmax(np.isnan(began))))}: the date of origin is missing. Fill it in.")
    until = None if options.until is None else (iso_seconds("until", options.until) - began) / SECONDS[unit]
    latest = pd.Timestamp(np.nanmax(parsed), unit="s").isoformat().removesuffix("T00:00:00")
    ages = {role: (column - began) / SECONDS[unit] for role, column in seconds.items()}
    return Ages(f"Time ({unit})", ages, until, latest)
