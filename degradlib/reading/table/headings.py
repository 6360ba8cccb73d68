"""Finding the headings in a grid: below titles, over two rows, or above each of several tables."""

from collections import Counter
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS
from degradlib.reading.files.grid import WHITESPACE, Grid
from degradlib.reading.guess import names
from degradlib.reading.values.cells import Covered, is_clock, is_date, is_number, is_quantity, quantity_measure, text_of
from degradlib.reading.values.stresses import stresses_in


def is_datum(cell: Any) -> bool:
    """Whether a cell holds a number, a date or a duration."""
    return cell != "" and (is_quantity(cell) or is_date(cell) or is_clock(cell))


def holds_data(row: Array) -> bool:
    """Whether a row holds any number, date or duration."""
    return any(map(is_datum, row))


def row_text(row: Array) -> str:
    """A row's filled cells, in one line."""
    return " ".join(text_of(cell) for cell in row[row != ""][:12])


def heading_row(grid: Grid, given: set[str]) -> int:
    """The row of headings: as wide as the data, and naming the most roles. Titles may stand above it."""
    top = grid.cells[:300]
    filled, body = top != "", slice(len(top) // 3, None)
    extents = filled.shape[1] - np.argmax(filled[:, ::-1], axis=1)
    usual = full = Counter(extents[body].tolist()).most_common(1)[0][0]
    while usual > 2 and not holds_data(top[body, usual - 1]):  # notes beside the table need no heading
        usual -= 1
    margin = int(np.argmax(filled[body].any(axis=0)))
    wide = np.flatnonzero((extents >= usual) & (filled.sum(axis=1) >= min(2, usual - margin)))[:60].tolist()

    def roles(row: int, least: int = 0) -> set[str | None]:
        texts = [value for value in top[row, :50] if isinstance(value, str)]
        if 0 < row < len(top) - 1 and _holds_numbers(top[row]):
            # "Sample A" above "Sample B", or H above I, names a unit and heads nothing.
            pairs = zip(top[row, :50], top[row + 1], strict=False)
            texts = [a for a, b in pairs if isinstance(a, str) and not all(names.family([a, text_of(b)]))]
        found = [(value, 3) if value.casefold() in given else names.role_of(value) for value in texts]
        return {role for role, strength in found if role and strength >= least}

    def hinted(row: int) -> bool:
        texts = [value for value in top[row, :50] if isinstance(value, str) and not any(map(str.isdigit, value))]
        return any(names.hints(text, role) for text in texts for role in ("time", "unit"))

    # Once a row holds two numbers the data have begun, so the headings cannot stand lower.
    above: list[int] = []
    for row in wide:
        stresses = _gives_numbers(top[row]) and names.hints(top[row][filled[row]][0], "stress")
        headed = any(roles(earlier, 2) & {"time", "unit"} for earlier in above)
        if not headed and _labels_columns(top[row : row + 2]):
            continue
        if stresses and above and filled[above[-1]].sum() >= filled[row].sum() > 2:
            break
        above.append(row)
        if _holds_numbers(top[row]) and sum(value != "" and is_quantity(value) for value in top[row]) > 1:
            break
    above = above or wide[:1] or [0]
    best = max(above, key=lambda row: len(roles(row)) - _holds_numbers(top[row]) / 2)
    if roles(best):
        return best
    above = [row for row in above if hinted(row) and (row == above[0] or not _gives_numbers(top[row]))] or above
    if full > usual:  # the last column is text, and a row of headings that reaches it beats a shorter title
        above = [row for row in above if extents[row] >= full and not holds_data(top[row])] or above
    return next((row for row in above if holds_data(top[row : row + 2].ravel())), above[0])


def _labels_columns(rows: Array) -> bool:
    """Whether the first of two rows gives a number, such as a stress, to each of the headings in the second."""
    if len(rows) < 2 or not holds_data(rows[0]):
        return False
    (upper, lower) = (row[row != ""] for row in rows)
    if not _gives_numbers(upper) or any(quantity_measure(value) in TIME_UNITS for value in upper):
        return False
    key = text_of(lower[0])
    if names.hints(key, "time") and not names.hints(key, "start") and not any(map(str.isdigit, key)):
        return True
    stress = names.hints(upper[0], "stress")
    if stress and not is_datum(key) and (names.role_of(key)[1] > 1 or len(set(upper)) < len(upper) == len(set(lower))):
        return True
    return (stress or is_quantity(upper[0])) and not holds_data(lower)


def _gives_numbers(row: Array) -> bool:
    """Whether a row holds numbers, with at most a label in front."""
    return holds_data(row) and all(map(is_quantity, row[row != ""][1:]))


def _holds_numbers(row: Array) -> bool:
    return any(value != "" and (is_number(value) or is_date(value)) for value in row)


def spread(row: Array) -> Array:
    """A row with each cell repeated over those merged with it; or, where merges are unknown, over the empty ones."""
    merged = any(isinstance(cell, Covered) for cell in row)
    kept = [cell != "" or (merged and not isinstance(cell, Covered)) for cell in row]
    return row[np.maximum.accumulate(np.where(kept, np.arange(len(row)), 0))]


def lowest_heading_row(grid: Grid, head: int) -> int:
    """The row below ``head``, if it names the columns that one heading in ``head`` spans."""
    if grid.delimiter == WHITESPACE or head + 2 >= len(grid.cells):
        return head
    upper, lower, data = grid.cells[head], grid.cells[head + 1], grid.cells[head + 2]
    spanned = np.append(False, (upper[1:] == "") | (upper[1:] == upper[:-1])) & (np.cumsum(upper != "") > 0)
    spanned &= (lower != "") & (np.roll(lower, 1) != "") & np.array(list(map(is_datum, data)))
    first = int(np.argmax(upper != ""))
    keyed = lower[first] in ("", upper[first]) or not holds_data(lower) and not holds_data(upper)
    return head + 1 if spanned.any() and keyed else head


def joined_headings(upper: Array, lower: Array, used: Array) -> tuple[Array, bool]:
    """The lower of two rows, completed from the upper where it is blank or repeats itself; and whether it was."""
    headings, groups = lower.copy(), spread(upper)
    # A title alone in its row is no heading for the column below it.
    if np.sum(upper != "") > 1:
        blank = (lower == "") & used
        headings[blank] = upper[blank]
    counts = Counter(lower[lower != ""].tolist())
    repeated = [i for i, heading in enumerate(lower) if counts[heading] > 1]
    if repeated and len({(groups[i], lower[i]) for i in repeated}) == len(repeated):
        alike = len({lower[i] for i in repeated}) == 1
        for i in repeated:
            only_group = alike and groups[i] != "" and not stresses_in(text_of(groups[i]))
            headings[i] = groups[i] if only_group else f"{text_of(groups[i])} {text_of(lower[i])}".strip()
    return headings, bool(np.any(headings != lower))


def blocks(grid: Grid, head: int) -> dict[str, Grid]:
    """Tables one below another, by title, where each is at another stress or is one unit. Otherwise none."""
    key = int(np.argmax(grid.cells[head] != ""))
    again = np.flatnonzero(grid.cells[:-1, key] == grid.cells[head, key])
    if head and len(again) > 1 and np.sum(grid.cells[head] != "") == 2 and len(set(grid.cells[again + 1, key])) == 1:
        captions = [row_text(row) for row in grid.cells[again - 1] if not _holds_numbers(row[key : key + 1])]
        if len(set(captions)) == len(again) and np.diff(again).min() > 2:
            ends = [*again[1:] - 1, len(grid.cells)]
            return {text: grid.rows(slice(a, b)) for text, a, b in zip(captions, again, ends, strict=True)}
    return _stress_blocks(grid, head, key)


def _stress_blocks(grid: Grid, head: int, key: int) -> dict[str, Grid]:
    titles = {}
    for row in np.flatnonzero((grid.cells != "").sum(axis=1) <= 2)[:5000].tolist():
        cells = grid.cells[row][grid.cells[row] != ""]
        if isinstance(cells[0], str) and (len(cells) == 1 or names.hints(cells[0], "stress")) and row != head:
            text = row_text(cells)
            if len(text.split()) <= 6 and stresses_in(text):
                titles[row] = text
    starts = [row for row in titles if row < head][-1:] * (head + 1 not in titles)
    starts += [row for row in titles if row > head]
    if len({str(stresses_in(titles[row])) for row in starts}) < 2 or starts[0] > head + 1:
        return {}
    found: dict[str, Grid] = {}
    for start, end in zip(starts, [*starts[1:], len(grid.cells)], strict=True):
        rows = np.arange(max(start, head) + 1, end)
        headed = np.any(grid.cells[rows[:3], key] == grid.cells[head, key])
        name = titles[start] + f" (from {grid.lines[start]})" * (titles[start] in found)
        found[name] = grid.rows(rows if headed else np.append(head, rows))
    return found
