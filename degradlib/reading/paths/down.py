"""Tables with one row a unit, whose headings are the times."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import SECONDS, TIME_UNITS, unit_in
from degradlib.errors import DataError
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.roles import Readings
from degradlib.reading.paths import wide
from degradlib.reading.paths.labels import unit_cells
from degradlib.reading.paths.timed import TimeHeading, time_heading, time_headings
from degradlib.reading.questions import CAUTION, Options, answer, ask, listing, several
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import is_date, is_number, mostly, text_of


def read_down(table: Table, given: Options) -> Readings:
    """Find the units' names, their stresses and the columns that are times."""
    times = time_headings(table, given)
    taken = [*times, *roles.named_columns(table, given)]
    unit = _unit(table, given, taken, list(times))
    times = {i: time for i, time in times.items() if i not in unit}
    if not times:
        raise DataError(f"none of the headings {table.names()} is a time.")
    roles.skip_rows(table, unit[-1], given)
    first = table.cells[:3][:, list(times)]
    if dated := [i for i, row in enumerate(first) if mostly(is_date, row)]:
        table.skip(np.isin(np.arange(len(table.lines)), dated), "a row of dates")
    times, quantity = _one_quantity(table, given, times)
    spare = [i for i, name in enumerate(table.headings) if i not in taken + unit and not names.is_remark(name)]
    numeric = [i for i in spare if roles.is_numeric(table, i)]
    stressed = [i for i in numeric if names.hints(table.heading(i), "stress")]
    stressed += [i for i in table.suggested("stress", taken + unit) if i not in numeric]
    stressed = [i for i in stressed if not names.hints(table.headings[i], "start")]  # as "Initial voltage" is
    start = _start(table, given, times, [i for i in numeric if i not in stressed], quantity)
    if start is not None:
        times = dict(sorted({**times, start: TimeHeading(0, None, quantity)}.items()))
    columns = list(times)
    _refuse_untimed(
        table, [i for i in numeric if i not in (*stressed, start)], columns, [table.label(i) for i in stressed]
    )
    labelled = _skip_doubted(table, given, unit[-1], times)

    named = table.suggested("stress", taken + unit)
    candidates = [roles.stress_column(table, i, given, i in named) for i in stressed]
    stresses = roles.choose_stresses(table, given, candidates + wide.stress_rows(table, given, labelled, columns), unit)
    wide.account_for(table, labelled, stresses)
    stress = [table.named(each.name)[0] for each in stresses if not each.place]
    unused = [i for i in spare if i not in (start, *stressed)]
    roles.caution_unused(table, unused, lambda numbers: numbers[:0], len(table.lines))
    _ask_about_lots(table, given, unit, [i for i in unused if i not in roles.listed(table, given["keep"])], stress)
    cells, headings = _time_cells(table, given, times)
    table.note_roles({"unit": unit, "stress": stress, "start": [start]}, columns)
    headings["value"] = wide.with_shared_measure(table, quantity or headings.get("value", ""), columns)
    return wide.flattened(
        np.asarray(unit_cells(table, unit, given))[:, None],
        cells,
        table.cells[:, columns],
        [each._replace(cells=each.cells.T if each.place else each.cells[:, None]) for each in stresses],
        lambda i: f"{table.locate(i // len(columns))}, column {table.headings[columns[i % len(columns)]]!r}",
        headings,
    )


def _unit(table: Table, given: Options, taken: list[int], times: list[int]) -> list[int]:
    """The column named like the unit; or else the first that has a name for each row."""
    if given["unit"] is not None and given["unit"] is not False:
        return [int(table.find("unit", name) or 0) for name in several(given["unit"])]
    named = table.suggested("unit", taken)
    if len(named) == 1 and len(set(table.cells[:, named[0]][:9999])) == 1 < len(table.lines):
        named = table.suggested("unit", taken + named)  # one word all the way down is a unit of measurement or a type
    if len(named) > 1:
        raise table.which(f"{table.names(named)} could each be the unit column.", "unit", named)
    free = [i for i in range(min(len(table.headings), 50)) if i not in taken]
    free = [i for i in free if not names.hints(table.heading(i), "stress") and not roles.is_start(table.headings[i])]
    free = [i for i in free if table.headings[i] in ("", "index") or not names.is_remark(table.headings[i])] or [0]
    distinct = {i: len(pd.unique(table.cells[:, i])) for i in free}
    front = [i for i in free if i < min(times, default=0) or not roles.is_numeric(table, i)] or free
    counter = {i: not table.headings[i] or names.hints(table.headings[i], "counter") for i in front}
    rank = {i: (distinct[i], not counter[i], not roles.is_numeric(table, i)) for i in front}
    return named or [max(front, key=rank.__getitem__)]


def _one_quantity(table: Table, given: Options, times: dict[int, TimeHeading]) -> tuple[dict[int, TimeHeading], str]:
    """The columns of one quantity, where headings such as Vf_168h and If_168h name several."""
    quantities = list({time.quantity.casefold(): time.quantity for time in times.values() if time.quantity}.values())
    if given["value"] is not None and quantities:
        exact = [name for name in quantities if roles.among(name, given["value"])]
        chosen = exact or [name for name in quantities if wide.mentions(name, given["value"])]
        if len(chosen) != 1:
            raise DataError(f"'value' must name one of the quantities {listing(list(map(repr, quantities)))}.")
        return {i: time for i, time in times.items() if roles.among(time.quantity, chosen)}, chosen[0]
    # "Initial (0 h)" and "Final (1000 h)" are no quantities of their own: each comes once, at a time of its own.
    clash = len({(time.time, time.measure) for time in times.values()}) < len(times)
    shared = [name for name in quantities if sum(time.quantity == name for time in times.values()) > 1]
    bare = [time for time in times.values() if not time.quantity]
    if quantities and (clash and bare or shared and len(bare) > 1):
        others = [table.label(i) for i, time in times.items() if time.quantity]
        raise ask(
            f"beside the plain times, the headings name {listing(list(map(repr, quantities)))}.",
            answer("the plain times head the readings", ignore=others),
            *(answer(value=name) for name in quantities[:4]),
        )
    further = [name for name in quantities if name not in shared[:1] and not roles.is_start(name)]
    if clash and len(quantities) > 1 or shared and further:
        text = f"the headings name more than one quantity: {listing(list(map(repr, quantities)))}."
        raise ask(text, *(answer(value=name) for name in list(dict.fromkeys(shared + quantities))[:5]))
    return times, shared[0] if shared else ""


def _start(
    table: Table, given: Options, times: dict[int, TimeHeading], numeric: list[int], quantity: str
) -> int | None:
    """The column of readings at time zero, if its heading is no time."""
    if isinstance(given["start"], str) and given["start"] != "first":
        return table.find("start", given["start"])
    zero = any(text_of(time.time).strip("0.,:") == "" for time in times.values())
    if zero or given["start"] not in (None, "first") or any(is_date(time.time) for time in times.values()):
        return None
    rows = evidence.sample(len(table.lines))
    readings = table.block(rows, list(times)[:2])
    named = [i for i in numeric if names.hints(table.headings[i], "start") and not names.is_climate(table.heading(i))]
    named = [i for i in named if quantity and wide.mentions(table.headings[i], quantity)] or named
    for i in named + [i for i in numeric if i not in named and not names.is_summary(table.headings[i])]:
        numbers = table.rough(table.cells[rows, i])
        close = roles.near(numbers, readings[:, 0])
        # Wear that starts near zero is far from its first reading by proportion, but no farther than zero is.
        small = bool(np.all(np.abs(np.nan_to_num(numbers)) <= np.nanmax(np.abs(readings), initial=0)))
        if named == [i] and (close or small):
            return i
        if i in named or close and i < min(times) and not names.hints(table.headings[i], "unit"):
            raise roles.ask_start(table.label(i))
    return None


def _refuse_untimed(table: Table, numeric: list[int], columns: list[int], stresses: list[str]) -> None:
    """Ask about numbers that stand among the readings under a heading that is no time."""
    for i in numeric:
        heading = table.headings[i]
        known = (
            names.is_summary(heading)
            or names.role_of(heading)[0] not in (None, "value")
            or names.hints(heading, "unit")
        )
        if i >= min(columns) - 1 and not known and not (names.role_of(heading)[0] and i > max(columns)):
            label = table.label(i)
            raise ask(
                f"the column {heading!r} holds numbers, but its heading is not a time. If it holds readings, head it "
                "with their time.",
                answer("it should be left out", ignore=[label]),
                answer("it is a stress", stress=[*stresses[:1], label]),
                *[answer("it is the reading at time zero", start=label)] * (i < min(columns)),
            )


def _skip_doubted(
    table: Table, given: Options, unit: int, times: dict[int, TimeHeading]
) -> dict[str, tuple[str, Array]]:
    """Take out the rows that are no units. Returns the places and cells of those that are stresses, by label."""
    rows = np.flatnonzero(table.cells[:, unit] != "")
    rows = rows if len(rows) <= 2000 else np.concatenate([rows[:1000], rows[-1000:]])  # summaries stand at the edges
    labels = {i: text_of(table.cells[i, unit]) for i in rows.tolist()}
    numbers = dict(zip(labels, table.block(rows, times), strict=True))
    free = {i: label for i, label in labels.items() if not roles.among(label, given["keep"])}
    stressed = wide.stress_like(free, numbers) + [i for i in free if roles.among(free[i], given["stress"])]
    found = {labels[i]: (table.locate(i), table.cells[i]) for i in stressed}
    units = [i for i in labels if i not in stressed]
    block = np.array([numbers[i] for i in units]).reshape(len(units), len(times))
    if mostly(is_number, table.cells[:, unit]) and not given["layout"] and not given["unit"]:
        wide.check_orientation(block, "down")
    order = table.rough(np.array([time.time for time in times.values()], dtype=object))
    doubts = evidence.judge([labels[i] for i in units], block, order, np.arange(len(times)))
    doubted = {units[n]: doubt for n, doubt in doubts.items() if units[n] in free}
    for i, doubt in doubted.items():
        roles.act_on(table, labels[i], doubt, given)
    kept = ~np.isin(np.arange(len(table.lines)), [*stressed, *doubted])
    table.cells, table.lines = table.cells[kept], table.lines[kept]
    table.check_rows()
    return found


def _ask_about_lots(table: Table, given: Options, unit: list[int], spare: list[int], stress: list[int]) -> None:
    """Ask when a unit has several rows, and an unused column tells them apart."""
    if len(unit) != 1 or given["average"] or not spare:
        return
    frame = pd.DataFrame({i: roles.filled_down(table.cells[:, i]) for i in [*unit, *stress, *spare[:20]]})
    if frame.duplicated([*unit, *stress]).any():
        for i in spare[:20]:
            if not frame.duplicated([*unit, *stress, i]).any():
                label, own = table.label(i), table.label(unit[0])
                answers = [
                    answer("they are different units", unit=[label, own]),
                    answer("they are repeated readings", average=True),
                ]
                raise ask(
                    f"a name in {own!r} has several rows, and {label!r} tells them apart.",
                    *roles.ranked(table, i, given, answers),
                )


def _time_cells(table: Table, given: Options, times: dict[int, TimeHeading]) -> tuple[Array, dict[str, str]]:
    """The times, each with its unit of measurement, and what the row above calls the times or the readings."""
    timed = sorted(i for i, time in times.items() if time.time != 0 or time_heading(table.heading_cells[i]))
    kinds = {time.measure for time in times.values() if text_of(time.time).strip("0.,") != ""}
    if None in kinds and len(kinds) > 1 or len(kinds) > 1 and not kinds <= set(SECONDS):
        raise DataError(f"the times {table.names(list(times))} are not all in one unit. Make them so.")
    cells = [f"{time.time} {time.measure}" if time.measure else time.time for time in times.values()]
    counting = [text_of(times[i].time) for i in timed] == [str(n + 1) for n in range(len(timed))]
    if counting and kinds == {None} and any(time.quantity for time in times.values()) and not given["layout"]:
        table.notes.append(f"{CAUTION}{table.names(timed)} were taken as times 1, 2 and so on.")
    corner = [
        heading for heading in table.headings[: timed[0]] if unit_in(heading) in TIME_UNITS and not kinds - {None}
    ]
    above = wide.caption(table, timed) or "".join(corner[:1])
    role = "time" if names.hints(above, "time") or unit_in(above) in TIME_UNITS else "value"
    return np.array(cells, dtype=object), {role: above}
