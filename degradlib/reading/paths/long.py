"""Tables with one row a reading."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import standard_unit, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.roles import Readings, Stress
from degradlib.reading.paths.labels import Rows, ask_about_runs, find_unit, skip_derived_units, unit_cells
from degradlib.reading.questions import CAUTION, Options, answer, ask, listing
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import is_number, text_of


def read_long(table: Table, given: Options) -> Readings:
    """Give each column its role."""
    time = roles.find_time(table, given)
    taken = [*time, *roles.named_columns(table, given)]
    value = None if given["value"] is None else table.find("value", given["value"], time)
    unit = find_unit(Rows(table, time), given, taken, [*time, value])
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
    ask_about_runs(rows, given, unit, [i for i in spare if i not in roles.listed(table, given["keep"])], stress)
    headings = {"time": table.heading(time[0]), "value": _value_heading(rows, value, spare)}
    roles.caution_unused(table, spare, rows.changes, rows.unit.max() + 1)
    if len(unit) == 1:
        skip_derived_units(rows, given, unit[0], value)
    table.note_roles({"unit": unit, "time": time, "value": [value], "stress": stress, "start": [start]})
    return Readings(
        unit_cells(table, unit, given),
        roles.time_cells(table, time),
        table.cells[:, value],
        [roles.stress_column(table, i, given, True) for i in stress],
        table.locate,
        headings,
        None if start is None else table.cells[:, start],
    )


def _value(rows: Rows, spare: list[int], stresses: list[int], alone: bool) -> int:
    """The column named like readings, or the only one that changes from reading to reading."""
    table = rows.table
    top = table.cells[:50]
    numeric = [i for i in spare if roles.is_numeric(table, i) or any(map(is_number, top[top[:, i] != "", i]))]
    if len(numeric) == 1:
        return numeric[0]
    named = table.suggested("value", [i for i in range(len(table.headings)) if i not in numeric])
    manner = {i: _manner(rows, i) for i in numeric[:50]}
    rivals = [i for i in manner if manner[i] == "measured"]
    if len(named) == 1 and (manner.get(named[0]) not in ("counts", "fixed") or set(rivals) <= set(stresses)):
        return named[0]
    rest = [i for i in numeric if i not in stresses]
    if not named and len(rest) == 1 and set(rivals) <= set(rest):
        return rest[0]
    if not named and len(rivals) == 1 and rivals[0] in rest and "coarse" not in manner.values():
        return rivals[0]
    answers = []
    for i in list(dict.fromkeys([i for i in named if i in rivals] + rivals + named + numeric))[:5]:
        measured = [table.label(j) for j in stresses if j != i and j in rivals]
        answers.append(answer(value=table.label(i), ignore=measured) if measured else answer(value=table.label(i)))
    answers += [answer("each column is a unit", layout="across")] * (alone and len(numeric) > 1)
    raise table.which(f"it is not plain which of {table.names(numeric)} holds the readings.", "value", [], *answers)


def _manner(rows: Rows, column: int) -> str:
    """How a column moves within a unit: "fixed", "counts", "measured", "coarse" if seldom, or none of these."""
    numbers, heading = rows.numbers(column), rows.table.heading(column)
    changes = rows.changes(numbers)
    if not len(changes):
        return "coarse"  # one reading a unit shows nothing
    if not np.any(changes):
        return "fixed"
    if np.all(changes == 1) and evidence.whole(numbers):
        return "counts"
    if names.is_summary(heading) or names.hints(heading, "time") or names.hints(heading, "counter"):
        return ""
    if evidence.is_setting(numbers, changes):
        return "" if names.hints(heading, "stress") else "coarse"
    return "" if names.hints(heading, "stress") and not _was_measured(heading, numbers, changes) else "measured"


def _was_measured(heading: str, numbers: Array, changes: Array) -> bool:
    """Whether a column named like a stress moves as a reading does. A chamber or a load wanders; a voltage seldom."""
    if evidence.is_setting(numbers, changes) or names.words(heading) == ["stress"]:
        return False
    if names.hints(heading, "electrical"):
        return evidence.levels(numbers) > len(numbers) / 3
    return (
        len(changes) > 3 and evidence.drifts(changes) and not evidence.whole(numbers) and not evidence.slight(numbers)
    )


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
    if given["start"] is not None or not spare or rows.dated or not np.all(rows.time > 0):
        return None
    order = np.argsort(rows.time, kind="stable")
    first = pd.Series(rows.numbers(value)[order]).groupby(rows.unit[order]).transform("first").to_numpy()
    for i in spare[:50]:
        numbers, heading = rows.numbers(i), table.heading(i)
        if not roles.is_numeric(table, i) or np.any(rows.changes(numbers)) or names.hints(heading, "stress"):
            continue
        close, named = roles.near(numbers[order], first), roles.is_start(heading)
        if close and named:
            return i
        if close and evidence.levels(numbers) > 1 and not evidence.whole(numbers) and not names.is_summary(heading):
            raise roles.ask_start(table.label(i))
        if named and np.any(numbers):
            table.notes.append(
                f"{CAUTION}{heading!r} is named like a start, but lies far from the first readings, which were "
                "taken as changes from it. If it is the reading at time zero, name it with 'start'."
            )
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
        measured = _was_measured(heading, numbers, changes) and evidence.drifts(changes) and not evidence.whole(numbers)
        if i in named and (texts := roles.texts_in(table.cells[:, i])) and not evidence.levels(numbers):
            text = f"the stress column {heading!r} holds {texts[0]!r} and no numbers. Give it numbers, or leave it out."
            raise ask(text, answer("its levels may be pooled", ignore=[table.label(i)]))
        if i in named and measured and not names.is_climate(heading):
            raise ask(
                f"{heading!r} is named like a stress, but changes at every reading as a measurement does.",
                answer("it was measured", ignore=[table.label(i)]),
                answer("it is a stress", stress=table.label(i)),
            )
        if i in named or setting:
            candidates.append(roles.stress_column(table, i, given, i in named))
        elif names.is_climate(heading) and np.nanstd(numbers) > 5:
            table.notes.append(
                f"{CAUTION}{heading!r} changes, and is not used. If it is a stress, name it with 'stress'."
            )
    return roles.choose_stresses(table, given, candidates, taken)


def _value_heading(rows: Rows, value: int, spare: list[int]) -> str:
    """The heading of the readings, with the unit of measurement that a column beside them gives."""
    table, heading = rows.table, rows.table.heading(value)
    for i in spare[:50]:
        if {"unit", "units", "uom", "einheit"} & set(names.words(table.headings[i])) and rows.holds_measures(i):
            found = list(
                dict.fromkeys(standard_unit(text_of(x)) or text_of(x) for x in pd.unique(table.cells[:, i]) if x != "")
            )
            if len(found) > 1:
                raise DataError(f"the rows are not all in one unit: {table.names([i])} holds {listing(found)}.")
            if not unit_in(heading) and not names.hints(table.headings[i], "time"):
                return with_unit(heading, found[0])
    return heading
