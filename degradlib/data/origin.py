"""What a reader tells an analysis of the file that data came from."""

from collections.abc import Callable
from typing import Any, NamedTuple

from degradlib.data.rows import SourceFile
from degradlib.data.units import is_temperature
from degradlib.errors import DataError


class KeyNote(str):
    """A note on which column had which role, or on what counted as a failure. It is shown beside the answer."""


class StressColumn(NamedTuple):
    """A column that is named like a stress."""

    label: str
    taken: bool
    varies: bool


class FromFile:
    """Base of the kinds of data. The attributes are described under `Paths`."""

    notes: tuple[str, ...]
    sources: tuple[SourceFile, ...] = ()
    # Set only if such a column was left unused. The function reads the file again with the stresses that it is given.
    _stress_columns: tuple[StressColumn, ...] = ()
    _read_with: Callable[[list[str]], Any]

    @property
    def _how_read(self) -> str:
        notes = [note for note in self.notes if isinstance(note, KeyNote)]
        return " ".join(sorted(notes, key=lambda note: not note.startswith("Columns")))

    def _reread(self, uses: int) -> Any:
        """The data with a stress for each of so many use conditions, or None if their file has nothing to add."""
        columns = sorted(self._stress_columns, key=lambda column: not is_temperature(column.label))
        if len(columns) <= uses:
            return self._read_with([column.label for column in columns]) if columns else None
        taken = [column for column in columns if column.taken]
        passed_over = any(column.varies for column in columns) and not any(column.varies for column in taken)
        if len(taken) >= uses and not passed_over:
            return None
        raise DataError(
            f"{', '.join(repr(column.label) for column in columns)} are each named like a stress. Say with 'stress' "
            "which the use condition is for, or give 'use' once for each of two."
        )
