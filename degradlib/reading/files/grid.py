"""From a file's bytes to a rectangle of cells: sizes, encodings and delimiters."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading.values.cells import INVISIBLE, is_number

MAX_READINGS = 20_000_000
MAX_BYTES = 1_000_000_000
MAX_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 10_000_000
_SAMPLE = 2_000_000  # bytes

WHITESPACE = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", WHITESPACE: "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    columns: Array | None = None  # where each column stands in a sheet, from 1

    def rows(self, chosen: Any) -> "Grid":
        """The same grid with only some of its rows."""
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen], widths=self.widths[chosen])


def too_large(what: str) -> DataError:
    """The error for input past a size limit."""
    return DataError(
        f"{what} The limits are {MAX_READINGS:,} readings, {MAX_CELLS:,} cells ({MAX_WORKBOOK_CELLS:,} in a workbook) "
        f"and {MAX_BYTES // 10**6:,} MB. Thin the readings, or build the data from arrays."
    )


def read_bytes(source: Any) -> bytes:
    """The content of a path or an open file."""
    if hasattr(source, "read"):
        content = source.read(_SAMPLE)  # asking for the limit at once would reserve that much memory
        content += source.read(MAX_BYTES + 1 - len(content)) if len(content) == _SAMPLE else source.read()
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


def read_text(content: bytes, delimiter: str | None, encoding: str | None, readings: Callable[[Grid], int]) -> Grid:
    """The cells of a text file. ``readings`` tells from its first rows how many readings a row holds."""
    _check_size(content, delimiter, readings)
    text, notes = _decode(content, encoding)
    text, delimiter = _delimited(text, delimiter)
    grid = rectangle(_split(text, delimiter))
    grid.delimiter = delimiter
    grid.notes = [f"Read as text separated by {_DELIMITERS.get(delimiter, repr(delimiter))}.", *notes]
    return grid


def _check_size(content: bytes, delimiter: str | None, readings: Callable[[Grid], int]) -> None:
    """Refuse a file past the limits from its first rows and a count of its bytes, which takes no memory."""
    if len(content) <= MAX_READINGS:
        return
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_READINGS + 1000:
        raise too_large("The file has too many lines.")
    sample = content[:_SAMPLE].decode(_marked(content) or "latin-1", errors="replace")
    sample, delimiter = _delimited(sample, delimiter)
    if delimiter == WHITESPACE:
        cells = len(sample.split()) * len(content) // min(len(content), _SAMPLE)
    else:
        cells = content.count(delimiter.encode()) + max(content.count(b"\n"), content.count(b"\r"))
    if cells > MAX_CELLS:
        raise too_large("The file has too many cells.")
    if cells > MAX_READINGS:
        top = replace(rectangle(islice(_split(sample, delimiter), 300)), delimiter=delimiter)
        width = top.cells.shape[1]
        if (cells if width > 1000 else (cells // width - 300) * readings(top)) > MAX_READINGS:
            raise too_large("There are too many readings.")


def _delimited(text: str, delimiter: str | None) -> tuple[str, str]:
    """The text without any declaration of its delimiter, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}.get(delimiter or "", delimiter) or _sniff(text)
    if len(delimiter) != 1:
        raise DataError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    return text, delimiter


def _marked(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of UTF-16, show."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        return "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    return encoding


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or _marked(content)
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
    text = re.sub(r'\x00+(?=[,;|\t\r\n"]|$)', "", text) if "\x00" in text else text  # padding
    if "\x00" in text:
        raise DataError("this is neither text nor a workbook. Save it as CSV.")
    for character in INVISIBLE:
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
            if reader.line_num > number and any(_swallowed(cell, delimiter) for cell in row):
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {number}: a quotation mark opens here and swallows the lines below.") from None


def _swallowed(cell: str, delimiter: str) -> bool:
    """Whether a quoted cell holds rows of the table, rather than a remark of several lines."""
    rows = [line.split(delimiter) for line in cell.split("\n")[1:] if delimiter in line]
    return any(sum(is_number(part.strip()) for part in row) >= min(2, len(row) / 2) for row in rows)


def _sniff(text: str) -> str:
    """The first delimiter that splits most lines. Commas come late, because they may be decimal marks."""
    unquoted = re.sub(r'"[^"\r\n]*"|(?<=[\t;|,])"[^"]*"(?=[\t;|,\r\n])', "q", text[:_SAMPLE])
    bare = list(islice((line for line in re.split(r"[\r\n]+", unquoted) if line.strip()), 300))
    for delimiter in "\t;|,":
        split = [line for line in bare if delimiter in line.strip(" ")]
        if len(split) > len(bare) / 2 or (len(split) > 1 and delimiter in bare[-1] and delimiter in bare[-2]):
            # Commas that only ever stand inside numbers leave no header: they are decimal marks.
            if delimiter == "," and not any(re.search(r",\s*[^\d\s]|[^\d\s]\s*,", line) for line in split):
                return WHITESPACE if " " in split[-1].strip() else delimiter
            return delimiter
    return WHITESPACE


def rectangle(rows: Rows) -> Grid:
    """Numbered rows of any lengths as a grid."""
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
