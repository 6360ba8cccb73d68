"""Every flag that a message suggests leads to a reading."""

import re
import shlex
from pathlib import Path

import pytest

import degradlib as dl
from degradlib.cautions import cautions_among
from degradlib.reading import Source
from degradlib.reading.options import as_flags
from degradlib.reading.questions import answered

HERE = Path(__file__).parent
MUST_BE_CORRECTED = {"last_row.xlsx"}  # its message says so, after the question
FILES = [path for path in sorted(HERE.glob("*files/*")) if path.name not in MUST_BE_CORRECTED]
MOST_ROUNDS = 4


def settled(source, options):
    """The options that first answers add up to, from a given start."""
    for _ in range(MOST_ROUNDS):
        found = dl.inspect_file(source, **options)
        if not found.questions:
            break
        options = found.problem.likeliest(options)
    assert found.data is not None, f"{as_flags(options)}: {found.problem}"
    return options


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_answer_and_each_flag_in_a_caution_leads_to_a_reading(cli, path):
    source = Source(path)
    found = dl.inspect_file(source)
    commands = []
    earlier = {}
    for question in found.questions:
        commands += [as_flags(settled(source, answered(earlier, answer.options))) for answer in question.answers]
        earlier = answered(earlier, question.answers[0].options)
    for caution in cautions_among(found.preview.notes if found.preview else ()):
        flags = re.findall(r'--[a-z-]+ (?:"[^"]*"|\w+)', caution)
        commands += [f"{as_flags(earlier)} {flag}" for flag in flags]
    for command in commands:
        status, _, error = cli("inspect", path, *shlex.split(command))
        assert status == 0, f"{command}: {error}"
    assert commands or not found.questions
