"""The commands that run chapters, and fetch their data."""

import sys
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from degradlib.cli.stopping import stoppable
from degradlib.errors import DataError

Chapter = Annotated[str, typer.Argument(help="A chapter's name, as 'degradlib list' shows it.")]
Pairs = Annotated[list[str] | None, typer.Option("--parameter", "-p", metavar="NAME VALUE", help="Set a parameter.")]
ParameterFile = Annotated[
    Path | None, typer.Option("--file", "-f", help="Parameters in YAML or JSON, or an earlier results.json.")
]
Workers = Annotated[int, typer.Option(help="Local processes to use; -1 for one a core.")]
Scheduler = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")]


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
