"""How an executed notebook is laid out as a page of the book."""

import copy
from typing import Any

_OUT_OF_SIGHT = {"parameters", "injected-parameters", "hide-input", "hide-cell", "paper"}


def in_sight(cell: Any) -> bool:
    """Whether a cell is code that the reader sees without unfolding it."""
    return cell["cell_type"] == "code" and not _OUT_OF_SIGHT.intersection(cell["metadata"].get("tags", ()))


def shows_something(cell: Any) -> bool:
    """Whether a code cell has any output that a reader can see."""
    return any(output.get("text") or output.get("data", {}).get("text/plain") for output in cell.outputs)


def _draws(cell: Any) -> bool:
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def _fold(cell: Any, tag: str, what: str) -> None:
    cell.metadata["tags"] = sorted({*cell.metadata.get("tags", ())} - {"hide-input"} | {tag})
    cell.metadata["mystnb"] = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}


def _one_figure_each(cell: Any) -> list[Any]:
    """The cell, split so that each figure can carry its alternative text: MyST-NB takes one for a whole cell."""
    parts, outputs = [cell], cell.outputs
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


def for_reading(notebook: Any) -> Any:
    """A copy with each fold labelled. A folded cell that shows nothing joins the next fold, or leaves the page."""
    notebook = copy.deepcopy(notebook)
    cells: list[Any] = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if cell.cell_type != "code":
            # Sphinx wraps a formula that holds \\ in an environment that forbids \tag; \cr breaks a line as well.
            cell.source = cell.source.replace("\\\\", "\\cr ")
            cells.append(cell)
            continue
        if "parameters" in tags:
            _fold(cell, "hide-input", "the parameters")
        elif "hide-cell" in tags:
            _fold(cell, "hide-cell", "the solution")
        elif not in_sight(cell):
            if cells and "remove-cell" in cells[-1].metadata.get("tags", ()) and not cells[-1].outputs:
                cell.source = f"{cells.pop().source}\n\n{cell.source}"
            _fold(cell, "hide-input" if shows_something(cell) else "remove-cell", "the code")
        cells += _one_figure_each(cell)
    notebook.cells = cells
    return notebook
