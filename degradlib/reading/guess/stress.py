"""Finding the stresses."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from degradlib.aliases import Array
from degradlib.data.rows import Locate
from degradlib.data.units import is_temperature, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading.files.cells import among, each_distinct, text_of, texts_in
from degradlib.reading.options import FROM_NAMES, OFFERED, Options, answer, ask, caution, quoted
from degradlib.reading.table.build import Table
from degradlib.reading.table.column import Column, names_of, sample_rows
from degradlib.reading.values import series
from degradlib.reading.values.numbers import to_quantities
from degradlib.reading.vocabulary import differing_stresses, stress_heading, stresses_in

ROLES = ("stress", "stress2")
"""What a data set calls its stresses, in its headings and its own table."""

_MOST_TEXTS = 100  # enough distinct texts to see which stresses they state


class Stress(NamedTuple):
    """A column or a row that could be a stress."""

    name: str  # as the option takes it
    heading: str
    cells: Array
    sure: bool = True  # so plainly a stress that it is taken even if it never changes
    varies: bool = True
    column: Column | None = None
    place: str = ""  # of a row


def stated_stresses(column: Column) -> list[str]:
    """The units of the stresses that change in a column of texts such as 85C/85%RH."""
    return list(differing_stresses(texts_in(column.distinct)[:_MOST_TEXTS]))


def column_stress(table: Table, column: Column, options: Options, sure: bool = True) -> Stress:
    """A column as a possible stress."""
    cells = column.filled(options.fill_down)
    heading = column.title
    if units := stated_stresses(column):
        if len(units) > 1:
            raise DataError(f"{names_of([column])} holds two stresses. Give each a column of its own.")
        cells = each_distinct(lambda cell: stresses_in(text_of(cell)).get(units[0], cell), cells)
        heading = stress_heading(units[0])
    numbers = table.coerce(cells[sample_rows(len(cells))])
    varies = series.levels(numbers) > 1 and (sure or not series.holds_one_level(numbers))
    return Stress(column.label, heading, cells, sure, varies, column)


def _temperature_first(stresses: Sequence[Stress]) -> list[Stress]:
    return sorted(stresses, key=lambda each: not is_temperature(each.heading))


def choose_stresses(
    table: Table, options: Options, candidates: Sequence[Stress], taken: Collection[Column], *, take_two: bool = False
) -> list[Stress]:
    """The stresses that the user named, or else those among the candidates.

    Beside paths, a second candidate may be a measurement, so the reader asks. With a row an item it was set by the
    tester, and ``take_two`` says so. The caller accounts for any third.
    """
    varying = _temperature_first([each for each in candidates if each.varies])
    if options.stress is not None:
        return _named_stresses(table, options, candidates, taken)
    if take_two and varying:
        return varying[:2]
    if len(varying) > 1:
        raise ask(
            f"{quoted(each.name for each in varying)} each look like a stress.",
            answer("both act on the units", stress=[each.name for each in varying[:2]]),
            *(answer(stress=each.name) for each in varying[:OFFERED]),
        )
    steady = _temperature_first([each for each in candidates if not each.varies and (each.sure or table.is_part)])
    if varying and not (varying[0].sure or varying[0].place or is_temperature(varying[0].heading)):
        name = varying[0].name
        beside = f" beside {steady[0].name!r}" if steady else ""
        raise ask(
            f"{name!r} changes, and looks like a stress{beside}.",
            answer("it is one", stress=name),
            answer("it had no effect on the units", ignore=[name]),
        )
    return varying or steady[:1]


def _named_stresses(
    table: Table, options: Options, candidates: Sequence[Stress], taken: Collection[Column]
) -> list[Stress]:
    if not options.stress:
        return []
    others = set(taken) - set(table.listed(options.unit))  # a stress may be part of a unit's name
    chosen = []
    for name in options.stress:
        if name != FROM_NAMES or table.named(name):
            known = [each for each in candidates if among(each.name, [name])]
            chosen.append(known[0] if known else column_stress(table, table.find(name, others), options))
    used = [each.name for each in chosen]
    if left := [each.name for each in candidates if each.varies and each.name not in used]:
        message = (
            f"{quoted(left)} looks like a further stress, and is not used: its levels are pooled. 'stress' takes two "
            "names."
        )
        table.notes.append(caution("unused-stress", message))
    return chosen


def is_named_stress(column: Column) -> bool:
    """Whether a column of numbers is named like a stress, in a table with a row an item."""
    return column.is_numeric and (column.hints("stress") or column.heading == ROLES[1])


def item_stresses(
    table: Table, options: Options, spare: Sequence[Column], taken: Collection[Column], units: float | None = None
) -> list[Stress]:
    """The stresses of a table with a row an item: the columns that are named so, and keep to a few levels."""
    settings = [column for column in spare if is_named_stress(column) and column.keeps_to_levels(units)]
    candidates = [column_stress(table, column, options) for column in settings]
    return choose_stresses(table, options, candidates, taken, take_two=True)


def stress_levels(stresses: Sequence[Stress], decimal: str, locate: Locate) -> tuple[list[Array], dict[str, str]]:
    """Each stress as numbers, and their headings by role."""
    if len(stresses) > len(ROLES):
        raise DataError(f"{quoted(each.heading for each in stresses)} are all stresses. Name one or two.")
    levels = []
    headings = {}
    for role, each in zip(ROLES, stresses, strict=False):
        numbers, unit = to_quantities(each.cells, "stress", decimal, locate, unit_in(each.heading))
        levels.append(numbers)
        headings[role] = with_unit(each.heading or "Stress", unit) if unit else each.heading
    return levels, headings


def stacked(levels: Sequence[Array]) -> Array | None:
    """No stress, one or two, as a data set takes them."""
    if not levels:
        return None
    return levels[0] if len(levels) == 1 else np.column_stack(levels)
