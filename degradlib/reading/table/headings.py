"""Finding the headings in a grid: below titles, over two rows, or above each of several tables."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files import cells as cell_kinds
from degradlib.reading.files.grid import WHITESPACE, Grid
from degradlib.reading.table.column import MOST_JUDGED
from degradlib.reading.vocabulary import stresses_in

TOP_ROWS = 300  # enough rows to get past any titles and see the shape of the data
_MOST_CANDIDATES = 60  # rows as wide as the data, among which the headings are sought
_QUOTED_CELLS = 12
_MOST_TITLES = 5000  # short rows that are looked at as the titles of stacked tables
_TITLE_WORDS = 6  # a longer line that names a stress is a remark


def row_text(row: Array) -> str:
    """A row's filled cells, in one line."""
    return " ".join(cell_kinds.text_of(cell) for cell in row[row != ""][:_QUOTED_CELLS])


def heading_row(grid: Grid, given: Collection[str]) -> int:
    """The row of headings: as wide as the data, and naming the most roles. ``given`` are names known to be headings."""
    return _Top(grid.cells[:TOP_ROWS], given).heading_row()


class _Top:
    """The first rows of a grid."""

    def __init__(self, cells: Array, given: Collection[str]) -> None:
        self.cells = cells
        self.given = given
        self.filled = cells != ""
        self.extents = cells.shape[1] - np.argmax(self.filled[:, ::-1], axis=1)
        self.body = slice(len(cells) // 3, None)  # titles take up less than the first third
        self.full_width = Counter(self.extents[self.body].tolist()).most_common(1)[0][0]
        self.data_width = self.full_width
        while self.data_width > 2 and not cell_kinds.holds_data(cells[self.body, self.data_width - 1]):
            self.data_width -= 1  # notes beside the table need no heading

    def heading_row(self) -> int:
        rows = self._candidates()
        # A row that holds numbers loses a tie, and no more.
        best = max(rows, key=lambda row: (len(self._roles(row)), not _holds_numbers(self.cells[row])))
        if self._roles(best):
            return best
        rows = [
            row for row in rows if self._hinted(row) and (row == rows[0] or not _gives_numbers(self.cells[row]))
        ] or rows
        if self.full_width > self.data_width:  # the last column is text, and a row that reaches it beats a title
            reaching = [row for row in rows if self.extents[row] >= self.full_width]
            rows = [row for row in reaching if not cell_kinds.holds_data(self.cells[row])] or rows
        return next((row for row in rows if cell_kinds.holds_data(self.cells[row : row + 2].ravel())), rows[0])

    def _candidates(self) -> list[int]:
        """The rows that are as wide as the data, down to the first that is plainly data."""
        margin = int(np.argmax(self.filled[self.body].any(axis=0)))
        counts = self.filled.sum(axis=1)
        wide = (self.extents >= self.data_width) & (counts >= min(2, self.data_width - margin))
        rows = np.flatnonzero(wide)[:_MOST_CANDIDATES].tolist()
        found: list[int] = []
        for row in rows:
            cells = self.cells[row]
            headed = any(self._roles(earlier, vocab.BY_WORD) & {"time", "unit"} for earlier in found)
            if not headed and _labels_columns(self.cells[row : row + 2]):
                continue
            stresses = _gives_numbers(cells) and vocab.hints(cells[self.filled[row]][0], "stress")
            if stresses and found and counts[found[-1]] >= counts[row] > 2:
                break
            found.append(row)
            if _holds_numbers(cells) and sum(cell != "" and cell_kinds.is_quantity(cell) for cell in cells) > 1:
                break
        return found or rows[:1] or [0]

    def _roles(self, row: int, least: int = 0) -> set[str]:
        """The roles that a row's cells suggest with at least this strength."""
        cells = self.cells[row, :MOST_JUDGED]
        texts = [cell for cell in cells if isinstance(cell, str)]
        if 0 < row < len(self.cells) - 1 and _holds_numbers(self.cells[row]):
            # "Sample A" above "Sample B", or H above I, names a unit and heads nothing.
            pairs = zip(cells, self.cells[row + 1], strict=False)
            texts = [
                a for a, b in pairs if isinstance(a, str) and not all(vocab.named_alike([a, cell_kinds.text_of(b)]))
            ]
        found = [(text, vocab.BY_NAME) if text.casefold() in self.given else vocab.suggestion(text) for text in texts]
        return {role for role, strength in found if role and strength >= least}

    def _hinted(self, row: int) -> bool:
        texts = [cell for cell in self.cells[row, :MOST_JUDGED] if isinstance(cell, str) and not vocab.has_digit(cell)]
        return any(vocab.hints(text, role) for text in texts for role in ("time", "unit"))


def _labels_columns(rows: Array) -> bool:
    """Whether the first of two rows gives a number, such as a stress, to each of the headings in the second."""
    if len(rows) < 2 or not cell_kinds.holds_data(rows[0]):
        return False
    upper, lower = (row[row != ""] for row in rows)
    if not _gives_numbers(upper) or any(cell_kinds.unit_after(cell) in TIME_UNITS for cell in upper):
        return False
    key = cell_kinds.text_of(lower[0])
    if vocab.hints(key, "time") and not vocab.hints(key, "start") and not vocab.has_digit(key):
        return True
    stress = vocab.hints(upper[0], "stress")
    grouped = len(set(upper)) < len(upper) == len(set(lower))
    if stress and not cell_kinds.is_datum(key) and (vocab.suggestion(key).strength >= vocab.BY_WORD or grouped):
        return True
    return (stress or cell_kinds.is_quantity(upper[0])) and not cell_kinds.holds_data(lower)


def _gives_numbers(row: Array) -> bool:
    """Whether a row holds numbers, with at most a label in front."""
    return cell_kinds.holds_data(row) and all(map(cell_kinds.is_quantity, row[row != ""][1:]))


def _holds_numbers(row: Array) -> bool:
    return any(cell != "" and (cell_kinds.is_number(cell) or cell_kinds.is_date(cell)) for cell in row)


def is_merged(row: Array) -> bool:
    """Whether a row is known to hold merged cells."""
    return any(isinstance(cell, cell_kinds.Covered) for cell in row)


def spread(row: Array) -> Array:
    """A row with each cell repeated over those merged with it; or, where merges are unknown, over the empty ones."""
    merged = is_merged(row)
    kept = [cell != "" or (merged and not isinstance(cell, cell_kinds.Covered)) for cell in row]
    return row[np.maximum.accumulate(np.where(kept, np.arange(len(row)), 0))]


def lowest_heading_row(grid: Grid, head: int) -> int:
    """The row below ``head``, if it names the columns that one heading in ``head`` spans."""
    if grid.delimiter == WHITESPACE or head + 2 >= len(grid.cells):
        return head
    upper, lower, data = grid.cells[head : head + 3]
    spanned = np.append(False, (upper[1:] == "") | (upper[1:] == upper[:-1])) & (np.cumsum(upper != "") > 0)
    spanned &= (lower != "") & (np.roll(lower, 1) != "") & np.array(list(map(cell_kinds.is_datum, data)))
    first = int(np.argmax(upper != ""))
    keyed = lower[first] in ("", upper[first]) or not (cell_kinds.holds_data(lower) or cell_kinds.holds_data(upper))
    return head + 1 if spanned.any() and keyed else head


def joined_headings(upper: Array, lower: Array, used: Array) -> Array:
    """The lower of two rows, completed from the upper where it is blank over a used column, or repeats itself."""
    headings = lower.copy()
    if np.sum(upper != "") > 1:  # a title alone in its row is no heading for the column below it
        blank = (lower == "") & used
        headings[blank] = upper[blank]
    groups = spread(upper)
    counts = Counter(lower[lower != ""].tolist())
    repeated = [i for i, heading in enumerate(lower) if counts[heading] > 1]
    if len({(groups[i], lower[i]) for i in repeated}) == len(repeated):
        alike = len({lower[i] for i in repeated}) == 1
        for i in repeated:
            group_names_it = alike and groups[i] != "" and not stresses_in(cell_kinds.text_of(groups[i]))
            headings[i] = (
                groups[i]
                if group_names_it
                else f"{cell_kinds.text_of(groups[i])} {cell_kinds.text_of(lower[i])}".strip()
            )
    return headings


def stacked_tables(grid: Grid, head: int) -> dict[str, Grid]:
    """Tables one below another, by title, where each is one unit or is at another stress. Otherwise none."""
    key = int(np.argmax(grid.cells[head] != ""))
    return _one_table_a_unit(grid, head, key) or _one_table_a_stress(grid, head, key)


def _one_table_a_unit(grid: Grid, head: int, key: int) -> dict[str, Grid]:
    """Tables of two columns that begin at the same time, each under a caption of its own."""
    again = np.flatnonzero(grid.cells[:-1, key] == grid.cells[head, key])
    if not head or len(again) < 2 or np.sum(grid.cells[head] != "") != 2 or len(set(grid.cells[again + 1, key])) > 1:
        return {}
    captions = [row_text(row) for row in grid.cells[again - 1] if not _holds_numbers(row[key : key + 1])]
    if len(set(captions)) < len(again) or np.diff(again).min() <= 2:
        return {}
    ends = [*again[1:] - 1, len(grid.cells)]
    return {text: grid.rows(slice(first, end)) for text, first, end in zip(captions, again, ends, strict=True)}


def _stress_titles(grid: Grid, head: int) -> dict[int, str]:
    titles = {}
    for row in np.flatnonzero((grid.cells != "").sum(axis=1) <= 2)[:_MOST_TITLES].tolist():
        cells = grid.cells[row][grid.cells[row] != ""]
        if isinstance(cells[0], str) and (len(cells) == 1 or vocab.hints(cells[0], "stress")) and row != head:
            text = row_text(cells)
            if len(text.split()) <= _TITLE_WORDS and stresses_in(text):
                titles[row] = text
    return titles


def _one_table_a_stress(grid: Grid, head: int, key: int) -> dict[str, Grid]:
    titles = _stress_titles(grid, head)
    starts = [row for row in titles if row > head]
    if head + 1 not in titles:  # then the first table's title stands above the headings
        starts = [row for row in titles if row < head][-1:] + starts
    if len({str(stresses_in(titles[row])) for row in starts}) < 2 or starts[0] > head + 1:
        return {}
    found: dict[str, Grid] = {}
    for start, end in zip(starts, [*starts[1:], len(grid.cells)], strict=True):
        rows = np.arange(max(start, head) + 1, end)
        has_headings = np.any(grid.cells[rows[:3], key] == grid.cells[head, key])
        name = f"{titles[start]} (from {grid.lines[start]})" if titles[start] in found else titles[start]
        found[name] = grid.rows(rows if has_headings else np.append(head, rows))
    return found
