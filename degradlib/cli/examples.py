"""The commands that write files to start from: simulated data, and the notebooks for a class."""

import os
from pathlib import Path
from typing import Annotated

import typer

from degradlib import storage
from degradlib.errors import DataError


def example(
    names: Annotated[list[str] | None, typer.Argument(help="The examples to write.", show_default=False)] = None,
) -> None:
    """List the simulated example files, or write some to this folder. Nothing is overwritten."""
    from degradlib.data.examples import EXAMPLES

    if not names:
        width = max(map(len, EXAMPLES))
        for each in EXAMPLES.values():
            print(f"{each.name:{width}}  {each.about}")
        print("\nAll are simulated. To write wear.csv to this folder: degradlib example wear")
        return
    chosen = []
    for name in dict.fromkeys(name.removesuffix(".csv") for name in names):
        if name not in EXAMPLES:
            raise DataError(f"There is no example {name!r}. The examples are {', '.join(EXAMPLES)}.")
        if os.path.lexists(EXAMPLES[name].file):
            raise DataError(f"{EXAMPLES[name].file} already exists, so nothing was written. Move it, or change folder.")
        chosen.append(EXAMPLES[name])
    if not os.access(os.curdir, os.W_OK):
        raise DataError("This folder cannot be written in. Change to another.")
    for each in chosen:
        storage.write_text(each.file, each.text())
        print(f"Wrote {each.file} (simulated). {each.about}\nTry: degradlib {each.command}")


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
