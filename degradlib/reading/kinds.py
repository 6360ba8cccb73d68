"""The kinds of data: which one a file holds, and reading it whole or by groups."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from degradlib.data.kinds import Data
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.cells import is_quantity
from degradlib.reading.files.source import Source, as_sources, naming, short_names
from degradlib.reading.guess.rows import WHOLE, failed_rows
from degradlib.reading.lifetimes.ages import unnamed_time
from degradlib.reading.lifetimes.items import find_lists
from degradlib.reading.lifetimes.read import read_lifetime_groups, read_lifetimes
from degradlib.reading.lifetimes.roles import FLAGS, Roles, is_label, role_of, says_items, says_life
from degradlib.reading.options import FROM_NAMES, KINDS, Keywords, Options
from degradlib.reading.paths.read import read_path_groups, read_paths
from degradlib.reading.questions import Unclear, answer, ask
from degradlib.reading.specimens import are_specimens, read_specimen_groups, read_specimens
from degradlib.reading.table.build import read_table
from degradlib.reading.table.column import Column, named_alike
from degradlib.reading.table.table import Table
from degradlib.reading.values import series
from degradlib.reading.values.flags import Flag
from degradlib.reading.vocabulary import FAILURE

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
