"""Joining the readings of several sheets or files, with the stresses that their names state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import unit_in
from degradlib.errors import DataError
from degradlib.reading.files.cells import is_number, text_of
from degradlib.reading.guess.stress import Stress
from degradlib.reading.options import FROM_NAMES, Options
from degradlib.reading.paths.readings import Readings
from degradlib.reading.questions import answer, ask, caution, listing, quoted
from degradlib.reading.table.column import sample_rows
from degradlib.reading.table.headings import row_text
from degradlib.reading.table.table import Table
from degradlib.reading.vocabulary import differing_stresses, stress_heading, stresses_in


def join(
    parts: Sequence[Readings], tables: Sequence[Table], options: Options, notes: list[str]
) -> tuple[Readings, Array]:
    """One set of readings, and the part that each came from."""
    sizes = [len(part.time) for part in parts]
    origin = np.repeat(np.arange(len(parts)), sizes)
    if len(parts) == 1:
        stresses = parts[0].stresses + _from_unit_names(parts[0], tables[0], options, notes)
        return replace(parts[0], stresses=stresses), origin
    titles = [table.name for table in tables]
    notes.append(f"Joined {quoted(titles)}.")
    headings = {role: [part.headings.get(role, "") for part in parts] for role in ("time", "value")}
    _check_alike(parts, titles, headings)
    stresses = [
        each._replace(cells=np.concatenate([part.stresses[n].cells for part in parts]))
        for n, each in enumerate(parts[0].stresses)
    ]
    stresses += [each._replace(cells=each.cells[origin]) for each in _from_part_names(parts, tables, options, notes)]
    offsets = np.cumsum([0, *sizes])
    joined = Readings(
        np.concatenate(_unit_names(parts, titles)),
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.value for part in parts]),
        stresses,
        lambda i: f"{titles[origin[i]]!r}, {parts[origin[i]].locate(i - offsets[origin[i]])}",
        {role: next(filter(None, texts), "") for role, texts in headings.items()},
        _concatenated([part.start for part in parts], sizes),
        _concatenated([part.group for part in parts], sizes),
        failed=_concatenated([part.failed for part in parts], sizes),
    )
    return joined, origin


def _check_alike(parts: Sequence[Readings], titles: Sequence[str], headings: dict[str, list[str]]) -> None:
    stress_headings = [part.stresses[0].heading for part in parts if part.stresses]
    for role, texts in {**headings, "stress": stress_headings}.items():
        units = list(dict.fromkeys(filter(None, map(unit_in, texts))))
        if len(units) > 1:
            raise DataError(f"the parts give the {role} in {listing(units)}, not all in one unit. Make them so.")
    counts = [len(part.stresses) for part in parts]
    if len(set(counts)) > 1:
        raise DataError(f"{titles[int(np.argmin(counts))]!r} lacks a stress that the other parts give. Add it.")


def _concatenated(columns: Sequence[Array | None], sizes: Sequence[int]) -> Array | None:
    """Cells that some parts have, with empty ones for the others."""
    if all(cells is None for cells in columns):
        return None
    pairs = zip(columns, sizes, strict=True)
    return np.concatenate([np.full(size, "", dtype=object) if cells is None else cells for cells, size in pairs])


def _unit_names(parts: Sequence[Readings], titles: Sequence[str]) -> list[Array]:
    """A part with one unit and no name for it, or only the name of the quantity, is named for its sheet or file."""
    names = {None if part.unit is None else frozenset(part.unit) for part in parts}
    one_heading = len(names) == 1 and all(each is None or len(each) == 1 for each in names)
    nameless = one_heading and all(part.units_are_columns for part in parts)
    return [
        np.full(len(part.time), title, dtype=object) if part.unit is None or nameless else part.unit
        for part, title in zip(parts, titles, strict=True)
    ]


def _stated(texts: Sequence[str]) -> list[Stress]:
    """The stresses that every one of these names states, and that differ between them."""
    found = differing_stresses(texts)
    return [Stress(FROM_NAMES, stress_heading(unit), np.array(levels, dtype=object)) for unit, levels in found.items()]


def _asked_for(options: Options, table: Table) -> bool:
    return FROM_NAMES in (options.stress or ()) and not table.named(FROM_NAMES)


def _from_part_names(
    parts: Sequence[Readings], tables: Sequence[Table], options: Options, notes: list[str]
) -> list[Stress]:
    """The stresses in the names of the sheets or files, or else in the titles above their tables."""
    titles = [table.name for table in tables]
    found = _stated(titles) or _stated([" ".join(map(row_text, table.above.values())) for table in tables])
    if _asked_for(options, tables[0]):
        if all(map(is_number, titles)):
            found = [Stress(FROM_NAMES, "Stress", np.array(titles, dtype=object))]
        if not found:
            raise DataError(f"the names {quoted(titles)} do not each state a stress, as '85C' does.")
    elif options.stress is not None:
        return []
    else:
        found = [each for each in found if not _repeats_a_column(each, parts, tables)]
        _ask_about_names(titles, bool(found), parts[0].stresses, notes)
    if found:
        notes.append("Stresses are from the names or titles of the parts.")
    return found


def _repeats_a_column(stated: Stress, parts: Sequence[Readings], tables: Sequence[Table]) -> bool:
    """Whether each part's name states a level that one of its own stresses has."""
    return all(
        any(level in table.coerce(each.cells[sample_rows(len(each.cells))]) for each in part.stresses)
        for level, part, table in zip(stated.cells, parts, tables, strict=True)
    )


def _ask_about_names(titles: Sequence[str], state_stress: bool, columns: Sequence[Stress], notes: list[str]) -> None:
    if state_stress and columns:
        name = columns[0].name
        raise ask(
            f"the names {quoted(titles)} state a stress, and so does {name!r}.",
            answer("both act on the units", stress=[FROM_NAMES, name]),
            answer(stress=FROM_NAMES),
            answer(stress=name),
        )
    if state_stress or columns:
        return
    if all(map(is_number, titles)):
        text = f"the names {quoted(titles)} may be stresses."
        raise ask(text, answer("they are", stress=FROM_NAMES), answer("they are not", stress=False))
    if len({str(stresses_in(title)) for title in titles}) > 1:
        text = f"some of the names {quoted(titles)} state a stress, but not all. Rename them."
        raise ask(text, answer("all were tested alike", stress=False))
    if not any(map(stresses_in, titles)):
        notes.append(
            f"No part states a stress, so all count as tested alike. To compare them, give 'by' as '{FROM_NAMES}'."
        )


def _from_unit_names(readings: Readings, table: Table, options: Options, notes: list[str]) -> list[Stress]:
    """The stresses in names such as 85C-1, if asked for."""
    asked = _asked_for(options, table)
    if not asked and (readings.stresses or options.stress is not None or readings.unit is None):
        return []
    codes, labels = pd.factorize(np.zeros(1) if readings.unit is None else readings.unit, use_na_sentinel=False)
    found = _stated([text_of(label) for label in labels]) if stresses_in(text_of(labels[0])) else []
    if asked and not found:
        raise DataError("the units' names do not each state a stress, as '85C-1' does.")
    if found and not asked:
        message = (
            f"Names such as {labels[0]!r} state stresses that differ, and the units are pooled. To use them, give "
            f"'stress' as '{FROM_NAMES}'."
        )
        notes.append(caution("unused-stress", message))
        return []
    return [each._replace(cells=each.cells[codes]) for each in found]
