"""Tables with one row a reading: what names the unit, and the role of each other column."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import is_climate, standard_unit, unit_in, with_unit, words
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import filled_down, is_date, is_number, mostly, text_of, texts_in
from degradlib.reading.guess import account, summaries
from degradlib.reading.guess.stress import Stress, choose_stresses, column_stress
from degradlib.reading.guess.time import find_time, time_cells, time_order
from degradlib.reading.options import OFFERED, Options, answer, ask, caution, listing
from degradlib.reading.paths import readings
from degradlib.reading.table.build import INDEX, Table, which_column
from degradlib.reading.table.column import MOST_JUDGED, Column, names_of, sample_rows
from degradlib.reading.values import series

_TOP_CELLS = 50  # a column of readings has a number among these, however many of its cells are words
_CHAMBER_SD = 5  # degrees or % RH: a chamber that is held at one level strays less than this


class Timeline:
    """The times of a table's sample, against which its other columns are judged. Each group has times of its own."""

    def __init__(self, table: Table, options: Options, time: Sequence[Column], unit: Sequence[Column] = ()) -> None:
        self.table = table
        self.groups = table.listed(options.by)
        cells = time_cells(time, sample_rows(len(table)))
        self.time = time_order(table, cells)
        self.dated = mostly(is_date, cells)
        self.unit = self.codes(*unit)

    def codes(self, *columns: Column) -> Array:
        """A number for each distinct label, or combination of labels, within each group."""
        return series.codes_of(len(self.time), *(filled_down(column.sample) for column in (*self.groups, *columns)))

    def disorder(self, *columns: Column) -> series.Disorder:
        """The disorder of the times within the rows that share these columns' labels."""
        return series.disorder(self.time, self.codes(*columns))

    def changes(self, numbers: Array) -> Array:
        """The changes from each reading of a unit to its next."""
        order = np.argsort(self.time, kind="stable")
        return series.steps(numbers[order], self.unit[order])

    def first_of_unit(self, numbers: Array) -> Array:
        """For each row, its unit's earliest number."""
        order = np.argsort(self.time, kind="stable")
        return pd.Series(numbers).iloc[order].groupby(self.unit[order]).transform("first").sort_index().to_numpy()

    def labelling(self, columns: Sequence[Column], within: Sequence[Column] = ()) -> list[Column]:
        """The columns whose labels explain why times come back, best first."""
        known = self.codes(*within)
        found = [
            column
            for column in columns[:MOST_JUDGED]
            if could_label(column) and series.explains(self.codes(column), self.time, known)
        ]
        return sorted(found, key=lambda column: self.disorder(*within, column))


def comes_back(column: Column) -> bool:
    """Whether a column holds several labels, some more than once, that are no units of measurement."""
    return 1 < len(pd.unique(filled_down(column.sample))) < len(column.sample) and not column.holds_units_of_measurement


def could_label(column: Column) -> bool:
    """Whether a column holds names or whole numbers that come back, and is not plainly something else."""
    if (column.heading not in ("", INDEX) and column.is_remark) or column.hints("stress"):
        return False
    if vocab.is_censoring(column.heading) or column.cells[0] == "" or column.holds_dates or column.holds_clocks:
        return False
    return comes_back(column) and (not column.holds_bare_numbers or column.is_whole)


def find_unit(timeline: Timeline, taken: list[Column]) -> list[Column]:
    """The column named like the unit, unless its cells belie that; or else the one that explains the times."""
    table = timeline.table
    named = table.suggested("unit", taken)
    if len(named) == 1 and comes_back(named[0]):
        return named
    labels = timeline.labelling(table.free(taken + table.suggested("value", taken)))
    if named:
        labels = [column for column in labels if not column.hints("quantity", "repeat")]
    if of_measurement := [column for column in named if column.holds_units_of_measurement]:
        others = table.suggested("unit", taken + of_measurement)
        named = others if others or labels else named
    if len(named) == 1 and (not labels or comes_back(named[0])):
        return named
    if not named and not labels:
        return []
    best = [column for column in labels if timeline.disorder(column) == timeline.disorder(labels[0])]
    best = [column for column in best if column.hints("unit")] or best
    if len(best) == 1 and (not named or best[0] in named) and _plainly_names(timeline, best[0]):
        return best
    columns = list(dict.fromkeys(best + named + labels))
    stress = [answer("it is a stress", stress=column.label) for column in best[:1] if column.is_numeric]
    raise which_column(f"it is not plain which of {names_of(columns)} names the unit.", "unit", columns, *stress)


def _plainly_names(timeline: Timeline, column: Column) -> bool:
    """Whether labels are names or serial numbers, and not the levels of a stress or the numbers of repeats."""
    if column.hints("repeat", "quantity", "failed"):
        return False
    if column.hints("unit"):
        return True
    if timeline.disorder(column).repeats:
        return False
    if not column.holds_bare_numbers:
        return not column.is_numeric
    levels = series.levels(column.numbers)
    fewest = 2 if np.nanmin(column.numbers) > 0 else 3  # 0 and 1 alone are flags
    return series.span(column.numbers) + 1 == levels >= fewest


def ask_about_runs(
    timeline: Timeline, options: Options, unit: Column, spare: list[Column], stresses: list[Column]
) -> None:
    """Ask when an unused column tells apart rows that now count as one unit's."""
    found = timeline.labelling(spare, [unit, *stresses])
    if not found:
        return
    telling = found[0]
    together = timeline.codes(unit, telling)
    repeats = timeline.disorder(unit, *stresses).repeats
    # Rows in no order are no runs, whatever a column of dates or operators makes of them.
    if not repeats and (options.unit is not None or np.count_nonzero(np.diff(together)) >= len(together) / 2):
        return
    enough = together.max() == timeline.codes(telling).max()
    raise readings.ask_about_shared_names(
        f"times come back within each {unit.label!r}, and {telling.label!r} tells those rows apart.",
        telling,
        options,
        answer("they are different units", unit=telling.label if enough else [telling.label, unit.label]),
        answer("they are repeated readings", average=True)
        if repeats
        else answer("they are one", ignore=[telling.label]),
    )


def skip_summary_units(timeline: Timeline, options: Options, unit: Column, value: Column) -> None:
    """Judge a "unit" that is named unlike the others as a column of a wide table is judged."""
    table = timeline.table
    sampled = len(timeline.time) < len(table)
    if sampled or not 2 < timeline.unit.max() + 1 <= summaries.MOST_PEERS or timeline.disorder(unit).repeats:
        return
    first_rows = np.unique(timeline.unit, return_index=True)[1]
    labels = [text_of(label) for label in filled_down(unit.cells)[first_rows]]
    alike = vocab.named_alike(labels)
    if all(alike) or not any(alike) or np.isnan(timeline.time).any():
        return
    block = pd.DataFrame({"unit": timeline.unit, "time": timeline.time, "value": value.numbers})
    block = block.pivot(index="unit", columns="time", values="value")
    found = summaries.judge(labels, block.to_numpy(), block.columns.to_numpy(), np.full(block.shape[1], np.nan))
    found = {i: each for i, each in found.items() if not alike[i] and each.like is summaries.Like.SUMMARY}
    table.skip(np.isin(timeline.unit, summaries.act_on(table, options, labels, found)), "their rows")


class _Manner(Enum):
    """How a column moves within a unit."""

    FIXED = auto()
    COUNTS = auto()
    MEASURED = auto()
    SELDOM = auto()  # as a setting does, or a coarse reading
    OTHERWISE = auto()  # its heading gives it another role


def read_long(table: Table, options: Options) -> readings.Readings:
    """Give each column its role."""
    time = find_time(table, options)
    group = account.group_column(table, options)
    taken = [*time, *account.named_columns(table, options)]
    given_value = table.find_all(options.value, time)
    if options.unit is None:
        unit = find_unit(Timeline(table, options, time), taken)
    else:
        unit = table.find_all(options.unit, time + given_value)
    if unit:
        account.skip_ignored_rows(table, unit[-1], options)
        account.skip_summary_rows(table, unit[-1], options)
    timeline = Timeline(table, options, time, unit)
    spare = [column for column in table.free(taken + unit) if not column.is_remark]
    named_stresses = table.suggested("stress", taken + unit) if options.stress is None else []
    value = given_value[0] if given_value else _find_value(timeline, spare, named_stresses, has_unit=bool(unit))
    spare = [column for column in spare if column is not value]
    unnamed = not unit and options.unit is None
    if unnamed and not options.average and not table.is_part:
        _ask_about_specimens(timeline, spare)
    start = _find_start(timeline, options, value, spare)
    spare = [column for column in spare if column is not start]
    candidates = _stress_candidates(timeline, options, spare, named_stresses)
    chosen = choose_stresses(table, options, candidates, [*time, *unit, value])
    stresses = [each.column for each in chosen if each.column]
    spare = [column for column in spare if column not in stresses]
    status = account.find_status(table, [*taken, *unit, *stresses, value], options)
    spare = [column for column in spare if column is not status]
    if unnamed and spare:
        raise _which_unit(spare)
    if len(unit) == 1 and not options.average:
        kept = table.listed(options.keep)
        ask_about_runs(timeline, options, unit[0], [column for column in spare if column not in kept], stresses)
    headings = {"time": time[0].title, "value": _value_heading(value, spare)}
    readings.caution_unused(table, spare, timeline.unit, timeline.changes)
    if len(unit) == 1:
        skip_summary_units(timeline, options, unit[0], value)
    used = {"unit": unit, "time": time, "value": [value], "stress": stresses}
    table.note_roles({**used, "start": [start], "group": [group], "status": [status]})
    return readings.Readings(
        readings.unit_cells(unit, options),
        time_cells(time),
        value.cells,
        [column_stress(table, column, options) for column in stresses],
        table.locate,
        headings,
        start.cells if start else None,
        group.filled(options.fill_down) if group else None,
        failed=account.failed_rows(status, options) if status else None,
    )


def _which_unit(spare: list[Column]) -> DataError:
    labels = [column for column in spare if not column.is_numeric or could_label(column)]
    text = f"no column plainly names the unit, and {names_of(spare)} is left over."
    return which_column(text, "unit", labels, answer("all the rows are of one unit", unit=False))


def _find_value(timeline: Timeline, spare: list[Column], stresses: list[Column], has_unit: bool) -> Column:
    """The column named like readings, or the only one that changes from reading to reading."""
    table = timeline.table
    numeric = [column for column in spare if column.is_numeric or any(map(is_number, column.cells[:_TOP_CELLS]))]
    if len(numeric) == 1:
        return numeric[0]
    named = table.suggested("value", table.free(numeric))
    manners = {column: _manner(timeline, column) for column in numeric[:MOST_JUDGED]}
    measured = [column for column, manner in manners.items() if manner is _Manner.MEASURED]
    if len(named) == 1:
        moves = manners.get(named[0]) not in (_Manner.COUNTS, _Manner.FIXED)
        if moves or set(measured) <= set(stresses):
            return named[0]
    rest = [column for column in numeric if column not in stresses]
    if not named and len(rest) == 1 and set(measured) <= set(rest):
        return rest[0]
    if not named and len(measured) == 1 and measured[0] in rest and _Manner.SELDOM not in manners.values():
        return measured[0]
    answers = []
    likeliest = [column for column in named if column in measured] + measured + named + numeric
    for column in list(dict.fromkeys(likeliest))[: OFFERED + 1]:
        rivals = [other.label for other in stresses if other is not column and other in measured]
        answers.append(answer(value=column.label, ignore=rivals) if rivals else answer(value=column.label))
    if not has_unit and len(numeric) > 1:
        answers.append(answer("each column is a unit", layout="across"))
    text = f"it is not plain which of {names_of(numeric or table.columns)} holds the readings."
    raise which_column(text, "value", [], *answers)


def _manner(timeline: Timeline, column: Column) -> _Manner:
    changes = timeline.changes(column.numbers)
    if not len(changes):
        return _Manner.SELDOM  # one reading a unit shows nothing
    if not np.any(changes):
        return _Manner.FIXED
    if np.all(changes == 1) and column.is_whole:
        return _Manner.COUNTS
    if column.is_summary or column.hints("time", "counter"):
        return _Manner.OTHERWISE
    if column.hints("stress"):
        return _Manner.MEASURED if _was_measured(column, changes) else _Manner.OTHERWISE
    return _Manner.SELDOM if series.is_setting(column.numbers, changes) else _Manner.MEASURED


def _was_measured(column: Column, changes: Array) -> bool:
    """Whether a column named like a stress moves as a reading does. A chamber or a load wanders; a voltage seldom."""
    numbers = column.numbers
    if series.is_setting(numbers, changes) or words(column.heading) == ["stress"]:
        return False
    if column.hints("electrical"):
        return series.levels(numbers) > len(numbers) / 3
    return len(changes) > 3 and series.drifts(changes) and not column.is_whole and not series.holds_one_level(numbers)


def _ask_about_specimens(timeline: Timeline, spare: list[Column]) -> None:
    """Ask when no column names the unit, and rows that differ in nothing but their reading share a time."""
    if timeline.disorder(*spare[:MOST_JUDGED]).repeats:
        raise ask(
            "several rows share a time, and no column names the unit. If each row is another specimen, measured "
            "once, these are no paths: read them with read_specimens, or with --kind specimens.",
            answer("they are repeated readings of one unit", average=True, unit=False),
        )


def _find_start(timeline: Timeline, options: Options, value: Column, spare: list[Column]) -> Column | None:
    if options.start_column:
        return timeline.table.find(options.start_column, [value])
    if options.start is not None or not spare or timeline.dated or not np.all(timeline.time > 0):
        return None
    numeric = [column for column in spare[:MOST_JUDGED] if column.is_numeric and not column.hints("stress")]
    fixed = [column for column in numeric if not np.any(timeline.changes(column.numbers))]
    return readings.start_beside_times(timeline.table, fixed, timeline.first_of_unit(value.numbers))


def _stress_candidates(timeline: Timeline, options: Options, spare: list[Column], named: list[Column]) -> list[Stress]:
    """The columns that are plainly named as stresses, or hint at one and keep to levels within each unit."""
    table = timeline.table
    candidates = []
    for column in spare[:MOST_JUDGED] if options.stress != () else []:
        if column not in named and not (column.hints("stress") and column.is_numeric):
            continue
        changes = timeline.changes(column.numbers)
        if column in named:
            _check_named_stress(column, changes)
        if column in named or series.is_setting(column.numbers, changes):
            candidates.append(column_stress(table, column, options, sure=column in named))
        elif is_climate(column.title) and np.nanstd(column.numbers) > _CHAMBER_SD:
            message = f"{column.title!r} changes, and is not used. If it is a stress, name it with 'stress'."
            table.notes.append(caution("unused-stress", message))
    return candidates


def _check_named_stress(column: Column, changes: Array) -> None:
    if not series.levels(column.numbers) and (texts := texts_in(column.cells)):
        raise ask(
            f"the stress column {column.title!r} holds {texts[0]!r} and no numbers. Give it numbers.",
            answer("it had no effect on the units", ignore=[column.label]),
        )
    wears = _was_measured(column, changes) and series.drifts(changes) and not column.is_whole
    if wears and not is_climate(column.title):
        raise ask(
            f"{column.title!r} is named like a stress, but changes at every reading as a measurement does.",
            answer("it was measured", ignore=[column.label]),
            answer("it is a stress", stress=column.label),
        )


def _value_heading(value: Column, spare: list[Column]) -> str:
    """The heading of the readings, with the unit of measurement that a column beside them gives."""
    for column in spare[:MOST_JUDGED]:
        if column.says(vocab.UNIT_OF_MEASUREMENT) and column.holds_units_of_measurement:
            texts = [text_of(cell) for cell in pd.unique(column.cells) if cell != ""]
            found = list(dict.fromkeys(standard_unit(text) or text for text in texts))
            if len(found) > 1:
                raise DataError(f"the rows are not all in one unit: {names_of([column])} holds {listing(found)}.")
            if not unit_in(value.title) and not column.hints("time"):
                return with_unit(value.title, found[0])
    return value.title
