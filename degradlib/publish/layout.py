"""How an executed notebook is laid out as a page of the book."""

import copy
from typing import Any


def shows_something(cell: Any) -> bool:
    """Whether a code cell has any output that a reader can see."""
    return any(output.get("text") or output.get("data", {}).get("text/plain") for output in cell.outputs)


def _draws(cell: Any) -> bool:
    return any("image/png" in output.get("data", {}) for output in cell.get("outputs", ()))


def _fold(cell: Any, tag: str, what: str) -> None:
    cell.metadata["tags"] = sorted({*cell.metadata.get("tags", ()), tag})
    cell.metadata["mystnb"] = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}


def for_reading(notebook: Any) -> Any:
    """A copy in which the answer comes before any code, and only the code that runs the method stays unfolded."""
    notebook, cells, opening = copy.deepcopy(notebook), [], True
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if "injected-parameters" in tags:
            continue
        if cell.cell_type == "markdown":
            # Sphinx wraps a formula that holds \\ in an environment that forbids \tag; \cr breaks a line as well.
            cell.source = cell.source.replace("\\\\", "\\cr ")
        elif "parameters" in tags:
            _fold(cell, "hide-input", "the parameters")
        elif "hide-cell" in tags:
            _fold(cell, "hide-cell", "the solution")
        elif cell.outputs and not shows_something(cell):
            _fold(cell, "remove-cell", "the code")  # it only records results
        elif opening or "paper" in tags or _draws(cell):
            _fold(cell, "hide-input", "the code")
            if cells and cells[-1].metadata.get("mystnb") == cell.metadata["mystnb"] and not cells[-1].outputs:
                cell.source = f"{cells.pop().source}\n\n{cell.source}"
        opening = opening and not _draws(cell)
        cells.append(cell)
    notebook.cells = cells
    return notebook
