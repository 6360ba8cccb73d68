"""The roles that the columns of a table of lifetimes can have, and what their headings suggest."""

import re

from degradlib.data.units import TIME_UNITS, plain_words, standard_unit, unit_in, words
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, is_date, is_missing, is_quantity, key_of, mostly
from degradlib.reading.options import Options
from degradlib.reading.table.build import Table, only_one
from degradlib.reading.table.column import Column
from degradlib.reading.values.flags import polarity

NAMED = (
    *("time", "lower", "upper", "entry", "failed", "censored", "count", "marker"),
    *("failures", "survivors", "tested", "failure_times", "survivor_times"),
)
"""The roles that an option of the same name gives to one column."""

FLAGS = ("failed", "censored", "censor")
"""The roles of a column of flags: 1 is a failure, 1 is a survivor, or the heading does not say."""

_ENDS = {"lower": vocab.LOWER, "start": vocab.OPENING, "upper": vocab.UPPER}
_COUNTED_THINGS = (vocab.ITEMS - {"state", "group"}) | vocab.COUNT


def is_open(cell: Cell) -> bool:
    """Whether a cell says that an interval has no end on this side."""
    return is_missing(cell) or key_of(cell) in vocab.OPEN_ENDS


def _is_time(word: str) -> bool:
    named = word in vocab.ROLES["time"] or word in vocab.HINTS["time"]
    return named or (len(word) > 1 and standard_unit(word) in TIME_UNITS)


def role_of(heading: str) -> str | None:
    """What a heading suggests. ``"start"`` could be a lower end or an entry age."""
    parts = plain_words(heading)
    rest = {word for word in parts if not _is_time(word)}
    return _role_of_age(parts, rest) or (_role_of_outcome(heading, parts) if rest == parts else None)


def _role_of_age(parts: set[str], rest: set[str]) -> str | None:
    """The role by a heading's words, of which ``rest`` are those that do not speak of time."""
    if parts & {"time1", "t1"}:
        return "start"
    if parts & {"time2", "t2"}:
        return "upper"
    if parts & vocab.ENTRY:
        return "entry"
    if "last" in parts and rest & vocab.LAST_SEEN:
        return "lower"
    core = rest - vocab.END_FILLERS or rest & {"l"}
    for role, listed in _ENDS.items():
        if core & listed and core - {"inspection"} <= listed:
            return role
    return None


def _role_of_outcome(heading: str, parts: set[str]) -> str | None:
    numbered = bool(re.search(r"#|\bno(\.|\s+of\b)", heading, re.I))
    if side := polarity(parts - {"no"} if numbered else parts):
        either = "no" in parts and not numbered and parts & {"failed", "censored"}  # "No failed": not, or number?
        return "censor" if either else side
    if parts & vocab.TESTED or {"on", "test"} <= parts:
        return "tested"
    number_of = (numbered or parts & vocab.NUMBER_OF) and re.search(r"\b(of|in|de|di|d)\b|^(n|no|#)", heading, re.I)
    counts = parts & vocab.COUNT or (number_of and parts & vocab.ITEMS)
    if counts and not unit_in(heading) and "hz" not in heading.casefold():
        return "count"
    usual = vocab.suggestion(heading).role
    if usual == "censor" or parts & vocab.CENSORING:
        return "censor"
    return "failed" if parts & vocab.STATE or usual == "failed" else None


def says_items(column: Column) -> bool:
    """Whether a heading speaks of a number of items."""
    return column.says(_COUNTED_THINGS) or words(column.heading) in (["n"], ["number"])


def says_life(column: Column) -> bool:
    """Whether a heading speaks of a life or a failure."""
    return column.says(vocab.LIFE | vocab.FAILURE)


def is_label(column: Column) -> bool:
    """Whether a heading gives its column a meaning other than a count of items."""
    running_total = column.says(vocab.CUMULATIVE) and says_life(column)
    *subject, last = words(column.heading) or [""]
    serial = subject and last in ("number", "no", "nr") and not column.says(vocab.CUMULATIVE)  # "System Number"
    known = column.hints("unit", "stress", "time", "value", "marker") or column.says(vocab.LABEL | vocab.SYSTEM)
    return bool(known or running_total or serial) and not says_items(column)


def could_be_ages(column: Column, dates: bool = False) -> bool:
    """Whether a column holds numbers, or with ``dates`` dates, wherever it is not an open end."""
    filled = [cell for cell in column.distinct if not is_open(cell)]
    return not filled or mostly(is_quantity, filled) or (dates and mostly(is_date, filled))


def _paired_ends(table: Table) -> dict[Column, str]:
    """The two columns of times whose headings differ only in that one says lower and the other upper."""
    for lower in table.leading():
        stem = plain_words(lower.heading) - vocab.LOWER
        for upper in table.leading() if lower.says(vocab.LOWER) and any(map(_is_time, stem)) else []:
            if upper.says(vocab.UPPER) and plain_words(upper.heading) - vocab.UPPER == stem:
                return {lower: "lower", upper: "upper"}
    return {}


class Roles:
    """The columns of a table by role. What the user names comes first."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table = table
        self.options = options
        self.suggested = {column: role_of(column.heading) for column in table.columns} | _paired_ends(table)
        self.columns: dict[str, Column] = {}
        if options.origin and table.named(options.origin):
            self.columns["origin"] = table.find(options.origin)
        for role in NAMED:
            for column in table.find_all(getattr(options, role), self.columns.values()):
                self.columns[role] = column
        self.stresses = table.find_all(options.stress, self.columns.values())
        self._set_aside = table.find_all(options.ignore) + table.find_all(options.by) + table.find_all(options.steps)

    @property
    def taken(self) -> list[Column]:
        """The columns that have a role or are to be ignored."""
        return [*self.columns.values(), *self.stresses, *self._set_aside]

    @property
    def end(self) -> Column | None:
        """The column of times, or of upper ends."""
        return self.columns.get("time", self.columns.get("upper"))

    @property
    def flags(self) -> str | None:
        """The role of the column of flags, if there is one."""
        return next((role for role in FLAGS if role in self.columns), None)

    @property
    def counts_failures(self) -> bool:
        """Whether failures are counted in a column of their own, and not flagged."""
        return "failures" in self.columns

    def free(self, *suggested: str) -> list[Column]:
        """The columns with no role yet; with ``suggested``, those whose headings suggest one of these."""
        return [each for each in self.table.free(self.taken) if not suggested or self.suggested[each] in suggested]

    def ages(self, *suggested: str, dates: bool = False) -> list[Column]:
        """The `free` columns that could hold ages."""
        return [column for column in self.free(*suggested) if could_be_ages(column, dates)]

    def wants(self, *roles: str) -> bool:
        """Whether none of these roles has been filled, or been turned down by the user."""
        return not any(role in self.columns or getattr(self.options, role) is not None for role in roles)

    def take_only(self, role: str, found: list[Column]) -> None:
        """Give a role that is still open to the one column that could have it. Asks if there are more."""
        if self.wants(role) and (column := only_one(role, found)):
            self.columns[role] = column
