"""What every reader does last: say how the file was read, and keep in reach the stresses that it did not take."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from degradlib.data.rows import stress_frame
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.stress import Stress, spare_stresses, stresses_for_use
from degradlib.reading.options import Keywords, Options
from degradlib.reading.questions import ask_all_at_once
from degradlib.reading.table.column import Column, names_of
from degradlib.reading.table.table import Table

Reader = Callable[[list[Source], Options], dict[str, Any]]

_ROLE_NAMES = {"": "not used", "failed": "status", "censored": "status", "censor": "status", "value": "readings"}


def read_all(read: Reader, sources: list[Source], keywords: Keywords) -> dict[str, Any]:
    """Each group's data by name, or every open question."""
    options = Options.of(keywords)  # a bad option is no fault of the file, so it is refused without the file's name
    with naming(sources[0].name if len(sources) == 1 else None):
        groups = ask_all_at_once(lambda given: read(sources, Options.of(given)), keywords)
    tables = [table for source in sources for table in source.tables]
    taken, spare = spare_stresses(tables[0], options)
    how_read = _how_read(tables)
    unparsed = [source.unparsed() for source in sources] if spare else []
    for name, data in groups.items():
        data._how_read = how_read
        if spare and len(taken) == len(stress_frame(data.stress)):
            data._reread = partial(_reread, read, unparsed, keywords, name, taken, spare)
    return groups


def _reread(
    read: Reader,
    sources: list[Source],
    given: Keywords,
    group: str,
    taken: list[Stress],
    spare: list[Stress],
    uses: int,
) -> Any:
    names = stresses_for_use(taken, spare, uses)
    return read_all(read, sources, given | {"stress": names})[group] if names else None


def _how_read(tables: Sequence[Table]) -> str:
    """Each column's role, with those that have none last; and what counted as a failure."""
    roles: dict[str, dict[str, Column]] = {}
    for column in sorted((each for table in tables for each in table.columns), key=lambda each: not each.role):
        role = _ROLE_NAMES.get(column.role, column.role.replace("_", " ").partition(":")[0])
        roles.setdefault(role, {})[column.label] = column
    told = "; ".join(f"{role}: {names_of(list(columns.values()))}" for role, columns in roles.items())
    rules = dict.fromkeys(rule for table in tables for rule in table.failure_rules)
    return " ".join([f"Columns were read as {told}.", *rules])
