"""Workbooks of each format, sheets and files joined, and the limits on size."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import degradlib as dl
from degradlib.cautions import has_caution
from degradlib.reading.files import text, workbook

FILES = Path(__file__).parent / "files"
COOL = [["Hours", "A", "B"], [250, 0.5, 0.6], [500, 1, 1.1]]
HOT = [["Hours", "A", "B"], [250, 1.5, 1.6], [500, 3.1, 3]]
VALUES = [0.5, 1, 0.6, 1.1, 1.5, 3.1, 1.6, 3]


def xlsx(sheets, change=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    change(book)
    book.save(content)
    return io.BytesIO(content.getvalue())


def ods(rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = f'<table:table table:name="Oven">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return io.BytesIO(content.getvalue())


def ods_row(*cells, marks=""):
    return f"<table:table-row {marks}>{''.join(c if c[0] == '<' else ods_cell(c) for c in cells)}</table:table-row>"


def ods_cell(text, marks=""):
    kind = "percentage" if text.endswith("%") else "float" if text[0].isdigit() else "string"
    number = "" if kind == "string" else f'office:value="{float(text.strip("%")) / (100 if "%" in text else 1)}"'
    return f'<table:table-cell office:value-type="{kind}" {number} {marks}><text:p>{text}</text:p></table:table-cell>'


def test_xls_with_merged_stresses_and_dates():
    paths = dl.read_paths(FILES / "ovens.xls", time_unit="days")
    assert (paths.labels.tolist(), paths.value.tolist(), paths.time[:2].tolist()) == ([1, 2, 3, 4], VALUES, [10, 20])
    assert paths.stress.tolist() == [85] * 4 + [125] * 4 and "1.2% is read as 0.012" in repr(paths)


def test_ods_with_merged_hidden_and_percent_cells():
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    paths = dl.read_paths(
        ods(
            ods_row("Unit", "Hours", "Wear", padding)
            + ods_row(ods_cell("A", 'table:number-rows-spanned="2"'), "250", "1.2%")
            + ods_row("<table:covered-table-cell/>", "500", "2.5%", marks='table:visibility="collapse"')
            + ods_row(padding, marks='table:number-rows-repeated="1000000"')
        )
    )
    assert (paths.unit.tolist(), paths.value.tolist()) == (["A", "A"], [1.2, 2.5])
    assert "read like the rest: row 3" in repr(paths)
    formula = '<table:table-cell table:formula="of:=[.B2]*2"/>'
    with pytest.raises(dl.DataError, match="no stored value: B3"):
        dl.read_paths(ods(ods_row("Hours", "A") + ods_row("1", "2") + ods_row("2", formula)))


def test_a_hidden_sheet_is_named_and_is_no_second_table():
    file = xlsx({"data": COOL, "lookup": HOT}, lambda book: setattr(book["lookup"], "sheet_state", "veryHidden"))
    paths = dl.read_paths(file)
    assert paths.value.tolist() == VALUES[:4] and "not 'lookup' (hidden)" in repr(paths)


def test_a_percent_sign_that_only_decorates_a_number_does_not_scale_it():
    def decorate(book):
        for row in book["data"]["B2:C3"]:
            for cell in row:
                cell.number_format = '0.0"%"'

    assert dl.read_paths(xlsx({"data": COOL}, decorate)).value.tolist() == VALUES[:4]


def test_formulas_that_all_store_zero_were_never_worked_out():
    def stored(value):
        source, content = xlsx({"data": [["Hours", "A"], [250, "=1+1"], [500, "=2+1"]]}), io.BytesIO()
        with zipfile.ZipFile(source) as old, zipfile.ZipFile(content, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v />", b"<v>%d</v>" % value))
        return io.BytesIO(content.getvalue())

    assert dl.read_paths(stored(2)).value.tolist() == [2, 2]
    with pytest.raises(dl.DataError, match="no stored value: B2"):
        dl.read_paths(stored(0))


@pytest.mark.parametrize(
    ("sheets", "options", "stress"),
    [
        ({"85C": COOL, "125C": HOT}, {}, [85, 125]),
        ({"Oven at 85 °C": COOL, "Oven at 125 °C": HOT, "Notes": [["none"]]}, {}, [85, 125]),
        ({"85": COOL, "125": HOT}, {"stress": "names"}, [85, 125]),
        ({"one": [["Temperature:", 85], *COOL], "two": [["Temperature:", 125], *HOT]}, {}, [85, 125]),
        ({"85C 20mA": COOL, "125C 30mA": HOT}, {}, [[85, 20], [125, 30]]),
        ({"lot 1": COOL, "lot 2": HOT}, {}, None),
    ],
)
def test_sheets_are_joined_with_their_stresses(sheets, options, stress):
    paths = dl.read_paths(xlsx(sheets), sheet="all", **options)
    assert paths.n_units == 4 and paths.value.tolist() == VALUES
    assert stress == (None if paths.stress is None else paths.stress[[0, -1]].tolist())


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"85": COOL, "125": HOT}, "stress='names'"),
        ({"room": COOL, "125C": HOT}, "state a stress, but not all"),
        ({"85C": COOL, "125C": [["Days", "A", "B"], *HOT[1:]]}, "hours, days, not all in one unit"),
        ({"85C": COOL, "125C": [*HOT, [750, "x", 4]]}, "'125C', row 4, column 'A': value 'x'"),
        (
            {"May": COOL, "June": [COOL[0], [750, 1.4, 1.7], [1000, 2, 2.2]]},
            "labels_restart=False if they are the same",
        ),
    ],
)
def test_doubtful_joins_are_refused(sheets, message):
    with pytest.raises(dl.DataError, match=message):
        dl.read_paths(xlsx(sheets), sheet="all")


def test_one_file_a_unit(tmp_path):
    (tmp_path / "A.csv").write_text("Hours,Resistance\n250,0.5\n500,1\n")
    (tmp_path / "B.txt").write_text("Hours;Resistance\n300;0.6\n600;1.1\n")
    frames = {name: pd.read_csv(tmp_path / "A.csv") for name in "AB"}
    frames["B"] = pd.DataFrame({"Hours": [300, 600], "Resistance": [0.6, 1.1]})
    for source in (sorted(tmp_path.iterdir()), frames):
        paths = dl.read_paths(source)
        assert (paths.unit.tolist(), paths.time.tolist()) == (list("AABB"), [250, 500, 300, 600])
        assert paths.value.tolist() == VALUES[:4] and paths.headings == {"time": "Hours", "value": "Resistance"}


@pytest.mark.parametrize("units", [5, 2000])
def test_a_wide_text_file_past_the_limit_is_refused_before_it_is_parsed(monkeypatch, units):
    monkeypatch.setattr(text, "MAX_READINGS", 20_000)
    rows = np.column_stack([np.arange(1, 30_000 // units), np.ones((30_000 // units - 1, units))])
    wide = pd.DataFrame(rows, columns=["time", *(f"U{i}" for i in range(units))]).to_csv(index=False)
    long = dl.Paths.design(range(1, 101), 100).to_frame().to_csv(index=False)  # as many cells, and a third are readings
    assert dl.read_paths(io.StringIO(long)).n_readings == 10_000
    monkeypatch.setattr(text, "_decode", lambda *_: pytest.fail("parsed"))
    with pytest.raises(dl.DataError, match="too many readings"):
        dl.read_paths(io.StringIO(wide))


def test_a_workbook_past_the_limit_is_refused_before_it_is_parsed(monkeypatch):
    far = ods_row("1", "2") + ods_row(
        ods_cell("1", 'table:number-columns-repeated="9999"'), marks='table:number-rows-repeated="9999"'
    )
    with pytest.raises(dl.DataError, match="too many cells"):
        dl.read_paths(ods(far))
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_CELLS", 8)
    monkeypatch.setattr(workbook, "_xlsx", lambda *_: pytest.fail("parsed"))
    with pytest.raises(dl.DataError, match="10,000,000 in a workbook"):
        dl.read_paths(xlsx({"data": COOL}))


@pytest.mark.parametrize("name", ["ovens.xls", "merged_stress.xlsx"])
def test_a_damaged_workbook_gets_one_message(name):
    whole, rng = (FILES / name).read_bytes(), np.random.default_rng(0)
    for cut in rng.integers(8, len(whole) // 2, 10):
        with pytest.raises(dl.DataError, match="not a readable"):
            dl.read_paths(io.BytesIO(whole[:cut]))


def test_a_panic_in_calamine_gets_the_same_message(monkeypatch):
    def panic(*args, **keywords):
        raise type("PanicException", (BaseException,), {})("range end index 2 out of range")

    monkeypatch.setattr("degradlib.reading.files.workbook._by_calamine", panic)
    with pytest.raises(dl.DataError, match="not a readable"):
        dl.read_paths(FILES / "ovens.xls")


@pytest.mark.parametrize("name", ["elapsed.ods", "clock.xlsx", "dhm.xlsx"])
def test_durations_of_a_day_and_more_are_hours_however_they_are_shown(name):
    paths = dl.read_paths(FILES / name)
    first = paths.index == 0
    assert paths.time[first][[0, 1, -1]].tolist() == [12, 24, 100]
    assert paths.time[first] == pytest.approx(100 * paths.value[first])


def test_a_last_row_of_formulas_that_were_never_worked_out_is_named():
    with pytest.raises(dl.DataError, match=r"formulas have no stored value: B7 \(=B6\+1\), C7"):
        dl.read_paths(FILES / "last_row.xlsx", keep="A")


@pytest.mark.parametrize(
    "private",
    [
        "openpyxl.worksheet._reader.FORMULA_TAG",
        "openpyxl.worksheet._reader.WorkSheetParser",
    ],
)
@pytest.mark.parametrize("name", ["merged_stress.xlsx", "clock.xlsx", "dur.xlsx"])
def test_a_workbook_is_still_read_if_a_private_name_of_openpyxl_goes(monkeypatch, name, private):
    usual = dl.read_paths(FILES / name)
    monkeypatch.delattr(private)
    paths = dl.read_paths(FILES / name)
    pd.testing.assert_frame_equal(paths.to_frame(), usual.to_frame())
    assert has_caution(paths.notes, "formats-not-read") and not has_caution(usual.notes, "formats-not-read")
