"""Writing the tables of a simulation into the book."""

from collections.abc import Iterable
from pathlib import Path

from degradlib import storage


def write_tables(path: Path, lines: Iterable[str]) -> None:
    """Print each line as it comes, and write the file once all are in."""
    found = []
    for line in lines:
        found.append(line)
        print(line, flush=True)
    storage.write_text(path, "\n".join(found), overwrite=True)
