"""The cells of a table of paths in long form, and what every layout makes of the columns that it leaves over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from degradlib.aliases import Array
from degradlib.data.rows import Locate
from degradlib.data.units import is_climate
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import text_of, texts_in
from degradlib.reading.guess.account import caution_column_groups
from degradlib.reading.guess.stress import Stress, stated_stresses
from degradlib.reading.options import OFFERED, Answer, Options, Unclear, answer, ask, caution
from degradlib.reading.table.build import Table
from degradlib.reading.table.column import MOST_JUDGED, Column
from degradlib.reading.values import series

_FEW_LEVELS = 4  # however few the units are, so many levels may be those of a stress
_NEAR = 0.4  # of a first reading: a start within this is nearer to it than to zero, with room to spare
_MOST_UNITS = 0.8  # the share of units for which that must hold


@dataclass(frozen=True)
class Readings:
    """Cells with one entry a reading, whatever the layout was."""

    unit: Array | None
    time: Array
    value: Array
    stresses: list[Stress]
    locate: Locate
    headings: dict[str, str]
    start: Array | None = None
    group: Array | None = None
    units_are_columns: bool = False
    failed: Array | None = None  # whether a status marks the unit as failed


def unit_cells(columns: Sequence[Column], options: Options) -> Array | None:
    """The units' names, from one column or from two together."""
    cells = [column.filled(options.fill_down) for column in columns]
    if len(cells) < 2:
        return cells[0] if cells else None
    pairs = zip(*cells, strict=True)
    return np.array([f"{text_of(a)}/{text_of(b)}" if a != "" and b != "" else "" for a, b in pairs], dtype=object)


def ask_about_shared_names(text: str, telling: Column, options: Options, different: Answer, same: Answer) -> Unclear:
    """The question when a column tells apart rows that share a unit's name: other units, repeats, or quantities."""
    answers = [same, different] if telling.hints("repeat") else [different, same]
    texts = [] if options.value else texts_in(telling.distinct)[:OFFERED]
    quantities = [answer("only that quantity is wanted", value=text) for text in texts]
    return ask(text, *(quantities + answers if telling.hints("quantity") else answers + quantities[:1]))


def caution_unused(table: Table, columns: Sequence[Column], unit: Array, changes: Callable[[Array], Array]) -> None:
    """Say so when an unused column looks like flags, counts, groups or a stress.

    ``unit`` numbers the unit of each row of the sample, and ``changes`` gives a column's changes within the units.
    """
    for column in columns[:MOST_JUDGED]:
        found = _plain_use(column)
        if not found and not caution_column_groups(table, column, unit):
            found = _as_stress(column, unit, changes)
        if found:
            code, looks = found
            table.notes.append(
                caution(code, f"{column.heading!r} {looks} 'ignore' leaves it out without this caution.")
            )


def _plain_use(column: Column) -> tuple[str, str] | None:
    if vocab.is_censoring(column.heading) and len(column.distinct) > 1:
        return "unused-censoring", "marks censored readings, and is not used: every reading is taken as exact."
    if not column.is_remark and stated_stresses(column):
        return "unused-stress", "states stresses that differ, and is not used. To use them, name it with 'stress'."
    if column.suggestion.role == "count" and column.is_whole and np.nanmax(column.numbers) > 1:
        return "unused-counts", "looks like counts, and is not used: each row stands for one unit."
    return None


def _as_stress(column: Column, unit: Array, changes: Callable[[Array], Array]) -> tuple[str, str] | None:
    if column.is_remark or column.hints("unit", "time", "counter") or not column.is_numeric:
        return None
    few = 1 < series.levels(column.numbers) <= max((unit.max() + 1) / 2, _FEW_LEVELS)
    if few and series.is_setting(column.numbers, changes(column.numbers)):
        looks = "keeps to a few levels, as a stress does, and is not used. If it is one, name it with 'stress'."
        return "unused-stress", looks
    return None


def _is_near(start: Array, first: Array) -> bool:
    """Whether numbers are much nearer to the units' first readings than zero is."""
    known = ~np.isnan(start + first)
    near = np.abs(start - first)[known] <= _NEAR * np.abs(first[known])
    return bool(known.any() and np.mean(near) >= _MOST_UNITS)


def _ask_about_start(column: Column) -> Unclear:
    return ask(
        f"{column.label!r} may be the reading at time zero.",
        answer("it is", start=column.label),
        answer("it is not", ignore=[column.label]),
    )


def start_beside_times(table: Table, fixed: Sequence[Column], first: Array) -> Column | None:
    """The start among columns that are fixed within each unit. ``first`` is each row's unit's first reading.

    Its name and its numbers must agree, since the readings may be changes from it.
    """
    for column in fixed:
        near = _is_near(column.numbers, first)
        named = vocab.is_start(column.title)
        if near and named:
            return column
        if near and series.levels(column.numbers) > 1 and not column.is_whole and not column.is_summary:
            raise _ask_about_start(column)
        if named and np.any(column.numbers):
            message = (
                f"{column.title!r} is named like a start, but lies far from the first readings, which were taken as "
                "changes from it. If it is the reading at time zero, name it with 'start'."
            )
            table.notes.append(caution("unused-start", message))
    return None


def start_among_times(numeric: Sequence[Column], times: Sequence[Column], quantity: str) -> Column | None:
    """The start among columns of numbers that stand beside times. Its name is enough, unless its numbers forbid it."""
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
            raise _ask_about_start(column)
    return None
