"""One column of a table, and everything that the readers ask of it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.units import standard_unit, with_unit
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files import cells as cell_kinds
from degradlib.reading.options import LISTED, quoted
from degradlib.reading.values import series
from degradlib.reading.values.flags import Flag, read_flags

Coerce = Callable[[Array], Array]  # `coerce_numbers`, for the way in which a file writes its numbers
MOST_JUDGED = 50  # a table with more columns is wide, and those with a role of their own stand among the first
MOST_LEVELS = 12  # no test has more conditions or groups than this, as a rule
_UNITS_A_LEVEL = 3  # and each has at least this many units
_SAMPLE_RUNS = 10
_RUN_ROWS = 2000  # a run of neighbouring rows shows how a column moves within a unit


def sample_rows(length: int) -> Array:
    """The rows to judge a table by: all of a small one, and evenly spaced runs from a large one."""
    if length <= _SAMPLE_RUNS * _RUN_ROWS:
        return np.arange(length)
    firsts = np.linspace(0, length - _RUN_ROWS, _SAMPLE_RUNS).astype(int)
    return (firsts[:, None] + np.arange(_RUN_ROWS)).ravel()


class Column:
    """A heading and the cells below it. Whatever judges its numbers looks at the rows of `sample_rows`.

    Attributes
    ----------
    position
        Its place in the table, from 0.
    heading, heading_cell
        The heading as text, and as the file stored it.
    label
        What an option calls it: its heading, or its place if the heading is blank or not its own.
    stated_unit
        A unit of measurement that stands apart from the heading, as in a row below it.
    title
        The heading with that unit.
    role
        What the reader took it for, if anything.
    """

    def __init__(
        self, position: int, heading: cell_kinds.Cell, label: str, stated_unit: str | None, cells: Array, coerce: Coerce
    ) -> None:
        self.position = position
        self.heading_cell = heading
        self.heading = str(heading)
        self.label = label
        self.stated_unit = stated_unit
        self.title = with_unit(self.heading, stated_unit) if self.heading else ""
        self.role = ""
        self.cells = cells
        self._coerce = coerce

    def replace_cells(self, cells: Array) -> None:
        """Take other cells, as when rows are set aside, and forget what was judged of the old ones."""
        self.cells = cells
        for name in _JUDGEMENTS:
            self.__dict__.pop(name, None)

    def filled(self, fill_down: bool) -> Array:
        """The cells. With ``fill_down``, an empty one repeats the one above."""
        return cell_kinds.filled_down(self.cells) if fill_down else self.cells

    def hints(self, *roles: str) -> bool:
        """Whether the heading points to any of these roles. A stress or a time may show by its unit alone."""
        return any(vocab.hints(self.title if role in ("stress", "time") else self.heading, role) for role in roles)

    def says(self, words: frozenset[str]) -> bool:
        """Whether the heading holds any of these words."""
        return vocab.says(self.heading, words)

    @property
    def suggestion(self) -> vocab.Suggestion:
        """The role that the heading suggests."""
        return vocab.suggestion(self.heading)

    @property
    def is_remark(self) -> bool:
        """Whether the heading is blank, or marks a column that holds no data."""
        return vocab.is_remark(self.heading)

    @property
    def is_summary(self) -> bool:
        """Whether the heading marks figures computed from the others."""
        return vocab.is_summary(self.heading)

    @cached_property
    def sample(self) -> Array:
        """The cells to judge it by."""
        return self.cells[sample_rows(len(self.cells))]

    @cached_property
    def numbers(self) -> Array:
        """The sample as floats, with NaN for whatever is no finite number."""
        return self._coerce(self.sample)

    @cached_property
    def distinct(self) -> Array:
        """The distinct cells of the sample, the empty one among them."""
        return pd.unique(self.sample)

    @cached_property
    def levels(self) -> int:
        """How many distinct cells the sample has that are not empty."""
        return int(np.sum(self.distinct != ""))

    @cached_property
    def flags(self) -> set[Flag]:
        """What its cells would say as flags."""
        return set(map(Flag, read_flags(self.distinct).tolist()))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is mostly numbers, with or without a unit of measurement."""
        return cell_kinds.mostly(cell_kinds.is_quantity, self.cells)

    @cached_property
    def holds_bare_numbers(self) -> bool:
        """Whether it is mostly numbers with no unit of measurement, which could be names."""
        return cell_kinds.mostly(cell_kinds.is_number, self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether it is mostly dates."""
        return cell_kinds.mostly(cell_kinds.is_date, self.cells)

    @cached_property
    def holds_clocks(self) -> bool:
        """Whether it is mostly durations or times of day."""
        return cell_kinds.mostly(cell_kinds.is_clock, self.cells)

    @cached_property
    def could_be_times(self) -> bool:
        """Whether it is mostly numbers, durations or dates."""
        return cell_kinds.mostly(cell_kinds.is_datum, self.cells)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it has numbers, and none has a fraction."""
        return series.whole(self.numbers)

    @cached_property
    def could_be_counts(self) -> bool:
        """Whether every cell that is not missing is a whole number from zero up."""
        numbers = self.numbers[[not cell_kinds.is_missing(cell) for cell in self.sample]]
        return bool(len(numbers) and np.all((numbers >= 0) & (numbers == np.floor(numbers))))

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it numbers the rows, in any order. Two rows show nothing."""
        positions = sample_rows(len(self.cells))
        return len(positions) > 2 and bool(np.all(np.diff(np.sort(self.numbers) - positions) == 0))

    @cached_property
    def holds_units_of_measurement(self) -> bool:
        """Whether its cells are units of measurement. Letters such as A, C and V are names unless there is one."""
        found = [cell_kinds.text_of(cell) for cell in self.distinct[: LISTED + 1] if not cell_kinds.is_missing(cell)]
        if not found or not all(map(standard_unit, found)):
            return False
        return len(found) == 1 or any(len(text) > 1 for text in found)

    def keeps_to_levels(self, units: float | None = None) -> bool:
        """Whether it takes only a few values, as what a tester sets does, among so many units: by default, its rows."""
        return bool(self.levels <= np.clip((units or len(self.sample)) // _UNITS_A_LEVEL, 2, MOST_LEVELS))


_JUDGEMENTS = [name for name, member in vars(Column).items() if isinstance(member, cached_property)]


def names_of(columns: Sequence[Column]) -> str:
    """Some columns, for a message."""
    return quoted(column.heading or column.label for column in columns)


def named_alike(columns: Sequence[Column]) -> set[Column]:
    """The columns whose headings follow the commonest pattern among them, as the names of units do."""
    alike = vocab.named_alike([column.heading for column in columns])
    return {column for column, same in zip(columns, alike, strict=True) if same}
