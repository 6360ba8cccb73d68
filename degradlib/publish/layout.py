"""How an executed notebook is laid out as a page of the book."""

import copy
from typing import Any

_SHORT = 6  # lines


def shows_something(cell: Any) -> bool:
    """Whether a code cell has any output that a reader can see."""
    return any(output.get("text") or output.get("data", {}).get("text/plain") for output in cell.outputs)


def _draws(cell: Any) -> bool:
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def _fold(cell: Any, tag: str, what: str) -> None:
    cell.metadata["tags"] = sorted({*cell.metadata.get("tags", ()), tag})
    cell.metadata["mystnb"] = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}


def _one_figure_each(cell: Any) -> list[Any]:
    """The cell, split so that each figure can carry its alternative text: MyST-NB takes one for a whole cell."""
    parts, outputs = [cell], cell.outputs
    cell.outputs = []
    for output in outputs:
        if "image/png" in output.get("data", {}):
            if _draws(parts[-1]):
                parts.append(copy.deepcopy(cell))
                parts[-1].update(
                    id=f"{cell.id}-{len(parts)}", source="", outputs=[], metadata={"tags": ["remove-input"]}
                )
            alt = output["metadata"].get("image/png", {}).get("alt", "")
            parts[-1].metadata.setdefault("mystnb", {})["image"] = {"alt": alt}
        parts[-1].outputs.append(output)
    return parts


def for_reading(notebook: Any) -> Any:
    """A copy in which the answer comes before any code. Code stays unfolded if it is short or follows an equation."""
    notebook, opening, after_equation = copy.deepcopy(notebook), True, False
    cells: list[Any] = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if cell.cell_type == "markdown":
            # Sphinx wraps a formula that holds \\ in an environment that forbids \tag; \cr breaks a line as well.
            cell.source, after_equation = cell.source.replace("\\\\", "\\cr "), "$$" in cell.source
            cells.append(cell)
            continue
        instructive = after_equation or cell.source.count("\n") < _SHORT
        if "parameters" in tags:
            _fold(cell, "hide-input", "the parameters")
        elif "hide-cell" in tags:
            _fold(cell, "hide-cell", "the solution")
        elif cell.outputs and not shows_something(cell):
            _fold(cell, "remove-cell", "the code")  # it only records results
        elif opening or "paper" in tags or _draws(cell) or not instructive:
            _fold(cell, "hide-input", "the code")
            if cells[-1].metadata.get("mystnb") == cell.metadata["mystnb"] and not cells[-1].outputs:
                cell.source = f"{cells.pop().source}\n\n{cell.source}"
        opening, after_equation = opening and not _draws(cell), False
        cells += _one_figure_each(cell)
    notebook.cells = cells
    return notebook
