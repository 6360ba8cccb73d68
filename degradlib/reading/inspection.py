"""What a file holds, and how it was understood."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from degradlib.blocks import Block, Heading
from degradlib.data.kinds import Data
from degradlib.data.paths import Paths
from degradlib.display import Printable
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.cells import text_of
from degradlib.reading.files.source import as_sources
from degradlib.reading.kinds import kind_of, read_kind
from degradlib.reading.options import KINDS
from degradlib.reading.questions import Question, Unclear
from degradlib.reading.table.table import Table

_SHOWN = 40  # columns or units
_LAST_SHOWN = 8  # of those, the columns from the right edge, where summaries stand
_FIRST_ROWS = 6
_FIRST_UNITS = 3
_FIRST_CELLS = 3
_CELL_LETTERS = 16


@dataclass(frozen=True, repr=False, eq=False)
class Inspection(Printable):
    """How a file was understood.

    Attributes
    ----------
    kind : str
        ``"paths"``, ``"lifetimes"`` or ``"specimens"``.
    data
        What was read, or None if there is a ``problem``. With the option ``by``, a dict of each group's data.
    problem : DataError or None
        The error that reading raises, if any.
    columns : DataFrame
        One row for each column of the file, with its name as an option takes it, its role and its first cells.
    preview
        ``data``; or, while there are questions, what the first answer to each would give.
    sheets : list of str
        The names of a workbook's sheets.
    """

    kind: str
    data: Data | dict[str, Data] | None
    problem: DataError | None
    columns: pd.DataFrame
    preview: Data | dict[str, Data] | None
    sheets: list[str]

    @property
    def questions(self) -> Sequence[Question]:
        """The open questions, each with the options that settle it."""
        return self.problem.questions if isinstance(self.problem, Unclear) else ()

    def findings(self) -> list[Block]:
        """Sentences and tables on everything but the problem."""
        if self.preview is None:
            return self._roles()
        opening: list[Block] = []
        if self.data is None:
            opening.append("With the first answer to each question, the file would be read as follows.")
        if not isinstance(self.preview, dict):
            summary, *notes = self.preview._blocks()
            return [*opening, summary, *self._roles(), *_first_rows(self.preview), *notes]
        groups = {name: data._blocks() for name, data in self.preview.items()}
        summaries = [f"Group {name!r}: {blocks[0]}" for name, blocks in groups.items()]
        shared = dict.fromkeys(note for data in self.preview.values() for note in data.notes)
        first, data = next(iter(self.preview.items()))
        return [*opening, *summaries, *self._roles(), *shared, Heading(f"Group {first!r}"), *_first_rows(data)]

    def _roles(self) -> list[Block]:
        hidden = len(self.columns) - _SHOWN
        if hidden <= 0:
            return [self.columns] if len(self.columns) else []
        edges = [self.columns.head(_SHOWN - _LAST_SHOWN), self.columns.tail(_LAST_SHOWN)]
        return [pd.concat(edges, ignore_index=True), f"({hidden} columns in the middle are not shown.)"]

    def _blocks(self) -> list[Block]:
        return self.findings() + ([str(self.problem)] if self.problem else [])


def inspect_file(source: Any, kind: str | None = None, **options: Any) -> Inspection:
    """Show what a file holds: its layout, each column's role, the units, the first readings and all that was skipped.

    ``kind`` is worked out unless given, and ``options`` are those of its reader, and ``by``. A file that cannot be read
    raises no error here: the result says why.

    Returns
    -------
    Inspection
        The data or the problem, and each column's role.

    Examples
    --------
    >>> import io
    >>> inspect_file(io.StringIO("Hours,A,B,Limit\\n250,0.5,0.6,10\\n500,1.0,1.1,10")).columns["role"].tolist()
    ['time', 'readings', 'readings', 'skipped: is named like a summary or a limit']
    """
    check_choice("kind", kind, [None, *KINDS])
    sources = as_sources(source)
    keywords = {name: option for name, option in options.items() if option is not None}
    problem: DataError | None = None
    data = preview = None
    try:
        kind = kind or kind_of(sources, keywords)
        data = preview = read_kind(kind, sources, keywords)
    except Unclear as error:
        problem = error
        keywords = error.likeliest(keywords)
        kind = keywords.pop("kind", kind)
        with suppress(DataError):  # the message says what else is wrong
            preview = read_kind(str(kind), sources, keywords)
    except DataError as error:
        problem = error
    columns = _columns([table for each in sources for table in each.tables], preview is not None)
    return Inspection(kind or "paths", data, problem, columns, preview, sources[0].sheet_names)


def _columns(tables: Sequence[Table], was_read: bool) -> pd.DataFrame:
    rows = []
    for table in tables:
        for column in table.columns:
            cells = ", ".join(text_of(cell)[:_CELL_LETTERS] or "-" for cell in column.cells[:_FIRST_CELLS])
            rows.append((table.name, column.label, column.role or ("not used" if was_read else ""), cells))
    frame = pd.DataFrame(rows, columns=["part", "column", "role", "first cells"])
    return frame if len(tables) > 1 else frame.drop(columns="part")


def _first_rows(data: Data) -> list[Block]:
    if not isinstance(data, Paths):
        return ["First rows:", data.to_frame().head(_FIRST_ROWS)]
    units = ", ".join(map(str, data.labels[:_SHOWN]))
    if data.n_units > _SHOWN:
        units += f" and {data.n_units - _SHOWN} more"
    return [f"Units: {units}.", "First readings:", _first_readings(data)]


def _first_readings(paths: Paths) -> pd.DataFrame:
    """The start and the first two readings of the first units, as the gauge gave them."""
    frame = paths.to_frame().assign(value=paths.reading)
    frame = frame[(paths.index < _FIRST_UNITS) & (np.arange(len(frame)) - paths.first[paths.index] < 2)]
    starts = pd.DataFrame({"unit": paths.labels, "time": 0.0, "value": paths.starts}, paths.first - 0.5)
    frame = pd.concat([starts.head(_FIRST_UNITS), frame]).sort_index().reset_index(drop=True)
    named = {role: f"{role}: {heading}" for role, heading in paths.headings.items() if heading != role}
    return frame.rename(columns=named)
