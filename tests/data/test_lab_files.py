"""Files as labs keep them, all invented: each is read rightly, or the reader asks and its advice works."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.reading.options import Unclear, answered

FILES = Path(__file__).parent / "files"
HOURS = [250, 500, 750, 1000]
PLAIN = {"A": [0.5, 1.0, 1.4, 2.1], "B": [0.6, 1.1, 1.7, 2.4], "C": [0.4, 0.9, 1.3, 1.7]}
TWO = {"A": [0.5, 1.0], "B": [0.6, 1.1]}
FOUR = {**TWO, "C": [1.5, 3.1], "D": [1.6, 3.0]}
OVENS = [85, 85, 125, 125]
RAGGED = dict(zip("123", PLAIN.values(), strict=True))
RAGGED_HOURS = [240, 505, 760, 1010]
DRIFT = {"A": [10.5, 11], "B": [10.7, 11.4]}
THREE = {"A": [0.5, 1.0, 1.4], "B": [0.6, 1.1, 1.7]}
WIDE = {**THREE, "C": [1.5, 3.1, 4.4], "D": [1.6, 3.0, 4.7]}


def read(source, **options):
    """A file of the collection, or a table with bars for line ends."""
    if "|" in source:
        return dl.read_paths(io.StringIO(source.replace("|", "\n")), **options)
    return dl.read_paths(FILES / source, **options)


def check(paths, readings, times, stress=None, starts=0):
    """The readings of every unit, the times of the first, and each unit's first stress and start."""
    assert {
        str(label): paths.reading[paths.index == i].round(9).tolist() for i, label in enumerate(paths.labels)
    } == readings
    assert paths.time[paths.index == 0].tolist() == pytest.approx(times)
    assert (None if paths.stress is None else paths.stress[paths.first].tolist()) == stress
    assert np.all(paths.starts == starts)


def beside(heading, cells, first="Hours,A,B,C"):
    """The plain table with one more column."""
    rows = zip(HOURS, *PLAIN.values(), cells, strict=True)
    return f"{first},{heading}|" + "|".join(",".join(map(str, row)) for row in rows)


READ = [
    ("plain.csv", PLAIN, HOURS),
    ("dated.csv", {"Alpha": [0.93, 2.11], "Beta": [1.22, 3.9]}, [696, 1800]),
    ("ragged_long.csv", RAGGED, RAGGED_HOURS),
    ("unit_of_measure.csv", RAGGED, RAGGED_HOURS),
    ("row_number.csv", PLAIN, HOURS),
    ("std_dev_column.csv", PLAIN, HOURS),
    ("limit_column.csv", PLAIN, HOURS),
    ("summary_rows.csv", PLAIN, HOURS),
    ("across_rh.csv", THREE, HOURS[:3], [85, 85]),
    ("de_across.csv", {"P1": [0.5, 1, 3], "P2": [0.6, 1.1, 3.2]}, HOURS[:3], [85, 85]),
    ("percent.csv", {"A": [1.2, 2.5, 3.6], "B": [1.4, 2.7, 4.1]}, HOURS[:3]),
    ("percent.xlsx", {"A": [1.2, 2.5, 3.6], "B": [1.4, 2.7, 4.1]}, HOURS[:3]),
    ("merged_stress.xlsx", dict(zip(["A1", "A2", "B1", "B2"], WIDE.values(), strict=True)), HOURS[:3], OVENS),
    ("merged_unit.xlsx", TWO, HOURS[:2]),
    ("merged_temp.xlsx", {**TWO, "C": [1.5, 3], "D": [1.6, 3.1]}, HOURS[:2], OVENS),
    ("merged_down.xlsx", THREE, HOURS[:3]),
    ("notes_beside.xlsx", WIDE, HOURS[:3]),
    ("styled_last_column.xlsx", {"A": [0.5, 1.1, 1.4, 2.1], "B": [0.6, 1, 1.7, 2.2]}, HOURS),
    (
        "initial_value.csv",
        {"A": [10.3, 11, 12.1], "B": [10.5, 11.2, 12.5], "C": [10.2, 10.8, 11.6]},
        [168, 500, 1000],
        None,
        [10, 10.1, 9.9],
    ),
    ("head_h_hrs.csv", {"A": [10.2, 10.5, 11], "B": [10.3, 10.7, 11.4]}, [24, 168, 500], None, [10, 10.1]),
    ("head_initial.csv", DRIFT, [168, 500], None, [10, 10.1]),
    ("head_vf.csv", DRIFT, [168, 500], None, [10, 10.1]),
    ("time_with_h.csv", DRIFT, [168, 500], None, [10, 10.1]),
    ("stress_text.csv", {"A": [0.5, 1], "B": [1.5, 3]}, HOURS[:2], [85, 125]),
    ("stress_row.csv", FOUR, HOURS[:2], OVENS),
    ("dur.csv", TWO, [1.5, 26]),
    ("dur.xlsx", TWO, [1.5, 26]),
    ("date_and_time.csv", {"A": [1]}, [265.5]),
    ("yyyymmdd.csv", {"A": [0.5, 1.1], "B": [0.6, 1]}, [360, 720]),
    ("no_year.csv", {"A": [1.1, 2, 3.2], "B": [0.9, 2.1, 2.9]}, [168, 336, 504]),
    ("long_remark.csv", {"A": [0.4, 0.9], "B": [0.5, 1.1]}, [100, 200]),
    ("restart.csv", {"85/1": [0.5, 1], "85/2": [0.6, 1.1], "125/1": [1.5, 3], "125/2": [1.6, 3.1]}, HOURS[:2], OVENS),
    # The numbers alone show these to be no units.
    (beside("Keskiarvo", [0.5, 1.0, 1.47, 2.07]), PLAIN, HOURS),
    (beside("Hajonta", [0.1, 0.1, 0.21, 0.35]), PLAIN, HOURS),
    (beside("Suurin", PLAIN["B"]), PLAIN, HOURS),
    (beside("Raja", [10] * 4), PLAIN, HOURS),
    (beside("Mittaus", [1, 2, 3, 4]), PLAIN, HOURS),
    (beside("Huom", ["ok", "", "door open", ""]), PLAIN, HOURS),
    (beside("D", [0] * 4), PLAIN | {"D": [0] * 4}, HOURS),
    (
        "time,left,mid,right|1,1,2,3|2,2,4,6|3,3,6,9",
        {"left": [1, 2, 3], "mid": [2, 4, 6], "right": [3, 6, 9]},
        [1, 2, 3],
    ),
    ("Hours,Sample A,Control|250,.5,.6|500,1,1.1", {"Control": [0.6, 1.1], "Sample A": [0.5, 1]}, HOURS[:2]),
    ("Hours,Voltage A,Voltage B|250,.5,.6|500,1,1.1", {"Voltage A": [0.5, 1], "Voltage B": [0.6, 1.1]}, HOURS[:2]),
    ("Stunden,G,H|250,.5,.6|500,1,1.1", {"G": [0.5, 1], "H": [0.6, 1.1]}, HOURS[:2]),
    *(
        (f"{word},Hours,Drop|A,250,.5|A,500,1|B,250,.6|B,500,1.1", TWO, HOURS[:2])
        for word in ("Batch", "cell", "disk", "Connector")
    ),
    # Headings over two rows, and stresses along a row or in titles
    ("Unit,Hours,|,250,500|A,.5,1|B,.6,1.1", TWO, HOURS[:2]),
    ("Hours,Wear (mm),|,A,B|250,.5,.6|500,1,1.1", TWO, HOURS[:2]),
    ("Temp,85,85,125,125|Hours,A,B,C,D|250,.5,.6,1.5,1.6|500,1,1.1,3.1,3", FOUR, HOURS[:2], OVENS),
    ("Hours,85 °C,,125 °C,|,A,B,C,D|250,.5,.6,1.5,1.6|500,1,1.1,3.1,3", FOUR, HOURS[:2], OVENS),
    ("Hours,A,B,C,D|,85C,85C,125C,125C|Lot,x,y,x,y|250,.5,.6,1.5,1.6|500,1,1.1,3.1,3", FOUR, HOURS[:2], OVENS),
    ("85 °C|Hours,A,B|250,.5,.6|500,1,1.1||125 °C|Hours,C,D|250,1.5,1.6|500,3.1,3", FOUR, HOURS[:2], OVENS),
    ("Unit,250,500|85C|A,.5,1|B,.6,1.1|125C|C,1.5,3.1|D,1.6,3", FOUR, HOURS[:2], OVENS),
    ("Unit,250,500|Temp,85,125|A,.5,1|B,.6,1.1", TWO, HOURS[:2], [85, 85]),
    ("A|Hours,Wear|250,.5|500,1|B|Hours,Wear|250,.6|500,1.1", TWO, HOURS[:2]),
    ("Hours,A,B,,Operator,Kim|250,.5,.6,,Temp,85|500,1,1.1,,Limit,10", TWO, HOURS[:2]),
    ("Hours,A,,B|250,.5,,.6|500,1,,1.1", TWO, HOURS[:2]),
    ("Hours,A,B,,Stat,Value|250,.5,.6,,slope,.002|500,1,1.1,,,", TWO, HOURS[:2]),
    ("SN,250h,500h|Date,2024-01-01,2024-01-11|A,.5,1|B,.6,1.1", TWO, HOURS[:2]),
    ("unit,time,value|e\u0301,250,.5|\u00e9,500,1", {"\u00e9": [0.5, 1]}, HOURS[:2]),
    ("Kuluma,Kpl,Stunden|.5,H,250h|1,H,500h|.6,I,250h|1.1,I,500h", {"H": [0.5, 1], "I": [0.6, 1.1]}, HOURS[:2]),
    ("By:,Kim|On:,2024-01-05|Tunnit,Usure,Kpl|250h,.5,A|500h,1,A|250h,.6,B|500h,1.1,B", TWO, HOURS[:2]),
    (
        "Kpl,Stunden,Kuluma|Item A,250,.5|Item B,250,.6|Item A,500,1|Item B,500,1.1",
        {"Item A": [0.5, 1], "Item B": [0.6, 1.1]},
        HOURS[:2],
    ),
    # Times and starts
    ("Sample,Baseline,Week 2,Week 4|A,10,10.5,11|B,10.1,10.7,11.4", DRIFT, [2, 4], None, [10, 10.1]),
    ("DUT,R_0,R_168,R_500|A,10,10.5,11|B,10.1,10.7,11.4", DRIFT, [168, 500], None, [10, 10.1]),
    ("Hours,A,B|Initial,10,10.1|168,10.5,10.7|500,11,11.4", DRIFT, [168, 500], None, [10, 10.1]),
    (
        "SN,Hours,Initial,R|A,168,10,10.5|A,500,10,11|B,168,10.1,10.7|B,500,10.1,11.4",
        DRIFT,
        [168, 500],
        None,
        [10, 10.1],
    ),
    ("unit;time;value|A;250 h;0,5 mm|A;500 h;1,0 mm|B;250 h;0,6mm|B;500 h;1,1 mm", TWO, HOURS[:2]),
    ("Elapsed,A,B|1 days 02:00:00,.5,.6|2d 4h,1,1.1", TWO, [26, 52]),
    ("Date,Time,A,B|1/13/2024,8:00 AM,0,0|1/14/2024,1:30 PM,.5,.6|1/15/2024,12:00 AM,1,1.1", TWO, [29.5, 40]),
    ("Year,A,B|2008,0,0|2009,.5,.6|2011,1,1.1", TWO, [1, 3]),
    ("date,A,B|Jan-05,0,0|Jan-12,.5,.6|Jan-19,1,1.1", TWO, [168, 336]),
]


@pytest.mark.parametrize("case", READ, ids=lambda case: case[0][:40])
def test_read_with_no_option(case):
    check(read(case[0]), *case[1:])


LOTS = "Lot,Unit,Hours,Wear|x,1,250,.5|x,1,500,1|y,1,250,.6|y,1,500,1.1"
ASKED = [
    (
        "labels_restart.csv",
        {"labels_restart": True},
        {"85/1": [0.5, 1, 1.6], "85/2": [0.6, 1.1, 1.5], "125/1": [1, 2.1, 2.9], "125/2": [1.1, 2, 3.1]},
        [500, 1000, 1500],
        OVENS,
    ),
    (
        "quantities_voltage.csv",
        {"value": "Voltage (V)"},
        {"A": [3.05, 3.11], "B": [3.07, 3.13]},
        [500, 1000],
        None,
        [3, 3.01],
    ),
    ("overload.csv", {"missing": ["9.9e+37"]}, PLAIN | {"B": [0.6, 1.1, 2.4]}, HOURS),
    (
        "two_stress_temperature.csv",
        {"stress": "Relative Humidity"},
        {"A": [0.5, 1], "B": [0.3, 0.6]},
        HOURS[:2],
        [85, 60],
    ),
    (
        "sheets.xlsx",
        {"sheet": "all"},
        {f"{oven}C/{unit}": WIDE[unit] for oven in (85, 125) for unit in WIDE},
        HOURS[:3],
        [85] * 4 + [125] * 4,
    ),
    ("repeat_across.csv", {"average": True}, {"A": [0.51, 1.01], "B": [0.605, 1.11]}, HOURS[:2]),
    ("replicates.csv", {"average": True}, {"L1": [99.4, 98.3], "L2": [99.3, 97.8]}, [6, 12], None, [101, 100.4]),
    ("month_year.csv", {"date_format": "%b-%y"}, {"A": [1.1, 2, 3.2], "B": [0.9, 2.1, 2.9]}, [8760, 17520, 26280]),
    (beside("D", [10] * 4), {"ignore": ["D"]}, PLAIN, HOURS),
    (beside("Kosteus", [45.2, 44.1, 46, 45]), {"ignore": ["Kosteus"]}, PLAIN, HOURS),
    (beside("Vrk", [10.42, 20.83, 31.25, 41.67]), {"ignore": ["Vrk"]}, PLAIN, HOURS),
    (beside("Kammer", OVENS), {"stress": "Kammer"}, PLAIN, HOURS, [85] * 3),
    (beside("D", [0.5, -999, 1.5, 2]), {"missing": ["-999"]}, PLAIN | {"D": [0.5, 1.5, 2]}, HOURS),
    (",85,,125,|Hours,A,B,C,D|250,.5,.6,1.5,1.6|500,1,1.1,3.1,3", {"stress": "line 1"}, FOUR, HOURS[:2], OVENS),
    ("Hours,A,B,C,D|Uuni,85,85,125,125|250,.5,.6,1.5,1.6|500,1,1.1,3.1,3", {"stress": "Uuni"}, FOUR, HOURS[:2], OVENS),
    ("Hours,A,B|250,.5,.6|500,1,1.1|Slope,.002,.003", {"ignore": ["Slope"]}, TWO, HOURS[:2]),
    ("Temp,Unit,Hours,Wear|85,A,250,.5|,,500,1|,B,250,.6|,,500,1.1", {"fill_down": True}, TWO, HOURS[:2], [85, 85]),
    (beside("Mean+3s", [0.8, 1.3, 2.1, 3.1]), {"ignore": ["Mean+3s"]}, PLAIN, HOURS),
    ("Datum;A;B|20.12.;0;0|27.12.;0,5;0,6|03.01.;1;1,1", {"date_format": "%d.%m."}, TWO, [168, 336]),
    ("Date,A,B|06.2009,0,0|07.2009,.5,.6|06.2010,1,1.1", {"date_format": "%m.%Y"}, TWO, [720, 8760]),
    ("Date,A,B|15012024,0,0|30012024,.5,.6|14022024,1,1.1", {"date_format": "%d%m%Y"}, TWO, [360, 720]),
    (LOTS, {"unit": "Lot"}, {"x": [0.5, 1], "y": [0.6, 1.1]}, HOURS[:2]),
    (
        LOTS + "|y,2,250,.7|y,2,500,1.2",
        {"unit": ["Lot", "Unit"]},
        {"x/1": [0.5, 1], "y/1": [0.6, 1.1], "y/2": [0.7, 1.2]},
        HOURS[:2],
    ),
    ("ID,Laser,Hours,Wear|1,A,250,.5|2,A,500,1|3,B,250,.6|4,B,500,1.1", {"unit": "Laser"}, TWO, HOURS[:2]),
    (
        "Laser,Hours,Increase|1,240,.5|2,251,.6|1,495,1|2,498,1.1",
        {"unit": "Laser"},
        {"1": [0.5, 1], "2": [0.6, 1.1]},
        [240, 495],
    ),
    ("SN,Hours,Reading,R|A,250,1,.5|A,500,2,1|B,250,1,.6|B,500,2,1.1", {"value": "R"}, TWO, HOURS[:2]),
    ("SN,Alku,168h,500h|A,10,10.5,11|B,10.1,10.7,11.4", {"start": "Alku"}, DRIFT, [168, 500], None, [10, 10.1]),
    ("SN,Vf_250h,If_250h,Vf_500h,If_500h|A,.5,20,1,21|B,.6,20,1.1,22", {"value": "Vf"}, TWO, HOURS[:2]),
    ("SN,250h,,500h,|,Vf,If,Vf,If|A,.5,20,1,21|B,.6,20,1.1,22", {"value": "Vf"}, TWO, HOURS[:2]),
    (
        "Hours,A_Vf,A_If,B_Vf,B_If|250,.5,20,.6,20|500,1,21,1.1,22",
        {"value": "Vf"},
        {"A_Vf": [0.5, 1], "B_Vf": [0.6, 1.1]},
        HOURS[:2],
    ),
    (
        "SN,Hours,Parameter,Value|A,250,Vf,.5|A,250,If,20|A,500,Vf,1|A,500,If,21",
        {"value": "Vf"},
        {"A": [0.5, 1]},
        HOURS[:2],
    ),
    ("Sample,30 min,2 h|A,.5,1|B,.6,1.1", {"time_unit": "minutes"}, TWO, [30, 120]),
    ("Time,A,B|08:00,0,0|12:30,.5,.6|16:00,1,1.1", {"origin": "first"}, TWO, [4.5, 8]),
    (
        "Hours,250,500,750|1,.5,1,1.4|2,.6,1.1,1.7|3,.4,.9,1.3",
        {"layout": "down"},
        {unit: y[:3] for unit, y in RAGGED.items()},
        HOURS[:3],
    ),
    (
        "Kpl,Tunnit,Kuluma,Paino|A,250,.5,10.1|A,500,1,9.8|B,250,.6,10.3|B,500,1.1,9.7",
        {"time": "Tunnit", "value": "Kuluma"},
        TWO,
        HOURS[:2],
    ),
    (
        "unit,time,value,Temp,RH|A,250,.5,85,60|A,500,1,85,60|B,250,.6,60,85|B,500,1.1,60,85",
        {"stress": ["Temp", "RH"]},
        TWO,
        HOURS[:2],
        [[85, 60], [60, 85]],
    ),
]


@pytest.mark.parametrize("case", ASKED, ids=lambda case: case[0][:40])
def test_one_message_asks_everything_and_its_first_answers_are_right(case):
    source, expected, *result = case
    with pytest.raises(Unclear) as refusal:
        read(source)
    options = {}
    for question in refusal.value.questions:
        options = answered(options, question.answers[0].options)
    assert options == expected
    for name, value in expected.items():
        assert f"{name}={value!r}" in str(refusal.value)
    check(read(source, **options), *result)


@pytest.mark.parametrize("source", [case[0] for case in ASKED], ids=lambda source: source[:40])
def test_every_answer_settles_its_question(source):
    with pytest.raises(Unclear) as refusal:
        read(source)
    question = refusal.value.questions[0]
    for answer in question.answers:
        try:
            read(source, **answer.options)
        except Unclear as later:
            assert question.text not in [each.text for each in later.questions]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("hidden.xlsx", "Hidden in the sheet, and read like the rest: row 3, column E."),
        ("notes_beside.xlsx", "G2 ('chamber door opened')"),
        ("restart.csv", "labels repeat across stresses"),
        ("limit_column.csv", "'Limit' is named like a summary or a limit"),
        (
            "unit,time,value,grams|"
            + "|".join(f"{i},{t},{t + i / 9},{10 + 40 * (i > 1)}" for i in range(4) for t in (1, 2)),
            "Caution: 'grams' splits the units into 2 groups (10, 50)",
        ),
        ("SN,Hours,Value,Qty|A,1,1,5|A,2,2,5|B,1,1,1|B,2,2.1,1", "Caution: 'Qty' looks like counts"),
        ("SN,Hours,Value,Condition|A,1,1,85C/85%RH|B,1,2,110C/85%RH", "Caution: 'Condition' states stresses"),
        ("SN,Hours,Value,Temp,Kosteus|A,1,1,85,85|B,1,2,85,60", "Caution: 'Kosteus' keeps to a few levels"),
        ("Hours,A,B|1,.5,.6|2,1,1E+10|3,1.4,1.7", "1e+10, in line 3, column 'B', is over a thousand times"),
        ("SN,Hours,Value,Censored|A,1,1,0|A,2,2,1", "Caution: 'Censored' marks censored readings"),
        ("SN,Hours,Value,Initial|A,1,.1,50|A,2,.2,50", "Caution: 'Initial' is named like a start"),
        ("Hours,85C-1,125C-1|250,.5,1.5|500,1,3", "give 'stress' as 'names'"),
        ("Time,A,B|45296,0,0|45303,1,1.1|45310,3,3.1", "Caution: The times run only from 45296"),
        ("Hours,A,B|250,.5,.6|oven raised to 150 °C by the night shift|500,1,1.1", "in line 3, names a stress"),
    ],
)
def test_what_is_passed_over_is_named(source, words):
    assert words in repr(read(source))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("formulas_uncached.xlsx", r"no stored value: B3 \(=B2\*2\), C4 \(=C3\+0.6\)"),
        ("formulas_all.xlsx", r"no stored value: D2 \(=C2-1\)"),
        ("overload.csv", "line 4, column 'B'"),
        ("repeat_across.csv", "a second row at time 250"),
        ("unit,time,value|A,250,500 um|A,500,1.0 mm", "not all in one unit"),
        ("SN,time,value,Unit|A,250,500,um|A,500,1,mm|B,250,1,mm|B,500,2,mm", "not all in one unit"),
        ("unit,time,value|A,250,0.5|A,500,1.0a|A,750,2", "line 3: value '1.0a' is not a number"),
        ("Hours,A,B|250,.5,.6|500,1,FAIL|750,1.4,", "line 3, column 'B': value 'FAIL'"),
        ("Laser,Hours,Increase|1,240,.5|2,505,1|2,760,1.4|3,251,.6|4,498,1.1", "unit='Laser'"),
        (
            "Temp,Unit,Hours,Wear|125,1,1,1|125,1,2,2|125,2,1,1|125,2,2,2|85,1,5,1.8|85,1,9,4|85,2,5,1.9|85,2,9,4",
            "fall back",
        ),
        ("Time,A|20:00,0|23:30,.5|02:00,1", "pass midnight"),
        (",,85C,,,125C,|Hours,A,B,C,D,E,F|250,.5,.6,.5,1.6,1,1|500,1,1.1,1,3,2,2", "which columns each serves"),
        ("Hours,A,B|250,.5,.6|500,1,1.1|Hours,C,D|250,.5,.6", "line 4: a second table begins"),
        ("Temp,Weeks,Newtons|50,2,70|50,2,75|60,2,61|60,2,58", "read_specimens"),
    ],
)
def test_refusals_name_the_cause(source, message):
    with pytest.raises(dl.DataError, match=message):
        read(source)


def test_each_column_of_times_serves_its_own_unit():
    for options in ({}, {"time": "Time A"}):
        assert read("xy_pairs.csv", **options).time.tolist() == [250, 500, 300, 600]
    assert read("t1,y1,t2,y2|1,.5,2,.6|3,1,,").time.tolist() == [1, 3, 2]


def test_options_overrule_the_evidence():
    assert list(read("limit_column.csv", keep="Limit").labels) == ["A", "B", "C", "Limit"]
    assert list(read("summary_rows.csv", keep=["Maximum"], ignore="B").labels) == ["A", "C", "Maximum"]
    assert read("labels_restart.csv", labels_restart=False).n_units == 2
    assert list(read("de_across.csv", stress=False).labels) == ["P1", "P2"]
    assert read("Hours,85C-1,125C-1|250,.5,1.5", stress="names").stress.tolist() == [85, 125]
    assert read("SN,Hours,Value,Oven|A,1,1,85C/85%RH|B,1,2,110C/85%RH", stress="Oven").stress.tolist() == [85, 110]
    assert read("Hours,A|1,.5|2,OL|3,2", missing="OL").time.tolist() == [1, 3]
    with pytest.raises(dl.DataError, match="nothing named 'Limt'"):
        read("limit_column.csv", ignore="Limt")


def test_a_step_stress_test_is_not_taken_for_labels_that_restart():
    schedule = dl.StressSchedule([85, 125], [3])
    paths = dl.Paths.design([1, 2, 3, 4, 5, 6], 5, schedule)
    rises = np.random.default_rng(0).gamma(4, paths.stress / 400)
    frame = paths.with_values(paths.accumulate(rises)).to_frame()
    for rows in (frame, frame.sort_values("time"), frame.sort_values("stress"), frame.sample(frac=1, random_state=0)):
        assert dl.read_paths(rows).to_frame().equals(frame)


@pytest.mark.parametrize(
    ("source", "headings"),
    [
        ("head_vf.csv", {"time": "Time (hours)", "value": "Vf"}),
        ("merged_down.xlsx", {"time": "Hours"}),
        ("merged_stress.xlsx", {"time": "Hours", "stress": "Temperature (°C)"}),
        ("percent.xlsx", {"time": "Hours", "value": "Reading (%)"}),
        ("unit_of_measure.csv", {"time": "Hours", "value": "Value (mm)"}),
        ("unit,time,wear,temp|,d,mm,K|A,1,.5,358", {"time": "time (days)", "value": "wear (mm)", "stress": "temp (K)"}),
    ],
)
def test_headings_carry_their_units(source, headings):
    assert read(source).headings == headings


def test_a_frames_unnamed_index_takes_no_column_with_it():
    frame = pd.DataFrame(PLAIN, index=HOURS)
    for table, layout in (
        (frame, "across"),
        (frame.T, "down"),
        (frame.set_axis(pd.to_timedelta(HOURS, "h")), "across"),
    ):
        check(dl.read_paths(table), PLAIN, HOURS)
        check(dl.read_paths(table, layout=layout), PLAIN, HOURS)
    check(dl.read_paths(frame.reset_index(names="Tunnit"), layout="across"), PLAIN, HOURS)
    check(
        dl.read_paths(frame.T.reset_index(drop=True), layout="down"),
        dict(zip("012", PLAIN.values(), strict=True)),
        HOURS,
    )
    check(
        dl.read_paths(pd.DataFrame({"time": HOURS[:2] * 2, "value": [0.5, 1, 0.6, 1.1]}, list("AABB"))), TWO, HOURS[:2]
    )
    with pytest.raises(dl.DataError, match="time='index'"):
        dl.read_paths(frame.reset_index(drop=True), layout="across")


def test_masked_entries_are_missing_and_dates_are_no_numbers():
    masked = np.ma.array([1, 99, 3], mask=[False, True, False])
    assert dl.Paths([1, 1, 1], [1, 2, 3], masked).value.tolist() == [1, 3]
    with pytest.raises(dl.DataError, match="row 2: time is missing"):
        dl.Paths([1, 1, 1], masked, [1, 2, 3])
    for times in (pd.to_timedelta([1, 2], "h"), pd.date_range("2024", periods=2)):
        for column in (list(times), list(times.to_numpy()), times.astype(object)):
            with pytest.raises(dl.DataError, match="dates or durations"):
                dl.Paths([1, 1], column, [1, 2])


@pytest.mark.parametrize(
    "dates",
    [(45293, 45295), (1704153600, 1704326400), (1704153600000, 1704326400000), (20240102, 20240104)],
    ids=["a spreadsheet's day numbers", "Unix seconds", "Unix milliseconds", "digits"],
)
def test_dates_stored_as_numbers_count_from_the_origin(dates):
    paths = read(f"Date,A,B|{dates[0]},0.5,0.6|{dates[1]},1,1.1", origin="2024-01-01")
    check(paths, TWO, [24, 72])


def test_dates_with_no_year_take_the_first_that_follows_the_origin():
    check(read("Date,A,B|5 Jan,0.5,0.6|1 Mar,1,1.1", origin="2023-12-31", time_unit="days"), TWO, [5, 61])


def test_rows_that_only_a_lot_tells_apart_are_asked_about():
    text = "SN,Line,100 h,200 h|1,A,0.5,1|2,A,0.6,1.1|1,B,1.5,3.1|2,B,1.6,3"
    with pytest.raises(Unclear) as asked:
        read(text)
    paths = read(text, **asked.value.likeliest({}))
    check(paths, dict(zip(["A/1", "A/2", "B/1", "B/2"], FOUR.values(), strict=True)), [100, 200])


def test_a_cyrillic_code_page_is_recognised():
    text = "Время;Образец первый;Образец второй\n250;0,5;0,6\n500;1;1,1\n"
    paths = dl.read_paths(io.BytesIO(text.encode("cp1251")))
    assert sorted(paths.labels) == ["Образец второй", "Образец первый"]


def test_a_serial_number_that_holds_a_summarys_letters_is_a_unit():
    names = ["SD_9187_3", "CA_0602_1", "TX_1174_2", "NY_0801_7"]
    rows = [f"{name},{t},{t * (1 + i / 7):.2f}" for i, name in enumerate(names) for t in (1, 2, 3)]
    assert sorted(read("|".join(["unit,time,value", *rows])).labels) == sorted(names)
    down = [f"{name},{1 + i / 7:.2f},{2.3 + i * i / 5:.2f}" for i, name in enumerate(names)]
    assert sorted(read("|".join(["unit,100 h,200 h", *down])).labels) == sorted(names)


def test_one_unit_without_its_start_is_asked_about_and_each_answer_goes_on():
    text = "unit,time,value|A,0,10|A,1,11|A,2,12.1|B,0,10.4|B,1,11.6|B,2,12.5|C,1,11.2|C,2,12.4"
    with pytest.raises(Unclear, match="unit C has no reading at time zero") as asked:
        read(text)
    starts = [read(text, **answer.options).starts.tolist() for answer in asked.value.questions[0].answers]
    assert starts == [[10, 10.4], [10, 10.4, 10.2], [10, 10.4, 11.2]]
