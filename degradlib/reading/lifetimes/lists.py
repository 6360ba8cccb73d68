"""Two lists side by side: the times of the failures, and those of the survivors."""

import numpy as np

from degradlib.aliases import Array
from degradlib.data.columns import refuse
from degradlib.data.units import plain_words, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.lifetimes.items import Items
from degradlib.reading.lifetimes.roles import Roles, is_label
from degradlib.reading.questions import answer, ask
from degradlib.reading.table.column import Column, names_of
from degradlib.reading.values.flags import Flag, polarity
from degradlib.reading.values.numbers import to_quantities

LISTS = {"failure_times": "failures", "survivor_times": "survivors"}
"""The role of each list, and that of the column which may count its ties."""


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
            refuse(np.isnan(time) & (count > 0), table.locate, lambda _: "a count has no time beside it. Fill it in.")
        rows = np.flatnonzero(~np.isnan(time))
        upper = time[rows] if role == "failure_times" else np.full(len(rows), np.inf)
        parts.append((rows, time[rows], upper, count[rows]))
    units.discard(None)
    if len(units) > 1:
        raise DataError(f"the two lists are in {' and '.join(sorted(map(str, units)))}. Use one unit.")
    return Items(*map(np.concatenate, zip(*parts, strict=True))), with_unit("Time", next(iter(units), None))
