"""The tables in a file or a DataFrame."""

from collections.abc import Callable, Collection, Hashable

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import as_cell, holds_data, is_number
from degradlib.reading.files.grid import MAX_CELLS, MAX_READINGS, WHITESPACE, Grid, too_large
from degradlib.reading.files.source import Source
from degradlib.reading.options import Options
from degradlib.reading.table import margins
from degradlib.reading.table.headings import TOP_ROWS, heading_row, joined_headings, lowest_heading_row, stacked_tables
from degradlib.reading.table.table import Body, Table

INDEX = "index"
"""The heading that a DataFrame's index gets if it has no name."""


def read_table(source: Source, options: Options) -> Table:
    """The one table in a source that has a row an item."""
    source.tables = []
    if isinstance(source.given, pd.DataFrame):
        table = _from_frame(source.given, options, index_may_serve=False)
    else:
        [(name, grid)] = source.grids(options, lambda _: 1, join=False).items()
        table = _from_grid(grid, options)
        table.name = name
    source.tables = [table]
    return table


def read_tables(source: Source, options: Options, readings: Callable[[Table], int]) -> list[Table]:
    """Every table of paths that is to be joined. ``readings`` counts those in a row, for the limit on size."""

    def readings_in_a_row(top: Grid) -> int:
        try:
            return readings(_from_grid(top, options))
        except DataError:  # reading the whole will say why
            return 1

    source.tables = []
    if isinstance(source.given, pd.DataFrame):
        source.tables = [_from_frame(source.given, options, index_may_serve=True)]
        return source.tables
    for name, grid in source.grids(options, readings_in_a_row, join=True).items():
        parts = stacked_tables(grid, heading_row(grid, _given_names(options))) or {"": grid}
        for title, part in parts.items():
            table = _from_grid(part, options)
            table.name = f"{name} {title}".strip()
            source.tables.append(table)
    return source.tables


def _given_names(options: Options) -> Collection[str]:
    """The names that show which row holds the headings. A group's label may head a row of its own."""
    return {str(name).casefold() for name in options.column_names if name and name not in (options.by or ())}


def _from_grid(grid: Grid, options: Options) -> Table:
    head = lowest_heading_row(grid, heading_row(grid, _given_names(options)))
    body = Body(grid.cells[head + 1 :], grid.lines[head + 1 :], grid.delimiter, grid.notes)
    above = {body.place(grid.lines[row]): grid.cells[row] for row in range(head)}
    headings, two_rows = _headings(grid, head)
    if all(cell == "" or is_number(cell) for cell in headings) and headings[0] != "":
        raise DataError(f"row {grid.lines[head]} holds numbers where headings should be. Add a row of headings.")
    if grid.delimiter == WHITESPACE:
        if headings[0] == "#":
            headings = np.append(headings[1:], "")
        _refuse_ragged(body, grid.widths[head + 1 :], int(np.sum(headings != "")))
    width = margins.skip_beside(body, headings, grid.columns)
    body.skip((body.cells == grid.cells[head, :width]).all(axis=1), "repeated headings")
    units = margins.take_row_of_units(body, above)
    margins.skip_remarks(body, headings[:width])
    kept = np.flatnonzero((body.cells != "").any(axis=0) | (headings[:width] != ""))
    body.cells = body.cells[:, kept]
    units = {new: units[old] for new, old in enumerate(kept.tolist()) if old in units}
    table = Table(body, headings[kept].tolist(), units, options.decimal)
    table.above = {place: row[kept] if np.any(row[kept] != "") else row for place, row in above.items()}
    table.sheet_note = grid.sheet_note
    if two_rows:
        table.upper = body.place(grid.lines[head - 1])
        table.notes.append("The headings span two rows.")
    return table


def _headings(grid: Grid, head: int) -> tuple[Array, bool]:
    """The headings, and whether the row above is part of them."""
    lower = grid.cells[head]
    if not head or grid.delimiter == WHITESPACE:
        return lower, False
    upper = grid.cells[head - 1]
    used = (grid.cells[head + 1 :][:TOP_ROWS] != "").any(axis=0)
    headings = joined_headings(upper, lower, used)
    return headings, bool(np.any(headings != lower) or np.any((headings == upper) & (headings != "")))


def _refuse_ragged(body: Body, widths: Array, headings: int) -> None:
    odd = widths != headings
    odd[odd] = [holds_data(row) and not str(row[0]).startswith("#") for row in body.cells[odd]]
    refuse(
        odd,
        body.locate,
        lambda i: (
            f"there are {widths[i]} cells under {headings} headings, and spaces cannot show which is which. "
            "Write NA for a missing reading, quote names that hold spaces, or give the 'delimiter'."
        ),
    )


def _from_frame(frame: pd.DataFrame, options: Options, index_may_serve: bool) -> Table:
    if len(frame) > MAX_READINGS or frame.size > MAX_CELLS:
        raise too_large("The table is too large.")
    if frame.empty:
        raise DataError("there are no rows of data below the headings.")
    columns = [(name if isinstance(name, tuple) else (name,), column) for name, column in frame.items()]
    named_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    if named_index or (index_may_serve and _needs_index(frame, [name[-1] for name, _ in columns])):
        for level, name in reversed(list(enumerate(frame.index.names))):
            heading = name if named_index and name is not None else INDEX
            columns.insert(0, ((heading,), pd.Series(frame.index.get_level_values(level))))
    body = Body(np.empty((len(frame), len(columns)), dtype=object), np.arange(1, len(frame) + 1), None)
    units = {}
    levels = np.full((max(len(name) for name, _ in columns), len(columns)), "", dtype=object)
    for position, (name, column) in enumerate(columns):
        if column.dtype.kind == "m":
            column = column / pd.Timedelta(hours=1)
            units[position] = "hours"
            body.notes.append(f"The durations in {name[-1]!r} were read as hours.")
        _fill(body.cells[:, position], column)
        levels[-len(name) :, position] = list(map(as_cell, name))
    if not named_index:
        body.skip(frame.isna().to_numpy().all(axis=1), "empty rows")
    headings = levels[-1] if len(levels) == 1 else joined_headings(levels[-2], levels[-1], levels[-1] == "")
    table = Table(body, headings.tolist(), units, options.decimal)
    table.above = {f"level {number}": row for number, row in enumerate(levels[:-1])}
    table.upper = f"level {len(levels) - 2}"
    return table


def _needs_index(frame: pd.DataFrame, headings: list[Hashable]) -> bool:
    """Whether an index with no name may hold the times or the units, because no column does."""
    roles = {vocab.suggestion(heading).role for heading in headings}
    counts_rows = frame.index.dtype.kind in "iu" and frame.index.is_unique
    return "time" not in roles or not ("unit" in roles or counts_rows)


def _fill(cells: Array, column: pd.Series) -> None:
    missing = column.isna().to_numpy()
    if column.dtype.kind in "iuf":
        cells[:] = column.tolist()
    else:
        cells[:] = list(map(as_cell, column.astype(object).mask(missing, "")))
    cells[missing] = ""
