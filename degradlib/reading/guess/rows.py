"""What the user left out, rows of summaries, and names that are missing or misspelt."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, each_distinct, key_of
from degradlib.reading.options import Options
from degradlib.reading.questions import answer, ask, listing
from degradlib.reading.table.column import Column
from degradlib.reading.table.table import Table


def named_columns(table: Table, options: Options) -> list[Column]:
    """The columns that the user gave a role or left out, and those already set aside."""
    start = (options.start_column,) if options.start_column else ()
    listed = table.listed(options.unit, options.time, options.value, options.stress, options.by, options.ignore, start)
    return listed + [column for column in table.columns if column.role]


def skip_ignored_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column the option ``ignore`` lists."""
    if names := [name for name in options.ignore or () if not table.named(name)]:
        rows = each_distinct(lambda cell: among(cell, names), column.cells, bool)
        table.ignored.update(map(key_of, pd.unique(column.cells[rows])))
        table.skip(rows, "as asked")


def skip_summary_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column is named like a summary, unless ``keep`` lists it."""

    def is_summary(cell: Cell) -> bool:
        named = isinstance(cell, str) and not cell[-1:].isdigit() and vocab.is_summary(cell)
        return named and not among(cell, options.keep)

    rows = each_distinct(is_summary, column.cells, bool)
    table.skip(rows, f"rows of summaries or limits ({listing(pd.unique(column.cells[rows]))})")


def check_spelling(what: str, names: Iterable[str]) -> None:
    """Refuse two names that differ so little that they are likely to be one."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            how = "letter case" if other.casefold() == name.casefold() else "how they are typed"
            raise DataError(f"the {what} {other!r} and {name!r} differ only in {how}. Spell them alike, or rename one.")


def check_filled(what: str, cells: Array, locate: Locate, options: Options, needed: Array | None = None) -> None:
    """Ask about an empty cell in a row that needs one. That is how merged cells look in a text file."""
    empty = cells == "" if needed is None else (cells == "") & needed
    if not empty.any():
        return
    first = int(np.argmax(empty))
    text = f"{locate(first)}: {what} is missing. Fill it in."
    if options.fill_down or np.all(cells[:first] == ""):
        raise DataError(text)
    raise ask(text, answer("an empty cell repeats the one above", fill_down=True))
