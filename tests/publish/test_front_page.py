"""The commands on the book's front page name files, options and parameters that exist."""

import re
import shlex

import pytest
import typer

from degradlib import cli as commands
from degradlib.publish import parameters, sources

PAGE = (sources.root() / "book" / "index.md").read_text(encoding="utf-8")
COMMANDS = [shlex.split(line) for line in re.findall(r"run `degradlib ([^`]+)`", PAGE)]


def test_every_chapter_is_on_the_front_page_and_in_the_course():
    course = (sources.root() / "book" / "teaching.md").read_text(encoding="utf-8")
    for page in (PAGE, course):
        assert set(re.findall(r"notebooks/([\w-]+)\.ipynb", page)) == set(sources.CHAPTERS)


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_a_command_is_accepted_with_the_example_files(words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (word for word in words if word.endswith(".csv")):
        assert cli("example", file.removesuffix(".csv"))[0] == 0
    flags = {flag for option in typer.main.get_command(commands.app).commands[words[0]].params for flag in option.opts}
    assert {word for word in words if word.startswith("-")} <= flags
    if words[0] == "run":
        given = dict(zip(words[3::3], words[4::3], strict=True))
        assert parameters.check(words[1], given).keys() == given.keys()
