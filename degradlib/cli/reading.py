"""The flags that say how to read a file, their help by task, and the command ``inspect``."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from degradlib.reading.options import KIND, NONE, SPECS, Form, Spec, Unclear, as_flags, flag_of, from_typed

_UNGROUPED = "Other options"
Files = Annotated[
    list[Path], typer.Argument(help="CSV, TSV, text, xlsx, xls or ods. Several files of paths are joined.")
]

_FLAGS = {"kind": KIND, **SPECS}
_TYPES = {Form.COLUMNS: list[str], Form.LIST: list[str], Form.SWITCH: bool, Form.EITHER: bool}
_TAKES = {Form.COLUMN: "COLUMN", Form.COLUMNS: "COLUMN", Form.LIST: "NAME", Form.TEXT: "TEXT"}


class GroupedHelp(TyperCommand):
    """A command whose plain help groups the options by ``rich_help_panel``, in the order of their first members.

    Typer does that only in its boxed help, which is hard to copy from.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write a section for the arguments, and then one for each panel."""
        panels: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            record = parameter.get_help_record(ctx)
            if record is None:
                continue
            usual = "Arguments" if parameter.param_type_name == "argument" else _UNGROUPED
            panels.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title, records in panels.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _parameter(name: str, spec: Spec) -> inspect.Parameter:
    sentences = [spec.help]
    if spec.optional:
        sentences.append(f"Or '{NONE}'.")
    if spec.form in (Form.COLUMNS, Form.LIST):
        sentences.append("Repeatable.")
    flags = f"{flag_of(name)}/{spec.opposite}" if spec.opposite else flag_of(name)
    takes = "|".join(spec.choices) or _TAKES.get(spec.form)
    text = " ".join(sentences)
    option = typer.Option(flags, help=text, metavar=takes, show_default=False, rich_help_panel=spec.panel.value)
    annotation = Annotated[_TYPES.get(spec.form, str) | None, option]  # type: ignore[misc, valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option of the readers. It gets those that were typed as ``options``."""

    @functools.wraps(command)
    def run(**typed: Any) -> None:
        options = {name: from_typed(name, typed.pop(name)) for name in _FLAGS}
        command(**typed, options={name: option for name, option in options.items() if option is not None})

    parameters = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    parameters += [_parameter(name, spec) for name, spec in _FLAGS.items()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def worded(error: Exception) -> str:
    """An error's message, with any options in it spelled as flags."""
    return error.worded(as_flags) if isinstance(error, Unclear) else str(error)


@with_reading_flags
def inspect_command(file: Files, options: dict[str, Any]) -> None:
    """Show how a file is read: its layout, each column's role, the units, the first readings and what is skipped."""
    from degradlib.display import blocks_text
    from degradlib.reading import inspect_file

    inspection = inspect_file(file, **options)
    print(blocks_text(inspection.findings()))
    if inspection.problem:
        sys.stdout.flush()
        raise inspection.problem
