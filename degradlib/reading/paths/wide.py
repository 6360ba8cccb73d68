"""What the two wide layouts share: stresses and groups that run along a row, captions, and flattening."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS, is_climate, unit_in, with_unit
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import among, is_missing, is_quantity, key_of, text_of
from degradlib.reading.guess.stress import Stress
from degradlib.reading.guess.summaries import MOST_PEERS
from degradlib.reading.options import Options, answer, ask
from degradlib.reading.paths.readings import Readings
from degradlib.reading.table.build import Table
from degradlib.reading.table.column import Column
from degradlib.reading.table.headings import is_merged, spread
from degradlib.reading.values import series
from degradlib.reading.vocabulary import shared_stresses, stress_heading, stresses_in

Key = TypeVar("Key")

# The mean sign of the steps is beyond the first for wear along time, and within the second from unit to unit.
_STEADY = 0.9
_UNSTEADY = 0.5


class LabelledRow(NamedTuple):
    """A row that holds no readings, and may give something to each column."""

    label: str  # as an option takes it
    place: str
    cells: Array
    above: bool = False  # whether it stands above the headings

    def over(self, columns: Sequence[Column], first: Column | None = None) -> Array:
        """Its cell for each column. An empty one repeats that to its left, as far as the column ``first``."""
        left = (first or columns[0]).position
        return spread(self.cells[left : columns[-1].position + 1])[[column.position - left for column in columns]]


def rows_above(table: Table, first: Column) -> list[LabelledRow]:
    """The rows above the headings, labelled by a cell in front of the column ``first`` if it names a stress."""
    rows = []
    for place, cells in table.above.items():
        if len(cells) == len(table.columns):
            texts = [cell for cell in cells[: first.position] if cell != ""]
            label = text_of(texts[-1]) if texts and vocab.hints(texts[-1], "stress") else place
            rows.append(LabelledRow(label, place, cells, above=True))
    return rows


def stress_like(labels: Mapping[Key, str], numbers: Mapping[Key, Array]) -> list[Key]:
    """The series that are named like a stress, unless the units themselves are named so, as "Voltage A" may be."""
    hinted = [key for key, label in labels.items() if vocab.hints(label, "stress") and series.levels(numbers[key])]
    if not hinted:
        return []
    others = [numbers[key] for key, label in labels.items() if key not in hinted and not vocab.is_summary(label)]
    if others:
        readings = np.concatenate(others)
        return [key for key in hinted if _is_stress_beside(labels[key], numbers[key], readings)]
    alike = vocab.named_alike([labels[key] for key in hinted])
    moving = [not series.is_setting(numbers[key], series.steps(numbers[key])) for key in hinted]
    are_units = alike if any(alike) else moving
    return [key for key, is_unit in zip(hinted, are_units, strict=True) if not is_unit] if any(are_units) else []


def _is_stress_beside(label: str, numbers: Array, readings: Array) -> bool:
    numbered = vocab.has_digit(label)  # RH-1 may be the first unit on the right hand
    if vocab.suggestion(label).strength >= vocab.BY_WORD or (is_climate(label) and not numbered):
        return True
    changes = series.steps(numbers)
    if not numbered:
        return not series.drifts(changes)
    low = np.fmin.reduce(readings)
    high = np.fmax.reduce(readings)
    apart = max(np.nanmin(numbers) - high, low - np.nanmax(numbers)) > high - low
    return bool(apart) and (series.holds_one_level(numbers) or series.is_setting(numbers, changes))


def row_stresses(
    table: Table, options: Options, rows: Sequence[LabelledRow], columns: Sequence[Column], clock: Column | None = None
) -> list[Stress]:
    """The stresses that rows give to each of ``columns``. If each has its own times, ``clock`` holds the first."""
    found = []
    for row in rows:
        if among(row.label, options.ignore):
            table.ignored.add(key_of(row.label))
        elif not names_group(row, options):
            over_clock = clock is not None and row.label == row.place and row.cells[clock.position] != ""
            found += _stresses_in_row(row, options, columns, clock if over_clock else None)
    return found


def _stresses_in_row(
    row: LabelledRow, options: Options, columns: Sequence[Column], clock: Column | None
) -> list[Stress]:
    cells = row.over(columns, clock)
    filled = [text_of(cell) for cell in cells if not is_missing(cell)]
    named = vocab.hints(row.label, "stress") or among(row.label, options.stress)
    varies = len(set(filled)) > 1
    if not filled or (row.above and not varies and not named):
        return []
    numeric = all(map(is_quantity, filled))
    stated = all(map(stresses_in, filled))
    grouped = len(set(filled)) < len(filled) or clock is not None
    unclear = numeric and not named and not stated and grouped and options.stress is None
    if not (unclear or stated or (numeric and named)):
        return []
    if varies and options.stress != ():
        _check_spans(row, row.cells[(clock or columns[0]).position : columns[-1].position + 1])
    if unclear:
        raise ask(
            f"{row.place} gives a number to each group of columns.",
            answer("it is their stress", stress=row.label),
            answer("it is not", ignore=[row.label]),
        )
    if numeric:
        levels = {row.label: (_heading_of_row(row.label, filled[0]), cells)}
    else:
        levels = _stated_levels(row.label, cells, list(shared_stresses(filled)))
    return [
        Stress(name, heading, each, sure=not row.above, varies=len(set(each)) > 1, place=row.place)
        for name, (heading, each) in levels.items()
    ]


def _heading_of_row(label: str, first_cell: str) -> str:
    if vocab.hints(label, "stress"):
        return label
    units = list(stresses_in(first_cell))
    return stress_heading(units[0]) if units else "Stress"


def _stated_levels(label: str, cells: Array, units: list[str]) -> dict[str, tuple[str, Array]]:
    """The heading and the levels of each stress in cells such as "85C 60%RH", by the name that an option takes."""
    found = {}
    for unit in units:
        levels = np.array([stresses_in(text_of(cell)).get(unit, "") for cell in cells], dtype=object)
        found[f"{label} {unit}" if len(units) > 1 else label] = stress_heading(unit), levels
    return found


def _check_spans(row: LabelledRow, cells: Array) -> None:
    """Refuse a row of stresses with gaps, unless each plainly stands at the left of the columns that it serves."""
    sizes = np.diff([*np.flatnonzero(cells != ""), len(cells)])
    uneven = not is_merged(cells) and sizes.max() > 1 and sizes.min() == 1
    if uneven or np.any(spread(cells) == ""):
        raise ask(
            f"{row.place} holds stresses, but it is not plain which columns each serves. Write one over every column.",
            answer("they had no effect on the units", ignore=[row.label]),
        )


def names_group(row: LabelledRow, options: Options) -> bool:
    """Whether the option ``by`` names a row: by its label, its place, or its first cell."""
    return any(among(name, options.by) for name in (row.label, row.place, row.cells[0]))


def account_for_rows(table: Table, rows: Sequence[LabelledRow], used: Mapping[str, str]) -> None:
    """Say what the rows at some places gave, and which of those below the headings served for nothing."""
    for place, what in used.items():
        table.notes.append(f"{what} are from {place}.")
        table.above.pop(place, None)
    for row in rows:
        if row.place not in used and not row.above:
            named = row.place if row.label == row.place else f"{row.place} ({row.label!r})"
            table.notes.append(f"Skipped {named}, which holds no readings.")


def take_caption(table: Table, columns: Sequence[Column]) -> str:
    """The one text that stands over all these columns, in the row above the headings."""
    place, row = next(reversed(table.above.items()), ("", np.empty(0)))
    if len(row) != len(table.columns) or any(str(cell).endswith(":") for cell in row):
        return ""
    first = columns[0].position
    text, *others = set(spread(row[first:])[[column.position - first for column in columns]])
    if others or text == "" or is_quantity(text) or row[first - 1] not in ("", table.columns[first - 1].heading):
        return ""
    del table.above[place]
    table.notes.append(f"{text!r}, in {place}, heads the columns of readings.")
    return text


def bracketed_unit(column: Column) -> str | None:
    """The unit of measurement that a column states in brackets, or apart from its heading."""
    return unit_in(column.title) if column.title.endswith((")", "]")) else None


def with_shared_unit(heading: str, columns: Sequence[Column]) -> str:
    """A heading for the readings, with the unit of measurement that all their columns state."""
    found = {bracketed_unit(column) for column in columns[:MOST_PEERS]}
    shared = found.pop() if len(found) == 1 else None
    return heading if shared in (None, *TIME_UNITS) else with_unit(heading or "Reading", shared)


def check_orientation(block: Array, layout: str) -> None:
    """Ask when both edges of a table are numbers, and readings, one row a unit, move steadily from unit to unit."""
    block = block[:MOST_PEERS, :MOST_PEERS]
    if min(block.shape) < 3:
        return
    along, between = (abs(np.nan_to_num(np.sign(np.diff(block, axis=axis))).mean()) for axis in (1, 0))
    if between > _STEADY and along < _UNSTEADY:
        turned = {
            "across": answer("the headings are the times", layout="down"),
            "down": answer("the first column holds the times", layout="across"),
        }
        raise ask(
            "the readings move steadily from unit to unit, and not with time, so the table may be the other way round.",
            turned[layout],
            answer("it is not", layout=layout),
        )


def flattened(wide: Readings) -> Readings:
    """Long form, from values with one row a unit and cells that broadcast to them."""
    kept: Array | slice = slice(None)
    locate = wide.locate
    if wide.time.ndim > 1:  # each unit has times of its own, and the shorter columns end in empty cells
        empty = (wide.time.ravel() == "") & pd.Series(wide.value.ravel()).isin(["", "NA"]).to_numpy()
        kept = positions = np.flatnonzero(~empty)

        def locate(i: int) -> str:
            return wide.locate(int(positions[i]))

    def flat(cells: Array) -> Array:
        return np.broadcast_to(cells, wide.value.shape).ravel()[kept]

    return replace(
        wide,
        unit=None if wide.unit is None else flat(wide.unit),
        time=flat(wide.time),
        value=flat(wide.value),
        stresses=[each._replace(cells=flat(each.cells)) for each in wide.stresses],
        locate=locate,
        group=None if wide.group is None else flat(wide.group),
        failed=None if wide.failed is None else flat(wide.failed),
    )
