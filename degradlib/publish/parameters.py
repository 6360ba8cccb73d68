"""A chapter's parameters: read from its notebook, and checked before anything runs.

A value in YAML or JSON is left as it was typed, so that its declared type decides what it means.
YAML's own guesses read ``0100`` as octal, ``1e-3`` as text, ``no`` as false and ``1:30`` as 90.
"""

import ast
import contextlib
import inspect
import json
import math
import os
import re
import reprlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import degradlib
from degradlib import storage
from degradlib.cautions import Caution, warn
from degradlib.data import public
from degradlib.errors import LIMITS, DataError, check_limit, check_name, need_extra
from degradlib.publish import sources

RESULTS_VERSION = 1

_MOST_BYTES = 20_000_000
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_IN_WORDS = {"bool": "true or false", "float": "a number", "str": "text", "Any": "text or a list"}
_MOST_VALUES = 100_000  # a few lines of aliases can stand for billions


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
    lines = source.encode().splitlines()
    parameters = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.AnnAssign) and node.value is not None and node.end_lineno:
            meaning = lines[node.end_lineno - 1][node.end_col_offset :].decode().strip(" #")
            name = ast.unparse(node.target)
            parameters[name] = Parameter(name, ast.unparse(node.annotation), ast.literal_eval(node.value), meaning)
    return parameters


def as_list(value: Any, what: str) -> Any:
    """Text such as ``25,65`` or ``[25, 65]`` as a list. Anything else comes back unchanged."""
    if not isinstance(value, str):
        return value
    return parse(value if value.lstrip().startswith("[") else f"[{value}]", what)


def _is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in ("none", "null"))


def _as_number(value: Any, kind: str) -> float | int:
    if not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            if kind == "int" and str(value).isdigit():
                return int(value)
            if math.isfinite(number := float(value)) and (kind == "float" or number.is_integer()):
                return number if kind == "float" else int(number)
    raise TypeError


def _as_scalar(value: Any, kind: str) -> str | bool | float:
    if kind == "str":
        if isinstance(value, str | int | float) and not isinstance(value, bool):
            return str(value)
        raise TypeError
    if kind == "bool":
        if str(value).lower() in _WORDS:
            return _WORDS[str(value).lower()]
        raise TypeError
    return _as_number(value, kind)


def _convert(value: Any, kind: str, name: str) -> Any:
    """A value, or its spelling in a file or on a command line, as the declared kind. Raises TypeError if it is not."""
    if kind.endswith(" | None"):
        return None if _is_nothing(value) else _convert(value, kind.removesuffix(" | None"), name)
    if kind.startswith("list["):
        items = [value] if isinstance(value, int | float) else as_list(value, name)
        if not isinstance(items, list):
            raise TypeError
        return [_convert(item, kind[5:-1], name) for item in items]
    if kind.startswith("dict"):
        options = parse(value, name) if isinstance(value, str) else value
        if not isinstance(options, dict):
            raise TypeError
        if kind == "dict":
            return _read_options(options)
        return {str(key): _as_number(entry, "float") for key, entry in options.items()}
    return _as_scalar(value, kind)


def _reading_options() -> dict[str, list[inspect.Parameter]]:
    """Each option of the readers, as every reader that takes it declares it."""
    options: dict[str, list[inspect.Parameter]] = {}
    for reader in (name for name in dir(degradlib) if name.startswith("read_")):
        for name, option in inspect.signature(getattr(degradlib, reader)).parameters.items():
            if option.kind == option.KEYWORD_ONLY:
                options.setdefault(name, []).append(option)
    return options


def _option(value: Any, kinds: set[str], name: str) -> Any:
    """A reading option as the first of its declared kinds that it can be."""
    several = bool(kinds & {"list", "Sequence", "Iterable", "Any"})
    if isinstance(value, list) and several:
        return [_option(item, kinds & {"float", "Any"} | {"str"}, name) for item in value]
    if _is_nothing(value):
        if value is not None and {"bool", "str"} <= kinds:
            return False  # no such column, as with --stress none
        if value is None or ("None" in kinds and not several):
            return None
    # Where text is allowed, it is text if it is quoted, or if it is spelt as a heading is.
    if not ("str" in kinds and (isinstance(value, Quoted) or value in ("No", "NO", "On", "Off", "Yes"))):
        for kind in ("bool", "float", "int"):
            if kind in kinds:
                with contextlib.suppress(TypeError):
                    return _convert(value, kind, name)
    if kinds & {"str", "Any"}:
        return _convert(value, "str", name)
    raise TypeError


def _read_options(options: dict[str, Any]) -> dict[str, Any]:
    known = _reading_options()
    converted = {}
    for name, value in options.items():
        check_name(str(name), sorted(known), "reading option")
        kinds = {word for option in known[name] for word in re.findall(r"\w+", str(option.annotation))}
        try:
            value = _option(value, kinds, name)
        except TypeError:
            wanted = " or ".join(words for kind, words in _IN_WORDS.items() if kind in kinds)
            raise DataError(f"The reading option {name} must be {wanted}, not {reprlib.repr(value)}.") from None
        if value is not None or all(option.default is None for option in known[name]):
            converted[str(name)] = value
    return converted


def _check_size(name: str, value: Any) -> None:
    """Refuse now what the library would refuse only once the run reached it."""
    if name.endswith("replicates") and isinstance(value, int):
        check_limit("replicates", value)
    elif name == "simulated_units" and isinstance(value, int):
        check_limit("simulated units", value)
    elif name == "inspections" and isinstance(value, list):
        check_limit("inspections", len(value))


def check(chapter: str, given: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The given parameters in their declared types, with file paths made absolute.

    A relative path is looked for in ``folder`` first, then in the working directory.
    """
    known = declared(chapter)
    checked = {}
    for name, value in given.items():
        check_name(str(name), known, f"parameter of {chapter} named")
        try:
            value = _convert(value, known[name].kind, name)
        except TypeError:
            raise DataError(
                f"{name} must be {known[name].kind} ({known[name].meaning}), not {reprlib.repr(value)}."
            ) from None
        _check_size(name, value)
        if sources.is_file_parameter(name) and value:
            places = [base / os.path.expanduser(value) for base in (folder, Path.cwd()) if base]
            if not (found := [place for place in places if os.path.isfile(place)]):
                raise DataError(f"{name}: there is no file {places[0]}.")
            value = str(found[0].resolve())
        checked[str(name)] = value
    return checked


def from_file(chapter: str, file: Path, replaced: Collection[str] = ()) -> dict[str, Any]:
    """Checked parameters from a YAML or JSON file, but for those ``replaced``. Paths are relative to the file.

    From an earlier ``results.json``, it warns of each data file that has changed since that run.
    """
    content = parse(_text(file), str(file))
    hashes = {}
    if not isinstance(content, dict):
        raise DataError(f"{file} must hold one 'name: value' for each parameter.")
    if "format" in content or "format_version" in content:
        stored = load_results(file)
        content = content["parameters"]
        hashes = {entry["file"]: entry["sha256"] for entry in stored.get("data", ())}
    try:
        checked = check(chapter, {name: value for name, value in content.items() if name not in replaced}, file.parent)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
    for name, path in checked.items():
        earlier = hashes.get(content[name]) if sources.is_file_parameter(name) and path else None
        if earlier and earlier != public.sha256(Path(path)):
            message = f"{path} has changed since the run in {file} (its hash differs), so this is not a repeat of it."
            warn(Caution("data-changed", message))
    return checked


def _text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise DataError(f"The parameter file {file} is larger than {_MOST_BYTES // 10**6} MB. Is it a data file?")
        return content.decode(json.detect_encoding(content))
    except OSError as error:
        raise DataError(f"Cannot read the parameter file {file}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise DataError(
            f"Cannot read the parameter file {file}: it is not UTF-8 or UTF-16. Save it as UTF-8."
        ) from None


def load_results(file: Path) -> dict[str, Any]:
    """A ``results.json``, with the entries that a rerun needs checked."""
    stored = storage.load(file, "results", RESULTS_VERSION)
    if not isinstance(stored.get("parameters"), dict):
        raise DataError(f"{file} is damaged: it lacks the 'parameters' of its run.")
    files = stored.get("data", [])
    if not isinstance(files, list) or not all(
        isinstance(entry, dict) and all(isinstance(entry.get(key), str) for key in ("file", "sha256"))
        for entry in files
    ):
        raise DataError(f"{file} is damaged: 'data' must list each 'file' with its 'sha256'.")
    return stored


class Quoted(str):
    """Text that stood in quotation marks, and so is not a word such as ``true``."""


def parse(text: str, what: str) -> Any:
    """Lists, dicts, None for a null, and text for everything else. ``what`` names the source in a refusal."""
    yaml = need_extra("yaml", "book")
    try:
        try:
            return _from_json(storage.parse_json(text))  # first, since YAML refuses JSON that is indented by tabs
        except DataError:
            raise
        except ValueError:
            _check_depth(yaml, text)
            return _Reader(yaml).value(yaml.compose(text, yaml.SafeLoader), 0)
    except yaml.YAMLError as error:
        raise DataError(f"{what} is not valid YAML or JSON: {' '.join(str(error).split()):.400}") from None
    except DataError as error:
        raise DataError(f"{what} cannot be used: {error}.") from None


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _from_json(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    return Quoted(value) if isinstance(value, str) else value


def _check_depth(yaml: Any, text: str) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > LIMITS["levels of nesting"]:
            raise storage.too_deep()


class _Reader:
    def __init__(self, yaml: Any) -> None:
        self._yaml = yaml
        self._count = 0

    def value(self, node: Any, depth: int) -> Any:
        self._count += 1
        if depth > LIMITS["levels of nesting"]:
            raise storage.too_deep()
        if self._count > _MOST_VALUES:
            raise DataError(f"it holds more than {_MOST_VALUES:,} values")
        if node is None or node.tag.endswith(":null"):
            return None
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise DataError(f"it has the tag {node.tag!r}, where only plain values are allowed")
        if isinstance(node, self._yaml.ScalarNode):
            return Quoted(node.value) if node.style else node.value
        if isinstance(node, self._yaml.SequenceNode):
            return [self.value(item, depth + 1) for item in node.value]
        entries = storage.distinct([(str(self.value(k, depth + 1)), self.value(v, depth + 1)) for k, v in node.value])
        shared = entries.pop("<<", [])
        for more in shared if isinstance(shared, list) else [shared]:
            if not isinstance(more, dict):
                raise DataError("'<<' must be followed by names and values")
            entries = more | entries
        return entries
