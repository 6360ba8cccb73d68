import json

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.paths.remaining_table import chance_in_words

TRUTH = dl.LinearWiener(1, 0.2, 0.1, 0.1)
MARKUP = "<b>=1+1</b>"


def write(path, paths, heading="Light (lm)", names=None):
    """Readings that fall from 50, with no row for time zero."""
    units = paths.unit if names is None else np.array(names)[paths.index]
    pd.DataFrame({"Lamp": units, "Days": paths.time, heading: 50 - paths.value}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    tested = write(folder / "tested.csv", TRUTH.simulate([1, 2, 3, 4, 5], 12, rng=0))
    analysis = dl.analyze(dl.read_paths(tested, falling=True, start=50), 42, side="lower")
    return analysis, analysis.save(folder / "saved.json")


@pytest.fixture
def new(tmp_path):
    paths = dl.Paths([0, 0, 1, 1, 2, 2], [2, 4] * 3, [1.5, 3, 2.8, 5.7, 4, 8.2])
    return write(tmp_path / "new.csv", paths, names=["slow", MARKUP, "failed"])


def test_the_command_saves_what_the_library_saves(cli, saved, tmp_path):
    _, file = saved
    flags = ["--threshold", 42, "--falling", "--start", 50, "--side", "lower", "--save", tmp_path / "own.json"]
    assert cli("analyze", file.parent / "tested.csv", *flags)[0] == 0
    assert json.loads((tmp_path / "own.json").read_text("utf-8")) == json.loads(file.read_text("utf-8"))


def test_new_units_are_read_as_the_tested_ones_were_and_get_the_librarys_forecast(cli, saved, new):
    analysis, file = saved
    expected = analysis.predict(dl.read_paths(new, falling=True, start=50), within=2)
    status, output, _ = cli("predict", file, new, "--within", 2, "--json")
    found = json.loads(output)
    assert status == 0 and found["format"] == "degradlib.prediction" and found["side"] == "lower"
    assert [row["unit"] for row in found["remaining"]] == ["failed", MARKUP, "slow"]
    for column in ("remaining", "lower", "chance"):
        assert [row[column] for row in found["remaining"]] == pytest.approx(expected[column].tolist())
    assert f"most urgent working unit is {MARKUP}" in found["answer"] and "already: 1 of 3" in found["answer"]
    assert "days (95% lower prediction bound" in found["answer"]
    assert found["caution_codes"] == [caution.code for caution in analysis.cautions]


def test_the_report_and_the_table_keep_names_as_text(cli, saved, new, tmp_path):
    status, output, _ = cli("predict", saved[1], new, "--report", tmp_path / "new.html", "--csv", tmp_path / "tables")
    page = (tmp_path / "new.html").read_text("utf-8")
    assert status == 0 and MARKUP in output and MARKUP not in page and "&lt;b&gt;=1+1" in page
    assert "SHA-256 of new.csv" in page and "<img" in page
    assert len(pd.read_csv(tmp_path / "tables" / "remaining.csv")) == 3


def test_what_cannot_be_predicted_is_refused_and_nothing_is_written(cli, saved, new, tmp_path):
    _, file = saved
    other = write(tmp_path / "other.csv", TRUTH.simulate([1, 2], 3, rng=1), "Light (cd)")
    damaged = tmp_path / "damaged.json"
    damaged.write_text(file.read_text("utf-8").replace('"threshold": 42', '"threshold": 41'), "utf-8")
    cases = {
        "same unit": (file, other),
        "damaged": (damaged, new),
        "not a JSON file": (new, file),
        "within must be": (file, new, "--within", -1),
        "Leave out --kind and --by": (file, new, "--by", "Lamp"),
    }
    for words, arguments in cases.items():
        status, output, error = cli("predict", *arguments, "--report", tmp_path / "new.html")
        assert status == 1 and words in error and not output, error
    assert not (tmp_path / "new.html").exists()


def test_analyze_points_a_saved_file_to_predict_and_saves_only_paths(cli, saved, tmp_path):
    assert "degradlib predict SAVED FILE" in cli("analyze", saved[1])[2]
    (tmp_path / "lives.csv").write_text("Hours,Status\n90,F\n250,F\n310,F\n400,S\n")
    assert "--save-fit" in cli("analyze", tmp_path / "lives.csv", "--save", tmp_path / "lives.json")[2]


def test_a_chance_never_reads_as_certain():
    assert [chance_in_words(chance) for chance in (0, 0.123, 1)] == ["under 0.1%", "12%", "over 99.9%"]
