"""Finding what names the unit, in a table with one row a reading."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import filled_down, is_date, mostly, text_of
from degradlib.reading.guess import summaries
from degradlib.reading.guess.time import time_cells, time_order
from degradlib.reading.options import Options
from degradlib.reading.paths.readings import ask_about_shared_names
from degradlib.reading.questions import answer
from degradlib.reading.table.build import INDEX
from degradlib.reading.table.column import MOST_JUDGED, Column, names_of, sample_rows
from degradlib.reading.table.table import Table, which_column
from degradlib.reading.values import series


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
    raise ask_about_shared_names(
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
