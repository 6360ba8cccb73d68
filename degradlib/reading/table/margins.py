"""Setting aside what stands beside a table, or among its rows."""

from typing import TYPE_CHECKING

import numpy as np

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.units import standard_unit, unit_in
from degradlib.reading.files.workbook import address
from degradlib.reading.guess import names
from degradlib.reading.questions import CAUTION, listing
from degradlib.reading.table import headings as finding
from degradlib.reading.values.cells import is_missing, text_of
from degradlib.reading.values.stresses import stresses_in

if TYPE_CHECKING:
    from degradlib.reading.table.table import Table


def skip_beside(table: "Table", headings: Array, columns: Array | None) -> int:
    """Set aside the notes to the right of the table, and return its width."""
    filled = table.cells != ""
    reach = int(np.flatnonzero(headings != "")[-1]) + 1
    used = filled.any(axis=0) | (headings != "")
    for gap in np.flatnonzero(~used[:-1] & used[1:] & (np.cumsum(used)[:-1] > 1)):
        # Past an empty column, a list of labels with no role begins a box of notes and no part of the table.
        labels, left = table.cells[filled[:, gap + 1], gap + 1], np.flatnonzero(headings[:gap] != "")
        short = len(labels) < filled[:, :gap].sum(axis=0).max()
        wanted = ("unit", "time") if short else ("unit", "time", "value")
        roles = any(names.hints(text, role) for text in headings[gap:] for role in wanted)
        if gap < reach and len(left) > 1 and len(labels) and not finding.holds_data(labels[:50]):
            boxed = not roles and (short or len(set(labels)) == len(labels) and gap + 3 == reach)
            reach = int(left[-1]) + 1 if boxed else reach
    beside = filled[:, reach:]
    if beside.any():
        # A number next to the last column has lost its heading, or was split at a delimiter inside it.
        rows, stray = np.flatnonzero(beside[:, 0]), np.zeros(len(beside), dtype=bool)
        stray[rows] = [finding.is_datum(value) or value[0].isdigit() for value in table.cells[rows, reach]]
        advice = " Name every column" + (", and quote any value that holds the delimiter." if table.delimiter else ".")
        refuse(stray, table.locate, lambda i: f"there are more cells than the {reach} headings.{advice}")
        places = [
            f"{table.locate(i) if columns is None else address(table.lines[i], columns[reach + j])} "
            f"({text_of(table.cells[i, reach + j])[:40]!r})"
            for i, j in np.argwhere(beside)[:9]
        ]
        full = any(len(rest) > 1 and all(map(finding.is_datum, rest)) for rest in table.cells[:300, reach:].T)
        table.notes.append(f"{CAUTION * full}Skipped cells beside the table: {listing(places)}.")
    elif np.any(headings[reach:] != ""):
        table.notes.append(f"Skipped cells beside the table: {finding.row_text(headings[reach:])[:60]!r}.")
    inside = filled[:, :reach].any(axis=1)
    table.cells, table.lines = table.cells[inside, :reach], table.lines[inside]
    return reach


def skip_other_rows(table: "Table", headings: Array, lowest: Array) -> None:
    """Set aside repeated headings, a row of units of measurement, and remarks with no number in them."""
    table.skip((table.cells == lowest).all(axis=1), "repeated headings")
    below = {i: str(value) for i, value in enumerate(table.cells[0]) if not is_missing(value)}
    bracketed = {i: text[1:-1] for i, text in below.items() if text[0] + text[-1] in ("()", "[]")}
    if all(i in bracketed or standard_unit(text) or standard_unit(text.lower()) for i, text in below.items()):
        if any(map(stresses_in, below.values())):
            table.above[table.locate(0)] = table.cells[0]
        else:
            table.measures = {i: unit_in(f"({text})") or bracketed.get(i, text) for i, text in below.items()}
        table.skip(np.arange(len(table.lines)) == 0, "a row of units of measurement")
    first = int(np.argmax(headings != ""))
    starts = table.cells[:, first].tolist()
    remark = np.array([isinstance(text, str) and text.startswith("#") for text in starts])
    remark |= ((table.cells != "").sum(axis=1) == 1) & (table.cells[:, first] != "") & (np.sum(headings != "") > 1)
    stressed = [i for i in np.flatnonzero(remark)[:1000] if isinstance(starts[i], str) and stresses_in(starts[i])]
    remark[remark] = [not finding.holds_data(row) for row in table.cells[remark]]
    if stressed := [i for i in stressed if remark[i]]:
        place, text = table.locate(stressed[0]), starts[stressed[0]][:60]
        table.notes.append(
            f"{CAUTION}{text!r}, in {place}, names a stress and was skipped. If it matters, add a column."
        )
    table.skip(remark, "text with no numbers")
