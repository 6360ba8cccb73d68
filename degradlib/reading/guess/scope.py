"""Files that belong to other tools: warranty charts, repeated repairs and drug stability."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from degradlib.data.units import time_unit_of
from degradlib.errors import DataError
from degradlib.reading import vocabulary as vocab
from degradlib.reading.files.cells import FIRST_CELLS
from degradlib.reading.options import Options
from degradlib.reading.questions import caution
from degradlib.reading.table.column import MOST_LEVELS, Column
from degradlib.reading.table.table import Table

OUT_OF_SCOPE = "outside the scope of degradlib"

_NO_REPAIR = vocab.END | vocab.FAILURE | vocab.LAST_SEEN | vocab.READ | vocab.ROLES["value"] | vocab.HINTS["start"]


def refuse_other_data(table: Table, options: Options) -> None:
    """Refuse a table of repeated repairs, or a warranty chart."""
    columns = table.leading(table.listed(options.ignore))
    if events := _repairs(columns):
        raise DataError(
            f"{events.heading!r} records repeated repairs of the same systems. Recurrent events are {OUT_OF_SCOPE}: "
            "use a tool for the mean cumulative function. To analyse the time to first failure, keep each system's "
            "first row. If the rows are readings of wear, pass over that column with 'ignore'."
        )
    if _is_nevada_chart(columns):
        raise DataError(
            f"this is a Nevada chart, of warranty returns by period of shipment. Warranty analysis is {OUT_OF_SCOPE}. "
            "To fit a life distribution, give one row for each age, with its status and its count."
        )


def _repairs(columns: list[Column]) -> Column | None:
    """The column that says "repair" more than once of one named system.

    Among readings a repair is a rare remark. Here it must fill most rows, or all but one of each system's, which ends
    its record. In a column of events that has such an end, any event that is no reading or status is a repair.
    """
    for events in columns:
        cells = events.distinct[:MOST_LEVELS]
        words = [cell for cell in cells if vocab.says(cell, vocab.REPAIR)]
        named = bool(words)
        if not named and events.says(vocab.EVENT) and any(vocab.says(cell, vocab.END) for cell in cells):
            words = [cell for cell in cells if cell != "" and not vocab.says(cell, _NO_REPAIR)]
        if not words or events.is_remark:
            continue
        repaired = pd.Series(events.cells[:FIRST_CELLS]).isin(words).to_numpy()
        names = [column for column in columns if column.hints("unit") or column.says(vocab.SYSTEM)] or columns[:1]
        systems = pd.Series(names[0].cells[:FIRST_CELLS])
        record_of_repairs = (named and repaired.mean() >= 0.5) or systems[~repaired].is_unique
        of_systems = named or not (names[0].hints("stress", "time") or names[0].says(vocab.BATCH))
        if names[0] is not events and of_systems and record_of_repairs and not systems[repaired].is_unique:
            return events
    return None


def _is_nevada_chart(columns: list[Column]) -> bool:
    """Whether a column of shipments is followed by a triangle of counts, each row beginning later than the last."""
    shipments = [column for column in columns if column.says(vocab.SHIPMENT) and column.could_be_counts]
    returns = [column for column in columns if shipments and column.position > shipments[-1].position]
    if len(returns) < 2 or not all(column.could_be_counts for column in returns):
        return False
    filled = np.column_stack([np.nan_to_num(column.numbers) > 0 for column in returns])
    return len(filled) > 1 and not np.tril(filled, -1).any()


def caution_drug_stability(headings: Mapping[str, str], accelerated: bool, notes: list[str]) -> None:
    """Say that an assay over months of storage gets no shelf life by the regulators' rule."""
    monthly = time_unit_of(headings.get("time", "")) == "months"
    if monthly and not accelerated and vocab.says(headings.get("value", ""), vocab.DRUG):
        message = (
            f"These look like drug stability data. Shelf life under ICH Q1E is {OUT_OF_SCOPE}, and the lives given "
            "here are not worked out by that guideline."
        )
        notes.append(caution("out-of-scope", message))
