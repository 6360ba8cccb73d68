"""Joining the readings of several sheets or files, and telling apart units that share a label."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.units import unit_in
from degradlib.errors import DataError
from degradlib.reading.guess.roles import FROM_NAMES, Readings, Stress
from degradlib.reading.questions import CAUTION, Options, answer, ask, listing, several
from degradlib.reading.table.headings import row_text
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import is_number, text_of
from degradlib.reading.values.stresses import stress_heading, stresses_in

_RESTART = answer("they are different units", labels_restart=True)
_CONTINUE = answer("they are the same units", labels_restart=False)


def join(
    parts: Sequence[Readings], tables: Sequence[Table], given: Options, notes: list[str]
) -> tuple[Readings, Array]:
    """One set of readings, and the part that each came from."""
    sizes, titles = [len(part.time) for part in parts], [table.name for table in tables]
    origin = np.repeat(np.arange(len(parts)), sizes)
    if len(parts) == 1:
        return replace(
            parts[0], stresses=parts[0].stresses + _from_unit_names(parts[0], tables[0], given, notes)
        ), origin
    notes.append(f"Joined {listing(list(map(repr, titles)))}.")
    for role, headings in _headings(parts).items():
        if len(found := list(dict.fromkeys(filter(None, map(unit_in, headings))))) > 1:
            raise DataError(f"the parts give the {role} in {listing(found)}, not all in one unit. Make them so.")
    if len({len(part.stresses) for part in parts}) > 1:
        lacking = titles[int(np.argmin([len(part.stresses) for part in parts]))]
        raise DataError(f"{lacking!r} lacks a stress that the other parts give. Add it.")
    offsets = np.cumsum([0, *sizes])
    # A part with one unit and no name for it, or only the name of the quantity, is named for its sheet or file.
    own = [None if part.unit is None else set(part.unit) for part in parts]
    nameless = all(labels is None or len(labels) == 1 for labels in own) and len({str(labels) for labels in own}) == 1
    nameless &= all(table.layout == "across" or part.unit is None for table, part in zip(tables, parts, strict=True))
    units = [
        np.full(size, title, dtype=object) if part.unit is None or nameless else part.unit
        for part, size, title in zip(parts, sizes, titles, strict=True)
    ]
    stresses = [
        each._replace(cells=np.concatenate([part.stresses[n].cells for part in parts]))
        for n, each in enumerate(parts[0].stresses)
    ]
    stresses += [each._replace(cells=each.cells[origin]) for each in _from_part_names(parts, tables, given, notes)]
    starts = [
        np.full(size, "", dtype=object) if part.start is None else part.start
        for part, size in zip(parts, sizes, strict=True)
    ]
    joined = Readings(
        np.concatenate(units),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        stresses,
        lambda i: f"{titles[origin[i]]!r}, {parts[origin[i]].locate(i - offsets[origin[i]])}",
        {role: next(filter(None, headings), "") for role, headings in _headings(parts).items()},
        np.concatenate(starts) if any(part.start is not None for part in parts) else None,
    )
    return joined, origin


def _headings(parts: Sequence[Readings]) -> dict[str, list[str]]:
    found = {role: [part.headings.get(role, "") for part in parts] for role in ("time", "value")}
    return found | {"stress": [part.stresses[0].heading if part.stresses else "" for part in parts]}


def _stated(texts: Sequence[str], plain_numbers: bool = False) -> list[Stress]:
    """The stresses that every one of these names states, and that differ between them."""
    if plain_numbers and all(map(is_number, texts)):
        return [Stress(FROM_NAMES, "Stress", np.array(texts, dtype=object), True, True)]
    found = list(map(stresses_in, texts))
    kinds = [
        kind for kind in found[0] if all(kind in each for each in found) and len({each[kind] for each in found}) > 1
    ]
    return [
        Stress(FROM_NAMES, stress_heading(kind), np.array([x[kind] for x in found], dtype=object), True, True)
        for kind in kinds
    ]


def _asked_for(given: Options, tables: Sequence[Table]) -> bool:
    return FROM_NAMES in several(given["stress"]) and not tables[0].named(FROM_NAMES)


def _from_part_names(
    parts: Sequence[Readings], tables: Sequence[Table], given: Options, notes: list[str]
) -> list[Stress]:
    """The stresses in the names of the sheets or files, or else in the titles above their tables."""
    titles, asked = [table.name for table in tables], _asked_for(given, tables)
    found = _stated(titles, asked) or _stated([" ".join(map(row_text, table.above.values())) for table in tables])
    own = [
        [set(table.rough(each.cells[:1000])) for each in part.stresses]
        for part, table in zip(parts, tables, strict=True)
    ]
    found = [
        each
        for each in found
        if asked or not all(any(level in x for x in mine) for level, mine in zip(each.cells, own, strict=True))
    ]
    if asked and not found:
        raise DataError(f"the names {listing(list(map(repr, titles)))} do not each state a stress, as '85C' does.")
    if given["stress"] is None and found and parts[0].stresses:
        column = parts[0].stresses[0].name
        raise ask(
            f"the names {listing(list(map(repr, titles)))} state a stress, and so does {column!r}.",
            answer("both act on the units", stress=[FROM_NAMES, column]),
            answer(stress=FROM_NAMES),
            answer(stress=column),
        )
    if given["stress"] is None and not found and not parts[0].stresses:
        if all(map(is_number, titles)):
            text = f"the names {listing(list(map(repr, titles)))} may be stresses."
            raise ask(text, answer("they are", stress=FROM_NAMES), answer("they are not", stress=False))
        if any(map(stresses_in, titles)) and len({str(stresses_in(title)) for title in titles}) > 1:
            text = f"some of the names {listing(list(map(repr, titles)))} state a stress, but not all. Rename them."
            raise ask(text, answer("the parts may be pooled", stress=False))
        if not any(map(stresses_in, titles)):
            notes.append("No part states a stress, so all count as tested alike.")
    if not found or not asked and given["stress"] is not None:
        return []
    notes.append("Stresses are from the names or titles of the parts.")
    return found


def _from_unit_names(readings: Readings, table: Table, given: Options, notes: list[str]) -> list[Stress]:
    """The stresses in names such as 85C-1, if asked for."""
    asked = _asked_for(given, [table])
    if not asked and (readings.stresses or given["stress"] is not None or readings.unit is None):
        return []
    codes, labels = pd.factorize(np.zeros(1) if readings.unit is None else readings.unit, use_na_sentinel=False)
    found = _stated([text_of(label) for label in labels]) if stresses_in(text_of(labels[0])) else []
    if asked and not found:
        raise DataError("the units' names do not each state a stress, as '85C-1' does.")
    if found and not asked:
        notes.append(
            f"{CAUTION}Names such as {labels[0]!r} state stresses that differ, and the units are pooled. To use them, "
            f"give 'stress' as '{FROM_NAMES}'."
        )
    return [each._replace(cells=each.cells[codes]) for each in found if asked]


class Series(NamedTuple):
    """Readings as names and numbers."""

    unit: Array
    time: Array
    value: Array
    locate: Locate
    labelled: bool  # whether the file names its units


def conditions(stresses: Sequence[Array], unit: Array) -> tuple[Array, Callable[[int], str]]:
    """A number for each row's condition, and what names one. A row with no stress has that of its unit's next."""
    levels = pd.DataFrame(dict(enumerate(stresses)))
    if levels.isna().any(axis=None):
        levels = levels.groupby(unit).bfill().groupby(unit).ffill()
    codes = levels.groupby(list(levels), sort=False, dropna=False).ngroup().to_numpy()
    distinct = levels.drop_duplicates().to_numpy().tolist()
    return codes, lambda code: "/".join(map(text_of, distinct[code]))


def told_apart(
    series: Series, group: Array, name: Callable[[int], str], between: str, given: Options, notes: list[str]
) -> Array:
    """The units, renamed for their group of rows if a label that comes back in another group is another unit."""
    if not _restart(series, group, between, given):
        if shared := int((pd.Series(group).groupby(series.unit).nunique() > 1).sum()):
            notes.append(
                f"Labels that go on across {between}, each as one unit: {shared}. 'labels_restart' parts them."
            )
        return series.unit
    prefixes = [name(code) for code in range(group.max() + 1)]
    renamed = np.array(
        [f"{prefixes[code]}/{label}" for code, label in zip(group, series.unit, strict=True)], dtype=object
    )
    notes.append(f"Unit labels repeat across {between}, and were taken as different units, named like {renamed[0]!r}.")
    return renamed


def _restart(series: Series, group: Array, between: str, given: Options) -> bool:
    unit = pd.factorize(series.unit)[0]
    frame = pd.DataFrame({"unit": unit, "group": group, "time": series.time, "value": series.value}).dropna()
    frame = frame[frame.groupby("unit")["group"].transform("nunique") > 1]
    if frame.empty or given["labels_restart"] is not None:
        return bool(given["labels_restart"]) and not frame.empty
    spans = frame.groupby(["unit", "group"], sort=False)["time"].agg(["min", "max", "size"])
    opening = f"unit labels repeat across {between}"
    if between == "stresses" and spans["size"].median() < 2 and not frame.duplicated(["unit", "time"]).any():
        return False  # a measured or ramped stress
    if spans.groupby("unit")["min"].nunique().max() == 1 and spans["size"].median() > 1 and series.labelled:
        return True
    clash = frame.duplicated(["unit", "time"]) & ~frame.duplicated(["unit", "group", "time"])
    if clash.any():
        raise ask(
            f"{series.locate(int(clash.idxmax()))}: {opening}, with readings at the same time.", _RESTART, _CONTINUE
        )
    ordered = frame.sort_values(["unit", "time"], kind="stable")
    steps, changed = ordered.groupby("unit")["value"].diff(), ordered.groupby("unit")["group"].diff().fillna(0) != 0
    back = -steps * np.sign(steps[~changed].sum())
    fallen, usual = (back.where(rows).groupby(ordered["unit"]).max().fillna(0).clip(0) for rows in (changed, ~changed))
    reach = ordered.groupby("unit")["value"].agg(np.ptp)
    falls = np.mean((fallen > 3 * usual) & (fallen > reach / 4)) > 0.5 or len(fallen) > 1 and all(fallen > 3 * usual)
    # In the file, each stress has a run of rows of its own, and time begins again with it.
    again, moved = frame.groupby("unit")["time"].diff() < 0, frame.groupby("unit")["group"].diff().fillna(0) != 0
    runs = again.any() and not np.any(again & ~moved) and moved.sum() == len(spans) - frame["unit"].nunique()
    if falls or runs and spans["size"].median() > 1:
        reason = "the readings fall back" if falls else "time begins again"
        raise ask(f"{opening}, and {reason} at the change.", _RESTART, _CONTINUE)
    if between != "stresses":
        raise ask(f"{opening}, at different times.", _CONTINUE, _RESTART)
    return False
