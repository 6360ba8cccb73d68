"""Reading failure and censoring times."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.units import SECONDS, unit_in, with_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.source import Source
from degradlib.reading.guess import names
from degradlib.reading.lifetimes import words
from degradlib.reading.lifetimes.evidence import are_lifetimes
from degradlib.reading.lifetimes.readouts import INSPECTIONS, read_inspections
from degradlib.reading.lifetimes.roles import MEANINGS, NAMED, Roles, is_open
from degradlib.reading.questions import Options, answer, ask, settle
from degradlib.reading.table.table import Table, naming, read_table
from degradlib.reading.values.cells import holds_dates, is_clock, mostly, to_quantities
from degradlib.reading.values.dates import serial_dates
from degradlib.reading.values.elapsed import Calendar

_FILE = ("delimiter", "decimal", "encoding", "sheet")


def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    failed: str | bool | None = None,
    censored: str | None = None,
    count: str | bool | None = None,
    marker: str | bool | None = None,
    lower: str | bool | None = None,
    upper: str | None = None,
    entry: str | bool | None = None,
    failures: str | None = None,
    survivors: str | bool | None = None,
    tested: str | None = None,
    inspection: str | None = None,
    ignore: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    origin: str | None = None,
    time_unit: str = "hours",
    day_first: bool | None = None,
) -> Lifetimes:
    """Read lifetimes from a text file, a workbook or a DataFrame: one row an item, a group of ties or an inspection.

    Whatever could be read in two ways raises `DataError`, with the options that settle it.

    Parameters
    ----------
    source
        A file name, an open file or a DataFrame.
    time, count, marker, entry
        Column names, where the headings do not make them plain. False says that there is no such column.
    failed, censored
        The column in which 1 or yes means a failure, or the one in which it means a survivor. Words such as F/S
        or failed/censored mean the same in either. ``failed=True`` says that every item failed.
    lower, upper
        The ages between which an item failed. With no column of flags, an empty, infinite or ``*`` upper end is a
        survivor. An empty lower end is 0.
    failures, survivors, tested
        In a table with a row an inspection: the columns that count those found failed, and either those still
        working or all those inspected.
    inspection
        What those counts mean: ``"withdrawn"``, ``"remaining"``, ``"cumulative"``, ``"once"`` or ``"exact"``.
    ignore
        Columns to pass over.
    delimiter, decimal, encoding, sheet
        How the file was saved.
    origin, time_unit, day_first
        For dates in place of time on test: the date the test began, or the column of each item's starting date;
        the unit to count in; and whether 01/02 is the first of February.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("Hours,State,Qty\\n8,F,1\\n320,S,12")).n_units
    13
    >>> read_lifetimes(io.StringIO("Start,End,Frequency\\n*,168,2\\n168,500,3\\n500,*,45")).upper.tolist()
    [168.0, 500.0, inf]
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    if failed and censored:
        raise DataError(
            "Give 'failed' or 'censored', not both. For columns of counts, give 'failures' and 'survivors'."
        )
    check_choice("inspection", inspection, [None, *INSPECTIONS])
    with naming(source):
        parsed = Source.of(source)
        return settle(lambda given: _read(parsed, given), options)


def holds_lifetimes(source: Any, **options: Any) -> bool:
    """Whether a table is one for `read_lifetimes`, by its columns or by options that only that reader takes."""
    if any(options.get(name) is not None for name in (*NAMED[1:], "inspection")):
        return True
    if any(options.get(name) for name in ("value", "layout")):
        return False
    try:
        return are_lifetimes(_table(source, options))
    except DataError:
        return False


def _table(source: Any, given: Options) -> Table:
    named = [name for role in NAMED if isinstance(name := given.get(role), str)]
    delimiter, decimal, encoding, sheet = map(given.get, _FILE)
    return read_table(source, named, delimiter, decimal, encoding, sheet)


def _read(source: Source, given: Options) -> Lifetimes:
    table = _table(source, given)
    table.skip(
        np.array(
            [isinstance(cell, str) and cell[:1].isalpha() and names.is_summary(cell) for cell in table.cells[:, 0]]
        ),
        "summary rows",
    )
    roles = Roles(table, given)
    roles.find_ages()
    if roles.end is None:
        numeric = [i for i in roles.free() if np.isfinite(roles.numbers(i)).any()]
        raise table.which(f"none of {table.names()} looks like the time column.", "time", numeric)
    roles.find_outcomes()
    roles.find_rest()
    numbers, heading = _numbers(roles, roles.end)
    lives = read_inspections(roles, numbers) if "failures" in roles.columns else _rows(roles, numbers)
    table.note_columns(dict(roles.columns))
    lives.notes, lives.headings = tuple(table.notes), {"time": heading}
    return lives


def _numbers(roles: Roles, end: int) -> tuple[dict[str, Array], str]:
    """Every column of numbers by role, with NaN for an empty cell or an open end; and a heading for the ages."""
    table, given = roles.table, roles.given
    ages = {"end": end} | {role: roles.columns[role] for role in ("lower", "entry") if role in roles.columns}
    cells = {role: table.cells[:, i] for role, i in (roles.columns | ages).items()}
    if "lower" in ages:
        for role in ("lower", "end"):
            cells[role] = np.where([is_open(cell) for cell in cells[role]], "", cells[role])
    others: list[str] = [role for role in ("count", "marker", "failures", "survivors", "tested") if role in cells]
    dated = holds_dates(cells["end"])
    table.settle_decimal(np.empty(0, dtype=object), *(cells[role] for role in [*others, *([] if dated else ages)]))
    numbers = {role: table.numbers(cells[role], role) for role in others}
    calendar = Calendar(given["origin"], given["time_unit"] or "hours", given["day_first"])
    if dated:
        return numbers | _elapsed(roles, {role: cells[role] for role in ages}, calendar), f"Time ({calendar.time_unit})"
    unit = unit_in(table.heading(end))
    for role, column in ages.items():
        stated, name = unit_in(table.heading(column)), "time" if role == "end" else role
        wanted = calendar.time_unit if role == "end" and mostly(is_clock, cells[role]) else unit
        numbers[role], found = to_quantities(cells[role], name, table.decimal or ".", table.locate, stated, wanted)
        if role == "end":
            unit = found or unit
        elif (own := found or stated) and unit and own != unit:
            if own not in SECONDS or unit not in SECONDS:
                raise DataError(
                    f"{table.names([column])} is in {own}, and {table.names([end])} in {unit}. Use one unit."
                )
            numbers[role] = numbers[role] * SECONDS[own] / SECONDS[unit]
            table.notes.append(f"{table.names([column])} was turned from {own} into {unit}.")
    if serial_dates(table.headings[end], numbers["end"]) is not None:
        raise DataError("the times are dates stored as plain numbers. Format that column as dates and save again.")
    named = "time" in roles.columns and unit_in(table.heading(end)) in (None, unit)
    return numbers, with_unit(table.heading(end) if named else "Time", unit)


def _elapsed(roles: Roles, cells: dict[str, Array], calendar: Calendar) -> dict[str, Array]:
    table = roles.table
    if calendar.origin is None:
        text = "the times are dates. Give 'origin' as the date the test began, or the column of start dates."
        starts = [answer(origin=table.label(i)) for i in roles.free() if holds_dates(table.cells[:, i])]
        raise ask(text, *starts) if starts else DataError(text)
    table.notes.append(f"Dates became {calendar.time_unit} since {calendar.origin}.")
    if "origin" in roles.columns:
        cells = cells | {"origin": table.cells[:, roles.columns["origin"]]}
    # All at once, so that one order of day and month holds for every column.
    every = calendar.seconds(np.concatenate(list(cells.values())), lambda i: table.locate(i % len(table.lines)))
    seconds = dict(zip(cells, np.split(every, len(cells)), strict=True))
    began = seconds.pop("origin") if "origin" in seconds else calendar.origin_seconds()
    return {role: calendar.elapsed(column, began) for role, column in seconds.items()}


def _rows(roles: Roles, numbers: dict[str, Array]) -> Lifetimes:
    """Lifetimes from a row an item or a group of ties."""
    table, end, lower = roles.table, numbers["end"], numbers.get("lower")
    if roles.flags:
        marks = _marks(roles, roles.flags)
    elif lower is None and roles.given["failed"] is not True:
        raise ask(f"none of {table.names()} tells failures from survivors.", answer("every item failed", failed=True))
    else:
        marks = np.where(np.isnan(end) & (lower is not None), words.WORKING, words.FAILED)
    working, left = marks == words.WORKING, marks == words.LEFT
    if lower is None:
        refuse(marks == words.BETWEEN, table.locate, lambda i: "an interval needs its other end. Name it with 'lower'.")
        lower = end
    else:
        # Where intervals are marked as such, a failure with one end is a failure time.
        timed = (marks == words.FAILED) & np.isin(marks, (words.LEFT, words.BETWEEN)).any()
        end = np.where(np.isnan(end) & (working | left | timed), lower, end)
        lower = np.where(np.isnan(lower), np.where(timed, end, 0.0), lower)
        code = (end >= 1e30) | (np.isin(end, 10.0 ** np.arange(4, 13) - 1) & (end > 3 * np.nanmax(lower)))
        refuse(code & ~working, table.locate, lambda i: f"{end[i]:g} looks like a code. For a survivor leave it empty.")
    refuse(np.isnan(end), table.locate, lambda i: "time is missing. Fill it in or leave the row out.")
    refuse(np.isinf(end), table.locate, lambda i: "time is infinite. Correct it or leave the row out.")
    count, entry = numbers.get("count"), numbers.get("entry")
    empty = np.zeros(len(end), dtype=bool) if count is None else count == 0
    refuse(
        (end <= 0) & ~empty,
        table.locate,
        lambda i: f"time {end[i]:g} is not above zero. Correct it or leave the row out.",
    )
    if empty.any():
        table.notes.append(f"Rows with a count of 0 hold no items: {empty.sum()} of them.")
    if entry is not None and np.isnan(entry).any():
        table.notes.append("An empty entry age was read as 0: watched from new.")
        entry = np.where(np.isnan(entry), 0.0, entry)
    lower, upper = np.where(working, end, np.where(left & (lower >= end), 0.0, lower)), np.where(working, np.inf, end)
    return Lifetimes.between(lower, upper, count, entry, marker=numbers.get("marker"), locate=table.locate)


def _marks(roles: Roles, role: str) -> Array:
    """What the column of flags says of each row, with yes and no turned into what they mean."""
    table, column = roles.table, roles.columns[role]
    heading, cells = table.headings[column], table.cells[:, column]
    marks = words.marks(cells)
    refuse(
        marks == words.UNKNOWN,
        table.locate,
        lambda i: f"{cells[i]!r} in {heading!r} marks neither a failure nor a survivor. Use 1/0, yes/no or F/S.",
    )
    answered = np.isin(marks, (words.YES, words.NO))
    if answered.any():
        if role == "censor":
            answers = [
                answer(f"it means {meaning}", **{name: table.label(column)}) for name, meaning in MEANINGS.items()
            ]
            raise ask(f"programs differ on whether 1 in {heading!r} means a failure.", *answers)
        table.notes.append(f"In {heading!r}, 1 or yes means {MEANINGS[role]}.")
    return np.where(answered, np.where((marks == words.YES) == (role == "failed"), words.FAILED, words.WORKING), marks)
