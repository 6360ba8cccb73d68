"""Small pieces that every tab uses."""

import json
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import pandas as pd
import streamlit as st
from matplotlib.axes import Axes

from degradlib.app.wording import worded
from degradlib.blocks import Answer, Block, Figure, Heading, Table
from degradlib.cautions import Caution
from degradlib.errors import DataError, FitError
from degradlib.plots.style import drawn

_FIGURE_SIZE = (7.2, 3.7)  # inches
_FIGURE_PIXELS = 720  # across: a figure that filled a wide window would push the cautions out of sight


def literal(text: object) -> str:
    """Text with every character that Streamlit's Markdown could act on escaped."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def _worded(message: str) -> str:
    return worded(message, st.session_state.get("columns", ()))


def refusal(error: object) -> None:
    """Say what the user must put right."""
    st.error(literal(_worded(str(error))))


@contextmanager
def explained() -> Iterator[None]:
    """Show what the user can put right as a message, and carry on with the rest of the page."""
    try:
        yield
    except (DataError, FitError) as error:
        refusal(error)


def table(frame: pd.DataFrame) -> None:
    """A table with numbers to six digits."""
    counts_rows = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    flat = frame if counts_rows else frame.reset_index(names=[name or " " for name in frame.index.names])
    floats = {name: st.column_config.NumberColumn(format="%.6g") for name in flat if flat[name].dtype.kind == "f"}
    st.dataframe(flat, hide_index=True, column_config=floats)


def figure(draw: Callable[[Axes], object]) -> None:
    """A figure in the book's style."""
    st.pyplot(drawn(draw, _FIGURE_SIZE), width=_FIGURE_PIXELS)


def downloads(files: Mapping[str, tuple[str, str | Callable[[], str]]]) -> None:
    """A button for each file, by its name, with its label and its text or a function that gives it."""
    with st.container(horizontal=True):
        for name, (label, text) in files.items():
            st.download_button(literal(label), text, name, on_click="ignore", key=f"download {name}")


def send(name: str, text: str) -> None:
    """Make the browser save a file now. A download button would miss what was typed just before it was pressed."""
    content = json.dumps(text).replace("<", "\\u003c")
    link = f"{{href: URL.createObjectURL(new Blob([{content}])), download: '{name}', id: '{uuid.uuid4()}'}}"
    st.html(
        f"<script>Object.assign(document.createElement('a'), {link}).click()</script>", unsafe_allow_javascript=True
    )


def blocks(parts: Iterable[Block]) -> None:
    """Render blocks on the page."""
    for block in parts:
        match block:
            case Caution():
                st.warning(literal(_worded(block.message)))
            case Heading(text):
                st.subheader(literal(text))
            case Answer(text):
                st.success(literal(_worded(text)))
            case Table("analysis") if len(block.shown):  # the command that analyses a planned test
                flags = block.shown["command"][0].split(" --")[1:]
                settings = ", ".join(_worded(f"--{flag}") for flag in flags)
                st.text(f"When the test is over, choose “Analyse a file” and give {settings}.")
            case Table() if len(block.shown):
                st.markdown(f"**{literal(block.title)}**")
                table(block.shown.map(lambda cell: _worded(cell) if isinstance(cell, str) and " " in cell else cell))
            case Figure(draw, caption):
                figure(draw)
                st.caption(literal(caption))
            case str():
                st.text(_worded(block))
            case pd.DataFrame():
                table(block)
