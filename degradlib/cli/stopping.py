"""Ending a long command at once on Ctrl-C or SIGTERM: one line, no process left, and no file half written."""

import contextlib
import functools
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, NoReturn

import typer

from degradlib import storage
from degradlib.errors import ChapterError, DegradlibWarning

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_UNDER_NOHUP = (getattr(signal, "SIGHUP", None), signal.SIG_IGN)
_PATIENCE = 2.0  # seconds that a process has to end by itself

Command = Callable[..., None]


def stoppable(kept: str) -> Callable[[Command], Command]:
    """Make a command stop cleanly. ``kept`` tells the user what is left when it does."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def guarded(*arguments: Any, **options: Any) -> None:
            try:
                with warnings.catch_warnings(action="always", category=DegradlibWarning), _children_kept_quiet():
                    _watch(functools.partial(command, *arguments, **options), f"Stopped. {kept}")
            except KeyboardInterrupt:
                print(f"Stopped. {kept}", file=sys.stderr)
                raise typer.Exit(128 + signal.SIGINT) from None
            except BrokenExecutor:
                _end_children()
                raise ChapterError(f"A worker process died, most often for lack of memory. {kept}") from None

        return guarded

    return decorate


def _watch(work: Callable[[], None], message: str) -> None:
    """Do the work in a second thread: in the first, Jupyter's client would take the signals for itself."""
    received: list[int] = []
    raised: list[BaseException] = []

    def attempt() -> None:
        try:
            work()
        except BaseException as error:
            raised.append(error)

    main = threading.current_thread() is threading.main_thread()
    heard = [number for number in STOP_SIGNALS if main and (number, signal.getsignal(number)) != _UNDER_NOHUP]
    earlier = {number: signal.signal(number, lambda number, _: received.append(number)) for number in heard}
    try:
        (thread := threading.Thread(target=attempt, daemon=True)).start()
        while thread.is_alive() and not received:
            thread.join(0.05)
        if received and (thread.is_alive() or raised):
            _stop(message, 128 + received[0])
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    if raised:
        raise raised[0]


def _stop(message: str, status: int) -> NoReturn:
    """Leave without unwinding, since pools of threads and processes would wait for their work."""
    with storage.WRITING:
        terminal = sys.stderr
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115  the work will complain as it dies
        try:
            _end_children()
            if terminal.isatty():  # a progress bar leaves the cursor hidden, and in the middle of its line
                terminal.write("\r\x1b[2K\x1b[?25h")
            print(message, file=terminal, flush=True)
            sys.stdout.flush()
        finally:
            os._exit(status)


def _end_children() -> None:
    """End every descendant but joblib's trackers, which tidy up shared memory and then leave by themselves."""
    try:
        import psutil
    except ImportError:  # it comes with the book extra, without which nothing was started
        return

    def running(process: Any) -> bool:
        with contextlib.suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE and "resource_tracker" not in " ".join(process.cmdline())
        return False

    deadline = time.monotonic() + _PATIENCE
    known = set()
    while time.monotonic() < deadline + _PATIENCE:
        known |= set(psutil.Process().children(recursive=True))  # remembered, because an orphan leaves the tree
        if not (left := list(filter(running, known))):
            return
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.terminate() if time.monotonic() < deadline else process.kill()
        time.sleep(0.02)


@contextlib.contextmanager
def _children_kept_quiet() -> Iterator[None]:
    """Hold back the error output of child processes until the end: Ctrl-C reaches them too, and each reports it."""
    if sys.stderr is not sys.__stderr__ or sys.stderr is None:
        yield
        return
    original = sys.stderr
    with tempfile.TemporaryFile() as held, open(os.dup(2), "w", 1, original.encoding, "backslashreplace") as own:
        os.dup2(held.fileno(), 2)
        sys.stderr = own
        try:
            yield
        finally:
            sys.stderr = original
            os.dup2(own.fileno(), 2)
        held.seek(0)
        own.write(held.read().decode(errors="replace"))
