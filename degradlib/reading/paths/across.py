"""Wide tables with one column a unit."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS, unit_in, with_unit, words
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import (
    FIRST_CELLS,
    among,
    is_datum,
    is_missing,
    is_number,
    is_quantity,
    key_of,
    text_of,
    texts_in,
)
from degradlib.reading.guess import account, summaries
from degradlib.reading.guess.stress import Stress, choose_stresses, column_stress
from degradlib.reading.guess.time import find_time, time_candidates, time_cells, time_order
from degradlib.reading.options import OFFERED, Options, answer, ask, quoted
from degradlib.reading.paths import wide
from degradlib.reading.paths.readings import Readings
from degradlib.reading.paths.wide import LabelledRow
from degradlib.reading.table.build import INDEX, Table, which_column
from degradlib.reading.table.column import MOST_JUDGED, Column, named_alike, names_of
from degradlib.reading.values import series
from degradlib.reading.values.flags import says_failed
from degradlib.reading.vocabulary import stresses_in

_UNLABELLED_ROWS = 3  # so many rows below the headings may give stresses or lots without a label
_MOST_LABELLED = 20  # if more rows have words for times, the times are in a form that is not known
_SHORTEST_QUANTITY = 4  # letters: a lone column with a shorter heading is a unit's name, and no quantity's

Numbers = Mapping[Column, Array]


def read_across(table: Table, options: Options) -> Readings:
    """Find the times, the stresses and the columns that are units."""
    if options.start_column:
        raise DataError(f"with one column a unit, 'start' takes a number or 'first', not {options.start!r}.")
    clocks = paired_times(table, options)
    time = clocks[:1] or _find_time(table, options)
    account.skip_ignored_rows(table, time[0], options)
    account.skip_summary_rows(table, time[0], options)
    labelled = _take_labelled_rows(table, options, time[0])
    taken = {*time, *clocks, *account.named_columns(table, options), *_unfilled_pairs(table, clocks)}
    kept = table.listed(options.keep)
    columns = [each for each in table.columns if each in kept or (each not in taken and _holds_readings(each, time[0]))]
    rows = np.unique(np.linspace(0, len(table) - 1, FIRST_CELLS).astype(int))  # spread over the whole test
    numbers = dict(zip(columns, table.numbers_of(columns, rows).T, strict=True))
    stress_columns = wide.stress_like({column: column.title for column in columns if column not in kept}, numbers)
    units = _one_quantity(table, options, [column for column in columns if column not in stress_columns], numbers)
    unjudged = [column for column in units if column not in numbers]  # one that `value` names outright
    numbers |= dict(zip(unjudged, table.numbers_of(unjudged, rows).T, strict=True))
    order = np.full(len(rows), np.nan) if clocks else time_order(table, time_cells(time, rows))
    units = _without_non_units(table, options, units, numbers, order, rows, time[0])
    if not units:
        skipped = [answer("it is a unit", keep=[column.label]) for column in columns[:3] if column.role]
        text = f"there is no column of readings beside {time[0].heading!r}."
        raise ask(text, *skipped) if skipped else DataError(text)
    if all(is_number(column.heading) for column in units) and not options.layout:
        wide.check_orientation(np.array([numbers[column] for column in units]), "across")

    labelled = wide.rows_above(table, units[0]) + labelled
    candidates = _column_stresses(table, options, stress_columns, numbers, table.suggested("stress", taken))
    candidates += wide.row_stresses(table, options, labelled, units, clocks[0] if clocks else None)
    stresses = choose_stresses(table, options, candidates, time)
    group_rows = [row for row in labelled if wide.names_group(row, options)][:1]
    group = None if group_rows else account.group_column(table, options)
    used = {each.place: "Stresses" for each in stresses if each.place} | {row.place: "Groups" for row in group_rows}
    failed = None
    for row in [row for row in labelled if any(map(says_failed, row.over(units)))][:1]:
        failed = np.array([[says_failed(cell)] for cell in row.over(units)])
        table.note_failures(repr(row.label), row.over(units)[failed.ravel()])
        used.setdefault(row.place, "Statuses")
    wide.account_for_rows(table, labelled, used)
    _caution_groups(table, options, [row for row in labelled if row.place not in used], units)
    of_units = [each.cells for each in stresses if each.place] + [row.over(units) for row in group_rows]
    _ask_about_twins(options, units, of_units)
    for column in clocks:
        column.role = "time"
    table.note_roles({"time": time, "stress": [each.column for each in stresses], "group": [group]}, units)
    groups = group.filled(options.fill_down) if group else None
    time_heading = with_unit("Time", unit_in(time[0].title)) if clocks else time[0].title
    readings = Readings(
        np.array([[column.heading_cell] for column in units], dtype=object),
        _own_times(table, clocks, units) if clocks else time_cells(time),
        table.cells_of(units).T,
        [each._replace(cells=each.cells[:, None]) if each.place else each for each in stresses],
        lambda i: f"{table.locate(i % len(table))}, column {units[i // len(table)].heading!r}",
        {"time": time_heading, "value": _value_heading(table, options, units)},
        group=group_rows[0].over(units)[:, None] if group_rows else groups,
        units_are_columns=True,
        failed=failed,
    )
    return wide.flattened(readings)


def _find_time(table: Table, options: Options) -> list[Column]:
    """As in any layout; but one who said that the units run across need not name a first column of times."""
    if time_candidates(table, options):
        return find_time(table, options)
    first, *others = table.columns
    if first.heading != INDEX or len(others) < 2 or not first.is_whole:
        return [first]
    # A DataFrame's index holds the times, or only numbers its rows.
    alike = named_alike(others)
    if others[0] not in alike and (alike or (first.numbers[0] == 0 and np.all(np.diff(first.numbers) == 1))):
        return [others[0]]
    raise which_column("the times may be the index or the first column.", "time", [first, others[0]])


def paired_times(table: Table, options: Options) -> list[Column]:
    """The columns of times, where each has its own readings to its right. Otherwise none."""
    stems = {column: re.sub(r"\d+", " ", column.heading) for column in table.columns}
    first = table.listed(options.time)[:1] or [each for each in table.leading() if vocab.hints(stems[each], "time")][:1]
    if not first and words(stems[table.columns[0]]) in (["t"], ["x"]):
        first = table.columns[:1]
    if not first:
        return []
    ignored = table.listed(options.ignore)
    found = [each for each in table.free(ignored) if not each.role and _headed_like(each, first[0], stems)]
    timely = [column for column in found if vocab.hints(stems[column], "time")]
    if timely[:1] == first:
        found = timely
    if len(found) < 2 or np.diff([*(column.position for column in found), len(table.columns)]).min() < 2:
        return []
    filled = [column for column in found if column.levels]
    if len({(column.holds_dates, unit_in(column.title)) for column in filled}) > 1:
        raise DataError(f"the times {names_of(found)} are not all in one unit. Make them so.")
    in_front = [column for column in table.columns[: found[0].position] if column.is_numeric]
    readings_in_front = any(not (column.is_remark or column.hints("stress", "counter")) for column in in_front)
    return found if filled and all(column.could_be_times for column in filled) and not readings_in_front else []


def _headed_like(column: Column, first: Column, stems: Mapping[Column, str]) -> bool:
    """Whether a column is headed like the first column of times, but for a number or a unit's name."""
    if column.position < first.position:
        return False
    shared = set(words(stems[first])) & set(words(stems[column]))
    if stems[column] == stems[first]:
        return bool(shared)
    return column.position > first.position + 1 and any(len(word) > 1 for word in shared)


def _unfilled_pairs(table: Table, clocks: Sequence[Column]) -> list[Column]:
    """The columns that a template provides for a unit that was never tested: no times, and no readings."""
    ends = [*(clock.position for clock in clocks[1:]), len(table.columns)]
    pairs = [table.columns[clock.position : end] for clock, end in zip(clocks, ends, strict=False)]
    return [column for pair in pairs if all(np.all(each.cells == "") for each in pair) for column in pair]


def _own_times(table: Table, clocks: Sequence[Column], units: Sequence[Column]) -> Array:
    table.notes.append("Each column of times serves the readings to its right.")
    nearest = np.searchsorted([clock.position for clock in clocks], [unit.position for unit in units], "right") - 1
    return np.array([time_cells([clocks[max(i, 0)]]) for i in nearest])


def _rows_without_times(table: Table, options: Options, time: Column) -> Array:
    texts = [] if options.date_format else [text for text in texts_in(time.cells) if not vocab.is_start(text)]
    marked = pd.Series(time.cells).isin(texts).to_numpy(copy=True)
    for row in range(min(_UNLABELLED_ROWS, len(table) - 1)):
        filled = [text_of(cell) for cell in table.cells[row] if cell != ""]
        marked[row] |= time.cells[row] == "" and all(stresses_in(text) or not is_datum(text) for text in filled)
    if marked.mean() > 0.5 and not any(vocab.hints(text, "stress") or among(text, options.by) for text in texts):
        marked[:] = False  # the times are in a form that is not known, which reading them will say
    return marked


def _take_labelled_rows(table: Table, options: Options, time: Column) -> list[LabelledRow]:
    """Take out the rows that have a label in place of a time."""
    marked = _rows_without_times(table, options, time)
    found: dict[str, LabelledRow] = {}
    for row in np.flatnonzero(marked)[:_MOST_LABELLED]:
        place = table.locate(row)
        label = time.cells[row] or place
        if label == time.heading:
            raise DataError(
                f"{place}: a second table begins here. Put each on a sheet of its own, named for its stress."
            )
        cells = np.where(np.arange(len(table.columns)) == time.position, "", table.cells[row])
        _check_labelled_row(LabelledRow(label, place, cells), options, repeated=label in found)
        found[label] = LabelledRow(label, place, cells)
    if marked.sum() > len(found):
        return []
    table.remove(marked)
    return list(found.values())


def _check_labelled_row(row: LabelledRow, options: Options, repeated: bool) -> None:
    """Ask about a row whose numbers may be readings at a time that was mistyped."""
    filled = [cell for cell in row.cells if not is_missing(cell)]
    has_role = vocab.hints(row.label, "stress") or among(row.label, options.stress) or among(row.label, options.by)
    if (has_role and repeated) or (not has_role and any(map(is_number, filled))):
        answers = [answer("the row should be left out", ignore=[row.label])]
        if not repeated:
            in_groups = 1 < len(set(filled)) < len(filled)
            answers.insert(0 if in_groups else 1, answer("it gives each unit's stress", stress=row.label))
        text = f"{row.place}: time {row.label!r} is not a number. Correct it, unless the row holds no readings."
        raise ask(text, *answers)


def _holds_readings(column: Column, time: Column) -> bool:
    """Whether a column could be a unit or a stress: it is no remark, and no other measure of time."""
    numeric = any(is_quantity(cell) or cell[0] == "#" for cell in column.cells if not is_missing(cell))
    if not column.heading and numeric and column.position > time.position:
        raise DataError(f"column {column.position + 1} has readings and no heading. Give the unit a name.")
    if column.is_remark or (len(column.heading) > 1 and column.suggestion.role == "time"):
        return False
    return numeric or all(map(is_missing, column.cells))


def _one_quantity(table: Table, options: Options, units: list[Column], numbers: Numbers) -> list[Column]:
    """The columns of the quantity that ``value`` names. Asks when the columns seem to hold more than one."""
    if options.value:
        chosen = [column for column in units if vocab.mentions(column.title, options.value[0])]
        return chosen or table.listed(options.value) or units
    judged = [each for each in units[: summaries.MOST_PEERS] if series.levels(numbers[each]) and not each.is_summary]
    if len(judged) < 2 or options.layout or options.keep:
        return units
    stated = [unit_in(f"({each.stated_unit})" if each.stated_unit else each.heading) for each in judged]
    parts = [re.split(r"[\s_.:-]+", re.sub(r"\s*[(\[].*", "", column.heading)) for column in judged]
    all_bracketed = all(column.title.endswith((")", "]")) for column in judged)
    for keys in (stated, [part[0] for part in parts], [part[-1] for part in parts]):
        groups = defaultdict(list)
        for column, key in zip(judged, keys, strict=True):
            groups[key].append(column)
        if len(groups) < 2 or any(key is None or stresses_in(key) or key in TIME_UNITS for key in groups):
            continue
        if (keys is stated and all_bracketed) or _lie_apart(groups, numbers):
            choices = [group[0].label if len(group) == 1 else key for key, group in groups.items()]
            raise ask(
                f"the columns seem to hold more than one quantity: {quoted(choices)}.",
                *(answer(value=choice) for choice in choices[:OFFERED]),
                answer("every column is a unit", layout="across"),
            )
    return units


def _lie_apart(groups: Mapping[str | None, list[Column]], numbers: Numbers) -> bool:
    """Whether equal groups of columns, not merely numbered, are farther apart than twice their own ranges."""
    sizes = {len(group) for group in groups.values()}
    if len(sizes) > 1 or sizes == {1} or any(str(key).isdigit() for key in groups):
        return False
    blocks = [np.array([numbers[column] for column in group]) for group in groups.values()]
    low, high = np.array(sorted((np.nanmin(block), np.nanmax(block)) for block in blocks)).T
    ranges = high - low
    return bool(np.all(low[1:] - high[:-1] > 2 * np.maximum(ranges[1:], ranges[:-1])))


def _without_non_units(
    table: Table, options: Options, units: list[Column], numbers: Numbers, order: Array, rows: Array, time: Column
) -> list[Column]:
    if not units:
        return units
    before = sum(column.position < time.position for column in units) if units[-1].position > time.position else 0
    block = np.array([numbers[column] for column in units])
    found = summaries.judge([column.heading for column in units], block, order, rows, before)
    kept = table.listed(options.keep)
    found = {i: suspicion for i, suspicion in found.items() if units[i] not in kept}
    for i in summaries.act_on(table, options, [column.label for column in units], found, could_label=True):
        units[i].role = f"skipped: {found[i].reason}"
    return [column for i, column in enumerate(units) if i not in found]


def _column_stresses(
    table: Table, options: Options, columns: list[Column], numbers: Numbers, named: list[Column]
) -> list[Stress]:
    candidates = [column_stress(table, column, options, sure=column in named) for column in columns]
    for column, each in zip(columns, candidates, strict=True):
        held = series.is_setting(numbers[column], series.steps(numbers[column]))
        if each.varies and not each.sure and not held and options.stress is None:
            raise ask(
                f"{each.name!r} is named like a stress, but changes at every reading.",
                answer("it should be left out", ignore=[each.name]),
                answer("it is the stress", stress=each.name),
                answer("it is a unit", keep=[each.name]),
            )
    return candidates


def _caution_groups(table: Table, options: Options, rows: Sequence[LabelledRow], units: Sequence[Column]) -> None:
    for row in rows[:MOST_JUDGED]:
        label = text_of(row.cells[0]) if row.above and units[0].position and row.cells[0] != "" else row.label
        if among(label, options.ignore):
            table.ignored.add(key_of(label))
        elif not among(row.label, options.ignore):
            account.caution_groups(table, label, row.over(units))


def _ask_about_twins(options: Options, units: Sequence[Column], telling: Sequence[Array]) -> None:
    """Ask about two columns with one name, which no stress or group tells apart."""
    counts = Counter(zip((column.heading for column in units), *telling, strict=True))
    twins = [name for (name, *_), count in counts.items() if count > 1]
    if twins and not options.average:
        text = f"two columns are both named {twins[0]!r}. Give each unit its own name."
        raise ask(text, answer("they are repeated readings of one unit", average=True))


def _value_heading(table: Table, options: Options, units: Sequence[Column]) -> str:
    heading = str(options.value[0]) if options.value else wide.take_caption(table, units)
    if not heading and len({column.heading for column in units}) == 1 and len(units[0].heading) >= _SHORTEST_QUANTITY:
        heading = units[0].heading
    return wide.with_shared_unit(heading, units)
