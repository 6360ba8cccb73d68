"""Headings that are times."""

import re
from collections import Counter
from typing import NamedTuple

from degradlib.data.units import TIME_UNITS, standard_unit, words
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import Cell, is_clock, is_date, is_number, text_of
from degradlib.reading.guess.rows import named_columns
from degradlib.reading.options import Options
from degradlib.reading.table.column import Column
from degradlib.reading.table.table import Table

_NUMBER = re.compile(r"(?:\d{1,3}(?:[ \u00a0\u202f]\d{3})+|\d+(?:[.,]\d+)*|(?<![\w.])[.,]\d+)(?:[eE][-+]?\d+)?")
_WORD_AFTER = re.compile(r"[\s_(\[]*([^\W\d_]+)(?![^\W_])\.?[)\]]?")
_WORD_BEFORE = re.compile(r"([^\W\d_]+)[\s_.=:]*$")
_PARTS = re.compile(r"\(\s*[^\s()][^()]*\)|\[\s*[^\s\[\]][^\[\]]*\]|[^\s_@=:,()\[\]-]+")


class TimeHeading(NamedTuple):
    """A heading such as ``Vf_168h``, taken apart."""

    time: Cell
    unit: str | None
    quantity: str

    @property
    def is_plain(self) -> bool:
        """Whether it is surely a time, which ``R2`` is not."""
        return bool(self.unit) or set(words(self.quantity)) <= vocab.ROLES["value"]

    @property
    def is_zero(self) -> bool:
        """Whether it is time zero, however that is written."""
        return text_of(self.time).strip("0.,:") == ""


def time_heading(heading: Cell) -> TimeHeading | None:
    """The time in a heading such as 250, "250 h", "t=250", "Week 4", "Vf_168h" or a date."""
    if not isinstance(heading, str) or (is_number(heading) and not heading.endswith("%")):
        return TimeHeading(heading, None, "")
    if is_date(heading) or is_clock(heading):
        return TimeHeading(heading, None, "")
    numbers = list(_NUMBER.finditer(heading))
    for found in reversed(numbers):
        if with_unit := _beside_unit(found[0], heading[: found.start()], heading[found.end() :]):
            return with_unit
    if len(numbers) != 1 or heading.startswith("Unnamed: "):
        return None
    before = heading[: numbers[0].start()]
    after = heading[numbers[0].end() :]
    negative = re.search(r"(^|\s)-$", before)
    other_quantity = after.strip() and standard_unit(after) and "(" not in after  # 85C is no time
    return None if negative or other_quantity else TimeHeading(numbers[0][0], None, _quantity(f"{before} {after}"))


def _beside_unit(number: str, before: str, after: str) -> TimeHeading | None:
    if word := _WORD_AFTER.match(after):
        unit = standard_unit(word[1]) or standard_unit(word[1].lower())
        if unit in TIME_UNITS:
            return TimeHeading(number, unit, _quantity(f"{before} {after[word.end() :]}"))
    if word := _WORD_BEFORE.search(before):
        unit = standard_unit(word[1])
        if unit in TIME_UNITS and (len(word[1]) > 1 or word[1] in "hd"):  # y1 and s2 are names
            return TimeHeading(number, unit, _quantity(f"{before[: word.start()]} {after}"))
    return None


def _quantity(text: str) -> str:
    """What is left of a heading without its time."""
    return " ".join(part for part in _PARTS.findall(text) if part.casefold() not in vocab.AROUND_TIMES)


def time_headings(table: Table, options: Options) -> dict[Column, TimeHeading]:
    """The headings that are times. One such as ``R2`` counts only beside others like it."""
    taken = set(named_columns(table, options)) - set(table.listed(options.value))
    found = {column: time for column in table.free(taken) if (time := time_heading(column.heading_cell))}
    plain = {time.quantity for time in found.values() if time.is_plain}
    counts = Counter(time.quantity for time in found.values())
    accepted = plain or {quantity for quantity, count in counts.items() if count > 1}
    return {column: time for column, time in found.items() if time.quantity in accepted}
