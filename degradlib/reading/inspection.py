"""What a file holds, and how it was understood."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from degradlib.data.paths import Paths
from degradlib.display import Printable
from degradlib.errors import DataError, check_choice
from degradlib.reading.files.source import Source
from degradlib.reading.lifetimes.read import holds_lifetimes, read_lifetimes
from degradlib.reading.paths.read import as_sources, read_paths
from degradlib.reading.questions import Options, Question, Unclear, answered
from degradlib.reading.specimens.read import holds_specimens, read_specimens
from degradlib.reading.table.table import Table, naming
from degradlib.reading.values.cells import text_of

READERS: dict[str, Callable[..., Any]] = {"paths": read_paths, "lifetimes": read_lifetimes, "specimens": read_specimens}
_TESTS: dict[str, Callable[..., bool]] = {"lifetimes": holds_lifetimes, "specimens": holds_specimens}
_OF_THE_ANALYSIS = {"specimens": ("falling", "transform")}  # the reader of paths takes these; here the analysis does
_SHOWN = 40  # columns or units


def options_of(kind: str) -> list[str]:
    """The names of the options that a kind's reader takes."""
    return list(inspect.signature(READERS[kind]).parameters)[1:]


def kind_of(sources: Sequence[Source], options: Options, has_threshold: bool = False) -> str:
    """What files hold, by the options given for them and then by their content."""
    possible = [kind for kind in READERS if set(options) <= {*options_of(kind), *_OF_THE_ANALYSIS.get(kind, ())}]
    if len(possible) < 2 or len(sources) > 1:
        return possible[0] if possible else "paths"
    sample = sources[0].sample()
    with naming(None):
        kind = next(
            (kind for kind, holds in _TESTS.items() if kind in possible and holds(sample, **options)), possible[0]
        )
    if kind == "lifetimes" and has_threshold and "paths" in possible:
        with suppress(DataError):  # paths may have a column of failure flags beside them
            paths = read_paths(sample, **options)
            return "paths" if paths.counts.max() > 1 and np.any(paths.value % 1) else kind
    return kind


def read_kind(kind: str, sources: Sequence[Source], options: Options) -> Any:
    """Read with the reader of a kind."""
    check_choice("kind", kind, READERS)
    options = {name: option for name, option in options.items() if name not in _OF_THE_ANALYSIS.get(kind, ())}
    if foreign := [name for name in options if name not in options_of(kind)]:
        raise DataError(f"The option {foreign[0]!r} does not apply to {kind}. Leave it out, or give another 'kind'.")
    if len(sources) > 1 and kind != "paths":
        raise DataError(f"Only paths are joined from several files. Put the {kind} in one.")
    return READERS[kind](sources if len(sources) > 1 else sources[0], **options)


@dataclass(frozen=True, repr=False, eq=False)
class Inspection(Printable):
    """How a file was understood.

    Attributes
    ----------
    kind
        ``"paths"``, ``"lifetimes"`` or ``"specimens"``.
    data
        What was read, or None if there is a ``problem``.
    problem
        The `DataError` that reading raises, if any.
    columns
        One row a column of the file: its name as an option takes it, its role and its first cells.
    preview
        ``data``; or, while there are questions, what the first answer to each would give.
    """

    kind: str
    data: Any
    problem: DataError | None
    columns: pd.DataFrame
    preview: Any
    sheets: list[str]

    @property
    def questions(self) -> Sequence[Question]:
        """The open questions, each with the options that settle it."""
        return self.problem.questions if isinstance(self.problem, Unclear) else ()

    def findings(self) -> list[str | pd.DataFrame]:
        """Sentences and tables on everything but the problem."""
        shown = (
            self.columns.iloc[np.unique(np.r_[: _SHOWN - 8, -8:0] % len(self.columns))]
            if len(self.columns) > _SHOWN
            else self.columns
        )
        blocks: list[str | pd.DataFrame] = [shown.reset_index(drop=True)] if len(shown) else []
        blocks += [f"({len(self.columns) - len(shown)} columns in the middle are not shown.)"] * (
            len(shown) < len(self.columns)
        )
        if self.preview is None:
            return blocks
        summary, *notes = self.preview._blocks()
        assumed = ["With the first answer to each question, the file would be read as follows."] * (self.data is None)
        if not isinstance(self.preview, Paths):
            return [*assumed, summary, *blocks, "First rows:", self.preview.to_frame().head(6), *notes]
        labels = self.preview.labels
        units = ", ".join(map(str, labels[:_SHOWN])) + f" and {len(labels) - _SHOWN} more" * (len(labels) > _SHOWN)
        return [
            *assumed,
            summary,
            *blocks,
            f"Units: {units}.",
            "First readings:",
            _first_readings(self.preview),
            *notes,
        ]

    def _blocks(self) -> list[str | pd.DataFrame]:
        return self.findings() + [str(self.problem)] * (self.problem is not None)


def inspect_file(source: Any, kind: str | None = None, **options: Any) -> Inspection:
    """Show what a file holds: its layout, each column's role, the units, the first readings and all that was skipped.

    ``kind`` is worked out unless given, and ``options`` are those of its reader. A file that cannot be read raises no
    error here: the result says why.

    Examples
    --------
    >>> import io
    >>> inspect_file(io.StringIO("Hours,A,B,Limit\\n250,0.5,0.6,10\\n500,1.0,1.1,10")).columns["role"].tolist()
    ['time', 'readings', 'readings', 'skipped: is named like a summary or a limit']
    """
    check_choice("kind", kind, [None, *READERS])
    sources = as_sources(source)
    options = {name: option for name, option in options.items() if option is not None}
    kind = kind or kind_of(sources, options)
    problem: DataError | None = None
    data = preview = None
    try:
        data = preview = read_kind(kind, sources, options)
    except Unclear as error:
        problem = error
        for question in error.questions:
            options = answered(options, question.answers[0].options)
        with suppress(DataError):
            preview = read_kind(kind, sources, options)
    except DataError as error:
        problem = error
    tables = [table for each in sources for table in each.tables]
    return Inspection(kind, data, problem, _columns(tables, preview is not None), preview, sources[0].sheet_names)


def _columns(tables: Sequence[Table], read: bool) -> pd.DataFrame:
    rows = []
    for table in tables:
        counts = Counter(table.headings)
        for i, heading in enumerate(table.headings):
            cells = ", ".join(text_of(cell)[:16] or "-" for cell in table.cells[:3, i])
            name = heading if heading and counts[heading] == 1 else table.label(i)
            rows.append((table.name, name, table.roles.get(i, "not used" if read else ""), cells))
    frame = pd.DataFrame(rows, columns=["part", "column", "role", "first cells"])
    return frame if len(tables) > 1 else frame.drop(columns="part")


def _first_readings(paths: Paths) -> pd.DataFrame:
    """The start and the first two readings of the first three units, as the gauge gave them."""
    frame = paths.to_frame().assign(value=paths.reading)
    frame = frame[(paths.index < 3) & (np.arange(len(frame)) - paths.first[paths.index] < 2)]
    starts = pd.DataFrame({"unit": paths.labels[:3], "time": 0.0, "value": paths.starts[:3]}, paths.first[:3] - 0.5)
    frame = pd.concat([starts, frame]).sort_index().reset_index(drop=True)
    return frame.rename(
        columns=lambda role: f"{role}: {text}" if (text := paths.headings.get(role, role)) != role else role
    )
