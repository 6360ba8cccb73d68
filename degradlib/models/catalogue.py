"""The library's own models, from the registry that every `Model` enters, and reading a saved fit."""

import importlib
import inspect
import os
import pkgutil
from functools import cache
from typing import Any, TypeVar

from degradlib import models
from degradlib.inference import saving
from degradlib.inference.fit import Fit
from degradlib.inference.model import REGISTRY, Model
from degradlib.models.links import Link

M = TypeVar("M", bound=Model)


@cache
def _import_families() -> None:
    for module in pkgutil.walk_packages(models.__path__, f"{models.__name__}."):
        importlib.import_module(module.name)


def built_in(base: type[M]) -> list[type[M]]:
    """The library's models of one kind, in a fixed order."""
    _import_families()
    found = [kind for (ours, _), kind in REGISTRY.items() if ours and issubclass(kind, base)]
    return sorted((kind for kind in found if not inspect.isabstract(kind)), key=lambda kind: kind.__module__)


def load_fit(path: str | os.PathLike[str], *, shape: Any = None) -> Fit[Any]:
    """Read a fit written by `Fit.save`, with its data, so that every interval can be had again.

    Nothing that the file names is imported or run. So define or import a model of your own before loading its
    fit, and for a fit with a curve of your own, give that `Shape` as ``shape``.

    Returns
    -------
    Fit
        The fit as it was saved.
    """
    _import_families()
    return Fit(**saving.decode(path, Link.__subclasses__(), shape))
