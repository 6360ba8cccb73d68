"""The library's errors, and the argument checks that raise them."""

import difflib
import importlib
import math
import reprlib
from collections.abc import Collection
from numbers import Real
from types import ModuleType
from typing import Any

LIMITS = {
    "inspections": 1000,
    "replicates": 1_000_000,
    "simulated units": 10_000_000,
    "sweep points": 10_000,
    "levels of nesting": 50,
    "bytes in a stored file": 10**9,
}
"""The most of each thing that a request may hold. Past it, time or memory would run out long after the start."""


class DataError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the remedy."""


class FitError(RuntimeError):
    """The likelihood has no maximum, or the search for it did not converge.

    ``cause`` is the message without any ``remedy`` that only a caller of ``fit`` could use.
    """

    def __init__(self, cause: str = "", remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause = cause


class ChapterError(RuntimeError):
    """A cell failed for a reason that is not the user's data, or the book did not build."""


class MissingExtraError(ImportError):
    """A feature needs an optional group of packages."""


class DegradlibWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""


def need_extra(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs the '{extra}' extra ({module} is not installed). "
            f'In a clone of degradlib, run: pip install ".[{extra}]"'
        ) from error


def _finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # a whole number too long for a float
        return False


def check_finite(**values: Any) -> None:
    """Refuse anything but finite numbers."""
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not _finite(value):
            raise DataError(f"{name} must be a finite number, not {reprlib.repr(value)}.")


def check_positive(**values: Any) -> None:
    """Refuse anything but finite numbers above zero."""
    check_finite(**values)
    for name, value in values.items():
        if value <= 0:
            raise DataError(f"{name} must be above zero, not {value:g}.")


def check_nonnegative(**values: Any) -> None:
    """Refuse anything but finite numbers from zero up."""
    check_finite(**values)
    for name, value in values.items():
        if value < 0:
            raise DataError(f"{name} must be zero or more, not {value:g}.")


def check_probability(**values: Any) -> None:
    """Refuse anything but numbers strictly between 0 and 1."""
    check_finite(**values)
    for name, value in values.items():
        if not 0 < value < 1:
            raise DataError(f"{name} must lie strictly between 0 and 1, not {value:g}.")


def check_count(**values: Any) -> None:
    """Refuse anything but whole numbers from one up."""
    check_finite(**values)
    for name, value in values.items():
        if value < 1 or value != int(value):
            raise DataError(f"{name} must be a whole number, 1 or more, not {value:g}.")


def check_limit(kind: str, count: float) -> None:
    """Refuse more of something than `LIMITS` allows."""
    if count > LIMITS[kind]:
        shown = f"{count:,.0f}" if count < 1e15 else f"more than {1e15:,.0f}"
        raise DataError(f"That asks for {shown} {kind}; the limit is {LIMITS[kind]:,}. Ask for fewer.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a value that is not among the choices."""
    if value not in list(choices):
        raise DataError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_name(name: str, known: Collection[str], kind: str) -> None:
    """Refuse an unknown name, offering the nearest known one."""
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.4)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from {', '.join(known)}."
        raise DataError(f"There is no {kind} {name!r}. {hint}")
