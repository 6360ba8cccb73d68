"""How results print, in a terminal and in a notebook."""

import html
import math
import re
from numbers import Integral, Real
from typing import Any

import pandas as pd

# These classes keep MathJax from reading a user's dollar signs as mathematics.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
TIME_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles")
_SPELLINGS = {word: unit for unit in TIME_UNITS for word in (unit, unit[:-1])}
_SPELLINGS |= {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "hr": "hours", "hrs": "hours"}
_COUNTED = (*TIME_UNITS, "time units", "units", "items", "readings", "inspections", "failures")


def number(value: Any, digits: int = 6) -> str:
    """A number to so many significant digits, with no exponent for everyday sizes. Other values as text."""
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool | Integral) or not isinstance(value, Real):
        return str(value)
    value = float(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e10 else f"{value:.{digits}g}"


def amount(value: float, unit: str = "", digits: int = 3) -> str:
    """A number for a sentence: rounded to so many significant digits, with its unit.

    >>> amount(3849.2, "hours"), amount(1, "hours"), amount(0.04567, digits=2), amount(12.5, "%")
    ('3,850 hours', '1 hour', '0.046', '12.5%')
    """
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero drops the sign of -0.0
    if math.isinf(rounded):
        return f"{'minus ' * (rounded < 0)}infinity"
    text = f"{rounded:,.15g}" if 1e-4 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"
    if text == "1" and unit in _COUNTED:
        unit = unit.removesuffix("s")
    return f"{text}{unit}" if unit in ("", "%") else f"{text} {unit}"


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage, with enough digits that nearly all never reads as all.

    >>> percent(0.1234), percent(0.00021), percent(0.99962), percent(1), percent(5e-7)
    ('12%', '0.021%', '99.96%', '100%', '1 in 2,000,000')
    """
    if 0 < share < 1e-5:
        return f"1 in {amount(1 / share, digits=digits)}" if share > 1e-9 else "less than 1 in a billion"
    while share < 1 and digits < 12 and amount(100 * share, digits=digits) == "100":
        digits += 1
    return amount(100 * share, "%", digits)


def span(estimate: Any, unit: str = "", digits: int = 3) -> str:
    """The ends of an `Estimate`'s interval, with more digits if they would otherwise read alike."""
    low, high = estimate.lower, estimate.upper
    if math.isinf(high) and math.isfinite(low):
        return f"{amount(low, unit, digits)} or more"
    while low != high and digits < 12 and amount(low, digits=digits) == amount(high, digits=digits):
        digits += 1
    return f"{amount(low, digits=digits)} to {amount(high, unit, digits)}"


def unit_of_time(given: str, heading: str = "") -> str:
    """The unit for sentences: the one given, or else the one that a heading such as "Age (h)" names."""
    words = re.findall(r"[^\W_]+", heading.lower())
    words = [word for word in words if word not in ("time", "age", "elapsed", "test", "in", "t")]
    # Any other word may change the unit, as in "1000 hours".
    if not given and len(words) == 1:
        given = _SPELLINGS.get(words[0], "")
    return given or "time units"


def _as_text(frame: pd.DataFrame, digits: int) -> tuple[pd.DataFrame, bool]:
    """The cells as text, and whether the index says anything."""
    plain_index = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    cells = frame.astype(object).map(lambda cell: number(cell, digits))
    if frame.index.nlevels == 1:  # its name goes in the corner, which saves a row of headings
        cells = cells.rename(index=number).rename_axis(index=None, columns=frame.index.name)
    return cells, not plain_index


def table_text(frame: pd.DataFrame, digits: int = 6) -> str:
    """A table for a terminal."""
    cells, index = _as_text(frame, digits)
    return cells.to_string(index=index, max_rows=60)


def table_html(frame: pd.DataFrame, digits: int = 6, max_rows: int | None = 60) -> str:
    """A table for a page. Every cell and heading is escaped, and a wide table scrolls."""
    cells, index = _as_text(frame, digits)
    with pd.option_context("display.max_colwidth", None):
        body = cells.to_html(index=index, escape=True, border=0, max_rows=max_rows)
    return f'<div class="degradlib-table {PLAIN_TEXT}" style="overflow-x:auto">{body}</div>'


def paragraph_html(text: str, kind: str = "text") -> str:
    """A paragraph in which nothing is read as markup."""
    return f'<p class="degradlib-{kind} {PLAIN_TEXT}">{html.escape(text)}</p>'


class Printable:
    """A result made of sentences and tables. A dataclass that inherits this needs ``repr=False``."""

    def _blocks(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(block if isinstance(block, str) else table_text(block) for block in self._blocks())

    def _repr_html_(self) -> str:
        return "".join(
            paragraph_html(block) if isinstance(block, str) else table_html(block) for block in self._blocks()
        )
