"""The command that copies the notebooks for a class."""

from pathlib import Path
from typing import Annotated

import typer


def notebooks(
    folder: Annotated[Path, typer.Argument(help="The folder to copy into. It is made if need be.")],
    solutions: Annotated[bool, typer.Option(help="Whether the exercises keep their solutions.")] = False,
    chapter: Annotated[list[str] | None, typer.Option(help="Copy only this chapter. May be repeated.")] = None,
) -> None:
    """Copy the notebooks to a folder, ready for JupyterLab. Nothing is overwritten."""
    from degradlib.publish import handout, sources

    count = len(handout.hand_out(folder, chapter or list(sources.CHAPTERS), solutions))
    copied = "1 notebook" if count == 1 else f"{count} notebooks"
    print(f"Copied {copied} to {folder}, {'with' if solutions else 'without'} solutions.")
