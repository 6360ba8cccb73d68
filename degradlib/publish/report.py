"""An executed notebook as one HTML file that needs no network."""

import html
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

import degradlib
from degradlib.display import page_html, paragraph_html, table_html
from degradlib.errors import need_extra
from degradlib.publish.layout import OPEN_SOLUTION, in_sight, shows_something, tags, without_links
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


def _values(rows: list[tuple[str, str, str]]) -> str:
    return table_html(pd.DataFrame(rows, columns=["Parameter", "Value", "Meaning"]), max_rows=None) if rows else ""


def _parameter_table(chapter: str, parameters: Mapping[str, Any]) -> str:
    """The values of this run. Those that differ from the defaults are shown; the rest are folded away."""
    changed = []
    unchanged = []
    for name, parameter in declared(chapter).items():
        if parameters[name] == parameter.default:
            unchanged.append((name, str(parameters[name]), parameter.meaning))
        else:  # what follows a semicolon explains the default
            changed.append((name, str(parameters[name]), parameter.meaning.partition(";")[0]))
    return f"{_values(changed)}<details><summary>Parameters at their defaults</summary>{_values(unchanged)}</details>"


def _code(cell: Any) -> str:
    source = f'<pre class="code">{html.escape(cell.source)}</pre>'
    outputs = "\n".join(map(_output, cell.outputs))
    if in_sight(cell) or "hide-cell" in tags(cell):
        return source + outputs
    if not shows_something(cell):
        return ""  # a cell that shows nothing is plumbing, and the notebook has it
    return f"<details><summary>Code</summary>{source}</details>{outputs}"


def _lecture(cells: list[Any], parameter_table: str) -> list[str]:
    """The whole chapter: prose, the code in sight, and every output."""
    markdown = _markdown()
    parts: list[str] = []
    for before, cell in pairwise([cells[0], *cells]):
        if cell.cell_type == "markdown":
            parts.append(markdown.render(without_links(cell.source)))
        elif "parameters" in tags(cell):
            parts.append(parameter_table)
        elif "hide-cell" in tags(cell):
            prose = parts.pop() if "solution" in tags(before) else ""
            parts.append(f"{OPEN_SOLUTION}{prose}{_code(cell)}</details>")
        elif "injected-parameters" not in tags(cell):
            parts.append(_code(cell))
    return parts


def _decision(cells: list[Any], record: str) -> list[str]:
    """The title and what the folded cells show, with no code; then how the run was made."""
    parts = [_markdown().render(cells[0].source)]
    for cell in cells[1:]:
        if cell.cell_type == "code" and not in_sight(cell):
            parts += map(_output, cell.outputs)
    more = "For the method and further checks, run the same command with <code>--lecture</code>."
    return [*parts, "<h2>This run</h2>", record, f"<p>{more}</p>"]


def _provenance(hashes: list[dict[str, str]]) -> str:
    sentences = [f"Made on {date.today()} by degradlib {degradlib.__version__}."]
    sentences += [f"The SHA-256 of {Path(entry['file']).name} is {entry['sha256']}." for entry in hashes]
    return paragraph_html(" ".join(sentences), "record")


def render(chapter: str, title: str, notebook: Any, parameters: Mapping[str, Any], hashes: list[dict[str, str]]) -> str:
    """The report of a run: the whole chapter, or only its decision if that is all that was run."""
    offline = Path(need_extra("sphinx-mathjax-offline", "book").__file__ or "").parent
    mathjax = (offline / "static" / "mathjax" / "tex-svg-full.js").read_text(encoding="utf-8")
    made = _provenance(hashes)
    values = _parameter_table(chapter, parameters)
    if notebook.metadata.get("decision_only"):
        parts = _decision(notebook.cells, values + made)
    else:
        parts = [*_lecture(notebook.cells, values), made]
    scripts = f"<script>{_MATHJAX_SETTINGS}</script><script>{mathjax}</script>"
    return page_html(title, "\n".join(parts), "prose", scripts)
