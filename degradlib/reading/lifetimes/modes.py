"""Failure modes as competing risks: one mode is analysed with the failures of the others as survivors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.errors import DataError
from degradlib.reading.files.cells import each_distinct, is_missing, text_of
from degradlib.reading.guess.groups import MOST_GROUPS
from degradlib.reading.guess.rows import check_spelling
from degradlib.reading.lifetimes.items import Items
from degradlib.reading.options import as_flags
from degradlib.reading.questions import caution, listing
from degradlib.reading.table.column import Column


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
