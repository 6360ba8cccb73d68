import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.specimens.analyze import analyze_specimens
from degradlib.reading import read_specimens
from degradlib.reading.kinds import inspect_file


@pytest.fixture
def file(tmp_path):
    paths = dl.LinearWiener(1, 0.2, 0.1, 0.5).simulate([1, 2, 3, 4, 5], 12, rng=0)
    frame = paths.to_frame().assign(value=50 - paths.value).pivot(index="time", columns="unit", values="value")
    frame.to_csv(tmp_path / "my file=1.csv", sep=";", decimal=",")
    return tmp_path / "my file=1.csv"


def test_tables_json_and_the_library_agree(file, cli, tmp_path):
    words = ["analyze", file, "--threshold", 40, "--falling", "--start", 50, "--quantile", 0.2, "--at", 9]
    expected = dl.analyze(dl.read_paths(file, falling=True, start=50), 40, quantiles=[0.2], times=9)
    status, output, _ = cli(*words, "--json", "--save-fit", tmp_path / "fit.json")
    found = json.loads(output)
    assert status == 0 and found["format_version"] == 1 and found["reliability"][0]["time"] == 9
    assert found["quantiles"][0]["life"] == expected.quantiles["life"][0.2]
    assert dl.load_fit(tmp_path / "fit.json").model == expected.fit.model
    assert expected.answer in cli(*words)[1]
    assert "already exists" in cli(*words, "--save-fit", tmp_path / "fit.json")[2]


def test_the_full_tables_and_the_report(file, cli, tmp_path):
    words, report = ["analyze", file, "--threshold", 40, "--falling", "--start", 50], tmp_path / "report.html"
    status, short, error = cli(*words, "--report", report)
    assert status == 0 and str(report) in error and "B10 life" in report.read_text(encoding="utf-8")
    assert f"{file.name}</h1>" in report.read_text(encoding="utf-8")
    assert hashlib.sha256(file.read_bytes()).hexdigest() in report.read_text(encoding="utf-8")
    assert len(cli(*words, "--full")[1].splitlines()) > len(short.splitlines()) + 10
    assert "already exists" in cli(*words, "--report", report)[2]
    assert "Choose another place for --report" in cli(*words, "--report", tmp_path / "absent" / "report.html")[2]


def test_two_stresses_take_two_uses_and_two_links(cli, tmp_path):
    rng, rows = np.random.default_rng(0), []
    for unit, (celsius, current) in enumerate([(60, 20), (60, 40), (100, 20), (100, 40)] * 2):
        rises = rng.gamma(20, np.exp(celsius / 50) * current / 2000, 4)
        rows += [(unit, celsius, current, time, wear) for time, wear in enumerate(np.cumsum(rises), 1)]
    frame = pd.DataFrame(rows, columns=["Unit", "DegreesC", "Current (mA)", "Hours", "Wear"])
    frame.to_csv(file := tmp_path / "leds.csv", index=False)
    flags = '--stress DegreesC --stress "Current (mA)" --use 40 --use 10 --link arrhenius --link inverse-power'
    status, output, _ = cli("analyze", file, "--threshold", 20, "--model", "M3", *shlex.split(flags))
    paths = dl.read_paths(frame, stress=["DegreesC", "Current (mA)"])
    expected = dl.analyze(paths, 20, model="M3", use=[40, 10], link=["arrhenius", "inverse-power"])
    assert status == 0 and " ".join(expected.answer.split()) in " ".join(output.split())


def test_a_data_error_is_one_line(file, cli):
    status, output, error = cli("analyze", file, "--threshold", 40)
    assert (status, output, error.count("\n")) == (1, "", 1) and "'start'" in error


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    frame = dl.LinearWiener(1, 0.2, 0.1, 0.5).simulate([1, 2, 3, 4], 5, rng=0).to_frame()
    frame.assign(unit=[f"炉{unit}" for unit in frame["unit"]]).to_csv(tmp_path / "ovens.csv", index=False)
    command = [sys.executable, "-m", "degradlib", "analyze", tmp_path / "ovens.csv", "--threshold", "10"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and rb"\u70891" in done.stdout


FILES = Path(__file__).parents[1] / "data" / "files"


def test_inspect_shows_roles_units_readings_and_what_was_skipped(cli):
    status, output, _ = cli("inspect", FILES / "std_dev_column.csv")
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert status == 0 and "Layout: across, one column a unit." in lines and "Units: A, B, C." in lines
    assert {"Hours time 250, 500, 750", "B readings 0.6, 1.1, 1.7", "B 250 0.6"} <= set(lines)
    assert any(line.startswith("Std Dev skipped") for line in lines)


@pytest.mark.parametrize(
    "source",
    [
        "labels_restart.csv",
        "quantities_voltage.csv",
        "overload.csv",
        "two_stress_temperature.csv",
        "sheets.xlsx",
        "replicates.csv",
        "month_year.csv",
        "Kpl,Tunnit,Kuluma $,Paino (g)\nA,250,.5,10.1\nA,500,1,9.8\nB,250,.6,10.3\nB,500,1.1,9.7",
        "date,A,B\n01/02/2024,5,6\n02/02/2024,6,-999\n03/02/2024,7,8",
        "Hours,Voltage (V),Current (mA)\n0,3,20\n500,3.05,21\n1000,3.11,22",
    ],
)
def test_the_flags_that_a_message_offers_can_be_pasted(source, cli, tmp_path):
    file = FILES / source
    if "\n" in source:
        (file := tmp_path / "lab.csv").write_text(source)
    status, output, error = cli("inspect", file)
    assert status == 1 and "With the first answer to each question" in output
    offered = re.search(r"answer to each: (.*)", error) or re.search(
        r"Settle it with [^:]*: (.*?)( if |; or |$)", error
    )
    assert cli("inspect", file, *shlex.split(offered[1]))[::2] == (0, "")


def test_lifetimes_are_recognised_and_need_no_threshold(cli, tmp_path):
    (file := tmp_path / "lives.csv").write_text("Hours,Status,Qty\n120,F,2\n340,F,3\n410,F,1\n500,S,44")
    status, output, _ = cli("analyze", file, "--json")
    assert status == 0 and json.loads(output)["quantiles"]
    assert "Qty count 2, 3, 1" in " ".join(cli("inspect", file)[1].split())
    assert "these data are lifetimes" in cli("analyze", file, "--threshold", 1)[2]


@pytest.mark.parametrize("file", sorted(FILES.glob("*.*")), ids=lambda file: file.name)
def test_no_file_of_paths_is_taken_for_another_kind(file):
    assert file.name.startswith("l_") or inspect_file(file).kind == "paths"


def test_several_files_are_joined(cli, tmp_path):
    for name, text in {"85C.csv": "Hours,A,B\n1,.5,.6", "125C.csv": "Hours,A,B\n1,1.5,1.6"}.items():
        (tmp_path / name).write_text(text)
    assert "4 units: 4 readings between times 1 and 1, at stress 85, 125" in cli("inspect", *tmp_path.iterdir())[1]


def test_specimens_are_recognised_unless_the_kind_is_given(cli, tmp_path):
    rng, weeks = np.random.default_rng(0), np.repeat([0, 2, 6, 12, 16], 6)
    frame = pd.DataFrame({"Weeks": weeks, "Newtons": 90 * np.exp(-0.1 * np.sqrt(weeks) + rng.normal(0, 0.05, 30))})
    frame.to_csv(file := tmp_path / "bonds.csv", index=False)
    status, output, _ = cli("analyze", file, "--threshold", 50, "--falling")
    assert status == 0 and analyze_specimens(read_specimens(frame), 50, falling=True).answer in output
    assert "Give --threshold" in cli("analyze", file)[2]
    assert "--kind specimens" in cli("inspect", file, "--kind", "paths")[2]
    assert "'layout' does not apply to specimens" in cli("inspect", file, "--kind", "specimens", "--layout", "long")[2]
