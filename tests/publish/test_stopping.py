import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from degradlib import storage
from degradlib.publish import book, run

LAUNCH = """import sys, pathlib
from degradlib.publish import sources
sources.root, sources.CHAPTERS = lambda: pathlib.Path(sys.argv[1]), {"tiny": ()}
from degradlib.cli import main
main(sys.argv[2:])"""

WAIT = """def wait(rng):
    import pathlib, time
    pathlib.Path("waiting").touch()
    time.sleep(600)
if threshold > 5:
    dl.replicate(wait, 4)"""

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals to a group of processes")


def add_cell(root, source):
    notebook = nbformat.read(root / "notebooks" / "tiny.ipynb", 4)
    notebook.cells.insert(3, nbformat.v4.new_code_cell(source))
    nbformat.write(notebook, root / "notebooks" / "tiny.ipynb")


def alive(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 20
    while (left := list(filter(running, processes))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return left


@pytest.fixture
def waiting(tiny):
    """Starts a command as a terminal would, and returns it with its descendants once a cell is under way."""
    add_cell(tiny, WAIT)
    started = []

    def start(*words):
        command = [sys.executable, "-c", LAUNCH, str(tiny), *words]
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        started.append(psutil.Process(process.pid))
        while not Path("waiting").exists():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        started.extend(started[0].children(recursive=True))
        return process, started[1:]

    yield start
    for process in started:
        if process.is_running():
            process.kill()


@posix
@pytest.mark.parametrize(
    ("words", "number"),
    [("book", signal.SIGINT), ("run tiny --workers 2", signal.SIGTERM), ("sweep tiny -g threshold 1,9", signal.SIGINT)],
)
def test_a_signal_ends_everything_with_one_line(waiting, words, number):
    process, family = waiting(*words.split())
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number and error.startswith("Stopped.") and error.count("\n") == 1
    assert family and not alive(family) and not list(Path().rglob("*.partial"))
    assert Path("runs/tiny-sweep/point-1/results.json").exists() == words.startswith("sweep")


@posix
def test_a_dead_kernel_gives_one_line_and_leaves_no_worker(waiting):
    process, family = waiting("run", "tiny", "--workers", "2")
    next(child for child in family if "ipykernel_launcher" in child.cmdline()).kill()
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "kernel died" in error and error.count("\n") == 1 and not alive(family)


@pytest.mark.parametrize("words", ["book --out x", "run tiny", "run tiny --out x", "sweep tiny -g seed 1,2"])
def test_a_folder_that_cannot_be_written_is_found_before_the_run(tiny, cli, monkeypatch, words):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr(run, "produce", None)
    status, _, error = cli(*words.split())
    assert status == 1 and "Cannot write in" in error


def test_a_locked_site_is_left_whole(tmp_path, monkeypatch):
    for name in ("new", "html"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "index.html").write_text(name)
    rename = Path.rename
    for locked in ("html", "new"):

        def refusing(self, target, locked=locked):
            if self.name == locked:
                raise PermissionError(13, "Access is denied")
            return rename(self, target)

        monkeypatch.setattr(Path, "rename", refusing)
        with pytest.raises(PermissionError):
            book._put_in_place(tmp_path / "new", tmp_path / "html")
        assert (tmp_path / "html" / "index.html").read_text() == "html"


def test_a_sweep_runs_a_damaged_point_again(tiny, cli, monkeypatch):
    ran = []

    def produce(chapter, given):
        ran.append(given["seed"])
        return {"results.json": storage.dumps("results", 1, {"parameters": given, "results": {"x": given["seed"]}})}

    monkeypatch.setattr(run, "produce", produce)
    words = ("sweep", "tiny", "-g", "seed", "1,2,3", "--out", "s")
    assert cli(*words)[0] == 0
    table, first, second = (
        Path("s/sweep.csv").read_bytes(),
        Path("s/point-1/results.json"),
        Path("s/point-2/results.json"),
    )
    second.write_text(first.read_text())
    first.write_text(first.read_text()[:50])
    status, _, error = cli(*words)
    assert status == 0 and ran == [1, 2, 3, 1, 2] and error.count("run again") == error.count("\n") == 2
    assert Path("s/sweep.csv").read_bytes() == table and table.startswith(b"\xef\xbb\xbfpoint,")
