import json
from pathlib import Path

import pytest

import degradlib as dl
from degradlib import storage
from degradlib.data import public
from degradlib.publish import parameters


def from_text(text, encoding="utf-8"):
    Path("p.yml").write_bytes(text.encode(encoding))
    return parameters.from_file("tiny", Path("p.yml"))


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("stresses", "[0100, 0250, 1e-3]", [100, 250, 0.001]),
        ("stresses", "0100", [100]),
        ("stresses", "100", [100]),
        ("stresses", "null", None),
        ("replicates", "010", 10),
        ("full", "off", False),
        (
            "read_options",
            "{sheet: 2024, start: 1e-3, stress: none}",
            {"sheet": "2024", "start": 0.001, "stress": False},
        ),
        ("read_options", "{sheet: 010, unit: No, time: 1:30}", {"sheet": "010", "unit": "No", "time": "1:30"}),
        ("read_options", "{origin: null, transform: none}", {"origin": None, "transform": None}),
        ("read_options", "{origin: 2024-01-31, start: first}", {"origin": "2024-01-31", "start": "first"}),
        ("read_options", "{failed: true, count: 'true'}", {"failed": True, "count": "true"}),
        ("read_options", '{"sheet": 2024, "falling": "false"}', {"sheet": "2024", "falling": False}),
        ("read_options", "{<<: {sheet: a, time: t}, sheet: b}", {"sheet": "b", "time": "t"}),
    ],
)
def test_a_value_means_what_its_declared_type_says(tiny, name, typed, value):
    assert parameters.check("tiny", {name: typed}) == from_text(f"{name}: {typed}") == {name: value}
    assert from_text(json.dumps({name: value}, indent="\t")) == {name: value}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_parameter_file_may_be_in_any_unicode(tiny, encoding):
    assert from_text("threshold: 8\r\n", encoding) == {"threshold": 8}


BOMB = "a: &a [1, 1]\n" + "".join(f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True))
RESULTS = '{"format": "degradlib.results", "format_version": '


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("threshold: 8\nthreshold: 9", "'threshold' is given twice"),
        ('{"read_options": {"time": "a", "time": "b"}}', "'time' is given twice"),
        ("threshold: 1:30", "must be float"),
        (f"threshold: {'9' * 400}", "must be float"),
        ("read_options: {falling: sometimes}", "falling must be true or false"),
        ("read_options: {start: {a: 1}}", "start must be"),
        ("replicates: 1e9", "the limit is 1,000,000"),
        ("threshold: !!python/name:os.getcwd", "only plain values"),
        ("threshold: 8\n---\nseed: 2", "not valid YAML"),
        ("data: ~nobody-of-that-name/x.csv", "there is no file"),
        ("stresses: &a [*a]", "nested"),
        pytest.param('{"stresses": ' + "[" * 2000 + "]" * 2000 + "}", "nested", id="deep JSON"),
        pytest.param("stresses: " + "[" * 2000 + "]" * 2000, "nested", id="deep YAML"),
        pytest.param(BOMB, "more than 100,000 values", id="aliases"),
        (RESULTS + '2, "parameters": {"threshold": 10}}', "Upgrade"),
        (RESULTS + "1}", "lacks the 'parameters'"),
        ('{"format": "degradlib.fit", "format_version": 1}', "does not hold a saved results"),
    ],
)
def test_a_bad_parameter_file_gets_one_line(tiny, cli, text, message):
    Path("p.yml").write_text(text)
    status, _, error = cli("run", "tiny", "-f", "p.yml")
    assert status == 1 and message in error and "p.yml" in error and error.count("\n") == 1


def test_a_repeat_on_changed_data_is_called_out(tiny):
    (data := Path("x.csv").resolve()).write_text("1")
    content = {"parameters": {"data": str(data)}, "data": [{"file": str(data), "sha256": public.sha256(data)}]}
    text = storage.dumps("results", 1, content)
    assert from_text(text) == {"data": str(data)}
    data.write_text("2")
    with pytest.warns(dl.DegradlibWarning, match="x.csv has changed"):
        from_text(text)
    data.unlink()
    assert parameters.from_file("tiny", Path("p.yml"), replaced=["data"]) == {}
