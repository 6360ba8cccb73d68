"""The frame of every reader: its questions, the sorting of a table's rows, and the account of what was read."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.origin import StressColumn
from degradlib.data.rows import Locate
from degradlib.data.units import OTHER_LOADS, plain_words, quantity_of, standard_unit, time_unit_of, unit_in
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import (
    FIRST_CELLS,
    Cell,
    among,
    each_distinct,
    is_quantity,
    key_of,
    rows_among,
    text_of,
)
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.stress import is_named_stress
from degradlib.reading.options import (
    Keywords,
    Options,
    answer,
    as_flags,
    ask,
    ask_all_at_once,
    caution,
    listing,
    quoted,
)
from degradlib.reading.table.build import Table
from degradlib.reading.table.column import MOST_LEVELS, Column, names_of
from degradlib.reading.values.flags import Flag, legend, polarity, read_flags, resolved, says_failed

WHOLE = ""
"""The name of the one group in a file that is not split."""

MOST_GROUPS = 100  # each gets an analysis of its own; a column with more values names units, and no groups
_LEAST_NAMED = 0.8  # of the units: a column that is filled for fewer holds remarks
Part = TypeVar("Part")
Reader = Callable[[list[Source], Options], dict[str, Any]]
OUT_OF_SCOPE = "outside the scope of degradlib"

_NO_REPAIR = vocab.END | vocab.FAILURE | vocab.LAST_SEEN | vocab.READ | vocab.ROLES["value"] | vocab.HINTS["start"]


def named_columns(table: Table, options: Options) -> list[Column]:
    """The columns that the user gave a role or left out, and those already set aside."""
    start = (options.start_column,) if options.start_column else ()
    listed = table.listed(options.unit, options.time, options.value, options.stress, options.by, options.ignore, start)
    return listed + [column for column in table.columns if column.role]


def skip_ignored_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column the option ``ignore`` lists."""
    if names := [name for name in options.ignore or () if not table.named(name)]:
        rows = rows_among(column.cells, names)
        table.ignored.update(map(key_of, pd.unique(column.cells[rows])))
        table.skip(rows, "as asked")


def skip_summary_rows(table: Table, column: Column, options: Options) -> None:
    """Set aside the rows whose cell in this column is named like a summary, unless ``keep`` lists it."""

    def is_summary(cell: Cell) -> bool:
        named = isinstance(cell, str) and not cell[-1:].isdigit() and vocab.is_summary(cell)
        return named and not among(cell, options.keep)

    rows = each_distinct(is_summary, column.cells, bool)
    table.skip(rows, f"rows of summaries or limits ({listing(pd.unique(column.cells[rows]))})")


def failed_rows(column: Column, options: Options) -> Array:
    """The rows that say "failed": in a word, or by a code that the heading or ``failed_if`` explains."""
    failed = rows_among(column.cells, options.failed_if) | each_distinct(says_failed, column.cells, bool)
    if not _is_status(column) or options.failed_if:  # F may be the name of a lot
        return failed
    flags = read_flags(column.cells)
    one_means = legend(column.heading) or polarity(plain_words(column.heading))
    coded = Flag.UNKNOWN not in flags[column.cells != ""]
    if coded and (one_means or flags[0] != Flag.YES):  # under "Status", 1 from the first row on may mean working
        flags = resolved(flags, one_means or "failed")
    return failed | (flags == Flag.EXACT)


def _is_status(column: Column) -> bool:
    return column.says(vocab.STATUS) and not vocab.is_censoring(column.heading)


def find_status(table: Table, taken: Sequence[Column], options: Options) -> Column | None:
    """Among paths, the first column that marks failed units. A status that is not understood gets a caution."""
    for column in sorted(table.leading(taken), key=lambda column: not _is_status(column)):
        coded = _is_status(column) and column.is_whole and column.levels <= MOST_LEVELS
        if (column.is_numeric and not coded) or column.levels > max(MOST_LEVELS, len(column.sample) / 2):
            continue
        failed = failed_rows(column, options)
        others = pd.unique(column.cells[~failed & (column.cells != "")])
        unclear = len(column.distinct) > 1 and set(read_flags(others)) - {Flag.RIGHT, Flag.NO}
        if unclear and column.says(vocab.STATE | vocab.FAILURE) and not options.failed_if:
            message = f"{column.label!r} holds {quoted(map(text_of, others))}. If one is a failure, give 'failed_if'."
            table.notes.append(caution("unused-status", message))
        if failed.any():
            table.note_failures(names_of([column]), column.cells[failed])
            return column
    return None


def check_spelling(what: str, names: Iterable[str]) -> None:
    """Refuse two names that differ so little that they are likely to be one."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            how = "letter case" if other.casefold() == name.casefold() else "how they are typed"
            raise DataError(f"the {what} {other!r} and {name!r} differ only in {how}. Spell them alike, or rename one.")


def check_filled(what: str, cells: Array, locate: Locate, options: Options, needed: Array | None = None) -> None:
    """Ask about an empty cell in a row that needs one. That is how merged cells look in a text file."""
    empty = cells == "" if needed is None else (cells == "") & needed
    if not empty.any():
        return
    first = int(np.argmax(empty))
    text = f"{locate(first)}: {what} is missing. Fill it in."
    if options.fill_down or np.all(cells[:first] == ""):
        raise DataError(text)
    raise ask(text, answer("an empty cell repeats the one above", fill_down=True))


def group_column(table: Table, options: Options) -> Column | None:
    """The column that ``by`` names."""
    return table.find(options.by[0]) if options.by else None


def rows_by_group(cells: Array | None, length: int, locate: Locate, options: Options) -> dict[str, Array]:
    """The positions of each group's rows, in the order of the file. With no cells there is one group, `WHOLE`."""
    if cells is None:
        return {WHOLE: np.arange(length)}
    check_filled("the group", cells, locate, options)
    codes, names = pd.factorize(each_distinct(text_of, cells))
    if len(names) > MOST_GROUPS:
        raise DataError(f"'by' would make {len(names):,} groups, and the limit is {MOST_GROUPS}. Name another column.")
    check_spelling("groups", names)
    return {name: np.flatnonzero(codes == code) for code, name in enumerate(names)}


def _groups_in(cells: Array, unit: Array | None, units: float | None) -> list[str]:
    """The names of the few groups into which cells split the units, if they do."""
    frame = pd.DataFrame({"unit": np.arange(len(cells)) if unit is None else unit, "cell": cells})
    named = frame[frame["cell"] != ""].drop_duplicates()
    count = frame["unit"].nunique()
    if named["unit"].duplicated().any() or len(named) < _LEAST_NAMED * count:
        return []
    names = [text_of(cell) for cell in named["cell"].unique()[: MOST_LEVELS + 1]]
    return names if 2 <= len(names) <= min(MOST_LEVELS, (units or count) / 2) else []


def caution_groups(
    table: Table, label: str, cells: Array, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """Say so if unused cells split the units into a few groups, and return whether they do.

    ``unit`` tells whose each cell is, where a unit has several; ``units`` counts them, where a cell stands for several.
    """
    names = _groups_in(cells, unit, units)
    if not names:
        return False
    sentences = [
        f"{label!r} splits the units into {len(names)} groups ({listing(names)}), and is not used: they are pooled.",
        f"To compare them, give {as_flags({'by': label})} (in Python, read_groups).",
        "If it is a stress, name it with 'stress'." if all(map(is_quantity, names)) else also,
        "'ignore' leaves it out without this caution.",
    ]
    table.notes.append(caution("pooled-groups", " ".join(filter(None, sentences))))
    return True


def caution_column_groups(
    table: Table, column: Column, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """As `caution_groups`, for a column that is not plainly one of remarks, dates, times or running numbers."""
    if column.is_remark or column.holds_dates or (column.is_numeric and column.hints("time", "counter", "repeat")):
        return False
    return caution_groups(table, column.label, column.sample, unit, units, also)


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
