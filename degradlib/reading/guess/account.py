"""The frame of every reader: all its questions at once, and then a record of the file on the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

from degradlib.data.origin import StressColumn
from degradlib.data.units import OTHER_LOADS
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.stress import is_named_stress
from degradlib.reading.options import Keywords, Options
from degradlib.reading.questions import ask_all_at_once
from degradlib.reading.table.column import Column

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


def _is_named_like_one(column: Column) -> bool:
    return (is_named_stress(column) or (column.is_numeric and column.says(OTHER_LOADS))) and not column.hints("start")


def _read_with(read: Reader, sources: list[Source], keywords: Keywords, group: str, stress: list[str]) -> Any:
    return read_all(read, sources, keywords | {"stress": stress})[group]
