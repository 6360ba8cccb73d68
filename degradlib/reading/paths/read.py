"""The reader of degradation paths, which joins the readings of several sheets or files."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.cautions import Caution
from degradlib.data.origin import KeyNote
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.data.units import unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading.files.cells import is_date, is_missing, is_number, key_of, mostly, rows_among, text_of
from degradlib.reading.files.grid import MAX_READINGS, too_large
from degradlib.reading.files.source import Source, as_sources, naming, short_names
from degradlib.reading.guess.account import (
    WHOLE,
    caution_drug_stability,
    check_filled,
    check_spelling,
    each_group,
    read_all,
    rows_by_group,
    with_given_units,
)
from degradlib.reading.guess.stress import Stress, stacked, stress_levels
from degradlib.reading.options import FROM_NAMES, Options, Unclear, answer, ask, caution, listing, quoted
from degradlib.reading.paths.layouts import choose_layout, read_layout
from degradlib.reading.paths.readings import Readings
from degradlib.reading.paths.records import Records, ask_about_missing_starts, averaged, distinct_units, with_starts
from degradlib.reading.table.build import Table, read_tables
from degradlib.reading.table.column import names_of, sample_rows
from degradlib.reading.table.headings import row_text
from degradlib.reading.values.numbers import (
    ask_about_words,
    caution_outlier,
    decimal_mark,
    to_quantities,
    without_codes,
    without_missing,
)
from degradlib.reading.values.times import Times, read_times, since_origin
from degradlib.reading.vocabulary import differing_stresses, stress_heading, stresses_in

Columns = str | Sequence[str]
Screen = Callable[[Readings, Options, str | None], Readings]
"""Takes the cells of the readings, the options and the delimiter, and returns the cells that are to be used."""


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


def read_paths(
    source: Any,
    *,
    unit: Columns | bool | None = None,
    time: Columns | None = None,
    value: str | None = None,
    stress: Columns | bool | StressSchedule | None = None,
    layout: str | None = None,
    falling: bool = False,
    start: float | str | None = None,
    transform: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Columns | None = None,
    origin: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    ignore: Columns | None = None,
    keep: Columns | None = None,
    missing: Columns | float | Sequence[float] | None = None,
    average: bool = False,
    fill_down: bool = False,
    labels_restart: bool | None = None,
    value_unit: str | None = None,
    failed_if: Columns | None = None,
) -> Paths:
    """Read degradation paths from CSV, TSV, whitespace text, xlsx, xls, ods or a DataFrame.

    Print the result to see what was understood and what was skipped. Whatever could be read in two ways raises
    `DataError`, with every open question and the options that settle each.

    Parameters
    ----------
    source
        A file name, an open file or a DataFrame; or a list of them to join, or a dict of them by name.
    unit, time, value, stress
        Column names, where the headings and the numbers do not make them plain. Two columns may name the unit
        together, give a date and a time of day, or give two stresses. ``unit=False`` says that there is one unit.
        ``stress=False`` ignores stresses, ``"names"`` takes them from the names of the sheets, files or units, and a
        `StressSchedule` stands in for a column.
    layout
        ``"long"`` (one row a reading), ``"across"`` (one column a unit) or ``"down"`` (one row a unit).
    falling, start, transform
        As in `Paths`. ``start`` may also name the column of readings at time zero.
    delimiter, decimal, encoding, sheet
        How the file was saved. Several sheets, or ``"all"``, are joined.
    origin, day_first, date_format
        For dates: the date the test began (or ``"first"`` for each unit's first reading), whether 01/02 is the first
        of February, and a format such as ``"%b-%y"``.
    time_unit, value_unit
        The units of time and of the readings, where the file does not give them. Dates and durations are counted in
        ``time_unit``, which is hours by default.
    ignore, keep
        Columns, units or labelled rows to leave out; and those to read although they look like no unit.
    missing
        Numbers or words that stand for a missing reading.
    average
        Average a unit's readings at one time.
    fill_down
        An empty cell for the unit or the stress repeats the one above.
    labels_restart
        Whether a label that comes back at another stress, or in another sheet or file, is another unit.
    failed_if
        Statuses, or words in place of a reading, that mark a unit as failed. A status such as "Failed" needs no option.

    Returns
    -------
    Paths
        The readings, with ``notes`` on how the file was understood.

    Examples
    --------
    >>> import io
    >>> read_paths(io.StringIO("Time (h);A;B\\n250;0,47;0,71\\n500;0,93;1,22")).value.tolist()
    [0.47, 0.93, 0.71, 1.22]
    """
    keywords = {name: option for name, option in locals().items() if name != "source"}
    return read_path_groups(as_sources(source), keywords)[WHOLE]


def read_path_groups(sources: list[Source], keywords: dict[str, Any], screen: Screen | None = None) -> dict[str, Paths]:
    """The paths of each group that the keyword ``by`` makes, or of the whole."""
    return read_all(partial(_read, screen=screen), sources, keywords)


def _read(sources: list[Source], options: Options, screen: Screen | None) -> dict[str, Paths]:
    tables = _tables(sources, options)
    parts = [_read_part(table, options) for table in tables]
    for name in options.ignore or ():
        if not any(key_of(name) in table.ignored for table in tables):
            raise DataError(
                f"there is nothing named {name!r} to ignore. The columns are {names_of(tables[0].columns)}."
            )
    if sum(len(part.value) for part in parts) > MAX_READINGS:
        raise too_large("There are too many readings.")
    notes = _account(tables)
    readings, origin = join(parts, tables, options, notes)
    _check_filled(readings, options)
    if screen is not None:
        readings = screen(readings, options, tables[0].delimiter)
    groups = rows_by_group(readings.group, len(origin), readings.locate, options)
    records, times, headings = _records(readings, origin, tables[0].delimiter, options, notes)
    if options.failed_if and not records.failed.any():
        raise DataError(f"'failed_if' names {quoted(options.failed_if)}, which no status or reading holds.")
    headings = with_given_units(headings, options, notes)
    caution_drug_stability(headings, bool(records.stresses), notes)
    if len(groups) > 1 and sum(len(pd.unique(records.unit[rows])) for rows in groups.values()) > len(set(records.unit)):
        notes.append("A name that comes in several groups is another unit in each.")
    titles = [table.name for table in tables]
    own = {name: records if name == WHOLE else records.take(rows) for name, rows in groups.items()}
    named = readings.unit is not None
    return each_group(own, lambda part: _paths(part, times, titles, named, options, list(notes)), headings)


def _tables(sources: list[Source], options: Options) -> list[Table]:
    def readings_in_a_row(top: Table) -> int:
        return 1 if choose_layout(top, options) == "long" else len(top.columns) - 1

    if len(sources) == 1:
        tables = read_tables(sources[0], options, readings_in_a_row)
    else:
        tables = []
        for source, stem in zip(sources, short_names(sources), strict=True):
            with naming(source.name):
                found = read_tables(source, options, readings_in_a_row)
            for table in found:
                table.name = f"{stem} {table.name}" if len(found) > 1 else stem
            tables += found
    for table in tables:
        table.is_part = len(tables) > 1
    return tables


def _read_part(table: Table, options: Options) -> Readings:
    try:
        return read_layout(table, options)
    except DataError as error:
        if isinstance(error, Unclear) or not table.is_part:
            raise
        raise DataError(f"{table.name!r}: {error}") from None


def _account(tables: Sequence[Table]) -> list[str]:
    """The notes that hold for every table, once; and the rest with the table's name."""
    accounts = [table.account() for table in tables]
    shared = [note for note in accounts[0] if all(note in account for account in accounts)]
    notes = [*dict.fromkeys(table.sheet_note for table in tables if table.sheet_note), *shared]
    for table, account in zip(tables, accounts, strict=True):
        notes += [_placed(note, table.name) for note in account if note not in shared]
    return notes


def _placed(note: str, part: str) -> str:
    where = f" (in {part!r})."
    if isinstance(note, Caution):
        return caution(note.code, note.message.removesuffix(".") + where)
    return type(note)(note.removesuffix(".") + where)


def _check_filled(readings: Readings, options: Options) -> None:
    if readings.unit is not None:
        check_filled("the unit's name", readings.unit, readings.locate, options)
    for each in readings.stresses:
        if not each.place:
            needed = each.cells == ""  # but not at time zero, nor where there is no reading
            needed[needed] = [
                not is_missing(value) and text_of(time).strip("0.,")[:1].isdigit()
                for time, value in zip(readings.time[needed], readings.value[needed], strict=True)
            ]
            check_filled(f"the stress {each.heading!r}", each.cells, readings.locate, options, needed)


def _records(
    readings: Readings, origin: Array, delimiter: str | None, options: Options, notes: list[str]
) -> tuple[Records, Times, dict[str, str]]:
    """From cells to names and numbers. Dates stay as they are until the units are known."""
    locate = readings.locate
    failed = rows_among(readings.value, [word for word in options.failed_if or () if not is_number(str(word))])
    cells = np.where(failed, "", without_missing(readings.value, options))
    if failed.any():
        notes.append(KeyNote(f"In place of a reading, {quoted(pd.unique(readings.value[failed]))} marks a failure."))
    if readings.failed is not None:
        failed |= readings.failed.astype(bool)
    stresses = readings.stresses
    if options.stress and options.stress[0] == FROM_NAMES:
        stresses = sorted(stresses, key=lambda each: each.name != FROM_NAMES)
    numeric = [cells, None if mostly(is_date, readings.time) else readings.time, readings.start]
    numeric = [*(each for each in numeric if each is not None), *(each.cells for each in stresses)]
    decimal = options.decimal or decimal_mark(np.concatenate(numeric), delimiter, notes)  # type: ignore[arg-type]

    heading = readings.headings.get("value", "")
    try:
        value, found = to_quantities(cells, "value", decimal, locate, unit_in(heading))
    except DataError:
        ask_about_words(cells, options, locate)
        raise
    heading = with_unit(heading or "Reading", found) if found else heading
    value = without_codes(value, options, locate)
    caution_outlier(value, locate, notes)
    levels, stress_headings = stress_levels(stresses, decimal, locate)
    unit = np.ones(len(value), dtype=int) if readings.unit is None else unit_names(readings.unit)
    clocks = pd.factorize(unit)[0] * (origin[-1] + 1) + origin
    if readings.group is not None:
        clocks += pd.factorize(readings.group)[0] * (clocks.max() + 1)
    times = read_times(readings.time, readings.headings.get("time", ""), clocks, decimal, locate, options, notes)
    start = None
    if readings.start is not None:
        start = to_quantities(readings.start, "start", decimal, locate, unit_in(heading))[0]
    records = Records(unit, times.numbers, value, levels, start, origin, failed, locate)
    return records, times, {"time": times.heading, "value": heading, **stress_headings}


def _paths(
    records: Records, times: Times, parts: Sequence[str], named: bool, options: Options, notes: list[str]
) -> Paths:
    unit = distinct_units(records, parts, named, options, notes)
    as_in_file = named and unit is records.unit and len(parts) == 1 and len(options.unit or ()) < 2
    records = replace(records, unit=unit)
    if times.counted_in:
        records = replace(
            records, time=since_origin(records.time, times.counted_in, unit, records.value, options, notes)
        )
    records = averaged(with_starts(records), options, notes)
    ask_about_missing_starts(records, options, can_ignore=as_in_file and not options.by)
    paths = Paths(
        records.unit,
        records.time,
        records.value,
        options.schedule or stacked(records.stresses),
        start=None if options.start_column else options.start,
        falling=options.falling,
        transform=options.transform,
        failed=records.failed,
        locate=records.locate,
    )
    paths.notes = (*notes, *paths.notes)
    return paths


def unit_names(cells: Array) -> Array:
    """Names as text, or as whole numbers if that is all they are; None where there is none."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = [unicodedata.normalize("NFC", text_of(cell)) for cell in distinct]
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in texts):
        return np.array(texts).astype(np.int64)[codes]
    check_spelling("units", texts)
    return np.array([text or None for text in texts], dtype=object)[codes]
