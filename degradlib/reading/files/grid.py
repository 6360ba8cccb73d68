"""A rectangle of cells, and the limits on its size."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError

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
