"""Finding a column of readings at time zero.

Beside a column of times such a column needs its name and its numbers to agree, since the readings may be changes
from it. Among headings that are times, its name is enough unless its numbers forbid it.
"""

from collections.abc import Sequence

import numpy as np

from degradlib.aliases import Array
from degradlib.data.units import is_climate
from degradlib.reading import vocabulary as vocab
from degradlib.reading.questions import Unclear, answer, ask, caution
from degradlib.reading.table.column import Column
from degradlib.reading.table.table import Table
from degradlib.reading.values import series

_NEAR = 0.4  # of a first reading: a start within this is nearer to it than to zero, with room to spare
_MOST_UNITS = 0.8  # the share of units for which that must hold


def _is_near(start: Array, first: Array) -> bool:
    """Whether numbers are much nearer to the units' first readings than zero is."""
    known = ~np.isnan(start + first)
    near = np.abs(start - first)[known] <= _NEAR * np.abs(first[known])
    return bool(known.any() and np.mean(near) >= _MOST_UNITS)


def _ask(column: Column) -> Unclear:
    return ask(
        f"{column.label!r} may be the reading at time zero.",
        answer("it is", start=column.label),
        answer("it is not", ignore=[column.label]),
    )


def start_beside_times(table: Table, fixed: Sequence[Column], first: Array) -> Column | None:
    """The start among columns that are fixed within each unit. ``first`` is each row's unit's first reading."""
    for column in fixed:
        near = _is_near(column.numbers, first)
        named = vocab.is_start(column.title)
        if near and named:
            return column
        if near and series.levels(column.numbers) > 1 and not column.is_whole and not column.is_summary:
            raise _ask(column)
        if named and np.any(column.numbers):
            message = (
                f"{column.title!r} is named like a start, but lies far from the first readings, which were taken as "
                "changes from it. If it is the reading at time zero, name it with 'start'."
            )
            table.notes.append(caution("unused-start", message))
    return None


def start_among_times(numeric: Sequence[Column], times: Sequence[Column], quantity: str) -> Column | None:
    """The start among columns of numbers that stand beside those headed by times."""
    named = [column for column in numeric if column.hints("start") and not is_climate(column.title)]
    named = [column for column in named if quantity and vocab.mentions(column.heading, quantity)] or named
    largest = np.nanmax(np.abs([column.numbers for column in times[:2]]), initial=0)
    for column in named + [column for column in numeric if column not in named and not column.is_summary]:
        near = _is_near(column.numbers, times[0].numbers)
        # Wear that starts near zero is far from its first reading by proportion, but no farther than zero is.
        small = bool(np.all(np.abs(np.nan_to_num(column.numbers)) <= largest))
        if named == [column] and (near or small):
            return column
        if column in named or (near and column.position < times[0].position and not column.hints("unit")):
            raise _ask(column)
    return None
