"""From a rectangle of cells to a table with headings, keeping an account of what was set aside."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.units import with_unit
from degradlib.errors import DataError
from degradlib.reading.files.grid import MAX_CELLS, MAX_READINGS, WHITESPACE, Grid, too_large
from degradlib.reading.files.source import Source, name_of
from degradlib.reading.guess import names
from degradlib.reading.questions import Unclear, answer, ask, listing
from degradlib.reading.table import headings as finding
from degradlib.reading.table.margins import skip_beside, skip_other_rows
from degradlib.reading.values.cells import (
    cell,
    decimal_mark,
    is_number,
    parse_numbers,
    to_quantities,
)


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
    above: dict[str, Array] = field(default_factory=dict)  # the rows above the headings, by place
    measures: dict[int, str] = field(default_factory=dict)  # units of measurement that stand apart from the heading
    roles: dict[int, str] = field(default_factory=dict)  # what each column was taken for
    upper: str = ""  # the place of a row above that is part of the headings
    layout: str | None = None
    name: str = ""  # of the sheet, or the title of one of several tables

    def locate(self, row: int) -> str:
        """A row's place in the source."""
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def skip(self, rows: Array, reason: str) -> None:
        """Set rows aside, and say so."""
        if rows.any():
            self.notes.append(f"Skipped {reason}: {listing([self.locate(i) for i in np.flatnonzero(rows)[:9]])}.")
            self.cells, self.lines = self.cells[~rows], self.lines[~rows]
        self.check_rows()

    def check_rows(self) -> None:
        """Refuse a table with no rows left."""
        if not len(self.lines):
            raise DataError("there are no rows of data below the headings.")

    def label(self, column: int) -> str:
        """What an option calls a column: its heading, or its place if the heading is blank or not its own."""
        heading = self.headings[column]
        return heading if heading and self.headings.count(heading) == 1 else f"column {column + 1}"

    def heading(self, column: int) -> str:
        """A heading with its unit of measurement, wherever the file gave that."""
        return with_unit(self.headings[column], self.measures.get(column)) if self.headings[column] else ""

    def named(self, given: Any) -> list[int]:
        """The columns with this heading, in any letter case if none has it exactly; or at this place."""
        text = str(given).strip().casefold()
        place = re.fullmatch(r"column ([1-9]\d{0,8})", text)
        return (
            [i for i, heading in enumerate(self.headings) if heading == str(given)]
            or [i for i, heading in enumerate(self.headings) if heading.casefold() == text]
            or ([int(place[1]) - 1] if place and int(place[1]) <= len(self.headings) else [])
        )

    def find(self, role: str, given: Any, taken: Sequence[int | None] = ()) -> int | None:
        """The column named outright, or else the one whose heading suggests the role. False means none."""
        if given is False:
            return None
        if given is not None:
            found = self.named(given)
            if len(found) != 1:
                problem = "more than one column" if found else "no column"
                raise DataError(f"there is {problem} named {given!r}. The columns are {self.names()}.")
            if found[0] in taken:
                raise DataError(f"the column {given!r} is named for two purposes.")
            return found[0]
        found = self.suggested(role, taken)
        if len(found) > 1:
            raise self.which(f"{self.names(found)} could each be the {role} column.", role, found)
        return found[0] if found else None

    def which(self, text: str, role: str, columns: Sequence[int], *others: Any) -> DataError:
        """The question of which column has a role."""
        answers = [answer(**{role: self.label(i)}) for i in columns[:5]] + list(others)
        return ask(text, *answers) if answers else DataError(f"{text} Name it with '{role}'.")

    def suggested(self, role: str, taken: Sequence[int | None] = ()) -> list[int]:
        """The columns, other than those taken, whose headings suggest a role most strongly."""
        return names.candidates(["" if i in taken else name for i, name in enumerate(self.headings)], role)

    def names(self, columns: Sequence[int] | None = None) -> str:
        """Some headings, or all, for a message."""
        return listing([repr(self.headings[i] or self.label(i)) for i in (columns or range(len(self.headings)))[:9]])

    def settle_decimal(self, *blocks: Array) -> None:
        """Work out the decimal mark from all the cells that will be read as numbers, unless it was given."""
        if self.decimal is None:
            cells = np.concatenate([block.ravel() for block in blocks])
            self.decimal = decimal_mark(cells, self.delimiter, self.notes)

    def numbers(self, cells: Array, name: str, locate: Locate | None = None) -> Array:
        """Cells as floats. They may all carry one unit of measurement."""
        numbers, found = to_quantities(cells, name, self.decimal or ".", locate or self.locate)
        if found:
            self.notes.append(f"The {name} cells are in {found}.")
        return numbers

    def rough(self, cells: Array) -> Array:
        """Cells of any shape as floats, to judge them by: NaN for whatever is no finite number."""
        flat = cells.ravel()
        try:
            decimal = self.decimal or decimal_mark(flat[:2000], self.delimiter, [])
        except DataError:
            decimal = "," if self.delimiter == ";" else "."
        numbers = parse_numbers(flat, decimal)[0].reshape(cells.shape)
        return np.where(np.abs(numbers) < 1e100, numbers, np.nan)

    def block(self, rows: Array, columns: Iterable[int]) -> Array:
        """Some rows of some columns, as `rough` gives them."""
        return self.rough(self.cells[rows][:, list(columns)])

    def note_roles(self, used: Mapping[str, Sequence[int | None]], also_used: Sequence[int] = ()) -> None:
        """As `note_columns`, where a role may have two columns."""
        self.note_columns({role + " 2" * n: i for role, both in used.items() for n, i in enumerate(both)}, also_used)

    def note_columns(self, used: dict[str, int | None], also_used: Sequence[int] = ()) -> None:
        """Say which column serves for what, and which serve for nothing."""
        roles = [f"{role} is {self.names([i])}" for role, i in used.items() if i is not None]
        if roles:
            self.notes.append(f"Columns: {', '.join(roles)}.")
        self.roles |= dict.fromkeys(also_used, "readings") | {i: role for role, i in used.items() if i is not None}
        if unused := sorted(set(range(len(self.headings))) - set(self.roles)):
            self.notes.append(f"Columns not used: {self.names(unused)}.")

    def use_above(self, place: str) -> None:
        """Take a row above the headings off the list of skipped titles."""
        before = self._titles_note()
        del self.above[place]
        self.notes[:] = [note for note in (self._titles_note() if n == before else n for n in self.notes) if note]

    def _titles_note(self) -> str:
        titles = [repr(finding.row_text(row)[:60]) for place, row in self.above.items() if place != self.upper]
        count = f"{len(titles)} title row{'s' * (len(titles) > 1)}"
        return f"Skipped {count} above the headings: {listing(titles)}." if titles else ""


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's name in front of any `DataError`, and make one of a lack of memory."""
    name = name_of(source)
    try:
        yield
    except MemoryError:
        raise DataError(f"There is not enough memory to read {name or 'the table'}. Thin the readings.") from None
    except DataError as error:
        if name is None:
            raise
        if isinstance(error, Unclear):
            raise Unclear(error.questions, f"{name}: {error.opening}", error.closing) from None
        raise DataError(f"{name}: {error}") from None


def read_table(
    source: Any, given: Sequence[Any], delimiter: str | None, decimal: str | None, encoding: str | None, sheet: Any
) -> Table:
    """The table in a file or a DataFrame. ``given`` are the column names that the user stated."""
    return read_tables(source, given, delimiter, decimal, encoding, sheet)[0]


def read_tables(
    source: Any,
    given: Sequence[Any],
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    sheet: Any,
    readings: Callable[[Table], int] | None = None,
) -> list[Table]:
    """As `read_table`. Given ``readings``, which counts those in a row, it returns every table that is to be joined."""
    source, stated = Source.of(source), {str(name).casefold() for name in given if name}
    source.tables = []

    def in_a_row(top: Grid) -> int:
        try:
            return readings(_from_grid(top, stated)) if readings else 1
        except DataError:
            return 1

    if isinstance(source.given, pd.DataFrame):
        source.tables = [_from_frame(source.given, readings is not None)]
    else:
        for name, grid in source.grids(delimiter, encoding, sheet, in_a_row, readings is not None).items():
            parts = finding.blocks(grid, finding.heading_row(grid, stated)) if readings else {}
            for title, part in (parts or {"": grid}).items():
                source.tables.append(table := _from_grid(part, stated))
                table.name = f"{name} {title}".strip()
    for table in source.tables:
        table.decimal = decimal
    return source.tables


def _from_frame(frame: pd.DataFrame, with_index: bool) -> Table:
    if len(frame) > MAX_READINGS or frame.size > MAX_CELLS:
        raise too_large("The table is too large.")
    if frame.empty:
        raise DataError("there are no rows of data below the headings.")
    lines, blank = np.arange(1, len(frame) + 1), frame.isna().to_numpy().all(axis=1)
    columns = [(name if isinstance(name, tuple) else (name,), column) for name, column in frame.items()]
    known = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    roles = {names.role_of(name[-1])[0] for name, _ in columns}
    counts_rows = frame.index.dtype.kind in "iu" and frame.index.is_unique
    if known or with_index and not ("time" in roles and ("unit" in roles or counts_rows)):
        for level, name in reversed(list(enumerate(frame.index.names))):
            heading = name if known and name is not None else "index"
            columns.insert(0, ((heading,), pd.Series(frame.index.get_level_values(level))))
        blank &= not known
    table = Table([], np.empty((len(frame), len(columns)), dtype=object), lines, [])
    for position, (name, column) in enumerate(columns):
        if column.dtype.kind == "m":
            column, table.measures[position] = column / pd.Timedelta(hours=1), "hours"
            table.notes.append(f"The durations in {name[-1]!r} were read as hours.")
        missing = column.isna().to_numpy()
        plain = column.dtype.kind in "iuf"
        table.cells[:, position] = (
            column.tolist() if plain else list(map(cell, column.astype(object).mask(missing, "")))
        )
        table.cells[missing, position] = ""
    levels = np.full((max(len(name) for name, _ in columns), len(columns)), "", dtype=object)
    for position, (name, _) in enumerate(columns):
        levels[-len(name) :, position] = list(map(cell, name))
    headings = levels[-1]
    if len(levels) > 1:
        headings = finding.joined_headings(levels[-2], headings, headings == "")[0]
        table.above = {f"level {number}": row for number, row in enumerate(levels[:-1])}
    table.headings, table.heading_cells = list(map(str, headings)), headings.tolist()
    table.skip(blank, "empty rows")
    return table


def _from_grid(grid: Grid, given: set[str]) -> Table:
    head = finding.lowest_heading_row(grid, finding.heading_row(grid, given))
    word, headings = "line" if grid.delimiter else "row", grid.cells[head]
    table = Table([], grid.cells[head + 1 :], grid.lines[head + 1 :], list(grid.notes), grid.delimiter)
    table.above = {f"{word} {grid.lines[row]}": grid.cells[row] for row in range(head)}
    joined = False
    if head and grid.delimiter != WHITESPACE:
        headings, joined = finding.joined_headings(
            grid.cells[head - 1], headings, (table.cells[:300] != "").any(axis=0)
        )
        joined |= bool(np.any((headings == grid.cells[head - 1]) & (headings != "")))
    if all(value == "" or is_number(value) for value in headings) and headings[0] != "":
        raise DataError(f"row {grid.lines[head]} holds numbers where headings should be. Add a row of headings.")
    if grid.delimiter == WHITESPACE:
        if headings[0] == "#":
            headings = np.append(headings[1:], "")
        widths = grid.widths[head + 1 :]
        odd = widths != np.sum(headings != "")
        odd[odd] = [finding.holds_data(row) and not str(row[0]).startswith("#") for row in table.cells[odd]]
        refuse(odd, table.locate, lambda i: _ragged(widths[i], int(np.sum(headings != ""))))
    reach = skip_beside(table, headings, grid.columns)
    skip_other_rows(table, headings[:reach], grid.cells[head, :reach])
    keep = np.flatnonzero((table.cells != "").any(axis=0) | (headings[:reach] != ""))
    table.cells, table.heading_cells = table.cells[:, keep], headings[keep].tolist()
    table.headings = [str(heading) for heading in table.heading_cells]
    table.measures = {new: table.measures[old] for new, old in enumerate(keep.tolist()) if old in table.measures}
    table.upper = f"{word} {grid.lines[head - 1]}" * joined
    table.above = {place: row[keep] if np.any(row[keep] != "") else row for place, row in table.above.items()}
    table.notes += filter(None, [table._titles_note(), "The headings span two rows." * joined])
    return table


def _ragged(cells: int, headings: int) -> str:
    return (
        f"there are {cells} cells under {headings} headings, and spaces cannot show which is which. "
        "Write NA for a missing reading, quote names that hold spaces, or give the 'delimiter'."
    )
