"""Failure modes as competing risks: one mode is analysed with the failures of the others as survivors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import among, each_distinct, is_missing, text_of
from degradlib.reading.guess.account import MOST_GROUPS, check_spelling
from degradlib.reading.lifetimes.items import Items
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.options import as_flags, caution, listing, quoted
from degradlib.reading.table.column import MOST_LEVELS, Column
from degradlib.reading.values.flags import Flag, read_flags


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
