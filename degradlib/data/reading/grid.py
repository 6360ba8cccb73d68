"""From a file's bytes to a rectangle of cells: encodings, delimiters and workbooks."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError

MAX_READINGS = 20_000_000
MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000

WHITESPACE = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", WHITESPACE: "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
_WORD = re.compile(r'"([^"]*)"|(\S+)')

Rows = Iterable[tuple[int, list[Any]]]


@dataclass
class Grid:
    """The rows of a file that are not empty. A cell is trimmed text, or a number if a workbook stored one."""

    cells: Array
    lines: Array  # where each row stands in the file, from 1
    widths: Array  # how many cells each row had before padding
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)


def too_large(what: str) -> DataError:
    """The error for input past a size limit."""
    return DataError(
        f"{what} The limits are {MAX_READINGS:,} readings, {MAX_CELLS:,} cells and {MAX_BYTES // 10**6:,} MB. "
        "Thin the readings, or build the data from arrays."
    )


def read_bytes(source: Any) -> bytes:
    """The content of a path or an open file."""
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
        size = len(content)
    else:
        path = Path(source).expanduser()
        try:
            size = path.stat().st_size
            content = path.read_bytes() if size <= MAX_BYTES else b""
        except OSError as error:
            raise DataError(f"cannot be opened: {error.strerror}.") from None
    if size > MAX_BYTES:
        raise too_large("The file is too large.")
    return content.encode() if isinstance(content, str) else content


def read_grid(content: bytes, delimiter: str | None, encoding: str | None, sheet: str | None) -> Grid:
    """The cells of a workbook or a text file, told apart by content rather than by name."""
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("this is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_READINGS + 1000:
        raise too_large("The file has too many lines.")
    text, notes = _decode(content, encoding)
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}.get(delimiter or "", delimiter) or _sniff(text)
    if len(delimiter) != 1:
        raise DataError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    if delimiter != WHITESPACE and text.count(delimiter) > MAX_CELLS:
        raise too_large("The file has too many cells.")
    grid = _rectangle(_split(text, delimiter))
    grid.delimiter = delimiter
    grid.notes = [f"Read as text separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.", *notes]
    return grid


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"there is no encoding named {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(f"byte {error.start} is not valid {encoding}. Give the right 'encoding'.") from None
        guess = _code_page(content)
        text = content.decode(guess, errors="backslashreplace")
        notes.append(f"The file is not valid UTF-8; decoded as {guess}. If names look wrong, give 'encoding'.")
    text = text.rstrip("\x00")
    if "\x00" in text:
        raise DataError("this is neither text nor an .xlsx workbook. Save it as CSV.")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text, notes


def _code_page(content: bytes) -> str:
    """Western Windows, unless the bytes are UTF-8 with a slip, or runs of them show another script."""
    if (
        re.search(r"[^\x00-\x7f\ufffd]", text := content[:200_000].decode(errors="replace"))
        and text.count("\ufffd") == 1
    ):
        return "utf-8"
    if re.search(rb"[\x80-\xff]{3}", content[:200_000]):
        from charset_normalizer import from_bytes

        usual = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
        if best := from_bytes(content[:200_000].rpartition(b"\n")[0], cp_isolation=usual).best():
            return best.encoding
    return "cp1252"


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            yield number, [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
        return
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if reader.line_num > number + 1 and any(cell.count("\n") > 1 and delimiter in cell for cell in row):
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {number}: a quotation mark opens here and swallows the lines below.") from None


def _sniff(text: str) -> str:
    """The first delimiter that splits most lines. Commas come late, because they may be decimal marks."""
    lines = list(islice((line for line in re.split(r"[\r\n]+", text[:2_000_000]) if line.strip()), 300))
    bare = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    for delimiter in "\t;|,":
        split = [line for line in bare if delimiter in line.strip(" ")]
        if len(split) > len(bare) / 2 or (len(split) > 1 and delimiter in bare[-1] and delimiter in bare[-2]):
            # Commas that only ever stand inside numbers leave no header: they are decimal marks.
            if delimiter == "," and not any(re.search(r",\s*[^\d\s]|[^\d\s]\s*,", line) for line in split):
                return WHITESPACE if " " in split[-1].strip() else delimiter
            return delimiter
    return WHITESPACE


def _rectangle(rows: Rows) -> Grid:
    flat: list[Any] = []
    lines, widths = [], []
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
    return Grid(cells, np.array(lines), np.array(widths))


def cell(value: Any) -> Any:
    """A workbook's or a DataFrame's value as a cell: numbers stay numbers, the rest becomes text."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value).strip().strip(_INVISIBLE)


def _workbook(content: bytes, sheet: str | None) -> Grid:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
            raise too_large("The workbook is too large once unpacked.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no readings
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise DataError(f"there is no sheet {sheet!r}; the sheets are {book.sheetnames}.")
            sheets = {page.title: _sheet_rows(page) for page in book.worksheets if sheet in (None, page.title)}
    except DataError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and of its XML parser through
        raise DataError(f"this is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV.") from None
    tables = [name for name, rows in sheets.items() if _has_numbers(rows)] or list(sheets)[:1]
    if len(tables) > 1:
        raise DataError(f"several sheets hold tables: {tables}. Choose one with 'sheet'.")
    grid = _rectangle(sheets[tables[0]])
    grid.notes = [f"Read sheet {tables[0]!r}" + (f" of {book.sheetnames}." if len(book.sheetnames) > 1 else ".")]
    return grid


def _sheet_rows(page: Any) -> list[tuple[int, list[Any]]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the sheet short
    return [(number, [cell(value) for value in row]) for number, row in enumerate(page.values, 1)]


def _has_numbers(rows: Rows) -> bool:
    numeric = (row for _, row in rows if any(re.fullmatch(r"[-+]?[\d.,]+", str(value)) for value in row))
    return len(list(islice(numeric, 2))) == 2
