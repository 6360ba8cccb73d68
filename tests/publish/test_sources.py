import ast
import inspect
import json
import re
import subprocess
import sys
import zipfile

import pytest

import degradlib as dl
from degradlib.publish import parameters, sources

ROOT = sources.root()

# A module may import from its own level or a lower one.
LEVELS = [
    {"aliases", "errors", "cautions", "blocks", "display", "storage"},
    {"data", "life"},
    {"inference"},
    {"models", "reading"},
    {"planning"},
    {"papers", "plots"},
    {"analysis"},
    {"publish", "app"},
    {"cli"},
    {"__main__"},
]
LEVEL = {name: level for level, names in enumerate(LEVELS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for path in sources.PACKAGE.rglob("*.py"):
        own = path.relative_to(sources.PACKAGE).parts[0].removesuffix(".py")
        for package, _, rest in (name.partition(".") for name in imports(path)):
            other = "" if rest.startswith("data.units") else rest.partition(".")[0]  # any layer may name a unit
            if package == "degradlib" and other and other != own and not LEVEL[other] < max(LEVEL[own], 1):
                wrong.append((path.name, other))
            if package == "copulas" or (package in ("papermill", "nbformat", "IPython") and own != "publish"):
                wrong.append((path.name, package))
    assert not wrong


def test_the_readers_folders_import_one_way():
    order = [{"options"}, {"questions", "vocabulary"}, {"files"}, {"values"}, {"table"}, {"guess"}]
    order += [{"paths", "lifetimes", "specimens"}, {"kinds"}, {"inspection"}, {"__init__"}]
    place = {name: position for position, names in enumerate(order) for name in names}
    reader = sources.PACKAGE / "reading"
    wrong = []
    for path in reader.rglob("*.py"):
        own = path.relative_to(reader).parts[0].removesuffix(".py")
        others = {name.split(".")[2] for name in imports(path) if name.startswith("degradlib.reading.")}
        wrong += [(path.name, other) for other in others - {own} if place[other] >= place[own]]
    assert not wrong


@pytest.mark.parametrize("chapter", sources.CHAPTERS)
def test_a_notebook_keeps_the_conventions(chapter):
    cells = sources.cells(chapter)
    assert not any(cell.get("outputs") for cell in cells)
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
    declared = parameters.declared(chapter)
    assert len(tagged) == 1 and len(ast.parse("".join(tagged[0]["source"])).body) == len(declared)
    assert all(parameter.meaning for parameter in declared.values())
    defaults = {name: parameter.default for name, parameter in declared.items()}
    assert parameters.check(chapter, defaults) == defaults
    assert sum("hide-cell" in cell["metadata"].get("tags", ()) for cell in cells) == 3
    assert f"notebooks/{chapter}\n" in (ROOT / "_toc.yml").read_text()


def test_every_public_name_is_in_the_reference():
    documented = set(
        re.findall(
            r"auto\w+:: degradlib\.(?:data\.)?(\w+)", "".join(page.read_text() for page in ROOT.glob("book/api/*.md"))
        )
    )
    assert documented >= set(dl.__all__) and all(getattr(dl, name).__doc__ for name in dl.__all__)


def test_every_public_function_says_what_it_returns():
    functions = [getattr(dl, name) for name in dl.__all__ if inspect.isfunction(getattr(dl, name))]
    assert [function.__name__ for function in functions if "Returns\n-------" not in inspect.getdoc(function)] == []


def test_help_loads_neither_scipy_nor_pandas():
    loaded = "'scipy' in sys.modules or 'pandas' in sys.modules"
    code = f"import sys, degradlib.cli as c\ntry: c.main(['--help'])\nfinally: print({loaded})"
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "analyze" in output and output.endswith("False\n")


def test_a_missing_extra_is_named(cli, monkeypatch, tmp_path):
    for module in ("papermill", "jupyter_book", "streamlit"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "'book' extra" in cli("run", "screening")[2] and "'book' extra" in cli("book", "--out", tmp_path)[2]
    assert "'app' extra" in cli("app")[2]


def test_the_wheel_carries_the_book_and_runs_a_chapter_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    for file in ("_config.yml", "_toc.yml", "book/index.md", "notebooks/marker.ipynb"):
        assert (tmp_path / "degradlib" / "_sources" / file).exists()
    paths = dl.LinearWiener(1, 0.2, 0.3).simulate([1, 2, 3, 4], 8, rng=0)
    paths.to_frame().to_csv(tmp_path / "mine.csv", index=False)
    words = [
        "run",
        "linear-wiener",
        "-p",
        "data",
        "mine.csv",
        "-p",
        "threshold",
        "8",
        "-p",
        "variant",
        "M3",
        "-p",
        "replicates",
        "20",
        "--out",
        "out",
    ]
    subprocess.run(
        [sys.executable, "-m", "degradlib", *words], cwd=tmp_path, check=True
    )  # -m finds the copy here first
    results = json.loads((tmp_path / "out" / "results.json").read_text())["results"]
    assert results["life"] == pytest.approx(dl.LinearWiener.fit(paths, "M3").model.life(8).ppf(0.1))
