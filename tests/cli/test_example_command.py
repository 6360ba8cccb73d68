import json
import shlex

import pytest

import degradlib as dl
from degradlib.data.examples import EXAMPLES

HOLDS = {
    "wear": ("paths", 15),
    "new-units": ("paths", 5),
    "accelerated-wear": ("paths", 24),
    "burn-in": ("paths", 50),
    "lifetimes": ("lifetimes", 30),
    "inspections": ("lifetimes", 77),
    "accelerated-life": ("lifetimes", 60),
    "one-oven": ("lifetimes", 231),
    "suppliers": ("lifetimes", 40),
    "specimens": ("specimens", 65),
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_with_no_name_it_lists_them_and_writes_nothing(cli, tmp_path):
    status, output, _ = cli("example")
    assert status == 0
    assert [line.split()[0] for line in output.splitlines()[: len(HOLDS)]] == list(HOLDS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_is_read_with_no_option(cli, name):
    assert cli("example", name)[0] == 0
    found = dl.inspect_file(f"{name}.csv")
    assert (found.kind, found.data.n_units) == HOLDS[name]
    codes = [note.code for note in found.data.notes if isinstance(note, dl.Caution)]
    assert codes == (["pooled-groups"] if name == "suppliers" else [])


@pytest.mark.parametrize("name", ["lifetimes", "inspections", "accelerated-life", "one-oven", "suppliers", "specimens"])
def test_the_command_that_it_suggests_runs(cli, name):
    suggested = cli("example", name)[1].partition("Try: degradlib ")[2]
    status, output, error = cli(*shlex.split(suggested), "--json")
    assert (status, error) == (0, "")
    assert "B10 life" in json.loads(output)["answer"]


def test_nothing_is_written_if_one_file_is_there_or_one_name_is_unknown(cli, tmp_path):
    (tmp_path / "wear.csv").write_text("mine")
    status, _, error = cli("example", "lifetimes", "wear.csv")
    assert status == 1 and "wear.csv already exists" in error
    status, _, error = cli("example", "lifetimes", "../wear")
    assert status == 1 and "The examples are wear, new-units" in error
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"wear.csv": "mine"}
