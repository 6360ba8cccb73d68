"""Run every benchmark on one thread, and write the tables that the book shows."""

import importlib
import os
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

TOPICS = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "timing", "scaling"})
TABLE = Path(__file__).parents[1] / "book" / "_benchmarks.txt"
MOST_GROWTH = 12


def line(row: dict[str, Any]) -> str:
    """A row of the table. A missed target is marked as missed."""
    ratio, target = row["ratio"], row["target"]
    shown = f"{float(f'{ratio:.3g}'):,.10g}"
    if row["at_least"]:
        met, result, wanted = ratio >= target, f"{shown} times as fast", f"at least {target:,g}"
    else:
        met, result, wanted = ratio <= target, f"{shown} times as much", f"at most {target:,g}"
    return f"| {row['work']} | {row['against']} | {result} | {wanted}{'' if met else ': **missed**'} |"


def growth_line(row: dict[str, Any]) -> str:
    """A row of the table of growth, marked likewise."""
    cells = (f"{ratio:.1f}{': **missed**' if ratio > MOST_GROWTH else ''}" for ratio in (row["time"], row["memory"]))
    return f"| {row['work']} | {' | '.join(cells)} |"


def tables() -> Iterator[str]:
    """The lines of both tables, each measured when it is asked for."""
    yield "| Work | Against | Measured | Target |\n|---|---|---|---|"
    for topic in TOPICS:
        yield from map(line, importlib.import_module(topic).measure())
    yield "\nA million readings against 100,000, unless the row says otherwise."
    yield f"The target is at most {MOST_GROWTH} times the cost:\n"
    yield "| Work | Time | Memory |\n|---|--:|--:|"
    yield from map(growth_line, importlib.import_module("scaling").measure())


def main() -> None:
    """Measure, print each row as it comes, and write the table once all are in."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from degradlib import storage

    lines = []
    for text in tables():
        lines.append(text)
        print(text, flush=True)
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "statsmodels", "surpyval"))
    machine = f"{platform.system()} on {platform.machine()} with {os.cpu_count()} cores"
    lines += ["", f"Measured under {machine}: Python {platform.python_version()}, {versions}.", ""]
    storage.write_text(TABLE, "\n".join(lines), overwrite=True)


if __name__ == "__main__":
    main()
