"""The parts of the book's pages that are generated: from the executed chapters, and the primer's picture."""

import html
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from degradlib.display import PLAIN_TEXT, number, table_html
from degradlib.models.linear.wiener import LinearWiener
from degradlib.papers.ledger import NEEDS_DATA, REPRODUCED, SHORT, STATUSES, Finding, Ledger, Row
from degradlib.plots.style import BLUE, RED, STYLE, threshold_line
from degradlib.publish import sources
from degradlib.publish.parameters import Parameter, declared
from degradlib.publish.run import recorded

# Parameters that steer a chapter's simulations, labels and slider, and are not inputs of its question.
_OF_STUDIES = re.compile(r"seed|replicates$|^simulated_|_label$|^copula_|^budgets$|^led_")


def draw_first_passage(file: Path) -> None:
    """Wiener paths with their first crossings marked, under the density of those crossing times."""
    model = LinearWiener(drift=0.002, diffusion=0.04)
    threshold = 10
    units = 6
    times = np.linspace(0, 10_000, 501)[1:]
    levels = model.simulate(times, units, rng=1).value.reshape(units, -1)
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(6.8, 4.6))
        above, below = figure.subplots(2, sharex=True, height_ratios=(1, 3))
        above.fill_between(times, model.life(threshold).pdf(times), color=RED, alpha=0.4)
        above.set(ylabel="Density\nof life", yticks=[], ylim=0)
        below.plot(times, levels.T, color=BLUE, linewidth=0.8)
        threshold_line(below, threshold, "threshold")
        lives = [times[crossed.argmax()] for crossed in levels >= threshold if crossed.any()]
        below.plot(lives, [threshold] * len(lives), "o", color=RED, label="first passage")
        below.set(xlabel="Time (hours)", ylabel="Degradation (%)", xlim=(0, times[-1]), ylim=(-1, 15))
        below.legend(loc="lower right")
        figure.savefig(file, dpi=130)


def _ledgers(notebooks: Mapping[str, Any]) -> dict[str, Ledger]:
    ledgers = {}
    for chapter, notebook in notebooks.items():
        if stored := recorded(notebook, "ledger"):
            rows = (Row(**{name: value for name, value in row.items() if name != "status"}) for row in stored["rows"])
            ledgers[chapter] = Ledger(stored["paper"], rows, (Finding(**found) for found in stored["findings"]))
    return ledgers


def _raw(markup: str) -> str:
    return f"````{{raw}} html\n{markup}\n````"


def _item(heading: str, text: str, markup: str = "") -> str:
    return f"<li><strong>{html.escape(heading)}</strong> {html.escape(text)}{markup}</li>"


def _fold(heading: str, markup: str) -> str:
    return f"<details><summary>{html.escape(heading)}</summary>{markup}</details>"


def _value(value: float | str | None) -> str:
    return "" if value is None else html.escape(value if isinstance(value, str) else number(value, 5))


def _row(row: Row) -> str:
    """The printed value, ours by the correct method and the status, with the rest in small print under them."""
    ours = _value(row.recomputed if row.corrected is None else row.corrected)
    if row.corrected is not None:
        ours += f"<small>paper's way: {_value(row.recomputed)}</small>"
    if row.with_cause is not None:
        ours += f"<small>with the cause: {_value(row.with_cause)}</small>"
    printed = _value(row.printed) + (f"<small>± {number(row.tolerance, 2)}</small>" if row.tolerance else "")
    result = f"{html.escape(row.quantity)}<small>{html.escape(row.source)}</small>"
    return f"<tr><td>{result}</td><td>{printed}</td><td>{ours}</td><td>{SHORT[row.status]}</td></tr>"


def _rows(heading: str, rows: Iterable[Row]) -> str:
    """A fold with a table of four columns, which fit a phone."""
    lines = [_row(row) for row in rows]
    head = "".join(f"<th>{name}</th>" for name in ("Result", "Printed", "Ours", "Status"))
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>"
    return _fold(f"{heading} ({len(lines)})", f'<div class="degradlib-rows {PLAIN_TEXT}" tabindex="0">{table}</div>')


def _finding(ledger: Ledger, finding: Finding) -> str:
    rows = [row for row in ledger if re.search(finding.rows, f"{row.source}: {row.quantity}")]
    return _item(finding.headline, finding.detail, _rows("The rows behind this", rows))


def _remarks(ledger: Ledger, status: str) -> str:
    """A fold with one item for each thing that is known about the rows of a status, and where it shows."""
    groups: dict[str, list[Row]] = {}
    for row in ledger:
        if row.status == status:
            groups.setdefault(row.remarks[-1] if row.remarks else "", []).append(row)
    items = [
        _item(f"{'; '.join(dict.fromkeys(row.source for row in rows))} ({len(rows)}).", remark)
        for remark, rows in groups.items()
    ]
    return _fold(f"{SHORT[status].capitalize()}: {ledger.counts()[status]}", f"<ul>{''.join(items)}</ul>")


def ledger_page(notebooks: Mapping[str, Any]) -> str:
    """Each paper's findings with their rows; then the count of each status, and the causes and all rows folded away."""
    ledgers = _ledgers(notebooks)
    parts = []
    for chapter, ledger in ledgers.items():
        parts += [f"## {ledger.paper}", f"Chapter: [](../notebooks/{chapter}.ipynb)"]
        parts.append(_raw(f"<ol>{''.join(_finding(ledger, finding) for finding in ledger.findings)}</ol>"))
        if missing := ledger.counts().get(NEEDS_DATA):
            parts.append(f"{missing} rows need a public file that this build did not have: see [](data.md).")
    parts.append("## The rows")
    if ledgers:
        overview = pd.DataFrame({ledger.paper: ledger.counts() for ledger in ledgers.values()})
        overview = overview.reindex([status for status in STATUSES if status in overview.index]).rename(SHORT)
        parts.append(_raw(table_html(overview.fillna(0).astype(int).T)))
    for ledger in ledgers.values():
        differing = [status for status in STATUSES if status in ledger.counts().keys() - {REPRODUCED, NEEDS_DATA}]
        folds = [_remarks(ledger, status) for status in differing]
        for source in dict.fromkeys(row.source for row in ledger):
            folds.append(_rows(source, (row for row in ledger if row.source == source)))
        parts += [f"**{ledger.paper}**", _raw("".join(folds))]
    return "\n\n".join(parts) + "\n"


def _has_value(parameter: Parameter) -> bool:
    """Whether a parameter is set, or is None and its meaning gives the number that then stands in."""
    if parameter.default is None:
        return bool(re.search(r"(None|example|your data).*\d", parameter.meaning))
    return parameter.default not in ("", [], {})


def inputs_box(chapter: str) -> str:
    """The inputs behind a chapter's answer and the command that reruns it, from its declared parameters."""
    parameters = declared(chapter)
    given = [each for each in parameters.values() if _has_value(each) and not _OF_STUDIES.search(each.name)]
    numbers = [each for each in given if isinstance(each.default, float)]
    command = " ".join([f"degradlib run {chapter}", *(f"-p {each.name} {each.default:g}" for each in numbers[:3])])
    own = " Add `-p data FILE` for your own data." if "data" in parameters else ""
    lines = [
        ":::{admonition} The inputs behind this answer\n:class: degradlib-inputs\n",
        *(f"- `{each.name}{'' if each.default is None else f' = {each.default}'}`: {each.meaning}" for each in given),
        f"\n```text\n{command}\n```\n",
        f"That command [reruns the chapter](../book/rerun.md), and `-p` changes any input.{own}",
        f"`degradlib list {chapter}` describes them all.\n:::",
    ]
    return "\n".join(lines)


def build_page(notebooks: Mapping[str, Any]) -> str:
    """Run times of the chapters, and the versions that ran them."""
    times = "\n".join(f"| `{name}` | {nb.metadata.papermill['duration']:.0f} |" for name, nb in notebooks.items())
    versions = ", ".join(f"{name} {version}" for name, version in sources.versions().items())
    return f"| Chapter | Seconds |\n|---|--:|\n{times}\n\nVersions: {versions}.\n"
