"""Workbooks of every format: xlsx through openpyxl, and xls and ods through calamine."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from degradlib.errors import DataError
from degradlib.reading.files.grid import MAX_BYTES, MAX_WORKBOOK_CELLS, too_large
from degradlib.reading.files.ods import Outline, outlines
from degradlib.reading.files.sheet import Merge, Sheet
from degradlib.reading.files.xlsx import read_xlsx
from degradlib.reading.questions import caution

_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 22  # bytes unpacked at a time
_CELL_TAGS = (b"<c ", b"<c>", b":c ", b"<table:table-cell")
_CELL_ADDRESS = re.compile(rb' r="([A-Z]{1,3})(\d+)"')
_ISO_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_EXACT_WHOLE = 1e15  # whole numbers up to here are exact as floats
_NO_FORMATS = "a cell shown as 1.2% is read as 0.012, hidden rows are read, and errors such as #DIV/0! count as empty."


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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no readings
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
