"""The reader of lifetime data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from degradlib.aliases import Array
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.schedule import StressSchedule
from degradlib.errors import DataError
from degradlib.reading.files.source import Source
from degradlib.reading.guess import account
from degradlib.reading.guess.stress import column_stress, stacked, stress_levels
from degradlib.reading.lifetimes import items as item_rows
from degradlib.reading.lifetimes.ages import Ages, age_cells, find_ages, holds_dates, read_ages
from degradlib.reading.lifetimes.leftovers import caution_unused, find_rest, find_stresses
from degradlib.reading.lifetimes.roles import Roles
from degradlib.reading.lifetimes.status import find_outcomes, rows_with
from degradlib.reading.options import Options, listing
from degradlib.reading.table.build import Table, read_table
from degradlib.reading.table.column import Column
from degradlib.reading.values.numbers import to_quantities
from degradlib.reading.values.series import codes_of

_NUMBERS = ("count", "marker", "failures", "survivors", "tested")


def read_lifetimes(
    source: Any,
    *,
    time: str | None = None,
    failed: str | bool | None = None,
    censored: str | None = None,
    count: str | bool | None = None,
    marker: str | bool | None = None,
    lower: str | bool | None = None,
    upper: str | None = None,
    entry: str | bool | None = None,
    failures: str | None = None,
    survivors: str | bool | None = None,
    tested: str | None = None,
    inspection: str | None = None,
    ignore: str | Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    origin: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    stress: str | Sequence[str] | bool | StressSchedule | None = None,
    steps: str | bool | None = None,
    failed_if: str | Sequence[str] | None = None,
    censored_if: str | Sequence[str] | None = None,
    mode: str | Sequence[str] | None = None,
    until: str | float | None = None,
    failure_times: str | None = None,
    survivor_times: str | None = None,
    missing: str | Sequence[str] | None = None,
    fill_down: bool = False,
) -> Lifetimes:
    """Read lifetime data from a text file, a workbook or a DataFrame.

    A row may be an item, a group of ties, an inspection, or a step of an item's stress. Whatever could be read in two
    ways raises `DataError`, with the options that settle it.

    Parameters
    ----------
    source
        A file name, an open file or a DataFrame.
    time, count, marker, entry
        Column names, where the headings do not make them plain. False says that there is no such column.
    failed, censored
        The column in which 1 or yes means a failure, or the one in which it means a survivor. Words such as F/S
        or failed/censored mean the same in either. ``failed=True`` says that every item failed.
    failed_if, censored_if
        Statuses that mean a failure, or a survivor, where the file has codes of its own. ``"empty"`` is an empty cell.
    mode
        The failure mode to analyse, or several. Failures of other modes count as survivors.
    stress
        One or two columns of stresses, or a `StressSchedule` that every item followed. False pools the items.
    steps
        In a step-stress test with a row a step, the column that names the item. In a table of inspections, the
        column of stresses that the same items went through in turn.
    until
        The date or age at which observation ended, for survivors whose time is empty.
    failure_times, survivor_times
        Two lists of times that stand side by side. ``failures`` and ``survivors`` then count their ties.
    lower, upper
        The ages between which an item failed. With no column of flags, an empty, infinite or ``*`` upper end is a
        survivor. An empty lower end is 0.
    failures, survivors, tested
        In a table with a row an inspection: the columns that count those found failed, and either those still
        working or all those inspected.
    inspection
        What those counts mean: ``"withdrawn"``, ``"remaining"``, ``"cumulative"``, ``"once"`` or ``"exact"``.
    ignore, missing, fill_down
        Columns to pass over; numbers or words that stand for an empty time; and whether an empty stress or name
        repeats the one above.
    delimiter, decimal, encoding, sheet
        How the file was saved.
    origin, day_first, date_format
        For dates in place of time on test: the date the test began, or the column of each item's starting date;
        whether 01/02 is the first of February; and a format such as ``"%b-%y"``.
    time_unit
        The unit of time, where the file does not give it. Dates and durations are counted in it: hours by default.

    Returns
    -------
    Lifetimes
        The failures and survivors, with ``notes`` on how the file was understood.

    Examples
    --------
    >>> import io
    >>> read_lifetimes(io.StringIO("Hours,State,Qty\\n8,F,1\\n320,S,12")).n_units
    13
    >>> read_lifetimes(io.StringIO("Start,End,Frequency\\n*,168,2\\n168,500,3\\n500,*,45")).upper.tolist()
    [168.0, 500.0, inf]
    """
    keywords = {name: value for name, value in locals().items() if name != "source"}
    return read_lifetime_groups(Source.of(source), keywords)[account.WHOLE]


def read_lifetime_groups(source: Source, keywords: dict[str, Any]) -> dict[str, Lifetimes]:
    """The lifetimes of each group that the keyword ``by`` makes, or of the whole."""
    options = Options.of(keywords)
    if (options.failed or options.all_failed) and options.censored:
        raise DataError(
            "Give 'failed' or 'censored', not both. For columns of counts, give 'failures' and 'survivors'."
        )
    if len(options.time or ()) > 1:
        raise DataError("For lifetimes, 'time' takes one column.")
    return account.read_all(_read, [source], keywords)


def _read(sources: list[Source], options: Options) -> dict[str, Lifetimes]:
    table = read_table(sources[0], options)
    account.refuse_other_data(table, options)
    account.skip_summary_rows(table, table.columns[0], options)
    roles = _find_roles(table, options)
    items, headings = _read_items(roles)
    mode = _mode_column(roles, items)
    group = account.group_column(table, options)
    if options.mode and mode:
        items = item_rows.of_mode(items, rows_with(mode, options.mode, "mode"), table.notes)
    elif mode and mode is not group:
        item_rows.caution_pooled_modes(mode, items, table.notes)
    caution_unused(roles, [mode])
    table.ignore_columns(options.ignore)
    used = {role: [column] for role, column in roles.columns.items()}
    others = {"mode": mode, "group": None if group is mode else group}
    others = {role: column for role, column in others.items() if column not in roles.columns.values()}
    table.note_roles({**used, "stress": roles.stresses, **{role: [column] for role, column in others.items()}})
    headings = account.with_given_units(headings, options, table.notes)
    groups = _split(table, options, items, group, mode)
    return account.each_group(groups, lambda part: _lifetimes(table, options, *part), headings)


def _find_roles(table: Table, options: Options) -> Roles:
    roles = Roles(table, options)
    if roles.wants(*item_rows.LISTS):
        item_rows.ask_about_lists(roles)
        find_ages(roles)
        find_outcomes(roles)
        find_rest(roles)
    else:
        find_stresses(roles)
    return roles


def _read_items(roles: Roles) -> tuple[item_rows.Items, dict[str, str]]:
    """The lifetimes of the whole table, and the headings of their times and stresses."""
    table = roles.table
    cells = {role: roles.columns[role].cells for role in _NUMBERS if role in roles.columns}
    lists = [roles.columns[role].cells for role in item_rows.LISTS if role in roles.columns]
    ages = {} if lists else age_cells(roles)
    stresses = [column_stress(table, column, roles.options) for column in roles.stresses]
    for each in stresses:
        account.check_filled(f"the stress {each.heading!r}", each.cells, table.locate, roles.options)
    times = [] if holds_dates(roles) else [own for _, own in ages.values()]
    decimal = table.decimal_of([*cells.values(), *lists, *times, *(each.cells for each in stresses)])
    numbers = {role: _numbers(table, own, role, decimal) for role, own in cells.items()}
    levels, headings = stress_levels(stresses, decimal, table.locate)
    stress = stacked(levels)
    if lists:
        items, heading = item_rows.read_lists(roles, numbers, decimal)
        return _with_stress(items, stress), {"time": heading, **headings}
    read = read_ages(roles, ages, decimal)
    by_kind = _from_readouts if roles.counts_failures else _from_rows
    return by_kind(roles, read, numbers, stress), {"time": read.heading, **headings}


def _numbers(table: Table, cells: Array, role: str, decimal: str) -> Array:
    numbers, unit = to_quantities(cells, role, decimal, table.locate)
    if unit:
        table.notes.append(f"The {role} cells are in {unit}.")
    return numbers


def _with_stress(items: item_rows.Items, stress: Array | None) -> item_rows.Items:
    return replace(items, stress=None if stress is None else stress[items.rows])


def _group_cells(roles: Roles) -> list[Array]:
    return [column.filled(roles.options.fill_down) for column in roles.table.listed(roles.options.by)]


def _from_rows(roles: Roles, ages: Ages, numbers: dict[str, Array], stress: Array | None) -> item_rows.Items:
    table = roles.table
    items = _with_stress(item_rows.read_items(roles, ages, numbers), stress)
    # A column of failure modes has an entry only in an item's last row, so it tells no items apart.
    groups = [] if _mode_column(roles, items) in table.listed(roles.options.by) else _group_cells(roles)
    if "item" not in roles.columns:
        item_rows.check_repeated_names(roles, items, groups)
        return items
    names = roles.columns["item"].filled(roles.options.fill_down)
    account.check_filled("the item's name", names, table.locate, roles.options)
    table.notes.append("Each row is a step of an item's stress, and an item's last row gives its outcome.")
    return item_rows.joined_steps(
        items, codes_of(len(table), names, *groups), ages.columns.get("step start"), table.locate
    )


def _from_readouts(roles: Roles, ages: Ages, numbers: dict[str, Array], stress: Array | None) -> item_rows.Items:
    time = ages.columns["end"]
    cohort = codes_of(len(time), *_group_cells(roles))
    if stress is None:
        return item_rows.read_readouts(roles, ages, numbers, cohort)
    if item_rows.readouts_are_steps(roles, time, stress, cohort):
        roles.table.notes.append("Each row's stress is the one in force since the previous inspection.")
        return _with_stress(
            item_rows.read_readouts(roles, ages, numbers, cohort), item_rows.readout_schedules(time, stress, cohort)
        )
    cohort = codes_of(len(time), cohort, *np.atleast_2d(stress.T))
    return _with_stress(item_rows.read_readouts(roles, ages, numbers, cohort), stress)


def _mode_column(roles: Roles, items: item_rows.Items) -> Column | None:
    if roles.counts_failures or not roles.wants(*item_rows.LISTS):
        if roles.options.mode:
            raise DataError("'mode' needs a table with a row an item or a group of ties, and a column of modes.")
        return None
    failed = np.zeros(len(roles.table), dtype=bool)
    failed[items.rows] = items.failed
    return item_rows.find_modes(roles, failed)


def _split(
    table: Table, options: Options, items: item_rows.Items, group: Column | None, mode: Column | None
) -> dict[str, tuple[item_rows.Items, list[str]]]:
    """Each group's items, and the notes that are its own. Every item belongs to the group of each failure mode."""
    found: dict[str, tuple[item_rows.Items, list[str]]] = {}
    if group is not None and group is mode:
        for name in item_rows.each_mode(group, items):
            notes: list[str] = []
            found[name] = item_rows.of_mode(items, rows_with(group, (name,), "by"), notes), notes
        return found
    cells = group.filled(options.fill_down) if group else None
    for name, rows in account.rows_by_group(cells, len(table), table.locate, options).items():
        found[name] = items if name == account.WHOLE else items.take(np.isin(items.rows, rows)), []
    return found


def _lifetimes(table: Table, options: Options, items: item_rows.Items, notes: list[str]) -> Lifetimes:
    unaged = ~items.failed & (items.lower == 0) & (items.count > 0)
    if unaged.any():
        places = listing(table.locate(row) for row in items.rows[unaged])
        notes.append(f"Skipped survivors of age 0, which carry no information: {places}.")
        items = items.take(~unaged)
    scheduled = items.stress is not None and items.stress.dtype == object
    lives = Lifetimes.between(
        items.lower,
        items.upper,
        items.count,
        items.entry,
        marker=items.marker,
        stress=options.schedule or (list(np.asarray(items.stress)) if scheduled else items.stress),
        locate=lambda i: table.locate(int(items.rows[i])),
    )
    lives.notes = (*filter(None, [table.sheet_note]), *table.account(), *notes)
    return lives
