"""YAML and JSON with every value left as it was typed, so that its declared type decides what it means.

YAML's own guesses read ``0100`` as octal, ``1e-3`` as text, ``no`` as false and ``1:30`` as 90.
"""

from typing import Any

from degradlib import storage
from degradlib.errors import LIMITS, DataError, need_extra

_MOST_VALUES = 100_000  # a few lines of aliases can stand for billions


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
