"""Sorting a table's rows: those left out, summaries, those that mark a failure, and the groups that the rest form."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import plain_words
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, each_distinct, is_quantity, key_of, rows_among, text_of
from degradlib.reading.options import Options, as_flags
from degradlib.reading.questions import answer, ask, caution, listing, quoted
from degradlib.reading.table.column import MOST_LEVELS, Column, names_of
from degradlib.reading.table.table import Table
from degradlib.reading.values.flags import Flag, legend, polarity, read_flags, resolved, says_failed

WHOLE = ""
"""The name of the one group in a file that is not split."""

MOST_GROUPS = 100  # each gets an analysis of its own; a column with more values names units, and no groups
_LEAST_NAMED = 0.8  # of the units: a column that is filled for fewer holds remarks


def named_columns(table: Table, options: Options) -> list[Column]:
    """The columns that the user gave a role or left out, and those already set aside."""
    start = (options.start_column,) if options.start_column else ()
    listed = table.listed(options.unit, options.time, options.value, options.stress, options.by, options.ignore, start)
    return listed + [column for column in table.columns if column.role]


def skip_ignored_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column the option ``ignore`` lists."""
    if names := [name for name in options.ignore or () if not table.named(name)]:
        rows = rows_among(column.cells, names)
        table.ignored.update(map(key_of, pd.unique(column.cells[rows])))
        table.skip(rows, "as asked")


def skip_summary_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column is named like a summary, unless ``keep`` lists it."""

    def is_summary(cell: Cell) -> bool:
        named = isinstance(cell, str) and not cell[-1:].isdigit() and vocab.is_summary(cell)
        return named and not among(cell, options.keep)

    rows = each_distinct(is_summary, column.cells, bool)
    table.skip(rows, f"rows of summaries or limits ({listing(pd.unique(column.cells[rows]))})")


def failed_rows(column: Column, options: Options) -> Array:
    """The rows that say "failed": in a word, or by a code that the heading or ``failed_if`` explains."""
    failed = rows_among(column.cells, options.failed_if) | each_distinct(says_failed, column.cells, bool)
    if not _is_status(column) or options.failed_if:  # F may be the name of a lot
        return failed
    flags = read_flags(column.cells)
    one_means = legend(column.heading) or polarity(plain_words(column.heading))
    coded = Flag.UNKNOWN not in flags[column.cells != ""]
    if coded and (one_means or flags[0] != Flag.YES):  # under "Status", 1 from the first row on may mean working
        flags = resolved(flags, one_means or "failed")
    return failed | (flags == Flag.EXACT)


def _is_status(column: Column) -> bool:
    return column.says(vocab.STATUS) and not vocab.is_censoring(column.heading)


def find_status(table: Table, taken: Sequence[Column], options: Options) -> Column | None:
    """Among paths, the first column that marks failed units. A status that is not understood gets a caution."""
    for column in sorted(table.leading(taken), key=lambda column: not _is_status(column)):
        coded = _is_status(column) and column.is_whole and column.levels <= MOST_LEVELS
        if (column.is_numeric and not coded) or column.levels > max(MOST_LEVELS, len(column.sample) / 2):
            continue
        failed = failed_rows(column, options)
        others = pd.unique(column.cells[~failed & (column.cells != "")])
        unclear = len(column.distinct) > 1 and set(read_flags(others)) - {Flag.RIGHT, Flag.NO}
        if unclear and column.says(vocab.STATE | vocab.FAILURE) and not options.failed_if:
            message = f"{column.label!r} holds {quoted(map(text_of, others))}. If one is a failure, give 'failed_if'."
            table.notes.append(caution("unused-status", message))
        if failed.any():
            table.note_failures(names_of([column]), column.cells[failed])
            return column
    return None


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


def group_column(table: Table, options: Options) -> Column | None:
    """The column that ``by`` names."""
    return table.find(options.by[0]) if options.by else None


def rows_by_group(cells: Array | None, length: int, locate: Locate, options: Options) -> dict[str, Array]:
    """The positions of each group's rows, in the order of the file. With no cells there is one group, `WHOLE`."""
    if cells is None:
        return {WHOLE: np.arange(length)}
    check_filled("the group", cells, locate, options)
    codes, names = pd.factorize(each_distinct(text_of, cells))
    if len(names) > MOST_GROUPS:
        raise DataError(f"'by' would make {len(names):,} groups, and the limit is {MOST_GROUPS}. Name another column.")
    check_spelling("groups", names)
    return {name: np.flatnonzero(codes == code) for code, name in enumerate(names)}


def _groups_in(cells: Array, unit: Array | None, units: float | None) -> list[str]:
    """The names of the few groups into which cells split the units, if they do."""
    frame = pd.DataFrame({"unit": np.arange(len(cells)) if unit is None else unit, "cell": cells})
    named = frame[frame["cell"] != ""].drop_duplicates()
    count = frame["unit"].nunique()
    if named["unit"].duplicated().any() or len(named) < _LEAST_NAMED * count:
        return []
    names = [text_of(cell) for cell in named["cell"].unique()[: MOST_LEVELS + 1]]
    return names if 2 <= len(names) <= min(MOST_LEVELS, (units or count) / 2) else []


def caution_groups(
    table: Table, label: str, cells: Array, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """Say so if unused cells split the units into a few groups, and return whether they do.

    ``unit`` tells whose each cell is, where a unit has several; ``units`` counts them, where a cell stands for several.
    """
    names = _groups_in(cells, unit, units)
    if not names:
        return False
    sentences = [
        f"{label!r} splits the units into {len(names)} groups ({listing(names)}), and is not used: they are pooled.",
        f"To compare them, give {as_flags({'by': label})} (in Python, read_groups).",
        "If it is a stress, name it with 'stress'." if all(map(is_quantity, names)) else also,
        "'ignore' leaves it out without this caution.",
    ]
    table.notes.append(caution("pooled-groups", " ".join(filter(None, sentences))))
    return True


def caution_column_groups(
    table: Table, column: Column, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """As `caution_groups`, for a column that is not plainly one of remarks, dates, times or running numbers."""
    if column.is_remark or column.holds_dates or (column.is_numeric and column.hints("time", "counter", "repeat")):
        return False
    return caution_groups(table, column.label, column.sample, unit, units, also)
