"""Which of a chapter's cells a reader gets, and how they are laid out as a page. Cells are told by their tags."""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nbformat import NotebookNode

OPEN_SOLUTION = '<details class="degradlib-solution"><summary>Solution</summary>'

_OUT_OF_SIGHT = {"parameters", "injected-parameters", "setup", "hide-input", "hide-cell", "paper"}
_OURS = {"paper", "example", "lesson"}  # cells that speak of the book's own data, or to its students
_DECISION = {"parameters", "setup", "decision"}
_LINK = re.compile(r"\[([^\]]*)\]\(([^():\s]+\.(?:md|ipynb))(?:#[\w-]*)?\)")  # to another page of the book


def tags(cell: Mapping[str, Any]) -> set[str]:
    """A cell's tags."""
    return set(cell["metadata"].get("tags", ()))


def without_links(text: str, beside: Collection[str] = ()) -> str:
    """Markdown for use outside the book: a link to another page stays only if that file is ``beside`` this one."""
    return _LINK.sub(lambda link: link[0] if link[2] in beside else link[1], text)


def for_own_data(notebook: NotebookNode, lecture: bool) -> None:
    """Drop the cells about the book's example. Unless ``lecture``, a chapter with decision cells keeps only those."""
    title, *cells = (cell for cell in notebook.cells if not tags(cell) & _OURS)
    if not lecture and any("decision" in tags(cell) for cell in cells):
        title.source = title.source.splitlines()[0]
        cells = [cell for cell in cells if tags(cell) & _DECISION]
        notebook.metadata["decision_only"] = True
    notebook.cells = [title, *cells]


def in_sight(cell: Mapping[str, Any]) -> bool:
    """Whether a cell is code that the reader sees without unfolding it."""
    return cell["cell_type"] == "code" and not tags(cell) & _OUT_OF_SIGHT


def shows_something(cell: NotebookNode) -> bool:
    """Whether a code cell has any output that a reader can see."""
    return any(output.get("text") or output.get("data", {}).get("text/plain") for output in cell.outputs)


def _draws(cell: NotebookNode) -> bool:
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def _fold(cell: NotebookNode, tag: str, what: str) -> None:
    cell.metadata["tags"] = sorted((tags(cell) - {"hide-input"}) | {tag})
    cell.metadata["mystnb"] = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}


def _one_figure_each(cell: NotebookNode) -> list[NotebookNode]:
    """The cell, split so that each figure can carry its alternative text: MyST-NB takes one for a whole cell."""
    parts = [cell]
    outputs = cell.outputs
    cell.outputs = []
    for output in outputs:
        if "image/png" in output.get("data", {}):
            if _draws(parts[-1]):
                parts.append(copy.deepcopy(cell))
                source = "# The cell above gives this output too."  # MyST-NB skips a cell with no source
                hidden = {"tags": ["remove-input"]}
                parts[-1].update(id=f"{cell.id}-{len(parts)}", source=source, outputs=[], metadata=hidden)
            alt = output["metadata"].get("image/png", {}).get("alt", "")
            parts[-1].metadata.setdefault("mystnb", {})["image"] = {"alt": alt}
        parts[-1].outputs.append(output)
    return parts


def _fold_code(cell: NotebookNode, earlier: list[NotebookNode]) -> None:
    if "parameters" in tags(cell):
        _fold(cell, "hide-input", "the parameters")
    elif "setup" in tags(cell):
        _fold(cell, "hide-input", "the set-up")
    elif not in_sight(cell):
        if earlier and "remove-cell" in tags(earlier[-1]) and not earlier[-1].outputs:
            cell.source = f"{earlier.pop().source}\n\n{cell.source}"
        _fold(cell, "hide-input" if shows_something(cell) else "remove-cell", "the code")


def _markdown(source: str, name: str) -> NotebookNode:
    import nbformat

    return nbformat.v4.new_markdown_cell(source, id=name)


def for_reading(notebook: NotebookNode, inputs: str = "") -> NotebookNode:
    """A copy with each fold labelled. A folded cell that shows nothing joins the next fold, or leaves the page.

    A solution is one fold: its prose, if the cell before has that tag, and then its code.
    The text ``inputs`` follows the answer, which runs from the first code in sight to the next prose.
    """
    notebook = copy.deepcopy(notebook)
    if inputs:
        answer = next(i for i, cell in enumerate(notebook.cells) if in_sight(cell))
        prose_at = next(i for i, cell in enumerate(notebook.cells) if i > answer and cell.cell_type == "markdown")
        notebook.cells.insert(prose_at, _markdown(inputs, "inputs"))
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        if cell.cell_type != "code":
            # Sphinx wraps a formula that holds \\ in an environment that forbids \tag; \cr breaks a line as well.
            cell.source = cell.source.replace("\\\\", "\\cr ")
            cells.append(cell)
        elif "hide-cell" in tags(cell):
            prose = [cells.pop()] if "solution" in tags(cells[-1]) else []
            cell.metadata["tags"] = []
            cells += [_markdown(OPEN_SOLUTION, f"{cell.id}-open"), *prose, *_one_figure_each(cell)]
            cells.append(_markdown("</details>", f"{cell.id}-close"))
        else:
            _fold_code(cell, cells)
            cells += _one_figure_each(cell)
    notebook.cells = cells
    return notebook
