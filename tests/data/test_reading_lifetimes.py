import io

import numpy as np
import pytest

import degradlib as dl
from degradlib.reading import inspect_file
from degradlib.reading.options import Unclear

INF = np.inf
TIES = [(120, 120, 2), (340, 340, 3), (500, INF, 45)]
READOUT = [(0, 168, 2), (168, 500, 3), (500, INF, 45)]
THREE = [(0, 168, 1), (500, 1000, 1), (1000, INF, 48)]
LATE = [(30, 30, 1, 10), (40, INF, 1, 25), (55, 55, 1)]


def file(text):
    return io.StringIO(text.replace("|", "\n"))


def rows(text, **options):
    lives = dl.read_lifetimes(file(text), **options)
    return sorted(
        row[: 3 + bool(row[3])] for row in zip(lives.lower, lives.upper, lives.count, lives.entry, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Number in State,State F or S,Time to F or S (Hr),Subset ID 1|2,F,120,|3,F,340,|45,S,500,", TIES),
        ("Hours,Status,Number of units|120,F,2|340,F,3|500,S,45", TIES),
        ("Hours,Result,No. of items,Lot|120,Fail,2,7|340,Fail,3,9|500,Pass,45,7", TIES),
        ("Zeit (h);Zustand;Anzahl|120;ausgefallen;2|340;Ausfall;3|500;nicht ausgefallen;45", TIES),
        ("Durée;État;Nombre de pièces|120;défaillant;2|340;défaillant;3|500;censuré;45", TIES),
        ("Tiempo,Falla,Cantidad|120,sí,2|340,sí,3|500,no,45", TIES),
        ("Hours,Not failed,Qty|120,0,2|340,0,3|400,0,0|500,1,45", TIES),
        ("Hours,Failure-free,Qty|120,no,2|340,no,3|500,yes,45", TIES),
        ("Hours,Not censored,Qty|120,1,2|340,1,3|500,0,45", TIES),
        ("Hours,Status (0 = failed),Qty|120,0,2|340,0,3|500,1,45|Total,,50", TIES),
        ("Hours,Failed,Survived,Qty,Failure mode|120,1,0,2,open|340,1,0,3,short|500,0,1,45,", TIES),
        ("Hours,Status,Failure mode,Qty|120,F,1,2|340,F,2,3|500,S,0,45", TIES),
        ("Hours,Status,Pass,Total failed,Qty|120,F,0,2,2|340,F,0,5,3|500,S,1,5,45", TIES),
        ("Hours,Status,Mass (g),Qty|120,F,80.5,2|340,F,95.1,3|500,S,77.3,45", TIES),
        ("Last inspected,Time,Status,Qty|0,168,F,2|168,500,F,3|500,500,S,45", READOUT),
        (
            "Number in State,Last Inspected (Hr),State F or S,State End Time (Hr)|2,0,F,168|3,168,F,500|45,0,S,500",
            READOUT,
        ),
        ("Start\tEnd\tFrequency|*\t168\t2|168\t500\t3|500\t*\t45", READOUT),
        ("StartTime,EndTime,Freq|,168,2|168,500,3|500,,45", READOUT),
        ("lower,upper,count,entry,vendor|0,168.0,2,0,V1|168,500,3,0,V1|500,inf,45,0,V2", READOUT),
        ("Von;Bis;Anzahl|0;168;2|168;500;3|500;∞;45", READOUT),
        ("L,R,Censoring,Count|168,168,Left,2|168,500,Interval,3|500,500,Right,45", READOUT),
        ("From,To,Failures|0,168,2|168,500,3|500,,45", READOUT),
        ("From,To,Failures,Suspensions|0,168,2,0|168,500,3,45", READOUT),
        ("Hours,Failures,Survivors|168,1,0|500,0,0|1000,1,48", THREE),
        ("Hours,Failed,Removed|1000,1,48|168,1,|500,,", THREE),
        ("Hours,Failures,Still working|0,0,50|168,1,49|500,0,49|1000,1,48", THREE),
        ("Hours,No. at risk,No. failed|168,50,1|500,49,0|1000,49,1", THREE),
        ("Hours,Sample size,Cumulative failures|168,50,1|500,50,1|1000,50,2", THREE),
        ("Stunden;Ausfälle;Überlebende|168;1;0|500;0;0|1000;1;48", THREE),
        (
            "Hours,Inspected,Cracked|4,39,0|10,53,4|14,33,2",
            [(0, 10, 4), (0, 14, 2), (4, INF, 39), (10, INF, 49), (14, INF, 31)],
        ),
        ("Hours,State,Count|10,Left,4|10,Right,49", [(0, 10, 4), (10, INF, 49)]),
        ("time,event,entry|30,1,10|40,0,25|55,1,", LATE),
        ("Age (weeks),Failed,Age at entry (days)|30,1,70|40,0,175|55,1,0", LATE),
    ],
)
def test_what_is_plain_is_read(text, expected):
    assert rows(text) == sorted(expected) and inspect_file(file(text)).kind == "lifetimes"


@pytest.mark.parametrize(
    ("text", "settled", "expected"),
    [
        ("Hours,Status,Units|120,F,2|340,F,3|500,S,45", {"count": "Units"}, TIES),
        ("Hours,Status,Darabszám|120,F,2|340,F,3|500,S,45", {"count": "Darabszám"}, TIES),
        ("Hours,Status,w|120,F,2|340,F,3|500,S,45", {"count": "w"}, TIES),
        ("Hours,No failed,Qty|120,1,2|340,1,3|500,0,45", {"failed": "No failed"}, TIES),
        ("Hours,Romlott,Qty|120,1,2|340,1,3|500,0,45", {"failed": "Romlott"}, TIES),
        ("Előző,Hours,Status,Qty|0,168,F,2|168,500,F,3|500,500,S,45", {"lower": "Előző"}, READOUT),
        ("start,stop,event|10,30,1|25,40,0|0,55,1", {"entry": "start"}, LATE),
        ("Installed age,Age,Failed|10,30,1|25,40,0|0,55,1", {"entry": "Installed age"}, LATE),
        (
            "Hours,Failures,Survivors|168,2,40|500,3,30",
            {"inspection": "remaining"},
            [*READOUT[:2], (168, INF, 7), (500, INF, 30)],
        ),
        ("Hours,Tested,Failed|168,50,2|500,50,5", {"inspection": "cumulative"}, READOUT),
        ("Hours,Failures,Túlélők|168,2,0|500,3,45", {"survivors": "Túlélők"}, READOUT),
        ("Hours,Failures|168,2|500,3", {"survivors": False}, READOUT[:2]),
        ("Hours,Failed,N|168,1,50|500,0,49|1000,1,49", {"tested": "N"}, THREE),
    ],
)
def test_what_is_doubtful_is_asked_and_every_answer_offered_works(text, settled, expected):
    with pytest.raises(Unclear) as doubt:
        rows(text)
    offered = [options for options, _ in doubt.value.questions[0].answers]
    assert settled in offered and rows(text, **settled) == sorted(expected)
    for options in offered:
        try:
            assert rows(text, **options)
        except Unclear as further:
            assert further.questions[0].text != doubt.value.questions[0].text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower,upper|0,5|9,7", "line 3: upper 7 is below"),
        ("lower,upper|0,5|5,99999", "line 3: 99999 looks like a code"),
        ("lower,upper,note|0,5,a|*,*,b", "line 3: time is missing"),
        ("Hours,Failures,Survivors|inf,1,0|9,1,48", "line 2: time is missing or infinite"),
        ("Hours,State|5,F|9,Interval", "line 3: an interval needs"),
        ("Hours,Status|5,1|9,-1", "line 3: '-1' in 'Status'"),
        ("Hours,Status|5,1|9,2", "line 3: '2' in 'Status'"),
        ("Hours,Status,Qty|5,F,1|9,S,", "line 3: count is missing"),
        ("time,failed,entry|5,1,0|9,0,12", "line 3: entry 12"),
    ],
)
def test_a_bad_row_is_named(text, message):
    with pytest.raises(dl.DataError, match=message):
        rows(text)


def test_labels_are_not_asked_about_and_a_stress_is_read():
    text = "No.,Serial,Oven temp,Batch,Hours,Status|1,1007,85,2,12,F|2,1003,85,2,40,F|3,1019,125,3,50,S"
    lives = dl.read_lifetimes(file(text))
    assert lives.to_frame()["stress"].tolist() == [85, 85, 125]
    assert lives.headings == {"time": "Hours", "stress": "Oven temp"}


@pytest.mark.parametrize(
    "text",
    [
        "unit,time,value,status|A,1,0.1,ok|A,2,0.4,failed|B,1,0.2,ok|B,2,0.3,ok",
        "Serial,Hours,Vf,Failed|A,1,3,0|A,2,4,1|B,1,2,0|B,2,3,0",
        "Hours,A,B,Lower,Upper|1,0.1,0.2,0,9|2,0.3,0.5,0,9",
        "Weeks,Newtons,Censored|0,70.1,0|0,76.7,0|2,61.5,1|2,55.0,0",
        "Hours,L,R|1,0.1,0.2|2,0.3,0.5",
        "Hours,F,S|1,1,2|2,3,5",
        "Hours,Drift,Status|1,0.1,OK|2,0.3,OK|3,0.9,Failed",
        "unit,250,500,Status|A,1,2,OK|B,3,9,Failed",
    ],
)
def test_paths_are_not_taken_for_lifetimes(text):
    assert inspect_file(file(text)).kind != "lifetimes"


@pytest.mark.parametrize("seed", range(40))
def test_a_known_table_comes_back_from_any_spelling(seed):
    rng = np.random.default_rng(seed)
    lower = rng.choice([0, 1.5, 20, 300], 8)
    upper = np.where(lower > 0, rng.choice([1, 2, INF], 8) * lower.clip(1), 7.25)
    upper[0], lower[0], count = INF, 400, rng.integers(1, 60, 8)
    heads = [("lower", "upper"), ("Start", "End"), ("Left", "Right"), ("From (h)", "To (h)"), ("Début", "Fin")][
        seed % 5
    ]
    blank, counted = rng.choice(["", "*", "NA"]), rng.choice(["count", "Freq", "Anzahl", "Number of units", "数量"])
    columns = [
        [heads[0], *(x or blank for x in lower)],
        [heads[1], *(blank if x == INF else x for x in upper)],
        [counted, *count],
    ]
    lines = [";".join(str(cell) for cell in row) for row in zip(*(columns[i] for i in rng.permutation(3)), strict=True)]
    text = "|".join(lines).replace(".", rng.choice([".", ","]))
    assert rows(text) == sorted(zip(lower, upper, count, strict=True))


def test_what_to_frame_gives_is_read_back():
    lives = dl.Lifetimes.between([0, 2, 5, 7], [2, 4, 5, INF], [1, 2, 3, 4], [0, 0, 1, 0.5])
    assert dl.read_lifetimes(lives.to_frame()).to_frame().equals(lives.to_frame())
