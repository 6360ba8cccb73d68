"""Lifetimes as columns, from a table with a row an item or a group of ties, or from two lists side by side."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.origin import KeyNote
from degradlib.data.units import plain_words, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import text_of
from degradlib.reading.lifetimes.ages import Ages
from degradlib.reading.lifetimes.roles import Roles, is_label
from degradlib.reading.lifetimes.status import read_status, which_flags
from degradlib.reading.questions import answer, ask
from degradlib.reading.table.column import Column, names_of
from degradlib.reading.values.flags import Flag, polarity
from degradlib.reading.values.numbers import HUGE, to_quantities

_NINES = 10.0 ** np.arange(4, 13) - 1  # 9999 and longer stand for "never" in some programs,
_CODE_BEYOND = 3  # if they are this many times any age at which an item was seen working
_NO_END = -1  # and so does this, which no age can be
LISTS = {"failure_times": "failures", "survivor_times": "survivors"}
"""The role of each list, and that of the column which may count its ties."""


@dataclass(frozen=True)
class Items:
    """The arguments of `Lifetimes.between`, and the row of the table that each entry came from."""

    rows: Array
    lower: Array
    upper: Array
    count: Array
    entry: Array | None = None
    marker: Array | None = None
    stress: Array | None = None  # one column, two, or a column of schedules

    @property
    def failed(self) -> Array:
        """Which entries are failures."""
        return np.isfinite(self.upper)

    def take(self, chosen: Array) -> Self:
        """Some of the entries."""
        return replace(self, **{name: column[chosen] for name, column in vars(self).items() if column is not None})


def read_items(roles: Roles, ages: Ages, numbers: dict[str, Array]) -> Items:
    """Lifetimes from a row an item or a group of ties."""
    table = roles.table
    end = ages.columns["end"]
    lower = ages.columns.get("lower")
    if lower is not None and np.any(end == _NO_END):
        table.notes.append(f"An upper end of {_NO_END} was read as none: the item had not failed.")
        end = np.where(end == _NO_END, np.nan, end)
    flags = _flags(roles, end, has_lower=lower is not None)
    if lower is None:
        refuse(flags == Flag.INTERVAL, table.locate, "an interval needs its other end. Name it with 'lower'.")
        lower = end = _closed(roles, ages, flags)
    else:
        lower, end = _both_ends(roles, lower, end, flags)
    refuse(np.isnan(end), table.locate, "time is missing. Fill it in.")
    refuse(np.isinf(end), table.locate, "time is infinite. Give the age last seen.")
    working = flags == Flag.RIGHT
    count = numbers.get("count", np.ones(len(end)))
    refuse(
        ((end < 0) | ((end == 0) & ~working)) & (count != 0),
        table.locate,
        lambda i: f"time {end[i]:g} is not above zero. For an early failure, give the age by which it had failed.",
    )
    if np.any(count == 0):
        table.notes.append(f"Rows with a count of 0 hold no items: {np.sum(count == 0)} of them.")
    lower = np.select([working, (flags == Flag.LEFT) & (lower >= end)], [end, 0.0], lower)
    upper = np.where(working, np.inf, end)
    return Items(np.arange(len(end)), lower, upper, count, entry_ages(roles, ages), numbers.get("marker"))


def entry_ages(roles: Roles, ages: Ages) -> Array | None:
    """The ages at entry, if the table has them."""
    entry = ages.columns.get("entry")
    if entry is None or not np.isnan(entry).any():
        return entry
    roles.table.notes.append("An empty entry age was read as 0: watched from new.")
    return np.where(np.isnan(entry), 0.0, entry)


def _flags(roles: Roles, end: Array, has_lower: bool) -> Array:
    if roles.flags:
        return read_status(roles, roles.flags)
    if not (has_lower or roles.options.all_failed or np.isnan(end).any()):
        raise which_flags(roles, [])
    roles.table.notes.append(KeyNote(f"Every row with {'an upper end' if has_lower else 'a time'} is a failure."))
    return np.where(np.isnan(end), Flag.RIGHT, Flag.EXACT)


def _closed(roles: Roles, ages: Ages, flags: Array) -> Array:
    """The times, with the end of observation for each survivor that has none."""
    end = ages.columns["end"]
    untimed = np.isnan(end) & (flags == Flag.RIGHT)
    if not untimed.any():
        return end
    if ages.until is None:
        raise ask(
            f"{roles.table.locate(int(np.argmax(untimed)))}: time is missing. If the rows with no time "
            f"({untimed.sum()} in all) had not failed, 'until' takes the date or age at which observation ended. "
            "Otherwise fill them in.",
            answer("it ended at the last time in the file, and no later", until=ages.latest),
        )
    refuse(end > ages.until, roles.table.locate, f"the time is later than 'until', {roles.options.until}.")
    roles.table.notes.append(f"Rows with no time were read as still working at {roles.options.until}: {untimed.sum()}.")
    return np.where(untimed, ages.until, end)


def _both_ends(roles: Roles, lower: Array, end: Array, flags: Array) -> tuple[Array, Array]:
    """The lower and upper ends, each completed from the other where the row's flag allows it."""
    # Where intervals are marked as such, a failure with one end is a failure time.
    timed = (flags == Flag.EXACT) & np.isin(flags, (Flag.LEFT, Flag.INTERVAL)).any()
    end = np.where(np.isnan(end) & (timed | np.isin(flags, (Flag.RIGHT, Flag.LEFT))), lower, end)
    lower = np.where(np.isnan(lower), np.where(timed, end, 0.0), lower)
    coded = (end >= HUGE) | (np.isin(end, _NINES) & (end > _CODE_BEYOND * np.nanmax(lower)))
    coded &= (flags != Flag.RIGHT) & np.isfinite(end)
    if coded.any():
        row = int(np.argmax(coded))
        code = text_of(end[row].item()) if end[row] < HUGE else repr(end[row].item())
        text = f"{roles.table.locate(row)}: {code} looks like a code. For a survivor leave it empty."
        raise ask(text, answer("it marks a survivor", missing=[code]))
    return lower, end


def find_lists(roles: Roles) -> dict[str, Column]:
    """The two lists and their counts by role, if the table's numbers are headed as those and as nothing else."""
    found = {}
    for column in roles.free():
        side = polarity(plain_words(column.heading))
        if not column.is_numeric or (side is None and is_label(column) and not column.hints("time")):
            continue
        times, counts = list(LISTS.items())[0 if side == "failed" else 1]
        role = counts if column.says(vocab.NUMBER_OF | vocab.COUNT) else times
        if side is None or role in found or (role == times and Flag.UNKNOWN not in column.flags):
            return {}
        found[role] = column
    return found if set(LISTS) <= set(found) else {}


def ask_about_lists(roles: Roles) -> None:
    """Ask whether columns of failures and of survivors, with no time beside them, are lists of times."""
    if roles.wants("time", "upper") and (found := find_lists(roles)):
        raise ask(
            f"{names_of([found[role] for role in LISTS])} have no column of times beside them. If they count items, "
            "add one.",
            answer("each is a list of times", **{role: column.label for role, column in found.items()}),
        )


def read_lists(roles: Roles, numbers: dict[str, Array], decimal: str) -> tuple[Items, str]:
    """The lifetimes in the lists, and a heading for their times."""
    table = roles.table
    parts = []
    units = set()
    for role, counted_by in LISTS.items():
        if role not in roles.columns:
            continue
        column = roles.columns[role]
        time, unit = to_quantities(column.cells, "time", decimal, table.locate, unit_in(column.title))
        units.add(unit or unit_in(column.title))
        count = numbers.get(counted_by, np.ones(len(time)))
        if counted_by in numbers:
            refuse(np.isnan(time) & (count > 0), table.locate, "a count has no time beside it. Fill it in.")
        rows = np.flatnonzero(~np.isnan(time))
        upper = time[rows] if role == "failure_times" else np.full(len(rows), np.inf)
        parts.append((rows, time[rows], upper, count[rows]))
    units.discard(None)
    if len(units) > 1:
        raise DataError(f"the two lists are in {' and '.join(sorted(map(str, units)))}. Use one unit.")
    return Items(*map(np.concatenate, zip(*parts, strict=True))), with_unit("Time", next(iter(units), None))
