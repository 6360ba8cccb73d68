"""Reading by groups, and what a data set records of its origin."""

import hashlib
import io
import json

import pandas as pd
import pytest

import degradlib as dl
from degradlib import storage
from degradlib.cautions import cautions_among
from degradlib.data.examples import EXAMPLES

LAYOUTS = {
    "long": "SN,Supplier,Hours,Wear|1,A,100,1|1,A,200,2.1|2,A,100,1.2|2,A,200,2.5|"
    "3,B,100,2|3,B,200,4.2|4,B,100,2.1|4,B,200,4",
    "across": "Hours,U1,U2,U3,U4|Supplier,A,A,B,B|100,1,1.2,2,2.1|200,2.1,2.5,4.2,4",
    "down": "SN,Supplier,100 h,200 h|1,A,1,2.1|2,A,1.2,2.5|3,B,2,4.2|4,B,2.1,4",
    "specimens": "Supplier,Weeks,Newtons|A,0,1|A,0,2.1|A,4,1.2|A,4,2.5|B,0,2|B,0,4.2|B,4,2.1|B,4,4",
}
VALUES = {"A": [1, 2.1, 1.2, 2.5], "B": [2, 4.2, 2.1, 4]}


def file(text):
    return io.StringIO(text.replace("|", "\n"))


def codes(data):
    return [caution.code for caution in cautions_among(data.notes)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_label_that_splits_the_units_is_cautioned_until_it_makes_groups_or_is_ignored(layout):
    [caution] = cautions_among(dl.inspect_file(file(LAYOUTS[layout])).data.notes)
    assert caution.code == "pooled-groups" and "--by Supplier" in caution
    groups = dl.read_groups(file(LAYOUTS[layout]), by="Supplier")
    assert {name: data.value.tolist() for name, data in groups.items()} == VALUES
    assert isinstance(groups["A"], dl.Specimens if layout == "specimens" else dl.Paths)
    assert not codes(groups["A"])
    assert not codes(dl.inspect_file(file(LAYOUTS[layout]), ignore="Supplier").data)


def test_units_may_be_numbered_afresh_in_each_group():
    groups = dl.read_groups(file(LAYOUTS["down"].replace("3,B", "1,B").replace("4,B", "2,B")), by="Supplier")
    assert {name: data.value.tolist() for name, data in groups.items()} == VALUES
    assert "another unit in each" in repr(groups["B"])


def test_files_are_groups_by_their_names(tmp_path):
    (tmp_path / "old.csv").write_text("Hours,Status\n10,F\n20,S\n")
    (tmp_path / "new.csv").write_text("Hours,Status\n30,F\n40,F\n50,S\n")
    groups = dl.read_groups([tmp_path / "old.csv", tmp_path / "new.csv"], by="names")
    assert {name: (lives.n_units, lives.sources[0].name) for name, lives in groups.items()} == {
        "old": (2, "old.csv"),
        "new": (3, "new.csv"),
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hours,Status,Maker|1,F,Acme|2,F,ACME|3,S,Bolt", "'Acme' and 'ACME' differ only in letter case"),
        ("Hours,Status,Maker|1,F,Acme|2,F,|3,S,Bolt", "line 3: the group is missing"),
        ("Hours,Status,Vendor|1,F,Acme|3,S,Bolt", "no column named 'Maker'"),
        ("Hours,Status,Maker|" + "|".join(f"{i + 1},F,M{i}" for i in range(101)), "101 groups"),
    ],
)
def test_groups_that_cannot_be_meant_are_refused(text, words):
    with pytest.raises(dl.DataError, match=words):
        dl.read_groups(file(text), by="Maker")


def test_the_command_analyses_each_group_as_its_rows_alone_would_be(cli, tmp_path):
    (tmp_path / "fans.csv").write_text(EXAMPLES["suppliers"].text())
    table = pd.read_csv(tmp_path / "fans.csv")
    status, output, _ = cli("analyze", tmp_path / "fans.csv", "--by", "Supplier", "--csv", tmp_path / "tables")
    assert status == 0 and "The B10 life of B is" in output
    found = pd.read_csv(tmp_path / "tables" / "quantiles.csv")
    for name, rows in table.groupby("Supplier"):
        alone = dl.analyze_lifetimes(dl.Lifetimes(rows["Hours"], rows["Status"] == "Failed"))
        assert found["life"][found["group"] == name].tolist() == pytest.approx(alone.quantiles["life"].tolist())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("wear", {"value": "Current increase (%)", "stress": False, "average": True, "day_first": False}),
        ("accelerated-life", {"failed": True, "ignore": ["Serial", "Status"]}),
        ("specimens", {"time": "Weeks"}),
    ],
)
def test_data_record_their_file_and_the_options_that_read_it(tmp_path, name, options):
    path = tmp_path / "test.csv"
    path.write_text(EXAMPLES[name].text())
    data = dl.inspect_file(path, **options).data
    assert data.sources == (("test.csv", hashlib.sha256(path.read_bytes()).hexdigest()),)
    assert data.read_options == options


def test_the_report_and_the_json_give_the_file_the_options_and_the_unit(cli, tmp_path):
    path = tmp_path / "pumps.csv"
    path.write_text(EXAMPLES["lifetimes"].text().replace("Hours", "Age"))
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    flags = ["--time-unit", "cycles", "--failed-if", "Failed"]
    stored = json.loads(cli("analyze", path, *flags, "--json", "--report", tmp_path / "report.html")[1])
    assert stored["sources"] == [{"name": "pumps.csv", "sha256": digest}]
    assert stored["read_options"] == {"time_unit": "cycles", "failed_if": "Failed"}
    assert " cycles (95% confidence" in stored["answer"]
    report = (tmp_path / "report.html").read_text()
    assert digest in report and " ".join(flags) in report


def test_a_given_unit_names_what_the_file_leaves_out_and_overrules_nothing():
    paths = dl.read_paths(file("unit,time,value|A,1,.5|A,2,1.1"), time_unit="h", value_unit="mm")
    assert paths.headings == {"time": "time (hours)", "value": "value (mm)"}
    paths = dl.read_paths(file("unit,Days,value|A,1,.5|A,2,1.1"), time_unit="hours")
    assert (paths.time.tolist(), paths.headings["time"], codes(paths)) == ([1, 2], "Days", ["unit-not-used"])


def test_saved_results_given_as_data_are_recognised(cli, tmp_path):
    fit = dl.Weibull.fit(dl.Lifetimes([3.0, 5, 8, 9], [True] * 4))
    (tmp_path / "fit.json").write_text(fit.to_json())
    (tmp_path / "saved.json").write_text(storage.dumps("forecast", 1, {}))
    assert "load_fit" in cli("analyze", tmp_path / "fit.json")[2]
    status, _, error = cli("analyze", tmp_path / "saved.json", "--threshold", 10)
    assert status == 1 and "degradlib predict SAVED FILE" in error
