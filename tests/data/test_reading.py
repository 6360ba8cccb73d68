import io

import openpyxl
import pandas as pd
import pytest

import degradlib as dl
from degradlib.reading.files import grid
from degradlib.reading.files import text as text_files

LONG = "unit,time,value\nA,250,0.47\nA,1500,0.93\nB,250,0.71\nB,1500,1234.5\n"
CLEAN = dl.Paths(["A", "A", "B", "B"], [250, 1500] * 2, [0.47, 0.93, 0.71, 1234.5]).to_frame()

SPELLINGS = {
    "long": LONG,
    "time-zero rows": LONG + "A,0,0\nB,0,0\n",
    "iDEMO": "time A B\r\n 250  .47 .71\r\n1500  .93 1234.5\r\n",
    "units down": "Serial No.,250 h,1500 h\nA,0.47,0.93\nB,0.71,1234.5\n",
    "tabs and capitals": LONG.upper().replace(",", "\t"),
    "old Mac lines": LONG.replace("\n", "\r"),
    "German": "Zeit (h);A;B\n250;0,47;0,71\n1.500;0,93;1.234,5\n",
    "French spaces": "Time;A;B\n250;0,47;0,71\n1\u202f500;0,93;1 234,5\n",
    "quoted thousands": 'Time (h),A,B\n250,0.47,0.71\n"1,500",0.93,"1,234.5"\n',
    "spaces and decimal commas": "time A B\n250 0,47 0,71\n1500 0,93 1234,5\n",
    "declared separator": "sep=;\n" + LONG.replace(",", ";"),
    "titles and gaps": "Laser test,,\nOperator:,Kim,\n,,\n\n" + LONG.replace("\nB", "\n,,\nB") + "End of report\n",
    "row of units": "unit,time,value\n,h,%\n" + LONG.partition("\n")[2],
    "repeated headings": LONG.replace("B,250", "unit,time,value\nB,250"),
    "stray spaces": LONG.replace(",", " , "),
    "shuffled": "Wear (mm),Sample ID,Test time [h]\n1234.5,B,1500\n0.47,A,250\n0.71,B,250\n0.93,A,1500\n",
    "a column of means": "time,A,B,Mean\n250,0.47,0.71,0.59\n1500,0.93,1234.5,617.7\n",
    "a row of means": "unit,250,1500\nA,0.47,0.93\nB,0.71,1234.5\nAverage,0.59,617.7\n",
    "an index column": ",time,A,B\n0,250,0.47,0.71\n1,1500,0.93,1234.5\n",
    "missing readings": "time,A,B\n250,0.47,0.71\n700,NA,\n1500,0.93,1234.5\n",
}


def read(text, **options):
    return dl.read_paths(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_result(name):
    assert read(SPELLINGS[name]).to_frame().equals(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    paths = read(LONG.replace("A,", "Prüf,").encode(encoding))
    assert sorted(paths.labels) == ["B", "Prüf"]
    assert sorted(paths.value) == sorted(CLEAN["value"])


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks_and_frames():
    rows = [["Results"], [], [None, "Time (h)", "A", "B"], [None, 250, 0.47, "0.71"], [None, 1500, 0.93, 1234.5]]
    assert read(workbook(about=[["Nothing here"]], data=rows)).to_frame().equals(CLEAN)
    with pytest.raises(dl.DataError, match="several sheets.*'sheet'"):
        read(workbook(one=rows, two=rows))
    assert read(workbook(one=rows, two=rows), sheet="two").to_frame().equals(CLEAN)
    wide = CLEAN.pivot(index="time", columns="unit", values="value")
    for frame in (CLEAN, wide, wide.T):
        assert dl.read_paths(frame).to_frame().equals(CLEAN)


def test_the_reader_says_what_it_understood():
    said = repr(read("Lasers\n" + LONG.replace("value", "value,colour") + "A,2000,\n"))
    for words in ("2 units: 4 readings", "1 title row", "value is 'value'", "not used: 'colour'", "passed over: 1"):
        assert words in said


def test_dates_become_elapsed_time():
    text = "unit,date,value\nA,30/01/2024,0\nA,01/02/2024,1\nB,01/02/2024,0\nB,02/02/2024,2\n"
    assert read(text).time.tolist() == [48, 24]
    assert read(text, time_unit="days", origin="2024-01-29").time.tolist() == [1, 3, 3, 4]
    assert read("date,A,B\n45296,0,0\n45297.5,1,2\n").time.tolist() == [36, 36]
    frame = pd.DataFrame({"Date": pd.to_datetime(["2024-01-01 08:00", "2024-01-01 20:00"]), "A": [0, 1], "B": [0, 2]})
    assert dl.read_paths(frame).time.tolist() == [12, 12]


@pytest.mark.parametrize(
    ("text", "option", "settled", "times"),
    [
        ("time;A\n1.500;2\n2.500;3\n", "decimal", {"decimal": ","}, [1500, 2500]),
        ('time,A\n"1,500",2\n"2,500",3\n', "decimal", {"decimal": "."}, [1500, 2500]),
        ("date,A\n01/02/2024,0\n02/02/2024,3\n", "day_first", {"day_first": True}, [24]),
        ("date,A\n2024-01-02,5\n2024-01-03,6\n", "origin", {"origin": "2024-01-01"}, [24, 48]),
        ("unit,time,a,b\n1,5,1,2\n1,6,2,3\n", "value", {"value": "b"}, [5, 6]),
        ("Stunden,A,B\n5,1,2\n", "time", {"time": "stunden"}, [5, 5]),
        ("Teil,time,value\nx,5,1\nx,6,2\n", "unit", {"unit": "Teil"}, [5, 6]),
        (",5,6\n1,1,2\n", "layout", {"layout": "down"}, [5, 6]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, option, settled, times):
    with pytest.raises(dl.DataError, match=f"'{option}'"):
        read(text)
    assert read(text, **settled).time.tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "\nA,250,0.5\n", "line 7: unit A has a second row at time 250 .the first is line 2"),
        (LONG.replace("0.93", "broken"), "line 3: value 'broken' is not a number"),
        (LONG.replace("0.93", "1_0"), "line 3: value '1_0'"),
        (LONG.replace("0.93", "inf"), "line 3: value is infinite"),
        (LONG.replace("0.93", "0,93"), "line 3: there are more cells"),
        (LONG.replace("A,1500", "A,"), "line 3: time is missing"),
        (LONG.replace("A,1500", ",1500"), "line 3: the unit's name is missing"),
        (LONG.replace("A,1500", "a,1500"), "differ only in letter case"),
        (LONG.replace("A,250", '"A,250'), "line 2: a quotation mark"),
        ("time,A,B\n1,2,x\n2,3,4\n", "line 2, column 'B': value 'x'"),
        ("time A B\n1 2 3\n2 3\n3 4 5\n", "line 3: there are 2 cells under 3 headings"),
        ("time,A,A\n1,2,3\n", "both named 'A'"),
        ("time;A\n1;0,5\n2;0.75\n", "both '0.75' and '0,5'"),
        ("unit,30 min,1 h\nA,1,2\n", "not all in one unit"),
        ("1,2,3\n4,5,6\n", "Add a row of headings"),
        ("unit,time,value\n", "no rows of data"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01\x02abc", "neither text nor"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
    ],
)
def test_bad_files_name_their_place(text, message):
    with pytest.raises(dl.DataError, match=message):
        read(text)


def test_errors_name_the_file(tmp_path):
    with pytest.raises(dl.DataError, match="absent.csv: cannot be opened"):
        dl.read_paths(tmp_path / "absent.csv")


def test_a_file_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr(text_files, "_decode", lambda *_: pytest.fail("parsed"))
    assert grid.MAX_READINGS > 10_000_000
    with pytest.raises(dl.DataError, match="20,000,000 readings"):
        read(b"1\n" * (grid.MAX_READINGS + 2000))


def test_names_that_look_like_code_stay_names():
    assert list(read("unit,time,value\n=1+1,1,1\n<script>,1,2\n007,1,3\nNA,1,4\n").labels) == [
        "007",
        "<script>",
        "=1+1",
        "NA",
    ]


@pytest.mark.parametrize(
    ("heading", "failure", "survivor"),
    [("failed", "1", "0"), ("Status", "F", "S"), ("Failed?", "Yes", "no"), ("censored", "0", "1"), ("event", "T", "F"),
     ("Censored", "FALSE", "TRUE"), ("Censor", "Failure", "Right censored")],
)  # fmt: skip
def test_failure_flags(heading, failure, survivor):
    lives = dl.read_lifetimes(io.StringIO(f"Time (h),{heading},Qty\n8,{failure},1\n320,{survivor},12\n"))
    assert (lives.time.tolist(), lives.failed.tolist(), lives.count.tolist()) == ([8, 320], [True, False], [1, 12])


@pytest.mark.parametrize(
    ("text", "message", "settled", "failures"),
    [
        ("time,censor\n1,1\n2,0\n3,0\n", "programs differ", {"censored": "censor"}, 2),
        ("time\n1\n2\n", "every item failed", {"failed": True}, 2),
        ("time,failed,n\n1,1,3\n2,0,4\n", "may count", {"count": "n"}, 3),
        ("start,end date,status\n2024-01-01,2024-01-02,F\n", "'origin'", {"origin": "start"}, 1),
    ],
)
def test_ambiguous_lifetimes(text, message, settled, failures):
    with pytest.raises(dl.DataError, match=message):
        dl.read_lifetimes(io.StringIO(text))
    assert dl.read_lifetimes(io.StringIO(text), **settled).n_failures == failures


@pytest.mark.parametrize(
    ("row", "message"), [("0,1", "line 3: time 0"), ("4,2", "line 3: '2' in 'failed'"), ("4,", "line 3")]
)
def test_bad_lifetimes_name_their_line(row, message):
    with pytest.raises(dl.DataError, match=message):
        dl.read_lifetimes(io.StringIO(f"time,failed\n1,1\n{row}\n5,0\n"))
