"""Units that failed before their readings reached the threshold. A forecast of wear does not foresee such failures."""

import pandas as pd

from degradlib.analysis.wording import Wording
from degradlib.cautions import Caution
from degradlib.data.paths import Paths
from degradlib.display import TYPED_DIGITS, amount, shown_name
from degradlib.reading.questions import listing

FAILED = "failed"
"""The status of such a unit in a table of remaining life."""


def with_sudden_failures(table: pd.DataFrame, paths: Paths, threshold: float) -> pd.DataFrame:
    """A table of remaining life in which each unit that failed suddenly has none, with its age at failure."""
    times = paths.sudden_failures(threshold)
    if times.empty:
        return table
    table = table.reindex(table.index.union(times.index, sort=False))
    table.loc[times.index, table.filter(regex="remaining|lower|upper").columns] = 0.0
    table.loc[times.index, table.filter(like="chance").columns] = 1.0
    table.loc[times.index, "last_time"] = times
    table.loc[times.index, "status"] = FAILED
    return table


def opening(times: pd.Series, paths: Paths, words: Wording) -> str:
    """How many units failed suddenly and by when, and what the figures that follow are of."""
    units = amount(len({*paths.labels.tolist(), *times.index}), "units", TYPED_DIGITS)
    return (
        f"{len(times):,} of {units} had failed by {words.time(times.max(), 6)} on test, with no reading at the "
        "threshold. The forecast is of wear alone, and leaves such failures out."
    )


def caution(times: pd.Series) -> Caution:
    """The units, and how to get a life that counts them."""
    return Caution(
        "sudden-failures",
        f"Life may be far shorter than wear alone suggests, since units failed in another way: "
        f"{listing(map(shown_name, times.index))}. To count every failure, analyse the failure times: give a file "
        "with a row a unit, its time, and F if it failed in either way or S if it still worked.",
    )
