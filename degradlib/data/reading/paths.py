"""Reading degradation paths in long or wide form."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.paths import Paths
from degradlib.data.reading import names
from degradlib.data.reading.cells import holds_dates, is_date, is_missing, is_number
from degradlib.data.reading.elapsed import Calendar, serial_dates
from degradlib.data.reading.grid import MAX_READINGS, too_large
from degradlib.data.reading.table import Table, naming, read_table
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError, check_choice

LAYOUTS = {"long": "one row a reading", "across": "one column a unit", "down": "one row a unit"}
_TIME_HEADING = re.compile(r"([^\d.,+-]*?)\s*([\d.,][\d., ]*(?:[eE][-+]?\d+)?)\s*(\D*)")
_TIME_PREFIXES = names.ROLES["time"] | names.ROLES["value"] | {"x", "at"}


class _Long(NamedTuple):
    """Cells in long form, whatever the layout was."""

    unit: Array
    time: Array
    value: Array
    stress: Array | None
    locate: Locate
    columns: dict[str, int | None]


def read_paths(
    source: Any,
    *,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
    stress: str | bool | StressSchedule | None = None,
    layout: str | None = None,
    falling: bool = False,
    start: float | str | None = None,
    transform: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    origin: str | None = None,
    time_unit: str = "hours",
    day_first: bool | None = None,
) -> Paths:
    """Read degradation paths from CSV, TSV, whitespace text, xlsx or a DataFrame.

    Print the result to see what was understood and what was skipped. Whatever could be read in two ways raises
    `DataError`, naming the option that settles it.

    Parameters
    ----------
    source
        A file name, an open file or a DataFrame.
    unit, time, value, stress
        Column names, where the headings do not make them plain. ``stress=False`` ignores a stress column, and a
        `StressSchedule` stands in for one.
    layout
        ``"long"`` (one row a reading), ``"across"`` (one column a unit) or ``"down"`` (one row a unit).
    falling, start, transform
        As in `Paths`.
    delimiter, decimal, encoding, sheet
        How the file was saved.
    origin, time_unit, day_first
        For dates in place of elapsed time: the date the test began (or ``"first"`` for each unit's first
        reading), the unit to count in, and whether 01/02 is the first of February.

    Examples
    --------
    >>> import io
    >>> read_paths(io.StringIO("Time (h);A;B\\n250;0,47;0,71\\n500;0,93;1,22")).value.tolist()
    [0.47, 0.93, 0.71, 1.22]
    """
    check_choice("layout", layout, [None, *LAYOUTS])
    calendar = Calendar(origin or ("first" if start == "first" else None), time_unit, day_first)
    schedule = stress if isinstance(stress, StressSchedule) else None
    given = {"unit": unit, "time": time, "value": value, "stress": False if schedule else stress}
    with naming(source):
        table = read_table(source, list(given.values()), delimiter, decimal, encoding, sheet)
        layout = layout or _layout(table, given)
        table.notes.append(f"Layout: {layout}, {LAYOUTS[layout]}.")
        long = {"long": _long, "across": _across, "down": _down}[layout](table, given)
        if len(long.value) > MAX_READINGS:
            raise too_large("There are too many readings.")
        dated = holds_dates(long.time)
        numeric = [long.value, None if dated else long.time, long.stress]
        table.settle_decimal(*(cells for cells in numeric if cells is not None))
        values, units = table.numbers(long.value, "value", long.locate), _unit_names(long.unit)
        headings = {role: table.headings[i] for role, i in long.columns.items() if i is not None and table.headings[i]}
        times = calendar.seconds(long.time, long.locate) if dated else table.numbers(long.time, "time", long.locate)
        if (seconds := times if dated else serial_dates(headings.get("time", ""), times)) is not None:
            times, headings["time"] = calendar.path_times(seconds, units, values, table.notes), f"Time ({time_unit})"
        stresses = schedule if long.stress is None else table.numbers(long.stress, "stress", long.locate)
        paths = Paths(
            units,
            times,
            values,
            stresses,
            falling=falling,
            start=start,
            transform=transform,
            locate=long.locate,
        )
    paths.notes, paths.headings = (*table.notes, *paths.notes), headings
    return paths


def _unit_names(cells: Array) -> Array:
    """Names as text, or as whole numbers if that is all they are; None where there is none."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = [str(int(name) if isinstance(name, float) and name.is_integer() else name) for name in distinct]
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in texts):
        return np.array(texts).astype(np.int64)[codes]
    if clash := _differing_in_case(texts):
        raise DataError(
            f"the units {clash[0]!r} and {clash[1]!r} differ only in letter case. Spell them alike, or rename one."
        )
    return np.array([text or None for text in texts], dtype=object)[codes]


def _differing_in_case(texts: list[str]) -> tuple[str, str] | None:
    seen: dict[str, str] = {}
    for text in texts:
        if seen.setdefault(text.casefold(), text) != text:
            return seen[text.casefold()], text
    return None


def _time_headings(table: Table) -> dict[int, tuple[Any, str]]:
    """The headings that are times, such as 250, "250 h", "t=250" or a date: the time and the words around it."""
    found: dict[int, tuple[Any, str]] = {}
    for position, heading in enumerate(table.heading_cells):
        if is_number(heading) or is_date(heading):
            found[position] = (heading, "")
        elif (parts := _TIME_HEADING.fullmatch(heading)) and set(names.words(parts[1])) <= _TIME_PREFIXES:
            found[position] = (
                parts[2].strip(),
                " ".join(names.words(f"{parts[1]} {parts[3].strip('()[]')}")),
            )
    return found


def _layout(table: Table, given: dict[str, Any]) -> str:
    has_time = given["time"] is not None or bool(table.suggested("time"))
    units, values = table.suggested("unit"), table.suggested("value")
    has_unit = given["unit"] is not None or len(units) == 1
    if has_time:
        named_value = any(len(table.headings[i]) > 1 for i in values) and len(values) == 1
        return (
            "long" if has_unit or given["value"] is not None or named_value or _times_repeat(table, given) else "across"
        )
    if has_unit and len(_time_headings(table)) >= 2:
        return "down"
    raise DataError(
        f"the layout is not plain from the headings {table.names()}. Name the column of times with 'time'; or, if "
        "the headings are the times, give 'layout' as 'down'."
    )


def _times_repeat(table: Table, given: dict[str, Any]) -> bool:
    """Whether many times come back, as they do when each row is one reading."""
    times = table.cells[:, table.find("time", given["time"])]
    return len(pd.unique(times)) < 0.7 * len(times)


def _others(table: Table, taken: list[int | None]) -> list[int]:
    """The columns not yet taken that have a heading and are not remarks."""
    return [
        i
        for i, heading in enumerate(table.headings)
        if i not in taken
        and heading
        and " ".join(names.words(heading)) not in names.REMARKS
        and not heading.startswith("Unnamed: ")
    ]


def _skip_summaries(table: Table, column: int | None) -> None:
    if column is not None:
        codes, distinct = pd.factorize(table.cells[:, column], use_na_sentinel=False)
        marked = np.array([isinstance(name, str) and len(name) < 9 and names.is_summary(name) for name in distinct])
        table.skip(marked[codes], "rows of totals or averages")


def _long(table: Table, given: dict[str, Any]) -> _Long:
    columns: dict[str, int | None] = {}
    for role in sorted(given, key=lambda role: given[role] is None):
        columns[role] = table.find(role, given[role], list(columns.values()))
    rest = _others(table, list(columns.values()))
    if columns["time"] is None:
        raise DataError(f"none of {table.names()} looks like the time column. Name it with 'time'.")
    if columns["value"] is None:
        numeric = [i for i in rest if any(cell != "" and is_number(cell) for cell in table.cells[:50, i])]
        if len(numeric) == 1 and (columns["unit"] is not None or len(rest) == 1):
            columns["value"] = numeric[0]
        elif not numeric and columns["stress"] is not None and given["stress"] is None:
            columns["value"], columns["stress"] = columns["stress"], None
        else:
            raise DataError(f"it is not plain which of {table.names()} holds the readings. Name it with 'value'.")
    rest = _others(table, list(columns.values()))
    if columns["unit"] is None and rest:
        raise DataError(f"it is not plain which of {table.names(rest)} names the unit. Name it with 'unit'.")
    _skip_summaries(table, columns["unit"])
    table.note_columns({role: columns[role] for role in given})
    cells = {role: None if i is None else table.cells[:, i] for role, i in columns.items()}
    unit = np.full(len(table.lines), "1", dtype=object) if cells["unit"] is None else cells["unit"]
    return _Long(
        unit,
        table.cells[:, columns["time"]],
        table.cells[:, columns["value"]],
        cells["stress"],
        table.locate,
        columns,
    )


def _across(table: Table, given: dict[str, Any]) -> _Long:
    time = table.find("time", given["time"]) or 0
    stress = table.find("stress", given["stress"], [time])
    _skip_summaries(table, time)
    others = _others(table, [time, stress])
    if not others and stress is not None and given["stress"] is None:
        others, stress = [stress], None
    units = [i for i in others if not names.is_summary(table.headings[i])]
    units = [i for i in units if len(table.headings[i]) == 1 or names.role_of(table.headings[i])[0] != "time"]
    if not units:
        raise DataError(f"there is no column of readings beside {table.headings[time]!r}.")
    for position in range(time + 1, len(table.headings)):
        if not table.headings[position] and not all(map(is_missing, table.cells[:, position])):
            raise DataError(f"column {position + 1} has readings and no heading. Give the unit a name.")
    if repeated := [name for name, count in Counter(table.headings[i] for i in units).items() if count > 1]:
        raise DataError(f"two columns are both named {repeated[0]!r}. Give each unit its own name.")
    columns = {"time": time, "stress": stress}
    table.note_columns(columns, units)
    rows = len(table.lines)
    return _Long(
        np.repeat(np.array([table.heading_cells[i] for i in units], dtype=object), rows),
        np.tile(table.cells[:, time], len(units)),
        table.cells[:, units].T.ravel(),
        None if stress is None else np.tile(table.cells[:, stress], len(units)),
        lambda i: f"{table.locate(i % rows)}, column {table.headings[units[i // rows]]!r}",
        columns,
    )


def _down(table: Table, given: dict[str, Any]) -> _Long:
    unit = table.find("unit", given["unit"]) or 0
    stress = table.find("stress", given["stress"], [unit])
    times = {i: found for i, found in _time_headings(table).items() if i not in (unit, stress)}
    if not times:
        raise DataError(f"none of the headings {table.names()} is a time.")
    if len({words.removesuffix("s") for time, words in times.values() if time not in (0, "0")}) > 1:
        raise DataError(f"the times {table.names(list(times))} are not all in one unit. Make them so.")
    for position in _others(table, [unit, stress, *times]):
        heading = table.headings[position]
        numeric = any(cell != "" and is_number(cell) for cell in table.cells[:50, position])
        if (
            numeric
            and position >= min(times) - 1
            and not names.is_summary(heading)
            and names.role_of(heading)[0] is None
        ):
            raise DataError(
                f"the column {heading!r} holds numbers, but its heading is not a time. Correct or remove it."
            )
    _skip_summaries(table, unit)
    columns, positions = {"unit": unit, "stress": stress}, list(times)
    table.note_columns(columns, positions)
    return _Long(
        np.repeat(table.cells[:, unit], len(times)),
        np.tile(np.array([time for time, _ in times.values()], dtype=object), len(table.lines)),
        table.cells[:, positions].ravel(),
        None if stress is None else np.repeat(table.cells[:, stress], len(times)),
        lambda i: f"{table.locate(i // len(times))}, column {table.headings[positions[i % len(times)]]!r}",
        columns,
    )
