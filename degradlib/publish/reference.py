"""A Sphinx extension for the book's reference: it prepares the docstrings and the signatures."""

import inspect
import re
from typing import Any

import degradlib

_BEFORE_NAPOLEON = 400  # Napoleon, which reads the numpy style, has the usual priority of 500
_LAST_SECTIONS = ("Raises", "Notes", "Examples")


def _linked(name: str) -> str:
    return f":class:`~degradlib.{name}`" if name in dir(degradlib) else name


def _returned(function: Any) -> str:
    """The class that a function is declared to return, as a link if it is ours. Empty if that says nothing."""
    declared = inspect.get_annotations(inspect.unwrap(function)).get("return")
    name = declared if isinstance(declared, str) else getattr(declared, "__name__", "")
    name = name.partition("[")[0]
    return _linked(name) if name.isidentifier() and name not in ("Any", "None", "Optional", "Self", "Union") else ""


def _prepare(_app: Any, what: str, _name: str, documented: Any, _options: Any, lines: list[str]) -> None:
    if what in ("property", "attribute") and lines and ":" in lines[0]:
        # Napoleon takes whatever precedes a colon in the first line for a type. An escaped line break shows nothing.
        lines.insert(0, "\\")
    elif "Returns" in lines:
        place = lines.index("Returns") + 2  # past its underline
        lines[place] = _linked(lines[place])
    elif what in ("function", "method") and lines and (returned := _returned(documented)):
        place = next((i for i, line in enumerate(lines) if line in _LAST_SECTIONS), len(lines))
        lines[place:place] = ["", "Returns", "-------", returned, ""]


def _public_signature(_app: Any, what: str, _name: str, _of: Any, _options: Any, signature: str | None, _: Any) -> Any:
    """Show no arguments for a class that takes private ones: only the library makes it."""
    return ("", None) if what == "class" and re.search(r"[(, ]_\w", signature or "") else None


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("autodoc-process-docstring", _prepare, priority=_BEFORE_NAPOLEON)
    app.connect("autodoc-process-signature", _public_signature)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
