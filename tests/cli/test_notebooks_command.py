import pytest

from degradlib import storage
from degradlib.publish import sources
from degradlib.publish.layout import in_sight


@pytest.mark.parametrize("flag", ["--solutions", "--no-solutions"])
def test_every_chapter_is_copied_whole_with_or_without_its_solutions(cli, tmp_path, flag):
    nbformat = pytest.importorskip("nbformat")
    assert cli("notebooks", tmp_path / "week 1" / "é", flag)[0] == 0
    for chapter in sources.CHAPTERS:
        copy = nbformat.read(tmp_path / "week 1" / "é" / f"{chapter}.ipynb", 4)
        nbformat.validate(copy)
        assert copy.metadata.kernelspec.name == "python3"
        for cell, original in zip(copy.cells, sources.cells(chapter), strict=True):
            tags = original["metadata"].get("tags", ())
            if "solution" in tags and flag == "--no-solutions":
                assert cell.source == "*Your reasoning*\n"
            elif cell.cell_type == "markdown":
                assert ".md)" not in cell.source and ".md#" not in cell.source
            elif "hide-cell" in tags and flag == "--no-solutions":
                assert cell.source == "# Your answer\n" and not cell.metadata
            else:
                assert cell.source == "".join(original["source"])
                assert ("jupyter" not in cell.metadata) == (in_sight(original) or "parameters" in tags)


def test_nothing_is_overwritten_and_nothing_is_half_copied(cli, tmp_path, monkeypatch):
    mine = tmp_path / "marker.ipynb"
    mine.write_text("my work")
    for words, message in [([], "already holds marker.ipynb"), (["--chapter", "markr"], "marker")]:
        status, _, error = cli("notebooks", tmp_path, *words)
        assert status == 1 and message in error
    assert "not a folder" in cli("notebooks", mine)[2]
    write = storage.write_text

    def fill_the_disk(file, text):
        if file.stem == "coverage":
            raise OSError("No space left")
        return write(file, text)

    monkeypatch.setattr(storage, "write_text", fill_the_disk)
    assert cli("notebooks", tmp_path, "--chapter", "burn-in", "--chapter", "coverage")[0] == 1
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "my work"
