"""A fit as versioned JSON. Loading builds only classes that the program has defined, and runs nothing from the file."""

import dataclasses
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from degradlib import storage
from degradlib.cautions import Caution
from degradlib.data.lifetimes import Lifetimes
from degradlib.data.paths import Paths
from degradlib.data.specimens import Specimens
from degradlib.errors import DataError, check_name
from degradlib.inference.model import REGISTRY, Model, is_built_in

# Each version only adds to the one before. Version 2 added two stresses, inspected lifetimes, general paths and
# specimens. Version 3 added the stress of lifetimes, accelerated life models and the codes of the cautions.
# Version 4 added the unit of an Arrhenius model's temperatures, and the units that a file marks as failed.
FIT_VERSION = 4

_DATA: dict[str, Any] = {"Paths": Paths, "Lifetimes": Lifetimes, "Specimens": Specimens}


class UserCode:
    """Base of a field that holds a user's function. A file keeps only its description."""

    def description(self) -> str:
        """What tells it from others, and tells the user which to supply."""
        raise NotImplementedError


def encode_model(value: Any) -> Any:
    """A model, or any part of one, as plain values, which `decode_model` reads."""
    if isinstance(value, UserCode):
        return {"code": value.description()}
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: encode_model(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init
        }
        return {"class": type(value).__name__, "fields": fields} | ({} if is_built_in(type(value)) else {"own": True})
    if isinstance(value, Mapping):
        return {"entries": {name: encode_model(item) for name, item in value.items()}}
    return [encode_model(item) for item in value] if isinstance(value, list | tuple) else value


def _decode(value: Any, classes: Mapping[tuple[bool, str], type], code: UserCode | None) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, classes, code) for item in value)
    if not isinstance(value, dict):
        return value
    if "code" in value:
        if not isinstance(code, UserCode) or code.description() != value["code"]:
            raise DataError(
                f"it was made with {value['code']}, and a file holds no code. "
                "Give that same Shape, as in load_fit(path, shape=my_shape)"
            )
        return code
    parts = value["entries" if "entries" in value else "fields"]
    fields = {name: _decode(item, classes, code) for name, item in parts.items()}
    if "entries" in value:
        return fields
    kind = classes.get((not value.get("own"), value["class"])) or classes.get((False, value["class"]))
    if kind is None:
        raise DataError(
            f"this program has no model or link named {value['class']!r}. If it is your own, define or import it first"
        )
    return kind(**fields)


def decode_model(stored: Any, parts: Iterable[type], code: UserCode | None = None) -> Any:
    """What `encode_model` wrote. ``parts`` are the classes, besides models, that it may hold."""
    return _decode(stored, {**REGISTRY, **{(is_built_in(kind), kind.__name__): kind for kind in parts}}, code)


def encode(fit: Mapping[str, Any]) -> str:
    """The JSON text of a fit, from its fields."""
    content = {
        "model": encode_model(fit["model"]),
        **{name: fit[name] for name in ("loglik", "free", "boundary", "preset", "notes")},
        "note_codes": [note.code for note in fit["notes"]],
        "options": {name: encode_model(value) for name, value in fit["options"].items()},
        "data": {"class": type(fit["data"]).__name__, **fit["data"].to_dict()},
    }
    return storage.dumps("fit", FIT_VERSION, content)


def _texts(stored: Mapping[str, Any], name: str) -> tuple[str, ...]:
    if not (isinstance(stored[name], list) and all(isinstance(text, str) for text in stored[name])):
        raise DataError(f"the entry {name!r} must be a list of texts")
    return tuple(stored[name])


def _cautions(stored: Mapping[str, Any]) -> tuple[Caution, ...]:
    messages = _texts(stored, "notes")
    codes = _texts(stored, "note_codes") if "note_codes" in stored else ()
    if len(codes) != len(messages):  # an earlier version, or notes that the user has added to
        codes = ("stored",) * len(messages)
    return tuple(map(Caution, codes, messages))


def _check(model: Model, data: Any, loglik: float, free: Iterable[str], boundary: Iterable[str], **_: Any) -> None:
    """Refuse parts that do not belong together, as after an edit."""
    if not isinstance(model, Model):
        raise DataError("the entry 'model' holds no model")
    for name in (*free, *boundary):
        check_name(name, list(model.parameters()), "parameter")
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = model.loglik(data)
    if not math.isclose(found, loglik, rel_tol=1e-7, abs_tol=1e-5):
        raise DataError(
            f"its parameters and data give a log-likelihood of {found:.6f}, not the stored {loglik:.6f}, so it has "
            "been edited. Fit the model again"
        )


def decode(path: str | os.PathLike[str], parts: Iterable[type], code: UserCode | None = None) -> dict[str, Any]:
    """The fields of the fit in a file. ``parts`` are the classes, besides models, that it may hold."""
    stored = storage.load(path, "fit", FIT_VERSION)
    try:
        fit = {
            "model": decode_model(stored["model"], parts, code),
            "data": _DATA[stored["data"]["class"]].from_dict(stored["data"]),
            "loglik": float(stored["loglik"]),
            "options": {name: decode_model(value, parts, code) for name, value in stored["options"].items()},
            **{name: _texts(stored, name) for name in ("free", "boundary")},
            "preset": _texts(stored, "preset") if "preset" in stored else (),
            "notes": _cautions(stored),
        }
        _check(**fit)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RuntimeError) as error:
        problem = f"the entry {error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{path} is not a usable fit: {problem}.") from None
    return fit
