"""A table of named columns, which keeps an account of what was set aside."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from degradlib.aliases import Array
from degradlib.data.origin import KeyNote
from degradlib.errors import DataError
from degradlib.reading.files.cells import Cell, key_of, text_of
from degradlib.reading.options import Names
from degradlib.reading.questions import OFFERED, Answer, answer, ask, listing, quoted
from degradlib.reading.table.column import MOST_JUDGED, Column, names_of
from degradlib.reading.table.headings import row_text
from degradlib.reading.values.numbers import coerce_numbers, decimal_mark

QUOTED_LETTERS = 60  # of a title or a remark, in a note
_ROLE_WORDS = {"failed": "status", "censored": "status", "censor": "status"}


class Body:
    """Rows of cells with their places in the file, and notes on those that were skipped."""

    def __init__(self, cells: Array, lines: Array, delimiter: str | None, notes: Iterable[str] = ()) -> None:
        self.cells = cells
        self.lines = lines
        self.delimiter = delimiter
        self.notes = list(notes)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, line: int) -> str:
        """What the file calls one of its rows."""
        return f"{'line' if self.delimiter else 'row'} {line}"

    def locate(self, row: int) -> str:
        """A row's place in the file."""
        return self.place(self.lines[row])

    def skip(self, rows: Array, reason: str) -> None:
        """Set the marked rows aside, and say so."""
        if rows.any():
            self.notes.append(f"Skipped {reason}: {listing(map(self.place, self.lines[rows]))}.")
        self.remove(rows)

    def remove(self, rows: Array) -> None:
        """Take the marked rows out. The caller accounts for them."""
        if rows.all():
            raise DataError("there are no rows of data below the headings.")
        if rows.any():
            self.cells = self.cells[~rows]
            self.lines = self.lines[~rows]


class Table(Body):
    """Columns under their headings.

    Attributes
    ----------
    above
        The rows above the headings that have found no use, by their places.
    upper
        The place of a row above that is part of the headings.
    name
        The sheet's name, or the title of one of several tables.
    is_part
        Whether it is to be joined with others.
    ignored
        The entries of the option ``ignore`` that named something in it, by `key_of`.
    """

    def __init__(self, body: Body, headings: Sequence[Cell], units: Mapping[int, str], decimal: str | None) -> None:
        super().__init__(body.cells, body.lines, body.delimiter, body.notes)
        self.decimal = decimal
        self.coerce = partial(coerce_numbers, decimal=decimal, delimiter=body.delimiter)
        counts = Counter(map(str, headings))
        self.columns = []
        for i, heading in enumerate(headings):
            label = str(heading) if heading != "" and counts[str(heading)] == 1 else f"column {i + 1}"
            self.columns.append(Column(i, heading, label, units.get(i), self.cells[:, i], self.coerce))
        self.above: dict[str, Array] = {}
        self.upper = ""
        self.name = ""
        self.sheet_note = ""
        self.is_part = False
        self.ignored: set[str] = set()

    def remove(self, rows: Array) -> None:
        super().remove(rows)
        if rows.any():
            for column in self.columns:
                column.replace_cells(self.cells[:, column.position])

    def free(self, taken: Collection[Column] = ()) -> list[Column]:
        """The columns other than those taken."""
        taken = set(taken)
        return [column for column in self.columns if column not in taken]

    def leading(self, taken: Collection[Column] = ()) -> list[Column]:
        """The free columns among those that are judged for a role."""
        return [column for column in self.columns[:MOST_JUDGED] if column not in taken]

    def cells_of(self, columns: Sequence[Column], rows: Array | slice = slice(None)) -> Array:
        """Some rows of some columns."""
        return self.cells[rows][:, [column.position for column in columns]]

    def numbers_of(self, columns: Sequence[Column], rows: Array) -> Array:
        """Some rows of some columns as floats, to judge them by."""
        return self.coerce(self.cells_of(columns, rows))

    def decimal_of(self, cells: Iterable[Array]) -> str:
        """The decimal mark: the one given, or the one that these cells, which will be read as numbers, show."""
        if self.decimal:
            return self.decimal
        return decimal_mark(np.concatenate([np.empty(0, dtype=object), *cells]), self.delimiter, self.notes)

    def named(self, name: object) -> list[Column]:
        """The columns with this heading, in any letter case if none has it exactly; or the one at this place."""
        text = str(name).strip().casefold()
        found = [column for column in self.columns if column.heading == str(name)]
        found = found or [column for column in self.columns if column.heading.casefold() == text]
        if not found and (place := re.fullmatch(r"column ([1-9]\d{0,8})", text)):
            return self.columns[int(place[1]) - 1 : int(place[1])]
        return found

    def listed(self, *options: Names | None) -> list[Column]:
        """The columns that options such as ``ignore`` list. Entries that name no column are passed over."""
        return [column for names in options for name in names or () for column in self.named(name)]

    def find(self, name: object, taken: Collection[Column] = ()) -> Column:
        """The one column that the user named."""
        found = self.named(name)
        if len(found) != 1:
            problem = "more than one column" if found else "no column"
            raise DataError(f"there is {problem} named {name!r}. The columns are {names_of(self.columns)}.")
        if found[0] in taken:
            raise DataError(f"the column {name!r} is named for two purposes.")
        return found[0]

    def find_all(self, names: Names | None, taken: Collection[Column] = ()) -> list[Column]:
        """The columns that an option names, each of which must be there."""
        return [self.find(name, taken) for name in names or ()]

    def suggested(self, role: str, taken: Collection[Column] = ()) -> list[Column]:
        """The columns, other than those taken, whose headings suggest a role most strongly."""
        found = [column for column in self.free(taken) if column.suggestion.role == role]
        found = [column for column in found if not self._continues_alphabet(column, taken)]
        strongest = max((column.suggestion.strength for column in found), default=0)
        return [column for column in found if column.suggestion.strength == strongest]

    def _continues_alphabet(self, column: Column, taken: Collection[Column]) -> bool:
        """H after G is a unit's name, and no hours. But y follows x as a reading."""
        if not column.position or len(column.heading) != 1 or column.heading in "yY":
            return False
        before = self.columns[column.position - 1]
        return before not in taken and before.heading == chr(ord(column.heading) - 1)

    def ignore_columns(self, names: Names | None) -> None:
        """Mark the columns that the option ``ignore`` lists."""
        self.ignored.update(key_of(name) for name in names or () if self.named(name))
        for column in self.listed(names):
            column.role = "skipped as asked"

    def note_roles(self, used: Mapping[str, Sequence[Column | None]], readings: Sequence[Column] = ()) -> None:
        """Say which column serves for what, and which serve for nothing. A role may have two columns."""
        for column in readings:
            column.role = "readings"
        told = [f"readings are {names_of(readings)}"] if readings else []
        for role, columns in used.items():
            for name, each in zip((role, f"{role} 2"), filter(None, columns), strict=False):
                each.role = name
                told.append(f"{_ROLE_WORDS.get(name, name.replace('_', ' '))} is {names_of([each])}")
        self.notes.append(KeyNote(f"Columns: {'; '.join(told)}."))
        if unused := [column for column in self.columns if not column.role or column.role.startswith("skipped")]:
            self.notes.append(KeyNote(f"Columns not used: {names_of(unused)}."))

    def note_failures(self, place: str, marks: Iterable[Cell]) -> None:
        """Say which cells counted as a failure."""
        found = quoted(dict.fromkeys(map(text_of, marks))) or "nothing"
        self.notes.append(KeyNote(f"In {place}, {found} marks a failure."))

    def account(self) -> list[str]:
        """Every note on the table, and one on the rows above its headings that were put to no use."""
        titles = [row_text(row)[:QUOTED_LETTERS] for place, row in self.above.items() if place != self.upper]
        if not titles:
            return self.notes
        count = "1 title row" if len(titles) == 1 else f"{len(titles)} title rows"
        return [*self.notes, f"Skipped {count} above the headings: {quoted(titles)}."]


def which_column(text: str, role: str, columns: Sequence[Column], *others: Answer) -> DataError:
    """The question of which column has a role."""
    answers = [answer(**{role: column.label}) for column in columns[: OFFERED + 1]] + list(others)
    return ask(text, *answers) if answers else DataError(f"{text} Name it with '{role}'.")


def only_one(role: str, columns: Sequence[Column]) -> Column | None:
    """The column that could have a role, if there is one. Asks if there are more."""
    if len(columns) > 1:
        raise which_column(f"{names_of(columns)} could each be the {role} column.", role, columns)
    return columns[0] if columns else None
