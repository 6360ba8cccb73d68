"""A chapter's parameters: read from its notebook, and checked before anything runs."""

import ast
import contextlib
import inspect
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from degradlib.data.reading import read_lifetimes, read_paths
from degradlib.errors import DataError, check_name, need_extra
from degradlib.publish import sources

_WORDS = {"true": True, "yes": True, "false": False, "no": False}


class Parameter(NamedTuple):
    """One line of a parameters cell: ``name: kind = default  # meaning``."""

    name: str
    kind: str
    default: Any
    meaning: str


def declared(chapter: str) -> dict[str, Parameter]:
    """The parameters of a chapter, in order."""
    cell = next(cell for cell in sources.cells(chapter) if "parameters" in cell["metadata"].get("tags", ()))
    source = "".join(cell["source"])
    lines, parameters = source.encode().splitlines(), {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.AnnAssign) and node.value is not None and node.end_lineno:
            meaning = lines[node.end_lineno - 1][node.end_col_offset :].decode().strip(" #")
            name = ast.unparse(node.target)
            parameters[name] = Parameter(name, ast.unparse(node.annotation), ast.literal_eval(node.value), meaning)
    return parameters


def parse_yaml(text: str, what: str) -> Any:
    """YAML, and so also JSON, as plain values."""
    yaml = need_extra("yaml", "book")
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise DataError(f"{what} is not valid YAML or JSON: {' '.join(str(error).split())}") from None


def as_list(value: Any, what: str) -> Any:
    """Text such as ``25,65`` or ``[25, 65]`` as a list. Anything else comes back unchanged."""
    if not isinstance(value, str):
        return value
    return parse_yaml(value if value.lstrip().startswith("[") else f"[{value}]", what)


def _convert(value: Any, kind: str, name: str) -> Any:
    """A value, or its spelling on a command line, as the declared kind. Raises TypeError if it is not one."""
    if kind.endswith(" | None"):
        nothing = value is None or (isinstance(value, str) and value.lower() in ("none", "null"))
        return None if nothing else _convert(value, kind.removesuffix(" | None"), name)
    if kind.startswith("list["):
        if isinstance(items := as_list(value, name), list):
            return [_convert(item, kind[5:-1], name) for item in items]
    elif kind == "dict":
        if isinstance(options := parse_yaml(value, name) if isinstance(value, str) else value, dict):
            return _read_options(options)
    elif kind == "str":
        if isinstance(value, str):
            return value
    elif kind == "bool":
        if str(value).lower() in _WORDS:
            return _WORDS[str(value).lower()]
    elif not isinstance(value, bool):
        with contextlib.suppress(ValueError):
            if kind == "int" and str(value).isdigit():
                return int(value)
            if math.isfinite(number := float(value)) and (kind == "float" or number.is_integer()):
                return number if kind == "float" else int(number)
    raise TypeError


def _read_options(options: dict[str, Any]) -> dict[str, Any]:
    known = {*inspect.signature(read_paths).parameters, *inspect.signature(read_lifetimes).parameters} - {"source"}
    for option in options:
        check_name(str(option), sorted(known), "reading option")
    return {name: str(value) if name == "origin" else value for name, value in options.items()}


def check(chapter: str, given: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The given parameters in their declared types, with file paths made absolute.

    A relative path is looked for in ``folder`` first, then in the working directory.
    """
    known, checked = declared(chapter), {}
    for name, value in given.items():
        check_name(str(name), known, f"parameter of {chapter} named")
        try:
            value = _convert(value, known[name].kind, name)
        except TypeError:
            raise DataError(f"{name} must be {known[name].kind} ({known[name].meaning}), not {value!r}.") from None
        if sources.is_file_parameter(name) and value:
            places = [base / Path(value).expanduser() for base in (folder, Path.cwd()) if base]
            if not (found := [place for place in places if place.is_file()]):
                raise DataError(f"{name}: there is no file {places[0]}.")
            value = str(found[0].resolve())
        checked[name] = value
    return checked


def from_file(chapter: str, file: Path) -> dict[str, Any]:
    """Checked parameters from a YAML or JSON file. Paths in it are relative to the file."""
    try:
        content = parse_yaml(file.read_text(encoding="utf-8-sig"), str(file))
    except (OSError, UnicodeDecodeError) as error:
        raise DataError(f"Cannot read the parameter file {file}: {getattr(error, 'strerror', error)}.") from None
    if not isinstance(content, dict):
        raise DataError(f"{file} must hold one 'name: value' for each parameter.")
    if content.get("format") == "degradlib.results":
        content = content["parameters"]
    return check(chapter, content, file.parent)
