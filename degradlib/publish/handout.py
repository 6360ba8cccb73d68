"""Copies of the notebooks for a class."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from degradlib import storage
from degradlib.publish import sources
from degradlib.publish.layout import in_sight, tags, without_links

_INSTALL = (
    '*To run this notebook, install degradlib from a clone of its repository: `pip install ".[book]" jupyterlab`.*'
)


def for_class(chapter: str, solutions: bool, beside: Sequence[str] = ()) -> str:
    """A chapter's notebook, folded in JupyterLab as in the book. Links stay only to the files ``beside`` it."""
    notebook: dict[str, Any] = json.loads(sources.notebook_path(chapter).read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        if "hide-cell" in tags(cell) and not solutions:
            cell.update(source="# Your answer\n", metadata={})
        elif "solution" in tags(cell) and not solutions:
            cell.update(source="*Your reasoning*\n", metadata={})
        elif cell["cell_type"] == "markdown":
            cell["source"] = without_links("".join(cell["source"]), beside)
        elif "parameters" not in tags(cell) and not in_sight(cell):
            cell["metadata"]["jupyter"] = {"source_hidden": True}
    notebook["cells"][0]["source"] += f"\n\n{_INSTALL}"
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def hand_out(folder: Path, chapters: Sequence[str], solutions: bool) -> list[Path]:
    """Write the chapters into a folder: all of them or, if one is already there or cannot be written, none."""
    files = {chapter: folder / sources.notebook_path(chapter).name for chapter in chapters}
    if os.path.lexists(folder) and not folder.is_dir():
        raise FileExistsError(f"{folder} is not a folder. Choose another name.")
    if there := [file.name for file in files.values() if os.path.lexists(file)]:
        raise FileExistsError(
            f"{folder} already holds {', '.join(there)}, so nothing was copied. Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    names = [file.name for file in files.values()]
    written = []
    try:
        for chapter, file in files.items():
            written.append(storage.write_text(file, for_class(chapter, solutions, names)))
    except BaseException:
        for file in written:
            file.unlink()
        raise
    return written
