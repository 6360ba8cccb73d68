"""Files of life tests as labs keep them, all invented."""

import io
import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.cautions import cautions_among, warn
from degradlib.reading.options import Unclear

FILES = Path(__file__).parent / "life_files"
MODEL = dl.AcceleratedLife("weibull", 7.0, 0.5, stress_effect=2.0, link=dl.Arrhenius(85, 125))


def file(text):
    return io.StringIO(text.replace("|", "\n"))


def codes(data):
    return [caution.code for caution in cautions_among(data.notes)]


def by_first_answers(name):
    """A file as it is read unasked, or else with the first answer to each question."""
    found = dl.inspect_file(FILES / name)
    if found.data is not None:
        return found.data, {}
    options = found.problem.likeliest({})
    return dl.inspect_file(FILES / name, **options).data, options


@pytest.mark.parametrize(
    ("name", "failures", "survivors", "answers"),
    [
        ("alt.csv", 19, 5, {}),
        ("dates.csv", 6, 4, {"time": "Failure date", "origin": "Install date", "until": "2024-09-27"}),
        ("fleet.csv", 4, 100, {}),
        ("groups.csv", 15, 5, {}),
        ("ids_and_flags.csv", 4, 6, {}),
        ("kilometers.csv", 6, 4, {}),
        ("load_cycles.csv", 18, 0, {"kind": "lifetimes", "failed": True, "stress": ["Torque (Nm)"]}),
        ("lower_upper_scaled.csv", 11, 59, {}),
        ("modes.csv", 7, 3, {}),
        ("one_column.csv", 10, 0, {"failed": True}),
        ("one_column_spaces.csv", 10, 0, {"failed": True}),
        ("status12.csv", 6, 4, {"failed_if": "2"}),
        ("suspend.csv", 5, 5, {}),
        ("T_E.csv", 6, 4, {"kind": "lifetimes", "failed": "E"}),
        ("two_lists.csv", 6, 4, {"failure_times": "failures", "survivor_times": "right censored"}),
        ("weibullr_int.csv", 11, 40, {}),
        ("zero_failures.csv", 0, 13, {}),
        ("zero_time.csv", 6, 4, {}),
    ],
)
def test_a_file_gives_its_failures_and_survivors(name, failures, survivors, answers):
    lives, options = by_first_answers(name)
    assert (lives.n_failures, lives.n_units - lives.n_failures) == (failures, survivors)
    assert options == answers


def test_two_lists_with_their_counts():
    lives, _ = by_first_answers("fnrn.csv")
    rows = lives.to_frame()[["time", "failed", "count"]].to_numpy(float).tolist()
    assert sorted(rows) == [[200, 1, 2], [300, 0, 5], [450, 1, 3], [600, 0, 4], [700, 1, 1], [900, 0, 10]]


def test_survivors_with_no_date_are_as_old_as_the_end_of_observation():
    options = {"time": "Failure date", "origin": "Install date", "time_unit": "days"}
    lives = dl.read_lifetimes(FILES / "dates.csv", until="2025-01-10", **options)
    assert lives.lower[:4].tolist() == [731, 496, 347, 638]
    assert lives.upper[:4].tolist() == [np.inf, 496, 347, np.inf]
    with pytest.raises(dl.DataError, match="later than 'until'"):
        dl.read_lifetimes(FILES / "dates.csv", until="2024-06-01", **options)


def test_a_column_of_times_for_each_condition_with_one_left_empty():
    paths, options = by_first_answers("lm80_pairs.xlsx")
    assert options == {"stress": "row 2"}
    assert paths.stress[paths.first].tolist() == [55, 85, 105]
    assert paths.reading[paths.time == 6000].tolist() == [0.982, 0.964, 0.934]


@pytest.mark.parametrize(("name", "words"), [("repairs.csv", "repeated repairs"), ("nevada.csv", "Nevada chart")])
def test_data_for_other_tools_are_called_so(cli, name, words):
    for flags in ([], ["--threshold", "10"], ["--kind", "lifetimes"]):
        status, _, error = cli("analyze", FILES / name, *flags)
        assert status == 1 and words in error and "outside the scope" in error


def test_failure_times_at_three_temperatures_give_life_at_the_use_condition(cli):
    status, output, _ = cli("analyze", FILES / "alt.csv", "--use", 55, "--json")
    assert status == 0
    assert "B10 life at 55 °C: 25,900 hours" in json.loads(output)["answer"]
    assert "0.609 eV" in json.loads(output)["answer"]


@pytest.mark.parametrize(
    "command",
    [
        "tied.csv",
        "zero_failures.csv",
        "zero_failures.csv --shape 2",
        "lower_upper_scaled.csv",
        "baseline.csv --threshold 90 --use 25",
    ],
)
def test_no_raw_warning_reaches_the_terminal(cli, command):
    name, *flags = shlex.split(command)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        status, output, error = cli("analyze", FILES / name, *flags)
    assert (status, error) == (0, "")
    assert "specimens.without" not in output


def test_a_warning_of_the_library_is_printed_as_a_caution(cli, monkeypatch):
    def inspect_file(*_, **__):
        warn(dl.Caution("doubt", "Mind the gap."))
        raise dl.DataError("Stop.")

    monkeypatch.setattr("degradlib.reading.inspect_file", inspect_file)
    assert cli("inspect", FILES / "alt.csv")[2] == "Caution: Mind the gap.\nError: Stop.\n"


def test_two_stresses_are_read_with_the_temperature_first_and_a_third_is_cautioned():
    text = "Hours,Status,RH,Temp,Volts|9,F,60,85,5|8,F,85,85,6|7,S,60,110,5|6,F,85,110,6"
    lives = dl.read_lifetimes(file(text))
    assert lives.to_frame()[["stress", "stress2"]].to_numpy().tolist() == [[85, 60], [85, 85], [110, 60], [110, 85]]
    assert codes(lives) == ["unused-stress"]
    chosen = dl.read_lifetimes(file(text), stress=["Temp", "Volts"], ignore="RH")
    assert (chosen.to_frame()["stress2"].tolist(), codes(chosen)) == ([5, 6, 5, 6], [])
    assert dl.read_lifetimes(file(text), stress=False).histories is None


def test_inspections_are_counted_apart_at_each_stress():
    text = "Temp,Hours,Failures,Tested|85,168,0,77|85,500,1,77|85,1000,3,76|125,48,2,70|125,96,9,68|125,250,20,59"
    frame = dl.read_lifetimes(file(text)).to_frame()
    assert frame.groupby("stress")["count"].sum().to_dict() == {85: 77, 125: 70}
    assert frame[np.isinf(frame["upper"])]["count"].tolist() == [73, 39]
    assert frame[np.isfinite(frame["upper"])]["lower"].tolist() == [168, 500, 0, 48, 96]


def test_inspections_at_rising_stresses_are_asked_about_and_may_be_steps():
    text = "Temp,Hours,Failures,Survivors|85,100,1,0|85,200,2,0|105,300,3,0|125,400,4,8"
    with pytest.raises(Unclear) as asked:
        dl.read_lifetimes(file(text))
    lives = dl.read_lifetimes(file(text), **asked.value.likeliest({}))
    ages = [0, 100, 200, 300, 400, np.inf]
    meant = dl.Lifetimes.between(
        ages[:-1], ages[1:], [1, 2, 3, 4, 8], stress=dl.StressSchedule([85, 105, 125], [200, 300])
    )
    assert lives.stepped and MODEL.loglik(lives) == pytest.approx(MODEL.loglik(meant))


def test_a_row_a_step_gives_the_same_lifetimes_as_a_schedule():
    steps = "Unit,Start,End,Temp,Failed|1,0,100,85,0|1,100,150,125,1|2,0,100,85,0|2,100,200,125,0|3,0,80,85,1"
    schedule = dl.StressSchedule([85, 125], [100])
    found = [
        dl.read_lifetimes(file(steps)),
        dl.read_lifetimes(file("Hours,Failed|150,1|200,0|80,1"), stress=schedule),
        dl.Lifetimes([150, 200, 80], [True, False, True], stress=schedule),
    ]
    assert [MODEL.loglik(lives) for lives in found[:2]] == pytest.approx([MODEL.loglik(found[2])] * 2)
    with pytest.raises(dl.DataError, match="line 2: the item failed in this step, and has a later one"):
        dl.read_lifetimes(file(steps.replace("1,0,100,85,0", "1,0,100,85,1")))


def test_one_failure_mode_counts_the_others_as_survivors():
    assert codes(dl.read_lifetimes(FILES / "modes.csv")) == ["pooled-modes"]
    seal = dl.read_lifetimes(FILES / "modes.csv", mode="Seal")
    assert seal.n_units == 10 and seal.upper[np.isfinite(seal.upper)].tolist() == [212, 340, 640]
    assert codes(seal) == ["competing-risks"]
    each = dl.read_groups(FILES / "modes.csv", by="Failure Mode")
    assert {name: (lives.n_units, lives.n_failures) for name, lives in each.items()} == {
        "Seal": (10, 3),
        "Bearing": (10, 4),
    }
    with pytest.raises(dl.DataError, match="no failure has the mode 'Shaft'"):
        dl.read_lifetimes(FILES / "modes.csv", mode="Shaft")


def test_a_column_with_one_word_for_survivors_is_asked_about_under_any_heading():
    text = "Hours,Finding|212,Leak|340,Crack|455,OK|518,Crack"
    with pytest.raises(Unclear) as asked:
        dl.read_lifetimes(file(text))
    assert asked.value.likeliest({}) == {"censored_if": ["OK"]}
    assert dl.read_lifetimes(file(text), censored_if="OK").n_failures == 3


@pytest.mark.parametrize("flag", ["--value-unit mm", "--falling", "--unit Serial"])
def test_an_option_of_another_kind_is_named_and_does_not_turn_lifetimes_into_paths(cli, tmp_path, flag):
    (tmp_path / "life.csv").write_text("Serial,Hours,Status\nA,212,F\nB,340,S\nC,455,F\n")
    status, _, error = cli("analyze", tmp_path / "life.csv", *flag.split())
    assert status == 1 and "does not apply to lifetimes" in error


def test_lifetimes_in_several_sheets_or_files_are_not_taken_for_paths(cli, tmp_path):
    ovens = {"85C": [300, 450, 660], "125C": [100, 150, 220]}
    with pd.ExcelWriter(tmp_path / "ovens.xlsx") as book:
        for name, hours in ovens.items():
            table = pd.DataFrame({"Hours": hours, "Status": ["F", "F", "S"]})
            table.to_excel(book, sheet_name=name, index=False)
            table.to_csv(tmp_path / f"{name}.csv", index=False)
    for files in ([tmp_path / "ovens.xlsx"], [tmp_path / f"{name}.csv" for name in ovens]):
        status, _, error = cli("analyze", *files)
        assert status == 1 and "--by names" in error and "--sheet all" not in error
        assert {name: lives.time.tolist() for name, lives in dl.read_groups(files, by="names").items()} == ovens


def test_two_columns_of_dates_under_any_headings_are_offered_as_start_and_end():
    text = "Serial,Installed,Failed on,Status|A,2023-01-10,,Running|B,2023-02-11,2023-02-21,Failed"
    with pytest.raises(Unclear) as asked:
        dl.read_lifetimes(file(text))
    assert dl.read_lifetimes(file(text), **asked.value.likeliest({})).time.tolist() == [42 * 24, 10 * 24]


def test_repairs_are_recognised_when_most_systems_had_none_or_they_are_flagged_as_failures():
    with pytest.raises(dl.DataError, match="repeated repairs"):
        dl.read_lifetimes(file("Days,Engine,Event|40,1,Replacement|90,1,Replacement|400,1,End|410,2,End|380,3,End"))
    lives = dl.read_lifetimes(file("System,Age,Status|1,40,F|1,210,F|1,400,S|2,90,F|2,300,F|2,420,S"))
    assert "out-of-scope" in codes(lives)
