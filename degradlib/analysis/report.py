"""What anything that reports itself in sections gets: a first screen, the full text, tables, JSON and an HTML page."""

import html
import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import wraps
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar, ParamSpec, TypeVar

import numpy as np
import pandas as pd

import degradlib
from degradlib import storage
from degradlib.blocks import Answer, Block, Figure, Heading, Section, Table
from degradlib.cautions import Caution
from degradlib.display import Blocks, Printable, blocks_html, blocks_text, page_html, paragraph_html, shortened

_FIGURE_SIZE = (7.6, 3.7)  # inches: the answer, this and a few cautions fill one screen
_PIXELS_AN_INCH = 100
_ROWS_IN_SHORT = 12  # of a table in the short report, which must print on four pages


def _picture(figure: Figure) -> str:
    from degradlib.plots.style import drawn, png_text  # matplotlib is slow to load, and text does not need it

    caption = html.escape(figure.caption)
    source = f"data:image/png;base64,{png_text(drawn(figure.draw, _FIGURE_SIZE))}"
    width = round(_FIGURE_SIZE[0] * _PIXELS_AN_INCH)
    return f'<figure><img src="{source}" alt="{caption}" width="{width}"><figcaption>{caption}</figcaption></figure>'


class Report(Printable):
    """Base of a result that is reported: an answer, its cautions, and sections of typed blocks.

    Printing gives one screen, and `full` everything. The HTML page, the app and the JSON render the same blocks.
    """

    _title: ClassVar[str]
    _format: ClassVar[str]
    _format_version: ClassVar[int]
    _units_on_first_screen: ClassVar[int] = 5  # enough to see which are urgent, with room left for the answer

    @property
    def answer(self) -> str:
        """The main result in words."""
        raise NotImplementedError

    @property
    def cautions(self) -> list[Caution]:
        """Every reason found to doubt the answer, the gravest first. Each is a string with a ``code``."""
        raise NotImplementedError

    def _main_figures(self) -> Iterator[Figure]:
        """The picture that stands beside the answer, if there is one."""
        raise NotImplementedError

    def _sections(self) -> Sequence[Section]:
        """Everything after the answer, in the order of the report."""
        raise NotImplementedError

    def _entries(self) -> Mapping[str, Any]:
        """What the JSON holds besides the answer, the cautions and the tables."""
        raise NotImplementedError

    def _introduction(self) -> str:
        """The data in a sentence."""
        raise NotImplementedError

    def _file_names(self) -> list[str]:
        """The files that the data were read from."""
        raise NotImplementedError

    def _how_read(self) -> str:
        """Each column's role and what counted as a failure, if the data came from a file."""
        return ""

    def _leading_cautions(self, full: bool) -> list[Caution]:
        """The cautions that stand beside the answer. A later section gives any others."""
        return self.cautions

    def _headline(self, full: bool = True) -> list[Block]:
        how_read = filter(None, [self._how_read()])
        return [Answer(self.answer), *how_read, *self._main_figures(), *self._leading_cautions(full)]

    def _body(self) -> Iterator[Block]:
        for section in self._sections():
            yield Heading(section.title)
            yield from section.build()

    def _short_body(self) -> Iterator[Block]:
        for section in self._sections():
            if not section.long:
                yield Heading(section.title)
                # The record is whole, since the analysis is rerun from it.
                yield from (
                    block if getattr(block, "key", "") == "record" else shortened(block, _ROWS_IN_SHORT)
                    for block in section.build()
                )
        yield "The full report (--full) and the CSV files have every table whole."

    def _blocks(self) -> list[Block]:
        brief = [block for section in self._sections() if section.brief for block in section.build()]
        return [self._introduction(), *self._headline(full=False), *brief]

    def _tables(self) -> list[Table]:
        return [block for block in self._body() if isinstance(block, Table)]

    def _stored_tables(self) -> dict[str, pd.DataFrame]:
        return {each.key: each.frame for each in self._tables()}

    def __repr__(self) -> str:
        screen = blocks_text(self._blocks(), self._units_on_first_screen)
        return f"{screen}\n\nFor every table: --full, or .full() in Python."

    def _repr_html_(self) -> str:
        folded = f"<details><summary>Every table</summary>{blocks_html(self._body())}</details>"
        return blocks_html([self._introduction(), *self._headline()]) + folded

    def full(self) -> Printable:
        """The answer, every caution and every table, for printing."""
        return Blocks([self._introduction(), *self._headline(), *self._body()])

    def tables(self, full: bool = True) -> dict[str, pd.DataFrame]:
        """The tables that have rows, by title; without ``full``, only life, reliability, ranking and parameters."""
        main = ("quantiles", "reliability", "ranking", "parameters")
        return {each.title: each.frame for each in self._tables() if len(each.frame) and (full or each.key in main)}

    def to_csv(self) -> dict[str, str]:
        """Each table that has rows as CSV text, by the name of a file to hold it."""
        return {f"{each.key}.csv": storage.csv_text(each.frame) for each in self._tables() if len(each.frame)}

    def to_dict(self) -> dict[str, Any]:
        """What `to_json` holds, by name."""
        return {
            "answer": self.answer,
            "cautions": self.cautions,
            "caution_codes": [caution.code for caution in self.cautions],
            **self._stored_tables(),
            **self._entries(),
        }

    def to_json(self) -> str:
        """Everything, as versioned JSON."""
        return storage.dumps(self._format, self._format_version, self.to_dict())

    def to_html(self, title: str | None = None, *, full: bool = False) -> str:
        """The report as one page that needs no network. By default its title names the file.

        It prints on four sheets at most. With ``full`` it has every table and check.
        """
        if title is None:
            title = ": ".join(filter(None, [self._title, ", ".join(self._file_names())]))
        made = f"{self._introduction()} Analysed on {date.today().isoformat()} with degradlib {degradlib.__version__}."
        body = blocks_html([*self._headline(full), *(self._body() if full else self._short_body())], _picture)
        return page_html(title, f"<h1>{html.escape(title)}</h1>{paragraph_html(made, 'record')}{body}", "analysis")

    def save_report(
        self, path: str | os.PathLike[str], *, title: str | None = None, full: bool = False, overwrite: bool = False
    ) -> Path:
        """Write `to_html` to a file, and return its path."""
        return storage.write_text(path, self.to_html(title, full=full), overwrite=overwrite)


class Recorded(Report):
    """A report that knows the call that made it."""

    _call: Mapping[str, Any] = MappingProxyType({})

    @property
    def options(self) -> dict[str, Any]:
        """Every argument but the data, defaults included. With the same data, these give the same result again."""
        return dict(self._call)

    def _written_options(self) -> dict[str, Any]:
        """The options that have a value, as numbers and text."""
        written = {name: _written(option) for name, option in self._call.items()}
        return {name: option for name, option in written.items() if option not in (None, "", [])}


def _written(option: Any) -> Any:
    if option is None or isinstance(option, str | int | float):
        return option
    if isinstance(option, np.generic | np.ndarray):
        return option.tolist()
    if np.iterable(option):
        return [_written(each) for each in option]
    return option.__name__ if isinstance(option, type) else str(option)


P = ParamSpec("P")
R = TypeVar("R", bound=Recorded)


def recorded(analyze: Callable[P, R]) -> Callable[P, R]:
    """Make a function of some data keep its other arguments in its result."""

    @wraps(analyze)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        result = analyze(*arguments, **named)
        bound = inspect.signature(analyze).bind(*arguments, **named)
        bound.apply_defaults()
        _, *options = bound.arguments.items()
        kept = dict(options)
        further = kept.pop("options", {})
        object.__setattr__(result, "_call", kept | further)
        return result

    return call
