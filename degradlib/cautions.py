"""Cautions: reasons to doubt a result that was returned all the same.

A caution stays with what it is about, in the ``notes`` of a data set or a fit, and an analysis gathers those with its
own. A function whose result has nowhere to keep one passes it to `warn`.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, Self

from degradlib.errors import DegradlibWarning

LABEL = "Caution: "


class Caution(str):
    """A reason to doubt a result. It is the text of its message, and programs tell it from others by its code.

    Attributes
    ----------
    code : str
        A short name that stays the same when the message is reworded.
    message : str
        The caution in words.

    Examples
    --------
    >>> caution = Caution("few-units", "Only three units were tested.")
    >>> caution, caution.code
    ('Only three units were tested.', 'few-units')
    """

    code: str
    message: str

    def __new__(cls, code: str, message: str, label: str = "") -> Self:
        caution = super().__new__(cls, label + message)
        caution.code = code
        caution.message = str(message)
        return caution

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.code, self.message, self.removesuffix(self.message)

    def as_note(self) -> "Caution":
        """The same caution with a label in front, to stand among a data set's other notes."""
        return Caution(self.code, self.message, LABEL)


def has_caution(notes: Iterable[str], code: str) -> bool:
    """Whether the notes hold a caution with this code."""
    return any(caution.code == code for caution in cautions_among(notes))


def cautions_among(notes: Iterable[str]) -> list[Caution]:
    """The notes that are cautions, without their labels."""
    return [Caution(note.code, note.message) for note in notes if isinstance(note, Caution)]


def as_cautions(notes: Iterable[str], code: str) -> list[Caution]:
    """Every note as a caution. Plain text, as from a user's own model or a stored fit, gets the code given."""
    return [note if isinstance(note, Caution) else Caution(code, note) for note in notes]


def restored(notes: Iterable[str]) -> tuple[str, ...]:
    """A data set's notes as read from a file, where the label is all that marks a caution."""
    found = []
    for note in notes:
        if note.startswith(LABEL) and not isinstance(note, Caution):
            note = Caution("stored", note.removeprefix(LABEL)).as_note()
        found.append(note)
    return tuple(found)


def warn(caution: Caution, stacklevel: int = 2) -> None:
    """Raise a caution as a `DegradlibWarning`. ``stacklevel`` counts from the caller, as in `warnings.warn`."""
    warnings.warn(DegradlibWarning(caution), stacklevel=stacklevel + 1)


def show_warnings_with(show: Callable[[Caution], None]) -> None:
    """Hand the library's warnings to ``show`` from now on, in place of Python's display with its line of source."""
    usual = warnings.showwarning

    def route(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if issubclass(category, DegradlibWarning) and isinstance(message, Warning):
            show(as_cautions(message.args, "warning")[0])
        else:
            usual(message, category, *rest, **named)

    warnings.showwarning = route
