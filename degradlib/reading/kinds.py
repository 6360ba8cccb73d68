"""The kinds of data: which one a file holds, and reading it whole or by groups."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from degradlib.data.kinds import Data
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.source import Source, as_sources, naming, short_names
from degradlib.reading.guess.groups import WHOLE
from degradlib.reading.lifetimes.read import read_lifetime_groups, read_lifetimes
from degradlib.reading.lifetimes.recognition import are_lifetimes, could_be_lifetimes
from degradlib.reading.options import FROM_NAMES, KINDS, Keywords, Options
from degradlib.reading.paths.read import read_path_groups, read_paths
from degradlib.reading.questions import Unclear, answer, ask
from degradlib.reading.specimens.columns import are_specimens
from degradlib.reading.specimens.read import read_specimen_groups, read_specimens
from degradlib.reading.table.build import read_table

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
