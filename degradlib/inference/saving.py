"""A fit as versioned JSON. Loading builds only classes from a given list, and runs nothing from the file."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from degradlib import storage
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.errors import DataError
from degradlib.inference.fit import Fit

FIT_VERSION = 1

_DATA: dict[str, Any] = {"Paths": Paths, "Lifetimes": Lifetimes}


def _encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = {field.name: _encode(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init}
        return {"class": type(value).__name__, "fields": fields}
    return value


def _decode(value: Any, classes: Mapping[str, type]) -> Any:
    if isinstance(value, dict):
        if value["class"] not in classes:
            raise DataError(f"this release has no model or link named {value['class']!r}")
        return classes[value["class"]](**{name: _decode(item, classes) for name, item in value["fields"].items()})
    return tuple(value) if isinstance(value, list) else value


def encode_fit(fit: Fit[Any]) -> str:
    """The JSON text of a fit."""
    content = {
        "model": _encode(fit.model),
        "loglik": fit.loglik,
        "free": fit.free,
        "boundary": fit.boundary,
        "notes": fit.notes,
        "options": {name: _encode(value) for name, value in fit.options.items()},
        "data": {"class": type(fit.data).__name__, **fit.data.to_dict()},
    }
    return storage.dumps("fit", FIT_VERSION, content)


def decode_fit(path: str | os.PathLike[str], classes: Mapping[str, type]) -> Fit[Any]:
    """The fit in a file."""
    stored = storage.load(path, "fit", FIT_VERSION)
    try:
        return Fit(
            _decode(stored["model"], classes),
            _DATA[stored["data"]["class"]].from_dict(stored["data"]),
            float(stored["loglik"]),
            tuple(stored["free"]),
            {name: _decode(value, classes) for name, value in stored["options"].items()},
            tuple(stored["boundary"]),
            tuple(stored["notes"]),
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        problem = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{path} is not a usable fit: {problem}.") from None
