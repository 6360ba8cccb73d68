"""The files that a command writes: checked before the work, and never put over anything."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from degradlib import storage
from degradlib.errors import DataError

Content = str | Mapping[str, str]
"""A file's text, or for a folder the text of each file by name."""


def check_new(targets: Mapping[str, Path | None]) -> None:
    """Refuse, before the work, a file or folder that could not be written after it. ``targets`` are by flag."""
    taken: dict[Path, str] = {}
    for flag, target in targets.items():
        if target is None:
            continue
        if os.path.lexists(target):
            raise DataError(f"{target} already exists. Choose another name for {flag}.")
        if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
            raise DataError(f"{target.parent} is no folder that can be written in. Choose another place for {flag}.")
        other = taken.setdefault(target.resolve(), flag)
        if other != flag:
            raise DataError(f"Give {other} and {flag} different files.")


def write(contents: Mapping[Path, Content]) -> None:
    """Write each file or folder whole, and say so."""
    for target, content in contents.items():
        if isinstance(content, str):
            storage.write_text(target, content)
        else:
            storage.write_folder(target, content)
        print(f"Wrote {target}", file=sys.stderr)
