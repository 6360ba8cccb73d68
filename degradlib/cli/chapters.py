"""The commands that run chapters or serve the app, and that fetch or write the files to start from."""

import os
import signal
import subprocess
import sys
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib import storage
from degradlib.cli.stopping import stoppable
from degradlib.errors import DataError, need_extra

Chapter = Annotated[str, typer.Argument(help="A chapter's name, as 'degradlib list' shows it.")]
Pairs = Annotated[list[str] | None, typer.Option("--parameter", "-p", metavar="NAME VALUE", help="Set a parameter.")]
ParameterFile = Annotated[
    Path | None, typer.Option("--file", "-f", help="Parameters in YAML or JSON, or an earlier results.json.")
]
Workers = Annotated[int, typer.Option(help="Local processes to use; -1 for one a core.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]


def serve(
    port: Annotated[int, typer.Option(help="The port on this computer.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
) -> None:
    """Serve the analysis as a page in your browser, on this computer only."""
    need_extra("streamlit", "app")
    settings = {
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.headless": not browser,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 1000,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "theme.primaryColor": "#0072B2",
        "theme.greenColor": "#404A54",  # grey for answers, since green would pass a verdict that fails
    }
    page = Path(__file__).parents[1] / "app" / "main.py"
    flags = [f"--{name}={str(value).lower()}" for name, value in settings.items()]
    with subprocess.Popen([sys.executable, "-m", "streamlit", "run", str(page), *flags]) as server:
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        raise typer.Exit(server.wait())


def example(
    names: Annotated[list[str] | None, typer.Argument(help="The examples to write.", show_default=False)] = None,
) -> None:
    """List the simulated example files, or write some to this folder. Nothing is overwritten."""
    from degradlib.data.examples import EXAMPLES

    if not names:
        width = max(map(len, EXAMPLES))
        for each in EXAMPLES.values():
            print(f"{each.name:{width}}  {each.about}")
        print("\nAll are simulated. To write wear.csv to this folder: degradlib example wear")
        return
    chosen = []
    for name in dict.fromkeys(name.removesuffix(".csv") for name in names):
        if name not in EXAMPLES:
            raise DataError(f"There is no example {name!r}. The examples are {', '.join(EXAMPLES)}.")
        if os.path.lexists(EXAMPLES[name].file):
            raise DataError(f"{EXAMPLES[name].file} already exists, so nothing was written. Move it, or change folder.")
        chosen.append(EXAMPLES[name])
    if not os.access(os.curdir, os.W_OK):
        raise DataError("This folder cannot be written in. Change to another.")
    for each in chosen:
        storage.write_text(each.file, each.text())
        print(f"Wrote {each.file} (simulated). {each.about}\nTry: degradlib {each.command}")


def notebooks(
    folder: Annotated[Path, typer.Argument(help="The folder to copy into. It is made if need be.")],
    solutions: Annotated[bool, typer.Option(help="Whether the exercises keep their solutions.")] = False,
    chapter: Annotated[list[str] | None, typer.Option(help="Copy only this chapter. May be repeated.")] = None,
) -> None:
    """Copy the notebooks to a folder, ready for JupyterLab. Nothing is overwritten."""
    from degradlib.publish import handout, sources

    count = len(handout.hand_out(folder, chapter or list(sources.CHAPTERS), solutions))
    copied = "1 notebook" if count == 1 else f"{count} notebooks"
    print(f"Copied {copied} to {folder}, {'with' if solutions else 'without'} solutions.")


def _split(pairs: list[str] | None) -> dict[str, Any]:
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs or ())}


def _parameters(
    chapter: str, pairs: list[str] | None, file: Path | None, replaced: Iterable[str] = ()
) -> dict[str, Any]:
    from degradlib.publish import parameters

    given = parameters.check(chapter, _split(pairs))
    return (parameters.from_file(chapter, file, [*given, *replaced]) if file else {}) | given


@stoppable("The last site is as it was, and finished chapters are kept.")
def book(out: Annotated[Path, typer.Option(help="The folder to build in.")] = Path("_build")) -> None:
    """Run every notebook and build the HTML book."""
    from degradlib.publish.book import build

    print(f"Open {build(out, partial(print, flush=True))}")


def list_chapters(
    chapter: Annotated[str | None, typer.Argument(help="Show this chapter's parameters.")] = None,
) -> None:
    """List the chapters, or one chapter's parameters."""
    from degradlib.publish import parameters, sources

    if chapter is None:
        width = max(map(len, sources.CHAPTERS))
        for name in sources.CHAPTERS:
            print(f"{name:{width}}  {sources.title(name)}")
        return
    print(f"{sources.title(chapter)}\n")
    for name, kind, default, meaning in parameters.declared(chapter).values():
        print(f"{name}: {kind} = {default!r}\n{textwrap.indent(textwrap.fill(meaning, 76), '    ')}")


@stoppable("Earlier results are as they were.")
def run(
    chapter: Chapter,
    pairs: Pairs = None,
    file: ParameterFile = None,
    out: Annotated[Path | None, typer.Option(help="The folder to write. Default: a new one under runs/.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in --out.")] = False,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    lecture: Annotated[
        bool, typer.Option("--lecture", help="On your own data, report the whole chapter and not only the decision.")
    ] = False,
) -> None:
    """Rerun a chapter and print its answer, writing notebook.ipynb, report.html, results.json and any plan."""
    from degradlib.publish import run as runner

    given = _parameters(chapter, pairs, file)
    runner.check_free(out or runner.fresh_folder(chapter), overwrite)
    files = runner.produce(chapter, given, workers, scheduler, progress=sys.stderr.isatty(), lecture=lecture)
    out = out or runner.fresh_folder(chapter)
    runner.write(files, out, overwrite)
    attached = [f"Wrote {out / name}" for name in files if name not in runner.FILES]
    print(*runner.summary(files), "\n".join([*attached, f"Open {out / 'report.html'}"]), sep="\n\n")


@stoppable("Finished points are kept: repeat the command to resume.")
def sweep(
    chapter: Chapter,
    grid: Annotated[
        list[str] | None,
        typer.Option("--grid", "-g", metavar="NAME VALUES", help="Values to try for a parameter, such as 6,8,10."),
    ] = None,
    pairs: Pairs = None,
    file: ParameterFile = None,
    out: Annotated[Path | None, typer.Option(help="The folder to fill. Default: runs/CHAPTER-sweep.")] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run a chapter over a grid of parameters. Repeat the command to resume."""
    from degradlib.display import table_text
    from degradlib.inference.replicates import parallel
    from degradlib.publish import sweep as sweeper

    out = out or Path("runs") / f"{chapter}-sweep"
    axes = _split(grid)
    fixed = _parameters(chapter, pairs, file, axes)
    with parallel(workers, scheduler):
        table = sweeper.sweep(chapter, axes, fixed, out)
    print(table_text(table.drop(columns="error").iloc[:, : len(axes) + 6]))
    print(f"The whole table is in {out / 'sweep.csv'}")
    failed = table[table["error"] != ""]
    for point, error in zip(failed["point"], failed["error"], strict=True):
        print(f"Point {point} failed: {error}", file=sys.stderr)
    if len(failed):
        raise typer.Exit(1)


def fetch(
    source: Annotated[str | None, typer.Option(help="A mirror with the same paths as GitHub's raw files.")] = None,
) -> None:
    """Download the public data sets, checking their hashes."""
    from degradlib.data import public

    problems = []
    for name in public.FILES:
        try:
            print(f"{name}: {public.fetch(name, source or public.SOURCE)}")
        except DataError as error:
            problems.append(str(error))
    if problems:
        raise DataError("\n".join(problems))
