"""The record of an analysis's options. It is taken from the call itself, so that no option can be left out of it."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from types import MappingProxyType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from degradlib.analysis.report import Report


class Recorded(Report):
    """A report that knows the call that made it."""

    _call: Mapping[str, Any] = MappingProxyType({})

    @property
    def options(self) -> dict[str, Any]:
        """Every argument but the data, defaults included. With the same data, these give the same result again."""
        return dict(self._call)

    def _written_options(self) -> dict[str, Any]:
        """The options that have a value, as numbers and text."""
        written = {name: _written(option) for name, option in self._call.items()}
        return {name: option for name, option in written.items() if option not in (None, "", [])}


def _written(option: Any) -> Any:
    if option is None or isinstance(option, str | int | float):
        return option
    if isinstance(option, np.generic | np.ndarray):
        return option.tolist()
    if np.iterable(option):
        return [_written(each) for each in option]
    return option.__name__ if isinstance(option, type) else str(option)


P = ParamSpec("P")
R = TypeVar("R", bound=Recorded)


def recorded(analyze: Callable[P, R]) -> Callable[P, R]:
    """Make a function of some data keep its other arguments in its result."""

    @wraps(analyze)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        result = analyze(*arguments, **named)
        bound = inspect.signature(analyze).bind(*arguments, **named)
        bound.apply_defaults()
        _, *options = bound.arguments.items()
        kept = dict(options)
        further = kept.pop("options", {})
        object.__setattr__(result, "_call", kept | further)
        return result

    return call
