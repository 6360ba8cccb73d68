"""Every flag that a message suggests leads to a reading, and to the right kind of data with no failure lost."""

import re
import shlex
from pathlib import Path

import pytest

import degradlib as dl
from degradlib.cautions import cautions_among
from degradlib.reading import Source
from degradlib.reading.options import answered, as_flags

HERE = Path(__file__).parent
MUST_BE_CORRECTED = {"last_row.xlsx"}  # its message says so, after the question
FILES = [path for path in sorted(HERE.glob("*files/*")) if path.name not in MUST_BE_CORRECTED]
MOST_ROUNDS = 4

# What the first answers must give: the kind, the units, the failures and the levels of stress.
RIGHT = {
    "x_and_y.csv": ("lifetimes", 7, 4, 0),
    "censored_all_ones.csv": ("lifetimes", 8, 8, 0),
    "revolutions.csv": ("lifetimes", 12, 12, 3),
    "flags_and_covariates.csv": ("lifetimes", 10, 5, 0),
    "two_modes_only.csv": ("lifetimes", 8, 8, 0),
    "fail_word.csv": ("paths", 10, 4, 0),
}
# Here the question is which rows are failures, so its answers differ on that.
ASKS_WHAT_FAILED = {"x_and_y.csv", "censored_all_ones.csv"}


def counts(data):
    failures = len(data.marked_failed) if isinstance(data, dl.Paths) else getattr(data, "n_failures", 0)
    levels = 0 if data.stress is None else len({str(level) for level in data.stress})
    return type(data).__name__.lower(), data.n_units, failures, levels


def settled(source, options):
    """The options that first answers add up to, from a given start; and what they read."""
    for _ in range(MOST_ROUNDS):
        found = dl.inspect_file(source, **options)
        if not found.questions:
            break
        options = found.problem.likeliest(options)
    assert found.data is not None, f"{as_flags(options)}: {found.problem}"
    return options, found.data


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_each_answer_and_each_flag_in_a_caution_leads_to_a_right_reading(cli, path):
    source = Source(path)
    found = dl.inspect_file(source)
    commands = []
    earlier = {}
    for question in found.questions:
        for answer in question.answers:
            options, data = settled(source, answered(earlier, answer.options))
            commands.append(as_flags(options))
            if "kind" not in answer.options:
                assert counts(data)[0] == found.kind, commands[-1]
            if path.name in RIGHT and path.name not in ASKS_WHAT_FAILED:
                assert counts(data) == RIGHT[path.name], commands[-1]
        earlier = answered(earlier, question.answers[0].options)
    for caution in cautions_among(found.preview.notes if found.preview else ()):
        flags = re.findall(r'--[a-z-]+ (?:"[^"]*"|\w+)', caution)
        commands += [f"{as_flags(earlier)} {flag}" for flag in flags]
    for command in commands:
        status, output, error = cli("inspect", path, *shlex.split(command))
        assert status == 0, f"{command}: {error}"
        assert ("Lifetimes of" in output) == (found.kind == "lifetimes") or "--kind" in command, command
    assert commands or not found.questions


@pytest.mark.parametrize("name", RIGHT)
def test_one_question_gives_the_right_kind_and_counts(name):
    found = dl.inspect_file(HERE / "meaning_files" / name)
    assert found.data is None and len(found.questions) == 1
    assert counts(found.preview) == RIGHT[name]


@pytest.mark.parametrize("path", sorted(HERE.glob("life_files/*.csv")), ids=lambda path: path.name)
def test_no_first_answer_turns_lifetimes_into_paths(path):
    found = dl.inspect_file(path)
    assert not isinstance(found.preview, dl.Paths)
