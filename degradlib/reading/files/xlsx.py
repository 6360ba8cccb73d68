"""Excel's xlsx workbooks, through openpyxl.

Its public rows are padded to the last formatted column, and hide merged cells and formulas that were never worked
out. So this module uses the parser below them, by private names. If those change, `workbook` falls back on calamine.
"""

import datetime
import io
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from degradlib.reading.files.cells import Formula
from degradlib.reading.files.grid import address
from degradlib.reading.files.sheet import Merge, Sheet

# Shown as h:mm, a date of our time has a serial number above this, and a duration of up to 50 years one below it.
_LONGEST_DURATION = 18_262


def read_xlsx(content: bytes) -> dict[str, Sheet]:
    """The sheets by name."""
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
