"""How the forecasts have done, for book/forecasts.md."""

from pathlib import Path

import degradlib as dl
from degradlib import storage
from record import real, simulated

BOOK = Path(__file__).parents[2] / "book"


def write() -> None:
    """Rewrite the page's tables. That of the real data stays as it is if they are absent."""
    for name, part in {"real": real, "simulated": simulated}.items():
        if part is real and not real.FOLDER.is_dir():
            print(f"The real data sets are not in {real.FOLDER}, so their table is not rewritten.")
            continue
        with dl.parallel(-1):
            text = "\n".join(part.lines()) + "\n"
        print(text, flush=True)
        storage.write_text(BOOK / f"_forecasts_{name}.txt", text, overwrite=True)
