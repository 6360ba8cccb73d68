"""Step-stress tests: tables with a row for each step of each item, or with inspections at rising stresses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate, refuse
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import filled_down
from degradlib.reading.guess.account import OUT_OF_SCOPE
from degradlib.reading.lifetimes.items import Items
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.questions import answer, ask, caution
from degradlib.reading.table.column import Column
from degradlib.reading.values.series import codes_of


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
