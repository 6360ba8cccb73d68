"""The README's commands run as typed, in order, in an empty folder."""

import re
import shlex

import pytest

from degradlib.publish import sources

SERVERS = {"app"}  # it runs until it is stopped, so tests/app drives it in a browser


def test_every_command_runs_and_writes_what_it_names(cli, tmp_path, monkeypatch):
    pytest.importorskip("papermill")
    (block,) = re.findall(r"```console\n(.*?)```", (sources.root() / "README.md").read_text("utf-8"), re.DOTALL)
    commands = list(filter(None, (shlex.split(line, comments=True) for line in block.splitlines())))
    assert {program for program, *_ in commands} == {"degradlib"}
    monkeypatch.chdir(tmp_path)
    for _, *words in commands:
        if words[0] in SERVERS:
            continue
        status, output, errors = cli(*words)
        assert status == 0 and output and "Warning" not in errors, (words, errors)
        written = [
            name for flag, name in zip(words, words[1:], strict=False) if flag in ("--report", "--save", "--csv")
        ]
        assert all((tmp_path / name).exists() for name in written)
