"""Tables with one column a unit."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import TIME_UNITS, unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.roles import Readings
from degradlib.reading.paths import wide
from degradlib.reading.questions import Options, answer, ask, listing
from degradlib.reading.table.headings import is_datum
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import holds_dates, is_missing, is_number, is_quantity, text_of
from degradlib.reading.values.stresses import stresses_in


def read_across(table: Table, given: Options) -> Readings:
    """Find the times, the stresses and the columns that are units."""
    if isinstance(given["start"], str) and given["start"] != "first":
        raise DataError(f"with one column a unit, 'start' takes a number or 'first', not {given['start']!r}.")
    clocks = paired_times(table, given)
    time = clocks[:1] or _time(table, given)
    roles.skip_rows(table, time[0], given)
    labelled = _take_labelled_rows(table, given, time[0])
    kept, taken = roles.listed(table, given["keep"]), {*time, *clocks, *roles.named_columns(table, given)}
    columns = [i for i in range(len(table.headings)) if i in kept or i not in taken and _holds_readings(table, i, time)]
    rows = np.unique(np.linspace(0, len(table.lines) - 1, 200).astype(int))
    numbers = dict(zip(columns, table.block(rows, columns).T, strict=True))
    stressed = wide.stress_like({i: table.heading(i) for i in columns if i not in kept}, numbers)
    units = _one_quantity(table, given, [i for i in columns if i not in stressed], numbers)
    times = roles.time_cells(table, time)
    order = roles.rough_times(table, times[rows]) if not clocks else np.full(len(rows), np.nan)
    units = _skip_doubted(table, given, units, numbers, order, rows, time[0])
    if not units:
        skipped = [answer("it is a unit", keep=[table.label(i)]) for i in columns[:3] if i in table.roles]
        text = f"there is no column of readings beside {table.headings[time[0]]!r}."
        raise ask(text, *skipped) if skipped else DataError(text)

    if all(is_number(table.headings[i]) for i in units) and not given["layout"]:
        wide.check_orientation(np.array([numbers[i] for i in units]), "across")

    named = table.suggested("stress", sorted(taken))
    candidates = [roles.stress_column(table, i, given, i in named) for i in stressed]
    for i, each in zip(stressed, candidates, strict=True):
        logged = each.varies and not each.sure and not evidence.is_setting(numbers[i], evidence.steps(numbers[i]))
        if logged and given["stress"] is None:
            raise ask(
                f"{each.name!r} is named like a stress, but changes at every reading.",
                answer("it should be left out", ignore=[each.name]),
                answer("it is the stress", stress=each.name),
                answer("it is a unit", keep=[each.name]),
            )
    candidates += wide.stress_rows(table, given, labelled, units)
    stresses = roles.choose_stresses(table, given, candidates, time)
    wide.account_for(table, labelled, stresses)
    levels = [each.cells[:, 0] for each in stresses if each.place]
    for (name, *_), count in Counter(zip((table.headings[i] for i in units), *levels, strict=True)).items():
        if count > 1 and not given["average"]:
            text = f"two columns are both named {name!r}. Give each unit its own name."
            raise ask(text, answer("they are repeated readings of one unit", average=True))
    used = {"time": time, "stress": [i for each in stresses if each.cells.ndim == 1 for i in table.named(each.name)]}
    table.roles |= dict.fromkeys(clocks, "time")
    table.note_roles(used, units)
    shape = (len(units), len(table.lines))
    if clocks:
        table.notes.append("Each column of times serves the readings to its right.")
        times = np.array(
            [roles.time_cells(table, [max((j for j in clocks if j <= i), default=clocks[0])]) for i in units]
        )
    labels = np.array([table.heading_cells[i] for i in units], dtype=object)
    return wide.flattened(
        labels[:, None],
        times,
        table.cells[:, units].T,
        stresses,
        lambda i: f"{table.locate(i % shape[1])}, column {table.headings[units[i // shape[1]]]!r}",
        {
            "time": with_unit("Time", unit_in(table.heading(time[0]))) if clocks else table.heading(time[0]),
            "value": wide.value_heading(table, given, units),
        },
    )


def _time(table: Table, given: Options) -> list[int]:
    """As in any layout; but one who said that the units run across need not name a first column of times."""
    if roles.time_candidates(table, given):
        return roles.find_time(table, given)
    if (
        table.headings[0] != "index"
        or len(table.headings) < 3
        or not evidence.whole(index := table.rough(table.cells[:, 0]))
    ):
        return [0]
    # A DataFrame's index holds the times, or only numbers its rows.
    first, *others = names.family(table.headings[1:])
    if not first and (any(others) or np.array_equal(index, np.arange(len(index)))):
        return [1]
    raise table.which("the times may be the index or the first column.", "time", [0, 1])


def paired_times(table: Table, given: Options) -> list[int]:
    """The columns of times, where each has its own readings to its right. Otherwise none."""
    stems = [re.sub(r"\d+", " ", heading) for heading in table.headings]
    first = (
        roles.listed(table, given["time"])[:1]
        or [i for i, stem in enumerate(stems[:50]) if names.hints(stem, "time")][:1]
    )
    first = first or [0] * (names.words(stems[0]) in (["t"], ["x"]))
    if not first or not (own := set(names.words(stems[first[0]]))):
        return []
    found = [
        i
        for i, stem in enumerate(stems)
        if i >= first[0]
        and (shared := own & set(names.words(stem)))
        and (stem == stems[first[0]] or any(len(word) > 1 for word in shared))
        and (i == first[0] or i - first[0] > 1 or stem == stems[first[0]])
        and i not in roles.listed(table, given["ignore"])
    ]
    timely = [i for i in found if names.hints(stems[i], "time")]
    found = timely if timely[:1] == first else found
    if len(found) < 2 or np.diff([*found, len(stems)]).min() < 2:
        return []
    if len({(holds_dates(table.cells[:, i]), unit_in(table.heading(i))) for i in found}) > 1:
        raise DataError(f"the times {table.names(found)} are not all in one unit. Make them so.")
    return (
        found
        if all(roles.holds_times(table, i) for i in found) and not (found[0] and _any_numeric(table, found[0]))
        else []
    )


def _any_numeric(table: Table, before: int) -> bool:
    """Whether readings stand in front of a column."""
    headings = [(i, table.heading(i)) for i in range(before)]
    return any(
        roles.is_numeric(table, i) and not (names.is_remark(x) or names.hints(x, "stress") or names.hints(x, "counter"))
        for i, x in headings
    )


def _take_labelled_rows(table: Table, given: Options, time: int) -> dict[str, tuple[str, Array]]:
    """Take out the rows that have a label in place of a time. Returns their places and cells, by label."""
    cells = table.cells[:, time]
    texts = [text for text in roles.texts_in(cells) if not roles.is_start(text)] if not given["date_format"] else []
    marked = pd.Series(cells).isin(texts).to_numpy(copy=True)
    for row in range(min(3, len(cells) - 1)):  # a row of stresses or lots below the headings needs no label
        rest = [text_of(cell) for cell in table.cells[row] if cell != ""]
        marked[row] |= cells[row] == "" and all(stresses_in(text) or not is_datum(text) for text in rest)
    found: dict[str, tuple[str, Array]] = {}
    if marked.mean() > 0.5 and not any(names.hints(text, "stress") for text in texts):
        return found  # the times are in a form that is not known, which reading them will say
    for row in np.flatnonzero(marked)[:20]:
        label, place = cells[row] or table.locate(row), table.locate(row)
        if label == table.headings[time]:
            raise DataError(
                f"{place}: a second table begins here. Put each on a sheet of its own, named for its stress."
            )
        rest = [cell for i, cell in enumerate(table.cells[row]) if i != time and not is_missing(cell)]
        stress = names.hints(label, "stress") or roles.among(label, given["stress"])
        if stress and label in found or not stress and any(map(is_number, rest)):
            answers = [answer("the row should be left out", ignore=[label])]
            if label not in found:
                answers.insert(len(set(rest)) in (1, len(rest)), answer("it gives each unit's stress", stress=label))
            raise ask(
                f"{place}: time {label!r} is not a number. Correct it, unless the row holds no readings.", *answers
            )
        found[label] = (place, np.where(np.arange(len(table.headings)) == time, "", table.cells[row]))
    if marked.sum() > len(found):
        return {}
    table.cells, table.lines = table.cells[~marked], table.lines[~marked]
    table.check_rows()
    return found


def _holds_readings(table: Table, column: int, time: list[int]) -> bool:
    """Whether a column could be a unit or a stress: it is no remark, and no other measure of time."""
    heading, cells = table.headings[column], table.cells[:, column]
    numeric = any(is_quantity(cell) or cell[0] == "#" for cell in cells if not is_missing(cell))
    if not heading and numeric and column > time[0]:
        raise DataError(f"column {column + 1} has readings and no heading. Give the unit a name.")
    if names.is_remark(heading) or len(heading) > 1 and names.role_of(heading)[0] == "time":
        return False
    return numeric or all(map(is_missing, cells))


def _one_quantity(table: Table, given: Options, units: list[int], numbers: dict[int, Array]) -> list[int]:
    """The columns of the quantity that ``value`` names. Asks when the columns seem to hold more than one."""
    if given["value"] is not None:
        chosen = [i for i in units if wide.mentions(table.heading(i), given["value"])]
        return chosen or roles.listed(table, given["value"]) or units
    judged = [i for i in units[:200] if evidence.levels(numbers[i]) and not names.is_summary(table.headings[i])]
    if len(judged) < 2 or given["layout"] or given["keep"]:
        return units
    parts = {i: re.split(r"[\s_.:-]+", re.sub(r"\s*[(\[].*", "", table.headings[i])) for i in judged}
    measures = {i: unit_in(f"({table.measures[i]})" if i in table.measures else table.headings[i]) for i in judged}
    for keys in (measures, {i: parts[i][0] for i in judged}, {i: parts[i][-1] for i in judged}):
        groups = defaultdict(list)
        for i, key in keys.items():
            groups[key].append(i)
        if len(groups) < 2 or None in groups or any(stresses_in(str(key)) or key in TIME_UNITS for key in groups):
            continue
        spans = sorted((np.nanmin(x := [numbers[i] for i in group]), np.nanmax(x)) for group in groups.values())
        apart = all(b[0] - a[1] > 2 * max(a[1] - a[0], b[1] - b[0]) for a, b in zip(spans, spans[1:], strict=False))
        sizes = {len(group) for group in groups.values()}
        bracketed = keys is measures and all(table.heading(i).endswith((")", "]")) for i in judged)
        if bracketed or apart and len(sizes) == 1 and sizes != {1} and all(not str(key).isdigit() for key in groups):
            choices = [table.label(group[0]) if len(group) == 1 else str(key) for key, group in groups.items()]
            raise ask(
                f"the columns seem to hold more than one quantity: {listing(list(map(repr, choices)))}.",
                *(answer(value=choice) for choice in choices[:4]),
                answer("every column is a unit", layout="across"),
            )
    return units


def _skip_doubted(
    table: Table, given: Options, units: list[int], numbers: dict[int, Array], order: Array, rows: Array, time: int
) -> list[int]:
    if not units:
        return units
    before = sum(i < time for i in units) if units[-1] > time else 0
    block = np.array([numbers[i] for i in units])
    doubts = evidence.judge([table.headings[i] for i in units], block, order, rows, before)
    doubted = {units[n]: doubt for n, doubt in doubts.items() if units[n] not in roles.listed(table, given["keep"])}
    for i, doubt in doubted.items():
        roles.act_on(table, table.label(i), doubt, given, could_label=True)
        table.roles[i] = f"skipped: {doubt.reason}"
    return [i for i in units if i not in doubted]
