"""How the forecasts have done, for book/forecasts.md."""

from collections.abc import Iterable
from pathlib import Path

import degradlib as dl
from degradlib import storage
from record import cases, fleets, real, simulated

BOOK = Path(__file__).parents[2] / "book"


def write_table(name: str, lines: Iterable[str]) -> None:
    """Print one of the page's tables, and store it for the book."""
    text = "\n".join(lines) + "\n"
    print(text, flush=True)
    storage.write_text(BOOK / f"_forecasts_{name}.txt", text, overwrite=True)


def write() -> None:
    """Rewrite the page's tables. Those of the real data stay as they are if the data are absent."""
    with dl.parallel(-1):
        if cases.FOLDER.is_dir():
            write_table("later", real.lines(real.scores("later")))
            write_table("real", [*real.lines(real.scores("data")), real.severson_line(real.severson_errors())])
        else:
            print(f"The real data sets are not in {cases.FOLDER}, so their tables are not rewritten.")
        write_table("fleets", fleets.lines(fleets.scores()))
        write_table("simulated", simulated.lines(simulated.scores()))
