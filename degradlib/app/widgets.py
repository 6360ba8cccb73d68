"""Small pieces that every tab uses."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st
from matplotlib.axes import Axes

from degradlib.blocks import Answer, Block, Figure, Heading, Table
from degradlib.cautions import Caution
from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError
from degradlib.plots.style import drawn

_FIGURE_SIZE = (7.2, 3.7)  # inches
_FIGURE_PIXELS = 720  # across: a figure that filled a wide window would push the cautions out of sight


def literal(text: object) -> str:
    """Text with every character that Streamlit's Markdown could act on escaped."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


@contextmanager
def explained() -> Iterator[None]:
    """Show what the user can put right as a message, and carry on with the rest of the page."""
    try:
        yield
    except (DataError, FitError) as error:
        st.error(literal(error))


def table(frame: pd.DataFrame) -> None:
    """A table with numbers to six digits."""
    counts_rows = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    flat = frame if counts_rows else frame.reset_index(names=[name or " " for name in frame.index.names])
    floats = {name: st.column_config.NumberColumn(format="%.6g") for name in flat if flat[name].dtype.kind == "f"}
    st.dataframe(flat, hide_index=True, column_config=floats)


def figure(draw: Callable[[Axes], object]) -> None:
    """A figure in the book's style."""
    st.pyplot(drawn(draw, _FIGURE_SIZE), width=_FIGURE_PIXELS)


def numbers(text: str, what: str) -> list[float]:
    """Numbers typed with spaces, semicolons or commas between them. In ``0,5 1,0`` the commas are decimal marks."""
    words = [word for word in re.split(r"[;\s]+", re.sub(r",(?=\s|$)|(?<=\s),", " ", text)) if word]
    if any("," in word for word in words):
        if any(re.fullmatch(r"[1-9]\d{0,2},\d{3}", word) for word in words) and len(words) > 1:
            raise DataError(f"{what} could hold thousands or decimals in {text!r}. Write 1500 or 1.5.")
        if len(words) == 1 and (text.count(",") > 1 or "." in text) and not re.search(r",0\d*(,|$)", text):
            words = words[0].split(",")
        elif len(words) == 1:
            raise DataError(f"{what} could be one number or several in {text!r}. Put spaces between numbers.")
        elif "." not in text:
            words = [word.replace(",", ".") for word in words]
    try:
        return [float(word) for word in words]
    except ValueError:
        raise DataError(f"{what} must be numbers with spaces between them, not {text!r}.") from None


def typed(values: Any) -> str:
    """Numbers as `numbers` reads them."""
    return ", ".join(map(number, values))


def printable(result: Printable) -> None:
    """A result's own sentences and tables."""
    blocks(result._blocks())


def blocks(parts: Iterable[Block]) -> None:
    """Render blocks on the page."""
    for block in parts:
        match block:
            case Caution():
                st.warning(literal(block.message))
            case Heading(text):
                st.subheader(literal(text))
            case Answer(text):
                st.success(literal(text))
            case Table() if len(block.shown):
                st.markdown(f"**{literal(block.title)}**")
                table(block.shown)
            case Figure(draw, caption):
                figure(draw)
                st.caption(literal(caption))
            case str():
                st.text(block)
            case pd.DataFrame():
                table(block)
