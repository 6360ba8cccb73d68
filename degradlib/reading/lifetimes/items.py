"""Lifetimes as columns, from rows of items, ties, inspections or steps of stress, and for one failure mode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.origin import KeyNote
from degradlib.data.rows import Locate, refuse
from degradlib.data.schedule import StressSchedule
from degradlib.data.units import plain_words, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import among, each_distinct, filled_down, is_missing, text_of
from degradlib.reading.guess.account import MOST_GROUPS, OUT_OF_SCOPE, check_spelling
from degradlib.reading.lifetimes.ages import Ages
from degradlib.reading.lifetimes.roles import Roles, is_label
from degradlib.reading.lifetimes.status import read_status, which_flags
from degradlib.reading.options import INSPECTIONS, Unclear, answer, as_flags, ask, caution, listing, quoted
from degradlib.reading.table.column import MOST_LEVELS, Column, names_of
from degradlib.reading.values.flags import Flag, polarity, read_flags
from degradlib.reading.values.numbers import HUGE, to_quantities
from degradlib.reading.values.series import codes_of

_NINES = 10.0 ** np.arange(4, 13) - 1  # 9999 and longer stand for "never" in some programs,
_CODE_BEYOND = 3  # if they are this many times any age at which an item was seen working
_NO_END = -1  # and so does this, which no age can be
LISTS = {"failure_times": "failures", "survivor_times": "survivors"}
"""The role of each list, and that of the column which may count its ties."""
_LIKELIEST_FIRST = ("remaining", "cumulative", "once", "withdrawn", "exact")
_NONE = -1  # as the row of the previous inspection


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


@dataclass(frozen=True)
class _Readouts:
    """The counts of such a table, and the lifetimes that they mean under each of `INSPECTIONS`."""

    time: Array
    lower: Array | None
    entry: Array | None
    failures: Array
    survivors: Array
    cohort: Array  # rows of another group, or at another stress, are of other items
    locate: Locate

    @cached_property
    def previous(self) -> Array:
        """The row of each row's previous inspection. Batches may follow one another from one first time."""
        times = np.where(np.isnan(self.time), np.inf, self.time)
        previous = np.full(len(times), _NONE)
        disordered = np.zeros(len(times), dtype=bool)
        for rows in pd.Series(self.cohort).groupby(self.cohort).indices.values():
            if len(np.unique(times[rows])) == len(rows):
                rows = rows[np.argsort(times[rows])]
            time = times[rows]
            fresh = np.append(True, time[1:] <= time[:-1])
            disordered[rows] = fresh & (time != time[0])
            previous[rows] = np.where(fresh, _NONE, np.roll(rows, 1))
        refuse(disordered, self.locate, "this inspection is repeated or out of order.")
        return previous

    def items(self, kind: str) -> Items:
        """The lifetimes under one reading. Raises `DataError` where the counts contradict it."""
        time = self.time
        refuse(self.survivors < 0, self.locate, "more items failed than were tested.")
        if kind in ("once", "exact"):
            lower = time if kind == "exact" else np.zeros(len(time))
            failures = self.failures
            leaving = self.survivors
        else:
            lower = np.where(self.previous == _NONE, 0.0, time[self.previous])
            failures, leaving = self._changes(kind)
        if self.lower is None:
            refuse(~np.isfinite(time), self.locate, "time is missing or infinite. Correct it.")
        else:
            lower = np.nan_to_num(self.lower)
        ended = np.isfinite(time)
        items = Items(
            np.tile(np.arange(len(time)), 2),
            np.append(lower, np.where(ended, time, lower)),
            np.append(np.where(ended, time, np.inf), np.full(len(time), np.inf)),
            np.append(failures, leaving),
            None if self.entry is None else np.tile(self.entry, 2),
        )
        Lifetimes.between(
            items.lower, items.upper, items.count, items.entry, locate=lambda i: self.locate(i % len(time))
        )
        return items

    def _changes(self, kind: str) -> tuple[Array, Array]:
        """The failures that were new at each inspection, and the survivors that left the test then."""
        previous = self.previous
        later = previous != _NONE
        failures = self.failures
        if kind == "cumulative":
            failures = failures - np.where(later, failures[previous], 0)
            refuse(failures < 0, self.locate, "the failures are fewer than before, so they are not cumulative.")
        if kind == "withdrawn":
            return failures, self.survivors
        staying = np.bincount(previous[later], (self.survivors + failures)[later], len(previous))
        refuse(self.survivors < staying, self.locate, "fewer items worked here than were found at the next inspection.")
        return failures, self.survivors - staying

    def possible(self) -> dict[str, Items]:
        """The lifetimes under each reading that the counts allow."""
        found = {}
        problems = []
        for kind in INSPECTIONS:
            try:
                found[kind] = self.items(kind)
            except DataError as error:
                problems.append(error)
        if not found:
            raise problems[0]
        return found

    def survivors_only_at_end(self) -> bool:
        """Whether no row but the last of each batch has survivors."""
        return not self.survivors[self.previous[self.previous != _NONE]].any()

    def survivors_fall_by_failures(self) -> bool:
        """Whether the survivors fall by just the failures, every time: then they are the same items seen again."""
        return bool(np.all((self.survivors[self.previous] == self.survivors + self.failures)[self.previous != _NONE]))


def read_readouts(roles: Roles, ages: Ages, numbers: dict[str, Array], cohort: Array) -> Items:
    """The lifetimes in a table of counts. ``cohort`` numbers the sets of rows that are of the same items."""
    counts = {role: np.nan_to_num(numbers[role]) for role in ("failures", "survivors", "tested") if role in numbers}
    for role, column in counts.items():
        bad = (column < 0) | (column != np.floor(column))
        refuse(bad, roles.table.locate, f"{role} must be a whole number from 0 up.")
    failures = counts["failures"]
    survivors = counts["tested"] - failures if "tested" in counts else counts.get("survivors", np.zeros(len(failures)))
    times = ages.columns
    table = _Readouts(
        times["end"], times.get("lower"), times.get("entry"), failures, survivors, cohort, roles.table.locate
    )
    kind = roles.options.inspection
    if len(counts) > 1:
        kind = kind or _find_kind(roles, table)
    elif roles.options.survivors == ():
        kind = kind or ("cumulative" if roles.columns["failures"].says(vocab.CUMULATIVE) else "withdrawn")
        if kind == "cumulative":
            table = replace(table, survivors=pd.Series(failures).groupby(cohort).transform("max").to_numpy() - failures)
    elif table.lower is not None and not np.isfinite(table.time).all():
        kind = kind or "withdrawn"  # the row with no end holds the survivors
    else:
        raise _which_survivors(roles)
    roles.table.notes.append(f"Read as counts: {INSPECTIONS[kind]}. The option 'inspection' changes that.")
    return table.items(kind)


def _which_survivors(roles: Roles) -> Unclear:
    return ask(
        f"{roles.columns['failures'].heading!r} counts failures, and nothing counts the survivors. If there were any, "
        "add a column of them.",
        answer("every item failed", survivors=False),
    )


def _find_kind(roles: Roles, table: _Readouts) -> str:
    """The one reading that the counts and headings allow. Asks when there are more."""
    possible = table.possible()
    if roles.columns["failures"].says(vocab.CUMULATIVE) and "cumulative" in possible and len(table.time) > 2:
        return "cumulative"
    survivors = None if "tested" in roles.columns else roles.columns["survivors"]
    if "withdrawn" in possible and survivors and (survivors.says(vocab.WITHDRAWAL) or table.survivors_only_at_end()):
        return "withdrawn"
    if "remaining" in possible and table.survivors_fall_by_failures():
        return "remaining"
    kinds = [kind for kind in _LIKELIEST_FIRST if kind in possible]
    if "tested" in roles.columns:
        kinds = [kind for kind in kinds if kind not in ("withdrawn", "exact")] or kinds
    if len(kinds) == 1:
        return kinds[0]
    answers = [
        answer(f"{INSPECTIONS[kind]} ({possible[kind].count.sum():.0f} items)", inspection=kind) for kind in kinds
    ]
    raise ask("these counts can be read in more than one way.", *answers)


def _repeated_names(roles: Roles) -> Column | None:
    """The column that names the items, if a name has several rows."""
    named = roles.table.suggested("unit", roles.taken) or [each for each in roles.free() if each.says(vocab.SYSTEM)]
    return named[0] if len(named) == 1 and 1 < named[0].levels < len(named[0].sample) else None


def find_steps(roles: Roles) -> None:
    """Take the table for one of steps if the user says so, or if each row of an item starts where its last ended."""
    if roles.counts_failures or roles.options.steps == ():
        return
    starts = roles.ages("start")[:1]
    if roles.options.steps:
        if not roles.stresses:
            raise DataError("'steps' needs the stress of each step. Name its column with 'stress'.")
        roles.columns["item"] = roles.table.find(roles.options.steps[0])
    elif starts and roles.stresses and roles.wants("lower", "entry") and (names := _repeated_names(roles)):
        if roles.end is None or not _follow_on(filled_down(names.cells), starts[0], roles.end, roles):
            return
        roles.columns["item"] = names
    if starts and "item" in roles.columns:
        roles.columns["step start"] = starts[0]


def _follow_on(names: Array, start: Column, end: Column, roles: Roles) -> bool:
    coerce = roles.table.coerce
    item = codes_of(len(names), names, *(filled_down(each.cells) for each in roles.table.listed(roles.options.by)))
    frame = pd.DataFrame({"item": item, "start": coerce(start.cells), "end": coerce(end.cells)}).sort_values("end")
    return bool(np.all(frame["start"] == frame.groupby("item")["end"].shift(fill_value=0)))


def _schedule(stress: Array, ends: Array) -> StressSchedule:
    """The schedule of rows in order of time, each of which holds its stress until its end."""
    changed = np.flatnonzero(np.any(np.reshape(stress[1:] != stress[:-1], (len(ends) - 1, stress[0].size)), axis=1))
    return StressSchedule(stress[[*changed, -1]].tolist(), ends[changed].tolist())


def _last_age(items: Items) -> Array:
    return np.where(items.failed, items.upper, items.lower)


def joined_steps(items: Items, item: Array, starts: Array | None, locate: Locate) -> Items:
    """One entry an item, with its schedule of stresses. ``item`` numbers the item of each row of the table."""
    items = items.take(np.lexsort((_last_age(items), item[items.rows])))
    item = item[items.rows]
    ends = _last_age(items)
    last = np.append(item[1:] != item[:-1], True)
    before = np.where(np.roll(last, 1), 0.0, np.roll(ends, 1))

    def place(i: int) -> str:
        return locate(int(items.rows[i]))

    refuse(items.failed & ~last, place, "the item failed in this step, and has a later one.")
    refuse(ends <= before, place, "this step ends no later than the item's previous one.")
    if starts is not None:
        begins = starts[items.rows]
        refuse(begins != before, place, lambda i: f"this step starts at {begins[i]:g}, and not at {before[i]:g}.")
    stress = np.asarray(items.stress)
    refuse(np.isnan(stress).reshape(len(ends), -1).any(axis=1), place, "stress is missing. Fill it in.")
    schedules = np.empty(last.sum(), dtype=object)
    schedules[:] = [
        _schedule(stress[rows], ends[rows]) for rows in np.split(np.arange(len(ends)), np.flatnonzero(last)[:-1] + 1)
    ]
    entry = None if items.entry is None else items.entry[np.roll(last, 1)]
    return replace(items.take(last), stress=schedules, entry=entry)


def check_repeated_names(roles: Roles, items: Items, groups: Sequence[Array]) -> None:
    """Rows that share a name count as separate items. Ask if they look like steps, and caution if like repairs."""
    names = _repeated_names(roles)
    if names is None or roles.options.steps is not None or len(items.rows) != len(roles.table):
        return
    item = codes_of(len(items.rows), filled_down(names.cells), *groups)
    frame = pd.DataFrame({"item": item, "age": _last_age(items), "failed": items.failed}).sort_values("age")
    last = ~frame.duplicated("item", keep="last")
    earlier = frame["failed"][~last]
    if not len(earlier):
        return
    if items.stress is not None and not earlier.any():
        conditions = codes_of(len(item), item, *np.atleast_2d(items.stress.T))
        if conditions.max() > item.max():
            raise ask(
                f"a name in {names.label!r} has rows at several stresses, and fails only in the last.",
                answer("each row is a step of that item's stress", steps=names.label),
                answer("each row is another item", steps=False),
            )
    if earlier.all() and not frame["failed"][last].any():
        message = (
            f"Each name in {names.label!r} has failures and then one survivor, as a system that is repaired has. The "
            f"rows were taken as separate items. Repeated repairs are {OUT_OF_SCOPE}."
        )
        roles.table.notes.append(caution("out-of-scope", message))


def readouts_are_steps(roles: Roles, time: Array, stress: Array | None, group: Array) -> bool:
    """Whether the same items went through the stresses of a table of inspections in turn. Asks if they may have."""
    if roles.options.steps is not None or stress is None:
        if roles.options.steps and roles.table.find(roles.options.steps[0]) not in roles.stresses:
            raise DataError("In a table of inspections, 'steps' names the column of stresses.")
        return bool(roles.options.steps)
    frame = pd.DataFrame({"group": group, "time": time, "stress": np.atleast_2d(stress.T)[0]}).sort_values("time")
    rises = frame.groupby("group")["stress"].diff().dropna()
    if frame.duplicated(["group", "time"]).any() or np.any(rises < 0) or not np.any(rises > 0):
        return False
    label = roles.stresses[0].label
    raise ask(
        f"{label!r} rises from one inspection to the next.",
        answer("the same items went through these stresses in turn", steps=label),
        answer("each stress had items of its own", steps=False),
    )


def readout_schedules(time: Array, stress: Array, group: Array) -> Array:
    """Each row's schedule, where a row's stress is the one in force since its group's previous inspection."""
    schedules = np.empty(len(time), dtype=object)
    for rows in pd.Series(group).groupby(group).indices.values():
        rows = rows[np.argsort(time[rows])]
        timed = rows[time[rows] > 0]
        schedules[rows] = [_schedule(stress[timed], time[timed])] * len(rows)
    return schedules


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


def mode_counts(column: Column, items: Items) -> dict[str, float]:
    """How many failures each mode has, in the order of the file."""
    names = each_distinct(lambda cell: "" if is_missing(cell) else text_of(cell), column.cells[items.rows])
    named = items.failed & (names != "")
    return pd.Series(items.count[named]).groupby(names[named], sort=False).sum().to_dict()


def of_mode(items: Items, wanted: Array, notes: list[str]) -> Items:
    """The items, with each failure outside the table's ``wanted`` rows censored where it was last seen working."""
    other = items.failed & ~wanted[items.rows]
    message = (
        f"Failures of other modes count as survivors up to their failure: {items.count[other].sum():.0f}. The result "
        "is the life that this mode alone would give, if the modes act independently."
    )
    if other.any():
        notes.append(caution("competing-risks", message))
    lower = items.lower if items.entry is None else np.where(other, np.fmax(items.lower, items.entry), items.lower)
    return replace(items, lower=lower, upper=np.where(other, np.inf, items.upper))


def caution_pooled_modes(column: Column, items: Items, notes: list[str]) -> None:
    """Say so when failures of several modes count as one kind."""
    counts = mode_counts(column, items)
    if len(counts) > 1:
        message = (
            f"{column.label!r} names {len(counts)} failure modes, which all count as failures: "
            f"{listing(f'{name} ({count:.0f})' for name, count in counts.items())}. For one, with the others as "
            f"survivors, give {as_flags({'mode': next(iter(counts))})}"
        )
        each = f"; for each in turn, {as_flags({'by': column.label})}" if len(counts) <= MOST_GROUPS else ""
        notes.append(caution("pooled-modes", f"{message}{each} (in Python, 'mode' and read_groups)."))


def each_mode(column: Column, items: Items) -> list[str]:
    """The modes that ``by`` is to compare."""
    names = list(mode_counts(column, items))
    if not 0 < len(names) <= MOST_GROUPS:
        raise DataError(f"{column.heading!r} names {len(names)} failure modes, and 'by' takes 1 to {MOST_GROUPS}.")
    check_spelling("modes", names)
    return names
