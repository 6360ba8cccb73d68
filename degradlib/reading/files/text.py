"""Text files: their size, encoding and delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from degradlib.errors import DataError
from degradlib.reading.files.cells import INVISIBLE, is_number
from degradlib.reading.files.grid import MAX_CELLS, MAX_READINGS, WHITESPACE, Grid, rectangle, too_large

OPENING_BYTES = 2_000_000  # enough of a file to show its delimiter and its layout
_OPENING_LINES = 300
_ENCODING_BYTES = 200_000  # enough to show a code page
_UTF16_BYTES = 400  # Latin text in UTF-16 has a zero in every other byte, which shows at once
_TITLE_LINES = 1000  # the most lines that are allowed for titles and remarks, beyond the limit on readings
_SURELY_WIDE = 1000  # a table with more columns than this has a reading in nearly every cell

_ONE_COLUMN = "\x1f"  # a delimiter that no table holds
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", WHITESPACE: "spaces"}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_text(content: bytes, delimiter: str | None, encoding: str | None, readings: Callable[[Grid], int]) -> Grid:
    """The cells of a text file. ``readings`` tells from its first rows how many readings a row holds."""
    _check_size(content, delimiter, readings)
    text, notes = _decode(content, encoding)
    text, delimiter = _delimited(text, delimiter)
    grid = rectangle(_split(text, delimiter), delimiter)
    if delimiter == _ONE_COLUMN:
        grid.notes = ["Read as text with one column.", *notes]
    else:
        grid.notes = [f"Read as text separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.", *notes]
    return grid


def opening_text(content: bytes, size: int = OPENING_BYTES) -> str:
    """The first part of a file, decoded well enough to see its form."""
    return content[:size].decode(_marked_encoding(content) or "latin-1", errors="replace")


def _check_size(content: bytes, delimiter: str | None, readings: Callable[[Grid], int]) -> None:
    """Refuse a file past the limits from its first rows and a count of its bytes, which takes no memory."""
    if len(content) <= MAX_READINGS:
        return
    lines = max(content.count(b"\n"), content.count(b"\r"))
    if lines > MAX_READINGS + _TITLE_LINES:
        raise too_large("The file has too many lines.")
    opening, delimiter = _delimited(opening_text(content), delimiter)
    if delimiter == WHITESPACE:
        cells = len(opening.split()) * len(content) // min(len(content), OPENING_BYTES)
    else:
        cells = content.count(delimiter.encode()) + lines
    if cells > MAX_CELLS:
        raise too_large("The file has too many cells.")
    if cells <= MAX_READINGS:
        return
    top = rectangle(islice(_split(opening, delimiter), _OPENING_LINES), delimiter)
    width = top.cells.shape[1]
    if width > _SURELY_WIDE or (cells // width - _OPENING_LINES) * readings(top) > MAX_READINGS:
        raise too_large("There are too many readings.")


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of UTF-16, show."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    opening = content[:_UTF16_BYTES]
    if opening.count(0) > len(opening) / 4:
        return "utf-16-be" if opening[::2].count(0) > opening[1::2].count(0) else "utf-16-le"
    return None


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"there is no encoding named {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise DataError(f"byte {error.start} is not valid {encoding}. Give the right 'encoding'.") from None
        guess = _code_page(content[:_ENCODING_BYTES])
        text = content.decode(guess, errors="backslashreplace")
        notes.append(f"The file is not valid UTF-8; decoded as {guess}. If names look wrong, give 'encoding'.")
    if "\x00" in text:
        text = re.sub(r'\x00+(?=[,;|\t\r\n"]|$)', "", text)  # some instruments pad their cells with zeros
    if "\x00" in text:
        raise DataError("this is neither text nor a workbook. Save it as CSV.")
    for character in INVISIBLE:
        text = text.replace(character, "")
    return text, notes


def _code_page(opening: bytes) -> str:
    """Western Windows, unless the bytes are UTF-8 with one slip, or runs of them show another script."""
    text = opening.decode(errors="replace")
    if re.search(r"[^\x00-\x7f\ufffd]", text) and text.count("\ufffd") == 1:
        return "utf-8"
    if re.search(rb"[\x80-\xff]{3}", opening):
        from charset_normalizer import from_bytes

        if best := from_bytes(opening.rpartition(b"\n")[0], cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def _delimited(text: str, delimiter: str | None) -> tuple[str, str]:
    """The text without any declaration of its delimiter, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    delimiter = _SPELLED.get(delimiter or "", delimiter) or _find_delimiter(text)
    if len(delimiter) != 1:
        raise DataError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    return text, delimiter


def _find_delimiter(text: str) -> str:
    """The first delimiter that splits most lines. Commas come late, because they may be decimal marks."""
    unquoted = re.sub(r'"[^"\r\n]*"|(?<=[\t;|,])"[^"]*"(?=[\t;|,\r\n])', "q", text[:OPENING_BYTES])
    lines = list(islice((line for line in re.split(r"[\r\n]+", unquoted) if line.strip()), _OPENING_LINES))
    for delimiter in "\t;|,":
        split = [line for line in lines if delimiter in line.strip(" ")]
        below_titles = len(split) > 1 and delimiter in lines[-1] and delimiter in lines[-2]
        if len(split) > len(lines) / 2 or below_titles:
            # Commas that only ever stand inside numbers leave no row of headings: they are decimal marks.
            if delimiter == "," and not any(re.search(r",\s*[^\d\s]|[^\d\s]\s*,", line) for line in split):
                return WHITESPACE if " " in split[-1].strip() else delimiter
            return delimiter
    if len(lines) > 1 and len(lines[0].split()) > 1 and all(len(line.split()) == 1 for line in lines[1:]):
        return _ONE_COLUMN  # the spaces are within its heading
    return WHITESPACE


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None)
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            yield number, [inside or bare for inside, bare in _WORD.findall(line)] if '"' in line else line.split()
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if reader.line_num > number and any(_swallows_rows(cell, delimiter) for cell in row):
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {number}: a quotation mark opens here and swallows the lines below.") from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell holds rows of the table, rather than a remark of several lines."""
    rows = [line.split(delimiter) for line in cell.split("\n")[1:] if delimiter in line]
    return any(sum(is_number(part.strip()) for part in row) >= min(2, len(row) / 2) for row in rows)
