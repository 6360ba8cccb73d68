"""Writing files whole or not at all, and the versioned JSON in which results are stored."""

import json
import math
import os
import shutil
import threading
import uuid
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from degradlib.errors import LIMITS, DataError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

WRITING = threading.RLock()
"""Held while output is being put in place, so that a command that is told to stop can wait for that to end."""


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written in, before the work whose results it is to hold."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise FileExistsError(f"{nearest} is a file, so it cannot hold the results. Choose another --out.")
    try:
        with WRITING:
            probe = nearest / f".{uuid.uuid4().hex}.partial"
            probe.mkdir()
            probe.rmdir()
    except OSError as error:
        raise PermissionError(
            f"Cannot write in {nearest.absolute()}: {error.strerror}. Choose another --out."
        ) from None


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    """A temporary neighbour to write, which then takes the name. A failure leaves nothing, and names the path."""
    with WRITING:
        staging = path.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            yield staging
            staging.replace(path)
        except OSError as error:
            raise type(error)(f"Cannot write {path}: {error.strerror or error}.") from None
        finally:
            remove(staging)


def remove(path: Path) -> None:
    """Remove a file or a folder that this run wrote, if it is there."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def write_text(path: str | os.PathLike[str], text: str, *, overwrite: bool = False) -> Path:
    """Write a file whole or not at all."""
    path = Path(path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} already exists. Choose another name, or ask to overwrite it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    with _staged(path) as staging:
        staging.write_text(text, encoding="utf-8", newline="")
    return path


def write_folder(path: Path, texts: Mapping[str, str]) -> Path:
    """Write a new folder of files by name, whole or not at all."""
    if path.exists():
        raise FileExistsError(f"{path} already exists. Choose another name.")
    with _staged(path) as staging:
        staging.mkdir()
        for name, text in texts.items():
            (staging / name).write_text(text, encoding="utf-8", newline="")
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


def distinct(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """Names and values as a dict, refusing a name that is given twice."""
    if len(entries := dict(pairs)) < len(pairs):
        raise DataError(f"{Counter(name for name, _ in pairs).most_common(1)[0][0]!r} is given twice. Keep one")
    return entries


def too_deep() -> DataError:
    """The refusal of lists and mappings nested past the limit."""
    return DataError(f"its entries are nested more than {LIMITS['levels of nesting']} deep")


def parse_json(content: str | bytes) -> Any:
    """JSON as plain values. Repeated names and deep nesting raise `DataError`, and bad syntax `ValueError`."""
    try:
        level = [document := json.loads(content, object_pairs_hook=distinct)]
    except RecursionError:
        raise too_deep() from None
    for _ in range(LIMITS["levels of nesting"] + 1):
        inner = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [item for items in inner for item in items if isinstance(item, dict | list)]):
            return document
    raise too_deep()


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A stored file's content. One that is too large is refused by its size, or if it is a pipe, at the limit."""
    most = LIMITS["bytes in a stored file"]
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= most and len(content := file.read(most + 1)) <= most:
                return content
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}.") from None
    raise DataError(f"{path} is too large: the limit for a stored file is {most // 10**6:,} MB. Check its name.")


def load(path: str | os.PathLike[str], kind: str, newest: int, remedy: str = "") -> dict[str, Any]:
    """Read a document written by `dumps`, refusing another kind or a format from a later release."""
    content = read_bytes(path)
    try:
        document = parse_json(content)
    except DataError as error:
        raise DataError(f"{path} is damaged: {error}.") from None
    except ValueError as error:
        raise DataError(f"{path} is not a JSON file, or is cut short: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != f"degradlib.{kind}":
        raise DataError(f"{path} does not hold a saved {kind}. {remedy}".strip())
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise DataError(f"{path} is damaged: its format version must be a whole number from 1, not {version!r:.40}.")
    if version > newest:
        raise DataError(f"{path} has format version {version}; this release reads up to {newest}. Upgrade degradlib.")
    return document


def csv_text(frame: Any) -> str:
    """A table as CSV, after the byte-order mark without which Excel does not read UTF-8.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    def defuse(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell

    flat = frame.reset_index() if any(frame.index.names) else frame
    return "\ufeff" + flat.astype(object).map(defuse).rename(columns=defuse).to_csv(index=False, lineterminator="\n")
