"""The flags that say how to read a file, which ``analyze`` and ``inspect`` share."""

import functools
import inspect
import os
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.errors import DataError

Files = Annotated[
    list[Path], typer.Argument(help="CSV, TSV, text, xlsx, xls or ods. Several files of paths are joined.")
]

_FLAGS: dict[str, tuple[Any, str]] = {
    "kind": (str, "paths, lifetimes or specimens. Default: worked out from the file."),
    "falling": (bool, "The signal falls as units wear."),
    "start": (str, "The reading at time zero, its column, or 'first'."),
    "transform": (str, "log or sqrt."),
    "unit": (list[str], "The column of unit names, or 'none'. Twice, if two columns name a unit together."),
    "time": (list[str], "The column of times. Twice, for a date and a time of day."),
    "value": (str, "The column of readings, or the quantity to read."),
    "stress": (list[str], "The column of stresses, 'names' (of sheets, files or units) or 'none'. Twice for two."),
    "layout": (str, "long, across (a column a unit) or down (a row a unit)."),
    "ignore": (list[str], "A column, unit or labelled row to leave out. Repeatable."),
    "keep": (list[str], "A column or row that is a unit, though it looks like none. Repeatable."),
    "missing": (list[str], "A number or word that stands for no reading. Repeatable."),
    "average": (bool, "Average a unit's readings at one time."),
    "fill_down": (bool, "An empty cell for the unit or the stress repeats the one above."),
    "labels_restart": (bool, "Whether a label at another stress, or in another sheet or file, is another unit."),
    "failed": (str, "Lifetimes: the column in which 1 is a failure, or 'all' if every item failed."),
    "censored": (str, "The column in which 1 is a survivor, or a censored reading."),
    "count": (str, "Lifetimes: the column of counts, or 'none'."),
    "marker": (str, "Lifetimes: the column of marker readings, or 'none'."),
    "lower": (str, "Lifetimes: the column of ages at which items were last seen working, or 'none'."),
    "upper": (str, "Lifetimes: the column of ages by which they had failed."),
    "entry": (str, "Lifetimes: the column of ages at which they came under observation, or 'none'."),
    "failures": (str, "Inspections: the column that counts failures."),
    "survivors": (str, "Inspections: the column that counts survivors, or 'none'."),
    "tested": (str, "Inspections: the column that counts the items inspected."),
    "inspection": (str, "Inspections: withdrawn, remaining, cumulative, once or exact."),
    "batch": (str, "Specimens: the column of batches, or 'none'."),
    "keep_repeats": (bool, "Specimens: baseline rows listed again under another stress are further specimens."),
    "delimiter": (str, "One character, 'tab' or 'space'."),
    "decimal": (str, "The decimal mark: . or ,"),
    "encoding": (str, "Such as cp1250."),
    "sheet": (list[str], "The workbook's sheet. Several, or 'all', are joined."),
    "origin": (str, "For dates: when the test began, or 'first'."),
    "time_unit": (str, "For dates and durations: the unit to count time in. Default: hours."),
    "day_first": (bool, "For dates such as 01/02/2024."),
    "date_format": (str, "For other dates, such as %b-%y for Jun-08."),
}
_OPPOSITES = {"day_first": "--month-first", "labels_restart": "--labels-continue"}
_OPTIONAL_COLUMNS = ("unit", "stress", "count", "censored", "marker", "lower", "entry", "survivors", "batch")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above. It gets those that were typed as ``options``, in the form that readers take."""

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        options = {name: _option(name, typed.pop(name)) for name in _FLAGS}
        command(**typed, options={name: option for name, option in options.items() if option is not None})

    parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    for name, (kind, text) in _FLAGS.items():
        flags = _flag(name) + (f"/{_OPPOSITES[name]}" if name in _OPPOSITES else "")
        annotation = Annotated[kind | None, typer.Option(flags, help=text, show_default=False)]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _option(name: str, typed: Any) -> Any:
    from degradlib.reading.questions import typed_start

    if isinstance(typed, list):
        typed = list(dict.fromkeys(typed))
        typed = typed[0] if len(typed) == 1 else typed or None
    if name == "start":
        return typed_start(typed)
    if typed is False and name not in _OPPOSITES:
        return None
    return (
        False
        if typed == "none" and name in _OPTIONAL_COLUMNS
        else True
        if (name, typed) == ("failed", "all")
        else typed
    )


def as_flags(options: dict[str, Any]) -> str:
    """A reader's options as they are typed on the command line."""
    words = []
    for name, option in options.items():
        if isinstance(option, bool) and _FLAGS.get(name, (str,))[0] is bool:
            words += [_flag(name)] if option else [_OPPOSITES[name]] if name in _OPPOSITES else []
            continue
        for each in option if isinstance(option, list | tuple) else [option]:
            text = "all" if each is True else "none" if each is False else str(each)
            plain = re.fullmatch(r"[\w.+:/-]+", text)
            # Double quotes work in every shell, unless the text holds what a Unix shell expands within them.
            quoted = shlex.quote(text) if re.search(r'["$`\\!]', text) and os.name != "nt" else f'"{text}"'
            words += [_flag(name), text if plain else quoted]
    return " ".join(words)


def worded(error: Exception) -> str:
    """An error's message, with any options in it spelled as flags."""
    return error.worded(as_flags) if isinstance(error, DataError) and hasattr(error, "worded") else str(error)


@with_reading_flags
def inspect_command(file: Files, options: dict[str, Any]) -> None:
    """Show how a file is read: its layout, each column's role, the units, the first readings and what is skipped."""
    from degradlib.display import blocks_text
    from degradlib.reading.inspection import inspect_file

    inspection = inspect_file(file, **options)
    print(blocks_text(inspection.findings()))
    if inspection.problem:
        sys.stdout.flush()
        raise inspection.problem
