"""The reader of destructive degradation tests."""

from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.specimens import Specimens
from degradlib.data.units import unit_in, with_unit
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import each_distinct, filled_down, text_of
from degradlib.reading.files.source import Source, naming
from degradlib.reading.guess.account import read_all
from degradlib.reading.guess.codes import without_codes, without_missing
from degradlib.reading.guess.groups import WHOLE, group_label, rows_by_group
from degradlib.reading.guess.headings import with_given_units
from degradlib.reading.guess.rows import skip_summary_rows
from degradlib.reading.guess.scope import caution_drug_stability, refuse_other_data
from degradlib.reading.guess.stress import column_stress, stacked, stress_levels
from degradlib.reading.guess.time import time_cells
from degradlib.reading.options import Options
from degradlib.reading.questions import caution
from degradlib.reading.specimens.columns import Layout, censored_rows, find_columns
from degradlib.reading.table.build import read_table
from degradlib.reading.table.table import Table
from degradlib.reading.values.elapsed import given_time_unit, time_heading
from degradlib.reading.values.numbers import to_quantities

_MATCH_BY_CHANCE = 2  # so many distinct baseline readings may repeat by chance, so they stay, and the fit cautions


def read_specimens(
    source: Any,
    *,
    time: str | None = None,
    value: str | None = None,
    stress: str | list[str] | bool | None = None,
    censored: str | bool | None = None,
    batch: str | bool | None = None,
    ignore: str | list[str] | None = None,
    keep_repeats: bool = False,
    missing: str | list[str] | None = None,
    keep: str | list[str] | None = None,
    fill_down: bool = False,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
) -> Specimens:
    """Read a destructive degradation test from a text file, a workbook or a DataFrame: one row a specimen.

    Print the result to see what was understood. A column that may be a stress or may mark censored readings is never
    passed over in silence.

    Parameters
    ----------
    time, value, stress, batch
        Column names, where the headings do not make them plain. ``stress`` may name two. False means none.
    censored
        The column in which 1, yes or "right" says that the true value is at least the reading.
    ignore
        Columns to leave out.
    keep_repeats
        Baseline readings that are listed again under another stress count once, unless this is true.
    missing, keep, fill_down, delimiter, decimal, encoding, sheet, time_unit, value_unit
        As in `read_paths`.

    Returns
    -------
    Specimens
        The readings, with ``notes`` on how the file was understood.

    Examples
    --------
    >>> import io
    >>> read_specimens(io.StringIO("Weeks,Newtons,Censored\\n0,88,no\\n0,91,no\\n4,60,yes\\n4,71,no")).censored.tolist()
    [False, False, True, False]
    """
    keywords = {name: option for name, option in locals().items() if name != "source"}
    return read_specimen_groups(Source.of(source), keywords)[WHOLE]


def read_specimen_groups(source: Source, keywords: dict[str, Any]) -> dict[str, Specimens]:
    """The specimens of each group that the keyword ``by`` makes, or of the whole."""
    if Options.of(keywords).schedule:
        raise DataError("Specimens are aged at a constant stress, so 'stress' takes columns and no schedule.")
    return read_all(_read, [source], keywords)


def _read(sources: list[Source], options: Options) -> dict[str, Specimens]:
    table = read_table(sources[0], options)
    refuse_other_data(table, options)
    layout = find_columns(table, options)
    table.ignore_columns(options.ignore)
    for column in dict.fromkeys([table.columns[0], layout.time, *layout.stresses[:1]]):
        skip_summary_rows(table, column, options)
    columns, headings = _columns(table, layout, options)
    table.note_roles(
        {
            "time": [layout.time],
            "censored": [layout.censored],
            "batch": [layout.batch],
            "value": [layout.value],
            "stress": layout.stresses,
            "group": [layout.group],
        }
    )
    headings = with_given_units(headings, options, table.notes)
    caution_drug_stability(headings, bool(layout.stresses), table.notes)
    notes = [*filter(None, [table.sheet_note]), *table.account()]
    groups = layout.group.filled(options.fill_down) if layout.group else None
    found = {}
    for name, rows in rows_by_group(groups, len(table), table.locate, options).items():
        with naming(group_label(name)):
            specimens = _specimens(table, columns, rows)
        specimens.notes = (*notes, *specimens.notes)
        specimens.headings = dict(headings)
        found[name] = specimens if options.keep_repeats else _without_copies(specimens)
    return found


def _columns(table: Table, layout: Layout, options: Options) -> tuple[dict[str, Array | None], dict[str, str]]:
    """The arguments of `Specimens` for the whole table, and the headings."""
    if layout.time.holds_dates or layout.time.says(vocab.DATES):
        raise DataError("the times are dates. Give each specimen's time of ageing as a number.")
    times = time_cells([layout.time])
    times = filled_down(times) if options.fill_down else times
    values = without_missing(layout.value.cells, options)
    stresses = [column_stress(table, column, options) for column in layout.stresses]
    decimal = table.decimal_of([times, values, *(each.cells for each in stresses)])
    stated = unit_in(layout.time.title)
    time, time_unit = to_quantities(times, "time", decimal, table.locate, stated, given_time_unit(options))
    value, value_unit = to_quantities(values, "value", decimal, table.locate, unit_in(layout.value.title))
    levels, stress_headings = stress_levels(stresses, decimal, table.locate)
    columns = {
        "time": time,
        "value": without_codes(value, options, table.locate),
        "stress": stacked(levels),
        "censored": censored_rows(table, layout.censored) if layout.censored else None,
        "batch": each_distinct(text_of, layout.batch.cells) if layout.batch else None,
    }
    headings = {"time": time_heading(layout.time.title, time_unit), "value": with_unit(layout.value.title, value_unit)}
    return columns, headings | stress_headings


def _specimens(table: Table, columns: dict[str, Array | None], rows: Array) -> Specimens:
    own = {name: None if column is None else column[rows] for name, column in columns.items()}
    return Specimens(**own, locate=lambda i: table.locate(int(rows[i])))


def _without_copies(specimens: Specimens) -> Specimens:
    """Count once the baseline rows that are listed again under each stress."""
    copies = specimens.repeated
    if len(np.unique(specimens.value[copies])) <= _MATCH_BY_CHANCE:
        return specimens
    message = (
        f"{copies.sum()} baseline rows repeat the readings listed under another stress, so they were taken as copies "
        "and count once. If they are further specimens, give 'keep_repeats'."
    )
    specimens = specimens.without(copies)
    specimens.notes += (caution("repeated-baseline-dropped", message),)
    return specimens
