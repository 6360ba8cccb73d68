"""A rectangle of cells, from the lines of a text or from a workbook's sheet, and the limits on its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading.files.cells import Cell, Covered, Formula, as_cell
from degradlib.reading.options import listing

# Ten million rows of text take about a minute and 4 GB to read, and a workbook's cells ten times as long.
MAX_READINGS = 20_000_000
MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 10_000_000

WHITESPACE = " "
"""As a delimiter: any run of spaces or tabs."""


@dataclass
class Grid:
    """The rows of a file that are not empty."""

    cells: Array
    lines: Array  # where each row stands in the file, from 1
    widths: Array  # how many cells each row had before padding
    delimiter: str | None = None  # None for a sheet
    notes: list[str] = field(default_factory=list)
    columns: Array | None = None  # where each column stands in a sheet, from 1
    sheet_note: str = ""  # which sheet this is, and which were not read

    def rows(self, chosen: Array | slice) -> "Grid":
        """The same grid with only some of its rows."""
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen], widths=self.widths[chosen])


def too_large(what: str) -> DataError:
    """The error for input past a size limit."""
    return DataError(
        f"{what} The limits are {MAX_READINGS:,} readings, {MAX_CELLS:,} cells ({MAX_WORKBOOK_CELLS:,} in a workbook) "
        f"and {MAX_BYTES // 10**6:,} MB. Thin the readings, or build the data from arrays."
    )


def rectangle(rows: Iterable[tuple[int, list[str]]], delimiter: str) -> Grid:
    """Numbered rows of any lengths as a grid."""
    flat: list[str] = []
    lines = []
    widths = []
    for number, row in rows:
        if row.count("") < len(row):
            flat += row
            lines.append(number)
            widths.append(len(row))
    if not lines:
        raise DataError("the file is empty.")
    if len(lines) * max(widths) > MAX_CELLS:
        raise too_large("The file has too many cells.")
    cells = np.full((len(lines), max(widths)), "", dtype=object)
    cells[np.arange(max(widths)) < np.array(widths)[:, None]] = np.array(flat, dtype=object)
    return Grid(cells, np.array(lines), np.array(widths), delimiter)


def address(row: int | str, column: int) -> str:
    """A cell's name in a sheet, such as B7."""
    before, letter = divmod(int(column) - 1, 26)
    return f"{address('', before) if before else ''}{chr(ord('A') + letter)}{row}"


class Merge(NamedTuple):
    """The edges of a range of merged cells."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass
class Sheet:
    """A sheet's filled cells by row and column, both from 1, and what else is known of them."""

    hidden: bool = False
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first_percent: str = ""

    def put(self, row: int, column: int, value: object, percent: bool = False) -> None:
        """Enter a value, as the sheet shows it."""
        cell = value if isinstance(value, Formula) else as_cell(value)
        if percent and isinstance(cell, int | float):
            cell = f"{cell * 100:.15g}%"
            self.first_percent = self.first_percent or cell
        if cell != "":
            self.rows.setdefault(row, {})[column] = cell

    def grid(self) -> Grid | None:
        """The cells, with merged ones filled downwards. None if there are none."""
        if not self.rows:
            return None
        lines = np.array(sorted(self.rows))
        filled = set().union(*self.rows.values())
        columns = np.array(sorted(filled | {column - 1 for column in filled} - {0}))  # one empty column shows a gap
        if len(lines) * len(columns) > 2 * MAX_WORKBOOK_CELLS:  # the gaps may double the columns
            raise too_large("The sheet has too many cells.")
        cells = np.full((len(lines), len(columns)), "", dtype=object)
        places = {column: position for position, column in enumerate(columns.tolist())}
        for row, line in zip(cells, lines.tolist(), strict=True):
            for column, value in self.rows[line].items():
                row[places[column]] = value
        merges = [merge for merge in self.merges if merge.left in self.rows.get(merge.top, ())]
        for left, top, right, bottom in merges:
            down = slice(*np.searchsorted(lines, [top, bottom + 1]))
            cells[down, places[left] + 1 : np.searchsorted(columns, right + 1)].fill(Covered())
            cells[down, places[left]].fill(self.rows[top][left])
        notes = self._account(lines, np.array(sorted(filled)), merges)
        return Grid(cells, lines, np.full(len(lines), len(columns)), None, notes, columns)

    def _account(self, lines: Array, columns: Array, merges: list[Merge]) -> list[str]:
        notes = list(self.notes)
        if self.first_percent:
            notes.append(f"Percent cells were read as shown: {self.first_percent} is {self.first_percent[:-1]}.")
        hidden = [f"row {line}" for span in self.hidden_rows for line in _within(lines, span)]
        hidden += [f"column {address('', column)}" for span in self.hidden_columns for column in _within(columns, span)]
        named: dict[str, Sequence[str]] = {
            "Merged cells, whose value stands for each of them": [
                f"{address(top, left)}:{address(bottom, right)}" for left, top, right, bottom in merges
            ],
            "Hidden in the sheet, and read like the rest": hidden,
            "Formulas with no stored value": [
                value for row in self.rows.values() for value in row.values() if isinstance(value, Formula)
            ],
        }
        return notes + [f"{opening}: {listing(found)}." for opening, found in named.items() if found]


def _within(numbers: Array, span: range) -> list[int]:
    return numbers[slice(*np.searchsorted(numbers, [span.start, span.stop]))].tolist()
