"""Rows of readings as plain arrays: checks on their columns, naming units, sorting, and sums within a unit."""

import datetime
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.schedule import StressSchedule
from degradlib.display import number
from degradlib.errors import DataError

Locate = Callable[[int], str]
"""Names the place that a position in the columns came from, such as "line 12"."""


class SourceFile(NamedTuple):
    """A file that data were read from: its name, and the SHA-256 of its bytes in hexadecimal."""

    name: str
    sha256: str


def row_number(position: int) -> str:
    """Rows of plain arrays are counted from 1."""
    return f"row {position + 1}"


def holds_times(values: Any) -> bool:
    """Whether there are dates or durations among the values, which numpy would turn into counts of its own unit."""
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind != "O":
        return kind in "mM"
    types = set(map(type, values)) if isinstance(values, Collection) and np.iterable(values) else {type(values)}
    return any(issubclass(each, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta) for each in types)


def numbers(name: str, values: Any, length: int | None, locate: Locate, *, blanks: bool = False) -> Array:
    """A fresh column of finite floats. With ``blanks``, NaN or a mask may stand for a missing entry."""
    if holds_times(values):
        raise DataError(f"{name} holds dates or durations. Give plain numbers, or pass the table to a reader.")
    if np.ma.isMaskedArray(values):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data.astype(object))
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError):
        cells = pd.Series(list(values) if np.iterable(values) else [values], dtype=object)
        parsed = pd.to_numeric(cells, errors="coerce")
        refuse((parsed.isna() & cells.notna()).to_numpy(), locate, lambda i: f"{name} {cells[i]!r} is not a number.")
        column = parsed.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if column.ndim != 1 or (length is not None and len(column) != length):
        wanted = "one entry a row" if length is None else f"{length} entries, one a row"
        raise DataError(f"{name} must be a flat column with {wanted}; its shape is {column.shape}.")
    if not np.isfinite(column).all():
        refuse(np.isinf(column), locate, f"{name} is infinite. Correct it or leave the row out.")
        if not blanks:
            refuse(np.isnan(column), locate, f"{name} is missing. Fill it in or leave the row out.")
    return column


def refuse(bad: Array, locate: Locate, reason: str | Callable[[int], str]) -> None:
    """Raise a `DataError` for the first bad row, and say how many more there are. ``reason`` may depend on the row."""
    if bad.any():
        first = int(np.argmax(bad))
        others = int(bad.sum()) - 1
        why = reason if isinstance(reason, str) else reason(first)
        raise DataError(f"{locate(first)}: {why}" + (f" ({others} more like it.)" if others else ""))


def frozen(column: Array) -> Array:
    """The column, made read-only so that cached results cannot go stale."""
    column.flags.writeable = False
    return column


def differences(column: Array, first: Array) -> Array:
    """Differences within the runs that begin at the rows ``first``, each run starting from zero."""
    steps = np.empty_like(column)
    np.subtract(column[1:], column[:-1], out=steps[1:])
    steps[first] = column[first]
    return steps


def running_sums(column: Array, first: Array) -> Array:
    """Running sums within the runs that begin at the rows ``first``."""
    lengths = np.diff(first, append=len(column))
    if np.all(lengths == lengths[0]):
        return column.reshape(len(first), -1).cumsum(axis=1).ravel()
    run = np.repeat(np.arange(len(first)), lengths)
    return pd.Series(column).groupby(run, sort=False).cumsum().to_numpy()


def stress_columns(stress: Any, length: int, locate: Locate) -> Array:
    """A flat column from one number or one a row, or two columns from one pair or one a row. Blanks are NaN."""
    if not hasattr(stress, "ndim"):
        stress = np.array(stress, dtype=object)
    if stress.ndim != 2:
        return numbers("stress", stress if stress.ndim else np.full(length, stress), length, locate, blanks=True)
    if stress.shape[1] not in (1, 2):
        raise DataError(f"stress must be one column or two, with {length} rows; its shape is {stress.shape}.")
    columns = [stress_columns(x[0] if len(x) == 1 else x, length, locate) for x in np.asanyarray(stress).T]
    return columns[0] if len(columns) == 1 else np.column_stack(columns)


def either(flags: Array) -> Array:
    """For flags laid out like a stress, the rows in which either stress is flagged."""
    return flags if flags.ndim == 1 else flags[:, 0] | flags[:, 1]


def conditions(stress: Array) -> tuple[Array, Array]:
    """The distinct stresses, or pairs of them, in rising order; and each row's position among them."""
    if stress.ndim == 1:
        position, levels = pd.factorize(stress, sort=True)
        return levels, position
    firsts, first = conditions(stress[:, 0])
    seconds, second = conditions(stress[:, 1])
    pairs, position = conditions(first * len(seconds) + second)
    return np.column_stack([firsts[pairs // len(seconds)], seconds[pairs % len(seconds)]]), position


def condition_name(stress: Any) -> str:
    """A stress, or a pair of them, as text."""
    return f"({', '.join(map(number, stress))})" if np.ndim(stress) else number(stress)


def describe_stress(stress: Array) -> str:
    """The stresses of a column in a few words."""
    levels = conditions(stress)[0]
    if len(levels) > 8:  # more would not fit in a sentence
        return f"at {len(levels)} levels of stress"
    return "at stress " + ", ".join(map(condition_name, levels))


def stress_frame(stress: Array | None) -> dict[str, Array]:
    """The columns ``stress`` and ``stress2`` of a table, as far as there are any."""
    return {} if stress is None else dict(zip(("stress", "stress2"), np.atleast_2d(stress.T), strict=False))


def code_units(unit: Any, length: int, locate: Locate) -> tuple[Array, Array]:
    """Number the units in natural order (UN2 before UN10), so that the order of the rows does not matter."""
    if np.ndim(unit) != 1 or len(unit) != length:
        raise DataError(f"unit must be a flat column with {length} entries, one a row.")
    if length == 0:
        raise DataError("There are no readings.")
    if np.ma.isMaskedArray(unit):
        refuse(np.ma.getmaskarray(unit), locate, "the unit's name is missing.")
        unit = unit.data
    column = unit if isinstance(unit, np.ndarray) else pd.Series(unit).to_numpy()
    if column.dtype.kind in "iu" and np.all(column[1:] >= column[:-1]):
        first = np.concatenate([[0], np.flatnonzero(column[1:] != column[:-1]) + 1])
        return np.repeat(np.arange(len(first)), np.diff(first, append=length)), column[first]
    index, labels = pd.factorize(column)
    refuse(index < 0, locate, "the unit's name is missing.")
    if labels.dtype.kind in "iuf":
        order = np.argsort(labels)
    else:
        labels = labels.astype(object)
        order = np.array(sorted(range(len(labels)), key=lambda i: _natural_key(str(labels[i]))))
    return np.argsort(order)[index], labels[order]


def _natural_key(label: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]{1,30})", label)
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], label


def sorting(index: Array, time: Array, labels: Array, locate: Locate) -> Array | None:
    """The order that sorts rows by unit and time, or None when they are sorted. Refuses repeated times."""
    if np.all((index[1:] > index[:-1]) | ((index[1:] == index[:-1]) & (time[1:] > time[:-1]))):
        return None
    order = np.lexsort((time, index))
    refuse(
        (np.diff(index[order]) == 0) & (np.diff(time[order]) == 0),
        lambda i: locate(int(order[i + 1])),
        lambda i: (
            f"unit {labels[index[order[i]]]} has a second row at time {time[order[i]]:g} "
            f"(the first is {locate(int(order[i]))}). Keep one, or average them."
        ),
    )
    return order


def mark_changes(index: Array, time: Array, value: Array, schedule: StressSchedule) -> tuple[Array, Array, Array]:
    """Add a row with no value wherever a unit has none at a change of stress."""
    units = np.arange(index.max() + 1)
    for change in schedule.changes:
        unmarked = np.setdiff1d(units, index[time == change])
        index = np.append(index, unmarked)
        time = np.append(time, np.full(len(unmarked), change))
        value = np.append(value, np.full(len(unmarked), np.nan))
    return index, time, value


def failure_times(unit: Array, time: Array, value: Array, failed: Array) -> dict[Any, float]:
    """The time of each unit's first row that is marked as failed. For one marked in every row, see `Paths`."""
    frame = pd.DataFrame({"time": time, "read": np.where(np.isnan(value), 0, time), "failed": failed})
    last_read = frame["read"].groupby(unit).transform("max")
    throughout = frame["failed"].groupby(unit).transform("all")
    first = frame["time"].where(failed & (~throughout | (time > last_read))).groupby(unit).min()
    return first.fillna(last_read.where(throughout).groupby(unit).max()).dropna().clip(lower=0).to_dict()


def restart_clocks(index: Array, time: Array, value: Array, units: int) -> Array:
    """Time since each unit's first reading."""
    origin = np.full(units, time.max())
    read = ~np.isnan(value)
    np.minimum.at(origin, index[read], time[read])
    return time - origin[index]
