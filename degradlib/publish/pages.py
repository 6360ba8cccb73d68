"""The parts of the book's pages that are generated from the executed chapters."""

import html
from collections.abc import Mapping
from typing import Any

import pandas as pd

from degradlib.display import number, table_html
from degradlib.papers.ledger import CORRECTED, NEEDS_DATA, NOT_REPRODUCED, Ledger, Row
from degradlib.publish import sources
from degradlib.publish.execute import recorded


def _ledger(stored: Mapping[str, Any]) -> Ledger:
    fields = ({name: value for name, value in row.items() if name != "status"} for row in stored["rows"])
    return Ledger(stored["paper"], (Row(**row) for row in fields))


def _raw(markup: str) -> str:
    return f"````{{raw}} html\n{markup}\n````"


def _size(rows: list[Row]) -> str:
    """How far the right values lie from the printed ones, shown by the row with the median relative change."""
    word = "corrected" if rows[0].status == CORRECTED else "recomputed"
    pairs = [(row, getattr(row, word)) for row in rows]
    changes = sorted(
        (abs(new / row.printed - 1), position)
        for position, (row, new) in enumerate(pairs)
        if isinstance(new, int | float) and isinstance(row.printed, int | float) and row.printed
    )
    row, new = pairs[changes[len(changes) // 2][1] if changes else 0]
    example = f"“{row.quantity}” is printed as {number(row.printed)} and {word} as {number(new)}."
    if len(changes) < 2:
        return f" The row {example}"
    return f" The median change is {number(100 * changes[len(changes) // 2][0], 3)}%: the row {example}"


def _causes(ledger: Ledger, status: str) -> str:
    """One item for each cause: where it shows, what is known, and how large it is."""
    causes: dict[str, list[Row]] = {}
    for row in ledger:
        if row.status == status:
            causes.setdefault(row.note, []).append(row)
    items = []
    for note, rows in causes.items():
        where = f"{'; '.join(dict.fromkeys(row.source for row in rows))} ({len(rows)} value{'s' * (len(rows) > 1)})."
        items.append(f"<li><strong>{html.escape(where)}</strong> {html.escape(note + _size(rows))}</li>")
    return _raw(f"<ul>{''.join(items)}</ul>") if items else "Nothing."


def ledger_page(notebooks: Mapping[str, Any]) -> str:
    """The whole ledger: an overview, then each paper's corrections, open points and rows."""
    ledgers = {name: _ledger(found) for name, nb in notebooks.items() if (found := recorded(nb, "ledger"))}
    overview = pd.DataFrame({ledger.paper: ledger.summary().sum() for ledger in ledgers.values()}).T
    columns = [status for status in ("reproduced", "corrected", NOT_REPRODUCED, NEEDS_DATA) if status in overview]
    parts = [_raw(table_html(overview[columns].fillna(0).astype(int)))] if ledgers else []
    for chapter, ledger in ledgers.items():
        parts += [f"## {ledger.paper}", f"Chapter: [](../notebooks/{chapter}.ipynb)"]
        parts += [_raw(table_html(ledger.summary()))]
        if missing := ledger.counts().get(NEEDS_DATA):
            parts.append(f"{missing} rows need a public file that this build did not have: see [](data.md).")
        parts += ["**What is corrected**", _causes(ledger, CORRECTED)]
        parts += ["**What does not reproduce**", _causes(ledger, NOT_REPRODUCED)]
        rows = table_html(ledger.table(), 7, max_rows=None)
        parts.append(_raw(f"<details><summary>All {len(ledger)} rows</summary>{rows}</details>"))
    return "\n\n".join(parts) + "\n"


def build_page(notebooks: Mapping[str, Any]) -> str:
    """Run times of the chapters, and the versions that ran them."""
    times = "\n".join(f"| `{name}` | {nb.metadata.papermill['duration']:.0f} |" for name, nb in notebooks.items())
    versions = ", ".join(f"{name} {version}" for name, version in sources.versions().items())
    return f"| Chapter | Seconds |\n|---|--:|\n{times}\n\nVersions: {versions}.\n"
