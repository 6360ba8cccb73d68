"""What a reader sees of a chapter must run, after its parameters and its set-up cell."""

import ast
import itertools
import re
import symtable

import pytest

import degradlib as dl
from degradlib.publish import sources
from degradlib.publish.layout import in_sight

REFERENCE = "".join(page.read_text() for page in sources.root().glob("book/api/*.md"))


def tags(cell):
    return cell["metadata"].get("tags", ())


def code(chapter):
    return [(cell, "".join(cell["source"])) for cell in sources.cells(chapter) if cell["cell_type"] == "code"]


def heading(cell):
    return cell["cell_type"] == "markdown" and re.search(r"^## ", "".join(cell["source"]), re.MULTILINE)


def visible(chapter):
    return [source for cell, source in code(chapter) if in_sight(cell)]


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def globals_read(table):
    own = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_referenced() and symbol.is_global()}
    return own.union(*map(globals_read, table.get_children()))


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_eight_short_cells_or_more_are_in_sight_and_the_answer_comes_first(chapter):
    cells = visible(chapter)
    assert len(cells) >= 8
    assert [source for source in cells if len(source.splitlines()) > 14] == []
    opening = list(itertools.takewhile(lambda cell: not heading(cell), sources.cells(chapter)))
    assert 1 <= sum(map(in_sight, opening)) <= 4
    assert any("chapter.show" in "".join(cell["source"]) for cell in opening)


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_one_set_up_cell_follows_the_parameters(chapter):
    first, second, *rest = (tags(cell) for cell, _ in code(chapter))
    assert "parameters" in first and "setup" in second and not any("setup" in each for each in rest)


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_no_cell_shows_a_bare_tuple(chapter):
    for _, source in code(chapter):
        last = ast.parse(source).body[-1]
        assert not (isinstance(last, ast.Expr) and isinstance(last.value, ast.Tuple | ast.List)), source


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_every_solution_explains_in_prose(chapter):
    for before, cell in itertools.pairwise(sources.cells(chapter)):
        assert ("solution" in tags(before)) == ("hide-cell" in tags(cell))


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_visible_cells_use_only_numpy_scipy_statsmodels_and_documented_names(chapter):
    source = "\n".join(visible(chapter))
    assert "chapter." not in source
    others = {
        name for name in imported(source) if name.partition(".")[0] not in ("numpy", "pandas", "scipy", "statsmodels")
    }
    assert others <= {"degradlib"}
    for name, member in re.findall(r"\bdl\.(\w+)(?:\.(\w+))?", source):
        assert name in dl.__all__
        assert name not in ("plots", "datasets") or member in getattr(dl, name).__all__
    assert not re.search(r"\w\._\w", source)


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_outside_the_papers_section_only_documented_modules_are_imported(chapter):
    source = "\n".join(source for cell, source in code(chapter) if "paper" not in tags(cell))
    documented = {"degradlib", *re.findall(r"automodule:: (\S+)", REFERENCE)}
    own = [name for name in imported(source) if name.startswith("degradlib")]
    assert [name for name in own if name not in documented and name.rpartition(".")[0] not in documented] == []


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_no_folded_cell_sets_a_name_that_a_visible_cell_goes_on_to_read(chapter):
    set_in_a_fold = set()
    for cell, source in code(chapter):
        table = symtable.symtable(source, chapter, "exec")
        assigned = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}
        if in_sight(cell) or {"parameters", "setup"}.intersection(tags(cell)):
            set_in_a_fold -= assigned
            assert not set_in_a_fold & globals_read(table), source
        else:
            set_in_a_fold |= assigned


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_the_visible_cells_run_after_the_parameters_and_the_set_up(chapter, monkeypatch):
    monkeypatch.setattr("degradlib.publish.chapter.start", lambda: None)  # it restyles plots and warnings for good
    names = {"__name__": "__main__"}
    for cell, source in code(chapter):
        if in_sight(cell) or {"parameters", "setup"}.intersection(tags(cell)):
            exec(source, names)
        if "parameters" in tags(cell) and "replicates" in names:
            names["replicates"] = 5 if chapter == "coverage" else 40  # the book's build runs them at full size
    assert names["dl"] is dl


@pytest.mark.parametrize("chapter", ["screening", "linear-wiener", "burn-in", "step-stress", "marker"])
def test_each_papers_chapter_has_one_control(chapter):
    assert sum(source.count("chapter.control(") for _, source in code(chapter)) == 1
