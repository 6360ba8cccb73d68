"""What calamine leaves out of an OpenDocument sheet: percent formats, formulas, merged cells and hidden rows."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse

from degradlib.reading.files.cells import Formula
from degradlib.reading.files.grid import MAX_WORKBOOK_CELLS, address, too_large
from degradlib.reading.files.sheet import Merge, Sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@dataclass
class Outline:
    """A sheet without its values, built up in the order of the file."""

    cells_allowed: int = MAX_WORKBOOK_CELLS
    sheet: Sheet = field(default_factory=Sheet)
    percents: set[tuple[int, int]] = field(default_factory=set)
    next_row: int = 1
    next_column: int = 1
    height: int = 0
    width: int = 0

    def add_columns(self, element: Element) -> None:
        columns = self._take_columns(element)
        if _is_hidden(element):
            self.sheet.hidden_columns.append(columns)

    def add_rows(self, element: Element) -> None:
        rows = range(self.next_row, self.next_row + _count(element, "rows-repeated"))
        self.next_row = rows.stop
        self.next_column = 1
        if _is_hidden(element):
            self.sheet.hidden_rows.append(rows)
        for cell in element:
            self._add_cells(cell, rows, self._take_columns(cell))

    def _take_columns(self, element: Element) -> range:
        columns = range(self.next_column, self.next_column + _count(element, "columns-repeated"))
        self.next_column = columns.stop
        return columns

    def _add_cells(self, cell: Element, rows: range, columns: range) -> None:
        kind = cell.get(f"{_OFFICE}value-type")
        formula = cell.get(f"{_TABLE}formula")
        if kind or formula:
            self.height = rows[-1]
            self.width = max(self.width, columns[-1])
            if self.height * self.width > self.cells_allowed:
                raise too_large("The workbook has too many cells.")
        if kind == "percentage":
            self.percents.update((row, column) for row in rows for column in columns)
        shown = "".join(cell.itertext())
        if formula and not kind and not len(cell):
            self.sheet.put(rows[0], columns[0], Formula(address(rows[0], columns[0])))
        elif formula and shown.startswith(("#", "Err:")):
            self.sheet.put(rows[0], columns[0], shown)
        down = _count(cell, "rows-spanned")
        across = _count(cell, "columns-spanned")
        if down * across > 1:
            self.sheet.merges.append(Merge(columns[0], rows[0], columns[0] + across - 1, rows[0] + down - 1))


def outlines(archive: zipfile.ZipFile) -> Iterator[tuple[str, Outline]]:
    """Each sheet's name and outline. A workbook that is too large is refused before its repeats are expanded."""
    outline = Outline()
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-column":
            outline.add_columns(element)
        elif element.tag == f"{_TABLE}table-row":
            outline.add_rows(element)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), outline
            outline = Outline(outline.cells_allowed - outline.height * outline.width)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
