"""A figure with a slider. Every position is drawn beforehand, so moving it needs no kernel and no network."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from degradlib.display import PLAIN_TEXT
from degradlib.errors import DataError, FitError

Draw = Callable[[Any, Axes], str]

_SIZE = (5.4, 3.2)  # inches: small enough for its text to stay legible on a phone

# The handler is an attribute because JupyterLab, the report and the book all run those, whenever the output arrives.
_MOVE = (
    "const box = this.closest('.degradlib-control'), frames = [...box.querySelectorAll('img')];"
    "frames.forEach((frame, i) => frame.style.display = i == this.value ? 'block' : 'none');"
    "const now = frames[this.value].dataset;"
    "box.querySelector('b').textContent = now.setting;"
    "box.querySelector('p').textContent = now.sentence;"
    "this.setAttribute('aria-valuetext', now.setting);"
)


class Frame(NamedTuple):
    """One position of the slider: its value in words, the decision there, and the picture as base64 PNG."""

    setting: str
    sentence: str
    picture: str


def _png(ax: Any) -> str:
    from PIL import Image

    pixels = io.BytesIO()
    packed = io.BytesIO()
    ax.figure.savefig(pixels, format="tiff", dpi=150, facecolor="white")
    Image.open(pixels).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(packed, "png")
    return base64.b64encode(packed.getvalue()).decode()


def frames(values: Sequence[Any], settings: Sequence[str], draw: Draw) -> list[Frame]:
    """Draw each value on axes with common limits. A value that the library refuses shows the reason instead."""
    panels = [Figure(figsize=_SIZE, layout="constrained").subplots() for _ in values]
    sentences = []
    drawn = []
    for value, ax in zip(values, panels, strict=True):
        try:
            sentences.append(draw(value, ax))
            drawn.append(ax)
        except (DataError, FitError) as error:
            sentences.append(str(error))
            ax.clear()
            ax.set_axis_off()
    across = np.array([ax.get_xlim() for ax in drawn])
    up = np.array([ax.get_ylim() for ax in drawn])
    for ax in drawn:
        ax.set(xlim=(across.min(), across.max()), ylim=(up.min(), up.max()))
    return list(map(Frame, settings, sentences, map(_png, panels)))


def markup(label: str, positions: Sequence[Frame], start: int, alt: str) -> str:
    """The slider, the pictures and the sentence. Where scripts do not run, the starting position still shows."""
    text = html.escape
    now = positions[start]
    pictures = "".join(
        f'<img src="data:image/png;base64,{frame.picture}" alt="{text(f"{alt} {label}: {frame.setting}.")}" '
        f'data-setting="{text(frame.setting)}" data-sentence="{text(frame.sentence)}" '
        f'style="display:{"block" if i == start else "none"};width:100%">'
        for i, frame in enumerate(positions)
    )
    return (
        f'<div class="degradlib-control {PLAIN_TEXT}" '
        'style="max-width:36rem;border:1px solid #8888;border-radius:.4em;padding:.6em;margin:.6em 0">'
        f'<label style="display:block;margin:0">{text(label)}: <b aria-hidden="true">{text(now.setting)}</b>'
        f'<input type="range" min="0" max="{len(positions) - 1}" value="{start}" autocomplete="off" '
        f'aria-valuetext="{text(now.setting)}" oninput="{text(_MOVE)}" '
        'style="display:block;width:100%;height:44px;margin:0;accent-color:#0072B2;cursor:pointer"></label>'
        f'{pictures}<p aria-live="polite" style="min-height:3em;margin:.6em 0 0">{text(now.sentence)}</p></div>'
    )
