"""Headings that are times."""

import re
from typing import Any, NamedTuple

import pandas as pd

from degradlib.data.units import TIME_UNITS, standard_unit
from degradlib.reading.guess import names, roles
from degradlib.reading.questions import Options
from degradlib.reading.table.table import Table
from degradlib.reading.values.cells import is_clock, is_date, is_number

_NUMBER = re.compile(r"(?:\d{1,3}(?:[ \u00a0\u202f]\d{3})+|\d+(?:[.,]\d+)*|(?<![\w.])[.,]\d+)(?:[eE][-+]?\d+)?")


_FILLERS = names.ROLES["time"] | {"x", "m", "at", "after", "post", "nach", "bei", "apres", "après"}


class TimeHeading(NamedTuple):
    """A heading such as ``Vf_168h``, taken apart."""

    time: Any
    measure: str | None
    quantity: str

    @property
    def plain(self) -> bool:
        """Whether it is a time beyond doubt, which ``R2`` is not."""
        return bool(self.measure) or set(names.words(self.quantity)) <= names.ROLES["value"]


def time_heading(heading: Any) -> TimeHeading | None:
    """The time in a heading such as 250, "250 h", "t=250", "Week 4", "Vf_168h" or a date."""
    if heading == "":
        return None
    if is_number(heading) and not str(heading).endswith("%") or is_date(heading) or is_clock(heading):
        return TimeHeading(heading, None, "")
    numbers = list(_NUMBER.finditer(heading))
    for found in reversed(numbers):
        before, after = heading[: found.start()], heading[found.end() :]
        following = re.match(r"[\s_(\[]*([^\W\d_]+)(?![^\W_])\.?[)\]]?", after)
        leading = re.search(r"([^\W\d_]+)[\s_.=:]*$", before)
        if following and (kind := standard_unit(following[1]) or standard_unit(following[1].lower())) in TIME_UNITS:
            return TimeHeading(found[0], kind, _quantity(before + " " + after[following.end() :]))
        if (
            leading
            and (kind := standard_unit(leading[1])) in TIME_UNITS
            and (len(leading[1]) > 1 or leading[1] in "hd")
        ):
            return TimeHeading(found[0], kind, _quantity(before[: leading.start()] + " " + after))
    if len(numbers) != 1 or heading.startswith("Unnamed: ") or re.search(r"(^|\s)-$", before):
        return None
    if after.strip() and standard_unit(after) and "(" not in after:  # 85C is no time
        return None
    return TimeHeading(numbers[0][0], None, _quantity(f"{before} {after}"))


def _quantity(text: str) -> str:
    """What is left of a heading without its time."""
    parts = re.findall(r"\(\s*[^\s()][^()]*\)|\[\s*[^\s\[\]][^\[\]]*\]|[^\s_@=:,()\[\]-]+", text)
    return " ".join(part for part in parts if part.casefold() not in _FILLERS)


def time_headings(table: Table, given: Options) -> dict[int, TimeHeading]:
    """The headings that are times. One such as ``R2`` counts only beside others like it."""
    taken = set(roles.named_columns(table, given)) - set(roles.listed(table, given["value"]))
    found = {i: time for i, cell in enumerate(table.heading_cells) if i not in taken and (time := time_heading(cell))}
    plain = {time.quantity for time in found.values() if time.plain}
    counts = pd.Series([time.quantity for time in found.values()], dtype=object).value_counts()
    return {
        i: time
        for i, time in found.items()
        if time.plain or (time.quantity in plain if plain else counts[time.quantity] > 1)
    }
