"""Units that a table of paths marks as failed: in a column of statuses, or by a word in place of a reading."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.reading.files.cells import among, each_distinct, is_missing, text_of
from degradlib.reading.lifetimes.roles import FLAGS, role_of
from degradlib.reading.options import FIRST, Options
from degradlib.reading.paths.records import Records
from degradlib.reading.questions import caution, quoted
from degradlib.reading.table.column import MOST_JUDGED, Column
from degradlib.reading.table.table import Table
from degradlib.reading.values.flags import Flag, legend, read_flags, resolved, says_failed
from degradlib.reading.vocabulary import FAILURE, SURVIVAL, is_censoring


def named_failures(cells: Array, names: Sequence[object] | None) -> Array:
    """Which cells hold one of the names that ``failed_if`` gave."""
    if not names:
        return np.zeros(len(cells), dtype=bool)
    return each_distinct(lambda cell: among(cell, names), cells, bool)


def find_status(table: Table, spare: Sequence[Column], options: Options) -> Column | None:
    """The first column that marks failures. A status that is not understood gets a caution."""
    headed = [column for column in spare[:MOST_JUDGED] if _one_means(column) in FLAGS]
    for column in headed + [column for column in spare[:MOST_JUDGED] if not (column.is_numeric or column in headed)]:
        failed = failed_rows(column, options)
        unclear = np.isin(read_flags(column.cells), (Flag.UNKNOWN, Flag.YES)) & ~failed
        codes = [text_of(cell) for cell in pd.unique(column.cells[unclear]) if not is_missing(cell)]
        if _one_means(column) == "failed" and codes and len(column.distinct) > 1 and not options.failed_if:
            message = (
                f"{column.label!r} holds {quoted(codes)}, which did not count as a failure. If one marks a unit that "
                "failed, name it with 'failed_if'."
            )
            table.notes.append(caution("unused-status", message))
        if failed.any():
            marks = quoted(map(text_of, pd.unique(column.cells[failed])))
            table.failure_rules.append(f"{marks} in {column.label!r} marks a unit that failed.")
            return column
    return None


def _one_means(column: Column) -> str:
    if is_censoring(column.heading):  # among paths that is said of a reading
        return ""
    return legend(column.heading) or role_of(column.heading) or ""


def failed_rows(column: Column, options: Options) -> Array:
    """The rows that say "failed": in a word, or by a code that the heading or ``failed_if`` explains."""
    named = named_failures(column.cells, options.failed_if)
    one_means = _one_means(column)
    if one_means not in FLAGS:  # F may be the name of a lot
        return named | each_distinct(says_failed, column.cells, bool)
    flags = read_flags(column.cells)
    meant = resolved(flags, one_means)
    explained = legend(column.heading) or column.says(FAILURE | SURVIVAL)
    if options.failed_if or (meant[0] == Flag.EXACT and not explained):  # 1 from the first row on may mean working
        meant = flags
    return named | (meant == Flag.EXACT)


def failure_times(records: Records, options: Options) -> dict[object, float]:
    """The time by which each marked unit had failed, on the clock of its path.

    That is its first marked row. A status that stands in all its rows tells only how it ended: it had failed by the
    first row after its last reading, or else by that reading.
    """
    if not records.failed.any():
        return {}
    frame = pd.DataFrame({"unit": records.unit, "time": records.time, "failed": records.failed})
    read = frame["time"].where(~np.isnan(records.value)).groupby(frame["unit"])
    throughout = frame.groupby("unit")["failed"].transform("all")
    last = read.transform("max").fillna(0)
    candidates = frame["time"].where(frame["failed"] & (~throughout | (frame["time"] > last)))
    times = candidates.groupby(frame["unit"]).min().fillna(last[throughout].groupby(frame["unit"]).max()).dropna()
    if options.start == FIRST:
        times -= read.min().reindex(times.index).fillna(0)
    return times.to_dict()
