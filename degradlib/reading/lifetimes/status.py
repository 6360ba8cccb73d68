"""What each row's status means, and its failure mode."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, each_distinct, is_missing, is_number, text_of
from degradlib.reading.lifetimes.outcomes import MEANINGS
from degradlib.reading.lifetimes.roles import Roles, says_life
from degradlib.reading.options import EMPTY, Names
from degradlib.reading.questions import OFFERED, Answer, answer, ask, quoted
from degradlib.reading.table.column import MOST_LEVELS, Column, names_of
from degradlib.reading.values.flags import Flag, legend, read_flags, resolved, term_of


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
    if np.isin(flags, (Flag.YES, Flag.NO)).any():
        flags = _by_heading(roles, role, flags)
    failures = _statuses(column, flags != Flag.RIGHT)
    survivors = _statuses(column, flags == Flag.RIGHT)
    if roles.wants("failed_if", "censored_if"):
        _ask_about_codes(column, "failed_if", _statuses(column, flags == Flag.EXACT), survivors)
        _ask_about_codes(column, "censored_if", survivors, failures)
    roles.table.note_failures(names_of([column]), failures)
    return flags


def _statuses(column: Column, rows: Array) -> list[str]:
    return list(map(_name, pd.unique(column.cells[rows])))


def _by_heading(roles: Roles, role: str, flags: Array) -> Array:
    """Flags with yes and no resolved. Asks if the heading does not say how, or leaves no failure among lives."""
    column = roles.columns[role]
    answers = [answer(f"it means {meaning}", **{name: column.label}) for name, meaning in MEANINGS.items()]
    if role not in MEANINGS:
        raise ask(f"programs differ on whether 1 in {column.heading!r} means a failure.", *answers)
    meant = resolved(flags, role)
    unasked = role == "censored" and roles.options.censored is None and not legend(column.heading)
    if unasked and np.all(meant == Flag.RIGHT) and roles.end and says_life(roles.end):
        raise ask(f"no item failed if 1 in {column.heading!r} is a survivor, yet the times are lives.", *answers)
    return meant


def _ask_about_codes(column: Column, option: str, statuses: list[str], others: list[str]) -> None:
    """Ask when a code of one letter would mean the same as another status. Words explain themselves."""
    initials = {term_of(status)[:1]: status for status in statuses}
    codes = {term for term in map(term_of, statuses) if len(term) == 1}
    if len(initials) > 1 and codes - {"0", "1"}:
        rest = {code: [each for each in statuses if term_of(each)[:1] != initial] for initial, code in initials.items()}
        answers = [answer(f"{code!r} does not", **{option: rest[code]}) for code in reversed(rest)]
        answers.insert(0 if others else len(answers), answer("they do", **{option: statuses}))
        meaning = MEANINGS[option.removesuffix("_if")]
        raise ask(f"{quoted(initials.values())} in {column.heading!r} would each mean {meaning}.", *answers)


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
    return np.select([failed, censored], [Flag.EXACT, Flag.RIGHT], flags)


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
    survivors = _statuses(column, meant == Flag.RIGHT)
    failures = _statuses(column, meant == Flag.EXACT)
    answers: list[Answer] = []
    if survivors:
        answers.append(answer("every other status is a failure", censored_if=survivors))
    if failures:
        only_empty = np.all(column.cells[unknown] == "")
        answers.insert(0 if only_empty else len(answers), answer("every other is a survivor", failed_if=failures))
    if not answers and column.says(vocab.MODE) and EMPTY not in statuses:
        return ask(f"nothing in {column.heading!r} plainly marks a survivor.", answer("every item failed", failed=True))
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
