import nbformat
import pytest

from degradlib.publish import sources

PARAMETERS = """data: str = ""  # a file, a=b
threshold: float = 10.0  # the limit
replicates: int = 5  # how many
full: bool = False  # all of it
stresses: list[float] | None = None  # levels
read_options: dict = {}  # for the reader
seed: int = 1  # repeatable"""

WORK = """import degradlib as dl
from degradlib.publish import chapter
assert threshold != 13, "unlucky"
if threshold < 0:
    raise dl.DataError("The threshold is negative.")
chapter.say(f"Read {data}")
chapter.say(f"The limit is {threshold:g}.", "answer")
chapter.record(double=2 * threshold, drawn=dl.replicate(lambda rng: rng.random(), replicates, seed).values[0])"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A book of one quick chapter, named tiny, and an empty working directory."""
    root, cells = tmp_path / "root", nbformat.v4
    for folder in (root / "notebooks", root / "book" / "_static", tmp_path / "work"):
        folder.mkdir(parents=True)
    notebook = cells.new_notebook(
        cells=[
            cells.new_markdown_cell("# Tiny\n\n$$\na < b \\tag{1}\n$$"),
            cells.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            cells.new_code_cell(WORK),
            cells.new_markdown_cell("## The paper", metadata={"tags": ["paper"]}),
        ],
        metadata={"kernelspec": {"name": "python3", "language": "python", "display_name": "Python 3"}},
    )
    nbformat.write(notebook, root / "notebooks" / "tiny.ipynb")
    (root / "book" / "index.md").write_text("# Front\n")
    (root / "book" / "rerun.md").write_text("---\norphan: true\n---\n# Rerun\n")  # every chapter links to it
    (root / "_toc.yml").write_text("format: jb-book\nroot: book/index\nchapters:\n- file: notebooks/tiny\n")
    (root / "_config.yml").write_text((sources.root() / "_config.yml").read_text())
    monkeypatch.setattr(sources, "root", lambda: root)
    monkeypatch.setattr(sources, "CHAPTERS", {"tiny": ()})
    monkeypatch.setenv("DEGRADLIB_OFFLINE", "1")
    monkeypatch.chdir(tmp_path / "work")
    return root
