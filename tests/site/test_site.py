"""Checks of the built book. ``make test`` builds it first."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from degradlib.papers.ledger import NOT_REPRODUCED
from degradlib.publish.handout import hand_out
from degradlib.publish.run import recorded
from degradlib.publish.sources import CHAPTERS

BUILD = Path(__file__).parents[2] / "_build"
PAGES = sorted(page for folder in ("book", "notebooks") for page in (BUILD / "html" / folder).rglob("*.html"))

pytestmark = pytest.mark.skipif(not PAGES, reason="the book is not built: run 'degradlib book'")


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_every_link_and_anchor_leads_somewhere_and_every_figure_has_alternative_text():
    tags = {page: Tags(page).found for page in PAGES}
    anchors = {page: {attributes.get("id") for _, attributes in found} for page, found in tags.items()}
    broken = []
    for page, found in tags.items():
        for tag, attributes in found:
            link = urlsplit(attributes.get("href") or attributes.get("src") or "")
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            if not link.scheme and not (
                target.exists() and link.fragment in anchors.get(target, {link.fragment}) | {""}
            ):
                broken.append((page.name, link.geturl()))
            if tag == "img" and len(attributes.get("alt", "").replace(link.path, "").split()) < 5:
                broken.append((page.name, "no alternative text"))
    assert not broken


def test_every_figure_of_a_chapter_reaches_its_page():
    for file in (BUILD / "executed").glob("*.ipynb"):
        outputs = [output for cell in nbformat.read(file, 4).cells for output in cell.get("outputs", ())]
        drawn = {output.data["text/plain"] for output in outputs if "image/png" in output.get("data", {})}
        found = Tags(BUILD / "html" / "notebooks" / f"{file.stem}.html").found
        assert drawn <= {attributes.get("alt") for _, attributes in found}, file.name


def test_no_cell_wrote_a_warning():
    for notebook in (BUILD / "executed").glob("*.ipynb"):
        outputs = [output for cell in json.loads(notebook.read_text())["cells"] for output in cell.get("outputs", ())]
        assert [output for output in outputs if output.get("name") == "stderr"] == []


def test_pages_render_offline_and_fit_a_phone(page):
    failed = []
    page.on("requestfailed", lambda request: failed.append(request.url))
    page.on("pageerror", lambda error: failed.append(str(error)))
    page.set_viewport_size({"width": 390, "height": 800})
    for file in PAGES:
        page.goto(file.as_uri())
        if formulas := page.locator(".math").count():
            page.wait_for_function(f"document.querySelectorAll('.math mjx-container').length == {formulas}")
        assert page.locator("mjx-merror").count() == 0, file.name
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, file.name
        prose = " ".join(page.locator("article p").all_inner_texts())
        assert not re.search(r"\$|\\\(|\bnan\b", prose), file.name
    assert page.outside == failed == []


@pytest.mark.parametrize(
    "chapter", ["screening", "linear-wiener", "burn-in", "constant-stress", "step-stress", "marker"]
)
def test_the_control_changes_the_decision_by_keyboard_and_by_touch(page, chapter):
    phone = page.context.browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True, offline=True)
    phone = phone.new_page()
    phone.goto((BUILD / "html" / "notebooks" / f"{chapter}.html").as_uri())
    control = phone.locator(".degradlib-control")
    slider, seen = control.get_by_role("slider"), []
    slider.press("Home")
    for _ in range(control.locator("img").count()):
        seen.append((control.locator("p").inner_text(), control.locator("img:visible").get_attribute("src")))
        slider.press("ArrowRight")
    sentences, pictures = map(set, zip(*seen, strict=True))
    assert len(sentences) >= 5 and len(pictures) >= 5
    box = slider.bounding_box()
    assert box["height"] >= 44 and box["x"] + box["width"] <= 390
    slider.tap(position={"x": 4, "y": 22})
    assert control.locator("p").inner_text() == seen[0][0]


def test_the_ledger_opens_on_findings_and_leaves_few_rows_without_a_cause():
    notebooks = (nbformat.read(file, 4) for file in (BUILD / "executed").glob("*.ipynb"))
    ledgers = [found for notebook in notebooks if (found := recorded(notebook, "ledger"))]
    assert len(ledgers) == 5 and all(3 <= len(ledger["findings"]) <= 5 for ledger in ledgers)
    assert sum(row["status"] == NOT_REPRODUCED for ledger in ledgers for row in ledger["rows"]) <= 70
    text = (BUILD / "html" / "book" / "ledger.html").read_text(encoding="utf-8").partition("<article")[2]
    findings = BeautifulSoup(text.partition("</article>")[0], "html.parser").select("ol > li")
    assert len(findings) == sum(len(ledger["findings"]) for ledger in ledgers)
    assert all(finding.select("details:not([open]) tbody tr") for finding in findings)


@pytest.mark.parametrize("width", [390, 1280])
def test_a_finding_unfolds_to_the_printed_value_the_right_one_and_the_status(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((BUILD / "html" / "book" / "ledger.html").as_uri())
    finding = page.locator("ol > li", has_text="Use one cutoff")
    finding.locator("summary").click()
    cells = finding.locator("tr", has_text="cost, t_b = 2.75, s = 2").locator("td").all_inner_texts()
    assert [cell.split()[0] for cell in cells[1:]] == ["599.49", "883.51", "corrected"]
    page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    assert page.evaluate("[...document.querySelectorAll('.degradlib-rows')].every(t => t.scrollWidth <= t.clientWidth)")


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_has_its_objectives_inputs_command_and_questions(chapter):
    text = (BUILD / "html" / "notebooks" / f"{chapter}.html").read_text(encoding="utf-8")
    article = BeautifulSoup(text, "html.parser").article
    assert "You will learn to" in article.get_text()
    assert f"degradlib run {chapter} -p " in article.select_one(".degradlib-inputs pre").get_text()
    assert 3 <= len(article.select("#check-your-understanding details")) <= 4


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_the_download_is_the_notebook_that_the_command_gives(chapter, tmp_path):
    (given,) = hand_out(tmp_path, [chapter], solutions=False)
    text = (BUILD / "html" / "_sources" / "notebooks" / given.name).read_text(encoding="utf-8")
    assert text == given.read_text(encoding="utf-8")
    assert "pip install" in text and not re.search(r"\]\((?!#|https:)[^)]*\.(md|ipynb)", text)


def test_a_download_runs_in_an_empty_folder(tmp_path):
    from nbclient import NotebookClient

    notebook = nbformat.read(BUILD / "html" / "_sources" / "notebooks" / "qualification.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Test 45 units" in json.dumps([cell.get("outputs") for cell in notebook.cells])
