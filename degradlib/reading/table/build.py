"""A table of named columns with an account of what was set aside, and finding the tables in a file or DataFrame."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.origin import KeyNote
from degradlib.data.rows import refuse
from degradlib.data.units import standard_unit, unit_in
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, as_cell, holds_data, is_datum, is_missing, is_number, key_of, text_of
from degradlib.reading.files.grid import MAX_CELLS, MAX_READINGS, WHITESPACE, Grid, address, too_large
from degradlib.reading.files.source import Source
from degradlib.reading.options import LISTED, OFFERED, Answer, Names, Options, answer, ask, caution, listing, quoted
from degradlib.reading.table.column import MOST_JUDGED, Column, names_of
from degradlib.reading.table.headings import (
    TOP_ROWS,
    heading_row,
    joined_headings,
    lowest_heading_row,
    row_text,
    stacked_tables,
)
from degradlib.reading.values.numbers import coerce_numbers, decimal_mark
from degradlib.reading.vocabulary import stresses_in

QUOTED_LETTERS = 60  # of a title or a remark, in a note
_ROLE_WORDS = {"failed": "status", "censored": "status", "censor": "status"}
INDEX = "index"
"""The heading that a DataFrame's index gets if it has no name."""
_BOX_LABELS = 50  # enough of a column to see that it holds no data
_MOST_REMARKS = 1000  # that are searched for a stress


class Body:
    """Rows of cells with their places in the file, and notes on those that were skipped."""

    def __init__(self, cells: Array, lines: Array, delimiter: str | None, notes: Iterable[str] = ()) -> None:
        self.cells = cells
        self.lines = lines
        self.delimiter = delimiter
        self.notes = list(notes)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, line: int) -> str:
        """What the file calls one of its rows."""
        return f"{'line' if self.delimiter else 'row'} {line}"

    def locate(self, row: int) -> str:
        """A row's place in the file."""
        return self.place(self.lines[row])

    def skip(self, rows: Array, reason: str) -> None:
        """Set the marked rows aside, and say so."""
        if rows.any():
            self.notes.append(f"Skipped {reason}: {listing(map(self.place, self.lines[rows]))}.")
        self.remove(rows)

    def remove(self, rows: Array) -> None:
        """Take the marked rows out. The caller accounts for them."""
        if rows.all():
            raise DataError("there are no rows of data below the headings.")
        if rows.any():
            self.cells = self.cells[~rows]
            self.lines = self.lines[~rows]


class Table(Body):
    """Columns under their headings.

    Attributes
    ----------
    above
        The rows above the headings that have found no use, by their places.
    upper
        The place of a row above that is part of the headings.
    name
        The sheet's name, or the title of one of several tables.
    is_part
        Whether it is to be joined with others.
    ignored
        The entries of the option ``ignore`` that named something in it, by `key_of`.
    """

    def __init__(self, body: Body, headings: Sequence[Cell], units: Mapping[int, str], decimal: str | None) -> None:
        super().__init__(body.cells, body.lines, body.delimiter, body.notes)
        self.decimal = decimal
        self.coerce = partial(coerce_numbers, decimal=decimal, delimiter=body.delimiter)
        counts = Counter(map(str, headings))
        self.columns = []
        for i, heading in enumerate(headings):
            label = str(heading) if heading != "" and counts[str(heading)] == 1 else f"column {i + 1}"
            self.columns.append(Column(i, heading, label, units.get(i), self.cells[:, i], self.coerce))
        self.above: dict[str, Array] = {}
        self.upper = ""
        self.name = ""
        self.sheet_note = ""
        self.is_part = False
        self.ignored: set[str] = set()

    def remove(self, rows: Array) -> None:
        super().remove(rows)
        if rows.any():
            for column in self.columns:
                column.replace_cells(self.cells[:, column.position])

    def free(self, taken: Collection[Column] = ()) -> list[Column]:
        """The columns other than those taken."""
        taken = set(taken)
        return [column for column in self.columns if column not in taken]

    def leading(self, taken: Collection[Column] = ()) -> list[Column]:
        """The free columns among those that are judged for a role."""
        return [column for column in self.columns[:MOST_JUDGED] if column not in taken]

    def cells_of(self, columns: Sequence[Column], rows: Array | slice = slice(None)) -> Array:
        """Some rows of some columns."""
        return self.cells[rows][:, [column.position for column in columns]]

    def numbers_of(self, columns: Sequence[Column], rows: Array) -> Array:
        """Some rows of some columns as floats, to judge them by."""
        return self.coerce(self.cells_of(columns, rows))

    def decimal_of(self, cells: Iterable[Array]) -> str:
        """The decimal mark: the one given, or the one that these cells, which will be read as numbers, show."""
        if self.decimal:
            return self.decimal
        return decimal_mark(np.concatenate([np.empty(0, dtype=object), *cells]), self.delimiter, self.notes)

    def named(self, name: object) -> list[Column]:
        """The columns with this heading, in any letter case if none has it exactly; or the one at this place."""
        text = str(name).strip().casefold()
        found = [column for column in self.columns if column.heading == str(name)]
        found = found or [column for column in self.columns if column.heading.casefold() == text]
        if not found and (place := re.fullmatch(r"column ([1-9]\d{0,8})", text)):
            return self.columns[int(place[1]) - 1 : int(place[1])]
        return found

    def listed(self, *options: Names | None) -> list[Column]:
        """The columns that options such as ``ignore`` list. Entries that name no column are passed over."""
        return [column for names in options for name in names or () for column in self.named(name)]

    def find(self, name: object, taken: Collection[Column] = ()) -> Column:
        """The one column that the user named."""
        found = self.named(name)
        if len(found) != 1:
            problem = "more than one column" if found else "no column"
            raise DataError(f"there is {problem} named {name!r}. The columns are {names_of(self.columns)}.")
        if found[0] in taken:
            raise DataError(f"the column {name!r} is named for two purposes.")
        return found[0]

    def find_all(self, names: Names | None, taken: Collection[Column] = ()) -> list[Column]:
        """The columns that an option names, each of which must be there."""
        return [self.find(name, taken) for name in names or ()]

    def suggested(self, role: str, taken: Collection[Column] = ()) -> list[Column]:
        """The columns, other than those taken, whose headings suggest a role most strongly."""
        found = [column for column in self.free(taken) if column.suggestion.role == role]
        found = [column for column in found if not self._continues_alphabet(column, taken)]
        strongest = max((column.suggestion.strength for column in found), default=0)
        return [column for column in found if column.suggestion.strength == strongest]

    def _continues_alphabet(self, column: Column, taken: Collection[Column]) -> bool:
        """H after G is a unit's name, and no hours. But y follows x as a reading."""
        if not column.position or len(column.heading) != 1 or column.heading in "yY":
            return False
        before = self.columns[column.position - 1]
        return before not in taken and before.heading == chr(ord(column.heading) - 1)

    def ignore_columns(self, names: Names | None) -> None:
        """Mark the columns that the option ``ignore`` lists."""
        self.ignored.update(key_of(name) for name in names or () if self.named(name))
        for column in self.listed(names):
            column.role = "skipped as asked"

    def note_roles(self, used: Mapping[str, Sequence[Column | None]], readings: Sequence[Column] = ()) -> None:
        """Say which column serves for what, and which serve for nothing. A role may have two columns."""
        for column in readings:
            column.role = "readings"
        told = [f"readings are {names_of(readings)}"] if readings else []
        for role, columns in used.items():
            for name, each in zip((role, f"{role} 2"), filter(None, columns), strict=False):
                each.role = name
                told.append(f"{_ROLE_WORDS.get(name, name.replace('_', ' '))} is {names_of([each])}")
        self.notes.append(KeyNote(f"Columns: {'; '.join(told)}."))
        if unused := [column for column in self.columns if not column.role or column.role.startswith("skipped")]:
            self.notes.append(KeyNote(f"Columns not used: {names_of(unused)}."))

    def note_failures(self, place: str, marks: Iterable[Cell]) -> None:
        """Say which cells counted as a failure."""
        found = quoted(dict.fromkeys(map(text_of, marks))) or "nothing"
        self.notes.append(KeyNote(f"In {place}, {found} marks a failure."))

    def account(self) -> list[str]:
        """Every note on the table, and one on the rows above its headings that were put to no use."""
        titles = [row_text(row)[:QUOTED_LETTERS] for place, row in self.above.items() if place != self.upper]
        if not titles:
            return self.notes
        count = "1 title row" if len(titles) == 1 else f"{len(titles)} title rows"
        return [*self.notes, f"Skipped {count} above the headings: {quoted(titles)}."]


def which_column(text: str, role: str, columns: Sequence[Column], *others: Answer) -> DataError:
    """The question of which column has a role."""
    answers = [answer(**{role: column.label}) for column in columns[: OFFERED + 1]] + list(others)
    return ask(text, *answers) if answers else DataError(f"{text} Name it with '{role}'.")


def only_one(role: str, columns: Sequence[Column]) -> Column | None:
    """The column that could have a role, if there is one. Asks if there are more."""
    if len(columns) > 1:
        raise which_column(f"{names_of(columns)} could each be the {role} column.", role, columns)
    return columns[0] if columns else None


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
    width = _skip_beside(body, headings, grid.columns)
    body.skip((body.cells == grid.cells[head, :width]).all(axis=1), "repeated headings")
    units = _take_row_of_units(body, above)
    _skip_remarks(body, headings[:width])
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


def _skip_beside(body: Body, headings: Array, sheet_columns: Array | None) -> int:
    """Set aside the notes to the right of the table, and return its width."""
    filled = body.cells != ""
    width = _width(body, headings, filled)
    if filled[:, width:].any():
        _account_for_beside(body, width, filled[:, width:], sheet_columns)
    elif np.any(headings[width:] != ""):
        body.notes.append(f"Skipped cells beside the table: {row_text(headings[width:])[:QUOTED_LETTERS]!r}.")
    inside = filled[:, :width].any(axis=1)
    body.cells = body.cells[inside, :width]
    body.lines = body.lines[inside]
    return width


def _width(body: Body, headings: Array, filled: Array) -> int:
    """Past an empty column, a list of labels with no role begins a box of notes and no part of the table."""
    width = int(np.flatnonzero(headings != "")[-1]) + 1
    used = filled.any(axis=0) | (headings != "")
    for gap in np.flatnonzero(~used[:-1] & used[1:] & (np.cumsum(used)[:-1] > 1)):
        labels = body.cells[filled[:, gap + 1], gap + 1]
        left = np.flatnonzero(headings[:gap] != "")
        if gap >= width or len(left) < 2 or not len(labels) or holds_data(labels[:_BOX_LABELS]):
            continue
        short = len(labels) < filled[:, :gap].sum(axis=0).max()
        roles = ("unit", "time") if short else ("unit", "time", "value")
        has_role = any(vocab.hints(text, role) for text in headings[gap:] for role in roles)
        names_and_values = len(set(labels)) == len(labels) and gap + 3 == width
        if not has_role and (short or names_and_values):
            width = int(left[-1]) + 1
    return width


def _account_for_beside(body: Body, width: int, beside: Array, sheet_columns: Array | None) -> None:
    # A number next to the last column has lost its heading, or was split at a delimiter inside it.
    rows = np.flatnonzero(beside[:, 0])
    stray = np.zeros(len(beside), dtype=bool)
    stray[rows] = [is_datum(cell) or cell[0].isdigit() for cell in body.cells[rows, width]]
    advice = "Name every column" + (", and quote any value that holds the delimiter." if body.delimiter else ".")
    refuse(stray, body.locate, f"there are more cells than the {width} headings. {advice}")
    places = []
    for row, offset in np.argwhere(beside)[: LISTED + 1]:
        column = width + offset
        place = body.locate(row) if sheet_columns is None else address(body.lines[row], sheet_columns[column])
        places.append(f"{place} ({text_of(body.cells[row, column])[:QUOTED_LETTERS]!r})")
    message = f"Skipped cells beside the table: {listing(places)}."
    full_of_data = any(len(cells) > 1 and all(map(is_datum, cells)) for cells in body.cells[:TOP_ROWS, width:].T)
    body.notes.append(caution("numbers-beside-table", message) if full_of_data else message)


def _take_row_of_units(body: Body, above: dict[str, Array]) -> dict[int, str]:
    """Take out a first row that holds units of measurement, and return them. One of stresses joins those above."""
    below = {i: str(cell) for i, cell in enumerate(body.cells[0]) if not is_missing(cell)}
    bracketed = {i: text[1:-1] for i, text in below.items() if text[0] + text[-1] in ("()", "[]")}
    if not all(i in bracketed or standard_unit(text) or standard_unit(text.lower()) for i, text in below.items()):
        return {}
    units = {}
    if any(map(stresses_in, below.values())):
        above[body.locate(0)] = body.cells[0]
    else:
        units = {i: unit_in(f"({text})") or bracketed.get(i, text) for i, text in below.items()}
    body.skip(np.arange(len(body)) == 0, "a row of units of measurement")
    return units


def _skip_remarks(body: Body, headings: Array) -> None:
    """Set aside the rows with no number in them that begin with # or have a single cell."""
    openings = body.cells[:, int(np.argmax(headings != ""))]
    remark = np.array([isinstance(text, str) and text.startswith("#") for text in openings.tolist()])
    if np.sum(headings != "") > 1:
        remark |= ((body.cells != "").sum(axis=1) == 1) & (openings != "")
    remark[remark] = [not holds_data(row) for row in body.cells[remark]]
    for row in np.flatnonzero(remark)[:_MOST_REMARKS]:
        if stresses_in(openings[row]):
            text = openings[row][:QUOTED_LETTERS]
            message = f"{text!r}, in {body.locate(row)}, names a stress and was skipped. If it matters, add a column."
            body.notes.append(caution("stress-in-remark", message))
            break
    body.skip(remark, "text with no numbers")
