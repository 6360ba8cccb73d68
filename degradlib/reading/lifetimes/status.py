"""What each row's status means, and its failure mode."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, each_distinct, is_missing, is_number, text_of
from degradlib.reading.lifetimes.outcomes import MEANINGS
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.options import EMPTY, Names
from degradlib.reading.questions import OFFERED, Answer, answer, ask, quoted
from degradlib.reading.table.column import MOST_LEVELS, Column
from degradlib.reading.values.flags import Flag, read_flags, resolved


def _name(cell: Cell) -> str:
    return EMPTY if cell == "" else text_of(cell)


def rows_with(column: Column, names: Names, option: str) -> Array:
    """The rows whose cell an option lists. A name that is in no row is a slip, and is refused."""
    present = [_name(cell) for cell in pd.unique(column.cells)]
    for name in names:
        if not among(name, present):
            raise DataError(f"'{option}' names {name!r}, and {column.heading!r} holds {quoted(present)}.")
    return each_distinct(lambda cell: among(_name(cell), names), column.cells, bool)


def read_status(roles: Roles, role: str) -> Array:
    """Each row's `Flag` in words, from the column of flags."""
    column = roles.columns[role]
    flags = read_flags(column.cells)
    if not roles.wants("failed_if", "censored_if"):
        flags = _as_named(roles, column, flags)
    elif _lists_modes(column):
        flags = np.where(flags == Flag.UNKNOWN, Flag.EXACT, flags)
    if np.any(flags == Flag.UNKNOWN):
        raise _which_status(roles, role, flags)
    if not np.isin(flags, (Flag.YES, Flag.NO)).any():
        return flags
    if role not in MEANINGS:
        answers = [answer(f"it means {meaning}", **{name: column.label}) for name, meaning in MEANINGS.items()]
        raise ask(f"programs differ on whether 1 in {column.heading!r} means a failure.", *answers)
    roles.table.notes.append(f"In {column.heading!r}, 1 or yes means {MEANINGS[role]}.")
    return resolved(flags, role)


def _as_named(roles: Roles, column: Column, flags: Array) -> Array:
    """Flags by the options ``failed_if`` and ``censored_if``. One of them alone gives the rest the other meaning."""
    options = roles.options
    failed = rows_with(column, options.failed_if or (), "failed_if")
    censored = rows_with(column, options.censored_if or (), "censored_if")
    if np.any(failed & censored):
        raise DataError("'failed_if' and 'censored_if' name the same status.")
    if not (options.failed_if and options.censored_if):
        rest = Flag.RIGHT if options.failed_if else Flag.EXACT
        flags = np.where(np.isin(flags, (Flag.LEFT, Flag.INTERVAL)), flags, rest)
    flags = np.select([failed, censored], [Flag.EXACT, Flag.RIGHT], flags)
    survivors = quoted(map(_name, pd.unique(column.cells[flags == Flag.RIGHT]))) or "nothing"
    roles.table.notes.append(f"In {column.heading!r}, {survivors} marks a survivor.")
    return flags


def _lists_modes(column: Column) -> bool:
    """Whether a column is headed as failure modes, and marks its survivors in words: then any other word is a mode."""
    in_words = not any(cell == "" or is_number(cell) for cell in column.distinct)
    return column.says(vocab.MODE) and in_words and bool(column.flags & {Flag.RIGHT, Flag.NO})


def _which_status(roles: Roles, role: str, flags: Array) -> DataError:
    column = roles.columns[role]
    unknown = flags == Flag.UNKNOWN
    first = int(np.argmax(unknown))
    text = (
        f"{roles.table.locate(first)}: {text_of(column.cells[first])!r} in {column.heading!r} marks neither a failure "
        "nor a survivor. Correct it if it is a slip: 1/0, yes/no and F/S are understood."
    )
    statuses = [_name(cell) for cell in pd.unique(column.cells)]
    if len(statuses) > MOST_LEVELS or not roles.wants("failed_if", "censored_if"):
        return DataError(text)
    if set(statuses) == {"1", "2"}:
        return ask(text, answer("2 is a failure, as in R", failed_if="2"), answer("1 is", failed_if="1"))
    meant = resolved(flags, "censored" if role == "censored" else "failed")
    survivors, failures = (
        list(map(_name, pd.unique(column.cells[meant == flag]))) for flag in (Flag.RIGHT, Flag.EXACT)
    )
    answers: list[Answer] = []
    if survivors:
        answers.append(answer("every other status is a failure", censored_if=survivors))
    if failures:
        only_empty = np.all(column.cells[unknown] == "")
        answers.insert(0 if only_empty else len(answers), answer("every other is a survivor", failed_if=failures))
    if not answers:
        likeliest = sorted(statuses, key=lambda name: name != EMPTY)[:OFFERED]
        answers = [answer("that marks the survivors", censored_if=[name]) for name in likeliest]
        answers.append(answer("every item failed", failed=True))
    return ask(text, *answers)


def find_modes(roles: Roles, failed: Array) -> Column | None:
    """The column that names each failure's mode, and no survivor's."""
    options = roles.options
    flags = [roles.columns[roles.flags]] if roles.flags else []
    grouping = roles.table.listed(options.by)
    others = [column for column in grouping + roles.free() if _only_of_failures(column, failed)]
    if options.mode:
        for column in others + flags + roles.free():
            if any(among(cell, options.mode) for cell in pd.unique(column.cells[failed])):
                return column
        raise DataError(f"no failure has the mode {quoted(options.mode)} in any column.")
    has_survivors = not failed.all()
    others = [column for column in others if column.says(vocab.MODE) or (column in grouping and has_survivors)]
    mixed = [column for column in flags if np.any(read_flags(column.cells[failed]) == Flag.UNKNOWN)]
    return next(iter([column for column in grouping if column in others + flags] + others + mixed), None)


def _only_of_failures(column: Column, failed: Array) -> bool:
    """Whether a column says nothing of the survivors, or only that they survived."""
    distinct = pd.unique(column.cells[~failed])
    if len(distinct) > MOST_LEVELS:
        return False
    cells = np.array([cell for cell in distinct if not is_missing(cell)], dtype=object)
    return not len(cells) or bool(np.isin(read_flags(cells), (Flag.RIGHT, Flag.NO)).all())
