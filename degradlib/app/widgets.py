"""Small pieces that every tab uses."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
import streamlit as st
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from degradlib.display import Printable, number
from degradlib.errors import DataError, FitError
from degradlib.plots.style import STYLE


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
    flat = frame.reset_index() if any(frame.index.names) else frame
    floats = {name: st.column_config.NumberColumn(format="%.6g") for name in flat if flat[name].dtype.kind == "f"}
    st.dataframe(flat, hide_index=True, column_config=floats)


def figure(draw: Callable[[Axes], Any]) -> None:
    """A figure in the book's style. It bypasses pyplot, whose state the page's threads would share."""
    with mpl.rc_context(STYLE):
        picture = Figure(figsize=(6, 3.6))
        draw(picture.subplots())
        st.pyplot(picture)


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


def blocks(parts: list[str | pd.DataFrame]) -> None:
    """Sentences and tables."""
    for block in parts:
        if isinstance(block, str):
            st.text(block)
        else:
            table(block)
