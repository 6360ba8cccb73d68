"""A write that is stopped or fails leaves nothing behind, and names its file."""

import errno
import os
import signal
from pathlib import Path

import pytest

from degradlib import storage
from degradlib.cli import outputs


def contents(folder):
    return {folder / "report.html": "page", folder / "tables": {"first.csv": "1", "second.csv": "2"}}


def on_writing(monkeypatch, name, act):
    write = Path.write_text

    def interrupted(path, *arguments, **options):
        write(path, *arguments, **options)
        if path.name == name:
            act()

    monkeypatch.setattr(Path, "write_text", interrupted)


def test_a_second_output_that_fails_is_named_and_takes_the_first_with_it(tmp_path, monkeypatch):
    def fill_the_disk():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    on_writing(monkeypatch, "second.csv", fill_the_disk)
    with pytest.raises(OSError, match="Cannot write .*tables: No space"):
        outputs.write(contents(tmp_path))
    assert not list(tmp_path.iterdir())


def test_a_signal_to_stop_leaves_nothing(tmp_path, monkeypatch):
    earlier = signal.getsignal(signal.SIGTERM)
    on_writing(monkeypatch, "first.csv", lambda: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit) as stop:
        outputs.write(contents(tmp_path))
    assert stop.value.code == 128 + signal.SIGTERM and not list(tmp_path.iterdir())
    assert signal.getsignal(signal.SIGTERM) == earlier


def test_the_longest_legal_name_can_be_written(tmp_path):
    assert storage.write_text(tmp_path / ("x" * 255), "text").read_text() == "text"
