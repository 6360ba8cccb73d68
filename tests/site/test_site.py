"""Checks of the built book. ``make test`` builds it first."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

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


def test_no_cell_wrote_a_warning():
    for notebook in (BUILD / "executed").glob("*.ipynb"):
        outputs = [output for cell in json.loads(notebook.read_text())["cells"] for output in cell.get("outputs", ())]
        assert [output for output in outputs if output.get("name") == "stderr"] == []


def test_pages_render_offline_and_fit_a_phone(page):
    failed = []
    page.on("requestfailed", lambda request: failed.append(request.url))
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
