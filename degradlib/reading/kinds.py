"""The kinds of data: which one a file holds, how it was understood, and reading it whole or by groups."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from degradlib.blocks import Block, Heading
from degradlib.data.kinds import Data
from degradlib.data.paths import Paths
from degradlib.display import Printable
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.cells import is_quantity, text_of
from degradlib.reading.files.source import Source, as_sources, naming, short_names
from degradlib.reading.guess.account import WHOLE, failed_rows
from degradlib.reading.lifetimes.ages import unnamed_time
from degradlib.reading.lifetimes.items import find_lists
from degradlib.reading.lifetimes.read import read_lifetime_groups, read_lifetimes
from degradlib.reading.lifetimes.roles import FLAGS, Roles, is_label, role_of, says_items, says_life
from degradlib.reading.options import FROM_NAMES, KINDS, Keywords, Options, Question, Unclear, answer, ask
from degradlib.reading.paths.read import read_path_groups, read_paths
from degradlib.reading.specimens import are_specimens, read_specimen_groups, read_specimens
from degradlib.reading.table.build import Table, read_table
from degradlib.reading.table.column import Column, named_alike
from degradlib.reading.values import series
from degradlib.reading.values.flags import Flag
from degradlib.reading.vocabulary import FAILURE

_SHOWN = 40  # columns or units
_LAST_SHOWN = 8  # of those, the columns from the right edge, where summaries stand
_FIRST_ROWS = 6
_FIRST_UNITS = 3
_FIRST_CELLS = 3
_CELL_LETTERS = 16
_READERS: dict[str, Callable[..., Data]] = {
    "paths": read_paths,
    "lifetimes": read_lifetimes,
    "specimens": read_specimens,
}
_OF_THE_ANALYSIS = {"specimens": ("falling", "transform")}  # the reader of paths takes these; here the analysis does
_CASES = {
    "lifetimes": "each row is one item's life",
    "paths": "the rows are readings of one unit's wear",
    "specimens": "each row is a specimen that was measured once",
}
_REPEATED_NAMES = 0.5  # of the rows: names that come back this often follow units from reading to reading
_ROWS_A_TIME = 3  # times that have this many rows each, on average, were planned


def options_of(kind: str) -> list[str]:
    """The names of the options that apply to a kind of data."""
    return ["by", *list(inspect.signature(_READERS[kind]).parameters)[1:]]


def kind_of(sources: Sequence[Source], keywords: Keywords, has_threshold: bool = False) -> str:
    """What files hold, by the options given for them and then by their content.

    Asks about a table that could hold either lifetimes or readings, unless a threshold shows that it holds readings.
    """
    possible = [kind for kind in KINDS if set(keywords) <= {*options_of(kind), *_OF_THE_ANALYSIS.get(kind, ())}]
    options = Options.of(keywords) if possible else Options()
    if options.by == (FROM_NAMES,):
        source, own = next(iter(_parts(sources, keywords).values()))
        return kind_of([source], own, has_threshold)
    if not possible or possible == ["lifetimes"]:
        return possible[0] if possible else "paths"
    samples = [source.sample() for source in sources]
    sample = samples[0]
    sheets = []
    with suppress(DataError), naming(None):  # the reader will say what is wrong
        sheets = sample.chosen_sheets(options.sheet)
    if "lifetimes" not in possible or len(sources) > 1 or len(sheets) > 1:
        first = replace(options, sheet=tuple(sheets[:1]) or None)
        if _are_only_lifetimes(samples, keywords, first, possible):
            return "lifetimes"  # whose reader names the option that does not apply, or says that it joins no parts
    if len(possible) == 1 or len(sources) > 1:
        return possible[0]
    with naming(None):
        kind = _by_content(sample, options, possible, has_threshold)
    if kind is None:
        with naming(sources[0].name):
            return _ask_kind(sample, keywords, possible)
    if kind == "lifetimes" and has_threshold and "paths" in possible and _are_measured_paths(sample, keywords):
        return "paths"
    return kind


def _are_only_lifetimes(sources: Sequence[Source], keywords: Keywords, first: Options, possible: list[str]) -> bool:
    """Whether the first table, read with the options ``first``, holds lifetimes; and no other reading works."""
    if first.value or first.layout:
        return False
    with suppress(DataError), naming(None):  # the reader will say what is wrong
        if are_lifetimes(read_table(sources[0], first), first):
            return not any(_can_be_read(kind, sources, keywords) for kind in possible if kind != "lifetimes")
    return False


def _by_content(source: Source, options: Options, possible: list[str], has_threshold: bool) -> str | None:
    """The kind that a table shows; None if it may be lifetimes with nothing to say so."""
    with suppress(DataError):  # the reader will say what is wrong
        table = read_table(source, options)
        if "lifetimes" in possible:
            if options.censored is not None and not has_threshold and not _has_specimens(source, options):
                return "lifetimes"
            if are_lifetimes(table, options):
                return "lifetimes"
            if not has_threshold and could_be_lifetimes(table, options):
                return "lifetimes" if options.failed_if else None
            if options.failed_if and not has_threshold and not _can_be_read("paths", [source], options.given()):
                return "lifetimes"
        if "specimens" in possible and are_specimens(table, options):
            return "specimens"
    return possible[0]


def _has_specimens(source: Source, options: Options) -> bool:
    try:
        read_specimen_groups(source, {"censored": options.censored, "sheet": options.sheet})
    except DataError as error:
        return isinstance(error, Unclear)
    return True


def _are_measured_paths(source: Source, keywords: Keywords) -> bool:
    """Whether a table that looks like lifetimes is one of paths with a column of failure flags beside them."""
    try:
        groups = read_path_groups([source], keywords).values()
    except DataError:
        return False
    return any(paths.counts.max() > 1 and np.any(paths.value % 1) for paths in groups)


def _ask_kind(source: Source, keywords: Keywords, possible: list[str]) -> str:
    """Lifetimes, if the table can be read as nothing else. Otherwise the question, and those that follow from it."""
    rivals = [kind for kind in possible if kind != "lifetimes" and _can_be_read(kind, [source], keywords)]
    if not rivals:
        return "lifetimes"
    text = "the table has times, and it is not plain whether they are lives or the times of readings."
    answers = [answer(_CASES[kind], kind=kind) for kind in ("lifetimes", *rivals)]
    question = ask(text, *answers)
    try:
        _read_groups("lifetimes", [source], keywords)
    except Unclear as more:
        raise Unclear([*question.questions, *more.questions], closing=more.closing) from None
    except DataError:
        pass  # that is for the reader of lifetimes to say, if the user chooses it
    raise question


def _can_be_read(kind: str, sources: Sequence[Source], keywords: Keywords) -> bool:
    try:
        _read_groups(kind, sources, keywords)
    except DataError:
        return False
    return True


def _read_groups(kind: str, sources: Sequence[Source], keywords: Keywords) -> dict[str, Any]:
    check_choice("kind", kind, KINDS)
    keywords = {name: value for name, value in keywords.items() if name not in _OF_THE_ANALYSIS.get(kind, ())}
    if foreign := [name for name in keywords if name not in options_of(kind)]:
        raise DataError(f"The option {foreign[0]!r} does not apply to {kind}. Leave it out, or give another 'kind'.")
    if Options.of(keywords).by == (FROM_NAMES,):
        parts = _parts(sources, keywords)
        return {name: _read_groups(kind, [source], own)[WHOLE] for name, (source, own) in parts.items()}
    if kind == "paths":
        return read_path_groups(list(sources), keywords)
    if len(sources) > 1:
        raise DataError(
            f"Only paths are joined from several files. Put the {kind} in one, with a column for any stress; or to "
            f"compare the files, give --by {FROM_NAMES} (in Python, read_groups)."
        )
    return (read_lifetime_groups if kind == "lifetimes" else read_specimen_groups)(sources[0], keywords)


def _parts(sources: Sequence[Source], keywords: Keywords) -> dict[str, tuple[Source, Keywords]]:
    """Each file, or each sheet of one workbook, by name; and the options with which to read it alone."""
    own = {name: value for name, value in keywords.items() if name != "by"}
    if len(sources) > 1:
        return {name: (source, own) for name, source in zip(short_names(list(sources)), sources, strict=True)}
    with naming(sources[0].name):
        sheets = sources[0].chosen_sheets(Options.of(own).sheet)
        if len(sheets) < 2:
            raise DataError(f"'by' as '{FROM_NAMES}' compares several files, or the sheets of a workbook.")
    return {name: (sources[0], own | {"sheet": name}) for name in sheets}


def read_kind(kind: str, sources: Sequence[Source], keywords: Keywords) -> Any:
    """Read with the reader of a kind: the data, or with the option ``by`` each group's data by name."""
    groups = _read_groups(kind, sources, keywords)
    return groups if keywords.get("by") else groups[WHOLE]


def read_groups(source: Any, by: str, kind: str | None = None, **options: Any) -> dict[str, Data]:
    """Read a file as groups to compare, such as suppliers or designs: a dict of each group's name and data.

    Parameters
    ----------
    source
        As in `read_paths`.
    by
        The column that names each unit's group, or in a table with one column a unit the row that does. ``"names"``
        makes a group of each file, or of each sheet of a workbook. A column of failure modes gives every item to
        each mode's group, with the failures of the other modes as survivors.
    kind
        ``"paths"``, ``"lifetimes"`` or ``"specimens"``. By default it is worked out.
    options
        Those of `read_paths`, `read_lifetimes` or `read_specimens`.

    Returns
    -------
    dict
        Each group's `Paths`, `Lifetimes` or `Specimens` by name, in the order of the file, for `analyze_groups`.

    Examples
    --------
    >>> import io
    >>> table = io.StringIO("Hours,Status,Supplier\\n90,F,A\\n400,S,A\\n250,F,B\\n310,F,B")
    >>> {name: lives.n_failures for name, lives in read_groups(table, by="Supplier").items()}
    {'A': 1, 'B': 2}
    """
    if by is None or isinstance(by, bool) or by == "":
        raise DataError(f"'by' must name a column, not {by!r}.")
    sources = as_sources(source)
    keywords = {name: value for name, value in options.items() if value is not None} | {"by": by}
    return _read_groups(kind or kind_of(sources, keywords), sources, keywords)


def _has_numbers(column: Column) -> bool:
    return bool(np.isfinite(column.numbers).any())


def _follows_units(table: Table) -> bool:
    units = table.suggested("unit", [column for column in table.columns if says_items(column)])
    return bool(units) and pd.Series(units[0].sample).duplicated().mean() >= _REPEATED_NAMES


def _are_planned(time: Column) -> bool:
    """Whether times are those at which a tester chose to read, and not those at which items failed."""
    return bool(np.any(time.numbers == 0)) or len(time.distinct) < len(time.sample) / _ROWS_A_TIME


def are_lifetimes(table: Table, options: Options) -> bool:
    """Whether a table tells failures from survivors, or holds intervals or lives; and holds no readings."""
    roles = Roles(table, Options(stress=options.stress and tuple(c.label for c in table.listed(options.stress))))
    timed = table.suggested("time", roles.free("lower", "start", "upper", "entry"))[:1]
    flagged = [column for column in roles.free(*FLAGS) if column.could_be_counts or column.flags != {Flag.UNKNOWN}]
    flagged += [column for column in roles.free() if not column.is_numeric and column.flags == {Flag.EXACT, Flag.RIGHT}]
    plain = [column for column in roles.ages(dates=True) if roles.suggested[column] is None]
    lives = [column for column in plain if says_life(column) and (_has_numbers(column) or column.holds_dates)]
    others = [column for column in plain if _has_numbers(column) and column not in (*timed, *flagged, *lives)]
    others = [column for column in others if column not in table.listed(options.by)]
    if any(column.suggestion.role == "value" or is_quantity(column.heading) for column in others):
        return False
    readings = [column for column in others if not is_label(column) and not says_items(column)]
    readings = [column for column in readings if column.heading != "stress2"]
    repeated = _follows_units(table)
    if readings and _are_readings(readings, timed, repeated):
        return False
    intervals = roles.ages("lower", "start") and roles.ages("upper") and (not timed)
    return bool(flagged or intervals or (lives and not readings and not repeated) or find_lists(roles))


def _are_readings(columns: list[Column], timed: list[Column], follows_units: bool) -> bool:
    """Whether columns of numbers that have no role among lifetimes are the readings of paths or of specimens."""
    fractions = [column for column in columns if not column.could_be_counts]
    if len(fractions) > 1 or len(columns) > 2 or follows_units:
        return True
    if not timed:
        return False
    one_path = series.monotone(timed[0].numbers) and any(series.monotone(column.numbers) for column in fractions)
    return one_path or _are_planned(timed[0])


def could_be_lifetimes(table: Table, options: Options) -> bool:
    """Whether a table has a column of times that nobody planned, beside statuses or nothing that moves as wear does."""
    columns = table.free(table.listed(options.ignore, options.by))
    times = table.listed(options.time) or [column for column in table.leading() if column.hints("time")]
    times = times or table.suggested("time") or unnamed_time(Roles(table, Options()))
    if len(times) != 1 or not times[0].is_numeric or _follows_units(table) or np.any(times[0].numbers <= 0):
        return False
    time = times[0]
    statuses = [column for column in table.leading() if not column.is_numeric or role_of(column.heading) in FLAGS]
    failures = max((failed_rows(column, options).sum() for column in statuses), default=0)  # one path has one at most
    if (failures > 1 or time.says(FAILURE)) and not _are_planned(time):
        return True
    others = [column for column in columns if column is not time and column.is_numeric]
    others = [column for column in others if not (column.is_whole and column.hints("unit", "counter"))]
    if named_alike(others) or any(column.suggestion.role == "value" for column in others):
        return False
    # Survivors share the time at which the test ended, so only the other times show whether they were planned.
    earlier = time.numbers[time.numbers < np.nanmax(time.numbers)]
    if series.levels(earlier) <= len(earlier) / 2:
        return False
    in_order = series.monotone(time.numbers)
    measured = [column for column in others if not (column.keeps_to_levels() and 2 * column.levels <= len(table))]
    labelled = any(not column.is_numeric and 1 < column.levels <= len(table) / 2 for column in columns)
    return not measured or (len(measured) == 1 and not in_order and not labelled and len(others) == 1)


@dataclass(frozen=True, repr=False, eq=False)
class Inspection(Printable):
    """How a file was understood.

    Attributes
    ----------
    kind : str
        ``"paths"``, ``"lifetimes"`` or ``"specimens"``.
    data
        What was read, or None if there is a ``problem``. With the option ``by``, a dict of each group's data.
    problem : DataError or None
        The error that reading raises, if any.
    columns : DataFrame
        One row for each column of the file, with its name as an option takes it, its role and its first cells.
    preview
        ``data``; or, while there are questions, what the first answer to each would give.
    sheets : list of str
        The names of a workbook's sheets.
    """

    kind: str
    data: Data | dict[str, Data] | None
    problem: DataError | None
    columns: pd.DataFrame
    preview: Data | dict[str, Data] | None
    sheets: list[str]

    @property
    def questions(self) -> Sequence[Question]:
        """The open questions, each with the options that settle it."""
        return self.problem.questions if isinstance(self.problem, Unclear) else ()

    def findings(self) -> list[Block]:
        """Sentences and tables on everything but the problem."""
        if self.preview is None:
            return self._roles()
        opening: list[Block] = []
        if self.data is None:
            opening.append("With the first answer to each question, the file would be read as follows.")
        if not isinstance(self.preview, dict):
            summary, *notes = self.preview._blocks()
            return [*opening, summary, *self._roles(), *_first_rows(self.preview), *notes]
        groups = {name: data._blocks() for name, data in self.preview.items()}
        summaries = [f"Group {name!r}: {blocks[0]}" for name, blocks in groups.items()]
        shared = dict.fromkeys(note for data in self.preview.values() for note in data.notes)
        first, data = next(iter(self.preview.items()))
        return [*opening, *summaries, *self._roles(), *shared, Heading(f"Group {first!r}"), *_first_rows(data)]

    def _roles(self) -> list[Block]:
        hidden = len(self.columns) - _SHOWN
        if hidden <= 0:
            return [self.columns] if len(self.columns) else []
        edges = [self.columns.head(_SHOWN - _LAST_SHOWN), self.columns.tail(_LAST_SHOWN)]
        return [pd.concat(edges, ignore_index=True), f"({hidden} columns in the middle are not shown.)"]

    def _blocks(self) -> list[Block]:
        return self.findings() + ([str(self.problem)] if self.problem else [])


def inspect_file(source: Any, kind: str | None = None, **options: Any) -> Inspection:
    """Show what a file holds: its layout, each column's role, the units, the first readings and all that was skipped.

    ``kind`` is worked out unless given, and ``options`` are those of its reader, and ``by``. A file that cannot be read
    raises no error here: the result says why.

    Returns
    -------
    Inspection
        The data or the problem, and each column's role.

    Examples
    --------
    >>> import io
    >>> inspect_file(io.StringIO("Hours,A,B,Limit\\n250,0.5,0.6,10\\n500,1.0,1.1,10")).columns["role"].tolist()
    ['time', 'readings', 'readings', 'skipped: is named like a summary or a limit']
    """
    check_choice("kind", kind, [None, *KINDS])
    sources = as_sources(source)
    keywords = {name: option for name, option in options.items() if option is not None}
    problem: DataError | None = None
    data = preview = None
    try:
        kind = kind or kind_of(sources, keywords)
        data = preview = read_kind(kind, sources, keywords)
    except Unclear as error:
        problem = error
        keywords = error.likeliest(keywords)
        kind = keywords.pop("kind", kind)
        with suppress(DataError):  # the message says what else is wrong
            preview = read_kind(str(kind), sources, keywords)
    except DataError as error:
        problem = error
    columns = _columns([table for each in sources for table in each.tables], preview is not None)
    return Inspection(kind or "paths", data, problem, columns, preview, sources[0].sheet_names)


def _columns(tables: Sequence[Table], was_read: bool) -> pd.DataFrame:
    rows = []
    for table in tables:
        for column in table.columns:
            cells = ", ".join(text_of(cell)[:_CELL_LETTERS] or "-" for cell in column.cells[:_FIRST_CELLS])
            rows.append((table.name, column.label, column.role or ("not used" if was_read else ""), cells))
    frame = pd.DataFrame(rows, columns=["part", "column", "role", "first cells"])
    return frame if len(tables) > 1 else frame.drop(columns="part")


def _first_rows(data: Data) -> list[Block]:
    if not isinstance(data, Paths):
        return ["First rows:", data.to_frame().head(_FIRST_ROWS)]
    units = ", ".join(map(str, data.labels[:_SHOWN]))
    if data.n_units > _SHOWN:
        units += f" and {data.n_units - _SHOWN} more"
    return [f"Units: {units}.", "First readings:", _first_readings(data)]


def _first_readings(paths: Paths) -> pd.DataFrame:
    """The start and the first two readings of the first units, as the gauge gave them."""
    frame = paths.to_frame().assign(value=paths.reading)
    frame = frame[(paths.index < _FIRST_UNITS) & (np.arange(len(frame)) - paths.first[paths.index] < 2)]
    starts = pd.DataFrame({"unit": paths.labels, "time": 0.0, "value": paths.starts}, paths.first - 0.5)
    frame = pd.concat([starts.head(_FIRST_UNITS), frame]).sort_index().reset_index(drop=True)
    named = {role: f"{role}: {heading}" for role, heading in paths.headings.items() if heading != role}
    return frame.rename(columns=named)
