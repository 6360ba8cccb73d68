"""A Sphinx extension that prepares the library's docstrings for the reference pages."""

import inspect
import re
from typing import Any

import degradlib

_BEFORE_NAPOLEON = 400  # Napoleon, which reads the numpy style, has the usual priority of 500
_LAST_SECTIONS = ("Raises", "Notes", "Examples")


def _returned(function: Any) -> str:
    """The class that a function is declared to return, as a link if it is ours. Empty if that says nothing."""
    declared = inspect.get_annotations(inspect.unwrap(function)).get("return")
    name = declared if isinstance(declared, str) else getattr(declared, "__name__", "")
    name = name.partition("[")[0]
    if name in degradlib.__all__:
        return f":class:`~degradlib.{name}`"
    return name if re.fullmatch(r"\w+", name) and name not in ("Any", "None", "Optional", "Self", "Union") else ""


def _prepare(_app: Any, what: str, _name: str, documented: Any, _options: Any, lines: list[str]) -> None:
    if what in ("property", "attribute") and lines and ":" in re.sub(r"(:\w+:)?`.*?`", "", lines[0]):
        # Napoleon takes whatever precedes a property's first colon for its type. So let nothing precede it.
        lines[0] = f": {lines[0]}"
    elif what in ("function", "method") and lines and "Returns" not in lines and (returned := _returned(documented)):
        place = next((i for i, line in enumerate(lines) if line in _LAST_SECTIONS), len(lines))
        lines[place:place] = ["", "Returns", "-------", returned, ""]


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("autodoc-process-docstring", _prepare, priority=_BEFORE_NAPOLEON)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
