"""Tables with one row a reading."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.reading import evidence, names, roles
from degradlib.data.reading.cells import holds_dates, is_clock, is_missing, is_number, mostly, text_of
from degradlib.data.reading.measures import measure, measure_in, with_measure
from degradlib.data.reading.questions import CAUTION, Options, answer, ask, listing, several
from degradlib.data.reading.roles import Readings, Stress
from degradlib.data.reading.table import Table
from degradlib.errors import DataError


class Rows:
    """A sample of a table's rows, to judge its columns by."""

    def __init__(self, table: Table, time: Sequence[int]) -> None:
        self.table, self.rows = table, evidence.sample(len(table.lines))
        self.time = roles.rough_times(table, roles.time_cells(table, time)[self.rows])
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
        if (
            roles.is_flag(heading)
            or holds_dates(cells)
            or mostly(is_clock, cells)
            or self.holds_measures(column)
            or cells[0] == ""
        ):
            return False
        if mostly(is_number, cells) and not evidence.whole(self.numbers(column)):
            return False
        return 0 < self.codes(column).max() < len(cells) - 1

    def holds_measures(self, column: int) -> bool:
        """Whether a column holds units of measurement. Letters such as A, C and V are names unless there is one."""
        found = [text_of(cell) for cell in pd.unique(self.table.cells[self.rows, column])[:9] if not is_missing(cell)]
        return bool(found) and all(map(measure, found)) and (len(found) == 1 or any(len(text) > 1 for text in found))

    def labelling(self, columns: Sequence[int], *groups: Array) -> list[int]:
        """The columns whose labels explain why times come back, best first."""
        found = [
            i for i in columns[:50] if self.could_label(i) and evidence.explains(self.codes(i), self.time, *groups)
        ]
        return sorted(found, key=lambda i: evidence.disorder(self.time, *groups, self.codes(i)))


def read_long(table: Table, given: Options) -> Readings:
    """Give each column its role."""
    time = roles.find_time(table, given)
    taken = [*time, *roles.named_columns(table, given)]
    value = None if given["value"] is None else table.find("value", given["value"], time)
    unit = _unit(Rows(table, time), given, taken, [*time, value])
    if unit:
        roles.skip_rows(table, unit[-1], given)
    rows = Rows(table, time)
    rows.unit = rows.codes(*unit)
    free = [i for i in range(len(table.headings)) if i not in taken + unit]
    spare = [i for i in free if not names.is_remark(table.headings[i])]
    named_stress = table.suggested("stress", taken + unit) if given["stress"] is None else []
    if value is None:
        value = _value(rows, spare, named_stress, not unit)
    spare = [i for i in spare if i != value]
    if not unit and given["unit"] is None and not given["average"] and not given["joined"]:
        _ask_about_specimens(rows, spare)
    start = _start(rows, given, value, spare)
    stresses = _stresses(rows, given, [i for i in spare if i != start], named_stress, [*time, *unit, value])
    stress = [table.named(each.name)[0] for each in stresses]
    spare = [i for i in spare if i not in (start, *stress)]
    if not unit and given["unit"] is None and spare:
        alone = answer("all the rows are of one unit", unit=False)
        labels = [i for i in spare if not roles.is_numeric(table, i) or rows.could_label(i)]
        raise table.which(
            f"no column plainly names the unit, and {table.names(spare)} is left over.", "unit", labels, alone
        )
    _ask_about_runs(rows, given, unit, [i for i in spare if i not in roles.listed(table, given["keep"])], stress)
    headings = {"time": table.heading(time[0]), "value": _value_heading(rows, value, spare)}
    roles.caution_unused(table, spare, rows.changes, rows.unit.max() + 1)
    if len(unit) == 1:
        _skip_derived_units(rows, given, unit[0], value)
    table.note_roles({"unit": unit, "time": time, "value": [value], "stress": stress, "start": [start]})
    return Readings(
        unit_cells(table, unit, given),
        roles.time_cells(table, time),
        table.cells[:, value],
        [each._replace(cells=roles.cells_of(table, i, given)) for each, i in zip(stresses, stress, strict=True)],
        table.locate,
        headings,
        None if start is None else table.cells[:, start],
    )


def unit_cells(table: Table, columns: Sequence[int], given: Options) -> Array | None:
    """The units' names, from one column or from several together."""
    if len(columns) > 2:
        raise DataError("'unit' takes one column, or two that name a unit together.")
    cells = [roles.cells_of(table, i, given) for i in columns]
    if len(cells) < 2:
        return cells[0] if cells else None
    pairs = zip(*cells, strict=True)
    return np.array([f"{text_of(a)}/{text_of(b)}" if a != "" and b != "" else "" for a, b in pairs], dtype=object)


def _unit(rows: Rows, given: Options, taken: list[int], others: list[int | None]) -> list[int]:
    table = rows.table
    if given["unit"] is not None:
        return [int(table.find("unit", name, others) or 0) for name in several(given["unit"])]
    free = [i for i in range(len(table.headings)) if i not in taken]
    named = table.suggested("unit", taken)
    if len(named) == 1 and rows.could_label(named[0]):
        return named
    valued = table.suggested("value", taken)
    labels = rows.labelling([i for i in free if i not in valued])
    if named:
        labels = [i for i in labels if not any(names.hints(table.headings[i], role) for role in ("quantity", "repeat"))]
    if measures := [i for i in named if rows.holds_measures(i)]:
        others_named = table.suggested("unit", taken + measures)
        named = others_named if others_named or labels else named
    if len(named) == 1 and (not labels or rows.could_label(named[0])):
        return named
    if not named and not labels:
        return []
    best = [
        i
        for i in labels
        if evidence.disorder(rows.time, rows.codes(i)) == evidence.disorder(rows.time, rows.codes(labels[0]))
    ]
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


def _value(rows: Rows, spare: list[int], stresses: list[int], alone: bool) -> int:
    """The column named like readings, or the only one that changes from reading to reading."""
    table = rows.table
    numeric = [
        i for i in spare if any(map(roles.is_quantity, filter(lambda c: c != "", table.cells[rows.rows[:50], i])))
    ]
    numeric += [i for i in spare if i not in numeric and roles.is_numeric(table, i)]
    named = table.suggested("value", [i for i in range(len(table.headings)) if i not in numeric])
    if len(numeric) == 1:
        return numeric[0]
    changes = {i: rows.changes(rows.numbers(i)) for i in numeric[:50]}
    moving = [i for i in changes if not evidence.is_setting(rows.numbers(i), changes[i])]
    counting = [i for i in moving if np.all(changes[i] == 1) and evidence.whole(rows.numbers(i))]
    moving = [i for i in moving if i not in counting and not names.hints(table.headings[i], "time")]
    moving = [
        i for i in moving if not names.is_summary(table.headings[i]) and not names.hints(table.label(i), "counter")
    ]
    # The temperature or humidity of a chamber wanders; a voltage that does so may be what was measured.
    rivals = [i for i in moving if evidence.drifts(changes[i]) or not names.is_climate(table.heading(i))]
    if len(named) == 1:
        idle = named[0] in counting or len(changes.get(named[0], ())) > 0 and not np.any(changes[named[0]])
        if not idle or not [i for i in rivals if i not in stresses]:
            return named[0]
    elif not named:
        rest = [i for i in numeric if i not in stresses]
        if len(rest) == 1 and not set(rivals) - set(rest):
            return rest[0]
        if len(rivals) == 1 and all(i in rivals or i not in moving or names.is_climate(table.heading(i)) for i in rest):
            slow = [i for i in rest if i not in moving + counting and np.any(changes.get(i, 0))]
            if rivals[0] not in stresses and not [i for i in slow if not names.hints(table.heading(i), "stress")]:
                return rivals[0]
    columns = list(dict.fromkeys([i for i in named if i in rivals] + rivals + named + numeric))
    answers = []
    for i in columns[:5]:
        measured = [table.label(j) for j in stresses if j != i and j in rivals]
        answers.append(answer(value=table.label(i), ignore=measured) if measured else answer(value=table.label(i)))
    answers += [answer("each column is a unit", layout="across")] * (alone and len(numeric) > 1)
    raise table.which(f"it is not plain which of {table.names()} holds the readings.", "value", [], *answers)


def _ask_about_specimens(rows: Rows, spare: list[int]) -> None:
    """Ask when no column names the unit, and rows that differ in nothing but their reading share a time."""
    if evidence.disorder(rows.time, rows.codes(*spare[:50]))[0]:
        raise ask(
            "several rows share a time, and no column names the unit. If each row is another specimen, measured "
            "once, these are no paths: read them with read_specimens, or with --kind specimens.",
            answer("they are repeated readings of one unit", average=True, unit=False),
        )


def _start(rows: Rows, given: Options, value: int, spare: list[int]) -> int | None:
    """The column of readings at time zero."""
    table = rows.table
    if isinstance(given["start"], str) and given["start"] != "first":
        return table.find("start", given["start"], [value])
    if given["start"] is not None or not spare or not np.all(rows.time > 0):
        return None
    order = np.argsort(rows.time, kind="stable")
    first = pd.Series(rows.numbers(value)[order]).groupby(rows.unit[order]).transform("first").to_numpy()
    for i in spare[:50]:
        numbers, heading = rows.numbers(i), table.heading(i)
        if not roles.is_numeric(table, i) or np.any(rows.changes(numbers)) or names.hints(heading, "stress"):
            continue
        close = roles.near(numbers[order], first)
        if holds_dates(table.cells[:, roles.find_time(table, given)[0]]) or names.is_summary(heading):
            continue
        if close and roles.is_start(heading):
            return i
        if (
            close
            and evidence.levels(numbers) > 1
            and not evidence.whole(numbers)
            or roles.is_start(heading)
            and np.any(numbers)
        ):
            if not close:
                table.notes.append(
                    f"{CAUTION}{heading!r} is named like a start, but lies far from the first readings, which were "
                    "taken as changes from it. If it is the reading at time zero, name it with 'start'."
                )
                continue
            raise roles.ask_start(table.label(i))
    return None


def _stresses(rows: Rows, given: Options, spare: list[int], named: list[int], taken: list[int]) -> list[Stress]:
    table, candidates = rows.table, []
    for i in spare[:50] if given["stress"] is not False else []:
        heading = table.heading(i)
        if i not in named and not (names.hints(heading, "stress") and roles.is_numeric(table, i)):
            continue
        numbers = rows.numbers(i)
        changes = rows.changes(numbers)
        setting = evidence.is_setting(numbers, changes)
        measured = not setting and evidence.drifts(changes) and not evidence.whole(numbers)
        if i in named and (texts := roles.texts_in(table.cells[:, i])) and not evidence.levels(numbers):
            text = f"the stress column {heading!r} holds {texts[0]!r} and no numbers. Give it numbers, or leave it out."
            raise ask(text, answer("its levels may be pooled", ignore=[table.label(i)]))
        if i in named and measured and not names.is_climate(heading) and names.words(heading) != ["stress"]:
            raise ask(
                f"{heading!r} is named like a stress, but changes at every reading as a measurement does.",
                answer("it was measured", ignore=[table.label(i)]),
                answer("it is a stress", stress=table.label(i)),
            )
        if i in named or setting:
            candidates.append(roles.stress_column(table, i, given, i in named))
        elif names.is_climate(heading) and not evidence.slight(numbers):
            table.notes.append(
                f"{CAUTION}{heading!r} changes, and is not used. If it is a stress, name it with 'stress'."
            )
    if named and not any(each.varies for each in candidates if not each.sure):
        candidates = [each for each in candidates if each.sure or given["joined"]]
    others = [i for i in taken if not roles.listed(table, given["unit"]).count(i)]
    return roles.choose_stresses(
        table,
        given,
        candidates,
        lambda name: roles.stress_column(table, int(table.find("stress", name, others) or 0), given, True),
    )


def _ask_about_runs(rows: Rows, given: Options, unit: list[int], spare: list[int], stress: list[int]) -> None:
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


def _value_heading(rows: Rows, value: int, spare: list[int]) -> str:
    """The heading of the readings, with the unit of measurement that a column beside them gives."""
    table, heading = rows.table, rows.table.heading(value)
    for i in spare[:50]:
        if {"unit", "units", "uom", "einheit"} & set(names.words(table.headings[i])) and rows.holds_measures(i):
            found = list(
                dict.fromkeys(measure(text_of(cell)) or cell for cell in pd.unique(table.cells[:, i]) if cell != "")
            )
            if len(found) > 1:
                raise DataError(
                    f"{table.headings[i]!r} holds {listing(found)}: the rows are not all in one unit. Make them so."
                )
            if not measure_in(heading) and not names.hints(table.headings[i], "time"):
                return with_measure(heading, found[0])
    return heading


def _skip_derived_units(rows: Rows, given: Options, unit: int, value: int) -> None:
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
