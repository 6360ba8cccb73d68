import math

import pandas as pd
import pytest

import degradlib as dl
from degradlib.blocks import Answer, Figure, Table
from degradlib.cautions import Caution
from degradlib.display import Blocks
from degradlib.publish import chapter

HOSTILE = '<img src=x onerror=alert(1)> "$a$"'


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Time (h)", "hours"), ("age_in_days", "days"), ("Cycles", "cycles"), ("Time", "time units"),
     ("Time (1000 h)", "time units"), ("kilo cycles", "time units"), ("", "time units")],
)  # fmt: skip
def test_a_heading_gives_the_unit_only_when_it_is_plain(heading, unit):
    assert chapter.unit_of_time("", heading) == unit and chapter.unit_of_time("shifts", heading) == "shifts"


def test_amounts_at_the_edges():
    written = [chapter.amount(x) for x in (0, -0.0, 999.7, 1234567, 2.5e-7, math.inf)]
    assert written == ["0", "0", "1,000", "1,230,000", "2.5e-07", "infinity"]
    assert chapter.span(dl.Estimate(1, 0, 1000.2, 1000.9), "days") == "1,000 to 1,001 days"
    assert chapter.span(dl.Estimate(1, 0, 12.34, math.inf), "days") == "12.3 days or more"


def test_the_control_moves_by_keyboard_shows_a_refusal_and_keeps_text_as_text(page, monkeypatch):
    shown, panels = [], []
    monkeypatch.setattr(chapter, "display", lambda bundle, **_: shown.append(bundle))

    def draw(cost, ax):
        if cost == 4:
            raise dl.DataError("Too dear.")
        panels.append(ax.plot([0, cost])[0].axes)
        return f"Buy {cost:g} {HOSTILE}"

    chapter.control(HOSTILE, [4, 1, 2.0000001], draw, "A line that rises with the cost.", start=2)
    assert panels[0].get_ylim() == panels[1].get_ylim()
    page.set_content(shown[0]["text/html"])
    assert page.locator("img").count() == 3 and page.locator("p").inner_text() == f"Buy 2 {HOSTILE}"
    page.keyboard.press("Tab")
    for key, setting, sentence in (("ArrowLeft", "1", f"Buy 1 {HOSTILE}"), ("End", "4", "Too dear.")):
        page.keyboard.press(key)
        assert page.locator("p").inner_text() == sentence
        assert page.locator("img:visible").get_attribute("data-setting") == setting
        assert page.get_by_role("slider").get_attribute("aria-valuetext") == setting
    assert page.alerts == page.outside == []


def test_a_result_is_presented_block_by_block_and_its_files_are_handed_over(monkeypatch):
    shown = []
    monkeypatch.setattr(chapter, "display", lambda bundle, raw, metadata: shown.append((bundle, metadata)))
    frame = pd.DataFrame({"units": [3]})
    figure = Figure(lambda ax: ax.plot([1, 2]), "A line.")
    chapter.present(Blocks([Answer("Go."), Caution("a", "Mind."), Table("t", "T", frame, frame), figure, HOSTILE]))
    chapter.attach({"plan.csv": "units\n3\n"})
    kinds = [metadata.get("degradlib", {}).get("kind") for _, metadata in shown]
    assert kinds[:3] == ["answer", "caution", "answer-table"]
    assert shown[3][0]["text/plain"] == "A line."
    assert "<img" not in shown[4][0]["text/html"]
    assert shown[5][1]["degradlib"] == {"files": {"plan.csv": "units\n3\n"}}
