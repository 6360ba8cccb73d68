"""From a workbook's bytes to grids, with what a sheet shows beside its values: merges, percent signs, hidden rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import iterparse

import numpy as np

from degradlib.errors import DataError
from degradlib.reading.files.grid import MAX_BYTES, MAX_WORKBOOK_CELLS, Grid, too_large
from degradlib.reading.questions import listing
from degradlib.reading.values.cells import Covered, Formula, cell

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@dataclass
class Sheet:
    """A sheet's filled cells by row and column, both from 1, and what else is known of them."""

    hidden: bool
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)  # left, top, right, bottom
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def put(self, row: int, column: int, value: Any, percent: bool = False) -> None:
        """Enter a value, as the sheet shows it."""
        if percent and isinstance(value := cell(value), int | float):
            value = f"{value * 100:.15g}%"
            self.notes = self.notes or [f"Percent cells were read as shown: {value} is {value[:-1]}."]
        if (value := value if isinstance(value, Formula) else cell(value)) != "":
            self.rows.setdefault(row, {})[column] = value

    def grid(self) -> Grid | None:
        """The cells, with merged ones filled downwards. None if there are none."""
        if not self.rows:
            return None
        lines, filled = np.array(sorted(self.rows)), set().union(*self.rows.values())
        columns = np.array(sorted(filled | {column - 1 for column in filled} - {0}))  # one empty column shows a gap
        if len(lines) * len(columns) > 2 * MAX_WORKBOOK_CELLS:
            raise too_large("The sheet has too many cells.")
        cells = np.full((len(lines), len(columns)), "", dtype=object)
        places = {column: position for position, column in enumerate(columns.tolist())}
        for row, line in zip(cells, lines.tolist(), strict=True):
            for column, value in self.rows[line].items():
                row[places[column]] = value
        notes, merged = list(self.notes), []
        for left, top, right, bottom in self.merges:
            if left in self.rows.get(top, ()):
                down = slice(*np.searchsorted(lines, [top, bottom + 1]))
                cells[down, places[left] + 1 : np.searchsorted(columns, right + 1)].fill(Covered())
                cells[down, places[left]].fill(self.rows[top][left])
                merged.append(f"{address(top, left)}:{address(bottom, right)}")
        hidden = [f"row {line}" for span in self.hidden_rows for line in _within(lines, span)]
        used = np.array(sorted(filled))
        hidden += [f"column {address('', column)}" for span in self.hidden_columns for column in _within(used, span)]
        formulas = [value for row in self.rows.values() for value in row.values() if isinstance(value, Formula)]
        named: dict[str, Sequence[str]] = {
            "Merged cells, whose value stands for each of them": merged,
            "Hidden in the sheet, and read like the rest": hidden,
            "Formulas with no stored value": formulas,
        }
        notes += [f"{opening}: {listing(found)}." for opening, found in named.items() if found]
        return Grid(cells, lines, np.full(len(lines), len(columns)), None, notes, columns)


def _within(numbers: Any, span: range) -> list[int]:
    return numbers[slice(*np.searchsorted(numbers, [span.start, span.stop]))].tolist()


def address(row: int | str, column: int) -> str:
    """A cell's name, such as B7."""
    before, letter = divmod(int(column) - 1, 26)
    return f"{address('', before) if before else ''}{chr(ord('A') + letter)}{row}"


def is_workbook(content: bytes) -> bool:
    """Whether a file is a workbook, whatever its name."""
    return content.startswith((_ZIP, _OLE))


def read_sheets(content: bytes) -> dict[str, Sheet]:
    """The sheets of an xlsx, ods or xls workbook."""
    try:
        if content.startswith(_OLE):
            return _by_calamine(content, None)
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_size(archive)
        if "content.xml" in archive.namelist():
            return _by_calamine(content, archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no readings
            return dict(_xlsx(content))
    except (DataError, MemoryError):
        raise
    except Exception as error:  # the libraries let the errors of zipfile and of their XML parsers through
        raise DataError(
            f"this is not a readable .xlsx, .xls or .ods workbook ({error}). Save it as CSV, or as .xlsx with no "
            "password."
        ) from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """Count the cells' tags while unpacking, which is a hundred times as fast as parsing them."""
    if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
        raise too_large("The workbook is too large once unpacked.")
    cells = 0
    for name in archive.namelist():
        if name == "content.xml" or "worksheets/" in name:
            with archive.open(name) as part:
                while chunk := part.read(1 << 22):
                    cells += sum(map(chunk.count, (b"<c ", b"<c>", b":c ", b"<table:table-cell")))
                    if cells > MAX_WORKBOOK_CELLS:
                        raise too_large("The workbook has too many cells, counting empty ones that have a format.")


def _xlsx(content: bytes) -> Iterator[tuple[str, Sheet]]:
    """openpyxl's rows are padded to the last formatted column and hide merges, so this uses the parser below them."""
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            return super().parse_cell(element) | {"formula": element.findtext(FORMULA_TAG)}

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for page in book.worksheets:
        sheet, percents = Sheet(page.sheet_state != "visible"), {0: False}
        zeros, computed = [], False
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        parser = Parser(page._get_source(), page._shared_strings, True, book.epoch, **formats)
        for _, row in parser.parse():
            for found in row:
                value, style, place = found["value"], found["style_id"], (found["row"], found["column"])
                if found["formula"] is not None:
                    formula = Formula(f"{address(*place)} (={found['formula']})".replace(" (=)", ""))
                    if value is None and found["data_type"] != "str":
                        value = formula
                    elif value == 0:
                        zeros.append((*place, formula))
                    else:
                        computed = True
                if value is not None:
                    if style not in percents:
                        shown = ReadOnlyCell(page, *place, value, style_id=style or 0).number_format
                        percents[style] = "%" in re.sub(r'"[^"]*"|[\\_*].', "", shown)
                    sheet.put(*place, value, percents[style])
        # A program that cannot work formulas out stores zero for all, and asks for them to be worked out on opening.
        if not computed and any(row != zeros[0][0] for row, _, _ in zeros) and book.calculation.fullCalcOnLoad:
            for zero in zeros:
                sheet.put(*zero)
        sheet.merges = [merge.bounds for merge in parser.merged_cells.mergeCell] if parser.merged_cells else []
        for row, shape in parser.row_dimensions.items():
            sheet.hidden_rows += [range(int(row), int(row) + 1)] * (shape.get("hidden") in ("1", "true"))
        for shape in parser.column_dimensions.values():
            span = range(int(shape["min"]), int(shape.get("max", shape["min"])) + 1)
            sheet.hidden_columns += [span] * (shape.get("hidden") in ("1", "true"))
        yield page.title, sheet


def _by_calamine(content: bytes, ods: zipfile.ZipFile | None) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    marks = {} if ods is None else dict(_ods_marks(ods))
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        page = book.get_sheet_by_name(about.name)
        sheet, percents = marks.get(about.name, (Sheet(False), set()))
        sheet.hidden = about.visible != SheetVisibleEnum.Visible
        if page.height * page.width > MAX_WORKBOOK_CELLS:
            raise too_large("The workbook has too many cells.")
        top, left = page.start or (0, 0)
        for row, values in enumerate(page.to_python(), top + 1):
            for column, value in enumerate(values, left + 1):
                whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
                sheet.put(row, column, int(value) if whole else value, (row, column) in percents)  # type: ignore[arg-type]
        if ods is None:
            sheet.merges = [(a[1] + 1, a[0] + 1, b[1] + 1, b[0] + 1) for a, b in page.merged_cell_ranges or ()]
            sheet.notes.append(
                "Formats are not read from .xls: a cell shown as 1.2% is read as 0.012, hidden rows are read, and "
                "errors such as #DIV/0! count as empty."
            )
        sheets[about.name] = sheet
    return sheets


def _ods_marks(archive: zipfile.ZipFile) -> Iterator[tuple[str, tuple[Sheet, set[tuple[int, int]]]]]:
    """What calamine leaves out of an ods sheet, with the places of its percent cells, and a check of its size."""
    sheet, percents, row, column = Sheet(False), set[tuple[int, int]](), 1, 1
    height = width = area = 0
    for _, element in iterparse(archive.open("content.xml")):
        hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
        if element.tag == f"{_TABLE}table-column":
            span = range(column, column := column + _count(element, "columns-repeated"))
            sheet.hidden_columns += [span] * hidden
        elif element.tag == f"{_TABLE}table-row":
            rows, column = range(row, row := row + _count(element, "rows-repeated")), 1
            sheet.hidden_rows += [rows] * hidden
            for found in element:
                columns = range(column, column := column + _count(found, "columns-repeated"))
                kind, formula = found.get(f"{_OFFICE}value-type"), found.get(f"{_TABLE}formula")
                if kind or formula:
                    height, width = rows[-1], max(width, columns[-1])
                    if area + height * width > MAX_WORKBOOK_CELLS:
                        raise too_large("The workbook has too many cells.")
                if kind == "percentage":
                    percents.update((i, j) for i in rows for j in columns)
                shown = "".join(found.itertext())
                if formula and not kind and not len(found):
                    sheet.put(rows[0], columns[0], Formula(address(rows[0], columns[0])))
                elif formula and shown.startswith(("#", "Err:")):
                    sheet.put(rows[0], columns[0], shown)
                down, across = _count(found, "rows-spanned"), _count(found, "columns-spanned")
                if down * across > 1:
                    sheet.merges.append((columns[0], rows[0], columns[0] + across - 1, rows[0] + down - 1))
            element.clear()
        elif element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), (sheet, percents)
            area, height, width = area + height * width, 0, 0
            sheet, percents, row, column = Sheet(False), set(), 1, 1


def _count(element: Any, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
