import json
import os
import subprocess
import sys

import pytest

import degradlib as dl


@pytest.fixture
def file(tmp_path):
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.5).simulate([1, 2, 3, 4, 5], 12, rng=0)
    frame = paths.to_frame().assign(value=50 - paths.value).pivot(index="time", columns="unit", values="value")
    frame.to_csv(tmp_path / "my file=1.csv", sep=";", decimal=",")
    return tmp_path / "my file=1.csv"


def test_tables_json_and_the_library_agree(file, cli, tmp_path):
    words = ["analyze", file, "--threshold", 40, "--falling", "--start", 50, "--quantile", 0.2, "--at", 9]
    expected = dl.analyze(dl.read_paths(file, falling=True, start=50), 40, quantiles=[0.2])
    status, output, _ = cli(*words, "--json", "--save-fit", tmp_path / "fit.json")
    found = json.loads(output)
    assert status == 0 and found["format_version"] == 1 and found["reliability"][0]["time"] == 9
    assert found["quantiles"][0]["life"] == expected.quantiles["life"][0.2]
    assert dl.load_fit(tmp_path / "fit.json").model == expected.fit.model
    assert expected.answer in cli(*words)[1]
    assert "already exists" in cli(*words, "--save-fit", tmp_path / "fit.json")[2]


def test_a_data_error_is_one_line(file, cli):
    status, output, error = cli("analyze", file, "--threshold", 40)
    assert (status, output, error.count("\n")) == (1, "", 1) and "'start'" in error


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    frame = dl.LinearWiener(1, 0.2, 0.1, 0.5).simulate([1, 2, 3, 4], 5, rng=0).to_frame()
    frame.assign(unit=[f"炉{unit}" for unit in frame["unit"]]).to_csv(tmp_path / "ovens.csv", index=False)
    command = [sys.executable, "-m", "degradlib", "analyze", tmp_path / "ovens.csv", "--threshold", "10"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and rb"\u70891" in done.stdout
