"""An analysis as one HTML file with its plots. It needs neither Jupyter nor a network."""

import base64
import html
import io
from collections.abc import Callable, Iterator
from functools import partial
from importlib import resources
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from degradlib import plots
from degradlib.analysis import printing
from degradlib.analysis.lifetimes.result import LifetimeAnalysis
from degradlib.analysis.paths.result import Analysis
from degradlib.display import paragraph_html, table_html
from degradlib.plots.style import STYLE

Picture = tuple[Callable[..., Any], str]
"""A function that draws on ``ax``, and what the drawing shows."""

_STYLE = """figure { margin: 1em 0; } figcaption { color: #595959; font-size: 14px; }
.degradlib-answer, .degradlib-caution { border-left: 4px solid #0072B2; background: #0072B21A; padding: .6em 1em; }
.degradlib-caution { border-color: #D55E00; background: #D55E001A; }"""


def _pictures(analysis: Any) -> Iterator[Picture]:
    if isinstance(analysis, Analysis):
        yield partial(plots.forecast, analysis), "Each unit's path, and its forecast out to the threshold."
        yield partial(plots.life_forecast, analysis), "The share of new units failed over time, with its band."
        if not analysis.backtest.reason:
            yield partial(plots.backtest, analysis), analysis.backtest.summary
    elif isinstance(analysis, LifetimeAnalysis):
        if analysis.lives.n_failures:
            named: Any = {"level": analysis.level, "time_label": analysis.lives.headings.get("time", "Time")}
            draw = partial(plots.probability, analysis.lives, analysis.plotted(), **named)
            yield draw, "The share failed against age, as observed and by the leading laws."
    else:
        data = analysis.specimens
        named = {f"{role}_label": data.headings[role] for role in ("time", "value") if role in data.headings}
        draw = partial(plots.specimens, data, analysis.fit.model, analysis.threshold, **named)
        yield draw, "Each specimen's reading, with the best form's curves."


def _figure(draw: Callable[..., Any], caption: str) -> str:
    picture, text = io.BytesIO(), html.escape(caption)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(7.6, 4.2))
        draw(ax=figure.subplots())
        figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<figure><img src="{source}" alt="{text}" width="760"><figcaption>{text}</figcaption></figure>'


def _block(block: str | pd.DataFrame) -> str:
    if isinstance(block, pd.DataFrame):
        return table_html(block, 4, max_rows=None if len(block) <= 200 else 200)
    return f"<h2>{html.escape(block.strip())}</h2>" if block.startswith("\n") else paragraph_html(block)


def in_full(analysis: Any) -> printing.Blocks:
    """Every sentence and table of an analysis of paths, lifetimes or specimens."""
    if isinstance(analysis, Analysis):
        return printing.Blocks(printing.everything(analysis))
    return printing.Blocks(
        analysis._blocks(full=True) if isinstance(analysis, LifetimeAnalysis) else analysis._blocks()
    )


def render(analysis: Any, title: str) -> str:
    """The answer, the pictures, the cautions, and then every table."""
    blocks = [block for block in in_full(analysis).blocks if isinstance(block, pd.DataFrame) or block.strip()]
    said = [isinstance(block, str) and block.strip().startswith((analysis.answer, "Caution: ")) for block in blocks]
    first, *others = [_figure(*picture) for picture in _pictures(analysis)] or [""]
    parts = [f"<h1>{html.escape(title)}</h1>", paragraph_html(analysis.answer, "answer"), first]
    parts += [
        paragraph_html(block, "caution") for block in blocks if isinstance(block, str) and block.startswith("Caution: ")
    ]
    parts += [
        *others,
        "<h2>What was read</h2>",
        *(_block(block) for block, done in zip(blocks, said, strict=True) if not done),
    ]
    style = (resources.files("degradlib.publish") / "report.css").read_text("utf-8") + _STYLE
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n<body><main>\n{''.join(parts)}\n</main></body></html>\n"
    )
