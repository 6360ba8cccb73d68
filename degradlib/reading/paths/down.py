"""Wide tables with one row a unit, whose headings are the times."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import SECONDS, TIME_UNITS, standard_unit, unit_in, words
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, among, filled_down, is_clock, is_date, is_number, mostly, text_of
from degradlib.reading.guess import account, summaries
from degradlib.reading.guess.stress import choose_stresses, column_stress
from degradlib.reading.options import FIRST, OFFERED, Options, answer, ask, caution, quoted
from degradlib.reading.paths import readings as long_form
from degradlib.reading.paths import wide
from degradlib.reading.paths.wide import LabelledRow
from degradlib.reading.table.build import INDEX, Table, only_one
from degradlib.reading.table.column import MOST_JUDGED, Column, names_of

_NUMBER = re.compile(r"(?:\d{1,3}(?:[ \u00a0\u202f]\d{3})+|\d+(?:[.,]\d+)*|(?<![\w.])[.,]\d+)(?:[eE][-+]?\d+)?")
_WORD_AFTER = re.compile(r"[\s_(\[]*([^\W\d_]+)(?![^\W_])\.?[)\]]?")
_WORD_BEFORE = re.compile(r"([^\W\d_]+)[\s_.=:]*$")
_PARTS = re.compile(r"\(\s*[^\s()][^()]*\)|\[\s*[^\s\[\]][^\[\]]*\]|[^\s_@=:,()\[\]-]+")


class TimeHeading(NamedTuple):
    """A heading such as ``Vf_168h``, taken apart."""

    time: Cell
    unit: str | None
    quantity: str

    @property
    def is_plain(self) -> bool:
        """Whether it is surely a time, which ``R2`` is not."""
        return bool(self.unit) or set(words(self.quantity)) <= vocab.ROLES["value"]

    @property
    def is_zero(self) -> bool:
        """Whether it is time zero, however that is written."""
        return text_of(self.time).strip("0.,:") == ""


def time_heading(heading: Cell) -> TimeHeading | None:
    """The time in a heading such as 250, "250 h", "t=250", "Week 4", "Vf_168h" or a date."""
    if not isinstance(heading, str) or (is_number(heading) and not heading.endswith("%")):
        return TimeHeading(heading, None, "")
    if is_date(heading) or is_clock(heading):
        return TimeHeading(heading, None, "")
    numbers = list(_NUMBER.finditer(heading))
    for found in reversed(numbers):
        if with_unit := _beside_unit(found[0], heading[: found.start()], heading[found.end() :]):
            return with_unit
    if len(numbers) != 1 or heading.startswith("Unnamed: "):
        return None
    before = heading[: numbers[0].start()]
    after = heading[numbers[0].end() :]
    negative = re.search(r"(^|\s)-$", before)
    other_quantity = after.strip() and standard_unit(after) and "(" not in after  # 85C is no time
    return None if negative or other_quantity else TimeHeading(numbers[0][0], None, _quantity(f"{before} {after}"))


def _beside_unit(number: str, before: str, after: str) -> TimeHeading | None:
    if word := _WORD_AFTER.match(after):
        unit = standard_unit(word[1]) or standard_unit(word[1].lower())
        if unit in TIME_UNITS:
            return TimeHeading(number, unit, _quantity(f"{before} {after[word.end() :]}"))
    if word := _WORD_BEFORE.search(before):
        unit = standard_unit(word[1])
        if unit in TIME_UNITS and (len(word[1]) > 1 or word[1] in "hd"):  # y1 and s2 are names
            return TimeHeading(number, unit, _quantity(f"{before[: word.start()]} {after}"))
    return None


def _quantity(text: str) -> str:
    """What is left of a heading without its time."""
    return " ".join(part for part in _PARTS.findall(text) if part.casefold() not in vocab.AROUND_TIMES)


def time_headings(table: Table, options: Options) -> dict[Column, TimeHeading]:
    """The headings that are times. One such as ``R2`` counts only beside others like it."""
    taken = set(account.named_columns(table, options)) - set(table.listed(options.value))
    found = {column: time for column in table.free(taken) if (time := time_heading(column.heading_cell))}
    plain = {time.quantity for time in found.values() if time.is_plain}
    counts = Counter(time.quantity for time in found.values())
    accepted = plain or {quantity for quantity, count in counts.items() if count > 1}
    return {column: time for column, time in found.items() if time.quantity in accepted}


_EDGE_ROWS = 1000  # summaries and stresses stand at the top or the foot of a table
_DATE_ROWS = 3  # so many rows below the headings may give the dates of the readings

Times = dict[Column, TimeHeading]


def read_down(table: Table, options: Options) -> long_form.Readings:
    """Find the units' names, their stresses and the columns that are times."""
    times = time_headings(table, options)
    group = account.group_column(table, options)
    taken = [*times, *account.named_columns(table, options)]
    unit = table.find_all(options.unit) or [_find_unit(table, taken, list(times))]
    times = {column: time for column, time in times.items() if column not in unit}
    if not times:
        raise DataError(f"none of the headings {names_of(table.columns)} is a time.")
    account.skip_ignored_rows(table, unit[-1], options)
    account.skip_summary_rows(table, unit[-1], options)
    dated = [i for i, row in enumerate(table.cells_of(list(times), slice(_DATE_ROWS))) if mostly(is_date, row)]
    table.skip(np.isin(np.arange(len(table)), dated), "a row of dates")
    times, quantity = _one_quantity(options, times)

    spare = [column for column in table.free(taken + unit) if not column.is_remark]
    named_stresses = table.suggested("stress", taken + unit)
    stress_columns = [column for column in spare if column.is_numeric and column.hints("stress")]
    stress_columns += [column for column in named_stresses if not column.is_numeric]
    stress_columns = [column for column in stress_columns if not column.hints("start")]  # as "Initial voltage" is
    spare = [column for column in spare if column not in stress_columns]
    start = _find_start(table, options, times, spare, quantity)
    if start:
        times = dict(
            sorted({**times, start: TimeHeading(0, None, quantity)}.items(), key=lambda item: item[0].position)
        )
    columns = list(times)
    spare = [column for column in spare if column is not start]
    _ask_about_untimed(spare, columns, stress_columns)
    labelled = wide.rows_above(table, columns[0]) + _take_non_units(table, options, unit[-1], times)

    candidates = [column_stress(table, column, options, sure=column in named_stresses) for column in stress_columns]
    stresses = choose_stresses(table, options, candidates + wide.row_stresses(table, options, labelled, columns), unit)
    wide.account_for_rows(table, labelled, {each.place: "Stresses" for each in stresses if each.place})
    used = [each.column for each in stresses if each.column]
    status = account.find_status(table, [*taken, *unit, *used, *columns], options)
    spare = [column for column in spare if column is not status]
    long_form.caution_unused(table, spare, np.arange(len(unit[0].sample)), lambda numbers: numbers[:0])
    if len(unit) == 1 and not options.average:
        _ask_about_lots(table, options, unit[0], spare, used + table.listed(options.by))
    cells, headings = _time_cells(table, options, times)
    table.note_roles({"unit": unit, "stress": used, "start": [start], "group": [group], "status": [status]}, columns)
    headings["value"] = wide.with_shared_unit(quantity or headings.get("value", ""), columns)
    readings = long_form.Readings(
        np.asarray(long_form.unit_cells(unit, options))[:, None],
        cells,
        table.cells_of(columns),
        [each if each.place else each._replace(cells=each.cells[:, None]) for each in stresses],
        lambda i: f"{table.locate(i // len(columns))}, column {columns[i % len(columns)].heading!r}",
        headings,
        group=group.filled(options.fill_down)[:, None] if group else None,
        failed=account.failed_rows(status, options)[:, None] if status else None,
    )
    return wide.flattened(readings)


def _find_unit(table: Table, taken: list[Column], times: list[Column]) -> Column:
    """The column named like the unit; or else the one that comes nearest to a name for each row."""
    named = table.suggested("unit", taken)
    if len(named) == 1 and len(named[0].distinct) == 1 < len(table):
        named = table.suggested("unit", taken + named)  # one word all the way down is a unit of measurement or a type
    if found := only_one("unit", named):
        return found
    free = [column for column in table.leading(taken) if not (column.hints("stress") or vocab.is_start(column.heading))]
    free = [column for column in free if column.heading in ("", INDEX) or not column.is_remark] or table.columns[:1]
    first_time = times[0].position if times else 0
    in_front = [column for column in free if column.position < first_time or not column.is_numeric] or free

    def merit(column: Column) -> tuple[int, bool, bool]:
        counter = not column.heading or column.hints("counter")
        return len(column.distinct), not counter, not column.is_numeric

    return max(in_front, key=merit)


def _one_quantity(options: Options, times: Times) -> tuple[Times, str]:
    """The columns of one quantity, where headings such as Vf_168h and If_168h name several; and its name."""
    quantities = list({time.quantity.casefold(): time.quantity for time in times.values() if time.quantity}.values())
    if options.value and quantities:
        chosen = [name for name in quantities if among(name, options.value)]
        chosen = chosen or [name for name in quantities if vocab.mentions(name, options.value[0])]
        if len(chosen) != 1:
            raise DataError(f"'value' must name one of the quantities {quoted(quantities)}.")
        return {column: time for column, time in times.items() if among(time.quantity, chosen)}, chosen[0]
    # "Initial (0 h)" and "Final (1000 h)" are no quantities of their own: each comes once, at a time of its own.
    clash = len({(time.time, time.unit) for time in times.values()}) < len(times)
    repeated = [name for name in quantities if sum(time.quantity == name for time in times.values()) > 1]
    bare = sum(not time.quantity for time in times.values())
    if quantities and ((clash and bare) or (repeated and bare > 1)):
        others = [column.label for column, time in times.items() if time.quantity]
        raise ask(
            f"beside the plain times, the headings name {quoted(quantities)}.",
            answer("the plain times head the readings", ignore=others),
            *(answer(value=name) for name in quantities[:OFFERED]),
        )
    further = [name for name in quantities if name not in repeated[:1] and not vocab.is_start(name)]
    if (clash and len(quantities) > 1) or (repeated and further):
        offered = list(dict.fromkeys(repeated + quantities))[: OFFERED + 1]
        text = f"the headings name more than one quantity: {quoted(quantities)}."
        raise ask(text, *(answer(value=name) for name in offered))
    return times, repeated[0] if repeated else ""


def _find_start(table: Table, options: Options, times: Times, spare: list[Column], quantity: str) -> Column | None:
    if options.start_column:
        return table.find(options.start_column)
    if options.start not in (None, FIRST) or any(time.is_zero or is_date(time.time) for time in times.values()):
        return None
    return long_form.start_among_times([column for column in spare if column.is_numeric], list(times), quantity)


def _ask_about_untimed(spare: list[Column], times: list[Column], stresses: list[Column]) -> None:
    """Ask about numbers that stand among the readings under a heading that is no time."""
    for column in spare:
        role = column.suggestion.role
        known = column.is_summary or role not in (None, "value") or column.hints("unit")
        outside = column.position < times[0].position - 1 or (role and column.position > times[-1].position)
        if known or outside or not column.is_numeric:
            continue
        answers = [
            answer("it should be left out", ignore=[column.label]),
            answer("it is a stress", stress=[each.label for each in (*stresses[:1], column)]),
        ]
        if column.position < times[0].position:
            answers.append(answer("it is the reading at time zero", start=column.label))
        raise ask(
            f"the column {column.heading!r} holds numbers, but its heading is not a time. If it holds readings, head "
            "it with their time.",
            *answers,
        )


def _take_non_units(table: Table, options: Options, unit: Column, times: Times) -> list[LabelledRow]:
    """Take out the rows that are no units, and return those that are stresses."""
    rows = np.flatnonzero(unit.cells != "")
    if len(rows) > 2 * _EDGE_ROWS:
        rows = np.concatenate([rows[:_EDGE_ROWS], rows[-_EDGE_ROWS:]])
    labels = {row: text_of(unit.cells[row]) for row in rows.tolist()}
    numbers = dict(zip(labels, table.numbers_of(list(times), rows), strict=True))
    free = {row: label for row, label in labels.items() if not among(label, options.keep)}
    stresses = wide.stress_like(free, numbers) + [row for row, label in free.items() if among(label, options.stress)]
    found = {labels[row]: LabelledRow(labels[row], table.locate(row), table.cells[row]) for row in stresses}
    units = [row for row in labels if row not in stresses]
    block = np.array([numbers[row] for row in units]).reshape(len(units), len(times))
    if unit.holds_bare_numbers and not options.layout and not options.unit:
        wide.check_orientation(block, "down")
    order = table.coerce(np.array([time.time for time in times.values()], dtype=object))
    names = [labels[row] for row in units]
    dropped = summaries.act_on(table, options, names, summaries.judge(names, block, order, np.arange(len(times))))
    table.remove(np.isin(np.arange(len(table)), stresses + [units[i] for i in dropped]))
    return list(found.values())


def _ask_about_lots(table: Table, options: Options, unit: Column, spare: list[Column], telling: list[Column]) -> None:
    """Ask when a unit has several rows that ``telling`` does not tell apart, and an unused column does."""

    def repeats(*columns: Column) -> bool:
        cells = [filled_down(column.cells) for column in (unit, *telling, *columns)]
        return bool(pd.DataFrame(dict(enumerate(cells))).duplicated().any())

    kept = table.listed(options.keep)
    for column in spare[:MOST_JUDGED] if spare and repeats() else []:
        if column not in kept and not repeats(column):
            raise long_form.ask_about_shared_names(
                f"a name in {unit.label!r} has several rows, and {column.label!r} tells them apart.",
                column,
                options,
                answer("they are different units", unit=[column.label, unit.label]),
                answer("they are repeated readings", average=True),
            )


def _time_cells(table: Table, options: Options, times: Times) -> tuple[Array, dict[str, str]]:
    """The times, each with its unit of measurement, and what the row above calls the times or the readings."""
    headed = [column for column, time in times.items() if time.time != 0 or time_heading(column.heading_cell)]
    units = {time.unit for time in times.values() if not time.is_zero}
    if len(units) > 1 and not units <= set(SECONDS):
        raise DataError(f"the times {names_of(list(times))} are not all in one unit. Make them so.")
    counting = [text_of(times[column].time) for column in headed] == [str(n + 1) for n in range(len(headed))]
    if counting and units == {None} and any(time.quantity for time in times.values()) and not options.layout:
        table.notes.append(caution("counted-times", f"{names_of(headed)} were taken as times 1, 2 and so on."))
    heading = wide.take_caption(table, headed)
    if not heading and units <= {None}:
        corner = [column.heading for column in table.columns[: headed[0].position]]
        heading = next((text for text in corner if unit_in(text) in TIME_UNITS), "")
    role = "time" if vocab.hints(heading, "time") or unit_in(heading) in TIME_UNITS else "value"
    cells = [f"{time.time} {time.unit}" if time.unit else time.time for time in times.values()]
    return np.array(cells, dtype=object), {role: heading}
