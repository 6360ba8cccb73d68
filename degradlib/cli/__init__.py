"""The command line. Each command imports what it needs when it runs, so that ``--help`` is quick."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import degradlib
from degradlib.cautions import show_warnings_with
from degradlib.cli import analysis, chapters, predict, reading
from degradlib.cli.reading import GroupedHelp
from degradlib.errors import ChapterError, DataError, FitError, MissingExtraError

app = typer.Typer(
    help="Degradation, burn-in and accelerated testing: build the book, rerun a chapter, or analyse a file.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"degradlib {degradlib.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


app.command(cls=GroupedHelp)(analysis.analyze)
app.command(cls=GroupedHelp)(predict.predict)
app.command("inspect", cls=GroupedHelp)(reading.inspect_command)
app.command()(chapters.example)
app.command()(chapters.book)
app.command("list")(chapters.list_chapters)
app.command()(chapters.run)
app.command()(chapters.sweep)
app.command()(chapters.fetch)
app.command()(chapters.notebooks)
app.command("app")(chapters.serve)

_PAIRED = {"-p": "--parameter", "--parameter": "--parameter", "-g": "--grid", "--grid": "--grid"}


def _join_pairs(words: Sequence[str]) -> list[str]:
    """Turn ``-p NAME VALUE`` into one word, since typer has no repeatable option with two values."""
    joined = []
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if word in _PAIRED:
            if len(rest) < 2 or "=" in rest[0] or rest[1] in _PAIRED:
                raise DataError(f"{word} takes a name and then a value, as in: {word} threshold 8")
            word = f"{_PAIRED[word]}={rest.pop(0)}={rest.pop(0)}"
        joined.append(word)
    return joined


def _tell(message: str) -> None:
    from degradlib.display import visible

    print(visible(message, keep="\n"), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. What the user can put right ends in one message and exit status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a unit's name may lie outside the terminal's code page
    try:
        with warnings.catch_warnings():  # puts back the usual display, for a program that calls this function
            show_warnings_with(lambda caution: _tell(caution.as_note()))
            app(_join_pairs(sys.argv[1:] if arguments is None else arguments), prog_name="degradlib")
    except (DataError, FitError, MissingExtraError, ChapterError, OSError) as error:
        _tell(f"Error: {reading.worded(error)}")
        sys.exit(1)
