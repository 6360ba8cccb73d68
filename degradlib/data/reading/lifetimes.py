"""Reading failure and censoring times."""

from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.reading import names
from degradlib.data.reading.cells import holds_dates
from degradlib.data.reading.elapsed import Calendar, serial_dates
from degradlib.data.reading.table import Table, naming, read_table
from degradlib.errors import DataError

_FAILED = frozenset(("f", "fail", "failed", "failure", "dead", "event", "broken", "exact", "uncensored"))
_WORKING = frozenset(
    (
        "s",
        "c",
        "suspended",
        "suspension",
        "censored",
        "right",
        "right censored",
        "survived",
        "survivor",
        "alive",
    )
) | {"running", "working", "ok", "pass", "passed"}
_YES = frozenset(("1", "1.0", "1,0", "1.00", "1,00", "yes", "y", "true", "t", "wahr", "vrai"))
_NO = frozenset(("0", "0.0", "0,0", "0.00", "0,00", "no", "n", "false", "falsch", "faux"))
_MAYBE_COUNTS = ("n", "number", "weight", "weights")


def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    failed: str | bool | None = None,
    censored: str | None = None,
    count: str | bool | None = None,
    marker: str | bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    origin: str | None = None,
    time_unit: str = "hours",
    day_first: bool | None = None,
) -> Lifetimes:
    """Read lifetimes from CSV, TSV, whitespace text, xlsx or a DataFrame: one row an item, or a group of ties.

    Parameters
    ----------
    source
        A file name, an open file or a DataFrame.
    time, count, marker
        Column names, where the headings do not make them plain. False ignores a count or marker column.
    failed, censored
        The column in which 1 or yes means a failure, or the one in which it means a survivor. Words such as F/S
        or failed/censored mean the same in either. ``failed=True`` says that every item failed.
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
    """
    calendar = Calendar(origin, time_unit, day_first)
    if failed is not None and censored is not None:
        raise DataError("Give 'failed' or 'censored', not both.")
    with naming(source):
        table = read_table(source, [time, failed, censored, count, marker], delimiter, decimal, encoding, sheet)
        columns: dict[str, int | None] = {"origin": table.find("origin", origin if origin in table.headings else False)}
        flags = {"failed": None if failed is True else failed, "censored": censored}
        for role, given in {**flags, "count": count, "marker": marker}.items():
            if given:
                columns[role] = table.find(role, given, list(columns.values()))
        columns["time"] = table.find("time", time, list(columns.values()))
        if columns["time"] is None:
            raise DataError(f"none of {table.names()} looks like the time column. Name it with 'time'.")
        failures = np.ones(len(table.lines), dtype=bool) if failed is True else _failures(table, columns)
        for role, given in {"count": count, "marker": marker}.items():
            if given is None:
                columns[role] = table.find(role, None, list(columns.values()))
        if count is None and columns["count"] is None:
            _refuse_possible_counts(table, columns)
        cells = {role: table.cells[:, i] for role, i in columns.items() if i is not None}
        dated = holds_dates(cells["time"])
        numeric = {role: cells[role] for role in ("time", "count", "marker")[dated:] if role in cells}
        table.settle_decimal(np.empty(0, dtype=object), *numeric.values())
        numbers = {role: table.numbers(column, role) for role, column in numeric.items()}
        if dated:
            numbers["time"] = _elapsed(table, cells, calendar)
        elif serial_dates(table.headings[int(columns["time"] or 0)], numbers["time"]) is not None:
            raise DataError("the times are dates stored as plain numbers. Format that column as dates and save again.")
        table.note_columns(columns)
        lives = Lifetimes(numbers["time"], failures, numbers.get("count"), numbers.get("marker"), locate=table.locate)
    lives.notes = tuple(table.notes)
    return lives


def _failures(table: Table, columns: dict[str, int | None]) -> Array:
    """Which rows are failures. Enters the column that says so in ``columns``."""
    role: str | None = next((role for role in ("failed", "censored") if role in columns), None)
    if role is None:
        taken = list(columns.values())
        found = [(role, i) for role in ("failed", "censored", "censor") for i in table.suggested(role, taken)]
        if len(found) != 1:
            raise DataError(
                f"it is not plain which of {table.names()} tells failures from survivors. Name it with 'failed' or "
                "'censored', or give 'failed' as true if every item failed."
            )
        role, columns[found[0][0]] = found[0]
    position = int(columns[role] or 0)
    heading, cells = table.headings[position], table.cells[:, position]
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = [str(cell).casefold().replace("-", " ") if isinstance(cell, str) else str(cell) for cell in distinct]
    if "t" in texts:
        texts = ["false" if text == "f" else text for text in texts]
    refuse(
        np.array([text not in _FAILED | _WORKING | _YES | _NO for text in texts])[codes],
        table.locate,
        lambda i: f"{cells[i]!r} in {heading!r} marks neither a failure nor a survivor. Use 1/0, yes/no or F/S.",
    )
    if set(texts) & (_YES | _NO):
        if role == "censor":
            raise DataError(
                f"programs differ on whether 1 in {heading!r} means a failure. Name that column with 'failed' if it "
                "does, or with 'censored' if it means a survivor."
            )
        table.notes.append(f"In {heading!r}, 1 or yes means {'a failure' if role == 'failed' else 'a survivor'}.")
    return np.array([text in _FAILED or text in (_YES if role == "failed" else _NO) for text in texts])[codes]


def _refuse_possible_counts(table: Table, columns: dict[str, int | None]) -> None:
    for position, heading in enumerate(table.headings):
        if position not in columns.values() and " ".join(names.words(heading)) in _MAYBE_COUNTS:
            raise DataError(f"{heading!r} may count tied items. Name it with 'count' if so, or give 'count' as false.")


def _elapsed(table: Table, cells: dict[str, Array], calendar: Calendar) -> Array:
    if calendar.origin is None:
        raise DataError("the times are dates. Give 'origin' as the date the test began, or the column of start dates.")
    table.notes.append(f"Dates became {calendar.time_unit} since {calendar.origin}.")
    if "origin" not in cells:
        return calendar.elapsed(calendar.seconds(cells["time"], table.locate), calendar.origin_seconds())
    both = np.concatenate([cells["time"], cells["origin"]])
    end, begin = np.split(calendar.seconds(both, lambda i: table.locate(i % len(table.lines))), 2)
    return calendar.elapsed(end, begin)
