"""Running a chapter's notebook with papermill, and rerunning one with the reader's parameters."""

import contextlib
import itertools
import json
import logging
import os
import re
import shutil
import signal
import textwrap
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from degradlib import storage
from degradlib.cautions import LABEL
from degradlib.errors import ChapterError, DataError, FitError, MissingExtraError, need_extra
from degradlib.publish import layout, report, sources
from degradlib.publish.parameters import RESULTS_VERSION, declared

_OWN_ERRORS: dict[str, type[Exception]] = {error.__name__: error for error in (DataError, FitError, MissingExtraError)}
_WIDTH = 100  # of a terminal's paragraphs
_DIED = "stopped because {} died, most often for lack of memory. Try fewer replicates, workers or rows of data."
FILES = ("notebook.ipynb", "report.html", "results.json")


def _kernel_manager() -> type:
    """A manager that starts this interpreter, whatever other kernels named python3 are installed."""
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    class ThisPython(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

        async def _async_cleanup_resources(self, restart: bool = False) -> None:
            # A kernel leads its own group of processes. One that died leaves its workers there.
            if group := getattr(self.provisioner, "pgid", None):
                with contextlib.suppress(OSError):
                    os.killpg(group, signal.SIGTERM)
                self.provisioner.pgid = None  # type: ignore[union-attr]
            await super()._async_cleanup_resources(restart)

        cleanup_resources = _async_cleanup_resources

    return ThisPython


def execute(
    chapter: str,
    parameters: Mapping[str, Any],
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    lecture: bool = False,
) -> Any:
    """The executed notebook. On the reader's own data it has only the cells that `layout.for_own_data` keeps."""
    papermill = need_extra("papermill", "book")
    need_extra("ipykernel", "book")
    import nbformat
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    notebook = nbformat.read(sources.notebook_path(chapter), as_version=4)
    if parameters.get("data") or parameters.get("planning_values"):
        layout.for_own_data(notebook, lecture)
    if workers != 1 or scheduler:
        setup = f"from degradlib.publish import chapter\n\nchapter.run_on({workers!r}, {scheduler!r})"
        notebook.cells.insert(1, nbformat.v4.new_code_cell(setup))
    try:
        return papermill.execute_notebook(
            nbformat.from_dict(notebook),
            None,
            dict(parameters),
            kernel_name="python3",
            progress_bar=progress,
            start_timeout=180,
            kernel_manager_class=_kernel_manager(),
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"],
        )
    except papermill.PapermillExecutionError as error:
        if error.ename in _OWN_ERRORS:
            raise _OWN_ERRORS[error.ename](error.evalue) from None
        if error.ename in ("TerminatedWorkerError", "MemoryError"):
            raise ChapterError(f"{chapter} {_DIED.format('one of its computations')}") from None
        trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
        raise ChapterError(f"{chapter} failed in cell {error.exec_count}:\n{trace}") from None
    except RuntimeError as error:
        if isinstance(error, DeadKernelError) or str(error).startswith("Kernel d"):  # died, or didn't respond
            raise ChapterError(f"{chapter} {_DIED.format('its Python kernel')}") from None
        raise


def headlines(notebook: Any) -> list[str]:
    """The answers and cautions of a run, as text for a terminal. The paper's section and the solutions have none."""
    found: list[str] = []
    for cell in notebook.cells:
        if layout.tags(cell) & {"paper", "hide-cell"}:
            continue
        for output in cell.get("outputs", ()):
            kind = output.get("metadata", {}).get("degradlib", {}).get("kind")
            text = output.get("data", {}).get("text/plain", "")
            if kind == "answer-table":
                found.append(text)
            elif kind == "answer":
                found.append(textwrap.fill(text, _WIDTH))
            elif kind == "caution":
                found.append(textwrap.fill(LABEL + text, _WIDTH))
    return list(dict.fromkeys(found))


def recorded(notebook: Any, kind: str) -> dict[str, Any]:
    """What the cells kept under ``"results"``, ``"files"`` or ``"ledger"``."""
    found: dict[str, Any] = {}
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            found.update(output.get("metadata", {}).get("degradlib", {}).get(kind, {}))
    return found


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
