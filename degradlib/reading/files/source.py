"""A file or a DataFrame, parsed once however many times it is looked at."""

import io
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import pandas as pd

from degradlib.errors import DataError
from degradlib.reading.files.grid import MAX_READINGS, Grid, read_bytes, read_text
from degradlib.reading.files.workbook import is_workbook, read_sheets
from degradlib.reading.questions import answer, ask, listing, several

ALL_SHEETS = "all"


def name_of(source: Any) -> str | None:
    """A file's name, if it has one."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return name if isinstance(name, str) and not isinstance(source, pd.DataFrame) else None


class Source:
    """What a reader was given. ``tables`` are the tables last made from it, with the roles that they were given."""

    def __init__(self, given: Any, name: str | None = None) -> None:
        if not isinstance(given, pd.DataFrame | str | os.PathLike) and not hasattr(given, "read"):
            raise DataError(f"Give a file name, an open file or a DataFrame, not {type(given).__name__}.")
        self.given, self.name = given, name or name_of(given)
        self.tables: list[Any] = []
        self._content: bytes | None = None
        self._text: dict[Any, Grid] = {}
        self._sheets: dict[str, tuple[Grid | None, bool]] = {}

    @classmethod
    def of(cls, given: Any) -> "Source":
        """``given`` as a source, if it is not one already."""
        return given if isinstance(given, cls) else cls(given)

    @property
    def sheet_names(self) -> list[str]:
        """The sheets, once a workbook has been read."""
        return list(self._sheets)

    def sample(self) -> "Source":
        """The first lines of a large text file, which are enough to tell what it holds. Any other source, whole."""
        with suppress(DataError, MemoryError):  # reading it whole will say why
            content = b"" if isinstance(self.given, pd.DataFrame) else self._bytes()
            if len(content) > MAX_READINGS and not is_workbook(content):
                end = content.rfind(b"\n", 0, MAX_READINGS // 10) + 1
                return Source(io.BytesIO(content[: end + (content[end] == 0 and end % 2)]), self.name)  # UTF-16
        return self

    def _bytes(self) -> bytes:
        if self._content is None:
            self._content = read_bytes(self.given)
        return self._content

    def grids(
        self, delimiter: str | None, encoding: str | None, sheet: Any, readings: Callable[[Grid], int], join: bool
    ) -> dict[str, Grid]:
        """The grid of a text file, under an empty name, or those of the chosen sheets: one, unless they may `join`."""
        if not is_workbook(content := self._bytes()):
            if (delimiter, encoding) not in self._text:
                self._text = {(delimiter, encoding): read_text(content, delimiter, encoding, readings)}
            return {"": self._text[delimiter, encoding]}
        if not self._sheets:
            self._sheets = {name: (page.grid(), page.hidden) for name, page in read_sheets(content).items()}
        chosen, grids = self._choose([str(name) for name in several(sheet)], join), {}
        others = [f"{name!r}{' (hidden)' * hidden}" for name, (_, hidden) in self._sheets.items() if name not in chosen]
        for name in chosen:
            if (grid := self._sheets[name][0]) is None:
                raise DataError(f"the sheet {name!r} is empty.")
            opening = f"Read sheet {name!r}" + (f", and not {listing(others)}." if others else ".")
            grids[name] = replace(grid, notes=[opening, *grid.notes])
        return grids

    def _choose(self, named: list[str], join: bool) -> list[str]:
        tables = [name for name, (grid, _) in self._sheets.items() if grid and _has_numbers(grid)]
        tables = [name for name in tables if not self._sheets[name][1]] or tables
        tables = tables or [name for name, (grid, _) in self._sheets.items() if grid][:1]
        if not tables:
            raise DataError("the file is empty.")
        if named == [ALL_SHEETS] and ALL_SHEETS not in self._sheets:
            named = tables
        for name in named:
            if name not in self._sheets:
                raise DataError(f"there is no sheet {name!r}; the sheets are {self.sheet_names}.")
        if len(named or tables) > 1 and not (named and join):
            joined = [answer("they are parts of one test", sheet=ALL_SHEETS)] * join
            alone = [answer(sheet=name) for name in (named or tables)[:4]]
            tops = [self._sheets[name][0].cells[0, 0] for name in named or tables]  # type: ignore[union-attr]
            alike = len(set(tops)) == 1
            raise ask(f"several sheets hold tables: {named or tables}.", *(joined + alone if alike else alone + joined))
        return list(dict.fromkeys(named or tables))


def _has_numbers(grid: Grid) -> bool:
    numeric = (row for row in grid.cells if any(re.fullmatch(r"[-+]?[\d.,]+%?", str(value)) for value in row))
    return len(list(islice(numeric, 2))) == 2
