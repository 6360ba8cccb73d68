"""From a rectangle of cells to a table with headings, keeping an account of what was set aside."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.reading import names
from degradlib.data.reading.cells import decimal_mark, is_date, is_missing, is_number, to_numbers
from degradlib.data.reading.grid import (
    MAX_CELLS,
    MAX_READINGS,
    WHITESPACE,
    Grid,
    cell,
    read_bytes,
    read_grid,
    too_large,
)
from degradlib.errors import DataError

_UNIT_WORDS = frozenset(("h", "hr", "hrs", "hours", "s", "min", "d", "days", "%", "mm", "c", "°c", "db", "v", "ma"))


@dataclass
class Table:
    """Headings, the cells below them, and sentences on what was understood."""

    headings: list[str]
    cells: Array
    lines: Array
    notes: list[str]
    delimiter: str | None = None
    decimal: str | None = None
    heading_cells: Sequence[Any] = ()

    def locate(self, row: int) -> str:
        """A row's place in the source."""
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def skip(self, rows: Array, reason: str) -> None:
        """Set rows aside, and say so."""
        if rows.any():
            self.notes.append(f"Skipped {reason}: {listing([self.locate(i) for i in np.flatnonzero(rows)[:9]])}.")
            self.cells, self.lines = self.cells[~rows], self.lines[~rows]
        if not len(self.lines):
            raise DataError("there are no rows of data below the headings.")

    def find(self, role: str, given: Any, taken: Sequence[int | None] = ()) -> int | None:
        """The column named outright, or else the one whose heading suggests the role. False means none."""
        if given is False:
            return None
        if given is not None:
            found = [i for i, heading in enumerate(self.headings) if heading == str(given)] or [
                i for i, heading in enumerate(self.headings) if heading.casefold() == str(given).strip().casefold()
            ]
            if len(found) != 1:
                problem = "more than one column" if found else "no column"
                raise DataError(f"there is {problem} named {given!r}. The columns are {self.names()}.")
            if found[0] in taken:
                raise DataError(f"the column {given!r} is named for two purposes.")
            return found[0]
        found = self.suggested(role, taken)
        if len(found) > 1:
            raise DataError(f"{self.names(found)} could each be the {role} column. Name one with '{role}'.")
        return found[0] if found else None

    def suggested(self, role: str, taken: Sequence[int | None] = ()) -> list[int]:
        """The columns, other than those taken, whose headings suggest a role most strongly."""
        return names.candidates(["" if i in taken else name for i, name in enumerate(self.headings)], role)

    def names(self, columns: Sequence[int] | None = None) -> str:
        """Some headings, or all, for a message."""
        chosen = self.headings if columns is None else [self.headings[i] for i in columns]
        return listing([repr(heading) for heading in chosen[:9]])

    def settle_decimal(self, *blocks: Array) -> None:
        """Work out the decimal mark from all the cells that will be read as numbers, unless it was given."""
        if self.decimal is None:
            cells = np.concatenate([block.ravel() for block in blocks])
            self.decimal = decimal_mark(cells, self.delimiter, self.notes)

    def numbers(self, cells: Array, name: str, locate: Locate | None = None) -> Array:
        """Cells as floats."""
        return to_numbers(cells, name, self.decimal or ".", locate or self.locate)

    def note_columns(self, used: dict[str, int | None], also_used: Sequence[int] = ()) -> None:
        """Say which column serves for what, and which serve for nothing."""
        roles = [f"{role} is {self.headings[i]!r}" for role, i in used.items() if i is not None]
        if roles:
            self.notes.append(f"Columns: {', '.join(roles)}.")
        if unused := sorted(set(range(len(self.headings))) - {*used.values(), *also_used}):
            self.notes.append(f"Columns not used: {self.names(unused)}.")


def listing(items: Sequence[str]) -> str:
    """Up to eight items, and a sign that there are more."""
    return ", ".join(items[:8]) + (" and more" if len(items) > 8 else "")


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's name in front of any `DataError`."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    try:
        yield
    except DataError as error:
        if isinstance(source, pd.DataFrame) or not isinstance(name, str):
            raise
        raise DataError(f"{name}: {error}") from None


def read_table(
    source: Any,
    given: Sequence[Any],
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    """The table in a file or a DataFrame. ``given`` are the column names that the user stated."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source)
    elif isinstance(source, str | Path | os.PathLike) or hasattr(source, "read"):
        grid = read_grid(read_bytes(source), delimiter, encoding, sheet)
        table = _from_grid(grid, {str(name).casefold() for name in given if name})
    else:
        raise DataError(f"Give a file name, an open file or a DataFrame, not {type(source).__name__}.")
    table.decimal = decimal
    return table


def _from_frame(frame: pd.DataFrame) -> Table:
    if len(frame) > MAX_READINGS or frame.size > MAX_CELLS:
        raise too_large("The table is too large.")
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    notes, cells = [], np.empty(frame.shape, dtype=object)
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype.kind == "m":
            column = column / pd.Timedelta(hours=1)
            notes.append(f"The durations in {name!r} were read as hours.")
        cells[:, position] = column.tolist() if column.dtype.kind in "iuf" else [cell(value) for value in column]
    blank = frame.isna().to_numpy()
    cells[blank] = ""
    headings = [cell(name[-1] if isinstance(name, tuple) else name) for name in frame.columns]
    table = Table(list(map(str, headings)), cells, np.arange(1, len(frame) + 1), notes, heading_cells=headings)
    table.skip(blank.all(axis=1), "empty rows")
    return table


def _holds_data(row: Array) -> bool:
    return any(value != "" and (is_number(value) or is_date(value)) for value in row)


def _heading_row(grid: Grid, given: set[str]) -> int:
    """The row of headings: as wide as the data, and naming the most roles. Titles may stand above it."""
    top = grid.cells[:300]
    filled = top != ""
    extents = filled.shape[1] - np.argmax(filled[:, ::-1], axis=1)
    usual = Counter(extents[len(top) // 3 :].tolist()).most_common(1)[0][0]
    margin = int(np.argmax(filled[len(top) // 3 :].any(axis=0)))
    wide = np.flatnonzero((extents >= usual) & (filled.sum(axis=1) >= min(2, usual - margin)))[:60]

    def roles(row: int) -> int:
        texts = [value for value in top[row, :50] if isinstance(value, str)]
        found = {value if value.casefold() in given else names.role_of(value)[0] for value in texts}
        return len(found - {None})

    # Once a row holds two numbers the data have begun, so the headings cannot stand lower.
    begun = next((row for row in wide if sum(value != "" and is_number(value) for value in top[row]) > 1), len(top))
    above = [int(row) for row in wide if row <= begun] or [0]
    best = max(above, key=lambda row: roles(row) - _holds_data(top[row]) / 2)
    if roles(best):
        return best
    return next((row for row in above if _holds_data(top[row : row + 2].ravel())), above[0])


def _from_grid(grid: Grid, given: set[str]) -> Table:
    head = _heading_row(grid, given)
    if head:
        grid.notes.append(f"Skipped {head} title row{'s' * (head > 1)} above the headings.")
    headings, cells, widths = grid.cells[head], grid.cells[head + 1 :], grid.widths[head + 1 :]
    if all(value == "" or is_number(value) for value in headings) and headings[0] != "":
        raise DataError(f"row {grid.lines[head]} holds numbers where headings should be. Add a row of headings.")
    table = Table([], cells, grid.lines[head + 1 :], grid.notes, grid.delimiter)
    if grid.delimiter == WHITESPACE:
        if headings[0] == "#":
            headings = np.append(headings[1:], "")
        odd = widths != np.sum(headings != "")
        odd[odd] = [_holds_data(row) and not str(row[0]).startswith("#") for row in cells[odd]]
        refuse(odd, table.locate, lambda i: _ragged(widths[i], int(np.sum(headings != ""))))
    _skip_other_rows(table, headings)
    filled = table.cells != ""
    # A cell to the right of the last heading usually means that a delimiter inside a value split it.
    reach = int(np.flatnonzero(headings != "")[-1]) + 1
    refuse(
        filled[:, reach:].any(axis=1),
        table.locate,
        lambda i: (
            f"there are more cells than the {reach} headings. Name every column, and quote any value "
            "that holds the delimiter."
        ),
    )
    keep = filled.any(axis=0) | (headings != "")
    table.cells, table.heading_cells = table.cells[:, keep], headings[keep].tolist()
    table.headings = [str(heading) for heading in table.heading_cells]
    return table


def _ragged(cells: int, headings: int) -> str:
    return (
        f"there are {cells} cells under {headings} headings, and spaces cannot show which is which. "
        "Write NA for a missing reading, quote names that hold spaces, or give the 'delimiter'."
    )


def _skip_other_rows(table: Table, headings: Array) -> None:
    """Set aside repeated headings, a row of units of measurement, and remarks with no number in them."""
    table.skip((table.cells == headings).all(axis=1), "repeated headings")
    below = [str(value).casefold() for value in table.cells[0] if not is_missing(value)]
    if all(text in _UNIT_WORDS or text[0] + text[-1] in ("()", "[]") for text in below):
        table.skip(np.arange(len(table.lines)) == 0, "a row of units of measurement")
    first = int(np.argmax(headings != ""))
    starts = table.cells[:, first].tolist()
    remark = np.array([isinstance(text, str) and text.startswith("#") for text in starts])
    remark |= ((table.cells != "").sum(axis=1) == 1) & (table.cells[:, first] != "") & (np.sum(headings != "") > 1)
    remark[remark] = [not _holds_data(row) for row in table.cells[remark]]
    table.skip(remark, "text with no numbers")
