"""The book's search leads from the field's terms to their explanations."""

import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote

import pytest
from bs4 import BeautifulSoup

SITE = Path(__file__).parents[2] / "_build" / "html"

pytestmark = pytest.mark.skipif(not SITE.exists(), reason="the book is not built: run 'degradlib book'")

# What a reader types, and words from the passage that must explain it.
TERMS = {
    "ADT": "measures wear again and again",
    "ADDT": "destroys the specimen",
    "ALT": "records when they fail",
    "B10": "10% of units have failed",
    "MTTF": "mean life of units",
    "MTBF": "from one failure to the next",
    "RUL": "one working unit has left",
    "remaining useful life": "one working unit has left",
    "infant mortality": "Early failures",
    "bathtub": "falls at first",
    "bathtub curve": "falls at first",
    "confidence interval": "95 tests of 100",
    "prediction interval": "one future outcome",
    "lower confidence bound": "one-sided",
    "fraction failing": "has failed by age",
    "model averaging": "several plausible models",
    "use condition": "meets in service",
    "acceleration factor": "time in service",
    "acceleration model": "speeds up ageing",
    "general path model": "curve of one shape",
    "random effects": "differ from unit to unit",
    "Brownian term": "uneven wear",
    "limited failure population": "defective subpopulation",
    "cumulative exposure": "damage that it has taken",
    "Kaplan-Meier": "assumes no distribution",
}


@pytest.fixture
def site():
    handler = functools.partial(SimpleHTTPRequestHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@functools.cache
def parsed(file):
    return BeautifulSoup((SITE / file).read_text(encoding="utf-8"), "html.parser")


def passage(link):
    """The first paragraph of the section that a link opens at."""
    file, _, anchor = link.partition("#")
    target = parsed(file).find(id=anchor) if anchor else None
    return " ".join(target.find_next("p").get_text().split()) if target else ""


def test_the_first_result_for_each_term_opens_at_its_explanation(page, site):
    astray = {}
    for term, explanation in TERMS.items():
        page.goto(f"{site}/search.html?q={quote(term)}")
        first = page.locator("ul.search li a").first.get_attribute("href")
        if explanation not in passage(first):
            astray[term] = first
    assert not astray


@pytest.mark.parametrize("term", ["B10", "RUL", "Weibull", "FIT", "reliability"])
def test_the_first_result_names_the_term_and_shows_its_definition(page, site, term):
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.goto(f"{site}/search.html?q={term}")
    first = page.locator("ul.search li").first
    title = first.locator("a").inner_text()
    assert title.startswith("Glossary > ") and term.lower() in title.lower()
    assert passage(first.locator("a").get_attribute("href"))[:20] in first.locator("p.context").inner_text()
    assert not errors
