"""Setting aside what stands beside a table, or among its rows."""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.units import standard_unit, unit_in
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import holds_data, is_datum, is_missing, text_of
from degradlib.reading.files.grid import address
from degradlib.reading.questions import LISTED, caution, listing
from degradlib.reading.table.headings import TOP_ROWS, row_text
from degradlib.reading.table.table import QUOTED_LETTERS, Body
from degradlib.reading.values.stresses import stresses_in

_BOX_LABELS = 50  # enough of a column to see that it holds no data
_MOST_REMARKS = 1000  # that are searched for a stress


def skip_beside(body: Body, headings: Array, sheet_columns: Array | None) -> int:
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
    refuse(stray, body.locate, lambda _: f"there are more cells than the {width} headings. {advice}")
    places = []
    for row, offset in np.argwhere(beside)[: LISTED + 1]:
        column = width + offset
        place = body.locate(row) if sheet_columns is None else address(body.lines[row], sheet_columns[column])
        places.append(f"{place} ({text_of(body.cells[row, column])[:QUOTED_LETTERS]!r})")
    message = f"Skipped cells beside the table: {listing(places)}."
    full_of_data = any(len(cells) > 1 and all(map(is_datum, cells)) for cells in body.cells[:TOP_ROWS, width:].T)
    body.notes.append(caution("numbers-beside-table", message) if full_of_data else message)


def take_row_of_units(body: Body, above: dict[str, Array]) -> dict[int, str]:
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


def skip_remarks(body: Body, headings: Array) -> None:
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
