"""The frame of every reader: all its questions at once, each group's data, its headings, and a record of the file."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from degradlib.data.origin import StressColumn
from degradlib.data.units import OTHER_LOADS, quantity_of, standard_unit, time_unit_of, unit_in
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import FIRST_CELLS
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.rows import WHOLE
from degradlib.reading.guess.stress import is_named_stress
from degradlib.reading.options import Keywords, Options
from degradlib.reading.questions import ask_all_at_once, caution
from degradlib.reading.table.column import MOST_LEVELS, Column
from degradlib.reading.table.table import Table

Part = TypeVar("Part")
Reader = Callable[[list[Source], Options], dict[str, Any]]
OUT_OF_SCOPE = "outside the scope of degradlib"

_NO_REPAIR = vocab.END | vocab.FAILURE | vocab.LAST_SEEN | vocab.READ | vocab.ROLES["value"] | vocab.HINTS["start"]


def read_all(read: Reader, sources: list[Source], keywords: Keywords) -> dict[str, Any]:
    """Each group's data by name. They keep in reach any column that is named like a stress and was not taken."""
    options = Options.of(keywords)  # a bad option is no fault of the file, so it is refused without the file's name
    with naming(sources[0].name if len(sources) == 1 else None):
        groups = ask_all_at_once(lambda given: read(sources, Options.of(given)), keywords)
    files = tuple(file for source in sources for file in source.files())
    stresses = tuple(
        StressColumn(column.label, bool(column.role), column.levels > 1)
        for column in sources[0].tables[0].leading()
        if column.role.startswith("stress") or (not column.role and _is_named_like_one(column))
    )
    taken = sum(column.taken for column in stresses)
    kept = [source.unparsed() for source in sources if options.stress is None and taken < len(stresses)]
    for name, data in groups.items():
        data.sources = files
        data.read_options = options.given()
        if kept and (taken or data.stress is None):
            data._stress_columns = stresses
            data._read_with = partial(_read_with, read, kept, keywords, name)
    return groups


def each_group(groups: Mapping[str, Part], build: Callable[[Part], Any], headings: dict[str, str]) -> dict[str, Any]:
    """The data that ``build`` makes of each group's part of a file. An error names its group."""
    found = {}
    for name, part in groups.items():
        with naming(None if name == WHOLE else f"group {name!r}"):
            found[name] = build(part)
        found[name].headings = dict(headings)
    return found


def _is_named_like_one(column: Column) -> bool:
    return (is_named_stress(column) or (column.is_numeric and column.says(OTHER_LOADS))) and not column.hints("start")


def _read_with(read: Reader, sources: list[Source], keywords: Keywords, group: str, stress: list[str]) -> Any:
    return read_all(read, sources, keywords | {"stress": stress})[group]


def with_given_units(headings: dict[str, str], options: Options, notes: list[str]) -> dict[str, str]:
    """The headings that are not empty, with ``time_unit`` and ``value_unit`` where the file gave no unit."""
    headings = dict(headings)
    time = headings.get("time", "")
    value = headings.get("value", "")
    wanted = {
        "time": ("Time", options.time_unit, time_unit_of(time)),
        "value": ("Reading", options.value_unit, quantity_of(value).unit or unit_in(value)),
    }
    for role, (default, given, stated) in wanted.items():
        if not given:
            continue
        given = standard_unit(given) or given
        if not stated:
            headings[role] = f"{headings.get(role) or default} ({given})"
        elif (standard_unit(stated) or stated) != given:
            message = (
                f"The file gives the {role} in {stated}, so '{role}_unit' ({given}) was not used. It names a unit "
                "that the file leaves out, and converts no plain numbers."
            )
            notes.append(caution("unit-not-used", message))
    return {role: heading for role, heading in headings.items() if heading}


def refuse_other_data(table: Table, options: Options) -> None:
    """Refuse a table of repeated repairs, or a warranty chart."""
    columns = table.leading(table.listed(options.ignore))
    if events := _repairs(columns):
        raise DataError(
            f"{events.heading!r} records repeated repairs of the same systems. Recurrent events are {OUT_OF_SCOPE}: "
            "use a tool for the mean cumulative function. To analyse the time to first failure, keep each system's "
            "first row. If the rows are readings of wear, pass over that column with 'ignore'."
        )
    if _is_nevada_chart(columns):
        raise DataError(
            f"this is a Nevada chart, of warranty returns by period of shipment. Warranty analysis is {OUT_OF_SCOPE}. "
            "To fit a life distribution, give one row for each age, with its status and its count."
        )


def _repairs(columns: list[Column]) -> Column | None:
    """The column that says "repair" more than once of one named system.

    Among readings a repair is a rare remark. Here it must fill most rows, or all but one of each system's, which ends
    its record. In a column of events that has such an end, any event that is no reading or status is a repair.
    """
    for events in columns:
        cells = events.distinct[:MOST_LEVELS]
        words = [cell for cell in cells if vocab.says(cell, vocab.REPAIR)]
        named = bool(words)
        if not named and events.says(vocab.EVENT) and any(vocab.says(cell, vocab.END) for cell in cells):
            words = [cell for cell in cells if cell != "" and not vocab.says(cell, _NO_REPAIR)]
        if not words or events.is_remark:
            continue
        repaired = pd.Series(events.cells[:FIRST_CELLS]).isin(words).to_numpy()
        names = [column for column in columns if column.hints("unit") or column.says(vocab.SYSTEM)] or columns[:1]
        systems = pd.Series(names[0].cells[:FIRST_CELLS])
        record_of_repairs = (named and repaired.mean() >= 0.5) or systems[~repaired].is_unique
        of_systems = named or not (names[0].hints("stress", "time") or names[0].says(vocab.BATCH))
        if names[0] is not events and of_systems and record_of_repairs and not systems[repaired].is_unique:
            return events
    return None


def _is_nevada_chart(columns: list[Column]) -> bool:
    """Whether a column of shipments is followed by a triangle of counts, each row beginning later than the last."""
    shipments = [column for column in columns if column.says(vocab.SHIPMENT) and column.could_be_counts]
    returns = [column for column in columns if shipments and column.position > shipments[-1].position]
    if len(returns) < 2 or not all(column.could_be_counts for column in returns):
        return False
    filled = np.column_stack([np.nan_to_num(column.numbers) > 0 for column in returns])
    return len(filled) > 1 and not np.tril(filled, -1).any()


def caution_drug_stability(headings: Mapping[str, str], accelerated: bool, notes: list[str]) -> None:
    """Say that an assay over months of storage gets no shelf life by the regulators' rule."""
    monthly = time_unit_of(headings.get("time", "")) == "months"
    if monthly and not accelerated and vocab.says(headings.get("value", ""), vocab.DRUG):
        message = (
            f"These look like drug stability data. Shelf life under ICH Q1E is {OUT_OF_SCOPE}, and the lives given "
            "here are not worked out by that guideline."
        )
        notes.append(caution("out-of-scope", message))
