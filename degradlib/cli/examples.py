"""The command that writes simulated files to start from."""

import os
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
