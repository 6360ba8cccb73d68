"""What a heading, a code or a status means."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.stress.links import usual_links, with_stresses
from degradlib.data.units import stress_quantity

CASES = Path(__file__).parent / "meaning_files"
WEAR = pd.read_csv(CASES / "failed_status_ignored.csv")
FAILED = WEAR["Status"] == "Failed"
BARE = WEAR.drop(columns="Status")
FOUR = {f"U{number}": 400 for number in range(4)}


def table(text):
    return io.StringIO(text.replace(" | ", "\n"))


@pytest.mark.parametrize(
    ("kind", "link", "units"),
    [
        ("TEMPERATURE", "arrhenius", {"Temp_K": "K", "T (F)": "°F", "Oven": "", "Bias temp (C)": "°C"}),
        ("SWING", "inverse-power", {"ΔTj": "", "dT [K]": "K", "DeltaT (C)": "°C", "Temperature range (°F)": "°F"}),
        ("ELECTRICAL", "inverse-power", {"Voltage": "", "Stress V": "V", "Field (kV/mm)": "kV/mm"}),
        ("HUMIDITY", "inverse-power", {"RH (%)": "%", "Chamber humidity": ""}),
        ("LOAD", "inverse-power", {"Stress_MPa": "MPa", "Stress range (ksi)": "ksi", "Charge rate (C)": "C"}),
        ("UNKNOWN", "arrhenius", {"Stress": "", "Level": "", "": ""}),
    ],
)
def test_a_heading_gives_a_quantity_a_unit_and_a_model(kind, link, units):
    for heading, unit in units.items():
        found = stress_quantity(heading)
        assert (found.kind.name, found.unit, usual_links([heading])) == (kind, unit, [link]), heading


def test_each_of_two_stresses_goes_by_its_own_quantity():
    assert usual_links(["Delta T (C)", "Peak temperature (C)"]) == ["inverse-power", "arrhenius"]
    assert usual_links(["Voltage", "RH (%)"]) == ["inverse-power", "inverse-power"]
    assert usual_links(["", ""]) == ["arrhenius", "inverse-power"]


def test_a_use_condition_takes_a_stress_even_after_the_file_has_gone(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_bytes((CASES / "measured_stress.csv").read_bytes())
    lives = pickle.loads(pickle.dumps(dl.read_lifetimes(file)))
    file.unlink()
    assert lives.stress is None and with_stresses(lives, None) is lives
    assert with_stresses(lives, 55).stress[:3].tolist() == [85.1, 84.9, 85.3]


def test_a_use_condition_leaves_alone_what_the_user_settled_or_simulated():
    paths = dl.read_paths(CASES / "resistors_one_oven.csv")
    assert set(with_stresses(paths, 70).stress) == {125}
    assert with_stresses(paths.with_values(2 * paths.value), 70).stress is None
    assert with_stresses(dl.read_paths(CASES / "resistors_one_oven.csv", stress=False), 70).stress is None


def test_two_unused_stresses_are_both_taken_or_asked_about():
    lives = dl.read_lifetimes(table("Volts,Temp,Hours,Status | 5,90,41,F | 6,110,15,F | 7,130,5,F | 8,100,9,F"))
    assert with_stresses(lives, [50, 3]).stress[0].tolist() == [90, 5]
    with pytest.raises(dl.DataError, match="'Temp', 'Volts' are each named like a stress"):
        with_stresses(lives, 50)


@pytest.mark.parametrize(
    ("column", "failed", "working", "options"),
    [
        ("Status", "Failed", "OK", {}),
        ("Status", "Failed (short)", "", {}),
        ("Status", 1, 0, {}),
        ("Status", 0, 1, {"failed_if": "0"}),
        ("Status", "Seized", "OK", {"failed_if": "Seized"}),
        ("Working", "no", "yes", {}),
        ("Result", "F", "P", {}),
        ("Notes", "broken", "", {}),
    ],
)
def test_a_status_marks_failed_units(column, failed, working, options):
    frame = BARE.assign(**{column: np.where(FAILED, failed, working)})
    assert dl.read_paths(frame, **options).marked_failed == FOUR
    if options:
        unasked = dl.read_paths(frame)
        assert not unasked.marked_failed and "unused-status" in [getattr(note, "code", "") for note in unasked.notes]


def test_a_lot_named_f_and_a_censored_reading_are_no_failures():
    assert not dl.read_paths(BARE.assign(Lot=np.where(BARE["Unit"] < "U4", "F", "S"))).marked_failed
    assert not dl.read_paths(BARE.assign(Censored=FAILED.astype(int))).marked_failed


def test_a_status_for_a_whole_unit_is_dated_after_its_last_reading():
    down = BARE.pivot(index="Unit", columns="Hours", values="Wear (mm)")
    status = np.where(down[1000].isna(), "Failed", "OK")
    across = down.T.astype(object)
    across.loc["Status"] = status
    for frame in (down.assign(Status=status), across):
        assert dl.read_paths(io.StringIO(frame.to_csv())).marked_failed == dict.fromkeys(FOUR, 500)
    throughout = np.where(BARE["Unit"].isin(FOUR), "Failed", "Running")
    assert dl.read_paths(BARE.assign(Status=throughout)).marked_failed == FOUR


def test_marks_follow_their_units_and_their_clock():
    paths = dl.read_paths(WEAR)
    assert paths.select(["U0", "U9"]).marked_failed == {"U0": 400} and not paths.until(300).marked_failed
    assert dl.Paths.from_dict(paths.to_dict()).marked_failed == FOUR
    assert dl.read_paths(WEAR.assign(Hours=WEAR["Hours"] + 50), start="first").marked_failed == FOUR
    assert paths.sudden_failures(2.5).to_dict() == {"U1": 400, "U2": 400}  # the others had worn out by then


@pytest.mark.parametrize("statuses", ["F F X X", "S S N N", "F F S C", "Failed Failed X X"])
def test_two_codes_never_mean_the_same_unasked(statuses):
    frame = pd.DataFrame({"Hours": [310, 520, 700, 900], "Status": statuses.split()})
    found = dl.inspect_file(frame)
    assert "would each mean" in str(found.problem) and found.preview.n_failures == 2


def test_words_and_spellings_of_one_code_need_no_question():
    frame = pd.DataFrame({"Hours": [31, 52, 60, 70, 90], "Status": ["F", "f", "Failed", "Running", "Removed"]})
    assert dl.read_lifetimes(frame).n_failures == 3


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        ("Kilocycles,Load (N) | 310,200 | 440,200 | 600,200 | 120,300 | 190,300 | 250,300", 6),
        ("Hours,Width,Depth,Failed | 120,1.1,3.3,1 | 340,1.3,3.1,1 | 500,1.2,3.9,0 | 210,0.9,3.4,1", 3),
        ("Hours to failure,Width,Depth | 120,1.1,3.3 | 340,1.3,3.1 | 500,1.2,3.9 | 210,0.9,3.4", 4),
        ("Temp,Hours,Event | 85,120,Failure | 85,340,Failure | 85,500,Censored | 125,50,Failure", 3),
    ],
)
def test_lifetimes_are_not_taken_for_paths(text, failures):
    assert dl.inspect_file(table(text)).preview.n_failures == failures


def test_a_log_of_actions_is_refused_and_one_of_inspections_is_read():
    text = (CASES / "repairs_action.csv").read_text()
    assert "repeated repairs" in str(dl.inspect_file(io.StringIO(text)).problem)
    assert dl.read_paths(io.StringIO(text.replace("Action", "Inspection"))).n_units == 3


def test_a_bound_is_refused_with_what_emptying_it_would_do():
    with pytest.raises(dl.DataError, match=r"line 2: value '<0\.6'.*biases the fitted wear"):
        dl.read_paths(CASES / "detection_limit.csv")
