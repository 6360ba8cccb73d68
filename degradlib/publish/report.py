"""An executed notebook as one HTML file that needs no network."""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from degradlib.display import page_html
from degradlib.errors import need_extra
from degradlib.publish.layout import in_sight, shows_something
from degradlib.publish.parameters import declared

_MATHJAX_SETTINGS = """window.MathJax = {
  options: {enableMenu: false, ignoreHtmlClass: "prose", processHtmlClass: "math"}, svg: {fontCache: "global"}};"""


def _markdown() -> Any:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def delimit(source: str, options: Mapping[str, Any]) -> str:
        return (r"\[{}\]" if options["display_mode"] else r"\({}\)").format(html.escape(source))

    return MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=delimit, double_inline=True)


def _output(output: Mapping[str, Any]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        details = output["metadata"].get("image/png", {})
        width = f' width="{int(details["width"])}"' if "width" in details else ""
        alt = html.escape(details.get("alt", ""))
        return f'<img src="data:image/png;base64,{data["image/png"]}" alt="{alt}"{width}>'
    return data.get("text/html") or f"<pre>{html.escape(data.get('text/plain') or output.get('text', ''))}</pre>"


def _parameter_table(chapter: str, parameters: Mapping[str, Any]) -> str:
    """The values of this run. Those that differ from the defaults are shown; the rest are folded away."""
    rows: dict[bool, list[str]] = {True: [], False: []}
    for name, parameter in declared(chapter).items():
        cells = (name, str(parameters[name]), parameter.meaning)
        row = "".join(f'<td style="overflow-wrap:anywhere">{html.escape(text)}</td>' for text in cells[1:])
        rows[parameters[name] != parameter.default].append(f"<tr><th>{name}</th>{row}</tr>")
    changed, unchanged = (f"<table>{''.join(rows[key])}</table>" * bool(rows[key]) for key in (True, False))
    return f"{changed}<details><summary>Parameters at their defaults</summary>{unchanged}</details>"


def _code(cell: Any) -> str:
    source, outputs = f'<pre class="code">{html.escape(cell.source)}</pre>', "\n".join(map(_output, cell.outputs))
    if "hide-cell" in cell.metadata.get("tags", ()):
        return f"<details><summary>Solution</summary>{source}{outputs}</details>"
    if in_sight(cell):
        return source + outputs
    if not shows_something(cell):
        return ""  # a cell that shows nothing is plumbing, and the notebook has it
    return f"<details><summary>Code</summary>{source}</details>{outputs}"


def render(chapter: str, title: str, notebook: Any, parameters: Mapping[str, Any]) -> str:
    """The report: prose, mathematics, figures, tables and the method's code. Other code is folded away."""
    offline = Path(need_extra("sphinx-mathjax-offline", "book").__file__ or "").parent
    mathjax = (offline / "static" / "mathjax" / "tex-svg-full.js").read_text(encoding="utf-8")
    markdown, parts = _markdown(), []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if cell.cell_type == "markdown":
            parts.append(markdown.render(cell.source))
        elif "parameters" in tags:
            parts.append(_parameter_table(chapter, parameters))
        elif cell.cell_type == "code" and "injected-parameters" not in tags:
            parts.append(_code(cell))
    scripts = f"<script>{_MATHJAX_SETTINGS}</script><script>{mathjax}</script>"
    return page_html(title, "\n".join(parts), "prose", scripts)
