"""Workbooks of every format: xlsx through openpyxl, and xls and ods through calamine.

openpyxl's public rows are padded to the last formatted column, and hide merged cells and formulas that were never
worked out. So this module uses the parser below them, by private names. If those change, it falls back on calamine.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from degradlib.errors import DataError
from degradlib.reading.files.cells import Formula
from degradlib.reading.files.grid import MAX_BYTES, MAX_WORKBOOK_CELLS, Merge, Sheet, address, too_large
from degradlib.reading.options import caution

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
# Shown as h:mm, a date of our time has a serial number above this, and a duration of up to 50 years one below it.
_LONGEST_DURATION = 18_262
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 22  # bytes unpacked at a time
_CELL_TAGS = (b"<c ", b"<c>", b":c ", b"<table:table-cell")
_CELL_ADDRESS = re.compile(rb' r="([A-Z]{1,3})(\d+)"')
_ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_EXACT_WHOLE = 1e15  # whole numbers up to here are exact as floats
_NO_FORMATS = "a cell shown as 1.2% is read as 0.012, hidden rows are read, and errors such as #DIV/0! count as empty."


@dataclass
class Outline:
    """What calamine leaves out of an OpenDocument sheet: percent formats, formulas, merged cells and hidden rows."""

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


def read_xlsx(content: bytes) -> dict[str, Sheet]:
    """The sheets of an xlsx workbook by name."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {page.title: _read_sheet(book, page) for page in book.worksheets}


def _parser(book: Any, page: Any) -> Any:
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Element) -> dict[str, Any]:
            return super().parse_cell(element) | {"formula": element.findtext(FORMULA_TAG)}

    formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
    return Parser(page._get_source(), page._shared_strings, True, book.epoch, **formats)


def _formats(page: Any) -> Callable[[int | None], str]:
    """Gives a style's number format, without the text that only decorates a number."""
    from openpyxl.cell.read_only import ReadOnlyCell

    @cache
    def number_format(style: int | None) -> str:
        shown = ReadOnlyCell(page, 1, 1, None, style_id=style).number_format if style else ""
        return re.sub(r'"[^"]*"|[\\_*].', "", shown)

    return number_format


def _read_sheet(book: Any, page: Any) -> Sheet:
    sheet = Sheet(hidden=page.sheet_state != "visible")
    parser = _parser(book, page)
    number_format = _formats(page)
    zeros: list[tuple[int, int, Formula]] = []
    any_computed = False
    for found in (found for _, row in parser.parse() for found in row):
        value = found["value"]
        if found["formula"] is not None:
            if value is None and found["data_type"] != "str":
                value = _formula(found)
            elif value == 0:
                zeros.append((found["row"], found["column"], _formula(found)))
            else:
                any_computed = True
        if value is not None:
            shown = number_format(found["style_id"])
            if isinstance(value, datetime.datetime):
                value = _date_or_duration(value, shown, book.epoch)
            sheet.put(found["row"], found["column"], value, "%" in shown)
    # A program that cannot work formulas out stores zero for all, and asks for them to be worked out on opening.
    if zeros and not any_computed and book.calculation.fullCalcOnLoad and not _are_starts(zeros, sheet):
        for zero in zeros:
            sheet.put(*zero)
    _note_shapes(sheet, parser)
    return sheet


def _formula(found: Mapping[str, Any]) -> Formula:
    place = address(found["row"], found["column"])
    return Formula(f"{place} (={found['formula']})" if found["formula"] else place)


def _are_starts(zeros: list[tuple[int, int, Formula]], sheet: Sheet) -> bool:
    """Whether formulas that store zero make the first row of readings, where zero is right."""
    row, column, _ = zeros[0]
    above = [cells.get(column) for line, cells in sheet.rows.items() if line < row]
    numbers_above = sum(isinstance(cell, int | float) for cell in above)
    return all(other == row for other, _, _ in zeros) and numbers_above <= 1  # a heading may be a number


def _date_or_duration(
    value: datetime.datetime, shown: str, epoch: datetime.datetime
) -> datetime.datetime | datetime.timedelta:
    """A duration of a day or more, shown as h:mm or d hh:mm, is stored like a date just after the epoch."""
    from openpyxl.utils.datetime import to_excel

    days = to_excel(value, epoch)
    if "h" in shown.lower() and "y" not in shown.lower() and days < _LONGEST_DURATION:
        return datetime.timedelta(seconds=round(days * 86400, 3))
    return value


def _note_shapes(sheet: Sheet, parser: Any) -> None:
    """Take the merged cells, and the hidden rows and columns, from a parser that has run."""
    if parser.merged_cells:
        sheet.merges = [Merge(*merge.bounds) for merge in parser.merged_cells.mergeCell]
    for row, shape in parser.row_dimensions.items():
        if shape.get("hidden") in ("1", "true"):
            sheet.hidden_rows.append(range(int(row), int(row) + 1))
    for shape in parser.column_dimensions.values():
        if shape.get("hidden") in ("1", "true"):
            sheet.hidden_columns.append(range(int(shape["min"]), int(shape.get("max", shape["min"])) + 1))


def is_workbook(content: bytes) -> bool:
    """Whether a file is a workbook, whatever its name."""
    return content.startswith((_ZIP, _OLE))


def read_sheets(content: bytes) -> dict[str, Sheet]:
    """The sheets of an xlsx, ods or xls workbook."""
    try:
        if content.startswith(_OLE):
            return _by_calamine(content, note=f"Formats are not read from .xls: {_NO_FORMATS}")
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_size(archive)
        if "content.xml" in archive.namelist():
            return _by_calamine(content, dict(outlines(archive)))
        return _xlsx(content, archive)
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the libraries let their parsers' errors through, and a Rust panic is no Exception
        raise DataError(
            f"this is not a readable .xlsx, .xls or .ods workbook ({error}). Save it as CSV, or as .xlsx with no "
            "password."
        ) from None


def _xlsx(content: bytes, archive: zipfile.ZipFile) -> dict[str, Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no readings
            return read_xlsx(content)
    except (ImportError, AttributeError, TypeError, KeyError):  # what a change to openpyxl's private names raises
        _check_extent(archive)
    message = (
        f"openpyxl could not read this workbook, so its values were read without their formats: {_NO_FORMATS} "
        "A formula that was never worked out counts as empty or as zero. Compare the readings with the sheet."
    )
    return _by_calamine(content, note=caution("formats-not-read", message))


def _unpacked_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for name in archive.namelist():
        if name == "content.xml" or "worksheets/" in name:
            with archive.open(name) as part:
                while chunk := part.read(_CHUNK):
                    yield name, chunk


def _check_size(archive: zipfile.ZipFile) -> None:
    """Count the cells' tags while unpacking, which is a hundred times as fast as parsing them."""
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise too_large("The workbook is too large once unpacked.")
    cells = 0
    for _, chunk in _unpacked_sheets(archive):
        cells += sum(map(chunk.count, _CELL_TAGS))
        if cells > MAX_WORKBOOK_CELLS:
            raise too_large("The workbook has too many cells, counting empty ones that have a format.")


def _check_extent(archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with cells so far apart that calamine, which fills in the rectangle, would run out of memory."""
    extents: dict[str, tuple[int, int]] = {}
    for name, chunk in _unpacked_sheets(archive):
        height, width = extents.get(name, (0, 0))
        for letters, row in _CELL_ADDRESS.findall(chunk):
            column = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
            height = max(height, int(row))
            width = max(width, column)
        if height * width > MAX_WORKBOOK_CELLS:
            raise too_large("The workbook has too many cells.")
        extents[name] = height, width


def _by_calamine(content: bytes, outlined: Mapping[str, Outline] | None = None, note: str = "") -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        page = book.get_sheet_by_name(about.name)
        if page.height * page.width > MAX_WORKBOOK_CELLS:
            raise too_large("The workbook has too many cells.")
        outline = (outlined or {}).get(about.name, Outline())
        sheet = outline.sheet
        sheet.hidden = about.visible != SheetVisibleEnum.Visible
        for row, column, value in _values(page):
            sheet.put(row, column, value, (row, column) in outline.percents)
        if outlined is None:
            corners = page.merged_cell_ranges or ()
            sheet.merges = [Merge(left + 1, top + 1, right + 1, low + 1) for (top, left), (low, right) in corners]
            sheet.notes.append(note)
        sheets[about.name] = sheet
    return sheets


def _values(page: Any) -> Iterator[tuple[int, int, object]]:
    """Each cell's row, column and value."""
    top, left = page.start or (0, 0)
    clocks = set()  # the columns in which a time of day has been seen
    for row, values in enumerate(page.to_python(), top + 1):
        for column, value in enumerate(values, left + 1):
            if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_WHOLE:
                value = int(value)
            elif isinstance(value, datetime.time):
                clocks.add(column)
            elif isinstance(value, datetime.date) and value.year == 1900 and column in clocks:
                value = _duration(value)
            elif isinstance(value, str) and (found := _ISO_DURATION.fullmatch(value)):
                value = datetime.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
            yield row, column, value


def _duration(date: datetime.date) -> datetime.timedelta:
    """A duration of a day or more is stored like a date in 1900, a year to which Excel gives a 29 February."""
    moment = datetime.datetime.fromisoformat(date.isoformat())
    return moment - datetime.datetime(1899, 12, 31 if moment.month < 3 else 30)
