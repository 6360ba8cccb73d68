"""Writing files whole or not at all, and the versioned JSON in which results are stored."""

import json
import math
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from degradlib.errors import DataError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_text(path: str | os.PathLike[str], text: str, *, overwrite: bool = False) -> Path:
    """Write through a temporary neighbour, so that a failure leaves no partial file."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} already exists. Choose another name, or ask to overwrite it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path


def plain(value: Any) -> Any:
    """Turn arrays, tables and numpy numbers into strict JSON values.

    JSON has no infinity, so it becomes the text "inf" or "-inf", which ``float`` reads back. NaN becomes null.
    """
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if hasattr(value, "columns"):
        named = any(value.index.names) or value.index.dtype.kind not in "iu"
        return plain((value.reset_index() if named else value).to_dict("records"))
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def dumps(kind: str, version: int, content: Mapping[str, Any]) -> str:
    """A JSON document that opens with its kind and format version."""
    document = {"format": f"degradlib.{kind}", "format_version": version, **plain(content)}
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def load(path: str | os.PathLike[str], kind: str, newest: int) -> dict[str, Any]:
    """Read a document written by `dumps`, refusing another kind or a format from a later release."""
    try:
        document = json.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from None
    except ValueError as error:
        raise DataError(f"{path} is not a JSON file: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != f"degradlib.{kind}":
        raise DataError(f"{path} does not hold a saved {kind}.")
    version = document.get("format_version")
    if version not in range(1, newest + 1):
        raise DataError(f"{path} has format version {version}; this release reads up to {newest}. Upgrade degradlib.")
    return document


def csv_text(frame: Any) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell

    flat = frame.reset_index() if any(frame.index.names) else frame
    return flat.astype(object).map(defuse).rename(columns=defuse).to_csv(index=False, lineterminator="\n")
