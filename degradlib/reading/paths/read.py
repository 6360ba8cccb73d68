"""Reading degradation paths in long or wide form."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.data.paths import Paths
from degradlib.data.schedule import StressSchedule
from degradlib.data.units import SECONDS, unit_in, with_unit
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.grid import MAX_READINGS, too_large
from degradlib.reading.files.source import Source
from degradlib.reading.guess.faults import averaged, caution_outlier, check_filled, without_codes, without_words
from degradlib.reading.guess.roles import FROM_NAMES, Readings
from degradlib.reading.paths import joining
from degradlib.reading.paths.layouts import LAYOUTS, choose_layout, read_layout
from degradlib.reading.questions import Options, Unclear, listing, settle, several
from degradlib.reading.table.table import Table, naming, read_tables
from degradlib.reading.values.cells import decimal_mark, holds_dates, text_of, to_quantities
from degradlib.reading.values.elapsed import read_times

Names = str | Sequence[str]


def read_paths(
    source: Any,
    *,
    unit: Names | bool | None = None,
    time: Names | None = None,
    value: str | None = None,
    stress: Names | bool | StressSchedule | None = None,
    layout: str | None = None,
    falling: bool = False,
    start: float | str | None = None,
    transform: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Names | None = None,
    origin: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    ignore: Names | None = None,
    keep: Names | None = None,
    missing: Names | float | Sequence[float] | None = None,
    average: bool = False,
    fill_down: bool = False,
    labels_restart: bool | None = None,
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
    origin, time_unit, day_first, date_format
        For dates and durations: the date the test began (or ``"first"`` for each unit's first reading), the unit to
        count in (hours by default), whether 01/02 is the first of February, and a format such as ``"%b-%y"``.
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

    Examples
    --------
    >>> import io
    >>> read_paths(io.StringIO("Time (h);A;B\\n250;0,47;0,71\\n500;0,93;1,22")).value.tolist()
    [0.47, 0.93, 0.71, 1.22]
    """
    options = {name: option for name, option in locals().items() if name != "source"}
    check_choice("layout", layout, [None, *LAYOUTS])
    check_choice("time_unit", time_unit, [None, *SECONDS])
    if not isinstance(stress, StressSchedule) and (stress is True or len(set(several(stress))) > 2):
        raise DataError(f"'stress' takes one or two names, not {stress!r}.")
    sources = as_sources(source)
    with naming(sources[0] if len(sources) == 1 else None):
        return settle(lambda given: _read(sources, given), options)


def as_sources(source: Any) -> list[Source]:
    """One source, or several to join."""
    if isinstance(source, dict):
        sources = [Source(each, str(name)) for name, each in source.items()]
    else:
        sources = [Source.of(each) for each in (source if isinstance(source, list | tuple) else [source])]
    if not sources:
        raise DataError("Give at least one file.")
    return sources


def _read(sources: Sequence[Source], options: Options) -> Paths:
    schedule = options["stress"] if isinstance(options["stress"], StressSchedule) else None
    given: Options = options | {"found": set(), "joined": False} | ({"stress": False} if schedule else {})
    if several(given["stress"]):
        given["stress"] = list(dict.fromkeys(several(given["stress"])))
    tables = _tables(sources, given)
    given["joined"], parts = len(tables) > 1, []
    for table in tables:
        try:
            parts.append(read_layout(table, given))
        except DataError as error:
            if isinstance(error, Unclear) or len(tables) == 1:
                raise
            raise DataError(f"{table.name!r}: {error}") from None
    if unknown := [name for name in several(given["ignore"]) if text_of(name).strip().casefold() not in given["found"]]:
        raise DataError(f"there is nothing named {unknown[0]!r} to ignore. The columns are {tables[0].names()}.")
    if sum(len(part.value) for part in parts) > MAX_READINGS:
        raise too_large("There are too many readings.")
    notes = _notes(tables)
    readings, origin = joining.join(parts, tables, given, notes)
    check_filled(readings, given)
    readings.value = without_words(readings.value, given)
    decimal = given["decimal"] or decimal_mark(_numeric_cells(readings), tables[0].delimiter, notes)
    columns, headings = _columns(readings, [table.name for table in tables], origin, decimal, given, notes)
    locate = readings.locate
    if readings.start is not None:
        starts = to_quantities(readings.start, "start", decimal, locate, unit_in(headings["value"]))[0]
        columns, locate = _with_starts(columns, starts, locate)
    (unit, time, value, *stresses), locate = averaged(columns, given, locate, notes)
    stress = schedule if not stresses else stresses[0] if len(stresses) == 1 else np.column_stack(stresses)
    start = None if isinstance(given["start"], str) and given["start"] != "first" else given["start"]
    scale = {"falling": given["falling"], "transform": given["transform"]}
    paths = Paths(unit, time, value, stress, start=start, locate=locate, **scale)
    paths.notes, paths.headings = (*notes, *paths.notes), {role: text for role, text in headings.items() if text}
    return paths


def _tables(sources: Sequence[Source], given: Options) -> list[Table]:
    def readings(top: Table) -> int:
        return 1 if (given["layout"] or choose_layout(top, given)) == "long" else len(top.headings) - 1

    stated = [name for role in ("unit", "time", "value", "stress") for name in several(given[role])]
    saved = [given[name] for name in ("delimiter", "decimal", "encoding", "sheet")]
    if len(sources) == 1:
        return read_tables(sources[0], stated, *saved, readings)  # type: ignore[call-arg]
    files = [Path(source.name or f"part {number}") for number, source in enumerate(sources, 1)]
    stems = [re.sub(r"\.[A-Za-z]\w{1,3}$", "", file.name) for file in files]
    if len(set(stems)) < len(stems):
        stems = [f"{file.parent.name}/{stem}" for file, stem in zip(files, stems, strict=True)]
    if len(set(stems)) < len(stems):
        raise DataError(f"two of the files have the same name: {listing([str(file) for file in files])}.")
    tables = []
    for source, stem in zip(sources, stems, strict=True):
        with naming(source):
            found = read_tables(source, stated, *saved, readings)  # type: ignore[call-arg]
        for table in found:
            table.name = f"{stem} {table.name}" if len(found) > 1 else stem
        tables += found
    return tables


def _notes(tables: Sequence[Table]) -> list[str]:
    """What holds for every table, once; the rest with the table's name."""
    shared = [note for note in tables[0].notes if all(note in table.notes for table in tables)]
    own = [(note, table.name) for table in tables for note in table.notes if note not in shared]
    return shared + [note if note.startswith("Read sheet") else f"{note[:-1]} (in {name!r})." for note, name in own]


def _numeric_cells(readings: Readings) -> Array:
    times = None if holds_dates(readings.time) else readings.time
    columns = [readings.value, times, readings.start, *(each.cells for each in readings.stresses)]
    return np.concatenate([cells for cells in columns if cells is not None])


def _columns(
    readings: Readings, parts: list[str], origin: Array, decimal: str, given: Options, notes: list[str]
) -> tuple[list[Array], dict[str, str]]:
    """Unit, time, value and stresses, from cells to names and numbers; and their headings."""
    locate, headings, stresses = readings.locate, {}, readings.stresses
    if len(stresses) > 2:
        raise DataError(f"{listing([repr(each.heading) for each in stresses])} are all stresses. Name one or two.")
    if several(given["stress"])[:1] == [FROM_NAMES]:
        stresses = sorted(stresses, key=lambda each: each.name != FROM_NAMES)

    def numbers(cells: Array, role: str, heading: str) -> Array:
        column, found = to_quantities(cells, role.rstrip("2"), decimal, locate, unit_in(heading))
        headings[role] = with_unit(heading or ("Reading" if role == "value" else "Stress") * bool(found), found)
        return column

    value = without_codes(numbers(readings.value, "value", readings.headings.get("value", "")), given, locate)
    caution_outlier(value, locate, notes)
    levels = [numbers(each.cells, "stress" + "2" * n, each.heading) for n, each in enumerate(stresses)]
    unit = np.ones(len(value), dtype=int) if readings.unit is None else _unit_names(readings.unit)
    clocks = pd.factorize(unit)[0] * len(parts) + origin
    times = read_times(readings.time, readings.headings.get("time", ""), clocks, decimal, locate, given, notes)
    series = joining.Series(unit, times.numbers, value, locate, readings.unit is not None)
    if len(parts) > 1:
        unit = joining.told_apart(series, origin, parts.__getitem__, "the parts", given, notes)
    elif levels:
        unit = joining.told_apart(series, *joining.conditions(levels, unit), "stresses", given, notes)
    time = times.calendar.path_times(times.numbers, unit, value, notes) if times.calendar else times.numbers
    return [unit, time, value, *levels], {"time": times.heading, **headings}


def _with_starts(columns: list[Array], starts: Array, locate: Locate) -> tuple[list[Array], Locate]:
    """Add a row at time zero for each unit that has a start and no such row."""
    unit, time, value = columns[:3]
    frame = pd.DataFrame({"unit": unit, "start": starts}).dropna().drop_duplicates()
    if (twice := frame.duplicated("unit")).any():
        raise DataError(f"{locate(int(twice.idxmax()))}: unit {unit[twice.idxmax()]} has a second, different start.")
    rows = frame.index[~frame["unit"].isin(unit[(time == 0) & ~np.isnan(value)])].to_numpy()
    added = [unit[rows], np.zeros(len(rows)), starts[rows], *(column[rows] for column in columns[3:])]
    joined = [np.concatenate(pair) for pair in zip(columns, added, strict=True)]
    return joined, lambda i: locate(i if i < len(unit) else int(rows[i - len(unit)]))


def _unit_names(cells: Array) -> Array:
    """Names as text, or as whole numbers if that is all they are; None where there is none."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = [unicodedata.normalize("NFC", text_of(cell)) for cell in distinct]
    if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in texts):
        return np.array(texts).astype(np.int64)[codes]
    seen: dict[str, str] = {}
    for text in texts:
        if (other := seen.setdefault(unicodedata.normalize("NFKC", text).casefold().rstrip("."), text)) != text:
            how = "letter case" if other.casefold() == text.casefold() else "how they are typed"
            raise DataError(f"the units {other!r} and {text!r} differ only in {how}. Spell them alike, or rename one.")
    return np.array([text or None for text in texts], dtype=object)[codes]
