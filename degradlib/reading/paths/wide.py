"""What the two wide layouts share: stresses that run along a row or a column, and flattening."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import TIME_UNITS, unit_in, with_unit
from degradlib.reading.guess import evidence, names, roles
from degradlib.reading.guess.roles import Readings, Stress
from degradlib.reading.questions import Options, answer, ask
from degradlib.reading.table.headings import spread
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import Covered, is_missing, is_quantity, text_of
from degradlib.reading.values.stresses import stress_heading, stresses_in


def mentions(heading: str, part: object) -> bool:
    """Whether a heading holds a word or words, as "Vf_168h" holds "Vf"."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(str(part))}(?![^\W\d_])", heading, re.I))


def stress_like(labels: dict[int, str], numbers: dict[int, Array]) -> list[int]:
    """The series that are named like a stress, unless the units themselves are named so, as "Voltage A" may be."""
    hinted = [i for i, label in labels.items() if names.hints(label, "stress") and evidence.levels(numbers[i])]
    if not [i for i, label in labels.items() if i not in hinted and not names.is_summary(label)]:
        alike = names.family([labels[i] for i in hinted]) if hinted else []
        moving = [not evidence.is_setting(numbers[i], evidence.steps(numbers[i])) for i in hinted]
        units = alike if any(alike) else moving if any(moving) else [True] * len(hinted)
        return [i for i, unit in zip(hinted, units, strict=True) if not unit]
    others = np.concatenate([numbers[i] for i in labels if i not in hinted and not names.is_summary(labels[i])])
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    found = []
    for i in hinted:
        numbered = any(map(str.isdigit, labels[i]))  # RH-1 may be the first unit on the right hand
        plainly = names.role_of(labels[i])[1] > 1 or names.is_climate(labels[i]) and not numbered
        apart = max(np.nanmin(numbers[i]) - high, low - np.nanmax(numbers[i])) > high - low
        changes = evidence.steps(numbers[i])
        held = evidence.slight(numbers[i]) or evidence.is_setting(numbers[i], changes)
        if plainly or (apart and held if numbered else not evidence.drifts(changes)):
            found.append(i)
    return found


def stress_rows(
    table: Table, given: Options, labelled: dict[str, tuple[str, Array]], columns: list[int]
) -> list[Stress]:
    """The rows, above or below the headings, that give a stress for each of ``columns``. Their cells are 2-D."""
    found = []
    rows = [(None, place, row) for place, row in table.above.items() if len(row) == len(table.headings)]
    for label, place, row in rows + [(label, place, row) for label, (place, row) in labelled.items()]:
        above = label is None
        if above:
            texts = [cell for cell in row[: columns[0]] if cell != ""]
            label = text_of(texts[-1]) if texts and names.hints(texts[-1], "stress") else place
        if roles.among(str(label), given["ignore"]):
            given["found"].add(str(label).casefold())
            continue
        own = row[columns[0] : columns[-1] + 1]
        cells = spread(own)[np.array(columns) - columns[0]]
        filled = [text_of(cell) for cell in cells if not is_missing(cell)]
        stated = [stresses_in(text) for text in filled]
        named = names.hints(label, "stress") or roles.among(str(label), given["stress"])
        if not filled or above and len(set(filled)) < 2 and not named:
            continue
        if all(map(is_quantity, filled)) and (named or all(stated)):
            options = {str(label): (str(label) if names.hints(label, "stress") else "", cells)}
        elif all(stated):
            kinds = [kind for kind in stated[0] if all(kind in each for each in stated)]
            options = {
                f"{label} {kind}" if len(kinds) > 1 else str(label): (
                    stress_heading(kind),
                    np.array([stresses_in(text_of(cell)).get(kind, "") for cell in cells], dtype=object),
                )
                for kind in kinds
            }
        elif all(map(is_quantity, filled)) and len(set(filled)) < len(filled) and given["stress"] is None:
            raise ask(
                f"{place} gives a number to each group of columns.",
                answer("it is their stress", stress=label),
                answer("it is not", ignore=[label]),
            )
        else:
            continue
        varies = len(set(filled)) > 1
        if varies and given["stress"] is not False:
            _check_groups(own, place, str(label))
        for name, (heading, levels) in options.items():
            heading = heading or (stress_heading(next(iter(stated[0]))) if stated[0] else "Stress")
            found.append(Stress(name, heading, levels[:, None], not above, len(set(levels)) > 1, place))
    return found


def _check_groups(row: Array, place: str, label: str) -> None:
    """Refuse a row of stresses with gaps, unless each plainly stands at the left of the columns that it serves."""
    starts = np.flatnonzero(row != "")
    sizes = np.diff([*starts, len(row)])
    merged = any(isinstance(cell, Covered) for cell in row)
    if np.any(spread(row) == "") or not merged and sizes.max() > 1 and sizes.min() == 1:
        raise ask(
            f"{place} holds stresses, but it is not plain which columns each serves. Write one over every column.",
            answer("the stresses may be pooled", ignore=[label]),
        )


def account_for(table: Table, labelled: dict[str, tuple[str, Array]], stresses: Sequence[Stress]) -> None:
    """Say which rows gave a stress, and which labelled rows served for nothing."""
    places = dict.fromkeys(each.place for each in stresses if each.place)
    for place in places:
        table.notes.append(f"Stresses are from {place}.")
        if place in table.above:
            table.use_above(place)
    for label, (place, _) in labelled.items():
        if place not in places:
            table.notes.append(f"Skipped {place}{f' ({label!r})' * (label != place)}, which holds no readings.")


def caption(table: Table, columns: Sequence[int]) -> str:
    """The one text that stands over all these columns, in the row above the headings."""
    place, row = next(reversed(table.above.items()), ("", np.empty(0)))
    if len(row) != len(table.headings) or any(str(cell).endswith(":") for cell in row):
        return ""
    text, *others = set(spread(row[columns[0] :])[np.array(columns) - columns[0]])
    if others or text == "" or is_quantity(text) or row[columns[0] - 1] not in ("", table.headings[columns[0] - 1]):
        return ""
    table.use_above(place)
    table.notes.append(f"{text!r}, in {place}, heads the columns of readings.")
    return text


def value_heading(table: Table, given: Options, columns: Sequence[int]) -> str:
    """What the readings of a table with one column a unit are called."""
    only = table.headings[columns[0]] if len(columns) == 1 else ""
    return with_shared_measure(
        table, str(given["value"] or "") or caption(table, columns) or only * (len(only) > 3), columns
    )


def with_shared_measure(table: Table, heading: str, columns: Sequence[int]) -> str:
    """A heading for the readings, with the unit of measurement that all their columns state in brackets."""
    found = {unit_in(text) if (text := table.heading(i)).endswith((")", "]")) else None for i in columns[:200]}
    shared = found.pop() if len(found) == 1 else None
    return heading if shared in (None, *TIME_UNITS) else with_unit(heading or "Reading", shared)


def check_orientation(block: Array, layout: str) -> None:
    """Ask when both edges of a table are numbers, and the readings move the way that the other layout has them."""
    if evidence.runs_the_other_way(block[:200, :200]):
        raise ask(
            "the readings move steadily from unit to unit, and not with time, so the table may be the other way round.",
            answer("the headings are the times", layout="down")
            if layout == "across"
            else answer("the first column holds the times", layout="across"),
            answer("it is not", layout=layout),
        )


def flattened(
    unit: Array, time: Array, value: Array, stresses: Sequence[Stress], locate: Locate, headings: dict[str, str]
) -> Readings:
    """Long form, from cells with one row a unit and whatever broadcasts to them. Cells with no content are dropped."""

    def flat(cells: Array) -> Array:
        return np.broadcast_to(cells, value.shape).ravel()

    times, values = flat(time), value.ravel()
    kept = (
        np.flatnonzero((times != "") | ~pd.Series(values).isin(["", "NA"]).to_numpy()) if time.ndim > 1 else slice(None)
    )
    place = locate if isinstance(kept, slice) else lambda i: locate(int(kept[i]))
    levels = [each._replace(cells=flat(each.cells)[kept]) for each in stresses]
    return Readings(flat(unit)[kept], times[kept], values[kept], levels, place, headings)
