"""Checks on the plain columns from which `Paths` and `Lifetimes` are built."""

import datetime
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from degradlib.aliases import Array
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
        refuse(
            (parsed.isna() & cells.notna()).to_numpy(),
            locate,
            lambda i: f"{name} {cells[i]!r} is not a number.",
        )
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
