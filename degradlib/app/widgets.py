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
    """Numbers typed with commas or spaces between them."""
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise DataError(f"{what} must be numbers separated by commas, not {text!r}.") from None


def typed(values: Any) -> str:
    """Numbers as `numbers` reads them."""
    return ", ".join(map(number, values))


def printable(result: Printable) -> None:
    """A result's own sentences and tables."""
    for block in result._blocks():
        if isinstance(block, str):
            st.text(block)
        else:
            table(block)
