"""Telling the three layouts apart."""

from dataclasses import replace

from degradlib.data.units import unit_in, with_unit
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import text_of
from degradlib.reading.guess.account import named_columns, refuse_other_data
from degradlib.reading.guess.time import time_candidates, which_time
from degradlib.reading.options import LAYOUTS, Options, answer
from degradlib.reading.paths.across import paired_times, read_across
from degradlib.reading.paths.down import read_down, time_headings
from degradlib.reading.paths.long import Timeline, could_label, read_long
from degradlib.reading.paths.readings import Readings
from degradlib.reading.table.build import Table
from degradlib.reading.table.column import Column, named_alike

_READERS = {"long": read_long, "across": read_across, "down": read_down}


def read_layout(table: Table, options: Options) -> Readings:
    """A table's cells in long form."""
    refuse_other_data(table, options)
    table.ignore_columns(options.ignore)
    quantity = _select_quantity(table, options)
    if quantity:
        options = replace(options, value=None)
    layout = choose_layout(table, options)
    table.notes.append(f"Layout: {layout}, {LAYOUTS[layout]}.")
    readings = _READERS[layout](table, options)
    if quantity:
        readings.headings["value"] = with_unit(quantity, unit_in(readings.headings["value"]))
    return readings


def _value_in_headings(table: Table, options: Options) -> bool:
    return any(vocab.mentions(column.heading, name) for name in options.value or () for column in table.columns)


def _select_quantity(table: Table, options: Options) -> str | None:
    """Keep the rows of one quantity, if ``value`` is no heading but a cell that names what a row measures."""
    if not options.value or _value_in_headings(table, options):
        return None
    quantity = str(options.value[0])
    for column in table.leading():
        chosen = column.cells == quantity
        if chosen.any():
            table.skip(~chosen, f"the rows whose {column.label!r} is not {quantity!r}")
            column.role = "names the quantity"
            return quantity
    return None


def choose_layout(table: Table, options: Options) -> str:
    """The layout given, or the one that the headings and the numbers agree on."""
    if options.layout:
        return options.layout
    value_column = bool(table.listed(options.value))
    if not value_column and options.unit is None and paired_times(table, options):
        return "across"
    time = time_candidates(table, options)
    if options.time is None and not value_column and _headings_are_times(table, options, time):
        return "down"
    if not time:
        down = [answer("the headings are the times", layout="down")] if len(time_headings(table, options)) > 1 else []
        raise which_time(table, options, *down)
    if options.unit is not None or value_column:
        return "long"
    if options.value:
        return "across" if _value_in_headings(table, options) else "long"
    return "long" if _is_long(Timeline(table, options, time[:1]), time + named_columns(table, options)) else "across"


def _is_long(timeline: Timeline, taken: list[Column]) -> bool:
    """Whether a table with a column of times has one column of readings, and not one for each unit."""
    table = timeline.table
    units = table.suggested("unit", taken)
    if len(units) == 1 and _holds_names(timeline, units[0]):
        return True
    free = table.leading(taken)
    alike = named_alike(free)
    numeric = [column for column in free if column.is_numeric and not column.is_remark]
    values = table.suggested("value", taken)
    one_value = len(values) == 1 and values[0] in numeric and len(values[0].heading) > 1
    if one_value and not values[0].says(vocab.SUMMARIES) and alike.isdisjoint(numeric):
        return True
    unlike = [column for column in free if column not in alike]
    if timeline.labelling(unlike):
        return True
    measured = [column for column in numeric if not column.hints("stress")] or numeric
    names = [column for column in unlike if column not in numeric and could_label(column)]
    return len(measured) == 1 and bool(names or timeline.disorder().repeats)


def _holds_names(timeline: Timeline, column: Column) -> bool:
    """Whether a column named like the unit holds names. "Sample A" beside "Control" heads readings."""
    if not column.holds_bare_numbers or column.is_whole or column.suggestion.strength >= vocab.BY_WORD:
        return True
    repeats, reversals = timeline.disorder()
    newest_first = timeline.time[0] > timeline.time[-1]
    return bool(repeats or (reversals and not newest_first))


def _headings_are_times(table: Table, options: Options, time: list[Column]) -> bool:
    headed = time_headings(table, options)
    if len(headed) < 2:
        return False
    if not all(heading.is_plain for heading in headed.values()):
        numbers = [text_of(heading.time).lstrip("0") for heading in headed.values()]
        counted = numbers[:3] == ["1", "2", "3"][: len(numbers)] or ("1" in numbers and "" not in numbers)
        if time or counted:
            return False  # R1, R2 and R3 may as well be units or repeats
    stated = any(heading.unit for heading in headed.values())
    rivals = [column for column in time if column not in headed and column.could_be_times]
    beside_units = all(column.holds_dates for column in rivals) or (stated and not table.suggested("value"))
    if rivals and not (table.suggested("unit") and beside_units):
        return False
    in_front = [column for column in table.columns[: next(iter(headed)).position] if not column.holds_dates]
    named = options.unit is not None or any(column.hints("unit") for column in in_front) or table.suggested("unit")
    return bool(named or stated or any(not column.could_be_times for column in in_front))
