"""Finding what names the unit, in a table with one row a reading."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import standard_unit
from degradlib.errors import DataError
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.questions import Options, answer, ask, several
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import holds_dates, is_clock, is_missing, is_number, mostly, text_of


class Rows:
    """A sample of a table's rows, to judge its columns by."""

    def __init__(self, table: Table, time: Sequence[int]) -> None:
        self.table, self.rows = table, evidence.sample(len(table.lines))
        cells = roles.time_cells(table, time, self.rows)
        self.time, self.dated = roles.rough_times(table, cells), holds_dates(cells)
        self.unit = np.zeros(len(self.rows), dtype=int)

    def codes(self, *columns: int) -> Array:
        """A number for each distinct label, or combination of labels."""
        frame = pd.DataFrame({i: roles.filled_down(self.table.cells[self.rows, i]) for i in columns})
        return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy() if columns else 0 * self.rows

    def numbers(self, column: int) -> Array:
        """A column as floats."""
        return self.table.rough(self.table.cells[self.rows, column])

    def changes(self, numbers: Array) -> Array:
        """The changes from each reading of a unit to its next."""
        order = np.argsort(self.time, kind="stable")
        return evidence.steps(numbers[order], self.unit[order])

    def could_label(self, column: int) -> bool:
        """Whether a column holds names or whole numbers that come back, and is not plainly something else."""
        heading, cells = self.table.heading(column), self.table.cells[self.rows, column]
        if heading not in ("", "index") and names.is_remark(heading) or names.hints(heading, "stress"):
            return False
        if roles.is_flag(heading) or cells[0] == "" or holds_dates(cells) or mostly(is_clock, cells):
            return False
        return self.comes_back(column) and (not mostly(is_number, cells) or evidence.whole(self.numbers(column)))

    def comes_back(self, column: int) -> bool:
        """Whether a column holds several labels, some more than once, that are no units of measurement."""
        return 0 < self.codes(column).max() < len(self.rows) - 1 and not self.holds_measures(column)

    def holds_measures(self, column: int) -> bool:
        """Whether a column holds units of measurement. Letters such as A, C and V are names unless there is one."""
        found = [text_of(cell) for cell in pd.unique(self.table.cells[self.rows, column])[:9] if not is_missing(cell)]
        return (
            bool(found) and all(map(standard_unit, found)) and (len(found) == 1 or any(len(text) > 1 for text in found))
        )

    def labelling(self, columns: Sequence[int], *groups: Array) -> list[int]:
        """The columns whose labels explain why times come back, best first."""
        found = [
            i for i in columns[:50] if self.could_label(i) and evidence.explains(self.codes(i), self.time, *groups)
        ]
        return sorted(found, key=lambda i: evidence.disorder(self.time, *groups, self.codes(i)))


def unit_cells(table: Table, columns: Sequence[int], given: Options) -> Array | None:
    """The units' names, from one column or from several together."""
    if len(columns) > 2:
        raise DataError("'unit' takes one column, or two that name a unit together.")
    cells = [roles.cells_of(table, i, given) for i in columns]
    if len(cells) < 2:
        return cells[0] if cells else None
    pairs = zip(*cells, strict=True)
    return np.array([f"{text_of(a)}/{text_of(b)}" if a != "" and b != "" else "" for a, b in pairs], dtype=object)


def find_unit(rows: Rows, given: Options, taken: list[int], others: list[int | None]) -> list[int]:
    """The column named like the unit, unless its cells belie that; or else the one that explains the times."""
    table = rows.table
    if given["unit"] is not None:
        return [int(table.find("unit", name, others) or 0) for name in several(given["unit"])]
    free = [i for i in range(len(table.headings)) if i not in taken]
    named = table.suggested("unit", taken)
    if len(named) == 1 and rows.comes_back(named[0]):
        return named
    valued = table.suggested("value", taken)
    labels = rows.labelling([i for i in free if i not in valued])
    if named:
        labels = [i for i in labels if not any(names.hints(table.headings[i], role) for role in ("quantity", "repeat"))]
    if measures := [i for i in named if rows.holds_measures(i)]:
        others_named = table.suggested("unit", taken + measures)
        named = others_named if others_named or labels else named
    if len(named) == 1 and (not labels or rows.comes_back(named[0])):
        return named
    if not named and not labels:
        return []
    left = {i: evidence.disorder(rows.time, rows.codes(i)) for i in labels}
    best = [i for i in labels if left[i] == left[labels[0]]]
    best = [i for i in best if names.hints(table.headings[i], "unit")] or best
    if len(best) == 1 and (not named or best[0] in named) and _plainly_names(rows, best[0]):
        return best
    columns = list(dict.fromkeys(best + named + labels))
    stress = [answer("it is a stress", stress=table.label(i)) for i in best[:1] if roles.is_numeric(table, i)]
    raise table.which(f"it is not plain which of {table.names(columns)} names the unit.", "unit", columns, *stress)


def _plainly_names(rows: Rows, column: int) -> bool:
    """Whether labels are names or serial numbers, and not the levels of a stress or the numbers of repeats."""
    heading, numbers = rows.table.headings[column], rows.numbers(column)
    if any(names.hints(heading, role) for role in ("repeat", "quantity", "failed")):
        return False
    if names.hints(heading, "unit"):
        return True
    if evidence.disorder(rows.time, rows.codes(column))[0]:
        return False
    if not mostly(is_number, rows.table.cells[rows.rows, column]):
        return not roles.is_numeric(rows.table, column)
    return np.nanmax(numbers) - np.nanmin(numbers) + 1 == evidence.levels(numbers) > 2 - (np.nanmin(numbers) > 0)


def ask_about_runs(rows: Rows, given: Options, unit: list[int], spare: list[int], stress: list[int]) -> None:
    """Ask when an unused column tells apart rows that now count as one unit's."""
    table = rows.table
    if len(unit) != 1 or given["average"] or not spare:
        return
    groups = rows.codes(*unit, *stress)
    for i in rows.labelling(spare, groups)[:1]:
        codes, label, own = rows.codes(i), table.label(i), table.label(unit[0])
        repeats = evidence.disorder(rows.time, groups)[0]
        # Rows in no order are no runs, whatever a column of dates or operators makes of them.
        if not repeats and (given["unit"] is not None or np.sum(np.diff(rows.codes(*unit, i)) != 0) >= len(codes) / 2):
            return
        finer = rows.codes(*unit, i).max() == codes.max()
        answers = [
            answer("they are different units", unit=label if finer else [label, own]),
            answer("they are repeated readings", average=True) if repeats else answer("they are one", ignore=[label]),
        ]
        raise ask(
            f"times come back within each {own!r}, and {label!r} tells those rows apart.",
            *roles.ranked(table, i, given, answers),
        )


def skip_derived_units(rows: Rows, given: Options, unit: int, value: int) -> None:
    """Judge a "unit" that is named unlike the others as a column of a wide table is judged."""
    table, count = rows.table, rows.unit.max() + 1
    if not 2 < count <= 200 or len(rows.rows) < len(table.lines) or evidence.disorder(rows.time, rows.unit)[0]:
        return
    cells = roles.filled_down(table.cells[:, unit])
    labels = [text_of(label) for label in pd.unique(cells)]
    if all(alike := names.family(labels)) or not any(alike) or np.isnan(rows.time).any():
        return
    block = pd.DataFrame({"unit": rows.unit, "time": rows.time, "value": rows.numbers(value)})
    block = block.pivot(index="unit", columns="time", values="value")
    doubts = evidence.judge(labels, block.to_numpy(), block.columns.to_numpy(), np.full(block.shape[1], np.nan))
    derived = [i for i, doubt in doubts.items() if not alike[i] and doubt.reason.startswith(("equals", "is named"))]
    derived = [i for i in derived if not roles.among(labels[i], given["keep"])]
    for i in derived:
        roles.act_on(table, labels[i], doubts[i], given)
    table.skip(np.isin(rows.unit, derived), "their rows")
