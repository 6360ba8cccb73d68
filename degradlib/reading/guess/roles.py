"""What the layouts share: finding the time and the stresses, and accounting for the columns left over."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import SECONDS, TIME_UNITS
from degradlib.errors import DataError
from degradlib.reading.guess import evidence, names
from degradlib.reading.questions import CAUTION, Answer, Options, answer, ask, listing, several
from degradlib.reading.table.headings import is_datum
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import (
    clock_seconds,
    holds_dates,
    is_clock,
    is_date,
    is_missing,
    is_quantity,
    mostly,
    quantity_measure,
    text_of,
)
from degradlib.reading.values.dates import to_seconds
from degradlib.reading.values.stresses import stress_heading, stresses_in

FROM_NAMES = "names"
"""As the option ``stress``: take it from the names of the sheets, files or units."""


class Stress(NamedTuple):
    """A column or a row that could be a stress."""

    name: str  # as the option takes it
    heading: str
    cells: Array
    sure: bool  # so plainly a stress that it is taken even if it never changes
    varies: bool
    place: str = ""  # of a row


@dataclass
class Readings:
    """Cells in long form, whatever the layout was."""

    unit: Array | None
    time: Array
    value: Array
    stresses: list[Stress]
    locate: Locate
    headings: dict[str, str]
    start: Array | None = None


def among(label: str, option: object) -> bool:
    """Whether an option such as ``ignore`` lists a name."""
    return label.casefold() in [text_of(name).strip().casefold() for name in several(option)]


def listed(table: Table, option: object) -> list[int]:
    """The columns that an option such as ``ignore`` lists."""
    return [i for name in several(option) for i in table.named(name)]


def named_columns(table: Table, given: Options) -> list[int]:
    """The columns that the user gave a role, or left out."""
    start = given["start"] if isinstance(given["start"], str) and given["start"] != "first" else None
    options = [given[role] for role in ("unit", "time", "value", "ignore")] + [given["stress"], start]
    return [i for option in options for i in listed(table, option)]


def is_numeric(table: Table, column: int) -> bool:
    """Whether a column is mostly numbers."""
    return mostly(is_quantity, table.cells[:, column])


def holds_times(table: Table, column: int) -> bool:
    """Whether a column is mostly numbers, durations or dates."""
    return mostly(is_datum, table.cells[:, column])


def cells_of(table: Table, column: int, given: Options) -> Array:
    """A column of unit names or stresses. With ``fill_down``, an empty cell repeats the one above."""
    cells = table.cells[:, column]
    return filled_down(cells) if given["fill_down"] else cells


def filled_down(cells: Array) -> Array:
    """Cells with each empty one replaced by the last filled one."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def texts_in(cells: Array) -> list[str]:
    """The distinct cells that are neither missing nor a number, a date or a duration."""
    try:
        cells.astype(float)
    except ValueError:
        return [cell for cell in pd.unique(cells) if not is_missing(cell) and not is_datum(cell)]
    return []


def is_start(label: object) -> bool:
    """Whether a heading or a cell stands for time zero, as "Initial" does."""
    return names.hints(label, "start") and not set(names.words(label)) & {*names.DATES, *names.ROLES["stress"]}


def is_flag(heading: str) -> bool:
    """Whether a column marks censored readings."""
    return any(word.startswith("censor") for word in names.words(heading))


def time_candidates(table: Table, given: Options) -> list[int]:
    """The columns whose headings suggest time; or else those that hint at it, or hold dates, and change."""
    taken = named_columns(table, given)
    if given["time"] is not None:
        return [int(table.find("time", name) or 0) for name in several(given["time"])]
    if found := table.suggested("time", taken):
        return found
    free = [i for i in range(min(len(table.headings), 50)) if i not in taken and len(set(table.cells[:, i][:9999])) > 1]
    worded = [i for i in free if not any(map(str.isdigit, table.headings[i]))]
    hinted = [i for i in worded if names.hints(table.heading(i), "time") and holds_times(table, i)]
    clocks = [i for i in free if table.measures.get(i) in SECONDS or mostly(_carries_time, table.cells[:, i])]
    if table.headings[0] == "index" and all(names.family(table.headings[1:])) and not is_datum(table.headings[-1]):
        clocks = clocks or [0] * (not any(_unlike_time(table, 0)))
    return hinted or clocks or [i for i in free if holds_dates(table.cells[:, i]) and not is_date(table.headings[i])]


def _carries_time(cell: object) -> bool:
    return is_clock(cell) or quantity_measure(cell) in TIME_UNITS


def find_time(table: Table, given: Options, *others: Answer) -> list[int]:
    """The column of times, or those of the date and the time of day."""
    found = time_candidates(table, given)
    if given["time"] is not None:
        if len(found) > 2 or len(found) == 2 and not holds_dates(table.cells[:, found[0]]):
            raise DataError("'time' takes one column, or a column of dates and then one of times of day.")
        return found
    free = [i for i in range(min(len(table.headings), 50)) if i not in named_columns(table, given)]
    if not found:
        numeric = [i for i in free if holds_times(table, i) and not is_datum(table.headings[i])]
        alike = dict(zip(numeric, names.family([table.headings[i] for i in numeric]), strict=True))
        numeric.sort(key=lambda i: _unlike_time(table, i))
        answers = [answer(time=table.label(i)) for i in numeric[:4]]
        down_first = not numeric or alike[numeric[0]] or _unlike_time(table, numeric[0]) != (False, False, False)
        answers = [*others, *answers] if down_first else [*answers, *others]
        headed = sum(any(map(str.isdigit, heading)) for heading in table.headings[:50]) > 1 and not others
        advice = " If the headings are times, write them like '168 h'." * headed
        raise table.which(f"none of {table.names()} looks like the time column.{advice}", "time", [], *answers)
    dates = [i for i in free if holds_dates(table.cells[:, i]) and not is_start(table.headings[i])]
    clocks = [i for i in free if mostly(_is_time_of_day, table.cells[:, i])]
    if len(dates) == len(clocks) == 1 and set(found) <= {*dates, *clocks}:
        hinted = [i for i in free if names.role_of(table.headings[i])[0] == "time" and is_numeric(table, i)]
        if len(hinted) == 1 and not set(names.words(table.headings[hinted[0]])) & set(names.DATES):
            return hinted
        if not mostly(lambda cell: ":" in cell.removesuffix("T00:00:00"), table.cells[:, dates[0]]):
            elapsed = {"elapsed", "duration"} & set(names.words(table.headings[clocks[0]]))
            return clocks if elapsed else dates + clocks
    if len(found) > 1:
        raise table.which(f"{table.names(found)} could each be the time column.", "time", found)
    return found


def _is_time_of_day(cell: object) -> bool:
    return is_clock(cell) and clock_seconds(str(cell)) < SECONDS["days"]


def _unlike_time(table: Table, column: int) -> tuple[bool, ...]:
    """Signs that a column is not time, for the order of the answers: another role, counting, or standing still."""
    changes = evidence.steps(table.rough(table.cells[:200, column]))
    named = any(names.hints(table.heading(column), role) for role in ("unit", "value", "stress", "counter"))
    return (
        named and table.headings[column] != "index",
        int(np.sum(changes > 0)) < max(1, len(changes) / 2),
        bool(np.all(changes == 1)),
    )


def time_cells(table: Table, columns: Sequence[int], rows: Array | slice = slice(None)) -> Array:
    """The times, with a date joined to its time of day, and zero for a word such as "Initial"."""
    cells = table.cells[rows, columns[0]]
    if len(columns) == 2:
        pairs = zip(filled_down(cells), table.cells[rows, columns[1]], strict=True)
        return np.array([f"{str(day).removesuffix('T00:00:00')} {clock}".strip() for day, clock in pairs], dtype=object)
    if not holds_dates(cells) and (starts := [text for text in texts_in(cells) if is_start(text)]):
        return np.where(pd.Series(cells).isin(starts), 0, cells)
    return cells


def rough_times(table: Table, cells: Array) -> Array:
    """Times as numbers that are in the right order, to judge other columns by."""
    with suppress(DataError):
        numbers = to_seconds(cells, None, str) if holds_dates(cells) else table.rough(cells)
        if evidence.levels(numbers):
            return numbers
    return pd.factorize(cells)[0].astype(float)


def skip_rows(table: Table, column: int, given: Options) -> None:
    """Set aside the rows that the user left out, and those named like a summary, by their cell in ``column``."""
    codes, distinct = pd.factorize(table.cells[:, column], use_na_sentinel=False)
    ignored, summary = np.zeros((2, len(distinct)), dtype=bool)
    if wanted := [name for name in several(given["ignore"]) if not table.named(name)]:
        ignored[:] = [among(text_of(name), wanted) for name in distinct]
        given["found"].update(text_of(name).casefold() for name in distinct[ignored])
    summary[:] = [isinstance(name, str) and not name[-1:].isdigit() and names.is_summary(name) for name in distinct]
    summary[summary] = [not among(name, given["keep"]) for name in distinct[summary]]
    table.skip(ignored[codes], "as asked")
    table.skip(summary[codes[~ignored[codes]]], f"rows of summaries or limits ({listing(list(distinct[summary]))})")


def stress_column(table: Table, column: int, given: Options, sure: bool) -> Stress:
    """A column as a possible stress."""
    cells, heading = cells_of(table, column, given), table.heading(column)
    if kinds := _stated_in(cells):
        if len(kinds) > 1:
            raise DataError(f"{table.names([column])} holds two stresses. Give each a column of its own.")
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        cells = np.array([stresses_in(text_of(cell)).get(kinds[0], cell) for cell in distinct], dtype=object)[codes]
        heading = stress_heading(kinds[0])
    numbers = table.rough(cells[evidence.sample(len(cells))])
    varies = evidence.levels(numbers) > 1 and (sure or not evidence.slight(numbers))
    return Stress(table.label(column), heading, cells, sure, varies)


def _stated_in(cells: Array) -> list[str]:
    """The units of the stresses that change in a column of texts such as 85C/85%RH."""
    found = [stresses_in(text) for text in texts_in(cells[evidence.sample(len(cells))])[:100]]
    shared = [kind for kind in found[0] if all(kind in each for each in found)] if found else []
    return [kind for kind in shared if len({each[kind] for each in found}) > 1]


def choose_stresses(table: Table, given: Options, candidates: Sequence[Stress], taken: Sequence[int]) -> list[Stress]:
    """The stresses that the user named, or the one among the candidates. A second is never passed over quietly."""
    varying = [each for each in candidates if each.varies]
    if given["stress"] is False:
        return []
    if given["stress"] is not None:
        wanted = [name for name in several(given["stress"]) if name != FROM_NAMES or table.named(name)]
        others = [i for i in taken if i not in listed(table, given["unit"])]  # a stress may be part of a unit's name
        chosen = [
            next((each for each in candidates if among(each.name, name)), None)
            or stress_column(table, int(table.find("stress", name, others) or 0), given, True)
            for name in wanted
        ]
        if left := [repr(each.name) for each in varying if each.name not in [stress.name for stress in chosen]]:
            table.notes.append(
                f"{CAUTION}{listing(left)} looks like a further stress, and is not used: its levels are pooled. "
                "'stress' takes two names."
            )
        return chosen
    if len(varying) > 1:
        varying.sort(key=lambda each: not names.is_temperature(each.heading))
        raise ask(
            f"{listing([repr(each.name) for each in varying])} each look like a stress.",
            answer("both act on the units", stress=[each.name for each in varying[:2]]),
            *(answer(stress=each.name) for each in varying[:4]),
        )
    steady = [each for each in candidates if not each.varies and (each.sure or given["joined"])]
    steady.sort(key=lambda each: not names.is_temperature(each.heading))
    if varying and not (varying[0].sure or varying[0].place or names.is_temperature(varying[0].heading)):
        name = varying[0].name
        text = f"{name!r} changes, and looks like a stress{f' beside {steady[0].name!r}' if steady else ''}."
        raise ask(text, answer("it is one", stress=name), answer("its levels may be pooled", ignore=[name]))
    return varying or steady[:1]


def caution_unused(table: Table, columns: Sequence[int], changes: Callable[[Array], Array], units: int) -> None:
    """Say so when an unused column looks like a stress, counts or flags."""
    rows = evidence.sample(len(table.lines))
    for i in columns[:50]:
        numbers, heading = table.rough(table.cells[rows, i]), table.headings[i]
        role, count = names.role_of(heading)[0], evidence.levels(numbers)
        if is_flag(heading):
            looks = "marks censored readings, and is not used: every reading is taken as exact."
            count = len(set(table.cells[rows, i]))
        elif not names.is_remark(heading) and _stated_in(table.cells[:, i]):
            looks, count = "states stresses that differ, and is not used. To use them, name it with 'stress'.", 2
        elif role == "count" and evidence.whole(numbers) and np.nanmax(numbers) > 1:
            looks, count = "looks like counts, and is not used: each row stands for one unit.", 2
        elif names.is_remark(heading) or any(names.hints(heading, other) for other in ("unit", "time", "counter")):
            continue
        elif is_numeric(table, i) and count <= max(units / 2, 4) and evidence.is_setting(numbers, changes(numbers)):
            looks = "keeps to a few levels, as a stress does, and is not used. If it is one, name it with 'stress'."
        else:
            continue
        if count > 1:
            table.notes.append(f"{CAUTION}{heading!r} {looks} 'ignore' leaves it out without this caution.")


def act_on(table: Table, label: str, doubt: evidence.Doubt, given: Options, could_label: bool = False) -> None:
    """Say that a series is no unit, or ask whether it is."""
    if doubt.sure:
        table.notes.append(f"{label!r} {doubt.reason}, so it is no unit. 'keep' makes it one.")
        return
    answers = [answer("it should be left out", ignore=[label]), answer("it is a unit", keep=[label])]
    if doubt.like and given["stress"] is None:
        answers.insert(0 if doubt.like == "stress" else 2, answer("it is a stress", stress=label))
    if doubt.like in ("stress", "labels") and could_label:
        answers.insert(0 if doubt.like == "labels" else 3, answer("it names each row's unit", unit=label))
    raise ask(f"{label!r} {doubt.reason}, so it may be no unit.", *answers)


def ranked(table: Table, column: int, given: Options, answers: list[Answer]) -> list[Answer]:
    """The answers "different units" and "repeats" for a column that tells rows apart, with "quantities" added."""
    heading = table.headings[column]
    answers = answers[::-1] if names.hints(heading, "repeat") else answers
    texts = [] if given["value"] or given["quantity"] else texts_in(table.cells[:2000, column])[:4]
    quantities = [answer("only that quantity is wanted", value=text) for text in texts]
    return quantities + answers if names.hints(heading, "quantity") else answers + quantities[:1]


def near(start: Array, first: Array) -> bool:
    """Whether numbers are much nearer to the units' first readings than zero is."""
    known = ~np.isnan(start + first)
    return bool(known.any() and np.mean(np.abs(start - first)[known] <= 0.4 * np.abs(first[known])) >= 0.8)


def ask_start(label: str) -> DataError:
    """The question of whether a column is the reading at time zero."""
    return ask(
        f"{label!r} may be the reading at time zero.", answer("it is", start=label), answer("it is not", ignore=[label])
    )
