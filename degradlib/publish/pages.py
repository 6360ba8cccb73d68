"""The parts of the book's pages that are generated from the executed chapters."""

import html
from collections.abc import Mapping
from typing import Any

import pandas as pd

from degradlib.display import table_html
from degradlib.papers.ledger import NEEDS_DATA, REPRODUCED, SHORT, STATUSES, Finding, Ledger, Row
from degradlib.publish import sources
from degradlib.publish.execute import recorded


def _ledgers(notebooks: Mapping[str, Any]) -> dict[str, Ledger]:
    ledgers = {}
    for chapter, notebook in notebooks.items():
        if stored := recorded(notebook, "ledger"):
            rows = (Row(**{name: value for name, value in row.items() if name != "status"}) for row in stored["rows"])
            ledgers[chapter] = Ledger(stored["paper"], rows, (Finding(**found) for found in stored["findings"]))
    return ledgers


def _raw(markup: str) -> str:
    return f"````{{raw}} html\n{markup}\n````"


def _item(heading: str, text: str) -> str:
    return f"<li><strong>{html.escape(heading)}</strong> {html.escape(text)}</li>"


def _fold(heading: str, markup: str) -> str:
    return f"<details><summary>{html.escape(heading)}</summary>{markup}</details>"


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
    """Each paper's findings; then the count of each status, and the causes and rows folded away."""
    ledgers = _ledgers(notebooks)
    parts = []
    for chapter, ledger in ledgers.items():
        parts += [f"## {ledger.paper}", f"Chapter: [](../notebooks/{chapter}.ipynb)"]
        parts.append(_raw(f"<ol>{''.join(_item(*finding) for finding in ledger.findings)}</ol>"))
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
        folds.append(_fold(f"All {len(ledger)} rows", table_html(ledger.table(), 7, max_rows=None)))
        parts += [f"**{ledger.paper}**", _raw("".join(folds))]
    return "\n\n".join(parts) + "\n"


def build_page(notebooks: Mapping[str, Any]) -> str:
    """Run times of the chapters, and the versions that ran them."""
    times = "\n".join(f"| `{name}` | {nb.metadata.papermill['duration']:.0f} |" for name, nb in notebooks.items())
    versions = ", ".join(f"{name} {version}" for name, version in sources.versions().items())
    return f"| Chapter | Seconds |\n|---|--:|\n{times}\n\nVersions: {versions}.\n"
