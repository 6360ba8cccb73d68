"""Rerunning one chapter with the reader's parameters."""

import itertools
import json
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from degradlib import storage
from degradlib.publish import report, sources
from degradlib.publish.execute import execute, headlines, recorded
from degradlib.publish.parameters import RESULTS_VERSION, declared

FILES = ("notebook.ipynb", "report.html", "results.json")


def produce(
    chapter: str,
    given: Mapping[str, Any],
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    lecture: bool = False,
) -> dict[str, str]:
    """Run a chapter with checked parameters, and return the text of `FILES` and of any files that it attached."""
    parameters = {name: parameter.default for name, parameter in declared(chapter).items()} | dict(given)
    hashes = sources.data_hashes(chapter, parameters)
    notebook = execute(chapter, given, workers, scheduler, progress, lecture)
    import nbformat

    results = {
        "chapter": chapter,
        "parameters": parameters,
        "seed": parameters.get("seed"),
        "data": hashes,
        "versions": sources.versions(),
        "results": recorded(notebook, "results"),
    }
    texts = (
        nbformat.writes(notebook),
        report.render(chapter, sources.title(chapter), notebook, parameters, hashes),
        storage.dumps("results", RESULTS_VERSION, results),
    )
    return recorded(notebook, "files") | dict(zip(FILES, texts, strict=True))


def summary(files: Mapping[str, str]) -> list[str]:
    """The paragraphs that a terminal shows of what `produce` returned: the chapter's answer and its cautions."""
    import nbformat

    return headlines(nbformat.reads(files["notebook.ipynb"], 4))


def fresh_folder(name: str) -> Path:
    """The first of ``runs/NAME-1``, ``runs/NAME-2``, ... that does not exist."""
    return next(folder for n in itertools.count(1) if not (folder := Path("runs") / f"{name}-{n}").exists())


def check_free(folder: Path, overwrite: bool, names: Iterable[str] = FILES) -> None:
    """Refuse a folder that cannot be written, or that holds an earlier result."""
    storage.check_writable(folder)
    if not overwrite and (there := [name for name in sorted(names) if (folder / name).exists()]):
        raise FileExistsError(f"{folder} already holds {there[0]}. Choose another --out, or add --overwrite.")


def write(files: Mapping[str, str], folder: Path, overwrite: bool = False) -> None:
    """Put the files in a folder. All are written in full before any takes its place."""
    check_free(folder, overwrite, files)
    outdated = [file for file in _attached(folder) if file.name not in files]
    with storage.WRITING:
        _put(files, folder)
        for file in outdated:  # an earlier plan must not pass for this run's
            file.unlink()


def _attached(folder: Path) -> list[Path]:
    """The files that an earlier run attached to its report in a folder, if they are still as it wrote them."""
    try:
        texts = recorded(json.loads((folder / "notebook.ipynb").read_bytes()), "files")
        return [
            file for file in folder.iterdir() if file.name in texts and file.read_bytes() == texts[file.name].encode()
        ]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []  # there is no earlier run, or none that can be read


def _put(files: Mapping[str, str], folder: Path) -> None:
    folder.absolute().parent.mkdir(parents=True, exist_ok=True)
    staging = (folder if folder.exists() else folder.absolute().parent) / f".{uuid.uuid4().hex}.partial"
    staging.mkdir()
    try:
        for name, text in files.items():
            (staging / name).write_text(text, encoding="utf-8", newline="")
        if folder.exists():
            for name in files:
                (staging / name).replace(folder / name)
        else:
            staging.rename(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
