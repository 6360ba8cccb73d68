"""Groups of units: those that the option ``by`` names, and those that an unused column shows."""

import numpy as np
import pandas as pd

from degradlib.aliases import Array
from degradlib.data.columns import Locate
from degradlib.errors import DataError
from degradlib.reading.files.cells import each_distinct, is_quantity, text_of
from degradlib.reading.guess.rows import check_filled, check_spelling
from degradlib.reading.options import Options, as_flags
from degradlib.reading.questions import caution, listing
from degradlib.reading.table.column import MOST_LEVELS, Column
from degradlib.reading.table.table import Table

WHOLE = ""
"""The name of the one group in a file that is not split."""

MOST_GROUPS = 100  # each gets an analysis of its own; a column with more values names units, and no groups
_LEAST_NAMED = 0.8  # of the units: a column that is filled for fewer holds remarks


def group_column(table: Table, options: Options) -> Column | None:
    """The column that ``by`` names."""
    return table.find(options.by[0]) if options.by else None


def rows_by_group(cells: Array | None, length: int, locate: Locate, options: Options) -> dict[str, Array]:
    """The positions of each group's rows, in the order of the file. With no cells there is one group, `WHOLE`."""
    if cells is None:
        return {WHOLE: np.arange(length)}
    check_filled("the group", cells, locate, options)
    codes, names = pd.factorize(each_distinct(text_of, cells))
    if len(names) > MOST_GROUPS:
        raise DataError(f"'by' would make {len(names):,} groups, and the limit is {MOST_GROUPS}. Name another column.")
    check_spelling("groups", names)
    return {name: np.flatnonzero(codes == code) for code, name in enumerate(names)}


def group_label(name: str) -> str | None:
    """What stands in front of an error that concerns one group."""
    return None if name == WHOLE else f"group {name!r}"


def _groups_in(cells: Array, unit: Array | None, units: float | None) -> list[str]:
    """The names of the few groups into which cells split the units, if they do."""
    frame = pd.DataFrame({"unit": np.arange(len(cells)) if unit is None else unit, "cell": cells})
    named = frame[frame["cell"] != ""].drop_duplicates()
    count = frame["unit"].nunique()
    if named["unit"].duplicated().any() or len(named) < _LEAST_NAMED * count:
        return []
    names = [text_of(cell) for cell in named["cell"].unique()[: MOST_LEVELS + 1]]
    return names if 2 <= len(names) <= min(MOST_LEVELS, (units or count) / 2) else []


def caution_groups(
    table: Table, label: str, cells: Array, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """Say so if unused cells split the units into a few groups, and return whether they do.

    ``unit`` tells whose each cell is, where a unit has several; ``units`` counts them, where a cell stands for several.
    """
    names = _groups_in(cells, unit, units)
    if not names:
        return False
    sentences = [
        f"{label!r} splits the units into {len(names)} groups ({listing(names)}), and is not used: they are pooled.",
        f"To compare them, give {as_flags({'by': label})} (in Python, read_groups).",
        "If it is a stress, name it with 'stress'." if all(map(is_quantity, names)) else also,
        "'ignore' leaves it out without this caution.",
    ]
    table.notes.append(caution("pooled-groups", " ".join(filter(None, sentences))))
    return True


def caution_column_groups(
    table: Table, column: Column, unit: Array | None = None, units: float | None = None, also: str = ""
) -> bool:
    """As `caution_groups`, for a column that is not plainly one of remarks, dates, times or running numbers."""
    if column.is_remark or column.holds_dates or (column.is_numeric and column.hints("time", "counter", "repeat")):
        return False
    return caution_groups(table, column.label, column.sample, unit, units, also)
