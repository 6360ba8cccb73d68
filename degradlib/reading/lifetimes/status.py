"""What tells failures from survivors, a column of flags or columns that count them; and what each status means."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, each_distinct, is_missing, is_number, text_of
from degradlib.reading.lifetimes.roles import FLAGS, Roles, is_label, says_life
from degradlib.reading.options import EMPTY, OFFERED, Answer, Names, Unclear, answer, ask, quoted
from degradlib.reading.table.build import which_column
from degradlib.reading.table.column import MOST_LEVELS, Column, names_of
from degradlib.reading.values.flags import IN_WORDS, Flag, legend, read_flags, resolved, term_of

MEANINGS = {"failed": "a failure", "censored": "a survivor"}
"""What 1 means in a column of each role."""

_CODED = ("failed", "failure", "fail", "event")  # under these headings a 2 is more likely a code than a count


def find_outcomes(roles: Roles) -> None:
    """The column of flags, or else the columns that count failures and survivors."""
    if roles.options.all_failed:
        return
    headed = roles.free(*FLAGS)
    counts = [column for column in headed if column.could_be_counts and not column.says(vocab.LABEL)]
    failing = _given(roles, "failed", "failures") or [each for each in counts if roles.suggested[each] != "censored"]
    surviving = _given(roles, "censored", "survivors") or [
        each for each in counts if roles.suggested[each] == "censored"
    ]
    if failing and _counts_failures(roles, failing[0], surviving, headed):
        _take_counts(roles, failing, surviving)
    elif roles.wants("censored") and "failed" not in roles.columns:
        _find_flags(roles, headed)


def _given(roles: Roles, *names: str) -> list[Column]:
    return [roles.columns[name] for name in names if name in roles.columns]


def _counts_failures(roles: Roles, failing: Column, surviving: list[Column], headed: list[Column]) -> bool:
    """Whether failures are counted, and not flagged."""
    if not roles.wants("failures", "survivors", "tested", "inspection"):
        return True
    in_words = any(column.flags <= IN_WORDS for column in headed)
    if in_words or not failing.could_be_counts or not roles.wants("failed_if", "censored_if"):
        return False
    failures = np.nan_to_num(failing.numbers)
    if others := [column for column in surviving if column.could_be_counts]:
        return bool(max(failures.max(), np.nanmax(others[0].numbers)) > 1)
    sized = any(column.could_be_counts and np.all(column.numbers >= failures) for column in roles.free("tested"))
    return says_life(failing) and bool(sized or (failures.max() > 1 and failing.heading.casefold() not in _CODED))


def _take_counts(roles: Roles, failing: list[Column], surviving: list[Column]) -> None:
    for role in ("failed", "censored", "failures", "survivors"):
        roles.columns.pop(role, None)
    candidates = {
        # Where both kinds stand side by side, the new failures and the withdrawals say it all.
        "failures": [column for column in failing if not column.says(vocab.CUMULATIVE)] or failing,
        "survivors": [column for column in surviving if column.says(vocab.WITHDRAWAL)] or surviving,
        "tested": [column for column in roles.free("tested") or roles.free("count") if column.could_be_counts],
    }
    for role, found in candidates.items():
        if len(found) > 1:
            raise which_column(f"{names_of(found)} could each count the {role}.", role, found)
        if found and getattr(roles.options, role) != () and not (role == "tested" and surviving):
            roles.columns.setdefault(role, found[0])


def _meaning_of_one(roles: Roles, column: Column) -> str | None:
    return legend(column.heading) or roles.suggested[column]


def _survivors(roles: Roles, column: Column) -> Array:
    """Which rows a column of flags marks as survivors, going by its heading."""
    return (
        resolved(read_flags(column.cells), "censored" if _meaning_of_one(roles, column) == "censored" else "failed")
        == Flag.RIGHT
    )


def _readable_flags(roles: Roles, headed: list[Column]) -> list[Column]:
    """The columns that are plainly flags. Those in words need no convention, and those that agree need no choice."""
    found = [column for column in headed if Flag.UNKNOWN not in column.flags]
    found.sort(key=lambda column: not column.flags <= IN_WORDS)
    rivals = [column for column in found if column.flags <= IN_WORDS] or found
    if len(found) > 1 and all(np.array_equal(_survivors(roles, each), _survivors(roles, found[0])) for each in rivals):
        return found[:1]
    return found or [column for column in roles.free() if {Flag.EXACT, Flag.RIGHT} <= column.flags <= IN_WORDS]


def _holding_statuses(roles: Roles, columns: list[Column]) -> list[Column]:
    """The columns that hold a status which the user named."""
    named = (*(roles.options.failed_if or ()), *(roles.options.censored_if or ()))
    return [column for column in columns if named and any(among(cell, named) for cell in column.distinct)]


def _find_flags(roles: Roles, headed: list[Column]) -> None:
    # A column of failure modes may be the flags, and the groups too.
    grouping = roles.table.listed(roles.options.by)
    modes = [column for column in roles.free() + grouping if column.says(vocab.MODE)]
    found = _holding_statuses(roles, headed + modes) or _holding_statuses(roles, roles.free() + grouping)
    found = list(dict.fromkeys(found)) or _readable_flags(roles, headed)
    if not found:
        found = headed or modes or [column for column in grouping if roles.suggested[column] in FLAGS]
        if "upper" in roles.columns:  # beside intervals, which tell survivors themselves, other words are no flags
            found = [column for column in found if column.flags != {Flag.UNKNOWN} and column not in modes]
        else:
            found = found or _partly_flags(roles)
    if len(found) == 1:
        meaning = "failed" if found[0] in modes else _meaning_of_one(roles, found[0])
        roles.columns[meaning if meaning in MEANINGS else "censor"] = found[0]
    elif found or not ("upper" in roles.columns or _has_empty_times(roles)):
        raise which_flags(roles, found or [column for column in roles.free() if Flag.UNKNOWN not in column.flags])


def _partly_flags(roles: Roles) -> list[Column]:
    """The columns of a few words, of which one marks a survivor. The reader asks what the others mean."""
    if _has_empty_times(roles):
        return []
    worded = [column for column in roles.free() if not column.is_remark and column.levels <= MOST_LEVELS]
    return [column for column in worded if {Flag.RIGHT, Flag.UNKNOWN} <= column.flags and not is_label(column)]


def which_flags(roles: Roles, columns: list[Column]) -> Unclear:
    """The question of which of these columns, if any, holds the flags."""
    every = answer("every item failed", failed=True)
    if not columns:
        return ask("no column tells failures from survivors. If some items did not fail, add one with F and S.", every)
    answers = [
        answer(f"1 there means {meaning}", **{role: column.label})
        for column in columns[:2]
        for role, meaning in MEANINGS.items()
    ]
    text = f"it is not plain which of {names_of(roles.table.columns)} tells failures from survivors."
    return ask(text, *answers, every)


def _has_empty_times(roles: Roles) -> bool:
    """Whether some rows have no time, as survivors may have none."""
    return roles.end is not None and any(map(is_missing, roles.end.distinct))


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
