"""The built reference says what the docstrings say."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

PAGES = sorted((Path(__file__).parents[2] / "_build" / "html" / "book" / "api").glob("*.html"))

pytestmark = pytest.mark.skipif(not PAGES, reason="the book is not built: run 'degradlib book'")


def words(text):
    return " ".join(re.findall(r"[^\W_]+", text))


def entries():
    """Each entry's name, and its description without the entries inside it."""
    for page in PAGES:
        soup = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
        for entry in reversed(soup.select("dl.py")):
            entry.extract()
            if name := entry.dt.get("id"):
                yield name, entry.dd


def written(name):
    try:
        return inspect.getdoc(pkgutil.resolve_name(name)) or ""
    except AttributeError:  # a field that only instances have
        return ""


def test_no_entry_is_garbled():
    garbled = []
    for name, description in entries():
        docstring = written(name)
        shown = description.get_text(" ")
        summary = docstring.partition("\n")[0]
        if shown.strip() and ":math:" not in summary and not words(shown).startswith(words(summary)):
            garbled.append((name, "its first sentence is cut or moved"))
        terms = [words(term.get_text(" ")) for term in description.select("strong")]
        for names in re.findall(r"^\w+(?:, \w+)+$", docstring, re.MULTILINE):
            if words(names) not in words(" ".join(terms)):
                garbled.append((name, f"'{names}' are not shown as names"))
        for code in description.select("pre, .math"):
            code.decompose()
        if markup := re.search(r"`|:math:|:class:|-{4}|>>>", description.get_text(" ")):
            garbled.append((name, f"'{markup[0]}' is left raw"))
    assert not garbled


def test_what_a_method_returns_is_shown_and_linked():
    description = dict(entries())["degradlib.LinearWiener.fit"]
    assert "Returns" in description.get_text() and description.select_one('a[href$="#degradlib.Fit"]')
