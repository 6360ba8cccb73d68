"""A file or a DataFrame, parsed once however many times it is looked at."""

import hashlib
import io
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd

from degradlib.data.rows import SourceFile
from degradlib.errors import DataError
from degradlib.reading.files.grid import MAX_BYTES, MAX_READINGS, Grid, too_large
from degradlib.reading.files.text import OPENING_BYTES, opening_text, read_text
from degradlib.reading.files.workbook import is_workbook, read_sheets
from degradlib.reading.options import ALL, FROM_NAMES, OFFERED, Names, Options, Unclear, answer, ask, listing

Given: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame

_SAVED = re.compile(r'\s*\{\s*"format"\s*:\s*"degradlib\.([\w -]+)"')
_SAVED_OPENING = 400  # bytes within which a saved document names its format
_WHAT_TO_DO = {
    "forecast": "To forecast new units from it, run: degradlib predict SAVED FILE. In Python: load_analysis.",
    "fit": "Open it in Python with load_fit. For degradlib predict, save the analysis with: degradlib analyze --save.",
}
_OTHERWISE = "Give the table of data itself. For degradlib predict, save the analysis with: degradlib analyze --save."


class _Page(NamedTuple):
    grid: Grid | None  # None for an empty sheet
    hidden: bool


class Source:
    """What a reader was given."""

    def __init__(self, given: Given, name: str | None = None) -> None:
        if not isinstance(given, pd.DataFrame | str | os.PathLike) and not hasattr(given, "read"):
            raise DataError(f"Give a file name, an open file or a DataFrame, not {type(given).__name__}.")
        self.given = given
        self.name = name or _name_of(given)
        self.tables: list[Any] = []  # the tables last made from it, which an inspection shows with their roles
        self._content: bytes | None = None
        self._text: dict[tuple[str | None, str | None], Grid] = {}
        self._pages: dict[str, _Page] = {}

    @classmethod
    def of(cls, given: "Given | Source") -> "Source":
        """``given`` as a source, if it is not one already."""
        return given if isinstance(given, Source) else cls(given)

    @property
    def sheet_names(self) -> list[str]:
        """The sheets, once a workbook has been read."""
        return list(self._pages)

    @property
    def content(self) -> bytes:
        """The file's bytes; none for a DataFrame."""
        if self._content is None:
            self._content = b"" if isinstance(self.given, pd.DataFrame) else _read_bytes(self.given)
        return self._content

    def files(self) -> tuple[SourceFile, ...]:
        """The file's name and hash, for the record. A DataFrame has neither."""
        if isinstance(self.given, pd.DataFrame):
            return ()
        return (SourceFile(Path(self.name or "").name, hashlib.sha256(self.content).hexdigest()),)

    def unparsed(self) -> "Source":
        """A copy to keep for later, which holds no cells and does not depend on the file."""
        return Source(
            self.given.copy() if isinstance(self.given, pd.DataFrame) else io.BytesIO(self.content), self.name
        )

    def sample(self) -> "Source":
        """The first lines of a large text file, which are enough to tell what it holds. Any other source, whole."""
        with suppress(DataError, MemoryError):  # reading it whole will say why
            content = self.content
            if len(content) > MAX_READINGS and not is_workbook(content):
                end = content.rfind(b"\n", 0, OPENING_BYTES) + 1
                if content[end] == 0 and end % 2:  # the second byte of a line's end in UTF-16
                    end += 1
                return Source(io.BytesIO(content[:end]), self.name)
        return self

    def grids(self, options: Options, readings: Callable[[Grid], int], join: bool) -> dict[str, Grid]:
        """The grid of a text file, under an empty name, or those of the chosen sheets: one, unless they may `join`."""
        if not is_workbook(self.content):
            saved_as = options.delimiter, options.encoding
            if saved_as not in self._text:
                _refuse_saved_results(self.content)
                self._text = {saved_as: read_text(self.content, *saved_as, readings)}
            return {"": self._text[saved_as]}
        chosen = self.chosen_sheets(options.sheet)
        if len(chosen) > 1 and not (options.sheet and join):
            raise self._which_sheet(chosen, join)
        return {name: self._sheet_grid(name, chosen) for name in chosen}

    def chosen_sheets(self, named: Names | None) -> list[str]:
        """The sheets named; or, for none or "all", those that hold tables. Any other file has none."""
        if not is_workbook(self.content):
            return []
        if not self._pages:
            sheets = read_sheets(self.content)
            self._pages = {name: _Page(sheet.grid(), sheet.hidden) for name, sheet in sheets.items()}
        tables = self._sheets_with_tables()
        names = [str(name) for name in named or ()]
        if not names or (names == [ALL] and ALL not in self._pages):
            return tables
        for name in names:
            if name not in self._pages:
                raise DataError(f"there is no sheet {name!r}; the sheets are {self.sheet_names}.")
        return names

    def _sheets_with_tables(self) -> list[str]:
        filled = [name for name, page in self._pages.items() if page.grid]
        if not filled:
            raise DataError("the file is empty.")
        tables = [name for name, page in self._pages.items() if page.grid and _has_numbers(page.grid)]
        return [name for name in tables if not self._pages[name].hidden] or tables or filled[:1]

    def _which_sheet(self, names: list[str], join: bool) -> Unclear:
        together = [answer("they are parts of one test", sheet=ALL)] if join else []
        alone = [answer(sheet=name) for name in names[:OFFERED]]
        corners = {grid.cells[0, 0] for name in names if (grid := self._pages[name].grid)}
        answers = together + alone if len(corners) == 1 else alone + together
        text = f"several sheets hold tables: {names}."
        if not join:
            text += (
                " For one test, put them in one sheet, with a column for any stress; to compare them, give "
                f"--by {FROM_NAMES} (in Python, read_groups). Otherwise choose one."
            )
        return ask(text, *answers)

    def _sheet_grid(self, name: str, chosen: list[str]) -> Grid:
        grid = self._pages[name].grid
        if grid is None:
            raise DataError(f"the sheet {name!r} is empty.")
        others = [
            f"{other!r} (hidden)" if page.hidden else repr(other)
            for other, page in self._pages.items()
            if other not in chosen
        ]
        return replace(grid, sheet_note=f"Read sheet {name!r}" + (f", and not {listing(others)}." if others else "."))


def as_sources(given: Any) -> list[Source]:
    """One source, or several from a list or from a dict of them by name."""
    if isinstance(given, Mapping):
        sources = [Source(each, str(name)) for name, each in given.items()]
    else:
        sources = [Source.of(each) for each in (given if isinstance(given, list | tuple) else [given])]
    if not sources:
        raise DataError("Give at least one file.")
    return sources


def short_names(sources: list[Source]) -> list[str]:
    """What tells several files apart: their names without the extension, and with the folder if need be."""
    files = [Path(source.name or f"part {number}") for number, source in enumerate(sources, 1)]
    stems = [re.sub(r"\.[A-Za-z]\w{1,3}$", "", file.name) for file in files]
    if len(set(stems)) < len(stems):
        stems = [f"{file.parent.name}/{stem}" for file, stem in zip(files, stems, strict=True)]
    if len(set(stems)) < len(stems):
        raise DataError(f"two of the files have the same name: {listing(map(str, files))}.")
    return stems


@contextmanager
def naming(name: str | None) -> Iterator[None]:
    """Put a name, such as the file's, in front of any `DataError`; and make one of a lack of memory."""
    try:
        yield
    except MemoryError:
        raise DataError(f"There is not enough memory to read {name or 'the table'}. Thin the readings.") from None
    except DataError as error:
        if name is None:
            raise
        if isinstance(error, Unclear):
            raise Unclear(error.questions, f"{name}: {error.opening}", error.closing) from None
        raise DataError(f"{name}: {error}") from None


def _name_of(given: Given) -> str | None:
    if isinstance(given, pd.DataFrame):
        return None
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else getattr(given, "name", None)
    return name if isinstance(name, str) else None


def _read_bytes(given: Any) -> bytes:
    if hasattr(given, "read"):
        content = given.read(OPENING_BYTES)  # asking for the limit at once would reserve that much memory
        content += given.read(MAX_BYTES + 1 - len(content)) if len(content) == OPENING_BYTES else given.read()
        size = len(content)
    else:
        path = Path(given).expanduser()
        try:
            size = path.stat().st_size
            content = path.read_bytes() if size <= MAX_BYTES else b""
        except OSError as error:
            raise DataError(f"cannot be opened: {error.strerror}.") from None
    if size > MAX_BYTES:
        raise too_large("The file is too large.")
    return content.encode() if isinstance(content, str) else content


def _refuse_saved_results(content: bytes) -> None:
    if saved := _SAVED.match(opening_text(content, _SAVED_OPENING)):
        remedy = _WHAT_TO_DO.get(saved[1], _OTHERWISE)
        raise DataError(f"this file holds results that degradlib wrote ({saved[1]}), and no data to analyse. {remedy}")


def _has_numbers(grid: Grid) -> bool:
    """Whether a sheet has two rows with a number in them, as the smallest table has."""
    numeric = (row for row in grid.cells if any(re.fullmatch(r"[-+]?[\d.,]+%?", str(value)) for value in row))
    return len(list(islice(numeric, 2))) == 2
