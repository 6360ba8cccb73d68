"""The one look of every figure."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from degradlib.data.units import unit_in, with_unit
from degradlib.display import number, shown_name

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#7F7F7F"
BLACK = "#222222"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, BLACK)
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP<>"
NAME_LETTERS = 24  # of a name in a legend or beside a tick, which takes its room from the picture
_LABEL_LETTERS = 80  # fit along an axis

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "grid.color": "#E6E6E6",
    "figure.figsize": (6.8, 3.9),
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 10.5,
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    mpl.rcParams.update(STYLE)


def axes(ax: Axes | None = None) -> Axes:
    """The given axes, or new ones in the book's style."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    with mpl.rc_context(STYLE):
        return plt.subplots()[1]


def threshold_line(ax: Axes, threshold: float, label: str | None = None) -> None:
    """Draw the level at which a unit fails. By default the legend gives its value."""
    label = label or f"threshold {number(threshold, 4)}"
    ax.axhline(threshold, color=BLACK, linestyle="--", linewidth=1.2, label=label)


def _can_draw(text: str) -> bool:
    """Whether the fonts in use have every character of a text."""
    files = [
        font_manager.findfont(font_manager.FontProperties(family=[family])) for family in mpl.rcParams["font.family"]
    ]
    fonts = [font_manager.get_font(file) for file in files]
    return all(any(font.get_char_index(ord(character)) for font in fonts) for character in set(text))


def literal(text: object, otherwise: str = "Unnamed", letters: int = _LABEL_LETTERS) -> str:
    """A user's text as matplotlib is to draw it: cut, and with no control character or mathematics obeyed.

    Text in a script that the fonts lack gives way to ``otherwise``, with any unit in brackets that can be drawn.
    """
    shown = shown_name(text, letters)
    if not _can_draw(shown):
        unit = unit_in(str(text))
        shown = with_unit(otherwise, unit if unit and _can_draw(unit) else None)
    return shown.replace("$", r"\$")


def drawn(draw: Callable[[Axes], object], size: tuple[float, float]) -> Figure:
    """A figure in the book's style. It bypasses pyplot, whose state a program's threads would share."""
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=size)
        draw(figure.subplots())
    return figure


def png_text(figure: Figure) -> str:
    """A figure as a PNG in base 64, to embed in a page."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, facecolor="white", metadata={"Software": None})
    return base64.b64encode(picture.getvalue()).decode()
