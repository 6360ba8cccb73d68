"""The frame of every reader: all its questions at once, each group's data, its headings, and a record of the file."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from degradlib.data.origin import StressColumn
from degradlib.data.units import OTHER_LOADS, quantity_of, standard_unit, time_unit_of, unit_in
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.rows import WHOLE
from degradlib.reading.guess.stress import is_named_stress
from degradlib.reading.options import Keywords, Options
from degradlib.reading.questions import ask_all_at_once, caution
from degradlib.reading.table.column import Column

Part = TypeVar("Part")
Reader = Callable[[list[Source], Options], dict[str, Any]]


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
