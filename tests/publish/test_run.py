import hashlib
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import degradlib as dl
from degradlib import storage
from degradlib.publish import parameters, run


def test_list_shows_defaults_and_meanings(tiny, cli):
    assert "tiny  Tiny" in cli("list")[1]
    assert "data: str = ''\n    a file, a=b" in cli("list", "tiny")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-p", "treshold", "8"], "Did you mean 'threshold'"),
        (["-p", "threshold", "eight"], "threshold must be float"),
        (["-p", "threshold", "nan"], "threshold must be float"),
        (["-p", "replicates", "2.5"], "replicates must be int"),
        (["-p", "full", "perhaps"], "full must be bool"),
        (["-p", "stresses", "25,hot"], "stresses must be list"),
        (["-p", "read_options", "{faling: true}"], "Did you mean 'falling'"),
        (["-p", "data", "absent.csv"], "there is no file"),
        (["-p", "threshold"], "takes a name and then a value"),
        (["-f", "absent.yml"], "Cannot read the parameter file"),
    ],
)
def test_bad_parameters_are_refused_before_anything_runs(tiny, cli, words, message):
    status, _, error = cli("run", "tiny", *words)
    assert status == 1 and message in error and not list(Path().iterdir())


def test_text_is_converted_to_the_declared_types(tiny):
    given = {
        "threshold": "-1e3",
        "full": "false",
        "stresses": "25, 65",
        "read_options": "{falling: true}",
        "replicates": "1e3",
    }
    expected = {
        "threshold": -1000.0,
        "full": False,
        "stresses": [25.0, 65.0],
        "read_options": {"falling": True},
        "replicates": 1000,
    }
    assert parameters.check("tiny", given) == expected


def test_a_path_in_a_parameter_file_is_relative_to_that_file(tiny):
    Path("study").mkdir()
    Path("study/x.csv").touch()
    Path("study/p.yml").write_text("data: x.csv")
    assert parameters.from_file("tiny", Path("study/p.yml")) == {"data": str(Path("study/x.csv").resolve())}


def test_a_run_writes_three_files_and_never_overwrites_unasked(tiny, cli, page):
    name = "a \"b\" 'c' x=1 {y} $z$ <img src=x onerror=alert(1)>.csv"
    if os.name == "nt":  # Windows allows none of these in a name
        name = name.translate(dict.fromkeys(b'"<>'))
    Path(name).write_text("content")
    status, printed, _ = cli("run", "tiny", "-p", "data", name, "-p", "threshold", "8")
    assert status == 0 and printed.startswith("The limit is 8.\n\nOpen ")
    out = Path("runs/tiny-1")
    assert sorted(file.name for file in out.iterdir()) == list(run.FILES)
    results = storage.load(out / "results.json", "results", 1)
    assert results["results"]["double"] == 16 and results["seed"] == 1 and "scipy" in results["versions"]
    assert results["data"] == [{"file": str(Path(name).resolve()), "sha256": hashlib.sha256(b"content").hexdigest()}]
    assert parameters.from_file("tiny", out / "results.json") == results["parameters"]
    page.goto((out / "report.html").resolve().as_uri())
    page.wait_for_selector("mjx-container svg")
    assert page.locator("mjx-container").count() == 1 and name in page.inner_text("main")
    assert "The paper" not in page.inner_text("main") and page.outside == page.alerts == []

    before = (out / "results.json").read_text()
    assert "--overwrite" in cli("run", "tiny", "--out", out)[2]
    assert cli("run", "tiny", "--out", out, "--overwrite", "-p", "threshold", "-1") == (
        1,
        "",
        "Error: The threshold is negative.\n",
    )
    assert (out / "results.json").read_text() == before and run.fresh_folder("tiny") == Path("runs/tiny-2")
    assert cli("run", "tiny", "--out", out, "--overwrite", "--workers", 2)[0] == 0
    again = json.loads((out / "results.json").read_text())["results"]
    assert again == {"double": 20, "drawn": results["results"]["drawn"]}


def test_a_failure_while_writing_leaves_nothing(tmp_path):
    with pytest.raises(TypeError):
        run.write({"notebook.ipynb": "text", "report.html": None}, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_sweep_reports_failures_and_resumes(tiny, cli, monkeypatch):
    words, produce, ran = ("sweep", "tiny", "-g", "threshold", "1,-2,3", "--out", "s"), run.produce, []

    def interrupted(chapter, given):
        ran.append(given["threshold"])
        if len(ran) == 2:
            raise KeyboardInterrupt
        return produce(chapter, given)

    monkeypatch.setattr(run, "produce", interrupted)
    assert cli(*words)[0] != 0
    status, _, error = cli(*words)
    assert ran == [1, -2, -2, 3] and status == 1 and "Point 2 failed: The threshold is negative." in error
    table = pd.read_csv("s/sweep.csv")
    assert table["double"].fillna(0).tolist() == [2, 0, 6] and table["error"].notna().tolist() == [False, True, False]
    assert "different parameters" in cli(*words, "-p", "seed", "2")[2]


def test_the_book_reruns_only_what_changed_and_fails_on_a_warning_or_a_cell(tiny, cli):
    status, output, _ = cli("book")
    assert (
        status == 0
        and "tiny: done" in output
        and output.splitlines()[-1] == f"Open {Path('_build/html/index.html').resolve()}"
    )
    (tiny / "book" / "index.md").write_text("# Front\n\n[gone](gone.md)\n")
    status, output, error = cli("book")
    assert status == 1 and "tiny: unchanged" in output and "gone.md" in error
    notebook = tiny / "notebooks" / "tiny.ipynb"
    notebook.write_text(notebook.read_text().replace("= 10.0", "= 13.0"))
    status, _, error = cli("book")
    assert status == 1 and "unlucky" in error and Path("_build/html/index.html").exists()


def test_the_book_does_not_replace_someone_elses_folder(tiny, cli):
    Path("html").mkdir()
    assert "not from a book build" in cli("book", "--out", ".")[2]


def test_json_is_strict():
    text = storage.dumps("x", 1, {"a": dl.Estimate(1.0, float("nan"), 0.0, float("inf"))})
    assert json.loads(text, parse_constant=pytest.fail)["a"] == {"value": 1, "se": None, "lower": 0, "upper": "inf"}


def test_attached_files_are_written_and_those_of_a_replaced_run_do_not_linger(tmp_path):
    def produced(attached):
        cell = {"outputs": [{"metadata": {"degradlib": {"files": attached}}}]}
        return attached | {"notebook.ipynb": json.dumps({"cells": [cell]})}

    run.write(produced({"policy.json": "old", "limits.csv": "old", "plan.csv": "old"}), tmp_path)
    (tmp_path / "limits.csv").write_text("edited by its owner")
    run.write(produced({"plan.csv": "new"}), tmp_path, overwrite=True)
    left = {file.name: file.read_text() for file in tmp_path.iterdir() if file.suffix != ".ipynb"}
    assert left == {"limits.csv": "edited by its owner", "plan.csv": "new"}
    with pytest.raises(FileExistsError, match="limits.csv"):
        run.write({"limits.csv": "new"}, tmp_path)
