"""How results print: numbers, tables and blocks, as text and as HTML."""

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from numbers import Integral, Real
from typing import Any

import pandas as pd

from degradlib.blocks import Answer, Block, Figure, Heading, Table
from degradlib.cautions import Caution
from degradlib.data.units import TIME_UNITS, time_unit_of

# These classes keep MathJax from reading a user's dollar signs as mathematics.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"
REPORTED_DIGITS = 4  # in a report's tables: no test fixes a life better, and JSON and CSV keep every digit
QUOTED_DIGITS = 6  # of a time that a test must run for
TYPED_DIGITS = 12  # a number that the user typed is repeated in full
UNITS_IN_TEXT = 30  # rows of a table of units that fit in a terminal
UNITS_IN_HTML = 200  # and that still print on a few pages
NAME_LETTERS = 60  # a longer name would push a table's numbers off the screen
# Control characters, and the marks that turn the direction of writing round
_OBEYED = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_COUNTED = (*TIME_UNITS, "time units", "units", "items", "specimens", "readings", "inspections", "failures")


def visible(text: str, keep: str = "") -> str:
    r"""Text with each control character, but those in ``keep``, spelled out so that nothing obeys it.

    >>> print(visible("\x1b[31mred"))
    \x1b[31mred
    """
    return _OBEYED.sub(lambda found: found[0] if found[0] in keep else repr(found[0])[1:-1], text)


def shown_name(name: object, letters: int = NAME_LETTERS) -> str:
    """A user's name for something, `visible` and cut. Its end is kept, since that is where like names differ.

    >>> shown_name("Supplier of the first batch, lot 17", 20)
    'Supplier of...lot 17'
    """
    text = visible(str(name))
    if len(text) <= letters:
        return text
    end = letters // 3
    return f"{text[: letters - end - len('...')]}...{text[-end:]}"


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
        return "minus infinity" if rounded < 0 else "infinity"
    text = f"{rounded:,.15g}" if 1e-4 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"
    if text == "1" and unit in _COUNTED:
        unit = unit.removesuffix("s")
    return f"{text}{unit}" if unit in ("", "%") else f"{text} {unit}"


def rounded_up(duration: float) -> float:
    """A duration at `QUOTED_DIGITS`, never shorter than it is but for rounding error."""
    step = 10.0 ** (math.floor(math.log10(duration)) + 1 - QUOTED_DIGITS)
    return math.ceil(duration / step * (1 - 10.0**-TYPED_DIGITS)) * step


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage, with enough digits that nearly all never reads as all.

    >>> percent(0.1234), percent(0.00021), percent(0.99962), percent(1), percent(5e-7)
    ('12%', '0.021%', '99.96%', '100%', '1 in 2,000,000')
    """
    if 0 < share < 1e-5:
        return f"1 in {amount(1 / share, digits=digits)}" if share > 1e-9 else "less than 1 in a billion"
    if 0 < 1 - share < 10.0 ** -(digits + 4):  # more nines than any test can show
        return f"over {percent(1 - 10.0 ** -(digits + 4), digits + 4)}"
    while share < 1 and digits < 12 and amount(100 * share, digits=digits) == "100":
        digits += 1
    return amount(100 * share, "%", digits)


def span(estimate: Any, unit: str = "", digits: int = 3) -> str:
    """The ends of an `Estimate`'s interval, with more digits if they would otherwise read alike."""
    low = estimate.lower
    high = estimate.upper
    if math.isinf(high) and math.isfinite(low):
        return f"{amount(low, unit, digits)} or more"
    while low != high and digits < 12 and amount(low, digits=digits) == amount(high, digits=digits):
        digits += 1
    return f"{amount(low, digits=digits)} to {amount(high, unit, digits)}"


def unit_of_time(given: str, heading: str = "") -> str:
    """The unit for sentences: the one given, or else the one that a heading such as "Age (h)" names."""
    named = time_unit_of(heading)
    return given or (named if named in TIME_UNITS else "time units")


def _label(label: Any) -> Any:
    return shown_name(label) if isinstance(label, str) else label


def _as_text(frame: pd.DataFrame, digits: int) -> tuple[pd.DataFrame, bool]:
    """The cells as text, and whether the index says anything."""
    plain_index = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    cells = frame.astype(object).map(lambda cell: visible(number(cell, digits)))
    for position in range(cells.shape[1] - 1):  # the last column may hold sentences, and pushes nothing aside
        cells.isetitem(position, cells.iloc[:, position].map(shown_name))
    cells = cells.rename(index=_label, columns=_label)
    if frame.index.nlevels == 1:  # its name goes in the corner, which saves a row of headings
        cells = cells.rename(index=number).rename_axis(index=None, columns=frame.index.name)
    return cells, not plain_index


def _ends_in_words(frame: pd.DataFrame) -> bool:
    """Whether the last column holds phrases, which read best from the left, where numbers are set to the right."""
    if frame.empty or frame.columns.nlevels > 1:
        return False
    return any(isinstance(cell, str) and " " in cell for cell in frame.iloc[:, -1])


def table_text(frame: pd.DataFrame, digits: int = 6, max_rows: int | None = 60) -> str:
    """A table for a terminal."""
    cells, index = _as_text(frame, digits)
    if _ends_in_words(frame):
        last = cells.iloc[:, -1]
        width = max(last.str.len().max(), len(str(last.name)))
        cells.isetitem(-1, last.str.ljust(width))
        cells = cells.rename(columns={last.name: str(last.name).ljust(width)})
    return "\n".join(line.rstrip() for line in cells.to_string(index=index, max_rows=max_rows).splitlines())


def table_html(frame: pd.DataFrame, digits: int = 6, max_rows: int | None = 60) -> str:
    """A table for a page. Every cell and heading is escaped, and a wide table scrolls."""
    cells, index = _as_text(frame, digits)
    with pd.option_context("display.max_colwidth", None):
        body = cells.to_html(index=index, escape=True, border=0, max_rows=max_rows)
    kind = "degradlib-table ends-in-words" if _ends_in_words(frame) else "degradlib-table"
    return f'<div class="{kind} {PLAIN_TEXT}" style="overflow-x:auto">{body}</div>'


def _markup(text: str) -> str:
    return html.escape(visible(text, keep="\n"))


def paragraph_html(text: str, kind: str = "text") -> str:
    """A paragraph in which nothing is read as markup."""
    return f'<p class="degradlib-{kind} {PLAIN_TEXT}">{_markup(text)}</p>'


def shortened(block: Block, most_rows: int) -> Block:
    """A block, with a long table cut to its first rows."""
    if not isinstance(block, Table):
        return block
    title, rows = first_rows(replace(block, by_unit=True), most_rows)
    return replace(block, title=title, shown=rows)


def first_rows(table: Table, most_units: int) -> tuple[str, pd.DataFrame]:
    """A table's title and the rows to show. If there is a row for each of many units, only the first are shown."""
    if not table.by_unit or len(table.shown) <= most_units:
        return table.title, table.shown
    return f"{table.title}: the first {most_units} of {len(table.shown):,}", table.shown.head(most_units)


def _block_text(block: Block, most_units: int) -> str:
    match block:
        case Caution():
            return visible(block.as_note())
        case Heading(text):
            return f"\n{visible(text)}\n{'-' * len(visible(text))}"
        case Answer(text):
            return visible(text)
        case Table() if len(block.shown):
            title, rows = first_rows(block, most_units)
            return f"\n{visible(title)}\n{table_text(rows, REPORTED_DIGITS, None)}"
        case Table() | Figure():
            return ""
        case str():
            return visible(block, keep="\n")
        case _:
            return table_text(block)


def blocks_text(blocks: Iterable[Block], most_units: int = UNITS_IN_TEXT) -> str:
    """Blocks for a terminal, which shows no figures."""
    return "\n".join(filter(None, (_block_text(block, most_units) for block in blocks)))


def _block_html(block: Block, picture: Callable[[Figure], str] | None) -> str:
    match block:
        case Caution():
            return paragraph_html(block.as_note(), "caution")
        case Heading(text):
            return f'<h2 class="{PLAIN_TEXT}">{_markup(text)}</h2>'
        case Answer(text):
            return paragraph_html(text, "answer")
        case Table() if len(block.shown):
            title, rows = first_rows(block, UNITS_IN_HTML)
            return f'<h3 class="{PLAIN_TEXT}">{_markup(title)}</h3>{table_html(rows, REPORTED_DIGITS, None)}'
        case Figure() if picture is not None:
            return picture(block)
        case Table() | Figure():
            return ""
        case str():
            return paragraph_html(block)
        case _:
            return table_html(block)


def blocks_html(blocks: Iterable[Block], picture: Callable[[Figure], str] | None = None) -> str:
    """Blocks for a page. ``picture`` turns a figure into markup; without it, figures are left out."""
    return "".join(_block_html(block, picture) for block in blocks)


def page_html(title: str, body: str, kind: str, scripts: str = "") -> str:
    """A whole page that needs no network. ``body`` and ``scripts`` are markup, and ``kind`` is the body's class."""
    style = (resources.files("degradlib") / "report.css").read_text("utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
        f'<body><main class="{kind}">\n{body}\n</main>\n{scripts}</body></html>\n'
    )


class Printable:
    """A result that describes itself as blocks. A dataclass that inherits this needs ``repr=False``."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return blocks_text(self._blocks())

    def _repr_html_(self) -> str:
        return blocks_html(self._blocks())


@dataclass(frozen=True, repr=False, eq=False)
class Blocks(Printable):
    """Blocks that print together."""

    blocks: Sequence[Block]

    def _blocks(self) -> Sequence[Block]:
        return self.blocks
