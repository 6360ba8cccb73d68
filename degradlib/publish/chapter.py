"""What a chapter's cells call to show things. All of it works in plain JupyterLab and plain papermill."""

import html
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import get_ipython
from IPython.display import display

from degradlib import storage
from degradlib.analysis.stress.links import named_link, usual_links
from degradlib.analysis.wording import life_name
from degradlib.blocks import Answer, Figure, Table
from degradlib.cautions import LABEL, Caution, show_warnings_with
from degradlib.display import (
    Printable,
    amount,
    blocks_html,
    blocks_text,
    number,
    paragraph_html,
    percent,
    span,
    table_html,
    table_text,
    unit_of_time,
)
from degradlib.errors import DataError, DegradlibWarning, check_choice
from degradlib.inference.estimate import Estimate
from degradlib.inference.replicates import parallel
from degradlib.models.links import Link
from degradlib.papers.ledger import SHORT, Ledger
from degradlib.plots.style import drawn, png_text, use_style
from degradlib.publish import control as slider

__all__ = [
    "acceleration_model",
    "amount",
    "attach",
    "choose",
    "close_ledger",
    "control",
    "flag",
    "life_name",
    "percent",
    "present",
    "record",
    "rows",
    "run_on",
    "say",
    "show",
    "span",
    "start",
    "table",
    "unit_of_time",
]

_MOST_ROWS_UNFOLDED = 12  # of a ledger: more would interrupt the text
_SAID: set[str] = set()
_UNTIL_EXIT = ExitStack()
_BOXES = {"answer": "#0072B2", "caution": "#D55E00"}


def start() -> None:
    """Set how plots, numbers and tables look, and show the library's warnings as cautions in the text."""
    use_style()
    np.set_printoptions(precision=5)
    if shell := get_ipython():
        formatters = shell.display_formatter.formatters
        for kind in (float, np.float64, np.int64, np.bool_):
            formatters["text/plain"].for_type(kind, lambda value, printer, _: printer.text(number(value) or "nan"))
        formatters["text/html"].for_type(pd.DataFrame, table_html)
        formatters["text/html"].for_type(pd.Series, _series_html)
        formatters["text/html"].for_type(Estimate, _estimate_html)
    warnings.simplefilter("default", DegradlibWarning)
    show_warnings_with(lambda caution: say(caution, "caution"))


def _series_html(series: pd.Series) -> str:
    return table_html(series.to_frame("value" if series.name is None else series.name))


def _estimate_html(estimate: Estimate) -> str:
    return table_html(pd.DataFrame([estimate], columns=["estimate", "standard error", "lower limit", "upper limit"]), 5)


def run_on(workers: int = 1, scheduler: str | None = None) -> None:
    """Run this notebook's replicates on local processes or a Dask cluster, as `parallel` does for a block."""
    _UNTIL_EXIT.enter_context(parallel(workers, scheduler))


def flag(value: Any) -> bool:
    """A yes-or-no parameter. Plain papermill passes ``-p name false`` as text, which Python takes for true."""
    word = str(value).lower()
    if word not in ("true", "false", "yes", "no", "1", "0"):
        raise DataError(f"Expected true or false, not {value!r}.")
    return word in ("true", "yes", "1")


def choose(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Refuse a parameter that is not one of its choices, with a message that lists them."""
    check_choice(name, value, list(choices))


def acceleration_model(name: str, heading: str, use: float, top: float) -> Link:
    """The acceleration model of this name, for a stress with this heading. With no name, the heading chooses."""
    return named_link(name or usual_links([heading])[0], heading, use, top)


def _emit(markup: str, text: str, **metadata: Any) -> None:
    display({"text/html": markup, "text/plain": text}, raw=True, metadata=metadata)


def say(text: str, kind: str = "text") -> None:
    """Show computed sentences as plain text. ``kind`` may be ``"answer"`` or ``"caution"``, which get a box.

    ``degradlib run`` also prints answers and cautions in the terminal.
    """
    markup = paragraph_html(LABEL + text if kind == "caution" else text)
    if kind in _BOXES:  # styled in place, because JupyterLab has no style sheet of ours
        colour = _BOXES[kind]
        style = f"border-left:4px solid {colour};background:{colour}1A;padding:.1em 1em;margin:.6em 0"
        markup = f'<div style="{style}">{markup}</div>'
    _emit(markup, text, degradlib={"kind": kind})


def show(drawing: Any, alt: str) -> None:
    """Show a figure, or the figure that holds some axes, with alternative text that says what it shows."""
    figure = drawing.figure
    picture = png_text(figure)
    plt.close(figure)
    width = round(figure.get_figwidth() * 100)
    display({"image/png": picture, "text/plain": alt}, raw=True, metadata={"image/png": {"alt": alt, "width": width}})


def control(
    label: str,
    values: Iterable[float],
    draw: slider.Draw,
    alt: str,
    *,
    start: float,
    setting: Callable[[float], str] = amount,
) -> None:
    """Show a figure with a slider over ``values`` and ``start``, where it begins.

    ``draw(value, ax)`` draws one position and returns the decision there in a sentence. ``setting`` words a value.
    """
    named = {setting(value): value for value in (*values, start)}
    ordered = sorted(named, key=named.__getitem__)
    frames = slider.frames([named[name] for name in ordered], ordered, draw)
    text = "\n".join(f"{label} {frame.setting}: {frame.sentence}" for frame in frames)
    _emit(slider.markup(label, frames, ordered.index(setting(start)), alt), text)


def table(frame: pd.DataFrame, digits: int = 6, fold: str = "", *, answer: bool = False) -> None:
    """Show a table. With ``fold``, all its rows are there, folded away under that heading.

    A table that is part of the ``answer`` shows all its rows, and ``degradlib run`` prints it in the terminal.
    """
    markup = table_html(frame, digits, max_rows=None if fold or answer else 60)
    if fold:
        markup = f"<details><summary>{html.escape(fold)}</summary>{markup}</details>"
    _emit(markup, table_text(frame, digits), degradlib={"kind": "answer-table" if answer else "table"})


def present(result: Printable) -> None:
    """Show a result as it describes itself. ``degradlib run`` prints its answers, cautions and titled tables too."""
    for block in result._blocks():
        match block:
            case Answer(text):
                say(text, "answer")
            case Caution():
                say(block.message, "caution")
            case Table() if len(block.shown):
                table(block.shown, answer=True)
            case Figure(draw, caption):
                show(drawn(draw, plt.rcParams["figure.figsize"]), caption)
            case _:
                _emit(blocks_html([block]), blocks_text([block]))


def attach(files: Mapping[str, str]) -> None:
    """Hand over files, as text by name, which ``degradlib run`` writes beside its report. Shows nothing."""
    _emit("<span></span>", "", degradlib={"files": dict(files)})


def rows(ledger: Ledger) -> None:
    """Show ledger rows, folded when there are many, followed by the notes and causes that are new to the reader."""
    counts = "; ".join(f"{count} {SHORT[status]}" for status, count in ledger.counts().items())
    sources = ", ".join(dict.fromkeys(row.source for row in ledger))
    fold = f"{sources}, {len(ledger)} rows: {counts}" if len(ledger) > _MOST_ROWS_UNFOLDED else ""
    table(ledger.table(), 7, fold=fold)
    for remark in (remark for row in ledger for remark in row.remarks):
        if remark not in _SAID:
            _SAID.add(remark)
            say(remark)


def close_ledger(ledger: Ledger) -> None:
    """Show a paper's whole ledger in brief, and hand its rows and findings to the book's ledger page."""
    content = storage.plain({"paper": ledger.paper, "rows": ledger.to_frame(), "findings": ledger.findings})
    _emit(ledger._repr_html_(), repr(ledger), degradlib={"ledger": content})
    _SAID.clear()


def record(**results: Any) -> None:
    """Keep named results for results.json and for the table of a sweep. Shows nothing."""
    _emit("<span></span>", "", degradlib={"results": storage.plain(results)})
