"""Telling a table of lifetimes from one of readings, which may have a column of flags too."""

import numpy as np
import pandas as pd

from degradlib.reading.files.cells import is_quantity
from degradlib.reading.guess.rows import failed_rows
from degradlib.reading.lifetimes.ages import unnamed_time
from degradlib.reading.lifetimes.lists import find_lists
from degradlib.reading.lifetimes.roles import FLAGS, Roles, is_label, role_of, says_items, says_life
from degradlib.reading.options import Options
from degradlib.reading.table.column import Column, named_alike
from degradlib.reading.table.table import Table
from degradlib.reading.values import series
from degradlib.reading.values.flags import Flag
from degradlib.reading.vocabulary import FAILURE

_REPEATED_NAMES = 0.5  # of the rows: names that come back this often follow units from reading to reading
_ROWS_A_TIME = 3  # times that have this many rows each, on average, were planned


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
