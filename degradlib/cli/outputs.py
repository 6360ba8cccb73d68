"""What a command prints and writes. Files are checked before the work, and never put over anything."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from degradlib import storage
from degradlib.cli.stopping import STOP_SIGNALS
from degradlib.errors import DataError

if TYPE_CHECKING:
    from degradlib.analysis.report import Report

PANEL = "What to write"

Content = str | Mapping[str, str]
"""A file's text, or for a folder the text of each file by name."""


def option(panel: str, text: str, *flags: str) -> Any:
    """An option that the help lists under a panel's title."""
    return typer.Option(*flags, help=text, show_default=False, rich_help_panel=panel)


ReportFile = Annotated[Path | None, option(PANEL, "Write the report to this new HTML file.")]
Title = Annotated[str | None, option(PANEL, "The report's title.")]
CsvFolder = Annotated[Path | None, option(PANEL, "Write each table as a CSV file in this new folder.")]
Full = Annotated[bool, option(PANEL, "Give every table, on the screen and in the report.", "--full")]
Json = Annotated[bool, option(PANEL, "Print JSON in place of tables.", "--json")]


def check_new(targets: Mapping[str, Path | None]) -> None:
    """Refuse, before the work, a file or folder that could not be written after it. ``targets`` are by flag."""
    taken: dict[Path, str] = {}
    for flag, target in targets.items():
        if target is None:
            continue
        if os.path.lexists(target):
            raise DataError(f"{target} already exists. Choose another name for {flag}.")
        if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
            raise DataError(f"{target.parent} is no folder that can be written in. Choose another place for {flag}.")
        other = taken.setdefault(target.resolve(), flag)
        if other != flag:
            raise DataError(f"Give {other} and {flag} different files.")


def write(contents: Mapping[Path, Content]) -> None:
    """Write every file and folder, and say so. If that fails or is stopped, none of them is left."""
    with ExitStack() as written:
        with _stops_unwinding():
            for target, content in contents.items():
                if isinstance(content, str):
                    storage.write_text(target, content)
                else:
                    storage.write_folder(target, content)
                written.callback(storage.remove, target)
        written.pop_all()
    for target in contents:
        print(f"Wrote {target}", file=sys.stderr)


@contextmanager
def _stops_unwinding() -> Iterator[None]:
    """Make a signal to stop raise `SystemExit`, so that what was begun is cleared away."""
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (each for each in STOP_SIGNALS if signal.getsignal(each) is not signal.SIG_IGN):
                earlier = signal.signal(number, lambda number, _: sys.exit(128 + number))
                handlers.callback(signal.signal, number, earlier)
        yield


@dataclass(frozen=True)
class Wanted:
    """The forms in which the user asked for a result."""

    report: Path | None
    title: str | None
    csv: Path | None
    full: bool
    json: bool

    def check(self, others: Mapping[str, Path | None] | None = None) -> None:
        """Refuse, before the work, what could not be written. ``others`` are the command's own files, by flag."""
        check_new({"--report": self.report, "--csv": self.csv, **(others or {})})
        if self.title is not None and self.report is None:
            raise DataError("--title names the report. Give --report too.")

    def deliver(self, result: "Report", others: Mapping[Path, Content] | None = None) -> None:
        """Print a result and write its files. All are worked out first, so that an error leaves no file behind."""
        text = result.to_json() if self.json else f"{result.full() if self.full else result!r}\n"
        contents: dict[Path, Content] = {}
        if self.report:
            contents[self.report] = result.to_html(self.title, full=self.full)
        if self.csv:
            contents[self.csv] = result.to_csv()
        sys.stdout.write(text)
        sys.stdout.flush()
        write(contents | dict(others or {}))
