"""The reader of destructive degradation tests, with one row a specimen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.rows import refuse
from degradlib.data.specimens import Specimens
from degradlib.data.units import is_climate, unit_in, with_unit, words
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import each_distinct, filled_down, text_of
from degradlib.reading.files.source import Source
from degradlib.reading.guess import account
from degradlib.reading.guess.stress import column_stress, is_named_stress, item_stresses, stacked, stress_levels
from degradlib.reading.guess.time import time_candidates, time_cells
from degradlib.reading.options import Options, answer, ask, caution
from degradlib.reading.table.build import Table, read_table, which_column
from degradlib.reading.table.column import Column, named_alike, names_of
from degradlib.reading.values.flags import Flag, are_censoring_terms, read_flags, resolved, term_of
from degradlib.reading.values.numbers import to_quantities, without_codes, without_missing
from degradlib.reading.values.times import given_time_unit, time_heading

_FEWEST_ROWS = 8  # in a table that is taken for specimens unasked
_MOST_TIMES = 0.7  # of the rows: specimens are read at a few planned times, several at each
_FOLLOWED = 1.5  # a label that has this many times on average follows a unit,
_FEW_REPEATS = 0.1  # if it is named like a unit, or this share of its rows at most repeat a time
_IF_CENSORED = "If it marks readings that were cut short, add a column 'censored'."
_MATCH_BY_CHANCE = 2  # so many distinct baseline readings may repeat by chance, so they stay, and the fit cautions


@dataclass(frozen=True)
class Layout:
    """Each role's column."""

    time: Column
    value: Column
    stresses: list[Column]
    censored: Column | None
    batch: Column | None
    group: Column | None


def _find_time(table: Table, options: Options) -> Column:
    found = time_candidates(table, options)
    if len(found) != 1:
        text = f"it is not plain which of {names_of(found or table.columns)} is the time of ageing."
        raise which_column(text, "time", found)
    return found[0]


def _names_rows(column: Column) -> bool:
    return column.hints("unit", "counter")


def _is_label(column: Column) -> bool:
    return not column.is_numeric or ((column.is_remark or _names_rows(column)) and column.is_whole)


def find_columns(table: Table, options: Options) -> Layout:
    """Each role's column. A column that is left over and could matter raises a question or leaves a caution."""
    taken: list[Column] = []
    for names in (options.time, options.value, options.stress, options.censored, options.batch, options.ignore):
        taken += table.find_all(names, taken)
    group = account.group_column(table, options)
    time = _find_time(table, options)
    spare = table.free([*taken, time, *table.listed(options.by)])
    censored = table.find_all(options.censored) if options.censored is not None else _find_flags(spare)
    spare = [column for column in spare if column not in censored]
    batch = (
        table.find_all(options.batch) if options.batch is not None else [c for c in spare if c.says(vocab.BATCH)][:1]
    )
    spare = [column for column in spare if column not in batch]
    [value] = table.find_all(options.value) or [_find_value(spare)]
    spare = [column for column in spare if column is not value]
    stresses = [each.column for each in item_stresses(table, options, spare, []) if each.column]
    for column in spare:
        if column not in stresses and column.levels > 1 and not column.is_remark:
            _account_for(table, options, column, stresses)
    return Layout(time, value, stresses, next(iter(censored), None), next(iter(batch), None), group)


def _find_value(spare: list[Column]) -> Column:
    numeric = [column for column in spare if not _is_label(column)]
    found = [column for column in numeric if not (column.keeps_to_levels() or is_climate(column.title))]
    found = found or [column for column in numeric if not is_named_stress(column)]
    if len(found) != 1:
        raise which_column(f"it is not plain which of {names_of(found or spare)} holds the readings.", "value", found)
    return found[0]


def _account_for(table: Table, options: Options, column: Column, stresses: list[Column]) -> None:
    """Ask or caution about an unused column that changes."""
    setting = column.keeps_to_levels()
    if options.stress is None and (is_named_stress(column) or (setting and not _is_label(column))):
        answers = [answer("it had no effect on the specimens", ignore=[column.label])]
        if len(stresses) < 2:
            answers.insert(0, answer("it is one", stress=[each.label for each in (*stresses, column)]))
        raise ask(f"{column.label!r} changes, and may be a stress.", *answers)
    if is_named_stress(column):
        if options.stress and not setting:  # one that keeps to levels was cautioned as a further stress
            message = f"{column.label!r} changes, and is not used. If it is a stress, name it with 'stress'."
            table.notes.append(caution("unused-stress", message))
    elif not (column.is_numeric and _names_rows(column)):
        account.caution_column_groups(table, column, also=_IF_CENSORED)


def _find_flags(spare: list[Column]) -> list[Column]:
    """The column that marks censored readings. One that may do so raises a question."""
    for column in spare:
        headed = vocab.is_censoring(column.heading)
        if not headed and not are_censoring_terms(map(term_of, column.distinct)):
            continue
        terms = {term_of(cell) for cell in pd.unique(column.cells)}
        heading = set(words(column.heading))
        yes_or_no = bool(terms & (vocab.YES | vocab.NO))
        plain_heading = (
            heading - {"is"} in ({"censored"}, {"right", "censored"}) if yes_or_no else "left" not in heading
        )
        says_censored = terms & {"right", "censored", "right censored"}
        if (headed and plain_heading) or (says_censored and not yes_or_no and are_censoring_terms(terms)):
            return [column]
        if headed or (len(terms) > 1 and are_censoring_terms(terms)):
            raise ask(
                f"{names_of([column])} may mark censored readings.",
                answer("1 or yes there means that the true value is at least the reading", censored=column.label),
                answer("every reading is exact (if 1 means exact, turn the column round)", ignore=[column.label]),
            )
    return []


def censored_rows(table: Table, column: Column) -> Array:
    """Which readings a column of flags marks as right censored. An empty cell is an exact reading."""
    flags = np.where(column.cells == "", Flag.EXACT, resolved(read_flags(column.cells), "censored"))
    refuse(
        ~np.isin(flags, (Flag.EXACT, Flag.RIGHT)),
        table.locate,
        lambda i: (
            f"{column.cells[i]!r} in {names_of([column])} is neither exact nor right censored, and only those can be "
            "fitted. Use 0/1, no/yes or exact/right."
        ),
    )
    return flags == Flag.RIGHT


def are_specimens(table: Table, options: Options) -> bool:
    """Whether a table has several rows at each time, and no column that could follow a unit from time to time."""
    time = _find_time(table, options)
    rows = len(time.sample)
    if time not in table.leading() or time.holds_dates or rows < _FEWEST_ROWS:
        return False
    if not 1 < len(time.distinct) < _MOST_TIMES * rows:
        return False
    others = [column for column in table.leading([time, *table.listed(options.value)]) if len(column.distinct) > 1]
    named = table.listed(options.stress)
    stresses = [
        column for column in others if (column in named or is_named_stress(column)) and column.keeps_to_levels()
    ]
    readings = [column for column in others if not _is_label(column) and not column.keeps_to_levels()]
    if not options.value and (len(readings) > 2 or named_alike(readings)):  # one column a unit
        return False
    known = [*stresses, *readings[-1:], *table.listed(options.censored, options.batch, options.by)]
    return not any(
        _follows_unit(column, time, stresses, table.listed(options.by)) for column in others if column not in known
    )


def _follows_unit(column: Column, time: Column, stresses: list[Column], groups: list[Column]) -> bool:
    labels = [column, *stresses, *groups]
    frame = pd.DataFrame({i: pd.factorize(each.sample)[0] for i, each in enumerate(labels)})
    keys = list(frame)
    frame["time"] = pd.factorize(time.sample)[0]
    if frame.groupby(keys)["time"].nunique().mean() < _FOLLOWED:
        return False
    named = column.suggestion.role == "unit" or (not stresses and _names_rows(column))
    return named or frame.duplicated().mean() < _FEW_REPEATS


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
    return read_specimen_groups(Source.of(source), keywords)[account.WHOLE]


def read_specimen_groups(source: Source, keywords: dict[str, Any]) -> dict[str, Specimens]:
    """The specimens of each group that the keyword ``by`` makes, or of the whole."""
    if Options.of(keywords).schedule:
        raise DataError("Specimens are aged at a constant stress, so 'stress' takes columns and no schedule.")
    return account.read_all(_read, [source], keywords)


def _read(sources: list[Source], options: Options) -> dict[str, Specimens]:
    table = read_table(sources[0], options)
    account.refuse_other_data(table, options)
    layout = find_columns(table, options)
    table.ignore_columns(options.ignore)
    for column in dict.fromkeys([table.columns[0], layout.time, *layout.stresses[:1]]):
        account.skip_summary_rows(table, column, options)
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
    headings = account.with_given_units(headings, options, table.notes)
    account.caution_drug_stability(headings, bool(layout.stresses), table.notes)
    notes = [*filter(None, [table.sheet_note]), *table.account()]
    groups = layout.group.filled(options.fill_down) if layout.group else None

    def build(rows: Array) -> Specimens:
        own = {name: None if column is None else column[rows] for name, column in columns.items()}
        specimens = Specimens(**own, locate=lambda i: table.locate(int(rows[i])))
        specimens.notes = (*notes, *specimens.notes)
        return specimens if options.keep_repeats else _without_copies(specimens)

    return account.each_group(account.rows_by_group(groups, len(table), table.locate, options), build, headings)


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
