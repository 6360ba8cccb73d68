"""The typed blocks in which a result describes itself.

The terminal and HTML render them in `degradlib.display`, and the app in `degradlib.app.widgets`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Heading:
    """The title of what follows."""

    text: str


@dataclass(frozen=True)
class Answer:
    """The main result in words."""

    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """A table, as programs get it and as people see it. One with no rows is not shown.

    Attributes
    ----------
    key : str
        Its name in JSON, and that of its CSV file.
    title : str
        Its name for people.
    frame : DataFrame
        The numbers under their stored column names, for JSON and CSV.
    shown : DataFrame
        The same under plain headings.
    by_unit : bool
        Whether there is a row for each unit, the most urgent first, so that a reader can do with the first few.
    """

    key: str
    title: str
    frame: pd.DataFrame
    shown: pd.DataFrame
    by_unit: bool = False


@dataclass(frozen=True, eq=False)
class Figure:
    """A picture: a function that draws on some axes, and a caption that says what it shows."""

    draw: Callable[["Axes"], object]
    caption: str


Block: TypeAlias = str | pd.DataFrame | Heading | Answer | Table | Figure
"""A plain string is a paragraph, unless it is a `Caution`. A plain DataFrame is a table with no title."""


@dataclass(frozen=True, eq=False)
class Section:
    """A titled part of a report. Its blocks are built when they are wanted, since some take a refit.

    A section that is ``brief`` is printed on the terminal's first screen, and one that is ``long`` is only in the
    full report.
    """

    title: str
    build: Callable[[], Iterable[Block]]
    brief: bool = False
    long: bool = False
