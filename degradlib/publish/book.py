"""Building the book: run the chapters side by side, then hand them to Jupyter Book."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from degradlib import storage
from degradlib.data import public
from degradlib.errors import ChapterError, DataError, FitError, need_extra
from degradlib.publish import handout, pages, sources
from degradlib.publish.layout import for_reading
from degradlib.publish.run import execute

Tell = Callable[[str], None]

_MARK = ".degradlib-book"
_SLOWEST_FIRST = ("coverage", "marker", "burn-in", "step-stress")


def _claim(out: Path) -> None:
    """Make sure that the folders about to be replaced came from an earlier build."""
    storage.check_writable(out)
    if not (out / _MARK).exists():
        for name in ("executed", "source", "sphinx", "html"):
            if (out / name).exists():
                raise FileExistsError(f"{out / name} exists and is not from a book build. Choose another --out.")
        out.mkdir(parents=True, exist_ok=True)
        (out / _MARK).touch()


def _fetch_missing(tell: Tell) -> None:
    failures = 0
    for name in public.FILES:
        if failures >= 2 and not public.available(name):  # the network is down, and each try takes its time
            tell(f"{name} is not here. The book is built without it.")
            continue
        try:
            public.fetch(name)
        except DataError as error:
            if public.available(name):
                raise
            failures += 1
            tell(f"{error} The book is built without it.")


def _set_aside(folder: Path) -> Path:
    """Rename a folder out of the way, which works or fails as a whole where deleting it might stop halfway."""
    aside = folder.with_name(f".old-{uuid.uuid4().hex}")
    try:
        with contextlib.suppress(FileNotFoundError):
            folder.rename(aside)
    except OSError as error:
        message = f"Cannot replace {folder}: {error.strerror}. Close whatever has it open; it is left as it was."
        raise PermissionError(message) from None
    return aside


def _put_in_place(new: Path, site: Path) -> None:
    with storage.WRITING:
        old = _set_aside(site)
        try:
            new.rename(site)
        except OSError:
            if old.exists():
                old.rename(site)
            raise


def _executed(chapter: str, folder: Path, tell: Tell) -> Any:
    """A chapter's executed notebook: the one kept in ``folder`` if nothing it depends on has changed."""
    import nbformat

    kept = folder / f"{chapter}.ipynb"
    fingerprint = sources.fingerprint(chapter, {})
    with contextlib.suppress(OSError, ValueError, nbformat.ValidationError):  # absent or damaged: run it again
        stored = storage.parse_json(kept.read_bytes())
        if isinstance(stored, dict) and stored.get("nbformat") == 4 and type(stored.get("nbformat_minor")) is int:
            nbformat.validate(stored)
            if stored["metadata"].get("fingerprint") == fingerprint:
                tell(f"  {chapter}: unchanged")
                return nbformat.read(kept, 4)
    tell(f"  {chapter}: running")
    start = time.perf_counter()
    try:
        notebook = execute(chapter, {})
    except (DataError, FitError) as error:
        raise ChapterError(f"{chapter} failed: {error}") from None
    notebook.metadata["fingerprint"] = fingerprint
    storage.write_text(kept, nbformat.writes(notebook), overwrite=True)
    tell(f"  {chapter}: done in {time.perf_counter() - start:.0f} s")
    return notebook


def _run_chapters(folder: Path, tell: Tell) -> dict[str, Any]:
    folder.mkdir(exist_ok=True)
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the chapters already fill the cores
    order = sorted(sources.CHAPTERS, key=lambda chapter: (*_SLOWEST_FIRST, chapter).index(chapter))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        running = {chapter: pool.submit(_executed, chapter, folder, tell) for chapter in order}
        try:
            return {chapter: running[chapter].result() for chapter in sources.CHAPTERS}
        finally:
            pool.shutdown(cancel_futures=True)


def _stage(out: Path, notebooks: dict[str, Any]) -> Path:
    """Lay the written pages, the executed chapters and the generated parts side by side."""
    source = out / "source"
    _set_aside(source)
    shutil.copytree(sources.root() / "book", source / "book", copy_function=shutil.copyfile)
    (source / "notebooks").mkdir()
    for chapter, notebook in notebooks.items():
        page = for_reading(notebook, pages.inputs_box(chapter))
        storage.write_text(source / "notebooks" / f"{chapter}.ipynb", json.dumps(page, indent=1))
    for name in ("_config.yml", "_toc.yml"):
        shutil.copyfile(sources.root() / name, source / name)
    (source / "generated").mkdir()
    storage.write_text(source / "generated" / "ledger.md", pages.ledger_page(notebooks))
    storage.write_text(source / "generated" / "build.md", pages.build_page(notebooks))
    pages.draw_first_passage(source / "generated" / "first-passage.png")
    return source


def _typeset(source: Path, out: Path) -> Path:
    """Run Jupyter Book from scratch, with warnings as errors. The old site stays until the new one is whole."""
    work = out / "sphinx"
    _set_aside(work)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", str(source)]
    command += ["--path-output", str(work), "--all", "--warningiserror", "--keep-going", "--quiet"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ChapterError(f"Jupyter Book failed:\n{done.stderr.partition('Traceback')[0].strip() or done.stderr}")
    for download in (work / "_build" / "html" / "_sources" / "notebooks").glob("*.ipynb"):
        # Sphinx offers the copy that was laid out as a page, which is not fit to work in.
        storage.write_text(download, handout.for_class(download.stem, solutions=False), overwrite=True)
    _put_in_place(work / "_build" / "html", out / "html")
    shutil.rmtree(work, ignore_errors=True)
    return out / "html" / "index.html"


def build(out: Path, tell: Tell = print) -> Path:
    """Build the HTML book under ``out`` and return its front page."""
    need_extra("jupyter_book", "book")
    out = out.resolve()
    _claim(out)
    _fetch_missing(tell)
    tell(f"Running {len(sources.CHAPTERS)} notebooks")
    notebooks = _run_chapters(out / "executed", tell)
    tell("Building the pages")
    try:
        return _typeset(_stage(out, notebooks), out)
    finally:
        for old in out.glob(".old-" + "[0-9a-f]" * 32):
            shutil.rmtree(old, ignore_errors=True)  # a locked file waits for the next build
